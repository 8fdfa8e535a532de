"""One entry to all solvers."""

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.solvers.exact import solve_exact
from spam_explorer.solvers.iht import solve_iht
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solution import Solution, Status

SOLVERS = ("exact", "cvxpy", "iht")


class SolverError(ValueError):
    """Some rows have no solution, or the solver could not finish them.

    Attributes
    ----------
    rows : integer array
        The rows of Y that are not solved.
    estimates : float array
        The answers for all rows; those in `rows` are not to be trusted.
    """

    rows: np.ndarray
    estimates: Floats


def solve(
    B: ArrayLike,
    Y: ArrayLike,
    nu: float,
    norm: int = 2,
    *,
    solver: str = "exact",
    sparsity: int | None = None,
) -> Floats:
    """Minimise |z|_1 such that |y - Bz| <= nu, for each row y of Y.

    Parameters
    ----------
    B : (n, N) array_like
    Y : (g, n) or (n,) array_like
    nu : float
    norm : {2, 1}
        The norm of the residual: 2 gives the paper's (P1), and 1 gives (P2).
    solver : {"exact", "cvxpy", "iht"}
    sparsity : int, optional
        The number of non-zeros, which only "iht" needs.

    Returns
    -------
    (g, N) or (N,) floats

    Raises
    ------
    SolverError
        If a row has no solution or was not finished.

    Examples
    --------
    >>> solve([[1, 1, 1], [1, -1, 0]], [[2, -2]], nu=0).round(9)
    array([[0., 2., 0.]])
    """
    if np.iscomplexobj(B) or np.iscomplexobj(Y):
        raise ValueError("B or Y is complex: give real numbers.")
    matrix, measured = np.asarray(B, dtype=float), np.asarray(Y, dtype=float)
    if (
        matrix.ndim != 2
        or not matrix.size
        or measured.shape[-1:] != matrix.shape[:1]
        or measured.ndim > 2
    ):
        raise ValueError(f"B is {matrix.shape} and Y is {measured.shape}: give (n, N) and (g, n).")
    operator, scale = _near_unit_entries(matrix)
    if not (np.isfinite(scale) and np.isfinite(measured).all()):
        raise ValueError("B or Y holds NaN or infinity: give finite numbers.")
    if checks.choice("solver", solver, SOLVERS) == "iht":
        sparsity = checks.whole("sparsity", sparsity)
    nu, norm = checks.number("nu", nu, 0), checks.whole("norm", norm, 1, 2)

    solution = solve_rows(operator, np.atleast_2d(measured), nu, norm, solver, sparsity or 1)
    solution.values[:] /= scale
    estimates = solution.dense(operator.size).reshape(*measured.shape[:-1], operator.size)
    if solution.status.any():
        raise _failure(solution, estimates)
    return estimates


def _near_unit_entries(matrix: Floats) -> tuple[Operator, float]:
    """Divide B by a scale, where needed: the kernels' tolerances assume entries of size 1."""
    with np.errstate(all="ignore"):
        operator = Operator([matrix])
        if 0.5 <= operator.longest / operator.n**0.5 <= 2:
            return operator, 1.0
        scale = float(np.abs(matrix).max()) or 1.0
        return Operator([matrix / scale]), scale


def solve_rows(
    operator: Operator, Y: Floats, nu: float, norm: int, solver: str, sparsity: int
) -> Solution:
    """Solve for each row of Y. Rows within nu of 0 need no solver: their answer is 0."""
    sizes = np.abs(Y)
    scale = float(sizes.max(initial=0)) or 1.0  # keeps squares from overflowing
    sizes /= scale
    lengths = np.sqrt(np.vecdot(sizes, sizes)) if norm == 2 else sizes.sum(axis=1)
    live = np.flatnonzero(lengths > nu / scale)
    if not len(live) or not operator.size:
        empty = Solution.join([], len(Y))
        empty.status[live] = Status.INFEASIBLE
        return empty
    system = operator, Y[live] / scale, nu / scale, norm
    if solver == "exact":
        solution = solve_exact(*system)
    elif solver == "iht":
        solution = solve_iht(*system, sparsity)
    else:
        from spam_explorer.solvers.reference import solve_cvxpy

        solution = solve_cvxpy(*system)
    solution.values[:] *= scale
    return Solution.join([(live, solution)], len(Y))


def _failure(solution: Solution, estimates: Floats) -> SolverError:
    rows = np.flatnonzero(solution.status)
    if solution.status[rows[0]] == Status.INFEASIBLE:
        cause = f"Row {rows[0]} of Y is infeasible, as no z fits it within nu: raise nu."
    else:
        cause = f"The solver could not finish row {rows[0]} of Y: raise nu, or try another solver."
    error = SolverError(f"{cause} {len(rows)} of {len(solution.status)} rows are not solved.")
    error.rows, error.estimates = rows, estimates
    return error
