"""Two ways to choose the working set, the few columns on which the exact solver works.

The first set comes from a low-rank sketch of the batch. Rows with a common support of k columns
lie, noise aside, in a space of k dimensions. Let Q be a basis of that space. The columns b of the
support lie in it, so they are those with the largest |Q'b|. And for a dual vector w = Qa + e, any
column has |b'w| <= |Q'b| |a| + |b| |e|, which proves most rows optimal without a further product.

Each time a working set grows, the exact kernel starts again, which is slow for a solution with
nearly n non-zeros. A few float32 steps of the primal-dual method of Chambolle and Pock (2011) then
give a better set at once. They need not converge, since the exact solver still follows.
"""

import math

import numpy as np

from spam_explorer.arrays import Floats, Ints
from spam_explorer.solvers.operator import Operator

_MAX_DIRECTIONS = 24
_STEPS = 120


class Sketch:
    """A basis of the rows of Y, and in `candidates` the columns that lie nearest to its span."""

    def __init__(self, operator: Operator, Y: Floats, nu: float, norm: int) -> None:
        self._basis = basis = _directions(Y, nu, norm)
        self._column_norm = operator.column_norm
        overlap = np.zeros(operator.size)
        for block in operator.blocks(len(basis)):
            products = operator.correlate(basis[block].astype(operator.dtype))
            overlap += np.einsum("kj,kj->j", products, products)
        count = min(2 * len(basis) + 2, operator.size)
        self.candidates: Ints = np.argpartition(overlap, -count)[-count:].copy()
        overlap[self.candidates] = 0
        self._nearest = math.sqrt(overlap.max()) + (len(basis) + 1) * operator.float32_error

    def bound(self, duals: Floats) -> Floats:
        """Bound |b'w| over the columns b that are not candidates, for each row w."""
        inside = duals @ self._basis.T
        outside = duals - inside @ self._basis
        return np.asarray(
            self._nearest * np.sqrt(np.vecdot(inside, inside))
            + self._column_norm * np.sqrt(np.vecdot(outside, outside))
        )


def _directions(Y: Floats, nu: float, norm: int) -> Floats:
    """Find a basis by deflation: remove the main direction until all rows lie within nu of 0."""
    residual, sizes, basis = Y.copy(), np.linalg.norm(Y, norm, axis=1), []
    enough = max(nu, 1e-6 * sizes.max())  # rounding would spoil fainter directions
    for _ in range(_MAX_DIRECTIONS):
        # One step of the power method from the largest row averages the noise out of it.
        direction = (residual @ residual[sizes.argmax()]) @ residual
        direction /= np.linalg.norm(direction)
        basis.append(direction)
        residual -= np.outer(residual @ direction, direction)
        if (sizes := np.linalg.norm(residual, norm, axis=1)).max() <= enough:
            break
    return np.array(basis)


def likely_columns(operator: Operator, Y: Floats, nu: Floats, norm: int, count: int) -> Ints:
    """Return `count` columns for each unit row of Y."""
    Y, radius = Y.astype(np.float32), nu.astype(np.float32)[:, None]
    balance = 1.5 / operator.n**0.5  # about |z| / |w| at the solution
    primal_step, dual_step = (
        balance / operator.spectral_norm,
        1 / (balance * operator.spectral_norm),
    )
    Z, duals, fit = np.zeros((len(Y), operator.size), np.float32), 0 * Y, 0 * Y
    for _ in range(_STEPS):
        pushed = operator.correlate(primal_step * duals)
        pushed += Z
        np.subtract(pushed, np.clip(pushed, -primal_step, primal_step, out=Z), out=Z)
        before, fit = fit, operator.combine(Z)
        duals = _beyond_ball(duals + dual_step * (Y - 2 * fit + before), dual_step * radius, norm)
    return np.argpartition(np.abs(pushed), -count, axis=1)[:, -count:].copy()


def _beyond_ball(vectors: Floats, radius: Floats, norm: int) -> Floats:
    """Subtract from each row its projection on the ball of the given radius."""
    if norm == 2:
        length = np.linalg.norm(vectors, axis=1, keepdims=True)
        return np.asarray(vectors * (np.maximum(length - radius, 0) / (length + 1e-30)))
    sums = np.sort(np.abs(vectors), axis=1)[:, ::-1].cumsum(axis=1)
    counts = np.arange(1, vectors.shape[1] + 1, dtype=vectors.dtype)
    level = ((sums - radius) / counts).max(axis=1, keepdims=True, initial=0)
    return np.asarray(np.clip(vectors, -level, level))
