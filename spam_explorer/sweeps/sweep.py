"""A sweep in one call."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spam_explorer import checks
from spam_explorer.evaluation.progress import Progress, reporting
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.recovery.recover import MAX_MEGABYTES, MAX_QUERIES
from spam_explorer.sweeps.grid import Sweep
from spam_explorer.sweeps.table import TrialTable
from spam_explorer.sweeps.trials import TrialLimits

if TYPE_CHECKING:
    import pandas as pd


@checks.aliases(jobs="workers")
def sweep(
    experiment: Experiment,
    settings: Mapping[str, Iterable[Any]],
    trials: int = 20,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: Progress = True,
    max_queries: int = MAX_QUERIES,
    max_megabytes: int = MAX_MEGABYTES,
) -> "pd.DataFrame":
    """Measure how often recovery succeeds at every combination of some settings' values.

    Each trial draws a fresh model, unless the experiment lists its own components. A trial has
    the same seed in every combination. The table is the same, `seconds` aside, however it is run.

    Parameters
    ----------
    experiment : Experiment
        The model, the settings that do not vary, and the seed from which all trials' seeds derive.
    settings : mapping from str to iterable
        The values to try for "noise", "m", "n", "threshold", "repeats", "d", "sparsity", "solver"
        or any other field of `Experiment` except "seed". A name such as "n_2" changes only the
        stage of that order.
    trials : int, default 20
        The number of trials for each combination.
    executor : concurrent.futures.Executor, optional
        Runs the trials, such as Dask's ``client.get_executor()``.
    workers : int, optional
        Without an executor, the most processes to use. The default is one per core. A sweep that
        takes only a few seconds starts none.
    output : str or path-like, optional
        A CSV file that receives trials as they finish. The same call resumes from it.
    progress : bool or callable, default True
        Whether to show a bar on long sweeps, or a function to call with the trials so far.
    max_queries : int, default 200,000,000
        A trial that needs more queries is not run, and its row holds the error.
    max_megabytes : int, default 4,000
        The same, for a trial's memory.

    Returns
    -------
    pandas.DataFrame
        A row per trial, with the swept settings, `trial`, `seed`, `exact`, `precision`, `recall`,
        `coefficient_error`, `queries`, `seconds` and `error`. The last is missing unless the
        trial could not run.

    Raises
    ------
    ValueError
        If a setting or one of its values is invalid, or if `output` holds a different sweep, is
        damaged or is in use.
    OSError
        If `output` cannot be written, or no worker can run a trial.

    Warns
    -----
    UserWarning
        If `output` holds trials for which an earlier release planned other settings.

    References
    ----------
    .. [1] D. Amelunxen, M. Lotz, M. McCoy and J. Tropp, "Living on the edge: phase transitions in
       convex programs with random data", 2014. It predicts where success sets in as n grows.

    Examples
    --------
    >>> import spam_explorer as se
    >>> experiment = se.Experiment(d=200, sizes={1: 10}, m=2, seed=0)
    >>> table = se.sweep(experiment, {"n": [20, 100]}, trials=5)
    >>> table.groupby("n").exact.mean().to_dict()
    {20: 0.0, 100: 1.0}
    """
    from spam_explorer.sweeps.dispatch import Workers
    from spam_explorer.sweeps.file import resumed

    table = TrialTable(Sweep(experiment, settings, trials))
    pool = Workers(TrialLimits.checked(max_queries, max_megabytes), executor, workers)
    if not isinstance(output, str | os.PathLike | None):
        raise ValueError(f"output is {checks.shown(output)}: give the path of a CSV file.")

    with ExitStack() as stack:
        keep = None if output is None else stack.enter_context(resumed(Path(output), table))
        report = stack.enter_context(reporting(progress, len(table.sweep), "trials"))
        report(len(table))
        stack.enter_context(closing(pool))
        results = pool.run(table.sweep, table.jobs(), len(table.sweep) - len(table))
        for rows in stack.enter_context(closing(results)):
            if keep:
                keep(rows)
            table.add(rows)
            report(len(table))
    return table.to_frame()
