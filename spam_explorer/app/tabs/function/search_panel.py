"""The form, the buttons that run each method, and the outcomes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.app.panel import Panel, box, html, set_class, set_visible
from spam_explorer.app.state import Exports, State
from spam_explorer.app.tabs.function.analysis_panel import AnalysisPanel
from spam_explorer.app.tabs.function.form import FunctionForm
from spam_explorer.app.tabs.function.results_panel import ResultsPanel
from spam_explorer.app.tabs.function.runner import ADAPTIVE, PAPER, RANKING, MethodRunner
from spam_explorer.app.worker import Task, Worker
from spam_explorer.discovery.result import Discovery
from spam_explorer.evaluation.progress import QueriesThenFit, Report
from spam_explorer.models.box import BlackBox
from spam_explorer.models.formula_parser import FormulaError
from spam_explorer.printing import template
from spam_explorer.recovery.result import Result

Outcome = Discovery | Result | Analysis | Analyses

_PROGRESS = "{:,} queries", "fitting, {}%"


class SearchPanel(Panel):
    """A formula is searched as soon as it changes. A user's own box waits to be asked."""

    def __init__(self, state: State, own: BlackBox | None) -> None:
        super().__init__(state)
        self._last_read = state.problem
        self.runner, self.worker = (
            MethodRunner(state.problem, state.limits, own),
            Worker(state.guarded),
        )
        self.form, self.results = FunctionForm(state, own), ResultsPanel(state)
        self.analysis, self._shows_ranking = AnalysisPanel(state), False
        self._input_error, self._refusal, self._progress = "", "", ""
        self._alert, self._status = html(), html("", "spam-muted", "spam-delayed")
        self._buttons = [
            self.button("Search adaptively", partial(self.run, ADAPTIVE), "spam-primary"),
            self.button("Run the paper's method", partial(self.run, PAPER)),
            self.button("Run both", partial(self.run, ADAPTIVE, PAPER)),
            self.button("Rank the inputs", partial(self.run, RANKING)),
        ]
        self._cancel = self.button("Cancel", self.worker.cancel, "spam-delayed")
        self._running = box("spam-row", self._cancel, self._status)
        actions = box(
            "spam-row spam-spaced spam-actions",
            box("spam-row", self._buttons[0], *self.form.adaptive),
            box("spam-row", self._buttons[3], *self.form.ranking),
            box("spam-row", self._buttons[1], *self.form.paper, self._buttons[2]),
            self._running,
        )
        parts = self.form.widget, actions, self.form.stages, self._alert
        self._outcomes = box("spam-column")
        self.widget = box("spam-column", *parts, self._outcomes)
        self._read_form()
        if not own and not self._input_error:
            methods = [ADAPTIVE] if self._refusal else [ADAPTIVE, PAPER]
            self.run(*methods)

    def refresh(self) -> None:
        """Show the form, the progress and the outcomes."""
        if self.state.problem is not self._last_read:
            self._changed()
        self.form.refresh()
        self._alert.value = self._input_error or self._refusal
        for index, button in enumerate(self._buttons):
            button.disabled = bool(self._input_error or (index in (1, 2) and self._refusal))
        self._status.value = template(__name__).status(self._progress)
        set_visible(self._running, self.worker.busy)
        paper = self.results.paper
        is_tuned = len(self.state.problem.stage_settings) > 2
        set_visible(
            self.form.stages, is_tuned or (not self._shows_ranking and paper and paper.warnings)
        )
        set_class(self._outcomes, "spam-outdated", self._input_error)
        self._visible.refresh()
        self._outcomes.children = (self._visible.widget,)

    @property
    def exports(self) -> Exports:
        """The entries of the Export menu."""
        return self._visible.exports

    @property
    def _visible(self) -> AnalysisPanel | ResultsPanel:
        return self.analysis if self._shows_ranking else self.results

    def run(self, *methods: str) -> None:
        """Run methods one after the other, and show each outcome as it comes."""
        runner = replace(self.runner)  # the form may change meanwhile
        self._progress = ""

        def job(task: Task) -> None:
            def report(text: str, number: int) -> None:
                task.report(partial(setattr, self, "_progress", text.format(number)))

            runs: dict[str, Callable[[Report], Outcome]]
            runs = {ADAPTIVE: runner.adaptive, PAPER: runner.paper, RANKING: runner.ranking}
            for method in methods:
                queries, fit = (partial(report, f"{method}: {text}") for text in _PROGRESS)
                task.post(partial(self._show, runs[method](QueriesThenFit(queries, fit))))

        self.worker.start(job, lambda _: None)

    def _show(self, outcome: Outcome) -> None:
        self._shows_ranking = isinstance(outcome, Analysis | Analyses)
        if isinstance(outcome, Analysis | Analyses):
            self.analysis.result = outcome
        elif isinstance(outcome, Discovery):
            self.results.adaptive, self.results.round = outcome, len(outcome.rounds)
            self.state.find(self.runner.box(), outcome.terms)
        else:
            self.results.paper = outcome
            if self.state.found is None:
                self.state.find(self.runner.box(), outcome.terms)

    def _changed(self) -> None:
        self.worker.cancel()
        self._read_form()
        if self._input_error or self.runner.own:
            return
        if self._shows_ranking and self.analysis.result is None:
            self.run(RANKING)
        elif not self._shows_ranking and self.results.adaptive is None:
            self.run(ADAPTIVE)

    def _read_form(self) -> None:
        """Take the form's problem if it is sound, and drop the outcomes that it outdates."""
        self._last_read = self.state.problem
        old, runner = self.runner.problem, replace(self.runner, problem=self.state.problem)
        try:
            runner.budget()
            plan = runner.plan()
        except ValueError as error:
            pointer = error.pointer if isinstance(error, FormulaError) else ""
            self._input_error = template(__name__).error(str(error).removesuffix(pointer), pointer)
            return
        refusal, new = runner.refusal(plan), runner.problem
        self.runner, self._input_error = runner, ""
        self._refusal = refusal and template(__name__).refusal(refusal)
        self.results.planned, self.results.truth = plan.queries, new.truth
        is_new = new.function != old.function
        if is_new or (new.budget, new.ignore_below) != (old.budget, old.ignore_below):
            self.results.adaptive = self.state.found = None
        if is_new or new.stage_settings != old.stage_settings:
            self.results.paper = None
        if is_new or new.runs != old.runs:
            self.analysis.result = None
