"""The terms found so far, against the truth."""

from collections import Counter

from spam_explorer.arrays import Term
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import Chart, Pen
from spam_explorer.plots.stage_view import StageView

_LINE, _INDENT = 21, 18  # pixels
_KINDS = ("found", "not yet", "missed", "false")


def layers(view: StageView, step: int) -> list[Layer]:
    """List the terms, highest order first, true ones in fixed places and false ones after."""
    kinds = _outcomes(view, step)
    terms = sorted(kinds, key=lambda term: (kinds[term] == "false", -len(term), term))
    return [layer(_frame), layer(_list, [(view.label(t), len(t), kinds[t]) for t in terms])]


def alt(view: StageView, step: int) -> str:
    """Describe the picture."""
    counts = sorted(Counter(_outcomes(view, step).values()).items())
    return "Terms so far: " + (", ".join(f"{count} {kind}" for kind, count in counts) or "none")


def _outcomes(view: StageView, step: int) -> dict[Term, str]:
    """Sort the true terms, and the false ones found by now, into the kinds of the legend."""
    result, order = view.result, view.stage.order
    found = [
        term
        for stage in result.stages.values()
        for term, first in stage.discoveries.items()
        if stage.order > order or (stage.order == order and first <= step)
    ]
    lowest_open = order + (step < view.stage.steps - 1) - 1
    kinds = {t: "not yet" if len(t) <= lowest_open else "missed" for t in result.model.terms}
    return kinds | {term: "found" if term in kinds else "false" for term in found}


def _frame(chart: Chart) -> None:
    chart.frame("Terms so far", margins=(12, 30, 8, 30))
    x = chart.left
    for kind in _KINDS:
        _entry(chart, x, chart.bottom + 15, kind, kind, style.INK)
        x += _span(kind)


def _list(terms: list[tuple[str, int, str]], chart: Chart) -> None:
    """Set terms, each a name, an order and a kind, like words in lines."""
    x, y, group = chart.left, chart.top - _LINE / 3, None
    for count, (name, order, kind) in enumerate(terms):
        heading, span = kind if kind == "false" else order, _span(name)
        if heading != group or x + span > chart.right:
            x, y, group = chart.left, y + _LINE, heading
        last_line = y + 1.4 * _LINE > chart.bottom
        if last_line and count < len(terms) - 1 and x + 2 * span + 70 > chart.right:
            chart.text(x + 2, y, f"and {len(terms) - count:,} more")
            break
        _entry(chart, x, y, name, kind, style.MUTED if kind == "not yet" else style.INK)
        x += span


def _span(name: str) -> float:
    return _INDENT + style.LETTER * len(name) + 8


def _entry(chart: Chart, x: float, y: float, name: str, kind: str, colour: str) -> None:
    if kind == "not yet":
        chart.markers(x + 7, y, "o", 9.5, Pen(style.MUTED, width=1.3))
    else:
        chart.outcomes(x + 7, y, kind, 12)
    chart.text(x + _INDENT, y, name, colour=colour)
