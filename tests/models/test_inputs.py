"""Each kind of input: its values, its stored form, and SALib's meanings."""

import json
import pickle

import numpy as np
import pytest
from SALib.util import scale_samples
from scipy import stats

import spam_explorer as se
from spam_explorer.models.distributions import as_input, input_from_entry
from spam_explorer.models.domain import Domain
from spam_explorer.models.salib import read_problem
from spam_explorer.surrogate.basis import InputBasis

FRACTIONS = (np.arange(1000) + 0.5) / 1000
GAMMA, UNIFORM = stats.make_distribution(stats.gamma), stats.Uniform(a=1, b=3)
SCIPY = {
    "positional": stats.gamma(2, 1, 3),
    "keywords": stats.norm(scale=4, loc=50),
    "log": stats.loguniform(1e-3, 1),
    "uniform": stats.uniform(2, 4),
    "one bound": stats.truncnorm(0, np.inf),
    "no variance": stats.cauchy(),
    "counts": stats.poisson(3),
    "shifted": stats.binom(5, 0.31, loc=0.5),
    "table": stats.rv_discrete(values=([1.5, 2, 7], [0.2, 0.5, 0.3])),
    "histogram": stats.rv_histogram(([1, 3, 2], [0, 1, 2, 3]), density=False),
    "new style": stats.Normal(mu=1, sigma=2),
    "mixture": stats.Mixture([stats.Normal(mu=-2), stats.Normal(mu=2)]),
    "shifted and scaled": 1 - 2 * GAMMA(a=3),
    "exp": stats.exp(stats.Normal(sigma=0.3)),
    "logarithm": stats.log(UNIFORM),
    "abs": stats.abs(stats.Normal(mu=1)),
    "power": UNIFORM**2,
    "reciprocal": 1 / UNIFORM,
    "truncated": stats.truncate(stats.Normal(), -1, 2),
    "truncated far out": stats.truncate(stats.Normal(), lb=6),
    "order statistic": stats.order_statistic(UNIFORM, r=2, n=5),
    "mixture with gaps": stats.Mixture(
        [UNIFORM, UNIFORM + 5, UNIFORM + 9], weights=[0.2, 0.3, 0.5]
    ),
    "empty bin": stats.rv_histogram(([1, 0, 2], [0, 1, 2, 3]), density=False),
}
if hasattr(stats, "Binomial"):  # from SciPy 1.16
    SCIPY["new binomial"] = stats.Binomial(n=10, p=0.3)
    SCIPY["new counts"] = stats.make_distribution(stats.poisson)(mu=3)


@pytest.mark.parametrize("name", SCIPY)
def test_a_distribution_of_scipy_is_sampled_and_stored(name):
    given = SCIPY[name]
    kind, truth = as_input(name, given), getattr(given, "ppf", None) or given.icdf
    values = kind.quantile(FRACTIONS)
    assert values == pytest.approx(truth(FRACTIONS), abs=0.005) and kind.takes(values).all()
    assert kind.quantile(kind.fraction(values)) == pytest.approx(values)
    assert np.isfinite(kind.quantile(np.array([0.0, 1.0]))).all()
    stored = input_from_entry(json.loads(json.dumps(kind.to_entry(), allow_nan=False)))
    assert stored == kind == pickle.loads(pickle.dumps(kind))


@pytest.mark.parametrize("name", ["mixture with gaps", "empty bin"])
def test_no_value_lies_in_a_gap(name):
    kind = as_input(name, SCIPY[name])
    values = kind.quantile(np.r_[0.5, np.random.default_rng(0).random(100_000)])
    assert (SCIPY[name].pdf(values) > 0).all()


def test_a_table_keeps_the_bounds_unless_no_value_comes_near_them():
    near, far = (as_input("a", stats.truncate(stats.Normal(), -1, high)) for high in (2, 1e6))
    assert (near.low, near.high, far.low) == (-1, 2, -1) and far.high < 7


@pytest.mark.parametrize("name", SCIPY)
def test_the_basis_is_orthonormal_under_the_distribution(name):
    kind = as_input(name, SCIPY[name])
    functions = InputBasis.of(kind)(kind.quantile((np.arange(100_000) + 0.5) / 100_000))[:3]
    functions = np.vstack([np.ones(100_000), functions])
    assert functions @ functions.T / 100_000 == pytest.approx(np.eye(len(functions)), abs=0.02)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ((2, 6), "uniform from 2 to 6"),
        ([3, 3], "fixed at 3"),
        ("rk4", "fixed at rk4"),
        (range(2, 10), "whole numbers from 2 to 9"),
        (range(0, 6, 2), "one of 0, 2, 4"),
        (se.Choice([4, 2], [1, 3]), "one of 2 (75%), 4 (25%)"),
        (se.Choice([True, False]), "one of True, False"),
        (stats.loguniform(1e-3, 1), "log-uniform from 0.001 to 1"),
        (stats.triang(0.25, 10, 20), "triangular from 10 to 30 with its peak at 15"),
        (stats.gamma(2, scale=3), "gamma(a=2, scale=3)"),
        (1 - 2 * UNIFORM, "uniform from -5 to -1"),
    ],
)
def test_an_input_describes_itself(given, words):
    assert as_input("a", given).describe() == words


@pytest.mark.filterwarnings("ignore:Two-value format")
def test_salibs_distributions_are_sampled_as_salib_does():
    rows = [
        ("unif", [2, 6]),
        ("logunif", [1e-3, 10]),
        ("triang", [10, 30, 0.25]),
        ("triang", [8, 0.25]),
        ("norm", [3, 2]),
        ("truncnorm", [0, 12, 3, 2]),
        ("lognorm", [0.5, 0.3]),
        ("weibull", [2, 3]),
        ("weibull", [2, 3, 10]),
    ]
    dists, bounds = map(list, zip(*rows, strict=True))
    problem = {"num_vars": 9, "names": list("abcdefghi"), "bounds": bounds, "dists": dists}
    fractions = np.tile(FRACTIONS[:, None], 9)
    ours = se.BlackBox.from_problem(sum, problem).domain.from_fractions(fractions)
    assert ours == pytest.approx(scale_samples(fractions.copy(), problem), rel=1e-12)


def test_salibs_groups_and_equal_bounds():
    bounds, groups = [[0, 1], [0, 1], [2, 2], [0, 1], [0, 1]], ["pipe", "b", "pipe", "pipe", "salt"]
    domain = read_problem({"names": list("abcde"), "bounds": bounds, "groups": groups})
    assert domain.factors == {"pipe": (0, 3), "b": (1,), "salt": (4,)}
    assert Domain.from_entry(json.loads(json.dumps(domain.to_entry()))).factors == domain.factors


@pytest.mark.parametrize("vectorized", [True, False])
def test_f_receives_labels_and_can_compute_with_the_rest(vectorized):
    def f(x):
        angle, coating, heated = x.T
        return np.sin(angle) + np.exp(x[..., :1]).sum(-1) * (coating == "zinc") + 10 * heated

    inputs = {"a": (0, 1), "k": se.Choice(["bare", "zinc"]), "h": se.Choice([False, True])}
    box = se.BlackBox(f, inputs=inputs, vectorized=vectorized)
    assert box([[0, "zinc", True], [0, "bare", False]]) == pytest.approx([11, 0])
    with pytest.raises(ValueError, match="k is 'tin' in row 0: choose one of bare, zinc"):
        box([[0, "tin", True]])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inputs": {"a": (6, 2)}}, "'a' is not valid.*lower first"),
        ({"inputs": {"a": (0, np.inf)}}, "'a' is not valid.*finite"),
        ({"inputs": {"a": ["bare", "zinc"]}}, "'a' is not valid.*a Choice"),
        ({"inputs": {"a": (1, 2, 3)}}, "'a' is not valid.*a pair"),
        ({"inputs": {"a": np.nan}}, "'a' is not valid.*finite"),
        ({"inputs": {"a": stats.norm}}, "'a' is not valid.*lacks its parameters"),
        ({"inputs": {"a": stats.norm(0, -1)}}, "'a' is not valid.*check its parameters"),
        ({"inputs": {"a": stats.norm([0, 1], 1)}}, "'a' is not valid"),
        ({"inputs": {"a": stats.multivariate_normal([0, 0])}}, "'a' is not valid"),
        ({"inputs": {"a": GAMMA}}, "'a' is not valid.*lacks its parameters"),
        ({"inputs": {"a": stats.Normal(sigma=-1)}}, "'a' is not valid.*check its parameters"),
        ({"inputs": {"a": stats.Normal(mu=[0, 1])}}, "'a' is not valid.*one distribution"),
        ({"inputs": {"a": 1}}, "Every input is fixed"),
        ({"inputs": [(0, 1)]}, "give a dict"),
        ({"inputs": {"a": (0, 1)}, "d": 1}, "takes the place of d"),
        ({"inputs": {"a": range(4)}, "anchor": [1.5]}, "anchor of a is 1.5"),
        ({"d": 2, "groups": {"g": ["x2"]}}, "member of the group 'g' is 'x2'"),
        ({"d": 2, "groups": {"g": ["x0"], "h": ["x0"]}}, "'x0' is in 'g' and 'h'"),
        ({"d": 2, "groups": {"x1": ["x0"]}}, "'x1' names both"),
        ({"d": 2, "groups": {"g": []}}, "'g' is empty"),
        ({"d": 2, "groups": {"g": "x0"}}, "a list of inputs"),
    ],
)
def test_bad_inputs_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        se.BlackBox(sum, **settings)


@pytest.mark.parametrize("given", [([],), ("ab",), (["a", "a"],), ([None],), ([1, 2], [1, 0])])
def test_a_bad_choice_is_refused(given):
    with pytest.raises(ValueError, match=r"Choice|probability"):
        se.Choice(*given)
