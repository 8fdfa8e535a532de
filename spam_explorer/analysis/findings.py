"""What the answers to questions about an analysis have in common."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.printing import Printable

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = "first", "first_low", "first_high", "total", "total_low", "total_high"
SHOWN_ROWS = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Finding(Printable):
    """An answer about one `output`. Its `warnings` include those of the analysis."""

    key: ClassVar[str]  # in JSON
    heading: ClassVar[str]  # in a report

    output: str
    warnings: tuple[str, ...]
    fingerprint: bytes  # of the analysis's indices, by which a report knows its own findings

    @property
    def sentence(self) -> str:
        """The answer in plain words."""
        return self._table().title

    def to_dict(self) -> dict[str, Any]:
        """Return the answer with JSON's types."""
        raise NotImplementedError


def checked_share(name: str, value: object) -> float:
    """Return a setting that lies strictly between 0 and 1."""
    if not 0 < (number := checks.number(name, value)) < 1:
        raise ValueError(
            f"{name} is {number:g}: give a number between 0 and 1, such as 0.05 for 5%."
        )
    return number


def frame(numbers: Floats, rows: Any, columns: tuple[str, ...]) -> "pd.DataFrame":
    """Return a copy of some numbers as a DataFrame."""
    import pandas as pd

    return pd.DataFrame(numbers, list(rows), list(columns), copy=True)


def records(numbers: Floats, rows: Any, columns: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    """Return some numbers by row and column, with None for an infinite one, which JSON lacks."""
    finite = np.where(np.isfinite(numbers), numbers, None)  # type: ignore[call-overload]
    entries = (dict(zip(columns, row, strict=True)) for row in finite.tolist())
    return dict(zip(map(str, rows), entries, strict=True))


def interval(numbers: Floats) -> str:
    """Write an index with its two limits."""
    return "{:.3f} ({:.3f} to {:.3f})".format(*numbers)


def percent(share: float, width: float = 1.0) -> str:
    """Write a share with two significant digits, also of its gap to 100%, and one of a `width`."""
    size = min(share, 1 - share, 10 * width or 1)
    digits = 1 - np.floor(np.log10(100 * size)) if size > 0 else 0
    return f"{share:.{int(np.clip(digits, 0, 4))}%}"
