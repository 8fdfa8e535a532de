"""What every method of a study must do, and the status that it reports."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeAlias

from spam_explorer import checks
from spam_explorer.arrays import Floats, Term
from spam_explorer.discovery.search import check_ignore_below
from spam_explorer.evaluation.noise_level import Rounding
from spam_explorer.evaluation.progress import Progress
from spam_explorer.models.domain import Domain
from spam_explorer.printing import CodedWarning
from spam_explorer.study.methods.fit import FitRecord
from spam_explorer.study.settings import StudySettings
from spam_explorer.study.states import Event, Purpose, Query
from spam_explorer.study.storage import Storage
from spam_explorer.study_report import StudyReport

Studied: TypeAlias = Mapping[str, list[int]]
"""The columns of each studied output, by its name."""
PendingReport: TypeAlias = Callable[[Progress], StudyReport]
"""Finishes a report from what was read, so that the study's file is free during a long fit."""

PAPER_OPTIONS = ("order", "sparsity", "m", "n", "threshold", "repeats")
MAX_QUERIES = 1_000_000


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
        stored = dict(stored)
        texts = stored["warnings"]
        details = stored.pop("warning_details", [None] * len(texts))
        return replace(
            cls(**stored),
            warnings=[
                CodedWarning(text, detail["code"], **detail["numbers"]) if detail else text
                for text, detail in zip(texts, details, strict=True)
            ],
            terms=list(map(tuple, stored["terms"])),
            unresolved=list(map(tuple, stored["unresolved"])),
            rounding=stored["rounding"] and Rounding(*stored["rounding"]),
        )

    def to_json(self) -> dict[str, Any]:
        """Return the conclusion as it is stored, with the codes of its warnings."""
        details = [
            {"code": text.code, "numbers": text.numbers} if isinstance(text, CodedWarning) else None
            for text in self.warnings
        ]
        return vars(self) | {"warning_details": details}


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
