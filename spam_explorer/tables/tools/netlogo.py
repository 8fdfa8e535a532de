"""The table output of NetLogo's BehaviorSpace, as its TableExporter.scala writes it."""

from dataclasses import replace

import numpy as np

from spam_explorer.tables.table import DataTable, find_table
from spam_explorer.tables.tools import RunRoles, Tool

_RUN, _STEP = "[run number]", "[step]"
_MAX_TITLE_ROWS = 20  # NetLogo writes six


def run_roles(table: DataTable) -> RunRoles | None:
    """Take the inputs from between [run number] and [step], and the results from after that."""
    cells = table.cells
    top = [[cell.casefold() for cell in row.cells] for row in cells.rows[:_MAX_TITLE_ROWS]]
    if (start := next((k for k, words in enumerate(top) if _RUN in words), None)) is None:
        return None
    row, headings = cells.rows[start], top[start]
    if _STEP not in headings or "[reporter]" in headings:
        if not cells.rows[0].cell(0).startswith("BehaviorSpace"):
            return None
        raise cells.error(
            None, "This output has no row for each run: choose Table in BehaviorSpace"
        )
    run, step = headings.index(_RUN), headings.index(_STEP)
    if step < run:  # the columns were rearranged
        return None
    # The size of the world, above the header, may look like a run.
    table = find_table(replace(cells, rows=cells.rows[start:]), lambda found, _: found == row)
    table = _last_steps(table.trimmed(row.cells[run + 1 : step]), run, step)
    # A string keeps NetLogo's quotes inside those of CSV.
    rows = [r._replace(cells=[cell.strip('"') for cell in r.cells]) for r in table.rows]
    results = [j for j in range(step + 1, len(headings)) if headings[j]]
    # Without reporters, NetLogo records how long each run lasted.
    return RunRoles(replace(table, rows=rows), results or [step], range(run + 1, step))


def _last_steps(table: DataTable, run: int, step: int) -> DataTable:
    """Keep the last step of each run. Parallel runs write their rows in any order."""
    steps = table.numbers(step)
    for row in (table.rows[k] for k in np.flatnonzero(np.isnan(steps))):
        raise table.error(row, f"The step {row.cell(step)!r} is not a number")
    # The inputs are part of the key, as tables that were joined use a run's number again.
    last = {(*table.rows[k].cells[run:step],): k for k in np.argsort(steps, kind="stable")}
    if len(last) == len(steps):
        return table
    text = (
        f"The {len(steps):,} rows are steps of {len(last):,} runs: each run's last step was taken."
    )
    rows = [table.rows[k] for k in sorted(last.values())]
    return replace(table, rows=rows).warned(text, "last_steps", rows=len(steps), runs=len(last))


TOOL = Tool(run_roles=run_roles)
