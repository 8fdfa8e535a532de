"""The header of a table of runs, which may stand under titles and above a row of units."""

from collections import Counter
from collections.abc import Collection

from spam_explorer.files import numerals
from spam_explorer.tables.cells import CellRow, CellTable
from spam_explorer.tables.headings import folded

_SAMPLE_ROWS = 200


def split_runs(table: CellTable, expected: Collection[str]) -> tuple[CellRow | None, list[CellRow]]:
    """Return the header, if there is one, and the rows of runs.

    Unlike in a value file, any column may hold text. `expected` are names that may be headings.
    """
    filled = [row for row in table.rows if any(row.cells)]
    body = [row for row in filled if not row.is_comment]
    counts = Counter(j for row in body[-_SAMPLE_ROWS:] for j in _numbers(row))
    numeric = {j for j, count in counts.items() if 2 * count >= max(counts.values())}
    first = next((row for row in body if _is_run(row, numeric)), None)
    if first is None:
        raise table.error(None, "There are no runs: give a header, and a row of values for each")
    width = Counter(map(_width, body[-_SAMPLE_ROWS:])).most_common(1)[0][0]
    wanted, spaced = set(map(folded, expected)), table.delimiter == " "

    def rank(row: CellRow) -> tuple[int, ...]:
        words = {folded(cell) for cell in row.cells if cell and not numerals.is_number(cell)}
        # Of two equal rows, the second holds units. Between spaces, the first is rather a title.
        size = _width(row) == width if spaced else len(words)
        return len(words & wanted), size, row.line if spaced else -row.line

    above = [_uncommented(row) for row in filled if row.line < first.line]
    fitting = [row for row in above if _could_head(row, width, spaced)]
    header = max(fitting, key=rank, default=None)
    if header is None:
        return None, [row for row in body if row.line >= first.line or len(_numbers(row)) > 1]
    below = (row for row in body if row.line > header.line and row.cells != header.cells)
    return header, [row for row in below if row.line >= first.line or not _are_units(row)]


def _are_units(row: CellRow) -> bool:
    return all(row.cell(j) == "1" for j in _numbers(row))


def _numbers(row: CellRow) -> set[int]:
    return {j for j, cell in enumerate(row.cells) if numerals.is_number(cell)}


def _width(row: CellRow) -> int:
    return max((j + 1 for j, cell in enumerate(row.cells) if cell), default=0)


def _is_run(row: CellRow, numeric: set[int]) -> bool:
    """Say whether the `numeric` columns hold some numbers, and else only marks of failure."""
    numbers = _numbers(row) & numeric
    rest = (row.cell(j) for j in numeric - numbers)
    is_clean = all(not cell or numerals.is_failure(cell) for cell in rest)
    return is_clean and len(numbers) >= max(min(len(numeric), 2), 1)


def _could_head(row: CellRow, width: int, spaced: bool) -> bool:
    cells = [cell for cell in row.cells if cell]
    words = sum(not numerals.is_number(cell) for cell in cells)
    is_mostly_numbers = 2 * words < len(cells) and any("." in cell for cell in cells)
    return len(cells) >= width - 1 and not is_mostly_numbers and not (spaced and len(cells) > width)


def _uncommented(row: CellRow) -> CellRow:
    """Drop the mark with which NumPy, Dakota and others start a header."""
    first = row.cell(0).lstrip("#% ")
    return row._replace(
        cells=[first, *row.cells[1:]] if first or not row.cell(0) else row.cells[1:]
    )
