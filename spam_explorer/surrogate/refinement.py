"""Choose the grid points to query: a fixed full grid, or more wherever the last ones mattered.

The second is the dimension-adaptive sparse grid of Gerstner and Griebel (2003), cited in `fit`.
A point's weight is what it adds to the interpolant, also called its hierarchical surplus.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from spam_explorer.arrays import Bools, Floats, Term
from spam_explorer.models.terms import variables_of
from spam_explorer.surrogate.grid import SparseGrid
from spam_explorer.surrogate.neighbours import Neighbours
from spam_explorer.surrogate.pilot import FIT_ROUND_OFF
from spam_explorer.surrogate.polynomial import Index, support
from spam_explorer.surrogate.ranking import largest_first

_FIRST_DEGREE = 4  # two odd and two even degrees, so that one chance zero hides nothing
_MIN_ROUND = 200  # a small grid may grow by this much at once, which saves rounds in a study
_WEIGHT_SHARE = 1 / 4  # of the tolerance: 16 weights of this size add up to it, in squares
_SMOOTH_RATE = 1.5  # the error at a kink falls as points^-1.5, and that of a smooth f faster
_SEARCHED_POINTS = 1000
"""How large a full grid may grow in search of a term that has not shown itself."""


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
    """Go beyond each point whose weight matters, the heaviest first; at most double the grid."""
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
    """Return the terms whose own component is 0 at every grid point."""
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
