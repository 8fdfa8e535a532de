"""A chart as SVG, layer by layer, so that a page can be sent only the layer that has changed."""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache

from matplotlib.markers import MarkerStyle

from spam_explorer.plots.canvas import Canvas, Layer, shared_layers
from spam_explorer.plots.chart import Chart, LineMark, Mark, PointMark, TextMark
from spam_explorer.plots.chart_figure import figure_layers
from spam_explorer.printing import template

_END = "</svg>"


class SvgCanvas:
    """What `Canvas` is to a Matplotlib figure, for layers that draw on a `Chart`."""

    def __init__(self, width: float, height: float, ratio: float = 1) -> None:
        self.size = width, height, ratio
        self.layers: list[Layer] = []
        self._chart = Chart(width, height)
        self._parts: list[str] = []

    def render(self, layers: Sequence[Layer]) -> tuple[str, str]:
        """Draw from the lowest layer that differs, and return two SVG images of the same size.

        The second goes over the first. It holds the top layer, which is what a step changes.
        """
        kept = shared_layers(layers, self.layers)
        del self.layers[kept:], self._parts[kept:]
        svg = template(__name__)
        for new in layers[kept:]:
            self._chart.marks = []
            new.draw(self._chart)
            self._parts.append(svg.layer([_element(mark) for mark in self._chart.marks]))
            self.layers.append(new)
        width, height, _ = self.size
        return svg.image(width, height, self._parts[:-1]), svg.image(
            width, height, self._parts[-1:]
        )

    def save(self, kind: str) -> bytes:
        """Return the last picture as a "png" or "svg" file."""
        canvas = Canvas(*self.size)
        canvas.layers = figure_layers(self.layers, *self.size[:2])
        return canvas.save(kind)

    def locate(self, across: float, down: float) -> tuple[Chart, float, float] | None:
        """Return the chart and the data coordinates at a place given in shares of the picture."""
        place = self._chart.locate(across * self.size[0], down * self.size[1])
        return (self._chart, *place) if place and self.layers else None


def joined(still: str, moving: str) -> str:
    """Join the two images of `SvgCanvas.render` in one."""
    return f"{str(still).removesuffix(_END)}{moving}{_END}"


def svg_url(still: str, moving: str) -> str:
    """Join the two images of `SvgCanvas.render` in one data URL."""
    return f"data:image/svg+xml;base64,{b64encode(joined(still, moving).encode()).decode()}"


def _element(mark: Mark) -> tuple[Mark, str | None]:
    """Pair a mark with the `d` attribute of its path, which text lacks."""
    match mark:
        case TextMark():
            return mark, None
        case LineMark():
            one = "M" + "%.1f %.1f " * mark.points.shape[1] + "z" * mark.closed
        case PointMark():
            one = "M%.1f %.1f" + _outline(mark.marker, mark.size)
    return mark, one * len(mark.points) % tuple(mark.points.ravel().tolist())


@cache
def _outline(marker: str, size: float) -> str:
    """Trace one of Matplotlib's markers around the current point of a path."""
    if marker in {"o", "."}:
        r = size / (2 if marker == "o" else 4)
        return f"m{r:.3g} 0a{r:.3g} {r:.3g} 0 1 0 0 .01z"
    shape = MarkerStyle(marker)
    x, y = (size * shape.get_transform().transform(shape.get_path().vertices)).T
    moves = zip(x - [0, *x[:-1]], [0, *y[:-1]] - y, strict=True)
    return "m" + " ".join(f"{across:.2f} {down:.2f}" for across, down in moves) + "z"
