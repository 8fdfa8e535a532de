"""Pictures of components: a curve for one variable, a heat map for two, slices for more."""

import math
import textwrap
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from spam_explorer.arrays import Floats, Term
from spam_explorer.models.domain import Domain
from spam_explorer.models.shapes import Component
from spam_explorer.plots import style
from spam_explorer.plots.heat_maps import heat_map, heat_map_table, number
from spam_explorer.surrogate.result import Surrogate

Function = Callable[[Floats], Floats]
"""Maps points (q, order), in the box's own units, to the values of a component."""

_SLICES = np.array([1, 3, 5, 7]) / 8
"""Where a third variable is held, as fractions of its range. At the centre there is only 0."""
_CURVE_POINTS, _PIXELS = 401, 56
_WIDE_POINTS, _TITLE_LETTERS = 400, 48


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
    names = [name if len(name) <= 24 else f"{name[:23]}…" for name in map(domain.name, term)]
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
