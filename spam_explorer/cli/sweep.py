"""The `sweep` command."""

import math
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spam_explorer import checks
from spam_explorer.cli.command import FILE, WithExample, stop
from spam_explorer.evaluation.tasks import dask_client
from spam_explorer.experiments.file import load_experiment
from spam_explorer.experiments.link import split_items
from spam_explorer.printing import Table, counted
from spam_explorer.recovery.recover import MAX_MEGABYTES, MAX_QUERIES
from spam_explorer.sweeps.sweep import sweep
from spam_explorer.sweeps.table import wilson_interval

if TYPE_CHECKING:
    import pandas as pd

_MAX_VALUES = 10_000


@click.command("sweep", cls=WithExample)
@click.argument("experiment", type=FILE)
@click.argument("settings", nargs=-1, metavar="NAME=VALUES...")
@click.option("--trials", default=20, show_default=True, help="Trials for each combination.")
@click.option(
    "--output", "--out", "-o", type=FILE, help="CSV file that keeps every trial, and resumes."
)
@click.option("--workers", type=int, help="Local processes.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option(
    "--max-queries", default=MAX_QUERIES, show_default=True, help="The most queries in a trial."
)
@click.option(
    "--max-megabytes", default=MAX_MEGABYTES, show_default=True, help="The most memory for a trial."
)
def sweep_command(
    experiment: Path, settings: tuple[str, ...], scheduler: str | None, **options: Any
) -> None:
    """Measure how often recovery is exact as settings vary.

    EXPERIMENT is a JSON file, as the explorer exports it. NAME is noise, m, n, threshold, repeats,
    d, sparsity, solver or another of its settings except the seed; n_2 and the like change one
    stage. VALUES is a list with commas, in which FIRST:LAST:STEP stands for a range.

    Example:
      spam-explorer sweep experiment.json n=20:80:10 noise=0,0.1 -o trials.csv
    """
    loaded, values = load_experiment(experiment), parse_settings(settings)
    try:
        with _cluster(scheduler) as executor, warnings.catch_warnings():
            warnings.showwarning = lambda text, *_: click.echo(f"Warning: {text}", err=True)
            table = sweep(loaded, values, executor=executor, **options)
    except KeyboardInterrupt:
        stop("The same command resumes." if options["output"] else "Use --output to keep trials.")
    click.echo(_summary(table, list(values), options["trials"]).text())
    if table.error.notna().all():
        raise ValueError("Every trial failed, for the reasons above.")


def parse_settings(words: tuple[str, ...]) -> dict[str, list[Any]]:
    """Read words such as "n=20:40:10,80".

    Examples
    --------
    >>> parse_settings(("n=20:40:10,planned", "noise=0.1,bounded:0.2"))
    {'n': [20, 30, 40, 'planned'], 'noise': [0.1, 'bounded:0.2']}
    >>> parse_settings(("noise=0.1,t(df=3,scale=0.1)",))
    {'noise': [0.1, 't(df=3,scale=0.1)']}
    """
    settings: dict[str, list[Any]] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.partition("="))
        items = [item.strip() for item in split_items(text) or [""]]
        if not name or not all(items):
            raise ValueError(f"{checks.shown(word)} is not NAME=VALUES: write it like n=20,40,80.")
        if name in settings:
            raise ValueError(f"{name} is given twice: list all its values at once.")
        settings[name] = [value for item in items for value in _expand(name, item)]
    return settings


def _expand(name: str, item: str) -> list[Any]:
    if ":" not in item or re.match("[a-zA-Z]", item):
        return [_value(item)]
    ends = [_value(part) for part in item.split(":")]
    if len(ends) == 3 and all(type(end) in {int, float} for end in ends):
        first, last, step = ends
        if step > 0 and 0 <= (steps := (last - first) / step) < _MAX_VALUES:
            values = [first + place * step for place in range(math.floor(steps + 1e-9) + 1)]
            return [float(f"{v:.12g}") if isinstance(v, float) else v for v in values]
    raise ValueError(
        f"{name} has the range {checks.shown(item)}: write FIRST:LAST:STEP, rising in at most "
        f"{_MAX_VALUES:,} steps."
    )


def _value(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text.lower())


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    with dask_client(address) as client:
        yield client.get_executor()


def _summary(table: "pd.DataFrame", names: list[str], trials: int) -> Table:
    """Sum up each combination, whose trials are consecutive rows."""
    exact = table.exact.to_numpy().reshape(-1, trials).sum(axis=1)
    answered = table.error.isna().to_numpy().reshape(-1, trials).sum(axis=1)
    totals = table.queries.fillna(0).to_numpy(float).reshape(-1, trials).sum(axis=1)
    queries, counts = totals / answered.clip(1), trials * (answered > 0)  # as in `success_rates`
    labels = table[names].iloc[::trials].astype(str).to_numpy()
    rows = [
        (*given, f"{good} of {count}", f"{low:.0%} to {high:.0%}", round(mean))
        for given, good, count, low, high, mean in zip(
            labels, exact, counts, *wilson_interval(exact, counts), queries, strict=True
        )
    ]
    errors = table.error.value_counts().head(5).items()
    notes = [f"{counted(count, 'trial')} failed: {error}" for error, count in errors]
    header = (*names, "exact", "95% interval", "mean queries")
    return Table(counted(len(table), "trial"), header, rows, notes)
