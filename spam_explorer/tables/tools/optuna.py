"""Optuna's trials, as `study.trials_dataframe().to_csv()` writes them.

The headings are those of optuna/study/_dataframe.py.
"""

import re
from dataclasses import replace

from spam_explorer.printing import counted, listed
from spam_explorer.tables.cells import CellTable
from spam_explorer.tables.table import DataTable
from spam_explorer.tables.tools import RunRoles, Tool

_PREFIX = "params_"
_RESULT = re.compile(r"values?(_.+)?")


def run_roles(table: DataTable) -> RunRoles | None:
    """Take `params_*` as inputs, and `value` or `values_*` as the results of complete trials."""
    headings = [heading.casefold() for heading in table.header.cells]
    inputs = [j for j, heading in enumerate(headings) if heading.startswith(_PREFIX)]
    results = [j for j, heading in enumerate(headings) if _RESULT.fullmatch(heading)]
    if not inputs or not results:
        return None
    if "state" in headings:
        state = headings.index("state")
        unfinished = [row for row in table.rows if row.cell(state).upper() != "COMPLETE"]
        # A pruned trial holds the value at which it was stopped, which is no result.
        blanked = {
            row.line: row._replace(
                cells=["" if j in results else c for j, c in enumerate(row.cells)]
            )
            for row in unfinished
        }
        table = replace(table, rows=[blanked.get(row.line, row) for row in table.rows])
        shared = _always_set(table, inputs, set(blanked))
        unrun = [
            row
            for row in unfinished
            if row.cell(state).upper() in {"RUNNING", "WAITING"} or not all(map(row.cell, shared))
        ]
        table = table.without(unrun, "trials that have not run", "unfinished_trials")
        if stopped := len(unfinished) - len(unrun):
            text = (
                f"Counted as failed, as their state is not COMPLETE: {counted(stopped, 'trial')}."
            )
            table = table.warned(text, "incomplete_trials", trials=stopped)
    shared = _always_set(table, inputs, set())
    if names := [table.header.cell(j) for j in inputs if j not in shared]:
        text = f"Left out, as only some trials have a value for them: {listed(names)}."
        table = table.warned(text, "conditional_inputs", names=names)
    return RunRoles(table, results, shared, prefix=_PREFIX)


def _always_set(table: DataTable, columns: list[int], skipped: set[int]) -> list[int]:
    return [j for j in columns if all(row.cell(j) for row in table.rows if row.line not in skipped)]


def run_cells(cells: CellTable) -> CellTable | None:
    """Join the two rows of headings that `multi_index=True` gives."""
    rows = cells.rows
    if len(rows) < 2 or not {"number", "params", "state"} <= {*rows[0].cells}:
        return None
    if rows[1].cell(rows[0].cells.index("number")):  # it is a trial
        return None
    headings = [
        "_".join(filter(None, (top, rows[1].cell(j)))) for j, top in enumerate(rows[0].cells)
    ]
    return replace(cells, rows=[rows[1]._replace(cells=headings), *rows[2:]])


TOOL = Tool(run_cells=run_cells, run_roles=run_roles)
