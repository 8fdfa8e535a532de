"""Monte Carlo on the surrogate: the one estimator behind tails, fixable inputs and Shapley effects.

A point is a normal score for each input, so that a copula and its conditional distributions are
matrix products. Every point is evaluated by the fit and by draws from its posterior, whose spread
gives the intervals. No run of f is needed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from spam_explorer.analysis.sobol_indices import Decomposition, homes
from spam_explorer.arrays import Bools, Floats, Ints
from spam_explorer.models.copula import Copula
from spam_explorer.models.domain import Domain
from spam_explorer.surrogate.basis import Basis, multiply
from spam_explorer.surrogate.transform import OutputTransform

_BITS = 30
_MAX_PRODUCTS = 1200
# The smallest products are left out while they hold this share of the variance, or of the error.
_NEGLIGIBLE, _NEGLIGIBLE_ERROR = 1e-6, 0.05
_CELLS, _MAX_SCORE = 4096, 5.5  # each input's functions are tabulated over its normal score
_NEIGHBOURS = 0.08  # the reach, as a share of the runs, within which residuals are taken as alike
_CHUNK_ENTRIES = 2**19  # products times points, which then fit into the processor's cache


@dataclass(frozen=True, eq=False, kw_only=True)
class PosteriorDraws:
    """A fit, and others that the runs make about as likely.

    Attributes
    ----------
    coefficients : (1 + draws, components, p) floats
        Of the `products`, on the scale of the fit. The first row is the fit itself.
    offset, unit : float
        Map the fit of a number, after any `transform`, to the output's own units.
    left_out, residuals : (q,) floats
        On the scale of the fit, each run's prediction without that run, in ascending order, and
        what it misses.
    parts : Decomposition
        It says where the unexplained variance may lie.
    runs_variance : float
        The variance of the output over the runs, in the units of `parts`.
    """

    basis: Basis
    products: Ints
    coefficients: Floats
    transform: OutputTransform | None
    offset: float
    unit: float
    left_out: Floats
    residuals: Floats
    parts: Decomposition
    runs_variance: float
    seed: int

    @classmethod
    def of_largest(cls, products: Ints, numbers: Floats, error: float, **fields: Any) -> Self:
        """Keep the products that matter. `numbers` is (p, 1 + draws, components)."""
        sizes = np.r_[np.inf, np.mean(numbers[1:] ** 2, axis=1).sum(1)]
        ranked = np.argsort(sizes, kind="stable")
        spared = _NEGLIGIBLE * sizes[1:].sum() + _NEGLIGIBLE_ERROR * error
        kept = np.sort(ranked[np.cumsum(sizes[ranked]) > spared][-_MAX_PRODUCTS:])
        coefficients = np.ascontiguousarray(np.moveaxis(numbers[kept], 0, -1), dtype=np.float32)
        return cls(products=products[kept], coefficients=coefficients, **fields)

    def untransformed(self, latent: Floats) -> Floats:
        """Undo the transform, if there is one."""
        return self.transform.inverse(latent) if self.transform else latent

    def outputs(self, latent: Floats) -> Floats:
        """Map numbers on the scale of the fit to the output's own units."""
        return np.asarray(self.offset + self.unit * self.untransformed(latent).astype(float))

    def latent(self, output: float) -> float:
        """Invert `outputs`."""
        scaled = np.array((output - self.offset) / self.unit)
        return float(self.transform(scaled) if self.transform else scaled)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What an analysis knows of one output.

    Attributes
    ----------
    estimates : (factors, 6) floats
        The Sobol indices with their limits.
    sample : (n,) or (n, t) floats
        The output in the runs that were drawn independently.
    posterior : PosteriorDraws or None
        None if nothing could be fitted.
    assumed : tuple of str
        The inputs whose distributions were taken from the runs.
    failed : float
        The share of the runs that failed.
    """

    domain: Domain
    output: str
    estimates: Floats
    sample: Floats
    posterior: PosteriorDraws | None
    assumed: tuple[str, ...]
    warnings: tuple[str, ...]
    failed: float

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the factors."""
        return tuple(self.domain.factors)

    def common(self, *doubts: str) -> dict[str, Any]:
        """Return the fields of every finding, with further warnings."""
        warnings = (*self.warnings, *doubts)
        return {
            "output": self.output,
            "warnings": warnings,
            "fingerprint": self.estimates.tobytes(),
        }

    @property
    def widening(self) -> Floats:
        """How far aliases, unseen levels or the design have moved each entry of `estimates`."""
        assert self.posterior
        return self.estimates - self.posterior.parts.indices()

    def shares(self, selected: Floats, fractions: Floats, spread: Floats) -> Floats:
        """Apply `Decomposition.shares_of_fit` to the variance under the inputs' dependence."""
        assert self.posterior
        parts = self.posterior.parts
        if self.domain.copula:  # the errors stand to the runs' variance as they were measured
            ratio = min(1, parts.variance / self.posterior.runs_variance)
            errors = ratio * parts.error, ratio * parts.error_margin, ratio * parts.residual
            parts = replace(parts, error=errors[0], error_margin=errors[1], residual=errors[2])
        return parts.shares_of_fit(selected, fractions, spread)


class Sampler:
    """Draws points from a Sobol sequence, and evaluates a fit and its draws there.

    Points are normal scores (inputs, n), for the inputs that the fit uses or that are correlated.

    Attributes
    ----------
    factors : (inputs,) ints
        The factor of each of those inputs.
    """

    def __init__(self, fits: PosteriorDraws, domain: Domain) -> None:
        from scipy.special import ndtr
        from scipy.stats import qmc

        self.fits, self.rng, basis = fits, np.random.default_rng(fits.seed), fits.basis
        sizes = basis.by_input(fits.products, np.sum(fits.coefficients**2, axis=(0, 1)))
        used = {*np.flatnonzero(sizes).tolist(), *domain.dependent}
        # The first dimensions of the sequence are the most even, and go to the largest inputs.
        self._inputs = sorted(used or domain.varied[:1], key=lambda j: (-sizes[j], j))
        self.factors = homes(domain)[self._inputs]
        self._sequence = qmc.Sobol(2 * len(self._inputs), bits=_BITS, rng=self.rng)
        self.use(domain.copula)

        functions, products = np.unique(fits.products, return_inverse=True)
        self._products = products.reshape(fits.products.shape)
        self._table = np.ones((len(functions), _CELLS), np.float32)
        self._owners = np.zeros(len(functions), int)
        fractions = ndtr(((np.arange(_CELLS) + 0.5) * 2 / _CELLS - 1) * _MAX_SCORE)
        for place, j in enumerate(self._inputs):
            if (rows := basis.variable[functions] == j).any():
                values = basis.parts[j](domain.inputs[j].quantile(fractions))
                self._table[rows] = values[functions[rows] - basis.functions(j)[0]]
                self._owners[rows] = place

    def use(self, copula: Copula | None) -> None:
        """Go on with this copula of the same variables."""
        self._correlated = [self._inputs.index(j) for j in (copula.variables if copula else ())]
        self._matrix = copula.matrix if copula else np.empty((0, 0))

    def independent(self, size: int, batches: int = 1) -> Floats:
        """Return two sets of independent scores, as (2, inputs, batches * size).

        Each batch is the sequence's start under another random digital shift, so the batches are
        independent, and their spread shows the sampling error.
        """
        from scipy.special import ndtri

        start = (self._sequence.reset().random(size).T * 2**_BITS).astype(np.int32)
        shifts = self.rng.integers(2**_BITS, size=(len(start), batches, 1), dtype=np.int32)
        scores = ndtri(((start[:, None] ^ shifts) + 0.5) / 2**_BITS).astype(np.float32)
        return np.ascontiguousarray(scores.reshape(-1, 2, batches * size).swapaxes(0, 1))

    def correlated(self, scores: Floats) -> Floats:
        """Give independent scores (..., inputs, n) the copula's dependence."""
        scores = scores.copy()
        root = np.linalg.cholesky(self._matrix)
        scores[..., self._correlated, :] = root @ scores[..., self._correlated, :]
        return scores

    def points(self, size: int, batches: int = 1) -> Floats:
        """Return two independent sets of points, as (2, inputs, batches * size)."""
        return self.correlated(self.independent(size, batches))

    def redrawn(self, points: Floats, others: Floats, kept: Bools) -> Floats:
        """Keep some inputs of `points`, and draw the rest anew, given those that are kept.

        The new values come from independent `others`, by Matheron's rule. `kept` is (g, inputs),
        with a row for each of g equal parts of the points.
        """
        old, new = (x.reshape(len(x), len(kept), -1).swapaxes(0, 1) for x in (points, others))
        result = np.where(kept[..., None], old, new)
        if (rows := self._correlated) and (known := kept[:, rows, None]).any() and not known.all():
            given = np.where(known & known.mT, self._matrix, np.eye(len(rows)))
            weights = np.linalg.solve(given, (old[:, rows] - new[:, rows]) * known)
            result[:, rows] = np.where(known, old[:, rows], new[:, rows] + self._matrix @ weights)
        return result.swapaxes(0, 1).reshape(points.shape)

    def latent(self, points: Floats) -> Floats:
        """Evaluate the fit and its draws on the fit's scale, as (1 + draws, components, n)."""
        cells = ((points / _MAX_SCORE + 1) * (_CELLS / 2)).astype(np.int32).clip(0, _CELLS - 1)
        starts = _CELLS * np.arange(len(self._table))[:, None]
        coefficients = self.fits.coefficients.reshape(-1, len(self._products))
        parts = np.array_split(cells, 1 + cells.shape[1] * self.work // _CHUNK_ENTRIES, axis=1)
        tables = (self._table.take(part[self._owners] + starts) for part in parts)
        values = np.hstack([coefficients @ multiply(table, self._products) for table in tables])
        return values.reshape(*self.fits.coefficients.shape[:2], -1)

    def values(self, points: Floats) -> Floats:
        """Like `latent`, but on the output's scale, apart from its unit and offset."""
        return self.fits.untransformed(self.latent(points))

    def predictions(self) -> Floats:
        """Return the fit's outputs at some random points, in the output's own units."""
        return self.fits.outputs(self.latent(self.points(8192)[0])[0, 0])

    def residuals(self, latent: Floats) -> Floats:
        """Draw what the fit may miss at each of its values (n,), as (1 + draws, n).

        That is the residual of a run with a similar prediction. Each draw resamples the runs.
        """
        runs = np.arange(len(self.fits.residuals))
        ranks = np.searchsorted(self.fits.left_out, latent) - 0.5
        resampled = self._near(np.tile(runs, (len(self.fits.coefficients) - 1, 1)))
        table = self.fits.residuals[np.vstack([runs, resampled])].astype(np.float32)
        return table[:, self._near(ranks)]

    @property
    def work(self) -> int:
        """The cost of one evaluation, in products."""
        return len(self._products) + len(self._table)

    def among(self, factors: Iterable[int]) -> Bools:
        """Say which of the inputs belong to some factors."""
        return np.isin(self.factors, list(factors))

    def _near(self, ranks: Floats | Ints) -> Ints:
        """Draw the rank of a run near each rank, reflected at both ends."""
        count = len(self.fits.residuals)
        reach = max(_NEIGHBOURS * count, min(count / 2, 20))
        moved = abs(ranks + 0.5 + self.rng.uniform(-reach, reach, ranks.shape))
        return np.asarray((count - abs(count - moved)).astype(int).clip(0, count - 1))


def ratios(parts: Floats, wholes: Floats) -> tuple[Floats, Floats]:
    """Return the fit's ratios of two means, and their variances from sampling and the posterior.

    `parts` is (batches, 1 + draws, m), and `wholes` (batches, 1 + draws, 1).
    """
    whole = np.maximum(wholes.mean(0), 1e-30)
    each = parts.mean(0) / whole
    misses = (parts[:, 0] - each[0] * wholes[:, 0]) / whole[0]
    return each[0], each[1:].var(0) + misses.var(0, ddof=1) / len(misses)
