"""Links, saved experiments and exports."""

from dataclasses import asdict
from functools import partial

from spam_explorer import checks
from spam_explorer.app.course import navigation
from spam_explorer.app.course.state import VIEWS, CourseState
from spam_explorer.app.panel import Panel
from spam_explorer.app.state import Exports, State
from spam_explorer.app.tabs import TABS
from spam_explorer.app.tabs.function.problem import Problem
from spam_explorer.app.tabs.sensitivity.choices import SweepChoices
from spam_explorer.app.widgets.browser import ShareButtons
from spam_explorer.app.worker import Worker
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.experiments.export import to_python, trace_to_csv
from spam_explorer.experiments.file import from_json, to_json
from spam_explorer.experiments.link import FUNCTION, SWEEP, from_link, to_link
from spam_explorer.files.text import decode
from spam_explorer.lessons.catalogue import FIRST, LESSONS
from spam_explorer.plots import export
from spam_explorer.recovery.position import Position
from spam_explorer.recovery.result import Result


class Sharing(Panel):
    """Keeps the address bar equal to the state, and moves files in and out."""

    def __init__(self, state: State, owns_address: bool) -> None:
        super().__init__(state)
        self.worker = Worker(state.guarded)
        self._exports: Exports = {
            "Experiment (JSON)": lambda: state.download_text(
                "experiment.json", to_json(state.experiment)
            ),
            "Python lines": lambda: state.download_text(
                "experiment.py", to_python(state.experiment)
            ),
            "Recover tab (PNG)": partial(self._figure, "png"),
            "Recover tab (SVG)": partial(self._figure, "svg"),
            "Trace (CSV)": self._trace,
            "Stage (animated GIF)": self._animation,
        }
        self.widget = ShareButtons(
            state, self.open_link if owns_address else None, self._return, self._upload
        )
        state.offer_exports = self.widget.offer
        state.download = self.widget.download

    def refresh(self) -> None:
        """Write the link, once the one that the visitor came with has been read."""
        state = self.state
        self.widget.shows_model = state.shows_model
        if state.shows_model:
            self.widget.offer(self._exports)
        if self.widget.opened is not None:
            place = {"lesson": state.lesson, "view": state.course.view, "tab": state.tab}
            with self.widget.hold_sync():
                self.widget.query, self.widget.place = self._link(), place

    def _link(self) -> str:
        state = self.state
        if state.course.is_open:
            return to_link(*navigation.write_link(state))
        view: dict[str, object] = {"lesson": state.lesson} if state.lesson else {}
        view |= {"tab": state.tab, "stage": state.position.order, "step": state.position.step}
        if not state.shows_model:
            view |= {FUNCTION + name: own for name, own in asdict(state.problem).items()}
            view["tab"] = "function"  # its components follow only from a search
        view |= {SWEEP + name: text for name, text in state.sweep.texts().items()}
        return to_link(state.experiment, view)

    def open_link(self, query: str) -> None:
        """Show what the query string of a link describes."""
        self.widget.opened, state = query, self.state
        try:
            experiment, view = from_link(query)
            lesson = checks.choice("lesson", view["lesson"], LESSONS) if "lesson" in view else ""
            if (kind := _view(view, experiment)) != "explorer":
                view |= {"lesson": lesson or FIRST, "view": kind}
                navigation.open_link(state, view, experiment, _position(view))
                return
            tab = checks.choice("tab", view.get("tab", state.tab), TABS)
            sweep = SweepChoices.from_texts(_under(SWEEP, view))
            if form := _under(FUNCTION, view):
                state.problem = Problem.from_texts(form)
            if experiment is None and lesson:
                experiment = LESSONS[lesson].experiment
            if experiment is not None:
                state.open(experiment, lesson=lesson, position=_position(view))
            state.tab, state.course, state.sweep = tab, CourseState(), sweep
        except ValueError as error:
            raise ValueError(
                f"This link cannot be opened, so here is an example. {error}"
            ) from None

    def _return(self, query: str, place: dict[str, str]) -> None:
        """Follow Back or Forward. Another lesson opens as it was left; a tab keeps the settings."""
        if (place["lesson"], place["view"]) != (self.state.lesson, self.state.course.view):
            self.open_link(query)
        self.state.tab = checks.choice("tab", place["tab"], TABS)

    def _upload(self, size: int, data: bytes) -> None:
        if max(size, len(data)) > self.widget.most_bytes:
            raise ValueError(
                f"That file has {size:,} bytes, and the limit is {self.widget.most_bytes:,}: "
                "choose an experiment that Export saved."
            )
        try:
            self.state.open(from_json(decode(data)))
        except ValueError as error:
            raise ValueError(f"That file cannot be opened. {error}") from None

    def _current(self) -> Result:
        if self.state.result is None or self.state.stale:
            raise ValueError("These settings have not been run yet: run them, then export.")
        return self.state.result

    def _figure(self, kind: str) -> None:
        figure = export.overview(self._current(), *self.state.position, kind)
        self.state.download(f"recovery.{kind}", figure)

    def _trace(self) -> None:
        result = self._current()
        self.worker.start(
            lambda _: trace_to_csv(result), partial(self.state.download_text, "trace.csv")
        )

    def _animation(self) -> None:
        result, order = self._current(), self.state.position.order
        self.worker.start(
            lambda task: export.animation(result, order, task.check),
            partial(self.state.download, f"order-{order}.gif"),
        )


def _view(view: dict[str, str], experiment: Experiment | None) -> str:
    """Choose between the explorer and the course. A link with nothing in it opens the course."""
    if "view" in view:
        return checks.choice("view", view["view"], VIEWS)
    if experiment is not None or view.keys() - {"lesson"}:
        return "explorer"
    return navigation.usual_view(view.get("lesson", FIRST))


def _under(prefix: str, view: dict[str, str]) -> dict[str, str]:
    return {key.removeprefix(prefix): view[key] for key in view if key.startswith(prefix)}


def _position(view: dict[str, str]) -> Position | None:
    if "stage" not in view:
        return None
    texts = view["stage"], view.get("step", "0")
    if not all(text.isdecimal() and len(text) < 10 for text in texts):
        raise ValueError(f"stage and step are {checks.shown(texts)}: give whole numbers.")
    return Position(*map(int, texts))
