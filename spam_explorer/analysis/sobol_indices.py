"""Sobol indices, with intervals, from the coefficients of an orthonormal expansion.

The variance of a term is the sum of its squared coefficients, and an index is a sum of terms.
docs/analysis.md gives the formulas of the intervals and their measured coverage.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spam_explorer.analysis.aliases import Alias
from spam_explorer.arrays import Floats, Ints
from spam_explorer.models.domain import Domain
from spam_explorer.surrogate.basis import Basis
from spam_explorer.surrogate.chaos import sum_by_term

MIN_SHARE = 0.005
"""A term with a smaller share of the variance is not listed."""

Z_90 = 1.645
"""90% of a normal distribution lies within this many standard deviations."""

_NOT_FITTED = 0.75  # the least part of the held-out error that lies outside the fit
_MAX_SHRUNK, _MAX_SMOOTHED = 2, 0.03  # times a term's posterior variance, and its variance
_POOR_FIT = 0.25  # from this unexplained share on, any factor may own all of it


def homes(domain: Domain) -> Ints:
    """Return each input's factor, and the number of factors for a fixed input and at the end."""
    numbers = np.full(domain.d + 1, len(domain.factors))
    for k, members in enumerate(domain.factors.values()):
        numbers[list(members)] = k
    return numbers


def membership(domain: Domain, basis: Basis, products: Ints) -> Floats:
    """Return a matrix (p, factors) with a 1 where a product involves a factor."""
    involved = np.zeros((len(products), len(domain.factors) + 1))
    np.put_along_axis(involved, homes(domain)[basis.variable[products]], 1, axis=1)
    return involved[:, :-1]


def by_term(domain: Domain, basis: Basis, products: Ints, numbers: Floats) -> tuple[Floats, Floats]:
    """Add up rows of numbers (p, k) by the factors of their products, without the constant.

    Returns the terms' `membership`, and the sums (terms, k).
    """
    factors = np.sort(homes(domain)[basis.variable[products]], axis=1)
    factors[:, 1:][factors[:, 1:] == factors[:, :-1]] = len(domain.factors)  # members of one group
    firsts, sums = sum_by_term(np.sort(factors, axis=1), numbers)
    varies = products[firsts, 0] > 0
    return membership(domain, basis, products[firsts[varies]]), sums[varies]


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The variance of a surrogate, split among its terms.

    Attributes
    ----------
    involved : (terms, factors) floats
        1 where a term involves a factor.
    variances : (terms,) floats
    doubts : (terms,) floats
        The posterior variance of each term's coefficients.
    changes : (draws, terms) floats
        Draws of the variances' errors from the posterior.
    remainder : (batches, 1 + factors) floats
        What the surrogate has beyond its terms: of the variance, and of each total effect. Each
        row is a Monte Carlo estimate.
    effect_errors : (factors,) floats
        The relative standard error of each factor's effect that comes from its distribution.
    error, error_margin : float
        The mean square error at fresh points, and how much larger it may be.
    residual : float
        The mean square error at the runs that were fitted.
    leverage : float
        How many times larger the squared errors are where the output is extreme; at least 1.
    runs : int
        How many of them are independent.
    inflation : float
        How many times wider the intervals of `indices` are, as correlated runs must be extrapolated
        to independent inputs.
    """

    involved: Floats
    variances: Floats
    doubts: Floats
    changes: Floats
    remainder: Floats
    effect_errors: Floats
    error: float
    error_margin: float
    residual: float
    leverage: float
    runs: int
    inflation: float = 1.0

    @cached_property
    def variance(self) -> float:
        """The variance of the output."""
        return float(self.variances.sum() + self.remainder[:, 0].mean() + self._missed)

    @cached_property
    def _missed(self) -> float:
        # The fit's own variance includes the part of its error that it took on by overfitting.
        error = self.error
        return max(_NOT_FITTED * error, float(np.sqrt(error * min(self.residual, error))))

    @cached_property
    def _allotted(self) -> Floats:
        """What each term has lost by shrinkage or smoothing. The rest of `_missed` is noise."""
        most = _MAX_SHRUNK * self.doubts + _MAX_SMOOTHED * self.variances
        return np.asarray(np.minimum(self._missed * self.doubts / self.doubts.sum(), most))

    def indices(self) -> Floats:
        """Return a row per factor: its first-order and total index, each with its two limits."""
        first = self._shares(self.involved * (self.involved.sum(1, keepdims=True) == 1))
        total = self._shares(self.involved, self.remainder[:, 1:])
        indices = np.hstack([np.minimum(first, total), total])
        centres = np.repeat(indices[:, ::3], 3, axis=1)
        return np.asarray(indices + (self.inflation - 1) * (indices - centres)).clip(0, 1)

    def terms(self) -> dict[tuple[int, ...], float]:
        """Return the share of each set of factors that matters, the largest first."""
        visible = np.flatnonzero(self.variances > MIN_SHARE * self.variance / 2)
        share, low, _ = self._shares(1.0 * (np.arange(len(self.variances))[:, None] == visible)).T
        ranked = np.argsort(-share, kind="stable")
        kept = (k for k in ranked if share[k] >= MIN_SHARE and low[k] > share[k] / 3)
        sets = self.involved[visible]
        return {tuple(np.flatnonzero(sets[k]).tolist()): float(share[k]) for k in kept}

    def shares_of_fit(self, selected: Floats, fractions: Floats, spread: Floats) -> Floats:
        """Turn estimated fractions of the fit's variance into shares of the output's, with limits.

        `selected` (terms, m) says how much each term counts toward each of the m `fractions`, and
        `spread` is their variance.
        """
        fitted = fractions * (1 - self._missed / self.variance)
        return self._with_limits(selected, self._share(selected, fitted), spread)

    def hidden_parts(self, selected: Floats) -> Floats:
        """Return the part of the unexplained variance that each column's terms may hold."""
        poverty = (self.error / self.variance / _POOR_FIT) ** 2
        return np.asarray(np.minimum(1, self._owned(selected) / 4 + poverty))

    def _owned(self, selected: Floats) -> Floats:
        # What is unexplained most likely lies where the posterior is least sure.
        return np.asarray(self.doubts @ selected / self.doubts.sum())

    def _share(self, selected: Floats, fitted: Floats) -> Floats:
        return np.asarray(np.clip(fitted + self._allotted @ selected / self.variance, 0, 1))

    def _moves(self, changes: Floats, selected: Floats, share: Floats) -> Floats:
        """Return how the shares change with each row of changes in the terms' variances."""
        return np.asarray((changes @ selected - changes.sum(1)[:, None] * share) / self.variance)

    def _shares(self, selected: Floats, remainder: Floats | None = None) -> Floats:
        """Return the share of each column's terms, with the limits of its 90% interval."""
        remainder = 0 * self.remainder[:, :1] if remainder is None else remainder
        fitted = (self.variances @ selected + remainder.mean(0)) / self.variance
        share = self._share(selected, fitted)
        # The posterior is too sure, since the data chose the products: scale it to the real error.
        posterior = self._moves(self.changes, selected, share).var(0)
        posterior *= max(1, self.error / float(self.doubts.sum()))
        batches = (remainder - share * self.remainder[:, :1]) / self.variance
        return self._with_limits(selected, share, posterior + batches.var(0) / len(batches))

    def _with_limits(self, selected: Floats, share: Floats, spread: Floats) -> Floats:
        """Add to the `spread` of some shares what neither the posterior nor sampling shows."""
        unexplained = self.error / self.variance
        # Even a perfect fit may have missed a feature that fills 1 / runs of the box.
        unseen = max((2 * self.leverage - 1) * unexplained, 1 / self.runs)
        sampling = 2 * unseen * share * (1 - share) / self.runs
        doubted = np.flatnonzero(self.effect_errors)
        scaled = (self.involved[:, doubted] * self.effect_errors[doubted]).T * self.variances
        inputs = (self._moves(scaled, selected, share) ** 2).sum(0)
        chance = np.hypot(Z_90 * np.sqrt(spread + sampling + inputs), 0.5 / self.runs)

        hidden = (self.error + self.error_margin) / self.variance * self.hidden_parts(selected)
        low = share - np.hypot(chance, unexplained * self._owned(selected) / 2)
        high = share + np.hypot(chance, hidden)
        return np.column_stack([share, low, high]).clip(0, 1)


def spanning(estimates: Floats, domain: Domain, aliases: Sequence[Alias]) -> Floats:
    """Widen the intervals, so that each aliased term's share may belong to any of its rivals."""
    factor_of, widened = homes(domain), estimates.copy()
    for term in dict.fromkeys(alias.term for alias in aliases):
        rivals = [alias for alias in aliases if alias.term == term]
        # For the term and for each rival, the first-order and total indices that it adds to.
        counts = np.zeros((1 + len(rivals), len(estimates), 2))
        for row, inputs in zip(counts, [term, *(alias.rival for alias in rivals)], strict=True):
            factors = np.unique(factor_of[list(inputs)])
            row[factors] = len(factors) == 1, True
        moves = rivals[0].share * (counts - counts[0])
        widened[:, 1::3] += moves.min(0)
        widened[:, 2::3] += moves.max(0)
    return widened.clip(0, 1)
