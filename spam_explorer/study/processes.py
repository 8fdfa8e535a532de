"""Start a program so that it can be ended together with every process that it starts.

On Windows they all join a job object. Elsewhere they are known by their session, by their parents,
or by a variable that they inherit. Either way they also end if this process is killed.

This file imports nothing of the package, as it is also the script that a watchdog runs.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Collection
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import psutil

_MAX_WAIT_SECONDS = 10  # for processes that were killed, and still hold their files
_SUFFIXES = (".com", ".exe", ".bat", ".cmd")  # of the files that Windows can start


class ProcessTree:
    """A running program and its descendants. Call `close` in the end, even if it has exited.

    `options` are the streams and the `cwd` of `subprocess.Popen`.
    """

    def __init__(self, words: list[str], **options: Any) -> None:
        self._lock = threading.Lock()
        self._is_closed = False
        self._group = _Group()
        try:
            self.process = self._group.start(words, **options)
        except BaseException:
            self._group.close()
            raise

    def kill(self) -> None:
        """End the program and all its descendants. Any thread may call this."""
        ProcessTree.kill_all([self])

    @staticmethod
    def kill_all(trees: Collection["ProcessTree"]) -> None:
        """Kill many trees, with one search among the system's processes."""
        with ExitStack() as locks:
            for tree in trees:
                locks.enter_context(tree._lock)
            _kill([tree._group for tree in trees if not tree._is_closed])

    def close(self) -> int:
        """End what is still running, and return the program's exit code.

        On POSIX this spares a daemon, such as a licence server that later evaluations need too.
        """
        with self._lock:
            if not self._is_closed:
                self._group.close()
                self._is_closed = True
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()
        return self.process.wait()


def find_program(name: str, folder: Path | None) -> str:
    """On Windows, find a program in `folder`, here, on the PATH, or beside Python.

    Left to itself, Windows would not look in `folder`, would miss batch files, and would take
    the Python that a virtual environment was made from.
    """
    if os.name != "nt":
        return name
    places = [folder or "", ""]
    if Path(name).name == name:
        places += [*os.get_exec_path(), Path(sys.executable).parent]
    endings = ("",) if name.lower().endswith(_SUFFIXES) else _SUFFIXES
    paths = (Path(place, name + ending) for place in places for ending in endings)
    # Unlike is_file, lexists is true of the Microsoft Store's links to its programs.
    return next((str(path.absolute()) for path in paths if os.path.lexists(path)), name)


def exit_reason(code: int) -> str:
    """Say how a process ended. Windows' status codes are looked up in hexadecimal."""
    if code < 0:
        return f"ended by signal {-code}"
    return f"exit code 0x{code:X}" if code >= 2**31 else f"exit code {code}"


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    # From winnt.h and winbase.h.
    _ACCOUNTING_INFORMATION, _EXTENDED_LIMIT_INFORMATION = 1, 9
    _KILL_ON_JOB_CLOSE, _CREATE_SUSPENDED, _SET_QUOTA_AND_TERMINATE = 0x2000, 0x4, 0x101

    _kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel32.CreateJobObjectW.restype = _kernel32.OpenProcess.restype = wintypes.HANDLE

    class _Limits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, as 64-bit Windows lays it out."""

        _fields_ = (
            ("times", ctypes.c_int64 * 2),
            ("flags", wintypes.DWORD),
            ("others", ctypes.c_int64 * 15),
        )

    class _Accounting(ctypes.Structure):
        """JOBOBJECT_BASIC_ACCOUNTING_INFORMATION."""

        _fields_ = (
            ("others", wintypes.DWORD * 10),
            ("active_processes", wintypes.DWORD),
            ("terminated_processes", wintypes.DWORD),
        )

    class _Group:
        """A job object. Windows ends its processes when its handle closes, as it does at a kill."""

        def __init__(self) -> None:
            self._job = wintypes.HANDLE(_checked(_kernel32.CreateJobObjectW(None, None)))
            limits = _Limits(flags=_KILL_ON_JOB_CLOSE)
            given = _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
            _checked(_kernel32.SetInformationJobObject(self._job, *given))

        def start(self, words: list[str], **options: Any) -> "subprocess.Popen[bytes]":
            process = subprocess.Popen(
                [find_program(words[0], options.get("cwd")), *words[1:]],
                # Ctrl-C must not reach it, or its point would count as failed. And it must not
                # start a child before it is in the job.
                creationflags=subprocess.CREATE_NEW_PROCESS_GROUP | _CREATE_SUSPENDED,
                env={"PYTHONIOENCODING": "utf-8", **os.environ},  # as the points file is
                **options,
            )
            opened = _kernel32.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, process.pid)
            try:
                _checked(_kernel32.AssignProcessToJobObject(self._job, wintypes.HANDLE(opened)))
                psutil.Process(process.pid).resume()
            except BaseException:
                process.kill()
                raise
            finally:
                _kernel32.CloseHandle(wintypes.HANDLE(opened))
            return process

        def kill(self) -> None:
            _kernel32.TerminateJobObject(self._job, 1)
            counts, deadline = _Accounting(), time.monotonic() + _MAX_WAIT_SECONDS
            asked = _ACCOUNTING_INFORMATION, ctypes.byref(counts), ctypes.sizeof(counts), None
            while _kernel32.QueryInformationJobObject(self._job, *asked):
                if not counts.active_processes or time.monotonic() > deadline:
                    return
                time.sleep(0.005)

        def close(self) -> None:
            self.kill()
            _kernel32.CloseHandle(self._job)

    def _kill(groups: list[_Group]) -> None:
        for group in groups:
            group.kill()

    def _checked(result: int | None) -> int:
        if not result:
            raise ctypes.WinError(ctypes.get_last_error())
        return result

else:
    # It reads the session's id, and then waits for its input to end, which happens at a kill.
    _WATCHDOG = 'read -r session; read -r _; exec "$@" $session'

    class _Group:
        """A session, with a variable that marks its descendants, and a watchdog."""

        def __init__(self) -> None:
            self.marker, self.session = f"SPAM_EXPLORER_{uuid4().hex}", 0
            self._watchdog = subprocess.Popen(
                ["/bin/sh", "-c", _WATCHDOG, "sh", sys.executable, "-P", __file__, self.marker],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )

        def start(self, words: list[str], **options: Any) -> "subprocess.Popen[bytes]":
            environment = {**os.environ, self.marker: "1"}
            process = subprocess.Popen(words, start_new_session=True, env=environment, **options)
            self.session = process.pid
            assert self._watchdog.stdin
            with suppress(BrokenPipeError):
                self._watchdog.stdin.write(f"{process.pid}\n".encode())
            return process

        def close(self) -> None:
            if self.session:
                _kill_session(self.session)
            self._watchdog.kill()
            self._watchdog.communicate()

    def _kill(groups: list[_Group]) -> None:
        if groups:
            _kill_descendants({g.session for g in groups}, {g.marker for g in groups})

    def _kill_session(session: int) -> None:
        """Kill a session, whose id no other process can get while one of its members lives."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(session, signal.SIGKILL)
        for pid in psutil.pids():  # a child may lead a group of its own, as `timeout` does
            with suppress(ProcessLookupError, PermissionError):
                if pid and os.getsid(pid) == session:
                    os.killpg(os.getpgid(pid), signal.SIGKILL)

    def _kill_descendants(sessions: set[int], markers: set[str]) -> None:
        """Kill what `_descendants` finds. It searches again, as one may have forked meanwhile."""
        deadline = time.monotonic() + _MAX_WAIT_SECONDS
        while time.monotonic() < deadline:
            killed = 0
            for process in _descendants(sessions, markers):
                with suppress(psutil.Error):
                    process.kill()
                    killed += 1
            if not killed:
                return

    def _descendants(sessions: set[int], markers: set[str]) -> list[psutil.Process]:
        """List the living processes that have one of the sessions or markers, and their children.

        Only one that has left its session, lost its parent and dropped its variables is missed.
        """
        found, children = [], defaultdict(list)
        for pid in filter(None, psutil.pids()):
            with suppress(psutil.Error, OSError):
                if (process := psutil.Process(pid)).status() == psutil.STATUS_ZOMBIE:
                    continue
                children[process.ppid()].append(process)
                if os.getsid(pid) in sessions or not markers.isdisjoint(process.environ()):
                    found.append(process)
        for process in found:  # the list grows as it is read
            found += children.pop(process.pid, [])
        return found

    if __name__ == "__main__":
        _kill_descendants({int(session) for session in sys.argv[2:]}, {sys.argv[1]})
