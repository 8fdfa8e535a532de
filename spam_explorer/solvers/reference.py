"""(P1) and (P2) as cvxpy states them: slow, and the reference for the default solver."""

import warnings

import cvxpy as cp
import numpy as np

from spam_explorer.arrays import Floats
from spam_explorer.solvers.cancellation import cancellation_point
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solution import Solution, Status

_MAX_ENTRIES = 20_000_000
_STATUS = {cp.OPTIMAL: Status.SOLVED, cp.INFEASIBLE: Status.INFEASIBLE}


def solve_cvxpy(operator: Operator, Y: Floats, nu: float, norm: int) -> Solution:
    """Minimise |z|_1 such that |y - Bz| <= nu in the given norm, for each row y of Y."""
    if operator.n * operator.size > _MAX_ENTRIES:
        raise ValueError(
            f"cvxpy would need the whole matrix of {operator.n} by {operator.size:,} entries: "
            'use solver="exact", or a smaller problem.'
        )
    columns = np.arange(operator.size)
    z, y, radius = cp.Variable(operator.size), cp.Parameter(operator.n), cp.Parameter(nonneg=True)
    residual = y - operator.columns(columns).T @ z
    exact_fit = nu <= 1e-10 * np.linalg.norm(Y, axis=1).min()  # a ball this small has no interior
    problem = cp.Problem(
        cp.Minimize(cp.norm1(z)),
        [residual == 0 if exact_fit else cp.norm(residual, norm) <= radius],
    )
    estimates, status = np.zeros((len(Y), operator.size)), np.full(len(Y), Status.UNFINISHED)
    for row, measured in enumerate(Y):
        cancellation_point()
        length = np.linalg.norm(measured)
        y.value, radius.value = measured / length, nu / length
        try:
            with warnings.catch_warnings(action="ignore"):  # the status tells of inaccuracy
                problem.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            continue
        status[row] = _STATUS.get(problem.status, Status.UNFINISHED)
        if z.value is not None:
            # An interior-point method leaves tiny values where the solution is 0.
            negligible = np.abs(z.value) <= 1e-7 * np.abs(z.value).max()
            estimates[row] = np.where(negligible, 0, z.value) * length
    return Solution.from_supports(np.broadcast_to(columns, estimates.shape), estimates, status)
