"""The change of settings that mends a failed run on a synthetic model, found by trial runs.

Once the higher stages are right, a stage's free variables are known, and it has a random stream of
its own. So each stage can be searched alone, and a trial is exactly what a new run would do. The
search finds settings that work and then lowers them, so it can stop with the best so far.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from spam_explorer.arrays import Term
from spam_explorer.evaluation.driver import Driver
from spam_explorer.evaluation.progress import Report
from spam_explorer.models.noise import Bounded, Gaussian
from spam_explorer.models.shapes import Component
from spam_explorer.models.spam import SPAM
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.printing import listed
from spam_explorer.recovery import constants
from spam_explorer.recovery.causes import causes
from spam_explorer.recovery.cost import estimated_seconds
from spam_explorer.recovery.measurement import measure
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.planner import noise_unit, plan
from spam_explorer.recovery.recover import MAX_QUERIES
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage
from spam_explorer.sampling import design

_DOUBLINGS = 2  # of n and the repeats, if the safe settings fail
_REPEATS_FACTOR = 3
_PRECISION = 1.1  # a bisection ends when its ends are within this factor
_MAX_GRID_POINTS = 100_000
_MAX_MEGABYTES = 400
SECONDS = 5.0
"""The `estimated_seconds` of all trial runs for one remedy."""

_SUBSCRIPTS = "₀₁₂₃₄₅₆"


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
        stage = result.plan.stages.get(order) or plan(model, order=order).stages[order]
        nu = None if stage.nu == stage.planned["nu"] else stage.nu
        threshold = None if stage.threshold == stage.planned["threshold"] else stage.threshold
        self.given = Settings(stage.m, stage.n, stage.repeats, nu, threshold)

    def plan_for(self, settings: Settings) -> Plan:
        """Return a plan whose highest stage has these settings."""
        order, run = self._order, self._result.plan
        by_order = {name: {order: value} for name, value in settings._asdict().items()}
        if order in run.stages:
            by_order["sparsity"] = {order: run.stages[order].sparsity}
        skip = run.stages[1].skip_zeros
        options = {"solver": run.solver, "hashing": self._hashing, "skip_zeros": skip}
        return plan(self._model, order=order, **by_order, **options)  # type: ignore[arg-type]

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
                for candidate in (settings._replace(threshold=None), settings):
                    reread = replace(stage, plan=self.plan_for(candidate).stages[self._order])
                    if reread.terms == self._terms:
                        self._tried[settings] = candidate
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


class Remedy(NamedTuple):
    """A change, as `steps` in words and as arguments of `Experiment.replace`.

    It is `tested` if trial runs showed that it makes the run exact.
    """

    steps: tuple[str, ...]
    change: Mapping[str, Any]
    tested: bool

    @property
    def text(self) -> str:
        """All steps, as one sentence without its full stop."""
        text = "; ".join(self.steps)
        return text[:1].upper() + text[1:]


KNOWN: WeakKeyDictionary[Result, Remedy] = WeakKeyDictionary()
"""The remedies that have been found, for as long as their runs exist."""


def find_remedy(result: Result, report: Report = lambda _: None) -> Remedy:
    """Return the cheapest change that works. `report` is called in trials, and may cancel them."""
    if result not in KNOWN:
        KNOWN[result] = _search(result, Budget(SECONDS, report))
    return KNOWN[result]


def _search(result: Result, budget: Budget) -> Remedy:
    # No setting of a stage can make up for shared variables, the order, or the hash family.
    ways = (_disjoint(result.model, end) for end in (0, -1))
    model, moved = min(ways, key=lambda way: len(way[1]))
    steps: list[str] = []
    change: dict[str, Any] = {}
    if moved:
        names = listed([result.plan.domain.label(term) for term in moved], 4)
        steps.append(f"move {names} to variables of {'its' if len(moved) == 1 else 'their'} own")
        change |= {"components": model.components, "d": model.d}
    if model.order > result.plan.order:
        steps.append(f"set the order to {model.order}")
        change["order"] = model.order
    hashing = result.plan.hashing
    if hashing == "random" and any(found.cause == "not separated" for found in causes(result)):
        steps.append("use the compact hash family")
        change["hashing"] = hashing = "compact"

    top = max(model.order, result.plan.order)
    quieter = _quieter(model)
    searches = [StageSearch(result, model, hashing, i, budget) for i in range(1, top + 1)]
    # Low orders are cheap, and go first, so that the budget is never spent before their turn.
    found = [search.cheapest(0) if quieter else search.cheapest() for search in searches]
    if quieter and quieter.noise and None in found:
        steps.append(f"lower the noise to {quieter.noise.level:g}")
        change["noise"] = quieter.noise.level
        searches = [StageSearch(result, quieter, hashing, i, budget) for i in range(1, top + 1)]
        found = [search.cheapest() for search in searches]

    for order in range(top, 0, -1):
        search, settings = searches[order - 1], found[order - 1]
        if order > result.plan.order:  # an experiment may hold unused settings for this order
            change |= {f"{name}_{order}": None for name in ("m", "n", "repeats", "threshold")}
        for name, value, step in _differences(search, settings or _untested(search, order), order):
            steps.append(step + f" at order {order}" * (top > 1 and name != "threshold"))
            change[f"{name}_{order}"] = value
    return Remedy(tuple(steps), change, None not in found)


def _untested(search: StageSearch, order: int) -> Settings:
    """Choose settings for a stage at which no trial worked, or none could be afforded."""
    safe = search.safe()
    if safe == search.given and search.failed:
        safe = safe._replace(n=2 * safe.n)
    # Leave half of the queries that a run may make to the other stages.
    most = MAX_QUERIES // 2 // search.plan_for(safe._replace(repeats=1)).stages[order].queries
    return safe._replace(repeats=max(min(safe.repeats, most), search.given.repeats))


def _differences(
    search: StageSearch, settings: Settings, order: int
) -> Iterator[tuple[str, int | None, str]]:
    """Yield each setting that differs from the given one, with its value and the step in words."""
    stage = search.plan_for(settings).stages[order]
    steps = {
        "m": f"set m to {stage.m}",
        "n": f"set n to {stage.n}",
        "repeats": f"repeat each query {stage.repeats:,} times",
        "nu": "leave nu to the planner",
        "threshold": f"set the threshold to ε{_SUBSCRIPTS[order]} = {stage.threshold:.2g}",
    }
    for name, step in steps.items():
        if (value := getattr(settings, name)) != getattr(search.given, name):
            yield name, value, step


def _quieter(model: SPAM) -> SPAM | None:
    """Return the model with less noise, if its bounded noise is more than the theorems allow."""
    if not isinstance(noise := model.noise, Bounded):
        return None
    sizes = {order: stage.D for order, stage in plan(model).stages.items() if stage.sparsity}
    errors = (3 * constants.ERROR * noise_unit(noise, i, 1) / D for i, D in sizes.items() if D)
    if (excess := max(errors, default=0)) < 1:
        return None
    less = replace(noise, delta=float(f"{noise.level / (1.1 * excess):.2g}"))
    return SPAM(model.d, model.components, constant=model.constant, noise=less)


def _disjoint(model: SPAM, end: int) -> tuple[SPAM, list[Term]]:
    """Move terms until orders share no variable: the lowest first if `end` is 0, or the highest."""
    moved = []
    while shared := set(model.shared_variables):
        moved.append(term := [t for t in in_order(model.terms) if shared & set(t)][end])
        model = _moved(model, term)
    return model, moved


def _moved(model: SPAM, term: Term) -> SPAM:
    """Give a term new variables in place of those that it shares with terms of other orders."""
    used = set(variables_of(model.terms))
    spare = (j for j in range(model.d + len(term)) if j not in used)
    moved = tuple(next(spare) if j in model.shared_variables else j for j in term)
    others = [other for other in model.terms if other != term]
    components = []
    for part in model.components:
        inside = set(part.variables) <= set(term)
        if part.variables == term:
            components.append(Component(moved, part.shape, part.amplitude))
        elif not inside or any(set(part.variables) <= set(other) for other in (moved, *others)):
            components.append(part)
    d = max(model.d, max(moved) + 1)
    return SPAM(d, components, constant=model.constant, noise=model.noise)
