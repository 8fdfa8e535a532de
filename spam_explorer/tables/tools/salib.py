"""SALib's parameter files, in which the roles go by position (SALib.util.read_param_file).

Every parameter file without a header is read so. `models.salib` knows what the numbers mean.
"""

import re
from collections.abc import Sequence

from spam_explorer import checks
from spam_explorer.files import numerals
from spam_explorer.printing import CodedWarning
from spam_explorer.tables.cells import CellRow, CellTable, split_words
from spam_explorer.tables.table import unmarked
from spam_explorer.tables.vocabulary import (
    NUMBER_ROLES,
    WORDS,
    comment_mark,
    key_of,
    with_whole_name,
    without_comment,
)

LAYOUT = "give a name, a lower and an upper bound on each line"
COLUMNS = {"name": 0, "low": 1, "high": 2, "group": 3, "distribution": 4}

_WITH_MORE_NUMBERS = {"triang", "truncnorm", "weibull"}
_LIKE_A_BOUND = re.compile(r"[-+−]?[.,]?\d|[-+]?(inf|nan)$", re.IGNORECASE)
_NO_BOUND = re.compile(r"^(mean|mu|sd|std|sigma|default|nominal|value|step)$", re.IGNORECASE)


def read_rows(
    table: CellTable, rows: Sequence[CellRow]
) -> tuple[dict[int, dict[str, str]], list[CodedWarning]]:
    """Return the cells of each parameter by line and by role, and warnings."""
    start = next((place for place, row in enumerate(rows) if not _is_title(row)), len(rows))
    if start and _is_unknown_header(rows[start - 1], table.delimiter):
        raise table.error(rows[start - 1], "This header is not understood: use name, low, high")
    found = {row.line: _by_role(table, row) for row in rows[start:]}
    if not found:
        return {}, []
    if start and len(found) == 2 and all(numerals.is_number(c["name"]) for c in found.values()):
        raise table.error(
            rows[start],
            "The names are numbers. If each column is a parameter, add a first column "
            "with name, low and high",
        )
    above = (row for row in table.rows if row.line < rows[start].line)
    comments = [unmarked(row, mark) for row in above if (mark := comment_mark(row))][-1:]
    doubtful = [row for row in rows[:start][-1:] if sum(map(bool, row.cells)) == 3]
    doubtful += [row for row in comments if any(map(_NO_BOUND.search, row.cells[1:3]))]
    warnings = [
        CodedWarning(
            f"Line {row.line} may be a header, but {row.cell(1)!r} and {row.cell(2)!r} are not "
            "known as headings. The columns were taken as a name, a lower and an "
            "upper bound.",
            "possible_header",
            line=row.line,
        )
        for row in doubtful
    ]
    return found, warnings


def _by_role(table: CellTable, row: CellRow) -> dict[str, str]:
    """Read a name, two to four numbers, a group and a distribution."""
    cells = without_comment(row.cells, COLUMNS)
    if table.delimiter in {"\t", " "}:
        cells = [cell for cell in cells if cell]
        cells = with_whole_name(cells if len(cells) > 2 else split_words(" ".join(cells)))
    while cells[3:] and not cells[-1]:
        cells = cells[:-1]
    more = cells[3:-2] if cells[-1].lower() in _WITH_MORE_NUMBERS else []
    cells = cells[:3] + cells[3 + len(more) :]
    if not 3 <= len(cells) <= 5:
        raise table.error(row, f"{checks.shown(' '.join(row.cells))} is no parameter: {LAYOUT}")
    found = dict(zip(COLUMNS, cells, strict=False))
    found |= dict(zip(NUMBER_ROLES[2:], more, strict=False))
    group = found.get("group", "")
    if numerals.is_number(group) and key_of(found.get("distribution", "")) not in WORDS:
        raise table.error(
            row,
            f"{group!r} is a third number, so the bounds are ambiguous: remove it if it is "
            "a group, put the name in double quotes if that ends in a number, and use semicolons "
            "between numbers with decimal commas",
        )
    if len(cells) == 4 and group.casefold() in {"true", "false", "yes", "no"}:
        raise table.error(row, f"{group!r} needs a heading, such as log or fixed: add a header")
    if len(cells) == 4 and (key_of(group) in WORDS or "=" in group):
        found["type"] = found.pop("group")
    return found


def is_parameter(row: CellRow) -> bool:
    """Say whether two bounds follow a name."""
    return sum(map(numerals.is_number, row.cells[1:3])) == 2


def _is_title(row: CellRow) -> bool:
    """Tell a title from a first parameter, also from one with a missing or mistyped bound."""
    words = with_whole_name(split_words(" ".join(without_comment(row.cells, COLUMNS))))
    like_bounds = any(map(_LIKE_A_BOUND.match, row.cells[1:3]))
    return not like_bounds and not is_parameter(CellRow(0, words))


def _is_unknown_header(row: CellRow, delimiter: str) -> bool:
    """Say whether unknown headings leave doubt that the second and third columns are bounds."""
    other_meaning = any(_NO_BOUND.search(cell) for cell in row.cells[1:3])
    return other_meaning or (delimiter != " " and sum(map(bool, row.cells)) > 3)
