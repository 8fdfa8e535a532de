"""Measure the size of a function on [-1, 1]^i, and its Hölder constant and exponent.

The modulus of continuity, omega(t), is the largest change of the function over a step t of one
argument. A Hölder function has omega(t) <= L t^alpha. A search measures omega at ever shorter
steps, each time around the places where the last step found large changes or sharp bends. So it
follows a cusp or a jump down to round-off. What it finds is attained, but it may miss a feature
that is narrower than about a thousandth of the range.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from spam_explorer import checks, draws
from spam_explorer.arrays import Floats

Function = Callable[[Floats], Floats]

# Steps are 2^-k. Long ones are close together, as the largest ratio to t^alpha may lie among them.
_EXPONENTS = np.concatenate([np.arange(-1, 6, 0.25), np.arange(6, 45)])
_SLOPE_FROM, _SLOPE_TO = 24, 32  # the values of k between which alpha is read off
_RANDOM_UP_TO = 11  # the k up to which new random places are tried too
_RANDOM_PLACES, _SURVIVORS, _OFFSPRING = 1000, 16, 16


@dataclass(frozen=True, eq=False)
class Smoothness:
    """The largest magnitude that was found, and the largest of the `changes` at each of `steps`."""

    peak: float
    steps: Floats
    changes: Floats

    def constant(self, alpha: float) -> float:
        """Return the least L with which no change exceeds L t^alpha."""
        return float((self.changes / self.steps**alpha).max())

    @property
    def exponent(self) -> float:
        """The power of t by which the changes fall at short steps: 1 if smooth, 0 at a jump."""
        longer, shorter = self.changes[np.isin(_EXPONENTS, (_SLOPE_FROM, _SLOPE_TO))]
        if not (longer and shorter):
            return 1.0
        slope = min(math.log2(longer / shorter) / (_SLOPE_TO - _SLOPE_FROM), 1)
        simple = float(Fraction(slope).limit_denominator(10))
        return simple if abs(slope - simple) < 0.015 else math.floor(100 * slope) / 100


def measure_smoothness(function: Function, order: int, round_off: float) -> Smoothness:
    """Search a function of `order` arguments. Changes up to `round_off` count as none.

    Raises
    ------
    ValueError
        If the function is not finite at some point.
    """
    rng = checks.generator(0)

    def finite(points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(function(points), len(points))
        if not np.isfinite(values).all():
            place = ", ".join(f"{x:.3g}" for x in points[np.argmin(np.isfinite(values))])
            raise ValueError(f"it is not finite at ({place})")
        return values

    summit = _summit(finite, order, rng)
    changes = np.max([_changes(finite, summit, axis, rng) for axis in range(order)], axis=0)
    peak = float(np.abs(finite(summit)).max())
    return Smoothness(peak, 2.0**-_EXPONENTS, np.maximum(changes - round_off, 0))


def _random_places(order: int, rng: np.random.Generator) -> Floats:
    """Draw points of which some coordinates are -1, 0 or 1, where extremes and cusps often lie."""
    places = 2 * draws.fractions(rng, (_RANDOM_PLACES, order)) - 1
    return np.where(draws.fractions(rng, places.shape) < 0.2, np.round(1.4 * places), places)


def _offspring(places: Floats, reach: Floats | float, rng: np.random.Generator) -> Floats:
    """Return the places, and random points within `reach` of each."""
    around = places.repeat(_OFFSPRING, axis=0)
    around += reach * (2 * draws.fractions(rng, around.shape) - 1)
    return np.vstack([places, around.clip(-1, 1)])


def _best(places: Floats, scores: Floats) -> Floats:
    return places[np.argsort(-scores, kind="stable")[:_SURVIVORS]]


def _summit(function: Function, order: int, rng: np.random.Generator) -> Floats:
    """Return points at which the magnitude of the function is about its largest."""
    places = np.vstack([_random_places(order, rng) for _ in range(10)])
    for k in range(2, 60):
        places = _offspring(_best(places, np.abs(function(places))), 2 ** (-k / 2), rng)
    return _best(places, np.abs(function(places)))


def _changes(function: Function, start: Floats, axis: int, rng: np.random.Generator) -> Floats:
    """Return the largest change along one axis for each step."""
    order = start.shape[1]
    along = np.arange(order) == axis

    def differences(middles: Floats, step: float) -> tuple[Floats, Floats, Floats]:
        """Move the middles so that their steps fit; return them, their changes and bends."""
        middles = np.where(along, middles.clip(step / 2 - 1, 1 - step / 2), middles)
        low, centre, high = (function(middles + side * step / 2 * along) for side in (-1, 0, 1))
        return middles, np.abs(high - low), np.abs(high + low - 2 * centre)

    places, largest = start, []
    for k in _EXPONENTS:
        step = 2.0**-k
        # The other arguments stay, or move by any amount, to where this one has more effect.
        aside = 2 ** (-12 * draws.fractions(rng, (len(places) * _OFFSPRING, 1)))
        aside[::2] = 0
        places = _offspring(places, np.where(along, 1.5 * step, aside), rng)
        if k <= _RANDOM_UP_TO:
            places = np.vstack([places, _random_places(order, rng)])
        places, changes, bends = differences(places, step)
        largest.append(changes.max())
        places = np.vstack([_best(places, changes), _best(places, bends)])
    # The search has now located any cusp. Steps that start, end or are centred on it change most.
    for level, step in enumerate(2.0**-_EXPONENTS):
        middles = np.vstack([places + side * step / 2 * along for side in (-1, 0, 1)])
        largest[level] = max(largest[level], differences(middles, step)[1].max())
    return np.array(largest)
