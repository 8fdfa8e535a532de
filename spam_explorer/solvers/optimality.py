"""Check a kernel's answers by duality, on their own columns and then on all the others."""

import math

import numpy as np

from spam_explorer.arrays import Bools, Floats, Ints
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solution import SOLVED, UNFINISHED
from spam_explorer.solvers.working_set import Sketch

TOLERANCE = 1e-6
_FIT_TOLERANCE = 1e-8
_MIN_GROWTH = 16


def certified(
    columns: Floats,
    places: Ints | None,
    Y: Floats,
    nu: Floats,
    norm: int,
    Z: Floats,
    duals: Floats,
    status: Ints,
) -> Bools:
    """Say for each unit row whether its dual vector proves its status, on its columns.

    Those are the rows `places` of `columns`, or all of them.
    """
    if places is None:
        fit, correlations = Z @ columns, duals @ columns.T
    elif len(columns) <= 4 * places.shape[1]:
        spread, taken = np.zeros((len(Z), len(columns))), (np.arange(len(Z))[:, None], places)
        spread[taken] = Z
        fit, correlations = spread @ columns, (duals @ columns.T)[taken]
    else:  # rows share few columns, so go row by row
        fit = np.array([z @ columns[used] for z, used in zip(Z, places, strict=True)])
        correlations = np.array([columns[used] @ w for w, used in zip(duals, places, strict=True)])
    largest, length = np.abs(correlations).max(axis=1, initial=0), row_norms(duals, 2)
    dual_norm = length if norm == 2 else np.abs(duals).max(axis=1)
    bound, size = np.vecdot(Y, duals) - nu * dual_norm, row_norms(Z, 1)
    fits = row_norms(Y - fit, norm) <= nu + _FIT_TOLERANCE
    optimal = size - bound / np.maximum(largest, 1) <= TOLERANCE * size + _FIT_TOLERANCE * dual_norm
    if not status.any():
        return np.asarray(fits & optimal)
    # With B'w = 0 and a positive bound, no z on these columns fits.
    infeasible = (bound > 0) & (largest <= 10 * TOLERANCE * length)
    return np.asarray(np.where(status == SOLVED, fits & optimal, infeasible))


def may_bind(operator: Operator, duals: Floats) -> Bools:
    """Say for each column b whether |b'w| may reach 1 for some row w, judging by float32."""
    largest = np.abs(duals.astype(np.float32) @ operator.in_float32).max(axis=0)
    safe = 1 - TOLERANCE - operator.float32_error * math.sqrt(np.vecdot(duals, duals).max())
    return np.asarray(~(largest < safe))


def row_norms(rows: Floats, norm: int) -> Floats:
    """Return the l1 or l2 norm of each row, without the overhead of `np.linalg.norm`."""
    return np.asarray(np.sqrt(np.vecdot(rows, rows)) if norm == 2 else np.abs(rows).sum(axis=1))


def missing_columns(
    operator: Operator, working_sets: Ints, duals: Floats, status: Ints, sketch: Sketch | None
) -> tuple[Bools, Ints]:
    """Find the rows that a column outside their working set would improve, and such columns.

    A sketch can prove a row optimal without its full product. Its candidates must be in the sets.
    """
    width = working_sets.shape[1]
    count = min(max(_MIN_GROWTH, width // 2), operator.size - width)
    growing = np.zeros(len(working_sets), dtype=bool)
    extra = [np.empty((0, count), dtype=int)]
    if count == 0:
        return growing, extra[0]
    lengths = row_norms(duals, 2)
    limit = np.where(status == SOLVED, 1 + TOLERANCE, 1e-9 * operator.column_norm * lengths)
    cleared = sketch is not None and sketch.bound(duals) <= limit
    unsure = np.flatnonzero(~(cleared | (status == UNFINISHED)))
    for block in operator.blocks(len(unsure)):
        rows = unsure[block]
        correlations = _correlations(operator, working_sets[rows], duals[rows].astype(np.float32))
        largest = correlations.max(axis=1).astype(float)
        close = np.abs(largest - limit[rows]) <= operator.float32_error * lengths[rows]
        if close.any():
            correlations[close] = exact = _correlations(
                operator, working_sets[rows[close]], duals[rows[close]]
            )
            largest[close] = exact.max(axis=1)
        growing[rows] = largest > limit[rows]
        best = np.argpartition(correlations[growing[rows]], -count, axis=1)[:, -count:]
        extra.append(best.copy())  # a view would keep an index of every column alive
    return growing, np.vstack(extra)


def _correlations(operator: Operator, working_sets: Ints, duals: Floats) -> Floats:
    """Return |B'w| for each row, and -1 on the row's own columns."""
    correlations = operator.correlate(duals)
    np.abs(correlations, out=correlations)
    correlations[np.arange(len(correlations))[:, None], working_sets] = -1
    return correlations
