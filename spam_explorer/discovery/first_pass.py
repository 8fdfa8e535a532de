"""The first pass, which finds all of a smooth function's structure from one pair of points.

Switch the variables from one point to the other in order, and f jumps at those that matter. The
contrast of a set jumps in the same way at the earlier variables that it interacts with. Every
corner is a first stretch of the variables plus a known set, so most corners serve many times.
"""

import numpy as np

from spam_explorer.discovery.density import sample_density
from spam_explorer.discovery.findings import Findings
from spam_explorer.evaluation.store import Method
from spam_explorer.verification import bits
from spam_explorer.verification.bits import Bits
from spam_explorer.verification.contrast import Contrast, Cube

_MAX_SAMPLED = 3  # a group that is dense at a higher order is dense in triples too
_FRESH_CUBES = 2  # must show nothing before the search turns to pairs; the final test has more


class FirstPass:
    """Finds the variables that matter, then the sets among them, one order after another."""

    def __init__(self, findings: Findings, cube: Cube) -> None:
        self.findings, self.sampler, self.cube = findings, findings.sampler, cube
        self._reused: list[Bits] = []

    def find_variables(self) -> Method[None]:
        """Bisect the chain, then narrow the cube to the variables found."""
        findings, cube = self.findings, self.cube
        yield from findings.bisect([Contrast(cube, 0, (findings.inactive,))])
        active = findings.structure.active
        if active and findings.inactive:
            yield from findings.bisect([Contrast(cube, active, (findings.inactive,))])
        clean = findings.structure.active == active and not self.sampler.noisy
        while not clean and findings.inactive:
            fresh = [self.sampler.draw(generic=True) for _ in range(_FRESH_CUBES)]
            contrasts = [Contrast(other, 0, (findings.inactive,)) for other in fresh]
            significances = yield from self.sampler.measure(
                [contrast.corners for contrast in contrasts]
            )
            if not (yield from findings.bisect([contrasts[int(np.argmax(significances))]])):
                break
        self.cube = Cube(cube.start.copy(), cube.end.copy())
        for proof in findings.proofs:
            variable = bits.first(proof.variables)
            self.cube.start[variable] = proof.cube.start[variable]
            self.cube.end[variable] = proof.cube.end[variable]
        if clean:
            self._reuse_chain(cube)

    def find_sets(self, sets: list[Bits]) -> Method[list[Bits]]:
        """Extend each set by the earlier variables that interact with it."""
        structure, extensions = self.findings.structure, []
        yield from self._drop_dense_groups(order=sets[0].bit_count() + 1 if sets else 2)
        for own in sets:
            hopeful = structure.common_partners(own) if own.bit_count() > 1 else structure.active
            earlier = structure.active & bits.below(bits.first(own))
            if earlier & hopeful:
                singles = (1 << variable for variable in bits.members(own))
                extensions.append(Contrast(self.cube, 0, (*singles, earlier)))
        return [proof.variables for proof in (yield from self.findings.bisect(extensions))]

    def query_reused(self) -> Method[None]:
        """Query the reused corners after all, now that one more variable proves to matter."""
        if self._reused:
            while self._reused:
                del self.cube.values[self._reused.pop()]
            yield from self.findings.review()

    def _drop_dense_groups(self, order: int) -> Method[None]:
        """Mark as unresolved the groups in which a sample shows too many sets of this order."""
        findings = self.findings
        parts = map(bits.union, findings.structure.connected_parts())
        for group in [findings.structure.active] if order == 2 else list(parts):
            if order > _MAX_SAMPLED or group & bits.union(findings.unresolved):
                continue
            if proofs := (yield from sample_density(self.sampler, self.cube, group, order)):
                findings.add(proofs)
                yield from findings.mark_unresolved(proofs[0].variables)

    def _reuse_chain(self, wide: Cube) -> None:
        """Reuse corners of `wide` that differ from the narrow cube only in inactive variables."""
        active = self.findings.structure.active
        for switched, replicates in wide.values.items():
            self.cube.values[switched & active] = wide.values.get(switched & active, replicates)
        self._reused = [corner for corner in self.cube.values if corner not in wide.values]
