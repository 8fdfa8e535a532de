"""The terms found so far, against the truth."""

from collections import Counter

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spam_explorer.arrays import Term
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.stage_view import StageView
from spam_explorer.plots.style import Options

_LINE, _INDENT = 21, 18  # pixels
_WAITING: Options = {"ls": "", "marker": "o", "ms": 7, "mfc": "none", "mec": style.MUTED}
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


def _frame(figure: Figure) -> None:
    ax = style.prepare(style.framed(figure, 12, 30, 8, 30), "Terms so far")
    ax.set_axis_off()
    width, height = style.size_of(ax)
    ax.set(xlim=(0, width), ylim=(height, 0))
    handles = [Line2D([], [], **_marker(kind)) for kind in _KINDS]
    place: Options = {"loc": "upper left", "bbox_to_anchor": (-0.03, 0.02), "columnspacing": 0.9}
    ax.legend(handles, _KINDS, ncols=4, handlelength=1, **place, **style.LEGEND)


def _list(terms: list[tuple[str, int, str]], ax: Axes) -> None:
    """Set terms, each a name, an order and a kind, like words in lines."""
    width, height = style.size_of(ax)
    places: dict[str, list[tuple[float, float]]] = {}
    text: Options = {"va": "center", "size": style.SMALL_SIZE}
    x, y, group = 0.0, -_LINE / 3, None
    for count, (name, order, kind) in enumerate(terms):
        own, span = kind if kind == "false" else order, _INDENT + style.LETTER * len(name) + 8
        if own != group or x + span > width:
            x, y, group = 0.0, y + _LINE, own
        if y + 1.4 * _LINE > height and count < len(terms) - 1 and x + 2 * span + 70 > width:
            ax.text(x + 2, y, f"and {len(terms) - count:,} more", **text)
            break
        places.setdefault(kind, []).append((x + 7, y))
        ax.text(x + _INDENT, y, name, c=style.MUTED if kind == "not yet" else style.INK, **text)
        x += span
    for kind, points in places.items():
        ax.plot(*zip(*points, strict=True), **_marker(kind))


def _marker(kind: str) -> Options:
    return _WAITING if kind == "not yet" else style.marker(kind, 9)
