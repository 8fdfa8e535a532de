"""A Matplotlib figure or a chart, as an image that fits its place and answers the pointer."""

import io
from collections.abc import Callable, Iterable
from typing import Any

import traitlets
from PIL import Image

from spam_explorer.app.state import State
from spam_explorer.app.widgets import source
from spam_explorer.app.widgets.base import Scripted
from spam_explorer.plots.canvas import Canvas, Layer, png_url
from spam_explorer.plots.chart_figure import figure_layers
from spam_explorer.plots.chart_svg import SvgCanvas, svg_url

Pointer = Callable[[Any, float, float], Any]
"""Is told the axes or the chart under the pointer, and the data coordinates."""

_WIDTHS, _MAX_RATIO = (160, 2600), 3.0
_STILL_WIDTH = 1060


class Picture(Scripted):
    """An `img` in an element of class `spam-plot`, with buttons that save it as PNG or SVG.

    Parameters
    ----------
    state : State
    name : str
        The name of a saved file, and the element's `data-name`.
    height : int
        In CSS pixels. The browser tells the width.
    width : int, optional
        A guess, so that the picture is ready before the browser has told.
    chart : bool
        Whether the layers draw on a `Chart`, not on a Matplotlib figure.
    click, hover : callable, optional
        `hover` returns the text of the tooltip.
    """

    _esm = source("picture.js")
    name = traitlets.Unicode().tag(sync=True)
    alt = traitlets.Unicode().tag(sync=True)
    # A figure comes as a PNG. A chart comes as two SVG images, of which a step changes only one.
    png = traitlets.Unicode().tag(sync=True)
    still = traitlets.Unicode().tag(sync=True)
    moving = traitlets.Unicode().tag(sync=True)
    height = traitlets.Int().tag(sync=True)
    clickable = traitlets.Bool().tag(sync=True)
    tip = traitlets.Unicode().tag(sync=True)
    size: Any = traitlets.List().tag(sync=True, echo_update=False)
    pointer: Any = traitlets.List().tag(sync=True, echo_update=False)

    def __init__(
        self,
        state: State,
        name: str,
        height: int,
        *,
        width: int | None = None,
        chart: bool = False,
        click: Pointer | None = None,
        hover: Pointer | None = None,
    ) -> None:
        size = [width, 1.0] if width else []
        super().__init__(name=name, height=height, clickable=click is not None, size=size)
        self._state, self._click, self._hover = state, click, hover
        self._canvas = SvgCanvas(0, 0) if chart else Canvas(0, 0)
        self._layers: list[Layer] = []
        self._height_for: Callable[[float], int] | None = None
        self.observe(lambda _: state.guarded(self._render), "size")
        self.observe(lambda _: self._point(), "pointer")
        self.on_msg(state.action(lambda _, message, buffers: self._receive(message)))

    @property
    def src(self) -> str:
        """The image as a data URL, or "" until it has been drawn."""
        return svg_url(self.still, self.moving) if self.moving else self.png

    def show(self, alt: str, *layers: Layer, height: Callable[[float], int] | None = None) -> None:
        """Draw the layers that have changed. `height` gives the height for a width."""
        self._layers, self._height_for = list(layers), height
        with self.hold_sync():
            self.alt = alt
            self._render()

    def image(self) -> Image.Image:
        """Draw the picture anew, as pixels. This needs no browser."""
        width = float(self.size[0]) if self.size else _STILL_WIDTH / 2
        height = self._height_for(width) if self._height_for else self.height
        is_chart = isinstance(self._canvas, SvgCanvas)
        layers = figure_layers(self._layers, width, height) if is_chart else self._layers
        return Canvas(width, height).render(layers)

    def _render(self) -> None:
        if not self._layers or len(self.size) != 2:
            return
        width = min(max(float(self.size[0]), _WIDTHS[0]), _WIDTHS[1])
        if self._height_for:
            self.height = self._height_for(width)
        size = width, self.height, min(max(float(self.size[1]), 1.0), _MAX_RATIO)
        if size != self._canvas.size:
            self._canvas = type(self._canvas)(*size)
        if self._layers == self._canvas.layers:
            return
        if isinstance(self._canvas, SvgCanvas):
            with self.hold_sync():
                self.still, self.moving = self._canvas.render(self._layers)
        else:
            self.png = png_url(self._canvas.render(self._layers))

    def _point(self) -> None:
        place = self._canvas.locate(*self.pointer) if self._hover and self.pointer else None
        self.tip = self._hover(*place) if self._hover and place else ""

    def _receive(self, message: dict[str, Any]) -> None:
        if "save" in message and self._canvas.layers:
            kind = "svg" if message["save"] == "svg" else "png"
            self._state.download(f"{self.name}.{kind}", self._canvas.save(kind))
        elif self._click and (place := self._canvas.locate(*message["click"])):
            self._click(*place)


def still_png(pictures: Iterable[Picture]) -> bytes | None:
    """Put pictures in rows in one PNG file, or return None if there is nothing to draw."""
    placed, left, top, bottom = [], 0, 0, 0
    for image in (picture.image() for picture in pictures if picture.alt):
        if left and left + image.width > _STILL_WIDTH:
            left, top = 0, bottom
        placed.append((image, (left, top)))
        left, bottom = left + image.width, max(bottom, top + image.height)
    if not placed:
        return None
    sheet = Image.new("RGB", (max(x + image.width for image, (x, _) in placed), bottom), "white")
    for image, corner in placed:
        sheet.paste(image, corner)
    sheet.save(file := io.BytesIO(), "png")
    return file.getvalue()
