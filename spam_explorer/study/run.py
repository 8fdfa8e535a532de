"""Drive a study to its end with a simulator, and commit each evaluation as it arrives."""

import shlex
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from spam_explorer import checks
from spam_explorer.analysis.failure_values import Given
from spam_explorer.evaluation.tasks import (
    Outcome,
    Task,
    TaskQueue,
    attempt,
    check_executor,
    dask_client,
    outcome_of,
)
from spam_explorer.files.lock import sole_runner
from spam_explorer.files.text import FilePath
from spam_explorer.printing import CodedWarning, listed
from spam_explorer.study import rounds
from spam_explorer.study.folders import Folders, SharedFolder, describe_shared
from spam_explorer.study.function import ImportedFunction, LocalFunction
from spam_explorer.study.outputs import Outputs
from spam_explorer.study.placeholders import split_command
from spam_explorer.study.program import Program
from spam_explorer.study.results import add_failure_values, failure_values, record
from spam_explorer.study.simulator import NoOutput, SetupError, Simulator, UnreadableOutput
from spam_explorer.study.states import State
from spam_explorer.study.storage import Storage, transaction
from spam_explorer.tables.points import PointLayout
from spam_explorer.tables.values import PointResult

_MAX_WORKERS = 4096  # each local one is a thread and a process
_MAX_FAILURES = 20  # failed points, without one value, after which a run gives up
_CLUSTER_WORKERS = 256  # an executor does not tell its size, so submit enough for a large one
_MAX_SECONDS = 4e6  # what a timer can wait on every system
_MAX_RESULT_LINES = 12  # more are a log, unless they are asked for


def simulator_for(
    study: Path,
    layout: PointLayout,
    *,
    function: Callable[[Any], Any] | str | None,
    command: str | Sequence[str] | None,
    vectorized: bool,
    column: str | None,
    timeout: float | None,
    template: FilePath | None,
    fill: FilePath | Sequence[FilePath],
    result_file: str | None,
    folders: FilePath | None,
    keep_folders: bool,
) -> Simulator:
    """Return a program or a function, or say which argument is wrong."""
    if (function is None) == (command is None):
        raise ValueError("Give either a command or a function.")
    if timeout is not None:
        timeout = min(checks.positive("timeout", timeout), _MAX_SECONDS)
    in_folders = any((template, fill, result_file, folders, keep_folders))
    if function is None:
        words, copies = split_command(command), None
        if in_folders:
            copies = Folders.create(study, layout.names, folders, template, fill, keep_folders)
            words = copies.located(words)
        program = Program(words, layout, column, copies, result_file, timeout=timeout)
        program.check()
        return program
    if in_folders:
        raise ValueError("A template and folders are for a command: a function makes its own.")
    if column is not None:
        raise ValueError("column is for a command: choose a function's results with outputs.")
    if isinstance(function, str):
        return ImportedFunction(function, vectorized, layout, timeout=timeout)
    if not callable(function):
        raise ValueError(f"function is {checks.shown(function)}: give a callable or module:name.")
    if timeout is not None:
        raise ValueError("timeout needs a process to end: give the function as 'module:name'.")
    return LocalFunction(function, vectorized, layout)


def run(
    path: Path,
    simulator: Simulator,
    results: "RunResults",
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
    workers = checks.whole("The number of workers or jobs", workers, 1, _MAX_WORKERS)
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
        with suppress(ValueError), transaction(path, write=True) as storage:
            results.choose_stored(storage)
        with transaction(path, write=True) as storage:
            add_failure_values(storage, marks)
            known = failure_values(storage)
            simulator = replace(simulator, failure_values=known, width=results.width(storage))
            answered = sum(query.value is not None for query in storage.queries())
            todo = rounds.first_retries(storage)
        bar = tqdm(
            initial=answered,
            unit=" evaluations",
            disable=not progress,
            mininterval=0.1 if sys.stderr.isatty() else 30,
        )
        stack.enter_context(bar)
        runner = _Runner(path, simulator, results, TaskQueue(executor, workers, retries), bar)
        runner.works, runner.retried = answered > 0, set(todo)
        runner.shared = SharedFolder(path) if workers > 1 and simulator.shares_folder else None
        try:
            while True:
                runner.evaluate(todo)
                if not (todo := runner.next_queries()):
                    break
        finally:
            runner.shut_down(wait_for_results=not is_external)
        with transaction(path, write=True) as storage:
            results.choose_stored(storage)


@contextmanager
def _cluster(address: str, simulator: Simulator) -> Iterator[Executor]:
    """Connect to a Dask scheduler, and leave no process of `simulator` on its workers."""
    with dask_client(address) as client:
        try:
            yield client.get_executor()
        finally:
            if client.status == "running":
                client.run(simulator.stop, on_error="ignore")


@dataclass
class _Runner:
    """Stores the outcome of each evaluation, and stops the run if the simulator is broken."""

    path: Path
    simulator: Simulator
    results: "RunResults"
    queue: TaskQueue[int]
    bar: "tqdm[Any]"
    shared: SharedFolder | None = None
    retried: set[int] = field(default_factory=set)  # an earlier run's failures, until one works
    works: bool = False  # whether the simulator has ever given a value

    def next_queries(self) -> list[int]:
        """Return the open ids, or those that block the study and were not tried in this run."""
        try:
            with transaction(self.path, write=True) as storage:
                return rounds.waiting_ids(storage)
        except rounds.StudyBlocked as error:
            if untried := [query for query in error.ids if query not in self.queue.failures]:
                return untried
            raise

    def evaluate(self, queries: list[int]) -> None:
        """Evaluate queries, and retry those that fail."""
        todo = deque(queries)
        self.bar.total = self.bar.n + len(todo)
        for query, outcome in self.queue.outcomes((todo.popleft() for _ in queries), self._task):
            result = self._store(query, self._result(query, outcome))
            self._watch_folder()
            if result.failure is None:
                self.works = True
                self.bar.update()
                continue
            is_retried, failures = self.queue.retry(query), self.queue.failures.total()
            self.bar.set_postfix_str(f"{failures:,} failed attempts", refresh=False)
            is_last = not todo and len(self.queue) == 1
            if not is_retried and (len(todo) > _MAX_FAILURES or is_last):
                self._give_up_if_broken(result.failure)  # a short round is finished first

    def shut_down(self, wait_for_results: bool) -> None:
        """Stop what is under way, and keep every value that came all the same."""
        self.queue.cancel()
        self.simulator.stop()
        for future, query in self.queue.running.items():
            result = outcome_of(future).value if wait_for_results or future.done() else None
            if result is not None and result.failure is None:
                with suppress(ValueError):  # what was refused is why the run has stopped
                    self._store(query, result)

    def _task(self, query: int) -> Task | None:
        with transaction(self.path) as storage:
            if storage.query(query).state is State.DONE:  # told by someone else meanwhile
                return None
            return partial(attempt, self.simulator, query, storage.point(query))

    def _result(self, query: int, outcome: Outcome) -> PointResult:
        """Return the value or failure of a point, or raise an error that is not the point's."""
        result: PointResult = outcome.value
        if (error := outcome.error) is None:
            return result
        if isinstance(error, SetupError):
            raise error
        if isinstance(error, NoOutput):
            if self.works or query in self.retried:
                return PointResult.failed(str(error))
            self._store(query, PointResult.failed(str(error)))
            raise ValueError(
                f"The simulator gave no result for id {query}. {error} Mend it and run again, or "
                "just run again if it fails only at some points."
            )
        if isinstance(error, UnreadableOutput):
            raise ValueError(
                f"The simulator's output for id {query} cannot be read. {error} "
                f"{self.simulator.REMEDY}"
            )
        raise OSError(
            f"An evaluation could not be carried out ({type(error).__name__}: {error}). "
            "The study keeps what came before: remove the cause, and run again."
        ) from error

    def _store(self, query: int, result: PointResult) -> PointResult:
        with transaction(self.path, write=True) as storage:
            stored = self.results.store(storage, query, result, retried=query in self.retried)
            self.simulator = replace(self.simulator, width=self.results.width(storage))
        if stored.failure is None and query in self.retried:
            self.retried.clear()
        self.results.explain()
        return stored

    def _watch_folder(self) -> None:
        if self.shared and (names := self.shared.rewritten(self.queue.running.values())):
            with transaction(self.path, write=True) as storage:
                storage.put("shared_files", names)
            warnings.warn(describe_shared(names), stacklevel=2)

    def _give_up_if_broken(self, reason: str) -> None:
        if not self.works and len(self.queue.failures) >= _MAX_FAILURES:
            raise ValueError(
                f"The simulator has failed at {len(self.queue.failures)} points and given no value "
                f"({reason}): mend it, and run again."
            )


class RunResults:
    """The results of one run, in which `names` or a `column` may have been chosen."""

    def __init__(self, names: Sequence[str], column: str | None) -> None:
        self._names, self._column = names, column
        self._is_chosen = bool(names) or column is not None
        self._is_labelled: bool | None = None
        self._has_compared = False
        self._explanation: CodedWarning | None = None

    def width(self, storage: Storage) -> int:
        """Return how many results each evaluation should give, or 0 if that is not known."""
        count = max(len(Outputs(storage).columns), len(self._names))
        return count if count > 1 else 0

    def choose_stored(self, storage: Storage) -> None:
        """Study the chosen names, or raise a ValueError if no stored results can bear them."""
        known = Outputs(storage)
        if self._names and storage.columns_with_values():
            headings = known.columns if known.is_named else [None]
            first, *others = (PointResult(0.0, heading=heading) for heading in headings)
            known.admit(first._replace(others=tuple(others)), self._names, None, alone=True)
            known.choose(self._names)

    def store(self, storage: Storage, query: int, given: PointResult, retried: bool) -> PointResult:
        """Record one evaluation, and return its result for the output that is studied first.

        `retried` marks a point that failed in an earlier run: see `rounds.reopen`.
        """
        result, known = self._without_log(storage, given), Outputs(storage)
        if all(each.failure for each in result.results):
            record(storage, query, {known.main: result}, known.main)
            return result
        self._check_form(query, result)
        columns = known.admit(result, self._names, self._column, alone=False)
        if self._names:
            known.choose(self._names)
        by_column = dict(zip(columns, result.results, strict=True))
        main = by_column[known.main]
        if retried and main.failure is None:
            rounds.reopen(storage, query)
        record(storage, query, by_column, known.main)
        if given.others and not (main.failure or self._is_chosen or self._has_compared):
            self._has_compared = True
            self._explanation = _explanation(storage, given, is_cut=not result.others)
        return main

    def explain(self) -> None:
        """Warn once that there are several results. This may raise, so it follows the commit."""
        explanation, self._explanation = self._explanation, None
        if explanation:
            warnings.warn(explanation, stacklevel=2)

    def _without_log(self, storage: Storage, result: PointResult) -> PointResult:
        """Keep only the last of some lines of numbers, if they are many or their count varies."""
        count, known = len(result.results), Outputs(storage)
        if result.heading != str(count) or count == len(known.columns):
            return result
        is_new = not storage.columns_with_values()
        if self._is_chosen:
            if not is_new and not known.is_named:  # the earlier values came from the last line
                known.add_heading(result.heading)
            return result
        follows_last = known.columns[known.main] == str(len(known.columns))
        if (is_new and count > _MAX_RESULT_LINES) or (
            not is_new and (follows_last or not known.is_named)
        ):
            return result._replace(heading=None, others=())
        return result

    def _check_form(self, query: int, result: PointResult) -> None:
        """Refuse a line such as "iterations 500" from a program that prints bare results."""
        is_labelled = not (result.heading or "1").isdecimal()
        if self._is_labelled not in (None, is_labelled):
            what = f"the label {result.heading!r}" if is_labelled else "no label"
            raise ValueError(
                f"The result {result.value:g} for id {query} has {what}, unlike the earlier ones. "
                "If that output marks a failure, name a part of it with --failure-value."
            )
        self._is_labelled = is_labelled


def _explanation(storage: Storage, given: PointResult, is_cut: bool) -> CodedWarning | None:
    """Say which of several results the study takes."""
    if is_cut:
        text = (
            f"The output ends in {len(given.results):,} lines of numbers, and the study takes the "
            "last. If they are a series, start anew and name it with --outputs NAME."
        )
        return CodedWarning(text, "last_line_taken", lines=len(given.results))
    stored, studied = Outputs(storage).stored, Outputs(storage).studied
    stored.sort(key=lambda name: int(name) if name.isdecimal() else 0)
    if not (others := [name for name in stored if name not in studied]):
        return None
    names = listed([f"number {name}" if name.isdecimal() else name for name in studied])
    text = (
        f"The simulator gives {len(stored):,} results ({listed(stored)}). All are stored, and the "
        f"study takes {names}. To study another, give --outputs {shlex.quote(others[0])}."
    )
    return CodedWarning(text, "several_results", stored=stored, studied=list(studied))
