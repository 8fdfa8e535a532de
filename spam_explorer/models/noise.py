"""The two noise models of the paper."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from spam_explorer import checks, draws
from spam_explorer.arrays import Floats


@dataclass(frozen=True)
class Bounded:
    """Noise that never exceeds `delta` in size, such as the error from rounding.

    Repeating an evaluation need not reduce it. This is one of the two noise models of [1]_.

    Parameters
    ----------
    delta : float
        The largest size of an error.
    worst_case : bool, default False
        Make a synthetic model draw exactly +delta or -delta. Otherwise it draws uniformly from
        32,768 evenly spaced values between them.

    Raises
    ------
    ValueError
        If `delta` is negative or not finite.

    References
    ----------
    .. [1] H. Tyagi and J. Vybiral, "Learning general sparse additive models from point queries
       in high dimensions", arXiv:1801.08499.

    Examples
    --------
    >>> print(Bounded(0.05))
    bounded noise of size 0.05
    """

    delta: float
    worst_case: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", checks.number("delta", self.delta, 0))
        checks.flag("worst_case", self.worst_case)

    def __str__(self) -> str:
        return f"{self.kind} noise of size {self.delta:g}"

    @property
    def kind(self) -> str:
        """The name in `KINDS`."""
        return "worst-case" if self.worst_case else "bounded"

    @property
    def level(self) -> float:
        """The bound, delta."""
        return self.delta

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Draw independent errors.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of the errors.
        shape : tuple of int
            The shape of the result.

        Returns
        -------
        ndarray
            Errors from -delta to delta.

        Examples
        --------
        >>> abs(Bounded(0.1, worst_case=True).sample(np.random.default_rng(0), (3,)))
        array([0.1, 0.1, 0.1])
        """
        # Random bits take most of the time of a large run, so each word of 64 gives four errors.
        count = math.prod(shape)
        words = draws.words(rng, -(-count // 4))
        odd = words.astype("<u8", copy=False).view("<i2")[:count].reshape(shape) | 1
        errors: Floats = (np.sign(odd) if self.worst_case else odd).astype(float)
        errors *= self.delta if self.worst_case else self.delta / 2**15
        return errors


@dataclass(frozen=True)
class Gaussian:
    """Independent normal noise with mean 0.

    Repeating an evaluation and averaging reduces it. This is one of the two noise models of [1]_.

    Parameters
    ----------
    sigma : float
        The standard deviation of an error.

    Raises
    ------
    ValueError
        If `sigma` is negative or not finite.

    References
    ----------
    .. [1] H. Tyagi and J. Vybiral, "Learning general sparse additive models from point queries
       in high dimensions", arXiv:1801.08499.

    Examples
    --------
    >>> print(Gaussian(0.05))
    Gaussian noise of size 0.05
    """

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", checks.number("sigma", self.sigma, 0))

    def __str__(self) -> str:
        return f"Gaussian noise of size {self.sigma:g}"

    @property
    def kind(self) -> str:
        """The name in `KINDS`."""
        return "gaussian"

    @property
    def level(self) -> float:
        """The standard deviation, sigma."""
        return self.sigma

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Draw independent errors.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of the errors.
        shape : tuple of int
            The shape of the result.

        Returns
        -------
        ndarray
            Errors with standard deviation sigma.

        Examples
        --------
        >>> print(Gaussian(2).sample(np.random.default_rng(0), (10_000,)).std().round(1))
        2.0
        """
        errors = draws.normal(rng, shape)
        errors *= self.sigma
        return errors


Noise: TypeAlias = Bounded | Gaussian

KINDS = ("none", "gaussian", "bounded", "worst-case")


def make_noise(kind: str, level: float) -> Noise | None:
    """Build noise from the name of its kind and its level."""
    if checks.choice("the kind of noise", kind, KINDS) == "none":
        return None
    return Gaussian(level) if kind == "gaussian" else Bounded(level, kind == "worst-case")


def format_noise(noise: Noise | None) -> str:
    """Write noise as `parse_noise` reads it."""
    return "none" if noise is None else f"{noise.kind}:{noise.level!r}"


def parse_noise(text: str) -> Noise | None:
    """Read "none", or a kind and a level such as "gaussian:0.05"."""
    kind, _, level = (part.strip() for part in text.lower().partition(":"))
    if kind == "none" and not level:
        return None
    try:
        size = float(level)
    except ValueError:
        raise ValueError(
            f"noise is {checks.shown(text)}: write none, gaussian:SIGMA or bounded:DELTA."
        ) from None
    return make_noise(kind, size)


def check_noise(noise: object) -> Noise | None:
    """Return `noise`, if it is one of the noise models or None."""
    if noise is None or isinstance(noise, Bounded | Gaussian):
        return noise
    raise ValueError(
        f"noise is {checks.shown(noise)}: give None, Bounded(delta) or Gaussian(sigma)."
    )
