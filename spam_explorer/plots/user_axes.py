"""Draw the page's pictures in a user's axes, at their size and in the user's Matplotlib style."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection
from matplotlib.colors import same_color, to_hex, to_rgba, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.spines import Spine
from matplotlib.text import Text
from matplotlib.transforms import Transform

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.plots import style
from spam_explorer.plots.canvas import Layer
from spam_explorer.plots.chart import Chart, TextMark
from spam_explorer.plots.chart_figure import draw_marks

# The least room in which the text of a chart does not collide, in pixels at its natural size.
_MIN_FRAME, _MIN_CHART = (270, 150), (380, 270)
_MIN_ZOOM = 0.74  # text of 7 points, beside ticks and labels of the user's size
_MAX_LAYOUTS, _MAX_LINES = 3, 3
# The share of the text's colour in each neutral colour of the house style.
_GREYS = {"#ffffff": 0, style.FAINT: 0.15, style.MUTED: 0.6, style.DARK: 0.7, style.INK: 1}
_COLOURED = {
    Text: ("color",),
    Line2D: ("color", "markerfacecolor", "markeredgecolor"),
    Patch: ("facecolor", "edgecolor"),
    Collection: ("facecolor", "edgecolor"),
}


def check_axes(ax: object) -> Axes:
    """Return `ax`, if it is one Matplotlib Axes."""
    if not isinstance(ax, Axes):
        raise ValueError(f"ax is {checks.shown(ax)}: give one Matplotlib Axes.")
    return ax


def draw_in(ax: Axes, draw: Callable[[Axes], object], *, cycle: bool = True) -> None:
    """Call a function that draws in the house style, and give what it draws the user's style.

    With `cycle`, series take their colours from the user's cycle. Found, missed and false terms
    always keep theirs.
    """
    before, containers = set(ax.get_children()), list(ax.containers)
    written = {text.get_text() for text in ax.findobj(Text)}

    def draw_afresh() -> None:
        for artist in set(ax.get_children()) - before:
            artist.remove()
        ax.containers[:] = containers
        with style.users_style(), mpl.rc_context({"text.usetex": False}):
            draw(ax)
            for artist in set(ax.get_children()) - before:
                _restyle(artist, ax, cycle)
        for text in (*ax.get_xticklabels(), *ax.get_yticklabels()):
            allow_symbols(text)
        # The title and the labels were there before. The user's own texts are left alone.
        titles = (text for text in before - set(ax.texts) if isinstance(text, Text))
        for text in (*titles, ax.xaxis.label, ax.yaxis.label):
            allow_symbols(text)
            if text.get_text() not in written:
                _wrap(text, ax)

    draw_afresh()
    # Pictures fit themselves to the axes, whose size a layout engine knows only now.
    if (figure := ax.get_figure(root=True)) and (engine := figure.get_layout_engine()):
        for _ in range(_MAX_LAYOUTS):
            size = style.size_of(ax)
            engine.execute(figure)
            if np.allclose(size, style.size_of(ax), rtol=0.02):
                break
            draw_afresh()


def _wrap(text: Text, ax: Axes) -> None:
    """Break a title or an axis's label into even lines that are no longer than the axes."""
    along, words = int(text is ax.yaxis.label), text.get_text()
    room = ax.bbox.size[along]
    if text is ax.xaxis.label and ax.xaxis.get_major_formatter().get_offset():
        room *= 0.7  # a factor such as 1e6 stands at its right
    for lines in range(2, _MAX_LINES + 1):
        if not words or text.get_window_extent().size[along] <= room:
            break
        widths = range(1, len(words) + 1)
        options = (textwrap.wrap(words, width, break_long_words=False) for width in widths)
        text.set_text("\n".join(next(option for option in options if len(option) <= lines)))


def draw_chart_in(ax: Axes, layers: Sequence[Layer]) -> None:
    """Draw a chart. If it has a scale, that becomes the axes' own, with ticks and labels."""
    trial = _AxesChart(*_MIN_CHART)
    for part in layers:
        part.draw(trial)
    draw_in(ax, lambda _: _draw_chart(ax, layers, trial), cycle=False)


class _AxesChart(Chart):
    """A chart that leaves its title and its axes to Matplotlib."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__(width, height)
        self.title = ""
        self.axes: dict[str, tuple[str, Mapping[float, str]]] = {}

    def write_title(self, title: str) -> None:
        self.title = title

    def x_axis(self, label: str, ticks: Mapping[float, str]) -> None:
        self.axes["x"] = label, ticks

    def y_axis(self, label: str, ticks: Mapping[float, str]) -> None:
        self.axes["y"] = label, ticks

    def row_labels(self, labels: Mapping[float, str]) -> None:
        self.y_axis("", labels)


class _FromPixels(Transform):
    """Takes a chart's frame to the axes' box. What lies outside keeps its distance from the box."""

    input_dims = output_dims = 2

    def __init__(self, ax: Axes, chart: Chart, points: float) -> None:
        super().__init__()
        self._ax, self._points = ax, points  # in a pixel
        self._low, self._high = (chart.left, chart.top), (chart.right, chart.bottom)
        self._ranges = chart.x_range, chart.y_range[::-1]
        self.set_children(ax.transData)

    def transform_non_affine(self, values: Any) -> Floats:
        inside = np.clip(values, self._low, self._high)
        first, last = np.transpose(self._ranges)
        data = first + (last - first) * (inside - self._low) / np.subtract(self._high, self._low)
        outside = (values - inside) * (1, -1) * self._points * self._ax.figure.dpi / 72
        return np.asarray(self._ax.transData.transform(data) + outside)


def _draw_chart(ax: Axes, layers: Sequence[Layer], trial: _AxesChart) -> None:
    room, has_scale = np.array(style.size_of(ax)), bool(trial.axes)
    fitting = float(min(room / (_MIN_FRAME if has_scale else _MIN_CHART)))
    zoom = min(style.zoom(), max(fitting, _MIN_ZOOM * has_scale))
    margins = trial.width - (trial.right - trial.left), trial.height - (trial.bottom - trial.top)
    size = room / zoom + np.multiply(margins, has_scale)
    chart = (_AxesChart if has_scale else Chart)(*size.tolist())
    for part in layers:
        part.draw(chart)
    points = zoom * 72 / style.PIXELS_PER_INCH
    if isinstance(chart, _AxesChart):
        for name, axis in {"x": ax.xaxis, "y": ax.yaxis}.items():
            label, ticks = chart.axes.get(name, ("", {}))
            axis.set_ticks(list(ticks), list(ticks.values()), parse_math=False, usetex=False)
            axis.set_label_text(label)
        heights = (chart.top - m.y + m.size for m in chart.marks if isinstance(m, TextMark))
        pad = max([0, *heights]) * points + mpl.rcParams["axes.titlepad"]
        ax.set_title(chart.title, pad=pad, y=1)
    else:
        chart.left, chart.top, chart.right, chart.bottom = 0, 0, chart.width, chart.height
        chart.x_range, chart.y_range = (0, chart.width), (chart.height, 0)
        ax.set_axis_off()
    ax.set(xlim=chart.x_range, ylim=chart.y_range)
    transform = _FromPixels(ax, chart, points)
    for artist in draw_marks(chart.marks, ax, points):
        artist.set(transform=transform, clip_on=False)
        if isinstance(artist, Text):
            artist.set_fontsize(
                float(artist.get_fontsize()) / style.zoom()
            )  # which `_restyle` undoes
        artist.set_in_layout(has_scale and not isinstance(artist, Collection))


def _restyle(artist: Artist, ax: Axes, cycle: bool) -> None:
    """Turn white, the greys and black into mixtures of the user's background and text colour."""
    paper = ax.get_facecolor() if ax.axison else ax.figure.get_facecolor()
    paper = to_rgba(paper if to_rgba(paper)[3] else "white")
    ink = np.subtract(to_rgba(mpl.rcParams["text.color"]), paper)
    colours = {grey.lower(): (paper + share * ink)[:3].clip(0, 1) for grey, share in _GREYS.items()}
    if cycle:
        colours |= {c.lower(): to_rgba(f"C{k}")[:3] for k, c in enumerate(style.CYCLE)}
    parts = artist.findobj()
    parts += [box for part in parts if isinstance(part, Text) and (box := part.get_bbox_patch())]
    # The ticks of an inset have the user's colours already, which may be white.
    ticks = {line for axis in parts if isinstance(axis, Axis) for line in axis.findobj(Line2D)}
    for part in parts:
        is_users = part in ticks or _has_users_colour(part)
        for name in next((v for kind, v in _COLOURED.items() if isinstance(part, kind)), ()):
            old = to_rgba_array(getattr(part, f"get_{name}")())
            new = [(*colours.get(to_hex(c), c[:3]), c[3]) for c in old.tolist()]
            if old[:, 3].any() and not is_users:
                part.set(**{name: new if isinstance(part, Collection) else new[0]})
        if isinstance(part, Text):
            part.set_fontsize(float(part.get_fontsize()) * style.zoom())
            allow_symbols(part)


def _has_users_colour(part: Artist) -> bool:
    if isinstance(part, Spine):
        return same_color(part.get_edgecolor(), mpl.rcParams["axes.edgecolor"])
    return isinstance(part, Text) and part.get_color() == mpl.rcParams["text.color"]


def allow_symbols(text: Text) -> None:
    """Fall back on Matplotlib's own font for symbols such as ε₂, which TeX and many fonts lack."""
    text.set(usetex=False, fontfamily=list(dict.fromkeys([*text.get_fontfamily(), "DejaVu Sans"])))
