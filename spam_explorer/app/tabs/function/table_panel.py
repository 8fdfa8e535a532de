"""Upload a table of finished runs, and rank its inputs."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from spam_explorer.app.advice import in_form
from spam_explorer.app.jobs import Job, Task
from spam_explorer.app.panel import Panel, ResultFrame, box, html, set_visible
from spam_explorer.app.state import Exports, State
from spam_explorer.app.tabs.function.analysis_panel import AnalysisPanel
from spam_explorer.app.widgets.upload import UploadButton
from spam_explorer.printing import template
from spam_explorer.table_report import TableAnalysis
from spam_explorer.tables.cells import SeveralSheets, table_from_bytes
from spam_explorer.tables.runs import read_runs

_MAX_UNPACKED = 20_000_000  # bytes of a workbook, which is a zip file
_COLUMNS = {
    "f.outputs": "y, or else the last column",
    "f.ignore": "none",
    "f.failures": "such as -9999",
}


class Upload(NamedTuple):
    """A file, and what the visitor has said of its sheets and columns."""

    name: str
    data: bytes
    sheet: str
    outputs: str
    ignore: str
    failures: str


class Reading(NamedTuple):
    """The sheets of a file, the one that was read, and its analysis or else an error."""

    sheets: Sequence[str] = ()
    sheet: str | None = None
    analysis: TableAnalysis | None = None
    error: str = ""


class TablePanel(Panel):
    """The uploaded file is kept, so that its sheet and columns can be named afterwards."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.job, self.analysis = state.shared(table_job), AnalysisPanel(state)
        self.upload = UploadButton(state, "Choose a table", ".csv,.tsv,.txt,.dat,.xlsx", self._open)
        self._sheet = self.control("f.sheet")
        for key, placeholder in _COLUMNS.items():
            self.control(key, "spam-grow").placeholder = placeholder
        self._fields = box("spam-row spam-grow", *self.controls.values())
        self._status, self._frame = html(), ResultFrame(self.analysis.widget)
        controls = box("spam-row spam-section", self.upload, self._fields)
        self.widget = box("spam-column", controls, self._status, self._frame.widget)

    @property
    def exports(self) -> Exports:
        """The entries of the Export menu."""
        return self.analysis.exports if self.job.current else {}

    def refresh(self) -> None:
        """Show how the file was understood, and its analysis."""
        job, name, has_file = self.job, self.state["f.table"], self.state["f.data"] is not None
        job.follow()
        reading = (job.value if has_file else None) or Reading()
        self._sheet.options = tuple(reading.sheets)
        self.show_controls({"f.sheet": reading.sheet})
        set_visible(self._fields, name)
        set_visible(self._sheet, reading.sheets)
        notes = reading.analysis.notes if reading.analysis else []
        self._status.value = template(__name__).status(
            name if reading.sheet is None else f"{name}, sheet {reading.sheet}",
            has_file,
            job,
            reading.error,
            [note.removesuffix(".") for note in notes],
        )
        self.analysis.result = reading.analysis.result if reading.analysis else None
        self.analysis.report = reading.analysis.report if reading.analysis else None
        self.analysis.refresh()
        self._frame.show(outdated=job.outdated and reading.analysis is not None)

    def _open(self, name: str, data: bytes) -> None:
        """Take a file. The names of columns stay only for the file that a link has asked for."""
        state = self.state
        if name != state["f.table"] or state["f.data"] is not None:
            state.choose(dict.fromkeys(self.controls))
        state.choose({"f.table": name, "f.data": data})


def table_job(state: State) -> Job[Upload, Reading]:
    """Make the job that analyzes the uploaded table."""

    def key() -> Upload | None:
        upload = Upload(*(state[key] for key in ("f.table", "f.data", "f.sheet", *_COLUMNS)))
        return None if state["f.data"] is None else upload

    return state.job(key, partial(_analyze, max_columns=state.limits.d), keep=2)


def _analyze(upload: Upload, task: Task, max_columns: int) -> Reading:
    read = partial(table_from_bytes, upload.data, upload.name, _MAX_UNPACKED, None)
    reading = Reading()
    try:
        try:
            cells = read(None, task.check)
        except SeveralSheets as several:
            sheet = upload.sheet if upload.sheet in several.sheets else several.sheets[0]
            reading = Reading(several.sheets, sheet)
            cells = read(sheet, task.check)
        if any(len(row.cells) > max_columns for row in cells.rows):
            raise cells.error(None, f"This page allows {max_columns:,} columns")
        outputs, ignore, failures = map(_names, (upload.outputs, upload.ignore, upload.failures))
        runs = read_runs(cells, outputs, ignore=ignore, progress=task.check)
        analysis = TableAnalysis.of(runs, failure_values=failures, progress=task.report)
    except ValueError as error:
        return reading._replace(error=in_form(error))
    return reading._replace(analysis=analysis)


def _names(text: str) -> list[str]:
    return [name for part in text.split(",") if (name := part.strip())]
