"""A file of correlations: a pair of names and a number in each row, or a matrix with its names."""

from collections.abc import Sequence

from spam_explorer.files import numerals
from spam_explorer.files.text import FilePath
from spam_explorer.models.copula import Pairs
from spam_explorer.models.domain import Domain
from spam_explorer.printing import counted, listed
from spam_explorer.tables.cells import CellRow, CellTable, read_table
from spam_explorer.tables.headings import folded
from spam_explorer.tables.table import DataTable, comment_mark, find_table

_MAX_BYTES = 20_000_000
_LAYOUTS = "write two names and a number in each row, or a matrix under a row of names"


def with_correlations(domain: Domain, path: FilePath) -> Domain:
    """Return a domain with the correlations of a file."""
    pairs = read_correlations(path, domain.names)
    try:
        return domain.correlated(pairs)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_correlations(path: FilePath, names: Sequence[str], encoding: str | None = None) -> Pairs:
    """Read the correlations of the inputs with some `names` from a file."""
    return correlations_in(read_table(path, _MAX_BYTES, encoding), names)


def correlations_in(cells: CellTable, names: Sequence[str]) -> Pairs:
    """Read the pairs, in the spelling of `names`. A matrix may leave one of its halves empty."""
    known = {folded(name): name for name in names} | {name: name for name in names}
    rows = (row for row in cells.rows if not comment_mark(row))
    start = next((row.line for row in rows if any(map(numerals.is_number, row.cells[1:]))), 0)

    def name_of(cell: str) -> str | None:
        return known.get(cell) or known.get(folded(cell))

    def heads_matrix(row: CellRow, mark: str) -> bool:
        are_names = [name_of(cell) is not None for cell in row.cells[1 : row.width]]
        is_named = any(are_names) and (all(are_names) or sum(are_names) > 1)
        return is_named and not mark and row.line < start

    def may_be_pair(row: CellRow) -> bool:  # and no title or heading
        is_named = row.width > 1 and any(map(name_of, row.cells[:2]))
        return is_named or numerals.is_number(row.cell(2))

    table = find_table(cells, heads_matrix)
    if table.header.cells:
        entries = _matrix(table)
    else:
        entries = [_pair(table, row) for row in [*filter(may_be_pair, table.titles), *table.rows]]
    pairs: dict[tuple[str, str], float] = {}
    for row, first, second, column in entries:
        for cell in (cell for cell in (first, second) if name_of(cell) is None):
            known_names = listed([repr(name) for name in names], 6)
            raise table.error(row, f"{cell!r} is none of the inputs, which are {known_names}")
        try:
            value = float(numerals.parse(row.cell(column), cells.decimal_mark([row.cell(column)])))
        except ValueError as error:
            raise table.error(row, f"{error}: {_LAYOUTS}") from None
        if pairs.setdefault((name_of(first) or "", name_of(second) or ""), value) != value:
            raise table.error(row, f"{first} and {second} have another correlation above: keep one")
    if not pairs:
        raise cells.error(None, f"There is no correlation in it: {_LAYOUTS}")
    return pairs


def _pair(table: DataTable, row: CellRow) -> tuple[CellRow, str, str, int]:
    """Return a row, its two names, and the column of its number."""
    if row.width != 3:
        raise table.error(row, f"This row has {counted(row.width, 'cell')}: {_LAYOUTS}")
    return row, row.cells[0], row.cells[1], 2


def _matrix(table: DataTable) -> list[tuple[CellRow, str, str, int]]:
    """Return each filled cell's row, its two names, and its column."""
    rows, headings = table.rows, table.header.cells[: table.header.width]
    is_labelled = not all(numerals.is_number(row.cell(row.start)) for row in rows)
    if is_labelled and headings[0] != (rows[0].cell(0) if rows else None):
        headings = headings[table.width <= len(headings) :]  # the corner, which R leaves out
    if not is_labelled and len(rows) != len(headings):
        problem = f"The matrix has {len(rows)} rows and {len(headings)} columns"
        raise table.error(None, f"{problem}: start each row with its input's name")
    for row in (row for row in rows if row.width > is_labelled + len(headings)):
        raise table.cells.unheaded(row, is_labelled + len(headings))
    return [
        (row, row.cell(0) if is_labelled else headings[k], heading, column)
        for k, row in enumerate(rows)
        for column, heading in enumerate(headings, is_labelled)
        if row.cell(column)
    ]
