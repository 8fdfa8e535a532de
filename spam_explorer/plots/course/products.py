"""y = Bz at any order: a column of B for each separated tuple, holding products of signs."""

from itertools import islice, product

import numpy as np

from spam_explorer.arrays import Term
from spam_explorer.lessons.scene import Scene
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import TITLE, Chart, Pen
from spam_explorer.printing import counted
from spam_explorer.recovery.truth import component_role

_MAX_COLUMNS, _MAX_ROWS = 16, 8


def layers(scene: Scene) -> list[Layer]:
    """Draw y beside B. The measurement that is shown, and the true terms' columns, are framed."""
    return [layer(_draw, scene)]


def alt(scene: Scene) -> str:
    """Describe the picture."""
    columns = counted(len(_tuples(scene)), "column")
    return f"y beside {columns} of B, each with the products of a separated tuple's signs"


def _tuples(scene: Scene, most: int = _MAX_COLUMNS) -> list[Term]:
    """Return the true terms that the step's hash function separates, and the first other tuples."""
    stage, terms = scene.stage, scene.result.model.terms
    if not stage.steps:
        return []
    hashed = stage.hashes[scene.step // len(stage.grid)]
    classes = [stage.free[hashed == number].tolist() for number in range(stage.order)]
    true = sorted(term for term in terms if component_role(stage, scene.step, term) == "stays")
    others = (tuple(sorted(variables)) for variables in islice(product(*classes), _MAX_COLUMNS))
    return sorted([*dict.fromkeys([*true, *others])][:most])


def _draw(scene: Scene, chart: Chart) -> None:
    room = max(int(chart.width - 64) // 24, 1)  # columns that can hold the name of a variable
    stage, tuples = scene.stage, _tuples(scene, min(room, _MAX_COLUMNS))
    if not tuples:
        chart.frame("No tuple is separated", margins=(8, 0, 0, 30))
        return
    first = (scene.row - 1) // _MAX_ROWS * _MAX_ROWS
    rows = range(first, min(first + _MAX_ROWS, stage.plan.n))
    chart.frame(
        "B: the products of the signs",
        margins=(60, 4 + 14 * stage.order, 4, 26),
        x=(-0.5, len(tuples) - 0.5),
        y=(rows[-1] + 0.5, first - 0.5),
    )
    chart.text(48, chart.top - 13, "y", size=TITLE, bold=True, align="right")
    for row in rows:
        y = f"{stage.measurements[scene.step, row]:.3g}".replace("-", "−")
        chart.text(50, chart.y(row), y, align="right", bold=row == scene.row - 1)
    for column, term in enumerate(tuples):
        x, is_true = chart.x(column), term in scene.result.model.terms
        signs = stage.signs[:, np.searchsorted(stage.free, term)].prod(axis=1)
        for row in rows:
            chart.text(
                x, chart.y(row), "+" if signs[row] > 0 else "−", align="center", bold=is_true
            )
        for line, j in enumerate(term):
            chart.text(x, chart.bottom + 10 + 14 * line, f"x{j}", align="center", bold=is_true)
        if is_true:
            left, right = chart.x([column - 0.5, column + 0.5])
            chart.rectangles(left, chart.top, right, chart.bottom, Pen(style.FOUND, width=2.5))
    top, bottom = chart.y([scene.row - 1.5, scene.row - 0.5])
    chart.rectangles(4, top, chart.right, bottom, Pen(fill=style.CURRENT, opacity=0.13))
