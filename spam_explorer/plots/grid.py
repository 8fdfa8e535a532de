"""The grid points of one hash function: a map of cells, or curves at order 1."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle
from matplotlib.transforms import offset_copy

from spam_explorer.arrays import Ints
from spam_explorer.plots import style
from spam_explorer.plots.stage_view import StageView
from spam_explorer.recovery.tables import listed

_SHADES = colormaps["Purples"]
_AHEAD = 0.25  # how strongly the points that are still to come show


def plot_grid(view: StageView, ax: Axes | None = None) -> Axes:
    """Draw what stays the same through a stage."""
    stage = view.stage
    if stage.order == 1:
        return _plot_curves(view, ax)
    across, up = style.CLASSES[stage.order - 1], style.CLASSES[stage.order - 2]
    ax = style.prepare(ax, "Grid points", f"Value of class {across}", f"Value of class {up}")
    ticks = stage.grid[: stage.plan.ticks, -1]
    places = np.unique(np.linspace(0, len(ticks) - 1, 5 if stage.plan.m % 2 == 0 else 3).round())
    labels = [f"{tick:.2g}" for tick in ticks[places.astype(int)]]
    ax.set_xticks(places, labels)
    ax.set_yticks(places, labels)
    ax.set(xlim=(-0.5, len(ticks) - 0.5), ylim=(-0.5, len(ticks) - 0.5))
    shades = ScalarMappable(Normalize(0, view.top), _SHADES)
    bar = ax.figure.colorbar(shades, cax=ax.inset_axes((1.04, 0, 0.04, 1)))
    bar.set_label("Largest magnitude", size=style.TEXT_SIZE, color=style.INK)
    bar.ax.tick_params(labelsize=style.TEXT_SIZE - 1, labelcolor=style.INK)
    bar.ax.locator_params(nbins=4)
    bar.ax.axhline(stage.threshold, color=style.INK, ls="--", lw=1.2)
    return ax


def mark_grid(view: StageView, step: int, ax: Axes) -> None:
    """Add the points of the current hash function and slice. Those still ahead are pale."""
    stage = view.stage
    if stage.order == 1:
        return _mark_curves(view, step, ax)
    steps, side = _slice(view, step), stage.plan.ticks
    colours = _SHADES(stage.largest[steps] / view.top)
    colours[steps > step, :3] = 1 - _AHEAD * (1 - colours[steps > step, :3])
    edges, width = np.arange(side + 1) - 0.5, min(style.size_of(ax)) / side
    ax.pcolormesh(edges, edges, colours, edgecolors="white", lw=min(width / 20, 1.2))
    kinds = _kinds(view, steps)
    for kind in ("below", "found", "false"):
        rows, columns = np.nonzero((kinds == kind) & (steps <= step))
        size = min(width / 3.2, 8) * (0.8 if kind == "below" else 1)
        ax.plot(columns, rows, **style.marker(kind, size))
    row, column = divmod(step % side**2, side)
    corner = column - 0.5, row - 0.5
    ax.add_artist(
        Rectangle(corner, 1, 1, fill=False, ec=style.CURRENT, lw=3, clip_on=False, zorder=5)
    )
    return None


def pick_point(view: StageView, step: int, x: float, y: float) -> int:
    """Return the step of the grid point nearest to a place in the picture."""
    stage = view.stage
    if stage.order == 1:
        return int(np.argmin(np.abs(stage.grid[:, 0] - x)))
    row, column = np.clip(np.round([y, x]).astype(int), 0, stage.plan.ticks - 1)
    return int(_slice(view, step)[row, column])


def describe_point(view: StageView, step: int, x: float, y: float) -> str:
    """Give the coordinates and the largest estimates of the grid point under the pointer."""
    step = pick_point(view, step, x, y)
    place = ", ".join(f"{value:.2f}" for value in view.stage.grid[step % len(view.stage.grid)])
    estimates = sorted(view.stage.at(step).items(), key=lambda item: -abs(item[1]))
    values = listed([f"{view.label(term)} = {value:.3g}" for term, value in estimates], 3)
    return f"At ({place}): {values or 'every estimate is 0'}"


def _slice(view: StageView, step: int) -> Ints:
    """Return the steps that differ from `step` only in the last two coordinates, as a square."""
    side = view.stage.plan.ticks
    return step - step % side**2 + np.arange(side**2).reshape(side, side)


def _kinds(view: StageView, steps: Ints) -> Any:
    stage, estimates = view.stage, view.stage.estimates
    kinds = np.where(stage.largest[steps] > stage.threshold, "found", "below")
    own = estimates.between(int(steps.min()), int(steps.max()))
    false = view.false_tuples[estimates.ids[own]] & (
        np.abs(estimates.values[own]) > stage.threshold
    )
    return np.where(np.isin(steps, estimates.steps[own][false]), "false", kinds)


def _plot_curves(view: StageView, ax: Axes | None) -> Axes:
    stage = view.stage
    ax = style.prepare(
        ax, "Grid points", "Value of the free variables", "Estimates and true curves"
    )
    ax.set(xlim=(-1.08, 1.08), ylim=(-view.top, view.top), xticks=[-1, -0.5, 0, 0.5, 1])
    ax.locator_params(axis="y", nbins=5)
    ax.axhspan(-stage.threshold, stage.threshold, color=style.FAINT, lw=0)
    ax.vlines(stage.grid[:, 0], -view.top, view.top, color=style.FAINT, lw=0.8, zorder=0)
    fine = np.linspace(-1, 1, 201)
    parts = [part for part in view.result.model.components if part.variables in view.named]
    lines = [np.column_stack([fine, part(fine[:, None])]) for part in parts]
    missed = [part.variables in view.result.missed for part in parts]
    colours = [style.MISSED if lost else style.MUTED for lost in missed]
    ax.add_collection(LineCollection(lines, colors=colours, lw=1.2), autolim=False)

    # Labels stand beside the ends of the curves, pushed apart where those are close.
    gap = 2 * view.top * 14 / style.size_of(ax)[1]
    ends = sorted((line[-1, 1], n) for n, line in enumerate(lines))
    heights = np.array([end for end, _ in ends]) - gap * np.arange(len(ends))
    heights = np.minimum(np.maximum.accumulate(heights), view.top - gap * (len(ends) - 0.5))
    beside = offset_copy(ax.get_yaxis_transform(), ax.get_figure(root=True), 2, units="points")
    for place, (_, n) in enumerate(ends):
        name, height = view.label(parts[n].variables), heights[place] + gap * place
        ax.text(
            1, height, name, transform=beside, va="center", size=style.TEXT_SIZE - 1, c=style.INK
        )
    return ax


def _mark_curves(view: StageView, step: int, ax: Axes) -> None:
    stage, estimates = view.stage, view.stage.estimates
    own = estimates.between(0, step)
    x, values = stage.grid[estimates.steps[own], 0], estimates.values[own]
    kinds = np.where(view.false_tuples[estimates.ids[own]], "false", "found")
    kinds = np.where(np.abs(values) > stage.threshold, kinds, "below")
    ax.axvline(stage.grid[step, 0], color=style.CURRENT, lw=3, alpha=0.6, zorder=1)
    for kind in ("below", "false", "found"):
        ax.plot(x[kinds == kind], values[kinds == kind], **style.marker(kind, 7))
