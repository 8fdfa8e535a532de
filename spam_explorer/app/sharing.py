"""The address bar, saved experiments and exports."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from spam_explorer import checks
from spam_explorer.app import links
from spam_explorer.app.jobs import Task
from spam_explorer.app.panel import Panel
from spam_explorer.app.state import Exports, State
from spam_explorer.app.tabs import TABS
from spam_explorer.app.view import Screen
from spam_explorer.app.widgets.browser import ShareButtons
from spam_explorer.experiments.export import to_python, trace_to_csv
from spam_explorer.experiments.file import from_json, functions_of, to_json
from spam_explorer.files.text import decode
from spam_explorer.plots import export
from spam_explorer.recovery.result import Result

_Export = Callable[[Task], Callable[[], object]]
"""Prepares a file in the background, and returns the action that hands it over."""


class Sharing(Panel):
    """Keeps the address bar equal to the state, and moves files in and out."""

    def __init__(self, state: State, owns_address: bool) -> None:
        super().__init__(state)
        self._requested: _Export | None = None
        self.export = state.job(
            lambda: self._requested, lambda prepare, task: prepare(task), done=lambda save: save()
        )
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
        elif state.tab != "function":
            self.widget.offer({})
        if self.widget.opened is not None:
            with self.widget.hold_sync():
                self.widget.query, self.widget.place = links.write(state), self._place()
                self.widget.omissions = links.omissions(state, self.widget.query)

    def open_link(self, query: str) -> None:
        """Show what the query string of a link describes."""
        self.widget.opened = query
        try:
            self.state.show(links.read(self.state, query))
        except ValueError as error:
            raise ValueError(
                f"This link cannot be opened, so here is an example. {error}"
            ) from None

    def _place(self) -> dict[str, str]:
        """Describe what gets an entry in the browser's history."""
        screen = self.state.view.screen
        names = "place", "lesson", "tab"
        return {name: getattr(screen, name) for name in names} | {"view": screen.course.view}

    def _return(self, query: str, place: dict[str, str]) -> None:
        """Follow Back or Forward. A place opens as it was left, and a tab keeps the settings."""
        state, linked = self.state, links.read(self.state, query).screen
        screen = {**state.view.left, state.view.screen.place: state.view.screen}.get(linked.place)
        if screen is None or screen.lesson != linked.lesson:
            screen = linked
        course = replace(screen.course, view=linked.course.view)
        screen = replace(screen, course=course, tab=checks.choice("tab", place["tab"], TABS))
        if screen == state.view.screen:
            state.tab = screen.tab
        else:
            state.visit(screen)

    def _upload(self, size: int, data: bytes) -> None:
        if max(size, len(data)) > self.widget.max_bytes:
            raise ValueError(
                f"That file has {size:,} bytes, and the limit is {self.widget.max_bytes:,}: "
                "choose an experiment that Export saved."
            )
        try:
            experiment = from_json(decode(data), functions_of(self.state.experiment))
            self.state.visit(Screen(experiment, tab=self.state.tab))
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
        result, save = self._current(), self.state.download_text
        self._prepare(lambda _: partial(save, "trace.csv", trace_to_csv(result)))

    def _animation(self) -> None:
        result, order = self._current(), self.state.position.order
        save = partial(self.state.download, f"order-{order}.gif")
        self._prepare(lambda task: partial(save, export.animation(result, order, task.check)))

    def _prepare(self, requested: _Export) -> None:
        self._requested = requested
        self.export.start()
