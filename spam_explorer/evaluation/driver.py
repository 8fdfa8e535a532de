"""Methods ask; the driver answers.

A method is a generator that yields batches of points, is sent their values, and returns its
result. The driver evaluates, counts, checks the values and reports progress. A `Driver` stops at
the first failure, and a `TolerantDriver` records it and goes on.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from functools import partial
from typing import Any, TypeVar

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Bools, Floats, Ints, Seed
from spam_explorer.evaluation.errors import EvaluationError, Interrupted
from spam_explorer.evaluation.progress import Progress, Report, reporting
from spam_explorer.evaluation.store import Evaluations, Method
from spam_explorer.evaluation.tasks import Outcome, Task, TaskQueue, attempt, check_executor
from spam_explorer.models.box import ROW_HINT, BlackBox, OutputError, call
from spam_explorer.models.labelled_points import decode
from spam_explorer.models.outputs import DEFAULT_NAME, call_for_outputs
from spam_explorer.models.spam import SPAM
from spam_explorer.sampling.batch import Batch
from spam_explorer.solvers.cancellation import cancellation_callback

T = TypeVar("T")

_CHUNK_ENTRIES = 2**20  # coordinates in one call of f: 8 MB
_PARALLEL_CHUNKS = 128  # tasks that an executor holds at once
_MIN_CALLS = 20  # of a vectorized f, so that one that raises wastes at most 5% of the budget


class Driver:
    """Answers a method's batches from a box.

    Parameters
    ----------
    box : BlackBox
    rng : Generator
        Draws the noise of a synthetic model, so that a seed fixes the whole run.
    executor : concurrent.futures.Executor, optional
        Evaluates the points of a batch in parallel. A synthetic model needs none.
    resume : Evaluations, optional
        Values from a stopped run, which are not asked for again.
    limit : float
        The budget of queries, which the search for a failing point must respect too.
    """

    def __init__(
        self,
        box: BlackBox,
        rng: np.random.Generator,
        *,
        executor: Executor | None = None,
        resume: Evaluations | None = None,
        limit: float = math.inf,
    ) -> None:
        check_executor(executor)
        _check_resume(resume)
        self.box, self.rng, self.executor = box, rng, executor
        self.resume, self.limit = resume, limit
        seed = getattr(rng.bit_generator.seed_seq, "entropy", None)
        self.answers = Evaluations(box.d, seed=seed, labels=box.domain.labels)
        self.queries = 0

    def run(self, method: Method[T], progress: Progress = False, total: int | None = None) -> T:
        """Answer `method` until it returns."""
        with (
            reporting(progress, total) as report,
            cancellation_callback(lambda: report(self.queries)),
        ):
            try:
                batch = next(method)
                while True:
                    values = self._answer(batch, report)
                    report(self.queries)
                    batch = method.send(values)
            except StopIteration as end:
                result: T = end.value
                return result
            except KeyboardInterrupt:
                stop = Interrupted(f"Stopped after {self.queries:,} queries.")
                stop.answers = self.answers
                raise stop from None

    def _answer(self, batch: Batch, report: Report) -> Floats:
        if isinstance(self.box, SPAM):
            return self._simulate(self.box, batch)
        values = self.answers.open_round(batch, self.resume)
        open_queries = np.flatnonzero(~np.isfinite(values))
        self.queries += len(batch) - len(open_queries)
        failures: list[tuple[Ints, Exception | None]] = []
        with TaskQueue[Ints](self.executor, _PARALLEL_CHUNKS) as queue:
            chunks = self._chunks(open_queries)
            for queries, (given, error) in queue.outcomes(chunks, partial(self._task, batch)):
                values[queries] = np.nan if given is None else given
                self.queries += len(queries)
                if error or not np.isfinite(given).all():
                    failures.append((queries, error))
                    queue.stop()
                report(self.queries)
        if failures:
            raise self._explain(batch, values, *failures[0])
        return values.copy()

    def _simulate(self, model: SPAM, batch: Batch) -> Floats:
        if batch.anchor.any():
            values = model.noise_free(batch.points())
        else:
            values = model.at_masked(batch.base, batch.masks).ravel()
        self.queries += len(values)
        return model.add_noise(values, batch.noise_rng or self.rng)

    def _task(self, batch: Batch, queries: Ints) -> Task:
        return partial(_values, self.box.function, self.box.vectorized, batch.points(queries))

    def _chunks(self, queries: Ints) -> Iterator[Ints]:
        size = max(1, _CHUNK_ENTRIES // self.box.d)
        if self.executor is not None:
            size = max(1, min(size // 8, len(queries) // _PARALLEL_CHUNKS))
        elif not self.box.vectorized:
            size = 1  # so that an interrupt loses no answer
        return (queries[start : start + size] for start in range(0, len(queries), size))

    def _explain(
        self, batch: Batch, values: Floats, queries: Ints, error: Exception | None
    ) -> Exception:
        """Name the first point of a failed chunk at which f fails."""
        if isinstance(error, OutputError):
            return error
        queries = queries[~np.isfinite(values[queries])]
        # A vectorized call fails as a whole, so halve it to find the point.
        while error and self.box.vectorized and 1 < len(queries) <= 2 * (self.limit - self.queries):
            half, rest = np.split(queries, [len(queries) // 2])
            values[half], raised = self._task(batch, half)()
            self.queries += len(half)
            queries, error = (half, raised) if raised else (rest, error)
        point = batch.points(queries[:1])[0]
        what = f"raised {error!r}" if error else f"returned {values[queries[0]]}"
        among = error and self.box.vectorized and len(queries) > 1
        where = f"on {len(queries)} points, the first being" if among else "at"
        hint = f" {ROW_HINT}" if len(batch) > 1 and self._takes_one_point(point, error) else ""
        reason = f"f {what} {where} {self.box.domain.describe(point)}.{hint}"
        advice = (
            f" The whole point is in this error's `point`, and the {len(self.answers):,} "
            "values so far are in its `answers`: mend f, and pass them as resume=."
        )
        return self._error(reason, advice, point, error)

    def _error(
        self, reason: str, advice: str, point: Floats, cause: Exception | None
    ) -> EvaluationError:
        failure = EvaluationError(reason + advice)
        failure.reason = reason
        failure.point = decode(point, self.box.domain.labels)
        failure.answers, failure.__cause__ = self.answers, cause
        return failure

    def _takes_one_point(self, point: Floats, error: Exception | None) -> bool:
        """Say whether an f that has failed on every matrix of points works on a single point."""
        if not self.box.vectorized or len(self.answers) or self.queries >= self.limit:
            return False
        misshapen = isinstance(error, IndexError | TypeError | ValueError)
        return misshapen and not _values(self.box.function, False, point[None]).error


class TolerantDriver(Driver):
    """Records every output and failure in `answers`, where its method reads them.

    A vectorized f that raises does not say at which point, so from then on it gets one point at a
    time. The points of the lost call count twice, and the end of the batch is dropped for them.

    Attributes
    ----------
    first_error : Exception or None
        The first that f raised.
    """

    first_error: Exception | None = None

    def stopped(self, reason: str, point: Floats, cause: Exception | None) -> EvaluationError:
        """Make the error that ends a run, with every evaluation so far."""
        kept = f" The {len(self.answers):,} values so far are in this error's `answers`."
        return self._error(reason, kept if len(self.answers) else "", point, cause)

    def _task(self, batch: Batch, queries: Ints) -> Task:
        f, vectorized = self.box.function, self.box.vectorized
        return partial(attempt, call_for_outputs, f, vectorized, batch.points(queries))

    def _answer(self, batch: Batch, report: Report) -> Floats:
        if isinstance(self.box, SPAM):
            self.answers.record(batch.points(), {DEFAULT_NAME: self._simulate(self.box, batch)})
            return np.empty(0)
        pending = np.ones(len(batch), bool)
        try:
            while pending.any() and self.queries < self.limit:
                self._record(batch, pending, report)
        except (BrokenExecutor, OutputError) as error:
            if isinstance(error, OutputError) and not len(self.answers):
                raise
            reason = str(error) if isinstance(error, OutputError) else f"A worker died: {error}."
            raise self.stopped(reason, batch.points()[pending][0], error) from error
        return np.empty(0)

    def _record(self, batch: Batch, pending: Bools, report: Report) -> None:
        """Evaluate the pending points that the budget allows, until a call of several raises."""
        queries = np.flatnonzero(pending)[: int(self.limit - self.queries)]
        with TaskQueue[Ints](self.executor, _PARALLEL_CHUNKS) as queue:
            chunks = self._chunks(queries)
            for chunk, (outputs, error) in queue.outcomes(chunks, partial(self._task, batch)):
                self.queries += len(chunk)
                if isinstance(error, BrokenExecutor | OutputError):
                    raise error
                self.first_error = self.first_error or error
                if error and len(chunk) > 1:
                    return
                self.answers.record(batch.points(chunk), {} if error else outputs)
                pending[chunk] = False
                report(self.queries)

    def _chunks(self, queries: Ints) -> Iterator[Ints]:
        """Start with single points, so that an f that raises often wastes little."""
        singly = self.executor is not None or not self.box.vectorized
        start, max_size = 0, 1 if singly else max(1, int(self.limit) // _MIN_CALLS)
        while start < len(queries):
            size = 1 if self.first_error else min(max(start, 1), max_size, len(queries) - start)
            # On a square matrix, a function of one row would return the right shape by accident.
            size -= size == self.box.d > 1
            yield queries[start : start + size]
            start += size


def generator_for(rng: Seed | None, resume: Evaluations | None) -> np.random.Generator:
    """Return a run's generator. Without `rng`, a resumed run takes the seed of the earlier one."""
    _check_resume(resume)
    return checks.generator(resume.seed if rng is None and resume is not None else rng)


def _check_resume(resume: object) -> None:
    if resume is not None and not isinstance(resume, Evaluations):
        raise ValueError(f"resume is {checks.shown(resume)}: give the `answers` of an error.")


def _values(f: Callable[[Any], Any], vectorized: bool, points: Floats) -> Outcome:
    """Evaluate a chunk. After an exception, the values that f did not give are NaN."""
    values = np.full(len(points), np.nan)
    step = len(points) if vectorized else 1
    for start in range(0, len(points), step):
        given, error = attempt(call, f, vectorized, points[start : start + step])
        if error:
            return Outcome(values, error)
        values[start : start + step] = given
    return Outcome(values)
