"""Sweeps around an experiment: which values to try, and the range in which recovery is exact."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from spam_explorer.experiments.experiment import (
    CONSTANTS,
    STAGE_SETTINGS,
    Experiment,
    has_cones,
    split,
)
from spam_explorer.models.noise import averages_out
from spam_explorer.models.shapes import Cone
from spam_explorer.printing import name_of
from spam_explorer.solvers.solve import SOLVERS
from spam_explorer.sweeps.grid import Sweep
from spam_explorer.sweeps.table import TrialTable

FACTORS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 2**-0.5, 2**0.5, 2, 4, 8, 16)
"""The multiples of a setting's present value at which `neighbourhood` tries it."""

STEPS = 12
"""Suggested spans of whole numbers divide evenly into this many values."""

SETTINGS = ("n", "sparsity", "noise", "m", "threshold", "repeats", "nu", "d", "solver", *CONSTANTS)
"""What can be varied. L, alpha and D are offered only for a model with cones."""

_FROM_ZERO = (0.01, 0.05, 0.2, 0.5, 1)
_REAL = ("noise", "threshold", "nu", *CONSTANTS)


def setting_names(experiment: Experiment) -> list[str]:
    """List what can be varied, with the settings of single stages if there are several."""
    orders = list(experiment.plan.stages) if experiment.plan.order > 1 else []
    general = [name for name in SETTINGS if name not in CONSTANTS or has_cones(experiment)]
    return [*general, *stage_setting_names(orders)]


def stage_setting_names(orders: Iterable[int]) -> list[str]:
    """List what can be varied in the stages of these orders alone."""
    return [f"{name}_{i}" for i in orders for name in (*STAGE_SETTINGS, "sparsity")]


def current_value(experiment: Experiment, name: str) -> Any:
    """Return the value in force, planned or given; of the highest stage if the name has none."""
    setting, order = split(name)
    if setting == "noise":
        return experiment.noise.level if experiment.noise else 0.0
    if setting in {"d", "solver"}:
        return experiment.d if setting == "d" else name_of(experiment.solver)
    if setting in CONSTANTS:
        shapes = (part.shape for part in experiment.model.components)
        cones = [shape.function for shape in shapes if isinstance(shape.function, Cone)]
        return getattr(experiment, setting) or getattr([*cones, Cone()][0], setting)
    return getattr(experiment.plan.stages[order or experiment.plan.order], setting)


def with_fixed_cost(experiment: Experiment) -> Experiment:
    """Fix n, the repeats and the grid for cones, which the planner raises for a harder model."""
    stages = experiment.plan.stages.items()
    if has_cones(experiment):  # L is fixed too, as its default follows D
        grids = {i: stage.m for i, stage in stages}
        experiment = experiment.replace(m=grids, L=current_value(experiment, "L"))
    return experiment.replace(
        n={i: stage.n for i, stage in stages}, repeats={i: stage.repeats for i, stage in stages}
    )


def suggested_span(experiment: Experiment, name: str, max_d: int) -> tuple[float, float]:
    """Return a first and a last value, between which recovery is likely to change."""
    (setting, order), now = split(name), current_value(experiment, name)
    sizes, D = experiment.sizes, experiment.model.D or 1.0
    if setting == "n":
        planned = experiment.plan.stages[order or experiment.plan.order].planned["n"]
        step = math.ceil(max(now, 1.1 * planned) / STEPS)
        return step, STEPS * step
    if setting == "sparsity":
        others = sum(i * count for i, count in sizes.items() if order and i != order)
        room = (experiment.d - others) // (order or sum(sizes) or 1)
        step = max(1, min(math.ceil(2 * now / STEPS), room // STEPS))
        return step, max(1, min(room, max(now, STEPS * step)))
    if setting == "d":
        fewest = max(2, experiment.plan.order, sum(i * count for i, count in sizes.items()))
        return fewest, max(fewest, min(max_d, now * (10 if experiment.plan.order < 3 else 2)))
    spans = {"noise": (D / 100, 2 * D), "threshold": (D / 1000, 2 * D), "repeats": (1, 16)}
    if setting == "nu":  # at the upper end, the residual may swallow a whole term
        stage = experiment.plan.stages[order or experiment.plan.order]
        spans["nu"] = (D / 1000 * (units := stage.n ** (1 / stage.norm)), 2 * D * units)
    elif setting in CONSTANTS:  # a cone needs L >= D
        L, D = current_value(experiment, "L"), current_value(experiment, "D")
        spans = {"L": (1.01 * D, 16 * L), "alpha": (0.25, 1), "D": (D / 16, 0.99 * L)}
    low, high = spans.get(setting, (1, 6))
    return _rounded(setting, min(low, now or low)), _rounded(setting, max(high, now))


def spaced(name: str, first: float, last: float, count: int) -> list[Any]:
    """Spread values from `first` to `last`: evenly, or by equal ratios where scale matters."""
    setting = split(name)[0]
    if setting == "solver":
        return list(SOLVERS)
    by_ratio = setting in {*_REAL, "d", "repeats"} - {"alpha"} and min(first, last) > 0
    values = (np.geomspace if by_ratio else np.linspace)(first, last, count)
    return sorted({_rounded(setting, value) for value in values.tolist()})


def neighbourhood(experiment: Experiment, trials: int, max_d: int) -> list[Sweep]:
    """Return a sweep for each setting, over multiples of its value, with all else held."""
    base, top, sweeps = with_fixed_cost(experiment), experiment.plan.order, []
    stage_names = ["n", "m", "threshold"] + ["repeats"] * averages_out(experiment.noise)
    names = [f"{name}_{i}" if top > 1 else name for i in base.plan.stages for name in stage_names]
    sparsities = [f"sparsity_{i}" if top > 1 else "sparsity" for i in experiment.sizes]
    for name in ["noise", *sparsities, "d", *names]:
        setting, now = split(name)[0], current_value(base, name)
        # Without noise, the noise and the threshold are 0, and the size of the terms gives a scale.
        unit, factors = (now, FACTORS) if now else (max(round(base.model.D), 1), _FROM_ZERO)
        values = {_rounded(setting, unit * factor) for factor in factors}
        if setting in {"d", "sparsity"}:
            low, high = suggested_span(base, name, max_d)
            low = low if setting == "d" else 1
            values = {value for value in values if low <= value <= high}
        elif setting not in _REAL:  # more of these only costs more
            planned = base.plan.stages[split(name)[1] or top].planned[setting]
            values = {value for value in values if 1 <= value <= 2 * max(now, planned)}
        sweeps.append(Sweep(base, {name: sorted(values | {now})}, trials))
    return sweeps


class ExactRange(NamedTuple):
    """The unbroken run of values around the present one at which every trial so far was exact.

    `first`, `now` and `last` are places among the sweep's values. The run is empty, with `first`
    above `last`, if a trial at the present value was not exact or none has finished.
    """

    first: int
    now: int
    last: int


def exact_range(table: TrialTable) -> ExactRange:
    """Read the range from a sweep of `neighbourhood`."""
    ((name, values),) = table.sweep.values.items()
    exact, answered = table.counts()
    now = values.index(current_value(table.sweep.experiment, name))
    breaks = [-1, *np.flatnonzero((exact < answered) | (answered == 0)).tolist(), len(values)]
    first = max(place for place in breaks if place <= now) + 1
    return ExactRange(first, now, min(place for place in breaks if place >= now) - 1)


def _rounded(setting: str, value: float) -> float:
    return float(f"{value:.3g}") if setting in _REAL else round(value)
