"""A simulator that is a program, and gets its point as data."""

import csv
import os
import subprocess
import tempfile
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from spam_explorer.arrays import Floats
from spam_explorer.files.text import decode, without_colours
from spam_explorer.files.writing import csv_lines
from spam_explorer.printing import CodedWarning, listed
from spam_explorer.study import placeholders
from spam_explorer.study.folders import Folders, remove_file, remove_folder
from spam_explorer.study.processes import exit_reason, find_program
from spam_explorer.study.program_output import OutputReader
from spam_explorer.study.results import marked
from spam_explorer.study.simulator import (
    NoOutput,
    SetupError,
    Simulator,
    UnreadableOutput,
)
from spam_explorer.tables.cells import read_table
from spam_explorer.tables.points import PointLayout
from spam_explorer.tables.values import MAX_BYTES, PointResult

_TAIL_BYTES = 2**20
_SHOWN_LINES, _SHOWN_WIDTH = 8, 160
_POINTS, _VALUES = "spam-points.csv", "spam-values.csv"
_PRINTED, _ERRORS = "spam-stdout.txt", "spam-stderr.txt"


@dataclass(frozen=True)
class Program(Simulator):
    """A program that is started once for each point, never through a shell.

    It gets a points file of one row on its standard input, and prints the result. In its
    arguments, {points} and {values} stand for files to use instead, {id} for the id, and a
    parameter's name in braces for its value. With `folders` it runs in a folder of its own, where
    it may leave its result in the `result_file`.
    """

    REMEDY: ClassVar[str] = (
        "Let it end with the result, as in '1.5' or 'cost = 1.5', or name its file with "
        "--result-file. If such output marks a failure, give a part of it as --failure-value."
    )

    words: tuple[str, ...]
    layout: PointLayout
    column: str | None = None
    folders: Folders | None = None
    result_file: str | None = None

    @property
    def shares_folder(self) -> bool:
        """Whether its evaluations all run in the current folder."""
        return self.folders is None

    def clean_up(self) -> None:
        """Remove the folder of the runs, if it is empty."""
        if self.folders:
            with suppress(OSError):
                self.folders.root.rmdir()

    def check(self) -> None:
        """Refuse mistyped placeholders, and warn of parameters that would not reach the program."""
        names = self.layout.names
        used = placeholders.used(
            " ".join(self.words), ["id", "points", "values", *names], "command"
        )
        categories = {names[j]: labels for j, labels in self.layout.labels.items()}
        program = find_program(self.words[0], self.folders.template if self.folders else None)
        placeholders.check_command((program, *self.words[1:]), categories)
        if self.folders:
            self.folders.check_scripts(categories)
        if self.result_file and (
            Path(self.result_file).anchor or ".." in Path(self.result_file).parts
        ):
            raise ValueError(
                f"result_file is {self.result_file!r}: name a file in the run's folder."
            )
        inputs = self.folders.inputs if self.folders else ()
        used = used.union(*(file.used for file in inputs))
        if inputs and "points" not in used and (missing := [n for n in names if n not in used]):
            text = (
                f"No filled file holds a placeholder for {listed(missing)}. Unless the program "
                "reads its standard input, the study will find no effect of that."
            )
            warnings.warn(CodedWarning(text, "no_placeholder", names=missing), stacklevel=2)

    def __call__(self, query: int, point: Floats) -> PointResult:
        """Run the program to its end, or to the time-out."""
        fields = dict(zip(self.layout.names, map(str, self.layout.cells(point)), strict=True))
        fields = {"id": str(query), **fields}
        if self.folders is None:
            with tempfile.TemporaryDirectory(prefix="spam-", ignore_cleanup_errors=True) as folder:
                return self._evaluate(query, fields, Path(folder))
        copy = self.folders.make(query, fields)
        try:
            result = self._evaluate(query, fields, copy)
        except UnreadableOutput as error:
            raise type(error)(f"{error} Its folder is {copy}.") from None
        except SetupError:
            remove_folder(copy)
            raise
        has_failed = any(each.failure for each in result.results) and not self.is_stopped
        if not has_failed and not self.folders.keep:
            remove_folder(copy)
        return result

    def _evaluate(self, query: int, fields: dict[str, str], folder: Path) -> PointResult:
        with (folder / _POINTS).open("w", encoding="utf-8", newline="") as file:
            file.writelines(csv_lines(list(fields), []))
            # No spreadsheet opens this, so a category such as -O2 needs no protecting quote.
            csv.writer(file, lineterminator="\n").writerow(fields.values())
        fields = fields | {"points": str(folder / _POINTS), "values": str(folder / _VALUES)}
        written = self._written(folder, fields)
        if written:
            remove_file(written)  # the template may hold the result of a trial run
        words = [placeholders.fill(word, fields) for word in self.words]
        with (
            (folder / _POINTS).open("rb") as stdin,
            (folder / _PRINTED).open("wb") as stdout,
            (folder / _ERRORS).open("wb") as stderr,
        ):
            home = folder if self.folders else None
            tree = self._start(words, stdin=stdin, stdout=stdout, stderr=stderr, cwd=home)
        try:
            code = tree.process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            tree.kill()
            return self._timed_out()
        finally:
            self._end(tree)
        if code:
            last = _tail(folder / _ERRORS).rpartition("\n")[2]
            return PointResult.failed(f"{exit_reason(code)}: {last}".removesuffix(": "))
        return marked(self._read(query, folder, written), self.failure_values)

    def _written(self, folder: Path, fields: dict[str, str]) -> Path | None:
        """Return the file that will hold the result, unless that is printed."""
        if self.result_file:
            return folder / placeholders.fill(self.result_file, {"id": fields["id"]})
        return folder / _VALUES if any("{values}" in word for word in self.words) else None

    def _read(self, query: int, folder: Path, written: Path | None) -> PointResult:
        printed = _tail(folder / _PRINTED)
        text = printed if written is None else _tail(written)
        if words := self.failure_values.found_in(f"{printed}\n{text}\n{_tail(folder / _ERRORS)}"):
            return PointResult.failed(words)
        if not text:
            name = self.result_file or "{values}"
            what = f"wrote no file at {name}, or an empty one" if written else "printed nothing"
            said = printed or _tail(folder / _ERRORS)
            raise NoOutput(f"It {what}{f', and said {_end_of(said)}' if said else ''}.")
        try:
            table = read_table(written, MAX_BYTES) if written else None
            if table:
                text = "\n".join(row.text or "\t".join(row.cells) for row in table.rows)
            return OutputReader(query, self.layout.names, self.column, self.width).read(text, table)
        except ValueError as error:
            reason = str(error).replace(f"{folder}{os.sep}", "").removesuffix(".")
            raise UnreadableOutput(f"It gave {_end_of(text)}. {reason}.") from None


def _tail(path: Path) -> str:
    """Read the last whole lines of a file, or nothing if there is no file."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        if file.seek(max(0, path.stat().st_size - _TAIL_BYTES)):
            file.readline()
        data = file.read(_TAIL_BYTES)
    try:
        return without_colours(decode(data)).strip()
    except ValueError:  # a log may hold control characters
        return without_colours(data.decode(errors="replace")).strip()


def _end_of(text: str) -> str:
    """Quote the last lines of an output, with no character that a terminal would act on."""
    lines = [line[:_SHOWN_WIDTH] for line in text.splitlines()]
    return "..." * (len(lines) > _SHOWN_LINES) + repr("\n".join(lines[-_SHOWN_LINES:]))
