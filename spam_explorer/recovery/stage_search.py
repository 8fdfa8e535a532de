"""Search for the cheapest settings at which one stage finds exactly its true terms.

Once the higher stages are right, a stage's free variables are known, and it has a random stream of
its own. So each stage can be searched alone, and a trial is exactly what a new run would do. The
search finds settings that work and then lowers them, so it can stop with the best so far.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spam_explorer.evaluation.driver import Driver
from spam_explorer.evaluation.progress import Report
from spam_explorer.models.noise import Gaussian
from spam_explorer.models.spam import SPAM
from spam_explorer.models.terms import variables_of
from spam_explorer.recovery.cost import estimated_seconds
from spam_explorer.recovery.measure import measure
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.planner import plan
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage
from spam_explorer.sampling import design

_DOUBLINGS = 2  # of n and the repeats, if the safe settings fail
_REPEATS_FACTOR = 3
_PRECISION = 1.1  # a bisection ends when its ends are within this factor
_MAX_GRID_POINTS = 100_000
_MAX_MEGABYTES = 400


class Settings(NamedTuple):
    """The settings of one stage. None leaves nu or the threshold to the planner."""

    m: int
    n: int
    repeats: int
    nu: float | None
    threshold: float | None


@dataclass
class Budget:
    """The `estimated_seconds` that trials may still take, and a callback that may cancel them."""

    seconds: float
    report: Report


class StageSearch:
    """The trials of one order, on the model of `result` or on a changed one."""

    def __init__(
        self, result: Result, model: SPAM, hashing: str, order: int, budget: Budget
    ) -> None:
        self._result, self._model, self._hashing = result, model, hashing
        self._order, self._budget = order, budget
        self._terms = {term for term in model.terms if len(term) == order}
        self._is_free = np.ones(model.d, dtype=bool)
        self._is_free[list(variables_of(t for t in model.terms if len(t) > order))] = False
        self._tried: dict[Settings, Settings | None] = {}
        stored = result.stages.get(order)
        self.failed = stored is not None and stored.terms != self._terms
        own = result.plan.stages.get(order) or plan(model, order=order).stages[order]
        nu = None if own.nu == own.planned["nu"] else own.nu
        threshold = None if own.threshold == own.planned["threshold"] else own.threshold
        self.given = Settings(own.m, own.n, own.repeats, nu, threshold)

    def plan_for(self, settings: Settings) -> Plan:
        """Return a plan whose highest stage has these settings."""
        order, run = self._order, self._result.plan
        own = {name: {order: value} for name, value in settings._asdict().items()}
        if order in run.stages:
            own["sparsity"] = {order: run.stages[order].sparsity}
        skip = run.stages[1].skip_zeros
        options = {"solver": run.solver, "hashing": self._hashing, "skip_zeros": skip}
        return plan(self._model, order=order, **own, **options)  # type: ignore[arg-type]

    def safe(self) -> Settings:
        """Return settings that nearly always work: at least the planner's, on a grid that fits."""
        given, planned = self.given, plan(self._model, order=self._order).stages[self._order]
        n, repeats = max(given.n, planned.n), max(given.repeats, planned.repeats)
        return Settings(self._sufficient_m(planned.m), n, repeats, None, None)

    def cheapest(self, doublings: int = _DOUBLINGS) -> Settings | None:
        """Return the cheapest settings that were found to work, or None if none did."""
        given = self.given
        # These come first, as they cost no more queries than the failed run.
        for settings in (given, given._replace(nu=None)):
            if best := self._attempt(settings):
                return best
        best = next(filter(None, map(self._attempt, self._rising(doublings))), None)
        if best is None:
            return None
        # A finer grid can meet fewer peaks, so m is not bisected.
        coarser = (self._attempt(best._replace(m=m)) for m in range(given.m, best.m))
        best = next(filter(None, coarser), best)
        best = self._bisect(best, given.repeats, best.repeats, lambda s, x: s._replace(repeats=x))
        return self._bisect(best, given.n, best.n, lambda s, x: s._replace(n=x))

    def _rising(self, doublings: int) -> Iterator[Settings]:
        """Yield ever costlier settings. The planner's repeats are often ten times too many."""
        safe, repeats = self.safe(), self.given.repeats
        while repeats < safe.repeats:
            yield safe._replace(repeats=repeats)
            repeats *= _REPEATS_FACTOR
        growth = 2 if isinstance(self._model.noise, Gaussian) else 1
        for doubling in range(doublings + 1):
            yield safe._replace(n=safe.n * 2**doubling, repeats=safe.repeats * growth**doubling)

    def _bisect(
        self, best: Settings, low: int, high: int, changed: Callable[[Settings, int], Settings]
    ) -> Settings:
        if unchanged := self._attempt(changed(best, low)):
            return unchanged
        while high > max(low + 1, _PRECISION * low):
            middle = max(round(math.sqrt(low * high)), low + 1)
            if better := self._attempt(changed(best, middle)):
                best, high = better, middle
            else:
                low = middle
        return best

    def _attempt(self, settings: Settings) -> Settings | None:
        """Return the settings with the given threshold, or else the planned one, if they work."""
        settings = settings._replace(threshold=self.given.threshold)
        if settings not in self._tried:
            self._tried[settings] = None
            if stage := self._stage(settings):
                for own in (settings._replace(threshold=None), settings):
                    reread = replace(stage, plan=self.plan_for(own).stages[self._order])
                    if reread.terms == self._terms:
                        self._tried[settings] = own
        return self._tried[settings]

    def _stage(self, settings: Settings) -> Stage | None:
        """Run the stage, unless the failed run holds it already or it costs too much."""
        result, order, chosen = self._result, self._order, self.plan_for(settings)
        same = self._model is result.model and self._hashing == result.plan.hashing
        stored = result.stages.get(order) if same and settings == self.given else None
        if stored and np.array_equal(stored.free, np.flatnonzero(self._is_free)):
            return stored
        seconds = estimated_seconds(chosen, order)
        if seconds > self._budget.seconds or chosen.megabytes > _MAX_MEGABYTES:
            return None
        self._budget.seconds -= seconds
        seed = np.random.SeedSequence(result.stages[1].entropy, spawn_key=(order,))
        driver = Driver(self._model, np.random.default_rng(0))  # the noise comes from `seed`
        return driver.run(measure(chosen, order, self._is_free, seed), self._budget.report)

    def _sufficient_m(self, planned: int) -> int:
        """Return the least m, from the given one, at which each term shows 2/3 of its size."""
        parts = [part for part in self._model.components if part.variables in self._terms]
        for m in range(self.given.m, 2 * planned):
            if (2 * m + 1) ** self._order > _MAX_GRID_POINTS:
                break
            points = design.grid(self._order, m)
            if all(np.abs(part(points)).max() >= 2 * part.D / 3 for part in parts):
                return m
        return max(self.given.m, planned)
