import math

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.sweeps import ranges
from spam_explorer.sweeps.grid import Sweep
from spam_explorer.sweeps.guides import PLANNED, THEOREM, TRANSITION, guides
from spam_explorer.sweeps.table import TrialTable, wilson_interval
from spam_explorer.sweeps.trials import TrialLimits, TrialResult, run_trials

SINGLES = se.Experiment(d=200, sizes={1: 10}, m=2)
PAIRS = se.Experiment(d=20, sizes={1: 2, 2: 2}, noise=se.Gaussian(0.1))


@pytest.mark.parametrize(("successes", "trials"), [(0, 1), (0, 20), (7, 20), (20, 20)])
def test_wilson_intervals_end_where_the_score_test_rejects(successes, trials):
    # The roots p of (successes - trials p)^2 = z^2 trials p (1 - p).
    z2 = 1.959963984540054**2 * trials
    expected = np.sort(np.roots([trials**2 + z2, -2 * successes * trials - z2, successes**2]))
    assert wilson_interval(np.array(successes), np.array(trials)) == pytest.approx(tuple(expected))


def test_corners_run_first_then_the_middles_and_every_cell_once():
    sweep = Sweep(SINGLES, {"n": range(1, 6), "sparsity": range(1, 6)}, trials=2)
    jobs = list(TrialTable(sweep).jobs())
    cells = [cell for job in jobs[:25] for cell in job.cells]
    assert (set(cells[:4]), set(cells[4:9])) == ({0, 4, 20, 24}, {2, 10, 12, 14, 22})
    assert sorted(cells) == list(range(25))
    assert [job.trial for job in jobs] == [0] * 25 + [1] * 25


def test_cancelling_is_not_a_failed_trial():
    table = TrialTable(Sweep(SINGLES, {}, 1))
    with pytest.raises(ZeroDivisionError):
        next(run_trials(table.sweep, table.jobs(), TrialLimits(), lambda queries: 1 / 0))


def test_the_example_of_a_cell_is_an_inexact_trial_and_an_error_counts_as_not_exact():
    table = TrialTable(Sweep(SINGLES, {"n": [30]}, 4))
    table.add(
        [
            TrialResult(0, 0, True, queries=1),
            TrialResult(0, 1, error="no"),
            TrialResult(0, 3, False, queries=1),
        ]
        * 2
    )
    assert (len(table), table.example(0), table.counts()) == (3, 3, (1, 3))


@pytest.mark.parametrize("experiment", [SINGLES, PAIRS, se.Experiment(d=3, sizes={})])
def test_every_suggested_value_can_be_planned(experiment):
    sweeps = ranges.neighbourhood(experiment, trials=1, max_d=500)
    for name in set(ranges.setting_names(experiment)) - {"solver"}:
        values = ranges.spaced(name, *ranges.suggested_span(experiment, name, 500), 5)
        sweeps.append(Sweep(ranges.with_fixed_cost(experiment), {name: values}, 1))
    for sweep in sweeps:
        assert all(sweep.trial(cell, 0).plan.domain.d <= 500 for cell in range(sweep.cells))


@pytest.mark.parametrize(
    ("outcomes", "expected"),
    [("10111011", (2, 3, 4)), ("11111111", (0, 3, 7)), ("11101111", (4, 3, 2))],
)
def test_the_exact_range_ends_at_the_nearest_failures(outcomes, expected):
    table = TrialTable(Sweep(SINGLES.replace(n=4), {"n": range(1, 9)}, 1))
    table.add(TrialResult(cell, 0, mark == "1", queries=1) for cell, mark in enumerate(outcomes))
    assert ranges.exact_range(table) == expected


def test_guides_follow_the_planner_the_theorem_and_the_transition():
    sweep = Sweep(SINGLES, {"sparsity": [2, 10, 300], "n": [10, 100]}, 1)
    lines = {guide.kind: guide.values for guide in guides(sweep)}
    assert lines[PLANNED][1] == SINGLES.plan.stages[1].n
    assert lines[THEOREM][1] == se.theorem(SINGLES.plan).conditions[1].needed
    assert round(lines[TRANSITION][1]) == 41
    assert all(values[0] < values[1] and math.isnan(values[2]) for values in lines.values())


def test_a_guide_on_the_sparsity_is_where_the_planner_wants_more_than_the_n_in_use():
    planned = guides(Sweep(ranges.with_fixed_cost(SINGLES), {"sparsity": [1, 30]}, 1))[0]
    assert planned == (PLANNED, "sparsity", [10])
