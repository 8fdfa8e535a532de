"""A user's function, with what is known about its inputs and its noise."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.models.domain import Domain
from spam_explorer.models.labelled_points import call_with_labels
from spam_explorer.models.noise import Noise, as_noise
from spam_explorer.models.salib import read_problem

ROW_HINT = "If f takes one point at a time, pass vectorized=False."


class OutputError(ValueError):
    """The function returned something other than one real number per point."""


class BlackBox:
    """Any function of d variables that can be asked for values.

    Parameters
    ----------
    f : callable
        Maps points (q, d) to values (q,), or one point (d,) to a float if not `vectorized`.
    d : int, optional
        The number of variables. It may be left out if `bounds` or `names` show it.
    bounds : array_like, optional
        One (low, high) pair for all variables, or one for each. Default (-1, 1).
    names : sequence of str, optional
        The names that results show. Default x0, x1, ...
    anchor : array_like, optional
        The values at which variables are held while others are varied. Default the centre.
    noise : Bounded or Gaussian, optional
        The noise that `f` already has, so that methods allow for it. The box adds none.
    vectorized : bool, default True
        Whether `f` takes many points in one call.
    inputs : dict, optional
        In place of `d`, `bounds` and `names`: for each name a pair (low, high), a distribution
        of `scipy.stats`, a `range` of whole numbers, a `Choice`, or one fixed value. f receives
        them in this order, the fixed ones too. The default anchor is then their medians.
    groups : dict, optional
        For each group's name, the names of the inputs that share one row in `analyze`'s indices.
    correlation : dict, DataFrame or array_like of shape (d, d), optional
        Such as `{("load", "speed"): 0.7}`; other pairs have 0. These are the correlations of a
        Gaussian copula, which for normal inputs are the usual ones. Only `analyze` takes them.

    Raises
    ------
    ValueError
        If `d`, `bounds` and `names` disagree, a lower bound is not below its upper one, the anchor
        lies outside the bounds, or correlations conflict.

    Examples
    --------
    >>> box = BlackBox(lambda x: x[:, 0] * x[:, 2], d=3, bounds=(0, 2))
    >>> box([[1, 0, 2]])
    array([2.])
    """

    def __init__(
        self,
        f: Callable[[Any], Any],
        d: int | None = None,
        bounds: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        anchor: ArrayLike | None = None,
        noise: Noise | None = None,
        vectorized: bool = True,
        *,
        inputs: Mapping[str, Any] | None = None,
        groups: Mapping[str, Sequence[str]] | None = None,
        correlation: Any = None,
    ) -> None:
        if not callable(f):
            raise ValueError(f"f is {checks.shown(f)}: give a function.")
        self.f = f
        if inputs is None:
            domain = Domain.create(d, bounds, names, anchor)
        elif d is None and bounds is None and names is None:
            domain = Domain.from_inputs(inputs, anchor)
        else:
            raise ValueError("inputs takes the place of d, bounds and names: leave those out.")
        self.domain = domain.grouped(groups).correlated(correlation)
        self.noise = as_noise(noise)
        self.vectorized = checks.flag("vectorized", vectorized)

    @staticmethod
    def from_problem(
        f: Callable[[Any], Any],
        problem: Mapping[str, Any],
        *,
        noise: Noise | None = None,
        vectorized: bool = True,
    ) -> "BlackBox":
        """Make a box from a function and a SALib problem.

        Parameters
        ----------
        f : callable
            The function, as for `BlackBox`.
        problem : dict
            It has "bounds", and optionally "names", "num_vars", "dists" and "groups", all with
            the meanings that SALib gives them.
        noise : Bounded or Gaussian, optional
            The noise that `f` already has.
        vectorized : bool, default True
            Whether `f` takes many points in one call.

        Returns
        -------
        BlackBox
            A box with the problem's inputs and groups.

        Raises
        ------
        ValueError
            If the problem has no bounds, or they do not suit their distributions.

        Examples
        --------
        >>> problem = {"names": ["flow", "head"], "bounds": [[1, 2], [0, 9]]}
        >>> BlackBox.from_problem(lambda x: x[:, 0] * x[:, 1], problem).names
        ('flow', 'head')
        """
        box = BlackBox(f, d=1, noise=noise, vectorized=vectorized)
        box.domain = read_problem(problem)
        return box

    def __repr__(self) -> str:
        name = getattr(self.f, "__name__", type(self.f).__name__)
        return f"BlackBox({name}, d={self.d}, noise={self.noise!r})"

    def __call__(self, points: ArrayLike) -> Floats:
        """Evaluate the function.

        Parameters
        ----------
        points : array_like, shape (q, d)
            One point in each row, in the box's own units.

        Returns
        -------
        ndarray, shape (q,)
            The value at each point.

        Raises
        ------
        ValueError
            If the points have the wrong shape, or `f` does not return one real number for each.

        Examples
        --------
        >>> BlackBox(lambda x: x.sum(axis=1), d=2)([[0.25, 0.5]])
        array([0.75])
        """
        return call(self.function, self.vectorized, self.domain.check_points(points))

    @property
    def function(self) -> Callable[[Any], Any]:
        """`f`, for points of floats in which each category stands as its position."""
        labels = self.domain.labels
        return partial(call_with_labels, self.f, labels) if labels else self.f

    @property
    def d(self) -> int:
        """The number of variables."""
        return self.domain.d

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every variable."""
        return self.domain.names

    @property
    def bounds(self) -> Floats:
        """The (low, high) of every variable, as (d, 2)."""
        return self.domain.bounds

    @property
    def anchor(self) -> Floats:
        """The values at which variables are held while others are varied."""
        return self.domain.anchor


def check_box(box: object, independent_for: str | None = None) -> BlackBox:
    """Return `box`, if it is a BlackBox or a SPAM. A method that needs independence is named."""
    if not isinstance(box, BlackBox):
        raise ValueError(f"box is {checks.shown(box)}: wrap a function as BlackBox(f, d=...).")
    if independent_for:
        box.domain.check_independent(independent_for)
    return box


def call(f: Callable[[Any], Any], vectorized: bool, points: Floats) -> Floats:
    """Call `f` on points (q, d) and return q floats, which may be NaN or infinite."""
    if not vectorized:
        return np.array([_as_values(f(point), 1, "")[0] for point in points])
    if len(points) == points.shape[1] > 1:
        # On a square matrix, a function of one row would return the right shape by accident.
        return np.concatenate([call(f, True, points[:-1]), call(f, True, points[-1:])])
    return _as_values(f(points), len(points), " " + ROW_HINT)


def _as_values(output: Any, count: int, hint: str) -> Floats:
    try:
        values = np.asarray(output)
        real = values.astype(float) if values.dtype.kind in "biufO" else None
    except (TypeError, ValueError):
        real = None
    if real is None or output is None:
        raise OutputError(f"f returned {checks.shown(output)}: it must return real numbers.")
    if real.shape in {(count,), (count, 1)} or real.size == count == 1:
        return real.reshape(count)
    if (real.ndim == 2 and len(real) == count) or not hint:
        raise OutputError(
            f"f returned shape {real.shape}, which is several columns of output: "
            "pass a function that picks one, such as lambda x: f(x)[..., 0]."
        )
    raise OutputError(f"f returned shape {real.shape} for {count} points, not ({count},).{hint}")
