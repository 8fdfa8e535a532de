"""The two noise models of the paper, and noise from any of SciPy's distributions."""

import math
import re
from copy import copy
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from spam_explorer import checks, draws
from spam_explorer.arrays import Floats
from spam_explorer.models.distributions import scipy_family, scipy_parameters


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
        """The name in `KINDS`, or that of a subclass."""
        if type(self) is not Bounded:
            return type(self).__name__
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
        return f"{type(self).__name__} noise of size {self.sigma:g}"

    @property
    def kind(self) -> str:
        """The name in `KINDS`, or that of a subclass."""
        return "gaussian" if type(self) is Gaussian else type(self).__name__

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


@dataclass(frozen=True)
class DistributionNoise:
    """Independent errors from a distribution of SciPy, scaled to the size `sigma`.

    The size is the standard deviation. Where that is infinite, it is the one of the normal
    distribution whose central 99.8% are as wide. The mean cancels in every signed sum.

    Attributes
    ----------
    kind : str
        The call that builds the distribution, such as "laplace(scale=0.1)", or else its name.
    natural_sigma : float
        The size of the distribution as it was given.
    is_named : bool
        Whether `kind` is enough to build it again.
    has_variance : bool
        Whether the variance is finite, so that repeats average the noise away.
    """

    kind: str
    sigma: float
    natural_sigma: float
    is_named: bool
    has_variance: bool
    distribution: Any = field(compare=False)

    def __str__(self) -> str:
        return f"{self.kind.partition('(')[0]} noise of size {self.sigma:.3g}"

    def __repr__(self) -> str:
        return f"<{self.kind} of size {self.sigma!r}>"

    @property
    def level(self) -> float:
        """The size, sigma."""
        return self.sigma

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Draw independent errors."""
        if hasattr(self.distribution, "rvs"):  # NumPy keeps the streams of a RandomState
            state = np.random.RandomState(rng.bit_generator)
            errors = self.distribution.rvs(size=shape, random_state=state)
        else:
            errors = self.distribution.sample(shape, rng=rng)
        return np.asarray(errors * (self.sigma / self.natural_sigma), dtype=float)


Noise: TypeAlias = Bounded | Gaussian | DistributionNoise

KINDS = ("none", "gaussian", "bounded", "worst-case")
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf)"
_CALL = re.compile(rf"(\w+)\(((?:\w+={_NUMBER},?)*)\)(?::({_NUMBER}))?")
_NORMAL_WIDTH = 6.18  # of the central 99.8% of a standard normal distribution


def is_stochastic(noise: Noise | None) -> TypeGuard[Gaussian | DistributionNoise]:
    """Say whether noise is described by its standard deviation, and not by a bound."""
    return isinstance(noise, Gaussian | DistributionNoise)


def averages_out(noise: Noise | None) -> bool:
    """Say whether the mean of N repeats has 1 / sqrt(N) of the noise of one query."""
    return noise.has_variance if isinstance(noise, DistributionNoise) else is_stochastic(noise)


def is_from_paper(noise: Noise | None) -> bool:
    """Say whether the theorems cover the noise. A subclass may draw anything, so they do not."""
    return noise is None or type(noise) in (Bounded, Gaussian)


def with_level(noise: Noise, level: float) -> Noise:
    """Return noise of the same kind and class at another level."""
    scaled, name = copy(noise), "delta" if isinstance(noise, Bounded) else "sigma"
    object.__setattr__(scaled, name, checks.number("noise", level, 0))
    return scaled


def make_noise(kind: str, level: float) -> Noise | None:
    """Build noise from the name of its kind and its level."""
    if checks.choice("the kind of noise", kind, KINDS) == "none":
        return None
    return Gaussian(level) if kind == "gaussian" else Bounded(level, kind == "worst-case")


def format_noise(noise: Noise | None) -> str:
    """Write noise as `read_noise` reads it, or else describe it: see `is_storable`."""
    if isinstance(noise, DistributionNoise) and noise.is_named:
        return noise.kind + f":{noise.sigma!r}" * (noise.sigma != noise.natural_sigma)
    return "none" if noise is None else f"{noise.kind}:{noise.level!r}"


def is_storable(noise: Noise | None) -> bool:
    """Say whether `read_noise` can rebuild noise from its text."""
    return noise.is_named if isinstance(noise, DistributionNoise) else is_from_paper(noise)


def read_noise(text: str) -> Noise | None:
    """Read what `parse_noise` does, or SciPy's name for a distribution and its parameters.

    Examples
    --------
    >>> print(read_noise("laplace(scale=0.1)"), "and", read_noise("t(df=3):0.5"))
    laplace noise of size 0.141 and t noise of size 0.5
    """
    if "(" not in text:
        return parse_noise(text.replace(",", "."))
    call = _CALL.fullmatch("".join(text.lower().split()))
    try:
        if call is None or (family := scipy_family(call[1])) is None:
            raise TypeError
        pairs = re.findall(rf"(\w+)=({_NUMBER})", call[2])
        noise = _from_scipy(family(**{name: _number(value) for name, value in pairs}))
    except TypeError:
        raise ValueError(
            f"noise is {checks.shown(text)}: name a distribution of scipy.stats and each of its "
            "parameters, as in laplace(scale=0.1)."
        ) from None
    return with_level(noise, float(call[3])) if call[3] else noise


def _number(value: Any) -> float:
    """Return a whole number as an int, which the parameters of discrete distributions must be."""
    return int(size) if (size := float(value)).is_integer() and abs(size) < 2**53 else size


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


def check_noise(noise: Any) -> Noise | None:
    """Return `noise`, if it is one of the paper's noise models or None."""
    if noise is None or (isinstance(noise, Bounded | Gaussian) and is_from_paper(noise)):
        return noise
    raise ValueError(
        f"noise is {checks.shown(noise)}: give None, Bounded(delta) or Gaussian(sigma)."
    )


def as_noise(noise: object) -> Noise | None:
    """Return noise as it is, or that of a SciPy distribution."""
    if noise is None or isinstance(noise, Noise):
        return noise
    if hasattr(noise, "ppf") or hasattr(noise, "icdf"):
        return _from_scipy(noise)
    raise ValueError(
        f"noise is {checks.shown(noise)}: give None, Bounded(delta), Gaussian(sigma) or a "
        "distribution of one variable from scipy.stats."
    )


def _from_scipy(given: Any) -> Noise:
    family = getattr(given, "dist", given)
    name = getattr(family, "name", "")
    is_known = type(scipy_family(name)) is type(family)
    if isinstance(given, type) or (is_known and family is given):
        raise ValueError("noise lacks its parameters: call it, as in laplace(scale=0.1).")
    is_classic = hasattr(given, "ppf")
    with np.errstate(all="ignore"):
        deviation = np.asarray(given.std() if is_classic else given.standard_deviation())
        if deviation.ndim:
            raise ValueError("The parameters of noise are arrays: give one distribution.")
        sigma = float(deviation)
        if not (has_variance := math.isfinite(sigma)):
            low, high = (given.ppf if is_classic else given.icdf)(np.array([0.001, 0.999]))
            sigma = float(high - low) / _NORMAL_WIDTH
    kind, is_named = type(family).__name__ if is_classic else " ".join(str(given).split()), False
    if is_known and not any(map(np.ndim, (parameters := scipy_parameters(given)).values())):
        written = (f"{key}={_number(value)!r}" for key, value in parameters.items())
        kind, is_named = f"{name}({','.join(written)})", True
    if not 0 < sigma < math.inf:
        raise ValueError(f"The noise {kind} has no spread above 0: check its parameters.")
    if is_known and name == "norm" and not given.mean():
        return Gaussian(sigma)
    return DistributionNoise(kind, sigma, sigma, is_named, has_variance, given)
