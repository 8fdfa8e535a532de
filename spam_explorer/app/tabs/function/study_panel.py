"""What a study in a file has found so far."""

from functools import partial

from spam_explorer.app.panel import Panel, box, html, set_visible
from spam_explorer.app.state import Exports, State
from spam_explorer.app.tabs.function.analysis_panel import AnalysisPanel
from spam_explorer.app.tabs.function.results_panel import show_terms
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.plots.report_page import page
from spam_explorer.study.study import Study


class StudyPanel(Panel):
    """The study's report beside its graph. It only reads, and evaluates nothing."""

    def __init__(self, state: State, study: Study) -> None:
        super().__init__(state)
        self._study = study
        self._report, self._graph = html("", "spam-table"), Picture(state, "study", 400)
        self.analysis = AnalysisPanel(state)
        self._terms = box("spam-cards spam-spaced", self._report, self._graph)
        again = box("spam-row", self.button("Read it again", self._read))
        self.widget = box("spam-column", again, self._terms, self.analysis.widget)
        self._read()

    @property
    def exports(self) -> Exports:
        """The entries of the Export menu."""
        save, report = self.state.download_text, self._last
        write = partial(page, report) if report.analysis is None else self.analysis.report_page
        return {"Report (HTML)": lambda: save("report.html", write())}

    def refresh(self) -> None:
        """Show the indices of an analysis, or else the terms."""
        set_visible(self._terms, self.analysis.result is None)
        self.analysis.refresh()

    def _read(self) -> None:
        report = self._last = self._study.report()
        self.analysis.result, self.analysis.report = report.analysis, report
        self._report.value = report._repr_html_()
        title = "Terms" if report.complete else "Terms so far"
        show_terms(self._graph, title, report.terms, report.domain)
