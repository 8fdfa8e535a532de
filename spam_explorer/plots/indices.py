"""Pictures of Sobol indices: ranked bars, and heat maps over outputs or a series."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.arrays import Floats
from spam_explorer.plots import style

MAX_ROWS, _MAX_OUTPUTS = 10, 12  # as many as have legible labels
_VISIBLE = 0.005  # a smaller index has no bar to speak of
_MIN_ROWS = 4  # so that a lone bar is not as thick as the picture
_PALE = "#9CC9E6"


class Bars(NamedTuple):
    """One kind of bars. `numbers` (rows, 3) has each share and its limits, or NaN for no bar."""

    label: str
    numbers: Floats
    colour: str


def ranked_rows(analysis: Analysis) -> list[int]:
    """Return the positions of the inputs that are worth showing, the most influential first."""
    ranking = analysis.ranking[:MAX_ROWS]
    return [k for k in ranking if analysis.estimates[k, 3] >= _VISIBLE] or ranking[:_MIN_ROWS]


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
    return [
        Bars("total: with interactions", total, style.CURRENT),
        Bars("first-order: alone", first, _PALE),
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
    is_paired = side_by_side and len(kinds) > 1
    for k, (label, numbers, colour) in enumerate(kinds):
        places, (value, low, high) = (
            np.arange(len(names)) + is_paired * 0.19 * (2 * k - 1),
            numbers.T,
        )
        ax.barh(places, value, 0.36 if is_paired else 0.6, color=colour, label=label)
        ax.hlines(places, low, high, color=style.INK, lw=1.2)
        for row in [] if is_paired and k else np.flatnonzero(~np.isnan(value)):
            end = high[row], places[row]
            share = ax.annotate(f"{value[row]:.1%}", end, (4, 0), textcoords="offset points")
            share.set(va="center", size=style.SMALL_SIZE, color=style.INK)
    ax.plot([], [], color=style.INK, lw=1.2, label="90% interval")
    ax.set_yticks(range(len(names)), [style.plain(style.cut(name)) for name in names])
    ax.tick_params(axis="y", length=0)
    widest = float(np.nanmax([widest, *(high for kind in kinds for high in kind.numbers[:, 2])]))
    ax.set(xlim=(0, 1.2 * widest), ylim=(max(len(names), _MIN_ROWS) - 0.5, -0.6))
    ax.set_xticks([tick for tick in ax.get_xticks() if tick <= min(1.2 * widest, 1)])
    ax.xaxis.set_major_formatter(PercentFormatter(1, 0 if widest >= 0.05 else None))
    columns = 4 if style.size_of(ax.figure)[0] > 500 else 2
    spacing: style.Options = {"ncols": columns, "columnspacing": 1.2, "handlelength": 1.4}
    ax.figure.legend(loc="outside lower center", **spacing, **style.LEGEND)
    return ax


def plot_outputs(analyses: Analyses, ax: Axes | None = None) -> Axes:
    """Draw the total index of each input for each output, as a heat map."""
    outputs = list(analyses.values())[:_MAX_OUTPUTS]
    shown = f": the first {len(outputs)} of {len(analyses)}" * (len(outputs) < len(analyses))
    ax = style.prepare(ax, f"Total indices by output{shown}")
    totals = np.column_stack([result.estimates[:, 3] for result in outputs])
    rows = np.argsort(-totals.max(axis=1), kind="stable")[:MAX_ROWS]
    ax.pcolormesh(totals[rows], cmap="Blues", vmin=0, vmax=1, ec="white", lw=1)
    for (row, column), total in np.ndenumerate(totals[rows]):
        colour = "white" if total > 0.6 else style.INK if total >= _VISIBLE else style.MUTED
        ax.text(column + 0.5, row + 0.5, f"{total:.0%}", ha="center", va="center").set(
            size=style.SMALL_SIZE, color=colour
        )
    names = [style.plain(style.cut(result.output)) for result in outputs]
    slant: style.Options = {"rotation": 30, "ha": "right"} if len("".join(names)) > 30 else {}
    ax.set_xticks(np.arange(len(outputs)) + 0.5, names, **slant)
    inputs = [style.plain(style.cut(outputs[0].names[k])) for k in rows]
    ax.set_yticks(np.arange(len(rows)) + 0.5, inputs)
    ax.invert_yaxis()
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
    image = ax.imshow(totals, "Blues", aspect="auto", interpolation="nearest", extent=extent)
    image.set_clim(0, min(max(series.total[:, rows].max(), 0.1), 1))
    ax.hlines(np.arange(1, len(rows)) - 0.5, *extent[:2], color="white", lw=2)
    height, base = len(rows) / 4, -0.6  # of the strip of variances, in rows
    weights = series.variance / (series.variance.max() or 1)
    ax.fill_between(steps, base, base - height * weights, color=style.MUTED, lw=0)
    names = [style.plain(style.cut(analysis.names[k])) for k in rows]
    ax.set_yticks([base - height / 2, *range(len(rows))], ["(variance)", *names])
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=extent[:2], ylim=(extent[2], base - height))
    ax.spines["left"].set_visible(False)
    bar = ax.figure.colorbar(image, ax=ax, format=PercentFormatter(1, 0), pad=0.02, shrink=0.8)
    bar.set_label("Total index", size=style.TEXT_SIZE, color=style.INK)
    bar.ax.tick_params(labelsize=style.SMALL_SIZE)
    return ax
