"""A sparse (Smolyak) grid on the subspaces of the terms, and the polynomial that interpolates f.

A grid point is an index: variable j sits at its node k, and every other one at the anchor, node 0.
With each point the grid holds all points below it, so a point on U comes with its projections on
every V in U. They give the component on U of the anchored ANOVA decomposition (cut-HDMR),
phi_U(x) = sum over V of (-1)^(|U| - |V|) f(x on V), and each is queried once, however many
components use it.

The nodes of an axis are Leja's, which are nested, so the grid can grow by one point at a time. A
point's weight, or hierarchical surplus, is what it adds to the interpolant, and the grid grows
where the weights are large. See Narayan and Jakeman (2014) and Gerstner and Griebel (2003),
cited in `fit`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import numpy as np
from numpy.polynomial.legendre import leggauss

from spam_explorer.arrays import Bools, Floats, Ints, Term
from spam_explorer.models.domain import Domain
from spam_explorer.models.terms import variables_of
from spam_explorer.surrogate.basis import legendre
from spam_explorer.surrogate.polynomial import (
    MAX_NODES,
    Index,
    Neighbours,
    Polynomial,
    support,
    with_degree,
)
from spam_explorer.surrogate.samples import FIT_ROUND_OFF, largest_first

# Leja nodes are chosen among Chebyshev nodes, of which there are about 15 for each. They are
# rounded because the last bit of a cosine depends on the processor.
_CANDIDATES = np.cos(np.pi * (np.arange(2000) + 0.5) / 2000).round(12)

_SUBTRACT_ANCHOR = np.eye(MAX_NODES)
_SUBTRACT_ANCHOR[1:, 0] = -1

_FIRST_DEGREE = 4  # two odd and two even degrees, in case a coefficient happens to be 0
_MIN_ROUND = 200  # a small grid may grow by this much at once, which saves rounds in a study
_WEIGHT_SHARE = 1 / 4  # of the tolerance; 16 weights of this size together reach it
_SMOOTH_RATE = 1.5  # the error at a kink falls as points^-1.5, and that of a smooth f faster
_SEARCHED_POINTS = 1000
"""How large a full grid may grow while a term's component is 0 at all its points."""


@dataclass(frozen=True, eq=False)
class Axis:
    """Nodes that start at the anchor, and their Newton polynomials, scaled to mean square 1.

    Newton polynomial k vanishes at the nodes before node k, so a new node changes no old weight.

    Attributes
    ----------
    nodes : (n,)
    to_newton : (n, n), lower triangular
        Maps values at the nodes to weights. Entry 0, the anchor, is passed through: the other
        values are those of a component, which is 0 there.
    to_legendre : (n, n), upper triangular
        Maps weights to Legendre coefficients.
    gain : (n,)
        The standard deviation of each weight, if f has noise of size 1.
    """

    nodes: Floats
    to_newton: Floats
    to_legendre: Floats
    gain: Floats


@lru_cache(maxsize=64)
def axis_through(anchor: float) -> Axis:
    """Build the axis whose first node is `anchor`."""
    nodes = _leja(anchor)
    places, weights = leggauss(MAX_NODES)
    newton = _newton(nodes, places)
    norms = np.sqrt(weights / 2 @ newton**2)
    to_legendre = np.triu(legendre(places, MAX_NODES - 1) * weights / 2 @ newton / norms)
    to_newton = np.tril(np.linalg.inv(_newton(nodes, nodes) / norms))
    gain = np.linalg.norm(to_newton, axis=1)
    to_newton[1:, 0] = 0
    return Axis(nodes, to_newton, to_legendre, gain)


def _leja(anchor: float) -> Floats:
    """Put each node where the product of its distances to the earlier ones is largest."""
    # The weight flattens the Legendre polynomials, and keeps nodes off the bounds, where
    # functions are often singular.
    product = (1 - _CANDIDATES**2) ** 0.25
    nodes = [anchor]
    while len(nodes) < MAX_NODES:
        product = product * np.abs(_CANDIDATES - nodes[-1])
        # Mirror images tie, and round-off must not decide between them.
        nodes.append(_CANDIDATES[np.argmax(product >= product.max() * (1 - 1e-9))])
    return np.array(nodes)


def _newton(nodes: Floats, places: Floats) -> Floats:
    factors = np.column_stack([np.ones(len(places)), places[:, None] - nodes[:-1]])
    return np.cumprod(factors, axis=1)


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

    def points(self, indices: Sequence[Index], domain: Domain, anchor: Floats) -> Floats:
        """Return grid points in the box's own units."""
        nodes = {
            j: domain.inputs[j].quantile((axis.nodes + 1) / 2) for j, axis in self.axes.items()
        }
        points = np.tile(anchor, (len(indices), 1))
        for point, index in zip(points, indices, strict=True):
            for variable, node in index:
                point[variable] = nodes[variable][node]
        return points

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


def full_grid(terms: Sequence[Term], nodes: int) -> Iterator[Index]:
    """Yield the far corner of a grid with `nodes` points per axis on each term."""
    return (tuple((j, nodes - 1) for j in term) for term in terms if nodes > 1)


def first_points(grid: SparseGrid, terms: Sequence[Term], room: int) -> list[Index]:
    """Sample every axis, and every component at one point, as far as there is room."""
    axes = [(variable,) for variable in variables_of(terms)]
    affordable = [term for term in terms if 2 ** len(term) <= room]
    lines = (full_grid(axes, degree + 1) for degree in range(2, _FIRST_DEGREE + 1))
    return grid.missing(chain(full_grid(axes, 2), full_grid(affordable, 2), *lines), room)


def next_points(
    grid: SparseGrid, terms: Sequence[Term], noise: float, tolerance: float, room: int
) -> list[Index]:
    """Add neighbours of the points with large weights, largest first, up to twice the grid."""
    sizes, indices = np.abs(grid.weights()), list(grid.rows)
    visible = sizes > _uncertainty(grid, noise)
    matters = visible & (sizes > _WEIGHT_SHARE * tolerance * np.linalg.norm(sizes[visible]))
    neighbours = Neighbours(terms)
    heaviest = (indices[row] for row in largest_first(sizes) if matters[row])
    targets = chain(
        _search(grid, _hidden(grid, terms, visible)),
        chain.from_iterable(map(neighbours.beyond, heaviest)),
    )
    return grid.missing(targets, min(room, max(len(indices), _MIN_ROUND)))


def converges(grid: SparseGrid, sizes: Sequence[int]) -> bool:
    """Say whether the weights fall as they do for a smooth f, given the grid's size by round."""
    if len(sizes) < 3:
        return True
    _, earlier, latest = map(np.linalg.norm, np.split(grid.weights(), sizes[-3:-1]))
    return bool(latest <= earlier * (sizes[-2] / sizes[-1]) ** _SMOOTH_RATE)


def _hidden(grid: SparseGrid, terms: Sequence[Term], visible: Bools) -> list[Term]:
    """Return the terms whose component is 0 at every grid point."""
    seen = {support(index) for index, shows in zip(grid.rows, visible, strict=True) if shows}
    return [term for term in terms if term not in seen]


def _uncertainty(grid: SparseGrid, noise: float) -> Floats:
    """Return the size that round-off, and three standard deviations of noise, give a weight."""
    return np.asarray((3 * noise + FIT_ROUND_OFF * np.abs(grid.values).max()) * grid.gains())


def _search(grid: SparseGrid, terms: Sequence[Term]) -> Iterator[Index]:
    """Yield the next finer full grid on each term, with twice the intervals on each axis."""
    for term in terms:
        sizes = (nodes for nodes in (3, 5, 9, 17) if nodes ** len(term) <= _SEARCHED_POINTS)
        corners = chain.from_iterable(full_grid([term], nodes) for nodes in sizes)
        yield from [corner for corner in corners if corner not in grid.rows][:1]
