"""The default solver for (P1) and (P2): exact on a working set, then proved optimal on all of B.

A kernel solves each row on a few columns and returns a dual vector w. If |B'w| <= 1 on every
column, then y'w - nu |w|_* bounds the objective from below, and a row counts as solved only when
it meets that bound. Otherwise the columns that break the condition join the row's working set.
"""

import numpy as np

from spam_explorer.arrays import Bools, Floats, Ints
from spam_explorer.solvers import compiled
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.optimality import certified, missing_columns
from spam_explorer.solvers.solution import Solution, Status

_PILOTS = 3
_NARROW = 256  # up to this many columns, the homotopy is quicker without a working set
_ROWS_AT_ONCE = 512


def solve_exact(operator: Operator, Y: Floats, nu: float, norm: int) -> Solution:
    """Minimise |z|_1 such that |y - Bz| <= nu in the given norm, for each row y of Y."""
    norm = 2 if nu == 0 else norm  # both programs then ask for Bz = y
    if norm == 2 and operator.size <= _NARROW:
        return _solve_from(np.arange(operator.size), operator, Y, nu, norm)
    # The rows of a batch share most of their support, so the largest ones scout it for the rest.
    by_size = np.argsort(-np.einsum("ij,ij->i", Y, Y), kind="stable")
    pilots, rest = by_size[:_PILOTS], by_size[_PILOTS:]
    scouted = _solve_from(np.empty(0, dtype=int), operator, Y[pilots], nu, norm)
    core = np.unique(scouted.columns)
    parts = [(pilots, scouted)]
    for start in range(0, len(rest), _ROWS_AT_ONCE):
        rows = rest[start : start + _ROWS_AT_ONCE]
        parts.append((rows, _solve_from(core, operator, Y[rows], nu, norm)))
    return Solution.join(parts, len(Y))


def _solve_from(core: Ints, operator: Operator, Y: Floats, nu: float, norm: int) -> Solution:
    """Grow each row's working set from `core` until no column outside it can help."""
    lengths = np.linalg.norm(Y, axis=1)
    rows, members = np.arange(len(Y)), np.tile(core, (len(Y), 1))
    parts = []
    while len(rows):
        unit = Y[rows] / lengths[rows, None]
        Z, duals, status = _solve_on(members, operator, unit, nu / lengths[rows], norm)
        growing, extra = missing_columns(operator, members, duals, status)
        done = ~growing
        values = Z[done] * lengths[rows[done], None]
        parts.append((rows[done], Solution.from_supports(members[done], values, status[done])))
        rows, members = rows[growing], np.hstack([members[growing], extra])
    return Solution.join(parts, len(Y))


def _solve_on(
    members: Ints, operator: Operator, Y: Floats, nu: Floats, norm: int
) -> tuple[Floats, Floats, Ints]:
    """Solve each unit row on its columns `members`; return estimates, dual vectors and status."""
    Z, duals = np.zeros(members.shape), np.zeros(Y.shape)
    status = np.full(len(Y), Status.INFEASIBLE, dtype=np.int8)
    if not members.size:
        return Z, Y, status
    shared = bool((members == members[0]).all())
    if shared:
        numbers, places = members[0], np.tile(np.arange(members.shape[1]), (len(Y), 1))
    else:
        numbers, places = np.unique(members, return_inverse=True)
    pool, places = operator.columns(numbers), places.astype(np.int64).reshape(members.shape)

    def attempt(kernel: compiled.Kernel, rows: Bools | slice) -> None:
        z, w = np.zeros_like(Z[rows]), np.zeros_like(duals[rows])
        ended = np.empty(len(z), dtype=np.int8)
        kernel(pool, places[rows], Y[rows], nu[rows], z, w, ended)
        sound = certified(pool, places[rows], Y[rows], nu[rows], norm, z, w, ended)
        Z[rows], duals[rows], status[rows] = z, w, np.where(sound, ended, Status.UNFINISHED)

    attempt(compiled.kernel(norm), slice(None))
    if norm == 1 and (failed := status == Status.UNFINISHED).any():
        attempt(compiled.stand_in(norm), failed)
    return Z, duals, status
