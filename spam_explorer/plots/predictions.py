"""Pictures of what an analysis predicts: main-effect curves, and held-out runs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, NullFormatter

from spam_explorer.analysis.curves import MainEffect
from spam_explorer.analysis.result import Analysis
from spam_explorer.plots import style
from spam_explorer.plots.indices import ranked_rows

_MAX_CURVES, _MAX_DOTS, _MAX_LABELS = 6, 1500, 8
_TITLE = "How each input acts on average"


def plot_main_effects(analysis: Analysis, ax: Axes) -> Axes:
    """Draw the mean of the output against each of the most influential inputs, on one scale."""
    if not (effects := _shown_effects(analysis)):
        return style.explain_empty(style.prepare(ax, _TITLE), "No input has an effect")
    style.prepare(ax, _TITLE, y=_mean_of(analysis, 16)).set(xticks=[], yticks=[], frame_on=False)
    room, em = style.size_in_points(ax), style.COMPACT_SIZE * style.zoom()
    columns = 2 if len(effects) == 4 else min(len(effects), 3 if room[0] > room[1] else 2)
    rows = -(-len(effects) // columns)
    # The margins of a panel hold its ticks and its name, in shares of the whole.
    slanted = any(0 < len(effect.labels) <= _MAX_LABELS for effect in effects.values())
    left, gap, below = 3.6 * em / room[0], 2.1 * em / room[0], (3.6 + 1.8 * slanted) * em / room[1]
    width, height = (1 - left + gap / 2) / columns, 1 / rows
    letters = int(np.clip(width * room[0] / em / 0.6, 6, 24))
    first = None
    for place, (name, effect) in enumerate(effects.items()):
        row, column = divmod(place, columns)
        corner = left + column * width, 1 - (row + 1) * height + min(below, 0.6 * height)
        size = max(width - gap, width / 2), max(height - below, 0.4 * height) * 0.95
        panel = ax.inset_axes((*corner, *size), sharey=first)
        first = first or panel
        _draw_effect(effect, panel)
        panel.tick_params(labelsize=0.9 * style.COMPACT_SIZE, labelleft=not column, length=2, pad=2)
        panel.yaxis.get_offset_text().set(size=0.9 * style.COMPACT_SIZE, visible=not column)
        label = style.plain(style.cut(name, letters)) + _take_offset(panel.xaxis)
        panel.set_xlabel(label, size=style.COMPACT_SIZE, labelpad=2)
    return ax


def fill_with_main_effects(analysis: Analysis, figure: Figure | SubFigure) -> None:
    """Draw what `plot_main_effects` does on a figure, whose layout engine sets the margins."""
    if not (effects := _shown_effects(analysis)):
        plot_main_effects(analysis, figure.add_subplot())
        return
    names = list(effects)
    columns = 2 if len(names) == 4 or style.size_of(figure)[0] < 420 else 3
    columns = min(columns, len(names))
    axes = figure.subplots(-(-len(names) // columns), columns, sharey=True, squeeze=False).ravel()
    for name, ax in zip(names, axes, strict=False):
        _draw_effect(effects[name], style.prepare(ax, x=style.cut(name, 16)))
    for ax in axes[len(names) :]:
        ax.remove()
    figure.suptitle(_TITLE, x=0.02, ha="left", **style.TITLE)
    figure.supylabel(style.plain(_mean_of(analysis)), size=style.TEXT_SIZE, color=style.INK)


def _take_offset(axis: Axis) -> str:
    """Hide a factor such as 1e9 at the end of an axis, and return it as a line for the label."""
    axis.get_ticklabels()  # which computes it
    axis.get_offset_text().set_visible(False)
    offset = axis.get_major_formatter().get_offset()
    return offset and f"\n{'×' * offset[0].isdigit()}{offset}"


def _shown_effects(analysis: Analysis) -> dict[str, MainEffect]:
    domain, effects = analysis.domain, analysis.main_effects
    members = (domain.factors[analysis.names[k]] for k in ranked_rows(analysis))
    names = [name for term in members for j in term if (name := domain.name(j)) in effects]
    return {name: effects[name] for name in names[:_MAX_CURVES]}


def _mean_of(analysis: Analysis, letters: int = 24) -> str:
    return f"Mean of {style.cut(analysis.output, letters)}" + (
        ", over all steps" if analysis.series else ""
    )


def _draw_effect(effect: MainEffect, ax: Axes) -> None:
    x = effect.values
    ax.yaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.set_major_locator(MaxNLocator(2, integer=effect.scale == "discrete", min_n_ticks=2))
    if effect.scale == "discrete":
        ax.vlines(x, effect.low, effect.high, color=style.CURRENT, lw=1.2)
        ax.plot(x, effect.mean, "o", color=style.CURRENT, ms=4)
        ax.margins(x=0.2)
    else:
        ax.fill_between(x, effect.low, effect.high, color=style.CURRENT, alpha=0.2, lw=0)
        ax.plot(x, effect.mean, color=style.CURRENT)
    if effect.scale == "log":
        ax.set_xscale("log")
        ax.locator_params("x", numticks=3)
        ax.xaxis.set_minor_formatter(NullFormatter())
    if 0 < len(effect.labels) <= _MAX_LABELS:
        labels = [style.plain(style.cut(label, 10)) for label in effect.labels]
        ax.set_xticks(x, labels, rotation=40, ha="right", rotation_mode="anchor")


def plot_held_out(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """Draw each prediction against the true value, for runs that the fit had not seen."""
    output = style.cut(analysis.output)
    ax = style.prepare(ax, "How well the fit predicts", f"True {output}", f"Predicted {output}")
    observed, predicted = analysis.held_out.observed.ravel(), analysis.held_out.predicted.ravel()
    if not len(observed):
        return style.explain_empty(ax, "There is no fit to test")
    # A series has many values for each run. A random choice of them shows all its steps.
    shown = np.random.default_rng(0).permutation(len(observed))[:_MAX_DOTS]
    observed, predicted = observed[shown], predicted[shown]
    ax.axline((observed[0],) * 2, (observed[0] + (np.ptp(observed) or 1),) * 2, color=style.MUTED)
    ax.plot(observed, predicted, "o", color=style.CURRENT, ms=3.5, alpha=0.5, mew=0)
    ends = np.array([min(observed.min(), predicted.min()), max(observed.max(), predicted.max())])
    if margin := 0.05 * np.ptp(ends):
        limits = ends[0] - margin, ends[1] + margin
        ax.set(xlim=limits, ylim=limits)
    ax.locator_params(nbins=5)
    style.write(ax, (0, 1), (8, -8), f"unexplained: {analysis.unexplained:.1%}", va="top")
    return ax
