"""Everything that a visitor has chosen, as one frozen value, and its history for Undo."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from spam_explorer.app.course.state import CourseState
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.recovery.stepping import Position

EXPLORER, TRIAL = "the explorer", "a trial"
"""The places besides the lessons' pages: the visitor's experiment, and one trial of a sweep."""

_MAX_STEPS = 200


@dataclass(frozen=True)
class Screen:
    """What one place shows. Moving between tabs or steps is no change, so they are not compared.

    Attributes
    ----------
    lesson : str
        The lesson whose page this is, or whose text stands above the explorer, or "".
    is_trial : bool
        Whether the experiment was opened from a cell of a sweep.
    is_example : bool
        Whether the settings came from a lesson, and the visitor has not changed them here.
    position : Position or None
        None stands for the step that the run will open on.
    """

    experiment: Experiment
    lesson: str = ""
    course: CourseState = CourseState()  # noqa: RUF009 (it is frozen)
    is_trial: bool = False
    is_example: bool = field(default=False, compare=False)
    tab: str = field(default="recover", compare=False)
    position: Position | None = field(default=None, compare=False)

    @property
    def place(self) -> str:
        """`EXPLORER`, `TRIAL`, or the name of a lesson."""
        if self.course.is_open:
            return self.lesson
        return TRIAL if self.is_trial else EXPLORER


@dataclass(frozen=True)
class View:
    """The present screen, the `choices` of `fields.FIELDS`, and the screens that were `left`."""

    screen: Screen
    choices: Mapping[str, Any]
    left: Mapping[str, Screen] = field(default_factory=dict)

    @property
    def explorer(self) -> Screen:
        """The explorer's screen, also while another place is shown."""
        return self.left.get(EXPLORER, self.screen)

    def visiting(self, screen: Screen) -> "View":
        """Show a screen. If it is in another place, keep the present one to come back to."""
        left = {**self.left, self.screen.place: self.screen}
        left.pop(screen.place, None)
        return replace(self, screen=screen, left=left)


class History:
    """The changes that Undo takes back and Redo makes again, as the views before and after."""

    def __init__(self) -> None:
        self.past: deque[tuple[View, View]] = deque(maxlen=_MAX_STEPS)
        self.future: deque[tuple[View, View]] = deque()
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

    def record(self, before: View, after: View) -> None:
        """Note what an action has changed, if anything."""
        if before == after:
            return
        if self._gesture is not None and self._gesture == self._last_gesture:
            before = self.past.pop()[0]
        self.future.clear()
        self._last_gesture = None
        if before != after:  # a drag may end where it began
            self.past.append((before, after))
            self._last_gesture = self._gesture

    def move(self, *, back: bool) -> View | None:
        """Return the view before the last change, or after the next one, if there is one."""
        source, target = (self.past, self.future) if back else (self.future, self.past)
        if not source:
            return None
        target.append(change := source.pop())
        self._last_gesture = None
        return change[0] if back else change[1]
