"""What the tabs that step through a run share."""

from spam_explorer.app.panel import Panel, ResultFrame, Widget, box, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.widgets.stepper import Stepper
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage


class SteppingTab(Panel):
    """The stepper above the parts that a tab adds. All is hidden until there is a run."""

    def __init__(self, state: State, tab: str) -> None:
        super().__init__(state)
        self._stepper = Stepper(state, tab)
        self.top_row = box("spam-row", self._stepper)
        self.frame = ResultFrame(self.top_row)
        self.widget = self.frame.widget

    def add(self, *parts: Widget) -> None:
        """Put parts below those that are there."""
        self.frame.body.children += parts

    def refresh(self) -> None:
        """Show the current step."""
        state = self.state
        set_visible(self.widget, state.result)
        if state.result is not None:
            self.show(state.result, state.stage, state.position.step)
            self._stepper.refresh()
            self.frame.show(outdated=state.stale)

    def show(self, result: Result, stage: Stage, step: int) -> None:
        """Bring the parts up to date."""
