"""Costs against d on logarithmic axes: the tuples to try, and the queries of three methods."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer.lessons.scene import Scene
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import NORMAL, TITLE, Chart, Pen
from spam_explorer.theory.growth import MAX_D, break_even, fewest_variables, method_costs

_TUPLES = {"triples": 3, "pairs": 2, "single variables": 1}
_METHODS = ("brute force", "the paper's method", "adaptive search")
_COLOURS = (style.SERIES[3], style.SERIES[0], style.SERIES[1])
_MARKERS = ("s", "o", "^")
_WORDS = {0: "1", 3: "1,000", 6: "million", 9: "billion", 12: "trillion"}
_ALL = (0, 1, 2)
_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")

Curves = tuple[int, ...]
"""The places, in the legend, of the curves to draw. The others have only their mark at d."""


def candidate_layers(scene: Scene, curves: Curves = _ALL) -> list[Layer]:
    """Draw how many triples, pairs and single variables there are, as far as `curves` has them."""
    return [layer(_candidates, curves), layer(_reading, scene.at_d, _tuple_counts(scene.at_d))]


def candidate_alt(scene: Scene) -> str:
    """Describe the picture."""
    counts = ", ".join(f"{count:,} {name}" for name, count in _tuple_counts(scene.at_d).items())
    return f"Possible terms to try at d = {scene.at_d:,}: {counts}"


def growth_layers(scene: Scene, curves: Curves = _ALL) -> list[Layer]:
    """Draw the queries of the methods in `curves` without noise. With all, mark the run."""
    return [
        layer(_growth, scene.experiment.sizes, scene.grids, curves),
        *[layer(_run, scene.experiment.d, scene.result.queries)] * (curves == _ALL),
        layer(_reading, scene.at_d, dict(zip(_METHODS, scene.costs[1:], strict=True))),
    ]


def growth_alt(scene: Scene) -> str:
    """Describe the picture."""
    counts = (f"{name} {count:,}" for name, count in zip(_METHODS, scene.costs[1:], strict=True))
    return f"Queries against d. At d = {scene.at_d:,}: {', '.join(counts)}"


def _tuple_counts(d: int) -> dict[str, int]:
    return {name: math.comb(d, order) for name, order in _TUPLES.items()}


def _candidates(curves: Curves, chart: Chart) -> None:
    sizes = np.geomspace(4, 10_000, 30).round().astype(int).tolist()
    counts = [list(_tuple_counts(d).values()) for d in sizes]
    _curves(chart, "Possible terms to try", sizes, counts, curves)


def _growth(
    terms: Mapping[int, int], grids: Mapping[int, int], curves: Curves, chart: Chart
) -> None:
    least = min(max(fewest_variables(terms), max(grids), 4), MAX_D // 10)
    sizes = np.geomspace(least, MAX_D, 37).round().astype(int).tolist()
    costs = [method_costs(d, terms, grids)[1:] for d in sizes]
    _curves(chart, "Queries to find the terms, no noise", sizes, costs, curves)
    if curves == _ALL and (even := break_even(terms, grids)) > least:
        edge, shade = chart.x(math.log10(even)), Pen(fill=style.MISSED, opacity=0.13)
        chart.rectangles(chart.left + 1, chart.top, edge, chart.bottom, shade)
        lines = [f"d < {even:,}:", "the paper", "loses to", "brute force"]
        if chart.bottom - chart.top < 170:  # more lines would reach the curves
            lines = [f"d < {even:,}: brute force is cheaper"]
        for row, text in enumerate(lines):
            chart.text(chart.left + 6, chart.top + 12 + 16 * row, text)


def _curves(
    chart: Chart, title: str, sizes: list[int], counts: Sequence[Sequence[int]], curves: Curves
) -> None:
    across, powers = _log(sizes), _log(counts)
    highest = 3 * math.ceil(powers.max() / 3)
    chart.frame("", margins=(62, 46, 30, 112), x=(across[0], across[-1]), y=(0, highest))
    chart.text(4, 14, title, size=TITLE, bold=True)
    decades = range(math.ceil(across[0]), math.floor(across[-1]) + 1)
    chart.x_axis("Variables d", {power: f"{10**power:,}" for power in decades})
    levels = range(0, highest + 1, 3)
    lines = chart.y(levels[1:])
    chart.segments(chart.left, lines, chart.right, lines, Pen(style.FAINT))
    chart.y_axis("", {k: _WORDS.get(k, f"10{str(k).translate(_POWERS)}") for k in levels})
    for curve in curves:
        chart.line(chart.x(across), chart.y(powers[:, curve]), Pen(_COLOURS[curve], width=3))


def _run(d: int, queries: int, chart: Chart) -> None:
    x, y = chart.x(math.log10(d)), chart.y(math.log10(queries))
    chart.markers(x, y, "D", 14, Pen(style.INK, width=2))
    label = min(max(x, chart.left + 66), chart.width - 70)
    chart.text(label, y - 24, f"a real run, d = {d:,}", align="center", bold=True)


def _reading(d: int, counts: dict[str, int], chart: Chart) -> None:
    """Mark each curve at d, and list the values above the axes, as their legend."""
    x = chart.x(math.log10(d))
    chart.segments(x, chart.top, x, chart.bottom, Pen(style.INK, dashed=True))
    label = min(max(x, chart.left + 24), chart.width - 48)
    chart.text(label, chart.top - 10, f"d = {d:,}", align="center", bold=True)
    right = min(chart.width - 4, 380)
    for row, (name, count) in enumerate(counts.items()):
        y, pen = 40 + 20 * row, Pen("white", _COLOURS[row])
        chart.markers([x, 12], [chart.y(_log(count)), y], _MARKERS[row], 12, pen)
        chart.legend_text(12, y, name)
        text = f"{count:,}" if count < 10**15 else f"{count:.2g}"
        chart.text(right, y, text, size=NORMAL, align="right", bold=True)


def _log(counts: ArrayLike) -> Any:
    return np.log10(np.maximum(np.array(counts, dtype=float), 1))
