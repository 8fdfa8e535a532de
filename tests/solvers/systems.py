"""Random systems, and their optima by a statement of the programs that shares no code with ours."""

import cvxpy as cp
import numpy as np


def planted(n, size, k, rows=2, noise=0.0, seed=0):
    """Return signs B, rows Y near Bz, and Z, whose rows share k places."""
    rng = np.random.default_rng(seed)
    B, Z = rng.choice([-1.0, 1.0], (n, size)), np.zeros((rows, size))
    sizes = rng.uniform(1, 2, (rows, k)) * rng.choice([-1, 1], (rows, k))
    Z[:, rng.choice(size, k, replace=False)] = sizes
    return B, Z @ B.T + rng.uniform(-noise, noise, (rows, n)), Z


def radius(n, noise, norm):
    """A bound on the norm of n errors, each at most `noise`."""
    return noise * n ** (1 / norm)


def optimum(B, y, nu, norm):
    """The least |z|_1, or infinity if nothing fits."""
    z = cp.Variable(B.shape[1])
    fits = cp.norm(y - B @ z, norm) <= nu if nu else B @ z == y
    return cp.Problem(cp.Minimize(cp.norm1(z)), [fits]).solve(solver=cp.CLARABEL)


def assert_optimal(B, Y, nu, norm, Z):
    residuals = np.linalg.norm(Y - Z @ B.T, norm, axis=1)
    assert (residuals <= nu + 1e-6 * np.linalg.norm(Y, norm, axis=1)).all()
    best = [optimum(B, y, nu, norm) for y in Y]
    np.testing.assert_allclose(np.abs(Z).sum(axis=1), best, rtol=1e-5, atol=1e-7)
