"""The methods that search for terms: the adaptive one, and that of the paper."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from spam_explorer import checks
from spam_explorer.discovery.search import Search
from spam_explorer.evaluation.errors import TooManyFailures
from spam_explorer.evaluation.store import Method as Algorithm
from spam_explorer.models.box import BlackBox
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Choice
from spam_explorer.models.noise import Gaussian, Noise
from spam_explorer.models.terms import in_order
from spam_explorer.printing import CodedWarning, counted, listed
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.planner import limit_check, plan
from spam_explorer.recovery.stages import checked, stages
from spam_explorer.study.methods.base import (
    MAX_QUERIES,
    Conclusion,
    Method,
    PendingReport,
    Status,
    Studied,
    cancel_waiting,
)
from spam_explorer.study.methods.fit import FitRecord, plan_fit, rebuild_fit
from spam_explorer.study.methods.replay import (
    History,
    Replay,
    Unanswered,
    find_rounding,
)
from spam_explorer.study.settings import AUTO
from spam_explorer.study.states import Purpose, Query
from spam_explorer.study.storage import Storage
from spam_explorer.study_report import StudyReport
from spam_explorer.surrogate.fit import MIN_BUDGET, check_fittable
from spam_explorer.surrogate.forward_selection import NoValues

T = TypeVar("T")
_MAX_COORDINATES, _MAX_MEGABYTES = 100_000_000, 4_000
_SEARCH_STREAM = 0  # as in `discover`, which then gives the same points for the same seed
_COARSE = 0.003  # rounding above this share of the spread of the results can hide a term
Limits: TypeAlias = dict[str, tuple[float, float]]

_MIN_FAILURES = 5  # fewer never make a region, which saves loading scikit-learn


class TermSearch(Method):
    """A search for the terms of one output, which a fit of their components may follow."""

    uses_all_results = False
    can_fit = True

    @property
    def purposes(self) -> set[Purpose]:
        """The search, and the fit if one is wanted."""
        return {Purpose.SEARCH, Purpose.FIT} if self.settings.fit else {Purpose.SEARCH}

    def status(self, storage: Storage, queries: list[Query]) -> Status:
        """Replay the search and then the fit, except where their results are stored.

        A blocked study is given its late values, from the last round back, until it gets further.
        """
        history = History(storage, queries)
        conclusion, fit = storage.get("conclusion"), storage.get("fit")
        released: set[int] = set()
        while True:
            if conclusion:
                status = Status(
                    Purpose.FIT, conclusion=Conclusion.from_json(conclusion), searched=True
                )
            else:
                status = self._search(history, released)
            if status.searched and self.settings.fit:
                status = self._fit(storage, history, released, status.conclusion)
            if not (late := [query for query in status.blockers if query.value is not None]):
                break
            last = max(query.round for query in late)
            released |= {query.id for query in late if query.round == last}
        decided: dict[str, object] = {}
        if status.searched and not conclusion:
            decided["conclusion"] = status.conclusion.to_json()
        # A fit may begin only when the last round is complete, since it builds on those values.
        if status.fit and status.fit.to_json() != fit and not storage.waiting():
            decided["fit"] = status.fit.to_json()
        return replace(status, released=released, decided=decided)

    def report(
        self, storage: Storage, status: Status, counts: StudyReport, studied: Studied
    ) -> PendingReport:
        """Add the terms, the noise that was allowed for, and any fit."""
        found, queries = status.conclusion, storage.queries()
        surrogate = status.fit.surrogate if status.fit else None
        warnings = [*counts.warnings, *found.warnings, *self._warnings(queries, status)]
        # A replay that waits for a withdrawn value has not yet come to the later ones.
        is_paused = storage.ids_with_history().intersection(storage.waiting())
        if found.unused and (status.searched or not is_paused):
            text = (
                f"The search has changed its path, and makes no use of "
                f"{counted(found.unused, 'stored evaluation')}. `export` still writes them."
            )
            warnings.append(CodedWarning(text, "unused_evaluations", unused=found.unused))
        if counts.done and (region := describe_region(storage)):
            warnings.append(CodedWarning(region, "failing_region", failed=counts.failed))
        if unsearched := counts.outputs[1:]:
            text = (
                f"A search follows one output, so {listed(unsearched)} is only stored. "
                "`set --method analyze` ranks the parameters for each."
            )
            warnings.append(CodedWarning(text, "outputs_not_searched", outputs=list(unsearched)))
        noise = counts.noise
        if found.rounding:
            noise = (
                f"{found.rounding.noise}, as the results were rounded to "
                f"{counted(found.rounding.digits, 'significant digit')} (--noise overrides this)"
            )
        report = replace(
            counts,
            terms=frozenset(found.terms),
            complete=found.complete,
            unresolved=tuple(found.unresolved),
            smallest_effect=found.smallest_effect,
            noise=noise,
            rounding=found.rounding.bound if found.rounding else None,
            surrogate=surrogate,
            warnings=(*warnings, *(surrogate.warnings if surrogate else ())),
            outputs=counts.outputs[:1],
        )
        return lambda progress: report

    def restart(self, storage: Storage) -> None:
        """Also stop waiting for points, which the new path may not need."""
        super().restart(storage)
        cancel_waiting(storage)

    @abstractmethod
    def _search(self, history: History, released: set[int]) -> Status:
        """Replay the search."""

    def _fit(
        self, storage: Storage, history: History, released: set[int], found: Conclusion
    ) -> Status:
        status = Status(Purpose.FIT, conclusion=found, searched=True)
        try:
            check_fittable(history.domain, found.terms)
        except ValueError as error:
            return replace(status, refusal=f"The components were not fitted: {error}")
        noise = found.rounding.noise if found.rounding else self.settings.declared_noise
        stored = None
        if entry := storage.get("fit"):
            stored = FitRecord.from_json(entry)
        elif not storage.ids_with_history():  # a withdrawal breaks up the rounds that it reads
            stored = rebuild_fit(history, found.terms, noise)
        fit = plan_fit(history, self.settings, found.terms, noise, stored)
        status = replace(status, fit=fit)
        if fit.surrogate or not fit.is_affordable:
            return status
        replay = Replay(history, repeats=True, released=released)
        try:
            surrogate = replay.run(fit.algorithm(history, self.settings))
        except Unanswered as pause:
            return replace(status, wanted=pause.points)
        except NoValues:
            return replace(status, blockers=replay.failed)
        return replace(status, fit=replace(fit, surrogate=surrogate))

    def _warnings(self, queries: list[Query], status: Status) -> Iterator[CodedWarning]:
        found, declared = status.conclusion, self.settings.declared_noise
        told = [
            q for q in queries if q.purpose == Purpose.SEARCH and q.value is not None and not q.late
        ]
        if not status.searched:
            text = "The search goes on: terms may be missing, or be parts of larger ones."
            yield CodedWarning(text, "unfinished")
        elif found.rounding and found.rounding.bound > _COARSE * np.std(
            [q.value or 0 for q in told]
        ):
            text = (
                "The results have so few digits that their rounding can hide terms: print more, "
                "or set --noise none if they are exact."
            )
            yield CodedWarning(text, "few_digits", rounding=found.rounding.bound)
        if declared and (rounding := find_rounding(told)) and declared.level < rounding.bound:
            text = (
                f"The results seem to be rounded by up to {rounding.bound:g}, which is more than "
                "the declared noise: raise it, or set --noise auto."
            )
            yield CodedWarning(text, "rounding_above_noise", rounding=rounding.bound)
        if status.refusal:
            yield CodedWarning(status.refusal, "cannot_fit")
        if status.fit and not status.fit.is_affordable:
            text = (
                f"The components were not fitted: the budget of {self.settings.max_queries:,} "
                f"leaves {counted(status.fit.budget, 'evaluation')}, and a fit needs at least "
                f"{MIN_BUDGET}. Raise it with `set --max-queries`."
            )
            yield CodedWarning(text, "no_budget_for_fit", left=status.fit.budget, needed=MIN_BUDGET)


class Adaptive(TermSearch):
    """The search of `discover`, which chooses each round from the results so far."""

    def _check(self, domain: Domain) -> None:
        domain.check_independent("The method 'adaptive'")
        self._refuse_options()

    def _search(self, history: History, released: set[int]) -> Status:
        settings = self.settings
        replay = Replay(history, repeats=True, released=released)
        rng = settings.stream(_SEARCH_STREAM)
        search = Search(
            history.domain,
            settings.declared_noise,
            rng,
            settings.max_queries,
            settings.ignore_below,
        )
        rounding = None

        def allow_for_rounding() -> None:
            # Each round is judged by the rounding of the values up to it. A bound from all values
            # would grow with later ones, reverse old decisions, and strand the later rounds.
            nonlocal rounding
            if settings.noise == AUTO:
                rounding = find_rounding(replay.used.values())
                search.allow_for(rounding.noise if rounding else None)

        ended, status = _replay_search(replay, search.run(), allow_for_rounding)
        found = ended or search.result()
        conclusion = replace(
            status.conclusion,
            terms=in_order(found.terms),
            unresolved=list(found.unresolved),
            rounding=rounding,
        )
        if ended:
            effect = float(ended.smallest_effect)
            conclusion = replace(
                conclusion,
                complete=ended.complete,
                smallest_effect=effect if np.isfinite(effect) else None,
                warnings=list(ended.warnings),
            )
        return replace(status, conclusion=conclusion)


class Paper(TermSearch):
    """The stages of `recover`, and then its check."""

    def describe_cost(self, domain: Domain) -> str:
        """Give the most evaluations that the plan can take."""
        chosen = self._plan(domain, self.settings.declared_noise)
        return f"Terms up to order {chosen.order} take at most {chosen.queries:,} evaluations."

    def _check(self, domain: Domain) -> None:
        domain.check_independent("The method 'paper'")
        self._refuse_ignore_below()
        limit = min(MAX_QUERIES, _MAX_COORDINATES // domain.d, self.settings.max_queries or np.inf)
        self._plan(domain, self.settings.declared_noise).check_cost(
            limit, _MAX_MEGABYTES, "use the adaptive method, which needs a few hundred"
        )

    def _plan(self, domain: Domain, noise: Noise | None) -> Plan:
        box = BlackBox(lambda points: None, d=1, noise=noise)
        box.domain = domain
        return plan(box, **{"order": min(2, len(domain.varied)), **self.settings.options})

    def _search(self, history: History, released: set[int]) -> Status:
        settings = self.settings
        rounding = find_rounding(history.of(Purpose.SEARCH)) if settings.noise == AUTO else None
        noise = rounding.noise if rounding else settings.declared_noise
        # The design repeats many points, which only Gaussian noise makes worth paying for.
        replay = Replay(history, repeats=isinstance(noise, Gaussian), released=released)

        def need_every_value() -> None:
            if replay.failed:
                raise TooManyFailures

        limited = limit_check(self._plan(history.domain, noise), settings.max_queries)
        rng = checks.generator(settings.seed)
        ended, status = _replay_search(replay, stages(limited, rng), need_every_value)
        if ended:  # unlike the stages, the check can do without a point that fails
            ended, status = _replay_search(replay, checked(ended, rng), lambda: None)
        conclusion = replace(status.conclusion, rounding=rounding)
        if ended and ended.check:
            effect = ended.check.smallest_effect
            conclusion = replace(
                conclusion,
                terms=in_order(ended.terms),
                complete=ended.check.ok,
                smallest_effect=effect if np.isfinite(effect) else None,
                warnings=list(ended.warnings),
            )
        return replace(status, conclusion=conclusion)


def _replay_search(
    replay: Replay, algorithm: Algorithm[T], before_sending: Callable[[], None]
) -> tuple[T | None, Status]:
    """Return the result of a search if it ends, and how far it got, with no findings yet."""
    ended, wanted, blockers = None, [], []
    try:
        ended = replay.run(algorithm, before_sending)
    except Unanswered as pause:
        wanted = pause.points
    except TooManyFailures:
        blockers = replay.failed
    conclusion = Conclusion(unused=replay.count_unused())
    return ended, Status(
        Purpose.SEARCH, wanted, blockers, conclusion=conclusion, searched=ended is not None
    )


def describe_region(storage: Storage) -> str:
    """Name the region in which most evaluations fail, and the range that avoids it, if any."""
    told = [query for query in storage.queries() if query.has_result]
    failed = np.array([query.value is None for query in told], dtype=bool)
    if failed.sum() < _MIN_FAILURES or failed.all():
        return ""
    from spam_explorer.analysis.failures import locate_failures

    domain = storage.domain()
    failures = locate_failures(
        domain, np.array([storage.point(query.id) for query in told]), failed
    )
    if not failures.regions:
        return str(failures) if failed.mean() > 0.5 else ""
    advice = "To study the rest, switch this study with `set --method analyze`"
    if narrower := _narrower(domain, [region.limits for region in failures.regions]):
        advice += f", or start one with {narrower}"
    return f"{failures} {advice}."


def _narrower(domain: Domain, regions: list[Limits]) -> str:
    """Describe ranges that avoid the regions. For each, the cut that loses the least is chosen."""
    kept: Limits = {}
    for limits in regions:
        cuts = []
        for name, (start, end) in limits.items():
            kind = domain.inputs[domain.number(name)]
            if isinstance(kind, Choice):
                continue
            low, high = kept.get(name, (kind.low, kind.high))
            step = 1 if kind.discrete else 0  # a region of whole numbers includes its ends
            for ends in (low, min(high, start - step)), (max(low, end + step), high):
                if ends[0] < ends[1] + step:
                    cuts.append((np.ptp(kind.cdf(np.array([ends[0] - step, ends[1]]))), name, ends))
        if not cuts:  # only choices set it apart
            return ""
        _, name, ends = max(cuts)
        kept[name] = ends
    return " and ".join(f"{name} from {a:.12g} to {b:.12g}" for name, (a, b) in kept.items())
