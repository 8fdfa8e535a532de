"""Tests a given structure: the search's final check on its own, made more often."""

from collections.abc import Iterable

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Term
from spam_explorer.discovery import bits
from spam_explorer.discovery.audit import MOST_ORDER, Audit
from spam_explorer.discovery.bisection import Bisection
from spam_explorer.discovery.bits import Bits
from spam_explorer.discovery.contrast import Contrast
from spam_explorer.discovery.doubts import listed
from spam_explorer.discovery.gauge import Gauge
from spam_explorer.discovery.ledger import Ledger, Spent
from spam_explorer.discovery.result import Verification
from spam_explorer.discovery.structure import Structure
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Noise
from spam_explorer.models.terms import maximal
from spam_explorer.recovery.driver import Method

_TIMES = 8
_MOST_LEADS = 8


def verification(
    domain: Domain,
    noise: Noise | None,
    rng: np.random.Generator,
    terms: Iterable[Term],
    max_queries: int | None = None,
) -> Method[Verification]:
    """Ask for batches of points until a check fails or all have passed."""
    budget = None if max_queries is None else checks.whole("max_queries", max_queries, 0)
    gauge = Gauge(Ledger(domain, budget), noise, rng)
    structure, audit = Structure(map(bits.pack, terms)), Audit(gauge)
    missing: list[Bits] = []
    involved, warnings = 0, []
    try:
        yield from gauge.calibrate()
        while not involved and (planned := audit.plan(structure, _TIMES)):
            leads = yield from audit.run(planned)
            yield from gauge.update()
            strengths = yield from gauge.measure([lead.corners for lead in leads])
            leads = [leads[index] for index in np.argsort(np.negative(strengths))[:_MOST_LEADS]]
            if leads and max(strengths) > 1.5:
                involved = leads[0].variables  # unless it can be narrowed down
            yield from _narrow(gauge, structure, leads, missing)
            involved = bits.union(missing) or involved
            if leads and not involved and gauge.ledger.queries >= gauge.ledger.budget:
                raise Spent
        confirmed = not audit.untested
    except Spent:
        confirmed = False
        warnings.append(f"The check is incomplete: it spent its budget of {budget:,} queries.")
    if involved and not missing:
        warnings.append("What is left could not be traced to single variables.")
    if audit.untested:
        warnings.append(
            f"Sets of more than {MOST_ORDER} variables are too costly to test, and the structure "
            f"denies one among {listed(domain, bits.union(audit.untested))}."
        )
    involved = bits.union(missing) or involved
    return Verification(
        ok=confirmed and not involved,
        variables=bits.members(involved),
        missing=maximal(map(bits.members, missing)),
        queries=gauge.ledger.queries,
        smallest_effect=gauge.smallest_effect,
        warnings=(*warnings, *gauge.warnings),
        domain=domain,
    )


def _narrow(
    gauge: Gauge, structure: Structure, leads: list[Contrast], missing: list[Bits]
) -> Method[None]:
    """Trace each lead to one set that interacts, and add it to `missing`."""
    bisection = Bisection(gauge, structure, leads, greedy=True)
    while bisection.leads:
        missing += [proof.variables for proof in (yield from bisection.step())]
