"""What a stage would estimate on a synthetic model, with no noise and a perfect solver."""

import numpy as np

from spam_explorer.arrays import Floats, Term
from spam_explorer.models.spam import SPAM
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage


def true_values(model: SPAM, stage: Stage) -> dict[Term, Floats]:
    """Return the value at every step of each free component of the stage's order.

    It is NaN at the steps whose hash function does not separate the component's variables.
    """
    places = np.full(model.d, -1)
    places[stage.free] = np.arange(len(stage.free))
    values: dict[Term, Floats] = {}
    for group in model.groups:
        if group.variables.shape[1] == stage.order and stage.steps:
            own = places[group.variables]
            classes = stage.hashes[:, own]  # (hash function, component, variable)
            heights = group(stage.grid[:, classes])
            heights[:, (np.sort(classes) != np.arange(stage.order)).any(axis=2)] = np.nan
            by_step = heights.T.reshape(len(own), stage.steps)
            free = (own >= 0).all(axis=1)
            values.update(
                zip(map(tuple, group.variables[free].tolist()), by_step[free], strict=True)
            )
    return values


def errors(model: SPAM, stage: Stage) -> tuple[float, float]:
    """Return the largest error in the estimate of a true term, and the largest spurious one."""
    estimates, truth = stage.estimates, true_values(model, stage)
    rows = {term: row for row, term in enumerate(truth)}
    owners = np.array([rows.get(tuple(t), -1) for t in estimates.tuples.tolist()], dtype=int)
    owners = owners[estimates.ids]
    true = owners >= 0
    misses = np.array(list(truth.values())).reshape(len(truth), stage.steps)
    misses[np.isnan(misses)] = 0
    misses[owners[true], estimates.steps[true]] -= estimates.values[true]
    spurious = estimates.values[~true]
    return float(np.abs(misses).max(initial=0)), float(np.abs(spurious).max(initial=0))


def coefficient_error(result: Result) -> float:
    """Return the largest error of any estimate in a run on a synthetic model."""
    return max(max(errors(result.model, stage)) for stage in result.stages.values())
