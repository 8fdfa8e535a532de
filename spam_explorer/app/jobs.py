"""Background jobs. Numerics run on a thread, and each result carries the settings it came from."""

import asyncio
import contextvars
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from spam_explorer.app.limits import Limits
from spam_explorer.evaluation import blas
from spam_explorer.evaluation.progress import Report

K = TypeVar("K")
T = TypeVar("T")
Guard = Callable[[Callable[[], object]], None]
"""Runs an action on the event loop, shows any error, and redraws the page."""

MAX_MINUTES = 5
_REPORT_SECONDS, _BATCH_SECONDS = 0.2, 0.3
_WORK_PER_REDRAW = 3
_SMALL_JOB_SECONDS = 0.5  # of the processor; by the clock, every job is long on a busy machine
_NICENESS = 10  # about a tenth of the share of a core that other threads get


class Cancelled(BaseException):
    """Ends a job that is no longer wanted. Handlers of ordinary errors let it pass."""


def event_loop() -> asyncio.AbstractEventLoop | None:
    """Return the kernel's event loop, or None in a plain script."""
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


class _Outcome(NamedTuple):
    key: Any
    value: Any
    finished: bool


class Job(Generic[K, T]):
    """One computation that the page shows, such as the run, a fit or a sweep.

    Without an event loop, as in a script or a test, the work is done at once.

    Parameters
    ----------
    guard : callable
        See `Guard`.
    key : callable
        Returns the present settings, as far as the result depends on them. It returns None if
        they describe nothing that can be computed.
    work : callable
        Computes the result from a key alone. It is also given a `Task`.
    keep : int
        How many results are kept, so that going back to earlier settings costs nothing.
    done : callable, optional
        Is called with each finished result.
    """

    def __init__(
        self,
        guard: Guard,
        key: Callable[[], K | None],
        work: "Callable[[K, Task], T]",
        keep: int = 1,
        done: Callable[[T], object] | None = None,
    ) -> None:
        self.guard, self.key, self._work, self._keep, self._done = guard, key, work, keep, done
        self.progress: Any = None
        self._outcomes: list[_Outcome] = []  # the one that was shown last comes first
        self._started: K | None = None
        self._task: Task | None = None
        self._deliver: Callable[[], object] = lambda: None
        self._slots = threading.Semaphore(2)  # the task, and a cancelled one that has yet to notice

    @property
    def current(self) -> bool:
        """Whether `value` belongs to the present settings. It may still be growing."""
        key = self.key() if self._outcomes else None
        for place, outcome in enumerate(self._outcomes):
            if outcome.key is key or outcome.key == key:
                if place:
                    self._outcomes.insert(0, self._outcomes.pop(place))
                return True
        return False

    @property
    def outdated(self) -> bool:
        """Whether `value` belongs to earlier settings."""
        return bool(self._outcomes) and not self.current

    @property
    def finished(self) -> bool:
        """Whether `value` is the whole result of the present settings."""
        return self.current and self._outcomes[0].finished

    @property
    def busy(self) -> bool:
        """Whether work has started whose result has not been delivered."""
        return self._task is not None

    @property
    def value(self) -> T | None:
        """The result of the present settings, or else the one that was shown last."""
        shown = self._shown()
        return shown.value if shown else None

    @property
    def value_key(self) -> K | None:
        """The settings that `value` came from."""
        shown = self._shown()
        return shown.key if shown else None

    def follow(self) -> None:
        """Start, unless the present settings have a result, or have just failed or been stopped."""
        if self.key() != self._started:
            self.cancel()
            self._started = None
            if not self.finished:
                self.start()

    def start(self, wait: float = 0) -> None:
        """Compute the result of the present settings. If that raises, the page shows the error.

        Work that ends within `wait` seconds is delivered before this returns, which saves drawing
        the page twice. Work that is not waited for runs at a low priority, so that it delays
        nobody's steps. So does work that turns out to be large.
        """
        self.cancel()
        if (key := self.key()) is None:
            return
        self._started, self.progress = key, None
        task = self._task = Task(self, key, small=wait > 0)
        endings: list[Callable[[], object]] = []

        def finish() -> None:
            if endings:
                self.cancel()  # drops whatever else the task has posted
                endings[0]()

        def run() -> None:
            try:
                with self._slots:
                    task.check()
                    endings.append(partial(self.store, key, self._work(key, task)))
            except Cancelled:
                return
            except Exception as error:
                endings.append(partial(_throw, error))
            task.post(finish)

        if event_loop() is None:
            run()
            return
        task.thread = threading.Thread(target=run, daemon=True)
        task.thread.start()
        self._deliver = finish
        if wait:
            self.wait(wait)

    def wait(self, seconds: float | None = None) -> None:
        """Wait for the work, and deliver its result now if it has ended."""
        if self._task is not None and self._task.thread is not None:
            self._task.thread.join(seconds)
            self._deliver()

    def store(self, key: K, value: T, finished: bool = True) -> None:
        """Keep a result with the settings that it came from."""
        others = [outcome for outcome in self._outcomes if outcome.key != key]
        self._outcomes = [_Outcome(key, value, finished), *others][: self._keep]
        if finished and self._done:
            self._done(value)

    def cancel(self) -> None:
        """End the work at its next check."""
        if self._task is not None:
            self._task.cancelled, self._task, self._deliver = True, None, lambda: None

    def cancel_if_outdated(self) -> None:
        """End work on settings that have changed since it started."""
        if self.busy and self.key() != self._started:
            self.cancel()
            self._started = None

    def _shown(self) -> _Outcome | None:
        if len(self._outcomes) > 1:
            _ = self.current  # moves the result of the present settings to the front
        return self._outcomes[0] if self._outcomes else None


class Task:
    """Lets the work of a job check whether it is cancelled, and report to the page."""

    def __init__(self, job: Job[Any, Any], key: object, *, small: bool) -> None:
        self.cancelled = False
        self.thread: threading.Thread | None = None
        self._job, self._key, self._small = job, key, small
        self._loop, self._context = event_loop(), contextvars.copy_context()
        self._reported = time.monotonic()

    def check(self, _: object = None) -> None:
        """Raise `Cancelled` if the work should end. Lower its priority if it has become large."""
        if self.cancelled:
            raise Cancelled
        if threading.current_thread() is self.thread:
            self._small = self._small and time.thread_time() < _SMALL_JOB_SECONDS
            if not self._small:
                _lower_priority()

    def post(self, action: Callable[[], object]) -> None:
        """Run `action` on the event loop and redraw the page, unless cancelled by then."""

        def deliver() -> None:
            if not self.cancelled:
                self._job.guard(action)

        if self._loop is None:
            deliver()
        elif not self._loop.is_closed():
            self._loop.call_soon_threadsafe(deliver, context=self._context)

    def report(self, progress: object) -> None:
        """Check, and set the job's `progress` unless another report went out a moment ago.

        Small work reports nothing. It is slow only on a busy machine, and redraws add to that.
        """
        self.check()
        if not self._small and time.monotonic() - self._reported > _REPORT_SECONDS:
            self._reported = time.monotonic()
            self.post(partial(setattr, self._job, "progress", progress))

    def stream(
        self,
        result: T,
        produce: Callable[[Report], Iterable[K]],
        add: Callable[[list[K]], object],
        limits: Limits,
    ) -> T:
        """Fill `result` with a long measurement, on one core, and show it as it grows.

        `produce` yields rows, and is given a function to call with the queries of its current run.
        `add` puts a batch of rows into `result`, on the event loop.
        """
        batch: list[K] = []
        start = time.monotonic()
        due = start + _BATCH_SECONDS

        def show(rows: list[K]) -> None:
            add(rows)
            self._job.store(self._key, result, finished=False)

        def report(queries: int) -> None:
            nonlocal batch, due
            self.check()
            if batch and time.monotonic() > due:
                redraw = self._post_and_wait(partial(show, batch))
                batch, due = [], time.monotonic() + max(_BATCH_SECONDS, _WORK_PER_REDRAW * redraw)
            if time.monotonic() > start + 60 * MAX_MINUTES or queries > limits.queries:
                raise ValueError(
                    f"This page stops a measurement after {MAX_MINUTES} minutes, or at a run of "
                    f"{limits.queries:,} queries: choose a smaller one, or run it from Python."
                )

        with blas.one_thread():
            for row in produce(report):
                batch.append(row)
                report(0)
        self.post(partial(show, batch))
        return result

    def _post_and_wait(self, action: Callable[[], object]) -> float:
        """Post an action, and return the seconds until the page has been redrawn.

        Working on meanwhile would gain little, as drawing holds the GIL, and would spoil timings.
        """
        start, drawn = time.monotonic(), threading.Event()
        self.post(action)
        self.post(drawn.set)
        while self._loop and not drawn.wait(0.1):
            self.check()
        return time.monotonic() - start


def _lower_priority() -> None:
    """Lower the priority of this thread. Only Linux gives each thread one."""
    if sys.platform == "linux":
        with suppress(OSError):  # the priority is lower already
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)


def _throw(error: Exception) -> None:
    raise error
