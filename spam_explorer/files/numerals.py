"""Numbers as programs and spreadsheets print them, and how many digits they were given."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from spam_explorer import checks

_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SIGNS |= {0xFF00 + code: chr(0x20 + code) for code in range(1, 95)}  # full-width forms
_EXPONENT = r"(?:[eEdDqQ](?P<power>[+-]?\d{1,4})|(?P<wide>[+-]\d{3}))?"  # Fortran: 1.0+100
_PLAIN = re.compile(rf"(?P<body>[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)){_EXPONENT}", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[., '])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d+)?",
    re.ASCII,
)
_FAILURE = re.compile(
    r"(?i:[+-]?(?:[qs]?nan(?:\(\w*\))?|inf(?:inity)?|∞|1[.,]#\w+)|<?n[./]?a\.?>?|null|none|missing"
    r"|err(?:or|:\d+)?|fail(?:ed|ure)?|crash(?:ed)?|time-?out|\*+|-+|\?)"
    r"|#[^\W\d_a-z]+[!?]?|#[^\sa-z,;]+[!?]|#(?i:n/[ad])"  # spreadsheet errors, in any language
)
_UNIT_SIGN = re.compile(
    r"[%‰€£¥₹₩₽₺₪]|[A-Z]{0,2}\$"
    r"|(?<!\S)(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł|Kč)(?!\S)"
)
_POWERS = {"%": -2, "‰": -3}
_MAX_LENGTH = 400


def is_number(cell: str) -> bool:
    """Say whether a cell is a number in any of the forms that `parse` reads."""
    text = _normalized(cell)
    return len(text) <= _MAX_LENGTH and bool(_plain(text) or _GROUPED.fullmatch(text))


def is_amount(cell: str) -> bool:
    """Say whether a cell is a number, with or without a percent or currency sign."""
    return is_number(cell) or is_number(split_amount(cell)[0])


def is_failure(cell: str) -> bool:
    """Say whether a cell is a usual mark of a missing result, such as NaN or #N/A."""
    return bool(_FAILURE.fullmatch(cell))


def is_result(cell: str) -> bool:
    """Say whether a cell is an amount, or a mark of a missing one."""
    return is_amount(cell) or is_failure(cell)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first cell that leaves no doubt about it."""
    numbers = (split_amount(cell)[0] for cell in cells if "." in cell or "," in cell)
    for text in filter(is_number, numbers):
        grouped = _GROUPED.fullmatch(text)
        if grouped and _plain(text):  # 1,234 or 1.234
            continue
        for mark in ".,":
            if mark in text and not (grouped and grouped["group"] == mark):
                return mark
    return None


def parse(cell: str, mark: str | None = None) -> Decimal:
    """Read a number and keep its printed digits. `mark` is the file's decimal mark, if known."""
    if not is_number(cell):
        raise ValueError(f"{checks.shown(cell)} is not a number")
    text = _normalized(cell)
    plain, grouped = _plain(text), _GROUPED.fullmatch(text)
    if plain is None:
        assert grouped
        return Decimal(text.replace(grouped["group"], "").replace(",", "."))
    if grouped and grouped["group"] != (mark or "."):
        raise _ambiguous(cell, grouped["group"])
    return Decimal(f"{plain['body'].replace(',', '.')}e{plain['power'] or plain['wide'] or 0}")


def split_amount(cell: str) -> tuple[str, str]:
    """Take the percent or currency sign off a cell. Accountants write -$5 as ($5)."""
    text = _normalized(cell)
    if not (sign := _UNIT_SIGN.search(text)):
        return text, ""
    before, after = text[: sign.start()].strip(), text[sign.end() :].strip()
    if after.strip(")") and (sign[0] in _POWERS or before.strip("(+-")):
        return text, ""
    return re.sub(r"^\((.*)\)$", r"-\1", before + after), sign[0]


def parse_amount(cell: str, mark: str | None = None) -> Decimal:
    """Read a number as `parse` does, and also 25.08% as 0.2508 and $1,699.23 as 1699.23."""
    text, sign = split_amount(cell)
    if not sign or not is_number(text):
        return parse(cell, mark)
    if sign in _POWERS:
        return parse(text, mark).scaleb(_POWERS[sign])
    if _plain(text) and (grouped := _GROUPED.fullmatch(text)):
        # Money seldom has three decimals, and $, £ and ¥ go with a decimal point.
        marks = {mark, "." if sign[-1] in "$£¥" else None} - {None}
        if len(marks) != 1:
            raise _ambiguous(cell, grouped["group"])
        text = text if grouped["group"] in marks else text.replace(grouped["group"], "")
    return parse(text, mark)


def printed_digits(number: Decimal) -> int:
    """Count the significant digits as printed: 4 for 0.02500."""
    return len(number.as_tuple().digits)


@lru_cache(maxsize=2**14)  # a replay asks again in every round
def needed_digits(value: float) -> int:
    """Count the significant digits of the shortest decimal that gives `value`: 2 for 0.025."""
    return printed_digits(Decimal(repr(float(value))).normalize())


def last_place(value: float, digits: int) -> float:
    """Return the unit of the last place of `value`, when it has `digits` significant digits."""
    if not value or not math.isfinite(value):
        return 0.0
    return float(f"1e{Decimal(repr(float(value))).adjusted() - digits + 1}")


def _ambiguous(cell: str, separator: str) -> ValueError:
    return ValueError(
        f"{cell!r} is ambiguous, as {separator!r} may mark decimals or thousands: "
        "save the file with decimal points and without thousands separators"
    )


def _normalized(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_SIGNS)).removeprefix("'")


def _plain(text: str) -> re.Match[str] | None:
    match = _PLAIN.fullmatch(text)
    return None if match and match["wide"] and "." not in text else match  # 1-100 is a range
