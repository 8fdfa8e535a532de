"""Normalised iterative hard thresholding (Blumensath and Davies, 2010).

It looks for the best fit with a given number of non-zeros, which is not the convex program. A row
counts as solved when that fit lies within nu.
"""

import numpy as np

from spam_explorer.arrays import Floats, Ints
from spam_explorer.solvers.cancellation import cancellation_point
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solution import Solution, Status

_MAX_STEPS = 300
_MAX_HALVINGS = 30


def solve_iht(operator: Operator, Y: Floats, nu: float, norm: int, sparsity: int) -> Solution:
    """Fit each row of Y with at most `sparsity` columns."""
    parts = []
    for block in operator.blocks(len(Y)):
        y = Y[block]
        support, values = _iterate(operator, y, min(sparsity, operator.size))
        residual = np.linalg.norm(y - _fit(operator, support, values), ord=norm, axis=1)
        fits = residual <= nu + 1e-8 * np.linalg.norm(y, axis=1)
        status = np.where(fits, Status.SOLVED, Status.UNFINISHED)
        parts.append((np.arange(len(Y))[block], Solution.from_supports(support, values, status)))
    return Solution.join(parts, len(Y))


def _iterate(operator: Operator, Y: Floats, k: int) -> tuple[Ints, Floats]:
    support, values = _largest(operator.correlate(Y), k)[0], np.zeros((len(Y), k))
    rows = np.arange(len(Y))
    for _ in range(_MAX_STEPS):
        cancellation_point()
        before = _fit(operator, support[rows], values[rows])
        support[rows], values[rows] = _step(operator, Y[rows] - before, support[rows], values[rows])
        moved = _squares(_fit(operator, support[rows], values[rows]) - before)
        rows = rows[moved > 1e-10 * _squares(Y[rows])]
        if not len(rows):
            break
    # On a settled support the steps only creep towards the least-squares fit, so jump there.
    return support, np.einsum("gn,gnk->gk", Y, np.linalg.pinv(operator.columns(support), 1e-10))


def _step(
    operator: Operator, residual: Floats, support: Ints, values: Floats
) -> tuple[Ints, Floats]:
    """Take the best step along the gradient on the support, halved until the fit is no worse."""
    gradient = operator.correlate(residual)
    along = np.take_along_axis(gradient, support, axis=1)
    length = _squares(along) / np.maximum(_squares(_fit(operator, support, along)), 1e-300)
    current = np.zeros_like(gradient)
    np.put_along_axis(current, support, values, axis=1)
    target = residual + _fit(operator, support, values)
    rows = np.arange(len(residual))
    for _ in range(_MAX_HALVINGS):
        picked, sizes = _largest(
            current[rows] + length[rows, None] * gradient[rows], support.shape[1]
        )
        error = _squares(target[rows] - _fit(operator, picked, sizes))
        better = error <= _squares(residual[rows]) * (1 + 1e-9)
        support[rows[better]], values[rows[better]] = picked[better], sizes[better]
        rows, length = rows[~better], length / 2
        if not len(rows):
            break
    return support, values


def _largest(vectors: Floats, k: int) -> tuple[Ints, Floats]:
    support = np.argpartition(np.abs(vectors), -k, axis=1)[:, -k:].copy()
    return support, np.take_along_axis(vectors, support, axis=1)


def _fit(operator: Operator, support: Ints, values: Floats) -> Floats:
    return np.asarray(np.einsum("gk,gkn->gn", values, operator.columns(support)))


def _squares(vectors: Floats) -> Floats:
    return np.asarray(np.vecdot(vectors, vectors))
