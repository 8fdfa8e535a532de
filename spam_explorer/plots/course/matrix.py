"""y = Bz at order 1 as a picture, with the answers of l1 minimisation and of least squares."""

import numpy as np

from spam_explorer.arrays import Floats, Ints
from spam_explorer.lessons.scene import Scene
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import NORMAL, TITLE, Chart, Pen
from spam_explorer.plots.course.variable_columns import note_left_out, shown_variables
from spam_explorer.plots.stage_view import StageView
from spam_explorer.printing import counted

_MAX_COLUMNS, _MIN_ROWS, _MAX_ROWS = 60, 14, 48
_PLUS, _MINUS = style.DARK, style.FAINT
_LEFT, _TOP, _BELOW = 74, 30, 44  # margins in pixels; y stands in the left one
_MIN_SIGNED_CELL = 11  # pixels: the least cell that holds a + or a −
_NAMES = {"l1": "least l1 norm", "least-squares": "least squares"}


def layers(scene: Scene) -> list[Layer]:
    """Draw y and B, and below the columns of B the entries of z."""
    return [layer(_draw, scene)]


def alt(scene: Scene) -> str:
    """Describe the picture."""
    view, step = _place(scene)
    if not view.stage.steps:
        return "No variable is free for a single term"
    answers = (
        f"{_NAMES[name]}: {_score(_outcomes(view, scene.answer(name, step)))}"
        for name in scene.options.answers
    )
    rows, columns = view.stage.signs.shape
    return f"y = Bz, with {rows} rows and {columns:,} columns. z by {'; by '.join(answers)}"


def _place(scene: Scene) -> tuple[StageView, int]:
    stage = scene.result.stages[1]
    is_shown = scene.order == 1 or not stage.steps
    return StageView(scene.result, stage), scene.step if is_shown else int(stage.largest.argmax())


def _outcomes(view: StageView, z: Floats) -> list[str]:
    return [view.outcome((j,), abs(v)) for j, v in zip(view.stage.free.tolist(), z, strict=True)]


def _score(kinds: list[str]) -> str:
    missed = f", {kinds.count('missed')} missed" * ("missed" in kinds)
    return f"{kinds.count('found')} found{missed}, {kinds.count('false'):,} false"


def _draw(scene: Scene, chart: Chart) -> None:
    view, step = _place(scene)
    stage, answers = view.stage, scene.options.answers
    if not stage.steps:
        chart.frame(alt(scene), margins=(8, 0, 0, _TOP))
        return
    free = stage.free.tolist()
    shown = shown_variables(free, (j for (j,) in view.named), _MAX_COLUMNS)
    columns = np.searchsorted(free, shown)
    chart.frame("", margins=(_LEFT, _BELOW, 4, _TOP), x=(-0.5, len(shown) - 0.5))
    true = {shown.index(j): values[step] for (j,), values in view.truth.items() if j in shown}
    edge = chart.top + (chart.bottom - chart.top) * (0.5 if len(answers) == 1 else 0.34)
    across = np.array(list(true), dtype=float)
    band = Pen(fill=style.FOUND, opacity=0.1)
    chart.rectangles(chart.x(across - 0.5), chart.top, chart.x(across + 0.5), chart.bottom, band)
    end = _equations(chart, stage.signs[:, columns], stage.measurements[step], edge, len(free))
    frame = Pen(style.FOUND, width=2.5)
    chart.rectangles(chart.x(across - 0.5), chart.top, chart.x(across + 0.5), end, frame)

    edges = np.linspace(edge, chart.bottom, len(answers) + 1)
    reach = 1.15 * max(map(abs, true.values()), default=0) or view.top
    for name, top, bottom in zip(answers, edges, edges[1:], strict=False):
        z = scene.answer(name, step)
        kinds = _outcomes(view, z)
        title = "z, from the solver" if answers == ("l1",) else f"z by {_NAMES[name]}"
        chart.text(4, top + 17, title, size=TITLE, bold=True)
        colour = style.FALSE if "false" in kinds or "missed" in kinds else style.INK
        chart.text(chart.right, top + 17, _score(kinds), size=NORMAL, colour=colour, align="right")
        zero, scale = (top + 32 + bottom) / 2, (bottom - top - 32) / 2 / reach
        heights = zero - scale * np.clip(z[columns], -reach, reach)
        _bars(chart, zero, heights, np.array(kinds)[columns])
        truth = zero - scale * np.array(list(true.values()))
        chart.markers(chart.x(across), truth, "D", 9, Pen(style.INK, width=1.8))
    taken = 0.0  # how far the names reach; one that would overlap them is left out
    for place in sorted(true):
        name, x = view.label((shown[place],)), chart.x(place)
        if x - (half := style.LETTER * len(name) / 2) >= taken:
            chart.text(x, chart.bottom + 10, name, align="center")
            taken = x + half
    _legend(chart, whole=len(shown) == len(free))
    note_left_out(chart, len(shown), len(free))


def _equations(chart: Chart, signs: Ints, y: Floats, bottom: float, d: int) -> float:
    """Draw a row of B for each measurement, and y as a bar beside it. Return the lower edge."""
    n, signs, y = len(y), signs[:_MAX_ROWS], y[:_MAX_ROWS]
    chart.text(28, chart.top - 15, "y", size=TITLE, bold=True, align="center")
    chart.text(chart.left - 22, chart.top - 15, "=", size=TITLE, bold=True)
    chart.text(chart.left, chart.top - 15, "B times z", size=TITLE, bold=True)
    size = counted(n, "row") if n == len(y) else f"{len(y)} of {n:,} rows"
    if chart.width > 560:
        size = f"B: {size}, one per measurement, and {d:,} columns"
    else:  # there is no room for a legend
        size += ": dark +, light −"
    chart.text(chart.left + 96, chart.top - 15, size, colour=style.MUTED)
    height = (bottom - chart.top) / max(len(y), _MIN_ROWS)
    middles, thickness = chart.top + height * (np.arange(len(y)) + 0.5), max(round(height) - 1, 1)
    chart.segments(chart.left, middles, chart.right, middles, Pen(_MINUS, width=thickness))
    # One line for each run of plus signs keeps the picture small.
    rows, ends = np.nonzero(np.diff(signs > 0, prepend=False, append=False))
    level, x = middles[rows[::2]], chart.x(ends - 0.5)
    chart.segments(x[::2], level, x[1::2], level, Pen(_PLUS, width=thickness))
    between = chart.x(np.arange(signs.shape[1]) + 0.5)
    chart.segments(between, chart.top, between, chart.top + height * len(y), Pen("white"))
    if min(thickness, chart.x(1) - chart.x(0)) >= _MIN_SIGNED_CELL:
        _write_signs(chart, signs, middles)
    lengths = 24 * y / (np.abs(y).max() or 1)
    chart.segments(28, middles, 28 + lengths, middles, Pen(style.CURRENT, width=thickness))
    chart.segments(28, chart.top, 28, chart.top + height * len(y), Pen(style.MUTED))
    if chart.width > 560:
        for x, colour, sign in ((70, _PLUS, "+1"), (20, _MINUS, "−1")):
            chart.markers(chart.right - x - 12, chart.top - 15, "s", 11, Pen(fill=colour))
            chart.legend_text(chart.right - x - 12, chart.top - 15, sign)
    return chart.top + height * len(y)


def _write_signs(chart: Chart, signs: Ints, middles: Floats) -> None:
    """Put a plus or a minus in each cell of B."""
    for sign, colour in ((1, "white"), (-1, style.INK)):
        rows, columns = np.nonzero(signs == sign)
        x, y, pen = chart.x(columns).round(), middles[rows].round(), Pen(colour)
        chart.segments(x - 3, y, x + 4, y, pen)
        if sign > 0:
            chart.segments(x + 0.5, y - 3.5, x + 0.5, y + 3.5, pen)


def _bars(chart: Chart, zero: float, heights: Floats, kinds: np.ndarray) -> None:
    chart.segments(chart.left, zero, chart.right, zero, Pen(style.MUTED))
    chart.text(chart.left - 8, zero, "0", align="right")
    x, width = chart.x(np.arange(len(heights))), round(0.55 * (chart.x(1) - chart.x(0)), 1)
    for kind, colour in style.COLOURS.items():
        bars = kinds == kind
        chart.segments(x[bars], zero, x[bars], heights[bars], Pen(colour, width=min(width, 12)))
    chart.outcomes(x, heights, kinds, 8.5)


def _legend(chart: Chart, whole: bool) -> None:
    x, y = 10.0, chart.height - 9
    chart.markers(x, y, "D", 8, Pen(style.INK, width=1.6))
    x = chart.legend_text(x, y, "true value")
    for kind in ("found", "missed", "false") if whole else ():
        chart.outcomes(x, y, kind, 10)
        x = chart.legend_text(x, y, kind)
