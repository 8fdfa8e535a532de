"""Checks a structure on fresh points, with signed sums that are 0 if it explains f."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from spam_explorer.discovery import bits
from spam_explorer.discovery.bits import Bits
from spam_explorer.discovery.contrast import Contrast, Corner, Frame
from spam_explorer.discovery.coverage import Blocks, colourings, splits
from spam_explorer.discovery.gauge import Gauge
from spam_explorer.discovery.structure import Cluster, Structure
from spam_explorer.recovery.driver import Method

MOST_ORDER = 12
"""Showing that k variables interact takes 2^k queries, so larger sets are not tested."""

_POINTS_PER_TIME = 12  # fresh values of the idle variables, for each time that a pair is tested
_GAP_TIMES = 10
_GAP_QUERIES = 2000  # the gaps of a cluster are tested less often where that would cost more
_ROUND_QUERIES = 128  # gaps are tested in instalments, since one find can close many
_STALLS = 6


@dataclass(eq=False)
class Check:
    """A signed sum that should be 0, the contrasts that add up to it, and the gaps it tests."""

    corners: list[Corner]
    parts: list[Contrast]
    gaps: list[Bits] = field(default_factory=list)


class Audit:
    """Remembers which of a structure's denials have been tested, as the structure grows."""

    def __init__(self, gauge: Gauge) -> None:
        self.gauge = gauge
        self.strongest = 0.0
        self.untested: list[Bits] = []
        self._splits: list[Blocks] = []
        self._gaps: Counter[Bits] = Counter()
        self._points = 0
        self._stalls = 0

    def plan(self, structure: Structure, times: int) -> list[Check]:
        """Return the next checks: none once every denial has been tested `times` times."""
        idle = bits.below(self.gauge.ledger.domain.d) & ~structure.active
        points = max(times * _POINTS_PER_TIME - self._points, 0)
        pairs = splits(structure, self._splits, times, math.ceil(points / 4), self.gauge.rng)
        checks = [self._check(blocks, idle) for blocks in pairs]
        if idle and not pairs:
            checks += [self._check((idle,), 0) for _ in range(math.ceil(points / 2))]
        self.untested = []
        for terms in structure.clusters():
            if len(terms) > 2:
                checks += self._gap_checks(Cluster(terms), max(times, _GAP_TIMES))
        return checks

    def run(self, checks: list[Check]) -> Method[list[Contrast]]:
        """Measure the checks, and return the parts of those that are not 0."""
        strengths = yield from self.gauge.measure([check.corners for check in checks])
        self.strongest = max([0.0, *(s for s in strengths if not math.isnan(s))])
        self._stalls = self._stalls + 1 if np.isnan(strengths).all() else 0
        if self._stalls > _STALLS:
            raise self.gauge.ledger.give_up()
        leads = []
        for check, strength in zip(checks, strengths, strict=True):
            if strength > self.gauge.tolerance.hint:
                leads += check.parts
            if not math.isnan(strength):
                self._credit(check)
        return leads

    def forget(self) -> None:
        """Start afresh, after a check that failed could not be followed up."""
        self._splits, self._gaps, self._points = [], Counter(), 0

    def _credit(self, check: Check) -> None:
        self._gaps.update(check.gaps)
        if not check.gaps:
            self._points += len(check.corners)
        if len(check.corners) == 4:
            self._splits.append(check.parts[0].blocks)

    def _check(self, blocks: Blocks, idle: Bits) -> Check:
        """Test blocks, and the idle variables for free: they move at every corner."""
        contrast = Contrast(self.gauge.draw(), 0, blocks)
        check = Check(contrast.corners, [contrast])
        is_idle = bits.flags(idle, len(contrast.frame.start))
        for index, (frame, switched) in enumerate(contrast.corners):
            if idle and index:
                point = frame.point(switched)
                moved = frame.end if index == 1 else self.gauge.draw().start
                aside = Frame(point, np.where(is_idle, moved, point))
                aside.readings[0] = frame.readings[switched]
                check.corners[index] = aside, idle
                check.parts.append(Contrast(aside, 0, (idle,)))
        return check

    def _gap_checks(self, cluster: Cluster, times: int) -> list[Check]:
        gaps = list(cluster.gaps())
        self.untested += [gap for gap in gaps if gap.bit_count() > MOST_ORDER]
        gaps = [gap for gap in gaps if gap.bit_count() <= MOST_ORDER]
        cost = min(2 ** len(cluster.holders), sum(2 ** gap.bit_count() for gap in gaps))
        times = min(times, max(3, _GAP_QUERIES // max(cost, 1)))
        checks: list[Check] = []
        for planned in range(times):
            owed = [gap for gap in gaps if self._gaps[gap] + planned < times]
            if not owed or sum(len(check.corners) for check in checks) > _ROUND_QUERIES:
                break
            frame = self.gauge.draw()  # one for all, so that they share corners
            for blocks, tested in colourings(cluster, owed, self.gauge.rng):
                contrast = Contrast(frame, 0, blocks)
                checks.append(Check(contrast.corners, [contrast], tested))
        return checks
