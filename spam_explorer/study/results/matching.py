"""Decide which query each told result belongs to, and refuse what does not fit."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spam_explorer.arrays import Bools, Floats
from spam_explorer.files import numerals
from spam_explorer.study.formats.records import Query, Transaction
from spam_explorer.study.results.outputs import Outputs
from spam_explorer.tables.cells import CellRow
from spam_explorer.tables.points import PointLayout, label_position
from spam_explorer.tables.values import PointResult, ValueTable

_SINGLE_PRECISION = 2e-7  # the relative error of a coordinate that went through a 32-bit float
# A value with fewer than 5 digits is taken as written: 1.5 means 1.50000000, not 1.45 to 1.55.
_LEAST_DIGITS, _ASSUMED_DIGITS = 5, 9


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


def store(
    file: Transaction,
    queries: Mapping[int, Query],
    told: Iterable[tuple[int, PointResult, str]],
    columns: Sequence[int],
) -> TellSummary:
    """Record ids with their results, which belong to `columns` of the study.

    The third item of `told` says where each was read, for messages.
    """
    outputs = Outputs(file)
    main, studied = outputs.main, {j for own in outputs.studied.values() for j in own}
    answered = {query.id for query in queries.values() if query.value is not None}
    failed: set[int] = set()
    stored = known = 0
    for number, result, where in told:
        if number not in queries:
            span = f"1 to {len(queries)}" if queries else "none yet"
            raise ValueError(f"{where}The id {number} is unknown: this study has asked {span}.")
        results, held = dict(zip(columns, result.results, strict=True)), file.outputs(number)
        if number in answered or main not in results:
            # A column that is not studied, such as a run time, may well differ the second time.
            for j in studied.intersection(results) if main in results else results:
                _check_same(held.get(j), results[j], f"for id {number}", where)
            is_new = any(not own.failure and held.get(j) is None for j, own in results.items())
            stored, known = stored + is_new, known + (not is_new)
        else:
            file.record(number, results[main])
            (failed if results[main].failure else answered).add(number)
            stored += not results[main].failure
        if not all(own.failure for own in results.values()):
            file.record_outputs(number, results)
    waiting = {query.id for query in queries.values() if query.is_open} - answered - failed
    return TellSummary(stored, len(failed - answered), known, len(waiting))


def is_told(query: Query, result: PointResult, held: float | None) -> bool:
    """Say whether a result adds nothing to the value that is `held` for its query and column."""
    if result.failure:
        return not query.is_open
    return held is not None and is_same(held, result.value)


def _check_same(held: float | None, result: PointResult, which: str, where: str) -> None:
    if held is not None and not result.failure and not is_same(held, result.value):
        column = f" in the column {result.heading!r}" if result.heading else ""
        raise ValueError(
            f"{where}The value {result.value!r} {which} conflicts with the {held!r} told before"
            f"{column}: remove that row, as a value is never replaced."
        )


def ids_in_order(asked: Sequence[int], queries: Mapping[int, Query], count: int) -> list[int]:
    """Return the ids that a bare column of `count` values stands for."""
    if count == len(asked):
        return list(asked)
    wanted = f"{len(asked):,} points were" if asked else "no point has been"
    left = sum(queries[number].is_open for number in asked)
    again = f", ask again for the {left:,} that are open" if 0 < left < len(asked) else ""
    raise ValueError(
        f"The length of the bare column is {count:,}, but {wanted} asked: give one value for "
        f"each (NaN if it failed){again}, or give ids to tell part of a batch."
    )


def check_points(
    file: Transaction, told: ValueTable, layout: PointLayout, queries: Mapping[int, Query]
) -> None:
    """Refuse a row whose coordinates are not those of its id, up to rounding."""
    if not told.coordinates:
        return
    for row, number in zip(told.rows, told.ids or (), strict=True):
        if number in queries:
            point = file.point(number)
            for j in np.flatnonzero(_differs(told, layout, row, point[None])[0])[:1]:
                parameter, column = list(told.coordinates.items())[j]
                raise told.table.error(
                    row,
                    f"{layout.names[parameter]!r} is {row.cell(column)!r}, but id {number} was "
                    f"asked at {layout.cells(point)[parameter]!r}: check that the file belongs to "
                    "this study, and that its columns were sorted together",
                )


def ids_by_point(
    file: Transaction, told: ValueTable, layout: PointLayout, asked: Sequence[int]
) -> list[int]:
    """Find the points of a file that has lost its ids among those that were last asked."""
    points = [file.point(number) for number in asked]
    if len(asked) == len(told.rows) and not any(
        _differs(told, layout, row, point[None]).any()
        for row, point in zip(told.rows, points, strict=True)
    ):
        return list(asked)
    ids, stacked = [], np.reshape(points, (len(asked), len(layout.names)))
    for row in told.rows:
        fits = np.flatnonzero(~_differs(told, layout, row, stacked).any(axis=1))
        if len(fits) != 1:
            how_many = "several" if len(fits) else "none"
            raise told.table.error(
                row, f"This row fits {how_many} of the points last asked: keep the column id"
            )
        ids.append(asked[fits[0]])
    return ids


def _differs(told: ValueTable, layout: PointLayout, row: CellRow, points: Floats) -> Bools:
    """Compare a row's coordinates with points (q, d), allowing a unit in the last printed place."""
    cells = [row.cell(column) for column in told.coordinates.values()]
    for k, j in enumerate(told.coordinates if layout.labels else ()):
        if j in layout.labels:  # by its position, with decimals so that it is not taken as rounded
            cells[k] = f"{label_position(layout.labels[j], cells[k])}.000"
    wanted = points[:, list(told.coordinates)]
    try:
        given = np.array(cells, dtype=float)
        if (given == wanted).all():
            return np.zeros(wanted.shape, dtype=bool)
    except ValueError:
        pass
    given, tolerance = np.array([_coordinate(cell) for cell in cells]).T
    close: Bools = np.abs(given - wanted) <= tolerance + _SINGLE_PRECISION * np.abs(wanted)
    return ~close


@lru_cache(maxsize=2**16)  # the points of a batch share most of their coordinates
def _coordinate(cell: str) -> tuple[float, float]:
    if not numerals.is_number(cell):
        return math.nan, 0.0
    number = numerals.parse(cell, "," if "," in cell else ".")
    if number.as_tuple().exponent == 0:  # 1200 may be 1234, rounded to two digits
        number = number.normalize()
    if number and abs(number.adjusted()) > 400:
        return math.nan, 0.0
    number = number.normalize() if numerals.needed_digits(float(number)) >= 3 else number
    return float(number), float(Decimal(f"1e{number.as_tuple().exponent}"))


def is_same(first: float, second: float) -> bool:
    """Say whether two values are equal, or one is the other as a spreadsheet would round it."""
    digits = min(map(numerals.needed_digits, (first, second)))
    unit = numerals.last_place(first, digits if digits >= _LEAST_DIGITS else _ASSUMED_DIGITS)
    return abs(first - second) <= 0.5001 * unit + math.ulp(first)
