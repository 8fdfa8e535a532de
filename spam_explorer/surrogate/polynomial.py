"""The expansion that `fit` makes, in Legendre polynomials of variables that are mapped to [-1, 1].

Its basis grows with the fit, so products are named by their degrees until they are evaluated.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TypeAlias

import numpy as np

from spam_explorer.arrays import Floats, Ints, Term
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Uniform
from spam_explorer.models.terms import in_order
from spam_explorer.surrogate.basis import Basis, InputBasis
from spam_explorer.surrogate.chaos import Expansion, sum_by_term

Index: TypeAlias = tuple[tuple[int, int], ...]
"""Sorted pairs (variable, k) with k > 0: the degrees of a product, or the nodes of a grid point."""

MAX_NODES = 129
"""Degree 128 resolves about 1% of a range. The surrogate's file allows no higher one."""

_LEGENDRE = InputBasis.of(Uniform(-1.0, 1.0))


def support(index: Index) -> Term:
    """Return the variables of an index."""
    return tuple(variable for variable, _ in index)


def with_degree(index: Index, variable: int, degree: int) -> Index:
    """Return an index with one entry changed."""
    others = [pair for pair in index if pair[0] != variable]
    return tuple(sorted([*others, (variable, degree)]) if degree else others)


def to_units(domain: Domain, variables: Sequence[int], points: Floats) -> Floats:
    """Map points that hold only `variables` from the box's own units onto [-1, 1].

    The result is uniform there, whatever the inputs' distributions.
    """
    if domain.given_inputs is None:
        low, high = domain.low[list(variables)], domain.high[list(variables)]
        return np.asarray(2 * (points - low) / (high - low) - 1)
    units = np.empty(np.shape(points))
    for k, j in enumerate(variables):
        units[..., k] = 2 * domain.inputs[j].fraction(points[..., k]) - 1
    return units


def legendre_products(indices: Sequence[Index]) -> tuple[Term, Basis, Ints]:
    """Return the variables of some indices, a basis of just those, and the indices as products."""
    degrees = dict(sorted(set(chain.from_iterable(indices))))  # the highest of each variable
    basis = Basis([replace(_LEGENDRE, max_degree=degree) for degree in degrees.values()])
    before = dict(zip(degrees, np.cumsum([0, *degrees.values()]).tolist(), strict=False))
    order = max(1, *map(len, indices))
    rows = [
        [before[j] + k for j, k in index[::-1]] + [0] * (order - len(index)) for index in indices
    ]
    return tuple(degrees), basis, np.array(rows)


@dataclass(frozen=True, eq=False)
class Polynomial:
    """An expansion in some `variables`, with the index of each product. The first is the mean."""

    variables: Term
    indices: Sequence[Index]
    expansion: Expansion

    @classmethod
    def of(cls, indices: Iterable[Index], coefficients: Floats, offset: float) -> "Polynomial":
        """Leave out the coefficients that are 0, and add `offset` to the mean."""
        given = dict(zip(indices, coefficients.tolist(), strict=True))
        mean = offset + given.pop((), 0.0)
        kept = [index for index, coefficient in given.items() if coefficient]
        variables, basis, products = legendre_products([(), *kept])
        row = np.array([[mean, *(given[index] for index in kept)]])
        return cls(variables, [(), *kept], Expansion(basis, products, row))

    @property
    def coefficients(self) -> Floats:
        """The coefficient of each index."""
        return np.asarray(self.expansion.coefficients[0])

    @cached_property
    def variances(self) -> dict[Term, float]:
        """The variance that comes from each set of variables."""
        factors = 1 + self.expansion.basis.variable[self.expansion.products]
        firsts, sums = sum_by_term(factors, self.coefficients**2)
        found = dict(zip((support(self.indices[k]) for k in firsts), sums.tolist(), strict=True))
        return {term: found[term] for term in in_order(found) if term}

    def __call__(self, units: Floats) -> Floats:
        """Evaluate at points (q, len(variables)) on [-1, 1]."""
        return np.asarray(self.expansion(units)[0])

    def predict(self, domain: Domain, points: Floats) -> Floats:
        """Evaluate at points (q, d) in the box's own units."""
        return self(to_units(domain, self.variables, points[:, self.variables]))

    def anchored(self, term: Term, units: Floats, anchor: Floats) -> Floats:
        """Evaluate the anchored component on `term` at points (q, order); `anchor` is (d,).

        On a product that holds all of the term, inclusion and exclusion turn the term's factors
        P(x) into P(x) - P(anchor), and the other factors into P(anchor). Other products cancel.
        """
        basis, products = self.expansion.basis, self.expansion.products
        columns = np.flatnonzero(np.isin(self.variables, term))
        moves = np.isin(basis.variable, columns)
        holds_term = moves[products].sum(axis=1) == len(term)
        if not holds_term.any():
            return np.zeros(len(units))
        products, at_anchor = products[holds_term], basis.table(anchor[None, self.variables])[:, 0]
        weights = self.coefficients[holds_term] * np.where(moves, 1, at_anchor)[products].prod(
            axis=1
        )
        term_basis = Basis([basis.parts[column] for column in columns.tolist()])
        term_products = np.cumsum(moves)[products[moves[products]]].reshape(-1, len(term))
        shifts = np.r_[0, at_anchor[moves]][:, None]
        component = Expansion(term_basis, term_products, weights[None])
        return np.asarray(component.evaluate(units, lambda x: term_basis.table(x) - shifts)[0])


class Neighbours:
    """Finds the indices by which a sparse grid or a regression can grow, within the terms."""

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
        degrees = dict(index)
        holding = (term for term in self._holding[index[0][0]] if degrees.keys() <= term)
        for variable in sorted(frozenset[int]().union(*holding)):
            degree = degrees.get(variable, 0)
            # At least two steps, since even and odd functions skip every other degree.
            # A third more at high degrees, so that few rounds reach them.
            yield variable, degree, min(degree + 2 + degree // 3, MAX_NODES - 1)
