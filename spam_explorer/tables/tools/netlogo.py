"""The table output of NetLogo's BehaviorSpace, as its TableExporter.scala writes it."""

from dataclasses import replace

import numpy as np

from spam_explorer.tables.cells import CellRow, CellTable
from spam_explorer.tables.table import DataTable
from spam_explorer.tables.tools import RunRoles, Tool

_RUN, _STEP = "[run number]", "[step]"
_MAX_TITLE_ROWS = 20  # NetLogo writes six


def run_cells(cells: CellTable) -> CellTable | None:
    """Drop the lines above the header, among which the size of the world looks like a run."""
    top = cells.rows[:_MAX_TITLE_ROWS]
    if (start := next((k for k, row in enumerate(top) if _places(row)), None)) is not None:
        return replace(cells, rows=cells.rows[start:])
    if top and top[0].cell(0).startswith("BehaviorSpace"):
        for headings in (row.cells for row in top if _RUN in row.cells):
            if _STEP not in headings or "[reporter]" in headings:
                problem = "This output has no row for each run: choose Table in BehaviorSpace"
                raise cells.error(None, problem)
    return None


def run_roles(table: DataTable) -> RunRoles | None:
    """Take the inputs from between [run number] and [step], and the results from after that."""
    if not (places := _places(table.header)):
        return None
    (run, step), headings = places, table.header.cells
    table = _last_steps(table, run, step)
    # A string keeps NetLogo's quotes inside those of CSV.
    rows = [r._replace(cells=[cell.strip('"') for cell in r.cells]) for r in table.rows]
    results = [j for j in range(step + 1, len(headings)) if headings[j]]
    # Without reporters, NetLogo records how long each run lasted.
    return RunRoles(replace(table, rows=rows), results or [step], range(run + 1, step))


def _places(header: CellRow) -> tuple[int, int] | None:
    """Return the columns of the run and the step, if they stand in NetLogo's order."""
    headings = [cell.casefold() for cell in header.cells]
    if not {_RUN, _STEP} <= {*headings} or "[reporter]" in headings:
        return None
    run, step = headings.index(_RUN), headings.index(_STEP)
    return (run, step) if run < step else None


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


TOOL = Tool(run_cells=run_cells, run_roles=run_roles)
