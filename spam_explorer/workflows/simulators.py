"""Ways to evaluate one point: a program, a function in a process of its own, or one in this.

Each can be pickled, and so sent to the workers of a cluster.
"""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import threading
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias
from uuid import uuid4

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.storage import numerals
from spam_explorer.storage.points import csv_lines
from spam_explorer.storage.tables import Table, parse_table, read_table
from spam_explorer.storage.text import decode
from spam_explorer.storage.values import MOST_BYTES, Outcome, parse_outcome, parse_results
from spam_explorer.workflows import function_worker

_Process: TypeAlias = "subprocess.Popen[bytes]"
_TAIL_BYTES = 2**20
_SHELL_WORDS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}

# By the token of their simulator, which a pickled copy shares.
_running: defaultdict[str, set[_Process]] = defaultdict(set)
_idle: defaultdict[str, deque[_Process]] = defaultdict(deque)
_stopped: set[str] = set()


class SetupError(ValueError):
    """The simulator cannot be started, so no point is to blame."""


@dataclass(frozen=True, kw_only=True)
class Simulator:
    """Evaluates the point of one query, within `timeout` seconds."""

    timeout: float | None = None
    token: str = field(default_factory=lambda: uuid4().hex)

    def __call__(self, query: int, point: Floats) -> Outcome:
        """Return a value, or a failure and its reason."""
        raise NotImplementedError

    def stop(self) -> None:
        """End every process that this simulator started here."""
        _stopped.add(self.token)
        for process in list(_running.pop(self.token, ())):
            _kill(process)
        for process in _idle.pop(self.token, ()):
            self._end(process)

    def _start(self, words: list[str], **streams: Any) -> _Process:
        try:
            # In a group of its own, a time-out reaches the program's children too.
            process = subprocess.Popen(words, start_new_session=True, **streams)
        except OSError as error:
            raise SetupError(
                f"{words[0]!r} cannot be run ({error.strerror}): check its path and permissions."
            ) from None
        _running[self.token].add(process)
        if self.token in _stopped:
            _kill(process)
        return process

    def _end(self, process: _Process) -> int:
        _kill(process)
        _running[self.token].discard(process)
        with suppress(OSError):
            process.communicate()
        return process.wait()

    def _overdue(self) -> Outcome:
        return Outcome.failed(f"timed out after {self.timeout:g} s")


@dataclass(frozen=True)
class Function(Simulator):
    """A Python function, called in this process."""

    function: Callable[[Any], Any]
    vectorized: bool

    def __call__(self, query: int, point: Floats) -> Outcome:
        """Call the function."""
        return function_worker.attempt(self.function, self.vectorized, point)


@dataclass(frozen=True)
class ImportedFunction(Simulator):
    """The function `module:name`, called in processes that are kept for the next point."""

    address: str
    vectorized: bool

    def __post_init__(self) -> None:
        if not re.fullmatch(r".+:[\w.]+", self.address):
            raise ValueError(f"function is {checks.shown(self.address)}: write module:name.")

    def __call__(self, query: int, point: Floats) -> Outcome:
        """Send the point to an idle process, or to a new one."""
        try:
            process = _idle[self.token].pop()
        except IndexError:
            process = self._start_worker()
        assert process.stdin and process.stdout
        overdue = threading.Event()

        def give_up() -> None:
            overdue.set()
            _kill(process)

        alarm = threading.Timer(self.timeout or threading.TIMEOUT_MAX, give_up)
        alarm.start()
        reply = b""
        try:
            with suppress(OSError):
                process.stdin.write(f"{json.dumps(point.tolist())}\n".encode())
                process.stdin.flush()
                reply = process.stdout.readline()
        finally:
            alarm.cancel()
            alarm.join()
        if reply and not overdue.is_set():
            _idle[self.token].append(process)
        else:
            code = self._end(process)
        if not reply:
            return self._overdue() if overdue.is_set() else Outcome.failed(_ending(code))
        value, failure = json.loads(reply)
        return Outcome.failed(failure) if failure else Outcome.of(value)

    def _start_worker(self) -> _Process:
        module = function_worker.__name__
        program = f"import sys, {module} as w; w.serve(sys.argv[1], {self.vectorized})"
        words = [sys.executable, "-P", "-c", program, self.address]
        process = self._start(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert process.stdout
        if problem := json.loads(process.stdout.readline() or '"it ended the process"'):
            self._end(process)
            raise SetupError(f"{self.address!r} cannot be loaded ({problem}): check module:name.")
        return process


@dataclass(frozen=True)
class Program(Simulator):
    """A program that is started once for each point, never through a shell.

    It gets a points file of one row on its standard input, and prints the result. In its
    arguments, {points} and {values} stand for files to use instead, {id} for the id, and a
    parameter's name in braces for its value.
    """

    words: tuple[str, ...]
    names: tuple[str, ...]
    column: str | None = None

    def __call__(self, query: int, point: Floats) -> Outcome:
        """Run the program to its end, or to the time-out."""
        with tempfile.TemporaryDirectory(prefix="spam-", ignore_cleanup_errors=True) as folder:
            points, values, out, errors = (
                Path(folder, name) for name in ("points.csv", "values.csv", "out", "errors")
            )
            lines = csv_lines(["id", *self.names], [[query, *point.tolist()]])
            points.write_bytes("".join(lines).encode())
            fields = dict(zip(self.names, map(repr, point.tolist()), strict=True))
            fields |= {"id": str(query), "points": str(points), "values": str(values)}
            words = [re.sub(r"{([^{}]+)}", lambda m: fields.get(m[1], m[0]), w) for w in self.words]
            with points.open("rb") as given, out.open("wb") as said, errors.open("wb") as moaned:
                process = self._start(words, stdin=given, stdout=said, stderr=moaned)
            try:
                code = _wait(process, self.timeout)
            finally:
                self._end(process)
            if code is None:
                return self._overdue()
            if code:
                last = _tail(errors).decode(errors="replace").strip().rpartition("\n")[2]
                return Outcome.failed(f"{_ending(code)}: {last[:300]}".removesuffix(": "))
            try:
                return self._read(query, values, out)
            except ValueError as error:
                return Outcome.failed(str(error).replace(folder + os.sep, ""))

    def _read(self, query: int, values: Path, out: Path) -> Outcome:
        if any("{values}" in word for word in self.words):
            if not values.exists():
                return Outcome.failed("it wrote no file at {values}")
            return self._only_result(query, read_table(values, MOST_BYTES))
        text = decode(re.sub(rb"\x1b\[[0-9;]*m", b"", _tail(out))).strip()
        last = text.rpartition("\n")[2].strip()
        if not last:
            return Outcome.failed("it printed nothing")
        if numerals.is_failure(last) or (numerals.is_number(last) and not {*last} & {",", " "}):
            return parse_outcome(last)
        return self._only_result(query, parse_table(text, f"the output {checks.shown(last)}"))

    def _only_result(self, query: int, table: Table) -> Outcome:
        results = parse_results(table, self.names, {query}, 1, self.column)
        if len(results.outcomes) != 1 or results.ids not in (None, [query]):
            raise table.error(None, f"Give one number on the last line, or one row for id {query}")
        return results.outcomes[0]


def split_command(command: object) -> tuple[str, ...]:
    """Split a command line into words as a shell would, but expand and redirect nothing."""
    words = command
    if isinstance(command, str):
        try:
            words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
        except ValueError as error:
            raise ValueError(f"command is {checks.shown(command)}: {error}.") from None
        for word in _SHELL_WORDS.intersection(words).intersection(command.split()):
            raise ValueError(
                f"command holds {word!r}, but no shell reads it: put those steps in a script, "
                "or name files with {points} and {values}."
            )
    if not isinstance(words, list | tuple) or not words:
        raise ValueError(f"command is {checks.shown(command)}: give a program and its arguments.")
    return tuple(map(str, words))


def _wait(process: _Process, timeout: float | None) -> int | None:
    try:
        return process.wait(timeout)
    except subprocess.TimeoutExpired:
        return None


def _kill(process: _Process) -> None:
    if process.returncode is None:  # once it has been waited for, its id may be another's
        with suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)


def _ending(code: int) -> str:
    return f"exit code {code}" if code >= 0 else f"ended by signal {-code}"


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        if file.seek(max(0, path.stat().st_size - _TAIL_BYTES)):
            file.readline()
        return file.read(_TAIL_BYTES)
