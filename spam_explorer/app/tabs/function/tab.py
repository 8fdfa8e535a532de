"""The Your function tab: search or rank a function, analyze a table, or look at a result."""

from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.app.panel import Panel, box, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.tabs.function.analysis_panel import AnalysisPanel
from spam_explorer.app.tabs.function.search_panel import SearchPanel
from spam_explorer.app.tabs.function.study_panel import StudyPanel
from spam_explorer.app.tabs.function.table_panel import TablePanel
from spam_explorer.study.study import Study

_View = SearchPanel | TablePanel | StudyPanel | AnalysisPanel


class FunctionTab(Panel):
    """Shows the view that suits what the explorer was opened on, or that the visitor picks."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._views: dict[str, _View] = {}
        self._switch = self.control("f.source")
        set_visible(self._switch, state.subject is None)
        self.widget = box("spam-column spam-function")
        state.outputs["analysis"] = self._current_analysis

    @property
    def view(self) -> _View:
        """The visible view, which is built when it is first shown."""
        if (source := self.state["f.source"]) not in self._views:
            self._views[source] = self._build(source)
        return self._views[source]

    def refresh(self) -> None:
        """Bring the view up to date."""
        self.show_controls()
        self.view.refresh()
        self.widget.children = self._switch, self.view.widget
        self.state.offer_exports(self.view.exports)

    def _current_analysis(self) -> Analysis | Analyses | None:
        view = self._views.get(self.state["f.source"])
        if isinstance(view, SearchPanel):
            return view.methods.ranking.value if view.methods.ranking.current else None
        if isinstance(view, TablePanel):
            reading = view.job.value if view.job.current else None
            return reading.analysis.result if reading and reading.analysis else None
        panel = view.analysis if isinstance(view, StudyPanel) else view
        return panel.result if panel else None

    def _build(self, source: str) -> _View:
        state, subject = self.state, self.state.subject
        if isinstance(subject, Study):
            return StudyPanel(state, subject)
        if isinstance(subject, Analysis | Analyses):
            return AnalysisPanel(state, subject)
        return TablePanel(state) if source == "table" else SearchPanel(state)
