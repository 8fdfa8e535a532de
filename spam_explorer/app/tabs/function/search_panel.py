"""The form, the buttons that run each method, and the results."""

from functools import partial
from typing import Any

from spam_explorer.app.jobs import Job
from spam_explorer.app.panel import Panel, ResultFrame, box, html, set_enabled, set_visible
from spam_explorer.app.state import Exports, State
from spam_explorer.app.tabs.function.analysis_panel import AnalysisPanel
from spam_explorer.app.tabs.function.form import FunctionForm
from spam_explorer.app.tabs.function.methods import Methods
from spam_explorer.app.tabs.function.problem import Problem
from spam_explorer.app.tabs.function.results_panel import ResultsPanel
from spam_explorer.models.formula_parser import FormulaError
from spam_explorer.printing import template


class SearchPanel(Panel):
    """A formula is searched as soon as it changes. A user's box waits to be asked."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.methods = methods = state.shared(Methods)
        self.form, self.results = FunctionForm(state), ResultsPanel(state)
        self.analysis = AnalysisPanel(state)
        self._alert, self._status = html(), html("", "spam-muted", "spam-delayed")
        adaptive, paper, ranking = methods.jobs
        self._jobs: dict[str, list[Job[Problem, Any]]] = {
            "adaptive": [adaptive],
            "both": [adaptive, paper],
            "ranking": [ranking],
        }
        self._buttons = [
            self.button("Search adaptively", partial(self._run, adaptive), "spam-primary"),
            self.button("Run the paper's method", partial(self._run, paper)),
            self.button("Run both", partial(self._run, adaptive, paper)),
            self.button("Rank the inputs", partial(self._run, ranking)),
        ]
        cancel = self.button("Cancel", self._cancel, "spam-delayed")
        self._running = box("spam-row", cancel, self._status)
        actions = box(
            "spam-row spam-spaced spam-actions",
            box("spam-row", self._buttons[0], *self.form.adaptive),
            box("spam-row", self._buttons[3], *self.form.ranking),
            box("spam-row", self._buttons[1], *self.form.paper, self._buttons[2]),
            self._running,
        )
        self._frame = ResultFrame()
        parts = self.form.widget, actions, self.form.stages, self._alert, self._frame.widget
        self.widget = box("spam-column", *parts)

    @property
    def exports(self) -> Exports:
        """The entries of the Export menu."""
        return {} if self.methods.result is None else self._visible.exports

    @property
    def _visible(self) -> AnalysisPanel | ResultsPanel:
        return self.analysis if self.state["f.show"] == "ranking" else self.results

    def refresh(self) -> None:
        """Show the form, the progress and the results."""
        methods, jobs = self.methods, self._jobs[self.state["f.show"]]
        methods.read_form()
        if methods.runner.user_box is None:
            for job in jobs:
                job.follow()
        self.form.refresh()
        self._show_obstacle()
        running = [job for job in methods.jobs if job.busy]
        progress = next((job.progress for job in running if job.progress), "")
        self._status.value = template(__name__).status(progress)
        set_visible(self._running, running)
        self._show_results(jobs)
        paper, is_tuned = self.results.paper, len(methods.runner.problem.stage_settings) > 2
        set_visible(self.form.stages, is_tuned or (paper and paper.warnings))

    def _show_obstacle(self) -> None:
        error, refusal, macros = self.methods.error, self.methods.refusal, template(__name__)
        if error:
            pointer = error.pointer if isinstance(error, FormulaError) else ""
            self._alert.value = macros.error(str(error).removesuffix(pointer), pointer)
        else:
            self._alert.value = refusal and macros.refusal(refusal)
        adaptive, paper, ranking = (job.key() is not None for job in self.methods.jobs)
        for button, can_run in zip(self._buttons, (adaptive, paper, paper, ranking), strict=True):
            set_enabled(button, can_run)

    def _show_results(self, jobs: list[Job[Problem, Any]]) -> None:
        """Show the current results. While there is none, the first outdated one stays."""
        methods, results = self.methods, self.results
        outdated = [job for job in jobs if job.outdated][:1]
        shown = [job for job in jobs if job.current] or outdated
        results.adaptive, results.paper, self.analysis.result = (
            job.value if job in shown else None for job in methods.jobs
        )
        problem = shown[0].value_key if shown else None
        results.truth = problem.truth if problem else None
        results.planned = methods.plan.queries if methods.plan else 0
        self._visible.refresh()
        self._frame.body.children = (self._visible.widget,)
        self._frame.show(outdated=bool(shown) and shown == outdated)

    def _run(self, *jobs: Job[Problem, Any]) -> None:
        show = self.state["f.show"]
        if self.methods.ranking in jobs:
            show = "ranking"
        elif self.methods.paper in jobs:
            show = "both"
        elif show == "ranking":
            show = "adaptive"
        self.state.choose({"f.show": show, "c.show": "function"})
        for job in self.methods.jobs:
            if job not in self._jobs[show]:
                job.cancel()
        for job in jobs:
            if not job.finished:
                job.start()

    def _cancel(self) -> None:
        for job in self.methods.jobs:
            job.cancel()
