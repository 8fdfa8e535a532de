"""The check with which `recover` ends on a BlackBox."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import spam_explorer as se


def shared(x):
    return 2 * x[:, 1] * x[:, 4] * x[:, 6] + 1.5 * x[:, 4] * x[:, 9]


def pair_and_single(x):
    return 2 * x[:, 1] * x[:, 4] + 1.5 * x[:, 7]


def box_of(f, noise=None, d=10, seed=0):
    rng = np.random.default_rng(seed)
    return se.BlackBox(
        lambda x: f(x) + (noise.sample(rng, (len(x),)) if noise else 0), d, noise=noise
    )


NOISES = [None, se.Gaussian(0.05), se.Bounded(0.02)]


@pytest.mark.parametrize("noise", NOISES, ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_a_variable_shared_between_orders_is_named(noise, seed):
    result = se.recover(box_of(shared, noise, seed=seed), order=3, sparsity=1, m=1, rng=seed)
    assert result.terms == {(1, 4, 6)} and result.check.missing == {(4, 9)}
    assert "share x4" in result.warnings[0] and "discover()" in result.warnings[0]


@pytest.mark.parametrize("noise", NOISES, ids=str)
def test_a_right_answer_is_quiet_and_every_query_is_counted(noise):
    asked = []
    box = box_of(lambda x: asked.append(len(x)) or pair_and_single(x), noise)
    result = se.recover(box, order=2, rng=0)
    assert result.terms == {(1, 4), (7,)} and result.check.ok and result.warnings == ()
    assert result.queries == sum(asked) <= result.plan.queries == se.plan(box, order=2).queries
    assert 0 < result.check.queries <= result.plan.check_queries
    assert "check" in repr(result.plan).splitlines()[-1]
    unchecked = se.recover(box, order=2, check=False, rng=0)
    assert unchecked.check is None and "not checked" in repr(unchecked)
    assert unchecked.queries == result.queries - result.check.queries
    assert unchecked.plan.queries == result.plan.queries - result.plan.check_queries


def test_a_synthetic_model_is_not_checked():
    result = se.recover(se.SPAM.random(20, {1: 2}, rng=0), m=2, n=40, rng=0)
    assert result.check is None and result.queries == result.plan.queries == 2 * 5 * 40


@pytest.mark.parametrize(
    ("f", "settings", "missing", "phrase"),
    [
        (pair_and_single, {"order": 1}, (1, 4), "raise order to 2"),
        (lambda x: x[:, :3].prod(axis=1), {"order": 2}, (0, 1, 2), "raise order to 3"),
        (lambda x: np.sin(3 * np.pi * x[:, 2]) + x[:, 0], {"order": 1}, (2,), "Raise m above 3"),
        (pair_and_single, {"order": 2, "threshold": {1: 5}}, (7,), "threshold at order 1"),
    ],
)
def test_a_failed_check_names_the_cause(f, settings, missing, phrase):
    result = se.recover(box_of(f), **settings, rng=0)
    assert result.check.missing == {missing} and phrase in result.warnings[0]


def test_false_terms_are_named_although_the_structure_explains_f():
    box = box_of(lambda x: x[:, :8].sum(axis=1), se.Gaussian(0.05), d=300)
    result = se.recover(box, order=1, sparsity=8, m=1, threshold=0.005, rng=0)
    false = result.terms - {(j,) for j in range(8)}
    assert false and not result.check.missing and result.check.unconfirmed == false
    assert not result.check.ok and "may be wrong to hold" in result.warnings[0]


def test_a_triangle_of_equal_pairs_is_quiet():
    box = box_of(lambda x: x[:, 0] * x[:, 1] + x[:, 1] * x[:, 2] + x[:, 0] * x[:, 2])
    result = se.recover(box, order=2, rng=0)
    assert result.terms == {(0, 1), (0, 2), (1, 2)} and result.warnings == ()


def test_single_precision_is_quiet():
    result = se.recover(box_of(lambda x: pair_and_single(x).astype(np.float32)), order=2, rng=0)
    assert result.terms == {(1, 4), (7,)} and result.warnings == ()


@pytest.mark.parametrize("order", [1, 2])
def test_stating_D_overcomes_heavy_gaussian_noise_quietly(order):
    for seed in range(3):
        box = box_of(lambda x: 2 * x[:, :order].prod(axis=1), se.Gaussian(1), seed=seed)
        result = se.recover(box, order=order, sparsity=1, m={order: 3 // order}, D=1.9, rng=seed)
        assert result.terms == {tuple(range(order))} and result.warnings == ()


def test_under_heavy_noise_the_size_that_could_be_missed_is_given():
    result = se.recover(box_of(pair_and_single, se.Bounded(3)), order=2, rng=0)
    assert not result.terms and result.check.smallest_effect == pytest.approx(4 * 3)
    assert any("size 12 or less could have been missed" in warning for warning in result.warnings)


@pytest.mark.parametrize("spare", [0, 30])
def test_the_check_keeps_to_the_budget_and_says_when_it_was_cut(spare):
    box = box_of(lambda x: x[:, 3])
    budget = se.plan(box, order=1, check=False).queries + spare
    result = se.recover(box, order=1, max_queries=budget, rng=0)
    assert result.terms == {(3,)} and result.queries <= budget
    assert not result.check.ok and result.warnings


def test_a_run_that_stops_in_the_check_resumes_in_parallel():
    whole, asked = se.recover(box_of(shared), order=2, m=1, rng=0), []

    def failing(x):
        if sum(asked) > whole.queries - whole.check.queries:
            raise KeyboardInterrupt
        asked.append(len(x))
        return shared(x)

    with pytest.raises(se.Interrupted) as stop:
        se.recover(box_of(failing), order=2, m=1, rng=0)
    box = box_of(lambda x: asked.append(len(x)) or shared(x))
    with ThreadPoolExecutor(2) as pool:
        result = se.recover(box, order=2, m=1, resume=stop.value.answers, executor=pool, rng=0)
    assert result.check == whole.check and sum(asked) == whole.queries
