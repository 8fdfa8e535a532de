"""What the reports of studies and tables share. Their text, JSON and HTML all come from here."""

from dataclasses import dataclass, replace
from importlib import metadata
from itertools import groupby
from typing import Any, Self

from spam_explorer import checks
from spam_explorer.analysis.estimate import MIN_RUNS
from spam_explorer.analysis.findings import Finding
from spam_explorer.analysis.questions import Questions
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.evaluation.progress import Progress, part_of, percentage
from spam_explorer.models.domain import Domain
from spam_explorer.printing import CodedWarning, Table, counted

REPORT_VERSION = 1
_MAX_LISTED_INPUTS = 30


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report:
    """What all reports share: a title, an analysis if there is one, counts and warnings.

    A subclass adds a headline, facts and JSON keys about where the runs came from.
    """

    name: str
    domain: Domain
    analysis: Analysis | Analyses | None = None
    queries: int
    failed: int
    warnings: tuple[str, ...]
    title: str = ""
    notes: str = ""
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, analysis: Analysis | Analyses) -> "Report":
        """Report on an analysis that belongs to no study."""
        return cls(
            name="Sensitivity analysis",
            domain=next(iter(analysis.outputs.values())).domain,
            analysis=analysis,
            queries=analysis.queries,
            failed=max(result.failures.failed for result in analysis.outputs.values()),
            warnings=analysis.warnings,
        )

    def titled(self, title: str, notes: str) -> Self:
        """Return this report with a user's title and notes, where they are not empty."""
        for name, text in ("title", title), ("notes", notes):
            if not isinstance(text, str):
                raise ValueError(f"{name} is {checks.shown(text)}: give a text.")
        return replace(self, title=title or self.title, notes=notes or self.notes)

    def asked(self, questions: Questions, progress: Progress = False) -> Self:
        """Return this report with the answers to some questions."""
        if questions == Questions():
            return self
        if self.analysis is None:
            raise ValueError(
                "Tails, quantiles, fixable inputs and Shapley effects need the method 'analyze': "
                "switch to it with `set STUDY --method analyze`, which keeps every evaluation."
            )
        with percentage(progress, "Answering") as advance:
            parts = 1 + questions.log
            analysis = questions.subject(self.analysis, part_of(advance, 0, parts))
            findings, refusals = questions.answers(analysis, part_of(advance, parts - 1, parts))
        others = [warning for warning in self.warnings if warning not in self.analysis.warnings]
        warnings = (*others, *analysis.warnings) if questions.log else self.warnings
        return replace(
            self,
            analysis=analysis,
            findings=(*self.findings, *findings),
            warnings=(*warnings, *refusals),
        )

    def doubts_of(self, finding: Finding) -> list[str]:
        """Return the warnings of a finding that are not those of its analysis."""
        return [w for w in finding.warnings if w not in self._analyses[finding.output].warnings]

    def sentences(self) -> list[str]:
        """Say what was found, output by output."""
        found = []
        for name, result in self._analyses.items():
            found.append(result._sentence())
            for finding in (finding for finding in self.findings if finding.output == name):
                doubt = " This is doubtful: see its warning." * bool(self.doubts_of(finding))
                found.append(finding.sentence + doubt)
        return found

    def provenance(self) -> dict[str, str]:
        """Add to the `facts` what it takes to judge an analysis, and to repeat it."""
        facts = {}
        for name, result in self._analyses.items():
            failed = f", of which {self.failed:,} failed" if self.failed else ""
            facts["Runs"] = f"{self.queries:,}{failed}"
            facts["Design"] = result.design
            facts["Seed"] = "none was given" if result.seed is None else str(result.seed)
            facts[f"Fit of {name}"] = (
                f"a sparse polynomial chaos, which misses {result.unexplained:.1%} of the variance "
                f"on {counted(len(result.held_out.observed), 'held-out run')}"
                if result.posterior
                else "none"
            )
        return facts | self.facts() | {"Software": f"spam_explorer {_version()}"}

    def headline(self) -> str:
        """Sum the report up in one line, unless the tables of indices do that."""
        return ""

    def facts(self) -> dict[str, str]:
        """Describe how the answer was found, as short texts by label."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        outputs = self._analyses.items()
        doubts = [doubt for finding in self.findings for doubt in self.doubts_of(finding)]
        return {
            "version": REPORT_VERSION,
            "indices": {name: result.to_dict() for name, result in outputs},
            "shares": {name: _shares(result) for name, result in outputs},
            "unexplained": {name: result.unexplained for name, result in outputs},
            "series": {name: _series(result) for name, result in outputs if result.series},
            "queries": self.queries,
            "failed": self.failed,
            "warnings": [*map(str, self.warnings), *map(str, doubts)],
            "warning_details": self._warning_details(),
            "distributions": self.distributions(),
            "correlations": [
                {"inputs": list(pair), "correlation": value, "source": self.correlation_source}
                for pair, value in self.domain.correlation.items()
            ],
            "title": self.title,
            "notes": self.notes,
            "software_version": _version(),
            "findings": self.sentences(),
            **self._answers(),
        }

    @property
    def correlation_source(self) -> str:
        """Whether the correlations were "stated", or "assumed" from a table's ranks."""
        return "assumed" if self.domain.copula and self.domain.copula.runs else "stated"

    def distributions(self) -> dict[str, dict[str, Any]]:
        """Describe each input's distribution, and say whether it was stated or assumed.

        Returns
        -------
        dict
            For each input's name, its "distribution" in words, and its "source".
        """
        domain, assumed = self.domain, {name for a in self._analyses.values() for name in a.assumed}
        return {
            domain.name(j): {
                "distribution": kind.describe(),
                "source": "assumed" if domain.name(j) in assumed else "stated",
            }
            for j, kind in enumerate(domain.inputs)
        }

    def alike_inputs(self) -> list[tuple[list[str], dict[str, Any]]]:
        """List the `distributions`. Of many, neighbours with the same one are one entry."""
        if self.domain.d <= _MAX_LISTED_INPUTS:
            return [([name], entry) for name, entry in self.distributions().items()]
        runs = groupby(self.distributions().items(), key=lambda item: item[1])
        return [([name for name, _ in items], entry) for entry, items in runs]

    def __repr__(self) -> str:
        texts = [self.title, self.notes, *(table.text() for table in self._tables())]
        return "\n\n".join(filter(None, texts))

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())

    @property
    def _analyses(self) -> dict[str, Analysis]:
        return self.analysis.outputs if self.analysis is not None else {}

    def _answers(self) -> dict[str, dict[str, Any]]:
        """Return the findings by kind and output. Correlated inputs always have Shapley effects."""
        unasked = [result._shapley for result in self._analyses.values() if self.domain.copula]
        answers: dict[str, dict[str, Any]] = {}
        for finding in [*unasked, *self.findings]:
            by_output = answers.setdefault(finding.key, {})
            if finding.key == "tails":  # an output may have several
                by_output.setdefault(finding.output, []).append(finding.to_dict())
            else:
                by_output[finding.output] = finding.to_dict()
        return answers

    def _warning_details(self) -> list[dict[str, Any]]:
        """List the coded warnings. One that holds for only some of several outputs names each."""
        found: list[tuple[str, dict[str, str]]] = [(warning, {}) for warning in self.warnings]
        for name, result in self._analyses.items():
            found += [(w, {"output": name}) for w in result.warnings if w not in self.warnings]
        for finding in self.findings:
            found += [(w, {"output": finding.output}) for w in self.doubts_of(finding)]
        return [
            {"code": warning.code, "numbers": warning.numbers, **where}
            for warning, where in found
            # One that is led by an output's name is listed from that output's warnings.
            if isinstance(warning, CodedWarning) and "output" not in warning.numbers
        ]

    def _fact_lines(self) -> list[str]:
        return [f"{label}: {text}" for label, text in self.facts().items()]

    def _tables(self) -> list[Table]:
        """Lay out each output's indices. What holds for all of them comes once, at the end."""
        tables = [
            result._table()
            if has_enough_runs(result)
            else Table(f"Sensitivity of {name}: too few results to say")
            for name, result in self._analyses.items()
        ]
        # Each table with rows ends with the same explanation of its columns.
        meaning = [table.notes[-1] for table in tables if table.rows][:1]
        shared = [*next(iter(self._analyses.values()))._assumptions(), *meaning]
        *first, last = (
            replace(table, notes=[note for note in table.notes if note not in shared], warnings=())
            for table in tables
        )
        notes = [*last.notes, *shared]
        top = [Table(self.headline(), notes=self._fact_lines())] if self.headline() else []
        answers = [replace(f._table(), warnings=self.doubts_of(f)) for f in self.findings]
        return [*top, *first, replace(last, notes=notes, warnings=self.warnings), *answers]


def has_enough_runs(result: Analysis) -> bool:
    """Say whether enough runs succeeded for a fit."""
    return result.queries - result.failures.failed >= MIN_RUNS


def _version() -> str:
    try:
        return metadata.version("spam-explorer")
    except metadata.PackageNotFoundError:
        return "(not installed, so its version is unknown)"


def _shares(result: Analysis) -> list[dict[str, Any]]:
    return [{"term": list(term), "share": share} for term, share in result.named_shares.items()]


def _series(result: Analysis) -> dict[str, dict[str, list[float]]]:
    assert result.series
    rows = zip(result.names, result.series.first.T, result.series.total.T, strict=True)
    return {name: {"first": first.tolist(), "total": total.tolist()} for name, first, total in rows}
