"""Linear models of correlated normal inputs, whose Shapley effects have a closed form."""

from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
from scipy import stats

import spam_explorer as se
from benchmarks.real_models import Floats


@dataclass(frozen=True)
class LinearModel:
    """The sum of standard normal inputs with some `weights` and a `correlation` matrix."""

    weights: Floats
    correlation: Floats

    @classmethod
    def random(cls, seed: int) -> "LinearModel":
        """Draw 3 to 10 inputs, some of them idle, of which some share one or two causes."""
        rng = np.random.default_rng(seed)
        d = int(rng.integers(3, 11))
        weights = rng.standard_normal(d) * np.r_[1, 1, rng.random(d - 2) < 0.6]
        causes = 1.2 * rng.standard_normal((d, 2)) * (rng.random((d, 2)) < 0.5)
        causes[:2, 0] = rng.choice([-1, 1], 2) * rng.uniform(0.7, 2.5, 2)
        covariance = causes @ causes.T + np.eye(d)
        return cls(weights, covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2)))

    def __call__(self, x: Floats) -> Floats:
        """Evaluate the model."""
        return x @ self.weights

    @property
    def inputs(self) -> dict[str, Any]:
        """The inputs' distributions."""
        return {f"x{j}": stats.norm() for j in range(len(self.weights))}

    @property
    def box(self) -> se.BlackBox:
        """The model with its inputs and their correlations."""
        return se.BlackBox(self, inputs=self.inputs, correlation=self.correlation)

    @property
    def variance(self) -> float:
        """The variance of the output."""
        return float(self.weights @ self.correlation @ self.weights)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw independent points."""
        return rng.multivariate_normal(0 * self.weights, self.correlation, count, method="cholesky")

    def share(self, fixed: Floats) -> float:
        """Return the share of the variance that changes if the `fixed` inputs are drawn anew."""
        return LinearModel(self.weights * fixed, self.correlation).variance / self.variance

    def explained(self, known: tuple[int, ...]) -> float:
        """Return the share of the variance that knowing some inputs removes."""
        covariances = (self.correlation @ self.weights)[list(known)]
        block = self.correlation[np.ix_(known, known)]
        return float(covariances @ np.linalg.solve(block, covariances)) / self.variance

    def shapley(self) -> Floats:
        """Return the Shapley effects by their definition, as a sum over all sets of inputs."""
        d = len(self.weights)
        sets = (known for size in range(1, d + 1) for known in combinations(range(d), size))
        worth = {(): 0.0} | {known: self.explained(known) for known in sets}
        effects = np.zeros(d)
        for known, share in worth.items():
            for j in known:
                others = tuple(k for k in known if k != j)
                effects[j] += (share - worth[others]) / (d * comb(d - 1, len(others)))
        return effects
