"""The queries spent so far: a bar for each stage, under the paper's formula with its numbers."""

from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import NORMAL, Chart, Pen
from spam_explorer.plots.stage_view import StageView
from spam_explorer.recovery.trace import Stage

_POWERS = {1: "", 2: "²", 3: "³", 4: "⁴", 5: "⁵", 6: "⁶"}


def layers(view: StageView, step: int) -> list[Layer]:
    """Draw the bars, and fill that of the current stage up to a step."""
    stages, stage = view.result.stages.values(), view.stage
    row, share = view.result.plan.order - stage.order, _spent(stage, step) / max(stage.queries, 1)
    return [
        layer(_frame, len(stages), stage.plan.skip_zeros),
        layer(_stages, [_product(settings) for settings in stages], row),
        layer(_progress, row, share, _count(view, step)),
    ]


def alt(view: StageView, step: int) -> str:
    """Describe the picture."""
    return f"Queries: {_count(view, step)}"


def _count(view: StageView, step: int) -> str:
    earlier = (s.queries for s in view.result.stages.values() if s.order > view.stage.order)
    return f"{sum(earlier) + _spent(view.stage, step):,} of {view.result.queries:,}"


def _spent(stage: Stage, step: int) -> int:
    return min(step + 1, stage.steps) * stage.plan.queries_per_point


def _product(stage: Stage) -> str:
    order, plan = stage.order, stage.plan
    factors = 2**order, f"{plan.ticks}{_POWERS[order]}", plan.n, len(stage.hashes), plan.repeats
    return f"Order {order}: {'·'.join(map(str, factors))} = {stage.queries:,}"


def _frame(rows: int, skip_zeros: bool, chart: Chart) -> None:
    chart.frame("Queries", margins=(12, 30, 12, 30), y=(max(rows, 3), 0))
    formula = f"Order i: 2ⁱ · {'(2m)' if skip_zeros else '(2m+1)'}ⁱ · n · hashes · repeats"
    chart.text(chart.left, chart.bottom + 14, formula, colour=style.MUTED)


def _stages(products: list[str], current: int, chart: Chart) -> None:
    for row, product in enumerate(products):
        chart.text(chart.left, chart.y(row + 0.55) - 7, product)
        _bar(chart, row, 1, style.MUTED if row < current else style.FAINT)


def _progress(row: int, share: float, count: str, chart: Chart) -> None:
    _bar(chart, row, share, style.CURRENT)
    chart.text(chart.right, chart.top - 13, count, size=NORMAL, colour=style.CURRENT, align="right")


def _bar(chart: Chart, row: int, share: float, colour: str) -> None:
    top, bottom = chart.y([row + 0.62, row + 0.86])
    chart.rectangles(chart.left, top, chart.x(share), bottom, Pen(fill=colour))
