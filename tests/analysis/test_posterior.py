"""Both ways to solve the regression agree with the textbook formulas."""

import numpy as np
import pytest

from spam_explorer.analysis.posterior import Posterior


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
