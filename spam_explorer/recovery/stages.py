"""The paper's Algorithm 3, of which Algorithms 1 and 2 are the cases of order 1 and 2."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from spam_explorer import draws
from spam_explorer.evaluation.store import Method
from spam_explorer.models.terms import variables_of
from spam_explorer.recovery.check import check_terms
from spam_explorer.recovery.measurement import measure
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage


class StageCache:
    """Recent stages of one model and seed. A change of threshold re-reads their estimates."""

    def __init__(self, megabytes: float = 200) -> None:
        self._room = megabytes * 1e6
        self._owner: object = None
        self._stages: dict[Hashable, Stage] = {}

    def for_owner(self, owner: object) -> "StageCache":
        """Return the cache for `owner`, which stands for the model and seed, and forget others.

        A run that still holds an earlier owner's cache cannot write into this one.
        """
        if owner != self._owner:
            self._owner, self._stages = owner, {}
        view = StageCache(self._room / 1e6)
        view._owner, view._stages = self._owner, self._stages
        return view

    def copy(self) -> "StageCache":
        """Return a cache with the same stages, whose later ones stay out of this one."""
        other = self.for_owner(self._owner)
        other._stages = dict(self._stages)
        return other

    def get(self, key: Hashable) -> Stage | None:
        """Return a stored stage, or None."""
        return self._stages.get(key)

    def put(self, key: Hashable, stage: Stage, keep: int) -> None:
        """Store a stage, and drop the oldest that find no room, except the last `keep`."""
        self._stages.pop(key, None)
        self._stages[key] = stage
        while len(self._stages) > keep and self._bytes() > self._room:
            self._stages.pop(next(iter(self._stages)), None)

    def _bytes(self) -> int:
        return sum(
            s.values.nbytes + s.measurements.nbytes + s.signs.nbytes + 2 * s.estimates.values.nbytes
            for s in list(self._stages.values())
        )


def stages(plan: Plan, rng: np.random.Generator) -> Method[Result]:
    """Find the terms from the highest order down, freezing the variables of those found."""
    return (yield from seeded_stages(plan, stage_seeds(rng, plan.order), None))


def stage_seeds(rng: np.random.Generator, top: int) -> dict[int, np.random.SeedSequence]:
    """Give each order a stream of its own, so that one stage's settings leave the others alone."""
    entropy = tuple(draws.bits(rng, 63, 2).tolist())
    return {i: np.random.SeedSequence(entropy, spawn_key=(i,)) for i in range(1, top + 1)}


def seeded_stages(
    plan: Plan, seeds: Mapping[int, np.random.SeedSequence], cache: StageCache | None
) -> Method[Result]:
    """Run `stages` with the seed of each order."""
    is_free = plan.domain.low < plan.domain.high
    done: dict[int, Stage] = {}
    if callable(plan.solver) or callable(plan.hashing):  # a function may change between runs
        cache = None
    for order, settings in plan.stages.items():
        design = (
            settings.m,
            settings.n,
            settings.repeats,
            settings.nu,
            settings.sparsity,
            settings.skip_zeros,
        )
        key = order, is_free.tobytes(), design, plan.solver, plan.hashing
        if cache and (stored := cache.get(key)):
            stage = replace(stored, plan=settings)
        else:
            stage = yield from measure(plan, order, is_free, seeds[order])
        if cache:
            cache.put(key, stage, keep=plan.order)
        done[order] = stage
        if order > 1:
            is_free[list(variables_of(stage.terms))] = False
    return Result(plan, done)


def checked(result: Result, rng: np.random.Generator) -> Method[Result]:
    """Add the check on fresh points to a result, if its plan has one."""
    if not result.plan.check_queries:
        return result
    return replace(result, check=(yield from check_terms(result.plan, result.stages, rng)))


def recovery(plan: Plan, rng: np.random.Generator) -> Method[Result]:
    """Run the stages, and then the check."""
    return (yield from checked((yield from stages(plan, rng)), rng))
