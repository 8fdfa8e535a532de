"""The commands of a study."""

import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import numpy as np

from spam_explorer.cli import options as shared
from spam_explorer.cli import report_options
from spam_explorer.cli.command import FILE, WithExample, stop
from spam_explorer.files.writing import csv_lines
from spam_explorer.printing import counted
from spam_explorer.study.methods import METHODS, method_for
from spam_explorer.study.results import TellSummary
from spam_explorer.study.settings import AUTO
from spam_explorer.study.study import Study
from spam_explorer.tables.parameters import read_parameter_file

_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command(cls=WithExample)
@shared.study
@click.option(
    "--parameters", type=FILE, required=True, help="A table, or a file of SALib, PEST or PEtab."
)
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    default="adaptive",
    show_default=True,
    help="analyze ranks the parameters of any model; the others find the terms of a sparse one.",
)
@shared.correlation
@shared.noise
@click.option("--seed", type=int, metavar="N", help="Fixes the points.  [default: drawn]")
@click.option("--fit", is_flag=True, help="Go on to fit the components after the search.")
@shared.max_queries
@shared.ignore_below
@shared.reading
@shared.paper
def start(
    path: Path, parameters: Path, sheet: str, encoding: str, noise: str | None, **settings: Any
) -> None:
    """Make a new study, in the file STUDY.

    An existing file is never overwritten.

    Example:
      spam-explorer start pump.study --parameters parameters.txt --seed 1
    """
    with _printed_warnings():
        understood = read_parameter_file(parameters, encoding=encoding, sheet=sheet)
        domain = understood.domain
        study = Study.start(
            path, domain, noise=AUTO if noise is None else noise, **_given(settings)
        )
        title = f"Started {path} with {counted(domain.d, 'parameter')}."
        click.echo(understood.table(title).text())
        if copula := study.domain.copula:
            click.echo(f"Correlations: {copula.describe(domain.names)}.")
        if cost := method_for(study.settings).describe_cost(domain):
            click.echo(cost)


@click.command(cls=WithExample)
@shared.study
@click.option(
    "--out", "--output", "-o", type=FILE, help="A CSV or xlsx file.  [default: standard output]"
)
@click.option("--retry", is_flag=True, help="Write the points that failed instead.")
def ask(path: Path, out: Path | None, retry: bool) -> None:
    """Write the next points to evaluate.

    The columns are id, then each parameter in its own units. Points that are still unanswered
    are written again. Once the study is done, only the header is written. A file is
    overwritten only if it is an untouched points file, or all its results have been told.

    Example:
      spam-explorer ask pump.study --out points.csv
    """
    study = Study(path)
    if out is None or str(out) == "-":
        ids, points = study.ask(retry=retry)
        rows = (
            [query, *study.layout.cells(x)]
            for query, x in zip(ids, np.asarray(points), strict=True)
        )
        for line in csv_lines(["id", *study.names], rows):
            click.echo(line.encode(), nl=False)
    elif count := study.ask_file(out, retry=retry):
        click.echo(f"Wrote {counted(count, 'point')} to {out}.", err=True)
    else:
        why = "No point has failed" if retry else "The study is done"
        click.echo(f"{why}: {out} holds only the header.", err=True)


@click.command(cls=WithExample)
@shared.study
@click.argument("values", type=FILE, nargs=-1, required=True)
@shared.outputs
@shared.column
@shared.failure_values
@shared.noise
@shared.reading
def tell(path: Path, values: tuple[Path, ...], **options: Any) -> None:
    """Store the results in the files VALUES.

    Each holds id,y in any order, for all or part of a batch; or the points file with columns
    added; or one bare column in the order asked; or Dakota's results. NaN, #N/A or an empty
    cell marks a failure. A file that is refused changes nothing, and the later ones wait.

    Example:
      spam-explorer tell pump.study values.csv --outputs pressure,flow
    """
    study, summaries = Study(path), []
    try:
        for file in values:
            with _printed_warnings():
                summaries.append(study.tell_file(file, **options))
    finally:
        if summaries:
            stored, failed, known, _ = map(sum, zip(*summaries, strict=True))
            click.echo(TellSummary(stored, failed, known, summaries[-1].unanswered))


@click.command(cls=WithExample)
@shared.study
@click.option(
    "--ids",
    required=True,
    multiple=True,
    metavar="12,40-45",
    help="The points whose results are wrong. May be repeated.",
)
def withdraw(path: Path, ids: tuple[str, ...]) -> None:
    """Take wrong results back.

    Their points wait for a value again: go on with ask, tell or run. A search replays from
    there. The old results stay in the study, and export writes them in the column withdrawn.

    Example:
      spam-explorer withdraw pump.study --ids 12,40-45
    """
    click.echo(Study(path).withdraw(",".join(ids)))


@click.command("import", cls=WithExample)
@shared.study
@click.argument("table", type=FILE)
@shared.outputs
@shared.column
@click.option(
    "--at",
    metavar="NAME=VALUE",
    multiple=True,
    help="The value that a parameter had in all the runs, if the table has no column for it.",
)
@shared.reading
def import_runs(path: Path, table: Path, at: tuple[str, ...], **options: Any) -> None:
    """Store runs that exist already, from the file TABLE.

    It has a row for each run, and columns for the parameters and the results. The method
    analyze uses these runs on top of its budget. Importing a table again changes nothing.

    Example:
      spam-explorer import pump.study earlier.csv --at wear=0
    """
    for pair in (pair for pair in at if "=" not in pair):
        raise click.BadParameter(f"{pair!r}: write NAME=VALUE.", param_hint="--at")
    values = {name.strip(): value for name, _, value in (pair.rpartition("=") for pair in at)}
    summary = Study(path).import_file(table, at=values, **options)
    click.echo(summary)
    for warning in summary.warnings:
        click.echo(f"Warning: {warning}", err=True)


@click.command(cls=WithExample)
@shared.study
@report_options.options
def report(path: Path, **options: Any) -> None:
    """Print what the study has found so far.

    The options from --above to --log need the method analyze, and no new evaluations.

    Example:
      spam-explorer report pump.study --above 120 --fixable 0.01 --html pump.html
    """
    report_options.ReportRequest.of(**options).write(Study(path).report(progress=True))


@click.command(cls=WithExample)
@shared.study
def fit(path: Path) -> None:
    """Let a study go on to fit the components.

    After the search, ask and run then give the points for the fit, and the report gains the
    shape of each component and its share of the variance.

    Example:
      spam-explorer fit pump.study
    """
    Study(path).change(fit=True)
    click.echo("The study will fit the components: go on with ask or run.")


@click.command("set", cls=WithExample)
@shared.study
@click.option("--method", type=click.Choice(list(METHODS)), help="Switch to this method.")
@shared.outputs
@shared.failure_values
@shared.noise
@shared.max_queries
@shared.ignore_below
@click.option("--fit/--no-fit", default=None, help="Whether to fit the components.")
@click.option("--heading", metavar="NAME", help="Another heading of the same result, to accept.")
@shared.paper
def change(path: Path, **settings: Any) -> None:
    """Change the settings of a study.

    Every evaluation is kept. The method analyze uses them all, and a search those at the
    points that it asks for. --max-queries counts only the current method's evaluations.

    Example:
      spam-explorer set pump.study --method analyze --max-queries 300
    """
    if not (given := _given(settings)):
        raise click.UsageError("Give a setting to change.")
    study = Study(path)
    study.change(**given)
    click.echo(method_for(study.settings).describe_next(study.done) or study.report().headline())


@click.command(cls=WithExample)
@shared.study
@click.option("--out", "--output", "-o", type=FILE, required=True, help="A CSV or xlsx file.")
def export(path: Path, out: Path) -> None:
    """Write every point, with its results or failure.

    Example:
      spam-explorer export pump.study --out evaluations.csv
    """
    click.echo(f"Wrote {counted(Study(path).export(out), 'point')} to {out}.", err=True)


@click.command(cls=WithExample)
@shared.study
@click.option("--command", metavar="'PROG ...'", help="A program to start for each point.")
@click.option("--function", metavar="MODULE:NAME", help="A Python function of one point (d,).")
@click.option("--vectorized", is_flag=True, help="The function takes points (q, d), as in SALib.")
@shared.outputs
@shared.column
@shared.failure_values
@click.option("--template", type=_FOLDER, help="Run each evaluation in a copy of this folder.")
@click.option(
    "--fill",
    metavar="FILE",
    multiple=True,
    help="A file of the template in which {NAME} is filled in. May be repeated, or a pattern.",
)
@click.option("--result-file", metavar="FILE", help="The file there that holds the result.")
@click.option("--folders", type=_FOLDER, help="Where the copies go.  [default: STUDY.runs]")
@click.option("--keep-folders", is_flag=True, help="Keep them all, not only those of failed runs.")
@click.option(
    "--workers", type=int, metavar="N", help="Evaluations at once.  [default: 1; with Dask, 256]"
)
@click.option("--scheduler", "executor", metavar="ADDRESS", help="Evaluate on this Dask cluster.")
@click.option("--timeout", type=float, metavar="SECONDS", help="End an evaluation after so long.")
@click.option("--retries", default=1, metavar="N", show_default=True, help="After each failure.")
@click.option("--quiet", is_flag=True, help="Show no progress bar.")
def run(path: Path, quiet: bool, **options: Any) -> None:
    """Evaluate points until the study is done.

    The program gets a points file of one row on its standard input, and ends its output with
    the results. Or write {points} and {values} in the command for files to use instead, {id}
    for the id, and a parameter's name in braces for its value. No shell is involved.
    A run can be stopped at any time, and goes on where it was.

    Example:
      spam-explorer run pump.study --command './pump {points} {values}' --workers 4 --timeout 60
    """
    try:
        with _ending_like_ctrl_c(), warnings.catch_warnings():
            warnings.showwarning = _show_above_bar
            found = Study(path).run(progress=not quiet, **options)
    except KeyboardInterrupt:
        stop("Every result is kept: run again to go on.")
    finally:
        kept = Path(options["folders"] or f"{path}.runs")
        if kept.is_dir() and any(kept.iterdir()):
            which = "all" if options["keep_folders"] else "failed"
            click.echo(f"The folders of {which} evaluations are in {kept}, by id.", err=True)
    click.echo(found)


@contextmanager
def _printed_warnings() -> Iterator[None]:
    """Print the warnings of a block after it, unless it ends in an error."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        yield
    for note in notes or ():
        click.echo(f"Warning: {note.message}", err=True)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _show_above_bar(message: Warning | str, *_: Any, **__: Any) -> None:
    from tqdm import tqdm

    tqdm.write(f"Warning: {message}", file=sys.stderr)


@contextmanager
def _ending_like_ctrl_c() -> Iterator[None]:
    """Treat the signals of a scheduler, a closed terminal and Ctrl-Break as Ctrl-C."""
    names = "SIGTERM", "SIGHUP", "SIGBREAK"
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    taken = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


COMMANDS: list[click.Command] = [
    start,
    ask,
    tell,
    withdraw,
    import_runs,
    report,
    run,
    fit,
    change,
    export,
]
