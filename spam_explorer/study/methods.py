"""The methods of a study. Each is a class, and no other module asks which one is in use."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.design import DESIGN_VERSION, MAX_ROUNDS, design_points
from spam_explorer.analysis.estimate import MIN_RUNS, estimate
from spam_explorer.analysis.result import Analyses, Analysis, amended
from spam_explorer.arrays import Floats, Term
from spam_explorer.discovery.search import Search, check_ignore_below
from spam_explorer.evaluation.errors import TooManyFailures
from spam_explorer.evaluation.noise_level import Rounding
from spam_explorer.evaluation.progress import Progress, reporting
from spam_explorer.evaluation.store import Method as Algorithm
from spam_explorer.files import numerals
from spam_explorer.models.box import BlackBox
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Gaussian, Noise
from spam_explorer.models.terms import in_order
from spam_explorer.printing import CodedWarning, counted, listed
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.planner import limit_check, plan
from spam_explorer.recovery.stages import checked, stages
from spam_explorer.reports import AnalysisReport, StudyReport
from spam_explorer.study.failing_region import describe_region
from spam_explorer.study.fit import FitRecord, plan_fit, rebuild_fit
from spam_explorer.study.replay import History, Replay, Unanswered, find_rounding, round_size
from spam_explorer.study.settings import AUTO, StudySettings
from spam_explorer.study.states import Event, Purpose, Query
from spam_explorer.study.storage import Storage
from spam_explorer.surrogate.fit import MIN_BUDGET, check_fittable
from spam_explorer.surrogate.regression import NoValues
from spam_explorer.tables.values import EMPTY_CELL

T = TypeVar("T")
Studied: TypeAlias = Mapping[str, list[int]]
"""The columns of each studied output, by its name."""
PendingReport: TypeAlias = Callable[[Progress], StudyReport]
"""Finishes a report from what was read, so that the study's file is free during a long fit."""

PAPER_OPTIONS = ("order", "sparsity", "m", "n", "threshold", "repeats")
_ANALYSIS_BUDGET = 500  # as in `analyze`
_MAX_QUERIES, _MAX_COORDINATES, _MAX_MEGABYTES = 1_000_000, 100_000_000, 4_000
# As in `discover` and `analyze`, which then give the same points and indices for the same seed.
_SEARCH_STREAM, _DESIGN_STREAM, _ESTIMATE_STREAM = 0, 0, 1
_COARSE = 0.003  # rounding above this share of the spread of the results can hide a term


class Run(NamedTuple):
    """An evaluation that was told, with its value in each column."""

    query: Query
    point: Floats
    values: dict[int, float | None]


@dataclass(frozen=True)
class Conclusion:
    """What the search has found. Once it has ended this is stored, and it is not run again."""

    terms: list[Term] = field(default_factory=list)
    unresolved: list[Term] = field(default_factory=list)
    complete: bool = False
    smallest_effect: float | None = None
    warnings: list[str] = field(default_factory=list)
    rounding: Rounding | None = None
    unused: int = 0

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Conclusion":
        """Rebuild a stored conclusion."""
        return replace(
            cls(**stored),
            terms=list(map(tuple, stored["terms"])),
            unresolved=list(map(tuple, stored["unresolved"])),
            rounding=stored["rounding"] and Rounding(*stored["rounding"]),
        )


@dataclass(frozen=True)
class Status:
    """How far a method has come with the stored evaluations.

    Attributes
    ----------
    wanted : list
        The points that are needed next for its `purpose`, each with the number of its repeat.
    blockers : list of Query
        If the study cannot go on, the failed queries that stand in its way, the latest last.
    released : collection of int
        The late values without which it would be blocked.
    decided : dict
        The entries to store, by name, so that later replays cannot decide differently.
    searched : bool
        Whether a search has ended, so that its `conclusion` is final.
    fit, refusal
        If a fit is wanted after the search, its record, or why the terms cannot be fitted.
    """

    purpose: Purpose
    wanted: list[tuple[Floats, int]] = field(default_factory=list)
    blockers: list[Query] = field(default_factory=list)
    released: Collection[int] = ()
    decided: dict[str, object] = field(default_factory=dict)
    conclusion: Conclusion = field(default_factory=Conclusion)
    searched: bool = False
    fit: FitRecord | None = None
    refusal: str | None = None


@dataclass(frozen=True)
class Method(ABC):
    """Chooses the points of a study, and reports on their results.

    Attributes
    ----------
    uses_all_results : bool
        Whether it takes every output, series, and runs at points that it did not choose.
    can_fit : bool
        Whether a fit of the components can follow it.
    """

    uses_all_results: ClassVar[bool]
    can_fit: ClassVar[bool]

    settings: StudySettings

    @property
    @abstractmethod
    def purposes(self) -> set[Purpose]:
        """The purposes for which it asks for points."""

    def adopt(self, storage: Storage) -> None:
        """Store the settings in a study, or refuse those that the method cannot carry out."""
        settings = self.settings
        checks.whole("seed", settings.seed, 0)
        checks.flag("fit", settings.fit)
        if settings.max_queries is not None:
            checks.whole("max_queries", settings.max_queries)
        check_ignore_below(settings.ignore_below)
        for name in settings.options:
            checks.choice("An option", name, PAPER_OPTIONS)
        self._check(storage.domain())
        settings.write(storage)

    def describe_cost(self, domain: Domain) -> str:
        """Say how many evaluations it takes, if that is known in advance."""
        return ""

    def describe_next(self, done: bool) -> str:
        """Say how the study goes on, if that is known without a report."""
        return ""

    @abstractmethod
    def status(self, storage: Storage, queries: list[Query]) -> Status:
        """Find out what is wanted next, and change nothing."""

    @abstractmethod
    def report(
        self, storage: Storage, status: Status, counts: StudyReport, studied: Studied
    ) -> PendingReport:
        """Add its findings to a report that has the counts and the general warnings."""

    def restart(self, storage: Storage) -> None:
        """Start anew, as stored values have changed. Those at points still needed are reused."""
        forget_answer(storage)

    @abstractmethod
    def _check(self, domain: Domain) -> None:
        """Refuse settings that are another method's, or that cost too much."""

    def _refuse_ignore_below(self) -> None:
        if self.settings.ignore_below:
            raise ValueError("ignore_below is for the method 'adaptive': leave it out.")

    def _refuse_options(self) -> None:
        for name in self.settings.options:
            raise ValueError(f"{name} is for the method 'paper': choose that, or leave it out.")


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
            decided["conclusion"] = asdict(status.conclusion)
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
                warnings=list(map(str, ended.warnings)),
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
        limit = min(_MAX_QUERIES, _MAX_COORDINATES // domain.d, self.settings.max_queries or np.inf)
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
                warnings=list(map(str, ended.warnings)),
            )
        return replace(status, conclusion=conclusion)


class Analyze(Method):
    """The ranking of `analyze`, from points that never depend on a result.

    They are drawn as soon as the budget is set, and lie in the file until they are asked for, so
    they are the same on any machine and in any release. The entry "design" of the study lists
    each version of the design with the number of points that came from it.
    """

    uses_all_results = True
    can_fit = False

    @property
    def purposes(self) -> set[Purpose]:
        """Only the design."""
        return {Purpose.ANALYSIS}

    @property
    def _budget(self) -> int:
        return _ANALYSIS_BUDGET if self.settings.max_queries is None else self.settings.max_queries

    def adopt(self, storage: Storage) -> None:
        """Also draw the points that the budget lacks, and cancel the waiting ones that pass it."""
        if self.settings.max_queries is None:
            Analyze(replace(self.settings, max_queries=self._budget)).adopt(storage)
            return
        super().adopt(storage)
        drawn = self._of_design(storage.queries_by_id().values())
        if (lacking := self._budget - len(drawn)) > 0:
            design = self._design(storage)
            start = design.get(DESIGN_VERSION, 0)
            rng = self.settings.stream(_DESIGN_STREAM)
            for point in design_points(storage.domain(), start + lacking, rng)[start:]:
                storage.add(Purpose.ANALYSIS, point)
            storage.put("design", [*(design | {DESIGN_VERSION: start + lacking}).items()])
        asked = self._of_design(storage.queries())
        waiting = [query for query in asked if query.is_waiting]
        for query in waiting[max(self._budget - (len(asked) - len(waiting)), 0) :]:
            storage.apply(query, Event.CANCEL)

    def describe_cost(self, domain: Domain) -> str:
        """Give the budget."""
        return f"The analysis takes {self._budget:,} evaluations."

    def describe_next(self, done: bool) -> str:
        """Say whether the budget is spent."""
        if done:
            return "The analysis has all its evaluations: see report."
        return f"The analysis goes on, to {self._budget:,} evaluations of its own: use ask or run."

    def status(self, storage: Storage, queries: list[Query]) -> Status:
        """Take the next points of the design. A failed evaluation is spent, and not replaced."""
        asked = {query.id for query in self._of_design(queries)}
        room = min(self._budget - len(asked), round_size(len(storage.layout().names)))
        drawn = self._of_design(storage.queries_by_id().values()) if room > 0 else []
        upcoming = [query for query in drawn if query.id not in asked][:room]
        return Status(Purpose.ANALYSIS, [(storage.point(q.id), q.repeat) for q in upcoming])

    def report(
        self, storage: Storage, status: Status, counts: StudyReport, studied: Studied
    ) -> PendingReport:
        """Read the runs, from which the indices of each studied output are then estimated."""
        queries = storage.queries()
        runs = [
            Run(q, storage.point(q.id), storage.values(q.id)) for q in queries if not q.is_waiting
        ]
        # Points beyond a budget that was lowered are in the file, but not in use.
        versions, left = [], max(self._budget, len(self._of_design(queries)))
        for version, count in self._design(storage).items():
            versions += [version] * (left > 0)
            left -= count
        return partial(
            self._report, replace(counts, design_versions=tuple(versions)), studied, runs
        )

    def _check(self, domain: Domain) -> None:
        self._refuse_ignore_below()
        limit = min(MAX_ROUNDS * round_size(domain.d), _MAX_QUERIES)
        checks.whole("max_queries", self._budget, MIN_RUNS, limit)
        if self.settings.fit:
            raise ValueError(
                "fit follows a search, and the method 'analyze' makes a fit of its own: "
                "`report --html FILE` shows it."
            )
        self._refuse_options()

    @staticmethod
    def _of_design(queries: Iterable[Query]) -> list[Query]:
        return [query for query in queries if query.purpose == Purpose.ANALYSIS]

    def _design(self, storage: Storage) -> dict[int, int]:
        """Count the points of each version. Without the entry, they are all of version 1."""
        if stored := storage.get("design"):
            return dict(stored)
        drawn = self._of_design(storage.queries_by_id().values())
        return {1: len(drawn)} if drawn else {}

    def _report(
        self, counts: StudyReport, studied: Studied, runs: list[Run], progress: Progress
    ) -> StudyReport:
        each: dict[str, Analysis] = {}
        with reporting(progress, 100, "%") as show:

            def advance(percent: int) -> None:
                show((100 * len(each) + percent) // len(studied))

            for name, columns in studied.items():
                each[name] = self._estimate(counts.domain, name, columns, runs, advance)
        analysis = Analyses(each) if len(each) > 1 else next(iter(each.values()))
        warnings = [*counts.warnings, *analysis.warnings]
        if not counts.done:
            text = "The study goes on: these indices are from the results so far."
            warnings.insert(0, CodedWarning(text, "unfinished"))
        reasons = Counter(query.failure for query, _, told in runs if query.failure and not told)
        for reason, count in reasons.most_common(1):
            if not numerals.is_failure(reason) and reason != EMPTY_CELL:
                text = f"The most common reason for a failure: {reason}"
                warnings.append(CodedWarning(text, "failure_reason", reason=reason, runs=count))
        findings: dict[str, Any] = {
            "analysis": analysis,
            "terms": frozenset(term for result in each.values() for term in result.shares),
            "complete": counts.done,
            "failed": max(counts.failed, *(result.failures.failed for result in each.values())),
            "warnings": tuple(warnings),
        }
        return AnalysisReport(**vars(counts) | findings)

    def _estimate(
        self, domain: Domain, name: str, columns: list[int], runs: list[Run], progress: Progress
    ) -> Analysis:
        # A run with no result at all has failed. One that has only other outputs is not counted.
        used = [run for run in runs if not run.values or not run.values.keys().isdisjoint(columns)]
        rows = [list(map(run.values.get, columns)) for run in used]
        values = np.array(rows, dtype=float).reshape(len(used), len(columns))
        purposes = np.array([run.query.purpose for run in used], dtype=str)
        drawn, imported = purposes == Purpose.ANALYSIS.value, purposes == Purpose.IMPORT.value
        result = estimate(
            domain,
            np.reshape([run.point for run in used], (-1, domain.d)),
            {name: values if len(columns) > 1 else values[:, 0]},
            # Imported runs may be gathered anywhere, so they test the fit only as the majority.
            scattered=drawn | (imported & (imported.sum() > drawn.sum())),
            rng=int(self.settings.stream(_ESTIMATE_STREAM).integers(2**63)),
            progress=progress,
            seed=self.settings.seed,
        )
        if lacking := len(runs) - len(used):
            text = f"This output was not told for {counted(lacking, 'run')}, which are left out."
            result = amended(result, [CodedWarning(text, "output_not_told", runs=lacking)])
        return cast(Analysis, result)


METHODS: dict[str, type[Method]] = {"adaptive": Adaptive, "paper": Paper, "analyze": Analyze}


def method_for(settings: StudySettings) -> Method:
    """Return the method that some settings name."""
    checks.choice("method", settings.method, tuple(METHODS))
    return METHODS[settings.method](settings)


def method_of(storage: Storage) -> Method:
    """Return the method of a study."""
    return method_for(StudySettings.read(storage))


def forget_answer(storage: Storage, *, search: bool = True) -> None:
    """Drop the stored result of the fit, and that of the `search`, so that they are replayed."""
    if search:
        storage.put("conclusion", None)
    if fit := storage.get("fit"):
        storage.put("fit", fit | {"surrogate": None})


def cancel_waiting(storage: Storage) -> None:
    """Stop waiting for any point. Its result can still be told."""
    for query in map(storage.query, storage.waiting()):
        storage.apply(query, Event.CANCEL)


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
