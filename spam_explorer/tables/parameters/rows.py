"""The rows of a parameter file, each as its cells by role."""

import re
from dataclasses import dataclass, field

from spam_explorer import checks
from spam_explorer.files import numerals
from spam_explorer.tables.cells import CellRow, CellTable, split_words
from spam_explorer.tables.parameters.comments import comment_mark, without_comment
from spam_explorer.tables.parameters.header import (
    MOST_TITLE_ROWS,
    Header,
    comments_above,
    pest_section,
    split_like_header,
    transposed,
    with_commented_header,
)
from spam_explorer.tables.parameters.words import WORDS, folded, is_blank

LAYOUT = "give a name, a lower and an upper bound on each line"
SALIB_ROLES = ("name", "low", "high", "group", "distribution")

_WITH_MORE_NUMBERS = {"triang", "truncnorm", "weibull"}
_LIKE_A_BOUND = re.compile(r"[-+−]?[.,]?\d|[-+]?(inf|nan)$", re.IGNORECASE)
_NO_BOUND = re.compile(r"^(mean|mu|sd|std|sigma|default|nominal|value|step)$", re.IGNORECASE)


@dataclass(frozen=True)
class ParameterRows:
    """The `cells` of each parameter by its place in the file, such as "line 3".

    `header` is None if the roles go by position, as in SALib's format.
    """

    cells: dict[str, dict[str, str]]
    header: Header | None = None
    warnings: list[str] = field(default_factory=list)


def find_rows(table: CellTable) -> ParameterRows:
    """Find the layout of a table, and read its parameters."""
    table = split_like_header(table)
    rows = pest_section(table) or [r for r in table.rows if any(r.cells) and not comment_mark(r)]
    if not rows:
        return ParameterRows({})
    headed = with_commented_header(table, rows)
    for place, row in enumerate(headed[:MOST_TITLE_ROWS]):
        if header := Header.read(row, table.delimiter):
            if stray := next(filter(_is_parameter, headed[:place]), None):
                raise table.error(stray, "This parameter is above the header: move it below")
            below = [line for line in headed[place + 1 :] if line.cells != row.cells]
            return _under_header(table, header, below, "line")
    if (turned := transposed(rows, table.delimiter)) and (header := Header.read(turned[0], "")):
        return _under_header(CellTable(table.source, turned), header, turned[1:], "column")
    return _by_position(table, rows)


def _under_header(
    table: CellTable, header: Header, rows: list[CellRow], unit: str
) -> ParameterRows:
    if rows and not re.search(r"\w", rows[0].cell(header.columns.get("name", 0))):
        rows = rows[not any(map(numerals.is_number, rows[0].cells)) :]  # a row of units
    if not rows:
        return ParameterRows({})
    header = header.checked_against(rows)
    if (name := header.columns.get("name")) is None:
        raise table.error(None, "There is no column of names: add one that is headed name")
    needed = max(header.columns.get(role, 0) for role in SALIB_ROLES)
    bounds_follow = 1 in (header.columns.get("low"), header.columns.get("high"))
    found = {}
    for row in (row for row in rows if not comment_mark(row, name)):
        cells = without_comment(row.cells, name, needed)
        is_long = len(cells) > len(header.headings)
        if (
            table.delimiter == " "
            and name == 0
            and (is_long or (bounds_follow and not is_blank(row.cell(1))))
        ):
            cells = _with_whole_name(cells)
        if any(cells[len(header.headings) :]):
            raise table.error(
                row,
                "There are more cells than headings: put a name or a list that holds the "
                "delimiter in double quotes, and use semicolons between numbers with decimal "
                "commas",
            )
        own = CellRow(row.line, cells)
        found[f"{unit} {row.line}"] = {role: own.cell(j) for role, j in header.columns.items()}
    return ParameterRows(found, header)


def _by_position(table: CellTable, rows: list[CellRow]) -> ParameterRows:
    start = next((place for place, row in enumerate(rows) if not _is_title(row)), len(rows))
    if start and _is_unknown_header(rows[start - 1], table.delimiter):
        raise table.error(rows[start - 1], "This header is not understood: use name, low, high")
    found = {f"line {row.line}": _salib_cells(table, row) for row in rows[start:]}
    if not found:
        return ParameterRows({})
    if start and len(found) == 2 and all(numerals.is_number(c["name"]) for c in found.values()):
        raise table.error(
            rows[start],
            "The names are numbers. If each column is a parameter, add a first column "
            "with name, low and high",
        )
    comments = comments_above(table, rows[start])[-1:]
    doubtful = [row for row in rows[:start][-1:] if sum(map(bool, row.cells)) == 3]
    doubtful += [row for row in comments if any(map(_NO_BOUND.search, row.cells[1:3]))]
    warnings = [
        f"Line {row.line} may be a header, but {row.cell(1)!r} and {row.cell(2)!r} are not known "
        "as headings. The columns were taken as a name, a lower and an upper bound."
        for row in doubtful
    ]
    return ParameterRows(found, None, warnings)


def _salib_cells(table: CellTable, row: CellRow) -> dict[str, str]:
    """Read a name, two to four numbers, a group and a distribution."""
    cells = without_comment(row.cells, 0, 0)
    if table.delimiter in {"\t", " "}:
        cells = [cell for cell in cells if cell]
        cells = _with_whole_name(cells if len(cells) > 2 else split_words(" ".join(cells)))
    while cells[3:] and not cells[-1]:
        cells = cells[:-1]
    more = cells[3:-2] if cells[-1].lower() in _WITH_MORE_NUMBERS else []
    cells = cells[:3] + cells[3 + len(more) :]
    if not 3 <= len(cells) <= 5:
        raise table.error(row, f"{checks.shown(' '.join(row.cells))} is no parameter: {LAYOUT}")
    found = dict(zip(SALIB_ROLES, cells, strict=False))
    found |= dict(zip(("third number", "fourth number", "fifth number"), more, strict=False))
    group = found.get("group", "")
    if numerals.is_number(group) and folded(found.get("distribution", "")) not in WORDS:
        raise table.error(
            row,
            f"{group!r} is a third number, so the bounds are ambiguous: remove it if it is "
            "a group, put the name in double quotes if that ends in a number, and use semicolons "
            "between numbers with decimal commas",
        )
    if len(cells) == 4 and group.casefold() in {"true", "false", "yes", "no"}:
        raise table.error(row, f"{group!r} needs a heading, such as log or fixed: add a header")
    if len(cells) == 4 and (folded(group) in WORDS or "=" in group):
        found["type"] = found.pop("group")
    return found


def _with_whole_name(words: list[str]) -> list[str]:
    """Join the words before the first two numbers, as a name may hold spaces."""
    numeric = [numerals.is_number(word) for word in words]
    end = next((j for j in range(1, len(words) - 1) if numeric[j] and numeric[j + 1]), 1)
    return [" ".join(words[:end]), *words[end:]]


def _is_parameter(row: CellRow) -> bool:
    return sum(map(numerals.is_number, row.cells[1:3])) == 2


def _is_title(row: CellRow) -> bool:
    """Tell a title from a first parameter, also from one with a missing or mistyped bound."""
    words = _with_whole_name(split_words(" ".join(without_comment(row.cells, 0, 0))))
    like_bounds = any(map(_LIKE_A_BOUND.match, row.cells[1:3]))
    return not like_bounds and not _is_parameter(CellRow(0, words))


def _is_unknown_header(row: CellRow, delimiter: str) -> bool:
    """Say whether unknown headings leave doubt that the second and third columns are bounds."""
    other_meaning = any(_NO_BOUND.search(cell) for cell in row.cells[1:3])
    return other_meaning or (delimiter != " " and sum(map(bool, row.cells)) > 3)
