"""The change of settings that mends a failed run on a synthetic model, found by trial runs.

Once the higher stages are right, a stage's free variables are known, and it has a random stream of
its own. So each stage can be searched alone, and a trial is exactly what a new run would do. The
search finds settings that work and then lowers them, so it can stop with the best so far.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from spam_explorer.arrays import Term
from spam_explorer.evaluation.driver import Driver
from spam_explorer.evaluation.progress import Report
from spam_explorer.models.noise import (
    Bounded,
    averages_out,
    is_from_paper,
    with_level,
)
from spam_explorer.models.shapes import Component
from spam_explorer.models.spam import SPAM
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.printing import listed
from spam_explorer.recovery import constants
from spam_explorer.recovery.causes import causes
from spam_explorer.recovery.measurement import measure
from spam_explorer.recovery.plan import Plan, estimated_seconds
from spam_explorer.recovery.planner import noise_unit, plan
from spam_explorer.recovery.recover import MAX_QUERIES
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.theorem_assumptions import about_hashing
from spam_explorer.recovery.trace import Stage
from spam_explorer.sampling import design
from spam_explorer.sampling.hashing import Hashing
from spam_explorer.solvers.solve import Solver

_DOUBLINGS = 2  # of n and the repeats, if the safe settings fail
_REPEATS_FACTOR = 3
_PRECISION = 1.1  # a bisection ends when its ends are within this factor
_MAX_GRID_POINTS = 100_000
_MAX_MEGABYTES = 400
_MAX_CONSTANT = 1e12  # times the size of a term; beside a larger one, too few of its digits remain
_NOISE_DIVISORS = (1, 30)  # of the level that the theorems allow; heavy tails need the second
SECONDS = 5.0
"""The `estimated_seconds` of the trial runs with one model, solver and hash family."""

_SUBSCRIPTS = "₀₁₂₃₄₅₆"


class Settings(NamedTuple):
    """The settings of one stage. None leaves nu or the threshold to the planner."""

    m: int
    n: int
    repeats: int
    nu: float | None
    threshold: float | None


class Setup(NamedTuple):
    """What all stages of a trial run share."""

    model: SPAM
    solver: Solver
    hashing: Hashing


@dataclass
class Budget:
    """The `estimated_seconds` that trials may still take, and a callback that may cancel them."""

    seconds: float
    report: Report


class StageSearch:
    """The trials of one order, with the setup of `result` or with a changed one.

    `given` are the settings of the failed run, and `start` those from which the search sets out.
    """

    def __init__(self, result: Result, setup: Setup, order: int, budget: Budget) -> None:
        self._result, self._setup, self._model = result, setup, setup.model
        self._order, self._budget, model = order, budget, setup.model
        self._terms = {term for term in model.terms if len(term) == order}
        self._is_free = np.ones(model.d, dtype=bool)
        self._is_free[list(variables_of(t for t in model.terms if len(t) > order))] = False
        self._tried: dict[Settings, Settings | None] = {}
        self._refuted: set[Settings] = set()
        stored = result.stages.get(order)
        self._failed = stored is not None and stored.terms != self._terms
        stage = result.plan.stages.get(order) or plan(model, order=order).stages[order]
        nu = None if stage.nu == stage.planned["nu"] else stage.nu
        threshold = None if stage.threshold == stage.planned["threshold"] else stage.threshold
        self.given = Settings(stage.m, stage.n, stage.repeats, nu, threshold)
        self.start = self.given
        # Where the user has stated L or D, what a new run would plan is not known here.
        ours, theirs = plan(result.model, order=1).stages[1], result.plan.stages[1]
        is_stated = (ours.L, ours.alpha, ours.D) != (theirs.L, theirs.alpha, theirs.D)
        self._planned_before: Mapping[str, float] = {} if is_stated else stage.planned
        is_quieter = model.noise != result.plan.noise
        if is_quieter and estimated_seconds(self.plan_for(self.given), order) > SECONDS / 10:
            self.start = self.given._replace(repeats=1)

    def plan_for(self, settings: Settings) -> Plan:
        """Return a plan whose highest stage has these settings."""
        order, run = self._order, self._result.plan
        by_order = {name: {order: value} for name, value in settings._asdict().items()}
        if order in run.stages:
            by_order["sparsity"] = {order: run.stages[order].sparsity}
        skip = run.stages[1].skip_zeros
        options = {"solver": self._setup.solver, "hashing": self._setup.hashing, "skip_zeros": skip}
        return plan(self._model, order=order, **by_order, **options)  # type: ignore[arg-type]

    def safe(self) -> Settings:
        """Return settings that nearly always work: at least the planner's, on a grid that fits."""
        given, planned = self.start, plan(self._model, order=self._order).stages[self._order]
        n, repeats = max(given.n, planned.n), max(given.repeats, planned.repeats)
        return Settings(self._sufficient_m(planned.m), n, repeats, None, None)

    def cheapest(self, doublings: int = _DOUBLINGS) -> Settings | None:
        """Return the cheapest settings that were found to work, or None if none did."""
        given = self.start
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

    def untested(self) -> Settings | None:
        """Choose settings that no trial could afford, or None if there are none that may work."""
        safe = self.safe()
        if safe == self.given and self._failed:
            safe = safe._replace(n=2 * safe.n)
        # Leave half of the queries that a run may make to the other stages.
        too_costly = self.plan_for(safe).stages[self._order].queries > MAX_QUERIES // 2
        if too_costly and (self._failed or safe != self.given):
            return None
        return None if safe._replace(threshold=self.given.threshold) in self._refuted else safe

    def differences(self, settings: Settings) -> Iterator[tuple[str, float | None, str]]:
        """Yield each setting that a new run must be given, with its value and the step in words.

        A setting that stays has no words. It is given if the planner may now change it.
        """
        stage = self.plan_for(settings).stages[self._order]
        symbol = f"ε{_SUBSCRIPTS[self._order]}"
        times = f"repeat each query {stage.repeats:,} times"
        steps = {
            "m": f"set m to {stage.m}",
            "n": f"set n to {stage.n}",
            "repeats": times if stage.repeats > 1 else "ask each query once",
            "nu": "leave nu to the planner",
            "threshold": f"set the threshold to {symbol} = {stage.threshold:.2g}",
        }
        if settings.threshold is None and not stage.threshold:
            steps["threshold"] = f"leave the threshold {symbol} to the planner"
        for name, step in steps.items():
            if (value := getattr(settings, name)) != getattr(self.given, name):
                yield name, value, step
            elif name in ("m", "n", "repeats") and stage.planned[name] != self._planned_before.get(
                name
            ):
                yield name, value, ""

    def _rising(self, doublings: int) -> Iterator[Settings]:
        """Yield ever costlier settings. The planner's repeats are often ten times too many."""
        safe, repeats = self.safe(), self.start.repeats
        while repeats < safe.repeats:
            yield safe._replace(repeats=repeats)
            repeats *= _REPEATS_FACTOR
        growth = 2 if averages_out(self._model.noise) else 1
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
        """Return the settings if they work, with the given threshold or else with another."""
        settings = settings._replace(threshold=self.given.threshold)
        if settings not in self._tried:
            self._tried[settings] = None
            if stage := self._stage(settings):
                for threshold in (*self._threshold_in_gap(stage), None, settings.threshold):
                    candidate = settings._replace(threshold=threshold)
                    reread = replace(stage, plan=self.plan_for(candidate).stages[self._order])
                    if reread.terms == self._terms:
                        self._tried[settings] = candidate
                if self._tried[settings] is None:
                    self._refuted.add(settings)
        return self._tried[settings]

    def _threshold_in_gap(self, stage: Stage) -> Iterator[float]:
        """Offer a threshold under the true terms, where the planned one may be at fault.

        It can hide a small term beside a large one as round-off. And it does not allow for the
        errors of a user's solver, or for noise with heavy tails.
        """
        peaks = dict(
            zip(map(tuple, stage.estimates.tuples.tolist()), stage.estimates.peaks, strict=True)
        )
        smallest = min((peaks.get(term, 0) for term in self._terms), default=0)
        is_hidden = stage.is_limited_by_round_off and smallest <= stage.round_off
        is_custom = callable(self._setup.solver) or not is_from_paper(self._model.noise)
        if smallest and (is_hidden or is_custom):
            yield float(f"{smallest / 2:.1g}")

    def _stage(self, settings: Settings) -> Stage | None:
        """Run the stage, unless the failed run holds it already or it costs too much."""
        result, order, chosen = self._result, self._order, self.plan_for(settings)
        same = self._setup == (result.model, result.plan.solver, result.plan.hashing)
        stored = result.stages.get(order) if same and settings == self.given else None
        if stored and np.array_equal(stored.free, np.flatnonzero(self._is_free)):
            return stored
        seconds = estimated_seconds(chosen, order)
        if seconds > self._budget.seconds or chosen.megabytes > _MAX_MEGABYTES:
            return None
        self._budget.seconds -= seconds
        seed = np.random.SeedSequence(result.stages[1].entropy, spawn_key=(order,))
        driver = Driver(self._model, np.random.default_rng(0))  # the noise comes from `seed`
        start = time.perf_counter()
        stage = driver.run(measure(chosen, order, self._is_free, seed), self._budget.report)
        if callable(chosen.solver):  # its time cannot be estimated
            self._budget.seconds -= max(time.perf_counter() - start - seconds, 0)
        return stage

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

    It is `tested` if trial runs showed that it makes the run exact. It has no steps if no change
    was found.
    """

    steps: tuple[str, ...]
    change: Mapping[str, Any]
    tested: bool

    @property
    def text(self) -> str:
        """All steps, as one sentence without its full stop."""
        text = "; ".join(self.steps) or "no change was found that mends this run"
        return text[:1].upper() + text[1:]


KNOWN: WeakKeyDictionary[Result, Remedy] = WeakKeyDictionary()
"""The remedies that have been found, for as long as their runs exist."""


def find_remedy(result: Result, report: Report = lambda _: None) -> Remedy:
    """Return the cheapest change that works. `report` is called in trials, and may cancel them."""
    if result not in KNOWN:
        KNOWN[result] = _search(result, report)
    return KNOWN[result]


def _search(result: Result, report: Report) -> Remedy:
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
    if abs(model.constant) > _MAX_CONSTANT * model.D > 0:
        steps.append("set the constant to 0")
        model, change["constant"] = SPAM(model.d, model.components, noise=model.noise), 0
    setup = Setup(model, result.plan.solver, result.plan.hashing)
    if _lacks_separation(result):
        steps.append("use the compact hash family")
        setup, change["hashing"] = setup._replace(hashing="compact"), "compact"
    orders = range(1, max(model.order, result.plan.order) + 1)

    def search_all(setup: Setup, doublings: int = _DOUBLINGS) -> list[_Outcome]:
        # Low orders are cheap, and go first, so that the budget is never spent before their turn.
        budget = Budget(SECONDS, report)
        searches = [StageSearch(result, setup, order, budget) for order in orders]
        return [_Outcome.of(search, doublings) for search in searches]

    level = _tolerable_level(model)
    is_too_noisy = isinstance(model.noise, Bounded) and level is not None
    outcomes = search_all(setup, 0 if is_too_noisy else _DOUBLINGS)
    # Change the solver, then the noise, then both. Repeats may overcome noise that is not bounded.
    solvers = [setup.solver, *["exact"] * (setup.solver not in ("exact", "cvxpy"))]
    levels = [float(f"{level / divisor:.2g}") for divisor in _NOISE_DIVISORS] if level else []
    for lower, solver in list(product([None, *levels], solvers))[1:]:
        if _all_tested(outcomes) or (lower and not is_too_noisy and not _is_stuck(outcomes)):
            break
        changed = model
        if lower and model.noise:
            noise = with_level(model.noise, lower)
            changed = SPAM(model.d, model.components, constant=model.constant, noise=noise)
        tried = search_all(setup._replace(model=changed, solver=solver))
        keeps_solver = solver is setup.solver
        if _all_tested(tried) or (keeps_solver and not _is_stuck(tried)):
            outcomes = tried
            if not keeps_solver:
                steps.append("use the exact solver")
                change["solver"] = solver
            if lower:
                steps.append(f"lower the noise to {lower:g}")
                change["noise"] = lower
            break

    for order, (search, settings, _) in zip(reversed(orders), reversed(outcomes), strict=True):
        if settings is None:
            return Remedy((), {}, tested=False)
        if order > result.plan.order:  # an experiment may hold unused settings for this order
            change |= {f"{name}_{order}": None for name in Settings._fields}
        for name, value, step in search.differences(settings):
            where = f" at order {order}" * (len(orders) > 1 and name != "threshold")
            steps += [step + where] if step else []
            change[f"{name}_{order}"] = value
    return Remedy(tuple(steps), change, _all_tested(outcomes)) if steps else Remedy((), {}, False)


def _lacks_separation(result: Result) -> bool:
    """Say whether the hash family hid a term, or may do so at an order that was not searched."""
    run = result.plan
    if run.hashing == "compact":
        return False
    unsearched = about_hashing(run.hashing, run.domain, result.model.order)
    return any(found.cause == "not separated" for found in causes(result)) or any(
        warning.numbers["order"] > run.order for warning in unsearched
    )


class _Outcome(NamedTuple):
    """What the search of one stage offers, if anything, and whether a trial confirmed it."""

    search: StageSearch
    settings: Settings | None
    tested: bool

    @classmethod
    def of(cls, search: StageSearch, doublings: int) -> "_Outcome":
        best = search.cheapest(doublings)
        return cls(search, best or search.untested(), best is not None)


def _all_tested(outcomes: list[_Outcome]) -> bool:
    return all(outcome.tested for outcome in outcomes)


def _is_stuck(outcomes: list[_Outcome]) -> bool:
    return any(outcome.settings is None for outcome in outcomes)


def _tolerable_level(model: SPAM) -> float | None:
    """Return a level of noise that needs no repeats, if the model's is too high for that."""
    if model.noise is None:
        return None
    sizes = {order: stage.D for order, stage in plan(model).stages.items() if stage.sparsity}
    errors = (
        3 * constants.ERROR * noise_unit(model.noise, i, 1) / D for i, D in sizes.items() if D
    )
    excess = max(errors, default=0)
    if excess < 1 and is_from_paper(model.noise):
        return None
    return model.noise.level / (1.1 * excess if excess >= 1 else 2)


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
