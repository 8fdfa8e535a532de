"""Dakota's results files and tabular files.

See "Responses" and "Batched Evaluations" in Dakota's manual, https://snl-dakota.github.io.
The default names of responses are those of its NIDRProblemDescDB.cpp.
"""

import re
from itertools import groupby
from pathlib import PurePath

from spam_explorer.files import numerals
from spam_explorer.tables.cells import CellRow, CellTable
from spam_explorer.tables.table import DataTable
from spam_explorer.tables.tools import RunRoles, Tool

_DERIVATIVES = re.compile(r"\[\[.*?\]\]|(?<!\S)\[.*?\]", re.DOTALL)
_RESPONSE = re.compile(r"obj_fn|(response_fn|obj_fn|least_sq_term|nln_(in)?eq_con)_\d+", re.I)
_TAGGED = re.compile(r".+\.out\.(\d{1,18})")
_WORD = re.compile(r'[^\s,;|"]+')


def bookkeeping_columns(header: CellRow) -> set[int]:
    """Return the columns in which a tabular file has Dakota's evaluation numbers and interface."""
    first = [cell.casefold() for cell in header.cells[:2]]
    return {0, 1} if first == ["eval_id", "interface"] else {0} if "eval_id" in first[:1] else set()


def run_roles(table: DataTable) -> RunRoles | None:
    """Read a tabular file, which has the variables first and the responses last.

    Only Dakota's default names show where the responses start. Otherwise the last column is one.
    """
    header, bookkeeping = table.header, bookkeeping_columns(table.header)
    is_marked = table.mark == "%" and (bookkeeping or re.match(r"%\w+\s", header.text))
    named = [j for j, heading in enumerate(header.cells) if _RESPONSE.fullmatch(heading)]
    if named or is_marked or len(bookkeeping) == 2:
        return RunRoles(table, named, bookkeeping=bookkeeping, results_last=True)
    return RunRoles(table, bookkeeping=bookkeeping) if bookkeeping else None


def results_table(table: CellTable) -> CellTable | None:
    """Turn a results file into a table with a row for each evaluation. Return None for others.

    Such a file has a label after each value, or the word "fail". In that of a batch, lines that
    start with # separate the evaluations. A name such as results.out.17 gives the id.
    """
    tag = _TAGGED.fullmatch(PurePath(table.source).name)
    runs: dict[int, dict[str, str]] = {}
    for is_separator, block in groupby(table.rows, lambda row: row.is_comment):
        rows = [row for row in block if row.text.strip()]
        if rows and not is_separator:
            if (labelled := _labelled(rows, is_tagged=bool(tag))) is None:
                return None
            runs[rows[0].line] = labelled
    labels = list(dict.fromkeys(label for run in runs.values() for label in run))
    if not runs or not (labels or tag):
        return None
    key = {"id": tag[1]} if tag and len(runs) == 1 else {}
    header = [*key, *(labels or [""])]
    cells = (
        CellRow(line, [*key.values(), *(run.get(label, "fail") for label in labels or [""])])
        for line, run in runs.items()
    )
    # Only the last evaluation can be unfinished, and its row has the number of its first line.
    unended = max(runs) if table.unended_line and not table.rows[-1].is_comment else None
    return CellTable(table.source, [CellRow(0, header), *cells], "\t", unended_line=unended)


def _labelled(rows: list[CellRow], is_tagged: bool) -> dict[str, str] | None:
    """Pair the values of one evaluation with their labels. A failed one has none."""
    first = rows[0].text.split()[0]
    if first.casefold().startswith("fail"):
        return {}
    if not _is_value(first):
        return None
    text = _DERIVATIVES.sub(" ", "\n".join(row.text for row in rows))
    words = text.split()
    if is_tagged and all(map(_is_value, words)):  # labels are optional
        return {"" if len(words) == 1 else str(k): word for k, word in enumerate(words, 1)}
    values, labels = words[::2], words[1::2]
    # A word on a line of its own is rather a program's log, such as "done".
    if len(values) != len(set(labels)) or any(len(line.split()) % 2 for line in text.split("\n")):
        return None
    are_labels = all(_WORD.fullmatch(label) and not _is_value(label) for label in labels)
    is_paired = are_labels and all(map(_is_value, values))
    return dict(zip(labels, values, strict=True)) if is_paired else None


def _is_value(word: str) -> bool:
    return (numerals.is_number(word) and "," not in word) or numerals.is_failure(word)


TOOL = Tool(run_roles=run_roles)
