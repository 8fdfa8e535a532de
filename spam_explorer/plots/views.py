"""The five linked views of a stage, in one table for the screen and for exports."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from spam_explorer.plots import grid, magnitudes, style, tally
from spam_explorer.plots.stage_view import StageView
from spam_explorer.recovery.tables import counted


@dataclass(frozen=True)
class View:
    """A picture in two layers: `plot` for the stage, and `mark` for one step over it.

    Attributes
    ----------
    margins : callable
        Gives the left, bottom, right and top margins in pixels.
    alt : callable
        Describes the picture at a step.
    moment : callable
        Gives a value that changes only when the picture does.
    pick, tip : callable, optional
        Give the step that a click leads to, and the text for the pointer.
    """

    plot: Callable[[StageView, Axes], Axes]
    mark: Callable[[StageView, int, Axes], None] | None
    margins: Callable[[StageView], tuple[float, float, float, float]]
    alt: Callable[[StageView, int], str]
    moment: Callable[[StageView, int], object] = lambda view, step: step
    pick: Callable[[StageView, int, float, float], int] | None = None
    tip: Callable[[StageView, int, float, float], str] | None = None


def draw(own: View, view: StageView, figure: Figure | SubFigure) -> None:
    """Draw the layer that stays the same through the stage."""
    own.plot(view, style.framed(figure, *own.margins(view)))


def overlay(own: View, view: StageView, step: int, figure: Figure | SubFigure) -> None:
    """Add the layer of one step."""
    if own.mark is not None and view.stage.steps:
        own.mark(view, step, figure.get_axes()[0])


def _label_width(view: StageView) -> float:
    longest = max((len(view.label(term)) for term in view.named), default=0)
    return 14 + 7.4 * max(longest, len(f"{view.others:,} others"))


def _grid_alt(view: StageView, step: int) -> str:
    h, point = divmod(step, len(view.stage.grid))
    return f"Grid points of order {view.stage.order}, at hash function {h + 1}, point {point + 1}"


def _magnitudes_alt(view: StageView, step: int) -> str:
    above = sum(abs(value) > view.stage.threshold for value in view.stage.at(step).values())
    return f"Recovered magnitudes: {above} above the threshold {view.stage.threshold:.3g}"


def _summary_alt(view: StageView, step: int) -> str:
    return f"Stage summary: {counted(len(view.stage.terms), 'tuple')} above the threshold"


def _terms_alt(view: StageView, step: int) -> str:
    counts = sorted(Counter(tally.outcomes_so_far(view, step).values()).items())
    return "Terms so far: " + (", ".join(f"{count} {kind}" for kind, count in counts) or "none")


def _queries_alt(view: StageView, step: int) -> str:
    return f"Queries: {tally.queries_so_far(view, step):,} of {view.result.queries:,}"


VIEWS = {
    "grid": View(
        grid.plot_grid,
        grid.mark_grid,
        lambda view: (60, 46, 48 if view.stage.order == 1 else 84, 30),
        _grid_alt,
        pick=grid.pick_point,
        tip=grid.describe_point,
    ),
    "magnitudes": View(
        magnitudes.plot_magnitudes,
        magnitudes.mark_magnitudes,
        lambda view: (_label_width(view), 46, 16, 30),
        _magnitudes_alt,
        tip=magnitudes.describe_row,
    ),
    "summary": View(
        magnitudes.plot_summary,
        None,
        lambda view: (56, 44, 12, 30),
        _summary_alt,
        moment=lambda view, step: None,
        pick=magnitudes.pick_peak,
        tip=magnitudes.describe_peak,
    ),
    "terms": View(
        tally.plot_terms,
        tally.mark_terms,
        lambda view: (12, 30, 8, 30),
        _terms_alt,
        moment=_terms_alt,
    ),
    "queries": View(
        tally.plot_queries, tally.mark_queries, lambda view: (12, 30, 12, 30), _queries_alt
    ),
}
