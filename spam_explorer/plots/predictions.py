"""Pictures of what an analysis predicts: main-effect curves, and held-out runs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, NullFormatter

from spam_explorer.analysis.curves import MainEffect
from spam_explorer.analysis.result import Analysis
from spam_explorer.plots import style
from spam_explorer.plots.indices import ranked_rows

_MAX_CURVES, _MAX_DOTS, _MAX_LABELS = 6, 1500, 8


def plot_main_effects(analysis: Analysis, figure: Figure | SubFigure) -> None:
    """Draw the mean of the output against each of the most influential inputs, on one scale."""
    domain, effects = analysis.domain, analysis.main_effects
    members = (domain.factors[analysis.names[k]] for k in ranked_rows(analysis))
    names = [name for term in members for j in term if (name := domain.name(j)) in effects]
    names = names[:_MAX_CURVES]
    title = "How each input acts on average"
    if not names:
        style.explain_empty(style.prepare(figure.add_subplot(), title), "No input has an effect")
        return
    columns = 2 if len(names) == 4 or style.size_of(figure)[0] < 420 else 3
    columns = min(columns, len(names))
    axes = figure.subplots(-(-len(names) // columns), columns, sharey=True, squeeze=False).ravel()
    for name, ax in zip(names, axes, strict=False):
        _draw_effect(effects[name], style.prepare(ax, x=style.cut(name, 16)))
    for ax in axes[len(names) :]:
        ax.remove()
    figure.suptitle(title, x=0.02, ha="left", **style.TITLE)
    mean_of = style.plain(f"Mean of {style.cut(analysis.output)}")
    mean_of += ", over all steps" if analysis.series else ""
    figure.supylabel(mean_of, size=style.TEXT_SIZE, color=style.INK)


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
