"""The button "Pin this run", and the pinned run beside the present one."""

from spam_explorer.app import admission
from spam_explorer.app.jobs import Task
from spam_explorer.app.panel import Panel, box, html, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.experiments.comparison import Comparison
from spam_explorer.experiments.experiment import Experiment, run_cached
from spam_explorer.plots.stage_pictures import STAGE_PICTURES
from spam_explorer.plots.stage_view import StageView
from spam_explorer.printing import Table
from spam_explorer.recovery.result import Result

_WIDTH, _HEIGHT = 330, 200
_SIDES = "Pinned", "This run"


class PinPanel(Panel):
    """A table of what differs, and each run's summary of the stage on the screen."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._job = state.job(lambda: state["pin"], self._run)
        self._shown: object = None
        self.pin = self.button("Pin this run", self._pin, "spam-pin")
        self.widget = box("spam-column spam-note spam-pinned")

    def refresh(self) -> None:
        """Compare the two runs. A pinned run that comes from a link is run first."""
        state, job = self.state, self._job
        set_visible(self.pin, state["pin"] != state.experiment)
        set_visible(self.widget, state["pin"])
        if state["pin"] is None:
            return
        if not self.widget.children:
            self._build()
        job.follow()
        pinned, present = job.value if job.current else None, state.recovery.value_key
        differs = pinned is not None and state["pin"] != present
        set_visible(self._cards, differs)
        if not differs:
            self._shown = None
        if pinned is None:
            self._status.value = "Running the pinned settings…" if job.busy else "Not run."
        elif not differs:
            self._status.value = "This run is pinned. Change a setting to see the next beside it."
        elif present and state.result is not None:
            self._compare(Comparison((state["pin"], present), (pinned, state.result)))

    def _build(self) -> None:
        self._status, self._table = html("", "spam-grow"), html("", "spam-table")
        self._pictures = [
            Picture(self.state, name, _HEIGHT, width=_WIDTH, chart=True)
            for name in ("pinned-summary", "present-summary")
        ]
        sides = zip(_SIDES, self._pictures, strict=True)
        cards = (box("spam-column", html(side, "spam-bold"), picture) for side, picture in sides)
        self._cards = box("spam-cards", self._table, *cards)
        unpin = self.button("Unpin", lambda: self.state.choose({"pin": None}))
        self.widget.children = box("spam-row", self._status, unpin), self._cards

    def _compare(self, comparison: Comparison) -> None:
        order = self.state.position.order
        if self._shown == (shown := (*comparison.results, order)):
            return
        self._shown, table = shown, comparison._table()
        # A stage's setting has a row for each stage, which reads better than a mapping.
        by_stage = {str(row[0]).partition(",")[0] for row in table.rows if "," in str(row[0])}
        rows = [row for row in table.rows if row[0] not in by_stage]
        self._table.value = Table(table.title, ("", *_SIDES), rows).html()
        self._status.value = " ".join(table.notes)
        for picture, result in zip(self._pictures, comparison.results, strict=True):
            stage = result.stages[min(order, result.plan.order)]
            view, last = StageView(result, stage), max(stage.steps - 1, 0)
            picture.show(
                STAGE_PICTURES["summary"].alt(view, last),
                *STAGE_PICTURES["summary"].layers(view, last),
            )

    def _pin(self) -> None:
        state = self.state
        if state.result is not None and not state.stale:
            state.choose({"pin": state.experiment})
            self._job.store(state.experiment, state.result)

    def _run(self, experiment: Experiment, task: Task) -> Result:
        if refusal := admission.admit(experiment, self.state.limits):
            raise ValueError(refusal)
        return run_cached(experiment, None, task.check)
