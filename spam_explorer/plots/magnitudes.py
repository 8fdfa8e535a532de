"""The recovered magnitudes of one step against the threshold."""

import numpy as np

from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import THRESHOLD, Chart, Pen, round_ticks
from spam_explorer.plots.stage_view import StageView, epsilon
from spam_explorer.printing import listed

_MIN_ROWS, _MAX_DOTS = 4, 300
_WIDE = 480  # pixels


def layers(view: StageView, step: int) -> list[Layer]:
    """Draw a row for each named tuple, and one for all the others."""
    rows = [*map(view.label, view.named), f"{view.others:,} others"]
    still = layer(_frame, view.top, rows, view.stage.order, view.stage.threshold)
    if not view.stage.steps:
        return [still]
    return [still, layer(_reasons, _unseen(view, step)), layer(_estimates, view, step)]


def alt(view: StageView, step: int) -> str:
    """Describe the picture."""
    above = sum(abs(value) > view.stage.threshold for value in view.stage.at(step).values())
    return f"Recovered magnitudes: {above} above the threshold {view.stage.threshold:.3g}"


def tip(view: StageView, step: int, x: float, y: float) -> str:
    """Give the estimate and the true value of the row under the pointer."""
    estimates, row = view.stage.at(step), round(y)
    if 0 <= row < len(view.named):
        term = view.named[row]
    elif others := estimates.keys() - set(view.named):
        term = min(others, key=lambda other: abs(abs(estimates[other]) - x))
    else:
        return "Every other estimate is 0"
    truth = np.nan_to_num(view.truth[term][step]) if term in view.truth else 0
    return f"{view.label(term)}: estimate {estimates.get(term, 0):.3g}, true {truth:.3g}"


def _is_wide(chart: Chart) -> bool:
    return chart.right - chart.left >= _WIDE


def _frame(top: float, rows: list[str], order: int, threshold: float, chart: Chart) -> None:
    margins = 17 + style.LETTER * max(map(len, rows)), 46, 16, 30
    lowest = max(len(rows), _MIN_ROWS) - 0.4
    chart.frame("Recovered magnitudes", margins=margins, x=(-top / 100, top), y=(lowest, -0.6))
    wide = _is_wide(chart)
    chart.x_axis("Magnitude |z| at this point" * wide, round_ticks(0, top, 7 if wide else 5))
    chart.row_labels(dict(enumerate(rows)))
    zero, line = chart.x([0, threshold])
    chart.rectangles(zero, chart.top, line, chart.bottom, Pen(fill=style.FAINT, opacity=0.6))
    chart.segments(line, chart.top, line, chart.bottom, THRESHOLD)
    name = f"{'threshold ' * wide}{epsilon(order)}"
    key = f"┆ {name} = {threshold:.2g}\N{EM SPACE}◇ true value"
    if wide:
        chart.text(chart.right, chart.top - 12, key, align="right")
    else:  # there is no room beside the title
        chart.text(chart.right, chart.bottom + 34, f"|z|\N{EM SPACE}{key}", align="right")


def _unseen(view: StageView, step: int) -> dict[int, str]:
    """Say, by row, why a true term cannot show. This changes only with the hash function."""
    return {
        row: "cancels" if term in view.truth else "frozen"
        for row, term in enumerate(view.named)
        if term in view.result.model.terms
        and (term not in view.truth or np.isnan(view.truth[term][step]))
    }


def _reasons(unseen: dict[int, str], chart: Chart) -> None:
    for row, why in unseen.items():
        detail = ": two variables share a class" * (why == "cancels" and _is_wide(chart))
        _remark(chart, row, why + detail)


def _estimates(view: StageView, step: int, chart: Chart) -> None:
    sizes = {term: abs(value) for term, value in view.stage.at(step).items()}
    named = [sizes.pop(term, 0.0) for term in view.named]
    kinds = [view.outcome(term, size) for term, size in zip(view.named, named, strict=True)]
    zero, rows = chart.x(0), chart.y(np.arange(len(named)))
    half = min(0.3 * (chart.y(1) - chart.y(0)), 11)
    for end, y, kind in zip(chart.x(named), rows, kinds, strict=True):
        chart.rectangles(zero, y - half, end, y + half, Pen(fill=style.COLOURS[kind], opacity=0.75))

    rest = sorted(sizes, key=lambda term: -sizes[term])[:_MAX_DOTS]
    kinds += [view.outcome(term, sizes[term]) for term in rest]
    spread = chart.y(len(named) + 0.25 * np.sin(np.arange(len(rest)) * 2.4))
    x = chart.x(named + [sizes[term] for term in rest])
    chart.outcomes(x, np.append(rows, spread), kinds, 9.5)
    if above := [view.label(term) for term in rest if sizes[term] > view.stage.threshold]:
        _remark(chart, len(named), f"above{' the threshold' * _is_wide(chart)}: {listed(above, 1)}")

    truth = [abs(view.truth[t][step]) if t in view.truth else np.nan for t in view.named]
    chart.markers(chart.x(truth), rows, "D", 9.5, Pen(style.INK, width=1.8))


def _remark(chart: Chart, row: int, text: str) -> None:
    chart.text(chart.right, chart.y(row), text, colour=style.MUTED, align="right")
