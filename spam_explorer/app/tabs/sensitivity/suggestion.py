"""The sweep that the tab suggests for an experiment: about what matters there, and small."""

from dataclasses import replace
from functools import lru_cache

from spam_explorer.app.limits import Limits
from spam_explorer.app.tabs.sensitivity.choices import SweepChoices
from spam_explorer.app.tabs.sensitivity.results import SettingsKey, SweepResults, results_for
from spam_explorer.experiments.experiment import STAGE_SETTINGS, Experiment
from spam_explorer.recovery.cost import estimated_seconds
from spam_explorer.sweeps.ranges import STEPS, spaced, suggested_span, with_fixed_cost

_SMALL_SECONDS = 1  # as for a run that starts when a slider moves
_SECONDS_PER_RUN = 0.004  # for drawing and planning, which `estimated_seconds` leaves out
_USUAL = SweepChoices(trials=10, x="n", x_values=STEPS, y="sparsity", y_values=STEPS)


def completed(choices: SweepChoices, experiment: Experiment, failed: bool) -> SweepChoices:
    """Fill in the settings and the counts that the visitor has left open."""
    suggested = _small_curve(experiment, failed) if choices.view == "curve" else _USUAL
    given = {name: own for name, own in vars(choices).items() if own is not None}
    return replace(suggested, **given)


@lru_cache(maxsize=8)  # so the visitors of a server share the curve that it drew when it started
def small_results(settings_key: SettingsKey, limits: Limits) -> SweepResults | None:
    """Return the results of a curve, if it is cheap enough for a whole class to start unasked."""
    results = results_for(settings_key, limits)
    (sweep,) = results.sweeps
    try:
        runs = [sweep.trial(group[0], 0) for group in sweep.groups]
        queries = sweep.trials * sum(run.plan.queries for run in runs)
        within_limits = queries * sweep.cells / len(runs) <= limits.queries
        return results if within_limits and _is_small(runs, sweep.trials) else None
    except ValueError:  # a value at which the experiment cannot run
        return None


@lru_cache(maxsize=8)
def _small_curve(experiment: Experiment, failed: bool) -> SweepChoices:
    """Suggest a curve over n, or over the likely cause of a failure.

    If that costs too much, it is over the threshold, all of whose values share one run.
    """
    name = _furthest_from_plan(experiment) if failed else "n"
    span, base = suggested_span(experiment, name, experiment.d), with_fixed_cost(experiment)
    for values in (STEPS, STEPS // 2) if name != "threshold" else ():
        runs = [base.replace(**{name: value}) for value in spaced(name, *span, values)]
        for trials in (5,) if values == STEPS else (5, 3):
            if _is_small(runs, trials):
                return replace(_USUAL, x=name, x_values=values, trials=trials)
    trials = next((count for count in (5, 3, 2, 1) if _is_small([base], count)), 0)
    return replace(_USUAL, x="threshold", trials=trials) if trials else _USUAL


def _is_small(runs: list[Experiment], trials: int) -> bool:
    seconds = sum(estimated_seconds(run.plan, order) for run in runs for order in run.plan.stages)
    return trials * (seconds + len(runs) * _SECONDS_PER_RUN) <= _SMALL_SECONDS


def _furthest_from_plan(experiment: Experiment) -> str:
    """Name the setting that is off its planned value by the largest factor, or else n."""
    factors = {"n": 1.0}
    for stage in experiment.plan.stages.values():
        for name in STAGE_SETTINGS:
            own, planned = (max(v, 1e-12) for v in (getattr(stage, name), stage.planned[name]))
            factor = max(planned / own, own / planned if name == "threshold" else 1)
            factors[name] = max(factor, factors.get(name, 1))
    return max(factors, key=factors.__getitem__)
