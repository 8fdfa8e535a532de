"""The adaptive search: one pass from single variables upwards, then checks until all pass.

The first pass finds all of a smooth function's structure from one pair of points.
Switch the variables from one point to the other in order, and f jumps at those that matter. The
contrast of a set jumps in the same way at the earlier variables that it interacts with. Every
corner is a first stretch of the variables plus a known set, so most corners serve many times.
"""

import numpy as np

from spam_explorer import checks
from spam_explorer.discovery.findings import Findings, sample_density
from spam_explorer.discovery.glitches import GlitchCheck, ScreenedEvaluations
from spam_explorer.discovery.result import Discovery, Round, warnings_about
from spam_explorer.discovery.weak_terms import WeakTerms
from spam_explorer.evaluation.errors import TooManyFailures
from spam_explorer.evaluation.store import BudgetSpent, Evaluations, Method
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Bounded, Noise
from spam_explorer.printing import CodedWarning
from spam_explorer.verification import bits
from spam_explorer.verification.bits import Bits
from spam_explorer.verification.contrast import Contrast, Corner, Cube, Replicates
from spam_explorer.verification.interaction_test import InteractionTest, NullContrast
from spam_explorer.verification.sampler import WEAK, ContrastSampler, failure_warnings

# How often each ruled-out effect is tested. A smooth f shows an effect in every contrast, so three
# times are enough, or seven where the first pass was cheap. Noise hides it in some contrasts, and
# a kink in most: 14 tests miss an effect that shows in a third of them once in 300 runs.
_TIMES, _TIMES_CHEAP, _TIMES_NOISY, _TIMES_KINKED = 3, 7, 10, 14
_CHEAP_QUERIES = 70  # below this, seven tests still keep the whole search near 100 queries
_FIRST_CHECKS, _MAX_CHECKS = 2, 1024  # in one round, under noise; the number doubles
_MAX_REVISIONS = 16  # of one group, plus one for every four variables; then it is unresolved
_MAX_RESTARTS = 8  # of the test, after failed evaluations hid the cause of a failed check
_MAX_IGNORED = 0.5  # beyond this share, the terms that carry most of f would be ignored too
_UNEXPLAINED = 2  # a check that fails by this significance, with no cause found, is reported
# The neighbours that must agree with each value, in the searches after a glitch. At a rate of 5%,
# a value and two neighbours are all glitches once in 8,000.
_WITNESSES = (2, 4)
_MAX_SAMPLED = 3  # a group that is dense at a higher order is dense in triples too
_FRESH_CUBES = 2  # must show nothing before the search turns to pairs; the final test has more


def check_ignore_below(share: float) -> float:
    """Return `share`, if it is a share of the standard deviation of f that can be ignored."""
    if checks.number("ignore_below", share, 0) > _MAX_IGNORED:
        raise ValueError(
            f"ignore_below is {share!r}: give a share from 0 to {_MAX_IGNORED}, such as 0.01 "
            "for 1% of the standard deviation of f."
        )
    return float(share)


class Search:
    """Asks for batches of points until the structure is known.

    The batches depend only on the arguments and the answers, and `result` can be read between any
    two. An answer of NaN marks a point that failed: the search asks for other points, or raises
    `TooManyFailures`.
    """

    def __init__(
        self,
        domain: Domain,
        noise: Noise | None,
        rng: np.random.Generator,
        max_queries: int | None = None,
        ignore_below: float = 0.0,
    ) -> None:
        self.ignore_below = check_ignore_below(ignore_below)
        self.domain = domain
        self.store = Evaluations(domain.d, max_queries)
        self.rounds: list[Round] = []
        self._finished = self._has_glitches = self._gave_up = False
        self._begin(ContrastSampler(domain, noise, rng, self.store))

    def _begin(self, sampler: ContrastSampler) -> None:
        self.sampler = sampler
        self.findings = Findings(sampler)
        self.test = InteractionTest(sampler)
        self._aim = "noise"
        self._revisions: list[Bits] = []
        self._restarts = 0
        self._confirmed: set[Replicates] = set()
        self._unexplained: list[list[Corner]] = []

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
            findings = self.findings
            self.rounds.append(Round(aim, self.store.queries, findings.terms, findings.suspects))
        return self.result()

    def allow_for(self, rounding: Bounded | None) -> None:
        """Take `rounding` as the declared noise, from the next answers on."""
        self.sampler.noise.declare(rounding)

    def result(self) -> Discovery:
        """Return what is known so far."""
        return Discovery(
            terms=self.findings.terms,
            queries=self.store.queries,
            complete=self._finished and not (self.findings.unresolved or self.sampler.mostly_noise),
            unresolved=tuple(sorted(map(bits.members, self.findings.unresolved))),
            smallest_effect=self.sampler.smallest_effect,
            warnings=tuple(self._warnings()),
            rounds=tuple(self.rounds),
            domain=self.domain,
        )

    def _steps(self) -> Method[None]:
        """Search, and start again with screened values if the result rests on a glitch."""
        try:
            for witnesses in *_WITNESSES, 0:
                yield from self._search()
                self._aim = "glitches"
                check = GlitchCheck(self.findings, self._confirmed, self.store)
                if not (yield from check.finds_glitch(self._unexplained)):
                    self._finished = True
                    return
                self._has_glitches = True
                if witnesses:
                    domain, noise, rng = self.domain, self.sampler.noise.declared, self.sampler.rng
                    store = ScreenedEvaluations(self.store, domain, rng, check.tolerance, witnesses)
                    self._begin(ContrastSampler(domain, noise, rng, store))
        except BudgetSpent:
            return
        except TooManyFailures:
            if self.store.failures >= self.sampler.store.failures:  # none of them is a glitch
                raise
        self._gave_up = True

    def _search(self) -> Method[None]:
        first = FirstPass(self.findings, (yield from self.sampler.start()))
        if self.ignore_below:
            yield from self.sampler.ignore_below(self.ignore_below)
        self._aim = "variables"
        yield from first.find_variables()
        yield from self._update_noise()
        active = self.findings.structure.active
        self._aim, sets = "pairs", [1 << variable for variable in bits.members(active)]
        while sets := (yield from first.find_sets(sets)):
            self._aim = "sets"
        yield from self._update_noise()
        # Later sums confirm nothing: a repair extends a false set until a second glitch cancels.
        self._confirmed = set() if self._has_glitches else set(self.sampler.confirmed)
        weak = WeakTerms(self.findings)
        while True:
            yield from self._check_until_passed(first)
            self._aim = "sets"
            if not (self.sampler.noisy and (yield from weak.examine())):
                return

    def _check_until_passed(self, first: "FirstPass") -> Method[None]:
        findings, noisy = self.findings, self.sampler.noisy
        active = findings.structure.active
        times = _TIMES_CHEAP if self.sampler.store.queries < _CHEAP_QUERIES else _TIMES
        # Under noise the first checks often fail, and for one cause, so begin with few.
        times, at_once = (_TIMES_NOISY, _FIRST_CHECKS) if noisy else (times, None)
        while True:
            self._aim = "check"
            checks = yield from self.test.plan(findings.structure, times, at_once)
            if not checks:
                return
            failed = yield from self.test.run(checks)
            self._aim = "repair"
            yield from self._repair(failed)
            if findings.structure.active != active:
                yield from first.query_reused()
            yield from self._update_noise()
            if self._revisions and not noisy:
                times = _TIMES_KINKED  # the first pass misses nothing smooth, so f has kinks
            if at_once and not failed:
                at_once = min(2 * at_once, _MAX_CHECKS)

    def _repair(self, failed: list[NullContrast]) -> Method[None]:
        """Trace failed checks one by one, as the cause of the first often explains the others."""
        findings, store = self.findings, self.sampler.store
        for check in failed:
            if check.is_explained_by(findings.structure):
                continue
            failures, significance = store.failures, self.sampler.significance(check.corners)
            found = yield from findings.bisect(check.parts)
            if not store.left:
                raise BudgetSpent
            if found:
                yield from findings.extend(found)
                self._revisions.append(bits.union(proof.variables for proof in found))
                yield from findings.mark_unresolved(self._growing_group())
            elif store.failures > failures:
                self._restarts += 1
                if self._restarts > _MAX_RESTARTS:
                    raise self.sampler.give_up()
                self.test.reset()
            else:
                self.test.count_as_passed(check)
                if min(significance, self.sampler.significance(check.corners)) > _UNEXPLAINED:
                    self._unexplained.append(check.corners)

    def _growing_group(self) -> Bits:
        """Return a connected group in which the checks keep finding terms, if there is one."""
        for terms in self.findings.structure.connected_parts():
            group = bits.union(terms)
            count = sum(bool(revised & group) for revised in self._revisions)
            if len(terms) > 1 and count > _MAX_REVISIONS + group.bit_count() / 4:
                return group
        return 0

    def _update_noise(self) -> Method[None]:
        self._aim = "noise"
        # The first look at the noise is brief. Effects near its limit call for a second.
        suspicious = min(self.findings.significances().values(), default=WEAK) < WEAK
        if (yield from self.sampler.update_noise(suspicious)):
            self.findings.unresolved.clear()
            self.test.reset()
            yield from self.findings.review()

    def _warnings(self) -> list[CodedWarning]:
        sentences = []
        if self._gave_up:
            text = (
                "The search is incomplete: f gives wrong values at too many isolated points. "
                "Terms may be missing or false."
            )
            sentences.append(CodedWarning(text, "too_many_glitches"))
        elif not self._finished:
            spent = f"spent its budget of {self.store.budget:,} queries"
            text = (
                f"The search is incomplete: it {'goes on' if self.store.left else spent}. "
                "Terms may be missing, and those found may be parts of larger ones."
            )
            code = "unfinished" if self.store.left else "budget_spent"
            numbers = {} if self.store.left else {"budget": int(self.store.budget)}
            sentences.append(CodedWarning(text, code, **numbers))
        sentences += warnings_about(self.findings)
        if self._unexplained:
            text = (
                "A check on fresh points failed, but no single set of variables accounts for it. "
                "There may be many effects that are each too small to see."
            )
            sentences.append(CodedWarning(text, "untraced"))
        if self._has_glitches:
            text = (
                "f has glitches: at isolated points its value is far from those right beside it. "
                "The search started again, and left out each value that its neighbours contradict."
            )
            sentences.append(CodedWarning(text, "glitches"))
        return [*sentences, *self.sampler.noise.warnings, *failure_warnings(self.store)]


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
        for term in sets:
            hopeful = structure.common_partners(term) if term.bit_count() > 1 else structure.active
            earlier = structure.active & bits.below(bits.first(term))
            if earlier & hopeful:
                singles = (1 << variable for variable in bits.members(term))
                extensions.append(Contrast(self.cube, 0, (*singles, earlier)))
        return [proof.variables for proof in (yield from self.findings.bisect(extensions))]

    def query_reused(self) -> Method[None]:
        """Evaluate the corners whose values were reused, as another variable proves to matter."""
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
