"""Tables of text cells, from delimited text or a workbook, whatever they were saved with."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

from spam_explorer.files import numerals
from spam_explorer.files.text import (
    FilePath,
    decode,
    detect_encoding,
    read_bytes,
    without_colours,
)

_DELIMITERS = ("\t", ";", ",", "|", " ")
_SAMPLE_LINES, _SAMPLE_WIDTH = 200, 500
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_DAKOTA_COLUMNS = {"eval_id", "interface"}

COMMENT_MARK = re.compile(r"[#!%*;]|//")
"""What starts a comment in shells, Fortran, MATLAB, SPICE, INI files and C."""


class CellRow(NamedTuple):
    """The trimmed cells of one line, counted from 1. An empty line has no cells.

    `text` is the line as it was typed, with its quotes. A workbook has none.
    """

    line: int
    cells: list[str]
    text: str = ""

    def cell(self, column: int) -> str:
        """Return one cell, which is empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        """Whether the row starts with a # that is no spreadsheet error."""
        return self.cell(0).startswith("#") and not numerals.is_failure(self.cell(0))


@dataclass(frozen=True)
class CellTable:
    """Every row of a file, with its titles, comments and empty rows still in place.

    `unended_line` is the number of the last line, if that has no line end.
    """

    source: str
    rows: list[CellRow]
    delimiter: str = ""
    guessed_encoding: str | None = None
    unended_line: int | None = None

    def error(self, row: CellRow | None, message: str) -> ValueError:
        """Make an error that names the file and the line."""
        where = f"{self.source}, line {row.line}" if row else self.source
        return ValueError(f"{where}: {message.removesuffix('.')}.")

    def decimal_mark(self, cells: Iterable[str]) -> str | None:
        """Find the decimal mark of some cells, from the rest of the table if they leave doubt."""
        rest = (cell for row in self.rows if not row.is_comment for cell in row.cells)
        usual = "," if self.delimiter == ";" else None
        mark = numerals.decimal_mark(cells) or numerals.decimal_mark(rest)
        return mark or (usual if any("," in "".join(row.cells) for row in self.rows) else None)


def read_table(
    path: FilePath, most_bytes: int, encoding: str | None = None, sheet: str | None = None
) -> CellTable:
    """Read delimited text or an xlsx workbook, which are told apart by content."""
    return table_from_bytes(read_bytes(path, most_bytes), str(path), most_bytes, encoding, sheet)


def is_workbook(data: bytes) -> bool:
    """Say whether a file starts as a workbook does, of the new kind or the old."""
    return data.startswith((_ZIP, _OLD_OFFICE))


def table_from_bytes(
    data: bytes, source: str, most_bytes: int, encoding: str | None = None, sheet: str | None = None
) -> CellTable:
    """Read the content of a file, which `source` names in messages."""
    try:
        if data.startswith(_OLD_OFFICE):
            raise ValueError("This is an xls or encrypted workbook: save it as xlsx or CSV.")
        if data.startswith(_ZIP):
            from spam_explorer.files.workbooks import read_sheet

            rows = enumerate(read_sheet(data, most_bytes, sheet), 1)
            return _with_dakota_header(
                CellTable(source, _without_margin([CellRow(*row) for row in rows]))
            )
        used = encoding or detect_encoding(data)
        text = decode(data, used)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    return parse_table(text, source, None if encoding or used.startswith("utf") else used)


def parse_table(
    text: str, source: str, guessed_encoding: str | None = None, delimiter: str | None = None
) -> CellTable:
    """Split text at `delimiter`, or else at the one that makes it a table of numbers."""
    lines = re.split(r"\r*\n|\r", without_colours(text))
    delimiter = delimiter or _find_delimiter(lines)
    try:
        rows = list(_rows(lines, delimiter))
    except csv.Error as error:
        raise ValueError(f"{source} is not a table ({error}): check its quotes.") from None
    unended = len(lines) if lines[-1].strip() else None
    return _with_dakota_header(
        CellTable(source, _without_margin(rows), delimiter, guessed_encoding, unended)
    )


def split_words(line: str) -> list[str]:
    """Split at runs of white space, except inside double quotes."""
    return [word or quoted.replace('""', '"').strip() for quoted, word in _WORD.findall(line)]


def _rows(lines: list[str], delimiter: str) -> Iterator[CellRow]:
    if delimiter == " ":
        yield from (
            CellRow(number, split_words(line), line) for number, line in enumerate(lines, 1)
        )
        return
    # A stray quote in a comment would swallow the lines after it.
    plain = (line.replace('"', "") if _has_stray_quote(line) else line for line in lines)
    source = io.StringIO("\n".join(line if line.strip() else "" for line in plain))
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        yield CellRow(reader.line_num, [cell.strip() for cell in cells], lines[reader.line_num - 1])


def _has_stray_quote(line: str) -> bool:
    return bool(COMMENT_MARK.match(line.lstrip())) and line.count('"') % 2 == 1


def _find_delimiter(lines: list[str]) -> str:
    # csv.Sniffer takes decimal commas for delimiters, and fails on titles and comments.
    # A semicolon at the start of a line may be the delimiter after an empty cell.
    content = [line for line in lines if line.strip() and not COMMENT_MARK.match(line.lstrip("; "))]
    sample = [line[:_SAMPLE_WIDTH] for line in content[-_SAMPLE_LINES:]]
    counts = {mark: [_numbers_in(line, mark) for line in sample] for mark in _DELIMITERS}
    for least in (2, 1):
        scores = {mark: sum(count >= least for count in counts[mark]) for mark in _DELIMITERS}
        if best := max(scores.values()):
            # Spaces also split names and titles, so a rarer delimiter need only come close.
            return next(mark for mark, score in scores.items() if 2 * score >= best)
    return next((mark for mark in _DELIMITERS if any(mark in line for line in sample)), ",")


def _numbers_in(line: str, delimiter: str) -> int:
    cells = next(_rows([re.sub(r"\s#\s.*", "", line)], delimiter), CellRow(0, [])).cells
    return sum(map(numerals.is_number, cells)) if len(cells) > 1 else 0


def _without_margin(rows: list[CellRow]) -> list[CellRow]:
    """Drop the columns on the left that are empty throughout."""
    starts = (next(j for j, c in enumerate(row.cells) if c) for row in rows if any(row.cells))
    margin = min(starts, default=0)
    return [row._replace(cells=row.cells[margin:]) for row in rows] if margin else rows


def _with_dakota_header(table: CellTable) -> CellTable:
    """Drop the % with which Dakota starts the header of a table of runs, and any repeat of it.

    Dakota may leave out eval_id and interface. Then a row of as many numbers must follow.
    """
    filled = (row for row in table.rows if any(row.cells))
    for row, below in pairwise(islice(filled, _SAMPLE_LINES)):
        if not row.cell(0).startswith("%") or any(map(numerals.is_number, row.cells)):
            continue
        cells = [row.cell(0)[1:].strip(), *row.cells[1:]]
        is_full = all(cells) and list(map(numerals.is_number, below.cells)) == [True] * len(cells)
        if is_full or cells[0].casefold() in _DAKOTA_COLUMNS:
            rows = [r._replace(cells=cells) if r.cells == row.cells else r for r in table.rows]
            return replace(table, rows=rows)
    return table
