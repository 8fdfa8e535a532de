"""Admission control: which experiments run at once, which wait for Run, and which are refused."""

from spam_explorer import checks
from spam_explorer.app.limits import Limits
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.printing import message_of
from spam_explorer.recovery.plan import estimated_seconds
from spam_explorer.sweeps.trials import TrialLimits

MAX_ORDER, MAX_TERMS = 4, 100


def admit(experiment: Experiment, limits: Limits) -> str:
    """Raise if a setting is out of range. Return why the run would cost too much, or ""."""
    checks.whole("d", experiment.d, 1, limits.d)
    order = max(experiment.order or 1, *experiment.sizes, 1)
    checks.whole("The order", order, 1, MAX_ORDER)
    checks.whole("The number of terms", sum(experiment.sizes.values()), 0, MAX_TERMS)
    plan = experiment.plan
    try:
        plan.check_cost(limits.queries, limits.megabytes, "run it from Python")
    except ValueError as refusal:
        return message_of(refusal)
    return ""


def runs_at_once(experiment: Experiment, shown: Experiment | None) -> bool:
    """Say whether a run is small, or only re-reads the estimates of the one on the screen."""
    if shown is not None and shown.replace(threshold=experiment.threshold) == experiment:
        return True
    return sum(estimated_seconds(experiment.plan, order) for order in experiment.plan.stages) <= 1


def trial_limits(limits: Limits) -> TrialLimits:
    """Return what one run of a measurement may cost."""
    return TrialLimits(limits.queries, limits.megabytes, "run it from Python")
