"""The methods of `Study` that read and write tables: points, values, earlier runs and exports."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from spam_explorer.files.table_writer import write_table
from spam_explorer.files.text import FilePath
from spam_explorer.models.noise import Noise
from spam_explorer.study import changes, overwriting
from spam_explorer.study.export import write_export
from spam_explorer.study.formats.database import transaction
from spam_explorer.study.methods import rounds
from spam_explorer.study.results import importing, storing
from spam_explorer.study.results.failure_values import Given, add_failure_values
from spam_explorer.study.results.matching import TellSummary
from spam_explorer.study.results.outputs import chosen
from spam_explorer.tables.cells import read_table
from spam_explorer.tables.values import MAX_BYTES

if TYPE_CHECKING:
    from spam_explorer.study.study import Study


def ask_file(self: "Study", path: FilePath, *, retry: bool = False) -> int:
    """Write the points that `ask` returns to a file.

    Parameters
    ----------
    path : str or path-like
        A CSV file, or a workbook if it ends in .xlsx.
    retry : bool, default False
        Give the points that failed instead.

    Returns
    -------
    int
        The number of points written.

    Raises
    ------
    StudyBlocked
        If failed points block the study. They are written first.
    ValueError
        If the file exists, and is neither an untouched points file of this study nor one
        whose results have all been told.

    Examples
    --------
    >>> import tempfile
    >>> import spam_explorer as se
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = se.Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
    ...     study.ask_file(f"{folder}/points.csv") == len(study.ask().ids)
    True
    """
    blocked = None
    with transaction(self.path, write=True) as file:
        overwriting.check_table(file, path)
        try:
            ids = rounds.hand_out(file, retry)
        except rounds.StudyBlocked as error:
            ids, blocked = rounds.hand_out(file, retry=True), error
        rows = [[query, *self.layout.cells(file.point(query))] for query in ids]
    # After the commit, so that no file shows ids that the study could still forget.
    write_table(path, ["id", *self.names], rows)
    if blocked:
        raise blocked
    return len(ids)


def tell_file(
    self: "Study",
    path: FilePath,
    *,
    column: str | None = None,
    outputs: str | Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    noise: Noise | str | None = None,
    failure_values: Given = None,
) -> TellSummary:
    """Store the results in a value file.

    Parameters
    ----------
    path : str or path-like
        Delimited text or a workbook: ids and values, a points file with a column added, or
        one column of values in the order asked.
    column : str, optional
        Which of several columns holds the results: its heading, or its place from 1.
    outputs : str or list of str, optional
        The columns to study from now on. Every column of numbers is stored.
    sheet : str, optional
        Which sheet of a workbook to read, if several hold numbers.
    encoding : str, optional
        The encoding of a text file. By default it is guessed.
    noise : Bounded, Gaussian or str, optional
        Change the study's noise at the same time.
    failure_values : float or list of float, optional
        Results that mark a failure, such as -9999, here and in the rest of the study.

    Returns
    -------
    TellSummary
        The counts `stored`, `failed`, `known` (told before) and `unanswered`.

    Raises
    ------
    ValueError
        If the file cannot be read, does not fit the points, or has its results under another
        heading than earlier files (see `change`). Nothing is stored then.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import spam_explorer as se
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = se.Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
    ...     ids, points = study.ask()
    ...     np.savetxt(f"{folder}/values.txt", points.sum(axis=1))
    ...     study.tell_file(f"{folder}/values.txt").unanswered
    0
    """
    source = storing.ValueFile.read(path, sheet, encoding)
    with transaction(self.path, write=True) as file:
        changes.change(file, {} if noise is None else {"noise": noise})
        add_failure_values(file, failure_values)
        return storing.tell_file(file, source, chosen(outputs, column), column)


def import_file(
    self: "Study",
    path: FilePath,
    *,
    outputs: str | Sequence[str] | None = None,
    column: str | None = None,
    at: Mapping[str, object] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> importing.ImportSummary:
    """Store runs that exist already. An analysis uses them on top of its budget.

    Parameters
    ----------
    path : str or path-like
        A table with a row for each run, and columns for the parameters and the results.
    outputs, column, sheet, encoding : optional
        As for `tell_file`.
    at : dict, optional
        For each parameter that has no column, the value that it had in all the runs.

    Returns
    -------
    ImportSummary
        The counts `stored`, `failed` and `known` (imported before), and `warnings`, such as
        of runs that lie outside the ranges and were left out.

    Raises
    ------
    ValueError
        If the file cannot be read, or lacks a parameter. Nothing is stored then.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import spam_explorer as se
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     problem = {"names": ["a", "b"], "bounds": [0, 1]}
    ...     study = se.Study.start(f"{folder}/s", problem, method="analyze")
    ...     np.savetxt(f"{folder}/runs.txt", [[0.1, 0.7, 2.5]], header="a b y")
    ...     print(study.import_file(f"{folder}/runs.txt"))
    1 run imported.
    """
    table = read_table(path, MAX_BYTES, encoding, sheet)
    with transaction(self.path, write=True) as file:
        return importing.import_runs(file, table, chosen(outputs, column), column, at or {})


def export(self: "Study", path: FilePath) -> int:
    """Write every point with its results or failure.

    This only reads what is stored, so it works whichever release made the study.

    Parameters
    ----------
    path : str or path-like
        A CSV file, or a workbook if it ends in .xlsx.

    Returns
    -------
    int
        The number of points written.

    Raises
    ------
    ValueError
        If the file exists and holds anything that the study does not.

    Examples
    --------
    >>> import tempfile
    >>> import spam_explorer as se
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = se.Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
    ...     ids, points = study.ask()
    ...     study.export(f"{folder}/all.csv") == len(ids)
    True
    """
    with transaction(self.path) as file:
        return write_export(file, path)
