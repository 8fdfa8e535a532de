"""How a user's function or program is evaluated: its failures, its retries and parallel runs.

`attempt` turns an exception into an `Outcome`. A `TaskQueue` runs such attempts, here or on an
executor. What a failure means is left to the caller: see `driver.py` and `study/run.py`.
"""

import sys
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import closing, contextmanager
from pickle import PicklingError
from typing import Any, Generic, NamedTuple, Self, TypeAlias, TypeVar, cast
from uuid import uuid4

from spam_explorer import checks
from spam_explorer.models.box import OutputError

Key = TypeVar("Key")

_CONNECT_SECONDS = 10
_WAIT_SECONDS = 0.2  # on Windows, Ctrl-C is noticed only between two waits


class Outcome(NamedTuple):
    """What a call returned, or None, and the exception that it raised, or None."""

    value: Any
    error: Exception | None = None


Task: TypeAlias = Callable[[], Outcome]


def attempt(function: Callable[..., Any], *arguments: Any) -> Outcome:
    """Call a function, and return its value or its exception."""
    try:
        return Outcome(function(*arguments))
    except Exception as error:
        return Outcome(None, error)


class TaskQueue(Generic[Key]):
    """Runs a task for each key. As a context manager, it cancels what is left at the end.

    Parameters
    ----------
    executor : concurrent.futures.Executor or None
        Where the tasks run. Without one they run in this thread, one after another.
    workers : int
        The most tasks that the executor holds at once.
    retries : int
        How often `retry` lets the task of one key run again.

    Attributes
    ----------
    running : dict
        The key of each task that has been submitted, until the caller has dealt with its outcome.
    failures : Counter
        How often `retry` was called for each key.
    """

    def __init__(self, executor: Executor | None, workers: int, retries: int = 0) -> None:
        self._executor, self._retries = executor, retries
        self._workers = 1 if executor is None else workers
        self._again: deque[Key] = deque()
        self._is_stopped = False
        self.running: dict[Future[Outcome], Key] = {}
        self.failures: Counter[Key] = Counter()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()

    def __len__(self) -> int:
        return len(self.running) + len(self._again)

    def outcomes(
        self, keys: Iterable[Key], task_for: Callable[[Key], Task | None]
    ) -> Iterator[tuple[Key, Outcome]]:
        """Yield each key with its outcome, in the order in which the tasks end.

        A key is taken, and its task made, only when it can start. A task of None is skipped.
        """
        waiting = iter(keys)
        while True:
            while len(self.running) < self._workers and not self._is_stopped:
                if (key := self._again.pop() if self._again else next(waiting, None)) is None:
                    break
                if task := task_for(key):
                    self.running[self._submit(task)] = key
            if not self.running:
                return
            for future in self._finished():
                yield self.running[future], outcome_of(future)
                del self.running[future]

    def retry(self, key: Key) -> bool:
        """Count a failure, and run the key's task next if it has a retry left. Say if it has."""
        self.failures[key] += 1
        if has_retry := self.failures[key] <= self._retries:
            self._again.append(key)
        return has_retry

    def stop(self) -> None:
        """Start no more tasks. `outcomes` still yields those that have begun."""
        self._is_stopped = True
        # Other executors may cancel a task that has begun, and so lose its answer.
        if isinstance(self._executor, ThreadPoolExecutor | ProcessPoolExecutor):
            self.cancel()

    def cancel(self) -> None:
        """Cancel every task that the executor lets go of. The others stay in `running`."""
        self.running = {
            future: key
            for future, key in self.running.items()
            if future.done() or not future.cancel()
        }

    def _submit(self, task: Task) -> Future[Outcome]:
        if self._executor is not None:
            return self._executor.submit(_run, task, uuid4().hex)
        return cast("Future[Outcome]", _Finished(task()))

    def _finished(self) -> Iterable[Future[Outcome]]:
        if self._executor is None:
            return list(self.running)
        return wait(self.running, _WAIT_SECONDS, FIRST_COMPLETED).done


class _Finished:
    """A task that ran in this thread. A real `Future` would cost more than a simple function."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    def done(self) -> bool:
        return True

    def result(self) -> Outcome:
        return self._outcome


def _run(task: Task, _tag: str) -> Outcome:
    """Run a task. Dask merges equal calls, so a unique tag keeps repeats and retries apart."""
    return task()


def outcome_of(future: Future[Outcome]) -> Outcome:
    """Wait for a task. A failure of the executor, as when a worker dies, becomes its error."""
    try:
        return future.result()
    except (PicklingError, AttributeError, TypeError) as error:  # what pickle raises
        message = (
            f"f cannot be sent to another process ({error}): define it at the top level "
            "of a module, or use a ThreadPoolExecutor."
        )
        return Outcome(None, OutputError(message))
    except Exception as error:
        return Outcome(None, error)


def check_executor(executor: object) -> None:
    """Refuse anything but None or a `concurrent.futures` executor."""
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            f"executor is {checks.shown(executor)}: give a concurrent.futures executor, "
            "such as a ThreadPoolExecutor or Dask's client.get_executor()."
        )


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    """Connect to the Dask scheduler at an address."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("A scheduler needs Dask: install this package's extra [dask].") from None
    connect: Any = Client  # which has no type annotations
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"scheduler is {checks.shown(address)} ({error}): give the address of a running Dask "
            "scheduler, such as tcp://127.0.0.1:8786."
        ) from None
    with closing(client):
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}.", file=sys.stderr)
        yield client
