"""Plant each cause, then check its name and that the offered change mends it."""

import numpy as np
import pytest

import spam_explorer as se

NOISY = {"noise": se.Gaussian(0.1)}
SHARED = [se.Component((0, 1, 2), "multilinear", 2), se.Component((2, 3), "polynomial", 2)]
PLANTED = [
    ("grid too coarse", {"d": 30, "sizes": {1: 2}, "shapes": ["bump"], "m": 2}),
    ("grid too coarse", {"d": 20, "sizes": {2: 1}, "shapes": ["oscillating"], "m": 1, **NOISY}),
    ("threshold too high", {"d": 30, "sizes": {1: 2}, "threshold": 4}),
    ("threshold too high", {"d": 30, "sizes": {1: 1, 2: 2}, "threshold": {2: 4}, **NOISY}),
    ("threshold under the noise", {"d": 1000, "sizes": {1: 8}, "threshold": 1e-4, **NOISY}),
    ("too few measurements", {"d": 200, "sizes": {1: 10}, "n": 20}),
    ("too few measurements", {"d": 40, "sizes": {2: 3}, "n": {2: 10}, **NOISY}),
    ("variable frozen", {"d": 12, "components": SHARED}),
    ("order too low", {"d": 20, "sizes": {1: 1, 2: 1}, "order": 1}),
    ("order too low", {"d": 20, "sizes": {1: 1, 3: 1}, "order": 2}),
    ("too much noise", {"d": 30, "sizes": {1: 3}, "noise": se.Gaussian(3), "repeats": 1}),
    ("too much noise", {"d": 30, "sizes": {1: 3}, "noise": se.Bounded(2)}),
]


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(("cause", "settings"), PLANTED)
def test_the_cause_is_named_and_the_change_works(cause, settings, seed):
    experiment = se.Experiment(**settings, seed=seed)
    result = experiment.run()
    found = se.diagnose(result)
    assert {own.term for own in found} == result.missed | result.false
    assert {own.cause for own in found} == {cause}
    assert all(own.step < result.stages[own.order].steps for own in found)
    assert experiment.replace(**found[0].change).run().exact


def test_a_variable_frozen_by_a_false_term_gets_the_remedy_of_that_term():
    experiment = se.Experiment(d=20, sizes={1: 14, 2: 3}, n={2: 4})
    frozen = [own for own in se.diagnose(experiment.run()) if own.cause == "variable frozen"]
    assert frozen
    for own in frozen:
        assert "false term" in own.explanation and own.order == 2
        assert experiment.replace(**own.change).run().exact


def test_the_evidence_is_where_the_estimate_peaks():
    result = se.Experiment(d=30, sizes={2: 1}, threshold=9).run()
    [own] = [own for own in se.diagnose(result) if own.kind == "missed"]
    stage = result.stages[own.order]
    assert abs(stage.at(own.step)[own.term]) == pytest.approx(np.max(stage.largest))


def test_an_exact_run_needs_no_diagnosis():
    assert se.diagnose(se.Experiment(d=20).run()) == []
