"""Comments in parameter files, and names that look like them."""

import re

from spam_explorer.files import numerals
from spam_explorer.tables.cells import COMMENT_MARK, CellRow, CellTable

_TRAILING_COMMENT = re.compile(r"#|(?<!\S)(!|//)")


def comment_mark(row: CellRow, column: int = 0) -> str | None:
    """Return the mark that makes a row a comment, judged by its first cell from `column` on."""
    cell = next(filter(None, row.cells[column:]), "")
    mark = COMMENT_MARK.match(cell)
    # Spreadsheets also quote a comment that holds a comma, but no bounds follow that.
    is_quoted_name = f'"{cell}' in row.text and has_two_numbers(row)
    return mark[0] if mark and not is_quoted_name else None


def doubtful_comments(table: CellTable) -> list[CellRow]:
    """Find skipped lines that may be parameters, such as "%clay 5 40".

    A mark is beyond doubt if it is #, or if it also starts a line of prose.
    """
    comments = [(row, mark) for row in table.rows if (mark := comment_mark(row))]
    certain = {"#"} | {mark for row, mark in comments if not has_two_numbers(row)}
    return [row for row, mark in comments if mark not in certain]


def unquoted(name: str) -> str:
    """Drop the quotes that protect a comment mark in a cell of a workbook."""
    return name[1:-1] if name[:1] == name[-1:] == '"' and COMMENT_MARK.match(name, 1) else name


def has_two_numbers(row: CellRow) -> bool:
    """Say whether a row could hold the bounds of a parameter."""
    return sum(map(numerals.is_number, row.cells)) >= 2


def without_comment(cells: list[str], name: int, last_needed: int) -> list[str]:
    """Cut a comment that follows the name and the bounds."""
    numbers = 0
    for column, cell in enumerate(cells):
        comment = _TRAILING_COMMENT.search(cell, 1 if column == name else 0)
        before = cell[: comment.start()] if comment else cell
        numbers += column != name and numerals.is_number(before.strip())
        if comment and numbers >= 2 and column >= last_needed:
            return [*cells[:column], before.strip()]
    return cells
