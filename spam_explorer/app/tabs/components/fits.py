"""The fits behind the Components tab: what is fitted, and within which budget."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from spam_explorer.app.jobs import Cancelled, Task
from spam_explorer.app.state import State
from spam_explorer.app.tabs.function.methods import Methods
from spam_explorer.arrays import Term
from spam_explorer.evaluation.errors import EvaluationError, Interrupted
from spam_explorer.evaluation.store import Evaluations
from spam_explorer.models.box import BlackBox
from spam_explorer.models.spam import SPAM
from spam_explorer.surrogate.fit import MIN_BUDGET, default_budget, fit
from spam_explorer.surrogate.result import Surrogate
from spam_explorer.surrogate.truth import true_shares

_MAX_QUERIES, _MAX_PLANNED = 50_000, 15_000
_BYTES_PER_COORDINATE = 40  # a batch of points and its temporary copies


@dataclass(frozen=True)
class FitTarget:
    """A function, the terms to fit, and the budget. Equal targets give equal fits.

    `identity` stands for the function in comparisons. A `free` function costs nothing to query,
    so it is fitted without asking.
    """

    make_box: Callable[[], BlackBox] = field(compare=False)
    identity: object
    d: int
    terms: frozenset[Term]
    seed: int
    free: bool
    budget: int = 0


@dataclass(frozen=True, eq=False)
class Fitted:
    """A finished fit, with the model and its shares of variance if the truth is known."""

    surrogate: Surrogate
    model: SPAM | None = None
    shares: dict[Term, float] | None = None


def model_target(state: State) -> FitTarget | None:
    """Return the synthetic model with the terms that its run found, once that has finished."""
    if state.result is None or state.stale:
        return None
    model, seed = state.result.model, state.experiment.seed
    identity = model.d, model.components, model.constant, model.noise
    return FitTarget(lambda: model, identity, model.d, state.result.terms, seed, free=True)


def function_target(state: State) -> FitTarget | None:
    """Return what the Your function tab found. A typed formula is free, a user's box is not."""
    methods = state.shared(Methods)
    for job in (methods.adaptive, methods.paper):
        if job.current and job.value is not None and methods.plan is not None:
            runner, d = methods.runner, methods.plan.domain.d
            free = runner.user_box is None
            return FitTarget(runner.box, runner.problem.only(), d, job.value.terms, 0, free)
    return None


class Fitter:
    """The job that fits one kind of target, within the budget that `budget_key` chooses."""

    def __init__(
        self, state: State, target: Callable[[State], FitTarget | None], budget_key: str
    ) -> None:
        self._state, self._target, self.budget_key = state, target, budget_key
        self.job = state.job(self._key, self._fit, keep=2)
        self._unfinished: dict[FitTarget, Evaluations] = {}  # answers that were paid for

    def max_queries(self, target: FitTarget) -> int:
        """Return the largest budget that the page's limits allow."""
        limits = self._state.limits
        in_memory = limits.megabytes * 10**6 // (_BYTES_PER_COORDINATE * target.d)
        return max(min(_MAX_QUERIES, limits.queries, in_memory), MIN_BUDGET)

    def _key(self) -> FitTarget | None:
        if (target := self._target(self._state)) is None:
            return None
        budget = self._state[self.budget_key] or min(default_budget(target.terms), _MAX_PLANNED)
        return replace(target, budget=min(budget, self.max_queries(target)))

    def _fit(self, target: FitTarget, task: Task) -> Fitted:
        def report(queries: int) -> None:
            try:
                task.report(queries)
            except Cancelled:
                raise KeyboardInterrupt from None  # so that the driver hands back its answers

        box, earlier = target.make_box(), self._unfinished.pop(target, Evaluations(target.d))
        try:
            surrogate = fit(
                box,
                target.terms,
                max_queries=target.budget,
                rng=target.seed,
                resume=earlier,
                progress=report,
            )
        except (Interrupted, EvaluationError) as stop:
            if not target.free:
                self._unfinished[target] = max(stop.answers, earlier, key=len)
            task.check()
            raise
        if isinstance(box, SPAM):
            return Fitted(surrogate, box, true_shares(box))
        return Fitted(surrogate)
