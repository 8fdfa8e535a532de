"""A second look at terms that barely exceed the noise.

Such a term is often part of a larger one, whose own contrast was too small between random points.
So each variable is first moved to the two levels between which it changes f most. In the cube of
those levels a product has the largest contrast that it can have.
"""

import numpy as np

from spam_explorer import draws
from spam_explorer.arrays import Floats
from spam_explorer.discovery.findings import Findings
from spam_explorer.evaluation.store import Method
from spam_explorer.verification import bits
from spam_explorer.verification.bits import Bits
from spam_explorer.verification.contrast import Contrast, Cube

# On random noisy models, singles and pairs that were really parts of larger terms had a
# significance of up to 3.5. Larger sets cost more to examine, and are seldom such parts.
_WEAK_SMALL, _WEAK_LARGE = 4.0, 2.5
_STILL_WEAK = 0.75  # of those; the terms of the reference workloads end above it
_FAIRLY_WEAK = 1.5  # of those; the variables of stronger terms change f enough as they are
_BASES = 4  # each shows a term's two missing variables with a chance of 1/2


class WeakTerms:
    """Examines each weak term once."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.sampler = findings, findings.sampler
        self._cube: Cube | None = None
        self._widened: Bits = 0
        self._examined: set[Bits] = set()

    def examine(self) -> Method[bool]:
        """Try to extend the weak terms by other active variables, and say whether any grew."""
        findings, sampler = self.findings, self.sampler
        weak = sorted(set(_weak_terms(findings, 1)) - self._examined)
        if not weak:
            return False
        self._examined.update(weak)
        active = findings.structure.active & ~bits.union(findings.unresolved)
        cube = yield from self._widest_cube(
            active & bits.union(_weak_terms(findings, _FAIRLY_WEAK))
        )
        variables = np.array(bits.members(active))
        halves = draws.fractions(sampler.rng, (_BASES, len(variables))) < 0.5
        contrasts = []
        for base in (bits.pack(variables[half]) for half in halves):
            for term in weak:
                singles = tuple(1 << variable for variable in bits.members(term))
                contrasts.append(Contrast(cube, base, singles))
                if others := active & ~term:
                    contrasts.append(Contrast(cube, base, (*singles, others)))
        return bool((yield from findings.bisect(contrasts)))

    def _widest_cube(self, variables: Bits) -> Method[Cube]:
        old = self._cube or self.sampler.draw(generic=True)
        starts = {v: self._steepest_edge(v) for v in bits.members(variables & ~self._widened)}
        self._cube = yield from self.sampler.widen(old, starts)
        self._widened |= variables
        return self._cube

    def _steepest_edge(self, variable: int) -> Floats:
        """Return the point from which the variable has been seen to change f most."""
        flip = 1 << variable
        corners = (c for p in self.findings.proofs if p.variables & flip for c in p.corners)
        cube, corner = max(
            corners, key=lambda c: abs(c[0].values[c[1]].mean - c[0].values[c[1] ^ flip].mean)
        )
        return cube.point(corner)


def still_weak(findings: Findings) -> list[Bits]:
    """Return the terms that noise nearly hides even after they were examined again."""
    return _weak_terms(findings, _STILL_WEAK) if findings.sampler.noisy else []


def _weak_terms(findings: Findings, factor: float) -> list[Bits]:
    return [
        term
        for term, significance in findings.significances().items()
        if significance < factor * (_WEAK_SMALL if term.bit_count() <= 2 else _WEAK_LARGE)
    ]
