"""Every solver of (P1) and (P2) is feasible and optimal, or says that it is not."""

from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spam_explorer as se
from spam_explorer.solvers import compiled, exact
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solution import Status
from spam_explorer.solvers.solve import solve_rows
from spam_explorer.solvers.working_set import likely_columns
from tests.solvers.systems import assert_optimal, optimum, planted, radius


def duplicates():
    B, Y, _ = planted(16, 100, 3, noise=0.05)
    return np.hstack([B, B, -B, np.zeros((16, 1))]), Y, 0.05


def uneven_columns():
    rng = np.random.default_rng(0)
    return rng.normal(size=(12, 280)) * rng.uniform(0.01, 30, 280), rng.normal(size=(2, 12)), 0.2


SYSTEMS = {
    "sparse": (*planted(30, 300, 3, noise=0.1)[:2], 0.1),
    "few columns": (*planted(30, 8, 3, noise=0.1)[:2], 0.1),
    "nu = 0": (*planted(24, 300, 2)[:2], 0),
    "n = 1": (*planted(1, 300, 1)[:2], 0.1),
    "n = 3": (*planted(3, 300, 5)[:2], 0.01),
    "not sparse": (*planted(16, 300, 300)[:2], 0.3),
    "not sparse, nu = 0": (*planted(12, 300, 300)[:2], 0),
    "ties": (planted(12, 300, 1)[0], np.array([[1.0] * 12, [2, 0, 0] * 4]), 0.25),
    "duplicate columns": duplicates(),
    "uneven columns": uneven_columns(),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_matches_the_optimum(name, solver, norm):
    B, Y, noise = SYSTEMS[name]
    nu = radius(len(B), noise, norm)
    assert_optimal(B, Y, nu, norm, se.solve(B, Y, nu, norm, solver=solver))


def test_an_orthogonal_matrix_gives_soft_thresholding(solver):
    B = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4))).Q
    nu = np.linalg.norm([1, 1, 0.5, 0])
    z = se.solve(B, B @ [3, -2, 0.5, 0], nu, solver=solver)
    np.testing.assert_allclose(z, [2, -1, 0, 0], atol=1e-3 if solver == "cvxpy" else 1e-12)


def test_an_infeasible_row_is_named_and_the_others_are_kept(solver, norm):
    B, Y, Z = planted(20, 4, 2, rows=3)
    Y[1] += np.random.default_rng(1).normal(size=20)
    with pytest.raises(se.SolverError, match=r"Row 1 .* infeasible.* raise nu") as caught:
        se.solve(B, Y, 1e-3, norm, solver=solver)
    assert caught.value.rows.tolist() == [1]
    np.testing.assert_allclose(caught.value.estimates[[0, 2]], Z[[0, 2]], atol=1e-3)


@pytest.mark.parametrize(("of_B", "of_Y"), [(1e-200, 1e-150), (1e200, 1e250), (1e-6, 1e6)])
def test_units_do_not_matter(norm, of_B, of_Y):
    B, Y, _ = planted(30, 300, 3, noise=0.1)
    nu = radius(30, 0.1, norm)
    scaled = se.solve(B * of_B, Y * of_Y, nu * of_Y, norm) * (of_B / of_Y)
    plain = se.solve(B, Y, nu, norm)
    np.testing.assert_allclose(np.abs(scaled).sum(axis=1), np.abs(plain).sum(axis=1), rtol=1e-6)


@settings(max_examples=40)
@given(
    n=st.integers(1, 20),
    widths=st.lists(st.integers(1, 9), min_size=1, max_size=3),
    k=st.integers(1, 12),
    noise=st.sampled_from([0, 1e-4, 0.1, 1]),
    room=st.sampled_from([0, 0.3, 1]),
    norm=st.sampled_from([1, 2]),
    seed=st.integers(0, 1000),
)
def test_any_small_stage(n, widths, k, noise, room, norm, seed):
    rng = np.random.default_rng(seed)
    operator = Operator([rng.choice([-1.0, 1.0], (n, width)) for width in widths])
    B = operator.columns(np.arange(operator.size)).T
    y = B[:, rng.integers(operator.size, size=k)] @ rng.normal(size=k)
    y += rng.uniform(-noise, noise, n)
    nu = room * radius(n, noise, norm)
    solution = solve_rows(operator, y[None], nu, norm, "exact", 1)
    if solution.status[0] == Status.SOLVED:
        assert_optimal(B, y[None], nu, norm, solution.dense(operator.size))
    else:
        assert solution.status[0] == Status.INFEASIBLE
        assert optimum(B, y, nu, norm) == np.inf


def test_a_batch_finds_columns_that_its_largest_rows_lack(norm, monkeypatch):
    """Many rows share a support, which lets most skip the full check. Two of them do not."""
    monkeypatch.setattr(exact, "_ENTRIES_AT_ONCE", 6000)
    B, Y, _ = planted(40, 400, 2, rows=150, noise=0.02)
    Y[:2] = 0.2 * Y[:2] + 0.15 * B[:, [7, 8]].T
    nu = radius(40, 0.02, norm)
    Z = se.solve(B, Y, nu, norm)
    assert min(Z[0, 7], Z[1, 8]) > 0.1
    assert_optimal(B, Y[[0, 1, 2, -1]], nu, norm, Z[[0, 1, 2, -1]])


def test_dense_rows_start_from_a_primal_dual_guess_and_are_still_exact(norm, monkeypatch):
    monkeypatch.setattr(exact, "likely_columns", guess := Mock(wraps=likely_columns))
    B, Y, _ = planted(60, 300, 300, rows=12)
    nu = radius(60, 0.5, norm)
    Z = se.solve(B, Y, nu, norm)
    assert_optimal(B, Y[:1], nu, norm, Z[:1])
    guesses = likely_columns(*guess.call_args.args)
    assert len(guesses) == len(Z)
    assert np.count_nonzero(np.take_along_axis(Z, guesses, 1)) > 0.98 * np.count_nonzero(Z)


@pytest.mark.parametrize("fault", ["too large", "too small", "gives up", "calls it infeasible"])
def test_a_faulty_kernel_is_never_believed(norm, fault, monkeypatch):
    sound = compiled.kernel(norm)

    def faulty(columns, working_sets, Y, nu, Z, duals, status):
        sound(columns, working_sets, Y, nu, Z, duals, status)
        Z *= {"too large": 1.001, "too small": 0.999}.get(fault, 1)
        status[:] = {"gives up": Status.UNFINISHED, "calls it infeasible": 1}.get(fault, 0)

    monkeypatch.setattr(compiled, "kernel", lambda _: faulty)
    B, Y, _ = planted(30, 8, 3, noise=0.1)
    nu = radius(30, 0.1, norm)
    if norm == 1:  # HiGHS takes over
        assert_optimal(B, Y, nu, norm, se.solve(B, Y, nu, norm))
    monkeypatch.setattr(compiled, "fallback_kernel", lambda _: faulty)
    with pytest.raises(se.SolverError, match="could not finish row 0"):
        se.solve(B, Y, nu, norm)
