"""A stored seed gives what it gave when it was stored, whatever NumPy does to its Generator."""

import json
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spam_explorer as se
from spam_explorer import checks, draws
from spam_explorer.analysis.design import design_points
from spam_explorer.experiments import experiment as experiments
from spam_explorer.recovery import measurement
from spam_explorer.sampling import hashing
from spam_explorer.study.settings import StudySettings
from tests.stored_seeds import CASES, outcome

STORED = json.loads((Path(__file__).with_name("fixtures") / "seeds.json").read_text("utf-8"))


class ChangedGenerator(np.random.Generator):
    """Every method skips a word first, as if its algorithm had been replaced."""

    def __getattribute__(self, name):
        if name not in {"bit_generator", "spawn"} and not name.startswith("_"):
            self.bit_generator.random_raw()
        return super().__getattribute__(name)


def clear_caches():
    for function in (
        draws._numpy_draws_by_ziggurat,
        draws._numpy_draws_by_gammas,
        experiments._seeds,
        measurement._draw_small,
        hashing._compact,
        hashing.search_family,
    ):
        function.cache_clear()


def change_numpy(monkeypatch):
    original = np.random.Generator

    def default_rng(seed=None):
        return seed if isinstance(seed, original) else ChangedGenerator(np.random.SFC64(seed))

    monkeypatch.setattr(np.random, "Generator", ChangedGenerator)
    monkeypatch.setattr(np.random, "default_rng", default_rng)
    clear_caches()


@pytest.fixture(params=["this NumPy", "a later NumPy"])
def any_numpy(request, monkeypatch):
    if request.param == "a later NumPy":
        change_numpy(monkeypatch)
    yield
    clear_caches()


def test_experiments_have_the_models_signs_and_noise_of_commit_23f583e(any_numpy):
    assert len(STORED) == len(CASES)
    for case, stored in zip(CASES, STORED, strict=True):
        found = outcome(case)
        assert found["exact"] == stored["exact"], case
        assert found["values"] == pytest.approx(stored["values"], abs=1e-4), case


def test_a_resumed_sweep_runs_the_trials_that_it_would_have_run(any_numpy, tmp_path):
    stored = Path(__file__).with_name("fixtures") / "sweep-2.csv"
    (path := tmp_path / "sweep.csv").write_bytes(b"".join(stored.read_bytes().splitlines(True)[:2]))
    experiment = se.Experiment(d=30, sizes={1: 3}, m=2, seed=1)
    table = se.sweep(experiment, {"n": [6, 30]}, 2, output=path, progress=False)
    columns = ["seed", "precision", "recall", "queries"]
    assert table[columns].to_numpy(float) == pytest.approx(pd.read_csv(stored)[columns].to_numpy())


def test_the_design_of_an_analysis_extends_the_same_points(any_numpy):
    points = design_points(se.BlackBox(sum, d=3, bounds=(0, 1)).domain, 600, 7)
    assert zlib.crc32(points.astype("<f8").tobytes()) == 4002703066


FUNCTIONS = {
    "smooth": lambda x: x[:, 0] * x[:, 1] * x[:, 2] + np.sin(x[:, 2] * x[:, 5]) + x[:, 7],
    "kinked": lambda x: abs(x[:, 0] * x[:, 1]) + 40 * np.maximum(x[:, 3] + x[:, 4] - 1.7, 0),
    "dense": lambda x: np.exp(x.sum(axis=1) / 4),
}


def points_asked(name, seed):
    def f(x):
        asked.append(x.astype(float))
        return FUNCTIONS[name](asked[-1])

    asked, noise = [], se.Gaussian(0.01) if seed % 2 else None
    inputs = {f"x{j}": (-1, 1) for j in range(15)} | {"mode": se.Choice([1, 2, 3])}
    box = se.BlackBox(f, inputs=inputs, noise=noise)
    se.discover(box, max_queries=1500, rng=seed, progress=False)
    se.fit(box, [(0, 1), (3, 4)], max_queries=600, rng=seed, progress=False)
    return np.vstack(asked)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_search_and_a_fit_ask_for_the_same_points_under_a_later_numpy(name, monkeypatch):
    """A study repeats both from its seed, to find its place."""
    before = [points_asked(name, seed) for seed in range(2)]
    change_numpy(monkeypatch)
    after = [points_asked(name, seed) for seed in range(2)]
    clear_caches()
    np.testing.assert_allclose(np.vstack(after), np.vstack(before), rtol=0, atol=1e-12)


def test_a_search_whose_stream_changes_keeps_its_values_and_says_so(tmp_path, monkeypatch):
    def answer():
        ids, x = study.ask()
        study.tell(x[:, 0] * x[:, 1] + np.exp(x[:, 2]), ids)
        return len(ids)

    study = se.Study.start(tmp_path / "s", {"names": list("abcd"), "bounds": [1, 2]}, seed=0)
    told = answer() + answer()
    monkeypatch.setattr(
        StudySettings, "stream", lambda _, purpose: np.random.default_rng([9, purpose])
    )
    while not study.done:
        told += answer()
    report = study.report()
    assert (report.named_terms, report.queries) == ([["c"], ["a", "b"]], told)
    assert "unused_evaluations" in [warning.code for warning in report.warnings]


@pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) >= "2.5.0", reason="NumPy is free to differ"
)
@pytest.mark.parametrize("bit_generator", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_any_mix_of_draws_equals_numpys(bit_generator):
    ours, theirs = (np.random.Generator(bit_generator(5)) for _ in range(2))
    equal = np.testing.assert_array_equal
    for count in (*range(40), 200, 201, 10_001):
        for population in (count, count + 1, 3 * count + 7, 10_000 + count, 10_001):
            expected = theirs.choice(population, count, replace=False)
            equal(draws.sample(ours, population, count), expected)
        bounds = np.resize([1, 2, 7, 2**31 + 1, 3 * 2**30, 2**32], count % 50)  # many rejections
        equal(draws.integers(ours, bounds), [theirs.integers(bound) for bound in bounds])
        size = 1 + 7 * count % 63
        equal(draws.bits(ours, size, 3), theirs.integers(2**size, size=3))
        equal(draws.words(ours, count), theirs.integers(2**64, size=count, dtype=np.uint64))
        equal(draws.fractions(ours, count), theirs.random(count))
        equal(draws.permutation(ours, count), theirs.permutation(count))
        equal(draws.uniform(ours, 0.1, 3, count), theirs.uniform(0.1, 3, count))
        equal(draws.choice(ours, np.arange(5, 6 + count)), theirs.choice(np.arange(5, 6 + count)))
    if bit_generator is not np.random.MT19937:  # whose fractions do not come from whole words
        for count in (*[1, 2, 3] * 300, 100_000):
            np.testing.assert_allclose(
                draws.ziggurat(ours, count), theirs.normal(size=count), 1e-12
            )
        betas = draws.beta_by_gammas(ours, 2, 2000)
        np.testing.assert_allclose(betas, theirs.beta(2, 2, 2000), 1e-12)


def test_a_seed_goes_to_pcg64_and_a_generator_stays_itself():
    rng = np.random.Generator(np.random.Philox(0))
    assert checks.generator(rng) is rng
    assert isinstance(checks.generator([1, 2]).bit_generator, np.random.PCG64)
