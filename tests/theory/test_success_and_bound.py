"""The theorems' probabilities and the overall bound, against the paper's formulas and real runs."""

from math import exp, log, prod

import pytest

import spam_explorer as se
from spam_explorer.sweeps.trials import TrialLimits
from spam_explorer.theory.scaling import bound_term, stage_costs
from spam_explorer.theory.success import success_bound, success_trials

SIZES = {1: 1, 2: 1, 3: 2}


def test_the_bound_on_success_is_that_of_theorems_8_and_9():
    experiment = se.Experiment(d=20, sizes=SIZES, n={1: 600, 2: 700, 3: 800})
    signs = exp(-0.01 * 800 / 4) + exp(-7) + 2 * exp(-6)
    assert success_bound(experiment.plan, 0.01) == pytest.approx(1 - signs)
    noise = 2 * exp(-0.0225 * 800) + exp(-0.0225 * 700) + 2 * exp(-0.0225 * 600)
    noisy = experiment.replace(noise=se.Gaussian(0.1)).plan
    assert 1 - signs - success_bound(noisy, 0.01) == pytest.approx(noise)


def test_nothing_is_promised_below_the_theorems_n_where_runs_succeed_all_the_same():
    trials = list(success_trials(se.Experiment(d=60, sizes={1: 4}), 5, TrialLimits()))
    needed = min(trial.n for trial in trials if trial.promised[1])
    assert needed - 1 < 4 * 4 * log(60 / 4) <= needed
    assert not any(trial.exact for trial in trials if trial.n == 4)
    assert any(trial.exact for trial in trials if trial.n < needed)
    assert all(trial.exact for trial in trials if trial.n > needed)


def test_the_terms_of_the_bound_are_the_papers():
    expected = [2 * log(25), 2 * log(1250) * log(50), 9 * 4 * log(50) ** 2]
    assert [bound_term(2, 50, order) for order in (1, 2, 3)] == pytest.approx(expected)


def test_the_stages_counts_add_up_to_the_run_and_grow_no_faster_than_their_terms():
    experiment = se.Experiment(d=20, sizes={1: 2, 2: 2}, m=2)
    costs = list(stage_costs(experiment, [20, 200, 2000], TrialLimits(queries=100_000)))
    assert [cost.d for cost in costs] == [20, 20, 200, 200]
    assert costs[0].queries + costs[1].queries == experiment.run().queries
    assert all(cost.queries == 2**cost.order * prod(cost[5:]) for cost in costs)
    assert costs[2].constant < costs[0].constant and costs[3].constant < costs[1].constant
