"""An analysis on the screen: its pictures, and the table of its indices."""

from spam_explorer.analysis.result import COLUMNS, Analyses, Analysis
from spam_explorer.app.advice import in_form
from spam_explorer.app.panel import Panel, Widget, box, html, set_visible
from spam_explorer.app.state import Exports, State
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.files.table_writer import csv_lines
from spam_explorer.plots.analysis import AnalysisPicture, overview_of, pictures_of
from spam_explorer.plots.canvas import Layer
from spam_explorer.plots.report_page import page
from spam_explorer.printing import template
from spam_explorer.reports import Report
from spam_explorer.surrogate.file import to_json

_HEIGHT = 330


class AnalysisPanel(Panel):
    """Shows `result`, one output at a time."""

    def __init__(self, state: State, result: Analysis | Analyses | None = None) -> None:
        super().__init__(state)
        self.result = result
        self._menu = self.control("f.output")
        self._headline, self._details = html("", "spam-grow"), html("", "spam-table")
        self._warnings = html()
        self._pictures: dict[str, tuple[Picture, Widget]] = {}
        self._cards = box("spam-cards spam-analysis")
        heading = box("spam-row spam-spaced", self._headline, self._menu)
        self.widget = box("spam-column", heading, self._warnings, self._cards, self._details)

    @property
    def exports(self) -> Exports:
        """The entries of the Export menu."""
        if (result := self.result) is None:
            return {}
        save = self.state.download_text
        return {
            "Indices (CSV)": lambda: save("indices.csv", _indices_csv(result)),
            "Report (HTML)": lambda: save("analysis.html", page(Report.of(result))),
            "Surrogate (JSON)": lambda: save("surrogate.json", to_json(self._chosen().surrogate)),
        }

    def refresh(self) -> None:
        """Draw the chosen output."""
        set_visible(self.widget, self.result is not None)
        if self.result is None:
            return
        chosen, several = self._chosen(), isinstance(self.result, Analyses)
        self._menu.options = list(self.result.outputs)
        self.show_controls({"f.output": chosen.output})
        set_visible(self._menu, several)
        shown = [(picture, chosen) for picture in pictures_of(chosen)]
        if isinstance(self.result, Analyses):
            shown.insert(0, (overview_of(self.result), next(iter(self.result.values()))))
        self._cards.children = [self._card(picture, subject) for picture, subject in shown]
        table, macros = chosen._table(), template(__name__)
        self._headline.value = macros.headline(table.title)
        self._warnings.value = macros.warnings(map(in_form, chosen.warnings))
        self._details.value = macros.details(table)

    def _chosen(self) -> Analysis:
        assert self.result is not None
        outputs = self.result.outputs
        return outputs.get(self.state["f.output"]) or next(iter(outputs.values()))

    def _card(self, picture: AnalysisPicture, subject: Analysis) -> Widget:
        if picture.name not in self._pictures:
            image = Picture(self.state, picture.name, _HEIGHT)
            card = box("spam-column", image, html(picture.caption, "spam-muted", "spam-caption"))
            self._pictures[picture.name] = image, card
        image, card = self._pictures[picture.name]
        image.show(picture.alt, Layer(picture.draw, subject))
        return card


def _indices_csv(result: Analysis | Analyses) -> str:
    rows = (
        [output, name, *numbers]
        for output, analysis in result.outputs.items()
        for name, numbers in zip(analysis.names, analysis.estimates.tolist(), strict=True)
    )
    return "".join(csv_lines(["output", "input", *COLUMNS], rows))
