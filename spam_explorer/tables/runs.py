"""Tables of runs that exist already: a row for each, with its inputs and its results."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.files import numerals
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Input
from spam_explorer.printing import counted
from spam_explorer.tables.cells import CellRow, CellTable
from spam_explorer.tables.points import label_position
from spam_explorer.tables.run_header import split_runs
from spam_explorer.tables.tools import dakota
from spam_explorer.tables.value_header import coordinate_columns
from spam_explorer.tables.values import ValueTable, export_columns

_ID = re.compile(
    r"(.*[ _.-])?id|index|unnamed: 0|#|n[or]\.?|"
    r"(run|sample|case|trial|job|row|eval|evaluation|iter|iteration|sim|simulation|experiment)"
    r"[ _.]?(id|no\.?|nr\.?|num|number|#)?|"
)
_FRACTION = re.compile(r"[.,]\d*[1-9]")
_ON_BOUND = 1e-5  # the relative error of a bound that was printed with six digits


def parse_runs(table: CellTable, names: Sequence[str], expected: Collection[str]) -> ValueTable:
    """Find the columns of the parameters `names`, and the others that hold data.

    Ids, row numbers and what an export or Dakota adds are no data. `expected` are headings that
    the user has named. Without a header, the parameters come first, and headings are places.
    """
    header, rows = split_runs(table, [*names, *expected])
    width = max(j + 1 for row in rows for j, cell in enumerate(row.cells) if cell)
    if header is None:
        places = map(str, range(len(names) + 1, width + 1))
        header = CellRow(0, [*names, *places])
        if names and width <= len(names):
            raise table.error(rows[0], f"There is no header, and no cell after {len(names)} inputs")
    elif len(header.cells) == width - 1 and _counts_rows(rows, 0):  # as R writes a table
        header = header._replace(cells=["", *header.cells])
    coordinates = coordinate_columns(header.cells, names)
    unused = {*coordinates.values(), *dakota.bookkeeping_columns(header)}
    if added := export_columns(header, rows) - unused:
        results = [max(added), *exported_results(header, rows)]
        rows = [row for row in rows if any(map(row.cell, results))]  # the others are unanswered
    named = {heading.casefold() for heading in expected}
    columns = [
        j
        for j in range(max(width, len(header.cells)))
        if j not in unused | added
        if header.cell(j).casefold() in named or _holds_data(header.cell(j), rows, j)
    ]
    _check_headings(table, header, rows, columns, {header.cell(j) for j in coordinates.values()})
    return ValueTable(table, header, rows, columns, None, coordinates)


def exported_results(header: CellRow, rows: list[CellRow]) -> list[int]:
    """Return the columns of results, if the table is the export of a study."""
    if not (added := export_columns(header, rows)):
        return []
    return [*range(max(added) + 1, len(header.cells))] or [min(added) - 1]


def numbers_in(runs: ValueTable, column: int) -> Floats:
    """Read the column of an input, in which every cell must be a number."""
    mark, numbers = runs.decimal_mark(column), []
    for row in runs.rows:
        cell = filled_cell(runs, row, column)
        try:
            numbers.append(float(numerals.parse(cell, mark)))
            if not np.isfinite(numbers[-1]):
                raise ValueError(f"{cell!r} is too large")
        except ValueError as error:
            raise runs.table.error(row, f"In the column {runs.label(column)!r}, {error}") from None
    return np.array(numbers)


def filled_cell(runs: ValueTable, row: CellRow, column: int) -> str:
    """Return the cell of an input, which must not be empty."""
    if not row.cell(column):
        raise runs.table.error(
            row, f"The column {runs.label(column)!r} is empty: fill it, or remove the row"
        )
    return row.cell(column)


def points_in(
    runs: ValueTable, domain: Domain, at: Mapping[int, float]
) -> tuple[ValueTable, Floats, list[str]]:
    """Return the runs that lie in the domain, their points (q, d), and a warning about the rest.

    `at` gives the value of each parameter that has no column.
    """
    points = np.empty((len(runs.rows), domain.d))
    first_outside: dict[int, int] = {}  # by row, the first parameter that is out of its range
    for j, kind in enumerate(domain.inputs):
        points[:, j] = at[j] if j in at else _values(runs, runs.coordinates[j], kind)
        is_taken = np.isfinite(points[:, j]) & kind.takes(points[:, j])
        first_outside = dict.fromkeys(np.flatnonzero(~is_taken).tolist(), j) | first_outside
    if not first_outside:
        return runs, points, []
    k, j = min(first_outside.items())
    row, inside = runs.rows[k], [k for k in range(len(points)) if k not in first_outside]
    example = (
        f"On line {row.line}, {domain.name(j)} is {checks.shown(row.cell(runs.coordinates[j]))}, "
        f"but that parameter is {domain.inputs[j].describe()}."
    )
    if not inside:
        raise runs.table.error(None, f"No run lies within the parameters' ranges. {example}")
    left_out = f"Left out, as outside the parameters' ranges: {counted(len(first_outside), 'run')}."
    kept = replace(runs, rows=[runs.rows[k] for k in inside])
    return kept, points[inside], [f"{left_out} {example}"]


def _values(runs: ValueTable, column: int, kind: Input) -> Floats:
    if kind.labels:
        cells = (filled_cell(runs, row, column) for row in runs.rows)
        return np.array([label_position(kind.labels, cell) for cell in cells], dtype=float)
    values = numbers_in(runs, column)
    nearest = np.clip(values, kind.low, kind.high)
    return np.where(np.isclose(values, nearest, _ON_BOUND, 0), nearest, values)


def _holds_data(heading: str, rows: list[CellRow], column: int) -> bool:
    cells = [row.cell(column) for row in rows]
    is_key = len(set(cells)) == len(cells) and not any(map(_FRACTION.search, cells))
    is_id = heading.casefold() == "id" or (is_key and _ID.fullmatch(heading.casefold()))
    return any(cells) and not is_id and not (len(rows) > 9 and _counts_rows(rows, column))


def _counts_rows(rows: list[CellRow], column: int) -> bool:
    cells = [row.cell(column).removesuffix(".0") for row in rows]
    return any(cells == [str(first + k) for k in range(len(rows))] for first in (0, 1))


def _check_headings(
    table: CellTable, header: CellRow, rows: list[CellRow], columns: list[int], taken: set[str]
) -> None:
    for j in (j for j in columns if not header.cell(j)):
        row = next(row for row in rows if row.cell(j))
        raise table.error(
            row,
            f"The column {j + 1} has {checks.shown(row.cell(j))} but no heading: head every "
            "column, and use semicolons between numbers with decimal commas",
        )
    for heading, count in Counter([*taken, *map(header.cell, columns)]).items():
        if count > 1:
            raise table.error(header, f"The heading {heading!r} occurs twice: rename one column")
