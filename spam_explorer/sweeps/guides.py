"""The lines that theory draws on a sweep: the planned value, the theorem's, the l1 transition."""

import math
from collections.abc import Callable
from typing import NamedTuple

from spam_explorer.experiments.experiment import STAGE_SETTINGS, Experiment, split, varied
from spam_explorer.recovery.constants import transition
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.theorems import theorem
from spam_explorer.sweeps.grid import Sweep

PLANNED, THEOREM, TRANSITION = "planned", "theorem", "l1 transition"

_BY_PREFERENCE = ("n", "repeats", "m", "threshold", "nu", "noise", "sparsity", "d")
_HALVINGS = 12


class Guide(NamedTuple):
    """Values of the setting `name`: one for each value of the sweep's other setting, or just one.

    A value is NaN where there is no such line.
    """

    kind: str
    name: str
    values: list[float]


def guides(sweep: Sweep) -> list[Guide]:
    """Work out the lines for a sweep of one or two settings, on the model of its first trial."""
    names = [name for kind in _BY_PREFERENCE for name in sweep.values if split(name)[0] == kind]
    if not names:
        return []
    name, base = names[0], sweep.experiment.replace(seed=sweep.seed(0))
    if not all(isinstance(value, int | float | None) for value in sweep.values[name]):
        return []  # such as kinds of noise
    other = next((key for key in sweep.values if key != name), None)
    positions = []
    for changes in [{other: value} for value in sweep.values[other]] if other else [{}]:
        try:
            positions.append(_positions(varied(base, changes), name, sweep.values[name]))
        except ValueError:  # no such model exists, as the trials will say
            positions.append({})
    found = [
        Guide(kind, name, [by_kind.get(kind, math.nan) for by_kind in positions])
        for kind in (PLANNED, THEOREM, TRANSITION)
    ]
    return [guide for guide in found if not all(map(math.isnan, guide.values))]


def _positions(experiment: Experiment, name: str, values: list[float]) -> dict[str, float]:
    setting, order = split(name)
    if setting not in STAGE_SETTINGS:
        remedies = {"noise", "repeats"} if setting == "noise" else {"n"}
        tests = {PLANNED: _as_planned, THEOREM: _as_proved}
        return {
            kind: _last_where(experiment, name, values, test, remedies)
            for kind, test in tests.items()
        }
    plan = experiment.plan
    stages = [stage for i, stage in plan.stages.items() if order in {i, None}]
    needed = [
        condition.needed
        for condition in theorem(plan).conditions
        if condition.setting == setting and order in {condition.order, None} and condition.needed
        if condition.upper or setting != "threshold"
    ]
    positions = {
        PLANNED: max(stage.planned[setting] for stage in stages),
        THEOREM: (min if setting == "threshold" else max)(needed, default=math.nan),
    }
    if setting == "n" and [stage.order for stage in stages] == [1] and stages[0].sparsity:
        frozen = {v for term in experiment.model.terms if len(term) > 1 for v in term}
        positions[TRANSITION] = transition(stages[0].sparsity, experiment.d - len(frozen))
    return positions


def _as_planned(plan: Plan, settings: set[str]) -> bool:
    names = settings & set(STAGE_SETTINGS)
    return all(getattr(s, name) >= s.planned[name] for s in plan.stages.values() for name in names)


def _as_proved(plan: Plan, settings: set[str]) -> bool:
    return all(c.met for c in theorem(plan).conditions if c.setting in settings)


def _last_where(
    experiment: Experiment,
    name: str,
    values: list[float],
    test: Callable[[Plan, set[str]], bool],
    settings: set[str],
) -> float:
    """Bisect for the value of the noise, d or sparsity up to which `settings` pass a test."""

    def passes(value: float) -> bool:
        try:
            changed = varied(experiment, {name: value if name == "noise" else round(value)})
            return test(changed.plan, settings)
        except ValueError:
            return False

    low, high = min(values), max(values)
    if not passes(low) or passes(high):
        return math.nan
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if passes(middle) else (low, middle)
    return low if name == "noise" else round(low)
