"""Store the results of evaluations, mark some values as failures, and take wrong ones back.

The entry "failure_values" of a study lists the results that stand for a failure, such as -9999.
The entry "told_again" lists the ids that were told the very results that had been withdrawn.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple, cast

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.failure_values import SINGLE_PRECISION, FailureValues, Given, far_out
from spam_explorer.files import numerals
from spam_explorer.printing import CodedWarning, counted
from spam_explorer.study import rounds
from spam_explorer.study.methods import method_of
from spam_explorer.study.methods.base import forget_answer
from spam_explorer.study.outputs import Outputs
from spam_explorer.study.states import Event, Purpose, Query, State
from spam_explorer.study.storage import Storage
from spam_explorer.tables.values import PointResult

# A value with fewer than 5 digits is taken as written: 1.5 means 1.50000000, not 1.45 to 1.55.
_MIN_DIGITS, _ASSUMED_DIGITS = 5, 9
_ROUND_OFF = 1e-13  # relative: another order of operations, or a quick parser, loses a few bits


class TellSummary(NamedTuple):
    """What a `tell` brought: new values, failures and repeats, and how many points stay open."""

    stored: int
    failed: int
    known: int
    unanswered: int

    def __str__(self) -> str:
        rest = f"{self.unanswered:,} still unanswered" if self.unanswered else "none is left open"
        return f"{self.stored:,} stored{_other_counts(self.failed, self.known)}; {rest}."


class ImportSummary(NamedTuple):
    """The runs that an import `stored`, those that had `failed`, and those `known` before."""

    stored: int
    failed: int
    known: int
    warnings: tuple[CodedWarning, ...]

    def __str__(self) -> str:
        return f"{counted(self.stored, 'run')} imported{_other_counts(self.failed, self.known)}."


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
) -> tuple[TellSummary, list[CodedWarning]]:
    """Find the study's column for each kind of result, and record them. `where` names the file.

    Any warnings are returned, to be given after the commit.
    """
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
        return _record_all(storage, told, [known.main]), []
    # Another output of runs that were told before may come without the main one.
    alone = bool(outputs) and all(query.has_result for query, _ in rows)
    try:
        columns = known.admit(rows[0][1], outputs, column, alone=alone)
    except ValueError as error:
        raise ValueError(f"{where}{error}") from None
    summary = _record_all(storage, told, columns)
    if outputs:
        known.choose(outputs)
    new = [query for query, _ in rows if query.state is not State.DONE]
    if not (again := _with_withdrawn_values(storage, new)):
        return summary, []
    storage.put("told_again", sorted({*storage.get("told_again", []), *again}))
    return summary, [_told_again(again)]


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
        chosen[number] = queries[number]
    if not chosen:
        raise ValueError("ids is empty: give the ids whose results are wrong, such as 12,40-45.")
    _check_have_results(storage, chosen)
    for query in chosen.values():
        if query.failure and not storage.values(query.id):
            storage.put_results(query.id, {main: _failure_of(query)})
        storage.move_to_history(query.id)
        storage.apply(query, Event.WITHDRAW)
    again = [query.id for query in chosen.values() if query.purpose in method.purposes]
    rounds.ask_again(storage, again)
    forget_answer(storage)
    if told_again := storage.get("told_again"):
        storage.put("told_again", [number for number in told_again if number not in chosen])
    return WithdrawSummary(len(chosen), len(again))


def is_told(query: Query, result: PointResult, held: float | None) -> bool:
    """Say whether a result adds nothing to the value that is `held` for its query and column."""
    if result.failure:
        return not query.is_waiting
    return held is not None and is_same(held, result.value)


def is_same(first: float, second: float) -> bool:
    """Say whether two values differ only by round-off, or as a spreadsheet would round one."""
    if math.isclose(first, second, rel_tol=_ROUND_OFF):
        return True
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
    """Warn of values that may stand for a failure, and of withdrawn ones that came back."""
    found: dict[float, int] = {}
    for columns in Outputs(storage).studied.values():
        counts = Counter(storage.value_counts(columns))
        found |= {value: counts[value] for value in far_out(counts)}
    doubts = [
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
    again = storage.get("told_again")
    return [*doubts, _told_again(again)] if again else doubts


def _record_all(storage: Storage, told: list[Told], columns: Sequence[int]) -> TellSummary:
    """Record results that belong to `columns` of the study, and refuse any that conflict."""
    outputs = Outputs(storage)
    main, studied = outputs.main, set(outputs.studied_columns)
    failed: set[int] = set()
    conflicts: dict[int, str] = {}
    stored = known = 0
    for number, result, where in told:
        results, held = dict(zip(columns, result.results, strict=True)), storage.values(number)
        if held.get(main) is not None or main not in results:
            # A column that is not studied, such as a run time, may well differ the second time.
            for j in studied.intersection(results) if main in results else results:
                if conflict := _conflict(held.get(j), Told(number, results[j], where)):
                    conflicts.setdefault(number, conflict)
            is_new = any(not new.failure and held.get(j) is None for j, new in results.items())
            stored, known = stored + is_new, known + (not is_new)
        elif results[main].failure:
            failed.add(number)
        else:
            failed.discard(number)
            stored += 1
        record(storage, number, results, main)
    if conflicts:  # the error also undoes what was recorded
        more = len(conflicts) - 1
        others = f" The same holds for {counted(more, 'more id')}." if more else ""
        raise ValueError(
            f"{next(iter(conflicts.values()))}{others} Nothing was stored. Remove the rows in "
            "conflict or, if the earlier values are wrong, take them back with "
            f"`spam-explorer withdraw STUDY --ids {_as_ranges(conflicts)}`."
        )
    return TellSummary(stored, len(failed), known, len(storage.waiting()))


def _check_id(number: int, queries: Mapping[int, Query], where: str = "") -> None:
    if number not in queries:
        span = f"1 to {len(queries)}" if queries else "none yet"
        raise ValueError(f"{where}The id {number} is unknown: this study has asked {span}.")


def _conflict(held: float | None, told: Told) -> str | None:
    number, result, where = told
    if held is None or result.failure or is_same(held, result.value):
        return None
    column = f" in the column {result.heading!r}" if result.heading else ""
    return (
        f"{where}The value {result.value!r} for id {number} conflicts with the {held!r} told "
        f"before{column}."
    )


def _check_have_results(storage: Storage, chosen: Mapping[int, Query]) -> None:
    """Refuse a withdrawal, with all the ids that have nothing to take back."""
    empty = {n for n, query in chosen.items() if not query.has_result}
    if not empty:
        return
    earlier, rest = empty & storage.ids_with_history(), chosen.keys() - empty
    causes = {"withdrawn already": earlier, "not told yet": empty - earlier}
    which = " and ".join(f"{_named(ids)} ({cause})" for cause, ids in causes.items() if ids)
    remedy = f": to withdraw the rest, give the ids {_as_ranges(rest)}" if rest else ""
    raise ValueError(f"There is no result to withdraw for {which}. Nothing was changed{remedy}.")


def _with_withdrawn_values(storage: Storage, queries: list[Query]) -> set[int]:
    """Return the ids among `queries` whose studied values are just those of a withdrawal."""
    withdrawn: dict[bytes, list[int]] = {}
    for query in map(storage.query, storage.ids_with_history()):
        withdrawn.setdefault(query.digest, []).append(query.id)
    if not withdrawn:
        return set()
    studied, found = Outputs(storage).studied_columns, set()
    for query in (query for query in queries if query.digest in withdrawn):
        held = storage.values(query.id)
        # An import may store the point of a withdrawn run under a new id.
        ids = withdrawn[query.digest] if query.purpose == Purpose.IMPORT else [query.id]
        for old in (results for number in ids for results in storage.history(number)):
            pairs = ((held.get(j), old[j]) for j in studied if j in old)
            alike = [not r.failure and is_same(new, r.value) for new, r in pairs if new is not None]
            if alike and all(alike):
                found.add(query.id)
    return found


def _told_again(ids: Collection[int]) -> CodedWarning:
    return CodedWarning(
        f"The very values that were withdrawn have been stored again for {_named(ids)}. If they "
        "came from the old file by mistake, take them back with "
        f"`spam-explorer withdraw STUDY --ids {_as_ranges(ids)}`.",
        "withdrawn_values",
        ids=sorted(ids),
    )


def _other_counts(failed: int, known: int) -> str:
    counts = {"failed": failed, "already known": known}
    return "".join(f", {count:,} {what}" for what, count in counts.items() if count)


def _named(ids: Collection[int]) -> str:
    return f"{'id' if len(ids) == 1 else 'ids'} {_as_ranges(ids)}"


def _as_ranges(ids: Iterable[int]) -> str:
    """Write ids as `withdraw` takes them, such as "12,40-45"."""
    steps = groupby(enumerate(sorted(ids)), lambda pair: pair[1] - pair[0])
    runs = ([number for _, number in run] for _, run in steps)
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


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
