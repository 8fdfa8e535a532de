"""The method that ranks the parameters of any model."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.design import DESIGN_VERSION, MAX_ROUNDS, design_points
from spam_explorer.analysis.estimate import MIN_RUNS, estimate
from spam_explorer.analysis.result import Analyses, Analysis, amended
from spam_explorer.arrays import Floats
from spam_explorer.evaluation.progress import Progress, reporting
from spam_explorer.files import numerals
from spam_explorer.models.domain import Domain
from spam_explorer.printing import CodedWarning, counted
from spam_explorer.study.methods.base import (
    MAX_QUERIES,
    Method,
    PendingReport,
    Status,
    Studied,
)
from spam_explorer.study.methods.replay import (
    round_size,
)
from spam_explorer.study.states import Event, Purpose, Query
from spam_explorer.study.storage import Storage
from spam_explorer.study_report import AnalysisReport, StudyReport
from spam_explorer.tables.values import EMPTY_CELL

_ANALYSIS_BUDGET = 500  # as in `analyze`
# As in `analyze`, which then gives the same points and indices for the same seed.
_DESIGN_STREAM, _ESTIMATE_STREAM = 0, 1


class Run(NamedTuple):
    """An evaluation that was told, with its value in each column."""

    query: Query
    point: Floats
    values: dict[int, float | None]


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
        limit = min(MAX_ROUNDS * round_size(domain.d), MAX_QUERIES)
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
