"""The fit of one output, a number or a series, and every figure that is read from it."""

from dataclasses import replace

import numpy as np

from spam_explorer.analysis.aliases import Alias, find_aliases
from spam_explorer.analysis.curves import HeldOut, MainEffect, SeriesIndices, main_effects
from spam_explorer.analysis.distribution_errors import effect_doubts
from spam_explorer.analysis.ensemble import Ensemble, Runs, aligned, fit_ensemble
from spam_explorer.analysis.monte_carlo import PosteriorDraws
from spam_explorer.analysis.projection import project
from spam_explorer.analysis.result import Analysis
from spam_explorer.analysis.sobol_indices import Z_90, Decomposition, by_term, homes, membership
from spam_explorer.arrays import Floats
from spam_explorer.evaluation.progress import Advance, part_of
from spam_explorer.models.labelled_points import decode
from spam_explorer.surrogate.chaos import ChaosSurrogate

_MAX_COMPONENTS = 12
_LEFT_OUT, _LEFT_OUT_OF_STEP = 0.002, 0.01  # the shares that a series' components may leave
_ROUND_OFF = 1e-13
_MAX_UNSEEN = 0.1  # beyond this share, an extrapolation is either sound or draws a warning
_MAX_INFLATION = 3.0  # beyond this, a warning says that the indices are an extrapolation
_MAX_OVERCONFIDENCE = 4  # times the posterior variance; any further held-out error is noise
_SIGNAL = 3.5  # deviations by which held-out predictions must beat chance: 1 in 4,000


class OutputFit:
    """An ensemble for each principal component of an output, of which a number has one.

    Attributes
    ----------
    centred : (q, t) floats
        The values less their mean, in a unit in which squares can neither overflow nor vanish.
    held_out : HeldOut
    beyond_runs : float
        The share of the variance that a transform puts at outputs beyond all the runs'.
    """

    def __init__(
        self,
        blank: Analysis,
        runs: Runs,
        values: Floats,
        rng: np.random.Generator,
        advance: Advance,
    ) -> None:
        """Fit the values, for the domain and around the mean that a `blank` analysis has."""
        self._blank, self._domain = blank, blank.domain
        self._offset = offset = blank.surrogate.offset
        self._unit = unit = abs(values - offset).max() or 1.0
        is_constant = np.ptp(values, axis=0) <= _ROUND_OFF * abs(values).max(0)
        is_constant = is_constant & (values.ndim > 1) & ~is_constant.all()
        self.centred = ((values - offset) * ~is_constant).reshape(len(values), -1) / unit
        self._scores, self._loadings = scores, loadings = _components(self.centred)
        zero = float(-offset / unit / loadings[0, 0]) if values.ndim == 1 else None
        self._fits, projections = [], []
        for k, column in enumerate(scores.T):
            part = part_of(advance, k, len(loadings))
            self._fits.append(fit_ensemble(runs, column, zero, rng, part_of(part, 0, 1 / 0.9)))
            self.runs = runs = self._fits[-1].runs
            last = part_of(part, 9, 10)
            projections.append(project(self._domain, runs.basis, self._fits[-1], rng, last))
        self._products, numbers = aligned([(p.products, p.numbers) for p in projections])
        self._coefficients, self._errors = numbers[:, 0], numbers[:, 1:]  # the last axis is (k,)
        self.beyond_runs = projections[0].beyond
        self._remainder = projections[0].remainder * np.sum(loadings[0] ** 2)

        predicted = np.column_stack([fit.held_out for fit in self._fits])
        observed = values[runs.held]
        self.held_out = HeldOut(
            observed, offset + unit * (predicted @ loadings).reshape(observed.shape)
        )
        self._misses = predicted @ loadings - self.centred[runs.held]
        # The mean of the members is better than each of them, or worse than their folds showed.
        shown = np.mean((predicted - scores[runs.held]) ** 2, axis=0)
        corrections = np.array([fit.error for fit in self._fits]) - shown
        squares = np.mean(self._misses**2, axis=0)
        self._step_errors = np.maximum(squares + corrections @ loadings**2, squares / 2)
        self._effect_errors, self._beyond = effect_doubts(
            self._domain,
            runs.basis,
            self._products,
            self._coefficients @ self._root,
            runs.points[runs.independent],
            blank.assumed,
        )

    @property
    def _root(self) -> Floats:
        """A square matrix that combines the components to the same variance as the loadings."""
        return np.linalg.qr(self._loadings.T).R.T

    def test(self, points: Floats, values: Floats) -> None:
        """Raise the error to that of the surrogate on further runs, if there are any."""
        if len(points):
            misses = (self.surrogate()(decode(points, self._domain.labels)) - values).reshape(
                len(points), -1
            ) / self._unit
            self._step_errors = np.maximum(self._step_errors, np.mean(misses**2, axis=0))

    def predicts(self) -> bool:
        """Say whether any component's held-out predictions are better than chance."""
        observed = self._scores[self.runs.held].T
        return any(map(_beats_chance, (fit.held_out for fit in self._fits), observed))

    def surrogate(self) -> ChaosSurrogate:
        """Return the fit as a function, in the output's own units."""
        fit, variance = self._fits[0], self.centred[self.runs.scattered].var(0).sum()
        by_rows = np.ascontiguousarray(self._coefficients.T)  # as from a file, to round alike
        return replace(
            self._blank.surrogate,
            basis=self.runs.basis,
            products=fit.products if fit.transform else self._products,
            coefficients=fit.coefficients[None] if fit.transform else by_rows,
            transform=fit.transform,
            loadings=self._unit * self._loadings.reshape(len(self._fits), *self._offset.shape),
            unexplained=min(1.0, float(self._step_errors.sum() / max(variance, 1e-300))),
        )

    def decomposition(self) -> Decomposition:
        """Split the surrogate's variance among its terms."""
        coefficients, errors = self._coefficients @ self._root, self._errors @ self._root
        changes = (errors * (2 * coefficients[:, None] + errors)).sum(2)
        weights = (self._loadings**2).sum(1)
        doubts = np.concatenate(
            [w * f.posterior_variances for w, f in zip(weights, self._fits, strict=True)]
        )
        numbers = np.zeros((len(changes) + len(doubts), 2 + changes.shape[1]))
        numbers[: len(changes), 0], numbers[: len(changes), 2:] = (coefficients**2).sum(1), changes
        numbers[len(changes) :, 1] = doubts
        products = np.vstack([self._products, *(fit.unsure_products for fit in self._fits)])
        involved, sums = by_term(self._domain, self.runs.basis, products, numbers)
        fitted = np.column_stack([fit.fitted for fit in self._fits]) @ self._loadings
        misses = (self._misses**2).sum(1)
        relative = self._effect_errors**2 + (self._beyond / 2) ** 2
        # Runs that have missed a heavy tail understate the error as they do the variance.
        seen = self.centred[self.runs.scattered].var(0).sum()
        scale = max(1, (sums[:, 0].sum() + self._remainder[:, 0].mean()) / max(seen, 1e-300))
        copula = self._domain.copula
        inflations = copula.variance_inflation if copula else np.ones(1)
        return Decomposition(
            involved=involved,
            variances=sums[:, 0],
            doubts=sums[:, 1],
            changes=sums[:, 2:].T,
            remainder=self._remainder,
            effect_errors=np.sqrt(np.bincount(homes(self._domain), np.r_[relative, 0])[:-1]),
            error=float(scale * self._step_errors.sum()),
            error_margin=float(scale * Z_90 * misses.std() / np.sqrt(len(misses))),
            residual=float(np.mean(((fitted - self.centred)[self.runs.scattered] ** 2).sum(1))),
            leverage=self._leverage(misses),
            runs=len(np.unique(self.runs.clusters)),
            inflation=min(float(np.sqrt(inflations.max())), _MAX_INFLATION),
        )

    def posterior_draws(self, parts: Decomposition, seed: int) -> PosteriorDraws:
        """Keep what a Monte Carlo estimate needs: the fit, its likely errors, and its residuals."""
        fit, is_series = self._fits[0], bool(self._offset.ndim)
        products, numbers = aligned(
            [(f.products, np.vstack([f.coefficients, _likely_errors(f)]).T) for f in self._fits]
        )
        numbers[:, 1:] += numbers[:, :1]
        scattered = np.flatnonzero(self.runs.scattered)
        ranked = scattered[np.argsort(fit.left_out[scattered], kind="stable")]
        return PosteriorDraws.of_largest(
            products,
            numbers @ self._root if is_series else numbers,
            error=parts.error if is_series else fit.latent_error,
            basis=self.runs.basis,
            transform=fit.transform,
            offset=float(self._offset.mean()),
            unit=float(self._unit * self._loadings[0, 0]),
            left_out=fit.left_out[ranked],
            residuals=fit.residuals[ranked],
            parts=parts,
            runs_variance=float(self.centred[scattered].var(0).sum()),
            seed=seed,
        )

    def _leverage(self, misses: Floats) -> float:
        """Return how many times larger the squared `misses` are where the output is extreme."""
        extremes = (self.centred[self.runs.held] ** 2).sum(1)
        seen = float(extremes @ misses / (extremes.mean() * misses.sum() or 1))
        # With unbounded inputs, the outputs beyond the runs' come from extrapolation.
        is_open = not all(kind.bounded for kind in self._domain.inputs)
        unseen = is_open * min(self.beyond_runs, _MAX_UNSEEN) * len(self.centred)
        return max(1, seen, unseen)

    def extrapolated(self, totals: Floats) -> Floats:
        """Return the share of the variance that each input causes beyond its values in the runs."""
        return np.asarray(self._beyond * np.r_[totals, 0][homes(self._domain)[:-1]])

    def aliases(self) -> list[Alias]:
        """Find the terms that the runs cannot tell from others."""
        weights = (self._loadings**2).sum(1) / np.sum(self._loadings**2)
        table = self.runs.table[:, self.runs.independent]
        shares: dict[tuple[tuple[int, ...], tuple[int, ...]], float] = {}
        for weight, fit in zip(weights.tolist(), self._fits, strict=True):
            found = find_aliases(
                self.runs.basis,
                table,
                fit.products,
                fit.coefficients,
                fit.error,
                self._domain.dependent,
            )
            for alias in found:
                key = alias.term, alias.rival
                shares[key] = shares.get(key, 0) + weight * alias.share
        return [Alias(*key, share) for key, share in shares.items()]

    def main_effects(self) -> dict[str, MainEffect]:
        """Trace the mean of the output, and for a series of its steps, along each input."""
        average = self._loadings.mean(1)
        coefficients, errors = self._coefficients @ average, (self._errors @ average).T
        error = float(np.mean(self._misses.mean(1) ** 2))
        doubt = sum(
            a**2 * f.posterior_variances.sum() for a, f in zip(average, self._fits, strict=True)
        )
        errors = errors * np.sqrt(max(1, error / max(doubt, 1e-300)))
        effects = main_effects(self._domain, self.runs.basis, self._products, coefficients, errors)
        return {name: e.rescaled(self._offset.mean(), self._unit) for name, e in effects.items()}

    def series(self) -> SeriesIndices | None:
        """Find the indices of each step, if the output is a series."""
        if not self._offset.ndim:
            return None
        coefficients, loadings = self._coefficients[1:], self._loadings
        involved = membership(self._domain, self.runs.basis, self._products[1:])

        def variances(selected: Floats) -> Floats:
            pairs = np.einsum("pa,pb->abp", coefficients, coefficients) @ selected
            return np.asarray(np.einsum("at,bt,abf->tf", loadings, loadings, pairs, optimize=True))

        variance = variances(np.ones((len(involved), 1)))[:, 0] + self._step_errors / 2
        divisor = np.where(variance > 0, variance, np.inf)
        alone = involved * (involved.sum(1, keepdims=True) == 1)
        first, total = (variances(rows) / divisor[:, None] for rows in (alone, involved))
        unexplained = np.minimum(self._step_errors / divisor, 1)
        return SeriesIndices(first, total, variance * self._unit**2, unexplained)


def _likely_errors(fit: Ensemble) -> Floats:
    """Return every other draw of the coefficients' errors, scaled to the error on held-out runs."""
    output_scale = fit.error / fit.latent_error if fit.transform else 1
    doubt = max(float(fit.posterior_variances.sum()) / output_scale, 1e-300)
    return np.asarray(
        fit.errors[::2] * np.sqrt(np.clip(fit.latent_error / doubt, 1, _MAX_OVERCONFIDENCE))
    )


def _components(centred: Floats) -> tuple[Floats, Floats]:
    """Return the scores (q, k), with variance 1, and the loadings (k, t) of principal components.

    Each step has two equal claims on them: its share of the variance, and its being one step. So
    the indices of a step with little variance are right as well.
    """
    deviations = np.sqrt(np.mean(centred**2, axis=0))
    varies, shares = deviations > 0, deviations**2 / np.sum(deviations**2)
    weights = shares + 1 / len(shares)
    scales = np.where(varies, deviations, 1) / np.sqrt(weights)
    left, sizes, right = np.linalg.svd(centred / scales, full_matrices=False)
    left_out = (1 - np.cumsum((sizes[:, None] * right) ** 2, 0) / weights / len(centred)) * varies
    is_short = (left_out @ shares > _LEFT_OUT) | (left_out.max(1) > _LEFT_OUT_OF_STEP)
    count = min(1 + int(is_short.sum()), _MAX_COMPONENTS)
    signs = np.where(right[:count].sum(1) < 0, -1, 1) * np.sqrt(len(centred))
    loadings = (sizes[:count] / signs)[:, None] * right[:count] * scales
    return left[:, :count] * signs, loadings * varies


def _beats_chance(predicted: Floats, observed: Floats) -> bool:
    from scipy.stats import rankdata

    if not (np.ptp(predicted) and np.ptp(observed)):
        return False
    correlation = np.corrcoef(rankdata(predicted), rankdata(observed))[0, 1]
    close = np.mean((predicted - observed) ** 2) < observed.var() / 4
    return bool(close or correlation > np.tanh(_SIGNAL / np.sqrt(max(len(observed) - 3, 1))))
