import json
import pickle

import numpy as np
import pytest

import spam_explorer as se


def warnings(**settings):
    return se.Experiment(**settings).run().warnings


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"d": 100, "sizes": {1: 2}, "n": 4}, "same_signs"),
        ({"d": 200, "sizes": {1: 10}, "n": 25}, "too_few_measurements"),
        ({"d": 20, "sizes": {2: 1}, "order": 1}, "not_additive"),
        ({"d": 20, "sizes": {3: 1}, "order": 2}, "higher_order"),
        ({"d": 20, "sizes": {3: 1}, "order": 2, "noise": se.Gaussian(0.05)}, "higher_order"),
        ({"d": 20, "sizes": {3: 1}, "order": 2, "lower_order": True}, "higher_order"),
        ({"d": 9, "sizes": {3: 1}, "threshold": {3: 9}}, "higher_order"),
        ({"d": 12, "sizes": {4: 1}, "order": 3, "m": 2}, "higher_order"),
        ({"d": 12, "sizes": {4: 1}, "order": 2}, "too_few_measurements"),
        (
            {"d": 300, "sizes": {1: 8}, "noise": se.Gaussian(0.1), "threshold": 1e-4},
            "threshold_under_noise",
        ),
        ({"d": 20, "sizes": {2: 1}, "shapes": ["bump"], "order": 1, "m": 2}, "order_too_low"),
        ({"d": 20, "sizes": {1: 2}, "threshold": 9}, "threshold_too_high"),
        ({"d": 20, "sizes": {1: 2}, "shapes": ["bump"], "m": 2}, "coarse_grid"),
        ({"d": 20, "sizes": {1: 2}, "noise": se.Bounded(3)}, "hidden_by_noise"),
        (
            {"d": 9, "components": [se.Component((0, 1, 2)), se.Component((2, 3))]},
            "shared_variables",
        ),
    ],
)
def test_each_cause_is_named(settings, code):
    found = warnings(**settings)
    assert code in [warning.code for warning in found]
    for warning, copy in zip(found, pickle.loads(pickle.dumps(found)), strict=True):
        assert (copy, vars(copy)) == (warning, vars(warning))
        assert json.loads(json.dumps(warning.numbers)) == warning.numbers


def test_a_true_triangle_of_pairs_is_not_taken_for_a_triple():
    parts = [se.Component((0, 1), "multilinear", 2), se.Component((1, 2), "polynomial", 2)]
    assert warnings(d=20, components=[*parts, se.Component((0, 2), "multilinear", -3)]) == ()


@pytest.mark.parametrize("d", [4, 200])
def test_noise_that_was_not_declared_is_warned_of(d):
    rng = np.random.default_rng(0)
    box = se.BlackBox(lambda x: x[:, 0] + rng.normal(0, 0.1, len(x)), d)
    assert any("declare" in warning for warning in se.recover(box, order=1, rng=0).warnings)


def test_a_wrong_answer_never_comes_without_a_warning():
    base = se.Experiment(d=40, sizes={1: 2, 2: 2}, noise=se.Gaussian(0.05))
    results = [base.replace(n=n, seed=seed).run() for n in (1, 2, 5, 12, 20) for seed in range(4)]
    wrong = [result for result in results if not result.exact]
    assert len(wrong) >= 10
    assert all(result.warnings for result in wrong)


def test_an_unchecked_result_says_what_it_cannot_see():
    box = se.BlackBox(lambda x: x[:, 2] * x[:, 5] + x[:, 5] * x[:, 8] * x[:, 9], d=12)
    result = se.recover(box, order=3, sparsity=1, m=1, check=False, rng=0)
    assert result.terms == {(5, 8, 9)} and "verify()" in repr(result)
    assert not se.verify(box, result.terms, rng=0).ok
