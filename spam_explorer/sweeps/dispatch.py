"""Spread the trials of a sweep over this process, local processes or any executor."""

import gc
import multiprocessing
import signal
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import suppress
from itertools import islice
from typing import Any, TypeAlias

from spam_explorer import checks
from spam_explorer.evaluation import blas
from spam_explorer.evaluation.progress import Report
from spam_explorer.evaluation.tasks import check_executor
from spam_explorer.solvers import compiled
from spam_explorer.sweeps.trials import Job, TrialLimits, TrialResult, Trials, run_trials

Results: TypeAlias = Generator[list[TrialResult], None, None]

_WORTH_PROCESSES = 3.0  # seconds of work left; starting them takes one or two
_PILOT_SECONDS = 0.1
_LONG_TRIAL = 5_000_000  # queries
_TASK_SECONDS = 0.5  # hides the cost of a task's start, and is little to lose in a crash
_WAIT_SECONDS = 0.5  # a wait without end would ignore Ctrl-C on Windows
_MAX_TASKS = 512
_MAX_LOST = 5  # jobs before any success, after which the workers are taken to be at fault
_IDLE_SECONDS = 20  # after which a worker ends, also one whose parent was killed


class Workers:
    """Runs trials on an executor, or in this process and at most `count` - 1 others.

    Processes start when they are seen to pay, and stay for later calls of `run`, until `close`.
    """

    def __init__(self, limits: TrialLimits, executor: Executor | None, count: int | None) -> None:
        check_executor(executor)
        if count is not None and checks.whole("workers", count) and executor is not None:
            raise ValueError(
                f"workers is {count}, but an executor has its own: give one of the two."
            )
        self._limits, self._executor, self._count = limits, executor, count
        self._pool: _Pool | None = None
        self._others, self._work_here = 0, True

    def run(
        self,
        trials: Trials,
        jobs: Iterable[Job],
        size: int,
        later: int = 0,
        report: Report = lambda queries: None,
    ) -> Results:
        """Yield the `size` rows of `jobs` as they finish. Up to `later` trials are still to come.

        `report` is called during the trials that this process runs alone, and may raise to cancel.
        """
        queue, limits = _Queue(trials, jobs, size), self._limits
        with blas.one_thread():
            if self._executor is not None:
                yield from _distribute(queue, limits, self._executor, _MAX_TASKS)
                return
            if size and not self._pool:
                self._count = min(self._count or _cores(), size + later)
                compiled.kernel(2)  # compile before trials are timed, and once for all workers
                self._work_here = self._count == 1 or not _starts_long(trials)
                if self._work_here:
                    yield from _run_here(queue, limits, later, report, self._count == 1)
                if queue.left:
                    # With short trials this process is one of the workers, and busy while the
                    # rest start.
                    self._others = self._count - self._work_here
                    self._pool = _Pool(self._others)
            if self._pool:
                yield from _distribute(queue, limits, self._pool, 2 * self._others, self._work_here)

    def close(self) -> None:
        """End the processes that were started."""
        if self._pool:
            self._pool.close()


class _Queue:
    """The jobs that have not started, and how long a trial takes."""

    def __init__(self, sweep: Trials, jobs: Iterable[Job], size: int) -> None:
        self.sweep, self.left, self._jobs = sweep, size, iter(jobs)
        self.seconds, self._timed = 0.0, 0

    def take(self, trials: float) -> list[Job]:
        """Take whole jobs until they hold this many trials, and at least one if any is left."""
        jobs = []
        for job in self._jobs:
            jobs.append(job)
            self.left -= len(job.cells)
            if (trials := trials - len(job.cells)) <= 0:
                break
        return jobs

    def record(self, rows: list[TrialResult], seconds: float) -> list[TrialResult]:
        """Note how long some trials took, and return their results."""
        self.add_time(len(rows), seconds)
        return rows

    def add_time(self, trials: int, seconds: float) -> None:
        """Note how long a number of trials took."""
        self.seconds, self._timed = self.seconds + seconds, self._timed + trials

    def trials_in(self, seconds: float) -> float:
        """Estimate how many trials fit in a time; 0 before any has finished."""
        return seconds * self._timed / max(self.seconds, 1e-9)


def _run_here(
    queue: _Queue, limits: TrialLimits, later: int, report: Report, to_the_end: bool
) -> Results:
    """Run trials in this process, until it is clear that processes will pay."""

    def jobs() -> Iterator[Job]:
        while queue.left and (
            to_the_end
            or queue.seconds < _PILOT_SECONDS
            or queue.left + later < queue.trials_in(_WORTH_PROCESSES)
        ):
            start, (job,) = time.perf_counter(), queue.take(1)
            yield job
            queue.add_time(len(job.cells), time.perf_counter() - start)

    for row in run_trials(queue.sweep, jobs(), limits, report):
        yield [row]


def _starts_long(sweep: Trials) -> bool:
    """Say whether the first trial alone would keep the other cores waiting."""
    with suppress(ValueError):  # the trial will report it
        return sweep.trial(0, 0).plan.queries > _LONG_TRIAL
    return False


def _distribute(
    queue: _Queue,
    limits: TrialLimits,
    pool: "Executor | _Pool",
    window: int,
    work_here: bool = False,
) -> Results:
    """Keep up to `window` tasks under way.

    A dying worker fails its neighbours' tasks too. So the jobs of a failed task run again, one at
    a time, and only those that fail alone become rows with an error.
    """
    running: dict[Future[tuple[list[TrialResult], float]], list[Job]] = {}
    retries: deque[Job] = deque()
    alone, lost, succeeded = False, 0, False
    parts = 4 * window if work_here else window  # else this process ends long before the others
    try:
        while running or retries or queue.left:
            if not running and (alone := bool(retries)):
                jobs = [retries.popleft()]
                running[pool.submit(_run_task, queue.sweep, jobs, limits)] = jobs
            if not alone and not retries:
                for jobs in islice(_tasks(queue, parts), window - len(running)):
                    running[pool.submit(_run_task, queue.sweep, jobs, limits)] = jobs
            working = work_here and queue.left and not retries
            if working:
                yield queue.record(*_run_task(queue.sweep, next(_tasks(queue, parts)), limits))
            for future in _finished(running, 0 if working else _WAIT_SECONDS):
                jobs = running.pop(future)
                if future.cancelled():
                    raise OSError("The executor dropped the trials: check it, and run again.")
                if (error := future.exception()) is None:
                    succeeded = True
                    yield queue.record(*future.result())
                elif not alone:
                    retries.extend(jobs)
                elif succeeded or (lost := lost + 1) < _MAX_LOST:
                    yield [TrialResult.failed(cell, jobs[0].trial, error) for cell in jobs[0].cells]
                else:
                    raise OSError(
                        f"No worker can run a trial ({error!r}): check that they have enough "
                        "memory, and this release of spam-explorer."
                    ) from error
    finally:
        if isinstance(pool, Executor):  # loky cannot kill workers whose tasks were cancelled
            for future in running:
                future.cancel()


def _finished(running: dict[Future[Any], list[Job]], timeout: float) -> list[Future[Any]]:
    wait(running, timeout, FIRST_COMPLETED)
    return [future for future in running if future.done()]


def _tasks(queue: _Queue, parts: int) -> Iterator[list[Job]]:
    """Cut tasks, of at most one of `parts` of what is left, so that all workers finish together."""
    while queue.left:
        yield queue.take(min(queue.trials_in(_TASK_SECONDS), queue.left / parts))


def _run_task(
    sweep: Trials, jobs: list[Job], limits: TrialLimits
) -> tuple[list[TrialResult], float]:
    with blas.one_thread():
        compiled.kernel(2)
        start = time.perf_counter()
        return list(run_trials(sweep, jobs, limits)), time.perf_counter() - start


class _Pool:
    """Local processes, replaced when one dies.

    Those of loky do not import the user's script, which therefore needs no `__main__` guard.
    """

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._executor = self._start()

    def submit(self, *task: Any) -> Any:
        """Start a task, and return its future."""
        try:
            return self._executor.submit(*task)
        except BrokenExecutor:
            self.close()
            self._executor = self._start()
            return self._executor.submit(*task)

    def close(self) -> None:
        """End the processes, whatever they are doing."""
        self._executor.shutdown(kill_workers=True)

    def _start(self) -> Any:
        from loky import ProcessPoolExecutor  # type: ignore[import-untyped]

        return ProcessPoolExecutor(
            self._workers, timeout=_IDLE_SECONDS, initializer=_start_worker, env=blas.ENVIRONMENT
        )


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and ends its workers
    gc.disable()  # Numba's many objects last, and scanning them only delays the first trial
    compiled.kernel(2)
    gc.freeze()
    gc.enable()


def _cores() -> int:
    """Count the cores that affinity and container quotas leave to this process."""
    from loky import cpu_count

    # A daemon, such as a worker of another pool, may not have children.
    return 1 if multiprocessing.current_process().daemon else int(cpu_count())
