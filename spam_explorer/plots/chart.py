"""Simple charts as lists of lines, points and text, for the pictures that change at every step.

Matplotlib takes tens of milliseconds to draw a picture, which is too slow for a class that shares
one machine. A `Chart` only records marks. `chart_svg` writes them out for the browser to draw, and
`chart_figure` draws the same marks with Matplotlib, for files and notebooks.
"""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from spam_explorer.arrays import Floats
from spam_explorer.plots import style

SMALL, NORMAL, TITLE = 12.7, 14.0, 15.3  # text sizes in pixels, as those of `style` are in points
_TICK = 4.5  # pixels
_MIDDLE = 0.35  # how far the middle of a digit lies above its baseline, in text sizes


class Pen(NamedTuple):
    """The colours of an outline and of its inside, and the width of the line in pixels."""

    line: str = "none"
    fill: str = "none"
    width: float = 1
    dashed: bool = False
    opacity: float = 1


class LineMark(NamedTuple):
    """Lines through `points` (lines, vertices, 2). `crisp` ones snap to the screen's pixels."""

    points: Floats
    pen: Pen
    closed: bool = False
    crisp: bool = False


class PointMark(NamedTuple):
    """One of Matplotlib's markers at each of `points` (count, 2)."""

    points: Floats
    pen: Pen
    marker: str
    size: float


class TextMark(NamedTuple):
    """A line of text whose baseline passes through (x, y). `upright` text reads upwards."""

    x: float
    y: float
    text: str
    size: float
    colour: str
    align: str
    bold: bool
    upright: bool


Mark = LineMark | PointMark | TextMark
THRESHOLD = Pen(style.INK, width=1.7, dashed=True)


class Chart:
    """Records marks in CSS pixels, counted from the top left. `x` and `y` convert data to pixels.

    Examples
    --------
    >>> chart = Chart(120, 100)
    >>> chart.frame("Title", margins=(20, 20, 0, 30), x=(0, 10), y=(0, 1))
    >>> float(chart.x(5)), float(chart.y(1))
    (70.0, 30.0)
    >>> chart.locate(70, 30)
    (5.0, 1.0)
    """

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.left, self.right, self.top, self.bottom = 0.0, width, 0.0, height
        self.x_range = self.y_range = (0.0, 1.0)
        self.marks: list[Mark] = []

    def frame(
        self,
        title: str,
        *,
        margins: tuple[float, float, float, float],
        x: tuple[float, float] = (0, 1),
        y: tuple[float, float] = (0, 1),
    ) -> None:
        """Set the margins (left, bottom, right, top) and the data ranges, and write the title."""
        self.left, bottom, right, self.top = margins
        self.right = max(self.width - right, self.left + 20)
        self.bottom = max(self.height - bottom, self.top + 20)
        self.x_range, self.y_range = x, y
        self.write_title(title)

    def write_title(self, title: str) -> None:
        """Write above the frame."""
        self.text(self.left, self.top - 13, title, size=TITLE, bold=True)

    def x(self, values: ArrayLike) -> Any:
        """Convert data to pixels across. Values beyond the range stop at its ends."""
        return _scale(values, self.x_range, (self.left, self.right))

    def y(self, values: ArrayLike) -> Any:
        """Convert data to pixels down. Values beyond the range stop at its ends."""
        return _scale(values, self.y_range, (self.bottom, self.top))

    def locate(self, x: float, y: float) -> tuple[float, float] | None:
        """Return the data coordinates of a pixel, or None if it lies in the margins."""
        if not (self.left <= x <= self.right and self.top <= y <= self.bottom):
            return None
        across = _scale(x, (self.left, self.right), self.x_range)
        return float(across), float(_scale(y, (self.bottom, self.top), self.y_range))

    def x_axis(self, label: str, ticks: Mapping[float, str]) -> None:
        """Draw the lower axis, with a text at each of the `ticks`."""
        places, pen = self.x(list(ticks)), Pen(style.MUTED)
        self.segments(self.left, self.bottom, self.right, self.bottom, pen)
        self.segments(places, self.bottom, places, self.bottom + _TICK, pen)
        for x, text in zip(places, ticks.values(), strict=True):
            self.text(x, self.bottom + 15, text, align="center")
        middle = (self.left + self.right) / 2
        self.text(middle, self.bottom + (34 if ticks else 17), label, size=NORMAL, align="center")

    def y_axis(self, label: str, ticks: Mapping[float, str]) -> None:
        """Draw the left axis, with a text at each of the `ticks`."""
        places, pen = self.y(list(ticks)), Pen(style.MUTED)
        self.segments(self.left, self.top, self.left, self.bottom, pen)
        self.segments(self.left - _TICK, places, self.left, places, pen)
        for y, text in zip(places, ticks.values(), strict=True):
            self.text(self.left - 9, y, text, align="right")
        x = max(self.left - 22 - style.LETTER * max(map(len, ticks.values()), default=0), 8)
        self.text(x, (self.top + self.bottom) / 2, label, size=NORMAL, align="center", upright=True)

    def row_labels(self, labels: Mapping[float, str]) -> None:
        """Name rows at their left, in place of an axis."""
        for row, label in labels.items():
            self.text(self.left - 8, self.y(row), label, align="right")

    def text(
        self,
        x: float,
        y: float,
        text: str,
        *,
        size: float = SMALL,
        colour: str = style.INK,
        align: Literal["left", "center", "right"] = "left",
        bold: bool = False,
        upright: bool = False,
    ) -> None:
        """Write a line of text, with half its height on either side of (x, y)."""
        x, y = (x + _MIDDLE * size, y) if upright else (x, y + _MIDDLE * size)
        if text:
            self.marks.append(
                TextMark(float(x), float(y), text, size, colour, align, bold, upright)
            )

    def legend_text(self, x: float, y: float, text: str) -> float:
        """Write a legend's text beside a symbol at x, and return where the next symbol goes."""
        self.text(x + 11, y, text)
        return x + 28 + style.LETTER * len(text)

    def line(self, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
        """Join points."""
        self.marks.append(LineMark(_points(x, y)[None], pen))

    def segments(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, pen: Pen
    ) -> None:
        """Draw horizontal or vertical lines. The coordinates broadcast, as in NumPy."""
        self.marks.append(LineMark(_points(x0, y0, x1, y1).reshape(-1, 2, 2), pen, crisp=True))

    def rectangles(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, pen: Pen
    ) -> None:
        """Draw rectangles between opposite corners. The coordinates broadcast."""
        corners = _points(x0, y0, x1, y1)[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
        self.marks.append(LineMark(corners, pen, closed=True, crisp=True))

    def markers(self, x: ArrayLike, y: ArrayLike, marker: str, size: float, pen: Pen) -> None:
        """Mark points, except those with a NaN."""
        points = _points(x, y)
        self.marks.append(PointMark(points[~np.isnan(points).any(axis=1)], pen, marker, size))

    def outcomes(self, x: ArrayLike, y: ArrayLike, kinds: ArrayLike, size: float) -> None:
        """Mark each point as "found", "missed", "false" or "below" the threshold."""
        points, names = _points(x, y), np.atleast_1d(kinds)
        for kind, marker in style.MARKERS.items():
            if (chosen := names == kind).any():
                pen = Pen("none" if kind == "below" else "white", style.COLOURS[kind])
                self.marks.append(PointMark(points[chosen], pen, marker, size))


def round_ticks(low: float, high: float, most: int, *, whole: bool = False) -> dict[float, str]:
    """Choose round values in a range, at most `most` steps apart, each with its text."""
    locator = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10], integer=whole)
    slack = (high - low) * 1e-9
    inside = (v for v in locator.tick_values(low, high) if low - slack <= v <= high + slack)
    return {
        v: f"{0 if math.isclose(v, 0, abs_tol=slack) else v:g}".replace("-", "−") for v in inside
    }


def _scale(values: ArrayLike, source: tuple[float, float], target: tuple[float, float]) -> Any:
    shares = (np.asarray(values, dtype=float) - source[0]) / (source[1] - source[0])
    return target[0] + np.minimum(np.maximum(shares, 0), 1) * (target[1] - target[0])


def _points(*coordinates: ArrayLike) -> Floats:
    """Broadcast coordinates to the columns of a matrix."""
    points = np.empty((np.broadcast(*coordinates).size, len(coordinates)))
    for column, values in zip(points.T, coordinates, strict=True):
        column[:] = values
    return points
