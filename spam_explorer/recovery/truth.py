"""A stage beside the truth of a synthetic model: its exact values, errors and single queries."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import count, repeat
from typing import TypeAlias

import numpy as np

from spam_explorer.arrays import Bools, Floats, Term
from spam_explorer.models.spam import SPAM
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage
from spam_explorer.sampling import design

TrueValues: TypeAlias = dict[Hashable, tuple[dict[Term, int], Floats]]
"""Where runs on one model can keep its true values, so that they are worked out once."""


def true_values(model: SPAM, stage: Stage) -> dict[Term, Floats]:
    """Return the value at every step of each free component of the stage's order.

    It is NaN at the steps whose hash function does not separate the component's variables.
    """
    return dict(zip(*_truth(model, stage), strict=True))


def errors(model: SPAM, stage: Stage, known: TrueValues | None = None) -> tuple[float, float]:
    """Return the largest error in the estimate of a true term, and the largest spurious one."""
    known = {} if known is None else known
    key = model, stage.order, stage.grid.tobytes(), stage.free.tobytes(), stage.hashes.tobytes()
    if key not in known:
        terms, values = _truth(model, stage)
        known[key] = dict(zip(terms, count())), np.where(np.isnan(values), 0, values)
    estimates, (rows, values) = stage.estimates, known[key]
    owners = map(rows.get, map(tuple, estimates.tuples.tolist()), repeat(-1))
    owner = np.fromiter(owners, int, len(estimates.tuples))[estimates.ids]
    true, misses = owner >= 0, values.copy()
    misses[owner[true], estimates.steps[true]] -= estimates.values[true]
    spurious = np.abs(estimates.values[~true])
    return float(np.abs(misses).max(initial=0)), float(spurious.max(initial=0))


def coefficient_error(result: Result, known: TrueValues | None = None) -> float:
    """Return the largest error of any estimate in a run on a synthetic model."""
    return max(max(errors(result.model, stage, known)) for stage in result.stages.values())


def _truth(model: SPAM, stage: Stage) -> tuple[list[Term], Floats]:
    """Return what `true_values` does, as the terms and a row for each."""
    groups = [group for group in model.groups if group.variables.shape[1] == stage.order]
    if not groups or not stage.steps:
        return [], np.empty((0, stage.steps))
    classes = np.full((len(stage.hashes), model.d), -1)  # -1 for a frozen variable
    classes[:, stage.free] = stage.hashes
    heights = np.dstack([group(stage.grid[:, classes[:, group.variables]]) for group in groups])
    variables = np.concatenate([group.variables for group in groups])
    sorted_classes = np.sort(classes[:, variables])  # (hash function, component, variable)
    heights[:, (sorted_classes != np.arange(stage.order)).any(axis=2)] = np.nan
    free = sorted_classes[0, :, 0] >= 0
    return list(map(tuple, variables[free].tolist())), heights.T.reshape(-1, stage.steps)[free]


@dataclass(frozen=True)
class MeasurementDetail:
    """The 2^i queries of one step and one sign vector, taken apart.

    Attributes
    ----------
    kept : (2^i, d) booleans
        The variables that each query keeps; the others are 0.
    signs : (2^i,) floats
        The sign with which each answer enters the sum.
    parts : dict
        What each component, and under () the constant, adds to each answer.
    values, noise : (2^i,) floats
        The answers that the run got, and what the parts leave of them.
    """

    kept: Bools
    signs: Floats
    parts: dict[Term, Floats]
    values: Floats
    noise: Floats


def decompose_measurement(model: SPAM, stage: Stage, step: int, vector: int) -> MeasurementDetail:
    """Rebuild the queries behind `stage.measurements[step, vector]`."""
    h, point = divmod(step, len(stage.grid))
    classes, corners = stage.hashes[h], 2**stage.order
    kept, points = np.zeros((corners, model.d), dtype=bool), np.zeros((corners, model.d))
    kept[:, stage.free] = design.corner_masks(stage.signs[[vector]], classes, stage.order)[0]
    points[:, stage.free] = kept[:, stage.free] * stage.grid[point, classes]
    parts = {part.variables: part(points[:, part.variables]) for part in model.components}
    if model.constant:
        parts[()] = np.full(corners, model.constant)
    values, noise = model.noise_free(points), np.zeros(corners)
    if model.noise is not None:  # the trace holds single precision, which would pass for noise
        noise = stage.values[step, vector] - values
    return MeasurementDetail(kept, design.corner_signs(stage.order), parts, values + noise, noise)


def component_role(stage: Stage, step: int, term: Term) -> str:
    """Say what the signed sum does to a component: "stays", "leaks", "frozen" or "cancels".

    A component cancels unless it has a variable in every class, for then it does not depend on
    the bit of a missing class, whose two values enter with opposite signs.
    """
    places = stage.places(term)
    if places is None:
        return "frozen"
    if len(set(stage.hashes[step // len(stage.grid), places])) < stage.order:
        return "cancels"
    return "stays" if len(term) == stage.order else "leaks"
