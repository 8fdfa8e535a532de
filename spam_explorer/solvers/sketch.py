"""Read a whole batch through the few directions that its rows share.

Rows with a common support of k columns lie, noise aside, in a space of k dimensions. One product
of a basis Q of that space with B then does two jobs. The columns of the support lie in the space,
so they are those with the largest |Q'b|. And for a dual vector w = Qa + e, any column has
|b'w| <= |Q'b| |a| + |b| |e|, which proves most rows optimal without a product of their own.
"""

import math

import numpy as np

from spam_explorer.arrays import Floats, Ints
from spam_explorer.solvers.operator import Operator

_MOST_DIRECTIONS = 24


class Sketch:
    """A basis of the rows of Y, and in `core` the columns that lie nearest to its span."""

    def __init__(self, operator: Operator, Y: Floats, nu: float, norm: int) -> None:
        self._basis = basis = _directions(Y, nu, norm)
        self._longest = operator.longest
        overlap = np.zeros(operator.size)
        for block in operator.blocks(len(basis)):
            products = operator.correlate(basis[block].astype(operator.dtype))
            overlap += np.einsum("kj,kj->j", products, products)
        count = min(2 * len(basis) + 2, operator.size)
        self.core: Ints = np.argpartition(overlap, -count)[-count:].copy()
        overlap[self.core] = 0
        self._nearest = math.sqrt(overlap.max()) + (len(basis) + 1) * operator.single_error

    def bound(self, duals: Floats) -> Floats:
        """Bound |b'w| over the columns b outside the core, for each row w."""
        inside = duals @ self._basis.T
        outside = duals - inside @ self._basis
        return np.asarray(
            self._nearest * np.sqrt(np.vecdot(inside, inside))
            + self._longest * np.sqrt(np.vecdot(outside, outside))
        )


def _directions(Y: Floats, nu: float, norm: int) -> Floats:
    """Take the main direction out of the rows, again and again, until all lie within nu of 0."""
    residual, sizes, basis = Y.copy(), np.linalg.norm(Y, norm, axis=1), []
    enough = max(nu, 1e-6 * sizes.max())  # rounding would spoil fainter directions
    for _ in range(_MOST_DIRECTIONS):
        # One step of the power method from the largest row averages the noise out of it.
        direction = (residual @ residual[sizes.argmax()]) @ residual
        direction /= np.linalg.norm(direction)
        basis.append(direction)
        residual -= np.outer(residual @ direction, direction)
        if (sizes := np.linalg.norm(residual, norm, axis=1)).max() <= enough:
            break
    return np.array(basis)
