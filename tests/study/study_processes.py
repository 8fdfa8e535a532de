"""What the processes of test_durability.py do. They fork from a server, to start quickly."""

import itertools
import multiprocessing
import os
import resource
import signal
import sqlite3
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
