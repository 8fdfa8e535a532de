"""The recovered magnitudes against the threshold: at one step, and over a whole stage."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from spam_explorer.arrays import Term
from spam_explorer.plots import style
from spam_explorer.plots.stage_view import StageView
from spam_explorer.plots.style import Options

_LEAST_ROWS, _MOST_DOTS = 4, 300
_WIDE = 440  # pixels
_TRUE: Options = {"ls": "", "marker": "D", "ms": 7, "mfc": "none", "mec": style.INK, "mew": 1.4}
_SMALL = style.TEXT_SIZE - 1


def plot_magnitudes(view: StageView, ax: Axes | None = None) -> Axes:
    """Draw a row for each named tuple and one for all the others, and the threshold."""
    stage = view.stage
    ax = style.prepare(ax, "Recovered magnitudes", "Magnitude |z| at this point")
    rows = [*map(view.label, view.named), f"{view.others:,} others"]
    ax.set_yticks(range(len(rows)), rows)
    ax.set(
        xlim=(-view.top / 100, view.top), ylim=(max(len(view.named), _LEAST_ROWS - 1) + 0.6, -0.6)
    )
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.locator_params(axis="x", nbins=6)
    ax.axvspan(0, stage.threshold, color=style.FAINT, alpha=0.6, lw=0)
    line: Options = {"color": style.INK, "ls": "--", "lw": 1.3}
    ax.axvline(stage.threshold, **line)
    names = [f"threshold {stage.threshold:.2g}", "true value"]
    if style.size_of(ax)[0] < _WIDE:  # no room for a legend beside the title
        ax.set_xlabel(f"|z|;  ┆ {names[0]};  ◇ true", size=_SMALL)
    else:
        handles = [Line2D([], [], **line), Line2D([], [], **_TRUE)]
        place: Options = {"loc": "lower right", "bbox_to_anchor": (1.02, 0.98), "columnspacing": 1}
        ax.legend(handles, names, ncols=2, **place, **style.LEGEND)
    return ax


def mark_magnitudes(view: StageView, step: int, ax: Axes) -> None:
    """Add the estimates and true values of one step."""
    sizes = {term: abs(value) for term, value in view.stage.at(step).items()}
    named = np.array([sizes.pop(term, 0.0) for term in view.named])
    kinds = [view.outcome(term, size) for term, size in zip(view.named, named, strict=True)]
    half = min(0.3, 11 * abs(np.diff(ax.get_ylim())[0]) / style.size_of(ax)[1])
    bars = [
        [(0, row - half), (size, row - half), (size, row + half), (0, row + half)]
        for row, size in enumerate(named)
    ]
    colours = [style.COLOURS[kind] for kind in kinds]
    ax.add_collection(PolyCollection(bars, color=colours, alpha=0.75, lw=0), autolim=False)

    rest = sorted(sizes, key=lambda term: -sizes[term])[:_MOST_DOTS]
    kinds += [view.outcome(term, sizes[term]) for term in rest]
    x = np.append(named, [sizes[term] for term in rest])
    y = np.append(np.arange(len(named)), len(named) + 0.25 * np.sin(np.arange(len(rest)) * 2.4))
    for kind in set(kinds):
        own = np.array(kinds) == kind
        ax.plot(x[own], y[own], **style.marker(kind, 7), clip_on=False)

    truth = np.array([abs(view.truth[t][step]) if t in view.truth else np.nan for t in view.named])
    ax.plot(truth, range(len(truth)), **_TRUE, clip_on=False, zorder=4)
    for row, term in enumerate(view.named):
        if np.isnan(truth[row]) and term in view.result.model.terms:
            detail = ": two variables share a class" * (style.size_of(ax)[0] >= _WIDE)
            why = f"cancels{detail}" if term in view.truth else "frozen"
            ax.text(view.top, row, why, ha="right", va="center", size=_SMALL, c=style.MUTED)


def describe_row(view: StageView, step: int, x: float, y: float) -> str:
    """Give the estimate and the true value of the row under the pointer."""
    estimates, row = view.stage.at(step), round(y)
    if 0 <= row < len(view.named):
        term = view.named[row]
    elif others := estimates.keys() - set(view.named):
        term = min(others, key=lambda other: abs(abs(estimates[other]) - x))
    else:
        return "Every other estimate is 0"
    truth = np.nan_to_num(view.truth[term][step]) if term in view.truth else 0
    return f"{view.label(term)}: estimate {estimates.get(term, 0):.3g}, true {truth:.3g}"


def plot_summary(view: StageView, ax: Axes | None = None) -> Axes:
    """Draw each tuple's largest magnitude in the stage, and the gap for the threshold."""
    stage = view.stage
    ax = style.prepare(ax, "Stage summary", "Tuples, by largest magnitude")
    peaks = np.array(list(view.peaks.values()))
    false = np.array([term not in view.result.model.terms for term in view.peaks], dtype=bool)
    true, spurious = peaks[~false].tolist(), float(peaks[false].max(initial=0))
    low = max(min([stage.threshold, *peaks[peaks > 0], view.top / 50]) / 3, view.top * 1e-7)
    low = max(low, min(stage.threshold, view.top) / 300)
    ax.set_yscale("log")
    ax.set(xlim=(0.3, max(len(peaks), 10) + 0.7), ylim=(low, view.top * 2))
    ax.yaxis.set(major_locator=LogLocator(numticks=5), minor_locator=NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.locator_params(axis="x", nbins=5, integer=True)

    corner: Options = {"ha": "right", "size": _SMALL, "transform": ax.get_yaxis_transform()}
    if true and min(true) > spurious:
        ax.axhspan(max(spurious, low), min(true), color=style.FOUND, alpha=0.12, lw=0)
        note = f"gap {spurious:.2g} to {min(true):.2g}"
    else:
        note = "no gap" if true else "no true term"
    ax.text(1, 1.03, note, ha="right", size=_SMALL, c=style.INK, transform=ax.transAxes)
    ax.axhline(max(stage.threshold, low), color=style.INK, ls="--", lw=1.3)
    ax.text(1, max(stage.threshold, low) * 1.15, "threshold", va="bottom", c=style.INK, **corner)
    above = peaks > stage.threshold
    kinds = np.where(false, np.where(above, "false", "below"), np.where(above, "found", "missed"))
    for kind in style.MARKERS:
        ranks = np.flatnonzero(kinds == kind)
        ax.plot(ranks + 1, np.maximum(peaks[ranks], low), **style.marker(kind, 8), clip_on=False)
    return ax


def pick_peak(view: StageView, step: int, x: float, y: float) -> int:
    """Return the step at which the tuple under the pointer peaks."""
    for term in _ranked_at(view, x):
        steps, values = view.stage.estimates.of(term)
        if len(steps):
            return int(steps[np.argmax(np.abs(values))])
    return step


def describe_peak(view: StageView, step: int, x: float, y: float) -> str:
    """Name the tuple under the pointer in the stage summary."""
    return "".join(f"{view.label(t)} peaks at {view.peaks[t]:.3g}" for t in _ranked_at(view, x))


def _ranked_at(view: StageView, x: float) -> list[Term]:
    return list(view.peaks)[max(round(x) - 1, 0) : max(round(x), 0)]
