"""A simulator that is a Python function, called in this process or in processes of its own."""

import json
import re
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.models.labelled_points import Labels
from spam_explorer.study.simulators import function_worker
from spam_explorer.study.simulators.processes import (
    Process,
    SetupError,
    Simulator,
    UnreadableOutput,
    exit_reason,
    idle_processes,
    kill,
)
from spam_explorer.tables.values import PointResult


@dataclass(frozen=True)
class LocalFunction(Simulator):
    """A Python function, called in this process."""

    function: Callable[[Any], Any]
    vectorized: bool
    labels: Labels = field(default_factory=dict)

    @property
    def shares_folder(self) -> bool:
        """False, as what else this process writes cannot be told from the function's files."""
        return False

    def __call__(self, query: int, point: Floats) -> PointResult:
        """Call the function."""
        reply = function_worker.attempt(self.function, self.vectorized, point, self.labels)
        return self.failure_values.marked(_result(reply))


@dataclass(frozen=True)
class ImportedFunction(Simulator):
    """The function `module:name`, called in processes that are kept for the next point."""

    address: str
    vectorized: bool
    labels: Labels = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not re.fullmatch(r".+:[\w.]+", self.address):
            raise ValueError(f"function is {checks.shown(self.address)}: write module:name.")

    def __call__(self, query: int, point: Floats) -> PointResult:
        """Send the point to an idle process, or to a new one."""
        try:
            process = idle_processes[self.token].pop()
        except IndexError:
            process = self._start_worker()
        assert process.stdin and process.stdout
        timed_out = threading.Event()

        def give_up() -> None:
            timed_out.set()
            kill(process)

        alarm = threading.Timer(self.timeout or threading.TIMEOUT_MAX, give_up)
        alarm.start()
        reply = b""
        try:
            with suppress(OSError):
                process.stdin.write(
                    f"{json.dumps([point.tolist(), [*self.labels.items()]])}\n".encode()
                )
                process.stdin.flush()
                reply = process.stdout.readline()
        finally:
            alarm.cancel()
            alarm.join()
        if reply and not timed_out.is_set():
            idle_processes[self.token].append(process)
        else:
            code = self._end(process)
        if not reply:
            return (
                self._timed_out() if timed_out.is_set() else PointResult.failed(exit_reason(code))
            )
        return self.failure_values.marked(_result(json.loads(reply)))

    def _start_worker(self) -> Process:
        module = function_worker.__name__
        program = f"import sys, {module} as w; w.serve(sys.argv[1], {self.vectorized})"
        words = [sys.executable, "-P", "-c", program, self.address]
        process = self._start(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert process.stdout
        if problem := json.loads(process.stdout.readline() or '"it ended the process"'):
            self._end(process)
            raise SetupError(
                f"{self.address!r} cannot be loaded ({problem}): check the name, and that "
                "the module can be imported on its own."
            )
        return process


def _result(reply: function_worker.Reply) -> PointResult:
    if "unreadable" in reply:
        raise UnreadableOutput(reply["unreadable"])
    if "failure" in reply:
        return PointResult.failed(reply["failure"])
    first, *others = (PointResult.of(value)._replace(heading=h) for h, value in reply["results"])
    return first._replace(others=tuple(others))
