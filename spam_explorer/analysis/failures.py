"""Where runs fail, in terms of the inputs: the leaves of a small classification tree."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spam_explorer.arrays import Bools, Floats
from spam_explorer.models.domain import Domain
from spam_explorer.printing import counted, listed

_DEPTH, _MAX_REGIONS = 3, 3
_CHANCE = 1e-3  # roughly, that failures which strike at random are given a region
_MOSTLY = 0.5

DEPENDENT_INPUTS = (
    "If f refuses inputs that depend on each other, such as fractions that must sum to 1, sample "
    'them as one group: see "Dependent inputs" in docs/analysis.md.'
)


@dataclass(frozen=True)
class Region:
    """A part of the box in which most runs fail.

    Attributes
    ----------
    conditions : tuple of str
        Such as "damp > 0.5". All of them hold in the region.
    limits : dict
        For each input of numbers among them, its (low, high) in the region, by name.
    runs, failed : int
        The runs in the region, and how many of them failed.
    """

    conditions: tuple[str, ...]
    limits: dict[str, tuple[float, float]]
    runs: int
    failed: int

    def __str__(self) -> str:
        return " and ".join(self.conditions)


@dataclass(frozen=True)
class Failures:
    """How many runs `failed` of all `runs`, and the `regions` that hold them. It prints as text."""

    runs: int
    failed: int
    regions: tuple[Region, ...]

    def __str__(self) -> str:
        sentences = [f"{self.failed:,} of {counted(self.runs, 'run')} failed."]
        sentences += [
            f"Where {region}, {region.failed:,} of {region.runs:,} failed."
            for region in self.regions
        ]
        rest = self.failed - sum(region.failed for region in self.regions)
        if self.regions:
            sentences.append(f"Elsewhere {f'{rest:,}' if rest else 'none'} did.")
        elif 0 < self.failed < self.runs:
            sentences.append("No range of the inputs sets them apart.")
        if self.failed > _MOSTLY * self.runs and not self._has_one_cause():
            sentences.append(DEPENDENT_INPUTS)
        return " ".join(sentences)

    def _has_one_cause(self) -> bool:
        return any(len(r.conditions) == 1 and r.failed == self.failed for r in self.regions)


def locate_failures(domain: Domain, points: Floats, failed: Bools) -> Failures:
    """Find the regions in which most of the runs at points (q, d) have `failed`."""
    runs, count = len(points), int(failed.sum())
    if count in (0, runs):
        return Failures(runs, count, ())
    from sklearn.tree import DecisionTreeClassifier

    # A column for each input of numbers and for each category. Ranks suit the tree's float32.
    columns = [
        (j, level)
        for j in domain.varied
        for level in (range(len(domain.labels[j])) if j in domain.labels else [None])
    ]
    ranks = np.column_stack(
        [
            np.unique(points[:, j], return_inverse=True)[1] if k is None else points[:, j] == k
            for j, k in columns
        ]
    )
    # A split's gain in log likelihood must stand out from the best of all that chance offers.
    gain = np.log(len(columns) * np.log(runs + 1) / _CHANCE) / np.log(2) / runs
    tree = DecisionTreeClassifier(
        criterion="entropy", max_depth=_DEPTH, min_impurity_decrease=gain, random_state=0
    ).fit(ranks, failed)
    leaves = _leaves(tree.tree_, ranks, failed, 0, np.ones(runs, bool), [])
    regions = [
        _region(domain, points, failed, inside, [(*columns[c], *cut) for c, *cut in path])
        for inside, path in leaves
    ]
    regions.sort(key=lambda region: -region.failed)
    return Failures(runs, count, tuple(regions[:_MAX_REGIONS]))


def _leaves(
    tree: Any, ranks: Floats, failed: Bools, node: int, inside: Bools, path: list[Any]
) -> list[tuple[Bools, list[Any]]]:
    """List the leaves in which most runs fail, each with the splits that lead to it."""
    if tree.children_left[node] < 0:
        return [(inside, path)] if path and failed[inside].mean() >= _MOSTLY else []
    column = tree.feature[node]
    above = ranks[:, column] > tree.threshold[node]
    lower, upper = inside & ~above, inside & above
    return [
        leaf
        for child, side in ((tree.children_left[node], lower), (tree.children_right[node], upper))
        for leaf in _leaves(
            tree, ranks, failed, child, side, [*path, (column, side is upper, lower, upper)]
        )
    ]


def _region(
    domain: Domain, points: Floats, failed: Bools, inside: Bools, path: list[Any]
) -> Region:
    """Put the splits on the way to a leaf into words. A later one on the same side is tighter."""
    conditions: dict[tuple[int, bool], str] = {}
    limits: dict[str, tuple[float, float]] = {}
    for j, level, above, lower, upper in path:
        name, kind = domain.name(j), domain.inputs[j]
        if level is not None:
            seen = [kind.show(value) for value in np.unique(points[inside, j])]
            conditions[j, True] = f"{name} is {'one of ' * (len(seen) > 1)}{listed(seen)}"
            continue
        last, first = points[lower, j].max(), points[upper, j].min()
        cut = float((first if above else last) if kind.discrete else _plainest(last, first))
        sign = ("≥" if above else "≤") if kind.discrete else (">" if above else "<")
        conditions[j, above] = f"{name} {sign} {cut:.12g}"
        low, high = limits.get(name, (kind.low, kind.high))
        limits[name] = (cut, high) if above else (low, cut)
    return Region(tuple(conditions.values()), limits, int(inside.sum()), int(failed[inside].sum()))


def _plainest(low: float, high: float) -> float:
    """Return the number with the fewest digits between two others."""
    middle = low / 2 + high / 2
    rounded = [0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, 13))]
    return next((number for number in rounded if low < number < high), middle)
