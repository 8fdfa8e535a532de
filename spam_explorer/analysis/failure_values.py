"""Results that stand for a failed run, such as -9999, and the search for such values."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Bools, Floats
from spam_explorer.files import numerals

Given: TypeAlias = float | str | Iterable[float | str] | None

SINGLE_PRECISION = 1e-7
"""How closely a result must match a failure value: a 32-bit float turns 1e20 into 1.00000002e20."""

_MAX_SUSPECTS, _MIN_OTHERS = 3, 3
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

    def matches(self, values: Floats) -> Bools:
        """Say which of `values` are one of the numbers."""
        found = np.zeros(np.shape(values), bool)
        for number in self.numbers:
            found |= abs(values - number) <= SINGLE_PRECISION * abs(number)
        return found

    def found_in(self, output: str) -> str | None:
        """Return the first of the texts that an output holds."""
        return next((text for text in self.texts if text in output), None)


def far_out(counts: Counter[float]) -> list[float]:
    """Find the few values that are repeated, typed by a person, and far from all the others."""
    values = np.array(list(counts))
    ranked = values[np.argsort(-np.abs(values - np.median(values)))].tolist() if counts else []
    for count in range(min(_MAX_SUSPECTS, len(ranked) - _MIN_OTHERS), 0, -1):
        low, high = min(ranked[count:]), max(ranked[count:])
        if all(
            counts[value] > 1
            and (value.is_integer() or numerals.needed_digits(value) <= 7)
            and max(low - value, value - high) > _gap_needed(value) * (high - low)
            for value in ranked[:count]
        ):
            return ranked[:count]
    # Nines of the other sign count even if large results lie further from the median.
    lowest, *others = sorted(ranked) or [0.0]
    is_negative = len(others) >= _MIN_OTHERS and lowest < 0 <= others[0]
    return [lowest] if is_negative and counts[lowest] > 1 and _is_nines(lowest) else []


def _gap_needed(value: float) -> int:
    return _FAR_FOR_NINES if _is_nines(value) else _FAR


def _is_nines(value: float) -> bool:
    return re.match(r"-?9\.?9\.?9", repr(value)) is not None
