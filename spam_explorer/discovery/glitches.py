"""Tell glitches, which are wrong values at isolated points, from the effects of variables.

One wrong value makes every contrast that holds it differ from 0, just as a term does. But a term
also shows at points very near by, and a glitch does not. So a value is compared with the median of
its neighbours, as in the Hampel identifier: see Davies and Gather, "The identification of multiple
outliers", J. Amer. Statist. Assoc. 88 (1993).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spam_explorer import draws
from spam_explorer.arrays import Floats
from spam_explorer.discovery.findings import Findings
from spam_explorer.evaluation.noise_level import ROUND_OFF, NoiseLevel
from spam_explorer.evaluation.store import BudgetSpent, Evaluations, Method
from spam_explorer.models.domain import Domain
from spam_explorer.sampling.batch import Batch
from spam_explorer.verification import bits
from spam_explorer.verification.contrast import Contrast, Corner, Replicates

_STEP = 1e-5  # of each range; it changes a point in single precision too
_MIN_GLITCH = 10 * _STEP  # of the spread of f: the slope of f may explain a smaller difference
_MAX_ROUND_OFF = 1000 * ROUND_OFF  # of the size of the inputs: three digits may be lost
_MADS = 12  # median absolute deviations, which make eight standard deviations of Gaussian noise
_FEW, _MANY = 4, 16  # neighbours: a few clear most right values, and it takes many to be sure
_MAX_CORNERS = 8  # to examine for one term: all those of a triple
_MAX_OF_A_KIND = 3  # outliers or proofs to examine, since one glitch is enough to know
_MAX_EXAMINED = 6  # values that get more than one neighbour


class Suspect(NamedTuple):
    """A value that may have misled the search, if it is off by more than `size`."""

    point: Floats
    value: float
    size: float


class GlitchCheck:
    """Examines the values on which a finished search rests, at one query each if they are right.

    Parameters
    ----------
    findings : Findings
    confirmed : set of Replicates
        The values that need no examination.
    paid : Evaluations
        Holds the budget, and every query that is really made.

    Attributes
    ----------
    tolerance : float
        The difference between neighbours that noise and the slope of f explain.
    """

    def __init__(self, findings: Findings, confirmed: set[Replicates], paid: Evaluations) -> None:
        self.findings, self.sampler = findings, findings.sampler
        self.confirmed, self.paid = confirmed, paid
        # The search's own noise level will not do, since a glitch may have raised it.
        noise = self.sampler.noise
        pair = np.full(2, noise.level.typical)
        self.tolerance = max(
            NoiseLevel.declared(noise.declared).detection_limit(pair),
            _outlier_limit(noise.lines[0][1]) if noise.lines else 0.0,
            _MIN_GLITCH * float(np.median(_deviations(self.sampler.store.values))),
        )
        if noise.exceeds_declared and not noise.level.random:
            # An f such as (a + c) - a - c is 0 but for isolated values, which are round-off.
            largest = float(np.abs(self.sampler.store.points).max(initial=1))
            self.tolerance = max(self.tolerance, _MAX_ROUND_OFF * largest)

    def finds_glitch(self, unexplained: list[list[Corner]]) -> Method[bool]:
        """Say whether a glitch lies in the noise estimate, a proof, or an `unexplained` sum."""
        sums = [*(proof.corners for proof in self._proofs()), *unexplained]
        in_sums = {
            suspect.point.tobytes(): suspect
            for corners in sums
            for suspect in self._in_sum(corners)
        }
        suspects = [*self._in_noise(), *in_sums.values()]
        if not suspects:
            return False
        points, values, sizes = map(np.array, zip(*suspects, strict=True))
        gaps = np.abs(values - (yield from self._ask_neighbours(points, 1))[:, 0])
        order = np.argsort(-gaps, kind="stable")
        for k in order[(gaps > np.maximum(sizes, self.tolerance))[order]][:_MAX_EXAMINED]:
            for count in _FEW, _MANY:
                (around,) = yield from self._ask_neighbours(points[[k]], count)
                if not _is_outlier(values[k], around, self.tolerance):
                    break
            else:
                return True
        return False

    def _ask_neighbours(self, points: Floats, count: int) -> Method[Floats]:
        return _ask(self.paid, _neighbours(self.sampler.domain, self.sampler.rng, points, count))

    def _proofs(self) -> Iterator[Contrast]:
        """Yield the first proof of each term, and those of the largest sets left unresolved."""
        proofs = {proof.variables: proof for proof in reversed(self.findings.proofs)}
        yield from (
            proof for term, proof in proofs.items() if term in self.findings.structure.terms
        )
        for group in self.findings.unresolved:
            inside = [proof for term, proof in proofs.items() if bits.inside(term, group)]
            yield from sorted(inside, key=lambda proof: -len(proof.blocks))[:_MAX_OF_A_KIND]

    def _in_sum(self, corners: list[Corner]) -> Iterator[Suspect]:
        """Yield the values of a signed sum that are not confirmed, the likeliest glitches first."""
        replicates = [cube.values[switched] for cube, switched in corners]
        # A glitch adds its size to every factorial effect, with the signs of its corner.
        effects = _walsh_transform(np.array([corner.mean for corner in replicates]))
        order = np.argsort(-np.abs(_walsh_transform(np.sign(effects))), kind="stable")
        unconfirmed = [replicates[k] for k in order if replicates[k] not in self.confirmed]
        for corner in unconfirmed[:_MAX_CORNERS]:
            value = corner.distinct[int(_deviations(np.array(corner.distinct)).argmax())]
            yield Suspect(self.sampler.point_of(corner), value, abs(effects[-1]) / len(corners))

    def _in_noise(self) -> Iterator[Suspect]:
        """Yield the outliers that may have raised the noise level or the spread, hiding terms."""
        sampler = self.sampler
        if not sampler.level.is_noise:
            return
        for points, values in (sampler.store.points, sampler.store.values), *sampler.noise.lines:
            deviations, limit = _deviations(values).ravel(), _outlier_limit(values)
            for k in np.argsort(-deviations, kind="stable")[:_MAX_OF_A_KIND]:
                if deviations[k] > max(limit, self.tolerance):
                    yield Suspect(points[k], values.flat[k], deviations[k] / 2)
        if sampler.noise.exceeds_declared:
            repeated = [corner for corner in sampler.asked if len(corner.distinct) > 1]
            for corner in sorted(repeated, key=lambda corner: -np.ptp(corner.distinct))[
                :_MAX_OF_A_KIND
            ]:
                low, high = min(corner.distinct), max(corner.distinct)
                for value in (low, high) if high - low > self.tolerance else ():
                    yield Suspect(sampler.point_of(corner), value, (high - low) / 2)


class ScreenedEvaluations(Evaluations):
    """Evaluations that compare each value with its neighbours, and count a glitch as failed.

    Parameters
    ----------
    paid : Evaluations
        Holds the budget, and every query that is really made.
    domain : Domain
    rng : numpy.random.Generator
    tolerance : float
        The difference up to which neighbouring values agree.
    witnesses : int
        The neighbours that must agree with a value. If one does not, a majority decides.
    """

    def __init__(
        self,
        paid: Evaluations,
        domain: Domain,
        rng: np.random.Generator,
        tolerance: float,
        witnesses: int,
    ) -> None:
        super().__init__(domain.d)
        self.paid, self.domain, self.rng = paid, domain, rng
        self.tolerance, self.witnesses = tolerance, witnesses

    @property
    def left(self) -> float:
        """The queries that the budget still allows."""
        return self.paid.left

    def ask(self, batch: Batch) -> Method[Floats]:
        """Query a batch. A glitch is asked for once more, and comes back as NaN if it stays."""
        points = batch.points()
        given = yield from self._ask_around(points, self.witnesses)
        values = given[:, 0].copy()
        doubtful = np.flatnonzero((np.abs(given - values[:, None]) > self.tolerance).any(axis=1))
        again = yield from self._ask_around(points[doubtful], _FEW)
        for k, (repeat, *more) in zip(doubtful, again, strict=True):
            around = np.append(given[k, 1:], more)
            sound = (y for y in (values[k], repeat) if not _is_outlier(y, around, self.tolerance))
            values[k] = next(sound, np.nan)
        self._add(batch, values)
        return values

    def _ask_around(self, points: Floats, count: int) -> Method[Floats]:
        nearby = _neighbours(self.domain, self.rng, points, count)
        return (yield from _ask(self.paid, np.concatenate([points[:, None], nearby], axis=1)))


def _ask(paid: Evaluations, points: Floats) -> Method[Floats]:
    """Return the values (q, n) at q groups of n points, given as (q, n, d)."""
    batch = Batch.of(points.reshape(-1, paid.d))
    affordable = len(batch) <= paid.left
    values = yield from paid.ask(batch)
    if not affordable:
        raise BudgetSpent
    return values.reshape(points.shape[:2])


def _neighbours(domain: Domain, rng: np.random.Generator, points: Floats, count: int) -> Floats:
    """Return points (q, count, d) in opposite pairs, so that half stay on their side of a jump."""
    nearby = np.empty((len(points), count, domain.d))
    for neighbours, point in zip(nearby, points, strict=True):
        for k in range(0, count, 2):
            (target,) = domain.from_fractions(draws.uniform(rng, 0.01, 0.99, (1, domain.d)))
            step = _STEP * domain.direction(point, target, _STEP)
            neighbours[k : k + 2] = np.array([point + step, point - step])[: count - k]
    return nearby.clip(domain.low, domain.high)


def _deviations(values: Floats) -> Floats:
    """Return the distances from the median of each row, which are 0 where a value is missing."""
    rows = np.where(np.isnan(values).all(axis=-1, keepdims=True), 0, values)
    return np.asarray(np.nan_to_num(np.abs(rows - np.nanmedian(rows, axis=-1, keepdims=True))))


def _outlier_limit(values: Floats) -> float:
    """Return the distance from the median of its row beyond which a value is an outlier."""
    deviations = _deviations(values)[np.isfinite(values)]
    return _MADS * float(np.median(deviations)) if len(deviations) else 0.0


def _is_outlier(value: float, around: Floats, tolerance: float) -> bool:
    """Say whether most neighbours have a value, and those contradict this one."""
    known = around[np.isfinite(around)]
    if 2 * len(known) <= len(around):
        return False
    return bool(abs(value - np.median(known)) > max(tolerance, _outlier_limit(known)))


def _walsh_transform(values: Floats) -> Floats:
    """Return all signed sums of 2^r values, by Yates's algorithm. The last is their contrast."""
    for _ in range(len(values).bit_length() - 1):
        values = np.append(values[::2] + values[1::2], values[::2] - values[1::2])
    return values
