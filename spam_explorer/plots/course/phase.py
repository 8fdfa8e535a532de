"""The course's phase diagram, with the run on the screen as a dot in it."""

import numpy as np

from spam_explorer.lessons.phase import MEASUREMENTS, TERMS, TRIALS, D, exact_shares
from spam_explorer.lessons.scene import Scene
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import THRESHOLD, Chart, Pen
from spam_explorer.recovery.constants import transition

_DEEPEST = 0.55  # the opacity of a cell in which every trial was exact


def layers(scene: Scene, trials: bool = True) -> list[Layer]:
    """Draw the diagram, or without `trials` only its axes, and the run if it has that d."""
    experiment, result = scene.experiment, scene.result
    if experiment.d != D:
        return [layer(_diagram, trials)]
    run = experiment.sizes.get(1, 0), result.plan.stages[1].n, result.exact
    return [layer(_diagram, trials), layer(_run, *run)]


def alt(scene: Scene) -> str:
    """Describe the picture."""
    terms, n = scene.experiment.sizes.get(1, 0), scene.result.plan.stages[1].n
    return f"Exact trials of {TRIALS}, by terms and n. This run has {terms} terms and n = {n}"


def _diagram(trials: bool, chart: Chart) -> None:
    across, up = (
        np.arange(axis.start, axis[-1] + 2 * axis.step, axis.step) - axis.step / 2
        for axis in (TERMS, MEASUREMENTS)
    )
    title, margins = f"Exact runs at d = {D}", (56, 72, 8, 30)
    chart.frame(title, margins=margins, x=(across[0], across[-1]), y=(up[0], up[-1]))
    chart.x_axis("Single terms", {k: str(k) for k in TERMS})
    chart.y_axis("Measurements n", {n: str(n) for n in MEASUREMENTS[1::2]})
    if not trials:
        return
    x, y, shares = chart.x(across), chart.y(up), np.array(exact_shares())
    for share in np.unique(shares[shares > 0]).tolist():
        rows, columns = np.nonzero(shares == share)
        pen = Pen(fill=style.FOUND, opacity=round(_DEEPEST * share, 2))
        chart.rectangles(x[columns] + 1, y[rows] - 1, x[columns + 1], y[rows + 1], pen)
    counts = range(TERMS.start - 1, TERMS[-1] + 2)
    chart.line(chart.x(counts), chart.y([transition(k, D) for k in counts]), THRESHOLD)
    left, level = 12.0, chart.height - 10
    for text, opacity in (("always exact", _DEEPEST), ("never", 0)):
        chart.markers(left, level, "s", 13, Pen(fill=style.FOUND, opacity=opacity))
        chart.markers(left, level, "s", 13, Pen(style.MUTED))
        left = chart.legend_text(left, level, text)
    chart.line([left - 6, left + 18], level, THRESHOLD)
    chart.legend_text(left + 12, level, "theory")


def _run(terms: int, n: int, exact: bool, chart: Chart) -> None:
    x, y = chart.x(terms), chart.y(n)
    pen = Pen("white", style.INK if exact else style.FALSE, width=2)
    chart.markers(x, y, "o" if exact else "X", 19, pen)
    label = min(max(x, chart.left + 34), chart.right - 34)
    chart.text(label, y - 20, "this run", align="center", bold=True)
