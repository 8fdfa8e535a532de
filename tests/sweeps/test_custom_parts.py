"""Sweeps with a user's functions, with the theorems' constants, and over listed components."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spam_explorer as se
from spam_explorer.sweeps import dispatch
from spam_explorer.sweeps.grid import Sweep
from tests.custom_parts import greedy, many_random

FIXTURES = Path(__file__).parents[1] / "fixtures"
SMALL = se.Experiment(d=12, sizes={1: 1, 2: 1}, m=2)
LISTED = se.Experiment(
    d=20,
    components=[
        se.Component((5,), "tanh(2*x0)", 2),
        se.Component((0, 7), "cusp", -3),
        se.Component((7,), "bump"),
    ],
    m=2,
)


def with_every_part(**options):
    power = 3  # a worker gets closures and lambdas too
    shape = se.Shape("power", lambda x: x.prod(axis=1) ** power, L=3)
    experiment = SMALL.replace(
        shapes=[shape, "tanh(2*x0)"], hashing=lambda *given: many_random(*given)
    )
    settings = {"solver": ["exact", greedy], "noise": [stats.laplace(scale=0.05), None]}
    return se.sweep(experiment, settings, trials=3, **options).drop(columns="seconds")


@pytest.mark.slow
def test_workers_and_dask_give_the_table_of_one_process(monkeypatch):
    expected = with_every_part(workers=1)
    assert expected.exact.all() and set(expected.solver) == {"exact", "greedy"}
    monkeypatch.setattr(dispatch, "_LONG_TRIAL", 0)  # so that this process runs no trial
    pd.testing.assert_frame_equal(with_every_part(workers=2), expected)
    distributed = pytest.importorskip("distributed")
    cluster = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(**cluster, threads_per_worker=1) as client:
        pd.testing.assert_frame_equal(with_every_part(executor=client.get_executor()), expected)


def scaled(factor):
    def solver(B, Y, nu, sparsity):
        return factor * greedy(B, Y, nu, sparsity)

    return solver


def edited():
    def solver(B, Y, nu, sparsity):
        return se.solve(B, Y, nu)

    return solver


@pytest.mark.parametrize("other", [greedy, scaled(2), edited(), "exact"])
def test_a_file_names_its_function_and_resumes_with_no_other(other, tmp_path):
    def run(solver):
        return se.sweep(SMALL.replace(solver=solver), {"n": [30]}, trials=2, output=path)

    path = tmp_path / "trials.csv"
    first, written = run(scaled(1)), path.read_text()
    assert "/solver=solver@" in written
    pd.testing.assert_frame_equal(run(scaled(1)), first)  # with the same seconds
    with pytest.raises(ValueError, match=r"other functions\. It has solver=solver@"):
        run(other)
    assert path.read_text() == written


def test_a_file_does_not_resume_with_other_arrays_unless_it_never_recorded_them(tmp_path):
    def run(weights):
        def solver(B, Y, nu, sparsity):
            return weights * greedy(B, Y, nu, sparsity)

        return se.sweep(SMALL.replace(solver=solver), {"n": [30]}, trials=2, workers=1, output=path)

    path = tmp_path / "trials.csv"
    first, written = run(np.ones(1)), path.read_text()
    with pytest.raises(ValueError, match="other functions"):
        run(np.zeros(1))
    without_arrays, count = re.subn(r"\+\w{10}\n", "\n", written)
    assert count == 2
    for text in (written, without_arrays):
        path.write_text(text)
        pd.testing.assert_frame_equal(run(np.ones(1)), first)  # with the same seconds
        assert path.read_text() == written


def test_a_file_does_not_resume_after_a_global_has_changed(tmp_path):
    names = {"greedy": greedy, "K": 3}
    exec("def solver(B, Y, nu, sparsity): return greedy(B, Y, nu, K)", names)
    experiment, path = SMALL.replace(solver=names["solver"]), tmp_path / "trials.csv"
    se.sweep(experiment, {"n": [30]}, trials=1, output=path)
    names["K"] = 1
    with pytest.raises(ValueError, match="the values that it reads"):
        se.sweep(experiment, {"n": [30]}, trials=1, output=path)


@pytest.mark.parametrize("name", ["d", "n", "n_2", "m", "repeats", "sparsity_1"])
def test_a_count_may_be_swept_over_whole_floats(name):
    assert repr(Sweep(SMALL, {name: np.linspace(10, 20, 3)}, 1).labels[name]) == "[10, 15, 20]"
    with pytest.raises(ValueError, match=r"is 13\.3+\d: give a whole number"):
        Sweep(SMALL, {name: np.linspace(10, 20, 4)}, 1)


def test_version_3_still_resumes(tmp_path):
    path = tmp_path / "trials.csv"
    path.write_bytes(stored := (FIXTURES / "sweep-3.csv").read_bytes())
    se.sweep(LISTED.replace(solver=greedy), {"sparsity_1": [1, 2]}, trials=2, output=path)
    assert path.read_bytes() == stored


def test_a_sweep_of_version_2_over_listed_components_keeps_its_meaning(tmp_path):
    path = tmp_path / "trials.csv"
    *kept, last = (FIXTURES / "sweep-2-listed.csv").read_text().splitlines()
    path.write_text("\n".join([*kept, ""]))
    experiment = se.Experiment(d=20, components=[se.Component((5,), "bump")], m=2)
    with pytest.warns(UserWarning, match="replaced the listed components"):
        se.sweep(experiment, {"sparsity": [1, 2]}, trials=2, output=path)
    *again, new = path.read_text().splitlines()
    assert again == kept and new.split(",")[:6] == last.split(",")[:6]


@pytest.mark.parametrize("name", ["sparsity", "sparsity_1", "sparsity_2", "sparsity_3"])
@pytest.mark.parametrize("count", [1, 2, 4])
def test_more_terms_are_copies_of_the_listed_ones(name, count):
    model = Sweep(LISTED, {name: [count]}, 1).trial(0, 0).model
    assert set(LISTED.components) <= set(model.components) and not model.shared_variables
    assert model.sizes == LISTED.replace(**{name: count}).sizes
    assert {part.shape for part in model.components} == {part.shape for part in LISTED.components}


def test_listed_components_are_never_left_out_in_silence():
    with pytest.warns(UserWarning, match="leave out the listed components"):
        se.sweep(LISTED, {"overlap": [True]}, trials=1)
    assert "more than d = 20" in se.sweep(LISTED, {"sparsity": [9]}, trials=1).error[0]


@pytest.mark.parametrize(
    "settings",
    [{"L": [2, 200]}, {"alpha": [1, 0.1]}, {"D": [1, 0.01]}, {"nu": [0.1, 100]}],
    ids=str,
)
@pytest.mark.parametrize("is_listed", [False, True])
def test_the_theorems_constants_can_be_swept(settings, is_listed):
    experiment = se.Experiment(d=20, sizes={1: 3}, shapes=["cone"], L=2, m=4)
    if is_listed:
        experiment = experiment.replace(components=experiment.model.components)
    table = se.sweep(experiment, settings, trials=4)
    assert [*table.exact] == [True] * 4 + [False] * 4 and table.error.isna().all()
