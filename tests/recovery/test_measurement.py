"""Runs that share a design, a model or its true values give what they would give alone."""

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.experiments.experiment import with_seed
from spam_explorer.recovery import measurement
from spam_explorer.recovery.truth import coefficient_error

PAIRS = se.Experiment(d=12, sizes={1: 2, 2: 1}, m=2, n=30, noise=se.Gaussian(0.05))


@pytest.mark.parametrize("hashing", ["compact", "random"])
def test_a_kept_design_is_a_fresh_one_whatever_became_of_earlier_results(hashing, monkeypatch):
    experiment = PAIRS.replace(hashing=hashing, n=8)
    for stage in experiment.run().stages.values():
        stage.signs[:], stage.hashes[:], stage.free[:] = 0, 0, 0
    hits = measurement._draw_small.cache_info().hits
    kept = experiment.run()
    assert measurement._draw_small.cache_info().hits == hits + 2
    monkeypatch.setattr(measurement, "_SMALL", 0)
    for fresh in (experiment.run(), experiment.run()):
        for order, stage in fresh.stages.items():
            for name in ("signs", "hashes", "free", "measurements"):
                assert np.array_equal(getattr(stage, name), getattr(kept.stages[order], name))


def test_the_errors_in_a_sweep_are_those_of_separate_runs():
    settings = {"m": [1, 2], "threshold": [0.3, 9.0], "hashing": ["compact", "random"]}
    for row in se.sweep(PAIRS, settings, trials=2).itertuples():
        alone = PAIRS.replace(**{name: getattr(row, name) for name in settings}, seed=row.seed)
        assert row.coefficient_error == coefficient_error(alone.run())


def test_a_new_seed_brings_a_new_model_and_plan():
    first = PAIRS.plan.model
    reseeded = with_seed(PAIRS, 7)
    assert reseeded == PAIRS.replace(seed=7)
    assert reseeded.plan.model.components == PAIRS.replace(seed=7).model.components
    assert reseeded.model.components != first.components
