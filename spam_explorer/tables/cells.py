"""From a file to rows of text cells: the encoding, the delimiter or the sheet."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple, TypeAlias

from spam_explorer import checks
from spam_explorer.files import numerals
from spam_explorer.files.text import FilePath, decode, detect_encoding, read_bytes, without_colours
from spam_explorer.printing import Advice, CodedWarning

Progress: TypeAlias = Callable[[int], object]
"""A function that is told how much has been read so far."""

MAX_LINES, MAX_CELLS = 2_000_000, 20_000_000  # a cell takes about 70 bytes of memory
_DELIMITERS = ("\t", ";", ",", "|", " ")
_SAMPLE_LINES, _SAMPLE_WIDTH = 200, 500
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')

COMMENT_MARK = re.compile(r"[#!%*;]|//")
"""What starts a comment in shells, Fortran, MATLAB, SPICE, INI files and C."""


class CellRow(NamedTuple):
    """The trimmed cells of one line, counted from 1. An empty line has no cells.

    `text` is the line as it was typed, with its quotes. A workbook has none.
    """

    line: int
    cells: list[str]
    text: str = ""

    @property
    def width(self) -> int:
        """The number of cells, up to the last one that holds something."""
        return next((j for j in range(len(self.cells), 0, -1) if self.cells[j - 1]), 0)

    def cell(self, column: int) -> str:
        """Return one cell, which is empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""

    def shown(self, column: int) -> str:
        """Quote a cell for a message, without the exponent that marks a workbook's numbers."""
        cell = self.cell(column)
        return checks.shown(cell if self.text else re.sub(r"(?<=\d)e0$", "", cell))

    @property
    def start(self) -> int:
        """The first column that holds something, or 0 in an empty row."""
        return next((j for j, cell in enumerate(self.cells) if cell), 0)

    @property
    def is_comment(self) -> bool:
        """Whether the row starts with a # that is no spreadsheet error."""
        return self.cell(0).startswith("#") and not numerals.is_failure(self.cell(0))


@dataclass(frozen=True)
class CellTable:
    """Every row of a file, with its titles, comments and empty rows still in place.

    A workbook has no `delimiter`. `unended_line` is the number of the last line, if that has no
    line end. `margin` counts the empty columns that were dropped on the left.
    """

    source: str
    rows: list[CellRow]
    delimiter: str = ""
    guessed_encoding: str | None = None
    unended_line: int | None = None
    margin: int = 0

    def error(self, row: CellRow | None, message: str, *advice: Advice) -> ValueError:
        """Make an error that names the file and the line."""
        where = f"{self.source}, line {row.line}" if row else self.source
        return ValueError(CodedWarning(f"{where}: {message.removesuffix('.')}.", "table", *advice))

    def place(self, row: CellRow, column: int) -> str:
        """Name a cell as its user sees it: "cell G4" in a workbook, and else by line and column."""
        number = self.margin + column + 1
        if self.delimiter:
            return f"line {row.line}, column {number}"
        from openpyxl.utils import get_column_letter

        return f"cell {get_column_letter(number)}{row.line}"

    def unheaded(self, row: CellRow, start: int, advice: str = "head every column") -> ValueError:
        """Make an error for the first filled cell from the column `start`, which has no heading."""
        j = next(j for j in range(start, len(row.cells)) if row.cells[j])
        cell = row.shown(j)
        if not self.delimiter:
            problem = f"The {self.place(row, j)} has {cell} but no heading"
            return self.error(row, f"{problem}: head its column, or clear the cell")
        return self.error(
            row,
            f"The column {self.margin + j + 1} has {cell} but no heading: {advice}, "
            "and use semicolons between numbers with decimal commas",
        )

    def decimal_mark(self, cells: Iterable[str]) -> str | None:
        """Find the decimal mark of some cells, from the rest of the table if they leave doubt."""
        return numerals.decimal_mark(cells) or self._usual_mark

    @cached_property
    def _usual_mark(self) -> str | None:
        mark = numerals.decimal_mark(
            c for row in self.rows if not row.is_comment for c in row.cells
        )
        has_commas = self.delimiter == ";" and any("," in row.text for row in self.rows)
        return mark or ("," if has_commas else None)


class SeveralSheets(ValueError):
    """A workbook has several `sheets` that hold numbers, and none was chosen."""

    def __init__(self, source: str, sheets: list[str]) -> None:
        names = ", ".join(map(repr, sheets))
        super().__init__(
            f"{source}: Several sheets hold numbers: choose one of {names} with --sheet."
        )
        self.sheets = sheets


def no_progress(count: int) -> None:
    """Report nothing."""


def read_table(
    path: FilePath,
    max_bytes: int,
    encoding: str | None = None,
    sheet: str | None = None,
    progress: Progress = no_progress,
) -> CellTable:
    """Read delimited text or an xlsx workbook, which are told apart by content."""
    source = str(path)
    return table_from_bytes(
        read_bytes(path, max_bytes), source, max_bytes, encoding, sheet, progress
    )


def is_workbook(data: bytes) -> bool:
    """Say whether a file starts as a workbook does, of the new kind or the old."""
    return data.startswith((_ZIP, _OLD_OFFICE))


def table_from_bytes(
    data: bytes,
    source: str,
    max_bytes: int,
    encoding: str | None = None,
    sheet: str | None = None,
    progress: Progress = no_progress,
) -> CellTable:
    """Read the content of a file, which `source` names in messages. `progress` counts rows."""
    try:
        if is_workbook(data):
            return _from_workbook(data, source, max_bytes, sheet, progress)
        used = encoding or detect_encoding(data)
        lines = _lines(decode(data, used))
    except SeveralSheets:
        raise
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    del data  # a long file's cells need the room
    guess = None if encoding or used.startswith("utf") else used
    return _from_lines(lines, source, guess, _find_delimiter(lines), progress)


def parse_table(
    text: str, source: str, guessed_encoding: str | None = None, delimiter: str | None = None
) -> CellTable:
    """Split text at `delimiter`, or else at the one that makes it a table of numbers."""
    lines = _lines(text)
    return _from_lines(lines, source, guessed_encoding, delimiter or _find_delimiter(lines))


def split_words(line: str) -> list[str]:
    """Split at runs of white space, except inside double quotes."""
    if '"' not in line:
        return line.split()
    return [word or quoted.replace('""', '"').strip() for quoted, word in _WORD.findall(line)]


def _from_workbook(
    data: bytes, source: str, max_bytes: int, sheet: str | None, progress: Progress
) -> CellTable:
    from spam_explorer.files.workbooks import Workbook

    if data.startswith(_OLD_OFFICE):
        raise ValueError("This is an xls or encrypted workbook: save it as xlsx or CSV.")
    book = Workbook(data, max_bytes, progress)
    sheets = book.sheets()
    with_numbers = [name for name in sheets if sheets[name]]
    if sheet is None and len(with_numbers) > 1:
        raise SeveralSheets(source, with_numbers)
    sheet = next(iter(with_numbers or sheets), "") if sheet is None else sheet
    alike = [name for name in sheets if name.strip().casefold() == sheet.strip().casefold()]
    if sheet not in sheets and len(alike) != 1:
        names = ", ".join(map(repr, sheets))
        raise ValueError(f"There is no sheet {sheet!r}: choose one of {names}.")
    rows = book.read(sheet if sheet in sheets else alike[0])
    return _without_margin(CellTable(source, [CellRow(*row) for row in enumerate(rows, 1)]))


def _lines(text: str) -> list[str]:
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise ValueError(f"There are more than the limit of {MAX_LINES:,} lines: keep fewer.")
    text = without_colours(text)
    return re.split(r"(?<!\r)\r*\n|\r", text) if "\r" in text else text.split("\n")


def _from_lines(
    lines: list[str],
    source: str,
    guess: str | None,
    delimiter: str,
    progress: Progress = no_progress,
) -> CellTable:
    count = sum(len(s.split()) if delimiter == " " else s.count(delimiter) + bool(s) for s in lines)
    if count > MAX_CELLS:
        raise ValueError(
            f"{source} has {count:,} cells, and the limit is {MAX_CELLS:,}: "
            "keep fewer rows or columns."
        )
    rows = []
    try:
        for row in _rows(lines, delimiter):
            rows.append(row)
            progress(row.line)
    except csv.Error as error:
        raise ValueError(f"{source} is not a table ({error}): check its quotes.") from None
    unended = len(lines) if lines[-1].strip() else None
    return _without_margin(CellTable(source, rows, delimiter, guess, unended))


def _rows(lines: list[str], delimiter: str) -> Iterator[CellRow]:
    if delimiter == " ":
        yield from (CellRow(k, split_words(line), line) for k, line in enumerate(lines, 1))
        return
    # A stray quote in a comment would swallow the lines after it.
    plain = (line.replace('"', "") if _has_stray_quote(line) else line for line in lines)
    ended = (f"{line}\n" if line.strip() else "\n" for line in plain)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if cells or reader.line_num < len(lines):
            yield CellRow(reader.line_num, [*map(str.strip, cells)], lines[reader.line_num - 1])


def _has_stray_quote(line: str) -> bool:
    return bool(COMMENT_MARK.match(line.lstrip())) and line.count('"') % 2 == 1


def _find_delimiter(lines: list[str]) -> str:
    # csv.Sniffer takes decimal commas for delimiters, and fails on titles and comments.
    # A semicolon at the start of a line may be the delimiter after an empty cell.
    content = (s for s in reversed(lines) if s.strip() and not COMMENT_MARK.match(s.lstrip("; ")))
    sample = [line[:_SAMPLE_WIDTH] for line in islice(content, _SAMPLE_LINES)]
    counts = {mark: [_numbers_in(line, mark) for line in sample] for mark in _DELIMITERS}
    if _has_decimal_commas(lines, sample, counts):
        counts[","] = []
    for enough in (2, 1):
        scores = {mark: sum(count >= enough for count in counts[mark]) for mark in _DELIMITERS}
        if best := max(scores.values()):
            # Spaces also split names and titles, so a rarer delimiter need only come close.
            return next(mark for mark, score in scores.items() if 2 * score >= best)
    return next((mark for mark in _DELIMITERS if any(mark in line for line in sample)), ",")


def _has_decimal_commas(lines: list[str], sample: list[str], counts: dict[str, list[int]]) -> bool:
    """Say whether spaces give more numbers than commas, as in "1 2,5". A header breaks a tie."""
    headers = {len(line.split()) for line in lines[:_SAMPLE_LINES] if "," not in line}
    votes = [
        by_spaces + (by_spaces > 1 and by_spaces in headers) > by_commas
        for line, by_spaces, by_commas in zip(sample, counts[" "], counts[","], strict=True)
        if by_commas and ", " not in line
    ]
    return 2 * sum(votes) > len(votes)


def _numbers_in(line: str, delimiter: str) -> int:
    cells = next(_rows([re.sub(r"\s#\s.*", "", line)], delimiter), CellRow(0, [])).cells
    return sum(map(numerals.is_amount, cells)) if len(cells) > 1 else 0


def _without_margin(table: CellTable) -> CellTable:
    """Drop the columns on the left that are empty throughout."""
    if not (margin := min((row.start for row in table.rows if any(row.cells)), default=0)):
        return table
    return replace(
        table, rows=[r._replace(cells=r.cells[margin:]) for r in table.rows], margin=margin
    )
