"""Test a structure on fresh points, with signed sums that are 0 if it explains f.

A structure rules out three kinds of effect: that of an inactive variable, that of a pair that
shares no term, and that of an excluded set, which is in no term though all its proper subsets are.
Any missing term has an effect of one of these kinds.

One contrast over two blocks tests every pair with a variable in each. The blocks are chosen
greedily, as for a covering design.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice
from operator import and_
from typing import TypeAlias

import numpy as np

from spam_explorer import draws
from spam_explorer.arrays import Bools, Floats
from spam_explorer.evaluation.store import Method
from spam_explorer.sampling.point_pairs import min_tests
from spam_explorer.verification import bits
from spam_explorer.verification.bits import Bits
from spam_explorer.verification.contrast import Contrast, Corner, Cube
from spam_explorer.verification.sampler import ContrastSampler
from spam_explorer.verification.structure import ConnectedTerms, Structure

MAX_ORDER = 12
"""Showing that k variables interact takes 2^k queries, so larger sets are not tested."""

_POINTS_PER_TIME = 10  # fresh values of the inactive variables, for each test of the pairs
_SET_TIMES, _MIN_SET_TIMES = 10, 3  # a set hides more easily than a pair, so it gets more tests
_SET_QUERIES = 2000  # but fewer where those of one connected part would cost more than this
_ROUND_QUERIES = 128  # sets are tested a few at a time, since one new term can cover many
_MAX_FAILED = 60  # checks in a row that each lack a value; then f is taken to fail everywhere
Blocks: TypeAlias = tuple[Bits, ...]


@dataclass(eq=False)
class NullContrast:
    """A signed sum that should be 0, the contrasts that add up to it, and the sets it tests."""

    corners: list[Corner]
    parts: list[Contrast]
    sets: list[Bits] = field(default_factory=list)

    def is_explained_by(self, structure: Structure) -> bool:
        """Say whether the structure has since gained a term that keeps this sum from being 0."""
        return any(
            all(term & block for block in part.blocks)
            for part in self.parts
            for term in structure.terms
        )


class InteractionTest:
    """Remembers which of the ruled-out effects have been tested, as the structure grows."""

    def __init__(self, sampler: ContrastSampler) -> None:
        self.sampler = sampler
        self.untested: list[Bits] = []
        self._splits: list[Blocks] = []
        self._sets: Counter[Bits] = Counter()
        self._points = 0
        self._failed = 0

    def plan(
        self, structure: Structure, times: int, most: int | None = None
    ) -> Method[list[NullContrast]]:
        """Return the next checks, with `most` for pairs; none once all is tested `times` times."""
        times = max(times, min_tests(self.sampler.domain))
        inactive = self.sampler.all_variables & ~structure.active
        points = max(times * _POINTS_PER_TIME - self._points, 0)
        stream = splits(structure, self._splits, times, math.ceil(points / 4), self.sampler.rng)
        pairs = list(islice(stream, most))
        checks = [self._pair_check(blocks, inactive) for blocks in pairs]
        if inactive and not pairs:
            checks += [
                self._inactive_check(inactive, k % 2 == 1) for k in range(math.ceil(points / 2))
            ]
        self.untested = []
        for terms in structure.connected_parts():
            if len(terms) > 2:
                checks += yield from self._set_checks(ConnectedTerms(terms), max(times, _SET_TIMES))
        return checks

    def run(self, checks: list[NullContrast]) -> Method[list[NullContrast]]:
        """Measure the checks, and return those that may not be 0, the strongest first."""
        significances = yield from self.sampler.measure([check.corners for check in checks])
        self._failed = self._failed + len(checks) if np.isnan(significances).all() else 0
        if self._failed > _MAX_FAILED:
            raise self.sampler.give_up()
        level = self.sampler.follow_up_level
        for check, significance in zip(checks, significances, strict=True):
            if significance <= level:
                self.count_as_passed(check)
        order = np.argsort(np.negative(significances), kind="stable")
        return [checks[k] for k in order if significances[k] > level]

    def reset(self) -> None:
        """Start afresh, after a check that failed could not be followed up."""
        self._splits, self._sets, self._points = [], Counter(), 0

    def count_as_passed(self, check: NullContrast) -> None:
        """Count a check as passed."""
        self._sets.update(check.sets)
        if not check.sets:
            self._points += len(check.corners)
        if len(check.corners) == 4:
            self._splits.append(check.parts[0].blocks)

    def _inner_point(self) -> Floats:
        """Draw a point well inside the box, since cubes favour the bounds."""
        domain = self.sampler.domain
        return domain.from_fractions(draws.beta(self.sampler.rng, 2, domain.d))

    def _inactive_check(self, inactive: Bits, inner: bool) -> NullContrast:
        cube = self.sampler.draw()
        contrast = Contrast(Cube(self._inner_point(), cube.end) if inner else cube, 0, (inactive,))
        return NullContrast(contrast.corners, [contrast])

    def _pair_check(self, blocks: Blocks, inactive: Bits) -> NullContrast:
        """Test blocks, and the inactive variables for free: they move at every corner."""
        contrast = Contrast(self.sampler.draw(), 0, blocks)
        check = NullContrast(contrast.corners, [contrast])
        is_inactive = bits.flags(inactive, len(contrast.cube.start))
        places = contrast.cube.end, self.sampler.draw().start, self._inner_point()
        for index, (cube, switched) in enumerate(contrast.corners):
            if inactive and index:
                opposite = cube.point(switched ^ self.sampler.all_variables)
                aside = Cube(
                    cube.point(switched), np.where(is_inactive, places[index - 1], opposite)
                )
                aside.values[0] = cube.values[switched]
                check.corners[index] = aside, inactive
                check.parts.append(Contrast(aside, 0, (inactive,)))
        return check

    def _set_checks(self, part: ConnectedTerms, times: int) -> Method[list[NullContrast]]:
        sets = list(part.excluded_sets())
        self.untested += [term for term in sets if term.bit_count() > MAX_ORDER]
        sets = [term for term in sets if term.bit_count() <= MAX_ORDER]
        cost = min(2 ** len(part.holders), sum(2 ** term.bit_count() for term in sets))
        times = min(times, max(_MIN_SET_TIMES, _SET_QUERIES // max(cost, 1)))
        checks: list[NullContrast] = []
        for planned in range(times):
            lacking = [term for term in sets if self._sets[term] + planned < times]
            if not lacking or sum(len(check.corners) for check in checks) > _ROUND_QUERIES:
                break
            cube = self.sampler.draw()  # one for all, so that they share corners
            if not planned and any(
                term.bit_count() > 3 and not self._sets[term] for term in lacking
            ):
                cube = self.sampler.draw(generic=True)
                starts = dict.fromkeys(sorted(part.holders), cube.start)
                cube = yield from self.sampler.widen(cube, starts)
            for blocks, tested in colourings(part, lacking, self.sampler.rng):
                contrast = Contrast(cube, 0, blocks)
                checks.append(NullContrast(contrast.corners, [contrast], tested))
        return checks


def splits(
    structure: Structure, done: Sequence[Blocks], times: int, least: int, rng: np.random.Generator
) -> Iterator[Blocks]:
    """Yield pairs of blocks that no term joins.

    Together with those `done`, they part each two active variables that share no term `times`
    times. There are at least `least` of them, unless no such variables exist.
    """
    active = np.array(bits.members(structure.active), dtype=int)

    def among_active(variables: Bits) -> Bools:
        return bits.flags(variables & structure.active, structure.active.bit_length()).take(active)

    joined = np.array([among_active(structure.partners(1 << v)) for v in active.tolist()])
    if joined.all():
        return
    lacking = np.where(joined, -np.inf, times)
    for left, right in done:
        lacking -= _parted(among_active(left), among_active(right))
    while lacking.max() > 0 or least > 0:
        # A pair counts four times as much for each test that it still lacks.
        weights = np.exp2(2 * (lacking - lacking.max()))
        # With few variables a split is cheap, so take the best of up to 20.
        tries = [_split(weights, joined, rng) for _ in range(1 + 200 // (10 + len(active)))]
        sides = max(tries, key=lambda sides: float(sides[0] @ weights @ sides[1]))
        lacking -= _parted(*sides)
        least -= 1
        yield tuple(bits.pack(active[side]) for side in sides)


def _parted(left: Bools, right: Bools) -> Bools:
    across = np.outer(left, right)
    return np.asarray(across | across.T)


def _split(weights: Floats, joined: Bools, rng: np.random.Generator) -> Bools:
    """Separate one of the heaviest pairs, then add each other variable to the better block."""
    count = len(weights)
    one = draws.choice(rng, np.flatnonzero(weights.max(axis=1) == 1))
    other = draws.choice(rng, np.flatnonzero(weights[one] == 1))
    sides, gains = np.zeros((2, count), dtype=bool), np.zeros((2, count))
    for variable in dict.fromkeys([one, other, *draws.permutation(rng, count)]):
        side = int(gains[1, variable] > gains[0, variable])
        if gains[side, variable] >= 0:
            sides[side, variable] = True
            gains[1 - side] += np.where(joined[variable], -np.inf, weights[variable])
    return sides


def colourings(
    part: ConnectedTerms, excluded: Sequence[Bits], rng: np.random.Generator
) -> Iterator[tuple[Blocks, list[Bits]]]:
    """Yield lists of blocks, with the excluded sets that each tests. No term meets all blocks."""
    left = [excluded[index] for index in draws.permutation(rng, len(excluded))]
    while left:
        seed = bits.members(left[0])
        alike = [term for term in left if term.bit_count() == len(seed)]
        blocks = [1 << variable for variable in seed]
        met = [part.holders[variable] for variable in seed]
        others = bits.members(bits.union(alike) & ~left[0])
        for variable in (others[k] for k in draws.permutation(rng, len(others))):
            for index in sorted(range(len(seed)), key=lambda k: blocks[k].bit_count()):
                widened = [*met[:index], met[index] | part.holders[variable], *met[index + 1 :]]
                if not reduce(and_, widened):
                    blocks[index] |= 1 << variable
                    met = widened
                    break
        tested = {term for term in alike if all(term & block for block in blocks)}
        yield tuple(blocks), sorted(tested)
        left = [term for term in left if term not in tested]
