"""What all solvers share, iterative hard thresholding, and the operator."""

import itertools
import tracemalloc

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.solvers import compiled
from spam_explorer.solvers.cancellation import cancellation_callback
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solution import Status
from spam_explorer.solvers.solve import SOLVERS, solve_rows
from tests.solvers.systems import planted, radius


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("noise", [0, 0.05])
def test_recovers_a_planted_vector(solver, norm, noise):
    B, Y, Z = planted(50, 120, 3, noise=noise)
    Y[1], Z[1] = 0, 0
    found = se.solve(B, Y, radius(50, noise, norm), norm, solver=solver, sparsity=3)
    np.testing.assert_allclose(found, Z, atol=2 * noise + 1e-6)


def test_iht_says_when_its_best_fit_is_not_within_nu():
    B, Y, _ = planted(50, 120, 6)
    with pytest.raises(se.SolverError, match="could not finish") as caught:
        se.solve(B, Y, 0.1, solver="iht", sparsity=2)
    assert np.count_nonzero(caught.value.estimates, axis=1).tolist() == [2, 2]


def test_iht_ends_on_duplicate_columns():
    B, Y, _ = planted(2, 50, 3)
    Z = se.solve(B, Y, 1e-6, solver="iht", sparsity=50)
    np.testing.assert_allclose(Z @ B.T, Y, atol=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_caller_can_cancel_a_solve(solver):
    def cancel():
        raise TimeoutError

    B, Y, _ = planted(10, 20, 2)
    with pytest.raises(TimeoutError), cancellation_callback(cancel):
        se.solve(B, Y, 0.1, solver=solver, sparsity=10)
    assert se.solve(B, Y, 0.1, solver=solver, sparsity=10).any()


def test_shapes_and_inputs_are_kept():
    B, Y, Z = planted(30, 5000, 1, rows=40)
    before = B.copy(), Y.copy()
    found = se.solve(B, Y, 0)
    found *= 2  # a large answer is an ordinary, writable array too
    np.testing.assert_allclose(found, 2 * Z, atol=1e-9)
    np.testing.assert_equal((B, Y), before)
    assert se.solve(B, Y[0], 0).shape == (5000,)
    assert se.solve(B, Y[:0], 0).shape == (0, 5000)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Y": [[1, 2, 3]]}, r"B is \(2, 2\) and Y is \(1, 3\)"),
        ({"B": [1, 2]}, r"B is \(2,\)"),
        ({"B": [[1, np.nan], [0, 1]]}, "NaN"),
        ({"B": [[1, np.inf], [0, 1]]}, "infinity"),
        ({"Y": [[np.inf, 0]]}, "infinity"),
        ({"Y": np.array([[1j, 0]])}, "complex"),
        ({"B": np.zeros((2, 2))}, "infeasible"),
        ({"nu": -1}, "nu is -1"),
        ({"norm": 3}, "norm is 3"),
        ({"solver": "magic"}, "solver is 'magic'"),
        ({"solver": "iht"}, "sparsity is None"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        se.solve(**{"B": np.eye(2), "Y": [[1, 2]], "nu": 0.1} | changes)


@pytest.mark.parametrize("widths", [(5,), (3, 4), (2, 3, 4), (3, 1, 2, 2)])
def test_the_operator_is_the_matrix_of_all_products(widths):
    rng = np.random.default_rng(0)
    factors = [rng.normal(size=(6, width)) for width in widths]
    B = np.array(
        [np.prod(columns, axis=0) for columns in itertools.product(*(f.T for f in factors))]
    ).T
    operator, W, Z = Operator(factors), rng.normal(size=(2, 6)), rng.normal(size=(2, B.shape[1]))
    np.testing.assert_allclose(operator.columns(np.arange(operator.size)), B.T)
    np.testing.assert_allclose(operator.correlate(W), W @ B)
    np.testing.assert_allclose(operator.combine(Z), Z @ B.T)
    assert operator.column_norm >= np.linalg.norm(B, axis=0).max() - 1e-12
    assert operator.spectral_norm == pytest.approx(1.1 * np.linalg.norm(B, 2), rel=0.05)


def test_a_hash_class_may_be_empty():
    operator = Operator([np.ones((3, 2)), np.ones((3, 0))])
    solution = solve_rows(operator, np.array([[0.0, 0, 0], [1, 1, 1]]), 0.1, 1, "exact", 1)
    assert solution.status.tolist() == [Status.SOLVED, Status.INFEASIBLE]


@pytest.mark.parametrize("widths", [(100_000,), (500, 500), (67, 67, 66)])
def test_wide_stages_never_hold_their_matrix(widths):
    rng = np.random.default_rng(0)
    operator = Operator([rng.choice(np.float32([-1, 1]), (120, width)) for width in widths])
    Y = rng.uniform(1, 2, (60, 2)) @ operator.columns(np.array([5, 70_000]))
    compiled.warm_up()
    tracemalloc.start()
    solution = solve_rows(operator, Y, 0.5, 1 if len(widths) == 2 else 2, "exact", 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert set(solution.columns[np.abs(solution.values) > 0.5]) == {5, 70_000}
    assert peak < 0.5 * 8 * operator.n * operator.size
    if len(widths) > 1:
        with pytest.raises(ValueError, match="cvxpy would need the whole matrix"):
            solve_rows(operator, Y, 0.5, 2, "cvxpy", 2)
