"""A slider with a name, a number box, marks at values that mean something, and "planned"."""

from collections.abc import Callable, Mapping
from typing import Any

import traitlets

from spam_explorer.app.fields import read_number
from spam_explorer.app.state import State
from spam_explorer.app.widgets import source
from spam_explorer.app.widgets.base import Scripted


class Slider(Scripted):
    """The page asks for a value, and the slider shows only what the state has accepted.

    `action` gets a number, or None when the visitor goes back to the planned value. The number
    box takes values beyond the slider's range. `symbol` follows the label on the screen, `context`
    follows it for screen readers, and `meaning` replaces the glossary's explanation of its term.
    """

    _esm = source("slider.js")
    view: Any = traitlets.Dict().tag(sync=True)
    # The value, the number of this request, and that of the first request of the same drag.
    request: Any = traitlets.List().tag(sync=True, echo_update=False)
    answered = traitlets.Int().tag(sync=True)

    def __init__(
        self,
        state: State,
        label: str,
        action: Callable[[Any], object],
        *,
        whole: bool = True,
        log: bool = False,
        symbol: str = "",
        context: str = "",
        meaning: str = "",
    ) -> None:
        super().__init__()
        name = f"{label}, {context}" if context else label
        label = f"{label} {symbol}".strip()
        self._fixed = {"label": label, "name": name, "meaning": meaning, "whole": whole, "log": log}

        @state.action
        def handle(value: object) -> None:
            is_typed = isinstance(value, str)
            action(read_number(f"“{label}”", str(value), whole=whole) if is_typed else value)

        def receive(_: object) -> None:
            value, count, gesture = self.request
            with self.hold_sync(), state.history.gesture((self, gesture)):
                handle(value)
                self.answered = count

        self.observe(receive, "request")

    def show(
        self,
        value: float,
        low: float,
        high: float,
        *,
        planned: bool | None = None,
        marks: Mapping[str, float] | None = None,
    ) -> None:
        """Show a value in a range. `planned` is None for a setting that the planner leaves."""
        shown = {"value": value, "low": low, "high": high, "planned": planned}
        self.view = self._fixed | shown | {"marks": dict(marks or {})}
