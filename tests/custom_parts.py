"""A solver, hash families and noise as a user would write them."""

import numpy as np

import spam_explorer as se


def greedy(B, Y, nu, sparsity, tolerance=0.0):
    """Orthogonal matching pursuit."""
    Z = np.zeros((len(Y), B.shape[1]))
    for y, z in zip(Y, Z, strict=True):
        support, residual = [], y
        while len(support) < sparsity and np.linalg.norm(residual) > nu + tolerance:
            support.append(np.abs(residual @ B).argmax())
            z[support] = np.linalg.lstsq(B[:, support], y)[0]
            residual = y - B @ z
    return Z


def many_random(p, t, rng):
    return rng.integers(t, size=(20 * t, p))


def L1d2(p, t, rng):
    """One function, which leaves most sets unseparated. Its name looks like Fortran's 1d2."""
    return np.arange(p)[None] % t


class Spiky(se.Gaussian):
    def sample(self, rng, shape):
        return self.sigma * rng.standard_t(3, shape)
