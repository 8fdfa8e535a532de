"""Pictures of the answers about an analysis: its distribution, Shapley effects, fixable inputs."""

import numpy as np
from matplotlib.axes import Axes

from spam_explorer.analysis.factor_fixing import Fixable
from spam_explorer.analysis.shapley import ShapleyEffects
from spam_explorer.analysis.tails import Quantiles, Tail
from spam_explorer.plots import style
from spam_explorer.plots.indices import MAX_ROWS, MIN_ROWS, Bars, index_bars, plot_bars
from spam_explorer.printing import counted

_BINS, _CUT = 32, 0.002  # the share of the outputs that the picture leaves out at each end
_HEADROOM = 1.3


def plot_distribution(finding: Tail | Quantiles, ax: Axes | None = None) -> Axes:
    """Draw the output's distribution over a histogram of the runs, with a tail or quantiles."""
    is_tail = isinstance(finding, Tail)
    title = "How likely the tail is" if is_tail else "Which values the output takes"
    ax = style.prepare(ax, title, style.cut(finding.output), "Density")
    marks = [finding.threshold] if isinstance(finding, Tail) else finding.estimates[:, 0].tolist()
    low, high = np.quantile(finding.percentiles, [_CUT, 1 - _CUT])
    width = (high - low) / _BINS or max(abs(high), 1) / _BINS
    # One edge lies at the first mark, so that no bar is partly in the tail.
    start = low - (low - marks[0]) % width - width * (low == high)
    edges = start + width * np.arange(_BINS + 3 if high > low else 4)
    of_runs, of_fit = (
        np.histogram(values, edges)[0] / len(values) / width
        for values in (finding.sample, finding.percentiles)
    )
    ax.stairs(
        of_runs, edges, fill=True, color=style.FAINT, label=counted(len(finding.sample), "run")
    )
    if not finding.counted_because:
        ax.stairs(of_fit, edges, color=style.CURRENT, lw=1.6, label="the fit at random points")
    top = _HEADROOM * max(of_runs.max(), of_fit.max())
    text: style.Options = {"size": style.SMALL_SIZE, "va": "top"}
    left, right = min(edges[0], min(marks) - width), max(edges[-1], max(marks) + width)
    if isinstance(finding, Tail):
        inside = (edges[:-1] + width / 2 > finding.threshold) == (finding.side == "above")
        label = f"{finding.side} {finding.threshold:.6g}"
        ax.stairs(of_fit * inside, edges, fill=True, color=style.MISSED, alpha=0.8, label=label)
        ax.vlines(finding.threshold, 0, top, color=style.INK, lw=1.2)
        side = -1 if finding.threshold > (left + right) / 2 else 1
        place = finding.threshold + side * (right - left) / 80
        ax.text(
            place,
            0.98 * top,
            finding.chance,
            ha="left" if side > 0 else "right",
            c=style.INK,
            **text,
        )
    else:
        for k, (level, (value, *limits)) in enumerate(
            zip(finding.levels, finding.estimates, strict=True)
        ):
            start, end = np.clip(limits, left, right)
            ax.fill_between([start, end], 0.84 * top, color=style.INK, alpha=0.15, lw=0)
            ax.vlines(value, 0, 0.84 * top, color=style.INK, lw=1.2)
            ax.text(
                value,
                (0.98 - 0.06 * (k % 2)) * top,
                f"{100 * level:g}%",
                ha="center",
                c=style.INK,
                **text,
            )
    ax.set(xlim=(left, right), ylim=(0, top), yticks=[])
    ax.locator_params("x", nbins=6 if style.is_house_style() else 4)
    style.add_legend(ax, 3, columnspacing=1.2)
    return ax


def plot_drivers(tail: Tail, ax: Axes | None = None) -> Axes:
    """Draw the Sobol indices of a tail's event."""
    ax = style.prepare(ax, "What drives the tail", "Share of the uncertainty about the event")
    if not (rows := tail.ranking[:MAX_ROWS]):
        return style.explain_empty(ax, "The runs cannot tell")
    return plot_bars(ax, [tail.names[k] for k in rows], index_bars(tail.estimates[rows]))


def plot_shapley(effects: ShapleyEffects, ax: Axes | None = None) -> Axes:
    """Draw the largest Shapley effects."""
    ax = style.prepare(ax, "How the variance is shared out", _share_of(effects.output))
    if not (rows := effects.ranking[:MAX_ROWS]):
        return style.explain_empty(ax, "No input has an effect")
    bars = Bars("Shapley effect", effects.estimates[rows], style.CURRENT)
    return plot_bars(ax, [effects.names[k] for k in rows], [bars])


def plot_fixable(fixable: Fixable, ax: Axes | None = None) -> Axes:
    """Draw the total index of the fixable set, under those of the least inputs that must stay."""
    kept = list(fixable.nearest)
    shown = f": {len(kept)} least of {len(fixable.kept):,} kept" * (len(kept) < len(fixable.kept))
    ax = style.prepare(ax, f"What can be fixed{shown}", _share_of(fixable.output))
    count = len(fixable.names)
    names = [
        *kept,
        *[fixable.names[0] if count == 1 else f"{count:,} others together"] * (count > 0),
    ]
    numbers = np.full((2, len(names), 3), np.nan)
    numbers[0, : len(kept)] = np.reshape([*fixable.nearest.values()], (-1, 3))
    numbers[1, len(kept) :] = fixable.share, fixable.low, fixable.high
    ends = -0.6, max(len(names), MIN_ROWS) - 0.5
    ax.plot([fixable.tolerance] * 2, ends, color=style.FALSE, ls="--", lw=1.2, label="tolerance")
    bars = Bars("keep", numbers[0], style.CURRENT), Bars("fix", numbers[1], style.FOUND)
    return plot_bars(ax, names, bars, side_by_side=False, widest=fixable.tolerance)


def _share_of(output: str) -> str:
    return f"Share of the variance of {style.cut(output)}"
