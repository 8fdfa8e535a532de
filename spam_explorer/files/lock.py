"""File locks: whether a folder has them, and one run at a time for each study or sweep file."""

import errno
import sqlite3
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from spam_explorer.printing import CodedWarning

_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}
# The mount options of NFS, Lustre and SMB under which other machines do not see a lock.
_LOCAL_LOCKS = {"nolock", "nolocks", "local_lock=all", "local_lock=posix", "localflock", "nobrl"}
_checked: set[Path] = set()  # the folders in which a lock has worked


def check_locks(path: Path) -> None:
    """Refuse a file whose file system has no locks. SQLite would take it for busy, and wait."""
    folder = path.resolve().parent
    if sys.platform == "win32" or folder in _checked:
        return
    import fcntl

    try:
        probe: IO[bytes] = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
    except OSError:  # the folder is read-only, or missing
        if not path.is_file():
            return
        probe = path.open("rb")
    try:
        with probe:
            fcntl.lockf(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _NO_LOCKS:
            raise OSError(
                f"{path} cannot be used, as its file system has no locks ({error.strerror}). "
                "Without them, two commands at once could damage it. Nothing was changed: keep it "
                "on a local disk, or ask for a mount with locks (on Lustre, the option flock)."
            ) from None
    _checked.add(folder)


def warn_of_local_locks(path: Path) -> None:
    """Warn if a file's share is mounted so that its locks hold on this machine only."""
    import psutil

    mounts = [
        m for m in psutil.disk_partitions(all=True) if path.resolve().is_relative_to(m.mountpoint)
    ]
    options = sorted(mounts, key=lambda mount: len(mount.mountpoint))[-1].opts if mounts else ""
    if found := _LOCAL_LOCKS.intersection(options.split(",")):
        text = (
            f"{path} is on a share that is mounted with {min(found)}, so other machines do not see "
            "its locks. Use it from one machine at a time, or it may be damaged."
        )
        warnings.warn(CodedWarning(text, "local_locks", option=min(found)), stacklevel=2)


@contextmanager
def sole_runner(path: Path) -> Iterator[None]:
    """Keep a second run from paying for the same points.

    The lock is SQLite's, which works on every system and ends with its process.
    """
    check_locks(path)
    warn_of_local_locks(path)
    lock = Path(f"{path.resolve()}.lock")

    def remove() -> None:
        with suppress(OSError):
            lock.unlink()

    with ExitStack() as stack:
        after_closing = stack.enter_context(ExitStack())
        try:
            sql = sqlite3.connect(lock, timeout=0, isolation_level=None)
            stack.callback(sql.close)
            sql.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise ValueError(f"{path} is being run already: wait, or stop that run.") from None
            raise OSError(
                f"The lock {lock} cannot be taken ({error}): move any other file of that name "
                "away, and check free space and permissions."
            ) from None
        # Windows cannot remove an open file. Elsewhere, a closed one may be locked again at once.
        (after_closing if sys.platform == "win32" else stack).callback(remove)
        yield
