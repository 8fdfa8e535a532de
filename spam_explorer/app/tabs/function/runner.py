"""Runs a method on a typed formula or a user's box, within the host's limits."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.analyze import analyze
from spam_explorer.analysis.estimate import MIN_RUNS
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.app.admission import MAX_ORDER, MAX_TERMS
from spam_explorer.app.limits import Limits
from spam_explorer.app.tabs.function.problem import Problem
from spam_explorer.discovery.result import Discovery
from spam_explorer.discovery.search import Search, check_ignore_below
from spam_explorer.evaluation.driver import Driver
from spam_explorer.evaluation.errors import EvaluationError
from spam_explorer.evaluation.progress import Report
from spam_explorer.evaluation.store import Evaluations, Method
from spam_explorer.models.box import BlackBox
from spam_explorer.models.formula import Formula
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.planner import plan
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.stages import recovery

T = TypeVar("T")

ADAPTIVE, PAPER, RANKING = "Adaptive search", "Paper's method", "Ranking"

_SYNTHETIC_WORK = 10  # a query of a synthetic model costs about as much as this many coordinates
_MAX_RUNS = 5_000  # of a ranking, whose estimate then takes some 20 seconds
_BYTES_PER_COORDINATE = 48  # the search keeps the cubes and the batch of each query


@dataclass
class MethodRunner:
    """The three methods on one problem.

    Attributes
    ----------
    own : BlackBox or None
        The user's function, which replaces the formula. Its answers are never computed twice.
    """

    problem: Problem
    limits: Limits
    own: BlackBox | None = None
    _evaluations: dict[object, Evaluations] = field(default_factory=dict)

    def box(self) -> BlackBox:
        """Return the function, or raise if the form does not describe one."""
        return self.own or self.problem.box(self.limits)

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
        if self.own and result.answers is not None:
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
            if self.own and len(driver.answers) > len(self._evaluations.get(key, ())):
                self._evaluations[key] = driver.answers

    def _explain(self, error: EvaluationError) -> str:
        if self.own:
            return f"{error.reason} The answers so far are kept: fix f, and run again to go on."
        variables = Formula(self.problem.formula).variables[:12]
        place = ", ".join(f"x{j} = {error.point[j]:.4g}" for j in variables)
        return f"The formula has no finite value at {place}: change it, or the bounds."
