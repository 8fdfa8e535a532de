"""The command that runs a study's simulator."""

import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from spam_explorer.cli import options as shared
from spam_explorer.cli.command import WithExample, stop
from spam_explorer.study.study import Study

_FOLDER = click.Path(file_okay=False, path_type=Path)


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
