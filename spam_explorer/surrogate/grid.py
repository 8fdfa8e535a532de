"""A sparse (Smolyak) grid on the subspaces of the terms, and the polynomial that interpolates f.

A grid point is an index: variable j sits at its node k, and every other one at the anchor, node 0.
With each point the grid holds all points below it, so a point on U comes with its projections on
every V in U. They give the component on U of the anchored ANOVA decomposition (cut-HDMR),
phi_U(x) = sum over V of (-1)^(|U| - |V|) f(x on V), and each is queried once, however many
components use it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from spam_explorer.arrays import Floats, Ints
from spam_explorer.surrogate.axis import MAX_NODES, Axis
from spam_explorer.surrogate.polynomial import Index, Polynomial, with_degree

_SUBTRACT_ANCHOR = np.eye(MAX_NODES)
_SUBTRACT_ANCHOR[1:, 0] = -1


class SparseGrid:
    """The points so far, in the order in which they were added, and the values of f at them."""

    def __init__(self, axes: Mapping[int, Axis], at_anchor: float) -> None:
        self.axes = axes
        self.rows: dict[Index, int] = {(): 0}
        self.values = np.array([at_anchor])
        # By variable: each row that moves it, its node, and the row one node lower.
        self._steps: dict[int, list[tuple[int, int, int]]] = defaultdict(list)

    def missing(self, targets: Iterable[Index], room: int) -> list[Index]:
        """List up to `room` new points that lead to the targets, each after those below it."""
        new: dict[Index, None] = {}
        for target in targets:
            path = [] if target in self.rows else [target]
            while path and len(new) < room:
                below = (with_degree(path[-1], j, k - 1) for j, k in path[-1])
                lacking = next((i for i in below if i not in self.rows and i not in new), None)
                if lacking is None:
                    new[path.pop()] = None
                else:
                    path.append(lacking)
            if len(new) >= room:
                break
        return list(new)

    def add(self, indices: Sequence[Index], values: Floats) -> None:
        """Take in points from `missing`, with their values."""
        for index in indices:
            row = self.rows[index] = len(self.rows)
            for j, k in index:
                self._steps[j].append((row, k, self.rows[with_degree(index, j, k - 1)]))
        self.values = np.concatenate([self.values, values])

    def components(self) -> Floats:
        """Sample the components by inclusion and exclusion: at each point, that of its support."""
        return self._along_axes(self.values - self.values[0], lambda axis: _SUBTRACT_ANCHOR)

    def weights(self) -> Floats:
        """Return what each point adds to the interpolant of the points below it."""
        return self._along_axes(self.components(), lambda axis: axis.to_newton)

    def gains(self) -> Floats:
        """Return the standard deviation of each weight, if f has noise of size 1."""
        gains = np.ones(len(self.rows))
        for variable, steps in self._steps.items():
            rows, nodes, _ = np.array(steps).T
            gains[rows] *= self.axes[variable].gain[nodes]
        return gains

    def interpolant(self) -> Polynomial:
        """Return the sum of the interpolants of all components."""
        coefficients = self._along_axes(self.weights(), lambda axis: axis.to_legendre)
        return Polynomial.of(self.rows, coefficients, float(self.values[0]))

    def _along_axes(self, entries: Floats, matrix_of: Callable[[Axis], Floats]) -> Floats:
        """Apply a triangular matrix along every grid line, one variable after another."""
        for variable in self._steps:
            matrix, result = matrix_of(self.axes[variable]), entries.copy()
            rows, nodes, _ = np.array(self._steps[variable]).T
            result[rows] *= matrix[nodes, nodes]
            for high, high_node, low, low_node in self._pairs(variable):
                result[high] += matrix[high_node, low_node] * entries[low]
                result[low] += matrix[low_node, high_node] * entries[high]
            entries = result
        return entries

    def _pairs(self, variable: int) -> Iterator[tuple[Ints, Ints, Ints, Ints]]:
        """Yield all pairs of rows on a line along `variable`, with their nodes, by distance."""
        high, node, low = np.array(self._steps[variable]).T
        lower = np.zeros(len(self.rows), dtype=int)
        lower[high] = low
        for distance in range(1, node.max() + 1):
            yield high, node, low, node - distance
            further = node > distance
            high, node, low = high[further], node[further], lower[low[further]]
