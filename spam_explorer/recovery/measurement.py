"""One stage: draw its design, query f, form the signed sums, solve, keep the trace."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Bools, Floats, Ints, Term
from spam_explorer.evaluation.store import Method
from spam_explorer.recovery.plan import Plan, StagePlan
from spam_explorer.recovery.trace import Estimates, Stage
from spam_explorer.sampling import design
from spam_explorer.sampling.batch import Batch
from spam_explorer.sampling.hashing import Hashing, draw_family
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solution import Solution
from spam_explorer.solvers.solve import Solver, solve_by_function, solve_rows

# A batch is bounded in memory, and in solving time, so that the count of queries keeps moving.
# Even sizes use up whole words of random bits, so that every solver meets the same noise.
_BATCH_ANSWERS, _BATCH_COORDINATES = 2**19, 2**21
_BATCH_POINTS = {"exact": 512, "iht": 128, "cvxpy": 2, "function": 128}
_SMALL = 2**16  # entries in all masks of a design; one of this size takes about 0.3 MB
_ROUNDING = 16 * np.finfo(float).eps  # the relative error of a value after a short calculation
_RESOLUTION = 1e-6  # of the range of f; single precision inside f stays below it


def measure(plan: Plan, order: int, is_free: Bools, seed: np.random.SeedSequence) -> Method[Stage]:
    """Run the stage of one order on the free variables; the others rest at the anchor."""
    stage, d = plan.stages[order], plan.domain.d
    free, signs, hashes, by_hash, noise_seed = stage_design(stage, plan.hashing, is_free, seed)
    noise_rng = checks.generator(noise_seed) if plan.noise else None
    grid = design.grid(order, stage.m, stage.skip_zeros)

    recorder = Recorder(stage, free, signs, hashes, grid)
    rows = max(1, min(_BATCH_ANSWERS // (2**order * stage.n), _BATCH_COORDINATES // d))
    solver = plan.solver if isinstance(plan.solver, str) else "function"
    size = min(max(1, rows // stage.repeats), _BATCH_POINTS[solver])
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
    operator: Operator, Y: Floats, stage: StagePlan, rounding: float, solver: Solver
) -> Solution:
    # With nothing but rounding to allow for, (P1) and (P2) both ask for Bz = y.
    nu, norm = stage.nu, stage.norm
    if stage.unit <= rounding:
        nu, norm = rounding * math.sqrt(stage.n), 2
    if isinstance(solver, str):
        return solve_rows(operator, Y, nu, norm, solver, max(stage.sparsity, 1))
    l2_bound = nu / math.sqrt(stage.n) if norm == 1 else nu
    return solve_by_function(operator, Y, l2_bound, solver, max(stage.sparsity, 1))


def exact_estimate(stage: Stage, step: int, term: Term) -> float:
    """Solve one step of a finished stage with the exact solver, and return a term's estimate."""
    classes, places = stage.hashes[step // len(stage.grid)], stage.places(term)
    members = [np.flatnonzero(classes == value) for value in range(stage.order)]
    operator = Operator(factors_of(stage.signs, members), signs_only=True)
    rounding = _ROUNDING * 2**stage.order * float(np.abs(stage.values[step]).max())
    solution = _solve(operator, stage.measurements[[step]], stage.plan, rounding, "exact")
    picks = np.unravel_index(solution.columns, [len(group) for group in members])
    tuples = np.sort([group[pick] for group, pick in zip(members, picks, strict=True)], axis=0).T
    return float(solution.values[(tuples == places).all(axis=1)].sum())


class HashDesign(NamedTuple):
    """What one hash function determines."""

    classes: Ints  # of every variable, with 0 for a frozen one
    members: Sequence[Ints]  # of each class, as places among the free variables
    masks: Bools
    operator: Operator


class StageDesign(NamedTuple):
    """The part of a stage that depends on its seed, but not on the function or the grid."""

    free: Ints
    signs: Ints
    hashes: Ints
    by_hash: Iterable[HashDesign]
    noise_seed: np.random.SeedSequence


def stage_design(
    stage: StagePlan, hashing: Hashing, is_free: Bools, seed: np.random.SeedSequence
) -> StageDesign:
    """Draw the design of a stage.

    A small one takes as long to draw as to solve. The cells of a sweep share their seeds, so the
    latest small designs are kept. A large one makes the arrays of one hash function at a time.
    """
    entries = stage.hashes * 2**stage.order * stage.n * len(is_free)
    if entries > _SMALL or not isinstance(hashing, str):
        return _draw(stage.order, stage.n, hashing, is_free, seed)
    free, signs, hashes, *rest = _draw_small(
        stage.order, stage.n, hashing, is_free.tobytes(), entropy_of(seed), seed.spawn_key
    )
    return StageDesign._make([free.copy(), signs.copy(), hashes.copy(), *rest])  # users see these


def entropy_of(seed: np.random.SeedSequence) -> tuple[int, ...]:
    """Return a seed's entropy as a tuple, which seeds the same stream."""
    return (seed.entropy,) if isinstance(seed.entropy, int) else tuple(seed.entropy or ())


@lru_cache(maxsize=32)
def _draw_small(
    order: int,
    n: int,
    hashing: str,
    is_free: bytes,
    entropy: tuple[int, ...],
    spawn_key: tuple[int, ...],
) -> StageDesign:
    seed = np.random.SeedSequence(entropy, spawn_key=spawn_key)
    drawn = _draw(order, n, hashing, np.frombuffer(is_free, dtype=bool), seed)
    return drawn._replace(by_hash=list(drawn.by_hash))


def _draw(
    order: int, n: int, hashing: Hashing, is_free: Bools, seed: np.random.SeedSequence
) -> StageDesign:
    for_signs, for_hashes, for_noise = copy(seed).spawn(3)  # spawning changes a seed
    d, free = len(is_free), np.flatnonzero(is_free)
    all_signs = design.draw_signs(n, d, checks.generator(for_signs))
    signs = all_signs if len(free) == d else all_signs[:, free]
    hashes = draw_family(hashing, len(free), order, for_hashes)

    def for_hash(function: Ints) -> HashDesign:
        classes = np.zeros(d, dtype=int)
        classes[free] = function
        masks = design.corner_masks(all_signs, classes, order).reshape(-1, d) & is_free
        members = [np.flatnonzero(function == value) for value in range(order)]
        return HashDesign(
            classes, members, masks, Operator(factors_of(signs, members), signs_only=True)
        )

    return StageDesign(free, signs, hashes, map(for_hash, hashes), for_noise)


def factors_of(signs: Ints, members: Sequence[Ints]) -> list[Floats]:
    """Return the signs of each class, laid out in memory as the solver reads them.

    Screening reads one factor by rows, and working sets gather columns from several.
    """
    if len(members) == 1:
        return [np.ascontiguousarray(signs, dtype=np.float32)]
    return [np.asfortranarray(signs[:, places], dtype=np.float32) for places in members]


class Recorder:
    """A stage under way. The arguments are the fields of `Stage` that its design fixes."""

    def __init__(
        self, plan: StagePlan, free: Ints, signs: Ints, hashes: Ints, grid: Floats
    ) -> None:
        self._design = plan, free, signs, hashes, grid
        self._order, self._free = plan.order, free
        steps = len(hashes) * len(grid)
        self._values = np.empty((steps, plan.n, 2**plan.order), dtype=np.float32)
        self._measurements = np.empty((steps, plan.n))
        self._status = np.empty(steps, dtype=np.int8)
        self._round_off = self._imbalance = 0.0
        self._batch = slice(0, 0)
        # The non-zero estimates. A tuple is held as one number, with a digit for each variable.
        self._digits = (max(len(free), 1),) * plan.order
        self._steps = [np.empty(0, dtype=np.int32)]
        self._tuples: list[Ints] = [np.empty(0, dtype=np.intp)]
        self._estimates: list[Floats] = [np.empty(0)]

    def keep_answers(self, answers: Floats) -> tuple[Floats, float]:
        """Keep the answers at the next steps; return their signed sums and the rounding in one."""
        answers = answers.reshape(-1, *self._values.shape[1:])
        self._batch = steps = slice(self._batch.stop, self._batch.stop + len(answers))
        with np.errstate(over="ignore"):
            self._values[steps] = answers
        self._measurements[steps] = design.signed_sums(answers, self._order)
        low, high = float(answers.min()), float(answers.max())
        rounding = _ROUNDING * 2**self._order * max(high, -low)
        self._round_off = max(self._round_off, 4 * rounding + _RESOLUTION * (high - low))
        if self._order == 1:
            sums = answers[..., 0] + answers[..., 1]
            sums -= sums.sum(axis=1, keepdims=True) / sums.shape[1]
            variance = float(np.vecdot(sums, sums).max()) / sums.shape[1]
            self._imbalance = max(self._imbalance, math.sqrt(variance))
        return self._measurements[steps], rounding

    def keep_solution(self, solution: Solution, classes: Sequence[Ints]) -> None:
        """Keep the estimates at those steps. A column takes one free variable from each class."""
        self._status[self._batch] = solution.status
        if len(solution.rows):
            by_step = solution.rows.argsort(kind="stable")
            self._tuples.append(self._tuple_numbers(solution.columns[by_step], classes))
            self._steps.append(self._batch.start + solution.rows[by_step].astype(np.int32))
            self._estimates.append(solution.values[by_step])

    def _tuple_numbers(self, columns: Ints, classes: Sequence[Ints]) -> Ints:
        if self._order == 1:
            return columns
        picks = np.unravel_index(columns, [len(members) for members in classes])
        places = np.sort(
            [members[pick] for members, pick in zip(classes, picks, strict=True)], axis=0
        )
        return np.asarray(np.ravel_multi_index(tuple(places), self._digits))

    def stage(self, entropy: tuple[int, ...]) -> Stage:
        """Return the finished stage, which was seeded with `entropy`."""
        all_numbers = np.concatenate(self._tuples)
        if self._order == 1:  # the numbers are small, and counting is quicker than sorting
            (numbers,) = np.bincount(all_numbers).nonzero()
            ids, places = numbers.searchsorted(all_numbers), numbers[:, None]
        else:
            numbers, ids = np.unique(all_numbers, return_inverse=True)
            places = np.column_stack(np.unravel_index(numbers, self._digits))
        estimates = Estimates(
            steps=np.concatenate(self._steps),
            ids=ids.astype(np.int32),
            values=np.concatenate(self._estimates),
            tuples=self._free[places],
        )
        return Stage(
            *self._design,
            values=self._values,
            measurements=self._measurements,
            status=self._status,
            estimates=estimates,
            round_off=self._round_off,
            imbalance=self._imbalance,
            entropy=entropy,
        )
