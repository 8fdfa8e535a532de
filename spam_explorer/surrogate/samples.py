"""The queries of one fit: where they are drawn, how they are kept, and what the first ones show.

The first, or pilot, queries choose the anchor, estimate the noise and try the corners.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from spam_explorer import draws
from spam_explorer.arrays import Bools, Floats, Ints, Term
from spam_explorer.evaluation.noise_estimate import SAFETY, NoiseEstimator
from spam_explorer.evaluation.noise_level import Rounding
from spam_explorer.evaluation.store import BudgetSpent, Evaluations, Method
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Bounded, Gaussian, Noise
from spam_explorer.sampling.batch import Batch
from spam_explorer.surrogate.polynomial import Polynomial, to_units

INSET = 1e-5
"""Corner points lie 1 to 2 times this share of each range inside the box. f is finite there even
if it is singular on the bound, and a polynomial of degree 128 cannot follow it that far."""

_TOWARDS_CHEBYSHEV = 0.8
"""Least squares on polynomials is most stable under the Chebyshev density. Going only most of the
way there keeps the density finite at the bounds."""

FIT_ROUND_OFF = 1e-13
"""The relative error that the few hundred operations behind a prediction may leave."""

_PROBES = 8  # enough to tell the size of f, and to show a missing term
_MAX_CORNERS = 16  # those of a term of order 4
_CORNER_DRAWS = 64  # random candidates; they include a given one of 16 corners with a chance of 98%
_ANCHOR_MOVES = 3  # a singular set is thin, so a random anchor hardly ever fails
_SPIKE = 1000  # a value this many ranges of f away from the others counts as a singularity
_ROUNDED_DIGITS = 12  # only one unrounded double in 10,000 has so few digits

_TIE = 1e-6  # sizes tie if they differ by less than this share of the largest


class Samples:
    """The values to be fitted, with the coordinates of their points in `variables`, on [-1, 1].

    `store` holds every query and the budget. The points that only served to measure the noise or
    to try an anchor are in the store alone.
    """

    def __init__(
        self, domain: Domain, variables: Term, budget: int, rng: np.random.Generator
    ) -> None:
        self.domain, self.variables, self.budget, self.rng = domain, variables, budget, rng
        self.store = Evaluations(domain.d, budget)
        self.scattered = self.failed = 0
        self.values: Floats = np.empty(0)
        self.units: Floats = np.empty((0, len(variables)))

    @property
    def left(self) -> int:
        """The queries that the budget still allows."""
        return int(self.store.left)

    def ask(self, batch: Batch, keep: bool = True) -> Method[Floats]:
        """Query a batch. Values that are not finite come back as NaN."""
        values = yield from self.store.ask(batch)
        if keep:
            self.keep(batch.points(), values)
        return values

    def keep(self, points: Floats, values: Floats) -> None:
        """Remember the points (q, d) that have a value."""
        answered = ~np.isnan(values)
        self.failed += int(np.sum(~answered))
        units = to_units(self.domain, self.variables, points[:, self.variables][answered])
        self.units = np.vstack([self.units, units])
        self.values = np.concatenate([self.values, values[answered]])

    def draw(self, count: int, towards_bounds: bool = False) -> Floats:
        """Draw fresh points from the whole box, as a Latin hypercube.

        With `towards_bounds` they are denser near the bounds, where a polynomial that is fitted to
        uniform points oscillates.
        """
        # Not scipy.stats.qmc: its import is slow, and a study needs the same points from any SciPy.
        strata = np.transpose([draws.permutation(self.rng, count) for _ in range(self.domain.d)])
        self.scattered += count
        fractions = (strata + draws.fractions(self.rng, strata.shape)) / count
        if towards_bounds:
            # Within 0.01 of sin^2(pi x / 2), whose last bit would depend on the processor.
            chebyshev = fractions * fractions * (3 - 2 * fractions)
            fractions += _TOWARDS_CHEBYSHEV * (chebyshev - fractions)
        return self.domain.from_fractions(fractions)

    def for_regression(self) -> tuple[dict[int, Floats], Floats]:
        """Return the coordinates by variable, and the values, of all but the corner points.

        One huge value beside a singular bound would spoil the fit everywhere else.
        """
        insets = (1 - np.abs(self.units)) / (2 * INSET)
        inside = ~((insets > 0.5) & (insets < 2.5)).any(axis=1)
        # A value that was given twice counts once.
        rows = np.unique(np.column_stack([self.units.round(9), self.values]), True, axis=0)[1]
        rows = np.sort(rows[inside[rows]])
        return dict(zip(self.variables, self.units[rows].T, strict=True)), self.values[rows]

    def residuals(self, polynomial: Polynomial) -> Floats:
        """Return how far a fit is from each value."""
        columns = np.searchsorted(self.variables, polynomial.variables)
        return np.abs(self.values - polynomial(self.units[:, columns]))


@dataclass(frozen=True, eq=False)
class Pilot:
    """What the first evaluations show.

    Attributes
    ----------
    anchor, at_anchor
        The point at which variables are held, and f there: NaN if no usable anchor was found.
    probes, at_probes
        A few points from the whole box, and f there.
    noise : float
        The standard deviation to allow for, or the bound on rounding errors.
    random : bool
        Whether f gave two different values at one point.
    measured : bool
        Whether `noise` was measured, because f is noisier than declared.
    """

    anchor: Floats
    at_anchor: float
    probes: Floats
    at_probes: Floats
    noise: float
    random: bool
    measured: bool = False


def run_pilot(samples: Samples, terms: Sequence[Term], declared: Noise | None) -> Method[Pilot]:
    """Query the anchor, alone and first, then a few probes and the corners of the terms."""
    anchor, max_points = samples.domain.anchor, samples.budget // 10  # for each purpose
    at_anchor = yield from samples.ask(Batch.of(anchor[None]), keep=False)
    probes = samples.draw(min(_PROBES, max_points))
    corners = _corners(samples, terms, min(_MAX_CORNERS, max_points))
    values = yield from samples.ask(Batch.of(np.vstack([probes, corners, probes[:1]])))
    at_probes = values[: len(probes)]
    random = bool(abs(values[0] - values[-1]) > FIT_ROUND_OFF * abs(values[0]))
    for _ in range(_ANCHOR_MOVES):
        if not _singular(at_anchor[0], at_probes):
            break
        # Well away from the centre, and from the bounds and diagonals, where f may be singular too.
        offsets = draws.uniform(samples.rng, 0.15, 0.3, len(anchor))
        anchor = samples.domain.from_fractions(
            0.5 + offsets * (2 * draws.bits(samples.rng, 1, len(anchor)) - 1)
        )
        at_anchor = yield from samples.ask(Batch.of(anchor[None]), keep=False)
    samples.keep(anchor[None], at_anchor)
    noise = max(declared.level if declared else 0.0, _rounding(at_probes))
    pilot = Pilot(anchor, float(at_anchor[0]), probes, at_probes, noise, random)
    # A fifth of the budget, but at least one whole line after the first, which takes 3 + 8.
    room = max(samples.budget // 5, 11)
    return (yield from measure_noise(samples, pilot, room)) if random else pilot


def measure_noise(samples: Samples, pilot: Pilot, room: int, again: bool = False) -> Method[Pilot]:
    """Probe f along short lines, with up to `room` queries, and raise the noise if need be.

    One line is enough if it shows nothing. `again` asks for a closer look at random noise.
    """
    known = np.flatnonzero(~np.isnan(pilot.at_probes))[:2]
    if pilot.measured or len(known) < 2:
        return pilot
    store, (start, end), (at_start, at_end) = (
        samples.store,
        pilot.probes[known],
        pilot.at_probes[known],
    )
    declared = (Gaussian if pilot.random else Bounded)(pilot.noise) if pilot.noise else None
    estimator = NoiseEstimator(store, samples.domain, declared, samples.rng)
    store.budget = min(store.queries + room, samples.budget)
    with suppress(BudgetSpent):
        on_line = yield from store.ask(Batch.of(estimator.first_line(start, end)))
        yield from estimator.screen(at_start, on_line, at_end)
        if pilot.random or not pilot.noise:  # along a line, known rounding only looks flat
            yield from estimator.review(suspicious=pilot.random and (again or not pilot.noise))
    store.budget = samples.budget
    level = estimator.level
    size = level.sigma / SAFETY if level.random else level.typical_deviation
    if not estimator.exceeds_declared or size <= pilot.noise:
        return pilot
    return replace(pilot, noise=size, measured=True)


def _rounding(values: Floats) -> float:
    """Return the bound on the rounding errors of values that have few digits, or else 0."""
    # A function that takes only a few values, such as a sign, has steps and is not rounded.
    if len(distinct := np.unique(values[~np.isnan(values)])) <= max(len(values) // 2, 2):
        return 0.0
    rounding = Rounding.of(distinct)
    return rounding.bound if rounding.digits <= _ROUNDED_DIGITS else 0.0


def _corners(samples: Samples, terms: Sequence[Term], max_points: int) -> Floats:
    """Choose corners of the box that between them hold every corner of every term, if they can.

    Singularities and steep rises tend to lie there, and uniform points seldom come near. The
    choice is greedy, as for a covering array: each point adds as many new corners as it can.
    """
    seen: set[tuple[Term, bytes]] = set()
    chosen: list[Bools] = []
    for _ in range(max_points):
        corners = draws.fractions(samples.rng, (_CORNER_DRAWS, samples.domain.d)) < 0.5
        corners[0] = ~chosen[-1] if chosen else corners[0]  # so that two points try every bound
        new = [{(term, row[list(term)].tobytes()) for term in terms} - seen for row in corners]
        best = 0 if len(chosen) == 1 else int(np.argmax(list(map(len, new))))
        if not new[best]:
            break
        seen |= new[best]
        chosen.append(corners[best])
    upper = np.reshape(chosen, (-1, samples.domain.d))
    # Unequal insets keep the points off the diagonals, where 1 / (a - b) fails.
    insets = INSET * (1 + draws.fractions(samples.rng, upper.shape))
    return samples.domain.from_fractions(np.where(upper, 1 - insets, insets))


def _singular(value: float, typical: Floats) -> bool:
    """Say whether a value is missing, or a spike such as 1 / 1e-16."""
    typical = typical[~np.isnan(typical)]
    if np.isnan(value) or len(typical) < 2:
        return bool(np.isnan(value))
    return bool(abs(value - typical[0]) > _SPIKE * np.ptp(typical) > 0)


def first_largest(sizes: Floats) -> int:
    """Return the position of the first size that ties with the largest.

    Symmetric functions give exact ties, which round-off breaks differently on each processor. A
    study that moves to another machine must go on with the same points, so they go by position.
    """
    return int(np.argmax(sizes >= sizes.max() * (1 - _TIE)))


def largest_first(sizes: Floats) -> Ints:
    """Return the positions of the sizes from the largest down, ties in their given order."""
    return np.argsort(-np.round(sizes / (_TIE * sizes.max() or 1.0)), kind="stable")
