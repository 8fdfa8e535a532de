"""The headings, words and comments of parameter files. docs/formats.md lists them."""

import re
import unicodedata
from collections.abc import Mapping

from spam_explorer.files import numerals
from spam_explorer.tables.cells import COMMENT_MARK, CellRow

MAX_BYTES = 4_000_000
NUMBER_ROLES = ("low", "high", "third number", "fourth number", "fifth number")
WORD_ROLES = ("type", "scale", "law", "distribution")

_TRAILING_COMMENT = re.compile(r"#|(?<!\S)(!|//)")
_CALL = re.compile(r"\w+ ?\((?=.*[=,;]).*\d.*\)|\w+\(.*\d.*\)")
_OF = "(?:par|param|parameter|var|variable|data|value|val|bounds?|range)?"
_BOUND = "(?:bound|bnd|limit|value|val|range)?"

HEADINGS = {
    "name": "(parameter|param|par|variable|var|factor|input)?s?(names?)?|parnme",
    "low": f"{_OF}(low|lower|lo|min|minimum|from|lb|lbound|lbnd){_BOUND}",
    "high": f"{_OF}(high|upper|hi|max|maximum|to|ub|ubound|ubnd){_BOUND}",
    "group": "groups?(name)?",
    "distribution": "dists?|distr|distributions?(type)?",
    "law": "law|pdf|prior",  # unlike a distribution, it may hold something else
    "type": f"{_OF}(type|kind)|dtype",
    "scale": f"{_OF}(scale|scaling|trans|transform|transformation)",
    "log": "(is|use)?log(10|scale|arithmic|uniform|transform)?",
    "whole": "(is)?(int|integer)",
    "fixed": "(is)?(fix|fixed|const|constant|frozen)",
    "varied": "(is)?(estimated?|vary|varied|free|active|calibrated?|optimi[sz]e|include|enabled)",
    "value": f"(default|nominal|initial|init|start|base|baseline|fixed)?{_BOUND}|parval1",
    "choices": "choices|values|categories|levels|options",
    "mean": "mean|mu",
    "deviation": "sd|std|stdev|stddev|sigma|(standard)?deviation",
    "peak": "peak|mode|mostlikely",
    "prior": "(objective)?prior(type|distribution)",
    "prior numbers": "(objective)?priorparameters",
}
"""The role of a column, by the pattern of its heading's key."""

HARMLESS = re.compile(
    "units?|desc|description|comments?|notes?|remarks?|source|references?|label|symbol|meaning"
    "|id|index|no|unnamed0|(long|parameter)?name|"
)
"""Headings of columns that say nothing about sampling. Any other unused one draws a warning."""

_SPELLINGS = {
    "plain": "float float32 float64 real double continuous number numeric range lin linear free "
    "unif uniform",
    "log": "log ln logarithmic logunif loguniform",
    "log10": "log10",
    "whole": "int int32 int64 integer whole discrete randint",
    "fixed": "fixed const constant frozen",
    "choice": "categorical category choice enum nominal ordinal str string",
    "switch": "bool boolean logical binary",
    "tied": "tied",
    "norm": "norm normal gauss gaussian",
    "truncnorm": "truncnorm truncnormal truncatednormal",
    "lognorm": "lognorm lognormal",
    "triang": "triang triangle triangular",
    "weibull": "weibull",
}
WORDS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
"""What the key of a word means, in a column of types, scales or distributions."""

FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "on"], True)
FLAGS |= dict.fromkeys(["0", "false", "f", "no", "n", "off"], False)

FLAG_MEANINGS = {
    "log": {True: "log", False: "plain"},
    "whole": {True: "whole", False: "plain"},
    "fixed": {True: "fixed", False: "plain"},
    "varied": {True: "plain", False: "fixed"},
}
"""What yes and no mean in the columns that hold them."""


def key_of(text: str) -> str:
    """Drop the letter case, the punctuation and any unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", text).casefold()


def meaning_of(cell: str) -> str | None:
    """Read a type, a scale or a distribution. One such as beta(a=2, b=5) is a "call"."""
    return "call" if _CALL.fullmatch(cell) else WORDS.get(key_of(cell))


def tidy_name(name: str) -> str:
    """Give a name single spaces, and one spelling of its accents."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def flag(cell: str) -> bool | None:
    """Read yes or no, also as pandas (1.0) and Fortran (.TRUE.) write them."""
    return FLAGS.get(re.sub(r"[.,]0+([ed]\+?0+)?$", "", cell.casefold()).strip("."))


def is_blank(cell: str) -> bool:
    """Say whether a cell is empty, or stands for an empty one."""
    return cell.casefold() in {"", "na", "n/a", "-", "nan", "null", "none"}


def role_of(heading: str) -> str | None:
    """Return the role that a heading gives its column in any table."""
    key = key_of(heading)
    return next((r for r, pattern in HEADINGS.items() if key and re.fullmatch(pattern, key)), None)


def has_two_numbers(row: CellRow) -> bool:
    """Say whether a row could hold the bounds of a parameter."""
    return sum(map(numerals.is_number, row.cells)) >= 2


def comment_mark(row: CellRow, column: int = 0) -> str:
    """Return the mark that makes a row a comment, judged by its first cell from `column` on."""
    cell = next(filter(None, row.cells[column:]), "")
    mark = COMMENT_MARK.match(cell)
    # Spreadsheets also quote a comment that holds a comma, but no bounds follow that.
    return mark[0] if mark and not (f'"{cell}' in row.text and has_two_numbers(row)) else ""


def without_comment(
    cells: list[str], columns: Mapping[str, int], width: int = 0, spaced: bool = True
) -> list[str]:
    """Cut a comment that follows the name and the bounds, but keep a unit such as #/ha.

    `columns` gives the place of each role, and `width` is the number of headings.
    """
    name, roles, numbers = columns["name"], {j: role for role, j in columns.items()}, 0
    needed = max(columns.get(role, 0) for role in ("name", "low", "high"))
    for j, cell in enumerate(cells):
        comment = _TRAILING_COMMENT.search(cell, 1 if j == name else 0)
        before = cell[: comment.start()].strip() if comment else cell
        numbers += j != name and numerals.is_number(before)
        if not comment or numbers < 2 or j < needed:
            continue
        is_prose = bool(re.search(r"(?<!\S)(#|!|//)\s", cell))
        is_text = roles.get(j) in {None, "name", "group", "choices"}
        is_headed = j < width - (len(cells) > width)  # surplus cells are the rest of a comment
        if is_headed and is_text and not spaced and not is_prose:
            continue
        # A comment ends the line, so it is none if a later column holds what it should.
        later = (_suits(cells[k], roles.get(k)) for k in range(j + 1, len(cells)))
        if len(cells) > (width or len(columns)) or not any(later):
            return [*cells[:j], before]
        cells = cells if is_text else [*cells[:j], before, *cells[j + 1 :]]
    return cells


def with_whole_name(words: list[str]) -> list[str]:
    """Join the words before the first two numbers, as a name may hold spaces."""
    numeric = [numerals.is_number(word) for word in words]
    end = next((j for j in range(1, len(words) - 1) if numeric[j] and numeric[j + 1]), 1)
    return [" ".join(words[:end]), *words[end:]]


def _suits(cell: str, role: str | None) -> bool:
    if role in FLAG_MEANINGS and flag(cell) is not None:
        return True
    if role in {*WORD_ROLES, *FLAG_MEANINGS}:
        return key_of(cell) in WORDS
    return role not in {None, "group"} and numerals.is_number(cell)
