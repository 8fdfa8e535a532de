"""How a table's runs were laid out, if not at random: repeats, and changes of one input at a time.

Runs that are copies of each other, or nearly so, form a cluster. They would vouch for each other
in a test of the fit, and so are held out together.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from spam_explorer.arrays import Floats, Ints

_BEYOND_CHANCE, _MIN_PAIRS = 3, 6  # times, and more than, the pairs of equal runs by chance
_MIN_EXPECTED_CHANGES = 2


@dataclass(frozen=True, eq=False)
class Clusters:
    """The `numbers` (q,) of the runs' clusters, and the `design` that made them.

    Attributes
    ----------
    design : {"scattered", "repeats", "one_at_a_time"}
        Morris's trajectories, and the stars of Saltelli's design, are one at a time too.
    counters : tuple of int
        For repeats, the columns in which they differ, such as a count or a seed.
    """

    numbers: Ints
    design: Literal["scattered", "repeats", "one_at_a_time"] = "scattered"
    counters: tuple[int, ...] = ()

    @property
    def firsts(self) -> Ints:
        """One run of each cluster."""
        return np.unique(self.numbers, return_index=True)[1]


def find_clusters(points: Floats) -> Clusters:
    """Recognize the design of points (q, d). Runs that are equal by chance form no cluster."""
    count = len(points)
    alone = Clusters(np.arange(count))
    codes = {j: np.unique(column, return_inverse=True)[1] for j, column in enumerate(points.T)}
    levels = {j: code.max(initial=0) + 1 for j, code in codes.items()}
    tied = [j for j in codes if 1 < levels[j] <= 0.9 * count]
    untied = tuple(j for j in codes if levels[j] > 0.9 * count)
    if len(tied) < 2:
        return alone
    columns = np.array([codes[j] for j in tied])
    # A random number for each value, summed over some columns, is a key for their combination.
    salts = np.random.default_rng(0).integers(2**64, size=(len(tied), 1 + count), dtype=np.uint64)
    hashes = np.take_along_axis(salts, columns, axis=1)
    keys = hashes.sum(0)
    if len(np.unique(keys)) == np.prod([float(levels[j]) for j in tied]):
        return alone  # a full factorial, in which every run has its neighbours
    if _is_star(columns):
        return Clusters(np.zeros(count, int), "one_at_a_time")
    if (paths := _paths(columns))[-1] < count / max(3, 0.75 * (len(tied) + 1)):
        return Clusters(paths, "one_at_a_time")

    chances = np.array([max(_pairs(column), 1) for column in columns]) / _pairs(0 * keys)
    expected, repeats = _pairs(0 * keys) * chances.prod(), _pairs(keys)
    links = [keys] if repeats > _BEYOND_CHANCE * expected + _MIN_PAIRS else []
    stepped = [
        k
        for k, chance in enumerate(chances)
        if _pairs(keys - hashes[k]) - repeats > _BEYOND_CHANCE * expected / chance + _MIN_PAIRS
    ]
    links += [keys - hashes[k] for k in stepped]
    if not links:
        return alone
    if len(stepped) > 1:
        return Clusters(_connected(links), "one_at_a_time")
    return Clusters(_connected(links), "repeats", (*untied, *(tied[k] for k in stepped)))


def factorial_corners(points: Floats) -> tuple[int, int] | None:
    """Return the corners and the inputs of a regular fraction of a two-level factorial design."""
    varied = points[:, np.ptp(points, axis=0) > 0]
    is_high = varied == varied.max(0)
    at_corner = (is_high | (varied == varied.min(0))).all(1)  # the others are centre points
    corners = np.unique(is_high[at_corner], axis=0)
    if at_corner.mean() < 0.5 or not 8 <= len(corners) < 2 ** varied.shape[1]:
        return None
    # The corners of such a fraction are closed under sums of three, modulo 2.
    shifts = corners[:8] ^ corners[0]
    is_closed = all(np.array_equal(np.unique(corners ^ s, axis=0), corners) for s in shifts)
    return (len(corners), varied.shape[1]) if is_closed else None


def _pairs(keys: Ints) -> int:
    counts = np.unique(keys, return_counts=True)[1]
    return int(counts @ (counts - 1)) // 2


def _is_star(columns: Ints) -> bool:
    """Say whether the runs leave one base point in one input each, where chance would move more."""
    changed = np.array([column != np.bincount(column).argmax() for column in columns])
    rates = changed.mean(1)
    several = 1 - np.prod(1 - rates) * (1 + np.sum(rates / (1 - rates)))
    expected = several * changed.shape[1]
    return bool(expected > _MIN_EXPECTED_CHANGES and (changed.sum(0) > 1).sum() < expected / 4)


def _paths(columns: Ints) -> Ints:
    """Label the stretches of consecutive runs in which one input after another changes once."""
    changes = np.diff(columns) != 0
    numbers, moved = [0], set[int]()
    for is_single, column in zip(changes.sum(0) == 1, changes.argmax(0).tolist(), strict=True):
        goes_on = is_single and column not in moved
        moved = moved | {column} if goes_on else set()
        numbers.append(numbers[-1] + (not goes_on))
    return np.array(numbers)


def _connected(links: list[Ints]) -> Ints:
    """Label the groups of runs that are joined by an equal key of any kind."""
    from scipy import sparse

    count = len(links[0])
    found = (np.unique(keys, return_index=True, return_inverse=True) for keys in links)
    firsts = np.concatenate([first[inverse] for _, first, inverse in found])
    edges = np.ones(len(firsts)), (np.tile(np.arange(count), len(links)), firsts)
    graph = sparse.csr_matrix(edges, shape=(count, count))
    return np.asarray(sparse.csgraph.connected_components(graph, directed=False)[1], dtype=int)
