"""The rounds of a study. A new one opens only when every point of the last has been told.

So the waiting points are always in the last round. A round in which everything failed only stood
in for earlier failures, and is cancelled if one of those gets a value after all.
"""

from collections.abc import Iterable

from spam_explorer.study.methods import method_of
from spam_explorer.study.methods.base import Status, forget_answer
from spam_explorer.study.methods.search import describe_region
from spam_explorer.study.states import Event, Purpose, Query, State
from spam_explorer.study.storage import Storage
from spam_explorer.tables.values import PointResult

_REPLACED_IF_FAILED = {Purpose.SEARCH, Purpose.FIT}


class StudyBlocked(ValueError):
    """A study cannot go on until some points that failed have values.

    `Study.ask` raises it. `Study.ask(retry=True)` returns the points, to be evaluated again.

    Attributes
    ----------
    ids : list of int
        The ids of those points.

    Examples
    --------
    >>> import tempfile
    >>> import spam_explorer as se
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = se.Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]}, seed=0)
    ...     try:
    ...         while True:
    ...             receipt = study.tell([None] * len(study.ask().ids))
    ...     except se.StudyBlocked as error:
    ...         error.ids[0]
    1
    """

    ids: list[int]


def waiting_ids(storage: Storage) -> list[int]:
    """Return the ids that wait for a value, after opening the next round if there are none."""
    if waiting := storage.waiting():
        return waiting
    queries = storage.queries()
    status = method_of(storage).status(storage, queries)
    if status.blockers:
        raise blocked(storage, status.blockers)
    keep(storage, status)
    wanted = sorted(storage.add(status.purpose, point, repeat) for point, repeat in status.wanted)
    for query in wanted:
        storage.apply(query, Event.ASK, round=_last_round(queries) + 1, purpose=status.purpose)
    return [query.id for query in wanted]


def hand_out(storage: Storage, retry: bool) -> list[int]:
    """Return the waiting ids, or the failed ones, and note their order for a bare column."""
    ids = (
        [q.id for q in storage.queries() if q.state is State.FAILED]
        if retry
        else waiting_ids(storage)
    )
    if ids:
        storage.put("asked", ids)
    return ids


def ask_again(storage: Storage, ids: Iterable[int]) -> None:
    """Put withdrawn queries into the round that is open, or into a new one."""
    number = _last_round(storage.queries()) + (not storage.waiting())
    for query in map(storage.query, ids):
        storage.apply(query, Event.ASK, round=number)


def keep(storage: Storage, status: Status) -> None:
    """Store what later replays must not decide differently."""
    for query in map(storage.query, status.released):
        assert query.value is not None
        storage.apply(query, Event.REREAD, PointResult(query.value, query.digits), late=False)
    for name, entry in status.decided.items():
        storage.put(name, entry)


def record(storage: Storage, query: Query, result: PointResult) -> None:
    """Give a query its result. A value for a point that has been replaced already is late."""
    late = False
    was_replaced = query.state is State.FAILED and query.purpose in _REPLACED_IF_FAILED
    if was_replaced and query.round and result.failure is None:
        later = storage.queries(after_round=query.round)
        if not (late := any(other.state is not State.FAILED for other in later)):
            _cancel(storage, later)
    storage.apply(query, Event.TELL, result, late=late)


def blocked(storage: Storage, blockers: list[Query]) -> StudyBlocked:
    """Say which point blocks the study."""
    ids, last = sorted({query.id for query in blockers}), blockers[-1]
    others = f" and {len(ids) - 1:,} more" if len(ids) > 1 else ""
    region = describe_region(storage)
    error = StudyBlocked(
        f"The study is blocked by the failed point with id {last.id}{others}. It lies at "
        f"{storage.domain().describe(storage.point(last.id))}, and failed with: {last.failure}. "
        "Mend the simulator and run again, or tell the values; `ask --retry` lists the points. "
        + (region or "If it cannot work there, start a study with narrower bounds.")
    )
    error.ids = ids
    return error


def first_retries(storage: Storage) -> list[int]:
    """Return the failed ids with which a run begins, in case the simulator was broken.

    They are those of the first round on which no later value builds. If they now give values, the
    rounds that stood in for them are cancelled, as if the simulator had never failed.
    """
    _cancel_interrupted_round(storage)
    queries = storage.queries()
    last = max((query.round for query in queries if not query.failure), default=0)
    failed = [query for query in queries if query.failure and query.round >= max(last, 1)]
    # A study that has ended is left alone, unless failures may have used up its budget.
    if failed and not _ends_in_failures(queries) and not storage.waiting():
        status = method_of(storage).status(storage, queries)
        if not status.wanted and not status.blockers:
            return []
    return [query.id for query in failed if query.round == failed[0].round]


def reopen(storage: Storage, retried: int) -> None:
    """Forget an answer that failures cut short, as a failed query is about to get a value."""
    if _ends_in_failures(storage.queries()):
        conclusion = storage.get("conclusion")
        in_search = storage.query(retried).purpose == Purpose.SEARCH
        forget_answer(storage, search=in_search and not (conclusion and conclusion["complete"]))


def _last_round(queries: list[Query]) -> int:
    return queries[-1].round if queries else 0


def _ends_in_failures(queries: list[Query]) -> bool:
    return bool(queries) and all(q.failure for q in queries if q.round == _last_round(queries))


def _cancel_interrupted_round(storage: Storage) -> None:
    """Cancel the round at which a failing run was stopped, so that the failures come first.

    Points that `ask` has handed out stay, as someone may be evaluating them.
    """
    queries = storage.queries()
    number = _last_round(queries)
    last = [query for query in queries if query.round == number]
    waiting = {query.id for query in last if query.is_waiting}
    if (
        waiting
        and waiting.isdisjoint({*storage.get("asked", []), *storage.ids_with_history()})
        and all(query.value is None for query in last)
        and any(query.failure for query in queries if query.round == number - 1)
    ):
        _cancel(storage, last)


def _cancel(storage: Storage, queries: list[Query]) -> None:
    """Cancel those queries of a search or a fit that have no value for any output."""
    for query in queries:
        if query.purpose in _REPLACED_IF_FAILED and not storage.values(query.id):
            storage.apply(query, Event.CANCEL)
