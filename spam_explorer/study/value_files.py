"""Take results from files: those of points that were asked for, and runs that exist already."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.files import numerals
from spam_explorer.files.text import FilePath
from spam_explorer.models.domain import Domain
from spam_explorer.printing import CodedWarning
from spam_explorer.study.matching import Coordinates, ids_in_order
from spam_explorer.study.methods import method_of
from spam_explorer.study.outputs import Outputs
from spam_explorer.study.results import ImportSummary, TellSummary, Told, is_same, is_told, tell
from spam_explorer.study.states import Purpose, Query, State
from spam_explorer.study.storage import Storage, digest
from spam_explorer.tables.cells import CellTable, read_table
from spam_explorer.tables.headings import output_names
from spam_explorer.tables.points import label_position
from spam_explorer.tables.runs import parse_runs, points_in
from spam_explorer.tables.values import (
    MAX_BYTES,
    PointResult,
    ValueTable,
    export_columns,
    parse_values,
)

_MIN_ROWS_TO_COMPARE = 3  # with fewer above it, a short last value is no sign of a cut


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

    def asked(self, storage: Storage) -> list[int]:
        """Return the ids that the file answers if it has none: as before, or those last asked."""
        ids: list[int] = storage.get(f"column {self.fingerprint}") or storage.get("asked", [])
        return ids

    def matched(self, storage: Storage) -> tuple[ValueTable, list[int]]:
        """Return the rows of results, and the id that each belongs to."""
        asked = self.asked(storage)
        told = parse_values(self.table, storage.layout().names, storage.ids(), len(asked))
        cells = [list(map(row.cell, told.coordinates.values())) for row in told.rows]
        points = Coordinates(list(told.coordinates), cells, _places(told))
        if told.ids is not None:
            points.check(storage, told.ids)
            return told, told.ids
        if told.coordinates:
            return told, points.find(storage, asked)
        try:
            return told, ids_in_order(storage, asked, len(told.rows))
        except ValueError as error:
            note, top = "", told.header
            if told.is_bare and top.cells:
                note = f" Line {top.line}, {checks.shown(top.cell(0))}, counts as a heading."
            raise self.table.error(None, f"{error}{note}") from None


def tell_file(
    storage: Storage, source: ValueFile, outputs: Sequence[str], column: str | None
) -> tuple[TellSummary, list[CodedWarning]]:
    """Store the results in a value file, and return any warnings too."""
    table, ids = source.matched(storage)
    told = list(map(Told, ids, _read_results(storage, table, outputs, column), _places(table)))
    if table.ids is None:
        storage.put(f"column {source.fingerprint}", source.asked(storage))
    warnings = [*table.warnings]
    is_open = _open_rows(table)
    told = [row for row, skipped in zip(told, is_open, strict=True) if not skipped]
    if table.is_last_row_doubtful and not is_open[-1] and not _is_known(storage, told[-1]):
        if _is_cut(storage, told):
            last = told.pop()
            text = (
                f"{last.where}This last line has no line end and looks cut short, so id {last.id} "
                "was not stored. Tell the file again once it is complete, with a final line end."
            )
            warnings.append(CodedWarning(text, "cut_last_line", id=last.id))
        else:
            warnings += _doubt(told[-1])
    summary, doubts = tell(storage, told, outputs, column, f"{source.table.source}: ")
    return summary, [*warnings, *doubts]


def import_runs(
    storage: Storage,
    table: CellTable,
    outputs: Sequence[str],
    column: str | None,
    at: Mapping[str, object],
) -> ImportSummary:
    """Store the rows of a table as evaluations. Importing them again changes nothing."""
    domain = storage.domain()
    runs = parse_runs(table, domain.names, [*outputs, *Outputs(storage).columns])
    runs, points, warnings = points_in(runs, domain, _without_column(runs, domain, at))
    read = _read_results(storage, runs, outputs, column)
    told = list(map(Told, _ids(storage, points, read), read, _places(runs)))
    if runs.is_last_row_doubtful and not _is_known(storage, told[-1]):
        warnings += _doubt(told[-1])
    again = sum(bool(row.result.failure and storage.query(row.id).failure) for row in told)
    summary, doubts = tell(storage, told, outputs, column, f"{table.source}: ")
    warnings += doubts
    if not method_of(storage).uses_all_results:
        text = (
            "A search can use only runs at the points that it chooses. To use them all, run "
            "`spam-explorer set STUDY --method analyze`."
        )
        warnings.append(CodedWarning(text, "imported_into_search"))
    failed, known = max(summary.failed - again, 0), summary.known + again
    return ImportSummary(summary.stored, failed, known, tuple(warnings))


def _read_results(
    storage: Storage, table: ValueTable, outputs: Sequence[str], column: str | None
) -> list[PointResult]:
    """Read a table's results, with the chosen column in front, or else one that is studied."""
    headings, known = table.headings(), Outputs(storage)
    if column is not None:
        return table.results(column)
    if outputs:  # they may be names for columns that have none
        return table.results(*(outputs if any(table.header.cells) else headings))
    if known.is_named:
        present = {known.find(table.header.cell(j) or str(j + 1)): j for j in table.columns}
        if known.main in present:
            return table.results(
                *(table.label(present[j]) for j in known.studied_columns if j in present)
            )
    is_first = not any(query.value is not None for query in storage.queries())
    if is_first and method_of(storage).uses_all_results:
        return table.results(*output_names(headings))
    return table.results()


def _open_rows(table: ValueTable) -> list[bool]:
    """Mark the rows of an export that have neither a result nor a failure."""
    notes = export_columns(table.header, table.rows)
    columns = [*table.columns, *sorted(notes)[-1:]]
    return [bool(notes) and not any(map(row.cell, columns)) for row in table.rows]


def _places(table: ValueTable) -> list[str]:
    return [f"{table.cells.source}, line {row.line}: " for row in table.rows]


def _is_known(storage: Storage, row: Told) -> bool:
    query = storage.query(row.id) if row.id in storage.ids() else None
    return query is not None and is_told(query, row.result, query.value)


def _is_cut(storage: Storage, told: list[Told]) -> bool:
    """Say whether a file stops before the end of its batch, in a row shorter than all others."""
    *above, last = (sum(each.digits for each in row.result.results) for row in told)
    above = [digits for digits in above if digits]  # a failure has none
    stops_early = not {row.id for row in told}.issuperset(storage.waiting())
    return stops_early and len(above) >= _MIN_ROWS_TO_COMPARE and last < min(above)


def _doubt(last: Told) -> list[CodedWarning]:
    """Warn of a value that may lack its last digits. A failure needs no withdrawal."""
    if all(each.failure for each in last.result.results):
        return []
    text = (
        f"{last.where}This last line has no line end. If the file was still being written, its "
        "result may be cut short: take it back with "
        f"`spam-explorer withdraw STUDY --ids {last.id}`."
    )
    return [CodedWarning(text, "unended_last_line", id=last.id)]


def _without_column(runs: ValueTable, domain: Domain, at: Mapping[str, object]) -> dict[int, float]:
    """Return the value of each parameter that the table lacks: as given in `at`, or fixed."""
    values = {j: float(domain.low[j]) for j in range(domain.d) if domain.inputs[j].fixed}
    for name, given in at.items():
        j = domain.number(name)
        kind, text = domain.inputs[j], str(given)
        if j in runs.coordinates:
            raise ValueError(f"{name!r} has a column in {runs.cells.source}: leave it out of --at.")
        number = float(numerals.parse(text)) if numerals.is_number(text) else None
        value = label_position(kind.labels, text) if kind.labels else number
        if value is None or not kind.takes(np.array([value], dtype=float)).all():
            raise ValueError(f"{name} is {checks.shown(given)}, but must be {kind.describe()}.")
        values[j] = value
    for j in (j for j in range(domain.d) if j not in values and j not in runs.coordinates):
        raise runs.error(
            None,
            f"There is no column for the parameter {domain.name(j)!r}: add it or, if it was the "
            f"same in all these runs, give that value with --at '{domain.name(j)}=VALUE'",
        )
    return {j: value for j, value in values.items() if j not in runs.coordinates}


def _ids(storage: Storage, points: Floats, read: list[PointResult]) -> list[int]:
    """Give each run a query: one at its point that has this result or none, or else a new one."""
    free: dict[bytes, list[Query]] = defaultdict(list)
    for query in storage.queries_by_id().values():
        if query.state is not State.WITHDRAWN or query.purpose == Purpose.IMPORT:
            free[query.digest].append(query)
    ids = []
    for point, result in zip(points, read, strict=True):
        there = free[digest(point)]
        fits = (query for query in there if _could_be(storage, query, result))
        if match := next(fits, None):
            there.remove(match)
        ids.append((match or storage.add(Purpose.IMPORT, point)).id)
    return ids


def _could_be(storage: Storage, query: Query, result: PointResult) -> bool:
    held = [value for value in storage.values(query.id).values() if value is not None]
    told = [each.value for each in result.results if each.failure is None]
    return not held or any(is_same(a, b) for a in held for b in told)
