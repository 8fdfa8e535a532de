"""The analysis of a file of runs, for the command `analyze` and the page's upload."""

from dataclasses import dataclass
from typing import Any

from spam_explorer import checks
from spam_explorer.analysis.failure_values import Given
from spam_explorer.analysis.result import Analyses, Analysis, amended
from spam_explorer.analysis.table import analyze_table
from spam_explorer.evaluation.progress import Progress
from spam_explorer.printing import listed
from spam_explorer.reports import Report
from spam_explorer.tables.runs import Runs


@dataclass(frozen=True)
class TableAnalysis:
    """The `result` for the `runs` of a table."""

    result: Analysis | Analyses
    runs: Runs

    @classmethod
    def of(
        cls, runs: Runs, *, failure_values: Given = None, seed: int = 0, progress: Progress = False
    ) -> "TableAnalysis":
        """Analyze the runs. An error names their file."""
        try:
            rng = checks.whole("seed", seed, 0)
            options = {"failure_values": failure_values, "progress": progress, **runs.stated}
            result = analyze_table(runs.x, runs.y, rng=rng, **options)
        except ValueError as error:
            raise ValueError(f"{runs.source}: {error}") from None
        return cls(amended(result, runs.warnings), runs)

    @property
    def notes(self) -> list[str]:
        """Say how the columns were understood."""
        runs = self.runs
        columns = {"Inputs": [*runs.x], "Outputs": [*runs.y], "Ignored": runs.ignored}
        return [f"{role}: {listed(names, 30)}" for role, names in columns.items() if names]

    def __str__(self) -> str:
        advice = ["If one of these inputs is a result, name it in --outputs or --ignore."]
        notes = "\n".join(self.notes + advice * self.runs.is_guessed)
        return f"{notes}\n\n{Report.of(self.result)}"

    def to_dict(self) -> dict[str, Any]:
        """Return what `spam-explorer analyze --json` prints."""
        columns = {"inputs": [*self.runs.x], "ignored": self.runs.ignored}
        return Report.of(self.result).to_dict() | columns
