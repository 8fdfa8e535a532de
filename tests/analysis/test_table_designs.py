"""Tables that are no random sample, beside some that only look unusual."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from SALib.sample import morris, sobol

import spam_explorer as se
from spam_explorer.analysis.clusters import factorial_corners, find_clusters
from tests.analysis.closed_forms import assert_indices, codes, covers

TOTALS = np.array([0.25, 0.75, 0.75])
CORNERS = np.array(list(product([-1.0, 1.0], repeat=5)))


def f(x):
    return x[:, 0] + 3 * x[:, 1] * x[:, 2]


def problem(d):
    return {"num_vars": d, "names": [f"x{j}" for j in range(d)], "bounds": [[-1, 1]] * d}


def star(d, levels):
    return np.vstack([np.eye(d)[j] * v for j in range(d) for v in np.linspace(-1, 1, levels)])


@pytest.mark.parametrize("seed", range(10))
def test_each_design_is_recognized(seed):
    rng = np.random.default_rng(seed)
    d, repeats = int(rng.integers(3, 12)), int(rng.integers(2, 7))
    repeated = rng.random((30, d)).repeat(repeats, axis=0)
    counted = np.c_[repeated, np.tile(range(repeats), 30), rng.random(len(repeated))]
    designs = [
        (repeated, "repeats", 30),
        (rng.permutation(counted), "repeats", 30),
        (rng.permutation(star(d, 4 + repeats)), "one_at_a_time", 1),
        (morris.sample(problem(d), 12, seed=seed), "one_at_a_time", 12),
        (sobol.sample(problem(d), 16, calc_second_order=False, seed=seed), "one_at_a_time", 32),
        (rng.random((100, d)).round(1), "scattered", 100),
        (rng.integers(repeats, size=(100, d)), "scattered", 100),
        (rng.random((100, d)) < 0.2, "scattered", 100),
        (np.tile(CORNERS, (repeats, 1)), "scattered", 32 * repeats),
    ]
    for k, (x, design, count) in enumerate(designs):
        found = find_clusters(1.0 * x)
        assert (found.design, len(found.firsts)) == (design, count), k
        assert factorial_corners(1.0 * x) is None


def test_repeats_with_a_counter_do_not_vouch_for_each_other():
    rng = np.random.default_rng(0)
    x = np.c_[rng.uniform(-1, 1, (30, 5)).repeat(6, axis=0), np.tile(range(6), 30)]
    result = se.analyze_table(x, np.sin(9 * x[:, 0] * x[:, 1]) + x[:, 2], rng=0)
    assert result.warnings[0].numbers == {"runs": 180, "points": 30, "columns": ["x5"]}
    assert result.unexplained > 0.3


@pytest.mark.parametrize("x", [star(4, 15), morris.sample(problem(6), 4, seed=0)])
def test_one_input_at_a_time_cannot_show_interactions(x):
    result = se.analyze_table(x, f(x), rng=0)
    assert "one_at_a_time" in codes(result) and covers(result, TOTALS)


def test_saltellis_design_is_enough():
    x = sobol.sample(problem(3), 128, calc_second_order=False, seed=0)
    result = se.analyze_table(x, f(x), rng=0)
    assert covers(result, TOTALS) and result.width < 0.1 and not result.warnings


def test_the_aliases_of_a_fractional_factorial_are_named_and_spanned():
    x, y = np.c_[CORNERS, CORNERS[:, 0] * CORNERS[:, 1]], CORNERS[:, :2].prod(1) + CORNERS[:, 2]
    result = se.analyze_table(x, y, rng=0)
    assert codes(result) == ["fractional_factorial", "aliased"]
    assert sorted(result.warnings[1].numbers["aliases"][0]) == [["x0", "x1"], ["x5"]]
    assert covers(result, [0.5, 0.5, 0.5, 0, 0, 0]) and covers(result, [0, 0, 0.5, 0, 0, 0.5])
    assert result.influential == ("x2",) and not se.analyze_table(CORNERS, y, rng=0).warnings


@pytest.mark.parametrize("mark", [-9999, 1e20, "diverged"])
def test_a_value_that_stands_for_a_failure(mark):
    x = np.random.default_rng(0).uniform(-1, 1, (100, 3))
    y = [mark if c > 0.8 else a + 2 * b for a, b, c in x]
    if not isinstance(mark, str):
        assert se.analyze_table(x, y, rng=0).warnings[-1].numbers["value"] == mark
    result = se.analyze_table(x, y, failure_values=mark, rng=0)
    assert codes(result) == ["failed_runs"] and result.failures.failed == (x[:, 2] > 0.8).sum()
    assert_indices(result, [0.2, 0.8], [0.2, 0.8], within=0.02)


def test_the_intervals_cover_the_doubt_about_an_assumed_distribution():
    rng, covered = np.random.default_rng(0), []
    for _ in range(10):
        x = np.c_[rng.normal(size=40), rng.uniform(-np.sqrt(3), np.sqrt(3), 40)]
        result = se.analyze_table(x, x.sum(1), rng=0)
        covered.append(covers(result, [0.5, 0.5]))
    assert sum(covered) >= 8 and result.assumed == ("x0", "x1")
    assert f"x1: {result.domain.inputs[1].describe()}" in repr(result)
    x = rng.random((400, 2))
    assert se.analyze_table(x, x.sum(1), rng=0).width < 0.06


def test_pandas_rows_are_matched_by_their_index_or_refused():
    x = pd.DataFrame(np.random.default_rng(0).random((30, 2)), columns=["a", "b"])
    y = (2 * x.a + x.b).sort_values()
    for given in (x, y), (x, {"y": y}), ({"a": x.a, "b": x.b.sort_values()}, y.to_frame("y")):
        assert se.analyze_table(*given, rng=0).unexplained < 1e-6
    with pytest.raises(ValueError, match="cannot be matched safely"):
        se.analyze_table(x, y.set_axis(range(100, 130)))
