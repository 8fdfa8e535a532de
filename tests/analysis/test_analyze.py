"""The budget, resuming, the tolerance, executors and failures."""

import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import spam_explorer as se
from spam_explorer.analysis.design import DESIGN_VERSION, design_points, round_ends
from spam_explorer.models.domain import Domain
from tests.analysis.closed_forms import assert_indices

SHARES = [0.8, 0.2]


def line(x):
    return 2 * x[..., 0] + x[..., 1]


def recording(f=line, **settings):
    seen = []

    def record(x):
        seen.extend(np.atleast_2d(x).tolist())
        return f(x)

    return se.BlackBox(record, **{"d": 3} | settings), seen


def raising(x):
    if np.any(x[..., 2] > 0.6):
        raise RuntimeError("diverged")
    return line(x)


def dying(x):
    return line(x) if x[0, 2] < 0.9 else os._exit(1)


def test_it_keeps_to_the_budget_and_the_box():
    box, seen = recording(bounds=[(0, 1), (5, 6), (-1e-9, 0)])
    reports = []
    result = se.analyze(box, 37, rng=0, progress=reports.append)
    assert len(seen) == result.queries == len(result.answers) == reports[-1] == 37
    assert ((box.bounds[:, 0] < seen) & (seen < box.bounds[:, 1])).all()


@pytest.mark.parametrize("rng", [None, 0])
def test_a_larger_budget_reuses_every_evaluation(rng):
    box, seen = recording()
    longer = se.analyze(box, 50, resume=se.analyze(box, 30, rng=rng))
    assert len(seen) == longer.queries == 50
    if rng is not None:
        assert np.array_equal(longer.estimates, se.analyze(box, 50, rng=rng).estimates)


def test_an_interrupt_loses_no_evaluation():
    def interrupt(queries):
        if queries == 20:
            raise KeyboardInterrupt

    box, seen = recording(vectorized=False)
    with pytest.raises(se.Interrupted) as stop:
        se.analyze(box, 30, progress=interrupt)
    assert se.analyze(box, 30, resume=stop.value.answers).queries == len(seen) == 30


def test_the_evaluations_of_discover_are_used_besides_the_budget():
    box, seen = recording()
    found = se.discover(box, rng=0)
    result = se.analyze(box, 30, resume=found.answers)
    assert result.queries == len(seen) == found.queries + 30 and not result.warnings
    assert_indices(result, SHARES, SHARES, within=0.001)


def test_earlier_runs_outside_a_narrower_box_are_left_out():
    earlier = se.analyze(se.BlackBox(line, d=3), 32, rng=0)
    result = se.analyze(se.BlackBox(line, bounds=[(-1, 1), (-1, 1), (0, 1)]), 30, resume=earlier)
    assert result.queries == 30 + 16 and "16 earlier runs" in result.warnings[0]
    with pytest.raises(ValueError, match="runs with other inputs"):
        se.analyze(se.BlackBox(line, d=4), resume=earlier)


def test_it_stops_once_the_intervals_are_narrow():
    box, seen = recording()
    result = se.analyze(box, 800, tolerance=0.05, rng=0)
    assert result.queries == len(seen) <= 100 and result.width <= 0.05 and not result.warnings
    assert "above the tolerance" in se.analyze(box, 30, tolerance=1e-9, rng=0).warnings[0]


@pytest.mark.parametrize("budget", [10, 99, 100, 500, 10**6])
def test_there_are_at_most_five_rounds(budget):
    ends = round_ends(budget, 0.1)
    assert len(ends) <= 5 and ends == sorted(set(ends)) and ends[-1] == budget
    assert round_ends(budget, None) == [budget]


def test_the_design_does_not_depend_on_the_last_bits_of_a_quantile(monkeypatch):
    domain = Domain.from_inputs({"a": stats.norm(1e6, 2), "b": stats.loguniform(1e-9, 1)})
    points, exact = design_points(domain, 100, 0), Domain.from_fractions
    monkeypatch.setattr(Domain, "from_fractions", lambda *a: np.nextafter(exact(*a), 0))
    assert np.array_equal(design_points(domain, 200, 0)[:100], points)


@pytest.mark.parametrize("seed", range(5))
def test_the_design_fills_every_stratum_and_has_no_aliases(seed):
    x = design_points(Domain.create(20), 256, seed)
    assert np.array_equal(x[:100], design_points(Domain.create(20), 100, seed))
    assert (np.arange(256) == np.sort(np.floor(128 * (x + 1)), axis=0).T).all()
    # In a Sobol sequence, the sign of one column is the product of the signs of two others.
    assert abs(np.einsum("qa,qb,qc->abc", *[np.sign(x)] * 3)).max() < 0.35 * 256


def test_the_design_is_that_of_its_version():
    first = design_points(Domain.create(2, (0, 1)), 3, 0)
    assert DESIGN_VERSION == 2 and first.round(6).tolist() == [
        [0.636962, 0.269787],
        [0.020487, 0.508264],
        [0.978189, 0.901659],
    ]


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_changes_nothing(pool):
    box = se.BlackBox(raising, d=3, vectorized=False)
    with pool(2) as executor:
        parallel = se.analyze(box, 40, rng=0, executor=executor)
    assert np.array_equal(parallel.estimates, se.analyze(box, 40, rng=0).estimates)


def test_a_worker_that_dies_loses_no_earlier_evaluation():
    with ProcessPoolExecutor(1) as executor, pytest.raises(se.EvaluationError) as stop:
        se.analyze(se.BlackBox(dying, d=3), 40, rng=0, executor=executor)
    assert "worker died" in str(stop.value) and not stop.value.answers.failures
    assert se.analyze(se.BlackBox(line, d=3), 40, resume=stop.value.answers).queries == 40


@pytest.mark.parametrize(
    ("f", "vectorized"),
    [
        (raising, True),
        (raising, False),
        (lambda x: np.where(x[:, 2] > 0.6, np.nan, line(x)), True),
        (lambda x: np.where(x[:, 2] > 0.6, -np.inf, line(x)), True),
        (lambda x: None if x[2] > 0.6 else line(x), False),
    ],
)
def test_failures_are_counted_and_located(f, vectorized):
    box, seen = recording(f, vectorized=vectorized)
    result = se.analyze(box, 64, rng=0)
    assert len(seen) == result.queries == 64
    assert result.failures.failed == len({tuple(x) for x in seen if x[2] > 0.6})
    assert "Where x2 > 0.6," in result.warnings[0] and "extrapolation" in result.warnings[0]
    assert ("diverged" in result.warnings[-1]) == (f is raising)
    assert_indices(result, SHARES, SHARES, within=0.001)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x: np.full(len(x), np.nan), "Every evaluation failed: f returned NaN.*one group"),
        (lambda x: x[0] * x[1], "raised IndexError.*vectorized=False"),
        (lambda x: x[0] ** 2, r"shape \(3,\) for 1 point.*vectorized=False"),
        (lambda x: np.sum(x), r"shape \(\) for 2 points.*vectorized=False"),
        (lambda x: ["a"] * len(x), "must return real numbers"),
        (lambda x: (x[:, 0], x[:, 1]), "name its outputs"),
        (lambda x: x[:, : 2 + (len(x) > 1)], "3 values as 'y', and 2 before"),
    ],
)
def test_a_function_that_cannot_work_is_explained(f, message):
    with pytest.raises(ValueError, match=message):
        se.analyze(se.BlackBox(f, d=3), 60, rng=0)


@pytest.mark.parametrize(
    "setting", [{"max_queries": 9}, {"max_queries": 10**9}, {"tolerance": 0}, {"resume": 3}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} is"):
        se.analyze(se.BlackBox(line, d=3), **setting)


@pytest.mark.slow
def test_a_synthetic_model_draws_its_noise_from_the_seed():
    model = se.SPAM.random(8, {2: 1}, noise=se.Gaussian(0.01), rng=0)
    one, other = (se.analyze(model, 80, rng=1) for _ in range(2))
    assert np.array_equal(one.estimates, other.estimates) and model.terms <= set(one.shares)


def test_it_prints_names_as_text():
    result = se.analyze(se.BlackBox(line, names=["<b>", "b", "c"]), 30, rng=0)
    assert "2 of 3 inputs are influential" in repr(result) and "\n<b>    0.800 (" in repr(result)
    assert "&lt;b&gt;" in result._repr_html_()
