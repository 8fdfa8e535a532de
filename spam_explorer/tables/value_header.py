"""The header of a value file: where it is, and which columns it names."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from spam_explorer.files import numerals
from spam_explorer.files.text import as_cell
from spam_explorer.tables.cells import CellRow, CellTable, split_words

_MOST_TITLE_LINES = 1000


def split_header(table: CellTable, names: Sequence[str]) -> tuple[CellRow | None, list[CellRow]]:
    """Return the header, if there is one, and the rows of data with the empty ones among them."""
    header = _find_header(table)
    start = header.line if header else 0
    below = [row for row in table.rows if row.line > start and not row.is_comment]
    if header is not None:  # drop repeats of the header, and a row of units under it
        below = [row for row in below if row.cells != header.cells]
        if (
            id_column(header) is not None
            and below
            and not any(map(numerals.is_number, below[0].cells))
        ):
            below = below[1:]
    if not any(any(row.cells) for row in below):
        raise table.error(None, "There are no results: give the columns id and y")
    if header and table.delimiter == " " and any(" " in name for name in names):
        line = " ".join(header.cells)
        for name in sorted(names, key=len, reverse=True):
            line = re.sub(rf"(?<!\S){re.escape(name)}(?!\S)", lambda m: f'"{m[0]}"', line, count=1)
        header = CellRow(header.line, split_words(line))
    return header, below


def _find_header(table: CellTable) -> CellRow | None:
    """Return the last row above the data that has a cell "id", or else the last of any kind."""
    keyed = other = None
    started = False  # by a lone number, which may yet turn out to be a title
    for row in (row for row in table.rows[:_MOST_TITLE_LINES] if any(row.cells)):
        cells = [cell for cell in row.cells if cell]
        if row.is_comment:  # as numpy.savetxt writes a header
            cells = [cell for cell in (cells[0].lstrip("# "), *cells[1:]) if cell]
            if len(cells) > 1 and cells[0].casefold() == "id" and table.delimiter != " ":
                keyed = CellRow(row.line, cells)
        elif id_column(row) is not None and not numerals.is_number(cells[0]):
            keyed = row
        elif _is_entry(cells[0]) and row.cells != ["", "0"]:  # as pandas heads a nameless column
            if keyed or sum(map(_is_entry, cells)) > 1:
                break
            started = True
        elif not started:
            other = row
    return keyed or other


def _is_entry(cell: str) -> bool:
    return numerals.is_number(cell) or (numerals.is_failure(cell) and not cell.startswith("--"))


def id_column(header: CellRow) -> int | None:
    """Find the heading id, in any letter case."""
    for cells in (header.cells, [cell.casefold() for cell in header.cells]):
        if "id" in cells:
            return cells.index("id")
    return None


def coordinate_columns(headings: list[str], names: Sequence[str]) -> dict[int, int]:
    """Map parameters to the columns that bear their names, trying ever looser spellings."""

    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", " ".join(text.lstrip("'").split())).casefold()

    def unaccented(text: str) -> str:  # what is left of a name after a wrong code page
        return re.sub(r"[^a-z0-9]", "", text.encode("ascii", "ignore").decode().lower())

    spellings: list[Callable[[str], str]] = [as_cell, folded]
    spellings += [unaccented] if len(headings) > len(names) + 1 else []
    taken = {id_column(CellRow(0, headings))}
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
