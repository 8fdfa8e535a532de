"""The grid points of one hash function: a map of cells, or curves at order 1."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from spam_explorer.arrays import Ints
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import NORMAL, THRESHOLD, Chart, Pen, round_ticks
from spam_explorer.plots.stage_view import StageView, epsilon
from spam_explorer.printing import listed

_SHADES = [to_hex(colour) for colour in colormaps["Purples"](np.linspace(0, 1, 48))]
_FADED = Pen(fill="white", opacity=0.75)  # covers the points that are still to come
_BAR = 11, 22  # the edges of the colour bar, in pixels from the map


def layers(view: StageView, step: int) -> list[Layer]:
    """Draw the points of the current hash function and slice. Those still ahead are pale."""
    stage = view.stage
    if stage.order == 1:
        still = [layer(_curve_frame, view.top), layer(_true_curves, view)]
        return [*still, layer(_estimates, view, step)] if stage.steps else still
    frame = layer(_map_frame, stage.order, stage.grid[: stage.plan.ticks, -1].tolist())
    still = [frame, layer(_scale, view.top, stage.order, stage.threshold)]
    if not stage.steps:
        return still
    first = step - step % stage.plan.ticks**2
    return [*still, layer(_cells, view, first), layer(_visited, view, step)]


def alt(view: StageView, step: int) -> str:
    """Describe the picture."""
    h, point = divmod(step, len(view.stage.grid))
    return f"Grid points of order {view.stage.order}, at hash function {h + 1}, point {point + 1}"


def pick(view: StageView, step: int, x: float, y: float) -> int:
    """Return the step of the grid point nearest to a place in the picture."""
    stage = view.stage
    if stage.order == 1:
        return int(np.argmin(np.abs(stage.grid[:, 0] - x)))
    row, column = np.clip(np.round([y, x]).astype(int), 0, stage.plan.ticks - 1)
    return int(_slice(view, step)[row, column])


def tip(view: StageView, step: int, x: float, y: float) -> str:
    """Give the coordinates and the largest estimates of the grid point under the pointer."""
    step = pick(view, step, x, y)
    place = ", ".join(f"{value:.2f}" for value in view.stage.grid[step % len(view.stage.grid)])
    estimates = sorted(view.stage.at(step).items(), key=lambda item: -abs(item[1]))
    values = listed([f"{view.label(term)} = {value:.3g}" for term, value in estimates], 3)
    return f"At ({place}): {values or 'every estimate is 0'}"


def _map_frame(order: int, ticks: list[float], chart: Chart) -> None:
    last = len(ticks) - 1
    chart.frame("Grid points", margins=(60, 46, 84, 30), x=(-0.5, last + 0.5), y=(-0.5, last + 0.5))
    places = np.linspace(0, last, 3 if len(ticks) // 2 % 2 else 5).round().astype(int)
    labels = {place: f"{ticks[place]:.2g}".replace("-", "−") for place in places.tolist()}
    chart.x_axis(f"Value of the {style.CLASSES[order - 1]} class", labels)
    chart.y_axis(f"Value of the {style.CLASSES[order - 2]} class", labels)
    left, right = (chart.right + edge for edge in _BAR)
    edges = np.linspace(chart.bottom, chart.top, len(_SHADES) + 1)
    for shade, low, high in zip(_SHADES, edges, edges[1:], strict=False):
        chart.rectangles(left, low, right, high, Pen(fill=shade))
    chart.rectangles(left, chart.bottom, right, chart.top, Pen(style.MUTED))
    middle = (chart.top + chart.bottom) / 2
    chart.text(right + 48, middle, "Largest magnitude", size=NORMAL, align="center", upright=True)


def _scale(top: float, order: int, threshold: float, chart: Chart) -> None:
    """Write the numbers on the colour bar, and mark the threshold."""
    left, right = (chart.right + edge for edge in _BAR)
    per_unit = (chart.bottom - chart.top) / top
    for value, text in round_ticks(0, top, 4).items():
        if abs(value - threshold) * per_unit > 14:
            chart.text(right + 4, chart.bottom - value * per_unit, text)
    y = chart.bottom - threshold * per_unit
    chart.text(right + 4, y, epsilon(order))
    chart.segments(left, y, right, y, THRESHOLD)


def _cells(view: StageView, first: int, chart: Chart) -> None:
    side = view.stage.plan.ticks
    shades = np.rint(view.stage.largest[_slice(view, first)] / view.top * (len(_SHADES) - 1))
    x, y = chart.x(np.arange(side + 1) - 0.5), chart.y(np.arange(side + 1) - 0.5)
    gap = 1 if _cell_size(chart, side) >= 8 else 0
    for shade in np.unique(shades).astype(int):
        rows, columns = np.nonzero(shades == shade)
        corners = x[columns] + gap, y[rows] - gap, x[columns + 1], y[rows + 1]
        chart.rectangles(*corners, Pen(fill=_SHADES[shade]))


def _visited(view: StageView, step: int, chart: Chart) -> None:
    steps, side = _slice(view, step), view.stage.plan.ticks
    row, column = divmod(step % side**2, side)
    left, right = chart.x([column - 0.5, column + 0.5])
    low, high = chart.y([row - 0.5, row + 0.5])
    chart.rectangles(
        [right, chart.left + 1], [low - 1, high], chart.right, [high, chart.top], _FADED
    )
    rows, columns = np.nonzero(steps <= step)
    size = round(min(_cell_size(chart, side) / 2.4, 10.5), 1)
    chart.outcomes(chart.x(columns), chart.y(rows), _kinds(view, steps)[rows, columns], size)
    chart.rectangles(left, low, right, high, Pen(style.CURRENT, width=4))


def _cell_size(chart: Chart, side: int) -> float:
    return min(chart.right - chart.left, chart.bottom - chart.top) / side


def _slice(view: StageView, step: int) -> Ints:
    """Return the steps that differ from `step` only in the last two coordinates, as a square."""
    side = view.stage.plan.ticks
    return step - step % side**2 + np.arange(side**2).reshape(side, side)


def _kinds(view: StageView, steps: Ints) -> NDArray[np.str_]:
    stage, estimates = view.stage, view.stage.estimates
    kinds = np.where(stage.largest[steps] > stage.threshold, "found", "below")
    entries = estimates.between(int(steps.min()), int(steps.max()))
    above = np.abs(estimates.values[entries]) > stage.threshold
    false = estimates.steps[entries][view.false_tuples[estimates.ids[entries]] & above]
    return np.where(np.isin(steps, false), "false", kinds)


def _curve_frame(top: float, chart: Chart) -> None:
    chart.frame("Grid points", margins=(60, 46, 48, 30), x=(-1.08, 1.08), y=(-top, top))
    chart.x_axis("Value of the variables that are on", round_ticks(-1, 1, 4))
    chart.y_axis(
        "Estimate" if chart.height < 280 else "Estimates and true curves", round_ticks(-top, top, 5)
    )


def _true_curves(view: StageView, chart: Chart) -> None:
    stage = view.stage
    low, high = chart.y([-stage.threshold, stage.threshold])
    chart.rectangles(chart.left + 1, low, chart.right, high, Pen(fill=style.FAINT))
    key = f"grey band: ±{epsilon(1)} = {stage.threshold:.2g}"
    chart.text(chart.right + 40, chart.top - 12, key, align="right")
    grid = chart.x(stage.grid[:, 0])
    chart.segments(grid, chart.top, grid, chart.bottom - 1, Pen(style.FAINT))
    fine, ends = np.linspace(-1, 1, 201), []
    for part in view.result.model.components:
        if part.variables in view.named:
            colour = style.MISSED if part.variables in view.result.missed else style.MUTED
            curve = chart.y(part(fine[:, None]))
            chart.line(chart.x(fine), curve, Pen(colour, width=1.6))
            ends.append((float(curve[-1]), view.label(part.variables)))

    # Labels stand beside the ends of the curves, pushed apart where those are close.
    ends.sort()
    offsets = 14 * np.arange(len(ends))
    heights = np.maximum.accumulate([end for end, _ in ends] - offsets)
    heights = np.minimum(heights, chart.bottom - 14 * (len(ends) - 0.5)) + offsets
    for (_, name), y in zip(ends, heights, strict=True):
        chart.text(chart.right + 3, y, name)


def _estimates(view: StageView, step: int, chart: Chart) -> None:
    stage, estimates = view.stage, view.stage.estimates
    entries = estimates.between(0, step)
    x, values = stage.grid[estimates.steps[entries], 0], estimates.values[entries]
    kinds = np.where(view.false_tuples[estimates.ids[entries]], "false", "found")
    kinds = np.where(np.abs(values) > stage.threshold, kinds, "below")
    now = chart.x(stage.grid[step, 0])
    chart.segments(now, chart.top, now, chart.bottom, Pen(style.CURRENT, width=4, opacity=0.6))
    chart.outcomes(chart.x(x), chart.y(values), kinds, 9.5)
