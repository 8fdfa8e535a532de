"""Query the corners of signed sums, and judge each sum against the noise."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from spam_explorer import draws
from spam_explorer.arrays import Floats
from spam_explorer.evaluation.errors import TooManyFailures
from spam_explorer.evaluation.noise_estimate import NoiseEstimator
from spam_explorer.evaluation.noise_level import SIGMAS
from spam_explorer.evaluation.store import BudgetSpent, Evaluations, Method
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Noise
from spam_explorer.printing import CodedWarning
from spam_explorer.sampling.batch import Batch
from spam_explorer.sampling.point_pairs import draw_pair
from spam_explorer.verification import bits
from spam_explorer.verification.contrast import Corner, Cube, Replicates

CERTAIN = 1.5
"""A sum of this significance is 7.5 standard deviations, and needs no repeats to confirm it."""

WEAK = 10.0
"""A sum of less significance than this is real only if the noise was estimated well."""

_FOLLOW_UP_SIGMAS = 2.8  # noise alone passes this in one test of 200, which repeats then settle
_MAX_REPEATS = 16  # they divide the noise by 4, and halving it again would cost 64
_NOISE_SHARE = 0.04  # of the spread of f, which puts the detection limit at 0.4 of the spread
_NOTICEABLE = 0.003  # of the spread of f: a lower detection limit seldom hides a term
_MOSTLY_NOISE = 0.75  # of the spread of f: about twice the detection limit that repeats aim at
_SPREAD_POINTS = 6  # with the two ends, they give the spread of f to about a quarter
_UNIFORM_POINTS = 20  # they give the standard deviation of f to about a sixth
_LEVELS = np.linspace(0.002, 0.988, 5)  # shares of a range, at which to look for f's extremes
_ATTEMPTS = 12  # if f fails on half of the box, this many cubes all fail in 3% of runs
_MAX_CONFIRMING = 8  # values in one sum; among more, two wrong ones cancel too often


class ContrastSampler:
    """Measures signed sums, and asks for no corner twice unless noise calls for it.

    The significance of a sum is its size as a multiple of its detection limit. Above 1 it is real.
    """

    def __init__(
        self, domain: Domain, noise: Noise | None, rng: np.random.Generator, store: Evaluations
    ) -> None:
        self.domain, self.rng, self.store = domain, rng, store
        self.noise = NoiseEstimator(self.store, domain, noise, rng)
        self.level = self.noise.level
        self.all_variables = (
            bits.pack(domain.varied) if domain.given_inputs else bits.below(domain.d)
        )
        self.repeats = 1
        self.asked: dict[Replicates, Corner] = {}
        self.confirmed: set[Replicates] = set()  # by a sum of 0, which a wrong value would spoil

    def draw(self, generic: bool = False) -> Cube:
        """Draw a fresh cube."""
        return Cube(*draw_pair(self.domain, self.rng, generic))

    def ask(self, corners: Iterable[Corner], repeats: int = 1) -> Method[None]:
        """Query, in one batch, whichever corners have been asked fewer than `repeats` times."""
        wanted: list[Corner] = []
        for cube, switched in corners:
            replicates = cube.values[switched]
            if replicates.asked < repeats:
                if not replicates.asked:
                    self.asked[replicates] = cube, switched
                wanted += [(cube, switched)] * (repeats - replicates.asked)
                replicates.asked = repeats
        if wanted:
            values = yield from self.store.ask(_batch(wanted))
            for (cube, switched), value in zip(wanted, values.tolist(), strict=True):
                cube.values[switched].add(value)

    def measure(self, sums: Sequence[Sequence[Corner]], effort: int = 1) -> Method[list[float]]:
        """Query the corners of signed sums in one batch, and return the significance of each."""
        yield from self.ask(
            (corner for corners in sums for corner in corners), effort * self.repeats
        )
        significances = [self.significance(corners) for corners in sums]
        for corners, significance in zip(sums, significances, strict=True):
            if significance <= self.follow_up_level and len(corners) <= _MAX_CONFIRMING:
                self.confirmed.update(cube.values[switched] for cube, switched in corners)
        return significances

    def point_of(self, replicates: Replicates) -> Floats:
        """Return the point at which values were taken. Other corners may have reused them."""
        cube, switched = self.asked[replicates]
        return cube.point(switched)

    def significance(self, corners: Sequence[Corner], repeats: int | None = None) -> float:
        """Return a signed sum as a multiple of its detection limit; NaN if a value is missing.

        The limit is that of the repeats that were made, unless their number is given.
        """
        replicates = [cube.values[switched] for cube, switched in corners]
        total = values = np.array([corner.mean for corner in replicates])
        while len(total) > 1:
            total = total[1::2] - total[::2]
        size = abs(float(total[0]))
        if not size > 0:
            return size
        made = repeats or np.array([len(corner.distinct) for corner in replicates], dtype=float)
        return size / max(self.level.detection_limit(values, made), math.ulp(0))

    def widen(self, cube: Cube, starts: Mapping[int, Floats]) -> Method[Cube]:
        """Return a copy of a cube in which some variables change f about as much as they can.

        Each variable of `starts` is moved across its range, from its own point. This matters
        because a contrast over many variables shrinks with the product of their single effects.
        """
        domain, cube = self.domain, Cube(cube.start.copy(), cube.end.copy())
        levels = domain.from_fractions(
            _LEVELS[:, None] + draws.uniform(self.rng, 0, 0.01, domain.d)
        )
        lines = np.empty((len(starts), self.repeats, len(levels), domain.d))
        for line, (variable, start) in zip(lines, starts.items(), strict=True):
            line[:], line[..., variable] = start, levels[:, variable]
        values = yield from self.store.ask(Batch.of(lines.reshape(-1, domain.d)))
        for line, variable in zip(values.reshape(lines.shape[:3]).mean(1), starts, strict=True):
            if np.ptp(line) > 0:
                low, high = levels[[line.argmin(), line.argmax()], variable]
                cube.start[variable], cube.end[variable] = low, high
        return cube

    def start(self) -> Method[Cube]:
        """Take a first look at the noise. Return a cube at whose two ends f has a value."""
        for _ in range(_ATTEMPTS):
            cube = self.draw(generic=True)
            line = [Cube(point, point) for point in self.noise.first_line(cube.start, cube.end)]
            corners = [(cube, 0), (cube, self.all_variables), *((owner, 0) for owner in line)]
            yield from self.ask(corners)
            at_start, at_end, *on_line = (
                owner.values[switched].mean for owner, switched in corners
            )
            if np.isfinite([at_start, at_end]).all():
                break
        else:
            raise self.give_up()
        yield from self.noise.screen(at_start, np.array(on_line), at_end)
        if self.level.random:
            yield from self.ask((self.draw(), 0) for _ in range(_SPREAD_POINTS))
        self._rescale()
        return cube

    def ignore_below(self, share: float) -> Method[None]:
        """Count effects below a share of the standard deviation of f as noise from now on."""
        points = self.domain.from_fractions(
            draws.fractions(self.rng, (_UNIFORM_POINTS, self.domain.d))
        )
        values = yield from self.store.ask(Batch.of(points))
        if len(values := values[~np.isnan(values)]) > 1:
            self.level.negligible = share * statistics.stdev(values.tolist())

    def update_noise(self, suspicious: bool = False) -> Method[bool]:
        """Bring the noise level up to date with all values so far, and say whether it grew."""
        before = self.level.sigma, self.level.relative
        self._rescale()
        yield from self.noise.review(suspicious and not self.level.is_noise)
        self._rescale()
        self.noise.include_repeats(corner.distinct for corner in self.asked)
        return before != (self.level.sigma, self.level.relative)

    def give_up(self) -> BudgetSpent | TooManyFailures:
        """Return the error that says why values are missing."""
        store = self.store
        if not store.left:
            return BudgetSpent()
        return TooManyFailures(
            f"{store.failures:,} of {store.queries:,} evaluations failed, too many to go on. "
            f"The last was at {self.domain.describe(store.failed_points[-1])}: give a value for "
            "it, or narrow the bounds to where the function works."
        )

    @property
    def follow_up_level(self) -> float:
        """The significance from which a sum is examined further."""
        return _FOLLOW_UP_SIGMAS / SIGMAS if self.level.random else 1.0

    @property
    def smallest_effect(self) -> float:
        """The detection limit of a sum over four corners, which the final test measures."""
        return self.level.detection_limit(np.full(4, self.level.typical), self.repeats)

    @property
    def noisy(self) -> bool:
        """Whether the noise can hide an effect of ordinary size."""
        return self.level.is_noise and self.smallest_effect > _NOTICEABLE * self.noise.spread

    @property
    def mostly_noise(self) -> bool:
        """Whether the noise can hide an effect that is about as large as all variation of f."""
        return self.level.is_noise and self.smallest_effect > _MOSTLY_NOISE * self.noise.spread > 0

    @property
    def warnings(self) -> list[CodedWarning]:
        """What the user should know about noise and failed evaluations."""
        return [*self.noise.warnings, *failure_warnings(self.store)]

    def _rescale(self) -> None:
        self.noise.rescale()
        if self.level.random:
            noise = self.level.typical_deviation
            wanted = (noise / max(_NOISE_SHARE * self.noise.spread, noise / _MAX_REPEATS)) ** 2
            self.repeats = min(max(round(wanted), 1), _MAX_REPEATS)


def failure_warnings(store: Evaluations) -> list[CodedWarning]:
    """Say how many evaluations failed, if any did."""
    if not (failures := store.failures):
        return []
    text = f"{failures:,} of the evaluations failed. Nothing is known about f where it fails."
    return [CodedWarning(text, "failed_runs", failed=int(failures), runs=store.queries)]


def _batch(corners: list[Corner]) -> Batch:
    cube = corners[0][0]
    if any(other is not cube for other, _ in corners):
        return Batch.of(np.array([other.point(switched) for other, switched in corners]))
    masks = np.array([bits.flags(switched, len(cube.start)) for _, switched in corners])
    return Batch(cube.end[None], masks, cube.start)
