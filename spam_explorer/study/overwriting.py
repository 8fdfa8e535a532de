"""What a study may write over: only a file of which it can show that nothing would be lost."""

import re
import zipfile
from pathlib import Path

from spam_explorer.files.atomic import check_not_database
from spam_explorer.files.text import FilePath, first_bytes
from spam_explorer.study.formats.records import Transaction
from spam_explorer.study.results import matching
from spam_explorer.study.results.failure_values import FailureValues
from spam_explorer.study.results.outputs import Outputs
from spam_explorer.study.results.storing import ValueFile
from spam_explorer.tables.values import export_columns


def check_table(file: Transaction, path: FilePath, *, is_export: bool = False) -> None:
    """Refuse to write over a file, unless it is empty or the study holds all that is in it.

    That is so for a points file of this study that is untouched, or whose results were all told.
    An export may also replace an earlier export.
    """
    check_not_database(path)
    if not first_bytes(path, 1):
        return
    try:
        content = _unsaved_content(file, Path(path), is_export)
    except ValueError:
        content = "is no plain points file of this study, so it may hold results"
    if content:
        raise ValueError(
            f"{path} is not overwritten: it {content}. Tell its results if you have not, then "
            "move it away; or write to another file."
        )


def _unsaved_content(file: Transaction, path: Path, is_export: bool) -> str | None:
    """Say what a file holds that the study does not, or raise ValueError if it cannot be read."""
    source = ValueFile.read(path)
    if zipfile.is_zipfile(path):
        from spam_explorer.files.workbooks import has_only_one_sheet

        if not has_only_one_sheet(path):
            return "has other sheets, notes or drawings"
    filled = [row for row in source.table.rows if any(row.cells)]
    if not filled or (len(filled) == 1 and re.match(r"id\b", filled[0].cell(0))):
        return None  # `ask` writes only the header once a study is done
    queries = file.queries_by_id()
    told, ids = source.matched(file, queries)
    read = {row.line for row in told.rows}
    for row in filled:
        if row.line not in read and row.cells != told.header.cells:
            return f"has text on line {row.line} that the study does not keep"
    if not queries.keys() >= set(ids):
        return "has ids that this study never asked"
    if export_columns(told.header, told.rows) - {*told.coordinates.values()} and not is_export:
        return "is an export"
    outputs, untold = Outputs(file), 0
    columns = [j for j in told.columns if any(row.cell(j) for row in told.rows)]
    held = [file.outputs(number) for number in ids]
    for j in columns:
        given = told.column(j, strict=True, alone=len(columns) == 1)
        results = list(map(FailureValues.read(file).marked, given))
        place = outputs.find(results[0].heading)
        if place is None and len(columns) > 1:
            return f"has a column {results[0].heading!r} that has not been told"
        untold += sum(
            bool(row.cell(j))
            and not matching.is_told(
                queries[number], result, own.get(outputs.main if place is None else place)
            )
            for row, number, result, own in zip(told.rows, ids, results, held, strict=True)
        )
    return f"holds results that have not been told ({untold:,})" if untold else None
