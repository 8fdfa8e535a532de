"""From cells to a table: its header, and its rows without titles, units, comments and totals.

This is the only place that looks for a header. A reader says which headings it knows.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Self, TypeAlias

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.files import numerals
from spam_explorer.printing import CodedWarning, listed
from spam_explorer.tables.cells import CellRow, CellTable
from spam_explorer.tables.headings import folded

HeaderTest: TypeAlias = Callable[[CellRow, str], bool | None]
"""Says whether a row, behind a comment mark or none, is the header. None leaves it open."""

NO_HEADER = CellRow(0, [])
_SAMPLE_ROWS, _MAX_TITLE_ROWS = 200, 1000
_MIN_ROWS, _MIN_COLUMNS = 10, 3  # with fewer, a run may be the sum of the others by chance
_UNIT = r"[kMGcmµμun]?(m|g|s|l|L|W|Wh|J|N|Pa|V|A|Hz|K|mol|bar|t)|min|h|d|yr?|day|ha|rpm|ppm|psi|deg"
_UNITS = re.compile(
    rf"[\[(].*[\])]|-*|1|°.*|[%‰$€£]|(?i:units?:?)|(({_UNIT}|1)[-^²³\d]*[/*· ]?){{1,4}}"
)
_FUNCTION_WORDS = {"of", "the", "and", "for", "by", "in", "on", "with", "from", "is", "are"}
_TOTAL = re.compile(r"(\w+ |sub-?)?(totals?|totale|sum|summe|somme|suma|soma|gesamt):?", re.I)
_STATISTIC = re.compile(
    r"(mean|average|avg|median|min(imum)?|max(imum)?|sd|st(d|andard)?\.? ?dev(iation)?|std|variance"
    r"|count|mittelwert|durchschnitt|moyenne|promedio|media)[.:]?",
    re.IGNORECASE,
)
# Numbers that `float` reads as `numerals.parse` does, but many times faster, by decimal mark.
_SIMPLE = {m: re.compile(rf"[+-]?\d+({re.escape(m)}\d*)?([eE][+-]?\d+)?", re.ASCII) for m in ".,"}


@dataclass(frozen=True, kw_only=True)
class DataTable:
    """The `header` and the `rows` that were found among the `cells` of a file.

    Attributes
    ----------
    header : CellRow
        It has no cells if the file has no header.
    mark : str
        The comment mark that stood before the header.
    titles : list of CellRow
        The other rows above the data, comments aside.
    warnings : tuple of CodedWarning
        What was left out that a reader might have expected to count.
    """

    cells: CellTable
    header: CellRow
    rows: list[CellRow]
    mark: str = ""
    titles: Sequence[CellRow] = ()
    warnings: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        """The number of columns, up to the last one in which a row holds something."""
        return max(map(_width, self.rows), default=0)

    def error(self, row: CellRow | None, message: str) -> ValueError:
        """Make an error that names the file and the line."""
        return self.cells.error(row, message)

    def texts(self, column: int) -> list[str]:
        """Return the cells of a column."""
        return [row.cell(column) for row in self.rows]

    def numbers(self, column: int) -> Floats:
        """Read a column, with NaN for every cell that is no number or is ambiguous."""
        texts = self.texts(column)
        mark = self.cells.decimal_mark(texts)
        is_simple = _SIMPLE[mark or "."].fullmatch
        return np.array(
            [float(t.replace(",", ".")) if is_simple(t) else _number(t, mark) for t in texts]
        )

    def counts_rows(self, column: int) -> bool:
        """Say whether a column only numbers the rows, from 0 or 1."""
        cells = (row.cell(column).removesuffix(".0") for row in self.rows)
        first = next(cells, "")
        return first in {"0", "1"} and all(c == str(k) for k, c in enumerate(cells, int(first) + 1))

    def without(self, rows: Sequence[CellRow], reason: str, code: str) -> Self:
        """Leave some rows out, and add a warning that names their lines."""
        if not rows:
            return self
        lines = {row.line for row in rows}
        shown = [f"line {row.line} ({checks.shown(_label(row))})" for row in rows]
        warning = CodedWarning(
            f"Left out, as {reason}: {listed(shown)}.", code, lines=sorted(lines)
        )
        kept = [row for row in self.rows if row.line not in lines]
        return replace(self, rows=kept, warnings=(*self.warnings, warning))

    def trimmed(self, names: Collection[str]) -> Self:
        """Drop rows of units, totals and footnotes. The columns `names` may hold any category."""
        shape = _Shape(self.rows, self.cells.delimiter)
        units = list(takewhile(shape.may_be_units, self.rows)) if self.header.cells else []
        table = replace(self, rows=self.rows[len(units) :])
        table = table.without([r for r in units if not _is_units(r)], "units", "units_row")
        if len(shape.numeric) > 1:
            notes = takewhile(lambda row: not any(map(_is_entry, row.cells)), table.rows[::-1])
            table = table.without(list(notes)[::-1], "a note under the table", "footnote")
        summaries = _summaries(table, shape.numeric, set(map(folded, names)))
        return table.without(summaries, "a summary of other rows", "summary_rows")


def comment_mark(row: CellRow) -> str:
    """Return the # that starts a comment, or the % with which Dakota and MATLAB start a header."""
    is_percent = row.cell(0).startswith("%") and not any(map(numerals.is_amount, row.cells))
    return "#" if row.is_comment else "%" if is_percent else ""


def unmarked(row: CellRow, mark: str) -> CellRow:
    """Drop the comment mark that a row starts with."""
    first = row.cell(0).lstrip(f"{mark} ")
    return row._replace(cells=[first, *row.cells[1:]] if first else row.cells[1:]) if mark else row


def find_table(
    cells: CellTable,
    is_header: HeaderTest = lambda row, mark: None,
    names: Collection[str] = (),
    mark_of: Callable[[CellRow], str] = comment_mark,
) -> DataTable:
    """Find the header above the first row of numbers, and the rows below it.

    A row that `is_header` knows comes first. Among other rows as wide as the data, it is the one
    with the most `names`, or else the one least like a title or units. `mark_of` finds comments.
    """
    filled = [row for row in cells.rows if any(row.cells)]
    body = [row for row in filled if not mark_of(row)]
    shape = _Shape(body, cells.delimiter)
    first = next(filter(shape.is_data, body), None)
    start = first.line if first else filled[-1].line + 1 if filled else 0
    above = [row for row in filled[:_MAX_TITLE_ROWS] if row.line < start]
    wanted, lines = set(map(folded, names)), {start, *(row.line for row in above)}
    ranked: list[tuple[tuple[int, ...], CellRow, str]] = []
    for typed in above:
        mark = mark_of(typed)
        is_heading = typed.cell(0) == mark and not shape.spaced and _width(typed) == shape.width
        row = typed if is_heading else unmarked(typed, mark)  # in "#,a,b", the mark heads the ids
        if (known := is_header(row, mark)) is None and _is_pandas_header(row):
            known = True
        if known:  # the nearest that is no comment, and no repeat
            is_new = all(row.cells != other.cells for _, other, _ in ranked)
            ranked.append(((2, not mark, is_new, row.line), row, mark))
        elif known is None and shape.fits(row):
            rank = shape.rank(
                row, wanted, is_comment=bool(mark), is_set_off=row.line + 1 not in lines
            )
            ranked.append(((1, *rank), row, mark))
    _, header, mark = max(ranked, default=((), NO_HEADER, ""))
    if first and not header.cells:  # a title may look like data
        header = next((row for row in body[:_SAMPLE_ROWS] if is_header(row, "")), NO_HEADER)
        is_commented = any(cell.startswith("#") for cell in first.cells)
        if header.cells and len(_number_columns(first)) > 1 and not is_commented:
            raise cells.error(first, "This row is above the header: move it below")
    if not header.cells:
        start = next((r.line for r in body if r.line >= start or shape.may_be_data(r)), start)
    titles = list(takewhile(lambda row: row.line < (header.line or start), body))
    rows = [r for r in body[len(titles) :] if r.line != header.line and r.cells != header.cells]
    return DataTable(cells=cells, header=header, rows=rows, mark=mark, titles=titles)


class _Shape:
    """The usual `width` of a table's rows, and its `numeric` columns, judged by its last rows."""

    def __init__(self, rows: list[CellRow], delimiter: str) -> None:
        self.spaced = delimiter == " "
        last = rows[-1].text if rows else ""
        # Only a sentence has a space after its commas, unless the data have that too.
        self._gap = f"{delimiter} " if last and f"{delimiter} " not in last else None
        sample = [(row, _number_columns(row)) for row in rows[-_SAMPLE_ROWS:]]
        counts = Counter(j for _, columns in sample for j in columns)
        highest = max(counts.values(), default=0)
        self.numeric = {j for j, count in counts.items() if 2 * count >= highest}
        widths = Counter(_width(row) for row, columns in sample[::-1] if columns or not counts)
        self.width = max(widths, key=widths.__getitem__, default=0)

    def is_data(self, row: CellRow) -> bool:
        """Say whether a row is surely data: it is wide enough, with numbers where they belong."""
        if _is_pandas_header(row) or _width(row) < self.width:
            return False
        if self.width == 1:
            return _is_entry(row.cell(0)) and not row.cell(0).startswith("--")
        needed = min(len(self.numeric), 2) or 1
        return self._is_clean(row) and len(_number_columns(row) & self.numeric) >= needed

    def may_be_data(self, row: CellRow) -> bool:
        """Say whether a row above the others is one with a failure or a slip, and no title."""
        numbers = len(_number_columns(row))
        if 0 <= self.width - _width(row) <= 1 and _is_entry(_label(row)):
            return not _is_units(row)
        return numbers > 1 and (
            2 * numbers >= _width(row) or (_width(row) == self.width and _has_decimals(row))
        )

    def may_be_units(self, row: CellRow) -> bool:
        """Say whether a row under the header has words where the numbers belong."""
        numbers = [row.cell(j) for j in _number_columns(row)]
        if {*numbers} - {"1"} or self.is_data(row):  # 1 is the unit of a ratio
            return False
        if self._is_clean(row):
            return not row.cell(0).isdecimal() and all(row.cell(j) in "-1" for j in self.numeric)
        return row.cell(0) != "1" or _is_units(row)

    def fits(self, row: CellRow) -> bool:
        """Say whether a row could head the data. pandas and R leave out the first heading."""
        cells, numbers = [cell for cell in row.cells if cell], len(_number_columns(row))
        if all(map(_is_entry, cells)) or row.cell(0).startswith("sep="):  # a hint to Excel
            return False
        if self.width == 1:
            return True
        is_data = (numbers and self._is_clean(row)) or (
            2 * numbers > len(cells) and _has_decimals(row)
        )
        return (
            not is_data
            and len(cells) >= self.width - 1
            and not (self.spaced and len(cells) > self.width)
        )

    def rank(
        self, row: CellRow, names: set[str], *, is_comment: bool, is_set_off: bool
    ) -> tuple[int, ...]:
        """Weigh the signs that a row is the header, the strongest first."""
        words = {folded(cell) for cell in row.cells if cell and not numerals.is_amount(cell)}
        named = 0 if _has_decimals(row) else len(words & names)
        if self.width == 1:
            return named, not _is_units(row), row.line
        return (
            named,
            not _is_units(row),
            not _has_decimals(row),
            not (words & _FUNCTION_WORDS if self.spaced else self._gap and self._gap in row.text),
            _width(row) == self.width if self.spaced else min(len(words), self.width),
            not is_set_off,  # by an empty line, as a title is
            self.spaced or not is_comment,
            # Of two equal rows, the second describes the columns. Between spaces, it is rather
            # the first that is a title.
            row.line if self.spaced else -row.line,
        )

    def _is_clean(self, row: CellRow) -> bool:
        return all(not cell or _is_entry(cell) for cell in map(row.cell, self.numeric))


def _summaries(table: DataTable, numeric: set[int], names: set[str]) -> list[CellRow]:
    """Find rows such as Total or Mean, but no runs of a category such as "sum" or "max"."""
    rows, skip = table.rows, int(bool(table.header.cells) and not table.header.cell(0))
    labels = {}  # by row: the column of its label, which may follow pandas' row numbers
    for k, row in enumerate(rows):
        j = next(j for j, cell in enumerate(row.cells) if cell)
        j += skip and not j and row.cells[0].isdecimal()
        is_label = _TOTAL.fullmatch(row.cell(j)) or _STATISTIC.fullmatch(row.cell(j))
        if is_label and (j in numeric or folded(table.header.cell(j)) not in names):
            labels[k] = j
    others = [k for k in range(len(rows)) if k not in labels]
    if not others:
        return []
    counts = Counter(rows[k].cell(j) for k, j in labels.items())
    found: list[int] = []
    start = 0  # of the rows that a subtotal would add up
    for k, j in labels.items():
        label = rows[k].cell(j)
        is_total = _TOTAL.fullmatch(label)
        if (not others[0] < k < others[-1] and counts[label] == 1) or (
            is_total
            and (
                j in numeric
                or k - 1 in found[-1:]
                or _is_summary(table, rows[start : k + 1], numeric)
            )
        ):
            found.append(k)
        start = k + 1 if is_total else start
    rest = [rows[k] for k in others]  # the last of them may be a summary without a label
    is_large = len(rest) > _MIN_ROWS and len(_number_columns(rest[-1]) & numeric) >= _MIN_COLUMNS
    if is_large and _is_summary(table, rest, numeric):
        found.append(others[-1])
    return [rows[k] for k in sorted(found)]


def _is_summary(table: DataTable, rows: list[CellRow], numeric: set[int]) -> bool:
    """Say whether the last of some rows is the sum of the others in every column, or their mean."""
    block, is_sum, is_mean = replace(table, rows=rows), True, True
    columns = _number_columns(rows[-1]) & numeric
    for j in columns:
        values, text = block.numbers(j), rows[-1].cell(j)
        last, above = values[-1], values[:-1][np.isfinite(values[:-1])]
        if len(above) < 2 or not np.isfinite(last):
            return False
        printed = numerals.parse_amount(text, table.cells.decimal_mark(block.texts(j)))
        slack = numerals.last_place(last, numerals.printed_digits(printed)) / 2 + 1e-3 * abs(last)
        # The centre of a design with few levels is a run, although it is their mean or sum.
        is_varied = 2 * len(set(above)) > len(above)
        is_sum = is_sum and abs(above.sum() - last) <= slack and (is_varied or last != 0)
        is_mean = is_mean and abs(above.mean() - last) <= slack and is_varied
        if not is_sum and not is_mean:
            return False
    return len(columns) > 1


def _number(cell: str, mark: str | None) -> float:
    try:
        return float(numerals.parse_amount(cell, mark))
    except ValueError:
        return np.nan


def _label(row: CellRow) -> str:
    return next(filter(None, row.cells))


def _width(row: CellRow) -> int:
    return next((j for j in range(len(row.cells), 0, -1) if row.cells[j - 1]), 0)


def _number_columns(row: CellRow) -> set[int]:
    return {j for j, cell in enumerate(row.cells) if numerals.is_amount(cell)}


def _is_entry(cell: str) -> bool:
    return numerals.is_amount(cell) or numerals.is_failure(cell)


def _has_decimals(row: CellRow) -> bool:
    return any(re.search(r"[.,]\d", cell) and numerals.is_amount(cell) for cell in row.cells)


def _is_units(row: CellRow) -> bool:
    """Say whether all cells are units, and not just letters such as m, g and h, or numbers."""
    is_plain = all(re.fullmatch(r"[a-zA-Z]?\d*", cell) for cell in row.cells)
    return not is_plain and all(map(_UNITS.fullmatch, row.cells))


def _is_pandas_header(row: CellRow) -> bool:
    """Pandas heads the row numbers with nothing, and nameless columns with 0, 1 and so on."""
    cells = row.cells[: _width(row)]
    return cells[:2] == ["", "0"] and cells[1:] == [*map(str, range(len(cells) - 1))]
