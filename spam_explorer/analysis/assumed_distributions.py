"""The distribution that is assumed for a table's column when none is stated."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spam_explorer.analysis.distribution_errors import MAX_LEVELS
from spam_explorer.arrays import Floats
from spam_explorer.models.distributions import Tabulated
from spam_explorer.models.inputs import Choice, Input, Uniform
from spam_explorer.surrogate.basis import InputBasis

_CHANCE = 1e-3  # that any of a table's evenly spread columns is taken to be uneven
_QUANTILES = 20
_TESTED_DEGREES = 4


def observed_input(column: NDArray[Any], columns: int) -> Input:
    """Take a distribution from independent floats or labels, for one of some `columns`."""
    level = _CHANCE / columns
    if column.dtype == object:
        counted = Counter(column)
        return Choice(list(counted), _frequencies(np.array(list(counted.values())), level))
    levels, counts = np.unique(column, return_counts=True)
    runs = len(column)
    if len(levels) <= max(min(MAX_LEVELS, runs / 3), 2):
        return Choice(levels, _frequencies(counts, level))
    # The extremes of a uniform sample lie about one gap inside its range, and a grid's half a step.
    gap = np.ptp(levels) * max(1 / (runs - 1), 0.5 / (len(levels) - 1))
    uniform = Uniform(_rounded(levels[0], -gap), _rounded(levels[-1], gap))
    if _is_even(uniform, levels, counts, level):
        return uniform
    tails = np.geomspace(1 / runs, 1 / _QUANTILES, 5)[:-1]
    fractions = np.unique(np.r_[np.linspace(0, 1, _QUANTILES + 1), tails, 1 - tails].round(9))
    return Tabulated(fractions, np.quantile(column, fractions))


def _rounded(extreme: float, gap: float) -> float:
    """Return the bound that lies a `gap` beyond an extreme value, with no needless digits."""
    return round(float(extreme + gap), 1 - int(np.floor(np.log10(abs(gap)))))


def _is_even(uniform: Uniform, levels: Floats, counts: NDArray[Any], level: float) -> bool:
    """Apply Kolmogorov's test, and Neyman's smooth test, which is keener on thin or heavy ends."""
    from scipy import stats

    runs = counts.sum()
    middles = (np.cumsum(counts) - counts / 2) / runs
    gap = abs(uniform.cdf(levels) - middles).max() * np.sqrt(runs)
    moments = InputBasis.of(uniform)(levels)[:_TESTED_DEGREES] @ counts / np.sqrt(runs)
    return bool(
        min(stats.kstwobign.sf(gap), stats.chi2.sf(moments @ moments, len(moments))) > level
    )


def _frequencies(counts: NDArray[Any], level: float) -> list[float] | None:
    """Return None, for equal probabilities, unless the counts differ by more than chance."""
    from scipy.stats import chisquare

    return counts.tolist() if len(counts) > 1 and chisquare(counts).pvalue < level else None
