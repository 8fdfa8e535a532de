"""One entry to all solvers."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.printing import name_of
from spam_explorer.solvers.cancellation import cancellation_point
from spam_explorer.solvers.exact import MAX_SCREENED, solve_exact
from spam_explorer.solvers.iht import solve_iht
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.optimality import row_norms
from spam_explorer.solvers.solution import Solution, Status

SOLVERS = ("exact", "cvxpy", "iht")

SolverFunction: TypeAlias = Callable[[Floats, Floats, float, int], ArrayLike]
Solver: TypeAlias = str | SolverFunction
"""A name in `SOLVERS`, or a function from (B, Y, nu, sparsity) to Z."""

_FIT_TOLERANCE = 1e-6  # of the length of y, for a user's solver
_ROUND_OFF = 1e-13  # of a row's largest estimate


class SolverError(ValueError):
    """Raised by `solve` if some rows have no solution, or the solver could not finish them.

    Attributes
    ----------
    rows : ndarray of int
        The rows of `Y` that are not solved.
    estimates : ndarray
        What `solve` would have returned. Only the rows that are not in `rows` can be trusted.

    See Also
    --------
    solve : The function that raises it.

    Examples
    --------
    No multiple of (1, 1) lies within 0.1 of (1, -1), but the first row is still solved:

    >>> import spam_explorer as se
    >>> try:
    ...     se.solve([[1], [1]], [[2, 2], [1, -1]], nu=0.1)
    ... except se.SolverError as error:
    ...     print(error.rows, error.estimates[0].round(2))
    [1] [1.93]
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
    """Find sparse vectors that fit linear measurements, by l1 minimisation.

    For each row y of `Y`, minimise ``|z|_1`` subject to ``|y - B z| <= nu``. If z has few
    non-zeros, this can recover it from far fewer measurements than it has entries.

    Parameters
    ----------
    B : array_like of shape (n, N)
        The measurement matrix, with a row per measurement and a column per unknown.
    Y : array_like of shape (g, n) or (n,)
        One vector of measurements in each row. Rows whose solutions have their non-zeros in the
        same places are solved faster together than one by one.
    nu : float
        The largest residual that is allowed: a bound on the norm of the noise. 0 asks for an
        exact fit.
    norm : {2, 1}, default 2
        The norm of the residual. 2 gives basis pursuit denoising, the program (P1) of [1]_, and 1
        gives its program (P2).
    solver : {"exact", "cvxpy", "iht"}, default "exact"
        "exact" uses the lasso homotopy [2]_ for (P1) and a parametric simplex method for (P2), and
        proves each answer optimal by duality. "cvxpy" solves the same programs, much more slowly.
        "iht", iterative hard thresholding [3]_, seeks the best fit with `sparsity` non-zeros.
    sparsity : int, optional
        The number of non-zeros. Only "iht" needs it.

    Returns
    -------
    ndarray of shape (g, N) or (N,)
        The solution z for each row of `Y`.

    Raises
    ------
    SolverError
        If no z fits some row within `nu`, or the solver could not finish a row.
    ValueError
        If the shapes do not match, an entry is not a finite real number, or a setting is invalid.

    References
    ----------
    .. [1] H. Tyagi and J. Vybiral, "Learning general sparse additive models from point queries in
       high dimensions", arXiv:1801.08499, section 6.
    .. [2] B. Efron, T. Hastie, I. Johnstone and R. Tibshirani, "Least angle regression", 2004,
       doi:10.1214/009053604000000067.
    .. [3] T. Blumensath and M. E. Davies, "Normalized iterative hard thresholding: guaranteed
       stability and performance", 2010, doi:10.1109/JSTSP.2010.2042411.

    Examples
    --------
    Two measurements of three unknowns, of which only one is not 0:

    >>> import spam_explorer as se
    >>> se.solve([[1, 1, 1], [1, -1, 0]], [2, -2], nu=0).round(9)
    array([0., 2., 0.])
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
    operator, scale = _near_unit_entries(matrix, measured.size * matrix.shape[1] <= MAX_SCREENED)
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


def _near_unit_entries(matrix: Floats, is_small: bool) -> tuple[Operator, float]:
    """Divide B by a scale, where needed: the kernels' tolerances assume entries of size 1.

    Only a small system can gain from a matrix of signs, so only there is it looked for.
    """
    with np.errstate(all="ignore"):
        operator = Operator([matrix], signs_only=is_small and bool((np.abs(matrix) == 1).all()))
        if 0.5 <= operator.column_norm / operator.n**0.5 <= 2:
            return operator, 1.0
        scale = float(np.abs(matrix).max()) or 1.0
        return Operator([matrix / scale]), scale


def solve_rows(
    operator: Operator, Y: Floats, nu: float, norm: int, solver: str, sparsity: int
) -> Solution:
    """Solve for each row of Y. Rows within nu of 0 need no solver: their answer is 0."""
    scale = float(np.abs(Y).max(initial=0)) or 1.0  # keeps squares from overflowing
    Y, nu = Y / scale, nu / scale
    (nonzero,) = (row_norms(Y, norm) > nu).nonzero()
    if not len(nonzero) or not operator.size:
        empty = Solution.join([], len(Y))
        empty.status[nonzero] = Status.INFEASIBLE
        return empty
    system = operator, Y[nonzero], nu, norm
    if solver == "exact":
        solution = solve_exact(*system, sparsity)
    elif solver == "iht":
        solution = solve_iht(*system, sparsity)
    else:
        from spam_explorer.solvers.reference import solve_cvxpy

        solution = solve_cvxpy(*system)
    solution.values[:] *= scale
    return Solution.join([(nonzero, solution)], len(Y))


def check_solver(solver: object) -> Solver:
    """Return `solver`, if it is a built-in one or a function with a solver's arguments."""
    if getattr(solver, "func", solver) is solve:  # also inside a partial
        raise ValueError(
            "solver is solve, whose fourth argument is the norm and not the sparsity: give "
            '"exact", or a function of (B, Y, nu, sparsity) that calls solve(B, Y, nu).'
        )
    checked: Solver = checks.choice_or_function("solver", solver, SOLVERS, "B, Y, nu, sparsity")
    return checked


def solve_by_function(
    operator: Operator, Y: Floats, nu: float, function: SolverFunction, sparsity: int
) -> Solution:
    """Call a user's solver on the rows that are not within nu of 0, in the l2 norm."""
    (nonzero,) = (row_norms(Y, 2) > nu).nonzero()
    if not len(nonzero) or not operator.size:
        return solve_rows(operator, Y, nu, 2, "exact", sparsity)
    parts, columns = [], operator.columns(np.arange(operator.size))
    for block in operator.blocks(len(nonzero)):
        cancellation_point()
        rows = nonzero[block]
        Z = _checked_call(function, columns.T.copy(), Y[rows], nu, sparsity)
        Z[np.abs(Z) <= _ROUND_OFF * np.abs(Z).max(axis=1, keepdims=True)] = 0
        fits = row_norms(Y[rows] - Z @ columns, 2) <= nu + _FIT_TOLERANCE * row_norms(Y[rows], 2)
        status = np.where(fits, Status.SOLVED, Status.INFEASIBLE)
        supports = np.broadcast_to(np.arange(operator.size), Z.shape)
        parts.append((rows, Solution.from_supports(supports, Z, status)))
    return Solution.join(parts, len(Y))


def _checked_call(
    function: SolverFunction, B: Floats, Y: Floats, nu: float, sparsity: int
) -> Floats:
    name, shape = f"The solver {name_of(function)}", (len(Y), B.shape[1])
    try:
        returned = function(B, Y, nu, sparsity)
    except SolverError as error:  # it called `solve`; the rows that do not fit are marked later
        returned = error.estimates
    try:
        Z = np.asarray(returned.toarray() if hasattr(returned, "toarray") else returned)
    except ValueError:  # rows of unequal length
        Z = np.asarray(None)
    if Z.dtype.kind not in "fiub":
        raise ValueError(f"{name} returned {checks.shown(returned)}: return real numbers {shape}.")
    if Z.shape != shape:
        raise ValueError(
            f"{name} returned the shape {Z.shape}: return {shape}, with a row for each row of Y "
            "and a column for each column of B."
        )
    if not np.isfinite(Z).all():
        raise ValueError(f"{name} returned NaN or infinity: return finite estimates.")
    return Z.astype(float)


def _failure(solution: Solution, estimates: Floats) -> SolverError:
    rows = np.flatnonzero(solution.status)
    if solution.status[rows[0]] == Status.INFEASIBLE:
        cause = f"Row {rows[0]} of Y is infeasible, as no z fits it within nu: raise nu."
    else:
        cause = f"The solver could not finish row {rows[0]} of Y: raise nu, or try another solver."
    error = SolverError(f"{cause} {len(rows)} of {len(solution.status)} rows are not solved.")
    error.rows, error.estimates = rows, estimates
    return error
