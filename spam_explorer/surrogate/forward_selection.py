"""Choose the products of `fit`'s expansion by forward selection.

Products of Legendre polynomials are added one at a time, by orthogonal least squares, and an
information criterion sets their number. The choice does not depend on the processor, so a study
asks for the same points on every machine.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from spam_explorer.arrays import Floats
from spam_explorer.surrogate.polynomial import Index, Neighbours, Polynomial, legendre_products
from spam_explorer.surrogate.regression import NormalEquations, gram_and_moments
from spam_explorer.surrogate.samples import first_largest, largest_first

_MAX_CANDIDATES, _MAX_KEPT = 1500, 1000  # a pass costs their square; these keep it to a second
_FIRST_SPARE = 300  # the simplest products are candidates always, however many neighbours there are
_PATIENCE = 40  # steps without a better score; products of equal size may help only together
_PASSES = 4  # each reaches a third higher in degree, and later rounds go on from the last
_MIN_PROGRESS = 0.95  # another pass is worth its time if the last cut the residual by 5%
_MIN_LENGTH = 0.02
"""On uniform points a column has mean square 1. If less than this is left beside the chosen
columns, the points do not determine its coefficient: noise in it would grow sevenfold."""
_RESOLUTION = 1e-12
"""Sums of squares below this share of the total are round-off in the normal equations."""


class NoValues(ValueError):
    """f failed at every point."""


@dataclass(frozen=True, eq=False)
class Selection:
    """A fit, and its products other than the constant, from the largest down."""

    polynomial: Polynomial
    indices: list[Index]


def select_products(
    units: Mapping[int, Floats],
    values: Floats,
    neighbours: Neighbours,
    spare: Iterable[Index],
    kept: Sequence[Index] = (),
) -> Selection:
    """Fit values (q,) at points whose coordinates are given by variable.

    Each pass chooses among the products `kept` so far, their neighbours and the `spare` ones.
    """
    if not len(values):
        raise NoValues("f gave no finite value at any point: mend it, and fit again.")
    offset = float(np.median(values))
    centred = values - offset
    spare = sorted(spare, key=lambda index: math.prod(degree + 1 for _, degree in index))
    residual = math.inf
    for _ in range(_PASSES):
        near = chain.from_iterable(map(neighbours.around, kept))
        pool = dict.fromkeys(chain([()], kept, spare[:_FIRST_SPARE], near, spare))
        candidates, before = list(islice(pool, _MAX_CANDIDATES)), residual
        variables, basis, products = legendre_products(candidates)
        points = np.array([units[j] for j in variables]).reshape(len(variables), len(values)).T
        gram, moments = gram_and_moments(basis, products, points, centred)
        chosen, residual = _select(gram, moments, float(centred @ centred), len(values))
        coefficients = NormalEquations(gram[np.ix_(chosen, chosen)]).solve(moments[chosen])
        indices = [candidates[column] for column in chosen]
        kept = [indices[k] for k in largest_first(np.abs(coefficients)) if indices[k]]
        if residual >= _MIN_PROGRESS * before:
            break
    return Selection(Polynomial.of(indices, coefficients, offset), list(kept))


def _select(gram: Floats, moments: Floats, total: float, count: int) -> tuple[list[int], float]:
    """Add the column that lowers the residual most, and so on; keep the best number of them.

    This is a Cholesky factorisation of `gram`, pivoted on the gain. Column 0, the constant, comes
    first. Returns the columns and the standard deviation of the residual.
    """
    max_steps = min(len(gram), _MAX_KEPT, max(count // 2, 1))  # two points or more for each
    factor = np.zeros((max_steps, len(gram)))
    lengths, overlaps = gram.diagonal().copy(), moments.copy()
    chosen: list[int] = []
    left, best = total, (math.inf, 1, 0.0)
    for step in range(max_steps):
        usable = lengths > _MIN_LENGTH * count
        gains = np.divide(overlaps**2, lengths, out=np.zeros(len(gram)), where=usable)
        column = first_largest(gains) if step else 0
        if step and (gains[column] <= _RESOLUTION * total or step > best[1] + _PATIENCE):
            break
        length = np.sqrt(lengths[column])
        factor[step] = (gram[column] - factor[:step, column] @ factor[:step]) / length
        overlaps -= factor[step] * overlaps[column] / length
        lengths -= factor[step] ** 2
        chosen.append(column)
        left = max(left - gains[column], _RESOLUTION * total)
        freedom = max(count - len(chosen), 1)
        # The best of many useless columns gains a few variances, so each must gain more.
        score = left / freedom * (len(gram) + 1) ** (len(chosen) / freedom)
        best = min(best, (score, len(chosen), math.sqrt(left / freedom)))
    return chosen[: best[1]], best[2]
