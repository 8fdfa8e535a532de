"""The changes that Undo takes back, and that Redo makes again."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from spam_explorer.recovery.position import Position

UNDOABLE = {
    "experiment": None,
    "lesson": None,
    "course": None,
    "problem": "function",
    "sweep": "sensitivity",
    "fit_budgets": "components",
}
"""The attributes of `State` that Undo restores, each with the tab that alone shows it, if any.

Their values are replaced, never changed in place.
"""

_MAX_STEPS = 200


@dataclass(frozen=True)
class Snapshot:
    """The values of `UNDOABLE`, and where the visitor was looking. Looking is no change."""

    values: dict[str, Any]
    tab: str = field(compare=False)
    position: Position = field(compare=False)


class History:
    """The snapshots before and after the present one."""

    def __init__(self) -> None:
        self.past: deque[Snapshot] = deque(maxlen=_MAX_STEPS)
        self.future: deque[Snapshot] = deque()
        self._gesture: object = None
        self._last_gesture: object = None

    @contextmanager
    def gesture(self, key: object) -> Iterator[None]:
        """Count successive changes under the same key, such as those of a drag, as one step."""
        self._gesture = key
        try:
            yield
        finally:
            self._gesture = None

    def record(self, before: Snapshot, after: Snapshot) -> None:
        """Note what an action has changed, if anything."""
        if before == after:
            return
        if self._gesture is None or self._gesture != self._last_gesture:
            self.past.append(before)
        self._last_gesture = self._gesture
        self.future.clear()
        if self.past[-1] == after:  # the drag is back where it began
            self.past.pop()
            self._last_gesture = None

    def move(self, present: Snapshot, *, back: bool) -> Snapshot | None:
        """Leave `present` for the snapshot before or after it, if there is one."""
        source, target = (self.past, self.future) if back else (self.future, self.past)
        if not source:
            return None
        target.append(present)
        self._last_gesture = None
        return source.pop()
