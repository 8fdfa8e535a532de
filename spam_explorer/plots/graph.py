"""The interaction graph: a ring for a single, a line for a pair, a patch for a larger set."""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from spam_explorer.arrays import Floats, Term
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.plots import style

# Lengths are in ems of the labels, so that the whole picture scales with its text.
_LETTER, _LINE, _PADDING, _HALO = 0.62, 1.2, 0.3, 0.4
_SHARE_ROOM = (0.8, 0.1)  # between two nodes, for the share on their line
_MAX_TEXT = style.TEXT_SIZE + 1.5
_LEGEND_POINTS = 20
_LINE_LETTERS = 14
Node = int | Term
"""A variable, or the hub of a term."""

_ITERATIONS = 120
_MAX_ROW = 10


@dataclass(frozen=True)
class GraphLayout:
    """The place of every node, in a rectangle from (0, 0) to `size`."""

    places: dict[Node, Floats]
    size: Floats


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
    for (variable,), share in ((t, size) for t, size in (shares or {}).items() if len(t) == 1):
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
        text.set(size=em / style.zoom(), color=style.INK, zorder=4, in_layout=False)
    if outcomes:
        _legend(ax, set(outcomes.values()))
    return ax


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}"


def _wrap(name: str) -> str:
    name = style.cut(name, 2 * _LINE_LETTERS)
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
    em = min(scale, _MAX_TEXT * style.zoom())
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
        size = 0.85 * em / style.zoom()
        text.set(size=size, color=colour, weight="bold", zorder=5, in_layout=False)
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


def lay_out(terms: Sequence[Term], step: Floats, margin: Floats, aspect: float) -> GraphLayout:
    """Arrange each connected group, and set the groups in rows that suit width / height = `aspect`.

    Neighbours lie about `step` (x, y) apart, and each group keeps `margin` free on all sides.
    """
    shapes = [_shape(tuple(group)) for group in _connected(terms)]
    options = []
    for upright in (False, True):
        groups = []
        for nodes, flat in shapes:
            points = (-flat[:, ::-1] if upright and np.ptp(flat[:, 0]) > 2.5 else flat) * step
            points += margin - points.min(axis=0)
            groups.append(
                GraphLayout(dict(zip(nodes, points, strict=True)), points.max(0) + margin)
            )
        widths = np.array([group.size[0] for group in groups])
        options += [_rows(groups, w) for w in np.geomspace(widths.max(), widths.sum() + 1, 20)]
    return min(options, key=lambda layout: max(layout.size[0] / aspect, layout.size[1]))


@lru_cache(maxsize=256)
def _shape(group: tuple[Term, ...]) -> tuple[list[Node], Floats]:
    """Place the nodes of a connected group, with neighbours about 1 apart."""
    nodes, lengths = _path_lengths(group)
    return nodes, _level(_embed(lengths))


def _connected(terms: Sequence[Term]) -> list[list[Term]]:
    """Split terms into groups that share no variable, the simplest first."""
    variables = variables_of(terms)
    incidence = np.array([np.isin(variables, term) for term in terms])
    count, labels = csgraph.connected_components(incidence @ incidence.T)
    groups = [list(compress(terms, labels == label)) for label in range(count)]
    return sorted(groups, key=lambda group: (max(map(len, group)), len(group), group))


def _path_lengths(terms: Sequence[Term]) -> tuple[list[Node], Floats]:
    """Return the nodes of a group and the distance that each two should keep."""
    nodes: list[Node] = [*variables_of(terms), *(term for term in terms if len(term) > 2)]
    index = {node: row for row, node in enumerate(nodes)}
    lengths = np.full((len(nodes), len(nodes)), np.inf)
    for term in terms:
        radius = 0.5 / np.sin(np.pi / max(len(term), 2))  # of a regular polygon with sides of 1
        for a, b in combinations(term, 2):
            lengths[index[a], index[b]] = min(lengths[index[a], index[b]], max(1, 1.5 * radius))
        if len(term) > 2:
            lengths[[index[a] for a in term], index[term]] = radius
    return nodes, csgraph.shortest_path(lengths, directed=False)


def _embed(lengths: Floats) -> Floats:
    """Find points in the plane at about these distances, by stress majorisation."""
    count = len(lengths)
    line = lengths[np.argmax(lengths[0])]
    if np.allclose(np.abs(line[:, None] - line), lengths):
        return np.column_stack([line, np.zeros(count)])
    centring = np.eye(count) - 1 / count
    spread, axes = np.linalg.eigh(-centring @ lengths**2 @ centring / 2)
    points = axes[:, -2:] * np.sqrt(np.abs(spread[-2:]))
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)  # separates equivalent nodes
    weights = (1 - np.eye(count)) / (lengths + np.eye(count)) ** 2
    solve = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, rtol=1e-10)
    for _ in range(_ITERATIONS):
        gaps = cdist(points, points)
        pull = weights * lengths / np.maximum(gaps, 1e-9)
        points = solve @ (np.diag(pull.sum(axis=1)) - pull) @ points
    return np.asarray(points)


def _level(points: Floats) -> Floats:
    """Turn a group to lie as flat as it can, and bend a long chain into a ring."""
    turned = (points @ [1, 1j]) * np.exp(1j * np.radians(np.arange(0, 180, 0.5)))[:, None]
    flat = turned[np.argmin(np.ptp(turned.imag, axis=1))]
    if flat.real[0] > flat.real.mean():
        flat = -flat.conj()
    if np.median(flat.imag) > (flat.imag.min() + flat.imag.max()) / 2:
        flat = flat.conj()
    width = np.ptp(flat.real)
    if width > max(_MAX_ROW, 4 * np.ptp(flat.imag)):
        radius = (width + 2) / (2 * np.pi)
        flat = (radius + flat.imag - flat.imag.min()) * np.exp(-1j * flat.real / radius) * 1j
    return np.column_stack([flat.real, flat.imag])


def _rows(groups: Sequence[GraphLayout], width: float) -> GraphLayout:
    """Set groups like words in centred lines of at most `width`."""
    rows: list[list[GraphLayout]] = [[]]
    for group in groups:
        if rows[-1] and sum(other.size[0] for other in rows[-1]) + group.size[0] > width:
            rows.append([])
        rows[-1].append(group)
    sizes = np.array([(sum(g.size[0] for g in row), max(g.size[1] for g in row)) for row in rows])
    size = np.array([sizes[:, 0].max(), sizes[:, 1].sum()])
    places: dict[Node, Floats] = {}
    top = size[1]
    for row, (length, height) in zip(rows, sizes, strict=True):
        left = (size[0] - length) / 2
        for group in row:
            corner = np.array([left, top - (height + group.size[1]) / 2])
            places |= {node: corner + place for node, place in group.places.items()}
            left += group.size[0]
        top -= height
    return GraphLayout(places, size)
