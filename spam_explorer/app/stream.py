"""Long measurements whose results reach the page in batches, within the host's limits."""

import threading
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from spam_explorer.app.limits import Limits
from spam_explorer.app.worker import Task, Worker
from spam_explorer.evaluation import blas
from spam_explorer.evaluation.progress import Report
from spam_explorer.sweeps.trials import TrialLimits

T = TypeVar("T")

MAX_MINUTES = 5
_BATCH_SECONDS = 0.3
_WORK_PER_REDRAW = 3


def trial_limits(limits: Limits) -> TrialLimits:
    """Return what one run of a measurement may cost."""
    return TrialLimits(limits.queries, limits.megabytes, "run it from Python")


def stream(
    worker: Worker,
    limits: Limits,
    produce: Callable[[Report], Iterable[T]],
    receive: Callable[[list[T]], object],
    finish: Callable[[], object] = lambda: None,
) -> None:
    """Run `produce` on one core, and hand what it yields to `receive` on the event loop.

    `produce` is given a function to call with the queries of its current run.
    """

    def job(task: Task) -> list[T]:
        batch: list[T] = []
        start = time.monotonic()
        due = start + _BATCH_SECONDS

        def report(queries: int) -> None:
            nonlocal batch, due
            task.check()
            if batch and time.monotonic() > due:
                redraw = _hand_over(task, partial(receive, batch))
                batch, due = [], time.monotonic() + max(_BATCH_SECONDS, _WORK_PER_REDRAW * redraw)
            if time.monotonic() > start + 60 * MAX_MINUTES or queries > limits.queries:
                raise ValueError(
                    f"This page stops a measurement after {MAX_MINUTES} minutes, or at a run of "
                    f"{limits.queries:,} queries: choose a smaller one, or run it from Python."
                )

        with blas.one_thread():
            for item in produce(report):
                batch.append(item)
                report(0)
        return batch

    def done(batch: list[T]) -> None:
        receive(batch)
        finish()

    worker.start(job, done)


def _hand_over(task: Task, action: Callable[[], object]) -> float:
    """Post an action, and return the seconds until the page has been redrawn.

    Working on meanwhile would gain little, as drawing holds the GIL, and would spoil timings.
    """
    start, drawn = time.monotonic(), threading.Event()
    task.post(action)
    task.post(drawn.set)
    while not drawn.wait(0.1):
        task.check()
    return time.monotonic() - start
