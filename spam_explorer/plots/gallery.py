"""A small picture of every component of a synthetic model."""

import math

from matplotlib.figure import Figure

from spam_explorer.models.spam import SPAM
from spam_explorer.plots import style
from spam_explorer.plots.components import plot_thumbnail

_MAX_SHOWN = 24
_TITLE, _CELL_WIDTH, _CELL_HEIGHT, _SIDE = 30, 160, 160, 112  # pixels


def gallery_height(model: SPAM, width: float) -> int:
    """Return the height in pixels that `plot_gallery` needs at a given width."""
    rows = math.ceil(min(len(model.components), _MAX_SHOWN) / _columns(width))
    return _TITLE + rows * _CELL_HEIGHT


def plot_gallery(model: SPAM, figure: Figure) -> None:
    """Fill a figure with the components, in rows."""
    width, height = style.size_of(figure)
    parts = model.components[:_MAX_SHOWN]
    title = "Components" if parts == model.components else f"The first {_MAX_SHOWN} components"
    heading = style.prepare(style.framed(figure, 2, 0, 2, _TITLE - 4), title)
    heading.set_axis_off()
    if any(part.order > 1 for part in parts):
        note = "Maps show two variables" + ", the others at a peak" * (model.order > 2)
        heading.set_title(note, loc="right", size=style.SMALL_SIZE, color=style.MUTED)
    for place, part in enumerate(parts):
        row, column = divmod(place, _columns(width))
        left, top = (column + 0.5) * _CELL_WIDTH - _SIDE / 2, _TITLE + row * _CELL_HEIGHT + 4
        ax = style.framed(figure, left, height - top - _SIDE, width - left - _SIDE, top)
        name = f"{model.domain.label(part.variables)}\n{part.amplitude:g} × {part.shape.name}"
        plot_thumbnail(part, ax=ax)
        ax.set_xlabel(style.plain(name), size=style.SMALL_SIZE, color=style.INK)


def _columns(width: float) -> int:
    return max(round(width) // _CELL_WIDTH, 1)
