"""What the search knows: its terms, the proof of each, and the groups that are unresolved.

The proof of a set is a contrast over exactly its variables that is not 0. No set is added without
one, so bad luck can hide a term but cannot invent one.
"""

import math
from collections.abc import Iterable

from spam_explorer import checks, draws
from spam_explorer.arrays import Term
from spam_explorer.evaluation.store import Method
from spam_explorer.verification import bits
from spam_explorer.verification.bisection import Bisection
from spam_explorer.verification.bits import Bits
from spam_explorer.verification.contrast import Contrast, Cube
from spam_explorer.verification.interaction_test import MAX_ORDER
from spam_explorer.verification.sampler import WEAK, ContrastSampler
from spam_explorer.verification.structure import ConnectedTerms, Structure

_MAX_ACTIVE = 2000  # the final test keeps a table of all pairs of active variables
_FIRST_SAMPLE, _SAMPLE = 3, 18  # a sparse function pays only for the first few sets
_RISK = 1e-3  # of giving up on a group that could have been listed


class Findings:
    """The structure so far, and the ways to add to it."""

    def __init__(self, sampler: ContrastSampler) -> None:
        self.sampler = sampler
        self.structure = Structure()
        self.proofs: list[Contrast] = []
        self.unresolved: list[Bits] = []
        self.suspects = sampler.all_variables

    @property
    def terms(self) -> frozenset[Term]:
        """The maximal sets found, apart from the unresolved groups."""
        return frozenset(map(bits.members, self.structure.terms - set(self.unresolved)))

    @property
    def inactive(self) -> Bits:
        """The variables that have shown no effect."""
        return self.sampler.all_variables & ~self.structure.active

    def add(self, proofs: list[Contrast]) -> list[Contrast]:
        """Keep contrasts that are not 0, and return those of new sets."""
        self.proofs += proofs
        return [proof for proof in proofs if self.structure.add(proof.variables)]

    def bisect(self, contrasts: Iterable[Contrast]) -> Method[list[Contrast]]:
        """Bisect contrasts to their ends, and return the proofs of new sets."""
        testable = (contrast for contrast in contrasts if len(contrast.blocks) <= MAX_ORDER)
        bisection = Bisection(self.sampler, self.structure, testable)
        found: list[Contrast] = []
        while True:
            bisection.drop(self._is_unresolved)
            self.suspects = bisection.suspects
            if not bisection.branches:
                return found
            proofs = yield from bisection.step()
            new = self.add(proofs)
            found += new
            if self.structure.active.bit_count() > _MAX_ACTIVE:
                self.unresolved = [self.sampler.all_variables]
                self.structure.add(self.sampler.all_variables)
            for terms in self.structure.connected_parts() if new else ():
                if len(terms) > 1 and (is_dense(terms) or set(terms) & set(self.unresolved)):
                    yield from self.mark_unresolved(bits.union(terms))

    def extend(self, found: list[Contrast]) -> Method[None]:
        """Try to add variables to new sets, between the same two points that revealed them."""
        while found:
            extensions, taken = [], bits.union(self.unresolved)
            for proof in found:
                term = proof.variables
                others = self.sampler.all_variables & ~term
                if term in self.structure.terms and others and not term & taken:
                    taken |= term
                    blocks = (*proof.blocks, others)
                    extensions.append(Contrast(proof.cube, proof.base, blocks))
            found = yield from self.bisect(extensions)

    def mark_unresolved(self, seed: Bits) -> Method[None]:
        """Stop listing the terms of a dense group, but find all of its variables."""
        while seed:
            parts = map(bits.union, self.structure.connected_parts())
            group = bits.union(part for part in parts if part & seed)
            self.unresolved = [*(old for old in self.unresolved if not old & group), group]
            self.structure.add(group)
            others = self.structure.active & ~group
            across = [Contrast(self.sampler.draw(), 0, (group, others))] if others else []
            bisection, seed = Bisection(self.sampler, self.structure, across, whole=1), 0
            while bisection.branches:
                seed |= bits.union(proof.variables for proof in (yield from bisection.step()))

    def review(self) -> Method[None]:
        """Drop the sets whose proofs are not significant at the present noise level."""
        yield from self.sampler.ask(c for proof in self.proofs for c in proof.corners)
        significance = self.sampler.significance
        self.proofs = [proof for proof in self.proofs if significance(proof.corners) > 1]
        self.structure = Structure([*self.unresolved, *(w.variables for w in self.proofs)])

    def weak_groups(self) -> list[Bits]:
        """Return the variables of each connected part whose terms could be parts of weaker ones."""
        significances = self.significances()
        groups = []
        for terms in self.structure.connected_parts():
            if len(terms) < 3:
                continue
            # The more variables already interact, the more steeply one more can weaken them.
            weak = [t for t in terms if significances.get(t, 0) < WEAK ** (t.bit_count() - 1)]
            excluded = ConnectedTerms(terms).excluded_sets() if weak else ()
            near = (g for g in excluded if any((g & ~t).bit_count() == 1 for t in weak))
            groups.append(bits.union(terms) if any(near) else 0)
        return [group for group in groups if group]

    def significances(self) -> dict[Bits, float]:
        """Return the significance of each term's strongest proof, at the usual repeats."""
        significances: dict[Bits, float] = {}
        for proof in self.proofs:
            if (term := proof.variables) in self.structure.terms:
                significance = self.sampler.significance(proof.corners, self.sampler.repeats)
                significances[term] = max(significance, significances.get(term, 0))
        return significances

    def _is_unresolved(self, contrast: Contrast) -> bool:
        known = contrast.variables & self.structure.active
        inside = (bits.inside(known or contrast.variables, group) for group in self.unresolved)
        return any(inside)


def is_dense(terms: list[Bits]) -> bool:
    """Say whether connected terms are too many or too large for the variables that they span.

    The limits admit two terms of up to four variables for each variable, and beyond those all
    pairs of 20 variables, as in Morris's test function. Up to `MAX_ORDER` variables are always
    resolved.
    """
    size = bits.union(terms).bit_count()
    subsets = sum(2 ** term.bit_count() for term in terms)
    return len(terms) > _most_terms(size) or (size > MAX_ORDER and subsets > 1200 + 32 * size)


def sample_density(
    sampler: ContrastSampler, cube: Cube, group: Bits, order: int
) -> Method[list[Contrast]]:
    """Test a few random sets of a group. Return those that interact, if that proves it dense.

    A binomial test on 18 sets tells what would take hundreds of queries to see by listing them.
    """
    variables = bits.members(group)
    allowed = _most_terms(len(variables)) / max(math.comb(len(variables), order), 1)
    if _chance_of_at_least(_SAMPLE, allowed) > _RISK:
        return []
    rng = checks.generator(order)  # the search's own stream is left as it is
    sets = [draws.sample(rng, len(variables), order) for _ in range(_SAMPLE)]
    sample = [Contrast(cube, 0, tuple(1 << variables[k] for k in places)) for places in sets]
    for count in _FIRST_SAMPLE, _SAMPLE:
        significances = yield from sampler.measure(
            [contrast.corners for contrast in sample[:count]]
        )
        proofs = [
            contrast for contrast, size in zip(sample, significances, strict=False) if size > 1
        ]
        if not proofs:
            break
    return proofs if _chance_of_at_least(len(proofs), allowed) <= _RISK else []


def _most_terms(size: int) -> float:
    return 200 + 2 * size if size > MAX_ORDER else math.inf


def _chance_of_at_least(hits: int, share: float) -> float:
    p = min(share, 1)
    return sum(
        math.comb(_SAMPLE, k) * p**k * (1 - p) ** (_SAMPLE - k) for k in range(hits, _SAMPLE + 1)
    )
