"""The share of exact trials in each cell of a sweep's table."""

from typing import TYPE_CHECKING

import numpy as np

from spam_explorer import checks
from spam_explorer.sweeps.table import MEASURES, wilson_interval

if TYPE_CHECKING:
    import pandas as pd

RATE_COLUMNS = ("rate", "low", "high", "trials", "errors", "queries")
_TRIAL_COLUMNS = ("trial", "seed", *MEASURES, "error", "cell", "sweep")


def success_rates(table: "pd.DataFrame") -> "pd.DataFrame":
    """Sum up a sweep: the share of exact trials at each combination of settings, with its interval.

    Parameters
    ----------
    table : pandas.DataFrame
        What `sweep` returned, or its file as `pandas.read_csv` reads it. Every column that `sweep`
        does not measure counts as a setting, so tables can be joined with a column that names them.

    Returns
    -------
    pandas.DataFrame
        A row per combination, in the table's order, with its settings and these columns. `rate` is
        the share of exact runs among the `trials`. Of these, `errors` ended in an error: they count
        as not exact, and if all did the rate is NaN.
        `low` and `high` are Wilson's 95% interval. `queries` is the mean cost of a run.

    Raises
    ------
    ValueError
        If `table` is not that of a sweep.

    Examples
    --------
    >>> import spam_explorer as se
    >>> table = se.sweep(se.Experiment(d=200, sizes={1: 10}, m=2), {"n": [20, 100]}, trials=10)
    >>> se.success_rates(table).round(2)
         n  rate   low  high  trials  errors  queries
    0   20   0.0  0.00  0.28      10       0    200.0
    1  100   1.0  0.72  1.00      10       0   1000.0
    """
    import pandas as pd

    if not isinstance(table, pd.DataFrame) or not {"exact", "queries"} <= set(table.columns):
        raise ValueError(f"table is {checks.shown(table)}: give what sweep() returns.")
    settings = [name for name in table.columns if name not in _TRIAL_COLUMNS]
    table, cells = table.reset_index(drop=True), settings or (lambda row: 0)
    counted = table.groupby(cells, sort=False, dropna=False, observed=True).agg(
        successes=("exact", "sum"),
        finished=("queries", "count"),
        trials=("exact", "size"),
        queries=("queries", "mean"),
    )
    successes, finished, trials = counted[["successes", "finished", "trials"]].to_numpy(int).T
    low, high = wilson_interval(successes, trials * (finished > 0))
    rate = np.where(finished > 0, successes / trials, np.nan)
    counted = counted.assign(rate=rate, low=low, high=high, errors=trials - finished)
    types = {"queries": float, "trials": int}
    return counted[list(RATE_COLUMNS)].astype(types).reset_index(drop=not settings)
