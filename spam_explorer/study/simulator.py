"""What all simulators share: the processes that they start, and how those are ended.

A simulator can be pickled, and so sent to the workers of a cluster.
"""

import os
import signal
import subprocess
import sys
from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias
from uuid import uuid4

from spam_explorer.analysis.failure_values import FailureValues
from spam_explorer.arrays import Floats
from spam_explorer.tables.values import PointResult

Process: TypeAlias = "subprocess.Popen[bytes]"

# By the token of their simulator, which a pickled copy shares.
_running: defaultdict[str, set[Process]] = defaultdict(set)
idle_processes: defaultdict[str, deque[Process]] = defaultdict(deque)
_stopped: set[str] = set()


class SetupError(ValueError):
    """The simulator cannot be started, so no point is to blame."""


class UnreadableOutput(ValueError):
    """The simulator ended well, but gave nothing that reads as a result or as a failure."""


class NoOutput(UnreadableOutput):
    """The simulator gave nothing at all, which is also how some programs fail."""


@dataclass(frozen=True, kw_only=True)
class Simulator:
    """Evaluates the point of one query, within `timeout` seconds.

    `width` is how many results it should give, or 0 if that is not known.
    """

    REMEDY: ClassVar[str] = "Make it return a number, or a dict of numbers by name."

    timeout: float | None = None
    width: int = 0
    failure_values: FailureValues = field(default_factory=FailureValues)
    token: str = field(default_factory=lambda: uuid4().hex)

    def __call__(self, query: int, point: Floats) -> PointResult:
        """Return a value, or a failure and its reason."""
        raise NotImplementedError

    @property
    def is_stopped(self) -> bool:
        """Whether the run has ended, so that a failure is not the point's fault."""
        return self.token in _stopped

    @property
    def shares_folder(self) -> bool:
        """Whether its evaluations are processes that all run in the current folder."""
        return True

    def clean_up(self) -> None:
        """Tidy up once every evaluation has ended."""

    def stop(self) -> None:
        """End every process that this simulator started here."""
        _stopped.add(self.token)
        for process in list(_running.pop(self.token, ())):
            if process.returncode is None:  # otherwise its evaluation is ending it
                kill(process)
        for process in idle_processes.pop(self.token, ()):
            self._end(process)

    def _start(self, words: list[str], **streams: Any) -> Process:
        try:
            # In a session of its own, the program's children can be found and ended too.
            process = subprocess.Popen(words, start_new_session=True, **streams)
        except OSError as error:
            raise SetupError(
                f"{words[0]!r} cannot be run ({error.strerror}): check its path and permissions."
            ) from None
        _running[self.token].add(process)
        if self.is_stopped:
            kill(process)
        return process

    def _end(self, process: Process) -> int:
        kill(process)
        _running[self.token].discard(process)
        with suppress(OSError):
            process.communicate()
        return process.wait()

    def _timed_out(self) -> PointResult:
        return PointResult.failed(f"timed out after {self.timeout:g} s")


def kill(process: Process) -> None:
    """End a process, and on POSIX all that it started, even if it has exited itself.

    Those share its session, whose id no other process can get while one of them lives.
    """
    if sys.platform == "win32":
        process.kill()
        return
    import psutil

    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    for pid in psutil.pids():  # a child may lead a group of its own, as `timeout` does
        with suppress(ProcessLookupError, PermissionError):
            if pid and os.getsid(pid) == process.pid:
                os.killpg(os.getpgid(pid), signal.SIGKILL)


def exit_reason(code: int) -> str:
    """Say how a process ended."""
    return f"exit code {code}" if code >= 0 else f"ended by signal {-code}"
