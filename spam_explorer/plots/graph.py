"""The interaction graph: a ring for a single, a line for a pair, a patch for a larger set."""

import textwrap
from collections.abc import Callable, Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from spam_explorer.arrays import Floats, Term
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.plots import style
from spam_explorer.plots.graph_layout import GraphLayout, lay_out

# Lengths are in ems of the labels, so that the whole picture scales with its text.
_LETTER, _LINE, _PADDING, _HALO = 0.62, 1.2, 0.3, 0.4
_SHARE_ROOM = (0.8, 0.1)  # between two nodes, for the share on their line
_MAX_TEXT = style.TEXT_SIZE + 1.5
_LEGEND_POINTS = 20
_LINE_LETTERS = 14


def plot_graph(
    terms: Iterable[Term],
    *,
    name: Callable[[int], str] = "x{}".format,
    outcomes: Mapping[Term, str] | None = None,
    shares: Mapping[Term, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw which variables act together.

    Parameters
    ----------
    terms : iterable of tuples
    name : callable
        Gives the label of a variable.
    outcomes : mapping, optional
        "found", "missed" or "false" by term. These terms are drawn too, and get a legend.
    shares : mapping, optional
        The share of the variance of each term, which is written on it and sets its thickness.
    ax : Axes, optional
        The picture is fitted to the size that it has now. Its title is kept.

    Examples
    --------
    >>> [label.get_text() for label in plot_graph({(0,), (2, 5)}).texts]
    ['x0', 'x2', 'x5']
    """
    ax = style.prepare(None) if ax is None else ax
    ax.set_axis_off()
    outcomes = outcomes or {}
    drawn = in_order({*terms, *outcomes})
    if not drawn:
        return style.explain_empty(ax, "No terms")
    labels = {variable: _wrap(name(variable)) for variable in variables_of(drawn)}
    for (variable,), share in ((t, own) for t, own in (shares or {}).items() if len(t) == 1):
        labels[variable] += f"\n{_percent(share)}"
    reach = {variable: _half_size(label) for variable, label in labels.items()}
    widest = np.max(list(reach.values()), axis=0) + (_SHARE_ROOM if shares else 0)
    layout, em = _fit(ax, drawn, widest, bool(outcomes))
    for term in reversed(drawn):
        _draw_term(
            ax, term, outcomes.get(term), shares[term] if shares else None, layout, reach, em
        )
    for variable, label in labels.items():
        place = layout.places[variable]
        outline = _outline(place[None], reach[variable][None], 0)
        ax.add_patch(Polygon(outline, fc="white", ec=style.MUTED, lw=em / 14, zorder=3))
        text = ax.text(place[0], place[1], label, ha="center", va="center", parse_math=False)
        text.set(size=em, color=style.INK, zorder=4, in_layout=False)
    if outcomes:
        _legend(ax, set(outcomes.values()))
    return ax


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}"


def _wrap(name: str) -> str:
    return "\n".join(textwrap.wrap(name, _LINE_LETTERS, max_lines=2, placeholder="…"))


def _half_size(label: str) -> Floats:
    lines = label.split("\n")
    height = len(lines) * _LINE / 2 + _PADDING
    return np.array(
        [max(max(map(len, lines)) * _LETTER / 2 + _PADDING * len(lines), height), height]
    )


def _fit(ax: Axes, terms: list[Term], reach: Floats, legend: bool) -> tuple[GraphLayout, float]:
    """Lay the graph out to fill the axes, and return it with the size of an em in points."""
    room = style.size_in_points(ax)
    footer = np.array([0, min(_LEGEND_POINTS * legend, room[1] / 2)])
    free = room - footer
    layout = lay_out(terms, 2 * reach + 2.4, reach + _HALO + 0.45, free[0] / free[1])
    scale = float(np.min(free / layout.size))
    em = min(scale, _MAX_TEXT)
    # Room to spare goes between the nodes, once the text has reached its full size.
    spread = min(scale / em, 1.5)
    places = {node: place * spread for node, place in layout.places.items()}
    low = layout.size * spread / 2 - (free / 2 + footer) / em
    ax.set(xlim=(low[0], low[0] + room[0] / em), ylim=(low[1], low[1] + room[1] / em))
    ax.set_aspect("equal", adjustable="box")
    return GraphLayout(places, layout.size * spread), em


def _draw_term(
    ax: Axes,
    term: Term,
    outcome: str | None,
    share: float | None,
    layout: GraphLayout,
    reach: dict[int, Floats],
    em: float,
) -> None:
    colour = style.COLOURS[outcome] if outcome else style.CURRENT
    dashes = (0, (2.5, 1.5)) if outcome == "missed" else "-"
    members = np.array([layout.places[variable] for variable in term])
    hub = layout.places.get(term, members.mean(axis=0))
    # The root keeps a share of 1% visible beside one of 50%.
    weight = 1 if share is None else 0.1 + 3 * share**0.5
    if len(term) == 2:
        ax.plot(*members.T, color=colour, ls=dashes, lw=weight * em / 4, zorder=2)
    else:
        outline = _outline(members, np.array([reach[variable] for variable in term]), _HALO)
        fill = to_rgba(colour, 0.35 if len(term) == 1 else 0.14)
        ax.add_patch(Polygon(outline, fc=fill, ec=colour, ls=dashes, lw=weight * em / 9, zorder=1))
    if len(term) == 1:
        hub = hub + reach[term[0]] + 0.05
    elif len(term) > 2:
        # Lines to the centre mark the members, as a patch may also cover other variables.
        spokes = np.array([end for member in members for end in (hub, member)])
        ax.plot(*spokes.T, color=colour, lw=em / 10, zorder=2)
    if share is not None and len(term) > 1:
        backing = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none"}
        text = ax.text(hub[0], hub[1], _percent(share), ha="center", va="center", bbox=backing)
        text.set(size=0.85 * em, color=colour, weight="bold", zorder=5, in_layout=False)
    elif outcome or len(term) > 2:
        marker = style.MARKERS[outcome or "found"]
        ax.plot(*hub, marker, color=colour, mec="white", mew=em / 14, ms=em * 0.9, zorder=5)


def _outline(centres: Floats, half_sizes: Floats, gap: float) -> Floats:
    """Trace the convex hull, widened by `gap`, of pill shapes around the centres."""
    radii = np.tile(half_sizes[:, 1], 2) + gap
    straight = (half_sizes[:, :1] - half_sizes[:, 1:]) * (1, 0)
    discs = np.vstack([centres - straight, centres + straight])
    angles = np.radians(np.arange(0.5, 360, 3))
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    outermost = np.argmax(directions @ discs.T + radii, axis=1)
    return np.asarray(discs[outermost] + radii[outermost, None] * directions)


def _legend(ax: Axes, outcomes: set[str]) -> None:
    handles = [
        Line2D([], [], color=colour, marker=style.MARKERS[outcome], ls="", label=outcome)
        for outcome, colour in style.COLOURS.items()
        if outcome in outcomes
    ]
    ax.legend(
        handles=handles, loc="lower center", ncols=3, borderaxespad=0, borderpad=0, **style.LEGEND
    ).set_in_layout(False)
