"""The table of a sweep or of `transition`, as curves or a phase diagram on numerical axes."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogFormatter

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.plots import style
from spam_explorer.plots.sweeps import LINE_NAMES, in_words
from spam_explorer.plots.user_axes import allow_symbols, check_axes
from spam_explorer.sweeps.grid import Sweep
from spam_explorer.sweeps.guides import PLANNED, THEOREM, TRANSITION, Guide, guides, theorem_applies
from spam_explorer.sweeps.rates import RATE_COLUMNS, success_rates

_RESULTS = {*RATE_COLUMNS, "value", "theorem", "theorem_applies", "warning"}
_MARKERS = "os^Dv<>P"  # so that curves differ in black and white too
_HALO = [withStroke(linewidth=2.2, foreground="white")]
_DASHES = {PLANNED: ":", THEOREM: "--", TRANSITION: "-."}
_DODGE = 0.12  # between the points of one category


def plot_table(
    table: pd.DataFrame,
    x: str | None,
    y: str | None,
    by: list[str],
    theory: Experiment | None,
    ax: Axes | None,
) -> Axes:
    """Check the arguments of `plot_sweep`, and draw."""
    has_intervals = {"low", "high"} <= set(getattr(table, "columns", ()))
    rows = table if has_intervals else success_rates(table)
    x, by = _roles(rows, x, y, by)
    shown = [x] if y is None else [x, y]
    if (y is not None or theory is not None) and "rate" not in rows:
        raise ValueError("y and theory are for a sweep: give a transition's settings as x and by.")
    if by and y is not None:
        raise ValueError(
            f"{by[0]} varies too, and a phase diagram needs one "
            f"value of it: select rows, as in table[table[{by[0]!r}] == value]."
        )
    lines = {} if theory is None else _guides(theory, rows, shown)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    if y is None:
        _curves(check_axes(ax), rows, x, by, lines)
    else:
        _phases(check_axes(ax), rows, x, y, lines)
    return ax


def _roles(rows: pd.DataFrame, x: Any, y: Any, by: list[str]) -> tuple[str, list[str]]:
    """Check the names, and return the horizontal setting and all that tell curves apart."""
    settings = [name for name in rows.columns if name not in _RESULTS]
    if not settings or rows.empty:
        raise ValueError("The table has no setting to draw against: sweep one, or give over.")
    varying = [name for name in settings if rows[name].nunique(dropna=False) > 1]
    if x is None:
        x = next((name for name in varying + settings if name not in (y, *by)), settings[0])
    names = [x, *[y] * (y is not None), *by]
    for name in names:
        checks.choice("The setting", name, settings)
        if names.count(name) > 1:
            raise ValueError(f"{name} is given twice: give different settings as x, y and by.")
    return x, by + [name for name in varying if name not in names]


def _guides(experiment: Experiment, rows: pd.DataFrame, names: list[str]) -> dict[str, Guide]:
    """Return the lines of the theory by their names."""
    if not all(_is_numeric(rows[name]) for name in names):
        raise ValueError(f"theory needs numbers as the values of {' and '.join(names)}.")
    lines = guides(Sweep(experiment, {name: sorted(set(rows[name])) for name in names}, 1))
    words = LINE_NAMES | (
        {} if theorem_applies(experiment) else {THEOREM: "Theorem (does not apply)"}
    )
    return {words[line.kind]: line for line in lines}


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _axis(ax: Axes, which: Literal["x", "y"], column: pd.Series) -> Floats:
    """Label and scale an axis for a setting, and return the place of each row on it."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_label_text(in_words(str(column.name)))
    _plain(axis.label)
    if not _is_numeric(column):
        places, labels = column.factorize(use_na_sentinel=False)
        axis.set_ticks(range(len(labels)), map(str, labels), parse_math=False)
        return np.asarray(places, dtype=float)
    values = np.unique(column.to_numpy(float))
    positive = values[values > 0]
    by_ratios = len(positive) > 2 and _spread(np.log(positive)) < _spread(positive) / 2
    if by_ratios and values[0] > 0:
        _logarithmic(ax, which)
    elif by_ratios and values[0] == 0:
        scale = ax.set_xscale if which == "x" else ax.set_yscale
        scale("symlog", linthresh=positive[0], linscale=0.5)
        axis.set_ticks(values, [f"{value:.3g}" for value in values])
    elif column.dtype.kind != "f":
        ax.locator_params(which, integer=True)
    return column.to_numpy(float)


def _spread(values: Floats) -> float:
    """Measure how unevenly some rising values are spaced."""
    return float(np.std(steps := np.diff(values)) / np.mean(steps))


class _Decimals(LogFormatter):
    """Labels the ticks that `LogFormatter` does, but as 0.2 and 20, without powers."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and f"{x:g}"


def _logarithmic(ax: Axes, which: str) -> None:
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(_Decimals(minor_thresholds=(2, 0.4)))


def _plain(text: Any) -> None:
    """Keep a user's words from being read as a formula."""
    text.set_parse_math(False)
    allow_symbols(text)


def _groups(rows: pd.DataFrame, by: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the rows of each curve, with its name."""
    if not by:
        yield "", rows
        return
    for values, group in rows.groupby(by, sort=False, dropna=False, observed=True):
        pairs = zip(by, values, strict=True)
        words = (v if isinstance(v, str) else f"{name} = {_shown(v)}" for name, v in pairs)
        yield ", ".join(words).lstrip("_"), group  # a legend leaves out a name that starts with _


def _shown(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _curves(ax: Axes, rows: pd.DataFrame, x: str, by: list[str], lines: dict[str, Guide]) -> None:
    measure, numeric = "rate" if "rate" in rows else "value", _is_numeric(rows[x])
    groups = list(
        _groups(
            rows.assign(_place=_axis(ax, "x", rows[x])).sort_values("_place", kind="stable"), by
        )
    )
    for number, ((name, group), marker) in enumerate(zip(groups, cycle(_MARKERS), strict=False)):
        places = group["_place"] + (not numeric) * _DODGE * (number - (len(groups) - 1) / 2)
        (curve,) = ax.plot(places, group[measure], marker=marker, ms=4, label=name)
        look: dict[str, Any] = {"color": curve.get_color()}
        low, high = (group[end].where(group[measure].notna()) for end in ("low", "high"))
        if not numeric:
            curve.set_linestyle("none")
        if numeric and measure == "rate" and len(group) > 1:
            ax.fill_between(places, low, high, alpha=0.2, lw=0, **look)
        else:
            closed = (high < np.inf) & ((low > 0) | (measure == "rate"))
            ax.vlines(places[closed], low[closed], high[closed], **look)
            _mark(ax, places[~closed], group[measure][~closed], "o", "Interval open")
        if measure == "rate":
            _mark(ax, places, (0 * group.errors).where(group.errors > 0), "x", "Trials with errors")
        elif (bounds := group.theorem.where(group.theorem_applies)).notna().any():
            ax.plot(places, bounds, ls="--", marker="" if numeric else "_", lw=1, **look)
    if measure == "rate":
        ax.set(ylabel="Share of exact runs", ylim=(-0.04, 1.04))
    else:
        ax.set_ylabel(rows.attrs.get("label", "Value"))
        if ax.get_xscale() == "log" and rows.value.notna().any():
            _logarithmic(ax, "y")
        if rows.theorem.where(rows.theorem_applies).notna().any():
            ax.plot([], [], ls="--", lw=1, c=rcParams["text.color"], marker="", label="Theorem")
    limits = ax.get_xlim()
    for name, guide in lines.items():
        (value,) = guide.values
        beyond = " (off the chart)" * (not limits[0] <= value <= limits[1])
        ax.axvline(value, **_line(guide, f"{name}: {value:.3g}{beyond}", rcParams["text.color"]))
    ax.set_xlim(limits if numeric else (-0.5, rows[x].nunique(dropna=False) - 0.5))
    _legend(ax, above=bool(lines))


def _phases(ax: Axes, rows: pd.DataFrame, x: str, y: str, lines: dict[str, Guide]) -> None:
    rows = rows.assign(_x=_axis(ax, "x", rows[x]), _y=_axis(ax, "y", rows[y]))
    rate, low, high = (rows.pivot(index="_y", columns="_x", values=v) for v in RATE_COLUMNS[:3])
    across, up = rate.columns.to_numpy(), rate.index.to_numpy()
    edges = _edges(across, ax.xaxis), _edges(up, ax.yaxis)
    mesh = ax.pcolormesh(*edges, rate, vmin=0, vmax=1, edgecolors="face", lw=0.2)
    ax.figure.colorbar(mesh, ax=ax, label="Share of exact runs")
    if min(rate.shape) > 1 and _is_numeric(rows[x]) and _is_numeric(rows[y]):
        for shares, colour, name in (
            (rate, "k", "Half exact"),
            (low, "grey", ""),
            (high, "grey", ""),
        ):
            known = shares.where(rate.notna()).to_numpy(float)
            if (known < 0.5).any() and (known > 0.5).any():
                contour = ax.contour(across, up, known, [0.5], colors=colour, linewidths=0.8)
                contour.set(path_effects=_HALO)
                if (name := name or "Its 95% interval") not in ax.get_legend_handles_labels()[1]:
                    ax.plot([], [], "-", c=colour, lw=0.8, path_effects=_HALO, label=name)
    failed = rows[rows.errors > 0]
    _mark(ax, failed["_x"], failed["_y"], "x", "Trials with errors")
    for name, guide in lines.items():
        points = (guide.values, up) if guide.name == x else (across, guide.values)
        ends = edges[guide.name != x][[0, -1]]
        beyond = " (off the chart)" * (not any(ends[0] <= v <= ends[1] for v in guide.values))
        ax.plot(*points, **_line(guide, name + beyond, style.FALSE), path_effects=_HALO)
    ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    _legend(ax, above=True)


def _edges(centres: Floats, axis: Axis) -> Floats:
    """Put the edges of cells half way between their centres, as the axis shows them."""
    scale = axis.get_transform()
    places = scale.transform(centres)
    steps = np.diff(places) if len(places) > 1 else np.ones(1)
    after = places + np.append(steps, steps[-1])[: len(places)] / 2
    return np.asarray(scale.inverted().transform(np.append(places[0] - steps[0] / 2, after)))


def _mark(ax: Axes, x: pd.Series, y: pd.Series, marker: str, label: str) -> None:
    """Mark some doubtful points, and name their kind once."""
    if y.notna().any():
        label = "" if label in ax.get_legend_handles_labels()[1] else label
        ax.plot(x, y, ls="", marker=marker, c="grey", mfc="none", label=label)


def _line(guide: Guide, label: str, colour: Any) -> dict[str, Any]:
    return {"ls": _DASHES[guide.kind], "c": colour, "lw": 1.2, "marker": "", "label": label}


def _legend(ax: Axes, above: bool) -> None:
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False}
        place |= {"fontsize": "small", "labelspacing": 0.2, "borderpad": 0, "handlelength": 1.6}
        for text in ax.legend(**place if above else {}).get_texts():
            _plain(text)
