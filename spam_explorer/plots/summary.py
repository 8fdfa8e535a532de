"""The stage summary: each tuple's largest magnitude, and the gap in which the threshold belongs."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer.arrays import Term
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import THRESHOLD, Chart, Pen
from spam_explorer.plots.stage_view import StageView, epsilon
from spam_explorer.printing import counted

_TALL = 300  # pixels
_NAMES = {1: "variables", 2: "pairs", 3: "triples"}


def layers(view: StageView, step: int, *, truth: bool = True) -> list[Layer]:
    """Draw the peaks on a scale of whole powers of ten. The picture is the same at every step."""
    # The scale follows the estimates, so that it holds still while the threshold is dragged.
    smallest = max(min(filter(None, view.peaks.values()), default=view.top), view.top / 3000)
    least = max(min(view.stage.threshold / 1.5, smallest, view.top / 100), view.top * 1e-7)
    powers = math.floor(math.log10(least)), math.ceil(math.log10(1.3 * view.top))
    return [layer(_frame, view.stage.order, len(view.peaks), *powers), layer(_peaks, view, truth)]


def alt(view: StageView, step: int) -> str:
    """Describe the picture."""
    return f"Stage summary: {counted(len(view.stage.terms), 'tuple')} above the threshold"


def pick(view: StageView, step: int, x: float, y: float) -> int:
    """Return the step at which the tuple under the pointer peaks."""
    for term in _ranked_at(view, x):
        steps, values = view.stage.estimates.of(term)
        if len(steps):
            return int(steps[np.argmax(np.abs(values))])
    return step


def tip(view: StageView, step: int, x: float, y: float) -> str:
    """Name the tuple under the pointer."""
    return "".join(f"{view.label(t)} peaks at {view.peaks[t]:.3g}" for t in _ranked_at(view, x))


def _ranked_at(view: StageView, x: float) -> list[Term]:
    return list(view.peaks)[max(round(x) - 1, 0) : max(round(x), 0)]


def _frame(order: int, count: int, lowest: int, highest: int, chart: Chart) -> None:
    """Set up axes whose y is the logarithm of a magnitude."""
    across = 0.3, max(count, 10) + 0.7
    chart.frame(
        "Stage summary",
        margins=(76 if chart.height >= _TALL else 56, 30, 12, 30),
        x=across,
        y=(lowest, highest),
    )
    chart.x_axis(f"The top {_NAMES.get(order, 'tuples')}, largest first", {})
    powers = range(highest, lowest - 1, -math.ceil((highest - lowest) / 5))
    chart.y_axis(
        "Largest estimate" * (chart.height >= _TALL),
        {power: f"{10.0**power:g}" for power in powers},
    )


def _peaks(view: StageView, truth: bool, chart: Chart) -> None:
    def height(sizes: ArrayLike) -> Any:
        return chart.y(np.log10(np.maximum(sizes, 10.0 ** chart.y_range[0])))

    peaks, threshold = np.array(list(view.peaks.values())), view.stage.threshold
    false = np.array([term not in view.result.model.terms for term in view.peaks], dtype=bool)
    true, spurious = peaks[~false].tolist(), float(peaks[false].max(initial=0))
    if not truth:  # a lesson asks about the true terms and the gap before it shows them
        note = ""
    elif true and min(true) > spurious:
        band = Pen(fill=style.FOUND, opacity=0.12)
        chart.rectangles(chart.left, height(spurious), chart.right, height(min(true)), band)
        note = f"gap {spurious:.2g} to {min(true):.2g}"
        if chart.height >= _TALL:
            _name_bands(chart, float(height(min(true))), float(height(spurious)))
    else:
        note = "no gap" if true else "no true term"
    chart.text(chart.right, chart.top - 12, note, align="right")
    line = height(threshold)
    chart.segments(chart.left, line, chart.right, line, THRESHOLD)
    name = f"threshold {epsilon(view.stage.order)}"
    if threshold > spurious:  # the name goes to the side on which no points are near the line
        chart.text(chart.right, line - 10, name, align="right")
    else:
        chart.text(chart.left + 10, line - 10, name)
    above = peaks > threshold
    kinds = np.where(false, np.where(above, "false", "below"), np.where(above, "found", "missed"))
    shown = np.flatnonzero(false | truth)
    chart.outcomes(chart.x(shown + 1), height(peaks[shown]), kinds[shown], 10.5)


def _name_bands(chart: Chart, upper: float, lower: float) -> None:
    """Say what a threshold does above the gap, in it and below it."""
    bands = {
        "too high: true terms are missed": (chart.top, upper),
        "the gap: just right": (upper, lower),
        "too low: false terms": (lower, chart.bottom),
    }
    for place, (text, (top, bottom)) in enumerate(bands.items()):
        if bottom - top > 30:
            chart.text(chart.left + 10, top + 22 if place else top + 8, text, colour=style.MUTED)
