"""Narrow contrasts that are not 0 down to single variables, many side by side.

This is adaptive group testing by halving, known in simulation as sequential bifurcation. Here it
also applies to contrasts over several blocks, and so finds interactions.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from spam_explorer.evaluation.store import Method
from spam_explorer.verification import bits
from spam_explorer.verification.bits import Bits
from spam_explorer.verification.contrast import Contrast
from spam_explorer.verification.sampler import CERTAIN, ContrastSampler
from spam_explorer.verification.structure import Structure

_WIDTH = 256  # branches per round; the narrowest go first, so that a dense function shows early
_EFFORTS = (2, 4, 8)  # multiples of the usual repeats, for a contrast that is in doubt
_CONFIRMED = 1.1  # a little above 1, because looking several times makes a chance pass likelier


@dataclass(frozen=True)
class Branch:
    """Contrasts to measure next: one on its own, or the halves of one that is not 0."""

    contrasts: tuple[Contrast, ...]
    certain: bool = False


class Bisection:
    """Follows contrasts until each block is one variable.

    Parameters
    ----------
    sampler : ContrastSampler
    structure : Structure
        Tells where to cut: a variable that pairs with all of a set is likeliest to extend it.
    contrasts : iterable of Contrast
    whole : int
        The number of leading blocks that are left uncut.
    greedy : bool
        Follow only the stronger half, to find one set quickly rather than all.
    """

    def __init__(
        self,
        sampler: ContrastSampler,
        structure: Structure,
        contrasts: Iterable[Contrast],
        *,
        whole: int = 0,
        greedy: bool = False,
    ) -> None:
        self.sampler, self.structure, self.whole, self.greedy = sampler, structure, whole, greedy
        self.branches = [Branch((contrast,)) for contrast in contrasts]

    @property
    def suspects(self) -> Bits:
        """The variables that open branches still involve."""
        return bits.union(part.variables for branch in self.branches for part in branch.contrasts)

    def drop(self, pointless: Callable[[Contrast], bool]) -> None:
        """Remove the branches that can reveal no new term."""
        self.branches = [
            branch for branch in self.branches if not all(map(pointless, branch.contrasts))
        ]

    def step(self) -> Method[list[Contrast]]:
        """Cut once more, and return the contrasts that prove an interaction."""
        branches, waiting = self.branches[-_WIDTH:], self.branches[:-_WIDTH]
        sums = [contrast.corners for branch in branches for contrast in branch.contrasts]
        measured = iter((yield from self.sampler.measure(sums)))
        ends = []
        for branch in branches:
            significances = [next(measured) for _ in branch.contrasts]
            best = int(np.argmax(significances))
            for index, contrast in enumerate(branch.contrasts):
                significance = significances[index]
                shows = significance > self.sampler.follow_up_level
                # Two halves add up to their whole, so one of them holds much of a certain effect.
                if (shows or branch.certain) if index == best else (shows and not self.greedy):
                    if halves := self._halves(contrast):
                        waiting.append(Branch(halves, significance > 1))
                    else:
                        ends.append(contrast)
        self.branches = waiting
        return (yield from self._confirm(ends))

    def _halves(self, contrast: Contrast) -> tuple[Contrast, ...]:
        for index, block in enumerate(contrast.blocks):
            if index >= self.whole and block.bit_count() > 1:
                singles = bits.union(b for b in contrast.blocks if b.bit_count() == 1)
                likely = self.structure.common_partners(singles) if singles.bit_count() > 1 else 0
                known = self.structure.active if singles else 0
                choices = bits.members(block & likely or block & known or block)
                middle = choices[len(choices) // 2]
                return contrast.cut(index, middle + (middle == bits.first(block)))
        return ()

    def _confirm(self, ends: list[Contrast]) -> Method[list[Contrast]]:
        """Repeat the contrasts that random noise leaves in doubt, and keep the real ones."""
        sampler = self.sampler
        for effort in _EFFORTS if sampler.level.random else ():
            enough = CERTAIN if effort == _EFFORTS[0] else _CONFIRMED
            doubtful = [
                end.corners
                for end in ends
                if sampler.follow_up_level < sampler.significance(end.corners) < enough
                and not self.structure.covers(end.variables)
            ]
            yield from sampler.measure(doubtful, effort)
        return [end for end in ends if sampler.significance(end.corners) > 1]
