"""The sweeps that the Sensitivity tab's choices describe, and their trials so far."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spam_explorer.app.admission import MAX_TERMS, trial_limits
from spam_explorer.app.advice import in_controls
from spam_explorer.app.limits import Limits
from spam_explorer.evaluation.progress import Report
from spam_explorer.experiments.experiment import STAGE_SETTINGS, Experiment, has_cones, split
from spam_explorer.plots import sweeps as plots
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.printing import counted
from spam_explorer.recovery.plan import estimated_seconds
from spam_explorer.sweeps import ranges
from spam_explorer.sweeps.file import joined_csv, to_csv
from spam_explorer.sweeps.grid import Sweep
from spam_explorer.sweeps.guides import Guide, guides
from spam_explorer.sweeps.table import TrialTable
from spam_explorer.sweeps.trials import TrialResult, run_trials

if TYPE_CHECKING:
    import pandas as pd

AXES = {"curve": ("s.x",), "phase": ("s.x", "s.y"), "ranges": ()}
"""The choices that name the settings on the axes of each view."""

_SMALL_SECONDS = 1  # as for a run that starts when a slider moves
_SECONDS_PER_RUN = 0.004  # for drawing and planning, which `estimated_seconds` leaves out
_FAR_FROM_PLAN = 2  # a setting that is off its planned value by this factor is worth a curve
_USUAL: dict[str, Any] = {"s.trials": 10, "s.x": "n", "s.y": "sparsity"}
_USUAL |= {"s.x_values": ranges.STEPS, "s.y_values": ranges.STEPS}


class SweepSettings(NamedTuple):
    """All that the trials depend on. `axes` holds each axis's setting and values."""

    experiment: Experiment
    trials: int
    replan: bool
    axes: tuple[tuple[str, tuple[Any, ...]], ...]
    limits: Limits


def completed(choices: Mapping[str, Any], experiment: Experiment, limits: Limits) -> dict[str, Any]:
    """Fill in what the visitor has left open, to suit the experiment."""
    suggested = _USUAL | (_small_curve(experiment) if choices["s.view"] == "curve" else {})
    full = dict(choices) | {key: value for key, value in suggested.items() if choices[key] is None}
    names = ranges.setting_names(experiment)
    for axis in ("s.x", "s.y"):
        if full[axis] not in names:  # such as a stage or a cone that is gone
            general = split(full[axis])[0]
            full[axis] = general if general in names else _USUAL[axis]
            full |= {f"{axis}_from": None, f"{axis}_to": None}
        if (name := full[axis]) != "solver":
            low, high = ranges.suggested_span(experiment, name, limits.d)
            high = min(high, _largest(name, experiment, limits))
            for key, end in ((f"{axis}_from", low), (f"{axis}_to", high)):
                full[key] = end if full[key] is None else full[key]
    return full


def settings_for(
    choices: Mapping[str, Any], experiment: Experiment, limits: Limits
) -> SweepSettings:
    """Read completed choices, or raise if they describe no sweep that the page can run."""
    if not experiment.sizes:
        raise ValueError("The model has no terms, so there is nothing to recover: add some first.")
    axes = {}
    for axis in AXES[choices["s.view"]]:
        name, ends = choices[axis], sorted(choices[f"{axis}_{end}"] or 0 for end in ("from", "to"))
        if name in axes:
            raise ValueError("Both axes show the same setting: choose two different ones.")
        if ends[1] > (largest := _largest(name, experiment, limits)) and name != "solver":
            raise ValueError(
                f"{plots.in_words(name)} goes up to {ends[1]:,g}, and this page allows "
                f"{largest:,}: lower “to”."
            )
        axes[name] = tuple(ranges.spaced(name, ends[0], ends[1], choices[f"{axis}_values"]))
    replan = bool(axes) and choices["s.replan"]
    settings = SweepSettings(experiment, choices["s.trials"], replan, tuple(axes.items()), limits)
    results_for(settings)  # a sweep checks its values
    return settings


@lru_cache(maxsize=8)  # so a stopped sweep goes on, and visitors share a server's first curve
def results_for(settings: SweepSettings) -> "SweepResults":
    """Return the results that some settings have so far."""
    return SweepResults(settings)


class SweepResults:
    """`axes` counts the settings that move together; with 0, there is a sweep for each setting."""

    def __init__(self, settings: SweepSettings) -> None:
        base, trials, replan, axes, self._limits = settings
        if axes:
            self.sweeps = [
                Sweep(base if replan else ranges.with_fixed_cost(base), dict(axes), trials)
            ]
        else:
            self.sweeps = ranges.neighbourhood(base, trials, self._limits.d)
        self.axes = len(axes)
        self.tables = [TrialTable(sweep) for sweep in self.sweeps]
        self.total = sum(map(len, self.sweeps))

    @cached_property
    def is_small(self) -> bool:
        """Whether this is a curve that is cheap enough for a whole class to start unasked."""
        if self.axes != 1:
            return False
        (sweep,) = self.sweeps
        try:
            runs = [sweep.trial(group[0], 0) for group in sweep.groups]
            queries = len(sweep) * sum(run.plan.queries for run in runs) / len(runs)
            return queries <= self._limits.queries and _is_small(runs, sweep.trials)
        except ValueError:  # a value at which the experiment cannot run
            return False

    @cached_property
    def _guides(self) -> list[Guide]:
        return guides(self.sweeps[0])

    @property
    def done(self) -> int:
        """The number of finished trials."""
        return sum(map(len, self.tables))

    def rows(self, report: Report) -> Iterator[tuple[TrialTable, TrialResult]]:
        """Run the missing trials: the first of every sweep, then the second, and so on."""
        self._check_total(report)
        for trial in range(self.sweeps[0].trials):
            for table in self.tables:
                jobs = table.jobs(trial)
                for row in run_trials(table.sweep, jobs, trial_limits(self._limits), report):
                    yield table, row

    def add(self, batch: list[tuple[TrialTable, TrialResult]]) -> None:
        """Take finished trials."""
        for table, row in batch:
            table.add([row])

    def layers(self, running: bool) -> list[Layer]:
        """Return the picture as it stands. While it is empty, it says what will fill it."""
        picture = Layer(self._draw, (self, self.done))
        if self.done or running or not self.axes:
            return [picture]
        times = counted(self.sweeps[0].trials, "time")
        hint = (
            f"Press Run sweep. It repeats your experiment {times} at each setting,\n"
            "and shows here how often the recovery is exact."
        )
        return [picture, layer(plots.mark_empty, hint)]

    def to_csv(self) -> str:
        """Write the trials so far as the file of a sweep."""
        return to_csv(self.tables[0]) if self.axes else joined_csv(self.tables)

    def to_frame(self) -> "pd.DataFrame":
        """Return finished trials as `sweep` does. Several sweeps get `setting` and `value`."""
        import pandas as pd

        if self.axes:
            return self.tables[0].to_frame()
        frames = {name: table.to_frame() for table in self.tables for name in table.sweep.values}
        renamed = {name: frame.rename(columns={name: "value"}) for name, frame in frames.items()}
        return pd.concat(renamed, names=["setting"]).reset_index(0).reset_index(drop=True)

    def _check_total(self, report: Report) -> None:
        """Hold all trials together to the queries that the page allows one run."""
        total, limits = 0, self._limits
        for sweep in self.sweeps:
            for cell in range(sweep.cells):
                report(0)
                with suppress(ValueError):  # such trials fail before their first query
                    plan = sweep.trial(cell, 0).plan
                    plan.check_cost(limits.queries, limits.megabytes, "")
                    total += sweep.trials * plan.queries
        if total > limits.queries:
            raise ValueError(
                f"This sweep needs about {total:,} queries, and this page allows "
                f"{limits.queries:,}: lower “values” or “Trials each”."
            )

    def _draw(self, figure: Figure) -> None:
        if self.axes:
            plot = plots.plot_curve if self.axes == 1 else plots.plot_phases
            plot(self.tables[0], self._guides, figure.add_subplot())
        else:
            plots.plot_ranges(self.tables, figure.add_subplot())

    def cell_at(self, ax: Axes, x: float, y: float) -> tuple[TrialTable, int] | None:
        """Return the cell at a point of the picture, if it has a finished trial."""
        if ax is not ax.figure.axes[0] or not (self.axes or 0 <= round(y) < len(self.tables)):
            return None
        table = self.tables[0 if self.axes else round(y)]
        places = [round(x), round(y)][: self.axes] or [round(x) + ranges.exact_range(table).now]
        if not all(0 <= p < count for p, count in zip(places, table.sweep.shape, strict=True)):
            return None
        cell = int(np.ravel_multi_index(places, table.sweep.shape))
        return (table, cell) if table.done[cell].any() else None

    def caption(self) -> str:
        """Say what the trials are, and how to read the picture."""
        base = self.sweeps[0].experiment
        terms = (
            ", ".join(f"{count} of order {order}" for order, count in base.sizes.items()) or "none"
        )
        models = (
            "a fresh model" if base.components is None else "your model with fresh signs and noise"
        )
        lines = [f"Around d = {base.d:,}, terms: {terms}, {base.noise or 'no noise'}."]
        lines += [
            f"Each trial has {models}. Click a result to step through one: a failure, if any."
        ]
        if self.axes:
            lines += ["The theorem's line uses empirical values for the constants it leaves open."]
        else:
            lines += [
                "One setting moves at a time. Green is exact, amber is not, and the frame holds"
            ]
            lines += ["the values around the present one at which every trial was exact."]
        if self.axes and not has_cones(base):
            lines += ["To vary L, α or D, choose the shape “cone” in the Model tab."]
        errors = Counter(error for table in self.tables for error in table.errors.values())
        if errors:
            reason = in_controls(errors.most_common(1)[0][0])
            lines += [f"{counted(errors.total(), 'trial')} could not run: {reason}"]
        return " ".join(lines)


def _largest(name: str, experiment: Experiment, limits: Limits) -> int:
    """Return the largest value of a setting that the page allows."""
    bounds = {"d": limits.d, "sparsity": MAX_TERMS // max(len(experiment.sizes), 1)}
    return bounds.get(split(name)[0], 10**9)


@lru_cache(maxsize=8)
def _small_curve(experiment: Experiment) -> dict[str, Any]:
    """Suggest a curve over n, or over a setting that is far from its planned value.

    If that costs too much, it is over the threshold, all of whose values share one run.
    """
    name, base = _furthest_from_plan(experiment), ranges.with_fixed_cost(experiment)
    span, steps = ranges.suggested_span(experiment, name, experiment.d), ranges.STEPS
    for values, trials in ((steps, 5), (steps // 2, 5), (steps // 2, 3)) * (name != "threshold"):
        runs = [base.replace(**{name: value}) for value in ranges.spaced(name, *span, values)]
        if _is_small(runs, trials):
            return {"s.x": name, "s.x_values": values, "s.trials": trials}
    trials = next((count for count in (5, 3, 2, 1) if _is_small([base], count)), 0)
    return {"s.x": "threshold", "s.trials": trials} if trials else {}


def _is_small(runs: list[Experiment], trials: int) -> bool:
    seconds = sum(estimated_seconds(run.plan, order) for run in runs for order in run.plan.stages)
    return trials * (seconds + len(runs) * _SECONDS_PER_RUN) <= _SMALL_SECONDS


def _furthest_from_plan(experiment: Experiment) -> str:
    factors: dict[str, float] = {"n": _FAR_FROM_PLAN}
    for stage in experiment.plan.stages.values():
        for name in STAGE_SETTINGS:
            given, planned = (max(v, 1e-12) for v in (getattr(stage, name), stage.planned[name]))
            factor = max(planned / given, given / planned if name == "threshold" else 1)
            factors[name] = max(factor, factors.get(name, 1))
    return max(factors, key=factors.__getitem__)
