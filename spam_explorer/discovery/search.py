"""The adaptive search: one pass from single variables upwards, then checks until all is quiet.

A term is only ever added with a witness, a contrast over exactly its variables that is not 0. So
bad luck can hide a term but cannot invent one, and the checks on fresh points look for the rest.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from spam_explorer import checks
from spam_explorer.discovery import bits
from spam_explorer.discovery.audit import MOST_ORDER, Audit
from spam_explorer.discovery.bisection import Bisection
from spam_explorer.discovery.bits import Bits
from spam_explorer.discovery.contrast import Contrast, Frame
from spam_explorer.discovery.doubts import crowded, doubts
from spam_explorer.discovery.gauge import Gauge
from spam_explorer.discovery.ledger import Blocked, Ledger, Spent
from spam_explorer.discovery.result import Discovery, Round
from spam_explorer.discovery.structure import Structure
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Noise
from spam_explorer.recovery.driver import Method

__all__ = ["Blocked", "Search", "search"]

_TIMES_SMOOTH, _TIMES_NOISY, _TIMES_ELUSIVE = 3, 6, 12  # how often each denial is tested
_MOST_ACTIVE = 2000
_MOST_REVISIONS = 20
_MOST_RESTARTS = 8


def search(
    domain: Domain, noise: Noise | None, rng: np.random.Generator, max_queries: int | None = None
) -> Method[Discovery]:
    """Ask for batches of points until the structure is known.

    The batches depend only on the arguments and the answers. An answer of NaN marks a point that
    failed: the search goes round it, or raises `Blocked`.
    """
    return Search(domain, noise, rng, max_queries).run()


class Search:
    """One run of `search`, whose `result` can be read between any two batches."""

    def __init__(
        self,
        domain: Domain,
        noise: Noise | None,
        rng: np.random.Generator,
        max_queries: int | None = None,
    ) -> None:
        budget = None if max_queries is None else checks.whole("max_queries", max_queries, 0)
        self.domain = domain
        self.ledger = Ledger(domain, budget)
        self.gauge = Gauge(self.ledger, noise, rng)
        self.structure = Structure()
        self.witnesses: list[Contrast] = []
        self.unresolved: list[Bits] = []
        self.rounds: list[Round] = []
        self._aim, self._suspects = "noise", bits.below(domain.d)
        self._revisions: Counter[int] = Counter()
        self._finished = self._unexplained = False

    def run(self) -> Method[Discovery]:
        """Yield batches, and record what is known after each."""
        steps = self._steps()
        batch = next(steps, None)
        while batch is not None:
            aim = self._aim
            values = yield batch
            try:
                batch = steps.send(values)
            except StopIteration:
                batch = None
            self.rounds.append(Round(aim, self.ledger.queries, self._terms(), self._suspects))
        return self.result()

    def result(self) -> Discovery:
        """Return what is known so far."""
        warnings = self.gauge.warnings + doubts(
            self.domain, self.gauge.tolerance, self.structure, self.witnesses, self.unresolved
        )
        if self._unexplained:
            warnings.append(
                "A check on fresh points failed, but no single set of variables accounts for it. "
                "There may be many effects that are each too small to see."
            )
        if not self._finished:
            spent = self.ledger.queries >= self.ledger.budget
            cause = f"spent its budget of {self.ledger.budget:,} queries" if spent else "goes on"
            warnings.insert(
                0,
                f"The search is incomplete: it {cause}. Terms may be missing, "
                "and those found may be parts of larger ones.",
            )
        return Discovery(
            terms=self._terms(),
            queries=self.ledger.queries,
            complete=self._finished and not self.unresolved,
            unresolved=tuple(sorted(map(bits.members, self.unresolved))),
            smallest_effect=self.gauge.smallest_effect,
            warnings=tuple(warnings),
            rounds=tuple(self.rounds),
            domain=self.domain,
        )

    def _terms(self) -> frozenset[tuple[int, ...]]:
        return frozenset(map(bits.members, self.structure.terms - set(self.unresolved)))

    def _steps(self) -> Method[None]:
        try:
            frame = yield from self.gauge.calibrate()
            yield from self._first_pass(frame)
            yield from self._check_until_quiet()
            self._finished = True
        except Spent:
            pass

    def _first_pass(self, frame: Frame) -> Method[None]:
        """Find the active variables, then extend each set found by the variables before it.

        All corners are a first stretch of the variables plus one such set, so most are shared.
        """
        self._aim = "variables"
        found = yield from self._follow([Contrast(frame, 0, (bits.below(self.domain.d),))])
        yield from self._recalibrate()
        while found:
            self._aim = "pairs" if len(found[0].blocks) == 1 else "sets"
            extensions = []
            for witness in found:
                own = witness.variables
                earlier = bits.below(bits.first(own))
                hopeful = self.structure.common_partners(own) if own.bit_count() > 1 else None
                if earlier & (self.structure.active if hopeful is None else hopeful):
                    extensions.append(Contrast(frame, 0, (*witness.blocks, earlier)))
            found = yield from self._follow(extensions)

    def _check_until_quiet(self) -> Method[None]:
        audit, restarts = Audit(self.gauge), 0
        while planned := audit.plan(self.structure, self._times()):
            self._aim = "check"
            leads = yield from audit.run(planned)
            failures = self.ledger.failures
            self._aim = "repair"
            found = yield from self._follow(leads)
            yield from self._climb(found)
            if leads and self.ledger.queries >= self.ledger.budget:
                raise Spent
            if self.ledger.failures > failures:
                audit.forget()
                if (restarts := restarts + (not found)) > _MOST_RESTARTS:
                    raise self.ledger.give_up()
            elif audit.strongest > 1.5 and not found:
                self._unexplained = True
            self._revisions.update(bits.members(bits.union(w.variables for w in found)))
            for variable, count in self._revisions.items():
                if count > _MOST_REVISIONS and not bits.union(self.unresolved) >> variable & 1:
                    yield from self._set_aside(1 << variable)
            yield from self._recalibrate()

    def _times(self) -> int:
        """Without noise the first pass misses nothing smooth, so a miss calls for more care."""
        if self.gauge.smallest_effect > 0.01 * self.gauge.spread > 0:
            return _TIMES_NOISY
        return _TIMES_ELUSIVE if self._revisions else _TIMES_SMOOTH

    def _climb(self, found: list[Contrast]) -> Method[None]:
        """Grow new sets in the frame that showed them, where a kink is known to be in reach."""
        while found:
            extensions, taken = [], bits.union(self.unresolved)
            for witness in found:
                own = witness.variables
                others = self.structure.active & ~own
                if own in self.structure.terms and others and not own & taken:
                    taken |= own
                    blocks = (*witness.blocks, others)
                    extensions.append(Contrast(witness.frame, witness.base, blocks))
            found = yield from self._follow(extensions, greedy=True)

    def _follow(
        self, contrasts: Iterable[Contrast], greedy: bool = False
    ) -> Method[list[Contrast]]:
        """Bisect contrasts to their ends, and return the witnesses of new sets."""
        testable = (contrast for contrast in contrasts if len(contrast.blocks) <= MOST_ORDER)
        bisection = Bisection(self.gauge, self.structure, testable, greedy=greedy)
        found: list[Contrast] = []
        while True:
            bisection.drop(self._pointless)
            self._suspects = bisection.suspects
            if not bisection.leads:
                return found
            proofs = yield from bisection.step()
            self.witnesses += proofs
            news = [proof for proof in proofs if self.structure.add(proof.variables)]
            found += news
            if self.structure.active.bit_count() > _MOST_ACTIVE:
                self.unresolved = [bits.below(self.domain.d)]
                self.structure.add(self.unresolved[0])
            for terms in list(self.structure.clusters()) if news else ():
                if len(terms) > 1 and (crowded(terms) or set(terms) & set(self.unresolved)):
                    yield from self._set_aside(bits.union(terms))

    def _pointless(self, contrast: Contrast) -> bool:
        """Say whether a contrast could only show more about a group that was set aside."""
        return any(
            bits.inside(contrast.variables & self.structure.active or contrast.variables, group)
            for group in self.unresolved
        )

    def _set_aside(self, seed: Bits) -> Method[None]:
        """Give up on the inside of a group, but find all the variables that belong to it."""
        while seed:
            clusters = map(bits.union, self.structure.clusters())
            group = bits.union(cluster for cluster in clusters if cluster & seed)
            self.unresolved = [*(old for old in self.unresolved if not old & group), group]
            self.structure.add(group)
            others = self.structure.active & ~group
            across = [Contrast(self.gauge.draw(), 0, (group, others))] if others else []
            bisection, seed = Bisection(self.gauge, self.structure, across, whole=1), 0
            while bisection.leads:
                seed |= bits.union(proof.variables for proof in (yield from bisection.step()))

    def _recalibrate(self) -> Method[None]:
        """Drop the sets whose witnesses do not stand up to what is now known of the noise."""
        aim, self._aim = self._aim, "noise"
        yield from self.gauge.update()
        self._aim = aim
        if self.gauge.warnings:
            strength = self.gauge.tolerance.strength
            self.witnesses = [w for w in self.witnesses if strength(w.corners) > 1]
            self.structure = Structure([*self.unresolved, *(w.variables for w in self.witnesses)])
