"""The command that analyzes a table of runs."""

import warnings
from pathlib import Path
from typing import Any

import click

from spam_explorer.analysis.failure_values import FailureValues
from spam_explorer.cli import options as shared
from spam_explorer.cli import report_options
from spam_explorer.cli.command import FILE, WithExample
from spam_explorer.evaluation.progress import reporting
from spam_explorer.files.text import first_bytes
from spam_explorer.table_report import TableAnalysis
from spam_explorer.tables.cells import read_table
from spam_explorer.tables.correlations import read_correlations
from spam_explorer.tables.headings import split
from spam_explorer.tables.parameters import read_parameters
from spam_explorer.tables.runs import read_runs
from spam_explorer.tables.values import MAX_BYTES


@click.command(cls=WithExample)
@click.argument("path", metavar="TABLE", type=FILE)
@click.option(
    "--outputs",
    "--column",
    metavar="A,B",
    help="The columns of results.  [default: y, or else the last column of numbers]",
)
@click.option("--ignore", metavar="A,B", help="Columns that are neither inputs nor outputs.")
@click.option(
    "--parameters",
    type=FILE,
    help="The inputs, with their distributions and groups.  [default: as in the table]",
)
@click.option(
    "--failure-value",
    "failure_values",
    metavar="X",
    multiple=True,
    help="A result that marks a failed run, such as -9999. May be repeated.",
)
@click.option("--seed", default=0, metavar="N", show_default=True, help="Fixes the held-out runs.")
@shared.correlation
@report_options.options
@shared.reading
def analyze(
    path: Path,
    outputs: str | None,
    ignore: str | None,
    parameters: Path | None,
    failure_values: tuple[str, ...],
    seed: int,
    correlation: Path | None,
    sheet: str | None,
    encoding: str | None,
    **options: Any,
) -> None:
    """Rank the inputs of runs that exist already.

    TABLE has a row for each run: delimited text, a workbook, an export of a study, or a table of
    Dakota, Optuna or NetLogo. Every column is an input, except for the outputs, ids and notes. An
    empty result or NaN marks a failed run.

    Example:
      spam-explorer analyze runs.csv --outputs drag,lift --html runs.html
    """
    request = report_options.ReportRequest.of(**options)
    if first_bytes(path, 6) == b"SQLite":
        raise ValueError(f"{path} is no table. If it is a study, use report or export on it.")
    with warnings.catch_warnings(record=True, action="always") as notes:
        domain = read_parameters(parameters, encoding=encoding) if parameters else None
    for note in notes or ():
        click.echo(f"Warning: {note.message}", err=True)
    failures = FailureValues.of(failure_values)
    with reporting(True, None, "rows") as progress:
        cells = read_table(path, MAX_BYTES, encoding, sheet, progress)
    with reporting(True, None, "columns") as progress:
        runs = read_runs(
            cells,
            split(outputs),
            ignore=split(ignore),
            domain=domain,
            failure_texts=failures.texts,
            progress=progress,
        )
    del cells  # they take ten times the memory of the numbers
    pairs = read_correlations(correlation, [*runs.x], encoding) if correlation else None
    found = TableAnalysis.of(
        runs, failure_values=failures.numbers, correlation=pairs, seed=seed, progress=True
    )
    request.write(found.report)
