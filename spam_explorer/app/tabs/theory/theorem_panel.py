"""The theorem that covers a run, and how far the run is from it and from the transition."""

from collections.abc import Iterator

from spam_explorer.app.jobs import Task
from spam_explorer.app.least_n import LeastN, least_n
from spam_explorer.app.panel import Panel, box, html, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.tabs.theory.simulations import probability
from spam_explorer.evaluation.progress import Report
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.printing import template
from spam_explorer.recovery import constants
from spam_explorer.recovery.plan import estimated_seconds
from spam_explorer.recovery.theorems import theorem

_TRIALS = 32  # for each stage
_UNASKED_SECONDS = 5  # a measurement that is estimated to take longer waits for its button


class TheoremPanel(Panel):
    """The transition does not depend on the chosen n, so it stays while that slider moves."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._job = state.job(self._with_planned_n, self._measure, keep=4)
        self._distances = html("", "spam-distances")
        self._statement = html("", "spam-conditions", "spam-theory-text")
        self._start = self.button("Measure the transition", self._job.start, "spam-once")
        self._cancel = self.button("Cancel measuring", self._job.cancel, "spam-once")
        buttons = box("spam-row", self._start, self._cancel)
        summary = box("spam-column spam-note", self._distances, buttons)
        self.widget = box("spam-column", summary, self._statement)

    def refresh(self) -> None:
        """Show the theorem at once, and the transitions as they are measured."""
        job, plan, macros = self._job, self.state.experiment.plan, template(__name__)
        if (planned := job.key()) and _seconds(planned) <= _UNASKED_SECONDS:
            job.follow()
        covering, bounds = theorem(plan), dict.fromkeys(plan.stages, 1)
        for condition in covering.conditions:
            if condition.setting == "n" and condition.needed:
                bounds[condition.order] = max(bounds[condition.order], int(condition.needed))
        measured = job.value if job.current else {}
        self._distances.value = macros.distances(plan, bounds, measured, job.busy)
        self._statement.value = macros.statement(covering, plan, constants, probability(plan))
        set_visible(self._start, planned and not job.finished and not job.busy)
        set_visible(self._cancel, job.busy)

    def _with_planned_n(self) -> Experiment | None:
        experiment = self.state.experiment
        if not experiment.sizes:
            return None
        return experiment if experiment.n is None else experiment.replace(n=None)

    def _measure(self, experiment: Experiment, task: Task) -> dict[int, LeastN]:
        limits, measured = self.state.limits, dict[int, LeastN]()

        def produce(report: Report) -> Iterator[tuple[int, LeastN]]:
            for order, stage in experiment.plan.stages.items():
                if stage.sparsity:
                    yield order, least_n(experiment, f"n_{order}", 0.5, _TRIALS, limits, report)

        return task.stream(measured, produce, measured.update, limits)


def _seconds(experiment: Experiment) -> float:
    stages = experiment.plan.stages
    return _TRIALS * len(stages) * sum(estimated_seconds(experiment.plan, i) for i in stages)
