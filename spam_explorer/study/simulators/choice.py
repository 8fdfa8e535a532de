"""Check the arguments of `Study.run` that say what is evaluated, and make that simulator."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from spam_explorer import checks
from spam_explorer.files.text import FilePath
from spam_explorer.study.simulators.folders import Folders
from spam_explorer.study.simulators.function import ImportedFunction, LocalFunction
from spam_explorer.study.simulators.placeholders import split_command
from spam_explorer.study.simulators.processes import Simulator
from spam_explorer.study.simulators.program import Program
from spam_explorer.tables.points import PointLayout

_LONGEST_SECONDS = 4e6  # what a timer can wait on every system


def simulator_for(
    study: Path,
    layout: PointLayout,
    *,
    function: Callable[[Any], Any] | str | None,
    command: str | Sequence[str] | None,
    vectorized: bool,
    column: str | None,
    timeout: float | None,
    template: FilePath | None,
    fill: FilePath | Sequence[FilePath],
    result_file: str | None,
    folders: FilePath | None,
    keep_folders: bool,
) -> Simulator:
    """Return a program or a function, or say which argument is wrong."""
    if (function is None) == (command is None):
        raise ValueError("Give either a command or a function.")
    if timeout is not None:
        timeout = min(checks.positive("timeout", timeout), _LONGEST_SECONDS)
    in_folders = any((template, fill, result_file, folders, keep_folders))
    if function is None:
        words, own = split_command(command), None
        if in_folders:
            own = Folders.create(study, layout.names, folders, template, fill, keep_folders)
            words = own.located(words)
        program = Program(words, layout, column, own, result_file, timeout=timeout)
        program.check()
        return program
    if in_folders:
        raise ValueError("A template and folders are for a command: a function makes its own.")
    if column is not None:
        raise ValueError("column is for a command: choose a function's results with outputs.")
    if isinstance(function, str):
        return ImportedFunction(function, vectorized, layout.labels, timeout=timeout)
    if not callable(function):
        raise ValueError(f"function is {checks.shown(function)}: give a callable or module:name.")
    if timeout is not None:
        raise ValueError("timeout needs a process to end: give the function as 'module:name'.")
    return LocalFunction(function, vectorized, layout.labels)
