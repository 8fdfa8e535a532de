"""Section 6 and the discussion: isometry, the three programs, the baselines, the query counts."""

import math
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import spam_explorer as se
from spam_explorer.evaluation.driver import Driver
from spam_explorer.sweeps.trials import TrialLimits
from spam_explorer.theory import baselines, comparison
from spam_explorer.theory.convex_programs import compare_programs
from spam_explorer.theory.isometry import extremes, isometry_ratios, multilinear
from spam_explorer.theory.scaling import query_costs


def counted(f, d, method):
    """Run a method on a plain function, and count the points that it really is asked for."""
    asked = []
    box = se.BlackBox(lambda x: asked.append(x) or f(x), d)
    strengths, points = Driver(box, np.random.default_rng(0)).run(method), np.vstack(asked)
    assert np.abs(points).max() <= 1
    return strengths, len(points)


def test_all_sign_vectors_together_are_an_exact_l2_isometry_but_not_in_l1():
    signs = np.array(list(product([-1, 1], repeat=4)))
    columns = multilinear(signs, np.array([[(0, 1), (2, 3)]]))
    # Two independent signs, weighted equally, cancel half the time.
    assert extremes(columns, np.empty((1, 2, 0))) == pytest.approx((1, 1, 2**-0.5, 1))


def test_sampled_ratios_lie_within_those_of_all_supports_and_close_in_as_n_grows():
    table = pd.DataFrame(isometry_ratios(6, 2, 3, [2, 40, 4000], rng=0))
    by_n = table.groupby("n").agg({"l2_low": "min", "l2_high": "max", "l1_high": "max"})
    assert by_n.l2_low[2] == pytest.approx(0)  # three columns of two rows are dependent
    assert (by_n.l2_high - by_n.l2_low).is_monotonic_decreasing
    assert by_n.l2_high[4000] - by_n.l2_low[4000] < 0.15
    assert (by_n.l1_high <= by_n.l2_high**0.5 + 1e-12).all()  # Cauchy and Schwarz


def test_all_programs_fail_with_few_rows_and_reach_the_noise_with_many():
    solves = compare_programs(14, 2, 3, [5, 70], noise=se.Gaussian(0.05), trials=3, rng=0)
    errors = pd.DataFrame(solves).groupby(["n", "program"]).error.median()
    assert len(errors) == 6
    assert errors[5].min() > 0.5
    assert 0 < errors[70].min() <= errors[70].max() < 0.05


def test_the_tensor_basis_is_bounded_and_orthonormal():
    midpoints = (np.arange(10) + 0.5) / 5 - 1  # which integrate these cosines exactly
    matrix, terms, owners = baselines.tensor_basis(
        np.array(list(product(midpoints, repeat=3))), 2, 4
    )
    assert matrix.T @ matrix / 1000 == pytest.approx(np.eye(baselines.basis_size(3, 2, 4)))
    assert np.abs(matrix).max() == pytest.approx(2)
    assert terms[3:] == list(combinations(range(3), 2))
    assert np.bincount(owners).tolist() == [4] * 3 + [16] * 3


def test_the_basis_finds_a_pair_and_its_size():
    method = baselines.basis_recovery(12, {1: 1, 2: 1}, 4, 300, None, np.random.default_rng(0))
    strengths, queries = counted(lambda x: 7 + x[:, 1] + 3 * x[:, 4] * x[:, 9], 12, method)
    assert (baselines.strongest(strengths, {1: 1, 2: 1}), queries) == ({(1,), (4, 9)}, 300)
    assert strengths[4, 9] == pytest.approx(1, rel=0.15)  # the root mean square of 3xy


def test_differences_recover_the_partial_derivatives():
    method = baselines.gradient_recovery(50, 5, 20, 1e-4, 3, 0.0, np.random.default_rng(0))
    strengths, queries = counted(lambda x: np.sin(3 * x[:, 7]) + x[:, 20] ** 2, 50, method)
    assert queries == 2 * 5 * 20 * 3
    large = {term: strength for term, strength in strengths.items() if strength > 1e-6}
    assert large == pytest.approx({(7,): 3, (20,): 2}, rel=1e-3)


def test_the_basis_of_order_three_is_orthonormal_and_finds_a_triple():
    midpoints = (np.arange(6) + 0.5) / 3 - 1
    matrix, _, _ = baselines.tensor_basis(np.array(list(product(midpoints, repeat=4))), 3, 2)
    assert matrix.T @ matrix / 6**4 == pytest.approx(np.eye(baselines.basis_size(4, 3, 2)))
    method = baselines.basis_recovery(7, {1: 1, 3: 1}, 3, 200, None, np.random.default_rng(0))
    strengths, _ = counted(lambda x: x[:, 1] + 5 * x[:, 0] * x[:, 4] * x[:, 6], 7, method)
    assert baselines.strongest(strengths, {1: 1, 3: 1}) == {(1,), (0, 4, 6)}
    assert strengths[0, 4, 6] == pytest.approx(5 / 3**1.5, rel=0.15)


def test_the_hessian_method_recovers_the_mixed_derivatives_and_then_the_slopes():
    def f(x):
        return 3 * x[:, 2] * x[:, 9] + np.sin(x[:, 4]) * x[:, 13] ** 2 + x[:, 7] ** 3

    how = baselines.Differences(n=24, step=1e-3, repeats=1, nu=1e-6)
    method = baselines.hessian_recovery(16, 2, 3, 12, how, np.random.default_rng(0))
    strengths, queries = counted(f, 16, method)
    assert queries == 2 * 24 * (3**2 * 4 * 13 + 3)
    large = {term: strength for term, strength in strengths.items() if strength > 0.05}
    assert large == pytest.approx({(2, 9): 3, (4, 13): 2, (7,): 3}, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_active_variables_of_a_function_that_is_not_additive_are_found(seed):
    a, b, c = np.random.default_rng(seed).choice(200, 3, replace=False)
    partitions = baselines.enough_partitions(3)
    method = baselines.variable_search(200, 3, 2, partitions, 1, np.random.default_rng(seed))
    strengths, queries = counted(lambda x: np.exp(x[:, a] * x[:, b] ** 2 + x[:, c]), 200, method)
    assert strengths.keys() == {(a,), (b,), (c,)}
    assert queries == 3**3 * partitions + 3 * 8  # the count that the paper quotes


@pytest.mark.parametrize("method", comparison.METHODS[4:])
@pytest.mark.parametrize("budget", [2000, 20_000])
def test_the_rivals_for_pairs_spend_nearly_all_of_a_budget_and_no_more(method, budget):
    model = se.SPAM.random(6, {1: 1, 2: 1}, noise=se.Gaussian(0.1), rng=0)
    runs = list(comparison._runs(model, method, budget, 1, megabytes=100))
    assert runs
    for run in runs:
        driver = Driver(model, rng := np.random.default_rng(0))
        driver.run(run(rng))
        assert 0.75 * budget < driver.queries <= budget


def test_noise_hurts_small_steps_and_a_narrow_bump_hurts_the_grid():
    needs = pd.DataFrame(comparison.compare_methods(se.Experiment(d=30, sizes={1: 2}), trials=1))
    queries = needs.set_index(["method", "case"]).queries
    assert needs.exact.all()
    small_step, paper = queries["Differences, step 0.01"], queries[comparison.PAPER]
    assert small_step["noise 0.3"] > 5 * max(small_step["smooth"], paper["noise 0.3"])
    assert paper["one narrow bump"] > paper["smooth"]


def test_the_papers_stages_freeze_the_strongest_terms_whatever_the_threshold():
    model = se.SPAM(12, [se.Component((1,), amplitude=2), se.Component((4, 9), amplitude=3)])
    plan = se.plan(model, m=1, n=20, threshold=100, skip_zeros=True)
    method = baselines.staged_recovery(plan, np.random.default_rng(0))
    strengths = Driver(model, np.random.default_rng(0)).run(method)
    large = {term: strength for term, strength in strengths.items() if strength > 1e-6}
    assert large == pytest.approx({(4, 9): 3, (1,): 2})


@pytest.mark.parametrize("method", comparison.METHODS[:4])
@pytest.mark.parametrize("budget", [200, 20_000])
def test_every_method_spends_nearly_all_of_a_budget_and_no_more(method, budget):
    sizes = {1: 1, 2: 1} if method == comparison.PAPER else {1: 2}
    model = se.SPAM.random(6, sizes, noise=se.Gaussian(0.1), rng=0)
    runs = list(comparison._runs(model, method, budget, 1, megabytes=100))
    assert runs
    for run in runs:
        driver = Driver(model, rng := np.random.default_rng(0))
        driver.run(run(rng))
        assert 0.75 * budget < driver.queries <= budget


def test_the_search_picks_the_coarsest_grid_that_meets_a_bump():
    bump = se.Experiment(d=30, components=[se.Component((3,), "bump")])
    # The bump lies between 0.55 and 0.95, and 2/3 is the first tick j/m to fall there.
    assert comparison._search(bump, comparison.PAPER, lambda _: None, 100)[1:] == (True, 3)


def test_query_costs_are_counted_and_runs_beyond_the_allowance_are_not_made():
    experiment = se.Experiment(sizes={1: 3}, m=2)
    small, large = query_costs(experiment, "d", [20, 2000], TrialLimits(queries=600))
    assert small.planned == experiment.replace(d=20).run().queries
    assert small.least < small.planned < small.bound < large.bound
    assert (small.tuple_grids, 10**small.full_grid_digits) == pytest.approx((20 * 4, 5**20))
    assert math.isnan(large.planned)
