"""An analysis on the screen: its ranking, or the answer to a further question about it."""

from typing import Any, NamedTuple

import numpy as np

from spam_explorer.analysis.findings import COLUMNS, Finding
from spam_explorer.analysis.questions import Questions
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.analysis.tails import USUAL_LEVELS, Tail
from spam_explorer.app.advice import in_form
from spam_explorer.app.jobs import Task
from spam_explorer.app.panel import Panel, ResultFrame, Widget, box, html, set_visible
from spam_explorer.app.state import Exports, State
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.files.writing import csv_lines
from spam_explorer.plots.analysis_pictures import (
    AnalysisPicture,
    overview_of,
    pictures_of,
    pictures_of_finding,
)
from spam_explorer.plots.canvas import Layer
from spam_explorer.plots.report_page import page
from spam_explorer.printing import Table, template
from spam_explorer.reports import Report
from spam_explorer.surrogate.file import to_json

_HEIGHT = 330
_SUGGESTED_TAILS = {"above": 0.95, "below": 0.05}  # the quantile, while no threshold is typed


class Asked(NamedTuple):
    """One output's analysis, and the keywords of `Questions`."""

    analysis: Analysis
    questions: dict[str, Any]


class Answer(NamedTuple):
    """The analysis that was asked, after any logarithm, and the `finding` unless it is ranked."""

    analysis: Analysis
    table: Table
    finding: Finding | None = None
    is_refused: bool = False


class AnalysisPanel(Panel):
    """Shows `result`, one output at a time. A `report` says more about where its runs came from."""

    def __init__(self, state: State, result: Analysis | Analyses | None = None) -> None:
        super().__init__(state)
        self.result = result
        self.report: Report | None = None
        self.job = state.job(self._asked, self._answer, keep=4)
        self._logarithms: dict[Analysis, Analysis] = {}
        self._pictures: dict[str, tuple[Picture, Widget]] = {}
        self._headline, self._details = html(), html("", "spam-table")
        self._warnings, self._status = html(), html("", "spam-muted", "spam-delayed")
        self._cards = box("spam-cards spam-analysis")
        self._frame = ResultFrame(self._headline, self._warnings, self._cards, self._details)
        self._menu = self.control("f.output")
        self._tail = box(
            "spam-row", self.control("f.side"), self.control("f.threshold", "spam-number")
        )
        tolerance = self.control("f.tolerance", "spam-number")
        tolerance.tooltip = "The share of the variance that the fixed inputs may hold"
        question = self.control("f.question"), self._tail, tolerance
        texts = self.control("f.title"), self.control("f.notes", "spam-grow")
        self.widget = box(
            "spam-column",
            box(
                "spam-row spam-spaced spam-questions",
                *question,
                self._menu,
                self.control("f.log"),
                self._status,
            ),
            self._frame.widget,
            box("spam-row spam-spaced", html("For Export, Report:", "spam-muted"), *texts),
        )

    @property
    def exports(self) -> Exports:
        """The entries of the Export menu."""
        if (result := self.result) is None:
            return {}
        save = self.state.download_text
        return {
            "Indices (CSV)": lambda: save("indices.csv", _indices_csv(result)),
            "Report (HTML)": lambda: save("analysis.html", self.report_page()),
            "Surrogate (JSON)": lambda: save("surrogate.json", to_json(self._chosen().surrogate)),
        }

    def report_page(self) -> str:
        """Write the report, with the question on the screen and any threshold that was typed."""
        assert self.result is not None
        state, report = self.state, self.report or Report.of(self.result)
        tail = {} if state["f.threshold"] is None else self._questions("tail")
        questions = Questions(**tail | self._questions("fixable") | self._questions())
        return page(report.titled(state["f.title"], state["f.notes"]).asked(questions))

    def refresh(self) -> None:
        """Draw the answer for the chosen output."""
        set_visible(self.widget, self.result is not None)
        self.job.follow()
        if self.result is None:
            return
        chosen, question = self._chosen(), self.state["f.question"]
        is_ranked = self._asked() is None
        answer = Answer(chosen, chosen._table()) if is_ranked else self.job.value
        self._menu.options = list(self.result.outputs)
        shown: dict[str, object] = {"f.output": chosen.output}
        if answer and isinstance(answer.finding, Tail) and self.state["f.threshold"] is None:
            asked = self.job.value_key
            unscaled = np.exp if asked and "log" in asked.questions else float
            shown["f.threshold"] = float(f"{unscaled(answer.finding.threshold):.6g}")
        self.show_controls(shown)
        set_visible(self._menu, isinstance(self.result, Analyses))
        set_visible(self._tail, question == "tail")
        set_visible(self.controls["f.tolerance"], question == "fixable")
        self._status.value = template(__name__).status(self.job.busy, self.job.progress)
        set_visible(self._frame.widget, answer)
        if answer:
            self._show(answer)
            self._frame.show(outdated=not is_ranked and self.job.outdated)

    def _show(self, answer: Answer) -> None:
        pictures: list[tuple[AnalysisPicture, object]] = []
        if answer.finding:
            pictures = [(each, answer.finding) for each in pictures_of_finding(answer.finding)]
        elif not answer.is_refused:
            pictures = [(each, answer.analysis) for each in pictures_of(answer.analysis)]
            if isinstance(self.result, Analyses) and answer.analysis is self._chosen():
                pictures.insert(0, (overview_of(self.result), next(iter(self.result.values()))))
        self._cards.children = [self._card(picture, subject) for picture, subject in pictures]
        macros = template(__name__)
        self._headline.value = macros.headline(answer.table.title)
        self._warnings.value = macros.warnings(map(in_form, answer.table.warnings))
        self._details.value = macros.details(answer.table)

    def _chosen(self) -> Analysis:
        assert self.result is not None
        outputs = self.result.outputs
        return outputs.get(self.state["f.output"]) or next(iter(outputs.values()))

    def _questions(self, question: str = "") -> dict[str, Any]:
        """Return the keywords of `Questions` for one question, by default that on the screen."""
        state = self.state
        side, threshold = state["f.side"], state["f.threshold"]
        keywords: dict[str, dict[str, Any]] = {
            "ranking": {},
            "range": {"quantiles": USUAL_LEVELS},
            "tail": {"tail_quantile": (_SUGGESTED_TAILS[side],)}
            if threshold is None
            else {side: (threshold,)},
            "fixable": {"fixable": state["f.tolerance"]},
            "shapley": {"shapley": True},
        }
        return keywords[question or state["f.question"]] | ({"log": True} if state["f.log"] else {})

    def _asked(self) -> Asked | None:
        """Return what has to be computed. A ranking of independent inputs is there already."""
        if self.result is None or not (self._questions() or self._chosen().domain.copula):
            return None
        return Asked(self._chosen(), self._questions())

    def _answer(self, asked: Asked, task: Task) -> Answer:
        analysis = asked.analysis
        try:
            questions = Questions(**asked.questions)
            if questions.log and analysis not in self._logarithms:
                logarithm = questions.subject(analysis, task.report)
                self._logarithms = {analysis: next(iter(logarithm.outputs.values()))}
            analysis = self._logarithms[analysis] if questions.log else analysis
            findings, refusals = questions.answers(analysis, task.check)
        except ValueError as error:
            findings, refusals = [], [in_form(error)]
        if refusals:
            return Answer(analysis, Table("There is no answer", warnings=refusals), is_refused=True)
        finding = findings[0] if findings else None
        return Answer(analysis, (finding or analysis)._table(), finding)

    def _card(self, picture: AnalysisPicture, subject: object) -> Widget:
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
