"""One stage: ask for the design's points, form the signed sums, and solve for sparse estimates."""

import math
from dataclasses import replace

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Bools, Floats
from spam_explorer.evaluation.store import Method
from spam_explorer.recovery.plan import Plan, StagePlan
from spam_explorer.recovery.recorder import Recorder
from spam_explorer.recovery.stage_design import entropy_of, stage_design
from spam_explorer.recovery.trace import Stage
from spam_explorer.sampling import design
from spam_explorer.sampling.batch import Batch
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solution import Solution
from spam_explorer.solvers.solve import solve_rows

# A batch is bounded in memory, and in solving time, so that the count of queries keeps moving.
# Even sizes use up whole words of random bits, so that every solver meets the same noise.
_BATCH_ANSWERS, _BATCH_COORDINATES = 2**19, 2**21
_BATCH_POINTS = {"exact": 512, "iht": 128, "cvxpy": 2}


def measure(plan: Plan, order: int, is_free: Bools, seed: np.random.SeedSequence) -> Method[Stage]:
    """Run the stage of one order on the free variables; the others rest at the anchor."""
    stage, d = plan.stages[order], plan.domain.d
    free, signs, hashes, by_hash, noise_seed = stage_design(stage, plan.hashing, is_free, seed)
    noise_rng = checks.generator(noise_seed) if plan.noise else None
    grid = design.grid(order, stage.m, stage.skip_zeros)

    recorder = Recorder(stage, free, signs, hashes, grid)
    rows = max(1, min(_BATCH_ANSWERS // (2**order * stage.n), _BATCH_COORDINATES // d))
    size = min(max(1, rows // stage.repeats), _BATCH_POINTS[plan.solver])
    for classes, members, masks, operator in by_hash:
        for start in range(0, len(grid), size):
            units = grid[start : start + size].take(classes, axis=1)
            batch = Batch(plan.domain.around_anchor(units), masks, plan.domain.anchor, noise_rng)
            answers = yield from mean_of_repeats(batch, stage.repeats)
            Y, rounding = recorder.keep_answers(answers)
            recorder.keep_solution(_solve(operator, Y, stage, rounding, plan.solver), members)
    return recorder.stage(entropy_of(seed))


def mean_of_repeats(batch: Batch, repeats: int) -> Method[Floats]:
    """Ask each query of a batch `repeats` times, and return the mean answers."""
    if repeats == 1:
        return (yield batch)
    total = np.zeros((len(batch.base), len(batch.masks)))
    most = max(1, min(_BATCH_ANSWERS // len(batch), _BATCH_COORDINATES // batch.base.size))
    for done in range(0, repeats, most):
        count = min(most, repeats - done)
        answers = yield replace(batch, base=batch.base.repeat(count, axis=0))
        total += answers.reshape(len(total), count, -1).sum(axis=1)
    return total.ravel() / repeats


def _solve(
    operator: Operator, Y: Floats, stage: StagePlan, rounding: float, solver: str
) -> Solution:
    # With nothing but rounding to allow for, (P1) and (P2) both ask for Bz = y.
    nu, norm = stage.nu, stage.norm
    if stage.unit <= rounding:
        nu, norm = rounding * math.sqrt(stage.n), 2
    return solve_rows(operator, Y, nu, norm, solver, max(stage.sparsity, 1))
