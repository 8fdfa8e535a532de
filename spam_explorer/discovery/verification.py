"""Tests a given structure: the search's final check on its own, made more often."""

from collections.abc import Iterable

import numpy as np

from spam_explorer.arrays import Term
from spam_explorer.discovery import bits
from spam_explorer.discovery.audit import MOST_ORDER, Audit, Check
from spam_explorer.discovery.bisection import Bisection
from spam_explorer.discovery.bits import Bits
from spam_explorer.discovery.gauge import Gauge
from spam_explorer.discovery.ledger import Ledger, Spent
from spam_explorer.discovery.result import Verification, named
from spam_explorer.discovery.structure import Structure
from spam_explorer.discovery.tolerance import BEYOND_DOUBT, FAINT
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Noise
from spam_explorer.models.terms import maximal
from spam_explorer.recovery.driver import Method

_TIMES = 8
_MOST_TRACED = 8


def verification(
    domain: Domain,
    noise: Noise | None,
    rng: np.random.Generator,
    terms: Iterable[Term],
    max_queries: int | None = None,
) -> Method[Verification]:
    """Ask for batches of points until a check fails or all have passed."""
    ledger = Ledger(domain, max_queries)
    gauge = Gauge(ledger, noise, rng)
    structure, audit = Structure(map(bits.pack, terms)), Audit(gauge)
    missing: list[Bits] = []
    vague, warnings = 0, []
    try:
        yield from gauge.calibrate()
        while not (missing or vague) and (checks := (yield from audit.plan(structure, _TIMES))):
            failed = yield from audit.run(checks)
            faint = any(gauge.tolerance.strength(check.corners) < FAINT for check in failed)
            yield from gauge.update(suspicious=faint and not gauge.tolerance.is_noise)
            for check in failed:
                if len(missing) < _MOST_TRACED and not check.is_explained_by(Structure(missing)):
                    if gauge.tolerance.strength(check.corners) > BEYOND_DOUBT:
                        vague |= bits.union(part.variables for part in check.parts)
                    yield from _trace(gauge, structure, check, missing)
                audit.credit(check)
        confirmed = not audit.untested
    except Spent:
        confirmed = False
        warnings.append(f"The check is incomplete: it spent its budget of {max_queries:,} queries.")
    if vague and not missing:
        warnings.append("What is left could not be traced to single variables.")
    if audit.untested:
        warnings.append(
            f"Sets of more than {MOST_ORDER} variables are too costly to test, and the structure "
            f"denies one among {named(domain, bits.union(audit.untested))}."
        )
    involved = bits.union(missing) or vague
    return Verification(
        ok=confirmed and not involved,
        variables=bits.members(involved),
        missing=maximal(map(bits.members, missing)),
        queries=ledger.queries,
        smallest_effect=gauge.smallest_effect,
        warnings=(*warnings, *gauge.warnings),
        domain=domain,
    )


def _trace(gauge: Gauge, structure: Structure, check: Check, missing: list[Bits]) -> Method[None]:
    """Narrow a failed check down to a set that interacts, and add it to `missing`."""
    strengths = yield from gauge.measure([part.corners for part in check.parts])
    strongest = check.parts[int(np.argmax(strengths))]
    bisection = Bisection(gauge, structure, [strongest], greedy=True)
    while bisection.leads:
        missing += [proof.variables for proof in (yield from bisection.step())]
    if gauge.ledger.is_spent and not missing:
        raise Spent
