"""A figure that keeps its background, so that a step draws only what moves."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from spam_explorer.plots.style import PIXELS_PER_INCH

Draw: TypeAlias = Callable[[Figure], object]

_SAVED_DPI = 200


class Canvas:
    """Draws a background once, and any number of frames over it."""

    def __init__(self) -> None:
        self.figure = Figure()
        self._agg: Any = FigureCanvasAgg(self.figure)
        self._background: object = None

    def reset(self, draw: Draw, width: float, height: float, ratio: float = 1) -> None:
        """Draw a new background, of a size in CSS pixels with `ratio` device pixels each."""
        inches = width / PIXELS_PER_INCH, height / PIXELS_PER_INCH
        self.figure = Figure(inches, dpi=PIXELS_PER_INCH * ratio, layout="constrained")
        self._agg = FigureCanvasAgg(self.figure)
        draw(self.figure)
        self._agg.draw()
        self.figure.set_layout_engine("none")
        self._background = self._agg.copy_from_bbox(self.figure.bbox)

    def frame(self, overlay: Draw | None) -> Image.Image:
        """Return the background with the artists that `overlay` adds."""
        self._agg.restore_region(self._background)
        with self._overlaid(overlay) as artists:
            for artist in sorted(artists, key=lambda artist: artist.get_zorder()):
                self.figure.draw_artist(artist)
        pixels = self._agg.buffer_rgba()
        return Image.frombuffer("RGBA", pixels.shape[1::-1], pixels).convert("RGB")

    def save(self, kind: str, overlay: Draw | None) -> bytes:
        """Return the figure as a "png" or "svg" file."""
        file = io.BytesIO()
        with self._overlaid(overlay):
            self.figure.savefig(file, format=kind, dpi=_SAVED_DPI)
        self._agg.get_renderer()  # saving left one of another size
        return file.getvalue()

    def locate(self, across: float, down: float) -> tuple[Axes, float, float] | None:
        """Return the axes and the data coordinates at a place given in shares of the figure."""
        place = self.figure.transFigure.transform((across, 1 - down))
        for ax in self.figure.axes:
            if ax.bbox.contains(*place):
                x, y = ax.transData.inverted().transform(place)
                return ax, float(x), float(y)
        return None

    @contextmanager
    def _overlaid(self, overlay: Draw | None) -> Iterator[list[Artist]]:
        def artists() -> list[Artist]:
            return [artist for ax in self.figure.axes for artist in ax.get_children()]

        before = set(artists())
        try:
            if overlay is not None:
                overlay(self.figure)
            yield [artist for artist in artists() if artist not in before]
        finally:
            for artist in set(artists()) - before:
                artist.remove()


def to_png(image: Image.Image) -> bytes:
    """Encode a frame, with speed before size."""
    file = io.BytesIO()
    image.save(file, "png", compress_level=1)
    return file.getvalue()
