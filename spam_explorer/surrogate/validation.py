"""Estimate the error of a fit on fresh points, and the part of f that lies outside the terms.

Uniform points seldom fall on a cusp or into a corner, where most of the error may lie. So if the
fit is far off at any point that was queried, more points are drawn around it, and the error is
estimated from both kinds by importance sampling.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from spam_explorer import draws
from spam_explorer.arrays import Floats, Term
from spam_explorer.evaluation.store import Method
from spam_explorer.printing import listed
from spam_explorer.sampling.batch import Batch
from spam_explorer.surrogate.polynomial import Polynomial
from spam_explorer.surrogate.samples import FIT_ROUND_OFF, INSET, Pilot, Samples, first_largest

LOCAL_POINTS = 24
"""The points near an outlier. Each comes from a box with 2/3 of the volume of the last."""

_MIN_LOCAL_POINTS = 8
_MAX_VOLUME = 0.2  # as a share of the domain; the uniform points cover larger regions
_OUTLIER = 5  # times the error: Gaussian noise goes that far once in a million values
_NEAR_PEAK = 50
"""A fresh point whose residual is this many times the median may lie beside a narrow peak, however
small the residual is. On smooth test functions the largest is mostly 10 to 25 times."""
_MAX_MOVES = 4  # steps towards the top of such a peak; each about halves the distance
_HARMLESS = 0.03
"""A residual below this share of the standard deviation of f, even on a tenth of the domain, adds
less than 1% to the error."""

_SIGNIFICANT = 3.5  # standard deviations, which noise exceeds once in 2,000 even at a single probe


@dataclass(frozen=True)
class Outlier:
    """The largest residual of a fit, and its place in words."""

    residual: float
    place: str
    unmeasured: float
    """The error that it may add, if no queries were left to measure that; else 0."""


@dataclass(frozen=True, eq=False)
class Validation:
    """A fit beside the values of f at fresh points, which have the given weights or equal ones."""

    polynomial: Polynomial
    points: Floats
    values: Floats
    error: float
    """The root mean square of the residuals; NaN if f has fewer than two values."""
    spread: float
    """The standard deviation of f."""
    outlier: Outlier | None = None

    @classmethod
    def of(
        cls,
        samples: Samples,
        polynomial: Polynomial,
        points: Floats,
        values: Floats,
        weights: Floats | None = None,
    ) -> "Validation":
        """Compare a fit with f wherever f has a value."""
        known = ~np.isnan(values)
        if known.sum() < 2:
            return cls(polynomial, points, values, math.nan, math.nan)
        observed, weights = values[known], None if weights is None else weights[known]
        residuals = observed - polynomial.predict(samples.domain, points[known])
        error = math.sqrt(np.average(residuals**2, weights=weights))
        spread = math.sqrt(np.cov(observed - observed[0], aweights=weights, ddof=0))
        exact = error <= FIT_ROUND_OFF * np.abs(observed).max()
        return cls(polynomial, points, values, 0.0 if exact else error, spread)

    @property
    def relative(self) -> float:
        """The error as a share of the spread; 1 if f did not vary and was missed all the same."""
        return self.error / self.spread if self.spread else float(self.error > 0)


def examine_outlier(samples: Samples, uniform: Validation, noise: float) -> Method[Validation]:
    """Estimate the error again with points near the largest residual, if that stands out."""
    if not samples.variables or np.isnan(uniform.error):
        return uniform
    polynomial, domain = uniform.polynomial, samples.domain
    usual = math.hypot(_OUTLIER * uniform.error, _HARMLESS * uniform.spread)
    round_off = FIT_ROUND_OFF * np.nanmax(np.abs(uniform.values))
    fresh = np.abs(uniform.values - polynomial.predict(domain, uniform.points))
    near_peak = np.nanmax(fresh) > _NEAR_PEAK * (np.nanmedian(fresh) + noise + round_off)
    residual, centre = _largest_residual(samples, polynomial)
    if residual <= usual + round_off and not near_peak:
        return uniform
    involved = yield from _involved(samples, polynomial, centre, residual)
    local = _LocalSample(samples, uniform, involved)
    result, unmeasured = uniform, residual / math.sqrt(len(samples.values))
    for _ in range(_MAX_MOVES):
        if samples.left < _MIN_LOCAL_POINTS:
            break
        result, unmeasured, before = (yield from local.add(centre)), 0.0, residual
        residual, centre = _largest_residual(samples, polynomial)
        if residual < 2 * before:  # this is the top, as far as the estimate needs it
            break
    if residual <= usual + round_off:
        return result
    point = domain.from_fractions(centre.round(4))  # so that a corner point reads as the corner
    place = listed([f"{domain.name(j)}={point[j]:.4g}" for j in involved])
    return replace(result, outlier=Outlier(residual, place, unmeasured))


def _largest_residual(samples: Samples, polynomial: Polynomial) -> tuple[float, Floats]:
    """Return the largest residual of any point so far, and that point as shares of each range."""
    residuals = samples.residuals(polynomial)
    row, centre = first_largest(residuals), np.full(samples.domain.d, 0.5)
    centre[list(samples.variables)] = (samples.units[row] + 1) / 2
    return float(residuals[row]), centre


def _involved(
    samples: Samples, polynomial: Polynomial, centre: Floats, residual: float
) -> Method[list[int]]:
    """Find the variables that the outlier depends on, by moving each away from it in turn."""
    variables = list(samples.variables)
    if len(variables) == 1 or samples.left < len(variables) + _MIN_LOCAL_POINTS:
        return variables
    fractions = np.tile(centre, (len(variables), 1))
    # A third of the range: clear of the outlier, its mirror image, the centre and the bounds.
    start = centre[variables]
    fractions[range(len(variables)), variables] = start + np.where(start < 0.45, 1, -1) / 3
    points = samples.domain.from_fractions(fractions)
    values = yield from samples.ask(Batch.of(points))
    moved = np.abs(values - polynomial.predict(samples.domain, points))
    changes = np.nan_to_num(np.minimum(np.abs(moved - residual), residual))
    return [j for j, change in zip(variables, changes, strict=True) if change >= max(changes) / 2]


class _LocalSample:
    """The uniform points, and points from boxes that are narrow in the `involved` variables."""

    def __init__(self, samples: Samples, uniform: Validation, involved: list[int]) -> None:
        self._samples, self._uniform, self._involved = samples, uniform, involved
        self._points, self._values = uniform.points, uniform.values
        self._boxes: list[tuple[Floats, float]] = []

    def add(self, centre: Floats) -> Method[Validation]:
        """Query a point in each of a row of shrinking boxes around `centre`; weigh all points."""
        samples, involved, domain = self._samples, self._involved, self._samples.domain
        volumes = np.geomspace(_MAX_VOLUME, INSET, min(LOCAL_POINTS, samples.left))
        # Rounded, because the last bit of a power depends on the processor.
        sides = (volumes[:, None] ** (1 / len(involved))).round(8)
        lows = np.clip(centre[involved] - sides / 2, 0, 1 - sides)
        fractions = draws.fractions(samples.rng, (len(sides), domain.d))
        fractions[:, involved] = lows + sides * fractions[:, involved]
        near = domain.from_fractions(fractions)
        self._values = np.append(self._values, (yield from samples.ask(Batch.of(near))))
        self._points = np.vstack([self._points, near])
        self._boxes += zip(lows, sides.ravel(), strict=True)
        # A point's weight is 1 over the density of all the draws together at its place.
        places = domain.to_fractions(self._points)[:, involved]
        density = np.full(len(places), float(len(self._uniform.points)))
        for low, side in self._boxes:
            density += ((places >= low) & (places <= low + side)).all(axis=1) / side ** len(low)
        polynomial = self._uniform.polynomial
        return Validation.of(samples, polynomial, self._points, self._values, 1 / density)


def _cuts(terms: Collection[Term]) -> dict[Term, int]:
    """Return c such that f(x) is the sum of c[V] f(x on V), if the terms explain f.

    "x on V" is x with the variables outside V at the anchor: a cut, as in cut-HDMR. In the sum of
    all components, every cut cancels but those on the terms and their overlaps.
    """
    counts: dict[Term, int] = {(): 1}
    for term in terms:
        for other, count in list(counts.items()):
            overlap = tuple(variable for variable in other if variable in term)
            counts[overlap] = counts.get(overlap, 0) - count
        counts[term] = counts.get(term, 0) + 1
        counts = {cut: count for cut, count in counts.items() if count}
    return counts


def estimate_lack_of_fit(
    samples: Samples, pilot: Pilot, terms: Collection[Term], room: int
) -> Method[float]:
    """Measure the root mean square of what even exact components would miss; 0 if not seen."""
    counts = _cuts(terms)
    for_anchor = counts.pop((), 0)
    probes = pilot.probes[: room // max(len(counts), 1)]
    signs = np.array(list(counts.values()))
    residuals = pilot.at_probes[: len(probes)] - for_anchor * pilot.at_anchor
    if len(probes) and counts:
        masks = np.array([np.isin(np.arange(samples.domain.d), cut) for cut in counts])
        values = yield from samples.ask(Batch(probes, masks, pilot.anchor))
        residuals = residuals - values.reshape(len(probes), -1) @ signs
    residuals = residuals[~np.isnan(residuals)]
    if not len(residuals):
        return 0.0
    noise = pilot.noise + FIT_ROUND_OFF * np.abs(samples.values).max()
    size = float(np.sqrt(np.mean(residuals**2)))
    return size if size > _SIGNIFICANT * noise * np.sqrt(1 + for_anchor**2 + signs @ signs) else 0.0
