"""Linear regression on the products of a basis, for `fit` and `analyze`.

The model is y = F'c + e, where each row of F is a feature, c has the prior variances L, and e has
the variance `noise`. Without a prior, the estimate of c is that of least squares.

Only the choice of the products differs. `fit` knows the terms and has thousands of points, and uses
`forward_selection.py`. `analyze` has few runs for many small terms, and learns L from them in
`analysis/adaptive_basis.py`.
"""

import numpy as np

from spam_explorer.arrays import Floats, Ints
from spam_explorer.surrogate.basis import Basis, multiply

_NEGLIGIBLE = 0.05  # a feature whose prior adds less than this to the noise counts as noise
_CHUNK_POINTS = 1000  # keeps the features of 1,500 products to 12 MB


def gram_and_moments(
    basis: Basis, products: Ints, points: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """Return FF' and Fy for points (q, inputs), without holding all of F."""
    gram, moments = np.zeros((len(products), len(products))), np.zeros(len(products))
    for first in range(0, len(values), _CHUNK_POINTS):
        rows = slice(first, first + _CHUNK_POINTS)
        features = multiply(basis.table(points[rows]), products)
        gram += features @ features.T
        moments += features @ values[rows]
    return gram, moments


class NormalEquations:
    """The equations (gram + ridge I) x = b, factored once for any b. It overwrites `gram`.

    Attributes
    ----------
    whitener : (k, k) floats
        The inverse W of the Cholesky factor, so that W'W is the inverse of the matrix.
    """

    def __init__(self, gram: Floats, ridge: float = 0) -> None:
        from scipy.linalg import lapack

        gram[np.diag_indices_from(gram)] += ridge
        factor = lapack.dpotrf(gram.T, lower=1, overwrite_a=1)[0]
        self.whitener: Floats = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]

    def solve(self, b: Floats) -> Floats:
        """Return x for b (k,), or for each row of b."""
        return b @ self.whitener.T @ self.whitener


class Posterior:
    """The posterior of c for one set of features and variances, which serves any y.

    y has the covariance F'LF + noise I. The work is done with the smaller of two matrices: that
    one, with a row for each run, or one with a row for each feature.

    Attributes
    ----------
    determined : (p,) floats
        For each coefficient, the share of its prior variance that the data remove. Their sum is
        the number of degrees of freedom of the fit.
    """

    def __init__(self, features: Floats, prior: Floats, noise: float) -> None:
        from scipy.linalg import blas

        self.features, self.prior, self.noise = features, prior, noise
        strengths = prior * np.einsum("ij,ij->i", features, features) / noise
        self._strong = strengths >= min(_NEGLIGIBLE, strengths.max())
        self._deviations = np.sqrt(prior[self._strong])
        self._scaled = scaled = features[self._strong]
        scaled *= self._deviations[:, None]
        self._by_run = scaled.shape[1] <= len(scaled)
        gram = scaled.T @ scaled if self._by_run else scaled @ scaled.T
        self._equations = NormalEquations(gram, ridge=noise)
        whitener = self._equations.whitener
        if self._by_run:
            white = blas.dtrmm(1.0, whitener, scaled.T, lower=1)
            exact = np.einsum("ij,ij->j", white, white)
        else:
            exact = 1 - noise * np.einsum("ij,ij->j", whitener, whitener)
        determined = strengths * (1 - exact.sum() / features.shape[1])
        determined[self._strong] = exact
        self.determined: Floats = np.clip(determined, 1e-12, 1 - 1e-12)

    @property
    def freedom(self) -> float:
        """The share of the degrees of freedom that is left for the residuals."""
        return max(1 - float(self.determined[self._strong].sum()) / self.features.shape[1], 1e-9)

    @property
    def variances(self) -> Floats:
        """The posterior variance of each coefficient."""
        return self.prior * (1 - self.determined)

    def solve(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the posterior mean and the residuals, for values (n,) or each row of (k, n)."""
        if self._by_run:
            residuals = self._equations.solve(self.noise * values)
            return residuals @ self.features.T * self.prior / self.noise, residuals
        strong = self._equations.solve(values @ self._scaled.T)
        residuals = values - strong @ self._scaled
        mean = residuals @ self.features.T * self.prior / self.noise
        mean[..., self._strong] = strong * self._deviations  # the same, with less round-off
        return mean, residuals

    def left_out_residuals(self, values: Floats, clusters: Ints) -> Floats:
        """Return each run's residual in the fit without the runs of its cluster.

        These are (I - H)^-1 times the residuals, for each cluster's block of the hat matrix H.
        """
        residuals = self.solve(values)[1]
        whitener = self._equations.whitener
        white = whitener if self._by_run else whitener @ self._scaled
        weight, identity = (self.noise, 0) if self._by_run else (-1, 1)
        diagonal = identity + weight * np.einsum("ij,ij->j", white, white)
        left_out = residuals / np.maximum(diagonal, 1e-12)
        for cluster in np.flatnonzero(np.bincount(clusters) > 1):
            runs = np.flatnonzero(clusters == cluster)
            block = weight * white[:, runs].T @ white[:, runs]
            block[np.diag_indices_from(block)] += identity + 1e-12
            left_out[runs] = np.linalg.solve(block, residuals[runs])
        return np.asarray(left_out)

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw from the posterior less its mean, as the errors made on data from the prior."""
        truth = np.sqrt(self.prior) * rng.standard_normal((count, len(self.prior)))
        noise = np.sqrt(self.noise) * rng.standard_normal((count, self.features.shape[1]))
        signal = truth[:, self._strong] / self._deviations @ self._scaled
        return truth - self.solve(signal + noise)[0]
