"""Distributions, groups, categories, several outputs and series, against closed forms."""

import json
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spam_explorer as se
from spam_explorer.analysis import ensemble
from tests.analysis.closed_forms import assert_indices, ishigami, ishigami_parts

ANGLE = (-np.pi, np.pi)
TIMES = np.linspace(0, 1, 365)


def test_ishigami_with_normal_inputs():
    box = se.BlackBox(ishigami, inputs=dict.fromkeys("abc", stats.norm()))
    a, b, ac = ishigami_parts(normal=True) / ishigami_parts(normal=True).sum()
    assert_indices(se.analyze(box, 300, rng=0), [a, b, 0], [a + ac, b, ac], within=0.015)


def test_ishigami_with_a_group_and_a_fixed_input():
    inputs = dict.fromkeys("abc", ANGLE) | {"g": 9.81, "e": ANGLE}
    box = se.BlackBox(lambda x: x[:, 3] * ishigami(x), inputs=inputs, groups={"ac": ["c", "a"]})
    result, (a, b, ac) = se.analyze(box, 150, rng=0), ishigami_parts() / ishigami_parts().sum()
    assert list(result.indices.index) == ["ac", "b", "e"]
    assert_indices(result, [a + ac, b], [a + ac, b], within=0.002)
    assert result.shares == pytest.approx({(0, 2): a + ac, (1,): b}, abs=0.002)


def test_ishigami_with_a_category_against_brute_force():
    weights, chances = {"bare": 7.0, "zinc": 0.0, "epoxy": 3.0}, np.array([0.5, 0.3, 0.2])

    def f(x):
        weight = np.array([weights[label] for label in x[:, 3]])
        return ishigami(x) + (weight - 7) * np.sin(x[:, 1]) ** 2

    nodes, masses = np.polynomial.legendre.leggauss(24)
    axes = [*[np.pi * nodes] * 3, np.array(list(weights.values()))]
    a, b, c, k = np.meshgrid(*axes, indexing="ij")
    y, masses = np.sin(a) * (1 + 0.1 * c**4) + k * np.sin(b) ** 2, [*[masses / 2] * 3, chances]

    def mean(values, over):
        for j in over:
            values = np.average(values, j, masses[j], keepdims=True).repeat(len(masses[j]), j)
        return values

    def variance(values):
        return mean((values - mean(values, range(4))) ** 2, range(4)).flat[0]

    first = [variance(mean(y, {0, 1, 2, 3} - {j})) / variance(y) for j in range(4)]
    total = [1 - variance(mean(y, [j])) / variance(y) for j in range(4)]
    inputs = dict.fromkeys("abc", ANGLE) | {"k": se.Choice(list(weights), chances)}
    result = se.analyze(se.BlackBox(f, inputs=inputs), 250, rng=0)
    assert_indices(result, first, total, within=0.002)
    effect = result.main_effects["k"]
    assert effect.labels == tuple(weights) and effect.mean == pytest.approx([3.5, 0, 1.5], abs=0.02)


@pytest.mark.slow
def test_a_sum_has_the_shares_of_its_inputs_variances():
    kinds = [
        stats.loguniform(0.01, 4),
        stats.lognorm(0.5),
        stats.triang(0.2, 0, 5),
        stats.poisson(1),
        stats.randint(2, 6),
        stats.bernoulli(0.3),
        stats.expon(),
        stats.beta(0.5, 0.5, scale=2),
    ]
    box = se.BlackBox(lambda x: x.sum(1), inputs={f"x{j}": k for j, k in enumerate(kinds)})
    variances = np.array([kind.var() for kind in kinds])
    shares = variances / variances.sum()
    assert_indices(se.analyze(box, 200, rng=0), shares, shares, within=0.005)


def test_the_recipe_for_fractions_that_sum_to_1():
    # A flat Dirichlet fraction has the variance 1 / 18, and a uniform input 1 / 12.
    def f(x):
        fractions = x[:, :3] / x[:, :3].sum(axis=1, keepdims=True)
        return 3 * fractions[:, 0] + 2 * x[:, 3]

    inputs = dict.fromkeys(["sand", "silt", "clay"], stats.gamma(1)) | {"rain": (0, 1)}
    box = se.BlackBox(f, inputs=inputs, groups={"soil": ["sand", "silt", "clay"]})
    assert_indices(se.analyze(box, 200, rng=0), [0.6, 0.4], [0.6, 0.4], within=0.02)


Pair = namedtuple("Pair", "cost mass")


@pytest.mark.parametrize(
    ("pack", "vectorized"),
    [
        (dict, True),
        (dict, False),
        (pd.DataFrame, True),
        (pd.Series, False),
        (lambda d: Pair(**d), False),
    ],
)
def test_several_outputs_come_from_one_set_of_evaluations(pack, vectorized):
    seen = []

    def f(x):
        seen.extend(np.atleast_2d(x))
        return pack({"cost": x[..., 0], "mass": np.where(x[..., 2] < 0.5, x[..., 1], np.nan)})

    result = se.analyze(se.BlackBox(f, d=3, vectorized=vectorized), 64, rng=0)
    assert len(seen) == result.queries == 64 and list(result) == ["cost", "mass"]
    assert result.indices.total.to_numpy() == pytest.approx([1, 0, 0, 0, 1, 0], abs=0.001)
    assert [w[:26] for w in result.warnings] == ["mass: 16 of 64 runs failed"]
    assert "cost   mass" in repr(result)


def seasons(x):
    return x[:, :1] * TIMES + x[:, 1:2] * (1 - TIMES) * 2 + x[:, :1] * x[:, 2:3] * (TIMES > 0.5)


def test_a_series_has_indices_over_time_and_overall(monkeypatch):
    fits, regression = [], ensemble.AdaptiveFit
    monkeypatch.setattr(ensemble, "AdaptiveFit", lambda *a: fits.append(0) or regression(*a))
    result = se.analyze(se.BlackBox(seasons, d=4), 60, rng=0)
    a, b, ac = TIMES**2 / 3, 4 * (1 - TIMES) ** 2 / 3, (TIMES > 0.5) / 9
    first, total, variance = np.array([a, b, 0 * a]), np.array([a + ac, b, ac]), a + b + ac
    assert_indices(result, first.sum(1) / variance.sum(), total.sum(1) / variance.sum(), 0.002)
    assert result.series.first[:, :3] == pytest.approx((first / variance).T, abs=0.002)
    assert result.series.total[:, :3] == pytest.approx((total / variance).T, abs=0.002)
    assert result.series.variance == pytest.approx(variance, rel=0.002)
    assert len(fits) == 3 * 5  # three components, each with five folds, in place of 365


def test_a_step_that_never_varies_has_no_indices():
    x = np.random.default_rng(0).random((30, 2))
    result = se.analyze_table(x, 0.1 + x[:, :1] * np.arange(4), rng=0)
    assert result.series.total[:, 0] == pytest.approx([0, 1, 1, 1], abs=0.001)


MIXED = {"a": stats.norm(1, 2), "k": se.Choice(["p", "q"]), "g": 9.81, "n": range(3)}
SAVED = {
    "mixed": se.BlackBox(lambda x: x[:, 0] * (x[:, 1] == "q") + x[:, 3], inputs=MIXED),
    "transformed": se.BlackBox(lambda x: np.exp(x.sum(1)), d=6),
    "series": se.BlackBox(seasons, d=3),
    "constant": se.BlackBox(lambda x: 0 * x[:, 0] + 2, d=1),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_surrogate_predicts_the_same(name, tmp_path):
    box, path = SAVED[name], tmp_path / "surrogate.json"
    result = se.analyze(box, 60, rng=0)
    se.save_surrogate(result.surrogate, path)
    loaded, points = se.load_surrogate(path), result.answers.points
    assert np.array_equal(loaded(points), result.surrogate(points))
    assert loaded(points) == pytest.approx(box.f(points), rel=0.02, abs=0.01)
    assert repr(loaded) == repr(result.surrogate)
    assert (loaded.transform is not None) == (name == "transformed")


def test_a_damaged_or_newer_surrogate_is_refused(tmp_path):
    path = tmp_path / "surrogate.json"
    se.save_surrogate(se.analyze(SAVED["mixed"], 30, rng=0).surrogate, path)
    whole = json.loads(path.read_text())
    other = {"kind": "scipy", "name": "norm", "parameters": {"loc": 1, "scale": 3}}
    changes = [{key: bad} for key in whole if key != "output" for bad in ("x", [[10**6]], {})]
    changes += [{"offset": 1.5}, {"inputs": [other, *whole["inputs"][1:]]}, {"version": 3}]
    for change in changes:
        if whole | change != whole:
            path.write_text(json.dumps(whole | change))
            with pytest.raises(ValueError, match=r"damaged|upgrade|version|not a surrogate"):
                se.load_surrogate(path)
