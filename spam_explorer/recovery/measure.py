"""One stage: ask for the design's points, form the signed sums, and solve for sparse estimates."""

import math

import numpy as np

from spam_explorer.arrays import Bools, Floats, Ints
from spam_explorer.recovery.driver import Method
from spam_explorer.recovery.plan import Plan, StagePlan
from spam_explorer.recovery.trace import Estimates, Stage
from spam_explorer.sampling import design
from spam_explorer.sampling.batch import Batch
from spam_explorer.sampling.hashing import hash_family
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solution import Solution
from spam_explorer.solvers.solve import solve_rows

# A batch is bounded in memory, and in solving time, since a run can only stop between batches.
_BATCH_ENTRIES = 2**21
_BATCH_POINTS = {"exact": 512, "iht": 128, "cvxpy": 1}
_ROUNDING = 16 * np.finfo(float).eps
_FAINTEST = 1e-6  # of the range of f; single precision inside f stays below it


def measure(plan: Plan, order: int, free: Ints, seed: np.random.SeedSequence) -> Method[Stage]:
    """Run the stage of one order on the variables `free`; the others rest at the anchor."""
    stage, d = plan.stages[order], plan.domain.d
    for_signs, for_hashes, for_noise = map(np.random.default_rng, seed.spawn(3))
    signs = design.draw_signs(stage.n, d, for_signs)
    signs = signs if len(free) == d else signs[:, free]
    hashes = np.empty((0, len(free)), dtype=int)
    if len(free) >= order:
        hashes = hash_family(len(free), order, construction=plan.hashing, rng=for_hashes)
    grid = design.grid(order, stage.m, stage.skip_zeros)

    steps = len(hashes) * len(grid)
    values = np.empty((steps, stage.n, 2**order), dtype=np.float32)
    measurements, status = np.empty((steps, stage.n)), np.empty(steps, dtype=np.int8)
    found, round_off, imbalance = [], 0.0, 0.0
    rows = max(1, _BATCH_ENTRIES // max(2**order * stage.n, d))
    size = min(max(1, rows // stage.repeats), _BATCH_POINTS[plan.solver])
    for h, classes in enumerate(hashes):
        masks = np.zeros((stage.n * 2**order, d), dtype=bool)
        masks[:, free] = design.corner_masks(signs, classes, order).reshape(len(masks), -1)
        members = [np.flatnonzero(classes == value) for value in range(order)]
        operator = Operator([signs[:, own].astype(np.float32) for own in members])
        for start in range(0, len(grid), size):
            units = np.zeros((len(grid[start : start + size]), d))
            units[:, free] = grid[start : start + size, classes]
            answers = yield from _ask(plan, units, masks, stage.repeats, rows, for_noise)
            answers = answers.reshape(len(units), stage.n, 2**order)

            own = slice(first := h * len(grid) + start, first + len(units))
            with np.errstate(over="ignore"):
                values[own] = answers
            measurements[own] = design.signed_sums(answers, order)
            low, high = float(answers.min()), float(answers.max())
            rounding = _ROUNDING * 2**order * max(high, -low)
            round_off = max(round_off, 4 * rounding + _FAINTEST * (high - low))
            if order == 1:
                imbalance = max(imbalance, float(answers.sum(axis=2).std(axis=1).max()))

            solution = _solve(operator, measurements[own], stage, rounding, plan.solver)
            status[own] = solution.status
            found.append(_name_columns(solution, first, [free[own] for own in members]))
    estimates = _merge(found, order)
    return Stage(
        stage,
        free,
        signs,
        hashes,
        grid,
        values,
        measurements,
        status,
        estimates,
        round_off=round_off,
        imbalance=imbalance,
    )


def _ask(
    plan: Plan, units: Floats, masks: Bools, repeats: int, rows: int, rng: np.random.Generator
) -> Method[Floats]:
    """Return the mean answer at each point of the unit cube under each mask."""
    base, anchor = plan.domain.around_anchor(units), plan.domain.anchor
    if repeats == 1:
        return (yield Batch(base, masks, anchor, rng))
    total = np.zeros((len(base), len(masks)))
    for done in range(0, repeats, rows):
        count = min(rows, repeats - done)
        answers = yield Batch(base.repeat(count, axis=0), masks, anchor, rng)
        total += answers.reshape(len(base), count, -1).sum(axis=1)
    return total / repeats


def _solve(
    operator: Operator, Y: Floats, stage: StagePlan, rounding: float, solver: str
) -> Solution:
    # With nothing but rounding to allow for, (P1) and (P2) both ask for Bz = y.
    nu, norm = stage.nu, stage.norm
    if stage.unit <= rounding:
        nu, norm = rounding * math.sqrt(stage.n), 2
    return solve_rows(operator, Y, nu, norm, solver, max(stage.sparsity, 1))


def _name_columns(solution: Solution, first_step: int, classes: list[Ints]) -> Estimates:
    """Turn column numbers into tuples, which take one variable from each hash class."""
    by_step = np.argsort(solution.rows, kind="stable")
    columns, ids = np.unique(solution.columns[by_step], return_inverse=True)
    tuples = np.empty((len(columns), len(classes)), dtype=int)
    for place in reversed(range(len(classes)) if len(columns) else []):
        columns, member = np.divmod(columns, len(classes[place]))
        tuples[:, place] = classes[place][member]
    tuples.sort(axis=1)
    return Estimates(first_step + solution.rows[by_step], ids, solution.values[by_step], tuples)


def _merge(found: list[Estimates], order: int) -> Estimates:
    if len(found) == 1:
        return found[0]
    nothing = np.empty(0, dtype=np.int32)
    found = [Estimates(nothing, nothing, np.empty(0), np.empty((0, order), dtype=int)), *found]
    tuples, ids = np.unique(np.vstack([f.tuples for f in found]), axis=0, return_inverse=True)
    starts = np.cumsum([0, *(len(f.tuples) for f in found)])
    return Estimates(
        np.concatenate([f.steps for f in found], dtype=np.int32),
        np.concatenate(
            [ids.ravel()[start + f.ids] for start, f in zip(starts, found, strict=False)],
            dtype=np.int32,
        ),
        np.concatenate([f.values for f in found]),
        tuples,
    )
