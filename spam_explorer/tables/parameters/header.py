"""The header of a parameter file: where it is, and the role of each column."""

import re
from typing import NamedTuple

from spam_explorer.files import numerals
from spam_explorer.tables.cells import CellRow, CellTable, parse_table
from spam_explorer.tables.parameters.comments import (
    comment_mark,
    has_two_numbers,
    without_comment,
)
from spam_explorer.tables.parameters.words import (
    FLAG_MEANINGS,
    HEADINGS,
    TOOL_HEADINGS,
    flag,
    folded,
)

MOST_TITLE_ROWS = 50

_ENOUGH = ({"low", "high"}, {"name", "choices"}, {"name", "distribution"})
_ROLES_OF_WORDS = {"type", "scale", "law", "distribution", "group", "choices", *FLAG_MEANINGS}
_PEST_HEADER = "parnme partrans parchglim parval1 parlbnd parubnd pargp scale offset dercom"


class Header(NamedTuple):
    """The headings of a table, and the column of each role."""

    headings: list[str]
    columns: dict[str, int]

    @classmethod
    def read(cls, row: CellRow, delimiter: str) -> "Header | None":
        """Find which column holds what, if the row is a header."""
        headings = _whole_headings(row, delimiter)
        keys = list(map(folded, headings))
        own = next((h for signs, h in TOOL_HEADINGS.items() if {*signs} <= {*keys}), {})
        columns: dict[str, int] = {}
        for column, key in enumerate(keys):
            role = own.get(key, _role(key))
            if role and (role not in columns or key == role):
                columns[role] = column
        is_header = any(roles <= columns.keys() for roles in _ENOUGH)
        has_number = any(map(numerals.is_number, row.cells))
        return cls(headings, columns) if is_header and not has_number else None

    def without_role(self) -> list[str]:
        """List the headings of the other columns."""
        return [text for j, text in enumerate(self.headings) if j not in self.columns.values()]

    def checked_against(self, rows: list[CellRow]) -> "Header":
        """Settle what the headings alone leave open."""

        def numbers(column: int) -> list[str]:
            return [row.cell(column) for row in rows if numerals.is_number(row.cell(column))]

        # A column "estimate" may hold estimates, and not whether to make one.
        columns = {
            role: column
            for role, column in self.columns.items()
            if role not in FLAG_MEANINGS or None not in map(flag, numbers(column))
        }
        headings = [
            heading or (f"column {j + 1}" if j and any(row.cell(j) for row in rows) else "")
            for j, heading in enumerate(self.headings)
        ]
        if "name" in columns:
            return Header(headings, columns)
        free = [j for j in range(len(self.headings)) if j not in columns.values()]
        # pandas and R write row numbers, and also names, under an empty heading.
        named = [j for j in free if self.headings[j] or (rows[0].cell(j) and not numbers(j))]
        # With no other column, a first one that is headed "type" or "value" holds the names.
        first = [0] if 0 not in (columns.get("low"), columns.get("high")) else []
        for column in [*named, *free, *first]:
            columns = {role: j for role, j in columns.items() if j != column}
            return Header(headings, {"name": column, **columns})
        return Header(headings, columns)


def split_like_header(table: CellTable) -> CellTable:
    """Split a table again if lists such as 2|4|8 were taken for columns, as its header shows."""
    lines = [row.text for row in table.rows]
    top, last = lines[:MOST_TITLE_ROWS], next(filter(str.strip, reversed(lines)), "")
    if not any(Header.read(row, table.delimiter) for row in table.rows[:MOST_TITLE_ROWS]):
        for mark in "\t;,":
            if mark in last and any(Header.read(CellRow(0, s.split(mark)), mark) for s in top):
                return parse_table("\n".join(lines), table.source, table.guessed_encoding, mark)
    return table


def with_commented_header(table: CellTable, rows: list[CellRow]) -> list[CellRow]:
    """Put a header such as "! name | default | lower | upper" above the `rows` that it fits."""
    start = next((place for place, row in enumerate(rows) if has_two_numbers(row)), None)
    if start is None:
        return rows
    first, widths = rows[start], [len(without_comment(row.cells, 0, 0)) for row in rows[start:]]
    for row in reversed(comments_above(table, first)):
        if len(row.cells) == widths[0] and (header := Header.read(row, table.delimiter)):
            # SALib's files are read without their # comments, so such a header must fit well.
            bounds = (first.cell(header.columns.get(role, 0)) for role in ("low", "high"))
            fits = len(set(widths)) == 1 and all(map(numerals.is_number, bounds))
            if fits or not row.text.lstrip().startswith("#"):
                return sorted([*rows, row])
    return rows


def comments_above(table: CellTable, first: CellRow) -> list[CellRow]:
    """Return the comments before a row, without their marks."""
    comments = []
    for row in table.rows:
        if row.line < first.line and (mark := comment_mark(row)):
            start = row.cell(0).lstrip(mark).strip()
            comments.append(row._replace(cells=[start, *row.cells[1:]] if start else row.cells[1:]))
    return comments


def transposed(rows: list[CellRow], delimiter: str) -> list[CellRow]:
    """Turn a table that has a column for each parameter. Return no rows for any other table."""
    rows = [row._replace(cells=_whole_headings(row, delimiter)) for row in rows]
    start = next(
        (k for k, row in enumerate(rows) if any(map(numerals.is_number, row.cells[1:]))), 0
    )
    while start > 1 and _role(folded(rows[start - 1].cell(0))) in _ROLES_OF_WORDS:
        start -= 1
    if not start or not rows[start - 1].cells:
        return []
    names, below = rows[start - 1].cells, rows[start:]
    width = max(len(row.cells) for row in below)
    if len(names) < width - 1:  # it is a title
        return []
    has_corner = len(names) >= width or _role(folded(names[0])) == "name"  # R writes none
    lines = [CellRow(0, ["name", *names[has_corner:]]), *below]
    turned = [CellRow(j + 1, [r.cell(j) for r in lines]) for j in range(max(width, len(names)))]
    return [row for row in turned if any(row.cells)] if Header.read(turned[0], "") else []


def pest_section(table: CellTable) -> list[CellRow]:
    """Return the parameter data of a PEST control file under a header, or else no rows."""
    rows: list[CellRow] = []
    for row in table.rows:
        if row.cell(0).startswith("*"):
            if rows:
                break
            if folded(" ".join(row.cells)) == "parameterdata":
                rows.append(CellRow(row.line, _PEST_HEADER.split()))
        elif rows and any(row.cells) and not row.cell(0).startswith(("#", "++")):
            rows.append(row)
    return rows if rows[1:] and rows[1].cell(2).casefold() in {"relative", "factor"} else []


def _role(key: str) -> str | None:
    return next((r for r, pattern in HEADINGS.items() if key and re.fullmatch(pattern, key)), None)


def _whole_headings(row: CellRow, delimiter: str) -> list[str]:
    """Between spaces, read "lower bound" as one heading."""
    return [c for c in row.cells if delimiter != " " or folded(c) not in {"bound", "limit"}]
