"""The record of one stage, from which every view is drawn.

A step is one hash function at one grid point. Steps count from 0, the grid point fastest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spam_explorer.arrays import Floats, Ints, Term
from spam_explorer.recovery.plan import StagePlan


@dataclass(frozen=True, eq=False)
class Estimates:
    """The non-zero estimates of a stage: at `steps[e]`, tuple `ids[e]` has `values[e]`.

    Entries are sorted by step. Row u of `tuples` holds the variables of the tuple with id u.
    """

    steps: Ints
    ids: Ints
    values: Floats
    tuples: Ints

    @cached_property
    def peaks(self) -> Floats:
        """The largest magnitude of each tuple."""
        peaks = np.zeros(len(self.tuples))
        np.maximum.at(peaks, self.ids, np.abs(self.values))
        return peaks

    def term(self, number: int) -> Term:
        """Return the variables of a tuple."""
        return tuple(self.tuples[number].tolist())

    def between(self, first: int, last: int) -> slice:
        """Return the entries of the steps `first` to `last`, both included."""
        return slice(*np.searchsorted(self.steps, [first, last + 1]))

    def of(self, term: Term) -> tuple[Ints, Floats]:
        """Return the steps at which a term's estimate is not 0, and the estimates there."""
        entries = np.isin(self.ids, np.flatnonzero((self.tuples == term).all(axis=1)))
        return self.steps[entries], self.values[entries]


@dataclass(frozen=True, eq=False, repr=False)
class Stage:
    """Everything that the stage of one order asked, measured and estimated.

    Attributes
    ----------
    plan : StagePlan
        The settings of the stage.
    free : (p,) integers
        The variables that no earlier stage froze.
    signs : (n, p) integers
        The random sign, +1 or -1, of each free variable in each measurement.
    hashes : (H, p) integers
        The class of each free variable under each hash function.
    grid : (G, order) floats
        The grid points in [-1, 1], with a coordinate for each class.
    values : (H G, n, 2^order) floats
        The answers of f at each step, averaged over repeats, in single precision.
    measurements : (H G, n) floats
        Their signed sums, y.
    status : (H G,) integers
        0 where the solver succeeded, 1 where nothing fits within nu, 2 where it gave up.
    estimates : Estimates
        What the solver returned at each step.
    round_off : float
        The magnitude below which an estimate may be rounding error.
    imbalance : float
        At order 1, how much f(x+) + f(x-) varies with the signs. Only interactions move it.
    entropy : tuple of int
        The run's seed, with which the stage can be run again at other settings.
    """

    plan: StagePlan
    free: Ints
    signs: Ints
    hashes: Ints
    grid: Floats
    values: Floats
    measurements: Floats
    status: Ints
    estimates: Estimates
    round_off: float
    imbalance: float
    entropy: tuple[int, ...] = ()

    def __repr__(self) -> str:
        return f"Stage(order={self.order}, terms={sorted(self.terms)}, queries={self.queries})"

    @property
    def order(self) -> int:
        """The number of variables in the terms that this stage looks for."""
        return self.plan.order

    @property
    def steps(self) -> int:
        """The number of steps: hash functions times grid points."""
        return len(self.measurements)

    @property
    def queries(self) -> int:
        """The number of evaluations of f."""
        return self.values.size * self.plan.repeats

    @property
    def noise_floor(self) -> float:
        """The threshold that the planner would use."""
        return max(self.plan.planned["threshold"], self.round_off)

    @property
    def is_limited_by_round_off(self) -> bool:
        """Whether round-off, and not noise, sets the `noise_floor`."""
        return self.round_off > self.plan.planned["threshold"]

    @property
    def threshold(self) -> float:
        """The threshold in force."""
        given = self.plan.threshold
        return (
            self.noise_floor if given == self.plan.planned["threshold"] else given or self.round_off
        )

    @cached_property
    def discoveries(self) -> dict[Term, int]:
        """Each term that was found, with the first step at which it passed the threshold."""
        estimates = self.estimates
        above = np.flatnonzero(np.abs(estimates.values) > self.threshold)
        first = np.sort(above[np.unique(estimates.ids[above], return_index=True)[1]])
        terms = map(tuple, estimates.tuples[estimates.ids[first]].tolist())
        return dict(zip(terms, estimates.steps[first].tolist(), strict=True))

    @cached_property
    def terms(self) -> frozenset[Term]:
        """The terms that this stage found."""
        found = self.estimates.tuples[self.estimates.peaks > self.threshold]
        return frozenset(map(tuple, found.tolist()))

    @cached_property
    def largest(self) -> Floats:
        """The largest magnitude at each step."""
        largest = np.zeros(self.steps)
        np.maximum.at(largest, self.estimates.steps, np.abs(self.estimates.values))
        return largest

    def at(self, step: int) -> dict[Term, float]:
        """Return the non-zero estimates of one step."""
        entries = self.estimates.between(step, step)
        terms = map(tuple, self.estimates.tuples[self.estimates.ids[entries]].tolist())
        return dict(zip(terms, self.estimates.values[entries].tolist(), strict=True))

    def places(self, term: Term) -> Ints | None:
        """Return where a term's variables stand in `free`, or None if one is frozen."""
        return np.searchsorted(self.free, term) if np.isin(term, self.free).all() else None

    def fit(self, step: int) -> Floats:
        """Return Bz, the measurements that the estimates of one step predict."""
        entries = self.estimates.between(step, step)
        places = np.searchsorted(self.free, self.estimates.tuples[self.estimates.ids[entries]])
        return np.asarray(self.signs[:, places].prod(axis=2) @ self.estimates.values[entries])
