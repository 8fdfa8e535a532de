"""A figure in layers, of which only those that have changed are drawn again."""

import io
from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVarTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from PIL import Image

from spam_explorer.plots.style import PIXELS_PER_INCH, size_of

Arguments = TypeVarTuple("Arguments")

SAVED_DPI = 200


@dataclass(frozen=True)
class Layer:
    """A part of a picture. Layers with equal keys draw the same.

    The lowest layer is given an empty figure. The others are given its first axes, and add artists.
    In a picture that is a `Chart`, all are given the chart, and the lowest sets its frame.
    """

    draw: Callable[[Any], object] = field(compare=False)
    key: object


def layer(draw: Callable[[*Arguments, Any], object], *arguments: *Arguments) -> Layer:
    """Make a layer that depends on nothing but the leading arguments of `draw`."""
    return Layer(lambda target: draw(*arguments, target), (draw, arguments))


def shared_layers(first: Sequence[Layer], second: Sequence[Layer]) -> int:
    """Count the layers, from the lowest up, in which two pictures agree."""
    pairs = enumerate(zip(first, second, strict=False))
    return next((k for k, (a, b) in pairs if a != b), min(len(first), len(second)))


def draw_all(layers: Sequence[Layer], figure: Figure | SubFigure) -> None:
    """Draw a whole picture on an empty figure."""
    layers[0].draw(figure)
    for upper in layers[1:]:
        upper.draw(figure.get_axes()[0])


class Canvas:
    """Keeps the pixels of each layer. Its size is in CSS pixels, of `ratio` device pixels each."""

    def __init__(self, width: float, height: float, ratio: float = 1) -> None:
        self.size = width, height, ratio
        self.layers: list[Layer] = []
        self._pixels: list[object] = []
        self.figure = Figure()
        self._agg: Any = None

    def render(self, layers: Sequence[Layer]) -> Image.Image:
        """Draw from the lowest layer that differs from last time, and return the picture."""
        kept = shared_layers(layers, self.layers)
        del self.layers[kept:], self._pixels[kept:]
        if kept:
            self._agg.restore_region(self._pixels[-1])
        for new in layers[kept:]:
            (self._draw_over if self.layers else self._draw_lowest)(new)
            self.layers.append(new)
            self._pixels.append(self._agg.copy_from_bbox(self.figure.bbox))
        pixels = self._agg.buffer_rgba()
        return Image.frombuffer("RGBA", pixels.shape[1::-1], pixels).convert("RGB")

    def save(self, kind: str) -> bytes:
        """Return the last picture as a "png" or "svg" file."""
        figure, file = self._new_figure(), io.BytesIO()
        draw_all(self.layers, figure)
        figure.savefig(file, format=kind, dpi=SAVED_DPI)
        return file.getvalue()

    def locate(self, across: float, down: float) -> tuple[Axes, float, float] | None:
        """Return the axes and the data coordinates at a place given in shares of the figure."""
        place = self.figure.transFigure.transform((across, 1 - down))
        for ax in self.figure.axes:
            if ax.bbox.contains(*place):
                x, y = ax.transData.inverted().transform(place)
                return ax, float(x), float(y)
        return None

    def _new_figure(self) -> Figure:
        width, height, ratio = self.size
        inches = width / PIXELS_PER_INCH, height / PIXELS_PER_INCH
        return Figure(inches, dpi=PIXELS_PER_INCH * ratio, layout="constrained")

    def _draw_lowest(self, lowest: Layer) -> None:
        self.figure = self._new_figure()
        self._agg = FigureCanvasAgg(self.figure)
        lowest.draw(self.figure)
        self._agg.draw()

    def _draw_over(self, upper: Layer) -> None:
        ax = self.figure.axes[0]
        before = set(ax.get_children())
        try:
            upper.draw(ax)
            added = [artist for artist in ax.get_children() if artist not in before]
            for artist in sorted(added, key=Artist.get_zorder):
                ax.draw_artist(artist)
        finally:
            for artist in set(ax.get_children()) - before:
                artist.remove()


class NotebookFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> tuple[bytes, dict[str, float]]:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=2 * PIXELS_PER_INCH)
        return file.getvalue(), {"width": round(size_of(self)[0])}


def png_url(image: Image.Image) -> str:
    """Encode what `Canvas.render` returns as a data URL."""
    file = io.BytesIO()
    image.save(file, "png", compress_level=1)
    return f"data:image/png;base64,{b64encode(file.getvalue()).decode()}"
