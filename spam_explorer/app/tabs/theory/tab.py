"""The Theory tab: the theorem that applies, and simulations beside the paper's claims."""

from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from spam_explorer.app.jobs import Job, Task
from spam_explorer.app.panel import Panel, ResultFrame, box, html, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.tabs.theory import simulations
from spam_explorer.app.tabs.theory.simulations import Simulation
from spam_explorer.app.tabs.theory.theorem_panel import TheoremPanel
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.plots.canvas import Layer

_SIMULATIONS: dict[str, Callable[..., Simulation]] = {
    "success": simulations.success,
    "bound": simulations.bound,
    "queries": simulations.queries,
    "isometry": simulations.isometry,
    "programs": simulations.programs,
    "methods": simulations.methods,
}
_HEIGHT, _HEIGHT_UNDER_TABLE = 430, 340
_NO_TERMS = "The model has no terms, so there is nothing to measure: add some first."


class TheoryTab(Panel):
    """One view at a time. A simulation starts when its view is chosen, and is then kept."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._jobs = {
            view: state.job(partial(self._key, view), partial(self._simulate, view), keep=2)
            for view in _SIMULATIONS
        }
        self._chosen: object = None
        self._options = box("spam-row", self.control("t.order"), self.control("t.sigma"))
        self._again = self.button("Measure again", lambda: self._job.start(), "spam-primary")
        self._cancel = self.button("Cancel measuring", lambda: self._job.cancel(), "spam-once")
        self._theorem = TheoremPanel(state)
        self._text, self._table = html("", "spam-theory-text"), html("", "spam-table", "spam-bound")
        self._status = html("", "spam-muted", "spam-theory-status")
        self._pictures: dict[str, Picture] = {}
        self._cards = box("spam-cards")
        self._frame = ResultFrame(self._text, self._table, self._cards)
        self._measured = box(
            "spam-column",
            box("spam-row", self._options, self._again, self._cancel, self._status),
            self._frame.widget,
        )
        parts = self.control("t.view"), self._theorem.widget, self._measured
        self.widget = box("spam-column spam-fields", *parts)

    @property
    def _job(self) -> Job[tuple[Any, ...], Simulation]:
        return self._jobs[self.state["t.view"]]

    def refresh(self) -> None:
        """Show the theorem for the present settings, or the chosen simulation so far."""
        state, view = self.state, self.state["t.view"]
        self.show_controls()
        set_visible(self._theorem.widget, view == "theorem")
        set_visible(self._measured, view != "theorem")
        # A simulation takes many seconds, so it does not start at every move of a slider.
        chosen, before = [state[key] for key in self.controls], self._chosen
        self._chosen = chosen
        if view == "theorem":
            self._theorem.refresh()
            return
        job = self._job
        if chosen != before and not job.finished:
            job.start()
        self._status.value = self._describe()
        set_visible(self._options, view == "methods")
        set_visible(self._again, job.key() and not job.finished and not job.busy)
        set_visible(self._cancel, job.busy)
        set_visible(self._frame.widget, job.value)
        if job.value:
            self._draw(job.value, _HEIGHT_UNDER_TABLE if view == "bound" else _HEIGHT)
            self._frame.show(outdated=job.outdated)

    def _describe(self) -> str:
        job = self._job
        if job.key() is None:
            return _NO_TERMS
        if job.busy:
            return "Measuring…"
        if not job.current:
            return "Not measured for these settings."
        return "Finished." if job.finished else "Stopped early."

    def _draw(self, simulation: Simulation, height: int) -> None:
        key, rows = (simulation, len(simulation.rows)), list(simulation.rows)
        self._text.value, self._table.value = simulation.text, simulation.table(rows)
        set_visible(self._table, self._table.value)
        for name, plot in simulation.pictures.items():
            if name not in self._pictures:
                self._pictures[name] = Picture(self.state, name.lower().replace(" ", "-"), height)
            self._pictures[name].show(f"{name}.", Layer(partial(_plot, plot, rows), key))
        self._cards.children = tuple(self._pictures[name] for name in simulation.pictures)

    def _key(self, view: str) -> tuple[Any, ...] | None:
        """Return the arguments of a view's simulation, while that view is the chosen one."""
        state = self.state
        if view != state["t.view"]:
            return None
        if view == "methods":
            return int(state["t.order"]), float(state["t.sigma"])
        return (state.experiment,) if state.experiment.sizes else None

    def _simulate(self, view: str, arguments: tuple[Any, ...], task: Task) -> Simulation:
        limits = self.state.limits
        simulation = _SIMULATIONS[view](*arguments, limits)
        task.post(partial(self._jobs[view].store, arguments, simulation, finished=False))
        return task.stream(simulation, simulation.produce, simulation.rows.extend, limits)


def _plot(plot: Callable[..., object], rows: list[object], figure: Figure) -> None:
    plot(rows, ax=figure.add_subplot())
