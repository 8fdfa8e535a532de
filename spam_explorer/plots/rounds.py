"""The adaptive search round by round, and its cost beside the paper's."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from spam_explorer.discovery.result import Discovery
from spam_explorer.models.terms import variables_of
from spam_explorer.plots import style

_UNTOUCHED, _MOVED, _SUSPECT, _FOUND = range(4)
_COLOURS = ("none", style.MUTED + "40", style.SERIES[2], style.FOUND)  # for any background
_LABELS = {_SUSPECT: "examined", _FOUND: "matters", _MOVED: "all move"}
_MAX_COLUMNS, _MAX_LABELS = 200, 16
_LABEL_PIXELS = 120


def plot_rounds(result: Discovery, ax: Axes | None = None) -> Axes:
    """Draw a row for each round: the variables that it examined, and those known to matter."""
    ax = style.prepare(ax, "Where each round looked", "Variable", "Round")
    d, count = result.domain.d, len(result.rounds)
    columns = min(d, _MAX_COLUMNS)  # several variables share a column, so that none drops out
    cells = np.full((max(count, 1), columns), _UNTOUCHED)
    examined = np.arange(d)
    for row, step in zip(cells, result.rounds, strict=False):
        known = np.array(variables_of(step.terms), dtype=int)
        row[:] = _MOVED if step.aim in {"noise", "check"} else _UNTOUCHED
        row[known * columns // d] = _FOUND
        if step.aim not in {"noise", "check"}:
            settled = known if step.aim == "variables" else known[:0]
            row[np.setdiff1d(examined, settled) * columns // d] = _SUSPECT
        examined = np.array(step.suspects, dtype=int)
    extent = (-0.5, d - 0.5, len(cells) + 0.5, 0.5)
    colours = ListedColormap(_COLOURS)
    ax.imshow(cells, colours, vmin=0, vmax=3, aspect="auto", interpolation="none", extent=extent)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    _label_aims(ax, [step.aim for step in result.rounds])
    handles = [Patch(fc=_COLOURS[kind], label=label) for kind, label in _LABELS.items()]
    place: style.Options = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    ax.legend(handles=handles, ncols=3, handlelength=1, columnspacing=1, **place, **style.LEGEND)
    style.lift_title(ax, 26)
    return ax


def _label_aims(ax: Axes, aims: list[str]) -> None:
    """Name the aim at the right wherever it changes, if there is room."""
    options: style.Options = {"va": "center", "size": style.TEXT_SIZE - 1.5, "color": style.MUTED}
    spacing, row = len(aims) / _MAX_LABELS, -np.inf
    for index, aim in enumerate(aims):
        if aims[index - 1 : index] != [aim] and row <= index + 1:
            row = max(index + 1, row + spacing)
            ax.text(1.02, row, aim, transform=ax.get_yaxis_transform(), **options)


def mark_round(result: Discovery, number: int, ax: Axes) -> None:
    """Frame a round, counted from 1, and fade those after it."""
    ax.axhspan(number + 0.5, len(result.rounds) + 0.5, color="white", alpha=0.8, lw=0)
    ax.axhspan(number - 0.5, number + 0.5, fill=False, ec=style.INK, lw=1.3, zorder=4)


def plot_costs(
    spent: Mapping[str, int], planned: Mapping[str, int], ax: Axes | None = None
) -> Axes:
    """Draw the queries of each method on a logarithmic scale; planned ones as an outline."""
    ax = style.prepare(ax, x="Queries (logarithmic)")
    costs = dict(sorted({**planned, **spent}.items()))
    for row, (method, queries) in enumerate(costs.items()):
        made = method in spent
        ax.barh(row, max(queries - 1, 0), 0.7, left=1, fill=made, color=style.SERIES[row])
        ax.patches[-1].set_edgecolor(style.SERIES[row])
        label = f" {queries:,}" if made else f" up to {queries:,}"
        ax.text(max(queries, 1), row, label, va="center", size=style.TEXT_SIZE, color=style.INK)
    ax.set_yticks(range(len(costs)), list(costs))
    share = max(1 - _LABEL_PIXELS / style.size_of(ax)[0], 0.3)  # of the width, for the longest bar
    ax.set(xscale="log", xlim=(1, max([100, *costs.values()]) ** (1 / share)), ylim=(1.6, -0.6))
    ax.minorticks_off()
    ax.yaxis.grid(False)  # it would cross out the numbers
    return ax
