"""The theorems' bound on the chance of an exact run, and the share of runs that are exact.

A stage of order i fails with a risk of 2 exp(-c n) at order 1, exp(-c n) at order 2, and
exp(-c n / k^2) above, plus a like term under Gaussian noise. The paper gives no value for c, so the
caller guesses it. The conditions on m, the noise and the threshold are taken as met.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.evaluation.progress import Report
from spam_explorer.experiments.experiment import Experiment, run_cached
from spam_explorer.models.noise import Gaussian
from spam_explorer.recovery.constants import CONCENTRATION, SLACK
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.theorems import theorem
from spam_explorer.sweeps.trials import TrialLimits

RATES = (0.01, 0.1)
"""Two guesses at the constants in the exponents, for which the paper gives no value."""

TRIALS = 20
_VALUES_OF_N, _MIN_N = 13, 4


class SuccessTrial(NamedTuple):
    """One run with n measurements in every stage, and `success_bound` for each of `RATES`."""

    n: int
    exact: bool
    promised: tuple[float, ...]


def success_bound(plan: Plan, rate: float) -> float:
    """Return the least chance of an exact run that the theorem states, or 0 if it does not apply.

    `rate` stands for the paper's constants with a tilde c_2, c_4 and c_7, which govern the chance
    that the signs are bad. The conditions on other settings than n are taken as met.

    Examples
    --------
    >>> round(success_bound(Experiment(sizes={1: 2}, n=50).plan, 0.1), 4)  # 1 - 2 exp(-5)
    0.9865
    """
    if plan.warnings or not all(c.met for c in theorem(plan).conditions if c.setting == "n"):
        return 0.0
    risk = 0.0
    for order, stage in plan.stages.items():
        slowing = max(stage.sparsity, 1) ** 2 if order > 2 else 1
        risk += (2 if order == 1 else 1) * math.exp(-rate * stage.n / slowing)
        if isinstance(plan.noise, Gaussian):
            risk += (1 if order == 2 else 2) * math.exp(-CONCENTRATION * SLACK**2 * stage.n / 2)
    return max(1 - risk, 0.0)


def success_trials(
    experiment: Experiment, trials: int, limits: TrialLimits, report: Report = lambda _: None
) -> Iterator[SuccessTrial]:
    """Run one function with fresh signs and noise, from a tiny n to beyond the theorem's.

    Runs beyond the limits are left out.
    """
    needed = max(c.needed or 0 for c in theorem(experiment.plan).conditions if c.setting == "n")
    # The theorem's own n is among the values, so that its bound starts in the right place.
    ns = {*np.geomspace(_MIN_N, needed, _VALUES_OF_N - 1).round().tolist(), 2 * needed}
    fixed = experiment.replace(components=experiment.model.components)
    for trial in range(checks.whole("trials", trials)):
        for n in sorted(map(int, ns)):
            varied = fixed.replace(n=n, seed=experiment.seed + trial)
            if varied.plan.queries <= limits.queries and varied.plan.megabytes <= limits.megabytes:
                promised = tuple(success_bound(varied.plan, rate) for rate in RATES)
                yield SuccessTrial(n, run_cached(varied, None, report).exact, promised)
