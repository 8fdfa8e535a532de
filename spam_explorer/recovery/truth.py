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
    values = {}
    for component in model.components:
        places = stage.places(component.variables)
        if component.order == stage.order and places is not None:
            by_hash = np.full((len(stage.hashes), len(stage.grid)), np.nan)
            for row, classes in zip(by_hash, stage.hashes[:, places], strict=True):
                if len(set(classes)) == stage.order:
                    row[:] = component(stage.grid[:, classes])
            values[component.variables] = by_hash.ravel()
    return values


def errors(model: SPAM, stage: Stage) -> tuple[float, float]:
    """Return the largest error in the estimate of a true term, and the largest spurious one."""
    estimates = stage.estimates
    worst, spurious = 0.0, np.ones(len(estimates.tuples), dtype=bool)
    for term, truth in true_values(model, stage).items():
        steps, values = estimates.of(term)
        error = np.nan_to_num(truth)
        error[steps] -= values
        worst = max(worst, float(np.abs(error).max(initial=0)))
        spurious &= (estimates.tuples != term).any(axis=1)
    return worst, float(estimates.peaks[spurious].max(initial=0))


def coefficient_error(result: Result) -> float:
    """Return the largest error of any estimate in a run on a synthetic model."""
    return max(max(errors(result.model, stage)) for stage in result.stages.values())
