"""The results in what a program printed or wrote. docs/simulator.md shows the forms.

Unless they are chosen, more than 12 lines of numbers count as a log, of which only the last is
stored. As in Dakota, results that begin with "fail" are a failure, whatever numbers follow. A label
such as `failure_load = 2.5` is a result, and `failed steps: 0 of 120` is a line of the log.
"""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from spam_explorer import checks
from spam_explorer.files import numerals
from spam_explorer.tables.cells import CellTable, parse_table
from spam_explorer.tables.headings import columns_of
from spam_explorer.tables.table import unmarked
from spam_explorer.tables.values import PointResult, parse_result, parse_values

_MAX_LINES, _MAX_LABELLED = 10_000, 1000
_LABEL = r"[^\W\d][^\s=:,;]*"
_DAKOTA = re.compile(rf"(?P<value>[-+.\d]\S*|(?i:nan|inf))\s+(?P<word>{_LABEL})")
_LABELLED = (
    re.compile(rf"(?P<label>{_LABEL})\s*[=:]\s*(?P<value>\S+)(\s+[^\s=:\d]\S*)?"),  # y=1.5 kg
    re.compile(r"(?P<label>[^\W\d][^=:,;]*?)\s*(=|:\s)\s*(?P<value>\S+)(\s+[^\s=:\d][^\s=]*)?"),
    _DAKOTA,
    re.compile(rf"(?P<word>{_LABEL})\s+(?P<value>\S+)"),
)
# A count of no failures, as in "Failures: 0 in 12 steps" or "failed steps 0", but not "FAIL 0".
_NO_FAILURES = re.compile(
    r"(?i)fail(?:(?:ures|s)(?: [a-z]+){0,3}[\s:=]"
    r"|[a-z]* (?!(?:after|at|in|on|to|with) )(?:[a-z]+ ){0,2}(?:[a-z]+(?<!u)s|count)[\s:=]"
    r"|ed\s*[:=])[\s:=.]*(?:0|none)(?!\w|[.,]\d)"
)
_DERIVATIVES = re.compile(r"\[[^,]*|[^,]*\]\]")
_BEFORE_A_PAIR = re.compile(rf"[\s,;]+(?={_LABEL}\s*[=:])")


@dataclass(frozen=True)
class OutputReader:
    """Reads the output for one `query` of a study whose parameters have `names`.

    `column` chooses the result that goes in front. `width` is how many results are expected, or 0.
    """

    query: int
    names: tuple[str, ...]
    column: str | None = None
    width: int = 0

    def read(self, text: str, table: CellTable | None = None) -> PointResult:
        """Read the end of some text, or raise a ValueError. `table` is that text, if parsed."""
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        if reason := _reported_failure(lines):
            return PointResult.failed(reason)
        lines = lines[-_MAX_LINES:]
        # Dakota's gradients and Hessians stand in brackets, below the labelled values.
        values = [line for line in lines if not _DERIVATIVES.fullmatch(line)]
        if values and _DAKOTA.fullmatch(values[-1]) and _labelled(values[-1]):
            lines = values
        last = lines[-1] if lines else ""
        if last.startswith('{"'):
            return self._in_front(_from_json(last), 0)
        if not last:
            raise ValueError("It holds nothing")
        if results := _from_lines(lines):
            return self._in_front(results, -1)
        if (word := re.match(r"[^\W\d_]{3,}", last)) and numerals.is_failure(word[0]):
            return PointResult.failed(last)
        if results := self._from_columns(lines):
            return self._in_front(results, 0)
        if not any(map(_is_value, re.split(r"[\s,;|\[\]\"]+", last))):
            raise ValueError("There is no number on its last line")
        return self._from_table(table or parse_table(text, "As a table"))

    def _in_front(self, results: list[PointResult], default: int) -> PointResult:
        """Join results. Those without a heading get their place from 1, if there are several."""
        if len(results) == 1 and not results[0].heading:
            return results[0]
        headings = [result.heading or str(place) for place, result in enumerate(results, 1)]
        headed = [r._replace(heading=text) for r, text in zip(results, headings, strict=True)]
        if self.column is not None:
            places = list(map(str, range(1, len(results) + 1)))
            chosen = columns_of(self.column, headings) or columns_of(self.column, places)
            if not chosen:
                raise ValueError(f"It has no result {checks.shown(self.column)}")
            default = chosen[0]
        return headed.pop(default)._replace(others=tuple(headed))

    def _from_columns(self, lines: list[str]) -> list[PointResult]:
        """Read a last line of several numbers, with any headings above it, unless it has an id."""
        last = re.sub(r"^[\[(](.*)[\])]$", r"\1", lines[-1]).strip()
        table = parse_table("\n".join([*lines[-2:-1], last]), "As a table")
        cells = [cell for row in table.rows[-1:] if last for cell in row.cells if cell]
        above = [cell for cell in unmarked(table.rows[0], "%").cells if cell] if lines[1:] else []
        is_one_number = numerals.is_number(last) and " " not in last  # 3,25
        is_doubtful = (cells[:1] == [str(self.query)] or is_one_number) and len(cells) != self.width
        if is_doubtful or not all(map(_is_value, cells)) or "id" in map(str.casefold, above):
            return []
        if len(above) == len(cells) > 1 and all(map(_is_value, above)):
            raise ValueError("It ends in several rows of numbers: print only one")
        is_header = len(above) == len(cells) > 1 and not any(map(numerals.is_number, above))
        headings: Sequence[str | None] = above if is_header else [None] * len(cells)
        mark = table.decimal_mark(cells)
        return [
            parse_result(cell, mark)._replace(heading=heading)
            for cell, heading in zip(cells, headings, strict=True)
            if heading not in self.names or heading == "y"
        ]

    def _from_table(self, table: CellTable) -> PointResult:
        told = parse_values(table, self.names, {self.query}, 1)
        result, *others = told.results(self.column or next(iter(told.headings()), None))
        if others or told.ids not in (None, [self.query]):
            raise ValueError(f"Give one number on the last line, or one row for id {self.query}")
        # What a program prints above a bare number is its log, not a heading.
        return result._replace(heading=None) if told.is_bare else result


def _reported_failure(lines: list[str]) -> str | None:
    """Apply Dakota's rule: results that begin with "fail", in any letter case, are a failure.

    They may begin on the first line, or below a log. Further down, only one output has failed.
    """
    start = len(lines) - len(list(takewhile(_holds_results, reversed(lines[-_MAX_LINES:]))))
    for line in lines[:1] + lines[max(start - 1, 0) : start + 1]:
        # A result may be named so, as in failure_load = 2.5, or in a line of headings.
        widths = {len(re.split("[,;\t]", text)) for text in (line, lines[-1])}
        is_heading = line != lines[-1] and len(widths) == 1 and widths != {1}
        is_harmless = is_heading or _NO_FAILURES.match(line)
        if re.match(r"(?i)fail[a-z]*(?!\w)", line) and not is_harmless and not _on_line(line):
            return line
    return None


def _holds_results(line: str) -> bool:
    cells = re.split(r"[\s,;|\[\]]+", line.strip("[] "))
    return bool(_on_line(line)) or all(map(_is_value, cells)) or line.startswith('{"')


def _from_lines(lines: list[str]) -> list[PointResult]:
    """Read the last lines that hold results. Labelled ones above a bare number are its log."""
    if _is_value(lines[-1], alone=True):
        bare = takewhile(lambda line: _is_value(line, alone=True), reversed(lines))
        last, *earlier = map(parse_result, bare)
        # A rule of dashes reads as a failure, and ends the results.
        earlier = list(takewhile(lambda r: any(map(str.isalpha, r.failure or "a")), earlier))
        return [*reversed(earlier), last]
    found: dict[object, PointResult] = {}  # a label that is printed again keeps its last value
    for place, results in enumerate(takewhile(bool, map(_on_line, reversed(lines)))):
        for result in reversed(results):
            found.setdefault(result.heading or place, result)
    return list(reversed(found.values()))


def _on_line(line: str) -> list[PointResult]:
    """Read a number, a labelled one, or several as in "a=1, b=2"."""
    if numerals.is_number(line) and _is_value(line, alone=True):
        return [parse_result(line)]
    for parts in (_BEFORE_A_PAIR.split(line), [line]) if len(line) <= _MAX_LABELLED else ():
        results = [result for part in parts if (result := _labelled(part))]
        if len(results) == len(parts):
            return results
    return []


def _labelled(text: str) -> PointResult | None:
    for match in filter(None, (pattern.fullmatch(text) for pattern in _LABELLED)):
        word = match.groupdict().get("word")  # not set off as a label, so it may be "Error" or NaN
        if _is_value(match["value"]) and not (word and numerals.is_failure(word)):
            return parse_result(match["value"])._replace(heading=word or match["label"])
    return None


def _from_json(line: str) -> list[PointResult]:
    """Read an object's numbers, and its lists of numbers as series."""
    results = []
    for name, entry in json.loads(line, parse_float=str, parse_int=str).items():
        is_series = isinstance(entry, list)
        for step, item in enumerate(entry if is_series else [entry]):
            if _is_value(cell := str(math.nan if item is None else item)):
                heading = f"{name}[{step}]" if is_series else name
                results.append(parse_result(cell)._replace(heading=heading))
    if not results:
        raise ValueError("There is no number on its last line")
    return results


def _is_value(cell: str, alone: bool = False) -> bool:
    """Say whether a cell is a result. `alone` on a line, 1,5 and 1 500 may be two numbers."""
    is_number = numerals.is_number(cell) and not (alone and {*cell} & {",", " "})
    return is_number or numerals.is_failure(cell)
