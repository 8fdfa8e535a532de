"""A study of a simulator, kept in one file."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer import checks
from spam_explorer.analysis.failure_values import Given
from spam_explorer.arrays import Floats, Ints
from spam_explorer.files.text import FilePath
from spam_explorer.files.writing import write_table
from spam_explorer.models.domain import Domain
from spam_explorer.models.labelled_points import decode
from spam_explorer.models.noise import Noise
from spam_explorer.printing import CodedWarning
from spam_explorer.study import results, rounds
from spam_explorer.study.export import check_overwrite, write_export
from spam_explorer.study.folders import describe_shared
from spam_explorer.study.matching import match_values
from spam_explorer.study.methods import method_for, method_of
from spam_explorer.study.methods.base import PAPER_OPTIONS, Status, cancel_waiting
from spam_explorer.study.outputs import Outputs, chosen
from spam_explorer.study.results import ImportSummary, TellSummary, WithdrawSummary
from spam_explorer.study.settings import AUTO, StudySettings, noise_text
from spam_explorer.study.states import Purpose, Query, State
from spam_explorer.study.storage import Storage, creating, transaction
from spam_explorer.study.value_files import ValueFile, import_runs, tell_file
from spam_explorer.study_report import StudyReport
from spam_explorer.tables.cells import read_table
from spam_explorer.tables.correlations import with_correlations
from spam_explorer.tables.headings import split
from spam_explorer.tables.parameters import domain_of, read_parameters
from spam_explorer.tables.values import MAX_BYTES

_SETTINGS = ("method", "noise", "max_queries", "fit", "ignore_below")
_ACTIVITIES = {Purpose.SEARCH: "searching", Purpose.FIT: "fitting", Purpose.ANALYSIS: "sampling"}


class AskedPoints(NamedTuple):
    """Points (q, d) to evaluate, in the parameters' own units and words, and their ids (q,)."""

    ids: Ints
    points: Floats


class Study:
    """A study of a simulator, whose settings, points and values are kept in one SQLite file.

    `Study.start` makes the file, and `Study(path)` opens it. Every method commits before it
    returns and holds nothing open, so several processes may share a study.

    Parameters
    ----------
    path : str or path-like
        The file of an existing study.

    Raises
    ------
    ValueError
        If the file is missing, damaged, no study, or written by a later release.

    Examples
    --------
    >>> import tempfile
    >>> problem = {"names": ["flow", "head", "colour"], "bounds": [[1, 2], [0, 9], [0, 1]]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = Study.start(f"{folder}/pump.study", problem, seed=0)
    ...     while not study.done:
    ...         ids, points = study.ask()
    ...         summary = study.tell(points[:, 0] * points[:, 1], ids)
    ...     study.report().named_terms
    [['flow', 'head']]
    """

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path).absolute()
        with transaction(Path(path)) as storage:
            self.layout = storage.layout()

    @classmethod
    @checks.aliases(rng="seed", sizes="sparsity")
    def start(
        cls,
        path: FilePath,
        parameters: FilePath | Mapping[str, Any] | Domain,
        *,
        method: str = "adaptive",
        noise: Noise | str | None = AUTO,
        seed: int | None = None,
        fit: bool = False,
        max_queries: int | None = None,
        ignore_below: float = 0.0,
        correlation: Any = None,
        **options: Any,
    ) -> "Study":
        """Make a new study.

        Parameters
        ----------
        path : str or path-like
            The file to make. An existing file is never overwritten.
        parameters : str, path-like or dict
            A parameter file; a SALib problem with "names" and "bounds"; or the `domain` of a
            `BlackBox`.
        method : {"adaptive", "paper", "analyze"}, default "adaptive"
            The search of `discover`, the stages of `recover`, or the ranking of `analyze`.
        noise : Bounded, Gaussian, str or None, default "auto"
            The noise in the results, also as text such as "gaussian:0.05". "auto" allows only for
            the rounding of results that have few digits.
        seed : int, optional
            Fixes the points. By default one is drawn, and kept in the study.
        fit : bool, default False
            Go on to fit the components after the search.
        max_queries : int, optional
            The most evaluations, for the search and the fit together. For an analysis, the number
            of evaluations, by default 500.
        ignore_below : float, default 0
            Let the adaptive search ignore effects below this share, as in `discover`.
        correlation : str, path-like or dict, optional
            For the method "analyze": a file of correlations, or what `BlackBox` takes.
        **options
            For the paper's method: `order` (default 2), `sparsity`, `m`, `n`, `threshold` and
            `repeats`, as in `recover`.

        Returns
        -------
        Study
            The study, which has asked for nothing yet.

        Raises
        ------
        ValueError
            If `path` exists, or the parameters or settings are refused. No file is left.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     study.names
        ('a', 'b')
        """
        if isinstance(parameters, Mapping | Domain):
            domain = domain_of(parameters)
        else:
            domain = read_parameters(parameters)
        is_file = isinstance(correlation, str | PathLike)
        domain = (with_correlations if is_file else Domain.correlated)(domain, correlation)
        given = {name: value for name, value in options.items() if value is not None}
        settings = StudySettings(method, noise_text(noise), fit=fit, max_queries=max_queries)
        seed = settings.seed if seed is None else seed
        settings = replace(settings, seed=seed, options=given, ignore_below=ignore_below)
        with creating(Path(path), domain) as storage:
            method_for(settings).adopt(storage)
        return cls(path)

    def __repr__(self) -> str:
        return f"Study({str(self.path)!r})"

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every parameter."""
        return self.layout.names

    @cached_property
    def domain(self) -> Domain:
        """The parameters, with their ranges, distributions and groups."""
        with transaction(self.path) as storage:
            return storage.domain()

    @property
    def settings(self) -> StudySettings:
        """The current method, noise, seed, fit and max_queries."""
        with transaction(self.path) as storage:
            return StudySettings.read(storage)

    @property
    def done(self) -> bool:
        """Whether the study needs no more evaluations."""
        with self._replayed() as (_, queries, status):
            return _state(queries, status) == "done"

    def ask(self, *, retry: bool = False) -> AskedPoints:
        """Return the points to evaluate: those still unanswered, or else the next batch.

        Parameters
        ----------
        retry : bool, default False
            Give the points that failed instead.

        Returns
        -------
        ids : ndarray of int, shape (q,)
            The ids to tell the values by. There are none once the study is done.
        points : ndarray, shape (q, d)
            The points, in the parameters' own units. With categories, it is an array of objects.

        Raises
        ------
        StudyBlocked
            If the study cannot go on without values for failed points, unless `retry` is set.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     ids, points = study.ask()
        ...     points.shape == (len(ids), 2)
        True
        """
        with transaction(self.path, write=True) as storage:
            ids = rounds.hand_out(storage, retry)
            points = np.reshape([storage.point(query) for query in ids], (-1, len(self.names)))
        return AskedPoints(np.array(ids, dtype=int), decode(points, self.layout.labels))

    def tell(
        self,
        values: ArrayLike | Mapping[int, float] | Mapping[str, ArrayLike],
        ids: ArrayLike | None = None,
        *,
        outputs: str | Sequence[str] | None = None,
    ) -> TellSummary:
        """Store the results of evaluations.

        Parameters
        ----------
        values : array_like, dict, pandas.Series or pandas.DataFrame
            One number for each point, or a dict by id; NaN or None marks a failure. Several
            outputs go in a DataFrame, or in a dict by name, where a series is (q, t). A pandas
            object is matched by its column or index "id", or by its parameters' columns.
        ids : array_like of int, optional
            The id of each value. Default those of the last `ask`, in order.
        outputs : str or list of str, optional
            The outputs to study from now on. All are stored.

        Returns
        -------
        TellSummary
            The counts `stored`, `failed`, `known` (told before) and `unanswered`.

        Raises
        ------
        ValueError
            If an id is unknown or has another value already, or if a pandas index leaves in
            doubt which point a value belongs to. Nothing is stored then.

        Warns
        -----
        UserWarning
            If the values are those that were withdrawn, or if an index that was taken for ids
            could also hold row numbers.

        Notes
        -----
        A pandas object without ids or parameters in its columns is matched by its index:

        - The index 0, 1, 2, ... follows the order of `ids`, or of the last `ask`.
        - If `ids` is a Series, both must have the same index, in the same order.
        - Any other index is taken for ids, unless it could hold row numbers. Then a slice of a
          column, such as `table.y[10:20]`, is refused, and a nameless Series draws a warning.
          Since pandas 3, `Series({3: 1.5, 4: 2.5})` looks like a slice: give the dict itself.

        `values.rename_axis("id")` always leaves no doubt.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     ids, points = study.ask()
        ...     study.tell(points.sum(axis=1), ids).unanswered
        0
        """
        with transaction(self.path, write=True) as storage:
            told, doubts = match_values(storage, values, ids)
            summary, more = results.tell(storage, told, chosen(outputs, None), None)
        _warn([*doubts, *more])
        return summary

    def withdraw(self, ids: int | Iterable[int] | str) -> WithdrawSummary:
        """Take wrong results back, so that their points wait for a value again.

        A search replays from there, and reuses the later values wherever it needs the same
        points. The old results stay in the study's history, and in `export`.

        Parameters
        ----------
        ids : int, list of int or str
            The ids, also as text such as "12,40-45". An imported run, or one of an earlier
            method, is only left out from now on.

        Returns
        -------
        WithdrawSummary
            The counts `withdrawn` and `waiting`.

        Raises
        ------
        ValueError
            If an id is unknown or has no result. Nothing is withdrawn then.

        Notes
        -----
        A search or a fit asks again for all its withdrawn points at once, even beyond
        `max_queries`. If the very values that were withdrawn are told again, they are stored, and
        every report warns of them.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     ids, points = study.ask()
        ...     summary = study.tell(points.sum(axis=1), ids)
        ...     print(study.withdraw("1-2"), study.ask().ids)
        2 withdrawn; 2 unanswered again. [1 2]
        """
        with transaction(self.path, write=True) as storage:
            return results.withdraw(storage, ids)

    def change(self, **settings: Any) -> None:
        """Change settings. Stored values are used again wherever the same points are needed.

        Parameters
        ----------
        **settings
            Any keyword of `start` but `seed`; `outputs`, the stored outputs to study;
            `failure_values`, all the results that mark a failure; or
            `heading`, one more heading under which value files may give the same result. With
            another `method`, `max_queries` counts only the evaluations of that method.

        Raises
        ------
        ValueError
            If a setting cannot be changed, or its value is refused.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     study.change(fit=True)
        ...     study.settings.fit
        True
        """
        with transaction(self.path, write=True) as storage:
            _change(storage, settings)

    def report(self, *, progress: bool = False) -> StudyReport:
        """Return what is known so far.

        Parameters
        ----------
        progress : bool, default False
            Show a progress bar if the fit of an analysis lasts.

        Returns
        -------
        StudyReport
            The `state`, `terms`, counts and `warnings`, and the `surrogate` once a fit has ended.
            The method "analyze" adds the `analysis`. It prints as a table.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     study.report().state
        'searching'
        """
        with self._replayed() as (storage, queries, status):
            counts = _counts(self.path.name, storage, queries, status)
            finish = method_of(storage).report(storage, status, counts, Outputs(storage).studied)
        return finish(progress)

    def ask_file(self, path: FilePath, *, retry: bool = False) -> int:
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
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     study.ask_file(f"{folder}/points.csv") == len(study.ask().ids)
        True
        """
        blocked = None
        with transaction(self.path, write=True) as storage:
            check_overwrite(storage, path)
            try:
                ids = rounds.hand_out(storage, retry)
            except rounds.StudyBlocked as error:
                ids, blocked = rounds.hand_out(storage, retry=True), error
            rows = [[query, *self.layout.cells(storage.point(query))] for query in ids]
        # After the commit, so that no file shows ids that the study could still forget.
        write_table(path, ["id", *self.names], rows)
        if blocked:
            raise blocked
        return len(ids)

    def tell_file(
        self,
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

        Warns
        -----
        UserWarning
            If the last line has no line end, as in a file that is still being written, or if
            the values are those that were withdrawn.

        Examples
        --------
        >>> import tempfile
        >>> import numpy as np
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     ids, points = study.ask()
        ...     np.savetxt(f"{folder}/values.txt", points.sum(axis=1))
        ...     study.tell_file(f"{folder}/values.txt").unanswered
        0
        """
        source = ValueFile.read(path, sheet, encoding)
        with transaction(self.path, write=True) as storage:
            _change(storage, {} if noise is None else {"noise": noise})
            results.add_failure_values(storage, failure_values)
            summary, doubts = tell_file(storage, source, chosen(outputs, column), column)
        _warn(doubts)
        return summary

    def import_file(
        self,
        path: FilePath,
        *,
        outputs: str | Sequence[str] | None = None,
        column: str | None = None,
        at: Mapping[str, object] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> ImportSummary:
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
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     problem = {"names": ["a", "b"], "bounds": [0, 1]}
        ...     study = Study.start(f"{folder}/s", problem, method="analyze")
        ...     np.savetxt(f"{folder}/runs.txt", [[0.1, 0.7, 2.5]], header="a b y")
        ...     print(study.import_file(f"{folder}/runs.txt"))
        1 run imported.
        """
        table = read_table(path, MAX_BYTES, encoding, sheet)
        with transaction(self.path, write=True) as storage:
            return import_runs(storage, table, chosen(outputs, column), column, at or {})

    def export(self, path: FilePath) -> int:
        """Write every point with its results or failure, and any results that were withdrawn.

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
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     ids, points = study.ask()
        ...     study.export(f"{folder}/all.csv") == len(ids)
        True
        """
        with transaction(self.path) as storage:
            return write_export(storage, path)

    @checks.aliases(jobs="workers")
    def run(
        self,
        function: Callable[[Any], Any] | str | None = None,
        *,
        command: str | Sequence[str] | None = None,
        vectorized: bool = False,
        column: str | None = None,
        outputs: str | Sequence[str] | None = None,
        failure_values: Given = None,
        template: FilePath | None = None,
        fill: FilePath | Sequence[FilePath] = (),
        result_file: str | None = None,
        folders: FilePath | None = None,
        keep_folders: bool = False,
        workers: int | None = None,
        timeout: float | None = None,
        retries: int = 1,
        executor: Executor | str | None = None,
        progress: bool = True,
    ) -> StudyReport:
        """Evaluate points until the study is done. Each evaluation is committed as it arrives.

        Parameters
        ----------
        function : callable or str, optional
            Maps one point (d,) to a float, or to a dict of outputs. Given as "module:name" or
            "file.py:name", it runs in processes of its own, so a crash costs one point only.
        command : str or list of str, optional
            A program to start for each point, in place of `function`. It reads a points file of
            one row from its standard input, and prints the result. In its arguments, {points}
            and {values} stand for files to use instead, and {NAME} for a parameter's value.
        vectorized : bool, default False
            Whether `function` maps points (q, d) to values (q,). It still gets one at a time.
        column : str, optional
            Which result to take, if the program writes several.
        outputs : str or list of str, optional
            The results to study, or names for results that have none. All are stored.
        failure_values : float, str or list of them, optional
            Results that mark a failure, such as -9999, or text in a program's output that does.
            The study remembers them, and applies the numbers to the values that it has.
        template : str or path-like, optional
            A folder of which each evaluation of `command` gets a copy to run in.
        fill : str, path-like or list of them, optional
            Files of the template, or patterns, in which {NAME} is filled in.
        result_file : str, optional
            The file in that copy to which the program writes its result.
        folders : str or path-like, optional
            Where the copies are made. Default the study's path with ".runs" added.
        keep_folders : bool, default False
            Keep every copy, and not only those of failed evaluations.
        workers : int, optional
            The evaluations under way at once. Default 1, or 256 with an executor.
        timeout : float, optional
            Seconds after which an evaluation is ended and has failed. Not for a callable.
        retries : int, default 1
            How often a failed evaluation is tried again at once.
        executor : concurrent.futures.Executor or str, optional
            Where to evaluate. A string is the address of a Dask scheduler.
        progress : bool, default True
            Show a progress bar.

        Returns
        -------
        StudyReport
            What `report` returns at the end.

        Raises
        ------
        StudyBlocked
            If points that keep failing block the study.
        ValueError
            If the simulator cannot be started or never gives a value, if its output cannot be
            read or has another heading than before, or if the study is being run already.

        Notes
        -----
        A function of another form needs a wrapper, such as `lambda x: f(**dict(zip(names, x)))`.

        Each copy of a template is named by its id, and also holds the point and what the program
        printed. Links in the template stay links, so large data can be shared. Paths in the command
        start from the copy, except for a program that is only in the current folder. On a cluster,
        the workers must see both folders.

        A time-out or a stop, even by force, ends every process that the program started. So does
        the program's own exit, except that on POSIX a daemon that has left its session lives on.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
        ...     study.run(lambda x: x[0] * x[1], progress=False).named_terms
        [['a', 'b']]
        """
        from spam_explorer.study import run  # here, to keep `ask` and `tell` quick

        simulator = run.simulator_for(
            self.path,
            self.layout,
            function=function,
            command=command,
            vectorized=vectorized,
            column=column,
            timeout=timeout,
            template=template,
            fill=fill,
            result_file=result_file,
            folders=folders,
            keep_folders=keep_folders,
        )
        run.run(
            self.path,
            simulator,
            run.RunResults(chosen(outputs, column), column),
            marks=failure_values,
            workers=workers,
            retries=retries,
            executor=executor,
            progress=progress,
        )
        return self.report(progress=progress)

    @contextmanager
    def _replayed(self) -> Iterator[tuple[Storage, list[Query], Status]]:
        """Read the study and its method's status. Afterwards, store what the method has decided."""
        with transaction(self.path) as storage:
            queries, method = storage.queries(), method_of(storage)
            status = method.status(storage, queries)
            yield storage, queries, status
        if status.decided:
            # A study that is read-only can still be reported on.
            with suppress(OSError), transaction(self.path, write=True) as storage:
                if (storage.queries(), method_of(storage)) == (queries, method):
                    rounds.keep(storage, status)


def _warn(doubts: Iterable[str]) -> None:
    """Warn the caller of a method. That follows the commit, as a warning may be an error."""
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)


def _state(queries: list[Query], status: Status) -> str:
    """Say what a study is doing, as its report does."""
    if status.wanted:
        return _ACTIVITIES[status.purpose]
    if waiting := [query for query in queries if query.is_waiting]:
        return _ACTIVITIES[Purpose(waiting[0].purpose)]
    return "blocked" if status.blockers else "done"


def _counts(name: str, storage: Storage, queries: list[Query], status: Status) -> StudyReport:
    """Report what all methods have in common."""
    settings, outputs = StudySettings.read(storage), Outputs(storage)
    doubts = results.suspects(storage)
    if status.blockers:
        error = rounds.blocked(storage, status.blockers)
        doubts.insert(0, CodedWarning(str(error), "blocked", ids=error.ids))
    if shared := storage.get("shared_files"):
        doubts.append(describe_shared(shared))
    unanswered = sum(query.is_waiting for query in queries)
    return StudyReport(
        name=name,
        domain=storage.domain(),
        method=settings.method,
        seed=settings.seed,
        state=_state(queries, status),
        queries=len(queries) - unanswered,
        failed=sum(query.state is State.FAILED for query in queries),
        unanswered=unanswered,
        imported=sum(query.purpose == Purpose.IMPORT for query in queries),
        withdrawn=len(storage.ids_with_history()),
        rounds=queries[-1].round if queries else 0,
        noise=str(settings.declared_noise or "none"),
        warnings=tuple(doubts),
        outputs=tuple(outputs.studied),
        stored_outputs=tuple(outputs.stored),
    )


def _change(storage: Storage, changes: dict[str, Any]) -> None:
    """Apply the keywords of `Study.change`, and keep every evaluation."""
    for name in changes:
        checks.choice(
            "A setting to change",
            name,
            (*_SETTINGS, "outputs", "heading", "failure_values", *PAPER_OPTIONS),
        )
    if "heading" in changes:
        Outputs(storage).add_heading(changes["heading"])
    if "failure_values" in changes:
        results.set_failure_values(storage, changes["failure_values"])
    before = after = StudySettings.read(storage)
    if changes.get("method", before.method) != before.method:
        cancel_waiting(storage)
        fit = before.fit and method_for(replace(before, method=changes["method"])).can_fit
        after = replace(before, options={}, ignore_below=0.0, fit=fit)
    given = {name: changes[name] for name in _SETTINGS if name in changes}
    if "noise" in given:
        given["noise"] = noise_text(given["noise"])
    options = {**after.options, **{n: changes[n] for n in PAPER_OPTIONS if n in changes}}
    after = replace(after, **given, options={n: v for n, v in options.items() if v is not None})
    if after != before:
        method_for(after).adopt(storage)
    if replace(after, fit=before.fit) != before:
        storage.put("conclusion", None)
    if outputs := split(changes.get("outputs")):
        Outputs(storage).choose(outputs)
    elif after.method != before.method:
        Outputs(storage).check_method()
