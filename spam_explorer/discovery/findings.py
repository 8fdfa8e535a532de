"""What the search knows: its terms, the proof of each, and the groups that are unresolved.

The proof of a set is a contrast over exactly its variables that is not 0. No set is added without
one, so bad luck can hide a term but cannot invent one.
"""

from collections.abc import Iterable

from spam_explorer.arrays import Term
from spam_explorer.discovery.density import is_dense
from spam_explorer.evaluation.store import Method
from spam_explorer.verification import bits
from spam_explorer.verification.bisection import Bisection
from spam_explorer.verification.bits import Bits
from spam_explorer.verification.contrast import Contrast
from spam_explorer.verification.interaction_test import MAX_ORDER
from spam_explorer.verification.sampler import WEAK, ContrastSampler
from spam_explorer.verification.structure import ConnectedTerms, Structure

_MAX_ACTIVE = 2000  # the final test keeps a table of all pairs of active variables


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
        """Grow new sets in the cube that showed them, where a kink is known to be in reach."""
        while found:
            extensions, taken = [], bits.union(self.unresolved)
            for proof in found:
                own = proof.variables
                others = self.sampler.all_variables & ~own
                if own in self.structure.terms and others and not own & taken:
                    taken |= own
                    blocks = (*proof.blocks, others)
                    extensions.append(Contrast(proof.cube, proof.base, blocks))
            found = yield from self.bisect(extensions)

    def mark_unresolved(self, seed: Bits) -> Method[None]:
        """Give up on the inside of a group, but find all the variables that belong to it."""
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
