"""Factor fixing: a set of inputs that together have a total index under a tolerance.

Small total indices do not add up to a safe set, so the set's own index is estimated, by Jansen's
formula. Its inputs are drawn anew without regard to the others: an input is never called fixable
only because a correlated one could stand in for it.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from spam_explorer.analysis.findings import Finding, checked_share, percent
from spam_explorer.analysis.monte_carlo import Evidence, Sampler, ratios
from spam_explorer.analysis.sobol_indices import Decomposition
from spam_explorer.arrays import Floats
from spam_explorer.printing import Table, listed

USUAL_TOLERANCE = 0.01

_BATCH, _BATCHES = 1024, 8
_NEAREST = 9
_MEANING = (
    "The share is the total index of the whole set: the variance that is left if all other inputs "
    "are known. Fix each input at a central value, such as its median. This says nothing of the "
    "tails, where an input with a small share can still decide."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fixable(Finding):
    """Inputs that can be fixed together, as `Analysis.fixable` returns them.

    Attributes
    ----------
    names : tuple of str
        The inputs and groups that can be fixed, in the box's order.
    share, low, high : float
        The total index of that set, and its 90% interval, which lies under the `tolerance`.
    kept : tuple of str
        The other inputs, the most influential first.
    nearest : dict
        For the least of those, the share that fixing it alone would cost, with its two limits.
    warnings : tuple of str
        Those of the analysis.
    """

    key, heading = "fixable", "Inputs that can be fixed"

    names: tuple[str, ...]
    share: float
    low: float
    high: float
    tolerance: float
    kept: tuple[str, ...]
    nearest: dict[str, tuple[float, float, float]]
    limit: str = ""  # why the set is no larger, if the runs are the reason

    def to_dict(self) -> dict[str, Any]:
        """Return the answer with JSON's types."""
        numbers = {key: getattr(self, key) for key in ("tolerance", "share", "low", "high")}
        return numbers | {"names": list(self.names), "kept": list(self.kept)}

    def _table(self) -> Table:
        within = f"a tolerance of {100 * self.tolerance:g}% of the variance of {self.output}"
        if not self.names:
            title = f"No input could be shown to be fixable within {within}."
            return Table(title, notes=[self.limit] * bool(self.limit), warnings=self.warnings)
        title = (
            f"{len(self.names):,} of {len(self.names) + len(self.kept):,} inputs can be fixed "
            f"together within {within}: they hold {self.share:.2%} of it ({self.low:.2%} to "
            f"{self.high:.2%})."
        )
        lists = {"Fixable": self.names, "To keep": list(self.kept)}
        notes = [f"{label}: {listed(names, 100)}." for label, names in lists.items() if names]
        notes += [self.limit] * bool(self.limit)
        return Table(title, notes=[*notes, _MEANING], warnings=self.warnings)


def find_fixable(evidence: Evidence, tolerance: float) -> Fixable:
    """Add the least influential factors for as long as the set's upper limit allows."""
    tolerance = checked_share("tolerance", tolerance)
    totals, names = evidence.estimates[:, 3:], evidence.names
    if evidence.posterior:
        order = _greedy_order(evidence.posterior.parts, evidence.widening[:, 5])
        joint = _JointIndex(evidence)
        index = cache(lambda count: joint(order[:count]))
    else:
        order = np.argsort(totals[:, 2], kind="stable").tolist()
        index = cache(lambda count: totals[order[:count]].sum(0))
    count = bisect_left(range(1, len(order) + 1), True, key=lambda k: index(k)[2] > tolerance)
    share, low, high = index(count).tolist() if count else (0.0, 0.0, 0.0)
    limit = ""
    if count < len(order) and (next_set := index(count + 1))[0] < tolerance / 2:
        limit = (
            f"With {names[order[count]]}, the estimate would be {next_set[0]:.2%}, but the runs "
            f"allow up to {percent(next_set[2])}. More runs may show that more can be fixed."
        )
    kept, alone = sorted(order[count:], key=lambda k: -totals[k, 0]), totals.copy()
    if evidence.posterior and evidence.domain.copula:  # `totals` are as if independent
        for k in kept[-_NEAREST:]:
            alone[k] = joint([k])
        kept[-_NEAREST:] = sorted(kept[-_NEAREST:], key=lambda k: -alone[k, 0])
    return Fixable(
        **evidence.common(),
        names=tuple(names[k] for k in sorted(order[:count])),
        share=share,
        low=low,
        high=high,
        tolerance=tolerance,
        kept=tuple(names[k] for k in kept),
        nearest={names[k]: tuple(alone[k].tolist()) for k in kept[-_NEAREST:]},
        limit=limit,
    )


def _greedy_order(parts: Decomposition, widening: Floats) -> list[int]:
    """Order the factors so that each adds least. A term that two of them share counts once."""
    costs = (parts.variances + parts.doubts) / parts.variance
    added, order = costs @ parts.involved + widening, []
    for _ in range(len(added)):
        order.append(factor := int(added.argmin()))
        terms = np.flatnonzero(parts.involved[:, factor])
        added -= costs[terms] @ parts.involved[terms]
        added[factor], costs[terms] = np.inf, 0
    return order


class _JointIndex:
    """The total index of any set of factors, with its limits, always from the same points."""

    def __init__(self, evidence: Evidence) -> None:
        assert evidence.posterior
        self._evidence, self._involved = evidence, evidence.posterior.parts.involved
        self._widening = evidence.widening[:, 3:]
        self._sampler = Sampler(evidence.posterior, evidence.domain)
        self._points, self._others = self._sampler.points(_BATCH, _BATCHES)
        self._values = self._sampler.values(self._points)
        self._variances = self._by_batch(self._values - self._values.mean(2, keepdims=True))

    def __call__(self, factors: list[int]) -> Floats:
        moved = np.where(self._sampler.among(factors)[:, None], self._others, self._points)
        effects = self._by_batch(self._sampler.values(moved) - self._values) / 2
        selected = self._involved[:, factors].max(1, keepdims=True)
        index = self._evidence.shares(selected, *ratios(effects, self._variances))[0]
        index += self._widening[factors].sum(0)
        if not self._evidence.domain.copula:  # in heavy tails, single indices are more exact
            index = np.maximum(index, self._evidence.estimates[factors, 3:].max(0))
        return np.asarray(index.clip(0, 1))

    @staticmethod
    def _by_batch(deviations: Floats) -> Floats:
        squares = np.sum(deviations.astype(float) ** 2, axis=1)
        return np.asarray(squares.reshape(len(squares), _BATCHES, 1, -1).mean(3).swapaxes(0, 1))
