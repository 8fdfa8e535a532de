"""Run a method against stored evaluations, up to the first batch that they cannot answer.

A value is found by the coordinates of its point, never by its place in a sequence. So if the
method takes another path than before, it can reuse a value but cannot be given a wrong one.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from itertools import groupby
from typing import TypeVar

import numpy as np

from spam_explorer.arrays import Bools, Floats
from spam_explorer.evaluation.noise_level import DOUBLE_DIGITS, Rounding
from spam_explorer.evaluation.store import Method as Algorithm
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Uniform
from spam_explorer.sampling.batch import Batch
from spam_explorer.study.states import Purpose, Query
from spam_explorer.study.storage import Storage, digest

T = TypeVar("T")

MAX_POINTS, MAX_COORDINATES = 100_000, 8_000_000
"""The limits of one round, within which its points file can be told back."""

_SAME_POINT = 1e-10
"""Points this close, as a share of each range, are one point as two processors computed it. That
is a hundred times their difference, and a thousandth of the shortest step that a method takes."""

_ENOUGH_VALUES = 8  # so many different values are not all two digits short by chance
_MIN_DIGITS = 4  # shorter values are more likely exact, such as counts, than cut by a spreadsheet


def round_size(d: int) -> int:
    """Return the most points of one round."""
    return min(MAX_POINTS, MAX_COORDINATES // d)


class History:
    """The queries of a study, which can be looked up by their points."""

    def __init__(self, storage: Storage, queries: list[Query]) -> None:
        self.domain: Domain = storage.domain()
        self.queries = queries
        self._storage = storage
        self._stored = {(query.digest, query.repeat): query for query in queries}
        self._first = {query.digest: query for query in reversed(queries)}
        self._direction = np.random.default_rng(0).random(self.domain.d)

    def of(self, purpose: Purpose) -> list[Query]:
        """Return the queries with one purpose."""
        return [query for query in self.queries if query.purpose == purpose]

    def points(self, queries: Sequence[Query]) -> Floats:
        """Read the coordinates (q, d) of queries."""
        return np.reshape([self._storage.point(query.id) for query in queries], (-1, self.domain.d))

    def get(self, name: bytes, repeat: int) -> Query | None:
        """Return one repeat of the point with a digest, if it was asked for."""
        return self._stored.get((name, repeat))

    def find(self, point: Floats) -> Query | None:
        """Return the first query at a point, whose coordinates may differ in the last bits."""
        if exact := self._first.get(digest(point)):
            return exact
        keys, queries = self._by_projection
        key, reach = self._project(point), _SAME_POINT * self.domain.d
        spans, is_uniform = self._spans
        # On a log scale, points that differ by a tiny part of the range are still far apart.
        allowed = _SAME_POINT * np.where(is_uniform, spans, np.minimum(spans, abs(point)))
        near = queries[slice(*np.searchsorted(keys, [key - reach, key + reach]))]
        return next(
            (q for q in near if (abs(self._storage.point(q.id) - point) <= allowed).all()), None
        )

    @cached_property
    def _by_projection(self) -> tuple[Floats, list[Query]]:
        """Sort the points along one direction. A k-d tree would need them all in memory."""
        pairs = sorted((self._project(self._storage.point(q.id)), q) for q in self._first.values())
        return np.array([key for key, _ in pairs]), [query for _, query in pairs]

    @cached_property
    def _spans(self) -> tuple[Floats, Bools]:
        """The width of each parameter's range, which is 1 if it is fixed, and which are uniform."""
        low, high = self.domain.from_fractions(np.array([[0.0], [1.0]]))
        is_uniform = np.array([isinstance(kind, Uniform) for kind in self.domain.inputs])
        return np.where(high > low, high - low, 1), is_uniform

    def _project(self, point: Floats) -> float:
        return float((point - self.domain.anchor) / self._spans[0] @ self._direction)


class Unanswered(Exception):
    """The method waits for `points`, each given with the number of its repeat."""

    def __init__(self, points: list[tuple[Floats, int]]) -> None:
        self.points = points


class Replay:
    """Answers methods from stored queries.

    Parameters
    ----------
    history : History
    repeats : bool
        Whether a point that the method asks for again gets an evaluation of its own.
    released : collection of int
        The ids of late values that the method may see. It is given NaN for the others, as it
        was the first time, so that it keeps to the path on which the later rounds lie.
    """

    def __init__(self, history: History, *, repeats: bool, released: Collection[int] = ()) -> None:
        self._history = history
        self._repeats, self._released = repeats, released
        self._asked: Counter[bytes] = Counter()
        self.used: dict[int, Query] = {}
        self.failed: list[Query] = []

    def run(self, algorithm: Algorithm[T], before_sending: Callable[[], None] = lambda: None) -> T:
        """Return the algorithm's result, or raise `Unanswered`. A failed point is sent as NaN."""
        try:
            batch = next(algorithm)
            while True:
                values = self._answer(batch)
                before_sending()
                batch = algorithm.send(values)
        except StopIteration as end:
            result: T = end.value
            return result

    def count_unused(self) -> int:
        """Count the values that the search once asked for, but has not been given this time."""
        asked = self._history.of(Purpose.SEARCH)
        return sum(q.value is not None and not q.late and q.id not in self.used for q in asked)

    def _answer(self, batch: Batch) -> Floats:
        size = round_size(len(batch.anchor))
        values = np.full(len(batch), math.nan)
        missing: dict[tuple[bytes, int], Floats] = {}
        for start in range(0, len(batch), size):
            points = batch.points(np.arange(start, min(start + size, len(batch))))
            for place, point in enumerate(points, start):
                first = self._history.find(point)
                name = first.digest if first else digest(point)
                key = name, self._asked[name]
                self._asked[name] += self._repeats
                query = self._history.get(*key)
                if query is None or query.is_waiting:
                    missing[key] = self._history.points([first])[0] if first else point
                elif query.value is None or (query.late and query.id not in self._released):
                    self.failed.append(query)
                else:
                    values[place] = query.value
                    self.used[query.id] = query
            if len(missing) >= size:
                break
        if missing:
            raise Unanswered([(point, repeat) for (_, repeat), point in missing.items()][:size])
        return values


def find_rounding(queries: Iterable[Query]) -> Rounding | None:
    """Bound the rounding errors of the results, unless they have all the digits of a double.

    One round may have fewer digits than the rest, if a spreadsheet saved it.
    """
    told = sorted(query for query in queries if query.value)
    if not told:
        return None
    whole = _rounding(told)
    found = [whole]
    for _, group in groupby(told, lambda query: query.round):
        batch = list(group)
        if len({query.value for query in batch}) >= _ENOUGH_VALUES:
            part = _rounding(batch)
            found += [part] if _MIN_DIGITS <= part.digits <= whole.digits - 2 else []
    coarsest = max(found)
    return coarsest if coarsest.digits < DOUBLE_DIGITS else None


def _rounding(told: list[Query]) -> Rounding:
    values = np.array([query.value for query in told], dtype=float)
    return Rounding.of(values, max(query.digits for query in told))
