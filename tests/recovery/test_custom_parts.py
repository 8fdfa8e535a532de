"""A user's solver, hash family and noise in the plan, the run and the diagnosis."""

from itertools import combinations

import numpy as np
import pytest
from scipy import sparse, stats

import spam_explorer as se
from spam_explorer.sampling import hashing
from tests.custom_parts import L1d2, Spiky, greedy, many_random

SMALL = se.Experiment(d=16, sizes={1: 2, 2: 2})


@pytest.mark.parametrize("noise", [None, se.Gaussian(0.05), stats.laplace(scale=0.05)])
def test_all_parts_together_recover_every_order(noise):
    parts = {"solver": greedy, "hashing": many_random, "n": 100}
    experiment = se.Experiment(d=9, sizes={1: 1, 2: 1, 3: 1}, m=1, noise=noise, **parts)
    experiment = experiment.replace(shapes=["tanh(2*x0)"])
    assert experiment.run().exact and se.recover(experiment.model, m=1, rng=1, **parts).exact
    assert not se.theorem(experiment.plan).holds and "greedy" in repr(experiment.plan)


def test_a_black_box_takes_them_too():
    box = se.BlackBox(lambda x: x[:, 3] + 2 * x[:, 1] * x[:, 7], d=10)
    result = se.recover(box, order=2, solver=greedy, hashing=many_random, rng=0)
    assert result.terms == {(3,), (1, 7)} and result.check.ok and not result.warnings


def test_a_solver_gets_the_system_of_the_built_in_ones():
    def wrapped(B, Y, nu, sparsity):
        assert sparsity == 2 and set(np.unique(B)) == {-1, 1}
        return sparse.csr_array(se.solve(B, Y, nu))

    experiment = SMALL.replace(noise=0.05)
    ours, theirs = experiment.replace(solver=wrapped).run(), experiment.run()
    assert ours.exact and ours.queries == theirs.queries
    for step in range(ours.stages[1].steps):  # at order 2 the built-in one solves (P2)
        assert ours.stages[1].at(step) == pytest.approx(theirs.stages[1].at(step))


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (lambda Z: Z.T, "returned the shape"),
        (lambda Z: Z[0], "returned the shape"),
        (lambda Z: Z * np.nan, "NaN"),
        (lambda Z: None, "returned None"),
        (lambda Z: Z * 1j, "real numbers"),
        (lambda Z: (Z, 3), "real numbers"),
    ],
)
def test_a_solvers_output_is_checked(returned, message):
    def broken(B, Y, nu, sparsity):
        return returned(greedy(B, Y, nu, sparsity))

    with pytest.raises(ValueError, match=f"solver broken .*{message.removeprefix('returned ')}"):
        SMALL.replace(solver=broken).run()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"solver": lambda B, Y: None}, "B, Y, nu, sparsity"),
        ({"hashing": 3}, "p, t, rng"),
        ({"hashing": lambda p, t, rng: np.zeros(p)}, r"shape \(functions, 16\)"),
        ({"hashing": lambda p, t, rng: np.ones((3, p)) * t}, "from 0 to 1"),
        ({"hashing": lambda p, t, rng: rng.random((3, p))}, "whole numbers"),
        ({"noise": stats.laplace}, "lacks its parameters"),
        ({"noise": stats.laplace(scale=[1, 2])}, "arrays"),
        ({"noise": stats.laplace(scale=-1)}, "check its parameters"),
        ({"noise": stats.multivariate_normal([0, 0])}, "one variable"),
    ],
)
def test_bad_parts_are_refused_before_the_run(settings, message):
    with pytest.raises(ValueError, match=message):
        se.Experiment(d=16, **settings).plan  # noqa: B018


@pytest.mark.parametrize("t", [2, 3, 4])
def test_the_test_of_separation_agrees_with_brute_force(t):
    rng, verdicts = np.random.default_rng(t), set()
    for count in np.geomspace(1, 30 * t, 40).astype(int):
        family = rng.integers(t, size=(count, 8))
        left = {
            term
            for term in combinations(range(8), t)
            if all(len(set(function[list(term)])) < t for function in family)
        }
        example, is_certain = hashing.unseparated(family, t)
        assert is_certain and (example in left if left else example is None)
        verdicts.add(example is None)
    assert verdicts == {True, False}


def test_a_family_is_only_called_perfect_if_all_sets_were_tested(monkeypatch):
    experiment = se.Experiment(d=30, sizes={3: 1}, hashing=lambda p, t, rng: se.hash_family(p, t))
    assert False not in se.theorem(experiment.plan).assumptions.values()
    monkeypatch.setattr(hashing, "_MAX_TESTED_SUBSETS", 100)
    assert False in se.theorem(experiment.replace(seed=1).plan).assumptions.values()


def shrinking(B, Y, nu, sparsity):
    return np.zeros((len(Y), B.shape[1]))


def sloppy(B, Y, nu, sparsity):
    return greedy(B, Y, nu, sparsity) + 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "cause", "changed"),
    [
        ({"solver": shrinking}, "solver at fault", "solver"),
        ({"solver": sloppy}, "solver at fault", "threshold_2"),
        ({"hashing": L1d2, "components": [se.Component((0, 2))]}, "not separated", "hashing"),
        ({"solver": greedy, "shapes": ["bump"], "m": 2}, "grid too coarse", "m_2"),
        ({"noise": stats.cauchy(scale=0.0005), "d": 100}, "heavy-tailed noise", None),
    ],
)
def test_the_diagnosis_blames_a_users_part_only_if_it_is_at_fault(settings, cause, changed):
    experiment = SMALL.replace(**settings)
    found = se.diagnose(result := experiment.run())
    assert cause in {diagnosis.cause for diagnosis in found} and result.warnings
    assert ("solver at fault" in {d.cause for d in found}) == (cause == "solver at fault")
    assert found[0].tested and changed in {None, *found[0].change}
    assert experiment.replace(**found[0].change).run().exact


@pytest.mark.parametrize(
    "law",
    [
        stats.laplace(3, 0.1),
        stats.uniform(-0.1, 0.2),
        stats.poisson(0.01),
        stats.rv_histogram(([1, 2, 1], [-0.2, -0.1, 0.1, 0.2]), density=True),
        0.1 * stats.Uniform(a=-1, b=1) + 2,
    ],
)
def test_noise_follows_its_law_and_its_seed(law):
    experiment = SMALL.replace(noise=law)
    drawn = experiment.noise.sample(np.random.default_rng(0), (20_000,))
    places = np.quantile(drawn, [0.1, 0.5, 0.9])
    assert (drawn[:, None] <= places).mean(axis=0) == pytest.approx(law.cdf(places), abs=0.015)
    assert drawn.std() == pytest.approx(experiment.noise.level, rel=0.1)
    doubled = experiment.replace(noise=2 * experiment.noise.level).noise
    assert doubled.sample(np.random.default_rng(0), (20_000,)) == pytest.approx(2 * drawn)
    first, second = experiment.run(), experiment.run()
    assert first.exact and np.array_equal(first.stages[2].values, second.stages[2].values)
    assert [warning.code for warning in first.plan.warnings] == ["other_noise"]


def test_a_subclass_of_noise_is_never_taken_for_its_parent(tmp_path):
    settings = {"d": 16, "sizes": {1: 1}, "m": 30, "n": 400, "repeats": 9}
    assert se.theorem(se.Experiment(noise=se.Gaussian(0.01), **settings).plan).holds
    experiment = se.Experiment(noise=Spiky(0.01), **settings)
    assert not se.theorem(experiment.plan).holds and "Spiky" in experiment.plan.warnings[0]
    assert experiment.replace(noise=0.2).noise == Spiky(0.2)
    table = se.sweep(experiment, {"noise": [Spiky(0.1), se.Gaussian(0.1)]}, trials=1)
    assert [*table.noise] == ["Spiky:0.1", "gaussian:0.1"]
    assert table.coefficient_error.nunique() == 2


def test_the_adaptive_search_says_how_it_treats_other_noise():
    model = se.SPAM.random(20, {1: 1, 2: 1}, noise=stats.uniform(0, 0.01), rng=0)
    found = se.discover(model, rng=0)
    assert found.terms == model.terms and [w.code for w in found.warnings] == ["noise_as_gaussian"]
