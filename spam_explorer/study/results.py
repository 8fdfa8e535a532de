"""Store the results of evaluations, mark some values as failures, and take wrong ones back.

The entry "failure_values" of a study lists the results that stand for a failure, such as -9999.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.failure_values import SINGLE_PRECISION, FailureValues, Given, far_out
from spam_explorer.files import numerals
from spam_explorer.printing import CodedWarning
from spam_explorer.study import rounds
from spam_explorer.study.methods import forget_answer, method_of
from spam_explorer.study.outputs import Outputs
from spam_explorer.study.states import Event, Purpose, Query, State
from spam_explorer.study.storage import Storage
from spam_explorer.tables.values import PointResult

# A value with fewer than 5 digits is taken as written: 1.5 means 1.50000000, not 1.45 to 1.55.
_MIN_DIGITS, _ASSUMED_DIGITS = 5, 9


class TellSummary(NamedTuple):
    """What a `tell` brought: new values, failures and repeats, and how many points stay open."""

    stored: int
    failed: int
    known: int
    unanswered: int

    def __str__(self) -> str:
        counts = {"failed": self.failed, "already known": self.known}
        notes = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
        rest = f"{self.unanswered:,} still unanswered" if self.unanswered else "none is left open"
        return f"{self.stored:,} stored{notes}; {rest}."


class WithdrawSummary(NamedTuple):
    """The number of results that were `withdrawn`, and of their points that are `waiting` again."""

    withdrawn: int
    waiting: int

    def __str__(self) -> str:
        others = self.withdrawn - self.waiting
        rest = f", and {others:,} that the method did not ask for no longer count" if others else ""
        return f"{self.withdrawn:,} withdrawn; {self.waiting:,} unanswered again{rest}."


class Told(NamedTuple):
    """A result for the query with an id. `where` begins any message about it."""

    id: int
    result: PointResult
    where: str = ""


def tell(
    storage: Storage, told: list[Told], outputs: Sequence[str], column: str | None, where: str = ""
) -> TellSummary:
    """Find the study's column for each kind of result, and record them. `where` names the file."""
    known, marks, queries = Outputs(storage), failure_values(storage), storage.queries_by_id()
    for row in told:
        _check_id(row.id, queries, row.where)
    if marks.numbers:
        told = [row._replace(result=marked(row.result, marks)) for row in told]
    rows = [(queries[row.id], row.result) for row in told]
    is_empty = all(each.failure for _, result in rows for each in result.results)
    is_repeated = all(is_told(query, result, query.value) for query, result in rows)
    if is_empty or (is_repeated and not rows[0][1].others and not outputs):
        # Nothing can be mixed up, so the heading does not matter.
        told = [row._replace(result=row.result._replace(others=())) for row in told]
        return _record_all(storage, told, [known.main])
    # Another output of runs that were told before may come without the main one.
    alone = bool(outputs) and all(q.state in {State.DONE, State.FAILED} for q, _ in rows)
    try:
        columns = known.admit(rows[0][1], outputs, column, alone=alone)
    except ValueError as error:
        raise ValueError(f"{where}{error}") from None
    summary = _record_all(storage, told, columns)
    if outputs:
        known.choose(outputs)
    return summary


def record(storage: Storage, number: int, results: Mapping[int, PointResult], main: int) -> None:
    """Store a query's result in each of some columns, except where that has a value."""
    query, has_value = storage.query(number), not all(each.failure for each in results.values())
    if query.state is State.WITHDRAWN and query.purpose != Purpose.IMPORT and not has_value:
        return  # a failure at a point that is no longer needed
    if query.state is not State.DONE and main in results:
        rounds.record(storage, query, results[main])
    if has_value:
        held = storage.values(number)
        storage.put_results(number, {j: new for j, new in results.items() if held.get(j) is None})


def withdraw(storage: Storage, ids: object) -> WithdrawSummary:
    """Move the results of some ids to the history, and let the method's points wait again."""
    queries, method, main = storage.queries_by_id(), method_of(storage), Outputs(storage).main
    chosen: dict[int, Query] = {}
    for number in _listed_ids(ids):
        _check_id(number, queries)
        query = chosen[number] = queries[number]
        if query.state not in {State.DONE, State.FAILED}:
            raise ValueError(f"The id {number} has no result to withdraw: leave it out.")
    if not chosen:
        raise ValueError("ids is empty: give the ids whose results are wrong, such as 12,40-45.")
    for query in chosen.values():
        if query.failure and not storage.values(query.id):
            storage.put_results(query.id, {main: _failure_of(query)})
        storage.move_to_history(query.id)
        storage.apply(query, Event.WITHDRAW)
    again = [query.id for query in chosen.values() if query.purpose in method.purposes]
    rounds.ask_again(storage, again)
    forget_answer(storage)
    return WithdrawSummary(len(chosen), len(again))


def is_told(query: Query, result: PointResult, held: float | None) -> bool:
    """Say whether a result adds nothing to the value that is `held` for its query and column."""
    if result.failure:
        return not query.is_waiting
    return held is not None and is_same(held, result.value)


def is_same(first: float, second: float) -> bool:
    """Say whether two values are equal, or one is the other as a spreadsheet would round it."""
    digits = min(map(numerals.needed_digits, (first, second)))
    unit = numerals.last_place(first, digits if digits >= _MIN_DIGITS else _ASSUMED_DIGITS)
    return abs(first - second) <= 0.5001 * unit + math.ulp(first)


def failure_values(storage: Storage) -> FailureValues:
    """Read the values that mark a failure in a study."""
    return FailureValues.of(storage.get("failure_values"))


def marked(result: PointResult, marks: FailureValues) -> PointResult:
    """Turn each of a point's results into a failure if it is one of the numbers in `marks`."""
    if not marks.numbers:
        return result
    result = result._replace(others=tuple(marked(other, marks) for other in result.others))
    for number in marks.numbers:
        if math.isclose(result.value, number, rel_tol=SINGLE_PRECISION):
            return result._replace(value=math.nan, failure=_reason(number))
    return result


def add_failure_values(storage: Storage, given: Given) -> None:
    """Mark more values as failures."""
    more = FailureValues.of(given)
    set_failure_values(storage, [*storage.get("failure_values", []), *more.numbers, *more.texts])


def set_failure_values(storage: Storage, given: Given) -> None:
    """Mark just these values as failures, also among those that are stored."""
    before, after = failure_values(storage), FailureValues.of(given)
    if before == after:
        return
    storage.put("failure_values", [*after.numbers, *after.texts])
    restored = {_reason(number): number for number in {*before.numbers} - {*after.numbers}}

    def reread(result: PointResult) -> PointResult:
        if result.failure in restored:
            result = PointResult(restored[result.failure], result.digits)
        return marked(result, after)

    main, has_changed = Outputs(storage).main, False
    for query in storage.queries():
        if query.is_waiting:
            continue
        old = storage.results(query.id) or {main: _failure_of(query)}
        new = {
            j: found
            for j, result in old.items()
            if (found := reread(result)).failure != result.failure
        }
        storage.put_results(query.id, new)
        if main in new:
            storage.apply(query, Event.REREAD, new[main])
            has_changed = True
    if has_changed:
        method_of(storage).restart(storage)


def suspects(storage: Storage) -> list[CodedWarning]:
    """Warn of each value of a studied output that may stand for a failure."""
    found: dict[float, int] = {}
    for columns in Outputs(storage).studied.values():
        counts = Counter(storage.value_counts(columns))
        found |= {value: counts[value] for value in far_out(counts)}
    return [
        CodedWarning(
            f"The value {value:.10g} came back at {count:,} different points, and lies far from "
            "all other results. If it marks a failed run, this answer is wrong: give "
            f"--failure-value {value:.10g} to run, tell or set, which also applies to the values "
            "that are stored.",
            "failure_value",
            value=value,
            runs=count,
        )
        for value, count in found.items()
    ]


def _record_all(storage: Storage, told: list[Told], columns: Sequence[int]) -> TellSummary:
    """Record results that belong to `columns` of the study, and refuse any that conflict."""
    outputs = Outputs(storage)
    main, studied = outputs.main, set(outputs.studied_columns)
    failed: set[int] = set()
    stored = known = 0
    for number, result, where in told:
        results, held = dict(zip(columns, result.results, strict=True)), storage.values(number)
        if held.get(main) is not None or main not in results:
            # A column that is not studied, such as a run time, may well differ the second time.
            for j in studied.intersection(results) if main in results else results:
                _check_same(held.get(j), Told(number, results[j], where))
            is_new = any(not new.failure and held.get(j) is None for j, new in results.items())
            stored, known = stored + is_new, known + (not is_new)
        elif results[main].failure:
            failed.add(number)
        else:
            failed.discard(number)
            stored += 1
        record(storage, number, results, main)
    return TellSummary(stored, len(failed), known, storage.count_waiting())


def _check_id(number: int, queries: Mapping[int, Query], where: str = "") -> None:
    if number not in queries:
        span = f"1 to {len(queries)}" if queries else "none yet"
        raise ValueError(f"{where}The id {number} is unknown: this study has asked {span}.")


def _check_same(held: float | None, told: Told) -> None:
    number, result, where = told
    if held is not None and not result.failure and not is_same(held, result.value):
        column = f" in the column {result.heading!r}" if result.heading else ""
        raise ValueError(
            f"{where}The value {result.value!r} for id {number} conflicts with the {held!r} told "
            f"before{column}: remove that row or, if the earlier value is wrong, take it back "
            f"with `spam-explorer withdraw STUDY --ids {number}`."
        )


def _listed_ids(ids: object) -> Iterator[int]:
    """Read an id, several, or text such as "12,40-45"."""
    if not isinstance(ids, str):
        is_several = isinstance(ids, Iterable) and not isinstance(ids, np.ndarray)
        numbers = ids if is_several else np.ravel(np.asarray(ids)).tolist()
        yield from (checks.whole("An id", number) for number in cast(Iterable[object], numbers))
        return
    for part in ids.split(","):
        ends = re.fullmatch(r"\s*(\d{1,18})\s*(?:[-–]\s*(\d{1,18})\s*)?", part)
        if not ends or int(ends[1]) > int(ends[2] or ends[1]):
            raise ValueError(
                f"ids is {checks.shown(ids)}: give ids and ascending ranges, such as 12,40-45."
            )
        yield from range(int(ends[1]), int(ends[2] or ends[1]) + 1)


def _failure_of(query: Query) -> PointResult:
    """Return the result of a run that gave no value at all, which only its query holds."""
    return PointResult(math.nan, query.digits, query.failure)


def _reason(number: float) -> str:
    return f"the failure value {number:.10g}"
