"""Pictures of Sobol indices: ranked bars, and heat maps over outputs or a series."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import PercentFormatter

from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.arrays import Floats
from spam_explorer.plots import style

MAX_ROWS, _MAX_OUTPUTS = 10, 12  # as many as have legible labels
_VISIBLE = 0.005  # a smaller index has no bar to speak of
MIN_ROWS = 4  # so that a lone bar is not as thick as the picture
_PERCENT_EMS = 3.1  # the width of "100%"
_PALE = style.CURRENT + "64"  # 40% opaque


class Bars(NamedTuple):
    """One kind of bars. `numbers` (rows, 3) has each share and its limits, or NaN for no bar."""

    label: str
    numbers: Floats
    colour: str


def ranked_rows(analysis: Analysis) -> list[int]:
    """Return the positions of the inputs that are worth showing, the most influential first."""
    ranking = analysis.ranking[:MAX_ROWS]
    return [k for k in ranking if analysis.estimates[k, 3] >= _VISIBLE] or ranking[:MIN_ROWS]


def plot_indices(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """Draw the largest total and first-order indices as bars, with their 90% intervals."""
    rows, count = ranked_rows(analysis), len(analysis.names)
    title = "Which inputs matter" + (f": top {len(rows)} of {count:,}" if len(rows) < count else "")
    condition = ", if independent" if analysis.domain.copula else ""
    ax = style.prepare(
        ax, title, f"Share of the variance of {style.cut(analysis.output)}{condition}"
    )
    return plot_bars(ax, [analysis.names[k] for k in rows], index_bars(analysis.estimates[rows]))


def index_bars(estimates: Floats) -> list[Bars]:
    """Return the bars of some rows of total and first-order indices."""
    first, total = np.hsplit(estimates, 2)
    is_explained = style.is_house_style()  # a user's figure has less room, and a caption
    return [
        Bars("total" + ": with interactions" * is_explained, total, style.CURRENT),
        Bars("first-order" + ": alone" * is_explained, first, _PALE),
    ]


def plot_bars(
    ax: Axes,
    names: Sequence[str],
    kinds: Sequence[Bars],
    *,
    side_by_side: bool = True,
    widest: float = 0.05,
) -> Axes:
    """Draw shares with their intervals, a row for each name. The axis reaches `widest` at least."""
    is_paired, shares = side_by_side and len(kinds) > 1, []
    for k, (label, numbers, colour) in enumerate(kinds):
        places, (value, low, high) = (
            np.arange(len(names)) + is_paired * 0.19 * (2 * k - 1),
            numbers.T,
        )
        ax.barh(places, value, 0.36 if is_paired else 0.6, color=colour, label=label)
        ax.hlines(places, low, high, color=style.INK, lw=1.2)
        for row in [] if is_paired and k else np.flatnonzero(~np.isnan(value)):
            end = high[row], places[row]
            shares += [ax.annotate(f"{value[row]:.1%}", end, (4, 0), textcoords="offset points")]
    ax.plot([], [], color=style.INK, lw=1.2, label="90% interval")
    widest = float(np.nanmax([widest, *(high for kind in kinds for high in kind.numbers[:, 2])]))
    style.set_share_axis(ax, widest)
    ax.set_ylim(max(len(names), MIN_ROWS) - 0.5, -0.6)
    columns = 4 if style.size_of(ax.figure)[0] > 500 else 2
    style.add_legend(ax, columns, columnspacing=1.2, handlelength=1.4)
    size = style.name_rows(ax, range(len(names)), names)
    for share in shares:
        share.set(va="center", size=size, color=style.INK)
        if not side_by_side:  # a line for the tolerance may cross it
            share.set_bbox({"fc": "white", "ec": "none", "pad": 0.5})
    return ax


def plot_outputs(analyses: Analyses, ax: Axes | None = None) -> Axes:
    """Draw the total index of each input for each output, as a heat map."""
    outputs = list(analyses.values())[:_MAX_OUTPUTS]
    shown = f": the first {len(outputs)} of {len(analyses)}" * (len(outputs) < len(analyses))
    ax = style.prepare(ax, f"Total indices by output{shown}")
    totals = np.column_stack([result.estimates[:, 3] for result in outputs])
    rows = np.argsort(-totals.max(axis=1), kind="stable")[:MAX_ROWS]
    ax.pcolormesh(totals[rows], cmap=style.blues(), vmin=0, vmax=1, ec="white", lw=1)
    ax.set(xlim=(0, len(outputs)), ylim=(len(rows), 0))
    size = style.name_rows(ax, np.arange(len(rows)) + 0.5, [outputs[0].names[k] for k in rows])
    names = [style.plain(style.cut(result.output)) for result in outputs]
    slant: style.Options = {"rotation": 30, "ha": "right"} if len("".join(names)) > 30 else {}
    unit = "%"
    if not style.is_house_style():
        cell = style.size_in_points(ax)[0] / len(outputs) / style.zoom()
        if cell < _PERCENT_EMS * style.COMPACT_SIZE:
            unit, size = "", min(size, max(cell / 2, style.MIN_SIZE))
            style.prepare(ax, f"Total indices in %{shown}")
        size = min(size, cell / _PERCENT_EMS) if unit else size
        is_crowded = 0.6 * size * max(map(len, names)) > cell
        names = [style.plain(style.cut(one.output, 10 if is_crowded else 24)) for one in outputs]
        slant = {"rotation": 90 * is_crowded, "size": min(size, style.COMPACT_SIZE) * style.zoom()}
    ax.set_xticks(np.arange(len(outputs)) + 0.5, names, **slant)
    for (row, column), total in np.ndenumerate(totals[rows]):
        colour = "#FFFFFF" if total > 0.6 else style.INK if total >= _VISIBLE else style.MUTED
        text = ax.text(column + 0.5, row + 0.5, f"{100 * total:.0f}{unit}", size=size, c=colour)
        text.set(ha="center", va="center")
    ax.grid(False)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax


def plot_series(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """Draw the total indices at each step of a series, under the variance that weights them."""
    series, rows = analysis.series, ranked_rows(analysis)
    assert series is not None
    ax = style.prepare(ax, "Which inputs matter when", "Step of the series")
    steps = np.arange(len(series.variance))
    totals = np.where(series.variance > 0, series.total[:, rows].T, np.nan)
    extent = -0.5, len(steps) - 0.5, len(rows) - 0.5, -0.5
    image = ax.imshow(totals, style.blues(), aspect="auto", interpolation="nearest", extent=extent)
    image.set_clim(0, min(max(series.total[:, rows].max(), 0.1), 1))
    ax.hlines(np.arange(1, len(rows)) - 0.5, *extent[:2], color="white", lw=2)
    height, base = len(rows) / 4, -0.6  # of the strip of variances, in rows
    weights = series.variance / (series.variance.max() or 1)
    ax.fill_between(steps, base, base - height * weights, color=style.MUTED, lw=0)
    ax.set(xlim=extent[:2], ylim=(extent[2], base - height))
    ax.spines["left"].set_visible(not style.is_house_style())
    ax.grid(False)
    _add_colour_bar(image, ax)
    names = ["(variance)", *(analysis.names[k] for k in rows)]
    style.name_rows(ax, [base - height / 2, *range(len(rows))], names)
    return ax


def _add_colour_bar(image: AxesImage, ax: Axes) -> None:
    """Put the scale beside the axes, or inside a user's axes, whose place must not change."""
    if style.is_house_style():
        bar = ax.figure.colorbar(image, ax=ax, format=PercentFormatter(1, 0), pad=0.02, shrink=0.8)
        bar.set_label("Total index", size=style.TEXT_SIZE, color=style.INK)
        bar.ax.tick_params(labelsize=style.SMALL_SIZE)
        return
    line = style.COMPACT_SIZE * style.zoom() / style.size_in_points(ax)[1]
    style.clear_top(ax, 3 * line)
    scale = ax.inset_axes((0.5, 1 - 1.3 * line, 0.38, 0.7 * line))
    low, high = image.get_clim()
    scale.imshow([np.arange(64)], image.cmap, aspect="auto", extent=(low, high, 0, 1))
    scale.set_xticks([low, high], [f"{low:.0%}", f"{high:.0%}"])
    scale.set_yticks([])
    scale.tick_params(labelsize=style.COMPACT_SIZE, length=2, pad=1)
    style.write(
        ax,
        (0.5, 1 - line),
        (-6, 0),
        "Total index",
        ha="right",
        va="center",
        size=style.COMPACT_SIZE,
    )
