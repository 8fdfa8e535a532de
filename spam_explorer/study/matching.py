"""Decide which point each told result belongs to, and refuse what cannot be matched safely.

A result is matched by its id, by the coordinates beside it, or by its place among as many results
as there were points in the last `ask`.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Bools, Floats
from spam_explorer.files import numerals
from spam_explorer.models.outputs import DEFAULT_NAME
from spam_explorer.printing import CodedWarning
from spam_explorer.study.results import Told
from spam_explorer.study.storage import Storage
from spam_explorer.tables.headings import id_column
from spam_explorer.tables.points import PointLayout, label_position
from spam_explorer.tables.values import PointResult

_SINGLE_PRECISION = 2e-7  # the relative error of a coordinate that went through a 32-bit float
_ROW_NUMBERS = {"Unnamed: 0", "index"}  # the columns in which pandas leaves an old index
_EXPORT_COLUMNS = {"round", "failure", "withdrawn"}
# Headings such as run_id or Sample, under which a column that holds ids is taken for them.
_LIKE_ID = re.compile(
    r"(?i)(.*[ _.])?id|(run|case|sample|trial|point|query|job|eval(uation)?)[ _.]?(id|no|number)?"
)


class Coordinates(NamedTuple):
    """The points that are shown beside some results.

    Each of the `rows` has a cell for each of the `parameters`. `places` begin messages about them.
    """

    parameters: list[int]
    rows: list[list[str]]
    places: list[str]

    def check(self, storage: Storage, ids: Sequence[int]) -> None:
        """Refuse a row whose coordinates are not those of its id, up to rounding."""
        if not self.parameters:
            return
        layout, known = storage.layout(), storage.ids()
        for cells, place, number in zip(self.rows, self.places, ids, strict=True):
            if number not in known:  # storing it names the unknown id
                continue
            point = storage.point(number)
            for k in np.flatnonzero(self._differs(layout, cells, point[None])[0])[:1]:
                self._refuse_signs(layout, cells, place)
                j = self.parameters[k]
                raise ValueError(
                    f"{place}{layout.names[j]!r} is {cells[k]!r}, but id {number} was asked at "
                    f"{layout.cells(point)[j]!r}: check that the table belongs to this study, "
                    "that its columns were sorted together, and that no result has that name."
                )

    def find(self, storage: Storage, asked: Sequence[int]) -> list[int]:
        """Find the id of each row among the points that were `asked`."""
        layout = storage.layout()
        points = np.reshape([storage.point(n) for n in asked], (len(asked), len(layout.names)))
        if len(asked) == len(self.rows) and not any(
            self._differs(layout, cells, point[None]).any()
            for cells, point in zip(self.rows, points, strict=True)
        ):
            return list(asked)
        ids = []
        for cells, place in zip(self.rows, self.places, strict=True):
            fits = np.flatnonzero(~self._differs(layout, cells, points).any(axis=1))
            if len(fits) != 1:
                self._refuse_signs(layout, cells, place)
                raise ValueError(
                    f"{place}This row fits {'several' if len(fits) else 'none'} of the points last "
                    "asked: keep the column id, and give no result the name of a parameter."
                )
            ids.append(asked[fits[0]])
        return ids

    def _refuse_signs(self, layout: PointLayout, cells: list[str], place: str) -> None:
        """Explain why a cell such as 25% fits no point: it may stand for 0.25 or for 25."""
        for j, cell in zip(self.parameters, cells, strict=True):
            if j not in layout.labels and numerals.is_amount(cell) and not numerals.is_number(cell):
                raise ValueError(
                    f"{place}{layout.names[j]!r} is {cell!r}, which cannot be matched safely with "
                    "a point: write the parameters as plain numbers, or give only ids and results."
                )

    def _differs(self, layout: PointLayout, cells: list[str], points: Floats) -> Bools:
        """Compare a row with points (q, d), allowing a unit in the last printed place."""
        if layout.labels:  # by their positions, with decimals so that they are not taken as rounded
            cells = [
                f"{label_position(layout.labels[j], cell)}.000" if j in layout.labels else cell
                for j, cell in zip(self.parameters, cells, strict=True)
            ]
        wanted = points[:, self.parameters]
        try:
            given = np.array(cells, dtype=float)
            if (given == wanted).all():
                return np.zeros(wanted.shape, dtype=bool)
        except ValueError:
            pass
        given, tolerance = np.array([_coordinate(cell) for cell in cells]).T
        close: Bools = np.abs(given - wanted) <= tolerance + _SINGLE_PRECISION * np.abs(wanted)
        return ~close


def ids_in_order(storage: Storage, asked: Sequence[int], count: int) -> list[int]:
    """Return the ids that a bare column of `count` values stands for."""
    if count == len(asked):
        return list(asked)
    wanted = f"{len(asked):,} points were" if asked else "no point has been"
    left = len(set(asked).intersection(storage.waiting()))
    again = f", ask again for the {left:,} that are open" if 0 < left < len(asked) else ""
    raise ValueError(
        f"The length of the bare column is {count:,}, but {wanted} asked: give one value for "
        f"each (NaN if it failed){again}, or give ids to tell part of a batch."
    )


def match_values(storage: Storage, values: Any, ids: Any) -> tuple[list[Told], list[CodedWarning]]:
    """Match what `Study.tell` was given, and return any warnings too.

    That is one output or several by name, with or without ids.
    """
    columns, stated, shown, failures = _split_columns(storage, values, ids)
    numbers = {name: _numbers(name, column) for name, column in columns.items()}
    if len({*map(len, numbers.values()), *map(len, shown.values())}) != 1:
        raise ValueError("The outputs differ in length: give each a value for every point.")
    cells = [list(map(str, row)) for row in zip(*shown.values(), strict=True)]
    points = Coordinates(list(shown), cells, [f"Row {k} of values: " for k in range(len(cells))])
    first, doubts = next(iter(columns.values())), set[CodedWarning]()
    if stated is not None:
        order = _whole_numbers(stated)
        if ids is not None:
            _check_same_ids(order, _whole_numbers(ids))
        ids = stated
    elif ids is None and shown and _stated_ids(first) is None:
        order = points.find(storage, storage.get("asked", []))
        ids = _with_index_of(first, order)
    else:
        order = _ids_of(storage, first, ids, len(next(iter(numbers.values()))), doubts)
    for name, column in columns.items():  # each may have an index of its own
        found = _ids_of(storage, column, ids, len(numbers[name]), doubts)
        if found != order:
            _check_same_ids(found, order)
            if stated is None and not all(hasattr(other, "keys") for other in columns.values()):
                raise ValueError(
                    "Some outputs have an index and others none, so their order is in doubt: "
                    "join them in one DataFrame."
                )
            rows = {number: row for row, number in enumerate(found)}
            numbers[name] = numbers[name][[rows[number] for number in order]]
    if stated is None and not shown and len(columns) > 1 and _stated_ids(first) is None:
        _check_no_stray_ids(numbers, order)
    points.check(storage, order)
    told = [Told(*pair) for pair in zip(order, _results(numbers), strict=True)]
    if failures is not None:  # a row of an export with no result and no failure is still open
        noted = [str(reason) not in {"", "nan", "None", "<NA>"} for reason in failures]
        told = [
            row
            for row, has_failed in zip(told, noted, strict=True)
            if has_failed or not all(each.failure for each in row.result.results)
        ]
    return told, sorted(doubts)


class _Columns(NamedTuple):
    """The `outputs` by name, any `ids`, the coordinates `shown`, and an export's `failures`."""

    outputs: dict[str | None, Any]
    ids: Any
    shown: dict[int, list[Any]]
    failures: Any


def _split_columns(storage: Storage, values: Any, ids: Any) -> _Columns:
    columns: dict[str | None, Any] = {None: values}
    is_table, stated, failures = hasattr(values, "columns"), None, None
    if is_table or (isinstance(values, Mapping) and any(isinstance(key, str) for key in values)):
        named = {str(name): column for name, column in values.items()}
        if is_table and len(named) < len(values.columns):
            raise ValueError("A column's name occurs twice in values: rename one.")
        if (heading := _id_heading(storage, named, ids)) is not None:
            stated = named.pop(heading)
        columns = dict(named.items())
    shown = _pop_coordinates(storage.layout(), columns, is_table or stated is not None)
    if stated is not None or shown or (is_table and _named_level(values.index) is not None):
        is_export = {"round", "failure"} <= columns.keys()
        failures = columns["failure"] if is_export else None
        for name in _ROW_NUMBERS | (_EXPORT_COLUMNS if is_export else set()):
            columns.pop(name, None)
    if not columns:
        raise ValueError("values has no column of results: add one, such as y.")
    return _Columns(columns, stated, shown, failures)


def _id_heading(storage: Storage, columns: dict[str, Any], ids: Any) -> str | None:
    """Find the column of ids. As in a file, it is headed id, or comes first and holds ids."""
    headings = list(columns)
    if (place := id_column([heading.strip() for heading in headings])) is not None:
        return headings[place]
    if len(columns) < 2 or any(_stated_ids(column) is not None for column in columns.values()):
        return None
    names = {*storage.layout().names, *_ROW_NUMBERS}
    for heading in (heading for heading in headings if heading not in names):
        is_like_id = _LIKE_ID.fullmatch(heading.strip())
        if not (is_like_id or (heading == headings[0] and ids is None)):
            continue
        try:
            held = np.sort(_numbers(heading, columns[heading]), axis=None).tolist()
        except ValueError:  # it is refused later, as an output
            continue
        if ids is not None:
            fits = held == sorted(_whole_numbers(ids))
        elif is_like_id:
            fits = set(held) <= set(storage.ids())
        else:  # a result that is a count may equal one or two ids by chance
            fits = len(held) > 2 and held == sorted(storage.get("asked", []))
        if fits:
            return heading
    return None


def _check_no_stray_ids(outputs: Mapping[str | None, Floats], order: list[int]) -> None:
    """Refuse an output that holds the ids or the old row numbers, as of a table that was sorted."""
    for name, numbers in outputs.items():
        for labels in [order, *[list(range(len(order)))] * (name in _ROW_NUMBERS)]:
            if (
                numbers.ndim == 1
                and labels != numbers.tolist()
                and sorted(labels) == sorted(numbers)
            ):
                raise ValueError(
                    f"The column {name!r} holds the {'ids' if labels is order else 'row numbers'} "
                    "in another order than the one asked, so the rows may have been sorted: give "
                    "each row's id in a column named id."
                )


def _ids_of(
    storage: Storage, column: Any, ids: Any, count: int, doubts: set[CodedWarning]
) -> list[int]:
    """Return the id of each of the `count` values of one output."""
    index, stated = _index(column), _stated_ids(column)
    if ids is None:
        return _ids_from_index(storage, column, count, doubts) if stated is None else stated
    given = _whole_numbers(ids)
    if len(given) != count:
        raise ValueError(f"There are {len(given)} ids for {count} values: give as many.")
    if stated is not None:
        _check_same_ids(stated, given)
        return stated
    if index is None or (_index(ids) is not None and index.equals(ids.index)):
        return given
    labels: list[int] = index.tolist()
    if index.dtype.kind in "iu" and sorted(labels) == sorted(given):
        return labels
    if _index(ids) is not None:
        if index.is_unique and ids.index.is_unique and set(labels) == set(ids.index):
            raise ValueError(
                "values and ids have the same index in different orders, so pairing them by "
                "position and by index disagree. To pair by position, pass values.to_numpy(); "
                "to pair by index, pass ids.loc[values.index]."
            )
        raise ValueError(
            "values and ids differ in their index, so they cannot be aligned: take both from "
            "the same rows, or pass values.to_numpy() if their order is right."
        )
    if labels == [*range(count)] or index.dtype.kind not in "iu":
        return given
    # The index holds row numbers. If only one of the two was sorted, their orders differ.
    if not np.array_equal(np.argsort(labels, kind="stable"), np.argsort(given, kind="stable")):
        raise ValueError(
            "The index of values is in another order than ids, so they may not belong together: "
            "give one table with a column id, or pass values.to_numpy() if their order is right."
        )
    return given


def _ids_from_index(
    storage: Storage, column: Any, count: int, doubts: set[CodedWarning]
) -> list[int]:
    """Take an unnamed index for ids, unless it looks like rows of a table of points.

    A part of a table's column has that column's name, and a slice has a RangeIndex.
    """
    index, asked = _index(column), storage.get("asked", [])
    if index is None or index.tolist() == [*range(count)]:
        return ids_in_order(storage, asked, count)
    labels: list[int] = index.tolist()
    shown, remedy = checks.shown(labels), "as in tell(table[['id', 'y']]) or tell(y, ids)"
    if all(isinstance(label, int) and label > 0 for label in labels):
        is_slice, is_all = type(index).__name__ == "RangeIndex", set(labels) == set(asked)
        # A slice of a column may also come from a table of all rounds, such as an export.
        is_column = is_slice and column.name is not None
        if max(labels) >= (len(storage.ids()) if is_column else _max_rows(storage)):
            return labels
        # pandas 3 makes a RangeIndex of {3: ..., 4: ...} too. Row k holds an id above k, so
        # as row numbers, labels that end at the last waiting id would go past it.
        waiting = storage.waiting()
        ends_round = set(labels) <= set(waiting) and max(labels) == max(waiting)
        if column.name is None and (is_all or ends_round or not is_slice):
            if is_slice or not is_all:  # as a selection from a nameless Series looks too
                text = (
                    f"The index of values, {shown}, was taken for ids. If it holds row numbers, "
                    f"withdraw these ids and give the right ones, {remedy}. "
                    "values.rename_axis('id') leaves no doubt."
                )
                doubts.add(CodedWarning(text, "index_taken_for_ids", ids=labels))
            return labels
    raise ValueError(
        f"The index of values, {shown}, may hold row numbers and not ids: give the ids too, "
        f"{remedy}. If it does hold the ids, say so with values.rename_axis('id')."
    )


def _max_rows(storage: Storage) -> int:
    """Bound the length of any table that `ask` has given. Withdrawn points have left theirs."""
    queries, moved = storage.queries(), storage.ids_with_history()
    sizes = Counter(query.round for query in queries if query.round and query.id not in moved)
    return max(len(storage.get("asked", [])), max(sizes.values(), default=0) + len(moved))


def _stated_ids(column: Any) -> list[int] | None:
    """Return the keys of a dict, or an index that is named as ids are."""
    if isinstance(column, Mapping):
        return _whole_numbers(list(column))
    index = _index(column)
    level = None if index is None else _named_level(index)
    return None if level is None else _whole_numbers(index.get_level_values(level))


def _named_level(index: Any) -> int | None:
    names = [str(name).strip() for name in index.names]
    if (level := id_column(names)) is not None:
        return level
    # A name such as "run" may also stand over row numbers.
    is_id = len(names) == 1 and re.fullmatch(r"(?i).*[ _.]id", names[0]) and 0 not in index
    return 0 if is_id else None


def _index(column: Any) -> Any:
    """Return the index of a pandas object, without loading pandas. Anything else has none."""
    return column.index if hasattr(column, "iloc") else None


def _with_index_of(column: Any, ids: list[int]) -> Any:
    if _index(column) is None:
        return ids
    import pandas as pd

    return pd.Series(ids, column.index)


def _whole_numbers(ids: Any) -> list[int]:
    """Check ids. They may be whole floats, as when they were read along with the points."""
    listed = np.ravel(ids).tolist()
    exact = (int(n) if isinstance(n, float) and n.is_integer() else n for n in listed)
    return [checks.whole("An id", number, 0) for number in exact]


def _check_same_ids(first: list[int], second: list[int]) -> None:
    if sorted(first) != sorted(second):
        raise ValueError(
            f"The ids {checks.shown(first)} and {checks.shown(second)} were both given for the "
            "same results: give them once, and the same ones for every output."
        )


def _pop_coordinates(
    layout: PointLayout, columns: dict[str | None, Any], is_table: bool
) -> dict[int, list[Any]]:
    """Take out the columns that show parameters. A result may also bear a parameter's name."""
    names = {j: name for j, name in enumerate(layout.names) if name in columns}
    shows_all = len(names) == len(layout.names) and len(columns) > 1
    shows_some = is_table and len(names) < len(columns) and [*names.values()] != [DEFAULT_NAME]
    if not (shows_all or shows_some):
        return {}
    indexes = [index for index in map(_index, columns.values()) if index is not None]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError("The columns of values differ in their index: join them in one table.")
    return {
        j: np.ravel(np.asarray(columns.pop(name), object)).tolist() for j, name in names.items()
    }


def _numbers(name: str | None, column: Any) -> Floats:
    """Read one output: a value for each point (q,) or, if it has a name, a series (q, t)."""
    what = "values" if name is None else f"The output {name!r}"
    values = list(column.values()) if isinstance(column, Mapping) else column
    try:
        if np.iscomplexobj(values):
            raise TypeError
        numbers: Floats = np.atleast_1d(np.ma.asarray(values, dtype=float).filled(np.nan))
    except (TypeError, ValueError, OverflowError):
        cells = values if isinstance(values, list | tuple) or np.ndim(values) else [values]
        texts = (str(cell) for cell in cells if isinstance(cell, str))
        text = next((text for text in texts if not numerals.is_number(text)), None)
        found = (
            f"is {checks.shown(values)}" if text is None else f"holds the text {checks.shown(text)}"
        )
        other = "" if name is None else ", or leave that column out"
        raise ValueError(f"{what} {found}: give real numbers{other}.") from None
    if numbers.size == len(numbers):
        return numbers.ravel()
    if numbers.ndim > (1 if name is None else 2):
        raise ValueError(
            f"{what} has shape {numbers.shape}: give one number for each point, or name the "
            "outputs, as in {'cost': cost, 'flow': series}."
        )
    return numbers


def _results(outputs: Mapping[str | None, Floats]) -> list[PointResult]:
    """Join each point's results. Each step of a series is a column of its own."""
    columns: dict[str | None, Floats] = {}
    for name, numbers in outputs.items():
        if numbers.ndim == 2:
            columns |= {f"{name}[{k}]": step for k, step in enumerate(numbers.T)}
        else:
            columns[name] = numbers
    read = (
        [PointResult.of(value)._replace(heading=heading) for value in numbers.tolist()]
        for heading, numbers in columns.items()
    )
    rows = zip(*read, strict=True)
    return [first._replace(others=tuple(rest)) if rest else first for first, *rest in rows]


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
