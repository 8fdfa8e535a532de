"""`discover`, `verify`, `fit` and `recover` take the inputs that suit them, and name the others."""

import json

import numpy as np
import pytest
from scipy import stats

import spam_explorer as se

INPUTS = {
    "gravity": 9.81,
    "leak": stats.loguniform(1e-6, 1),
    "load": stats.norm(50, 4),
    "baffles": range(2, 10),
    "coating": se.Choice(["bare", "zinc", "epoxy", "oil", "wax"]),
    "depth": (2, 6),
    "solver": "rk4",
    "cracks": stats.poisson(0.1),
    "idle": stats.triang(0.25, 0, 8),
}
TERMS = {(1, 3), (2,), (4, 5), (7,)}


def plant(x):
    assert (x[:, 0] == 9.81).all() and (x[:, 6] == "rk4").all()
    assert np.isin(x[:, 3], range(2, 10)).all() and np.isin(x[:, 7], range(20)).all()
    rust = (x[:, 4] == "epoxy") * x[:, 5]
    return np.log(x[:, 1]) * x[:, 3] + x[:, 0] * np.sin(x[:, 2] / 4) + rust + x[:, 7]


@pytest.mark.parametrize("seed", range(10))
def test_discover_takes_every_kind(seed):
    found = se.discover(se.BlackBox(plant, inputs=INPUTS), rng=seed)
    assert found.terms == TERMS and found.complete and not found.warnings
    assert plant(found.answers.points) == pytest.approx(found.answers.values)


def test_discover_measures_noise_at_valid_points():
    rng = np.random.default_rng(0)
    box = se.BlackBox(lambda x: plant(x) + rng.normal(0, 0.001, len(x)), inputs=INPUTS)
    assert se.discover(box, rng=0).terms == TERMS


def test_verify_sees_an_interaction_with_one_category():
    box = se.BlackBox(plant, inputs=INPUTS, groups={"site": ["depth", "load"]})
    assert se.verify(box, TERMS, rng=0).ok
    for seed in range(5):
        assert se.verify(box, TERMS - {(4, 5)} | {(4,), (5,)}, rng=seed).variables == (4, 5)


def test_fixed_inputs_cost_no_queries():
    free = dict.fromkeys("abcd", (-1, 1))
    plain = se.BlackBox(lambda x: x[:, -1] * x[:, -2] + x[:, -4], inputs=free)
    padded = se.BlackBox(plain.f, inputs={f"k{j}": j for j in range(200)} | free)
    assert se.discover(padded, rng=0).terms == {(200,), (202, 203)}
    assert se.discover(padded, rng=0).queries == se.discover(plain, rng=0).queries
    settings = {"order": 2, "sparsity": 1, "m": 1, "check": False, "rng": 0}
    assert se.recover(padded, **settings).terms == {(200,), (202, 203)}
    assert se.recover(padded, **settings).queries == se.recover(plain, **settings).queries


def test_fit_gives_shares_under_the_stated_distributions(tmp_path):
    def f(x):
        return np.log(x[:, 1]) + 3 * x[:, 5]

    surrogate = se.fit(se.BlackBox(f, inputs=INPUTS), [("leak",), ("depth",)], rng=0)
    variances = np.array([np.log(1e6), 3 * 4]) ** 2 / 12
    assert list(surrogate.sobol().values()) == pytest.approx(variances / variances.sum())
    se.save_surrogate(surrogate, path := tmp_path / "fit.json")
    point = [9.81, 1e-5, 50, 3, "oil", 2.5, "rk4", 0, 1]
    assert se.load_surrogate(path)(point) == pytest.approx(np.log(1e-5) + 7.5)
    assert json.loads(path.read_text())["version"] == 2


def test_recover_takes_bounded_numbers():
    inputs = {name: INPUTS[name] for name in ("gravity", "leak", "baffles", "depth", "idle")}

    def f(x):
        assert np.isin(x[:, 2], range(2, 10)).all()
        return np.log(x[:, 1]) * x[:, 2] + x[:, 0] * x[:, 3]

    result = se.recover(se.BlackBox(f, inputs=inputs), order=2, sparsity=1, m=2, rng=0)
    assert result.terms == {(1, 2), (3,)} and result.check.ok


@pytest.mark.parametrize("name", ["load", "baffles", "coating", "gravity"])
def test_fit_names_an_input_of_its_terms_that_it_cannot_take(name):
    with pytest.raises(ValueError, match=f"fit cannot take the input '{name}'.*analyze"):
        se.fit(se.BlackBox(plant, inputs=INPUTS), [(name,)])


@pytest.mark.parametrize("name", ["load", "coating", "cracks"])
def test_recover_names_an_input_that_has_no_grid(name):
    with pytest.raises(ValueError, match=f"recover cannot take the input '{name}'.*analyze"):
        se.recover(se.BlackBox(plant, inputs={"a": (0, 1), name: INPUTS[name]}), order=1)


def test_scipys_newer_distributions_serve_every_method_and_file(tmp_path):
    inputs = {
        "size": stats.exp(stats.Uniform(a=0, b=2)),
        "load": 3 * stats.truncate(stats.Normal(), -1, 1) + 5,
        "idle": stats.abs(stats.Normal()),
    }
    box = se.BlackBox(lambda x: np.log(x[:, 0]) + x[:, 1] / 3, inputs=inputs)
    variances = np.array([1 / 3, stats.truncnorm(-1, 1).var()])
    shares, terms = pytest.approx(variances / variances.sum(), abs=0.005), {(0,), (1,)}
    assert se.discover(box, rng=0).terms == terms
    assert se.recover(box, order=1, sparsity=2, rng=0).terms == terms
    fitted = se.fit(box, terms, rng=0)
    assert list(fitted.sobol().values()) == shares

    se.Study.start(tmp_path / "s", box.domain, method="analyze", max_queries=60, seed=0)
    study = se.Study(tmp_path / "s")
    ids, x = study.ask()
    study.tell(box(x), ids)
    analysis = study.report().analysis
    assert analysis.indices.total.to_numpy()[:2] == shares
    for surrogate in fitted, analysis.surrogate:
        se.save_surrogate(surrogate, tmp_path / "f.json")
        assert se.load_surrogate(tmp_path / "f.json")(x) == pytest.approx(box(x), abs=0.01)
