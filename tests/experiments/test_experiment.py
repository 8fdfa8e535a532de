import pickle

import pytest

import spam_explorer as se
from spam_explorer.experiments.experiment import run_cached
from spam_explorer.recovery.stages import StageCache

BASE = se.Experiment(d=30, sizes={1: 2, 2: 2}, noise=se.Bounded(0.05), n=60)


def test_one_stage_can_be_changed_or_handed_back_to_the_plan():
    assert BASE.replace(n_2=80).n == {1: 60, 2: 80}
    assert BASE.replace(n_2=None).n == {1: 60}
    assert BASE.replace(n_1=None, n_2=None).n is None
    assert BASE.replace(n_2=None).plan.stages[2].n == BASE.plan.stages[2].planned["n"]


def test_sparsity_and_noise_take_short_forms():
    assert BASE.replace(sparsity=3).model.sizes == {1: 3, 2: 3}
    assert BASE.replace(sparsity_1=0, sparsity_3=1).model.sizes == {2: 2, 3: 1}
    assert BASE.replace(noise=0.2).noise == se.Bounded(0.2)
    assert BASE.replace(noise="gaussian:0.2").noise == se.Gaussian(0.2)


def test_explicit_components_give_way_to_a_new_drawing():
    explicit = BASE.replace(components=[se.Component((0, 1, 2))])
    assert explicit.sizes == {3: 1}
    assert explicit.replace(seed=5).model.terms == {(0, 1, 2)}
    assert explicit.replace(sparsity_1=1).components is None
    assert pickle.loads(pickle.dumps(explicit)) == explicit


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"k": 3}, "'k' is not a setting"),
        ({"n_2": 0}, r"n\[2\] is 0"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_changes_name_the_setting(changes, message):
    with pytest.raises(ValueError, match=message):
        BASE.replace(**changes)


def test_a_threshold_reruns_later_stages_only_if_the_frozen_set_changes():
    cache = StageCache()
    first = run_cached(BASE, cache, False)

    def reused(experiment):
        result, fresh = run_cached(experiment, cache, False), experiment.run()
        assert (result.terms, result.queries) == (fresh.terms, fresh.queries)
        return [result.stages[i].estimates is first.stages[i].estimates for i in (2, 1)]

    assert reused(BASE.replace(threshold=0.5)) == [True, True]
    assert reused(BASE.replace(threshold_2=9)) == [True, False]
    assert reused(BASE.replace(n_1=70)) == [True, False]
    assert reused(BASE.replace(noise=0.06)) == [False, False]
    assert reused(BASE.replace(seed=1)) == [False, False]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"n": 10.0}, "without a decimal point"),
        ({"shapes": ["tanh(2*x)"]}, "'x' is not known. Variables are x0"),
        ({"shapes": ["tanh(2*t)"]}, "variables are x0"),
        ({"solver": "greedy"}, "itself and not its name"),
        ({"solver": se.solve}, "fourth argument is the norm"),
        ({"hashing": se.hash_family}, "passed by position.*too many positional"),
    ],
)
def test_a_near_miss_is_refused_with_its_reason(setting, message):
    with pytest.raises(ValueError, match=message):
        se.Experiment(**setting)
