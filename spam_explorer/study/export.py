"""Write a study's evaluations as a table, and check that no file with unsaved results is lost."""

import re
import zipfile
from collections.abc import Collection
from pathlib import Path

from spam_explorer.files.text import FilePath, first_bytes
from spam_explorer.files.writing import check_not_database, write_table
from spam_explorer.models.outputs import DEFAULT_NAME
from spam_explorer.study.outputs import Outputs
from spam_explorer.study.results import failure_values, is_same, is_told, marked
from spam_explorer.study.states import Query, State
from spam_explorer.study.storage import Storage
from spam_explorer.study.value_files import ValueFile
from spam_explorer.tables.values import PointResult, export_columns


def write_export(storage: Storage, path: FilePath) -> int:
    """Write each id in order, with its point, results, round and failure. Return the count.

    One result comes before the round, as y. Several come last, which sets them apart from the
    parameters for a reader that does not know the study. Withdrawn results follow the round, as
    text, so that no reader takes them for values.
    """
    check_overwrite(storage, path, is_export=True)
    layout, columns = storage.layout(), Outputs(storage).columns
    corrected, every = storage.ids_with_history(), storage.queries_by_id().values()
    queries = [q for q in every if q.state is not State.WITHDRAWN or q.id in corrected]
    header, is_single = ["id", *layout.names], len(columns) == 1
    names = [DEFAULT_NAME] if is_single else columns
    notes = ["round", *["withdrawn"] * bool(corrected), "failure"]
    for heading in [*names, *notes] if is_single else [*notes, *names]:
        header.append(_free(heading, header))

    def history(query: Query) -> str:
        return "; ".join(
            ", ".join(f"{names[j]}={old.failure or repr(old.value)}" for j, old in results.items())
            for results in storage.history(query.id)
        )

    def row(query: Query) -> list[object]:
        values = list(map(storage.values(query.id).get, range(len(columns))))
        noted = [query.round, *[history(query) or None] * bool(corrected), query.failure]
        point = layout.cells(storage.point(query.id))
        return [query.id, *point, *([*values, *noted] if is_single else [*noted, *values])]

    write_table(path, header, map(row, queries))
    return len(queries)


def check_overwrite(storage: Storage, path: FilePath, *, is_export: bool = False) -> None:
    """Refuse to write over a file, unless it is empty or the study holds all that is in it.

    That is so for a points file of this study that is untouched, or whose results were all told.
    An export may also replace an earlier export.
    """
    check_not_database(path)
    if not first_bytes(path, 1):
        return
    try:
        content = _unsaved_content(storage, Path(path), is_export)
    except ValueError:
        content = "is no plain points file of this study, so it may hold results"
    if content:
        raise ValueError(
            f"{path} is not overwritten: it {content}. Tell its results if you have not, then "
            "move it away; or write to another file."
        )


def _unsaved_content(storage: Storage, path: Path, is_export: bool) -> str | None:
    """Say what a file holds that the study does not, or raise ValueError if it cannot be read."""
    source = ValueFile.read(path)
    if zipfile.is_zipfile(path):
        from spam_explorer.files.workbooks import has_only_one_sheet

        if not has_only_one_sheet(path):
            return "has other sheets, notes or drawings"
    filled = [row for row in source.table.rows if any(row.cells)]
    if not filled or (len(filled) == 1 and re.match(r"id\b", filled[0].cell(0))):
        return None  # `ask` writes only the header once a study is done
    queries = storage.queries_by_id()
    told, ids = source.matched(storage)
    read = {row.line for row in told.rows}
    for row in filled:
        if row.line not in read and row.cells != told.header.cells:
            return f"has text on line {row.line} that the study does not keep"
    if not queries.keys() >= set(ids):
        return "has ids that this study never asked"
    if export_columns(told.header, told.rows) - {*told.coordinates.values()} and not is_export:
        return "is an export"
    outputs, marks, untold = Outputs(storage), failure_values(storage), 0
    columns = [j for j in told.columns if any(row.cell(j) for row in told.rows)]
    held = [storage.values(number) for number in ids]

    def is_saved(query: Query, result: PointResult, value: float | None, column: int) -> bool:
        earlier = (results[column] for results in storage.history(query.id) if column in results)
        return is_told(query, result, value) or any(_is_equal(old, result) for old in earlier)

    for j in columns:
        results = [marked(r, marks) for r in told.column(j, strict=True, alone=len(columns) == 1)]
        place = outputs.find(results[0].heading)
        if place is None and len(columns) > 1:
            return f"has a column {results[0].heading!r} that has not been told"
        place = outputs.main if place is None else place
        untold += sum(
            bool(row.cell(j)) and not is_saved(queries[number], result, values.get(place), place)
            for row, number, result, values in zip(told.rows, ids, results, held, strict=True)
        )
    return f"holds results that have not been told ({untold:,})" if untold else None


def _is_equal(first: PointResult, second: PointResult) -> bool:
    if first.failure or second.failure:
        return bool(first.failure and second.failure)
    return is_same(first.value, second.value)


def _free(heading: str, taken: Collection[str]) -> str:
    return _free(heading + "_", taken) if heading in taken else heading
