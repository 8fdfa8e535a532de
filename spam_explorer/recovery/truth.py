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
    return dict(zip(*_truth(model, stage), strict=True))


def errors(model: SPAM, stage: Stage) -> tuple[float, float]:
    """Return the largest error in the estimate of a true term, and the largest spurious one."""
    estimates, (terms, misses) = stage.estimates, _truth(model, stage)
    rows = {term: row for row, term in enumerate(terms)}
    owners = np.array([rows.get(tuple(t), -1) for t in estimates.tuples.tolist()], dtype=int)
    owners = owners[estimates.ids]
    true = owners >= 0
    misses[np.isnan(misses)] = 0
    misses[owners[true], estimates.steps[true]] -= estimates.values[true]
    spurious = estimates.values[~true]
    return float(np.abs(misses).max(initial=0)), float(np.abs(spurious).max(initial=0))


def coefficient_error(result: Result) -> float:
    """Return the largest error of any estimate in a run on a synthetic model."""
    return max(max(errors(result.model, stage)) for stage in result.stages.values())


def _truth(model: SPAM, stage: Stage) -> tuple[list[Term], Floats]:
    """Return what `true_values` does, as the terms and a row for each."""
    groups = [group for group in model.groups if group.variables.shape[1] == stage.order]
    if not groups or not stage.steps:
        return [], np.empty((0, stage.steps))
    classes = np.full((len(stage.hashes), model.d), -1)  # -1 for a frozen variable
    classes[:, stage.free] = stage.hashes
    heights = np.dstack([group(stage.grid[:, classes[:, group.variables]]) for group in groups])
    variables = np.concatenate([group.variables for group in groups])
    own = np.sort(classes[:, variables])  # (hash function, component, variable)
    heights[:, (own != np.arange(stage.order)).any(axis=2)] = np.nan
    free = own[0, :, 0] >= 0
    return list(map(tuple, variables[free].tolist())), heights.T.reshape(-1, stage.steps)[free]
