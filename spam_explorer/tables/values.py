"""Value files: `id,y`, a bare column, or a points file with a result column added."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from spam_explorer import checks
from spam_explorer.files import numerals
from spam_explorer.files.text import without_colours
from spam_explorer.tables.cells import CellRow, CellTable
from spam_explorer.tables.headings import columns_of, output_names
from spam_explorer.tables.tools import dakota
from spam_explorer.tables.value_header import coordinate_columns, id_column, split_header

MAX_BYTES = 200_000_000
ALL_DIGITS = 17
EMPTY_CELL = "an empty cell"
_LONGEST_REASON = 400
_GIVE_A_NUMBER = ": give one, or NaN if the evaluation failed"


class PointResult(NamedTuple):
    """What one evaluation gave: a value and its printed digits, or NaN and a reason.

    `heading` names the column that the value was read from, if that is known. `others` are the
    further results of the same evaluation, each with its heading.
    """

    value: float
    digits: int = ALL_DIGITS
    failure: str | None = None
    heading: str | None = None
    others: tuple["PointResult", ...] = ()

    @property
    def results(self) -> tuple["PointResult", ...]:
        """All results of the evaluation, with this one first."""
        return (self, *self.others)

    @classmethod
    def of(cls, value: float, digits: int = ALL_DIGITS) -> "PointResult":
        """Wrap a float; one that is not finite is a failure."""
        return cls(float(value), digits) if math.isfinite(value) else cls.failed(str(value))

    @classmethod
    def failed(cls, reason: str) -> "PointResult":
        """Record a failure, with a reason that is safe to print."""
        text = "".join(char if char.isprintable() else " " for char in without_colours(reason))
        return cls(math.nan, 0, text[:_LONGEST_REASON])


@dataclass(frozen=True)
class ValueTable:
    """The rows of a value file and what its columns hold, not yet matched with a study's points.

    Attributes
    ----------
    header : CellRow
        It has no cells if the file has no header.
    columns : list of int
        The columns that may hold results: all that have content, less ids and coordinates.
    ids : list of int or None
        None if the file has none.
    coordinates : dict
        The column of each parameter that the file shows.
    is_bare : bool
        Whether the file is one column of values and nothing else.
    """

    table: CellTable
    header: CellRow
    rows: list[CellRow]
    columns: list[int]
    ids: list[int] | None = None
    coordinates: dict[int, int] = field(default_factory=dict)
    is_bare: bool = False

    @property
    def is_last_row_doubtful(self) -> bool:
        """Whether the last row lacks its line end, so that a program may still be writing it."""
        return bool(self.rows) and self.rows[-1].line == self.table.unended_line

    def headings(self) -> list[str]:
        """Name the columns that hold results, by their headings or their places from 1."""
        return [self.label(j) for j in self._result_columns()]

    def results(self, *chosen: str | None) -> list[PointResult]:
        """Read every column of results, with the first that is `chosen` in front.

        A choice is a heading, a place from 1, or the name of a series. Only a chosen column is
        refused for text that is no number; in the others that is a failure.
        """
        needed = self._chosen_columns([name for name in chosen if name is not None])
        columns = dict.fromkeys([*needed, *self._holding(_is_result)])
        counts = Counter(map(self.label, columns))
        for j in (j for j in needed if counts[self.label(j)] > 1):
            raise self.table.error(None, f"The heading {self.label(j)!r} occurs twice: rename one")
        columns = dict.fromkeys(j for j in columns if counts[self.label(j)] == 1)
        read = [self.column(j, strict=j in needed, alone=len(columns) == 1) for j in columns]
        return [first._replace(others=tuple(rest)) for first, *rest in zip(*read, strict=True)]

    def column(self, column: int, *, strict: bool, alone: bool) -> list[PointResult]:
        """Read one column. If it is `alone`, it needs no heading."""
        mark = self.decimal_mark(column)
        heading, results = self._heading(column) or (None if alone else str(column + 1)), []
        for row in self.rows:
            cell = row.cell(column)
            try:
                result = parse_result(cell, mark)
            except ValueError as error:
                if strict:
                    which = "" if alone else f" (column {heading!r})"
                    remedy = "" if numerals.is_number(cell) else _GIVE_A_NUMBER
                    raise self.table.error(row, f"The result {error}{which}{remedy}") from None
                result = PointResult.failed(str(error))
            results.append(result._replace(heading=heading))
        return results

    def decimal_mark(self, column: int) -> str | None:
        """Find the decimal mark of a column, from the rest of the table if it leaves doubt."""
        return numerals.decimal_mark(row.cell(column) for row in self.rows) or self._usual_mark

    @cached_property
    def _usual_mark(self) -> str | None:
        return self.table.decimal_mark(())

    def _heading(self, column: int) -> str | None:
        heading = self.header.cell(column)
        # A line above a bare column may be a title, such as "Round 3".
        is_title = self.is_bare and any(
            map(numerals.is_number, " ".join(self.header.cells).split())
        )
        is_blank = heading == "0" and len(self.columns) == 1  # as pandas heads a nameless column
        return None if is_title or is_blank else heading or None

    def label(self, column: int) -> str:
        """Name a column by its heading, or by its place from 1."""
        return self._heading(column) or str(column + 1)

    def _holding(self, test: Callable[[str], bool]) -> list[int]:
        return [j for j in self.columns if any(test(row.cell(j)) for row in self.rows)]

    def _result_columns(self) -> list[int]:
        """Return the columns that hold numbers or, if there are none, marks of failure."""
        numeric, failed = self._holding(numerals.is_number), self._holding(numerals.is_failure)
        # A column y in which everything failed must not make way for a column of run times.
        named = [j for j in self.columns if self.label(j).casefold() == "y"]
        return sorted({*numeric, *named}) or failed or self.columns

    def _chosen_columns(self, chosen: list[str]) -> list[int]:
        if not self.columns:
            raise self.table.error(None, "There is no column of results: add one, headed y")
        found, labels = self._result_columns(), [self.label(j) for j in self.columns]
        if self.is_bare or (not chosen and len(found) == 1):
            return found
        places = {str(j + 1): [k] for k, j in enumerate(self.columns)}
        matches = [columns_of(name.strip(), labels) or places.get(name.strip()) for name in chosen]
        if chosen and all(matches):
            return [self.columns[k] for own in matches for k in own or ()]
        options = ", ".join(map(checks.shown, output_names(self.headings())[:10]))
        missing = [name for name, own in zip(chosen, matches, strict=True) if not own]
        problem = f"is no column {missing[0]!r}" if missing else "are several result columns"
        raise self.table.error(
            None, f"There {problem}: choose among {options} with --outputs or --column"
        )


def parse_values(
    table: CellTable, names: Sequence[str], known: Collection[int], asked: int
) -> ValueTable:
    """Find the ids, the coordinates and the columns of results in a table.

    The `known` ids and the number of points last `asked` settle what the layout leaves open.
    """
    if labelled := dakota.results_table(table):
        top, *rows = labelled.rows
        key = id_column(top)
        columns = [j for j in range(len(top.cells)) if j != key]
        ids = None if key is None else [_id(table, row, key) for row in rows]
        return ValueTable(labelled, top, rows, columns, ids)
    header, rows = split_header(table, names)
    filled = [row for row in rows if any(row.cells)]
    width = max((j + 1 for row in filled for j, cell in enumerate(row.cells) if cell), default=1)
    headings = sum(map(bool, header.cells)) if header else 0
    if table.delimiter == "," and width == 2 and (not header or len(header.cells) < 2):
        if _has_decimal_commas(table, filled, known, asked):
            rows = [CellRow(row.line, [",".join(row.cells)] if row.cells else []) for row in rows]
            table, width = replace(table, rows=rows, delimiter=";"), 1
    elif header and headings > 1 and width > len(header.cells) and table.delimiter in {",", " "}:
        raise table.error(
            next(row for row in filled if any(row.cells[len(header.cells) :])),
            "There are more cells than headings: head every column, and use semicolons "
            "between numbers with decimal commas",
        )
    if width == 1 and not (header and id_column(header) is not None):
        return ValueTable(
            table, header or CellRow(0, []), _bare_rows(rows, asked), [0], is_bare=True
        )
    if header and (headings > 1 or not header.cell(0) or id_column(header) is not None):
        key, coordinates = id_column(header), coordinate_columns(header.cells, names)
        unused = {key, *coordinates.values(), *export_columns(header, filled)}
        if own_numbers := dakota.bookkeeping_columns(header):
            unused |= own_numbers
        elif not header.cell(0) and (key is not None or _counts_rows(filled)):
            unused.add(0)  # the row numbers that pandas and R write
        elif not header.cell(0) or (key is None and not coordinates and _are_ids(filled, known)):
            key = 0
    else:
        header, key, unused = CellRow(0, []), 0, set()
        coordinates = {j: j + 1 for j in range(len(names))} if width == len(names) + 2 else {}
    unused |= {key, *coordinates.values()}
    free = [j for j in range(max(width, len(header.cells))) if j not in unused]
    columns = [j for j in free if any(row.cell(j) for row in [header, *filled])]
    ids = None if key is None else [_id(table, row, key) for row in filled]
    return ValueTable(table, header, filled, columns, ids, coordinates)


def export_columns(header: CellRow, rows: list[CellRow]) -> set[int]:
    """Return an export's columns from round to failure, unless results were typed into them."""
    for j in reversed(range(len(header.cells))):
        headings = ",".join(header.cells[j : j + 3])
        if found := re.match("(?i)round_*,(withdrawn_*,)?failure_*(,|$)", headings):
            last = j + (2 if found[1] else 1)
            is_typed_in = any(numerals.is_number(row.cell(last)) for row in rows)
            return set() if is_typed_in else {*range(j, last + 1)}
    return set()


def parse_result(cell: str, mark: str | None = None) -> PointResult:
    """Read one result."""
    if not cell or numerals.is_failure(cell):
        return PointResult.failed(cell or EMPTY_CELL)
    number = numerals.parse(cell, mark)
    return PointResult.of(float(number), min(numerals.printed_digits(number), ALL_DIGITS))


def _is_result(cell: str) -> bool:
    return numerals.is_number(cell) or numerals.is_failure(cell)


def _are_ids(rows: list[CellRow], known: Collection[int]) -> bool:
    firsts = {row.cell(0) for row in rows}
    return len(firsts) == len(rows) and all(c.isdecimal() and int(c[:20]) in known for c in firsts)


def _counts_rows(rows: list[CellRow]) -> bool:
    numbers = [row.cell(0) for row in rows]
    return any(numbers == [str(first + j) for j in range(len(rows))] for first in (0, 1))


def _has_decimal_commas(
    table: CellTable, rows: list[CellRow], known: Collection[int], asked: int
) -> bool:
    """Decide whether "3,25" is a bare value, or an id and a value."""
    texts = [",".join(row.cells) for row in rows]
    if not all(numerals.is_number(text) or numerals.is_failure(text) for text in texts):
        return False
    if any("." in text for text in texts):
        return False
    if not _are_ids(rows, known):
        return True
    if len(rows) == asked:
        raise table.error(
            rows[0],
            f"{texts[0]!r} is ambiguous, as it may be an id and a value, or a value with a "
            "decimal comma: add the header id,y or use decimal points",
        )
    return False


def _bare_rows(rows: list[CellRow], asked: int) -> list[CellRow]:
    """Read empty lines as failures only if the column then has just the length that was asked."""
    end = max((place + 1 for place, row in enumerate(rows) if row.cells), default=0)
    filled = [row for row in rows if any(row.cells)]
    with_cells = [row for row in rows if row.cells]
    return next((own for own in (filled, with_cells, rows[:end]) if len(own) == asked), filled)


def _id(table: CellTable, row: CellRow, column: int) -> int:
    cell = row.cell(column)
    if numerals.is_number(cell):
        number = numerals.parse(cell, "," if "," in cell else ".")
        if number == number.to_integral_value() and abs(number) < 10**18:
            return int(number)
    raise table.error(row, f"The id {checks.shown(cell)} is unknown: use those in the points file")
