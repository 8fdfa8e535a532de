"""One colour-blind-safe palette (Okabe and Ito), which means the same in every view."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, SubFigure
from matplotlib.transforms import offset_copy

from spam_explorer.arrays import Floats

Options: TypeAlias = dict[str, Any]
"""Keyword arguments for matplotlib."""

FOUND, MISSED, FALSE, CURRENT = "#009E73", "#E69F00", "#CC3311", "#0072B2"
INK, DARK, MUTED, FAINT = "#1F2933", "#52606D", "#6B7480", "#D9DEE4"
SERIES = ("#0072B2", "#CC79A7", "#56B4E9", "#8C6D31", "#332288", "#999933")
"""For whatever is neither found, missed nor false: stages, methods, solvers."""
CYCLE = tuple(SERIES[k] for k in (0, 1, 3, 2, 4, 5))
"""The same, in the order for curves in one picture."""

CLASSES = ("blue", "pink", "yellow", "grey", "sky-blue", "brown")
"""The hash classes are named by their colours."""

COLOURS = {"found": FOUND, "missed": MISSED, "false": FALSE, "below": MUTED}
MARKERS = {"below": ".", "missed": "^", "false": "X", "found": "o"}
TEXT_SIZE, SMALL_SIZE, PIXELS_PER_INCH = 10.5, 9.5, 96
LETTER = 7.4  # the pixels that a letter of small text takes, about
TITLE: Options = {"size": TEXT_SIZE + 1, "weight": "bold", "color": INK}
LEGEND: Options = {"frameon": False, "fontsize": SMALL_SIZE, "handletextpad": 0.4}

_house_style = ContextVar("house_style", default=True)


@contextmanager
def users_style() -> Iterator[None]:
    """Make `prepare` leave the look of axes to Matplotlib's settings."""
    token = _house_style.set(False)
    try:
        yield
    finally:
        _house_style.reset(token)


def prepare(ax: Axes | None, title: str = "", x: str = "", y: str = "") -> Axes:
    """Give axes, or a new figure's, the house style and their labels."""
    if ax is None:
        ax = Figure(figsize=(5.5, 3.6), layout="constrained").add_subplot()
    if not _house_style.get():
        ax.set(title=plain(title), xlabel=plain(x), ylabel=plain(y))
        return ax
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=SMALL_SIZE)
    # Given a y, Matplotlib does not measure every tick to place the title.
    ax.set_title(plain(title), loc="left", y=1, **TITLE)
    ax.set_xlabel(plain(x), size=TEXT_SIZE, color=INK)
    ax.set_ylabel(plain(y), size=TEXT_SIZE, color=INK)
    return ax


def add_grid(axis: Axis) -> None:
    """Draw faint lines at the ticks, unless the user's style decides on that."""
    if _house_style.get():
        axis.grid(color=FAINT, lw=0.6)


def lift_title(ax: Axes, points: float) -> None:
    """Make room between the title and the axes."""
    if _house_style.get():
        ax.set_title(ax.get_title("left"), loc="left", pad=points, **TITLE)
    else:
        ax.set_title(ax.get_title(rcParams["axes.titlelocation"]), pad=points)


def plain(text: str) -> str:
    """Keep a user's text from being read as mathtext."""
    return text.replace("$", r"\$")


def cut(text: str, letters: int = 24) -> str:
    """Shorten a name that would crowd the picture out."""
    return text if len(text) <= letters else f"{text[: letters - 1]}…"


def explain_empty(ax: Axes, reason: str) -> Axes:
    """Say why there is nothing to draw."""
    ax.set_axis_off()
    write(ax, (0.5, 0.5), (0, 0), reason, ha="center", c=MUTED)
    return ax


def framed(
    figure: Figure | SubFigure, left: float, bottom: float, right: float, top: float
) -> Axes:
    """Add axes with fixed margins, in CSS pixels. That is far quicker than a layout engine."""
    if isinstance(figure, Figure):
        figure.set_layout_engine("none")
    width, height = size_of(figure)
    span = max(width - left - right, 20) / width, max(height - bottom - top, 20) / height
    return figure.add_axes((left / width, bottom / height, *span))


def size_of(part: Axes | Figure | SubFigure) -> tuple[float, float]:
    """Return the width and height of axes or a figure in CSS pixels."""
    scale = PIXELS_PER_INCH / part.figure.dpi
    return float(part.bbox.width * scale), float(part.bbox.height * scale)


def size_in_points(ax: Axes) -> Floats:
    """Return the width and height of axes in points."""
    return np.array([length * 72 / PIXELS_PER_INCH for length in size_of(ax)])


def write(
    ax: Axes, place: tuple[float, float], pixels: tuple[float, float], text: str, **options: Any
) -> None:
    """Write small text some pixels away from a place given in shares of the axes."""
    x, y = (length / PIXELS_PER_INCH for length in pixels)
    moved = offset_copy(ax.transAxes, ax.get_figure(root=True), x, y)
    options = {"size": SMALL_SIZE, "c": INK, **options}
    ax.text(*place, text, transform=moved, **options)
