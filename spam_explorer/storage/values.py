"""Value files: `id,y`, a bare column, or a points file with a result column added."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from spam_explorer import checks
from spam_explorer.storage import numerals
from spam_explorer.storage.tables import Row, Table, split_words
from spam_explorer.storage.text import as_cell

MOST_BYTES = 200_000_000
ALL_DIGITS = 17
_MOST_TITLE_LINES = 1000


class Outcome(NamedTuple):
    """What one evaluation gave: a value and its printed digits, or NaN and a reason."""

    value: float
    digits: int = ALL_DIGITS
    failure: str | None = None

    @classmethod
    def of(cls, value: float, digits: int = ALL_DIGITS) -> "Outcome":
        """Wrap a float; one that is not finite is a failure."""
        return cls(float(value), digits) if math.isfinite(value) else cls.failed(str(value))

    @classmethod
    def failed(cls, reason: str) -> "Outcome":
        """Record a failure."""
        return cls(math.nan, 0, reason)


@dataclass(frozen=True)
class Results:
    """The rows of a value file and their outcomes, not yet matched with a study's points.

    `ids` is None if the file has none. `coordinates` maps a parameter to the column that holds it.
    """

    table: Table
    rows: list[Row]
    outcomes: list[Outcome]
    ids: list[int] | None = None
    coordinates: dict[int, int] = field(default_factory=dict)


def parse_results(
    table: Table, names: Sequence[str], known: Collection[int], asked: int, column: str | None
) -> Results:
    """Find the ids and results in a table.

    The `known` ids and the number of points last `asked` settle what the layout leaves open.
    """
    header, rows = _split_header(table, names)
    filled = [row for row in rows if any(row.cells)]
    width = max((j + 1 for row in filled for j, cell in enumerate(row.cells) if cell), default=1)
    headings = sum(map(bool, header.cells)) if header else 0
    if table.delimiter == "," and width == 2 and (not header or len(header.cells) < 2):
        if _has_decimal_commas(table, filled, known, asked):
            rows = [Row(row.line, [",".join(row.cells)] if row.cells else []) for row in rows]
            table, width = Table(table.source, rows, ";"), 1
    elif header and headings > 1 and width > len(header.cells) and table.delimiter in {",", " "}:
        raise table.error(
            next(row for row in filled if any(row.cells[len(header.cells) :])),
            "There are more cells than headings: head every column, and use semicolons "
            "between numbers with decimal commas",
        )
    if width == 1 and not (header and _id_column(header) is not None):
        rows = _bare_rows(rows, asked)
        return Results(table, rows, _outcomes(table, rows, 0))
    if header and (headings > 1 or not header.cell(0) or _id_column(header) is not None):
        key, coordinates = _id_column(header), _coordinate_columns(header.cells, names)
        unused = {key, *coordinates.values()}
        if not header.cell(0) and (key is not None or _counts_rows(filled)):
            unused.add(0)  # the row numbers that pandas and R write
        elif not header.cell(0):
            key = 0
    else:
        header, key, unused = Row(0, []), 0, set()
        coordinates = {j: j + 1 for j in range(len(names))} if width == len(names) + 2 else {}
    unused |= {key, *coordinates.values()}
    free = [j for j in range(max(width, len(header.cells))) if j not in unused]
    outcomes = _outcomes(table, filled, _result_column(table, header, filled, free, column))
    ids = None if key is None else [_id(table, row, key) for row in filled]
    return Results(table, filled, outcomes, ids, coordinates)


def parse_outcome(cell: str, mark: str | None = None) -> Outcome:
    """Read one result."""
    if not cell or numerals.is_failure(cell):
        return Outcome.failed(cell or "an empty cell")
    number = numerals.parse(cell, mark)
    return Outcome.of(float(number), min(numerals.printed_digits(number), ALL_DIGITS))


def _split_header(table: Table, names: Sequence[str]) -> tuple[Row | None, list[Row]]:
    """Return the header, if there is one, and the rows of data with the empty ones among them."""
    header = _find_header(table)
    start = header.line if header else 0
    below = [row for row in table.rows if row.line > start and not row.is_comment]
    if header is not None:  # drop repeats of the header, and a row of units under it
        below = [row for row in below if row.cells != header.cells]
        if _id_column(header) is not None and below and not any(map(_is_entry, below[0].cells)):
            below = below[1:]
    if not any(any(row.cells) for row in below):
        raise table.error(None, "There are no results: give the columns id and y")
    if header and table.delimiter == " " and any(" " in name for name in names):
        line = " ".join(header.cells)
        for name in sorted(names, key=len, reverse=True):
            line = re.sub(rf"(?<!\S){re.escape(name)}(?!\S)", lambda m: f'"{m[0]}"', line, count=1)
        header = Row(header.line, split_words(line))
    return header, below


def _find_header(table: Table) -> Row | None:
    """Return the last row above the data that has a cell "id", or else the last of any kind."""
    keyed = other = None
    started = False  # by a lone number, which may yet turn out to be a title
    for row in (row for row in table.rows[:_MOST_TITLE_LINES] if any(row.cells)):
        cells = [cell for cell in row.cells if cell]
        if row.is_comment:  # as numpy.savetxt writes a header
            cells = [cell for cell in (cells[0].lstrip("# "), *cells[1:]) if cell]
            if len(cells) > 1 and cells[0].casefold() == "id" and table.delimiter != " ":
                keyed = Row(row.line, cells)
        elif _id_column(row) is not None and not numerals.is_number(cells[0]):
            keyed = row
        elif _is_entry(cells[0]):
            if keyed or sum(map(_is_entry, cells)) > 1:
                break
            started = True
        elif not started:
            other = row
    return keyed or other


def _is_entry(cell: str) -> bool:
    return numerals.is_number(cell) or (numerals.is_failure(cell) and not cell.startswith("--"))


def _id_column(header: Row) -> int | None:
    for cells in (header.cells, [cell.casefold() for cell in header.cells]):
        if "id" in cells:
            return cells.index("id")
    return None


def _counts_rows(rows: list[Row]) -> bool:
    numbers = [row.cell(0) for row in rows]
    return any(numbers == [str(first + j) for j in range(len(rows))] for first in (0, 1))


def _has_decimal_commas(table: Table, rows: list[Row], known: Collection[int], asked: int) -> bool:
    """Decide whether "3,25" is a bare value, or an id and a value."""
    texts = [",".join(row.cells) for row in rows]
    if not all(numerals.is_number(text) or numerals.is_failure(text) for text in texts):
        return False
    if any("." in text for text in texts):
        return False
    firsts = {row.cell(0) for row in rows}
    if len(firsts) < len(rows) or not all(c.isdecimal() and int(c) in known for c in firsts):
        return True
    if len(rows) == asked:
        raise table.error(
            rows[0],
            f"{texts[0]!r} is ambiguous, as it may be an id and a value, or a value with a "
            "decimal comma: add the header id,y or use decimal points",
        )
    return False


def _bare_rows(rows: list[Row], asked: int) -> list[Row]:
    """Read empty lines as failures only if the column then has just the length that was asked."""
    end = max((place + 1 for place, row in enumerate(rows) if row.cells), default=0)
    filled = [row for row in rows if any(row.cells)]
    with_cells = [row for row in rows if row.cells]
    return next((own for own in (filled, with_cells, rows[:end]) if len(own) == asked), filled)


def _coordinate_columns(headings: list[str], names: Sequence[str]) -> dict[int, int]:
    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", " ".join(text.lstrip("'").split())).casefold()

    def unaccented(text: str) -> str:  # what is left of a name after a wrong code page
        return re.sub(r"[^a-z0-9]", "", text.encode("ascii", "ignore").decode().lower())

    spellings: list[Callable[[str], str]] = [as_cell, folded]
    spellings += [unaccented] if len(headings) > len(names) + 1 else []
    taken = {_id_column(Row(0, headings))}
    columns: dict[int, int] = {}
    for spell in spellings:
        free: dict[str, list[int]] = {}
        for column, heading in enumerate(headings):
            if heading and column not in taken:
                free.setdefault(spell(heading), []).append(column)
        for j, name in enumerate(names):
            if j not in columns and free.get(spell(name)):
                columns[j] = free[spell(name)].pop(0)
                taken.add(columns[j])
    if len(columns) == 1 < len(names) and folded(headings[min(columns.values())]) == "y":
        return {}  # id,y in a study that has a parameter y
    return columns


def _result_column(
    table: Table, header: Row, rows: list[Row], free: list[int], chosen: str | None
) -> int:
    def holds(column: int, test: Callable[[str], bool]) -> bool:
        return any(test(row.cell(column)) for row in rows)

    labels = {j: header.cell(j) or str(j + 1) for j in free if header.cell(j) or holds(j, bool)}
    if chosen is not None:
        wanted = chosen.strip()
        matches = [j for j in labels if labels[j] == wanted] or [
            j for j in labels if wanted.casefold() in {labels[j].casefold(), str(j + 1)}
        ]
    else:
        matches = [j for j in labels if holds(j, numerals.is_number)]
        failed = [j for j in labels if holds(j, numerals.is_failure)]
        # A column y in which everything failed must not make way for a column of run times.
        matches += [j for j in labels if labels[j].casefold() == "y" and j not in matches]
        matches = matches or failed or list(labels)
    if len(matches) == 1:
        return matches[0]
    if not labels:
        raise table.error(None, "There is no column of results: add one, headed y")
    options = ", ".join(checks.shown(labels[j]) for j in (matches or list(labels))[:10])
    problem = "There are several result columns" if matches else f"There is no column {chosen!r}"
    raise table.error(None, f"{problem}: choose one of {options} with --column")


def _outcomes(table: Table, rows: list[Row], column: int) -> list[Outcome]:
    mark = table.decimal_mark(row.cell(column) for row in rows)
    outcomes = []
    for row in rows:
        try:
            outcomes.append(parse_outcome(row.cell(column), mark))
        except ValueError as error:
            remedy = "" if ":" in str(error) else ": give one, or NaN if the evaluation failed"
            raise table.error(row, f"The result {error}{remedy}") from None
    return outcomes


def _id(table: Table, row: Row, column: int) -> int:
    cell = row.cell(column)
    if numerals.is_number(cell):
        number = numerals.parse(cell, "," if "," in cell else ".")
        if number == number.to_integral_value() and abs(number) < 10**18:
            return int(number)
    raise table.error(row, f"The id {checks.shown(cell)} is unknown: use those in the points file")
