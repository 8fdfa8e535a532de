"""The buttons and keys that move through a run."""

import asyncio
from typing import Any

import traitlets

from spam_explorer.app.jobs import event_loop
from spam_explorer.app.state import State
from spam_explorer.app.widgets import source
from spam_explorer.app.widgets.base import Scripted
from spam_explorer.recovery import stepping

_PLAY_SECONDS = 0.15
_MOVES = [(unit, by) for unit in ("point", "hash", "stage") for by in (-1, 1)]


class Stepper(Scripted):
    """Moves by point, hash function and stage, and plays while `tab`, if any, is visible."""

    _esm = source("stepper.js")
    view: Any = traitlets.Dict().tag(sync=True)
    held: Any = traitlets.List().tag(sync=True, echo_update=False)

    def __init__(self, state: State, tab: str | None) -> None:
        super().__init__()
        self._state, self._tab = state, tab
        self._timer: asyncio.TimerHandle | None = None
        self.on_msg(state.action(lambda _, message, buffers: self.move(*message)))
        self.observe(state.action(lambda change: self.move(*change["new"][:2])), "held")

    def move(self, unit: str, by: int) -> None:
        """Do what a button or a key asks for. Anything but Play pauses."""
        state, was_playing = self._state, self._pause()
        if (result := state.result) is None:
            return
        if unit == "play":
            if not was_playing:
                if stepping.moved(result, state.position, "point", 1) == state.position:
                    state.position = stepping.Position(result.plan.order, 0)
                self._schedule()
        elif unit == "discovery":
            state.position = stepping.next_discovery(result, state.position)
        elif unit == "order":
            state.position = stepping.opening(result, stepping.clamped(result, by, 0).order)
        else:
            state.position = stepping.moved(result, state.position, unit, by)

    def refresh(self) -> None:
        """Show the position."""
        if (result := self._state.result) is None:
            return
        stage, here = self._state.stage, self._state.position
        h, point = divmod(here.step, len(stage.grid))
        targets = {f"{unit} {by}": stepping.moved(result, here, unit, by) for unit, by in _MOVES}
        targets["discovery 0"] = stepping.next_discovery(result, here)
        self.view = {
            "orders": list(result.stages),
            "order": stage.order,
            "hash": f"hash {min(h + 1, len(stage.hashes))} of {len(stage.hashes)}",
            "point": f"point {point + 1:,} of {len(stage.grid):,}",
            "playing": self._timer is not None,
            "disabled": [move for move, target in targets.items() if target == here],
        }

    def _schedule(self) -> None:
        if loop := event_loop():
            self._timer = loop.call_later(_PLAY_SECONDS, self._state.guarded, self._advance)

    def _pause(self) -> bool:
        timer, self._timer = self._timer, None
        if timer:
            timer.cancel()
        return timer is not None

    def _advance(self) -> None:
        self._timer, before = None, self._state.position
        visible = None if self._state.course.is_open else self._state.tab
        if self._tab in (None, visible):
            self.move("point", 1)
        if self._state.position != before:
            self._schedule()
