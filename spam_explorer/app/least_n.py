"""The least n at which recovery succeeds, measured for the Sensitivity and Theory tabs."""

import warnings
from typing import NamedTuple

from spam_explorer.app.limits import Limits
from spam_explorer.evaluation.progress import Report
from spam_explorer.experiments.experiment import Experiment, split
from spam_explorer.sweeps.transition import transition

_REACH = 2  # times the planned n: a run that fails with more has another cause


class LeastN(NamedTuple):
    """A row of `transition`, and the largest n that was open to the search."""

    value: float
    low: float
    high: float
    theorem: float
    trials: int
    largest: int


def least_n(
    experiment: Experiment, setting: str, rate: float, trials: int, limits: Limits, report: Report
) -> LeastN:
    """Search the setting "n", or one such as "n_2". `report` is told the trials so far."""
    stages, order = experiment.plan.stages, split(setting)[1]
    largest = _REACH * int(max(stages[i].planned["n"] for i in stages if order in (i, None)))
    warnings.filterwarnings("ignore", module=__name__)  # the page says when the answer is open
    (row,) = transition(
        experiment,
        setting,
        rate,
        between=(1, largest),
        trials=trials,
        workers=1,
        progress=report,
        max_queries=limits.queries,
        max_megabytes=limits.megabytes,
    ).to_dict("records")
    return LeastN(row["value"], row["low"], row["high"], row["theorem"], row["trials"], largest)
