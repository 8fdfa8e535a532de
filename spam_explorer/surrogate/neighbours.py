"""Find the indices by which a sparse grid or a regression can grow."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from spam_explorer.arrays import Term
from spam_explorer.surrogate.axis import MAX_NODES
from spam_explorer.surrogate.polynomial import Index, with_degree


class Neighbours:
    """Finds the indices near a given one, within the subspaces of the terms."""

    def __init__(self, terms: Iterable[Term]) -> None:
        self._holding: dict[int, list[frozenset[int]]] = defaultdict(list)
        for term in terms:
            for variable in term:
                self._holding[variable].append(frozenset(term))

    def beyond(self, index: Index) -> Iterator[Index]:
        """Yield the index a stride further along each variable."""
        for variable, _, far in self._strides(index):
            yield with_degree(index, variable, far)

    def around(self, index: Index) -> Iterator[Index]:
        """Yield the indices from two steps back to a stride further, along each variable."""
        for variable, degree, far in self._strides(index):
            for step in range(max(degree - 2, 0), far + 1):
                yield with_degree(index, variable, step)

    def _strides(self, index: Index) -> Iterator[tuple[int, int, int]]:
        own = dict(index)
        holding = (term for term in self._holding[index[0][0]] if own.keys() <= term)
        for variable in sorted(frozenset[int]().union(*holding)):
            degree = own.get(variable, 0)
            # At least two steps, since even and odd functions skip every other degree.
            # A third more at high degrees, so that few rounds reach them.
            yield variable, degree, min(degree + 2 + degree // 3, MAX_NODES - 1)
