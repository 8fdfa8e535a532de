"""The Sensitivity tab: success curves, phase diagrams, and the range of each setting."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes

from spam_explorer.app.fields import FIELDS
from spam_explorer.app.jobs import Job, Task
from spam_explorer.app.panel import (
    Panel,
    ResultFrame,
    box,
    html,
    set_class,
    set_enabled,
    set_visible,
)
from spam_explorer.app.state import State
from spam_explorer.app.tabs.sensitivity.least_n_panel import LeastNPanel
from spam_explorer.app.tabs.sensitivity.sweeps import (
    AXES,
    SweepResults,
    SweepSettings,
    completed,
    results_for,
    settings_for,
)
from spam_explorer.app.view import TRIAL, Screen
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.plots import sweeps as plots
from spam_explorer.printing import counted
from spam_explorer.sweeps.ranges import setting_names
from spam_explorer.sweeps.table import TrialTable

_WIDTH, _HEIGHT = 1052, 430  # at 1366 x 768
_KEYS = [key for key in FIELDS if key.startswith("s.")]


class SensitivityTab(Panel):
    """Sweeps around the explorer's experiment. A small curve starts by itself."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._read_from: object = None
        self._choices: dict[str, Any] = {}
        self._settings: SweepSettings | None = None
        self._obstacle = ""
        self._jobs = {view: state.job(partial(self._key, view), _sweep, keep=4) for view in AXES}
        state.outputs["sweep"] = lambda: self.job.value if self.job.finished else None
        self._axes, self._spans = {}, {}
        for axis in ("s.x", "s.y"):
            ends = (self.control(f"{axis}_{end}", "spam-short") for end in ("from", "to", "values"))
            self._spans[axis] = box("spam-row", *ends)
            self._axes[axis] = box("spam-row", self.control(axis), self._spans[axis])
        general = self.control("s.view"), self.control("s.trials", "spam-short")
        self._run = self.button("Run sweep", self._start, "spam-primary", "spam-once")
        self._cancel = self.button("Cancel sweep", lambda: self.job.cancel(), "spam-once")
        self._save = self.button("Download CSV", self._download)
        self._to_trial = self.button("Back to the trial", self._reopen_trial, "spam-way-back")
        self._least = LeastNPanel(state)
        self._status, self._note = html("", "spam-sweep-status"), html("", "spam-muted")
        self._picture = Picture(
            state, "sweep", _HEIGHT, width=_WIDTH, click=self._open_trial, hover=self._tip
        )
        self._scroller = box("spam-column", self._picture)
        self._frame = ResultFrame(self._scroller, self._note)
        further = self._least.find, self._to_trial
        self.widget = box(
            "spam-column spam-fields",
            box("spam-row", *general, self.control("s.replan")),
            box("spam-row", *self._axes.values()),
            box("spam-row", self._run, self._cancel, self._save, *further, self._status),
            self._least.widget,
            self._frame.widget,
        )

    @property
    def job(self) -> Job[SweepSettings, SweepResults]:
        """The job of the chosen view. Each view keeps its last picture."""
        return self._jobs[self.state["s.view"]]

    def refresh(self) -> None:
        """Show this view's sweep, or the empty frame of the one that would run."""
        job = self.job
        wanted = results_for(settings) if (settings := job.key()) else None
        self._show_choices()
        self._least.refresh()
        if wanted and wanted.is_small:
            job.follow()
        set_visible(self._run, not job.busy)
        set_visible(self._cancel, job.busy)
        set_visible(self._to_trial, TRIAL in self.state.view.left)
        set_enabled(self._run, wanted)
        set_enabled(self._save, job.current)
        self._status.value = self._progress(wanted) if wanted else self._obstacle
        set_visible(self._frame.widget, shown := job.value or wanted)
        if shown:
            alt = f"{self.controls['s.view'].label}, from {counted(shown.done, 'trial')}."
            height = _HEIGHT if shown.axes else 60 + 38 * len(shown.tables)
            self._picture.show(alt, *shown.layers(job.busy), height=lambda _: height)
            self._note.value = shown.caption()
            self._frame.show(outdated=job.outdated)

    def choose(self, key: str, value: object) -> None:
        """Take a choice. A span belongs to the setting that it was typed for."""
        axis = key[:3]
        if key in self._axes:
            self.state.choose({key: value, f"{key}_from": None, f"{key}_to": None})
        elif axis in self._axes:
            self.state.choose({key: value, axis: self._choices[axis]})
        else:
            self.state.choose({key: value})

    def _key(self, view: str) -> SweepSettings | None:
        state = self.state
        if view != state["s.view"]:
            return None
        experiment, choices = state.view.explorer.experiment, {key: state[key] for key in _KEYS}
        if (experiment, choices) != self._read_from:
            self._read_from, self._settings = (experiment, choices), None
            self._choices = completed(choices, experiment, state.limits)
            try:
                self._settings = settings_for(self._choices, experiment, state.limits)
            except ValueError as error:
                self._obstacle = str(error)
        return self._settings

    def _show_choices(self) -> None:
        view, names = self.state["s.view"], setting_names(self.state.view.explorer.experiment)
        for axis, row in self._axes.items():
            self.controls[axis].options = tuple((plots.in_words(name), name) for name in names)
            set_visible(row, axis in AXES[view])
            set_visible(self._spans[axis], self._choices[axis] != "solver")
        self.show_controls(self._choices)
        set_class(self._scroller, "spam-ranges", view == "ranges")
        set_visible(self.controls["s.replan"], AXES[view])

    def _progress(self, wanted: SweepResults) -> str:
        job = self.job
        results = job.value if job.current and job.value else wanted
        count = f"{results.done:,} of {counted(results.total, 'trial')}"
        if job.busy:
            return f"Running: {count}"
        if not job.current:
            return f"Ready to run {counted(results.total, 'trial')}."
        if job.finished:
            return f"Finished: {count}."
        return f"Stopped at {count}. Run sweep goes on from there."

    def _start(self) -> None:
        if not self.job.finished:
            self.job.start()

    def _download(self) -> None:
        if results := self.job.value:
            self.state.download_text("sweep.csv", results.to_csv())

    def _cell_at(self, ax: Axes, x: float, y: float) -> tuple[TrialTable, int] | None:
        return self.job.value.cell_at(ax, x, y) if self.job.current and self.job.value else None

    def _open_trial(self, ax: Axes, x: float, y: float) -> None:
        if found := self._cell_at(ax, x, y):
            table, cell = found
            if error := table.errors.get((cell, trial := table.example(cell))):
                raise ValueError(f"This trial could not run. {error}")
            self.state.visit(Screen(table.sweep.trial(cell, trial), is_trial=True))

    def _reopen_trial(self) -> None:
        self.state.visit(self.state.view.left[TRIAL])

    def _tip(self, ax: Axes, x: float, y: float) -> str:
        if not (found := self._cell_at(ax, x, y)):
            return ""
        table, cell = found
        exact, answered = (counts.flat[cell] for counts in table.counts())
        places = table.sweep.places(cell).items()
        where = ", ".join(f"{n} = {plots.shown(table.sweep.labels[n][p])}" for n, p in places)
        if not answered:
            return f"{where}: could not run"
        which = "a failed one" if exact < answered else "one"
        return f"{where}: {exact} of {answered} exact. Click to open {which}."


def _sweep(settings: SweepSettings, task: Task) -> SweepResults:
    results = results_for(settings)
    return task.stream(results, results.rows, results.add, settings.limits)
