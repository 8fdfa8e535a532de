"""Sets of terms, and the anchored ANOVA decomposition that they index."""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats, Term
from spam_explorer.models.domain import Domain


def as_term(variables: object, d: float = np.inf) -> Term:
    """Sort a user's variables into a term, checking that they are distinct and below `d`."""
    if not isinstance(variables, Iterable) or isinstance(variables, str):
        raise ValueError(f"A term is {checks.shown(variables)}: give a tuple such as (0, 3).")
    label = f"A variable of the term {checks.shown(variables)}"
    term = tuple(sorted(checks.whole(label, variable, 0, d - 1) for variable in variables))
    if not term or len(set(term)) < len(term):
        raise ValueError(f"A term is {term}: give one or more distinct variables.")
    return term


def as_terms(terms: object, domain: Domain) -> list[Term]:
    """Check a user's collection of terms, whose variables may be numbers or names."""
    if not isinstance(terms, Iterable) or isinstance(terms, str):
        raise ValueError(
            f"terms is {checks.shown(terms)}: give tuples of variables, such as result.terms."
        )

    def numbered(term: object) -> object:
        if not isinstance(term, tuple | list | set | frozenset):
            return term
        return tuple(
            domain.number(variable) if isinstance(variable, str) else variable for variable in term
        )

    return [as_term(numbered(term), domain.d) for term in terms]


def in_order(terms: Iterable[Term]) -> list[Term]:
    """Sort terms by order, then by their variables."""
    return sorted(terms, key=lambda term: (len(term), term))


def subsets(term: Term) -> Iterator[Term]:
    """Yield every subset of a term, from the empty one to the term itself."""
    for size in range(len(term) + 1):
        yield from combinations(term, size)


def maximal(terms: Iterable[Term]) -> frozenset[Term]:
    """Keep the terms that lie inside no other."""
    sets = {term: frozenset(term) for term in terms}
    larger = [variables for variables in sets.values() if len(variables) > 1 or () in sets]
    return frozenset(
        term for term, variables in sets.items() if not any(map(variables.__lt__, larger))
    )


def variables_of(terms: Iterable[Term]) -> Term:
    """Return the variables that occur in any of the terms."""
    return tuple(sorted({variable for term in terms for variable in term}))


def anchored_part(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    """Evaluate the part of `function` that vanishes whenever an argument is 0.

    That is the sum over subsets V of its arguments U of (-1)^(|U| - |V|) f(x on V, 0 elsewhere).
    """
    order = points.shape[1]
    total = np.zeros(len(points))
    for kept in subsets(tuple(range(order))):
        total += (-1) ** (order - len(kept)) * function(points * np.isin(range(order), kept))
    return total
