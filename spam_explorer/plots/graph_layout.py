"""Where the interaction graph puts its variables, and the hubs that join sets of three or more."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, compress

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from spam_explorer.arrays import Floats, Term
from spam_explorer.models.terms import variables_of

Node = int | Term
"""A variable, or the hub of a term."""

_ITERATIONS = 120
_MAX_ROW = 10


@dataclass(frozen=True)
class GraphLayout:
    """The place of every node, in a rectangle from (0, 0) to `size`."""

    places: dict[Node, Floats]
    size: Floats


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
