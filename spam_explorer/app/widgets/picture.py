"""A matplotlib figure as an image that fits its place and answers the pointer."""

from collections.abc import Callable
from typing import Any

import anywidget
import traitlets
from matplotlib.axes import Axes

from spam_explorer.app.state import State
from spam_explorer.app.widgets import source
from spam_explorer.plots.canvas import Canvas, Draw, to_png

Pointer = Callable[[Axes, float, float], Any]
"""Is told the axes under the pointer, and the data coordinates."""

_WIDTHS, _MOST_RATIO = (160, 2600), 3.0


class Picture(anywidget.AnyWidget):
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
    click, hover : callable, optional
        `hover` returns the text of the tooltip.
    """

    _esm = source("picture.js")
    name = traitlets.Unicode().tag(sync=True)
    alt = traitlets.Unicode().tag(sync=True)
    png = traitlets.Bytes().tag(sync=True)
    height = traitlets.Int().tag(sync=True)
    clickable = traitlets.Bool().tag(sync=True)
    tip = traitlets.Unicode().tag(sync=True)
    size: Any = traitlets.List().tag(sync=True)
    pointer: Any = traitlets.List().tag(sync=True)

    def __init__(
        self,
        state: State,
        name: str,
        height: int,
        *,
        width: int | None = None,
        click: Pointer | None = None,
        hover: Pointer | None = None,
    ) -> None:
        size = [width, 1.0] if width else []
        super().__init__(name=name, height=height, clickable=click is not None, size=size)
        self._state, self._click, self._hover = state, click, hover
        self._canvas = Canvas()
        self._scene: tuple[Draw, Draw | None] | None = None
        self._keys: tuple[object, object] = (None, None)
        self._height_for: Callable[[float], int] | None = None
        self._drawn: list[object] = [None, None]
        self.observe(lambda _: state.guarded(self._render), "size")
        self.observe(lambda _: self._point(), "pointer")
        self.on_msg(state.action(lambda _, message, buffers: self._receive(message)))

    def show(
        self,
        draw: Draw,
        alt: str,
        key: object,
        overlay: Draw | None = None,
        at: object = None,
        *,
        height: Callable[[float], int] | None = None,
    ) -> None:
        """Draw on an empty figure, unless `key` equals the last one.

        `overlay` adds artists to the axes of that figure. When only `at` changes, it alone is
        drawn again, over a stored background. `height` gives the height for a width.
        """
        self._scene, self._keys = (draw, overlay), (key, at)
        self._height_for = height
        with self.hold_sync():
            self.alt = alt
            self._render()

    def _render(self) -> None:
        if self._scene is None or len(self.size) != 2:
            return
        width = min(max(float(self.size[0]), _WIDTHS[0]), _WIDTHS[1])
        if self._height_for:
            self.height = self._height_for(width)
        frame = width, self.height, min(max(float(self.size[1]), 1.0), _MOST_RATIO)
        wanted = [(self._keys[0], frame), self._keys[1]]
        if wanted == self._drawn:
            return
        before, self._drawn = self._drawn, [None, None]
        if wanted[0] != before[0]:
            self._canvas.reset(self._scene[0], *frame)
        self.png, self._drawn = to_png(self._canvas.frame(self._scene[1])), wanted

    def _point(self) -> None:
        place = self._canvas.locate(*self.pointer) if self._hover and self.pointer else None
        self.tip = self._hover(*place) if self._hover and place else ""

    def _receive(self, message: dict[str, Any]) -> None:
        if "save" in message and self._scene is not None:
            kind = "svg" if message["save"] == "svg" else "png"
            self._state.download(f"{self.name}.{kind}", self._canvas.save(kind, self._scene[1]))
        elif self._click and (place := self._canvas.locate(*message["click"])):
            self._click(*place)
