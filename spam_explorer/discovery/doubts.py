"""When a group of variables is too dense to take apart, and what else a result should admit."""

from collections.abc import Sequence

from spam_explorer.discovery import bits
from spam_explorer.discovery.audit import MOST_ORDER
from spam_explorer.discovery.bits import Bits
from spam_explorer.discovery.contrast import Contrast
from spam_explorer.discovery.structure import Cluster, Structure
from spam_explorer.discovery.tolerance import Tolerance
from spam_explorer.models.domain import Domain

_FAINT = 10.0  # a witness within this factor of its limit


def crowded(terms: Sequence[Bits]) -> bool:
    """Say whether connected terms are too many or too large for the variables that they span."""
    size = bits.union(terms).bit_count()
    subsets = sum(2 ** term.bit_count() for term in terms)
    return size > MOST_ORDER and (len(terms) > 300 + 2 * size or subsets > 8000 + 32 * size)


def listed(domain: Domain, variables: Bits, most: int = 60) -> str:
    """Name variables, cut after `most` of them."""
    members = bits.members(variables)
    rest = f" and {len(members) - most:,} more" if len(members) > most else ""
    return ", ".join(map(domain.name, members[:most])) + rest


def doubts(
    domain: Domain,
    tolerance: Tolerance,
    structure: Structure,
    witnesses: Sequence[Contrast],
    unresolved: Sequence[Bits],
) -> list[str]:
    """Name the unresolved groups, and those whose interactions fade into the noise."""
    sentences = [
        f"A group of {group.bit_count():,} variables is unresolved, because f is not sparse in "
        f"them: {listed(domain, group)}."
        for group in unresolved
    ]
    clear = {
        witness.variables
        for witness in witnesses
        if witness.variables in structure.terms and tolerance.strength(witness.corners) > _FAINT
    }
    for terms in structure.clusters():
        faint = [term for term in terms if term not in clear]
        gaps = Cluster(terms).gaps() if faint and len(terms) > 2 else ()
        if fading := bits.union(gap for gap in gaps if any(bits.inside(t, gap) for t in faint)):
            sentences.append(
                f"The interactions among {listed(domain, fading)} are close to the smallest that "
                "can be seen. Their terms may be parts of larger ones."
            )
    return sentences
