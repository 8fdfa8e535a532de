"""Runs that are made once, before kernels are forked, and that every visitor then shares."""

from typing import NamedTuple

from spam_explorer.experiments.experiment import Experiment, run_cached
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.stages import StageCache


class PreparedRun(NamedTuple):
    """A finished run, and its stages for a visitor who goes on to change a setting."""

    experiment: Experiment
    result: Result
    stages: StageCache


RUNS: list[PreparedRun] = []


def stage_cache() -> StageCache:
    """Make a cache of the last run alone, so that a page does not grow during a long class."""
    return StageCache(megabytes=0)


def prepare_run(experiment: Experiment) -> None:
    """Run an experiment, and keep the result for as long as this process lives."""
    if not prepared_run(experiment):
        stages = stage_cache()
        RUNS.append(PreparedRun(experiment, run_cached(experiment, stages, False), stages))


def prepared_run(experiment: Experiment) -> PreparedRun | None:
    """Return the prepared run of these settings, if there is one."""
    return next((run for run in RUNS if run.experiment == experiment), None)
