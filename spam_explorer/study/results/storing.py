"""Take in results, from Python or from a value file."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.files.text import FilePath
from spam_explorer.study.formats.records import Query, Transaction
from spam_explorer.study.results import matching
from spam_explorer.study.results.failure_values import FailureValues
from spam_explorer.study.results.matching import TellSummary
from spam_explorer.study.results.outputs import Outputs
from spam_explorer.study.settings import StudySettings
from spam_explorer.tables.cells import CellTable, read_table
from spam_explorer.tables.headings import output_names
from spam_explorer.tables.values import MAX_BYTES, PointResult, ValueTable, parse_values


class ValueFile(NamedTuple):
    """A value file as read. Its `fingerprint` stays the same until the file is written again."""

    table: CellTable
    fingerprint: str

    @classmethod
    def read(
        cls, path: FilePath, sheet: str | None = None, encoding: str | None = None
    ) -> "ValueFile":
        """Read a file."""
        written = Path(path).stat().st_mtime_ns
        table = read_table(path, MAX_BYTES, encoding, sheet)
        fingerprint = hashlib.blake2b(str(written).encode(), digest_size=12)
        for row in table.rows:
            fingerprint.update("\0".join([*row.cells, "\n"]).encode())
        return cls(table, fingerprint.hexdigest())

    def asked(self, file: Transaction) -> list[int]:
        """Return the ids that the file answers if it has none: as before, or those last asked."""
        ids: list[int] = file.get(f"column {self.fingerprint}") or file.get("asked", [])
        return ids

    def matched(
        self, file: Transaction, queries: Mapping[int, Query]
    ) -> tuple[ValueTable, list[int]]:
        """Return the rows of results, and the id that each belongs to."""
        layout, asked = file.layout(), self.asked(file)
        told = parse_values(self.table, layout.names, queries, len(asked))
        if told.ids is not None:
            matching.check_points(file, told, layout, queries)
            return told, told.ids
        if told.coordinates:
            return told, matching.ids_by_point(file, told, layout, asked)
        try:
            return told, matching.ids_in_order(asked, queries, len(told.rows))
        except ValueError as error:
            note, top = "", told.header
            if told.is_bare and top.cells:
                note = f" Line {top.line}, {checks.shown(top.cell(0))}, counts as a heading."
            raise self.table.error(None, f"{error}{note}") from None


def tell_values(file: Transaction, values: Any, ids: Any, outputs: Sequence[str]) -> TellSummary:
    """Store values that go with `ids`, or are keyed by id, or are in the order last asked."""
    is_table = hasattr(values, "columns")
    if is_table or (isinstance(values, Mapping) and any(isinstance(key, str) for key in values)):
        results = _named_results(values)
    else:
        results = list(map(PointResult.of, _numbers("values", _keyed(values), 1).tolist()))
    if ids is None and (is_table or _is_keyed(values)):
        keys = list(values.index if is_table else values.keys())
        ids = keys if isinstance(values, Mapping) or keys != [*range(len(keys))] else None
    queries = file.queries_by_id()
    if ids is None:
        ids = matching.ids_in_order(file.get("asked", []), queries, len(results))
    numbers = [checks.whole("An id", number, 0) for number in np.ravel(ids).tolist()]
    if len(numbers) != len(results):
        raise ValueError(f"There are {len(numbers)} ids for {len(results)} values: give as many.")
    told = [(number, result, "") for number, result in zip(numbers, results, strict=True)]
    return store(file, queries, told, outputs, None)


def tell_file(
    file: Transaction, source: ValueFile, outputs: Sequence[str], column: str | None
) -> TellSummary:
    """Store the results in a value file. `outputs` or `column` choose among several."""
    queries, name = file.queries_by_id(), source.table.source
    table, ids = source.matched(file, queries)
    results = read_results(file, table, outputs, column)
    if table.ids is None:
        file.put(f"column {source.fingerprint}", source.asked(file))
    places = (f"{name}, line {row.line}: " for row in table.rows)
    told = list(zip(ids, results, places, strict=True))
    return store(file, queries, told, outputs, column, f"{name}: ")


def read_results(
    file: Transaction, table: ValueTable, outputs: Sequence[str], column: str | None
) -> list[PointResult]:
    """Read a table's results, with the chosen column in front, or else one that is studied."""
    headings, known = table.headings(), Outputs(file)
    if column is not None:
        return table.results(column)
    if outputs:  # they may be names for columns that have none
        return table.results(*(outputs if any(table.header.cells) else headings))
    if known.is_named:
        studied = [j for own in known.studied.values() for j in own]
        present = {known.find(table.header.cell(j) or str(j + 1)): j for j in table.columns}
        if known.main in present:
            return table.results(*(table.label(present[j]) for j in studied if j in present))
    is_first = not any(query.value is not None for query in file.queries())
    if is_first and StudySettings.read(file).method == "analyze":
        return table.results(*output_names(headings))
    return table.results()


def store(
    file: Transaction,
    queries: Mapping[int, Query],
    told: list[tuple[int, PointResult, str]],
    outputs: Sequence[str],
    column: str | None,
    where: str = "",
) -> TellSummary:
    """Find the study's column for each kind of result, and record them. `where` names the file."""
    known, marks = Outputs(file), FailureValues.read(file)
    told = [(number, marks.marked(result), place) for number, result, place in told]
    rows = [(queries[number], result) for number, result, _ in told if number in queries]
    is_empty = all(own.failure for _, result in rows for own in result.results)
    is_repeated = all(matching.is_told(query, result, query.value) for query, result in rows)
    if is_empty or (is_repeated and not rows[0][1].others and not outputs):
        # Nothing can be mixed up, so the heading does not matter.
        told = [(number, result._replace(others=()), place) for number, result, place in told]
        return matching.store(file, queries, told, [known.main])
    # Another output of runs that were told before may come without the main one.
    alone = bool(outputs) and not any(q.value is None and not q.failure for q, _ in rows)
    try:
        columns = known.admit(rows[0][1], outputs, column, alone=alone)
    except ValueError as error:
        raise ValueError(f"{where}{error}") from None
    summary = matching.store(file, queries, told, columns)
    if outputs:
        known.choose(outputs)
    return summary


def _is_keyed(values: Any) -> bool:
    """Say whether values are a dict by id, or a Series."""
    if isinstance(values, Mapping):
        return not any(isinstance(key, str) for key in values)
    return hasattr(values, "items") and np.ndim(values) < 2


def _keyed(values: Any) -> Any:
    return list(values.values()) if isinstance(values, Mapping) else values


def _named_results(values: Any) -> list[PointResult]:
    """Read a dict or DataFrame of outputs, each with a value (q,) or a series (q, t)."""
    columns: dict[str, Floats] = {}
    for name, own in values.items():
        numbers = _numbers(f"The output {name!r}", own, 2)
        steps = enumerate(numbers.T) if numbers.ndim == 2 else ()
        columns |= {f"{name}[{k}]": step for k, step in steps} or {str(name): numbers}
    if len({len(numbers) for numbers in columns.values()}) != 1:
        raise ValueError("The outputs differ in length: give each a value for every point.")
    read = (
        [PointResult.of(value)._replace(heading=heading) for value in numbers.tolist()]
        for heading, numbers in columns.items()
    )
    return [first._replace(others=tuple(rest)) for first, *rest in zip(*read, strict=True)]


def _numbers(what: str, values: Any, most_dimensions: int) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError
        numbers: Floats = np.atleast_1d(np.ma.asarray(values, dtype=float).filled(np.nan))
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{what} is {checks.shown(values)}: give real numbers.") from None
    if numbers.size == len(numbers):
        return numbers.ravel()
    if numbers.ndim > most_dimensions:
        raise ValueError(
            f"{what} has shape {numbers.shape}: give one number for each point, or name the "
            "outputs, as in {'cost': cost, 'flow': series}."
        )
    return numbers
