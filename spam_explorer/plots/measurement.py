"""The measurements of one step against their fit, and the residual against nu."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spam_explorer.plots import style
from spam_explorer.plots.style import Options
from spam_explorer.recovery.trace import Stage

_MEASURED: Options = {"ls": "", "marker": "o", "ms": 4, "c": style.INK}
_FITTED: Options = {"ls": "", "marker": "_", "ms": 9, "mew": 2, "c": style.SERIES[1]}
_ABOVE: Options = {
    "loc": "lower right",
    "bbox_to_anchor": (1.02, 0.98),
    "ncols": 2,
    "columnspacing": 0.8,
}


def plot_fit(stage: Stage, ax: Axes | None = None) -> Axes:
    """Draw the frame for y and its fit, on one scale for the whole stage."""
    ax = style.prepare(ax, "y and its fit", "Sign vector", "Signed sum")
    top = 1.1 * max(stage.measurements.max(initial=0), -stage.measurements.min(initial=0)) or 1.0
    top = max(top, stage.round_off)
    ax.set(xlim=(0, stage.plan.n + 1), ylim=(-top, top))
    ax.locator_params(nbins=5)
    ax.locator_params(axis="x", integer=True)
    ax.axhline(0, color=style.FAINT, lw=1)
    handles = [Line2D([], [], **_MEASURED), Line2D([], [], **_FITTED)]
    ax.legend(handles, ["measured", "fit Bz"], **_ABOVE, **style.LEGEND)
    return ax


def mark_fit(stage: Stage, step: int, vector: int, ax: Axes) -> None:
    """Add the n measurements of a step, their fit, and a line at the chosen one."""
    numbers = np.arange(1, stage.plan.n + 1)
    ax.axvline(vector + 1, color=style.CURRENT, lw=3, alpha=0.5, zorder=1)
    ax.plot(numbers, stage.fit(step), **_FITTED)
    ax.plot(numbers, stage.measurements[step], **_MEASURED)


def plot_residual(stage: Stage, ax: Axes | None = None) -> Axes:
    """Draw the frame for the residual, with the solver's allowance nu."""
    plan = stage.plan
    norm = "Sum of |y − Bz|" if plan.norm == 1 else "Length of y − Bz"
    ax = style.prepare(ax, "Residual against ν", "Sign vectors counted", norm)
    ax.set(xlim=(0, plan.n), ylim=(0, 1.5 * plan.nu or 1.0))
    ax.locator_params(nbins=5)
    ax.locator_params(axis="x", integer=True)
    ax.axhline(plan.nu, color=style.INK, ls="--", lw=1.3)
    return ax


def mark_residual(stage: Stage, step: int, ax: Axes) -> None:
    """Add the residual as it grows with each measurement. The solver spends all of nu if it can."""
    plan = stage.plan
    misfit = np.abs(stage.measurements[step] - stage.fit(step))
    grown = np.cumsum(np.append(0, misfit) ** plan.norm) ** (1 / plan.norm)
    ax.plot(grown, color=style.CURRENT, lw=2.5)
    verdict = "over" if stage.status[step] else "within"
    total = grown[-1] if grown[-1] > stage.round_off else 0
    text = f"residual {total:.3g}, {verdict} ν = {plan.nu:.3g} of {plan.program}"
    ax.text(0.02, 0.97, text, transform=ax.transAxes, va="top", size=style.TEXT_SIZE, c=style.INK)
