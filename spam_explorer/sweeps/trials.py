"""Run the trials of a sweep, one after another, and score them."""

import math
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

from spam_explorer import checks
from spam_explorer.evaluation.progress import Report
from spam_explorer.experiments.experiment import Experiment, run_cached, shared_plan
from spam_explorer.models.spam import SPAM
from spam_explorer.printing import CodedWarning, message_of
from spam_explorer.recovery.recover import MAX_MEGABYTES, MAX_QUERIES
from spam_explorer.recovery.stages import StageCache
from spam_explorer.recovery.truth import TrueValues, coefficient_error

_MAX_MODELS = 32


class Trials(Protocol):
    """A sweep, or anything else that numbers experiments by cell and trial."""

    def trial(self, cell: int, trial: int) -> Experiment:
        """Return the experiment behind one row."""


class Job(NamedTuple):
    """One trial in some cells, which a worker runs together so that they can share estimates."""

    trial: int
    cells: list[int]


class TrialLimits(NamedTuple):
    """What one trial may cost. One that costs more fails, with the remedy in its message."""

    queries: int = MAX_QUERIES
    megabytes: int = MAX_MEGABYTES
    remedy: str = "raise max_queries or max_megabytes"

    @classmethod
    def checked(cls, queries: int, megabytes: int) -> "TrialLimits":
        """Check the limits that a user gave."""
        return cls(checks.whole("max_queries", queries), checks.whole("max_megabytes", megabytes))


class TrialResult(NamedTuple):
    """The outcome of one trial in one cell. After an error, the measures are NaN."""

    cell: int
    trial: int
    exact: bool = False
    precision: float = math.nan
    recall: float = math.nan
    coefficient_error: float = math.nan
    queries: float = math.nan
    seconds: float = math.nan
    error: str = ""

    @classmethod
    def failed(cls, cell: int, trial: int, error: BaseException) -> "TrialResult":
        """Record an error, on one line."""
        if isinstance(message := message_of(error), CodedWarning):
            return cls(cell, trial, error=message)
        kind = "" if isinstance(error, ValueError) and str(error) else f"{type(error).__name__}: "
        return cls(cell, trial, error=" ".join(f"{kind}{error}".split()))


def run_trials(
    sweep: Trials, jobs: Iterable[Job], limits: TrialLimits, report: Report = lambda queries: None
) -> Iterator[TrialResult]:
    """Yield each trial's result. `report` is called during trials, and may raise to cancel."""
    cache = StageCache(min(200, limits.megabytes))
    models: dict[str, SPAM] = {}
    truths: TrueValues = {}
    latest = None
    for trial, cells in jobs:
        if trial != latest or max(len(models), len(truths)) > _MAX_MODELS:
            latest, models, truths = trial, {}, {}
        for cell in cells:
            try:
                start = time.perf_counter()
                experiment = sweep.trial(cell, trial)
                plan = shared_plan(experiment, models)
                plan.check_cost(*limits)
                result = run_cached(experiment, cache, report, plan)
                truth, found = result.model.terms, result.terms
                seconds, right = time.perf_counter() - start, len(truth & found)
                row = TrialResult(
                    cell,
                    trial,
                    result.exact,
                    precision=right / len(found) if found else 1.0,
                    recall=right / len(truth) if truth else 1.0,
                    coefficient_error=coefficient_error(result, truths),
                    queries=result.queries,
                    seconds=seconds,
                )
            except Exception as error:
                report(0)  # if it was the report that raised, that is no failure of the trial
                row = TrialResult.failed(cell, trial, error)
            yield row
