"""Least squares and both ways to the posterior agree with the textbook formulas."""

import numpy as np
import pytest

from spam_explorer.surrogate.polynomial import legendre_products
from spam_explorer.surrogate.regression import NormalEquations, Posterior, gram_and_moments


@pytest.mark.parametrize("count", [12, 1000, 2500])
def test_least_squares_in_chunks(count):
    rng = np.random.default_rng(count)
    points, y = rng.uniform(-1, 1, (count, 2)), rng.normal(size=count)
    _, basis, products = legendre_products([(), ((0, 1),), ((0, 1), (1, 2))])
    a, b = points.T
    design = np.column_stack([a**0, 3**0.5 * a, 15**0.5 * a * (3 * b**2 - 1) / 2])
    gram, moments = gram_and_moments(basis, products, points, y)
    assert NormalEquations(gram).solve(moments) == pytest.approx(np.linalg.lstsq(design, y)[0])


@pytest.mark.parametrize(("count", "runs"), [(5, 30), (30, 5)])
def test_the_posterior(count, runs):
    rng = np.random.default_rng(0)
    features, y = rng.normal(size=(count, runs)), rng.normal(size=runs)
    prior = rng.uniform(0.1, 2, count)
    covariance = np.linalg.inv(features @ features.T / 0.3 + np.diag(1 / prior))
    posterior = Posterior(features, prior, 0.3)
    mean, residuals = posterior.solve(y)
    assert mean == pytest.approx(covariance @ features @ y / 0.3)
    assert residuals == pytest.approx(y - mean @ features)
    assert posterior.determined == pytest.approx(1 - np.diag(covariance) / prior)
    clusters = np.minimum(np.arange(runs), runs - 3)  # the last three runs go together
    left_out = posterior.left_out_residuals(y, clusters)
    for cluster in np.unique(clusters):
        out = clusters == cluster
        without = Posterior(features[:, ~out], prior, 0.3).solve(y[~out])[0]
        assert left_out[out] == pytest.approx(y[out] - without @ features[:, out])
    drawn = np.cov(posterior.errors(20_000, rng).T)
    assert drawn == pytest.approx(covariance, abs=0.05 * covariance.max())
