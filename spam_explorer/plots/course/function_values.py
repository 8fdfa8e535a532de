"""The visitor's own queries of a hidden function, as bars."""

from collections.abc import Mapping

import numpy as np

from spam_explorer.lessons.scene import Scene
from spam_explorer.models.spam import SPAM
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import Chart, Pen, round_ticks
from spam_explorer.printing import counted

SLOT = 44  # pixels for each query


def layers(scene: Scene) -> list[Layer]:
    """Draw a bar for each of the latest queries, over the name of the variable that had moved."""
    return [frame_layer(scene.result.model), layer(_bars, scene)]


def alt(scene: Scene) -> str:
    """Describe the picture."""
    values = scene.result.model.noise_free(scene.readings)
    return f"Your {counted(len(values), 'query')}. The latest gave f = {values[-1] + 0:.3g}"


def frame_layer(model: SPAM) -> Layer:
    """Draw axes that hold every value of a function."""
    reach = abs(model.constant) + sum(abs(part.amplitude) for part in model.components)
    return layer(_frame, reach or 1)


def slots(chart: Chart) -> int:
    """Count the queries that fit side by side."""
    return int(chart.right - chart.left) // SLOT


def count(queries: str, chart: Chart) -> None:
    """Write the number of queries."""
    chart.text(chart.right, chart.top - 13, f"{queries} so far", align="right")


def bar(slot: int, value: float, is_last: bool, chart: Chart) -> None:
    """Draw the answer to one query."""
    x, y = chart.left + SLOT * (slot + 0.5), chart.y(value)
    colour = style.CURRENT if is_last else style.MUTED
    chart.segments(x, chart.y(0), x, y, Pen(colour, width=22, opacity=0.6))
    chart.markers(x, y, "o", 9, Pen(fill=colour))
    chart.text(x, y + (14 if value < 0 else -14), _number(value), align="center")


def caption(slot: int, moved: Mapping[int, float] | None, chart: Chart) -> None:
    """Say below a bar which variables have moved, and where to. None is for the first query."""
    x, is_one = chart.left + SLOT * (slot + 0.5), len(moved or ()) == 1
    lines = ["all", "at 0"] if moved is None else [f"{len(moved)}", "moved"]
    if moved and is_one:
        ((j, value),) = moved.items()
        lines = [f"x{j}", _number(value)]
    chart.text(x, chart.bottom + 18, lines[0], align="center", bold=is_one)
    chart.text(x, chart.bottom + 34, lines[1], align="center", colour=style.MUTED)


def _frame(reach: float, chart: Chart) -> None:
    chart.frame("Your queries", margins=(46, 44, 6, 30), y=(-reach, reach))
    chart.y_axis("f", round_ticks(-reach, reach, 4))
    chart.segments(chart.left, chart.y(0), chart.right, chart.y(0), Pen(style.FAINT))


def _bars(scene: Scene, chart: Chart) -> None:
    points = scene.readings
    values = scene.result.model.noise_free(points)
    count(f"{len(points):,}", chart)
    for slot, k in enumerate(range(len(points))[-slots(chart) :]):
        bar(slot, values[k], k == len(points) - 1, chart)
        moved = {int(j): points[k, j] for j in np.flatnonzero(points[k] != points[k - 1])}
        caption(slot, moved if k else None, chart)


def _number(value: float) -> str:
    return f"{round(value, 2) + 0:g}".replace("-", "−")
