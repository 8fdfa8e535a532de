"""Value files: `id,y`, a bare column, or a points file with a result column added."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from spam_explorer import checks
from spam_explorer.files import numerals
from spam_explorer.files.text import without_colours
from spam_explorer.tables.cells import CellRow, CellTable, split_words
from spam_explorer.tables.headings import (
    columns_of,
    coordinate_columns,
    folded,
    id_column,
    output_names,
)
from spam_explorer.tables.table import NO_HEADER, DataTable, find_table
from spam_explorer.tables.tools import dakota

MAX_BYTES = 200_000_000
ALL_DIGITS = 17
EMPTY_CELL = "an empty cell"
_MAX_REASON_LENGTH = 400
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
        return cls(math.nan, 0, text[:_MAX_REASON_LENGTH])


@dataclass(frozen=True, kw_only=True)
class ValueTable(DataTable):
    """The rows of a value file and what its columns hold, not yet matched with a study's points.

    Attributes
    ----------
    columns : list of int
        The columns that may hold results: all that have content, less ids and coordinates.
    ids : list of int or None
        None if the file has none.
    coordinates : dict
        The column of each parameter that the file shows.
    is_bare : bool
        Whether the file is one column of values and nothing else.
    """

    columns: list[int]
    ids: list[int] | None = None
    coordinates: dict[int, int] = field(default_factory=dict)
    is_bare: bool = False

    @property
    def is_last_row_doubtful(self) -> bool:
        """Whether the last row lacks its line end, so that a program may still be writing it."""
        return bool(self.rows) and self.rows[-1].line == self.cells.unended_line

    def headings(self) -> list[str]:
        """Name the columns that hold results, by their headings or their places from 1."""
        return [self.label(j) for j in self._result_columns()]

    def results(self, *chosen: str | None) -> list[PointResult]:
        """Read every column of results, with the first that is `chosen` in front.

        A choice is a heading, a place from 1, or the name of a series. Only a chosen column is
        refused for text that is no number; in the others that is a failure.
        """
        needed = self._chosen_columns([name for name in chosen if name is not None])
        columns = dict.fromkeys([*needed, *self._holding(numerals.is_result)])
        counts = Counter(map(self.label, columns))
        for j in (j for j in needed if counts[self.label(j)] > 1):
            raise self.error(None, f"The heading {self.label(j)!r} occurs twice: rename one")
        columns = dict.fromkeys(j for j in columns if counts[self.label(j)] == 1)
        read = [self.column(j, strict=j in needed, alone=len(columns) == 1) for j in columns]
        return [first._replace(others=tuple(rest)) for first, *rest in zip(*read, strict=True)]

    def column(self, column: int, *, strict: bool, alone: bool) -> list[PointResult]:
        """Read one column. If it is `alone`, it needs no heading."""
        if strict:
            self.check_signs(column)
        mark = self.cells.decimal_mark(self.texts(column))
        heading, results = self._heading(column) or (None if alone else str(column + 1)), []
        for row in self.rows:
            cell = row.cell(column)
            try:
                result = parse_result(cell, mark)
            except ValueError as error:
                if strict:
                    which = "" if alone else f" (column {heading!r})"
                    remedy = "" if numerals.is_amount(cell) else _GIVE_A_NUMBER
                    raise self.error(row, f"The result {error}{which}{remedy}") from None
                result = PointResult.failed(str(error))
            results.append(result._replace(heading=heading))
        return results

    def check_signs(self, column: int) -> None:
        """Refuse a column that mixes currencies, or percentages with what may be percentages."""
        texts = self.texts(column)
        if not re.search(r"[^-+.,\deE]", "".join(texts)):
            return
        amounts = [
            (k, *numerals.split_amount(t)) for k, t in enumerate(texts) if numerals.is_amount(t)
        ]
        first, _, seen = next((amount for amount in amounts if amount[2]), (0, "", ""))
        for k, number, sign in amounts if seen else ():
            if sign != seen and (sign or (seen in "%‰" and re.match(r"-?([2-9]|1\d)", number))):
                raise self.error(
                    self.rows[k],
                    f"The column {self.label(column)!r} has both {texts[first]!r} and "
                    f"{texts[k]!r}: give all its numbers in one unit",
                )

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
        numeric, failed = self._holding(numerals.is_amount), self._holding(numerals.is_failure)
        # A column y in which everything failed must not make way for a column of run times.
        named = [j for j in self.columns if self.label(j).casefold() == "y"]
        return sorted({*numeric, *named}) or failed or self.columns

    def _chosen_columns(self, chosen: list[str]) -> list[int]:
        if not self.columns:
            raise self.error(None, "There is no column of results: add one, headed y")
        found, labels = self._result_columns(), [self.label(j) for j in self.columns]
        if self.is_bare or (not chosen and len(found) == 1):
            return found
        places = {str(j + 1): [k] for k, j in enumerate(self.columns)}
        matches = [columns_of(name.strip(), labels) or places.get(name.strip()) for name in chosen]
        if chosen and all(matches):
            return [self.columns[k] for match in matches for k in match or ()]
        options = ", ".join(map(checks.shown, output_names(self.headings())[:10]))
        missing = [name for name, match in zip(chosen, matches, strict=True) if not match]
        problem = f"is no column {missing[0]!r}" if missing else "are several result columns"
        raise self.error(
            None, f"There {problem}: choose among {options} with --outputs or --column"
        )


def parse_values(
    cells: CellTable, names: Sequence[str], known: Collection[int], asked: int
) -> ValueTable:
    """Find the ids, the coordinates and the columns of results in a table.

    The `known` ids and the number of points last `asked` settle what the layout leaves open.
    """
    if labelled := dakota.results_table(cells):
        header, *rows = labelled.rows
        key = id_column(header.cells)
        columns = [j for j in range(len(header.cells)) if j != key]
        ids = None if key is None else [_id(cells, row, key) for row in rows]
        return ValueTable(cells=labelled, header=header, rows=rows, columns=columns, ids=ids)
    table = _find_table(cells, names)
    header, rows, width = table.header, table.rows, table.width
    key, headings = id_column(header.cells), sum(map(bool, header.cells))
    if cells.delimiter == "," and width == 2 and len(header.cells) < 2:
        if _has_decimal_commas(cells, rows, known, asked):
            whole = [r._replace(cells=[",".join(r.cells)] if r.cells else []) for r in cells.rows]
            rows, width = [row._replace(cells=[",".join(row.cells)]) for row in rows], 1
            table = replace(table, cells=replace(cells, rows=whole, delimiter=";"), rows=rows)
    elif headings > 1 and width > len(header.cells) and cells.delimiter in {",", " "}:
        raise cells.error(
            next(row for row in rows if row.width > len(header.cells)),
            "There are more cells than headings: head every column, and use semicolons "
            "between numbers with decimal commas",
        )
    if width == 1 and key is None:
        return _bare_column(table, asked)
    if headings > 1 or (headings and not header.cell(0)) or key is not None:
        coordinates = coordinate_columns(header.cells, names)
        unused = {key, *export_columns(header, rows)}
        if bookkeeping := dakota.bookkeeping_columns(header):
            unused |= bookkeeping
        elif not header.cell(0) and (key is not None or table.counts_rows(0)):
            unused.add(0)  # the row numbers that pandas and R write
        elif not header.cell(0) or (key is None and not coordinates and _are_ids(rows, known)):
            key = 0
    else:
        header, key, unused = NO_HEADER, 0, set()
        coordinates = {j: j + 1 for j in range(len(names))} if width == len(names) + 2 else {}
    unused |= {key, *coordinates.values()}
    free = [j for j in range(max(width, len(header.cells))) if j not in unused]
    return ValueTable(
        **vars(replace(table, header=header)),
        columns=[j for j in free if header.cell(j) or any(row.cell(j) for row in rows)],
        ids=None if key is None else [_id(cells, row, key) for row in rows],
        coordinates=coordinates,
    )


def _find_table(cells: CellTable, names: Sequence[str]) -> DataTable:
    """Know a header by its id or the parameters' names. Behind #, it needs one of the two."""
    spaced, wanted = cells.delimiter == " ", set(map(folded, names))
    width = next((len(row.cells) for row in reversed(cells.rows) if row.cells), 0)

    def is_header(row: CellRow, mark: str) -> bool | None:
        whole = _joined(row, names) if spaced else row
        has_names = bool(names) and wanted < set(map(folded, whole.cells))
        if mark == "#":
            is_keyed = not spaced and len(row.cells) > 1 and folded(row.cell(0)) == "id"
            return is_keyed or (None if has_names else False)
        if numerals.is_amount(row.cell(0)):
            return False
        is_joined = whole != row and len(whole.cells) == width
        return id_column(row.cells) is not None or is_joined or (has_names and not spaced) or None

    table = find_table(cells, is_header, [*names, "y"]).trimmed(names)
    if not table.rows:
        raise cells.error(None, "There are no results: give the columns id and y")
    return replace(table, header=_joined(table.header, names)) if spaced else table


def _joined(header: CellRow, names: Sequence[str]) -> CellRow:
    """Join the words of each parameter's name, in a header that was split at spaces."""
    line = typed = " ".join(header.cells)
    for name in sorted((name for name in names if " " in name), key=len, reverse=True):
        if name in line and name not in header.cells:
            line = re.sub(rf"(?<!\S){re.escape(name)}(?!\S)", lambda m: f'"{m[0]}"', line, count=1)
    return header if line == typed else header._replace(cells=split_words(line))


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
    number = numerals.parse_amount(cell, mark)
    return PointResult.of(float(number), min(numerals.printed_digits(number), ALL_DIGITS))


def _are_ids(rows: list[CellRow], known: Collection[int]) -> bool:
    firsts = {row.cell(0) for row in rows}
    return len(firsts) == len(rows) and all(c.isdecimal() and int(c[:20]) in known for c in firsts)


def _has_decimal_commas(
    table: CellTable, rows: list[CellRow], known: Collection[int], asked: int
) -> bool:
    """Decide whether "3,25" is a bare value, or an id and a value."""
    texts = [",".join(row.cells) for row in rows]
    if not all(map(numerals.is_result, texts)) or any("." in text for text in texts):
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


def _bare_column(table: DataTable, asked: int) -> ValueTable:
    """Read empty lines as failures only if the column then has just the length that was asked."""
    empty = [row for row in table.cells.rows if row.line > table.header.line and not any(row.cells)]
    with_cells = sorted([*table.rows, *(row for row in empty if row.cells)])
    with_lines = sorted([*table.rows, *(row for row in empty if row.line <= with_cells[-1].line)])
    rows = next((r for r in (table.rows, with_cells, with_lines) if len(r) == asked), table.rows)
    return ValueTable(**vars(replace(table, rows=rows)), columns=[0], is_bare=True)


def _id(table: CellTable, row: CellRow, column: int) -> int:
    cell = row.cell(column)
    if numerals.is_number(cell):
        number = numerals.parse(cell, "," if "," in cell else ".")
        if number == number.to_integral_value() and abs(number) < 10**18:
            return int(number)
    raise table.error(row, f"The id {row.shown(column)} is unknown: use those in the points file")
