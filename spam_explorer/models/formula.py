"""A function typed as text, which is safe to take from a stranger."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer import checks
from spam_explorer.arrays import Floats, Seed, Term
from spam_explorer.models.box import BlackBox
from spam_explorer.models.formula_parser import parse
from spam_explorer.models.noise import Noise, as_noise


class Formula:
    """A function typed as arithmetic in x0, x1, ...

    The text is parsed, never run as Python, so it is safe to take from a stranger.

    Parameters
    ----------
    text : str
        Numbers, variables, `pi`, `e`, the signs + - * / ^, brackets, and functions such as
        `sin`, `exp`, `log`, `sqrt`, `abs`, `max` and `min`. At most 2,000 characters.

    Raises
    ------
    FormulaError
        If the text cannot be read. It gives the place of the first mistake.

    Notes
    -----
    Variables are written `x0`, `x_0` or `x[0]`, and powers `^`, `**` or `x0²`. Bars give the
    absolute value, and `2 x0` is a product, but `1/2 x0` is refused as ambiguous. The functions, in
    any letter case, are sin, cos, tan, arcsin, arccos, arctan, sinh, cosh, tanh, exp, log (or ln),
    log2, log10, sqrt, abs, sign, floor, ceil, max and min. A formula may have 40 levels of nesting,
    and constant exponents from -100 to 100.

    Examples
    --------
    >>> formula = Formula("2 X0^2 + max(x1, 0)")
    >>> formula([[3.0, -1.0]])
    array([18.])
    >>> formula.variables
    (0, 1)
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise ValueError(f"The formula is {checks.shown(text)}: give text such as 'x0 * x1'.")
        self.text = text
        self._steps = parse(text)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    @property
    def variables(self) -> Term:
        """The variables that occur in the text."""
        return tuple(sorted({step for step in self._steps if isinstance(step, int)}))

    @property
    def d(self) -> int:
        """The fewest variables that a point must have."""
        return max(self.variables, default=0) + 1

    def __call__(self, points: ArrayLike) -> Floats:
        """Evaluate the formula.

        Parameters
        ----------
        points : array_like, shape (q, d)
            One point in each row. Columns that the formula does not use are ignored.

        Returns
        -------
        ndarray, shape (q,)
            The values, which are NaN or infinite where the formula is not defined.

        Raises
        ------
        ValueError
            If the points have too few columns.

        Examples
        --------
        >>> Formula("sqrt(x0)")([[4.0], [-1.0]])
        array([ 2., nan])
        """
        matrix = np.atleast_2d(np.asarray(points, dtype=float))
        if matrix.ndim != 2 or matrix.shape[1] < self.d:
            raise ValueError(f"points has shape {matrix.shape}: give (q, {self.d}) or wider.")
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, tuple):
                    function, count = step
                    stack[-count:] = [function(*stack[-count:])]
                else:
                    stack.append(matrix[:, step] if isinstance(step, int) else step)
        return np.full(len(matrix), stack.pop())

    @checks.aliases(seed="rng")
    def box(
        self,
        d: int | None = None,
        bounds: ArrayLike | None = None,
        *,
        noise: Noise | None = None,
        rng: Seed | None = None,
    ) -> BlackBox:
        """Make a `BlackBox` of the formula.

        Parameters
        ----------
        d : int, optional
            The number of variables, of which the formula may use a few. Default the number of
            `bounds`, or else just enough for the formula.
        bounds : array_like, optional
            One (low, high) pair for all variables, or one for each. Default (-1, 1).
        noise : Bounded or Gaussian, optional
            Noise to add to every value.
        rng : int or numpy.random.Generator, optional
            Seeds the noise.

        Returns
        -------
        BlackBox
            A box that evaluates the formula.

        Raises
        ------
        ValueError
            If the formula uses a variable beyond d - 1.

        Examples
        --------
        >>> Formula("x0 * x3").box(d=50, bounds=(0, 1)).d
        50
        """
        if d is None and np.asarray(bounds, dtype=object).ndim != 2:
            d = self.d
        added = as_noise(noise)
        f = _Noisy(self, added, checks.generator(rng)) if added else self
        box = BlackBox(f, d, bounds, noise=added)
        if box.d < self.d:
            raise ValueError(
                f"d is {box.d}, but the formula uses x{self.d - 1}: raise d to {self.d}, "
                "with bounds for as many."
            )
        return box


@dataclass
class _Noisy:
    formula: Formula
    noise: Noise
    rng: np.random.Generator

    def __call__(self, points: Floats) -> Floats:
        return self.formula(points) + self.noise.sample(self.rng, (len(points),))

    def __reduce__(self) -> tuple[Any, ...]:
        # Each copy in another process needs a stream of its own, or all draw the same errors.
        return _Noisy, (self.formula, self.noise, self.rng.spawn(1)[0])
