"""All hash functions of a family at once, and which of them separate a chosen tuple."""

import math

import numpy as np

from spam_explorer.lessons.scene import Scene
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import NORMAL, TITLE, Chart, Pen
from spam_explorer.plots.course.variable_columns import NARROW, note_left_out

_COLOURS = ("#0072B2", "#B85C94", "#DDCC77", "#3D3D3D", "#56B4E9", "#8C6D31")  # as on the page
_MAX_COLUMNS, _MAX_ROWS, _TALLEST_ROW = 100, 40, 92
_MARKERS = "os^Dv*"  # so that the classes differ without their colours too
_LIGHT = {2, 4}  # the classes on whose colour a marker must be dark
_MIN_MARKED_CELL = 13  # pixels


def layers(scene: Scene) -> list[Layer]:
    """Draw a row for each function and a column for each variable, in the colour of its class."""
    return [layer(_draw, scene)]


def alt(scene: Scene) -> str:
    """Describe the picture."""
    name, marks = scene.result.plan.domain.label(tuple(sorted(scene.chosen))), scene.separating
    return f"{sum(marks)} of {len(marks)} hash functions separate{'s' * (sum(marks) == 1)} {name}"


def _draw(scene: Scene, chart: Chart) -> None:
    d, wide, chosen = scene.experiment.d, chart.width >= NARROW, scene.chosen
    # With an odd stride, the variables that are shown still differ in every binary digit.
    stride = math.ceil(d / min(_MAX_COLUMNS, chart.width // 7)) | 1
    shown = sorted({*range(0, d, stride), *chosen})
    classes = scene.top.hashes[:_MAX_ROWS, shown]
    rows, columns = classes.shape
    spare = max(chart.height - 100 - rows * _TALLEST_ROW, 0)
    margins = 58 if wide else 30, 48 + spare, 112 if wide else 26, 52
    chart.frame("", margins=margins, x=(-0.5, columns - 0.5), y=(rows - 0.5, -0.5))
    chart.text(
        4,
        14,
        alt(scene).replace(" functions", " functions" if wide else "es"),
        size=TITLE,
        bold=True,
    )
    width, height = (chart.right - chart.left) / columns, (chart.bottom - chart.top) / rows
    x, y = chart.x(np.arange(columns)), chart.y(np.arange(rows))
    thickness, marked = round(0.8 * height), np.isin(shown, chosen)
    half = width / 2 - 0.7 * (width > 8)
    for number, colour in enumerate(_COLOURS[: scene.top.order]):
        for strong in (False, True):
            row, column = np.nonzero((classes == number) & (marked == strong))
            pen = Pen(colour, width=thickness, opacity=1 if strong else 0.35)
            chart.segments(x[column] - half, y[row], x[column] + half, y[row], pen)
    chart.rectangles(
        x[marked] - width / 2,
        chart.top,
        x[marked] + width / 2,
        chart.bottom,
        Pen(style.INK, width=2),
    )
    if min(width, thickness) >= _MIN_MARKED_CELL:
        for number, marker in enumerate(_MARKERS[: scene.top.order]):
            row, column = np.nonzero((classes == number) & marked)
            pen = Pen(fill=style.INK if number in _LIGHT else "white")
            chart.markers(x[column], y[row], marker, min(width - 4, 13), pen)
    _label_columns(chart, shown, marked, width)
    for number, separates in enumerate(scene.separating[:rows]):
        if height >= 12 or separates:
            _label_row(chart, number, separates, wide, height)
    left = 10.0
    for number, name in enumerate(style.CLASSES[: scene.top.order]):
        if wide or columns == d:
            chart.markers(left, chart.height - 9, _MARKERS[number], 12, Pen(fill=_COLOURS[number]))
            left = chart.legend_text(left, chart.height - 9, f"{name}{' class' * wide}")
    note_left_out(chart, columns, d)


def _label_columns(chart: Chart, shown: list[int], marked: np.ndarray, width: float) -> None:
    """Label all columns if there is room, and otherwise the marked ones, on alternate lines."""
    if width >= 17:
        chart.text(chart.left - 4, chart.top - 12, "x", colour=style.MUTED, align="right")
    for place, j in enumerate(shown):
        if width >= 17:
            bold = bool(marked[place])
            colour = style.INK if bold else style.MUTED
            chart.text(
                chart.x(place), chart.top - 12, str(j), colour=colour, align="center", bold=bold
            )
        elif marked[place]:
            y = chart.bottom + 12 if marked[:place].sum() % 2 else chart.top - 12
            chart.text(chart.x(place), y, f"x{j}", align="center", bold=True)


def _label_row(chart: Chart, row: int, separates: bool, wide: bool, height: float) -> None:
    y = chart.y(row)
    if height >= 12:
        chart.text(chart.left - 7, y, f"{'hash ' * wide}{row + 1}", align="right")
    in_words = wide and height >= 16
    text = f"✓{' separates' * in_words}" if separates else "cancels" if in_words else "–"
    colour = "#007A59" if separates else style.MUTED  # a green that is dark enough for text
    chart.text(chart.right + 8, y, text, size=NORMAL, colour=colour, bold=separates)
