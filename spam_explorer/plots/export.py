"""Pictures to save: all views of a step in one figure, and a stage as an animation."""

import io
from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from spam_explorer.plots.canvas import SAVED_DPI, Canvas
from spam_explorer.plots.chart_figure import draw_chart, figure_layers
from spam_explorer.plots.stage_pictures import STAGE_PICTURES
from spam_explorer.plots.stage_view import StageView
from spam_explorer.recovery.result import Result

_MAX_FRAMES, _FRAME_MILLISECONDS = 120, 160
_ANIMATED = {"grid": 420, "magnitudes": 600}
_HEIGHT = 320


def overview(result: Result, order: int, step: int, kind: str) -> bytes:
    """Return the five views of a step as a "png" or "svg" file."""
    view = StageView(result, result.stages[order])
    figure = Figure((11.5, 5.8))
    cells = figure.add_gridspec(2, 15, height_ratios=(3, 2))
    places = cells[0, :6], cells[0, 6:], cells[1, :5], cells[1, 5:10], cells[1, 10:]
    for picture, place in zip(STAGE_PICTURES.values(), places, strict=True):
        draw_chart(picture.layers(view, step), figure.add_subfigure(place))
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=SAVED_DPI)
    return file.getvalue()


def animation(result: Result, order: int, check: Callable[[], None] = lambda: None) -> bytes:
    """Return a stage as a GIF. A long stage shows its discoveries and evenly spaced steps."""
    view = StageView(result, result.stages[order])
    spaced = np.linspace(0, max(view.stage.steps - 1, 0), _MAX_FRAMES).round().astype(int)
    steps = sorted({*spaced.tolist(), *list(view.stage.discoveries.values())[:_MAX_FRAMES]})
    canvases = {STAGE_PICTURES[name]: Canvas(width, _HEIGHT) for name, width in _ANIMATED.items()}
    frames = []
    for step in steps:
        check()
        parts = [
            canvas.render(figure_layers(picture.layers(view, step), *canvas.size[:2]))
            for picture, canvas in canvases.items()
        ]
        frame = Image.fromarray(np.hstack([np.asarray(part) for part in parts]))
        frames.append(frame.quantize(method=Image.Quantize.FASTOCTREE))
    file = io.BytesIO()
    frames[0].save(
        file, "gif", save_all=True, append_images=frames[1:], duration=_FRAME_MILLISECONDS, loop=0
    )
    return file.getvalue()
