"""The measurements of one step against their fit, and the residual against nu."""

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import NORMAL, THRESHOLD, Chart, Pen, round_ticks
from spam_explorer.recovery.trace import Stage

_MARGINS = 66, 46, 14, 30


def fit_layers(stage: Stage, step: int, vector: int | None) -> list[Layer]:
    """Draw y and its fit, on one scale for the whole stage, and a line at the chosen vector."""
    return [layer(_fit_frame, stage), layer(_fit, stage, step, vector)]


def residual_layers(stage: Stage, step: int) -> list[Layer]:
    """Draw how the residual grows with each measurement. It ends at nu, unless z is 0."""
    plan = stage.plan
    return [layer(_residual_frame, plan.n, plan.nu, plan.norm), layer(_residual, stage, step)]


def _fit_frame(stage: Stage, chart: Chart) -> None:
    top = 1.1 * max(stage.measurements.max(initial=0), -stage.measurements.min(initial=0)) or 1.0
    top = max(top, stage.round_off)
    chart.frame("y and its fit", margins=_MARGINS, x=(0, stage.plan.n + 1), y=(-top, top))
    chart.segments(chart.left, chart.y(0), chart.right, chart.y(0), Pen(style.FAINT))
    chart.x_axis("Sign vector", round_ticks(0, stage.plan.n + 1, 5, whole=True))
    chart.y_axis("Signed sum", round_ticks(-top, top, 5))
    x, y = chart.right - 142, chart.top - 12
    _mark_measured(chart, x, y)
    chart.text(x + 8, y, "measured")
    _mark_fitted(chart, x + 92, y)
    chart.text(x + 104, y, "fit Bz")


def _fit(stage: Stage, step: int, vector: int | None, chart: Chart) -> None:
    x = chart.x(np.arange(1, stage.plan.n + 1))
    if vector is not None:
        chosen = Pen(style.CURRENT, width=4, opacity=0.5)
        chart.segments(x[vector], chart.top, x[vector], chart.bottom, chosen)
    _mark_fitted(chart, x, chart.y(stage.fit(step)))
    _mark_measured(chart, x, chart.y(stage.measurements[step]))


def _mark_measured(chart: Chart, x: ArrayLike, y: ArrayLike) -> None:
    chart.markers(x, y, "o", 6.5, Pen(fill=style.INK))


def _mark_fitted(chart: Chart, x: ArrayLike, y: ArrayLike) -> None:
    chart.markers(x, y, "_", 12, Pen(style.SERIES[1], width=2.7))


def _residual_frame(n: int, nu: float, norm: int, chart: Chart) -> None:
    top = 1.5 * nu or 1.0
    chart.frame("Residual against ν", margins=_MARGINS, x=(0, n), y=(0, top))
    chart.x_axis("Sign vectors counted", round_ticks(0, n, 5, whole=True))
    chart.y_axis("Sum of |y − Bz|" if norm == 1 else "Length of y − Bz", round_ticks(0, top, 5))
    chart.segments(chart.left, chart.y(nu), chart.right, chart.y(nu), THRESHOLD)


def _residual(stage: Stage, step: int, chart: Chart) -> None:
    plan = stage.plan
    misfit = np.abs(stage.measurements[step] - stage.fit(step))
    grown = np.cumsum(np.append(0, misfit) ** plan.norm) ** (1 / plan.norm)
    chart.line(chart.x(np.arange(plan.n + 1)), chart.y(grown), Pen(style.CURRENT, width=3.3))
    verdict = "over" if stage.status[step] else "within"
    total = grown[-1] if grown[-1] > stage.round_off else 0
    text = f"residual {total:.3g}, {verdict} ν = {plan.nu:.3g} of {plan.program}"
    chart.text(chart.left + 9, chart.top + 13, text, size=NORMAL)
