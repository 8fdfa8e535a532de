"""How a point is written in a file: in the user's units and words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from spam_explorer.models.inputs import Label


@dataclass(frozen=True)
class PointLayout:
    """The columns of a points file. Unlike a `Domain` with distributions, it needs no SciPy.

    Attributes
    ----------
    labels : mapping
        The categories of each parameter that has them. A point holds their positions.
    discrete : sequence of int
        The parameters that take separate values, whose whole numbers are written without ".0".
    """

    names: tuple[str, ...]
    labels: Mapping[int, tuple[Label, ...]]
    discrete: Sequence[int]

    def cells(self, point: NDArray[Any]) -> list[Label]:
        """Return each parameter's value as the user knows it. Labels may be in place already."""
        cells: list[Any] = point.tolist()
        for j in self.discrete:
            if j in self.labels:
                cells[j] = cells[j] if point.dtype == object else self.labels[j][int(cells[j])]
            elif cells[j].is_integer() and abs(cells[j]) < 2**53:
                cells[j] = int(cells[j])
        return cells


def label_position(labels: Sequence[Label], cell: str) -> int | None:
    """Find a category, whose letter case or protecting quote a spreadsheet may have changed."""
    for spell in (str, lambda label: str(label).strip().lstrip("'").casefold()):
        spelled = list(map(spell, labels))
        if spell(cell) in spelled:
            return spelled.index(spell(cell))
    return None
