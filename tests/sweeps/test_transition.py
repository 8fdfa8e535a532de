"""The adaptive search, against brute force, the l1 phase transition and curves that are known."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import norm

import spam_explorer as se
from spam_explorer.sweeps import dispatch
from spam_explorer.sweeps.staircase import Staircase

SMALL = se.Experiment(d=40, sizes={1: 3}, m=2)
# None of these has a shape that the search assumes.
CURVES = {
    "normal": lambda x: norm.cdf((x - 43) / 4),
    "shallow": lambda x: x**2 / (x**2 + 30 * x + 300),
    "ramp": lambda x: min(x / 57, 1) ** 2,
    "lapsing": lambda x: 0.96 * norm.cdf((x - 43) / 4),
}


def searched(curve, rate, rng, trials=100, whole=False):
    search = Staircase(rate, rng.integers(20, 200), (1, 10_000), least=True, whole=whole)
    while search.trials < trials:
        search.record([(x, rng.random() < curve(x)) for x in search.next_values()])
    return search


@pytest.mark.slow
def test_the_interval_covers_the_truth_about_as_often_as_it_says():
    rng, covered, doubted = np.random.default_rng(0), [], 0
    for curve in CURVES.values():
        for rate in (0.5, 0.9):
            truth = brentq(lambda x: curve(x) - rate, 1, 10_000)  # noqa: B023
            for _ in range(25):
                search = searched(curve, rate, rng)
                covered.append(search.estimate().low <= truth <= search.estimate().high)
                doubted += search.misfit() is not None
    assert 0.9 <= np.mean(covered) < 1 and doubted <= 3


def test_a_curve_that_levels_off_below_the_rate_gives_no_closed_interval():
    rng = np.random.default_rng(0)
    searches = [searched(lambda x: 0.7 * CURVES["normal"](x), 0.9, rng) for _ in range(5)]
    assert all(search.estimate().high == math.inf for search in searches)


def test_a_curve_that_does_not_rise_steadily_is_doubted():
    search = Staircase(0.5, 8, (1, 100), least=True, whole=True)
    for m in [8, 4, 2] + [2, 3, 4, 5, 6] * 20:
        search.record([(m, m in {3, 4, 6, 8})])
    assert search.misfit() == 5


def test_one_solve_has_the_transition_of_amelunxen_et_al():
    def dimension(t):
        return 20 * (1 + t * t) + 380 * 2 * ((1 + t * t) * norm.sf(t) - t * norm.pdf(t))

    # Linear components give the same vector, up to a factor, at every grid point.
    experiment = se.Experiment(d=400, sizes={1: 20}, shapes=["multilinear"], m=1)
    (row,) = se.transition(experiment, "n", 0.5).itertuples()
    assert row.value == pytest.approx(minimize_scalar(dimension, (1, 2)).fun, rel=0.05)
    assert row.queries == 2 * 3 * row.value and row.theorem == math.ceil(80 * math.log(20))


@pytest.mark.parametrize(
    ("experiment", "setting", "values"),
    [
        (SMALL, "n", range(10, 26)),
        (SMALL.replace(n=24), "sparsity", range(12, 2, -1)),
        pytest.param(
            SMALL.replace(n=40, repeats=1),
            "noise",
            np.geomspace(2, 0.3, 16),
            marks=pytest.mark.slow,
        ),
    ],
    ids=["n", "sparsity", "noise"],
)
def test_it_agrees_with_brute_force(experiment, setting, values):
    (row,) = se.transition(experiment, setting, 0.5, trials=100, workers=1).itertuples()
    table = se.sweep(experiment.replace(seed=1), {setting: values}, 40, workers=1)
    rates = table.groupby(setting, sort=False).exact.mean()
    assert rates.iloc[0] < 0.5 < rates.iloc[-1]
    assert row.low / 1.1 <= (rates >= 0.5).idxmax() <= row.high * 1.1 < 1.7 * row.low


def test_the_least_grid_for_a_cone_and_the_theorems_bound_on_it():
    # Grid points are 1/m apart, and this cone is above 0 on an interval of length 2 D / L = 0.1.
    cone = se.Experiment(d=10, sizes={1: 1}, shapes=["cone"], L=20, D=1)
    (row,) = se.transition(cone, "m", 0.75, trials=100).itertuples()
    assert row.low <= 8 <= row.high < 2 * row.low and row.theorem == 60
    (row,) = se.transition(cone.replace(m=6), "L", 0.75, trials=100).itertuples()
    assert row.low <= 16 <= row.high and row.theorem == pytest.approx(2, rel=0.01)


def test_the_table_is_the_same_wherever_the_trials_run(monkeypatch):
    def table(**where):
        return se.transition(SMALL, "n", 0.5, over={"d": [20, 400]}, trials=40, **where)

    pools = []

    class Pool(ThreadPoolExecutor):
        close = ThreadPoolExecutor.shutdown

    expected = table(workers=1)
    assert list(expected.d) == [20, 400] and expected.value[0] < expected.value[1]
    with ThreadPoolExecutor(2) as executor:
        pd.testing.assert_frame_equal(table(executor=executor), expected)
    monkeypatch.setattr(dispatch, "_Pool", lambda size: pools.append(size) or Pool(size))
    monkeypatch.setattr(dispatch, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(dispatch, "_PILOT_SECONDS", 1e-9)
    pd.testing.assert_frame_equal(table(workers=2), expected)
    assert pools == [1]


def test_progress_counts_trials_and_can_cancel():
    counts = []

    def cancel(done):
        counts.append(done)
        if done == 12:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        se.transition(SMALL, "n", progress=cancel, workers=1)
    assert counts == sorted(counts) and set(counts) == set(range(13))


@pytest.mark.parametrize(
    ("options", "text", "ends"),
    [
        ({"between": (2, 6)}, "stays below 90% at every n from 2 to 6", (math.inf, math.inf)),
        ({"between": (60, 90)}, "reaches 90% at every n from 60 to 90", (0, 0)),
        ({"max_queries": 10}, r"n = \d+ could not run: .*max_queries", (0, math.inf)),
    ],
)
def test_no_answer_is_given_where_there_is_none(options, text, ends):
    with pytest.warns(UserWarning, match=text):
        (row,) = se.transition(SMALL, "n", **options).itertuples()
    assert math.isnan(row.value) and (row.low, row.high) == ends and row.queries is pd.NA


def test_a_few_successes_do_not_settle_a_high_rate():
    (row,) = se.transition(SMALL.replace(shapes=["multilinear"]), "m").itertuples()
    assert (row.value, row.low, row.high) == (1, 1, 1) and row.trials >= 60
    with pytest.warns(UserWarning, match="needs 60 trials"):
        se.transition(SMALL, "n", trials=10)


def test_values_that_cannot_run_end_the_range():
    with pytest.warns(UserWarning, match="reaches 50% at every sparsity from 1 to 10.* could not"):
        se.transition(SMALL.replace(d=10, n=60), "sparsity", 0.5)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"setting": "solver"}, "setting is 'solver'"),
        ({"setting": "n_3"}, "n_3 would change nothing"),
        ({"rate": 90}, "rate is 90"),
        ({"over": {"n": [5]}}, "leave it out of over"),
        ({"between": (9, 3)}, r"between is \(9, 3\)"),
        ({"find": "best"}, "find is 'best'"),
    ],
)
def test_bad_arguments_are_named(options, text):
    with pytest.raises(ValueError, match=text):
        se.transition(SMALL, **{"setting": "n"} | options)
