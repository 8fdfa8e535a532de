"""One colour-blind-safe palette (Okabe and Ito), which means the same in every view."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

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
COMPACT_SIZE, MIN_SIZE = 7.9, 5.8  # for crowded pictures in a user's axes
LETTER = 7.4  # the pixels that a letter of small text takes, about
TITLE: Options = {"size": TEXT_SIZE + 1, "weight": "bold", "color": INK}
LEGEND: Options = {"frameon": False, "fontsize": SMALL_SIZE, "handletextpad": 0.4}
_SHARE_PIXELS, _TICK_PIXELS = 56, 40  # for "100.0%" beside a bar, and for "20%" on its axis

_house_style = ContextVar("house_style", default=True)


@contextmanager
def users_style() -> Iterator[None]:
    """Make `prepare` leave the look of axes to Matplotlib's settings."""
    token = _house_style.set(False)
    try:
        yield
    finally:
        _house_style.reset(token)


def is_house_style() -> bool:
    """Say whether a picture has its figure to itself, and is not drawn in a user's axes."""
    return _house_style.get()


def zoom() -> float:
    """Return the size of the user's text over that of the house style, or 1 in the house style."""
    if _house_style.get():
        return 1
    return FontProperties(size="medium").get_size_in_points() / TEXT_SIZE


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


def add_legend(ax: Axes, columns: int, **options: Any) -> None:
    """Put a legend under the figure, or else in a strip that is cleared at the top of the axes."""
    if _house_style.get():
        ax.figure.legend(loc="outside lower center", ncols=columns, **options, **LEGEND)
        return
    look: Options = LEGEND | {"loc": "upper left", "fontsize": COMPACT_SIZE, "borderaxespad": 0.2}
    look |= {"handlelength": 1, "columnspacing": 0.8, "labelspacing": 0.2}
    room = 0.98 if len(ax.figure.axes) == 1 else 0.75  # later panels' labels may shrink this one
    for count in range(len(ax.get_legend_handles_labels()[1]), 0, -1):
        legend = ax.legend(ncols=count, **look)
        legend.set_in_layout(False)
        width, height = np.divide(legend.get_window_extent().size, ax.bbox.size) * zoom()
        if width < room:
            break
    clear_top(ax, height / room + 0.02)


def clear_top(ax: Axes, share: float) -> None:
    """Extend the vertical range, so that a share of the axes' height is empty."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, bottom + (top - bottom) / (1 - min(share, 0.6)))


def name_rows(ax: Axes, places: ArrayLike, names: Sequence[str], letters: int = 24) -> float:
    """Write users' names at the left, once the range is set. Return a font size that fits a row."""
    labels = [cut(name, letters) for name in names]
    ax.set_yticks(places, [plain(label) for label in labels])
    ax.tick_params(axis="y", length=0)
    if _house_style.get():
        return SMALL_SIZE
    ax.yaxis.grid(False)  # it would cross out the numbers
    row = size_in_points(ax)[1] / np.ptp(ax.get_ylim()) / zoom()
    size = float(np.clip(0.95 * row, MIN_SIZE, SMALL_SIZE))
    is_crowded = LETTER * zoom() * max(map(len, labels), default=0) > size_of(ax)[0] / 2
    ax.tick_params(axis="y", labelsize=zoom() * min(size, COMPACT_SIZE if is_crowded else size))
    return size


def set_share_axis(ax: Axes, widest: float) -> None:
    """Give bars an axis in per cent, with room for a number beside the longest."""
    width = size_of(ax)[0] / zoom()
    ax.set_xlim(0, reach := widest / np.clip(1 - _SHARE_PIXELS / width, 0.4, 0.83))
    locator = MaxNLocator(int(np.clip(width / _TICK_PIXELS, 2, 7)), steps=[1, 2, 5, 10])
    ticks = [tick for tick in locator.tick_values(0, reach) if tick <= min(reach, 1)]
    ax.set_xticks(ticks, [f"{100 * tick:.3g}%" for tick in ticks])


def blues() -> str:
    """Name a colour map that starts near the colour of the background."""
    is_dark = not _house_style.get() and np.mean(to_rgb(rcParams["text.color"])) > 0.5
    return "Blues_r" if is_dark else "Blues"


def plain(text: str) -> str:
    """Keep a user's text from being read as mathtext."""
    return text.replace("$", r"\$")


def cut(text: str, letters: int = 24) -> str:
    """Shorten a name that would crowd the picture out. Similar names often differ at the end."""
    end = letters // 4
    return text if len(text) <= letters else f"{text[: letters - end - 1]}…{text[-end:]}"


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
