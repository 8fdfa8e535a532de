"""Heat maps of signed values, alone or in a table with one scale."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from spam_explorer.arrays import Floats
from spam_explorer.plots import style

_COLOUR_MAP = "PuOr_r"  # diverging, and safe for the colour-blind
_TICK_SIZE = style.TEXT_SIZE - 1.5
# Lengths are in points.
_GAP, _LETTER, _LINE = 10, 6, 14


def size_in_points(ax: Axes) -> Floats:
    """Return the width and height that the axes have now."""
    return np.asarray(np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi)


def heat_map(ax: Axes, image: Floats, bounds: Floats, limit: float) -> AxesImage:
    """Show an image over the first two rows of `bounds`, on a scale from -limit to limit."""
    (left, right), (bottom, top) = bounds[:2]
    shown = ax.imshow(image, _COLOUR_MAP, origin="lower", extent=(left, right, bottom, top))
    shown.set(clim=(-limit, limit), interpolation="bilinear")
    ax.set_aspect("auto")
    ax.spines[:].set_color(style.MUTED)
    return shown


def heat_map_table(
    ax: Axes,
    rows: Mapping[str, Mapping[str, Floats]],
    bounds: Floats,
    names: list[str],
    limit: float,
) -> None:
    """Fill `ax` with square panels and a colour bar. `rows` holds images by row and column name."""
    ax.set_axis_off()
    room, headings = size_in_points(ax), list(next(iter(rows.values())))
    counts = np.array([len(headings), len(rows)])
    ticks = _LETTER * max(len(number(end)) for end in bounds[1])
    before = np.array([ticks + 8 + _LINE * len(rows), 2 * _LINE + 4])
    after = np.array([54, 8 + _LINE * (1 + headings[0].count("\n"))])
    side = max(np.min((room - before - after + _GAP) / counts) - _GAP, 8)
    table = counts * (side + _GAP) - _GAP
    corner = before + (room - before - after - table) * (0.5, 0.8)

    def inset(offset: Floats, size: tuple[float, float]) -> Axes:
        (x, y), (width, height) = (corner + offset) / room, size / room
        return ax.inset_axes((x, y, width, height))

    for down, (kind, row) in enumerate(rows.items()):
        up = len(rows) - 1 - down
        for across, (heading, image) in enumerate(row.items()):
            panel = inset(np.array([across, up]) * (side + _GAP), (side, side))
            shown = heat_map(panel, image, bounds, limit)
            _mark_ends(panel, bounds, x=not up, y=not across)
            if not down:
                _fit_text(panel, "title", heading, side + _GAP)
            if not up:
                _fit_text(panel, "xlabel", names[0], side + _GAP)
            if not across:
                _fit_text(panel, "ylabel", f"{kind}\n" * (len(rows) > 1) + names[1], side + _GAP)
    bar = ax.figure.colorbar(shown, cax=inset(np.array([table[0] + _GAP, 0]), (8, table[1])))
    bar.ax.tick_params(labelsize=_TICK_SIZE, color=style.MUTED, labelcolor=style.INK)
    bar.ax.spines[:].set_color(style.MUTED)


def number(value: float) -> str:
    """Write a coordinate briefly."""
    return f"{value:.4g}".replace("e+0", "e").replace("e-0", "e-").replace("-", "−")


def _mark_ends(panel: Axes, bounds: Floats, x: bool, y: bool) -> None:
    """Label the bounds, set inwards so that they keep clear of the next panel."""
    panel.set(xticks=bounds[0] if x else [], yticks=bounds[1] if y else [])
    panel.tick_params(length=0, pad=3, labelsize=_TICK_SIZE, labelcolor=style.INK)
    for axis, sides in (
        (panel.xaxis, [{"ha": "left"}, {"ha": "right"}]),
        (panel.yaxis, [{"va": "bottom"}, {"va": "top"}]),
    ):
        labels = axis.set_ticklabels([number(end) for end in axis.get_ticklocs()])
        for label, side in zip(labels, sides, strict=False):
            label.set(**side)


def _fit_text(panel: Axes, place: str, text: str, length: float) -> None:
    letters = max(map(len, text.split("\n")))
    size = min(style.TEXT_SIZE, style.TEXT_SIZE * length / (_LETTER * max(letters, 1)))
    getattr(panel, f"set_{place}")(style.plain(text), size=size, color=style.INK)
