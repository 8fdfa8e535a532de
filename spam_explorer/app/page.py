"""The whole page around one state: the header, and a lesson or the controls and tabs."""

from functools import cache, cached_property
from importlib import import_module

from spam_explorer.app.course.page import LessonPage
from spam_explorer.app.header import Header
from spam_explorer.app.panel import Panel, box, set_class, set_visible
from spam_explorer.app.sidebar import Sidebar
from spam_explorer.app.state import State
from spam_explorer.app.tabs import TABS
from spam_explorer.app.widgets.tab_bar import TabBar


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
