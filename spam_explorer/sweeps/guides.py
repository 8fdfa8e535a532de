"""The lines that theory draws on a sweep: the planned value, the theorem's, the l1 transition."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from spam_explorer.experiments.experiment import STAGE_SETTINGS, Experiment, split, varied
from spam_explorer.recovery.constants import transition
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.theorems import theorem
from spam_explorer.sweeps.grid import Sweep

PLANNED, THEOREM, TRANSITION = "planned", "theorem", "l1 transition"

_BY_PREFERENCE = ("n", "repeats", "m", "threshold", "nu", "noise", "sparsity", "d")
_HALVINGS = 12
_BEARS_ON = {  # the conditions of the theorems in which a property of the model appears
    "sparsity": {"n"},
    "d": {"n"},
    "noise": {"noise", "repeats"},
    "L": {"m"},
    "alpha": {"m"},
    "D": {"m", "noise", "repeats"},
}


class Guide(NamedTuple):
    """Values of the setting `name`: one for each value of the sweep's other setting, or just one.

    A value is NaN where there is no such line.
    """

    kind: str
    name: str
    values: list[float]


def guides(sweep: Sweep) -> list[Guide]:
    """Work out the lines for a sweep of one or two settings, on the experiment's own model."""
    names = [name for kind in _BY_PREFERENCE for name in sweep.values if split(name)[0] == kind]
    if not names:
        return []
    name, base = names[0], sweep.experiment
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


def theorem_applies(experiment: Experiment) -> bool:
    """Say whether the theorem covers the model, the noise, the solver and the hash family."""
    return False not in theorem(experiment.plan).assumptions.values()


def theorem_value(experiment: Experiment, name: str, value: float, least: bool) -> float:
    """Return the least or largest value of a setting that the theorem allows, or NaN.

    For a property of the model, that is where the experiment's other settings stop being enough,
    which is sought outwards from `value`.
    """
    setting, order = split(name)
    if setting in STAGE_SETTINGS:
        needed = [
            condition.needed
            for condition in theorem(experiment.plan).conditions
            if condition.setting == setting and order in {condition.order, None}
            if condition.needed and (condition.upper != least or setting == "nu")
        ]
        return (max if least else min)(needed, default=math.nan)
    if setting not in _BEARS_ON:
        return math.nan
    passes = partial(_passes, experiment, name, _as_proved)
    inside = passes(value)
    for _ in range(_HALVINGS):
        further = value / 2 if inside == least else value * 2
        if passes(further) != inside:
            return _edge(passes, name, *((value, further) if inside else (further, value)))
        value = further
    return math.nan


def _positions(experiment: Experiment, name: str, values: list[float]) -> dict[str, float]:
    setting, order = split(name)
    if setting not in STAGE_SETTINGS:
        low, high, edges = min(values), max(values), {}
        for kind, test in {PLANNED: _as_planned, THEOREM: _as_proved}.items():
            passes = partial(_passes, experiment, name, test)
            if passes(low) and not passes(high):
                edges[kind] = _edge(passes, name, low, high)
        return edges
    stages = [stage for i, stage in experiment.plan.stages.items() if order in {i, None}]
    positions = {
        PLANNED: max(stage.planned[setting] for stage in stages),
        THEOREM: theorem_value(experiment, name, 1, least=setting != "threshold"),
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


def _passes(
    experiment: Experiment, name: str, test: Callable[[Plan, set[str]], bool], value: float
) -> bool:
    """Say whether, at this value of a property of the model, the settings pass a test."""
    try:
        changed = varied(experiment, {name: _rounded(name, value)})
        return test(changed.plan, _BEARS_ON[split(name)[0]])
    except ValueError:
        return False


def _edge(passes: Callable[[float], bool], name: str, inside: float, outside: float) -> float:
    """Bisect for the last value that passes, on the way from `inside` to `outside`."""
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if passes(middle) else (inside, middle)
    return _rounded(name, inside)


def _rounded(name: str, value: float) -> float:
    return round(value) if split(name)[0] in {"sparsity", "d"} else value
