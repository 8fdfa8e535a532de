"""Pictures of components: a curve for one variable, a heat map for two, slices for more."""

import math
import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from spam_explorer.arrays import Floats, Term
from spam_explorer.models.domain import Domain
from spam_explorer.models.shapes import Component, shape_caption
from spam_explorer.models.spam import SPAM
from spam_explorer.plots import style
from spam_explorer.surrogate.result import Surrogate

Function = Callable[[Floats], Floats]
"""Maps points (q, order), in the box's own units, to the values of a component."""

_SLICES = np.array([1, 3, 5, 7]) / 8
"""Where a third variable is held, as fractions of its range. At the centre there is only 0."""
_CURVE_POINTS, _PIXELS = 401, 56
_WIDE_POINTS, _TITLE_LETTERS = 400, 48
_COLOUR_MAP = "PuOr_r"  # diverging, and safe for the colour-blind
_TICK_SIZE = style.TEXT_SIZE - 1.5
_GAP, _LETTER, _LINE, _BAR = 10, 6, 14, 8  # in points
_MAX_SHOWN = 24
_TITLE, _CELL_WIDTH, _CELL_HEIGHT, _SIDE = 30, 160, 160, 112  # pixels


def plot_component(
    surrogate: Surrogate, term: Term, *, true: Function | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a fitted component, with the `true` one beside it if that is given.

    Examples
    --------
    >>> import spam_explorer as se
    >>> model = se.SPAM(3, [se.Component((0, 2), "oscillating")])
    >>> ax = plot_component(se.fit(model, model.terms, rng=0), (0, 2), true=model.components[0])
    >>> ax.get_title("left")
    'Component on x0, x2'
    """
    functions: dict[str, Function] = {"fitted": partial(surrogate.component, term)}
    if true is not None:
        functions["true"] = true
    # A component that is 0 up to round-off should look flat, not be magnified.
    return _plot(functions, term, surrogate.domain, 1e-3 * math.sqrt(surrogate.variance), ax)


def plot_thumbnail(component: Component, *, ax: Axes | None = None) -> Axes:
    """Draw a component of a synthetic model without any text, to be shown at about 60 pixels.

    A term of three or more variables shows the slice in which it is largest.
    """
    ax = style.prepare(None) if ax is None else ax
    bounds = np.tile([-1.0, 1.0], (component.order, 1))
    if component.order == 1:
        x = np.linspace(-1, 1, _CURVE_POINTS)
        ax.axhline(0, color=style.FAINT, lw=0.8)
        ax.plot(x, component(x[:, None]), color=style.CURRENT, lw=1.8)
        ax.set(xlim=(-1, 1), ylim=(-1.15 * component.D, 1.15 * component.D))
    else:
        image = _image(component, bounds, _peak(component, bounds)[2:])
        heat_map(ax, image, np.abs(image).max() or 1, (-1, -1, 2, 2))
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color=style.FAINT)
    return ax


def _plot(
    functions: Mapping[str, Function], term: Term, domain: Domain, least: float, ax: Axes | None
) -> Axes:
    """Draw the functions on one scale, which reaches at least `least`."""
    names = [style.cut(domain.name(j)) for j in term]
    bounds = domain.bounds[list(term)]
    if len(term) == 1:
        ax = style.prepare(ax, _title(names, []), names[0], "Added to f")
        return _curves(ax, functions, bounds[0], least)
    peak = _peak([*functions.values()][-1], bounds)
    ax = style.prepare(ax, _title(names, peak[3:].tolist()))
    wide = style.size_in_points(ax)[0] >= _WIDE_POINTS
    rows: dict[str, dict[str, Floats]]
    if len(term) == 2:
        rows = {"": {kind: _image(f, bounds, np.empty(0)) for kind, f in functions.items()}}
        if len(functions) == 2 and wide:
            rows[""]["fitted − true"] = rows[""]["fitted"] - rows[""]["true"]
    else:
        places = _along(bounds[2], _SLICES)
        if not wide:
            at_peak = np.isclose(places, peak[2], rtol=0, atol=(places[1] - places[0]) / 2)
            places = places[at_peak | at_peak[::-1]]
        equals = " = " if len(names[2]) < 8 else "\n= "
        held = {names[2] + equals + number(x): np.append(x, peak[3:]) for x in places}
        rows = {
            kind: {heading: _image(f, bounds, rest) for heading, rest in held.items()}
            for kind, f in functions.items()
        }
    limit = max(np.abs(image).max() for row in rows.values() for image in row.values())
    heat_map_table(ax, rows, bounds, names, max(limit, least) or 1)
    return ax


def _title(names: list[str], held: list[float]) -> str:
    """Name the component, and where the variables after the third are held."""
    places = [f"{name} = {number(x)}" for name, x in zip(names[3:], held, strict=True)]
    title = f"Component on {', '.join(names[:3] + places)}"
    return textwrap.fill(title, _TITLE_LETTERS, max_lines=2, placeholder=" …")


def _curves(ax: Axes, functions: Mapping[str, Function], bounds: Floats, least: float) -> Axes:
    x = _along(bounds, np.linspace(0, 1, _CURVE_POINTS))
    ax.axhline(0, color=style.FAINT, lw=0.8)
    for kind, function in reversed([*functions.items()]):
        behind = kind == "true" and len(functions) == 2
        colour, width, alpha = (style.MUTED, 6, 0.35) if behind else (style.CURRENT, 2, 1)
        ax.plot(x, function(x[:, None]), color=colour, lw=width, alpha=alpha, label=kind)
    if least and np.abs(ax.get_ylim()).max() < least:
        ax.set_ylim(-least, least)
    ax.set_xlim(bounds[0], bounds[1])
    ax.locator_params(nbins=5)
    if len(functions) == 2:
        ax.legend(**style.LEGEND)
    return ax


def _along(span: Floats, fractions: Floats) -> Floats:
    return np.asarray(span[0] + fractions * (span[1] - span[0]))


def _image(function: Function, bounds: Floats, rest: Floats) -> Floats:
    """Tabulate over the first two variables, with the others held at `rest`."""
    centres = (np.arange(_PIXELS) + 0.5) / _PIXELS
    x, y = np.meshgrid(_along(bounds[0], centres), _along(bounds[1], centres))
    points = np.column_stack([x.ravel(), y.ravel(), np.tile(rest, (x.size, 1))])
    return function(points).reshape(x.shape)


def _peak(function: Function, bounds: Floats) -> Floats:
    """Find a point at which a component is large, among the places of the slices."""
    diagonal = np.tile(_SLICES[::-1, None], len(bounds))
    others = np.random.default_rng(0).choice(_SLICES, (500, len(bounds)))
    points = _along(bounds.T, np.vstack([diagonal, others]))
    return np.asarray(points[np.argmax(np.abs(function(points)))])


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
    size = style.TEXT_SIZE * min(1, (side + _GAP) / (_LETTER * style.zoom() * letters))
    label = ax.text(x, y, text, size=size, color=style.INK, ha="center", **options)
    label.set(parse_math=False, rotation_mode="anchor")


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
        _labelled_thumbnail(model, part, ax, style.SMALL_SIZE)


def plot_thumbnails(model: SPAM, ax: Axes) -> Axes:
    """Draw what `plot_gallery` does, within axes of any size."""
    parts = model.components[:_MAX_SHOWN]
    title = "Components" if parts == model.components else f"The first {_MAX_SHOWN} components"
    style.prepare(ax, title).set_axis_off()
    if not parts:
        return style.explain_empty(ax, "No terms")
    width, height = style.size_in_points(ax)

    def side(columns: int) -> float:
        return float(min(width / columns, height / math.ceil(len(parts) / columns) / 1.15))

    columns = max(range(1, len(parts) + 1), key=side)
    cell = side(columns) / width, 1.15 * side(columns) / height
    for place, part in enumerate(parts):
        row, column = divmod(place, columns)
        left, bottom = (column + 0.5) / columns - 0.36 * cell[0], 1 - (row + 0.64) * cell[1]
        inset = ax.inset_axes((left, bottom, 0.72 * cell[0], 0.72 / 1.15 * cell[1]))
        _labelled_thumbnail(model, part, inset, min(style.SMALL_SIZE, side(columns) / 9.5))
    return ax


def _labelled_thumbnail(model: SPAM, part: Component, ax: Axes, size: float) -> None:
    shape = style.cut(shape_caption(part))
    size *= min(1, 17 / max(len(shape), 1))  # a long formula must not reach its neighbours
    name = f"{model.domain.label(part.variables)}\n{part.amplitude:g} × {shape}"
    plot_thumbnail(part, ax=ax).set_xlabel(style.plain(name), size=size, color=style.INK)


def _columns(width: float) -> int:
    return max(round(width) // _CELL_WIDTH, 1)
