"""The rows of a sweep so far, and what can be read from them."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from spam_explorer.arrays import Floats, Ints
from spam_explorer.sweeps.grid import Sweep
from spam_explorer.sweeps.trials import Job, TrialResult

if TYPE_CHECKING:
    import pandas as pd

MEASURES = TrialResult._fields[2:-1]


class TrialTable:
    """The results of a sweep so far, with one place for each trial of each cell."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.done = np.zeros((sweep.cells, sweep.trials), dtype=bool)
        self.errors: dict[tuple[int, int], str] = {}
        self._measures = np.zeros((len(MEASURES), sweep.cells, sweep.trials))
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, rows: Iterable[TrialResult]) -> None:
        """Put rows in their places."""
        for row in rows:
            place = row.cell, row.trial
            self._count += not self.done[place]
            self._measures[:, *place], self.done[place] = row[2:-1], True
            self.errors.pop(place, None)
            if row.error:
                self.errors[place] = row.error

    def rows(self) -> Iterator[TrialResult]:
        """Yield the finished rows, by cell and then by trial."""
        for place in np.flatnonzero(self.done):
            cell, trial = divmod(int(place), self.sweep.trials)
            exact, *rest = self._measures[:, cell, trial].tolist()
            yield TrialResult._make(
                (cell, trial, bool(exact), *rest, self.errors.get((cell, trial), ""))
            )

    def jobs(self, only: int | None = None) -> Iterator[Job]:
        """Yield what is left to run: one trial in all cells, coarse first, then the next."""
        for trial in range(self.sweep.trials) if only is None else [only]:
            for group in self.sweep.groups:
                if cells := [cell for cell in group if not self.done[cell, trial]]:
                    yield Job(trial, cells)

    def measure(self, name: str) -> Floats:
        """Return one of `MEASURES` as (cells, trials). Unfinished trials have 0."""
        return np.asarray(self._measures[MEASURES.index(name)])

    def counts(self) -> tuple[Ints, Ints]:
        """Count each cell's exact and finished trials, as `success_rates` does.

        An error counts as not exact, but a cell with nothing but errors counts no trial.
        """
        has_run = (self.done & ~np.isnan(self.measure("queries"))).any(axis=1)
        counts = self.measure("exact").sum(axis=1).astype(int), self.done.sum(axis=1) * has_run
        return counts[0].reshape(self.sweep.shape), counts[1].reshape(self.sweep.shape)

    def example(self, cell: int) -> int:
        """Choose a trial of a cell to look at: the first that was not exact, if there is one."""
        inexact = self.done[cell] & (self.measure("exact")[cell] == 0)
        answered = ~np.isnan(self.measure("queries")[cell])
        return int(np.argmax(inexact * (1 + answered)))  # a run to look at, before an error

    def to_frame(self) -> "pd.DataFrame":
        """Return a finished sweep as a tidy table, which shares the measures' memory."""
        import pandas as pd

        sweep, size = self.sweep, len(self.sweep)
        columns: dict[str, Any] = {}
        for axis, (name, labels) in enumerate(sweep.labels.items()):
            places = np.indices(sweep.shape)[axis].ravel()
            columns[name] = pd.Index(labels).take(places).repeat(sweep.trials)
        columns["trial"] = np.tile(np.arange(sweep.trials), sweep.cells)
        columns["seed"] = np.tile([sweep.seed(trial) for trial in range(sweep.trials)], sweep.cells)
        columns |= {name: self.measure(name).ravel() for name in MEASURES}
        columns["exact"] = columns["exact"].astype(bool)
        columns["queries"] = pd.array(columns["queries"], dtype="Int64")
        errors = {cell * sweep.trials + trial: text for (cell, trial), text in self.errors.items()}
        columns["error"] = pd.Series(errors, index=pd.RangeIndex(size), dtype="string")
        return pd.DataFrame(columns, copy=False)


def wilson_interval(successes: Ints, trials: Ints) -> tuple[Floats, Floats]:
    """Return the ends of Wilson's 95% score interval for a proportion. No trials give 0 and 1.

    Examples
    --------
    >>> [round(float(end), 3) for end in wilson_interval(np.array(20), np.array(20))]
    [0.839, 1.0]
    """
    ends = np.vectorize(_wilson_ends, otypes=[float, float])(successes, trials)
    return ends[0], ends[1]


@lru_cache(maxsize=4096)  # a growing curve is redrawn many times
def _wilson_ends(successes: int, trials: int) -> tuple[float, float]:
    from scipy.stats import binomtest

    return binomtest(successes, trials).proportion_ci(method="wilson") if trials else (0, 1)
