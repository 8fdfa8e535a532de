"""Pictures of sweeps. A setting's values stand at 0, 1, 2, ..., so a click rounds to a cell."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter
from scipy.ndimage import distance_transform_edt

from spam_explorer.arrays import Floats
from spam_explorer.experiments.experiment import split
from spam_explorer.plots import style
from spam_explorer.plots.style import CURRENT, FAINT, FOUND, INK, MUTED, Options, prepare
from spam_explorer.sweeps.grid import Label
from spam_explorer.sweeps.guides import PLANNED, THEOREM, TRANSITION, Guide
from spam_explorer.sweeps.ranges import exact_range
from spam_explorer.sweeps.table import TrialTable, wilson_interval

SHARES = LinearSegmentedColormap.from_list("exact", ["#FBDFA8", "#8FC49A", "#00795A"])
_WORDS = {"n": "Measurements n", "m": "Grid size m", "d": "Variables d", "noise": "Noise level"}
_WORDS |= {"sparsity": "Terms per order", "repeats": "Repeats N", "nu": "Residual bound ν"}
_WORDS |= {"L": "Hölder constant L", "alpha": "Hölder exponent α", "D": "Height D"}
_LINES: dict[str, Options] = {
    PLANNED: {"c": CURRENT, "ls": "-"},
    THEOREM: {"c": INK, "ls": "--"},
    TRANSITION: {"c": style.SERIES[1], "ls": "-."},
}
LINE_NAMES = {PLANNED: "Planned", THEOREM: "Theorem", TRANSITION: "ℓ₁ transition of one solve"}
_BESIDE_RANGES = 370  # pixels for the names and the verdicts
_HALO = [withStroke(linewidth=4, foreground="white")]


def in_words(name: str) -> str:
    """Name a setting for a menu or an axis."""
    setting, order = split(name)
    words = (
        "Terms" if order and setting == "sparsity" else _WORDS.get(setting, setting.capitalize())
    )
    return f"{words}, order {order}" if order else words


def shown(value: Label) -> str:
    """Write a setting's value briefly."""
    return f"{value:.3g}" if isinstance(value, float) and value < 1000 else f"{value}"


def plot_curve(table: TrialTable, guides: Sequence[Guide] = (), ax: Axes | None = None) -> Axes:
    """Draw the share of exact trials over one setting, with Wilson's 95% intervals."""
    ((name, labels),) = table.sweep.labels.items()
    ax = prepare(ax, x=in_words(name), y="Exact recovery")
    exact, answered = table.counts()
    known = np.flatnonzero(answered)
    share, (low, high) = (
        exact[known] / answered[known],
        wilson_interval(exact[known], answered[known]),
    )
    joined = not isinstance(labels[0], str)
    ax.vlines(known, low, high, color=FOUND, lw=7, alpha=0.25, label="95% interval (Wilson)")
    ax.plot(known, share, "o-" if joined else "o", c=FOUND, lw=2, mec="white", ms=8, zorder=3)
    if len(refused := _refused(table)):
        ax.plot(refused, 0 * refused, "x", c=MUTED, label="Could not run")
    for guide in guides:
        places, (value,) = _places(guide.values, labels), guide.values
        label = f"{LINE_NAMES[guide.kind]}: {float(f'{value:.3g}'):,g}{_beyond(places, labels)}"
        ax.axvline(places[0], **_LINES[guide.kind], lw=1.6, label=label)
    _tick(ax, "x", labels)
    ax.set_ylim(-0.04, 1.04)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.add_grid(ax.yaxis)
    _legend(ax)
    return ax


def plot_phases(table: TrialTable, guides: Sequence[Guide] = (), ax: Axes | None = None) -> Axes:
    """Draw the share of exact trials over two settings, the first across.

    A cell with no trial yet takes a pale copy of the nearest that has one.
    """
    (across, x_labels), (up, y_labels) = table.sweep.labels.items()
    ax = prepare(ax, x=in_words(across), y=in_words(up))
    exact, answered = table.counts()
    shares, refused = np.full(exact.shape, np.nan), _refused(table)
    if answered.any():
        _, indices = distance_transform_edt(answered == 0, return_indices=True)
        nearest = tuple(indices)
        shares = (exact[nearest] / answered[nearest]).reshape(exact.shape)
    shares.flat[refused] = np.nan
    x, y = (np.arange(count + 1) - 0.5 for count in exact.shape)
    mesh = ax.pcolormesh(x, y, shares.T, cmap=SHARES, vmin=0, vmax=1)
    waiting = np.where(answered.T > 0, np.nan, 0)
    pale = LinearSegmentedColormap.from_list("pale", ["#F1F3F699"] * 2)
    ax.pcolormesh(x, y, waiting, cmap=pale)
    if len(refused):
        ax.plot(*np.unravel_index(refused, exact.shape), "x", c=MUTED, label="Could not run")
    for guide in guides:
        labels = x_labels if guide.name == across else y_labels
        places, others = _places(guide.values, labels), np.arange(len(guide.values))
        line = (places, others) if guide.name == across else (others, places)
        label = LINE_NAMES[guide.kind] + _beyond(places, labels)
        ax.plot(*line, **_LINES[guide.kind], lw=2, path_effects=_HALO, label=label)
    _tick(ax, "x", x_labels)
    _tick(ax, "y", y_labels)
    bar = ax.figure.colorbar(mesh, ax=ax, format=PercentFormatter(1), pad=0.015, aspect=28)
    bar.set_label("Exact recovery", size=style.TEXT_SIZE, color=INK)
    bar.ax.tick_params(labelsize=style.SMALL_SIZE, color=MUTED)
    _legend(ax)
    return ax


def plot_ranges(tables: Sequence[TrialTable], ax: Axes | None = None) -> Axes:
    """Draw a row of values for each setting, with the present ones in column 0."""
    ax = prepare(ax, x="← smaller      present value      larger →")
    names = []
    text: Options = {"ha": "center", "va": "center", "in_layout": False}
    room = (style.size_of(ax.figure)[0] - _BESIDE_RANGES) / 11  # pixels for each value
    for row, table in enumerate(tables):
        ((name, labels),), (first, now, last) = table.sweep.labels.items(), exact_range(table)
        names.append(in_words(name))
        for place, (label, exact, answered) in enumerate(zip(labels, *table.counts(), strict=True)):
            colour = SHARES(exact / answered) if answered else "#F1F3F6"
            ax.add_patch(Rectangle((place - now - 0.48, row - 0.38), 0.96, 0.76, fc=colour))
            ink = "white" if exact > 0.75 * answered else INK
            size = np.clip(1.2 * room / len(shown(label)), 5, style.TEXT_SIZE - 1.5)
            ax.text(place - now, row, shown(label), c=ink, size=size, **text)
        if first <= last:
            corner = first - now - 0.5, row - 0.4
            ax.add_patch(Rectangle(corner, last - first + 1, 0.8, fill=False, ec=INK, lw=1.6))
    ax.axvspan(-0.5, 0.5, color=CURRENT, alpha=0.18, lw=0, zorder=0)
    ax.set(xlim=(-5.6, 5.6), ylim=(len(tables) - 0.3, -0.7), xticks=[])
    ax.set_yticks(range(len(tables)), names)
    verdicts = ax.secondary_yaxis("right")
    verdicts.set_ticks(range(len(tables)), [_range_in_words(table) for table in tables])
    for side in (ax, verdicts):
        side.spines[:].set_visible(False)
        side.tick_params(length=0, labelcolor=INK, labelsize=style.SMALL_SIZE)
    return ax


def plot_range_bars(tables: Sequence[TrialTable], ax: Axes) -> Axes:
    """Draw what `plot_ranges` does where there is little room: a line of text over each row."""
    prepare(ax, x="← smaller      present value      larger →")
    size = min(style.SMALL_SIZE, 0.55 * style.size_in_points(ax)[1] / len(tables))
    text: Options = {"va": "baseline", "size": size, "c": INK, "in_layout": False}
    for row, table in enumerate(tables):
        ((name, labels),), now = table.sweep.labels.items(), exact_range(table).now
        ax.text(-5.5, row, f"{name} = {shown(labels[now])}", **text)
        ax.text(5.5, row, _range_in_words(table), ha="right", **text)
        for place, (exact, answered) in enumerate(zip(*table.counts(), strict=True)):
            colour = SHARES(exact / answered) if answered else FAINT
            cell = Rectangle((place - now - 0.47, row + 0.13), 0.94, 0.3, fc=colour)
            ax.add_patch(cell).set_edgecolor(INK if place == now else "none")
    ax.set(xlim=(-5.6, 5.6), ylim=(len(tables) - 0.5, -0.5), xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    return ax


def mark_empty(text: str, ax: Axes) -> None:
    """Write across the middle of a picture that has no trial yet."""
    if style.size_of(ax.figure)[0] < 650:
        text = textwrap.fill(text, 24)
    card = {"boxstyle": "round,pad=0.9", "fc": "white", "ec": CURRENT}
    look: Options = {"size": style.TEXT_SIZE + 1, "linespacing": 1.5, "bbox": card}
    style.write(ax, (0.5, 0.5), (0, 0), text, ha="center", va="center", **look)


def _range_in_words(table: TrialTable) -> str:
    """Say over which values of a sweep around the present one all trials were exact."""
    (labels,), (first, now, last) = table.sweep.labels.values(), exact_range(table)
    exact, answered = table.counts()
    if not answered[now]:
        return "not measured"
    if first > last:
        exact_at = np.flatnonzero((exact == answered) & (answered > 0)).tolist()
        nearest = min(exact_at, key=lambda place: abs(place - now), default=None)
        return (
            "none is always exact"
            if nearest is None
            else f"exact again at {shown(labels[nearest])}"
        )
    if last - first + 1 == len(labels):
        return "exact at all of these"
    if first == last:
        return f"exact at {shown(labels[now])} only"
    return f"exact from {shown(labels[first])} to {shown(labels[last])}"


def _refused(table: TrialTable) -> np.ndarray:
    """Return the cells in which every trial so far ended in an error."""
    return np.flatnonzero(table.done.any(axis=1) & (table.counts()[1].ravel() == 0))


def _places(values: Sequence[float], labels: Sequence[Label]) -> Floats:
    """Place values among rising labels, and beyond their ends at the pace of the last step."""
    ticks = np.array(labels, dtype=float)
    if len(ticks) == 1:
        return np.where(np.array(values) == ticks, 0, math.nan)
    after = np.clip(np.searchsorted(ticks, values), 1, len(ticks) - 1)
    return np.asarray(after - (ticks[after] - values) / (ticks[after] - ticks[after - 1]))


def _beyond(places: Floats, labels: Sequence[Label]) -> str:
    """Return a note for a line's name if none of its places is in the picture."""
    inside = (places >= -0.5) & (places <= len(labels) - 0.5)
    return "" if inside.any() else " (off the chart)"


def _tick(ax: Axes, which: str, labels: Sequence[Label]) -> None:
    def label(place: float, _: object) -> str:
        return shown(labels[round(place)]) if 0 <= place < len(labels) else ""

    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(MaxNLocator(13, integer=True, min_n_ticks=1, steps=[1, 2, 3, 10]))
    axis.set_major_formatter(FuncFormatter(label))
    ax.set(**{f"{which}lim": (-0.5, len(labels) - 0.5)})


def _legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        width = style.size_of(ax.figure)[0]
        columns = 4 if width > 900 else 2 if width > 600 else 1
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **style.LEGEND)
