"""Drive a study to its end, and commit each evaluation as it arrives."""

import sys
import warnings
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from spam_explorer import checks
from spam_explorer.evaluation.dask_client import connected
from spam_explorer.evaluation.driver import check_executor
from spam_explorer.files.lock import sole_runner
from spam_explorer.study.formats.database import transaction
from spam_explorer.study.methods import mended_simulator, rounds
from spam_explorer.study.results.failure_values import FailureValues, Given, add_failure_values
from spam_explorer.study.running.run_results import RunResults
from spam_explorer.study.running.shared_folder import SharedFolder, describe_shared
from spam_explorer.study.simulators.function import LocalFunction
from spam_explorer.study.simulators.processes import (
    NoOutput,
    SetupError,
    Simulator,
    UnreadableOutput,
)
from spam_explorer.tables.values import PointResult

_MOST_WORKERS = 4096  # each local one is a thread and a process
_MOST_FAILURES = 20  # failed points, without one value, after which a run gives up
_CLUSTER_WORKERS = 256  # an executor does not tell its size, so submit enough for a large one


def run(
    path: Path,
    simulator: Simulator,
    results: RunResults,
    *,
    marks: Given,
    workers: int | None,
    retries: int,
    executor: Executor | str | None,
    progress: bool,
) -> None:
    """Evaluate round after round. The points that failed last are tried again first."""
    if workers is None:
        workers = _CLUSTER_WORKERS if executor else 1
    workers = checks.whole("The number of workers or jobs", workers, 1, _MOST_WORKERS)
    retries, is_external = checks.whole("retries", retries, 0), executor is not None
    with sole_runner(path), ExitStack() as stack:
        stack.callback(simulator.clean_up)
        if isinstance(executor, str):
            executor = stack.enter_context(_cluster(executor, simulator))
        check_executor(executor)
        if not is_external and (workers > 1 or not isinstance(simulator, LocalFunction)):
            executor = stack.enter_context(ThreadPoolExecutor(workers))
        stack.callback(simulator.stop)
        # The simulator may yet give an output that has not been stored so far.
        with suppress(ValueError), transaction(path, write=True) as file:
            results.choose_stored(file)
        with transaction(path, write=True) as file:
            add_failure_values(file, marks)
            known = FailureValues.read(file)
            simulator = replace(simulator, failure_values=known, width=results.width(file))
            answered = sum(query.value is not None for query in file.queries())
            todo = mended_simulator.first_queries(file)
        bar = tqdm(
            initial=answered,
            unit=" evaluations",
            disable=not progress,
            mininterval=0.1 if sys.stderr.isatty() else 30,
        )
        stack.enter_context(bar)
        runner = _Runner(path, simulator, results, executor, workers, retries, bar)
        runner.works, runner.retried = answered > 0, set(todo)
        runner.shared = SharedFolder(path) if workers > 1 and simulator.shares_folder else None
        try:
            while True:
                runner.evaluate(todo)
                if not (todo := runner.next_queries()):
                    break
        finally:
            runner.shut_down(wait_for_results=not is_external)
        with transaction(path, write=True) as file:
            results.choose_stored(file)


@contextmanager
def _cluster(address: str, simulator: Simulator) -> Iterator[Executor]:
    """Connect to a Dask scheduler, and leave no process of `simulator` on its workers."""
    with connected(address) as client:
        try:
            yield client.get_executor(pure=False)
        finally:
            if client.status == "running":
                client.run(simulator.stop, on_error="ignore")


@dataclass
class _Runner:
    path: Path
    simulator: Simulator
    results: RunResults
    executor: Executor | None
    workers: int
    retries: int
    bar: "tqdm[Any]"
    shared: SharedFolder | None = None
    running: dict[Future[PointResult], int] = field(default_factory=dict)
    failures: Counter[int] = field(default_factory=Counter)
    retried: set[int] = field(default_factory=set)  # an earlier run's failures, until one works
    works: bool = False  # whether the simulator has ever given a value

    def next_queries(self) -> list[int]:
        """Return the open ids, or those that block the study and were not tried in this run."""
        try:
            with transaction(self.path, write=True) as file:
                return rounds.open_queries(file)
        except rounds.StudyBlocked as error:
            if untried := [query for query in error.ids if query not in self.failures]:
                return untried
            raise

    def evaluate(self, queries: list[int]) -> None:
        """Evaluate queries, at most `workers` at a time."""
        todo = deque(queries)
        self.bar.total = self.bar.n + len(todo)
        while todo or self.running:
            if todo and len(self.running) < self.workers:
                self._submit(todo.popleft())
                continue
            for future in wait(self.running, return_when=FIRST_COMPLETED).done:
                query = self.running[future]
                result = self._store(query, self._collect(query, future))
                self._watch_folder()
                del self.running[future]
                if result.failure is None:
                    self.works = True
                    self.bar.update()
                elif self._count_failure(query) <= self.retries:
                    todo.appendleft(query)
                elif len(todo) > _MOST_FAILURES or not (todo or self.running):
                    self._give_up_if_broken(result.failure)  # a short round is finished first

    def shut_down(self, wait_for_results: bool) -> None:
        """Stop what is under way, and keep every value that came all the same."""
        finished = [future for future in self.running if future.done() or not future.cancel()]
        self.simulator.stop()
        for future in finished:
            ended = (wait_for_results or future.done()) and not future.cancelled()
            if ended and future.exception() is None and future.result().failure is None:
                with suppress(ValueError):  # what was refused is why the run has stopped
                    self._store(self.running[future], future.result())

    def _submit(self, query: int) -> None:
        with transaction(self.path) as file:
            if file.has_value(query):  # told by someone else meanwhile
                return
            point = file.point(query)
        if self.executor is None:
            future: Future[PointResult] = Future()
            try:
                future.set_result(self.simulator(query, point))
            except UnreadableOutput as error:
                future.set_exception(error)
        else:
            future = self.executor.submit(self.simulator, query, point)
        self.running[future] = query

    def _collect(self, query: int, future: Future[PointResult]) -> PointResult:
        try:
            return future.result()
        except SetupError:
            raise
        except NoOutput as error:
            if self.works or query in self.retried:
                return PointResult.failed(str(error))
            self._store(query, PointResult.failed(str(error)))
            raise ValueError(
                f"The simulator gave no result for id {query}. {error} Mend it and run again, or "
                "just run again if it fails only at some points."
            ) from None
        except UnreadableOutput as error:
            raise ValueError(
                f"The simulator's output for id {query} cannot be read. {error} "
                f"{self.simulator.REMEDY}"
            ) from None
        except Exception as error:  # not the simulator's doing, so no point is marked as failed
            raise OSError(
                f"An evaluation could not be carried out ({type(error).__name__}: {error}). "
                "The study keeps what came before: remove the cause, and run again."
            ) from error

    def _store(self, query: int, result: PointResult) -> PointResult:
        with transaction(self.path, write=True) as file:
            stored = self.results.store(file, query, result, retried=query in self.retried)
            self.simulator = replace(self.simulator, width=self.results.width(file))
        if stored.failure is None and query in self.retried:
            self.retried.clear()
        self.results.explain()
        return stored

    def _watch_folder(self) -> None:
        if self.shared and (names := self.shared.rewritten(self.running.values())):
            with transaction(self.path, write=True) as file:
                file.put("shared_files", names)
            warnings.warn(describe_shared(names), stacklevel=2)

    def _count_failure(self, query: int) -> int:
        self.failures[query] += 1
        self.bar.set_postfix_str(f"{self.failures.total():,} failed attempts", refresh=False)
        return self.failures[query]

    def _give_up_if_broken(self, reason: str) -> None:
        if not self.works and len(self.failures) >= _MOST_FAILURES:
            raise ValueError(
                f"The simulator has failed at {len(self.failures)} points and given no value "
                f"({reason}): mend it, and run again."
            )
