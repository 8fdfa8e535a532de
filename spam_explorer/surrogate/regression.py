"""Smoothing: least squares on those products of polynomials that stand out from the residual."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from spam_explorer.arrays import Floats
from spam_explorer.surrogate.axis import legendre
from spam_explorer.surrogate.grid import Neighbours
from spam_explorer.surrogate.polynomial import Index, Polynomial

_MOST_CANDIDATES, _MOST_KEPT = 1500, 1000
_PASSES = 4
_CHUNK_ROWS = 1000
_RESOLUTION = 1e-12
"""Sums of squares below this share of the total are round-off in the normal equations."""


@dataclass(frozen=True, eq=False)
class Smooth:
    """A fit, the products in it from the largest down, and the size of its residuals."""

    polynomial: Polynomial
    indices: list[Index]
    residual: float


def smooth(
    units: Mapping[int, Floats], values: Floats, start: Iterable[Index], neighbours: Neighbours
) -> Smooth:
    """Fit values (q,) at points given by variable. Try `start`, then what lies beyond the kept."""
    offset = float(np.median(values))
    centred = values - offset
    start, kept = list(start), list[Index]()
    tried: set[Index] = set()
    for _ in range(_PASSES):
        further = chain.from_iterable(neighbours.beyond(index, every=True) for index in kept)
        candidates = list(
            islice(dict.fromkeys(chain([()], kept, further, start)), _MOST_CANDIDATES)
        )
        if tried.issuperset(candidates):
            break
        tried.update(candidates)
        gram, moments = _normal_equations(units, centred, candidates)
        chosen, residual = _select(gram, moments, float(centred @ centred), len(values))
        coefficients = np.linalg.solve(gram[np.ix_(chosen, chosen)], moments[chosen])
        indices = [candidates[column] for column in chosen]
        kept = [indices[k] for k in np.argsort(-np.abs(coefficients), kind="stable") if indices[k]]
    return Smooth(Polynomial.of(indices, coefficients, offset), kept, residual)


def _normal_equations(
    units: Mapping[int, Floats], values: Floats, indices: Sequence[Index]
) -> tuple[Floats, Floats]:
    degrees = dict(sorted(set(chain.from_iterable(indices))))  # the highest of each variable
    gram, moments = np.zeros((len(indices), len(indices))), np.zeros(len(indices))
    for first in range(0, len(values), _CHUNK_ROWS):
        rows = slice(first, first + _CHUNK_ROWS)
        tables = {j: legendre(units[j][rows], degree).T for j, degree in degrees.items()}
        design = np.ones((len(indices), len(values[rows])))
        for product, index in zip(design, indices, strict=True):
            for variable, degree in index:
                product *= tables[variable][degree]
        gram += design @ design.T
        moments += design @ values[rows]
    return gram, moments


def _select(gram: Floats, moments: Floats, total: float, count: int) -> tuple[list[int], float]:
    """Choose columns one by one, as a pivoted Cholesky factorisation, and stop at the best size."""
    most = min(len(gram), _MOST_KEPT, max(count // 2, 1))
    factor = np.zeros((most, len(gram)))
    lengths, overlaps = gram.diagonal().copy(), moments.copy()
    chosen, left = [], [total]
    for step in range(most):
        usable = lengths > FLOOR * count
        gains = np.divide(overlaps**2, lengths, out=np.zeros(len(gram)), where=usable)
        best = int(np.argmax(gains)) if step else 0
        if step and gains[best] <= _RESOLUTION * total:
            break
        factor[step] = (gram[best] - factor[:step, best] @ factor[:step]) / np.sqrt(lengths[best])
        overlaps -= factor[step] * overlaps[best] / np.sqrt(lengths[best])
        lengths -= factor[step] ** 2
        chosen.append(best)
        left.append(max(left[-1] - gains[best], _RESOLUTION * total))
    sizes = np.arange(1, len(chosen) + 1)
    variances = np.array(left[1:]) / np.maximum(count - sizes, 1)
    # The best of P useless columns gains about 2 ln P variances, and a fair one pays 1.
    price = PRICE * np.log(len(gram) + 1)
    size = 1 + int(np.argmin(variances * np.exp(price * sizes / np.maximum(count - sizes, 1))))
    return chosen[:size], float(np.sqrt(variances[size - 1]))


PRICE = 1.0
FLOOR = 0.05
