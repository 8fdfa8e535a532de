"""Pictures of the theory beside measurements: query counts, isometry, programs, other methods."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter
from matplotlib.transforms import offset_copy

from spam_explorer.plots import style
from spam_explorer.plots.style import CYCLE, FAINT, FALSE, INK, MUTED, SERIES, prepare
from spam_explorer.plots.sweeps import in_words
from spam_explorer.sweeps.table import wilson_interval
from spam_explorer.theory.comparison import METHODS, QueriesNeeded
from spam_explorer.theory.convex_programs import PROGRAMS, ProgramResult
from spam_explorer.theory.isometry import SUPPORTS, Isometry
from spam_explorer.theory.scaling import QueryCost, StageCost
from spam_explorer.theory.success import RATES, SuccessTrial

_MARKERS = "osD^vP"


def plot_costs(costs: Sequence[QueryCost], setting: str, ax: Axes | None = None) -> Axes:
    """Draw the queries against "d" or "sparsity", beside the theorem's and those of grids."""
    ax = prepare(ax, f"Queries against {setting}", in_words(setting), "Queries")
    curve = [cost for cost in costs if cost.setting == setting]
    x, ceiling = [cost.value for cost in curve], max((c.bound for c in costs), default=1e6)
    ceiling = 100 * max([ceiling, *(cost.tuple_grids for cost in costs)])
    full = [10 ** min(cost.full_grid_digits, 200) for cost in curve]
    ax.plot(x, full, ":", c=MUTED, lw=2, label="Full grid")
    ax.plot(x, [c.tuple_grids for c in curve], c=SERIES[3], ls="-.", label="Brute force")
    ax.plot(x, [c.bound for c in curve], "--", c=INK, label="Theorem")
    ax.plot(x, [c.planned for c in curve], "o-", c=SERIES[0], label="Run, as planned")
    ax.plot(x, [c.least for c in curve], "s-", c=SERIES[1], label="Run, lowest n")
    if wrong := [c for c in curve if not c.exact and not math.isnan(c.planned)]:
        points = [c.value for c in wrong], [c.planned for c in wrong]
        ax.plot(*points, "X", c=FALSE, ms=10, label="Not exact")
    if curve and full[-1] > ceiling:
        note = f"↑ full grid: $10^{{{curve[-1].full_grid_digits:.0f}}}$"
        ax.text(1, 0.99, note, transform=ax.transAxes, ha="right", va="top", c=MUTED)
    floor = np.nanmin([ceiling / 1e3, *(n for c in costs for n in (c.least, c.tuple_grids))]) / 2
    ax.set(yscale="log", ylim=(floor, ceiling))
    if setting == "d":
        _log_x(ax)
    elif x:
        ax.set_xticks(x)
    return _finish(ax, columns=2)


def plot_bound(costs: Sequence[StageCost], d: int, ax: Axes | None = None) -> Axes:
    """Draw each stage's queries against d, and its term of the bound, scaled to agree at `d`."""
    ax = prepare(ax, "Queries of each stage", in_words("d"), "Queries")
    for here in (cost for cost in costs if cost.d == d):
        curve = sorted(cost for cost in costs if cost.order == here.order)
        x, colour, name = (
            [cost.d for cost in curve],
            CYCLE[here.order - 1],
            f"Order {here.order}",
        )
        marker = _MARKERS[here.order - 1]
        ax.plot(x, [cost.queries for cost in curve], marker, c=colour, label=f"{name}, counted")
        ax.plot(x, [here.constant * c.term for c in curve], "--", c=colour, label=f"{name}, bound")
    if costs:
        ax.set_yscale("log")
    _log_x(ax)
    return _finish(ax, columns=4 if style.size_of(ax)[0] > 620 else 2)


def plot_success(trials: Sequence[SuccessTrial], ax: Axes | None = None) -> Axes:
    """Draw the share of exact runs against n, beside the theorem's bound for each of `RATES`."""
    ax = prepare(ax, "Chance of an exact run", "Measurements n, at every order", "Probability")
    if trials:
        x, places = np.unique([trial.n for trial in trials], return_inverse=True)
        counts = np.bincount(places)
        exact = np.bincount(places, [trial.exact for trial in trials]).astype(int)
        ax.fill_between(x, *wilson_interval(exact, counts), color=SERIES[0], alpha=0.15, lw=0)
        ax.plot(x, exact / counts, "o-", c=SERIES[0], label="Measured, with 95% interval")
        promised = {trial.n: trial.promised for trial in trials}
        for place, (rate, line) in enumerate(zip(RATES, (":", "--"), strict=True)):
            y, label = [promised[n][place] for n in x], f"Theorem, if r = {rate:g}"
            ax.plot(x, y, line, c=INK, drawstyle="steps-post", label=label)
    ax.set_ylim(-0.03, 1.03)
    _log_x(ax)
    return _finish(ax, columns=3 if style.size_of(ax)[0] > 620 else 1)


def plot_isometry(ratios: Sequence[Isometry], norm: int, ax: Axes | None = None) -> Axes:
    """Draw the band of the l2/l2 ratios if `norm` is 2, and of the l2/l1 ratios if it is 1."""
    ratio = "‖Ba‖₂² / (n ‖a‖₂²)" if norm == 2 else "‖Ba‖₁ / (n ‖a‖₂)"
    ax = prepare(ax, f"ℓ₂/ℓ{'₁₂'[norm - 1]} isometry", "Measurements n", ratio)
    for supports, colour, line in zip(SUPPORTS, CYCLE, ("-", "--"), strict=False):
        band = [ratio for ratio in ratios if ratio.supports == supports]
        x = [ratio.n for ratio in band]
        low, high = ([getattr(r, f"l{norm}_{end}") for r in band] for end in ("low", "high"))
        ax.fill_between(x, low, high, color=colour, alpha=0.15, lw=0)
        ax.plot(x, low, line, c=colour, label=f"{supports.capitalize()} terms")
        ax.plot(x, high, line, c=colour)
    ax.axhline(1, c=MUTED, lw=1)
    ax.set_ylim(bottom=0)
    _log_x(ax)
    return _finish(ax, columns=2)


def plot_programs(solves: Sequence[ProgramResult], measure: str, ax: Axes | None = None) -> Axes:
    """Draw the median "error" or "seconds" of each program against n, and single trials faintly."""
    title, y = ("Error", "‖â − a‖₂ / ‖a‖₂") if measure == "error" else ("Time", "Seconds")
    ax = prepare(ax, title, "Measurements n", y)
    for program, colour, marker in zip(PROGRAMS, CYCLE, _MARKERS, strict=False):
        runs = [solve for solve in solves if solve.program == program]
        x = np.array([solve.n for solve in runs])
        values = np.array([max(getattr(solve, measure), 1e-16) for solve in runs])
        medians = [np.median(values[x == n]) for n in np.unique(x)]
        ax.plot(x, values, marker, c=colour, ms=3, alpha=0.3)
        ax.plot(np.unique(x), medians, marker + "-", c=colour, label=program)
    if solves:
        ax.set_yscale("log")
        if np.ptp(np.log10(ax.get_ylim())) >= 1:  # a power of ten is labelled, and others crowd
            ax.yaxis.set_minor_formatter(NullFormatter())
    _log_x(ax)
    return _finish(ax, columns=3)


def plot_needs(needs: Sequence[QueriesNeeded], ax: Axes | None = None) -> Axes:
    """Draw the median queries of each method in each case, and single trials faintly."""
    ax = prepare(ax, x="Queries needed (fewer is better)")
    if narrow := style.size_of(ax)[0] < 330:
        ax.xaxis.label.set_text("Queries needed")
    dot = 5 if narrow else 10
    cases = list(dict.fromkeys(need.case for need in needs))
    methods = [method for method in METHODS if any(need.method == method for need in needs)]
    for place, method in enumerate(methods):
        colour, marker = CYCLE[METHODS.index(method)], _MARKERS[METHODS.index(method)]
        ax.plot([], [], marker, c=colour, ms=0.8 * dot, label=method)
        for row, case in enumerate(cases):
            trials = [need for need in needs if (need.case, need.method) == (case, method)]
            y = row + 0.17 * (place - (len(methods) - 1) / 2)
            for need in trials:
                mark = (
                    {"marker": marker, "alpha": 0.3} if need.exact else {"marker": ">", "mfc": "w"}
                )
                ax.plot(need.queries, y, c=colour, ms=0.6 * dot, **mark)
            if math.isfinite(median := median_need(trials)):
                ax.plot(median, y, marker, c=colour, ms=dot, mec="white", mew=dot / 10)
    if not all(need.exact for need in needs):
        ax.plot([], [], ">", c=MUTED, mfc="w", label="Still not found")
    names = [textwrap.fill(case.capitalize(), 10 if narrow else 70) for case in cases]
    ax.set_yticks(range(len(cases)), names)
    ax.set_ylim(max(len(cases), 1) - 0.5, -0.5)
    for row in range(1, len(cases)):
        ax.axhline(row - 0.5, c=FAINT, lw=1)
    _log_x(ax)
    if narrow:
        return _finish(ax, 2, grid="x", fontsize=7, handlelength=1, bbox_to_anchor=(0.32, 0))
    return _finish(ax, columns=int(style.size_of(ax)[0] + 140) // 260, grid="x")


def median_need(needs: Sequence[QueriesNeeded]) -> float:
    """Return the median queries, counting a trial that never succeeded as infinite."""
    return float(np.median([n.queries if n.exact else math.inf for n in needs] or [math.nan]))


def _log_x(ax: Axes) -> None:
    if not ax.dataLim.x1 > 0 or not math.isfinite(ax.dataLim.minposx):
        ax.set_xlim(10, 1000)
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    roomy = style.size_of(ax)[0] > 130 * math.log10(high / low)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if roomy or high < 30 * low else (1,)))
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.xaxis.set_minor_formatter(NullFormatter())


def _finish(ax: Axes, columns: int, grid: str = "y", **legend: Any) -> Axes:
    style.add_grid(ax.yaxis if grid == "y" else ax.xaxis)
    if ax.get_legend_handles_labels()[0]:
        # The legend stands below the ticks and the label.
        drop = 3.3 * float(ax.xaxis.label.get_fontsize())
        below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-drop, units="points")
        place: style.Options = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        ax.legend(
            loc="upper center", ncols=columns, columnspacing=1, **place | style.LEGEND | legend
        )
    return ax
