"""The methods of the Your function tab, run on a formula or a user's box within the limits."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.analyze import analyze
from spam_explorer.analysis.estimate import MIN_RUNS
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.app.admission import MAX_ORDER, MAX_TERMS
from spam_explorer.app.jobs import Job, Task
from spam_explorer.app.limits import Limits
from spam_explorer.app.state import State
from spam_explorer.app.tabs.function.problem import Problem
from spam_explorer.discovery.result import Discovery
from spam_explorer.discovery.search import Search, check_ignore_below
from spam_explorer.evaluation.driver import Driver
from spam_explorer.evaluation.errors import EvaluationError
from spam_explorer.evaluation.progress import QueriesThenFit, Report
from spam_explorer.evaluation.store import Evaluations, Method
from spam_explorer.models.box import BlackBox
from spam_explorer.models.formula import Formula
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.planner import plan
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.stages import recovery

T = TypeVar("T")

ADAPTIVE, PAPER, RANKING = "Adaptive search", "Paper's method", "Ranking"

_PROGRESS = "{:,} queries", "fitting, {}%"
_NEED_INDEPENDENCE = (
    "The adaptive search and the paper's method need independent inputs. With correlations, use "
    "“Rank the inputs”."
)
_SYNTHETIC_WORK = 10  # a query of a synthetic model costs about as much as this many coordinates
_MAX_RUNS = 5_000  # of a ranking, whose estimate then takes some 20 seconds
_BYTES_PER_COORDINATE = 48  # the search keeps the cubes and the batch of each query


@dataclass
class MethodRunner:
    """The three methods on one problem.

    Attributes
    ----------
    user_box : BlackBox or None
        The user's function, which replaces the formula. Its answers are never computed twice.
    """

    problem: Problem
    limits: Limits
    user_box: BlackBox | None = None
    _evaluations: dict[object, Evaluations] = field(default_factory=dict)

    def box(self) -> BlackBox:
        """Return the function, or raise if the form does not describe one."""
        return self.user_box or self.problem.box(self.limits)

    def budget(self) -> int:
        """Return the most queries of the adaptive search, or raise if the host forbids them."""
        check_ignore_below(self.problem.ignore_below)
        checks.whole("Runs", self.problem.runs, MIN_RUNS, _MAX_RUNS)
        fitting = self.limits.megabytes * 10**6 // (_BYTES_PER_COORDINATE * (self.box().d + 50))
        return min(checks.whole("Query budget", self.problem.budget), self.limits.queries, fitting)

    def plan(self) -> Plan:
        """Plan the paper's method."""
        box, problem = self.box(), self.problem
        order = checks.whole("Highest order", problem.order, 1, MAX_ORDER)
        checks.whole("Terms per order", problem.sparsity, 1, MAX_TERMS)
        settings = problem.stage_settings
        settings["order"] = min(order, box.d)
        return plan(box, **settings)

    def refusal(self, chosen: Plan) -> str:
        """Say why a plan may not run here, or return ""."""
        work = max(_SYNTHETIC_WORK, chosen.domain.d + len(self.problem.formula))
        most = self.limits.queries * _SYNTHETIC_WORK // work
        megabytes = chosen.megabytes + 8e-6 * chosen.queries
        if chosen.queries <= most and megabytes <= self.limits.megabytes:
            return ""
        return (
            f"The paper's method needs {chosen.queries:,} queries and {megabytes:,.0f} MB, and "
            f"this page allows {most:,} and {self.limits.megabytes:,} MB for such a function: "
            "lower the order, the terms per order or d, or call recover() from Python."
        )

    def adaptive(self, report: Report) -> Discovery:
        """Search with the same points as `discover` for this seed."""
        box, problem = self.box(), self.problem
        rng = self._rng().spawn(1)[0]
        method = Search(box.domain, box.noise, rng, self.budget(), problem.ignore_below).run()
        return self._answer(box, method, (problem.seed, problem.ignore_below), report)

    def ranking(self, report: Report) -> Analysis | Analyses:
        """Rank the inputs, as `analyze` does."""
        key, runs = (RANKING, self.problem.seed), min(self.problem.runs, self.limits.queries)
        earlier = self._evaluations.get(key)
        result = analyze(self.box(), runs, rng=self._rng(), resume=earlier, progress=report)
        if self.user_box and result.answers is not None:
            self._evaluations[key] = result.answers
        return result

    def paper(self, report: Report) -> Result:
        """Run the paper's method, with its check on fresh points."""
        box, chosen = self.box(), self.plan()
        if refusal := self.refusal(chosen):
            raise ValueError(refusal)
        key = self.problem.seed, *self.problem.stage_settings.items()
        return self._answer(box, recovery(chosen, self._rng()), key, report)

    def _rng(self) -> np.random.Generator:
        return checks.generator(checks.whole("Seed", self.problem.seed, 0))

    def _answer(self, box: BlackBox, method: Method[T], key: object, report: Report) -> T:
        driver = Driver(box, self._rng(), resume=self._evaluations.get(key))
        try:
            return driver.run(method, report)
        except EvaluationError as error:
            raise ValueError(self._explain(error)) from None
        finally:
            if self.user_box and len(driver.answers) > len(self._evaluations.get(key, ())):
                self._evaluations[key] = driver.answers

    def _explain(self, error: EvaluationError) -> str:
        if self.user_box:
            return f"{error.reason} The answers so far are kept: fix f, and run again to go on."
        variables = Formula(self.problem.formula).variables[:12]
        place = ", ".join(f"x{j} = {error.point[j]:.4g}" for j in variables)
        return f"The formula has no finite value at {place}: change it, or the bounds."


class Methods:
    """A job for each method. The Your function and Components tabs share them.

    Attributes
    ----------
    runner : MethodRunner
        The methods on the problem in the form.
    plan : Plan or None
        That of the paper's method. None if the form has an `error`, or correlations.
    refusal : str
        Why that plan may not run, or "".
    """

    def __init__(self, state: State) -> None:
        self._state = state
        user_box = state.subject if isinstance(state.subject, BlackBox) else None
        self.runner = MethodRunner(Problem(), state.limits, user_box)
        self.plan: Plan | None = None
        self.error: ValueError | None = None
        self.refusal = ""
        self._choices: object = None
        self._keys: dict[str, Problem] = {}
        self._one_at_a_time = threading.Lock()  # a user's function need not be thread-safe
        self.adaptive = self._job(ADAPTIVE, MethodRunner.adaptive)
        self.paper = self._job(PAPER, MethodRunner.paper)
        self.ranking = self._job(RANKING, MethodRunner.ranking)
        self.jobs: tuple[Job[Problem, Any], ...] = self.adaptive, self.paper, self.ranking

    @property
    def result(self) -> Discovery | Result | Analysis | Analyses | None:
        """The result that the tab shows as current; of two, that of the paper's method."""
        shown = {"ranking": self.jobs[2:], "both": self.jobs[1::-1], "adaptive": self.jobs[:1]}
        return next((job.value for job in shown[self._state["f.show"]] if job.current), None)

    def read_form(self) -> None:
        """Bring the attributes up to date with the form."""
        if self._state.view.choices is self._choices:
            return
        is_first, self._choices = self._choices is None, self._state.view.choices
        problem = Problem.from_choices(self._state.view.choices)
        if problem == self.runner.problem and not is_first:
            return
        self.runner, self._keys = replace(self.runner, problem=problem), {}
        try:
            self.runner.budget()
            is_correlated = self.runner.box().domain.copula is not None
            self.plan, self.error = None if is_correlated else self.runner.plan(), None
        except ValueError as error:
            self.plan, self.error = None, error
            return
        self._keys[RANKING] = problem.only("runs")
        if self.plan is None:
            self.refusal = _NEED_INDEPENDENCE
            return
        self.refusal = self.runner.refusal(self.plan)
        self._keys[ADAPTIVE] = problem.only("budget", "ignore_below")
        if not self.refusal:
            self._keys[PAPER] = problem.only(*problem.stage_settings)

    def _key(self, method: str) -> Problem | None:
        self.read_form()
        return self._keys.get(method)

    def _job(self, method: str, run: Callable[[MethodRunner, Report], T]) -> Job[Problem, T]:
        def work(problem: Problem, task: Task) -> T:
            def report(text: str, number: int) -> None:
                task.report(f"{method}: {text.format(number)}")

            with self._one_at_a_time:
                task.check()
                progress = QueriesThenFit(*(partial(report, text) for text in _PROGRESS))
                return run(replace(self.runner, problem=problem), progress)

        return self._state.job(partial(self._key, method), work, keep=2)
