"""A low-rank sketch of a batch, which chooses a first working set and screens the other columns.

Rows with a common support of k columns lie, noise aside, in a space of k dimensions. Let Q be a
basis of that space. The one product Q'B then does two jobs. The columns b of the support lie in the
space, so they are those with the largest |Q'b|. And for a dual vector w = Qa + e, any column has
|b'w| <= |Q'b| |a| + |b| |e|, which proves most rows optimal without a product of their own.
"""

import math

import numpy as np

from spam_explorer.arrays import Floats, Ints
from spam_explorer.solvers.operator import Operator

_MAX_DIRECTIONS = 24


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
