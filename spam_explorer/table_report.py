"""The analysis of a file of runs, for the command `analyze` and the page's upload."""

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from spam_explorer import checks
from spam_explorer.analysis.analyze_table import analyze_table
from spam_explorer.analysis.failure_values import Given
from spam_explorer.analysis.result import Analyses, Analysis, amended
from spam_explorer.evaluation.progress import Progress
from spam_explorer.models.copula import Pairs
from spam_explorer.printing import counted, listed
from spam_explorer.reports import Report
from spam_explorer.tables.runs import Runs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TableReport(Report):
    """The report of a table, which also says how its columns were understood."""

    runs: Runs

    def headline(self) -> str:
        """Count the runs and the columns."""
        failed = f" ({self.failed:,} failed)" if self.failed else ""
        inputs, outputs = counted(len(self.runs.x), "input"), counted(len(self.runs.y), "output")
        return f"A table of {counted(self.queries, 'run')}{failed}, with {inputs} and {outputs}"

    def facts(self) -> dict[str, str]:
        """List the columns by their roles."""
        advice = "If one of these inputs is a result, name it in --outputs or --ignore."
        return _roles(self.runs) | ({"Note": advice} if self.runs.is_guessed else {})

    def to_dict(self) -> dict[str, Any]:
        """Return what `spam-explorer analyze --json` prints."""
        seed = next(iter(self._analyses.values())).seed
        columns = {"inputs": [*self.runs.x], "ignored": self.runs.ignored}
        return super().to_dict() | columns | {"seed": seed}


@dataclass(frozen=True)
class TableAnalysis:
    """The `result` for the `runs` of a table."""

    result: Analysis | Analyses
    runs: Runs

    @classmethod
    def of(
        cls,
        runs: Runs,
        *,
        failure_values: Given = None,
        correlation: Pairs | None = None,
        seed: int = 0,
        progress: Progress = False,
    ) -> "TableAnalysis":
        """Analyze the runs. An error names their file."""
        try:
            rng = checks.whole("seed", seed, 0)
            options = {"failure_values": failure_values, "progress": progress, **runs.stated}
            result = analyze_table(runs.x, runs.y, correlation=correlation, rng=rng, **options)
        except ValueError as error:
            raise ValueError(f"{runs.source}: {error}") from None
        return cls(amended(result, runs.warnings), runs)

    @property
    def notes(self) -> list[str]:
        """Say how the columns were understood."""
        return [f"{role}: {names}" for role, names in _roles(self.runs).items()]

    @property
    def report(self) -> TableReport:
        """What is printed, and written as JSON or HTML."""
        report = TableReport(**vars(Report.of(self.result)), runs=self.runs)
        return replace(report, name=PurePath(self.runs.source).name)


def _roles(runs: Runs) -> dict[str, str]:
    columns = {"Inputs": [*runs.x], "Outputs": [*runs.y], "Ignored": runs.ignored}
    return {role: listed(names, 30) for role, names in columns.items() if names}
