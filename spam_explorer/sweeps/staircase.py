"""Where a rising chance of success reaches a rate, from trials that are placed adaptively.

This is the threshold search of psychophysics. A staircase of doublings brackets the rise. Then
Bayes' rule weighs a family of S-shaped curves, and the next trials go where the crossing is likely
to be (Watson and Pelli, "QUEST", 1983). The curves may level off below 1, as in Wichmann and Hill
(2001), and even below the rate.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, bdtrc, expit, logit

from spam_explorer.arrays import Floats

_DOUBLING = math.log(2)
_OFFSETS = 0.4 * np.sinh(np.linspace(-3.6, 3.6, 361))  # of a curve's middle; 0.8% apart near 0
_WIDTHS = np.geomspace(0.008, 1.5, 12)
# A curve's ceiling, as its failures over those that the rate allows, and its prior probability.
_CEILINGS = {0: 0.76, 0.2: 0.1, 0.6: 0.06, 1.5: 0.04, 3: 0.02, 6: 0.02}
_LEVELLED = 4  # widths above its middle, where a curve is near its ceiling
_SURPRISE = 1e-3  # the least chance of either outcome, so that no one trial rules a curve out
_PLACES = (0.02, 0.2, 0.35, 0.5, 0.5, 0.65, 0.8, 0.98)  # quantiles, one for each trial of a round
_MISFIT = 1e-3  # the chance of doubting a curve that is right


class Estimate(NamedTuple):
    """A value, and the ends of its 95% interval."""

    value: float
    low: float
    high: float


class Curves:
    """The posterior over curves of success against t, which rise somewhere near `centre`.

    They have one of three shapes: the logistic, and Gumbel's with the long tail on either side.
    """

    def __init__(self, rate: float, centre: float) -> None:
        self._middles = (centre + _OFFSETS)[:, None]
        # The axes are the ceiling, the shape, the middle and the width.
        ceilings = 1 - (1 - rate) * np.array(list(_CEILINGS))
        self._ceilings = np.maximum(ceilings, rate / 2)[:, None, None, None]
        reaches = self._ceilings > rate
        share = np.where(reaches, rate / self._ceilings, 0.5)
        above = np.hstack([logit(share), np.log(-np.log1p(-share)), -np.log(-np.log(share))])
        telling = self._middles + _WIDTHS * np.where(reaches, above, _LEVELLED)
        self._order = np.argsort(telling, axis=None)
        self._telling: Floats = np.append(telling.ravel()[self._order], math.inf)
        self._reaches = np.broadcast_to(reaches, telling.shape).ravel()[self._order]
        prior = np.array(list(_CEILINGS.values()))[:, None, None, None]
        self._weights = np.ones(telling.shape) * prior * np.gradient(_OFFSETS)[:, None]
        self._weights /= self._weights.sum()

    def update(self, t: float, successes: int, failures: int) -> None:
        """Apply Bayes' rule to some trials at one place."""
        chances = self._chances(t)
        for factor in [chances] * successes + [1 - chances] * failures:
            self._weights *= factor
        self._weights += 1e-200  # arithmetic is slow on numbers that have nearly underflowed
        self._weights /= self._weights.sum()

    def chance(self, t: float) -> float:
        """Return the expected chance of success."""
        return float(np.sum(self._weights * self._chances(t)))

    def crossing(self) -> Estimate:
        """Return where the rate is reached. That is infinite for a curve that stays below it."""
        return Estimate(*self._quantiles([0.5, 0.025, 0.975], self._reaches).tolist())

    def places(self) -> Floats:
        """Spread a round of trials over the crossings, and the ceilings that are below the rate."""
        return self._quantiles(_PLACES, True)

    def _quantiles(self, shares: ArrayLike, counted: ArrayLike) -> Floats:
        cumulative = np.cumsum(self._weights.ravel()[self._order] * counted)
        return np.asarray(self._telling[np.searchsorted(cumulative, np.asarray(shares))])

    def _chances(self, t: float) -> Floats:
        z = np.clip((t - self._middles) / _WIDTHS, -8, 8)
        shapes = np.stack([expit(z), 1 - _gumbel(-z), _gumbel(z)])
        chances: Floats = np.clip(self._ceilings * shapes, _SURPRISE, 1 - _SURPRISE)
        return chances


def _gumbel(z: Floats) -> Floats:
    return np.exp(-np.exp(-np.maximum(z, -3)))  # below -3 it is less than any chance that counts


class Staircase:
    """Chooses the values to try, between two positive `ends`, and reads their outcomes.

    If `least`, success rises with the value, and the least value that reaches `rate` is sought.
    Otherwise it is the largest. The curves are in t = log(value) or -log(value), so that they rise.

    Examples
    --------
    >>> search = Staircase(0.9, start=100, ends=(1, 1000), least=True, whole=True)
    >>> while search.trials < 200:
    ...     search.record([(n, n >= 7) for n in search.next_values()])
    >>> search.estimate()
    Estimate(value=7, low=7, high=7)
    """

    def __init__(
        self, rate: float, start: float, ends: tuple[float, float], *, least: bool, whole: bool
    ) -> None:
        self.rate, self.ends, self.least, self.whole = rate, ends, least, whole
        self.trials = 0
        self._counts: dict[float, list[int]] = defaultdict(lambda: [0, 0])  # successes, failures
        self._sign = 1 if least else -1
        self._step = self._t(start)
        self._curves: Curves | None = None

    @property
    def min_trials(self) -> int:
        """The trials below which the interval rests more on the prior than on outcomes."""
        return max(24, round(6 / min(self.rate, 1 - self.rate)))

    def next_values(self) -> list[float]:
        """Return a value for each trial of the next round."""
        if self._curves is None:
            return [self._value(self._step)]
        tried = [self._t(value) for value in self._counts]
        places = np.clip(self._curves.places(), min(tried) - _DOUBLING, max(tried) + _DOUBLING)
        return [self._value(t) for t in places.tolist()]

    def record(self, outcomes: list[tuple[float, bool]]) -> None:
        """Take the values of some trials, and whether each succeeded."""
        new: dict[float, list[int]] = defaultdict(lambda: [0, 0])
        for value, success in outcomes:
            new[value][not success] += 1
            self._counts[value][not success] += 1
        self.trials += len(outcomes)
        if self._curves is None and outcomes:
            value, success = outcomes[-1]
            step = -_DOUBLING if success else _DOUBLING
            self._step = self._t(value) + step
            if self._value(self._step) not in self._counts:
                return
            # The staircase has turned round, or met an end.
            self._curves, new = Curves(self.rate, self._step - step / 2), self._counts
        for value, counts in new.items():
            if self._curves:
                self._curves.update(self._t(value), *counts)

    def exclude(self, value: float) -> bool:
        """Move an end, so that a value which cannot run is left out. Say whether that worked."""
        if not self._counts or min(self._counts) <= value <= max(self._counts):
            return False
        (low, high), gap = self.ends, max(value / 10, self.whole)
        if value > max(self._counts):
            self.ends = low, min(high, max(self._rounded(value - gap), *self._counts))
        else:
            self.ends = max(low, min(self._rounded(value + gap), *self._counts)), high
        return True

    def estimate(self) -> Estimate:
        """Return the value sought and its interval, with 0 or infinity beyond the `ends`."""
        if self._curves is None:
            return Estimate(math.nan, 0, math.inf)
        value, *interval = map(self._answer, self._curves.crossing())
        return Estimate(value, *sorted(interval))

    def misfit(self) -> float | None:
        """Return a value whose trials no rising curve explains, if there is one."""
        if self._curves is None:
            return None
        for value, (successes, failures) in self._counts.items():
            chance, count = self._curves.chance(self._t(value)), successes + failures
            tail = min(bdtr(successes, count, chance), bdtrc(successes - 1, count, chance))
            if 2 * tail < _MISFIT / len(self._counts):
                return value
        return None

    def _t(self, value: float) -> float:
        return self._sign * math.log(value)

    def _value(self, t: float) -> float:
        return min(max(self._rounded(math.exp(self._sign * t)), self.ends[0]), self.ends[1])

    def _rounded(self, value: float) -> float:
        return round(value) if self.whole else float(f"{value:.3g}")

    def _answer(self, t: float) -> float:
        value = math.exp(self._sign * t)
        if self.whole and value < math.inf:
            value = math.ceil(value) if self.least else math.floor(value)
        return 0 if value < self.ends[0] else math.inf if value > self.ends[1] else value
