"""The button "Find the least n", and its answer."""

from collections.abc import Iterator

from spam_explorer.app.jobs import Task
from spam_explorer.app.least_n import LeastN, least_n
from spam_explorer.app.panel import Panel, ResultFrame, box, html, set_enabled, set_visible
from spam_explorer.app.state import State
from spam_explorer.evaluation.progress import Report
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.printing import template

_RATE, _TRIALS = 0.9, 120


class LeastNPanel(Panel):
    """Searches for one n for all stages. The search starts when it is asked for, or by a link."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._job = state.job(self._with_planned_n, self._search, keep=4)
        self._was_asked = False
        self.find = self.button("Find the least n", self._ask)
        self._text, self._status = html("", "spam-grow"), html("", "spam-grow")
        self._use = self.button("Use this n", self._use_answer, "spam-primary")
        self._frame = ResultFrame(box("spam-row", self._text, self._use))
        cancel = self.button("Cancel the search", self._cancel)
        self._running = box("spam-row", self._status, cancel)
        self.widget = box("spam-column spam-note spam-least", self._running, self._frame.widget)

    def refresh(self) -> None:
        """Show the search, or its answer."""
        job, is_asked = self._job, self.state["s.least"]
        if is_asked and not self._was_asked and not job.finished and not job.busy:
            job.start()
        self._was_asked, answers = is_asked, job.value
        set_enabled(self.find, self.state.view.explorer.experiment.sizes and not job.busy)
        set_visible(self.widget, is_asked and (job.busy or answers))
        set_visible(self._running, job.busy)
        set_visible(self._frame.widget, answers and not job.busy)
        self._status.value = template(__name__).searching(job.progress or 0, _TRIALS)
        if answers:
            self._text.value = template(__name__).answer(answers[0], _RATE)
            set_visible(self._use, answers[0].value > 0)
            self._frame.show(outdated=job.outdated)

    def _with_planned_n(self) -> Experiment | None:
        experiment = self.state.view.explorer.experiment
        return experiment.replace(n=None) if experiment.sizes and self.state["s.least"] else None

    def _search(self, experiment: Experiment, task: Task) -> list[LeastN]:
        limits, answers = self.state.limits, list[LeastN]()

        def produce(check: Report) -> Iterator[LeastN]:
            def report(trials: int) -> None:
                check(0)
                task.report(trials)

            yield least_n(experiment, "n", _RATE, _TRIALS, limits, report)

        return task.stream(answers, produce, answers.extend, limits)

    def _ask(self) -> None:
        self.state.choose({"s.least": True})
        self._was_asked = False

    def _cancel(self) -> None:
        self.state.choose({"s.least": False})

    def _use_answer(self) -> None:
        if answers := self._job.value:
            self.state.change(n=int(answers[0].value))
