"""Plant each cause, then check its name and that the offered change mends it."""

from itertools import islice

import numpy as np
import pytest

import spam_explorer as se
from benchmarks.diagnosis import failures
from spam_explorer.recovery import remedy
from tests.custom_parts import L1d2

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
    assert {diagnosis.term for diagnosis in found} == result.missed | result.false
    assert {diagnosis.cause for diagnosis in found} == {cause}
    assert all(diagnosis.step < result.stages[diagnosis.order].steps for diagnosis in found)
    assert experiment.replace(**found[0].change).run().exact


def test_a_variable_frozen_by_a_false_term_gets_the_remedy_of_that_term():
    experiment = se.Experiment(d=20, sizes={1: 14, 2: 3}, n={2: 4})
    frozen = [
        diagnosis
        for diagnosis in se.diagnose(experiment.run())
        if diagnosis.cause == "variable frozen"
    ]
    assert frozen
    for diagnosis in frozen:
        assert "false term" in diagnosis.explanation and diagnosis.order == 2
        assert experiment.replace(**diagnosis.change).run().exact


def test_the_evidence_is_where_the_estimate_peaks():
    result = se.Experiment(d=30, sizes={2: 1}, threshold=9).run()
    [diagnosis] = [diagnosis for diagnosis in se.diagnose(result) if diagnosis.kind == "missed"]
    stage = result.stages[diagnosis.order]
    assert abs(stage.at(diagnosis.step)[diagnosis.term]) == pytest.approx(np.max(stage.largest))


def test_an_exact_run_needs_no_diagnosis():
    assert se.diagnose(se.Experiment(d=20).run()) == []


def test_the_remedy_is_the_least_m_that_works_and_the_warning_names_no_other():
    experiment = se.Experiment(d=40, components=[se.Component((12,), "bump")], m=2)
    least = next(m for m in range(2, 9) if experiment.replace(m=m).run().exact)
    [found] = se.diagnose(result := experiment.run())
    assert (found.change, found.remedy) == ({"m_1": least}, f"Set m to {least}")
    assert [[advice.setting for advice in w.advice] for w in result.warnings] == [["diagnose()"]]
    assert (found.code, found.numbers["size"], found.numbers["peak"]) == ("grid_too_coarse", 1, 0)
    assert abs(result.stages[1].grid[found.step, 0] - 0.75) == 0.25  # beside the bump


def test_several_faults_get_one_remedy_that_leaves_sound_settings_alone():
    experiment = se.Experiment(
        d=30, sizes={1: 2, 2: 2}, n={2: 6}, threshold={1: 9, 2: 0.3}, **NOISY
    )
    found = se.diagnose(experiment.run())
    assert (
        len({diagnosis.cause for diagnosis in found})
        > 1
        == len({diagnosis.remedy for diagnosis in found})
    )
    assert found[0].tested and found[0].change.keys() == {"n_2", "threshold_1"}
    mended = experiment.replace(**found[0].change).run()
    assert mended.exact and mended.queries < se.plan(experiment.model).queries


def test_a_higher_order_does_not_inherit_a_setting_that_spoils_it():
    experiment = se.Experiment(d=20, sizes={1: 1, 2: 2}, order=1, n={2: 2})
    assert experiment.replace(**se.diagnose(experiment.run())[0].change).run().exact


@pytest.mark.parametrize(("cause", "nu"), [("nu too high", 100), ("nu too low", 0)])
def test_a_wrong_nu_is_named(cause, nu):
    model = se.SPAM.random(30, {1: 3}, **NOISY, rng=0)
    found = se.diagnose(se.recover(model, nu=nu, n=30, rng=0))
    assert (found[0].cause, found[0].change) == (cause, {"nu_1": None})
    assert se.recover(model, n=30, rng=0).exact


def test_a_run_too_large_to_try_gets_the_planners_settings_and_says_so(monkeypatch):
    monkeypatch.setattr(remedy, "SECONDS", 0)
    experiment = se.Experiment(d=200, sizes={1: 10}, n=20)
    first = se.diagnose(experiment.run())[0]
    assert "not tested" in first.remedy
    assert not first.tested and first.change == {"n_1": se.plan(experiment.model).stages[1].n}


@pytest.mark.slow
def test_every_remedy_that_was_tested_mends_a_whole_new_run():
    for _, case, result in islice(failures(0), 25):
        first = se.diagnose(result, 1)[0]
        assert first.tested and case.changed(first.change).run().exact


@pytest.mark.parametrize(("sigma", "repeats"), [(5, 1), (5, 4), (500, 1)])
def test_noise_that_no_affordable_run_overcomes_gets_a_tested_remedy(sigma, repeats, monkeypatch):
    monkeypatch.setattr(remedy, "SECONDS", 1)
    experiment = se.Experiment(d=9, sizes={1: 1, 3: 1}, noise=se.Gaussian(sigma), repeats=repeats)
    first = se.diagnose(experiment.run())[0]
    assert first.tested and experiment.replace(**first.change).run().exact


@pytest.mark.parametrize("noise", [None, se.Gaussian(0.01)], ids=str)
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("large", "small"), [(1e6, 1), (-1e8, 2), (1e7, 0.5)])
def test_a_term_beside_a_far_larger_one_is_lost_to_round_off(large, small, order, noise):
    terms = range(order), range(5, 5 + order)
    parts = [se.Component(terms[0], amplitude=large), se.Component(terms[1], amplitude=small)]
    experiment = se.Experiment(d=12, components=parts, noise=noise, seed=order)
    found = se.diagnose(result := experiment.run())[0]
    assert found.cause == "round-off" and "noise" not in found.explanation + found.remedy
    assert "hidden_by_round_off" in [warning.code for warning in result.warnings]
    assert found.tested and experiment.replace(**found.change).run().exact


def test_a_run_that_nothing_mends_says_so():
    parts = [se.Component((0,), amplitude=1e20), se.Component((1,))]
    [found] = se.diagnose(se.Experiment(d=12, components=parts).run())
    assert (found.cause, found.change, found.tested) == ("round-off", {}, False)
    assert found.remedy.startswith("No change was found")


@pytest.mark.parametrize(("cause", "settings"), PLANTED)
def test_the_warnings_of_a_failed_run_leave_the_advice_to_the_diagnosis(cause, settings):
    warnings = se.Experiment(**settings).run().warnings
    assert [advice.setting for w in warnings for advice in w.advice] == ["diagnose()"]


@pytest.mark.parametrize(
    "settings",
    [
        {"constant": 1e15},
        {"order": 1, "hashing": L1d2, "seed": 2},
        {"order": 1, "shapes": ["cusp", "multilinear"], "D": 0.01, "m": {1: 2}},
        {"solver": lambda B, Y, nu, sparsity: 0 * Y @ B, "noise": se.Bounded(2)},
    ],
)
def test_a_remedy_reaches_beyond_the_stages_settings(settings):
    experiment = se.Experiment(d=10, sizes={2: 2}, **settings)
    first = se.diagnose(experiment.run())[0]
    assert first.tested and experiment.replace(**first.change).run().exact
