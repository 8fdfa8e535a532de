"""The curves behind the pictures: main effects, held-out predictions, and indices over time."""

from dataclasses import dataclass, replace

import numpy as np

from spam_explorer.analysis.sobol_indices import Z_90
from spam_explorer.arrays import Floats, Ints
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Choice, Input
from spam_explorer.surrogate.basis import Basis

_CURVE_POINTS = 65
_TAIL = 0.005  # the probability that a curve leaves out at an end without a bound


@dataclass(frozen=True, eq=False)
class MainEffect:
    """The mean of the output when one input is held at each of some values.

    Attributes
    ----------
    values : ndarray
        The input's values in its own units, or the positions of its `labels`.
    mean, low, high : ndarray
        The mean of the output, with a 90% interval. For a series, of its average over time.
    labels : tuple of str
        The categories, if the input has them.
    scale : {"linear", "log", "discrete"}
        How to draw the input's axis.
    """

    values: Floats
    mean: Floats
    low: Floats
    high: Floats
    labels: tuple[str, ...]
    scale: str

    def rescaled(self, offset: float, unit: float) -> "MainEffect":
        """Return the curve for the output `offset + unit * output`."""
        mean, low, high = (offset + unit * y for y in (self.mean, self.low, self.high))
        return replace(self, mean=mean, low=low, high=high)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Values of f that were `observed`, and those `predicted` by fits that had not seen them."""

    observed: Floats
    predicted: Floats


@dataclass(frozen=True, eq=False)
class SeriesIndices:
    """The indices of a series at each of its t steps.

    Attributes
    ----------
    first, total : ndarray, shape (t, factors)
        A column for each row of `Analysis.indices`. They are 0 where the series does not vary.
    variance : ndarray, shape (t,)
        The weight of each step in the overall indices.
    unexplained : ndarray, shape (t,)
        The share of each step's variance that the fit misses on held-out runs.
    """

    first: Floats
    total: Floats
    variance: Floats
    unexplained: Floats


def main_effects(
    domain: Domain, basis: Basis, products: Ints, coefficients: Floats, errors: Floats
) -> dict[str, MainEffect]:
    """Trace the main effect of every input that is not fixed.

    The first coefficient is the mean, and `errors` (draws, p) are draws of the coefficients'.
    """
    owners = np.where(products[:, 1] == 0, basis.variable[products[:, 0]], -1)
    effects = {}
    for j in domain.varied:
        kind, part, rows = domain.inputs[j], basis.parts[j], np.flatnonzero(owners == j)
        values, scale = _axis(kind, part.scale.removeprefix("linear_and_"))
        functions = part(values)[products[rows, 0] - np.searchsorted(basis.variable, j)]
        mean = coefficients[0] + coefficients[rows] @ functions
        margin = Z_90 * (errors[:, :1] + errors[:, rows] @ functions).std(0)
        labels = tuple(map(str, kind.labels))
        effects[domain.name(j)] = MainEffect(
            values, mean, mean - margin, mean + margin, labels, scale
        )
    return effects


def _axis(kind: Input, scale: str) -> tuple[Floats, str]:
    if isinstance(kind, Choice):
        return kind.levels, "discrete"
    # A bound that lies far out in a tail is as good as none.
    lower, upper = kind.quantile(np.array([_TAIL, 1 - _TAIL]))
    is_far = np.array([lower - kind.low, kind.high - upper]) > (upper - lower) / 4
    ends = _TAIL * is_far[0], 1 - _TAIL * is_far[1]
    if kind.discrete:
        return np.unique(kind.quantile(np.linspace(*ends, _CURVE_POINTS))), "discrete"
    if scale == "log" and kind.low == 0:  # on a logarithmic axis, 0 is no bound
        ends = _TAIL, ends[1]
    low, high = kind.quantile(np.array(ends))
    if scale == "log" and 0 < 10 * low < high:
        return np.geomspace(low, high, _CURVE_POINTS), "log"
    return np.linspace(low, high, _CURVE_POINTS), "linear"
