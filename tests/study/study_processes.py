"""What the processes of test_durability.py do. They fork from a server, to start quickly."""

import ctypes
import itertools
import multiprocessing
import os
import platform
import resource
import signal
import sqlite3
import struct
import sys

from spam_explorer import Study
from spam_explorer.cli.main import main
from spam_explorer.study.storage import transaction
from tests.study.studies import simulate

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload([__name__, "spam_explorer.study.run"])


def launch(target, *arguments):
    process = CONTEXT.Process(target=target, args=arguments)
    process.start()
    return process


def ended(process):
    process.join(120)
    return process.exitcode


def logged_run(path, log, jobs):
    def logged(point):
        with log.open("a") as file:
            file.write(point.tobytes().hex() + "\n")
        return simulate(point)

    Study(path).run(logged, jobs=jobs, progress=False)


def command(words, errors, barrier=None, most_bytes=None):
    """Run a command once all have met at the barrier, with files limited to `most_bytes`."""
    sys.stdout = sys.stderr = errors.open("w", buffering=1)
    if most_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    if barrier:
        barrier.wait()
    main(list(map(str, words)))


FCNTL = {"x86_64": 72, "aarch64": 25}.get(platform.machine()) if sys.platform == "linux" else None


def command_without_locks(words, errors, number):
    """Run a command for which the kernel refuses every lock with an error, as some shares do."""
    load, jump_if, answer = 0x20, 0x15, 0x06  # of a seccomp filter, as in linux/filter.h
    program = [
        (load, 0, 0, 0),  # the number of the system call
        (jump_if, 0, 4, FCNTL),
        (load, 0, 0, 24),  # its second argument
        *((jump_if, 3 - k, 0, lock) for k, lock in enumerate((5, 6, 7))),  # F_GETLK to F_SETLKW
        (answer, 0, 0, 0x7FFF0000),  # allow it
        (answer, 0, 0, 0x00050000 | number),
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in program))
    header = struct.pack("HP", len(program), ctypes.addressof(code))
    prctl, zero = ctypes.CDLL(None).prctl, ctypes.c_ulong(0)
    assert prctl(38, ctypes.c_ulong(1), zero, zero, zero) == 0  # PR_SET_NO_NEW_PRIVS
    assert prctl(22, ctypes.c_ulong(2), header) == 0  # PR_SET_SECCOMP, with a filter
    command(words, errors)


def killed_write(path, statements):
    """Begin to write to a study, and die just before one of SQLite's statements."""
    connect, count = sqlite3.connect, itertools.count()

    def watched(*arguments, **options):
        sql = connect(*arguments, **options)
        sql.execute("PRAGMA cache_size = 1")  # so that changes reach the file before the commit
        sql.set_trace_callback(
            lambda _: next(count) == statements and os.kill(os.getpid(), signal.SIGKILL)
        )
        return sql

    sqlite3.connect = watched
    with transaction(path, write=True):
        pass
