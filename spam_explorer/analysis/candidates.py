"""The products of basis functions that a fit should try next.

Two kinds are proposed: neighbours of the largest products, which the prior favours, and products
that correlate with the residuals, which find interactions that have no main effects.
"""

from itertools import combinations

import numpy as np

from spam_explorer.arrays import Bools, Floats, Ints
from spam_explorer.surrogate.basis import Basis, distinct, multiply

MAX_ORDER = 6

# These keep the candidates to a few thousand, which cost about as much as one step of the fit.
_PARENTS, _PARTNERS = 60, 40
_SCREENED_FUNCTIONS, _STEMS, _MAX_STEMS, _MATCHES = 700, 200, 1500, 300
_SUSPECTS, _PAIRED_SUSPECTS, _SUSPECT_FUNCTIONS = 8, 45, 48
_MIN_MATCH = 3.5  # standard errors; weaker matches are mostly chance, and would bias the prior
_EXTENDED = 600


def main_effects(basis: Basis, max_degree: float = np.inf) -> Ints:
    """Return the constant, and then every function of a single input."""
    return _padded(np.flatnonzero(basis.degree <= max_degree)[:, None])


def candidates(
    basis: Basis, table: Floats, products: Ints, shares: Floats, residuals: Floats
) -> Ints:
    """Return products that are not yet in a fit, whose `products` explain these `shares`."""
    parents = products[np.argsort(-shares, kind="stable")[:_PARENTS]]
    sizes = np.bincount(products.ravel(), np.repeat(shares, MAX_ORDER), len(basis.degree))
    partners = 1 + np.argsort(-sizes[1:], kind="stable")[:_PARTNERS]
    ranks = _suspicion(basis, table, residuals, basis.by_input(products, shares))
    functions = 1 + np.argsort(ranks[basis.variable[1:]] ** 0.7 * basis.degree[1:], kind="stable")
    screened = functions[: max(_SCREENED_FUNCTIONS, 2 * len(ranks))]
    suspects = functions[basis.degree[functions] == 1]
    shortened = (parents * (np.arange(MAX_ORDER) != k) for k in range(MAX_ORDER))
    searches = [
        (_padded(screened[: max(_STEMS, 2 * len(ranks)), None][:_MAX_STEMS]), screened),
        (_subsets(functions[:_SUSPECT_FUNCTIONS], 2), functions[:_STEMS]),
        (np.vstack([parents, *shortened]), screened),
    ]
    proposed = [
        main_effects(basis),
        *(_subsets(suspects[:_SUSPECTS], order) for order in range(3, MAX_ORDER + 1)),
        _subsets(suspects[:_PAIRED_SUSPECTS], 2),
        *_neighbours(basis, parents, partners),
        *(_matches(basis, table, *search, residuals) for search in searches),
    ]
    both = np.vstack([products, _valid(basis, np.vstack(proposed))])
    firsts = distinct(both)[0]
    return both[firsts[firsts >= len(products)]]


def extensions(basis: Basis, products: Ints, shares: Floats) -> Ints:
    """Return the products that a function of an expansion is likely to need, the constant first.

    These are its own, the main effects of its inputs, and its largest ones multiplied together.
    """
    used = np.isin(basis.variable, basis.variable[products])
    grown, sizes = products[1:], shares[1:] / max(shares[1:].sum(), 1e-300)
    singles = np.flatnonzero(grown[:, 1] == 0)
    singles = singles[np.argsort(-sizes[singles])[:_PARENTS]]
    partners, weights = grown[singles, 0], sizes[singles]
    parts = [_padded(np.flatnonzero(used)[:, None]), products]
    for order in range(2, 5):
        parents = np.argsort(-sizes * (grown[:, -1] == 0))[
            : min(_EXTENDED, (grown[:, -1] == 0).sum())
        ]
        longer = np.repeat(grown[parents], len(partners), axis=0)
        longer[:, -1] = np.tile(partners, len(parents))
        sizes = np.outer(sizes[parents], weights).ravel()
        longer, is_valid = _sorted(basis, longer)
        firsts = np.flatnonzero(is_valid)[distinct(longer[is_valid])[0]]
        best = firsts[np.argsort(-sizes[firsts])[: 2 * _EXTENDED // order]]
        grown, sizes = longer[best], sizes[best]
        parts.append(grown)
    stacked = np.vstack(parts)
    return stacked[distinct(stacked)[0]]


def _suspicion(basis: Basis, table: Floats, residuals: Floats, sizes: Floats) -> Floats:
    """Rank the inputs, from 1, by how likely they are to be part of a missing interaction.

    Such an input has a large share of the fit already, or the residuals' size varies along it.
    """
    count, inputs = len(basis.parts), basis.variable[1:]
    magnitudes = np.sqrt(abs(residuals))
    magnitudes -= magnitudes.mean()
    squares = (table[1:] @ magnitudes) ** 2 / (float(magnitudes @ magnitudes) or 1)
    weights = basis.degree[1:] ** -0.5
    norms = np.sqrt(2 * np.bincount(inputs, weights**2, count)) + 1e-9
    deviations = np.bincount(inputs, weights * (squares - 1), count) / norms
    effects = sizes * len(residuals) / (float(residuals.var()) or 1)
    return 1.0 + np.argsort(np.argsort(-deviations - np.minimum(np.sqrt(effects) / 2, 4)))


def _neighbours(basis: Basis, parents: Ints, partners: Ints) -> list[Ints]:
    """Vary products: by one more input, or by a neighbouring function of an input."""
    roomy = parents[parents[:, -1] == 0]
    longer = np.repeat(roomy, len(partners), axis=0)
    longer[:, -1] = np.tile(partners, len(roomy))
    near = [longer]
    for place in range(MAX_ORDER):
        for step in -1, 1, 2:
            moved = parents.copy()
            moved[:, place] = np.clip(parents[:, place] + step, 0, len(basis.degree) - 1)
            near.append(moved[basis.variable[moved[:, place]] == basis.variable[parents[:, place]]])
    return near


def _matches(basis: Basis, table: Floats, stems: Ints, functions: Ints, residuals: Floats) -> Ints:
    """Find the products of a stem and one more function that best match the residuals."""
    stems = _valid(basis, stems)
    stems = stems[distinct(stems)[0]]
    stems = stems[stems[:, -1] == 0]
    weighted = (multiply(table, stems) * residuals).astype(np.float32)
    # The standard error is a stem's own, as residuals are often largest where a stem is.
    weighted /= np.linalg.norm(weighted, axis=1, keepdims=True) + 1e-30
    scores = abs(weighted @ table[functions].astype(np.float32).T).ravel()
    best = np.flatnonzero(scores > _MIN_MATCH)
    rows, columns = np.divmod(best[np.argsort(-scores[best])[:_MATCHES]], len(functions))
    return np.column_stack([stems[rows, :-1], functions[columns]])


def _valid(basis: Basis, products: Ints) -> Ints:
    products, is_valid = _sorted(basis, products)
    return products[is_valid]


def _sorted(basis: Basis, products: Ints) -> tuple[Ints, Bools]:
    """Sort each product's functions, and say which products have no two of one input."""
    products = -np.sort(-products, axis=1)
    inputs = basis.variable[products]
    return products, ~((inputs[:, 1:] == inputs[:, :-1]) & (products[:, 1:] > 0)).any(1)


def _subsets(functions: Ints, order: int) -> Ints:
    return _padded(np.array(list(combinations(functions, order)), int).reshape(-1, order))


def _padded(products: Ints) -> Ints:
    return np.pad(products, ((0, 0), (0, MAX_ORDER - products.shape[1])))
