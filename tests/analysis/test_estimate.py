"""The indices against closed forms, and in the cases that mislead a fit."""

import numpy as np
import pytest
from scipy import stats

import spam_explorer as se
from spam_explorer.analysis.design import design_points
from spam_explorer.analysis.estimate import estimate
from spam_explorer.models.domain import Domain
from tests.analysis.closed_forms import (
    assert_indices,
    codes,
    ishigami,
    ishigami_indices,
    ishigami_parts,
    product_indices,
)

SLOW = pytest.mark.slow
MANY, MORE_TERMS = [(10, 60), (100, 100), (5, 500)], [(3, 17), (0, 4, 8, 19)]


@pytest.fixture(scope="module")
def of_ishigami():
    return se.analyze(se.BlackBox(ishigami, d=8, bounds=(-np.pi, np.pi)), 200, rng=0)


def test_ishigami(of_ishigami):
    assert_indices(of_ishigami, *ishigami_indices(), within=0.002)
    parts = ishigami_parts() / ishigami_parts().sum()
    terms = dict(zip([(0,), (1,), (0, 2)], parts, strict=True))
    assert of_ishigami.shares == pytest.approx(terms, abs=0.002)
    assert of_ishigami.influential == ("x0", "x1", "x2") and not of_ishigami.warnings


def test_the_curves_of_ishigami(of_ishigami):
    effect = of_ishigami.main_effects["x1"]
    assert effect.mean == pytest.approx(7 * np.sin(effect.values) ** 2, abs=0.02)
    assert (effect.low < effect.mean).all() and (effect.mean < effect.high).all()
    assert of_ishigami.main_effects["x2"].mean == pytest.approx(3.5, abs=0.02)
    held = of_ishigami.held_out
    assert np.isin(held.observed, of_ishigami.answers.values).all()
    assert held.predicted == pytest.approx(held.observed, abs=0.5)


def test_sobols_g():
    a = np.r_[0, 1, 4.5, 9, np.full(6, 99)]
    box = se.BlackBox(lambda x: ((abs(4 * x - 2) + a) / (1 + a)).prod(1), d=10, bounds=(0, 1))
    assert_indices(se.analyze(box, 300, rng=0), *product_indices(1 / 3 / (1 + a) ** 2), 0.01)


@pytest.mark.parametrize(
    "term", [(1, 5, 9), *(pytest.param(t, marks=SLOW) for t in MORE_TERMS)], ids=str
)
def test_a_pure_product_has_no_main_effects(term):
    result = se.analyze(se.BlackBox(lambda x: x[:, term].prod(1), d=20), 300, rng=0)
    assert result.shares == pytest.approx({term: 1}, abs=0.01)
    assert_indices(result, np.zeros(20), np.isin(range(20), term), within=0.01)


@pytest.mark.parametrize("f", [lambda x: 0 * x[:, 0], lambda x: (7 + x[:, 0]) - x[:, 0]])
def test_no_input_of_a_constant_has_an_effect(f):
    result = se.analyze(se.BlackBox(f, d=4), rng=0)
    assert not result.estimates.any() and not result.shares and result.unexplained == 0
    assert "same in every run" in result.warnings[0]
    assert result.surrogate(np.zeros(4)) == pytest.approx(f(np.zeros((1, 4))))


@pytest.mark.parametrize(("d", "runs"), [(3, 15), *(pytest.param(*p, marks=SLOW) for p in MANY)])
@pytest.mark.parametrize("draw", ["normal", "standard_cauchy"])
def test_no_input_of_pure_noise_is_influential(d, runs, draw):
    noise = getattr(np.random.default_rng(d), draw)
    result = se.analyze(se.BlackBox(lambda x: noise(size=len(x)), d=d), runs, rng=0)
    assert not result.influential and not result.shares and result.unexplained == 1
    assert not result.indices.total_low.any() and "from noise" in " ".join(result.warnings)


def test_what_the_fit_misses_is_in_the_intervals_and_in_words():
    # The sine is too quick to be fitted, and has 0.15 / (0.15 + 1 / 3) = 31% of the variance.
    box = se.BlackBox(lambda x: x[:, 0] + np.sqrt(0.3) * np.sin(5000 * x[:, 1]), d=4)
    result, hidden = se.analyze(box, 300, rng=0), 0.15 / (0.15 + 1 / 3)
    assert result.unexplained == pytest.approx(hidden, abs=0.08)
    assert (result.indices.total_low <= [1 - hidden, hidden, 0, 0]).all()
    assert (result.indices.total_high >= [1 - hidden, hidden, 0, 0]).all()
    assert "explains only" in result.warnings[0] and list(result.shares) == [(0,)]


@pytest.mark.slow
def test_chance_makes_no_idle_input_influential_among_more_inputs_than_runs():
    noise = np.random.default_rng(0).normal
    box = se.BlackBox(lambda x: x[:, :3] @ [3, 2, 2] + noise(0, 0.6, len(x)), d=200)
    result = se.analyze(box, 120, rng=0)
    assert sorted(result.influential) == ["x0", "x1", "x2"] and len(result.shares) == 3
    assert "Too few runs: 120 for 200 inputs" in result.warnings[0]


@pytest.mark.slow
def test_a_product_of_many_factors_is_fitted_on_a_transformed_scale():
    rates = np.linspace(1.2, 0.1, 8)
    result = se.analyze(se.BlackBox(lambda x: np.exp(x @ rates), d=8), 200, rng=0)
    assert result.surrogate.transform and result.unexplained < 0.01
    assert_indices(result, *product_indices(rates / np.tanh(rates) - 1), within=0.015)


@pytest.mark.slow
def test_heavy_tails_draw_a_warning_unless_the_fit_predicts_them():
    def analysis(largest_rate, noise=0.0):
        rates, draw = np.linspace(largest_rate, 1, 6), np.random.default_rng(0).lognormal
        box = se.BlackBox(lambda x: np.exp(x @ rates) * draw(0, noise, len(x)), d=6)
        return se.analyze(box, 200, rng=0), product_indices(rates / np.tanh(rates) - 1)

    for rate, expected in (1, []), (4, ["heavy_tails"]):
        result, truth = analysis(rate)
        assert codes(result) == expected
        assert_indices(result, *truth, within=0.04)
    assert "heavy_tails" in codes(analysis(2, noise=0.5)[0])


@pytest.mark.parametrize(("offset", "unit"), [(0, 1e-200), (0, 1e200), (1e9, 1)])
def test_the_units_of_the_output_do_not_matter(offset, unit):
    box = se.BlackBox(lambda x: offset + unit * (2 * x[:, 0] + x[:, 1]), d=3)
    assert_indices(se.analyze(box, 40, rng=0), [0.8, 0.2], [0.8, 0.2], within=0.001)


@pytest.mark.parametrize("runs", [0, 1, 9])
def test_too_few_runs_give_intervals_from_0_to_1(runs):
    points = design_points(domain := Domain.create(3), runs, 0)
    result = estimate(domain, points, {"y": points[:, 0]})
    assert (result.estimates == [0, 0, 1, 0, 0, 1]).all() and "Too few" in result.warnings[0]


def test_runs_near_one_point_inform_the_fit_but_do_not_test_it():
    rng, domain = np.random.default_rng(0), Domain.create(4)
    points = np.vstack([design_points(domain, 60, 0), rng.normal(0.5, 0.01, (100, 4))])
    values, scattered = 2 * points[:, 0] + points[:, 1], np.arange(160) < 60
    result = estimate(domain, points, {"y": values}, scattered=scattered)
    assert_indices(result, [0.8, 0.2], [0.8, 0.2], within=0.001)
    held_out = set(result.held_out.observed)
    assert len(held_out) >= 24 and held_out <= set(values[:60]) and not result.warnings
    assert "gathered in a part" in " ".join(estimate(domain, points, {"y": values}).warnings)


def test_the_order_of_the_runs_does_not_matter():
    points = design_points(domain := Domain.create(4), 15, 0)
    one, other = (
        estimate(domain, x, {"y": x[:, 0] + abs(x[:, 1]) / 9}) for x in (points, points[::-1])
    )
    assert np.array_equal(one.estimates, other.estimates)


@pytest.mark.slow
def test_the_intervals_cover_the_truth_of_a_kinked_noisy_function():
    # |x| + noise: each kink has the variance w^2 / 12, and the noise belongs to no input.
    weights, noise = 1 / np.arange(1, 13), np.random.default_rng(0).normal
    truth = weights**2 / (weights @ weights + 12 * 0.1**2)
    box = se.BlackBox(lambda x: abs(x) @ weights + noise(0, 0.1, len(x)), d=12)
    runs = np.array([se.analyze(box, 300, rng=seed).estimates[:5] for seed in range(20)])
    low, high = runs[:, :, 1::3], runs[:, :, 2::3]
    assert np.mean((low <= truth[:5, None]) & (truth[:5, None] <= high)) >= 0.9
    assert np.median(high - low) < 0.1


def test_the_curve_of_a_lognormal_input_leaves_out_both_tails_on_a_logarithmic_axis():
    law = stats.lognorm(2)
    box = se.BlackBox(lambda x: np.log(x[:, 0]) + x[:, 1], inputs={"a": law, "b": (0, 1)})
    curve = se.analyze(box, 60, rng=0).main_effects["a"]
    assert curve.scale == "log" and np.allclose(law.cdf(curve.values[[0, -1]]), [0.005, 0.995])
    assert np.allclose(curve.mean, np.log(curve.values) + 0.5, atol=0.01)
