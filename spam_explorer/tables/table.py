"""From cells to a table: its header, and its rows without titles, units, comments and totals.

This is the only place that looks for a header. A reader says which headings it knows.

Among runs and values, these are left out with a warning: first or last rows with a label such as
Total or Mean, as pandas' `describe()` writes them; subtotals; an unlabelled last row that is the
sum or the mean of at least ten others; notes under the table; and, among runs, notes to its right
behind an empty column.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Self, TypeAlias

import numpy as np

from spam_explorer.arrays import Floats
from spam_explorer.files import numerals
from spam_explorer.printing import Advice, CodedWarning, listed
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
_STATISTIC = re.compile(  # R's summary() puts the number after the colon
    r"(mean|average|avg|median|min(imum)?|max(imum)?|sd|st(d|andard)?\.? ?dev(iation)?|std|variance"
    r"|count|(1st|3rd) qu|mittelwert|durchschnitt|moyenne|promedio|media)\.?( *:[-+.,\de ]*)?",
    re.IGNORECASE,
)
# Labels that runs may have too. They are statistics only in a block with one of those above.
_MINOR_STATISTIC = re.compile(
    r"\d{1,3}([.,]\d+)? ?%|[pq]\d\d?|(\w+ )?(quartile|percentile)( \w+)?|n|na's|unique|top|freq"
    r"|var|sem?|cv|iqr|mad|range|mode|skew(ness)?|kurt(osis)?",
    re.IGNORECASE,
)
_DESCRIBE_ROWS = 8  # of pandas' describe(), which starts with the count and the mean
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
    warnings: tuple[CodedWarning, ...] = ()

    @property
    def width(self) -> int:
        """The number of columns, up to the last one in which a row holds something."""
        return max((row.width for row in self.rows), default=0)

    def error(self, row: CellRow | None, message: str, *advice: Advice) -> ValueError:
        """Make an error that names the file and the line."""
        return self.cells.error(row, message, *advice)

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

    def warned(self, text: str, code: str, **numbers: object) -> Self:
        """Add a warning."""
        return replace(self, warnings=(*self.warnings, CodedWarning(text, code, **numbers)))

    def without(self, rows: Sequence[CellRow], reason: str, code: str) -> Self:
        """Leave some rows out, and add a warning that names their lines."""
        if not rows:
            return self
        lines = {row.line for row in rows}
        shown = [f"line {row.line} ({row.shown(row.start)})" for row in rows]
        kept = replace(self, rows=[row for row in self.rows if row.line not in lines])
        return kept.warned(f"Left out, as {reason}: {listed(shown)}.", code, lines=sorted(lines))

    def without_side_notes(self) -> Self:
        """Drop what a few rows hold to the right of the headings, beyond an empty column."""
        gap = self.header.width
        wide = [row for row in self.rows if any(row.cells[gap:])] if gap else []
        while any(row.cell(gap) for row in wide):
            gap += 1
        noted = [row for row in wide if row.width > gap]
        if not noted or 2 * len(noted) > len(self.rows):  # a whole column may be data
            return self
        shown = [
            f"{self.cells.place(row, j)} ({row.shown(j)})"
            for row in noted
            for j, cell in enumerate(row.cells[gap:], gap)
            if cell
        ]
        rows = [row._replace(cells=row.cells[:gap]) for row in self.rows if any(row.cells[:gap])]
        text = f"Left out, as a note beside the table: {listed(shown, 4)}."
        return replace(self, rows=rows).warned(text, "side_note", lines=[r.line for r in noted])

    def trimmed(self, names: Collection[str]) -> Self:
        """Drop rows of units, totals and footnotes. The columns `names` may hold any category."""
        shape = _Shape(self.rows, self.cells.delimiter)
        units = list(takewhile(shape.may_be_units, self.rows)) if self.header.cells else []
        table = replace(self, rows=self.rows[len(units) :])
        table = table.without([r for r in units if not _is_units(r)], "units", "units_row")
        if len(shape.numeric) > 1:
            notes = takewhile(
                lambda row: not any(map(numerals.is_result, row.cells)), table.rows[::-1]
            )
            table = table.without(list(notes)[::-1], "a note under the table", "footnote")
        labelled = _labelled_summaries(table, shape.numeric, set(map(folded, names)))
        others = [row for k, row in enumerate(table.rows) if k not in labelled]
        bare = _bare_summaries(replace(table, rows=others), shape.numeric)
        summaries = sorted([*(table.rows[k] for k in labelled), *bare])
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
        is_heading = typed.cell(0) == mark and not shape.spaced and typed.width == shape.width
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
        widths = Counter(row.width for row, columns in sample[::-1] if columns or not counts)
        self.width = max(widths, key=widths.__getitem__, default=0)

    def is_data(self, row: CellRow) -> bool:
        """Say whether a row is surely data: it is wide enough, with numbers where they belong."""
        if _is_pandas_header(row) or row.width < self.width:
            return False
        if self.width == 1:
            return numerals.is_result(row.cell(0)) and not row.cell(0).startswith("--")
        needed = min(len(self.numeric), 2) or 1
        return self._is_clean(row) and len(_number_columns(row) & self.numeric) >= needed

    def may_be_data(self, row: CellRow) -> bool:
        """Say whether a row above the others is one with a failure or a slip, and no title."""
        numbers = len(_number_columns(row))
        if 0 <= self.width - row.width <= 1 and numerals.is_result(row.cell(row.start)):
            return not _is_units(row)
        return numbers > 1 and (
            2 * numbers >= row.width or (row.width == self.width and _has_decimals(row))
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
        if all(map(numerals.is_result, cells)) or row.cell(0).startswith("sep="):  # a hint to Excel
            return False
        if self.width == 1:
            return True
        is_data = (numbers and self._is_clean(row)) or (
            2 * numbers > len(cells) and _has_decimals(row)
        )
        # Empty columns may part a table, and have no headings.
        is_parted = (
            row.width == self.width and len(self.numeric) > 2 and all(map(row.cell, self.numeric))
        )
        return (
            not is_data
            and (len(cells) >= self.width - 1 or is_parted)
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
            row.width == self.width if self.spaced else min(len(words), self.width),
            not is_set_off,  # by an empty line, as a title is
            self.spaced or not is_comment,
            # Of two equal rows, the second describes the columns. Between spaces, it is rather
            # the first that is a title.
            row.line if self.spaced else -row.line,
        )

    def _is_clean(self, row: CellRow) -> bool:
        return all(not cell or numerals.is_result(cell) for cell in map(row.cell, self.numeric))


def _labelled_summaries(table: DataTable, numeric: set[int], names: set[str]) -> set[int]:
    """Find rows such as Total or Mean, but no runs of a category such as "sum" or "max"."""
    rows, skip = table.rows, int(bool(table.header.cells) and not table.header.cell(0))
    labels, candidates = {}, {}  # by row: the column of its label, which may follow row numbers
    for k, row in enumerate(rows):
        j = row.start + (skip and row.cell(0).isdecimal())
        label = row.cell(j)
        if j in numeric or folded(table.header.cell(j)) not in names:
            if _TOTAL.fullmatch(label) or _STATISTIC.fullmatch(label):
                labels[k] = j
            elif _MINOR_STATISTIC.fullmatch(label):
                candidates[k] = j
    columns = set(labels.values())
    minor = {k for k, j in candidates.items() if j in columns}
    blocks = {
        k
        for order in (range(len(rows)), range(len(rows))[::-1])
        for k in _block(rows, order, labels, minor, numeric)
    }
    if minor <= blocks and 2 * len(minor) < len(rows):  # or else they label runs
        labels = {k: labels.get(k, candidates.get(k, 0)) for k in sorted({*labels, *blocks})}
    others = [k for k in range(len(rows)) if k not in labels]
    counts = Counter(rows[k].cell(j) for k, j in labels.items())
    found: set[int] = set()
    start = 0  # of the rows that a subtotal would add up
    for k, j in labels.items() if others else ():
        label = rows[k].cell(j)
        is_total = _TOTAL.fullmatch(label)
        if (not others[0] < k < others[-1] and (counts[label] == 1 or j in numeric)) or (
            is_total
            and (j in numeric or k - 1 in found or _is_summary(table, rows[start : k + 1], numeric))
        ):
            found.add(k)
        start = k + 1 if is_total else start
    return found


def _block(
    rows: list[CellRow], order: range, labels: dict[int, int], minor: set[int], numeric: set[int]
) -> list[int]:
    """Return the statistics at one end. Between them, any word in a column of numbers is one."""

    def is_word(k: int) -> bool:
        return 0 in numeric and bool(cell := rows[k].cell(0)) and not numerals.is_result(cell)

    block = list(takewhile(lambda k: k in labels or k in minor or is_word(k), order))
    while block and block[-1] not in labels and block[-1] not in minor:
        block.pop()
    return block if labels.keys() & block else []


def _bare_summaries(table: DataTable, numeric: set[int]) -> list[CellRow]:
    """Find last rows that have no label, and whose numbers show that they sum up the others."""

    def is_partial(row: CellRow) -> bool:  # as AutoSum leaves it, and no failed run
        filled = sum(bool(row.cell(j)) for j in numeric)
        return not row.cell(min(numeric)) or 2 * filled < len(numeric)

    rows = table.rows
    if len(rows) <= _MIN_ROWS or len(numeric) < 2:
        return []
    *above, count, mean = rows[: 2 - _DESCRIBE_ROWS]
    counts = {count.cell(j).removesuffix("e0").removesuffix(".0") for j in numeric}
    if str(len(above)) in counts and _is_summary(table, [*above, mean], numeric):
        return rows[-_DESCRIBE_ROWS:]
    if partial := list(takewhile(is_partial, rows[: -_DESCRIBE_ROWS - 1 : -1])):
        above = rows[: -len(partial)]
        return [row for row in partial if _is_summary(table, [*above, row], numeric, 1)]
    return rows[-1:] if _is_summary(table, rows, numeric, _MIN_COLUMNS) else []


def _is_summary(
    table: DataTable, rows: list[CellRow], numeric: set[int], min_columns: int = 2
) -> bool:
    """Say whether the last of some rows is the sum of the others in every column, or their mean."""
    block, is_sum, is_mean = replace(table, rows=rows), True, True
    columns = _number_columns(rows[-1]) & numeric
    for j in columns if len(columns) >= min_columns else ():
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
        is_mean = is_mean and (len(columns) > 1 or last % 1 != 0)  # a lone id may be the mean
        if not is_sum and not is_mean:
            return False
    return len(columns) >= min_columns


def _number(cell: str, mark: str | None) -> float:
    try:
        return float(numerals.parse_amount(cell, mark))
    except ValueError:
        return np.nan


def _number_columns(row: CellRow) -> set[int]:
    return {j for j, cell in enumerate(row.cells) if numerals.is_amount(cell)}


def _has_decimals(row: CellRow) -> bool:
    return any(re.search(r"[.,]\d", cell) and numerals.is_amount(cell) for cell in row.cells)


def _is_units(row: CellRow) -> bool:
    """Say whether all cells are units, and not just letters such as m, g and h, or numbers."""
    is_plain = all(re.fullmatch(r"[a-zA-Z]?\d*", cell) for cell in row.cells)
    return not is_plain and all(map(_UNITS.fullmatch, row.cells))


def _is_pandas_header(row: CellRow) -> bool:
    """Pandas heads the row numbers with nothing, and nameless columns with 0, 1 and so on."""
    cells = row.cells[: row.width]
    return cells[:2] == ["", "0"] and cells[1:] == [*map(str, range(len(cells) - 1))]
