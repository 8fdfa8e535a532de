"""Functions and inputs that lead a fit astray: each must come out right, or with a warning."""

import json

import numpy as np
import pytest
from scipy import stats

import spam_explorer as se
from benchmarks.product_models import random_model
from spam_explorer.analysis import estimate
from tests.analysis.closed_forms import assert_indices, codes, covers, ishigami, ishigami_indices

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))]


def jansen(f, d, count=2**16):
    """The total indices of f on (-1, 1)^d, by plain Monte Carlo."""
    first, second = np.random.default_rng(0).uniform(-1, 1, (2, count, d))
    y, moved = f(first), (f(np.where(np.arange(d) == j, second, first)) for j in range(d))
    return np.array([np.mean((other - y) ** 2) / 2 for other in moved]) / y.var()


def test_the_closed_forms_of_the_benchmark_agree_with_brute_force():
    models = [model for model in map(random_model, range(30)) if model.d == 5]
    for model in models:
        assert model.indices()[1] == pytest.approx(jansen(model, 5), abs=0.025)
    assert len(models) > 2


@pytest.mark.parametrize("seed", SEEDS)
def test_ishigami_among_idle_inputs(seed):
    result = se.analyze(se.BlackBox(ishigami, d=50, bounds=(-np.pi, np.pi)), 500, rng=seed)
    assert_indices(result, *ishigami_indices(), within=0.002)
    assert not result.warnings


@pytest.mark.parametrize("seed", SEEDS)
def test_an_interaction_of_switches_or_of_signs_is_not_taken_for_a_third_input(seed):
    switches = {f"s{j}": se.Choice([0, 1]) for j in range(10)}
    differ = se.BlackBox(lambda x: 1.0 * (x[:, 3] != x[:, 6]), inputs=switches)
    agree = se.BlackBox(lambda x: 1.0 * (x[:, 3] * x[:, 6] > 0), d=10)
    for box, runs in (differ, 120), (agree, 200):
        result = se.analyze(box, runs, rng=seed)
        assert result.estimates[:, 3] == pytest.approx(1.0 * np.isin(range(10), [3, 6]), abs=0.04)
        assert len(result.influential) == 2 and not result.warnings


@pytest.mark.parametrize("seed", SEEDS)
def test_the_indices_curves_and_error_are_those_of_the_transformed_surrogate(seed):
    def f(x):
        return np.prod(1.1 + np.sin(2 * x[:, :4] + np.arange(4)), axis=1) * (1.2 + (x[:, 4] > 0.3))

    result = se.analyze(se.BlackBox(f, d=6), 200, rng=seed)
    surrogate, x = result.surrogate, np.random.default_rng(1).uniform(-1, 1, (20_000, 6))
    assert surrogate.transform
    assert result.estimates[:, 3] == pytest.approx(jansen(surrogate, 6), abs=0.02)
    assert np.mean((surrogate(x) - f(x)) ** 2) / f(x).var() < 0.01 + 3 * result.unexplained
    curve = result.main_effects["x1"]
    means = [surrogate(np.where(np.arange(6) == 1, v, x)).mean() for v in curve.values[::16]]
    assert curve.mean[::16] == pytest.approx(means, abs=0.03 * f(x).std())


@pytest.mark.parametrize("law", [stats.uniform(-1, 2), stats.norm()])
def test_a_jump_is_fitted_and_saved(law, tmp_path):
    box = se.BlackBox(lambda x: (x[:, 0] > 0.3) * x[:, 1], inputs={"a": law, "b": (-1, 1)})
    result = se.analyze(box, 200, rng=0)
    assert result.surrogate([[0.25, 1], [0.35, 1]]) == pytest.approx([0, 1], abs=0.02)
    assert_indices(result, [0, law.sf(0.3)], [law.cdf(0.3), 1], within=0.02)
    se.save_surrogate(result.surrogate, tmp_path / "s.json")
    points = result.answers.points
    assert np.array_equal(se.load_surrogate(tmp_path / "s.json")(points), result.surrogate(points))


def sum_with_normal(law, weight=1.0, runs=200):
    box = se.BlackBox(lambda x: weight * x[:, 0] + x[:, 1], inputs={"a": law, "b": stats.norm()})
    share = weight**2 * law.var() / (weight**2 * law.var() + 1)
    return se.analyze(box, runs, rng=0), np.array([share, 1 - share])


@pytest.mark.parametrize(
    ("law", "is_heavy"),
    [
        (stats.pareto(2.5), True),
        (stats.lognorm(1.2), True),
        (stats.norm(), False),
        (stats.truncnorm(0, np.inf), False),
        (stats.truncnorm(-np.inf, 1), False),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_tail_of_an_input_counts_and_a_heavy_one_is_named(law, is_heavy):
    result, shares = sum_with_normal(law)
    assert_indices(result, shares, shares, within=0.02)
    assert codes(result) == ["extrapolated"] * is_heavy
    assert (abs(result.main_effects["a"].values) <= abs(law.ppf([0.004, 0.996])).max()).all()


def test_a_level_that_no_run_has_is_named():
    result, shares = sum_with_normal(stats.bernoulli(0.0002), 100, runs=100)
    assert result.warnings[0].numbers == {"levels": {"a": ["1"]}} and covers(result, shares)
    kind = se.Choice(["usual", "odd", "rare"], [1, 1, 1e-4])
    box = se.BlackBox(lambda x: x[:, 1], inputs={"kind": kind, "b": (0, 1)})
    assert "No run has kind = rare" in se.analyze(box, 40, rng=0).warnings[0]
    result, shares = sum_with_normal(stats.bernoulli(0.1), 3, runs=100)
    assert not result.warnings and covers(result, shares)


def test_every_step_of_a_series_has_its_indices_however_small_it_is():
    t, noise = np.linspace(0, 1, 50), np.random.default_rng(0).normal
    weights = np.array([1000 * np.exp(-20 * t), t])
    result = se.analyze(se.BlackBox(lambda x: x @ weights, d=2), 60, rng=0)
    assert result.series.total == pytest.approx((weights**2 / (weights**2).sum(0)).T, abs=0.001)
    box = se.BlackBox(lambda x: np.c_[x @ weights, noise(0, 1e-3, len(x))], d=2)
    (warning,) = se.analyze(box, 60, rng=0).warnings
    assert (warning.code, warning.numbers, result.warnings) == ("poor_steps", {"steps": [50]}, ())


def test_a_sample_of_many_runs_is_fitted_and_the_others_test_it(monkeypatch):
    monkeypatch.setattr(estimate, "_MAX_FITTED", 60)
    x = np.random.default_rng(0).random((3000, 2))
    y, told = x[:, 0] + 3 * (x[:, 1] > 0.999), []
    result = se.analyze_table(x, y, rng=0, progress=told.append)
    assert result.warnings[0].numbers == {"used": 60, "runs": 3000} and result.queries == 3000
    assert result.unexplained > np.mean((result.surrogate(x) - y) ** 2) / y.var() / 2 > 0.01
    assert told == sorted(told) and told[0] < 50 and told[-1] == 100


def test_warnings_have_codes_and_numbers_that_json_takes():
    def f(x):
        return {
            "a": np.where(x[:, 0] > 0.5, np.nan, x[:, 1]),
            "b": np.where(x[:, 1] > 0.5, 1e9, x[:, 0]),
        }

    result = se.analyze(se.BlackBox(f, d=2), 24, tolerance=1e-9, rng=0)
    numbers = json.loads(json.dumps({warning.code: warning.numbers for warning in result.warnings}))
    assert {"failed_runs", "few_runs", "tolerance", "failure_value"} <= set(numbers)
    assert numbers["failure_value"].items() >= {"value": 1e9, "output": "b"}.items()
