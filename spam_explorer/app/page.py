"""The whole page around one state: the header, and a lesson or the controls and tabs."""

from collections.abc import Callable
from functools import cache, cached_property
from importlib import import_module

from spam_explorer import checks
from spam_explorer.app.course.page import LessonPage
from spam_explorer.app.header import Header
from spam_explorer.app.panel import Panel, ResultFrame, Widget, box, set_class, set_visible
from spam_explorer.app.sidebar import Sidebar
from spam_explorer.app.state import State
from spam_explorer.app.tabs import TABS
from spam_explorer.app.tabs.recover.diagnosis_panel import DiagnosisPanel
from spam_explorer.app.tabs.recover.tab import StagePicture
from spam_explorer.app.widgets.stepper import Stepper
from spam_explorer.app.widgets.tab_bar import TabBar
from spam_explorer.plots.stage_pictures import STAGE_PICTURES


class Page(Panel):
    """Builds the lesson's page and the workspace each when it is first shown."""

    def __init__(self, state: State, owns_address: bool) -> None:
        super().__init__(state)
        self.header, self._body = Header(state, owns_address), box("spam-column")
        self.parts = self.header.widget, self._body
        state.refresh = self.refresh

    @cached_property
    def lesson(self) -> LessonPage:
        """The page of the current lesson."""
        return LessonPage(self.state)

    @cached_property
    def workspace(self) -> "Workspace":
        """The explorer's controls and tabs."""
        return Workspace(self.state)

    def refresh(self) -> None:
        """Bring the header and what is shown below it up to date."""
        self.header.refresh()
        shown = self.lesson if self.state.course.is_open else self.workspace
        try:
            shown.refresh()  # first, so that new widgets are sent once, with their values
        finally:
            self._body.children = (shown.widget,)

    def part(self, name: str) -> tuple[Widget, Callable[[], object]]:
        """Return a picture, a control or a tab by its name, and the function that redraws it."""
        state, sidebar = self.state, Sidebar(self.state)
        sidebar.refresh()
        controls = sidebar.by_setting()
        others = "settings", "stepper", "diagnosis", "header"
        checks.choice("name", name, [*STAGE_PICTURES, *others, *TABS, *controls])
        if name in controls:
            return self._with_message(controls[name], sidebar.refresh)
        if name == "stepper":
            return (stepper := Stepper(state, None)), stepper.refresh
        if name in STAGE_PICTURES or name == "diagnosis":
            panel = StagePicture(state, name) if name in STAGE_PICTURES else DiagnosisPanel(state)
            frame = ResultFrame(panel.widget)

            def refresh() -> None:
                panel.refresh()
                frame.show(outdated=state.stale)

            return frame.widget, refresh
        if name == "header":
            return self.header.widget, lambda: None
        whole = sidebar if name == "settings" else state.shared(tab_class(name))
        return self._with_message(box("spam-column spam-main", whole.widget), whole.refresh)

    def _with_message(
        self, widget: Widget, refresh: Callable[[], object]
    ) -> tuple[Widget, Callable[[], object]]:
        """Put the header's errors above controls that are shown without the header."""
        return box("spam-column", self.header.error, widget), refresh


class Workspace(Panel):
    """Builds a tab, and loads its libraries, when it is first opened."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._sidebar = Sidebar(state)
        self._switch = self.bind(TabBar(TABS), lambda key: setattr(state, "tab", key))
        self._tab_row = box("spam-tabs", self._switch)
        self._content = box("spam-column spam-content")
        main = box("spam-column spam-main", self._tab_row, self._content)
        self.widget = box("spam-body", main, self._sidebar.widget)

    @property
    def tab(self) -> Panel:
        """The visible tab."""
        return self.state.shared(tab_class(self.state.tab))

    def refresh(self) -> None:
        """Bring the controls and the visible tab up to date."""
        state = self.state
        self._switch.value = state.tab
        self._sidebar.refresh()
        set_visible(self._sidebar.widget, state.shows_model)
        set_class(self._tab_row, "spam-indented", not state.shows_model)
        tab = self.tab
        try:
            tab.refresh()  # first, so that a new tab's widgets are sent once, with their values
        finally:
            self._content.children = (tab.widget,)


@cache
def tab_class(key: str) -> type[Panel]:
    """Import the class of one of `TABS`."""
    module = import_module(f"spam_explorer.app.tabs.{key}.tab")
    found: type[Panel] = getattr(module, f"{key.capitalize()}Tab")
    return found
