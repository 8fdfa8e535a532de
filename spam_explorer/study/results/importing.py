"""Take runs that exist already into a study."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.files import numerals
from spam_explorer.models.domain import Domain
from spam_explorer.printing import counted
from spam_explorer.study.formats.records import IMPORTED, Query, Transaction, digest
from spam_explorer.study.results import matching, storing
from spam_explorer.study.results.outputs import Outputs
from spam_explorer.study.settings import StudySettings
from spam_explorer.tables.cells import CellTable
from spam_explorer.tables.points import label_position
from spam_explorer.tables.runs import parse_runs, points_in
from spam_explorer.tables.values import PointResult, ValueTable


class ImportSummary(NamedTuple):
    """The runs that an import `stored`, those that had `failed`, and those `known` before."""

    stored: int
    failed: int
    known: int
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        counts = {"failed": self.failed, "already known": self.known}
        notes = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
        return f"{counted(self.stored, 'run')} imported{notes}."


def import_runs(
    file: Transaction,
    table: CellTable,
    outputs: Sequence[str],
    column: str | None,
    at: Mapping[str, object],
) -> ImportSummary:
    """Store the rows of a table as evaluations. Importing them again changes nothing."""
    domain = file.domain()
    runs = parse_runs(table, domain.names, [*outputs, *Outputs(file).columns])
    runs, points, warnings = points_in(runs, domain, _without_column(runs, domain, at))
    read = storing.read_results(file, runs, outputs, column)
    ids = _ids(file, points, read)
    places = (f"{table.source}, line {row.line}: " for row in runs.rows)
    told = list(zip(ids, read, places, strict=True))
    before = file.queries_by_id()
    summary = storing.store(file, before, told, outputs, column, f"{table.source}: ")
    again = sum(before[number].failure is not None and bool(own.failure) for number, own, _ in told)
    if StudySettings.read(file).method != "analyze":
        warnings.append(
            "A search can use only runs at the points that it chooses. To use them all, run "
            "`spam-explorer set STUDY --method analyze`."
        )
    failed, known = max(summary.failed - again, 0), summary.known + again
    return ImportSummary(summary.stored, failed, known, tuple(warnings))


def _without_column(runs: ValueTable, domain: Domain, at: Mapping[str, object]) -> dict[int, float]:
    """Return the value of each parameter that the table lacks: as given in `at`, or fixed."""
    values = {j: float(domain.low[j]) for j in range(domain.d) if domain.inputs[j].fixed}
    for name, given in at.items():
        j = domain.number(name)
        kind, text = domain.inputs[j], str(given)
        if j in runs.coordinates:
            raise ValueError(f"{name!r} has a column in {runs.table.source}: leave it out of --at.")
        number = float(numerals.parse(text)) if numerals.is_number(text) else None
        value = label_position(kind.labels, text) if kind.labels else number
        if value is None or not kind.takes(np.array([value], dtype=float)).all():
            raise ValueError(f"{name} is {checks.shown(given)}, but must be {kind.describe()}.")
        values[j] = value
    for j in (j for j in range(domain.d) if j not in values and j not in runs.coordinates):
        raise runs.table.error(
            None,
            f"There is no column for the parameter {domain.name(j)!r}: add it or, if it was the "
            f"same in all these runs, give that value with --at '{domain.name(j)}=VALUE'",
        )
    return {j: value for j, value in values.items() if j not in runs.coordinates}


def _ids(file: Transaction, points: Floats, read: list[PointResult]) -> list[int]:
    """Give each run a query: one at its point that has this result or none, or else a new one."""
    free: dict[bytes, list[Query]] = defaultdict(list)
    for query in file.queries():
        free[query.digest].append(query)
    ids = []
    for point, result in zip(points, read, strict=True):
        there = free[digest(point)]
        fits = (query for query in there if _could_be(file, query, result))
        if match := next(fits, None):
            there.remove(match)
        ids.append(match.id if match else file.add_unasked(IMPORTED, point))
    return ids


def _could_be(file: Transaction, query: Query, result: PointResult) -> bool:
    held = [value for value in file.outputs(query.id).values() if value is not None]
    told = [own.value for own in result.results if own.failure is None]
    return not held or any(matching.is_same(a, b) for a in held for b in told)
