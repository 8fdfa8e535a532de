"""Estimate the indices of a study whose method is `analyze`, from its stored evaluations."""

from collections import Counter
from typing import Any, cast

import numpy as np

from spam_explorer.analysis.estimate import estimate
from spam_explorer.analysis.result import Analyses, Analysis, amended
from spam_explorer.files import numerals
from spam_explorer.models.domain import Domain
from spam_explorer.printing import counted
from spam_explorer.reports import AnalysisReport, StudyReport
from spam_explorer.study.formats.records import IMPORTED, Query, Transaction
from spam_explorer.study.methods import design
from spam_explorer.study.results.outputs import Outputs
from spam_explorer.study.settings import StudySettings
from spam_explorer.tables.values import EMPTY_CELL

_FIT_STREAM = 1  # as in `analyze`, which gives the same indices for the same seed


class Runs:
    """The evaluations of a study, read at once so that its file is free during the fit."""

    def __init__(self, file: Transaction, queries: list[Query]) -> None:
        self.told = [query for query in queries if not query.is_open]
        self.points = [file.point(query.id) for query in self.told]
        self.results = [file.outputs(query.id) for query in self.told]
        self.studied, self.settings = Outputs(file).studied, StudySettings.read(file)

    def report(self, plain: StudyReport) -> AnalysisReport:
        """Analyze each studied output, and add the result to a report that has the counts."""
        each = {name: self._analyze(plain.domain, name) for name in self.studied}
        result = Analyses(each) if len(each) > 1 else next(iter(each.values()))
        failed = max(own.failures.failed for own in each.values())
        warnings = [*plain.warnings, *result.warnings]
        if not plain.done:
            warnings.insert(0, "The study goes on: these indices are from the results so far.")
        known = zip(self.told, self.results, strict=True)
        reasons = Counter(query.failure for query, own in known if query.failure and not own)
        for reason, _ in reasons.most_common(1):
            is_plain = numerals.is_failure(reason) or reason == EMPTY_CELL
            warnings += [] if is_plain else [f"The most common reason for a failure: {reason}"]
        fields: dict[str, Any] = {
            "analysis": result,
            "terms": frozenset(term for own in each.values() for term in own.shares),
            "complete": plain.done,
            "failed": max(failed, plain.failed),
            "warnings": tuple(warnings),
        }
        return AnalysisReport(**vars(plain) | fields)

    def _analyze(self, domain: Domain, name: str) -> Analysis:
        columns = self.studied[name]
        # A run with no result at all has failed. One that has only other outputs is not counted.
        used = [
            k for k, own in enumerate(self.results) if not own or not own.keys().isdisjoint(columns)
        ]
        rows = [[self.results[k].get(j) for j in columns] for k in used]
        values = np.array(rows, dtype=float).reshape(len(used), len(columns))
        purposes = np.array([self.told[k].purpose for k in used], dtype=str)
        drawn, imported = purposes == design.PURPOSE, purposes == IMPORTED
        # Imported runs may be gathered anywhere, so they test the fit only if they are the bulk.
        scattered = drawn | (imported & (imported.sum() > drawn.sum()))
        result = estimate(
            domain,
            np.reshape([self.points[k] for k in used], (-1, domain.d)),
            {name: values if len(columns) > 1 else values[:, 0]},
            scattered=scattered,
            rng=int(self.settings.stream(_FIT_STREAM).integers(2**63)),
        )
        lacking = len(self.told) - len(used)
        warning = f"This output was not told for {counted(lacking, 'run')}, which are left out."
        return cast(Analysis, amended(result, [warning] if lacking else []))
