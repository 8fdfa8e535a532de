"""The one estimator of the noise in f.

Along a very short line a smooth function is a parabola, so what a parabola leaves over is noise.
Unlike repeats of one point, that also shows single precision, rounding and a solver's tolerance.
The idea is that of Moré and Wild, "Estimating computational noise", SIAM J. Sci. Comput. 33 (2011).
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from spam_explorer.arrays import Floats
from spam_explorer.evaluation.noise_level import DOUBLE_DIGITS, ROUND_OFF, NoiseLevel, Rounding
from spam_explorer.evaluation.store import Evaluations, Method
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Bounded, DistributionNoise, Noise
from spam_explorer.printing import CodedWarning
from spam_explorer.sampling.batch import Batch
from spam_explorer.sampling.point_pairs import draw_pair

# Uneven, so that rounded values do not lie on a parabola by chance. The last repeats the first.
_STEPS = np.array([0, 10007, 3571, 6607, 1291, 8443, 4999, 0])
# The lengths of lines, as shares of each range. On the first, a cubic term is below round-off.
# The others serve results with few digits, which do not change along so short a line.
_SPANS = (3e-6, 3e-4, 1e-2, 0.1)
_LINES = 6  # they leave 30 degrees of freedom, so an estimate is good to about 13%
SAFETY = 1.25  # two such standard errors
# Gaussian noise of the declared size passes these in 3% of short lines, and in 0.1% of six lines.
_FIRST_SLACK, _SLACK = 2.2, 1.4
_MIN_DISTINCT = 5  # a line with fewer values shows a few steps of f itself
_ROUND_OFF_SHARE = 1 / 16  # of the range of f: a true step so high seldom lies on so short a line
_MIN_FREEDOM = 8  # fewer repeats than this say too little about the noise


class NoiseEstimator:
    """Keeps the `level` of the noise up to date while a method runs.

    Ask for `first_line` along with the method's first points, and give its values to `screen`.
    That costs three queries if f is exact, and about 50 if it proves noisier than declared.

    Attributes
    ----------
    level : NoiseLevel
    spread : float
        The standard deviation of the values so far.
    lines : list
        The batches of lines on which the noise was measured, the shortest first. Each has its
        points (q, d), and its values with one row for each line.
    """

    def __init__(
        self, store: Evaluations, domain: Domain, declared: Noise | None, rng: np.random.Generator
    ) -> None:
        self.store, self.domain, self.declared, self.rng = store, domain, declared, rng
        self.level = NoiseLevel.declared(declared)
        self.spread = 0.0
        self.lines: list[tuple[Floats, Floats]] = []
        self.exceeds_declared = False
        self._first_line_is_flat = self._measured = self._has_steps = False

    def first_line(self, start: Floats, end: Floats) -> Floats:
        """Return a few points that lie just beyond `start`, on the way to `end`."""
        return self._line(start, end, _SPANS[0])[1 : len(_STEPS) if self.level.is_noise else 4]

    def screen(self, at_start: float, on_line: Floats, at_end: float) -> Method[None]:
        """Measure the noise, if the `first_line` is rougher than the declared noise explains."""
        values = np.append(at_start, on_line)
        self._first_line_is_flat = bool(np.ptp(values) == 0)
        self.rescale()
        if not _roughness(values) <= self.level.scatter(np.append(values, at_end), _FIRST_SLACK):
            yield from self._measure()

    def rescale(self) -> None:
        """Take the typical size and the spread of f from the values so far."""
        values = self.store.values
        self.level.typical = float(np.median(np.abs(values)))
        rises = values - values[0]
        self.spread = _root_mean_square(rises - rises.mean())

    def review(self, suspicious: bool = False) -> Method[None]:
        """Measure the noise after all, if asked to, or if f varies but its first line was flat."""
        if not self._measured and (suspicious or (self._first_line_is_flat and self.spread > 0)):
            yield from self._measure()

    def include_repeats(self, groups: Iterable[Sequence[float]]) -> None:
        """Raise the level, if the values at repeated points scatter by more than it explains."""
        repeated = [np.array(group) for group in groups if len(group) > 1]
        freedom = sum(len(values) - 1 for values in repeated)
        if self.level.random and freedom >= _MIN_FREEDOM:
            errors = np.concatenate([(v - v.mean()) / self.level.scatter(v, 1) for v in repeated])
            excess = math.hypot(*errors) / math.sqrt(freedom)
            if excess > 1 + 3 / math.sqrt(freedom):  # four standard errors
                # A little more, so that the level need not be raised again at once.
                self.level.sigma *= 1.15 * excess
                self.level.relative *= 1.15 * excess
                self.exceeds_declared = True

    def declare(self, noise: Bounded | None) -> None:
        """Replace the declared noise, and keep what has been measured beyond it."""
        self.declared, self.level.bound = noise, noise.delta if noise else 0.0

    @property
    def warnings(self) -> list[CodedWarning]:
        """What the user should know about the noise."""
        if self._has_steps:
            text = (
                "f changes in many small steps of uneven height, as a tree ensemble does. They "
                "were taken for part of f. If they are numerical error, declare bounded noise."
            )
            return [CodedWarning(text, "small_steps")]
        if not self.exceeds_declared and isinstance(self.declared, DistributionNoise):
            text = f"The {self.declared} was taken as Gaussian. Heavier tails can give false terms."
            return [CodedWarning(text, "noise_as_gaussian", deviation=self.declared.sigma)]
        if not self.exceeds_declared:
            return []
        kind = "noise" if self.level.random else "rounding or numerical noise"
        declared = f"more than the declared {self.declared}" if self.declared else "not declared"
        deviation = float(self.level.typical_deviation)
        text = (
            f"f has {kind} that was {declared}. It was estimated and allowed for, "
            f"as a standard deviation of up to {deviation:.2g}."
        )
        return [CodedWarning(text, "undeclared_noise", deviation=deviation)]

    def _line(self, start: Floats, end: Floats, span: float) -> Floats:
        # A step that is exact in floating point keeps the points exactly in line.
        step = (start + span / _STEPS.max() * self.domain.direction(start, end, span)) - start
        return np.asarray(start + _STEPS[:, None] * step).clip(self.domain.low, self.domain.high)

    def _ask_lines(self, span: float) -> Method[Floats]:
        lines = [self._line(*draw_pair(self.domain, self.rng), span) for _ in range(_LINES)]
        points = np.vstack(lines)
        values = (yield from self.store.ask(Batch.of(points))).reshape(_LINES, -1)
        self.lines.append((points, values))
        self.rescale()
        return values

    def _measure(self) -> Method[None]:
        """Estimate the noise on lines in several places: the shortest along which f varies."""
        self._measured = True
        for span in _SPANS:
            lines = yield from self._ask_lines(span)
            varying = [line for line in lines if len(_distinct(line)) >= _MIN_DISTINCT]
            if span == _SPANS[0] and not varying and (yield from self._is_round_off(lines)):
                return
            if varying and not self._is_rough(varying):
                return
            if len(varying) >= (1 if span == _SPANS[0] else _LINES / 2):
                if span > _SPANS[0] and not self.level.relative and _has_uneven_steps(varying):
                    self._allow_for_digits()
                    return
                self._allow_for(np.array(varying), rounded=span > _SPANS[0])
            # Longer lines can add something only if the result may be rounded to few digits.
            unrounded = self.level.random or (span == _SPANS[0] and self._jumps_far(varying))
            if len(varying) >= _LINES - 1 or (varying and unrounded):
                return

    def _is_round_off(self, lines: Floats) -> Method[bool]:
        """Say whether f has only a few values, between which it jumps over the tiniest distance.

        Exact cancellation is common, so one more line starts where f was furthest from it.
        """
        values = self.store.values
        if np.ptp(values) <= self.level.detection_limit(np.array([values.min(), values.max()])):
            return False
        farthest = np.abs(values - np.median(values)).argmax()
        extreme = self.store.points[farthest]
        # Its steps are not exact, as those of `_line` are, so that every point rounds afresh.
        across = self.domain.from_fractions(np.where(extreme > self.domain.anchor, 0.0, 1.0))
        direction = self.domain.direction(extreme, across, _SPANS[0])
        shares = _SPANS[0] * _STEPS[1:-1, None] / _STEPS.max()
        points = extreme + shares * direction
        line = np.append((yield from self.store.ask(Batch.of(points))), values[farthest])
        self.lines.append((np.vstack([points, extreme]), line[None]))
        if not self._jumps_far([*lines, line]):
            return False
        self.level.sigma = max(self.level.sigma, float(np.ptp(self.store.values)) / 2)
        self.exceeds_declared = True
        return True

    def _jumps_far(self, lines: list[Floats]) -> bool:
        least = _ROUND_OFF_SHARE * np.ptp(self.store.values)
        return any(len(line) and np.ptp(line) >= least for line in map(_distinct, lines))

    def _allow_for_digits(self) -> None:
        """Take the steps for part of f. Its only error is then in the digits of its values."""
        self._has_steps = True
        rounding = Rounding.of(self.store.values)
        if rounding.digits < DOUBLE_DIGITS:
            self.level.sigma = max(self.level.sigma, rounding.bound)

    def _is_rough(self, lines: list[Floats]) -> bool:
        declared = NoiseLevel.declared(self.declared, self.level.typical)
        excess = [_roughness(line) / declared.scatter(line, _SLACK) for line in lines]
        return _root_mean_square(np.array(excess)) > 1

    def _allow_for(self, lines: Floats, rounded: bool) -> None:
        level = self.level
        roughness = np.array([_roughness(line) for line in lines])
        sizes = np.maximum(np.nanmax(np.abs(lines), axis=1), level.typical)
        pooled = _root_mean_square(roughness)
        # Each line ends where it began. Only random noise gives another value there.
        level.random = bool((np.abs(lines[:, 0] - lines[:, -1]) > 0.1 * pooled).any())
        level.rounded = rounded
        if level.random:
            level.sigma = SAFETY * pooled
        # Noise of one size seldom makes a line 1.7 times as rough as the rest, so it grows with f.
        if not level.random or roughness.max() > 1.7 * pooled:
            level.relative = max(level.relative, 1.5 * float((roughness / sizes).max()))
        # The loss of up to three digits is ordinary round-off, and not worth a warning.
        self.exceeds_declared = level.random or level.relative > 1000 * ROUND_OFF


def _distinct(line: Floats) -> Floats:
    return np.unique(line[np.isfinite(line)])


def _has_uneven_steps(lines: list[Floats]) -> bool:
    """Say whether most lines are rougher than rounding could make them.

    Rounded values lie at least one unit apart, and within half a unit of a smooth curve.
    """
    uneven = [_roughness(line) > np.diff(_distinct(line)).min() for line in lines]
    return 2 * sum(uneven) >= len(lines)


def _root_mean_square(values: Floats) -> float:
    return math.hypot(*values) / math.sqrt(len(values))  # hypot neither overflows nor underflows


def _roughness(line: Floats) -> float:
    """Return the standard deviation of a line's values about a parabola; NaN if too few."""
    known = np.isfinite(line)
    if known.sum() < 4:
        return math.nan
    # Gram-Schmidt, because LAPACK rounds differently on each processor and studies move.
    columns = [*np.vander(_STEPS[: len(line)][known] / _STEPS.max(), 3).T]
    columns.append(line[known] - line[known][0])
    while len(columns) > 1:
        unit = columns[0] / math.hypot(*columns[0])
        columns = [column - unit * math.fsum(unit * column) for column in columns[1:]]
    return math.hypot(*columns[0]) / math.sqrt(known.sum() - 3)
