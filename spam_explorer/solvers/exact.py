"""The default solver for (P1) and (P2): a working-set method, also known as column generation.

A compiled kernel solves each row on a few columns, its working set, and returns a dual vector w.
If |B'w| <= 1 on every column, then y'w - nu |w|_* is a lower bound on the objective (weak duality),
and a row counts as solved only when it meets that bound. Otherwise the columns that break the
condition join the working set. All rows start from the same columns, from `working_set.py`.

A small batch on a matrix of signs needs no working set: `screening.py` makes all columns cheap.
"""

import math

import numpy as np

from spam_explorer.arrays import Bools, Floats, Ints
from spam_explorer.solvers import compiled
from spam_explorer.solvers.cancellation import cancellation_point
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.optimality import certified, may_bind, missing_columns
from spam_explorer.solvers.solution import UNFINISHED, Solution
from spam_explorer.solvers.working_set import Sketch, likely_columns

_FEW_COLUMNS = 256  # so few that nothing is gained by leaving some out
_ENTRIES_AT_ONCE = 2**21  # of the rows' own matrices: bounds memory, and the wait for a cancel

MAX_SCREENED = 2**21
"""The largest product of rows, n and N for screening. Larger batches gain more from a sketch."""


def solve_exact(operator: Operator, Y: Floats, nu: float, norm: int, sparsity: int) -> Solution:
    """Minimise |z|_1 such that |y - Bz| <= nu in the given norm, for each row y of Y.

    The expected `sparsity` only chooses the quicker way to the optimum.
    """
    norm = 2 if nu == 0 else norm  # both programs then ask for Bz = y
    lengths = np.sqrt((Y * Y).sum(axis=1))
    unit, radius = Y / lengths[:, None], nu / lengths
    if norm == 2 and _screening_pays(operator, len(Y), sparsity):
        cancellation_point()
        solution = _solve_by_screening(operator, unit, radius)
    else:
        needs_sets = norm == 1 or operator.size > _FEW_COLUMNS
        sketch = Sketch(operator, Y, nu, norm) if needs_sets else None
        solution = _solve_by_working_sets(operator, sketch, unit, radius, norm)
    solution.values[:] *= lengths[solution.rows]
    return solution


def _screening_pays(operator: Operator, rows: int, sparsity: int) -> bool:
    """Say whether to solve (P1) on all columns at once, rather than on working sets."""
    n, size = operator.n, operator.size
    if not (operator.signs_only and compiled.is_ready()) or rows * n * size > MAX_SCREENED:
        return False
    # With few measurements many columns tie, and screening cannot tell them apart. The limits are
    # measured, but for 2 k ln(N / k), near which k-sparse solutions become unique.
    if size <= _FEW_COLUMNS:
        return n >= 25 and size >= 32
    return n >= max(64, 2 * sparsity * math.log(size / sparsity))


def _solve_by_screening(operator: Operator, Y: Floats, nu: Floats) -> Solution:
    """Solve (P1) for unit rows on all columns of a matrix of signs."""
    signs, numbers = operator.in_float32, np.arange(operator.size)
    Z, duals = np.zeros((len(Y), operator.size)), np.zeros(Y.shape)
    status, no_sets = np.empty(len(Y), dtype=np.int8), np.empty((len(Y), 0), dtype=np.int64)
    compiled.screening_kernel(signs)(np.empty((0, 0)), no_sets, Y, nu, Z, duals, status)
    if operator.size > _FEW_COLUMNS and not status.any():
        (numbers,) = may_bind(operator, duals).nonzero()  # an optimal z is 0 on the others
        signs, Z = signs.take(numbers, axis=1), Z.take(numbers, axis=1)
    status[~certified(signs.T.astype(float), None, Y, nu, 2, Z, duals, status)] = UNFINISHED
    rows, places = (Z != 0).nonzero()
    return Solution(rows, numbers[places], Z[rows, places], status)


def _solve_by_working_sets(
    operator: Operator, sketch: Sketch | None, unit: Floats, radius: Floats, norm: int
) -> Solution:
    """Solve the unit rows, growing each one's working set until no column is missing."""
    first_set = sketch.candidates if sketch else np.arange(operator.size)
    waiting: list[tuple[Ints, Ints]] = [
        (np.arange(len(unit)), first_set[None].repeat(len(unit), 0))
    ]
    parts = []
    while waiting:
        rows, working_sets = waiting.pop()
        at_once = max(1, _ENTRIES_AT_ONCE // (operator.n * working_sets.shape[1]))
        if len(rows) > at_once:
            waiting.append((rows[at_once:], working_sets[at_once:]))
            rows, working_sets = rows[:at_once], working_sets[:at_once]
        cancellation_point()
        columns, places = _gather(operator, working_sets)
        Z, duals, status = _run_kernel(columns, places, unit[rows], radius[rows], norm)
        # Later sets are wider, and may lack the sketch's candidates.
        valid_sketch = sketch if working_sets.shape[1] == len(first_set) else None
        growing, extra = missing_columns(operator, working_sets, duals, status, valid_sketch)
        done = ~growing if len(extra) else slice(None)
        parts.append(
            (rows[done], Solution.from_supports(working_sets[done], Z[done], status[done]))
        )
        if not len(extra):
            continue

        rows, working_sets = rows[growing], np.hstack([working_sets[growing], extra])
        dense = _primal_dual_pays(operator, Z[growing])
        if not dense.all():
            waiting.append((rows[~dense], working_sets[~dense]))
        for block in operator.blocks(int(dense.sum()), entries=2**18):
            cancellation_point()
            chosen, count = rows[dense][block], 2 * operator.n
            waiting.append(
                (chosen, likely_columns(operator, unit[chosen], radius[chosen], norm, count))
            )
    return Solution.join(parts, len(unit))


def _primal_dual_pays(operator: Operator, Z: Floats) -> Bools:
    """Find the rows whose next working set should come from `likely_columns`.

    Those have n / 2 non-zeros or more. The set then has 2n columns, so no row goes there twice.
    """
    n = operator.n
    dense = 2 * np.count_nonzero(Z, axis=1) >= n
    # For each row, more rounds cost about n^3, and the guess n N after a fixed cost.
    pays = Z.shape[1] < 2 * n < operator.size <= n * n and int(dense.sum()) * n**3 >= 2_000_000
    return np.asarray(dense & pays)


def _gather(operator: Operator, working_sets: Ints) -> tuple[Floats, Ints]:
    """Return the columns that any working set uses, as rows, and each set's places among them."""
    count, width = working_sets.shape
    if (working_sets == working_sets[0]).all():
        numbers, places = working_sets[0], np.arange(width)[None].repeat(count, axis=0)
    else:
        numbers, places = np.unique(working_sets, return_inverse=True)
    return operator.columns(numbers), places.astype(np.int64, copy=False).reshape(count, width)


def _run_kernel(
    columns: Floats, places: Ints, Y: Floats, nu: Floats, norm: int
) -> tuple[Floats, Floats, Ints]:
    """Solve each unit row on its own columns; return the estimates, dual vectors and status."""

    def attempt(kernel: compiled.Kernel, rows: Bools | slice) -> tuple[Floats, Floats, Ints]:
        sets, y, radius = places[rows], Y[rows], nu[rows]
        Z, duals, status = np.zeros(sets.shape), np.zeros(y.shape), np.empty(len(y), dtype=np.int8)
        kernel(columns, sets, y, radius, Z, duals, status)
        status[~certified(columns, sets, y, radius, norm, Z, duals, status)] = UNFINISHED
        return Z, duals, status

    Z, duals, status = attempt(compiled.kernel(norm), slice(None))
    if norm == 1 and (failed := status == UNFINISHED).any():
        Z[failed], duals[failed], status[failed] = attempt(compiled.fallback_kernel(norm), failed)
    return Z, duals, status
