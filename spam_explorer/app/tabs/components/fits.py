"""The fits behind the Components tab: what is fitted, when, and within which budget."""

from dataclasses import dataclass, field
from functools import partial

from spam_explorer import checks
from spam_explorer.app.state import State
from spam_explorer.app.worker import Cancelled, Task, Worker
from spam_explorer.arrays import Term
from spam_explorer.evaluation.errors import EvaluationError, Interrupted
from spam_explorer.evaluation.store import Evaluations
from spam_explorer.models.box import BlackBox
from spam_explorer.models.spam import SPAM
from spam_explorer.study.methods import method_for
from spam_explorer.study.study import Study
from spam_explorer.surrogate.fit import MIN_BUDGET, default_budget, fit
from spam_explorer.surrogate.result import Surrogate
from spam_explorer.surrogate.truth import true_shares

_MAX_QUERIES, _MAX_PLANNED = 50_000, 15_000
_NO_FIT = "The study has no fit yet: use spam-explorer fit, then go on with ask or run."
_ANALYSIS = "An analysis fits no components. Its main effects are in the tab Your function."
_BYTES_PER_COORDINATE = 40  # a batch of points and its temporary copies


@dataclass(frozen=True)
class FitTarget:
    """A function and the terms to fit. Equal targets give equal fits.

    A `free` function costs nothing to query, so it is fitted without asking.
    """

    box: BlackBox = field(compare=False)
    terms: frozenset[Term]
    seed: int
    identity: object
    free: bool


@dataclass(frozen=True, eq=False)
class Fitted:
    """A finished fit, with the model and its shares of variance if the truth is known."""

    surrogate: Surrogate
    target: FitTarget | None = None
    model: SPAM | None = None
    shares: dict[Term, float] | None = None


def model_target(state: State) -> FitTarget | None:
    """Return the synthetic model, with the terms that its last run found."""
    if state.result is None or state.ran is None:
        return None
    model = state.result.model
    identity = model.d, model.components, model.constant, model.noise
    return FitTarget(model, state.result.terms, state.ran.seed, identity, free=True)


def user_target(state: State) -> FitTarget | None:
    """Return what the Your function tab found. A typed formula is free, a user's box is not."""
    if state.found is None:
        return None
    box = state.found.box
    return FitTarget(box, state.found.terms, 0, box, free=state.subject is None)


class Fitter:
    """Keeps the last fit of one kind of target, and the answers of one that was cut short."""

    def __init__(self, state: State, kind: str) -> None:
        self._state, self._kind = state, kind
        self.worker = Worker(state.guarded)
        self.fitted: Fitted | None = None
        self.queries = 0
        self._started: tuple[FitTarget, int] | None = None
        self._evaluations: dict[tuple[FitTarget, int], Evaluations] = {}

    @property
    def chosen_budget(self) -> int | None:
        """The visitor's budget, or None if it is left to the plan."""
        return self._state.fit_budgets.get(self._kind)

    def most_queries(self, target: FitTarget) -> int:
        """Return the largest budget that the page's limits allow."""
        limits = self._state.limits
        in_memory = limits.megabytes * 10**6 // (_BYTES_PER_COORDINATE * target.box.d)
        return max(min(_MAX_QUERIES, limits.queries, in_memory), MIN_BUDGET)

    def budget(self, target: FitTarget) -> int:
        """Return the chosen budget, or the planned one."""
        planned = min(default_budget(target.terms), _MAX_PLANNED)
        return min(self.chosen_budget or planned, self.most_queries(target))

    def choose_budget(self, target: FitTarget, budget: object) -> None:
        """Set the budget; None goes back to the planned one."""
        budgets = {kind: own for kind, own in self._state.fit_budgets.items() if kind != self._kind}
        if budget is not None:
            most = self.most_queries(target)
            budgets[self._kind] = checks.whole("The budget", budget, MIN_BUDGET, most)
        self._state.fit_budgets = budgets

    def is_current(self, target: FitTarget) -> bool:
        """Say whether the last fit is of this target, at the present budget."""
        last = self.fitted
        return last is not None and (last.target, last.surrogate.budget) == self._job(target)

    def follow(self, target: FitTarget) -> None:
        """Fit a free target, unless that has been tried already."""
        if target.free and self._started != self._job(target):
            self.start(target)

    def start(self, target: FitTarget) -> None:
        """Fit in the background."""
        self._started, self.queries = self._job(target), 0
        self.worker.start(partial(self._fit, *self._started), partial(setattr, self, "fitted"))

    def _job(self, target: FitTarget) -> tuple[FitTarget, int]:
        return target, self.budget(target)

    def _fit(self, target: FitTarget, budget: int, task: Task) -> Fitted:
        def report(queries: int) -> None:
            try:
                task.report(partial(setattr, self, "queries", queries))
            except Cancelled:
                raise KeyboardInterrupt from None  # so that the driver hands back its answers

        earlier = self._evaluations.pop((target, budget), Evaluations(target.box.d))
        try:
            surrogate = fit(
                target.box,
                target.terms,
                max_queries=budget,
                rng=target.seed,
                resume=earlier,
                progress=report,
            )
        except (Interrupted, EvaluationError) as stop:
            if not target.free:
                self._evaluations[target, budget] = max(stop.answers, earlier, key=len)
            task.check()
            raise
        if isinstance(target.box, SPAM):
            return Fitted(surrogate, target, target.box, true_shares(target.box))
        return Fitted(surrogate, target)


class StudyReader:
    """Reads the fit that a study holds. A study's points are evaluated elsewhere."""

    def __init__(self, state: State, study: Study) -> None:
        self._study, self._worker = study, Worker(state.guarded)
        self.fitted: Fitted | None = None
        self.status = ""

    def read(self) -> None:
        """Read the study's file in the background."""
        self.status = "Reading the study…"
        self._worker.start(lambda _: self._study.report().surrogate, self._take)

    def _take(self, surrogate: Surrogate | None) -> None:
        self.fitted = Fitted(surrogate) if surrogate else None
        missing = _NO_FIT if method_for(self._study.settings).can_fit else _ANALYSIS
        self.status = f"{surrogate.summary()}." if surrogate else missing
