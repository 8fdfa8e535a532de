"""Results that stand for a failure, such as -9999, and the search for such values.

The setting "failure_values" lists them. Text among them is looked for in a program's output.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from spam_explorer import checks
from spam_explorer.files import numerals
from spam_explorer.study.formats.records import Transaction
from spam_explorer.study.methods import mended_simulator
from spam_explorer.study.results.outputs import Outputs
from spam_explorer.tables.values import PointResult

Given: TypeAlias = float | str | Iterable[float | str] | None

_SINGLE_PRECISION = 1e-7  # 1e20 comes back from a 32-bit float as 1.00000002e20
_MOST_SUSPECTS, _LEAST_OTHERS = 3, 3
# The gap to the other results, in units of their range. Nines are seldom anything else.
_FAR, _FAR_FOR_NINES = 10, 2


class FailureValues(NamedTuple):
    """The `numbers` and the `texts` that mark an evaluation as failed."""

    numbers: tuple[float, ...] = ()
    texts: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Given) -> "FailureValues":
        """Check one value or several. NaN and its like always mark a failure, and are left out."""
        items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        numbers, texts = [], []
        for item in items:
            text = str(item).strip()
            if numerals.is_number(text):
                numbers.append(checks.number("A failure value", float(numerals.parse(text))))
            elif text and isinstance(item, str) and not numerals.is_failure(text):
                texts.append(text)
            elif not numerals.is_failure(text):
                raise ValueError(f"A failure value is {checks.shown(item)}: give a number or text.")
        return cls(tuple(dict.fromkeys(numbers)), tuple(dict.fromkeys(texts)))

    @classmethod
    def read(cls, file: Transaction) -> "FailureValues":
        """Read those of a study."""
        return cls.of(file.get("failure_values"))

    def marked(self, result: PointResult) -> PointResult:
        """Turn each of a point's results into a failure if it is one of the numbers."""
        if not self.numbers:
            return result
        result = result._replace(others=tuple(map(self.marked, result.others)))
        for number in self.numbers:
            if math.isclose(result.value, number, rel_tol=_SINGLE_PRECISION):
                return result._replace(value=math.nan, failure=_reason(number))
        return result

    def found_in(self, output: str) -> str | None:
        """Return the first of the texts that an output holds."""
        return next((text for text in self.texts if text in output), None)


def add_failure_values(file: Transaction, given: Given) -> None:
    """Mark more values as failures."""
    more = FailureValues.of(given)
    set_failure_values(file, [*file.get("failure_values", []), *more.numbers, *more.texts])


def set_failure_values(file: Transaction, given: Given) -> None:
    """Mark just these values as failures, also among those that are stored."""
    before, after = FailureValues.read(file), FailureValues.of(given)
    if before == after:
        return
    file.put("failure_values", [*after.numbers, *after.texts])
    changed = sum(
        file.restore_value(number, _reason(number), Outputs(file).main)
        for number in set(before.numbers) - set(after.numbers)
    )
    changed += sum(
        file.fail_value(number, _SINGLE_PRECISION * abs(number), _reason(number))
        for number in after.numbers
    )
    if changed:
        mended_simulator.forget_answer(file)


def suspects(file: Transaction) -> list[str]:
    """Warn of each value of a studied output that may stand for a failure."""
    found: dict[float, int] = {}
    for columns in Outputs(file).studied.values():
        counts = Counter(file.value_counts(columns))
        found |= {value: counts[value] for value in _far_out(counts)}
    return [
        f"The value {value:.10g} came back at {count:,} different points, and lies far from all "
        f"other results. If it marks a failed run, this answer is wrong: give --failure-value "
        f"{value:.10g} to run, tell or set, which also applies to the values that are stored."
        for value, count in found.items()
    ]


def _far_out(counts: Counter[float]) -> list[float]:
    """Find the few values that are repeated, typed by a person, and far from all the others."""
    values = np.array(list(counts))
    ranked = values[np.argsort(-np.abs(values - np.median(values)))].tolist() if counts else []
    for count in range(min(_MOST_SUSPECTS, len(ranked) - _LEAST_OTHERS), 0, -1):
        low, high = min(ranked[count:]), max(ranked[count:])
        if all(
            counts[value] > 1
            and (value.is_integer() or numerals.needed_digits(value) <= 7)
            and max(low - value, value - high) > _gap_needed(value) * (high - low)
            for value in ranked[:count]
        ):
            return ranked[:count]
    return []


def _gap_needed(value: float) -> int:
    return _FAR_FOR_NINES if re.match(r"-?9\.?9\.?9", repr(value)) else _FAR


def _reason(number: float) -> str:
    return f"the failure value {number:.10g}"
