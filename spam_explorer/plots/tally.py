"""How far a run has come: the terms found so far, and the queries spent."""

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from spam_explorer.arrays import Term
from spam_explorer.plots import style
from spam_explorer.plots.stage_view import StageView
from spam_explorer.plots.style import Options
from spam_explorer.recovery.trace import Stage

_SMALL = style.TEXT_SIZE - 1
_LETTER, _LINE, _INDENT = 7.4, 21, 18  # pixels
_WAITING: Options = {"ls": "", "marker": "o", "ms": 7, "mfc": "none", "mec": style.MUTED}
_POWERS = {1: "", 2: "²", 3: "³", 4: "⁴", 5: "⁵", 6: "⁶"}
_KINDS = ("missed", "found", "not yet", "false")


def outcomes_so_far(view: StageView, step: int) -> dict[Term, str]:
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


def plot_terms(view: StageView, ax: Axes | None = None) -> Axes:
    """Draw the frame and the legend for the terms found so far."""
    ax = style.prepare(ax, "Terms so far")
    ax.set_axis_off()
    width, height = style.size_of(ax)
    ax.set(xlim=(0, width), ylim=(height, 0))
    kinds = ("found", "not yet", "missed", "false")
    handles = [Line2D([], [], **_marker(kind)) for kind in kinds]
    place: Options = {"loc": "upper left", "bbox_to_anchor": (-0.03, 0.02), "columnspacing": 0.9}
    ax.legend(handles, kinds, ncols=4, handlelength=1, **place, **style.LEGEND)
    return ax


def mark_terms(view: StageView, step: int, ax: Axes) -> None:
    """List the terms, highest order first, true ones in fixed places and false ones after."""
    kinds, (width, height) = outcomes_so_far(view, step), style.size_of(ax)
    terms = sorted(kinds, key=lambda term: (kinds[term] == "false", -len(term), term))
    places: dict[str, list[tuple[float, float]]] = {kind: [] for kind in _KINDS}
    x, y, group = 0.0, -_LINE / 3, None
    for count, term in enumerate(terms):
        name, own = view.label(term), "false" if kinds[term] == "false" else len(term)
        span = _INDENT + _LETTER * len(name) + 8
        if own != group or x + span > width:
            x, y, group = 0.0, y + _LINE, own
        if y + 1.4 * _LINE > height and count < len(terms) - 1 and x + 2 * span + 70 > width:
            ax.text(x + 2, y, f"and {len(terms) - count:,} more", va="center", size=_SMALL)
            break
        places[kinds[term]].append((x + 7, y))
        colour = style.MUTED if kinds[term] == "not yet" else style.INK
        ax.text(x + _INDENT, y, name, va="center", size=_SMALL, c=colour)
        x += span
    for kind, own_places in places.items():
        if own_places:
            ax.plot(*zip(*own_places, strict=True), **_marker(kind))


def queries_so_far(view: StageView, step: int) -> int:
    """Count the queries up to and including a step."""
    earlier = (s.queries for s in view.result.stages.values() if s.order > view.stage.order)
    return sum(earlier) + _spent(view.stage, step)


def plot_queries(view: StageView, ax: Axes | None = None) -> Axes:
    """Draw a bar for each stage, under the paper's formula with the stage's numbers in it."""
    ax = style.prepare(ax, "Queries")
    ax.set_axis_off()
    stages = view.result.stages.values()
    ax.set(xlim=(0, 1), ylim=(max(len(stages), 3), 0))
    ticks = "(2m)" if view.stage.plan.skip_zeros else "(2m+1)"
    formula = f"Order i:  2ⁱ · {ticks}ⁱ · n · hashes · repeats"
    ax.text(0, -0.04, formula, transform=ax.transAxes, va="top", size=_SMALL, c=style.MUTED)
    for row, stage in enumerate(stages):
        plan = stage.plan
        factors = 2**stage.order, f"{plan.ticks}{_POWERS[stage.order]}", plan.n, len(stage.hashes)
        product = "·".join(map(str, (*factors, plan.repeats)))
        text = f"Order {stage.order}:  {product} = {stage.queries:,}"
        ax.text(0, row + 0.55, text, va="bottom", size=_SMALL, c=style.INK)
        done = stage.order > view.stage.order
        ax.add_artist(_bar(row, 1, style.MUTED if done else style.FAINT))
    return ax


def mark_queries(view: StageView, step: int, ax: Axes) -> None:
    """Fill the current stage's bar, and write the count."""
    stage, result = view.stage, view.result
    share = _spent(stage, step) / max(stage.queries, 1)
    ax.add_artist(_bar(result.plan.order - stage.order, share, style.CURRENT))
    count = f"{queries_so_far(view, step):,} of {result.queries:,}"
    ax.text(
        1, 1.05, count, transform=ax.transAxes, ha="right", size=style.TEXT_SIZE, c=style.CURRENT
    )


def _spent(stage: Stage, step: int) -> int:
    return min(step + 1, stage.steps) * stage.plan.queries_per_point


def _bar(row: int, share: float, colour: str) -> Rectangle:
    return Rectangle((0, row + 0.62), share, 0.24, color=colour, lw=0)


def _marker(kind: str) -> Options:
    return _WAITING if kind == "not yet" else style.marker(kind, 9)
