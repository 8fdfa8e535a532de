"""A chart drawn by Matplotlib, for files and notebooks."""

from collections.abc import Sequence
from functools import partial

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, draw_all, layer
from spam_explorer.plots.chart import Chart, LineMark, Mark, PointMark, TextMark

_POINTS = 72 / style.PIXELS_PER_INCH  # in a pixel


def draw_chart(layers: Sequence[Layer], figure: Figure | SubFigure) -> None:
    """Fill an empty figure with the layers of a chart."""
    draw_all(figure_layers(layers, *style.size_of(figure)), figure)


def figure_layers(layers: Sequence[Layer], width: float, height: float) -> list[Layer]:
    """Turn the layers of a chart into those of a Matplotlib figure of this size in pixels."""
    chart, converted = Chart(width, height), [layer(_pixel_axes, width, height)]
    for part in layers:
        chart.marks = []
        part.draw(chart)
        converted.append(Layer(partial(draw_marks, chart.marks), part.key))
    return converted


def _pixel_axes(width: float, height: float, figure: Figure) -> None:
    ax = style.framed(figure, 0, 0, 0, 0)
    ax.set(xlim=(0, width), ylim=(height, 0))
    ax.set_axis_off()


def draw_marks(marks: list[Mark], ax: Axes, points: float = _POINTS) -> list[Artist]:
    """Add an artist for each mark. Its sizes count `points` for a pixel."""
    artists: list[Artist] = []
    for mark in marks:
        match mark:
            case TextMark(x, y, text, size, colour, align, bold, upright):
                label = ax.text(x, y, text, size=size * points, c=colour, ha=align, zorder=1)
                label.set(weight="bold" if bold else "normal", parse_math=False)
                label.set(rotation=90 * upright, rotation_mode="anchor")
                artists.append(label)
            case LineMark(places, pen, closed, _):
                lines = PolyCollection(list(places), closed=closed, fc=pen.fill, ec=pen.line)
                lines.set(lw=pen.width * points, ls="--" if pen.dashed else "-", alpha=pen.opacity)
                artists.append(ax.add_collection(lines, autolim=False))
            case PointMark(places, pen, marker, size):
                dots = Line2D(*places.T, ls="", marker=marker, ms=size * points, zorder=1)
                dots.set(mfc=pen.fill, mec=pen.line, mew=pen.width * points, alpha=pen.opacity)
                artists.append(ax.add_artist(dots))
    return artists
