"""The stages of a run, one below the other: the terms that each finds, and what it freezes."""

import numpy as np

from spam_explorer.arrays import Bools, Floats, Term
from spam_explorer.lessons.scene import Scene
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import TITLE, Chart, Pen
from spam_explorer.plots.course.variable_columns import shown_variables
from spam_explorer.printing import counted
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage

_NAMES = {1: "single terms", 2: "pairs", 3: "triples"}
_FREE, _FROZEN = Pen(style.MUTED, "white"), Pen(style.FAINT, style.FAINT)
_MAX_TERMS, _CELL, _TALLEST = 30, 22, 150


def layers(scene: Scene, last: int, frozen: bool = True) -> list[Layer]:
    """Draw a row of variables for each stage. Those below order `last` have only their title.

    Without `frozen`, the picture does not tell which variables are frozen.
    """
    return [layer(_draw, scene.result, last, frozen)]


def alt(scene: Scene, last: int) -> str:
    """Describe the picture."""
    rows = (
        f"order {order} finds {counted(len(stage.terms), 'term')}"
        for order, stage in scene.result.stages.items()
        if order >= last
    )
    return f"The stages: {'; '.join(rows)}"


def _outcomes(result: Result, stage: Stage) -> dict[Term, str]:
    """Return what a stage found, and what it missed. The first also misses any larger term."""
    missed = (t for t in sorted(result.missed) if min(len(t), result.plan.order) == stage.order)
    found = sorted(stage.terms)[:_MAX_TERMS]
    kinds = {term: "false" if term in result.false else "found" for term in found}
    return kinds | dict.fromkeys(missed, "missed")


def _draw(result: Result, last: int, frozen: bool, chart: Chart) -> None:
    d, stages = result.plan.domain.d, result.stages.values()
    needed = {j for stage in stages for term in _outcomes(result, stage) for j in term}
    room = int(chart.width - 8) // _CELL
    shown = shown_variables(range(d), sorted(needed), min(max(len(needed), room), 2 * room))
    chart.frame("", margins=(4, 42, 4, 0), x=(-0.5, len(shown) - 0.5))
    height = min(chart.bottom / len(stages), _TALLEST)
    for row, stage in enumerate(stages):
        top, reached = row * height, stage.order >= last
        title = f"Order {stage.order}: {_NAMES.get(stage.order, 'larger terms')}"
        colour = style.INK if reached else style.MUTED
        chart.text(4, top + 14, title, size=TITLE, bold=True, colour=colour)
        note = f"{stage.queries:,} queries" if reached else "still to come"
        chart.text(chart.right, top + 14, note, colour=style.MUTED, align="right")
        if reached:
            free = np.isin(shown, stage.free) | (not frozen)
            _row(chart, shown, free, _outcomes(result, stage), top + 30, top + height - 42)
    x, y = 12.0, len(stages) * height + 8
    if frozen:
        chart.markers(x, y, "s", 12, _FROZEN)
        x = chart.legend_text(x, y, "frozen at 0")
    for kind in ("found", "missed", "false"):
        chart.outcomes(x, y, kind, 11)
        x = chart.legend_text(x, y, kind)
    count = f"{len(shown)} of the {d:,}" if len(shown) < d else f"the {d}"
    chart.text(4, y + 22, f"A box for each of {count} variables", colour=style.MUTED)


def _row(
    chart: Chart, shown: list[int], free: Bools, terms: dict[Term, str], top: float, base: float
) -> None:
    """Draw the variables as boxes below `base`, and above it join those of each term."""
    x, half = chart.x(np.arange(len(shown))), (chart.right - chart.left) / len(shown) / 2 - 1
    for boxes, pen in ((free, _FREE), (~free, _FROZEN)):
        chart.rectangles(x[boxes] - half, base, x[boxes] + half, base + 26, pen)
    upright = 3 * half / len(str(shown[-1])) < 9  # the numbers would be too small across a box
    for place, j in enumerate(shown):
        size = min(2 * half, 38 / len(str(j))) if upright else 3 * half / len(str(j))
        look: style.Options = {"size": round(min(size, 12.7), 1), "upright": upright}
        colour = style.INK if free[place] else style.MUTED
        chart.text(x[place], base + 13, str(j), colour=colour, align="center", **look)
    for term, kind in terms.items():
        feet = x[[shown.index(j) for j in term if j in shown]]
        foot = base - (22 if kind == "missed" else 8)  # clear of other terms on the same variables
        if len(feet) > 1:
            pen = Pen(style.COLOURS[kind], width=2.2, dashed=kind == "missed")
            _join(chart, feet, foot, foot - top, pen)
        chart.outcomes(feet, foot, [kind] * len(feet), 13)


def _join(chart: Chart, feet: Floats, foot: float, room: float, pen: Pen) -> None:
    """Join a pair by an arc, and a larger term by a bracket with a leg for each variable."""
    left, right = feet[0], feet[-1]
    rise = room * ((right - left) / chart.width) ** 0.3
    if len(feet) == 2:
        turn = np.linspace(0, np.pi, 17)
        across = (left + right - (right - left) * np.cos(turn)) / 2
        chart.line(across, foot - rise * np.sin(turn), pen)
    else:
        chart.segments(feet, foot, feet, foot - rise, pen)
        chart.segments(left, foot - rise, right, foot - rise, pen)
