"""The five linked pictures of a stage, in one table for the screen and for exports."""

from collections.abc import Callable
from typing import NamedTuple

from spam_explorer.plots import grid, magnitudes, queries, summary, terms
from spam_explorer.plots.canvas import Layer
from spam_explorer.plots.stage_view import StageView


class StagePicture(NamedTuple):
    """A picture of a stage at a step.

    Attributes
    ----------
    layers : callable
        Gives the layers to draw: first the axes, then what depends on the run, then on the step.
    alt : callable
        Describes the picture.
    tip, pick : callable, optional
        Give the text for the pointer at (x, y), and the step that a click there leads to.
    """

    layers: Callable[[StageView, int], list[Layer]]
    alt: Callable[[StageView, int], str]
    tip: Callable[[StageView, int, float, float], str] | None = None
    pick: Callable[[StageView, int, float, float], int] | None = None


STAGE_PICTURES = {
    "grid": StagePicture(grid.layers, grid.alt, grid.tip, grid.pick),
    "magnitudes": StagePicture(magnitudes.layers, magnitudes.alt, magnitudes.tip),
    "summary": StagePicture(summary.layers, summary.alt, summary.tip, summary.pick),
    "terms": StagePicture(terms.layers, terms.alt),
    "queries": StagePicture(queries.layers, queries.alt),
}
