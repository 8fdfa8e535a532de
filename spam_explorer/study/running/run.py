"""The method `Study.run`. What it needs is imported when it is called, to keep `ask` quick."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from spam_explorer import checks
from spam_explorer.files.text import FilePath
from spam_explorer.reports import StudyReport
from spam_explorer.study.results.failure_values import Given
from spam_explorer.study.results.outputs import chosen

if TYPE_CHECKING:
    from spam_explorer.study.study import Study


@checks.aliases(jobs="workers")
def run(
    self: "Study",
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

    Examples
    --------
    >>> import tempfile
    >>> import spam_explorer as se
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     study = se.Study.start(f"{folder}/s", {"names": ["a", "b"], "bounds": [0, 1]})
    ...     study.run(lambda x: x[0] * x[1], progress=False).named_terms
    [['a', 'b']]
    """
    from spam_explorer.study.running import runner
    from spam_explorer.study.running.run_results import RunResults
    from spam_explorer.study.simulators.choice import simulator_for

    simulator = simulator_for(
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
    runner.run(
        self.path,
        simulator,
        RunResults(chosen(outputs, column), column),
        marks=failure_values,
        workers=workers,
        retries=retries,
        executor=executor,
        progress=progress,
    )
    return self.report()
