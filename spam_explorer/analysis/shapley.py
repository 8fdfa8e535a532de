"""Shapley effects: shares of the variance that add up, also for correlated inputs (Owen, 2014).

The inputs become known one after another, and each is credited with the variance that it removes,
on average over all orders. Orders are sampled (Song, Nelson and Staum, 2016), and each pair of
points walks along one order (Goda, 2021) and along its reverse.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spam_explorer.analysis.findings import SHOWN_ROWS, Finding, interval, percent, records
from spam_explorer.analysis.monte_carlo import Evidence, Sampler, ratios
from spam_explorer.analysis.sobol_indices import homes
from spam_explorer.arrays import Floats, Ints
from spam_explorer.printing import Table, listed

EFFECT_COLUMNS = "effect", "low", "high"
MEANING = (
    "A Shapley effect is an input's part of the variance, with its interactions and correlations "
    "shared out equally among the inputs involved. An input that the model does not use gets a "
    "part too, if it is correlated with one that it does."
)

_SIZES = 2048, 1024, 512, 256  # of a batch; the largest that the work allows
_PAIRS_PER_ORDER = 8
_MIN_BATCHES, _MAX_BATCHES = 10, 24
_STANDARD_ERROR = 0.002  # at which the sampling stops
_WORK = 4e8  # or it stops when the evaluations times their cost reach this
_OVERHEAD = 150  # what an evaluation costs beside its products
_SMALL, _MAX_PLAYERS = 0.002, 40  # independent inputs with a smaller total index go together
_COPULA_DRAWS = 10
_VISIBLE = 0.0005


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShapleyEffects(Finding):
    """The `estimates` (factors, 3) for some `names`: each effect with its two limits."""

    key, heading = "shapley", "Shapley effects"

    names: tuple[str, ...]
    estimates: Floats

    @property
    def ranking(self) -> list[int]:
        """The rows with a visible effect, the largest first."""
        ranked = np.argsort(-self.estimates[:, 0], kind="stable").tolist()
        return [k for k in ranked if self.estimates[k, 0] >= _VISIBLE]

    def to_dict(self) -> dict[str, Any]:
        """Return each row's three numbers by its name."""
        return records(self.estimates, self.names, EFFECT_COLUMNS)

    def _table(self) -> Table:
        shown = self.ranking[:SHOWN_ROWS]
        largest = [f"{self.names[k]} {percent(self.estimates[k, 0])}" for k in shown[:3]]
        title = (
            f"The largest Shapley effects on {self.output} are: {listed(largest)}."
            if shown
            else f"No Shapley effect on {self.output} could be told from 0."
        )
        rows = [(self.names[k], interval(self.estimates[k])) for k in shown]
        return Table(title, ("input", "Shapley effect"), rows, [MEANING], self.warnings)


def shapley_effects(evidence: Evidence) -> ShapleyEffects:
    """Estimate each factor's Shapley effect. Without a fit, its total index says all there is."""
    estimates = _estimates(evidence) if evidence.posterior else evidence.estimates[:, 3:]
    return ShapleyEffects(
        **evidence.common(),
        names=evidence.names,
        estimates=estimates,
    )


def _estimates(evidence: Evidence) -> Floats:
    assert evidence.posterior
    domain, involved = evidence.domain, evidence.posterior.parts.involved
    first, total = np.hsplit(evidence.estimates, 2)
    is_correlated = np.zeros(len(total), bool)
    is_correlated[homes(domain)[list(domain.dependent)]] = True
    # The small factors are one player, whose effect they share by their total indices.
    sizes = np.where(is_correlated, np.inf, total[:, 0])
    is_large = (sizes > _SMALL) & (sizes >= np.sort(sizes)[-_MAX_PLAYERS:][0])
    players = np.where(is_large, np.cumsum(is_large) - 1, is_large.sum())
    weights = total[:, 0] + 1e-12
    weights /= np.bincount(players, weights)[players]

    sampler = Sampler(evidence.posterior, domain)
    fractions, spread = _sampled(sampler, players)
    if domain.copula and domain.copula.runs:
        scores, orders = sampler.independent(_SIZES[-1]), _orders(sampler, players, _SIZES[-1])
        drawn = []
        for _ in range(_COPULA_DRAWS):
            sampler.use(domain.copula.resampled(sampler.rng))
            removed = _walk(sampler, players, sampler.correlated(scores), orders)[0]
            drawn.append(removed / (removed.sum() or 1))
        spread += np.var(drawn, axis=0, ddof=1)
    selected = involved / involved.sum(1, keepdims=True)
    effects = evidence.shares(selected, weights * fractions[players], weights**2 * spread[players])
    effects += evidence.widening[:, 3:]
    if not domain.copula:  # then each effect lies between the first-order and the total index
        effects = effects + effects[:, :1].clip(first[:, :1], total[:, :1]) - effects[:, :1]
        effects = effects.clip(first, total)
    return effects.clip(0, 1)


def _sampled(sampler: Sampler, players: Ints) -> tuple[Floats, Floats]:
    """Return each player's fraction of the fit's variance, and the variance of that."""
    cost = 2 * (players.max() + 1) * (sampler.work + _OVERHEAD)  # of one pair
    size = next((size for size in _SIZES if _MIN_BATCHES * size * cost < _WORK), _SIZES[-1])
    batches = []
    for done in range(1, 1 + int(np.clip(_WORK // (size * cost), _MIN_BATCHES, _MAX_BATCHES))):
        batches.append(
            _walk(sampler, players, sampler.points(size), _orders(sampler, players, size))
        )
        removed = np.array(batches)
        if done >= _MIN_BATCHES:
            fit = removed[:, [0, 0]]  # with itself as its only draw, what remains is sampling
            if ratios(fit, fit.sum(2, keepdims=True))[1].max() < _STANDARD_ERROR**2:
                break
    return ratios(removed, removed.sum(2, keepdims=True))


def _orders(sampler: Sampler, players: Ints, pairs: int) -> Ints:
    """Draw each player's place (orders, players), so that each comes early as often as late."""
    count = players.max() + 1
    strata = sampler.rng.permuted(
        np.tile(np.arange(pairs // _PAIRS_PER_ORDER), (count, 1)), axis=1
    ).T
    return np.asarray((strata + sampler.rng.random(strata.shape)).argsort(1).argsort(1))


def _walk(sampler: Sampler, players: Ints, pairs: Floats, places: Ints) -> Floats:
    """Return the mean variance that each player removes, as (1 + draws, players)."""
    count = places.shape[1]
    places = np.vstack([places, count - 1 - places])
    points, others = np.concatenate([pairs, pairs], axis=-1)
    values, turns = sampler.values(points), places[:, players[sampler.factors]]
    # What is left of the variance when the first players are known, for each draw and order.
    left = np.zeros((count + 1, len(values), len(places)))
    for known in range(count):
        misses = sampler.values(sampler.redrawn(points, others, turns < known)) - values
        left[known] = np.sum(misses**2, axis=1).reshape(len(values), len(places), -1).mean(2) / 2
    removed = np.moveaxis(-np.diff(left, axis=0), 0, -1)
    return np.asarray(np.take_along_axis(removed, places[None], axis=2).mean(1))
