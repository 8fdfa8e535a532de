"""The conventions of other tools. Each is a module with a `TOOL`, named in `_MODULES`.

SALib's files have no header by which to recognise them, so `tables.parameters` calls that module.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from importlib import import_module
from typing import NamedTuple

from spam_explorer.tables.cells import CellTable
from spam_explorer.tables.table import DataTable

_MODULES = ("pest", "petab", "dakota", "optuna", "netlogo")


class RunRoles(NamedTuple):
    """What the columns of a tool's table of runs hold.

    Attributes
    ----------
    table : DataTable
        With one row for each run.
    results : sequence of int
        If the file does not show them, the general rules choose.
    inputs : collection of int, optional
        If the tool's file does not show them, they are found by the general rules.
    bookkeeping : collection of int
        Columns that are no inputs in any case.
    prefix : str
        What the tool puts before the name of an input.
    results_last : bool
        Whether the tool writes no input after a result. Its user may have added one.
    has_series : bool
        Whether numbered `results` may be the steps of one output.
    """

    table: DataTable
    results: Sequence[int] = ()
    inputs: Collection[int] | None = None
    bookkeeping: Collection[int] = ()
    prefix: str = ""
    results_last: bool = False
    has_series: bool = False


class Tool(NamedTuple):
    """What a tool's module knows. Each function returns None for a file that is not the tool's.

    Attributes
    ----------
    parameter_tables : callable
        Takes the tables of parameters out of a file that also holds other things.
    parameter_roles : callable
        Given the keys of a parameter file's headings, names the roles that only this tool gives.
    run_cells : callable
        Brings a file of runs into the usual shape, with one row of headings above the runs.
    run_roles : callable
        Sorts the columns of a table of runs.
    """

    parameter_tables: Callable[[CellTable], list[CellTable] | None] = lambda cells: None
    parameter_roles: Callable[[set[str]], Mapping[str, str | None] | None] = lambda keys: None
    run_cells: Callable[[CellTable], CellTable | None] = lambda cells: None
    run_roles: Callable[[DataTable], RunRoles | None] = lambda table: None


def tools() -> list[Tool]:
    """Return the tools in the order in which they are asked."""
    return [import_module(f"{__name__}.{name}").TOOL for name in _MODULES]
