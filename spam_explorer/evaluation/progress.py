"""Progress reports: a tqdm bar, a callback or nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

Report: TypeAlias = Callable[[int], object]
Progress: TypeAlias = bool | Report
"""True for a bar on runs that last, or a function that is told the count so far."""
Advance: TypeAlias = Callable[[float], object]
"""A function that is told the fraction of some work that is done."""

_QUIET_SECONDS = 2.0


@dataclass(frozen=True)
class QueriesThenFit:
    """A `Report` of `queries`, with a second one for the percentage of the `fit` that follows."""

    queries: Report
    fit: Report

    def __call__(self, count: int) -> object:
        """Report the queries."""
        return self.queries(count)


@contextmanager
def reporting(progress: Progress, total: int | None, unit: str = "queries") -> Iterator[Report]:
    """Yield the function to call with the count so far. A callback may raise to cancel the run."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda done: None
    else:
        from tqdm import tqdm

        options = {"unit_scale": (total or 0) > 9999, "leave": False, "delay": _QUIET_SECONDS}
        with tqdm(total=total, unit=f" {unit}", **options) as bar:  # type: ignore[call-overload]
            yield lambda done: bar.update(done - bar.n)


@contextmanager
def percentage(progress: Progress, task: str) -> Iterator[Advance]:
    """Like `reporting`, for work without a natural count. A callback is told the percentage."""
    if progress is not True:
        report = progress or (lambda percent: None)
        yield lambda fraction: report(int(100 * fraction))
        report(100)
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(desc=task, total=1, bar_format=layout, leave=False, delay=_QUIET_SECONDS) as bar:
        yield lambda fraction: bar.update(fraction - bar.n)


def part_of(advance: Advance, done: float, parts: float) -> Advance:
    """Return the `Advance` of the next of some equal parts of the work."""
    return lambda fraction: advance((done + fraction) / parts)
