"""Heat maps of signed values, alone or in a table with one scale."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from spam_explorer.arrays import Floats
from spam_explorer.plots import style

_COLOUR_MAP = "PuOr_r"  # diverging, and safe for the colour-blind
_TICK_SIZE = style.TEXT_SIZE - 1.5
_GAP, _LETTER, _LINE, _BAR = 10, 6, 14, 8  # in points


def heat_map(ax: Axes, image: Floats, limit: float, place: tuple[float, ...]) -> None:
    """Show an image at (x, y, width, height), on a scale from -limit to limit."""
    x, y, width, height = place
    extent = x, x + width, y, y + height
    shown = ax.imshow(image, _COLOUR_MAP, aspect="auto", origin="lower", extent=extent)
    shown.set(clim=(-limit, limit), interpolation="bilinear")


def heat_map_table(
    ax: Axes,
    rows: Mapping[str, Mapping[str, Floats]],
    bounds: Floats,
    names: list[str],
    limit: float,
) -> None:
    """Fill `ax` with square panels and a colour bar. `rows` holds images by row and column name.

    All is drawn in `ax` itself, in points, which is several times quicker than axes per panel.
    """
    room, headings = style.size_in_points(ax), list(next(iter(rows.values())))
    counts = np.array([len(headings), len(rows)])
    ticks = 8 + _LETTER * max(len(number(end)) for end in bounds[1])
    before = np.array([ticks + _LINE * len(rows), 2 * _LINE + 4])
    after = np.array([58, 8 + _LINE * (1 + headings[0].count("\n"))])
    side = max(np.min((room - before - after + _GAP) / counts) - _GAP, 8)
    table = counts * (side + _GAP) - _GAP
    for up, (kind, row) in enumerate(reversed([*rows.items()])):
        y = up * (side + _GAP)
        for across, image in enumerate(row.values()):
            _framed_map(ax, image, limit, (across * (side + _GAP), y, side, side))
        _tick(ax, -3, y, bounds[1, 0], "right", "bottom")
        _tick(ax, -3, y + side, bounds[1, 1], "right", "top")
        label = f"{kind}\n{names[1]}" if len(rows) > 1 else names[1]
        _label(ax, -ticks, y + side / 2, label, side, va="bottom", rotation=90)
    for across, heading in enumerate(headings):
        x = across * (side + _GAP)
        _tick(ax, x, -3, bounds[0, 0], "left", "top")
        _tick(ax, x + side, -3, bounds[0, 1], "right", "top")
        _label(ax, x + side / 2, -_LINE - 2, names[0], side, va="top")
        _label(ax, x + side / 2, table[1] + 4, heading, side, va="bottom")
    _colour_bar(ax, table[0] + _GAP, table[1], limit)
    low = -before - (room - before - after - table) * (0.5, 0.8)
    ax.set(xlim=(low[0], low[0] + room[0]), ylim=(low[1], low[1] + room[1]), aspect="equal")
    ax.set_axis_off()


def number(value: float) -> str:
    """Write a coordinate briefly."""
    text = f"{float(f'{value:.4g}'):g}"  # four digits, and no exponent below a million
    return text.replace("e+0", "e").replace("e-0", "e-").replace("-", "−")


def _framed_map(ax: Axes, image: Floats, limit: float, place: tuple[float, ...]) -> None:
    heat_map(ax, image, limit, place)
    x, y, width, height = place
    ax.add_artist(Rectangle((x, y), width, height, fill=False, ec=style.MUTED, lw=0.8))


def _colour_bar(ax: Axes, x: float, height: float, limit: float) -> None:
    _framed_map(ax, np.linspace(-limit, limit, 128)[:, None], limit, (x, 0, _BAR, height))
    for value in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(-limit, limit):
        if abs(value) <= limit:
            _tick(ax, x + _BAR + 3, height * (1 + value / limit) / 2, value, "left", "center")


def _tick(ax: Axes, x: float, y: float, value: float, ha: str, va: str) -> None:
    ax.text(x, y, number(value), size=_TICK_SIZE, color=style.INK, ha=ha, va=va)


def _label(ax: Axes, x: float, y: float, text: str, side: float, **options: Any) -> None:
    """Centre a user's text along the side of a panel, and shrink it if it is too long."""
    letters = max(1, *map(len, text.split("\n")))
    size = style.TEXT_SIZE * min(1, (side + _GAP) / (_LETTER * letters))
    label = ax.text(x, y, text, size=size, color=style.INK, ha="center", **options)
    label.set(parse_math=False, rotation_mode="anchor")
