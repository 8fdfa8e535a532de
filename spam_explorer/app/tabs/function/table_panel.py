"""Upload a table of finished runs, and rank its inputs."""

from functools import partial

import ipywidgets

from spam_explorer.app.panel import Panel, box, html, set_visible, styled
from spam_explorer.app.state import Exports, State
from spam_explorer.app.tabs.function.analysis_panel import AnalysisPanel
from spam_explorer.app.tabs.function.remedies import for_visitor
from spam_explorer.app.widgets.base import deferred
from spam_explorer.app.widgets.upload import UploadButton
from spam_explorer.app.worker import Task, Worker
from spam_explorer.printing import template
from spam_explorer.table_analysis import TableAnalysis
from spam_explorer.tables.cells import SeveralSheets, table_from_bytes
from spam_explorer.tables.runs import read_runs

_MAX_UNPACKED = 20_000_000  # bytes of a workbook, which is a zip file


class TablePanel(Panel):
    """Keeps the uploaded file, so that its sheet and columns can be named afterwards."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.worker, self.analysis = Worker(state.guarded), AnalysisPanel(state)
        self._file: tuple[str, bytes] | None = None
        self._notes: list[str] = []
        self._error, self._percent = "", 0
        self._outputs = self._columns_field("Outputs", "y, or else the last column")
        self._ignored = self._columns_field("Columns to ignore", "none")
        self._failures = self._columns_field("Failure values", "such as -9999")
        self.upload = UploadButton(state, "Choose a table", ".csv,.tsv,.txt,.dat,.xlsx", self._open)
        self._sheet = self.menu("Sheet", [], lambda _: self._analyze())
        self._status = html()
        fields = self._sheet, self._outputs, self._ignored, self._failures
        self._fields = box("spam-row spam-grow", *fields)
        controls = box("spam-row spam-section", self.upload, self._fields)
        self.widget = box("spam-column", controls, self._status, self.analysis.widget)

    @property
    def exports(self) -> Exports:
        """The entries of the Export menu."""
        return self.analysis.exports

    def refresh(self) -> None:
        """Show how the file was understood, and its analysis."""
        name = self._file[0] if self._file else ""
        set_visible(self._fields, name)
        set_visible(self._sheet, self._sheet.options)
        if self._sheet.value is not None:
            name = f"{name}, sheet {self._sheet.value}"
        status = template(__name__).status
        self._status.value = status(name, self.worker.busy, self._percent, self._error, self._notes)
        self.analysis.refresh()

    def _columns_field(self, label: str, default: str) -> ipywidgets.Text:
        text = deferred(ipywidgets.Text)
        field = text(description=label, placeholder=default, continuous_update=False)
        return self.bind(styled(field, "spam-grow"), lambda _: self._analyze())

    def _open(self, name: str, data: bytes) -> None:
        self._file = None  # the names belong to the last file, and clearing them must start no job
        self._outputs.value = self._ignored.value = self._failures.value = ""
        self._sheet.options = []
        self._file = name, data
        self._analyze()

    def _analyze(self) -> None:
        if self._file is None:
            return
        (name, data), max_columns, sheet = self._file, self.state.limits.d, self._sheet.value
        fields = self._outputs, self._ignored, self._failures
        outputs, ignored, failure_values = (_names(field.value) for field in fields)
        self._percent = 0

        def job(task: Task) -> TableAnalysis | ValueError:
            def check(_: int) -> None:
                task.check()

            def report(percent: int) -> None:
                task.report(partial(setattr, self, "_percent", percent))

            try:
                cells = table_from_bytes(data, name, _MAX_UNPACKED, None, sheet, check)
                if any(len(row.cells) > max_columns for row in cells.rows):
                    raise cells.error(None, f"This page allows {max_columns:,} columns")
                runs = read_runs(cells, outputs, ignore=ignored, progress=check)
                return TableAnalysis.of(runs, failure_values=failure_values, progress=report)
            except ValueError as error:
                return error

        self.worker.start(job, self._show)

    def _show(self, outcome: TableAnalysis | ValueError) -> None:
        if isinstance(outcome, SeveralSheets):  # choosing the first starts its analysis
            self._sheet.options = outcome.sheets
            self._sheet.index = 0
        elif isinstance(outcome, ValueError):
            self.analysis.result, self._notes, self._error = None, [], for_visitor(outcome)
        else:
            self.analysis.result, self._error = outcome.result, ""
            self._notes = [note.removesuffix(".") for note in outcome.notes]


def _names(text: str) -> list[str]:
    return [name for part in text.split(",") if (name := part.strip())]
