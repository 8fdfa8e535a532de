"""Notice that evaluations which run at once write to the same file."""

import os
import re
from collections import defaultdict, deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from spam_explorer.printing import CodedWarning, listed

_LOOKS, _MAX_FILES = 40, 2000  # so that watching costs a run a second at most
_VERSIONS = 3  # one evaluation may be seen to write its file twice


class SharedFolder:
    """Watches the current folder after each of a run's first evaluations."""

    def __init__(self, study: Path) -> None:
        self._study = str(study.resolve())
        self._times: defaultdict[str, set[int]] = defaultdict(set)
        self._looks = 0
        self._logs = set()  # where the run's own output goes, such as nohup.out
        for stream in 1, 2:
            with suppress(OSError):
                self._logs.add(os.fstat(stream).st_ino)

    def rewritten(self, running: Collection[int]) -> list[str]:
        """Name the files that keep changing, once, except those that bear a `running` id."""
        if self._looks >= _LOOKS:
            return []
        self._looks += 1
        ids = set(map(str, running))
        for entry in islice(_files(Path.cwd()), _MAX_FILES):
            name = os.path.relpath(entry.path)
            is_private = ids.intersection(number.lstrip("0") for number in re.findall(r"\d+", name))
            with suppress(OSError):
                if not (
                    is_private
                    or entry.is_dir()
                    or entry.path.startswith(self._study)
                    or entry.inode() in self._logs
                ):
                    self._times[name].add(entry.stat().st_mtime_ns)
        if names := sorted(name for name, times in self._times.items() if len(times) >= _VERSIONS):
            self._looks = _LOOKS
        return names


def _files(top: Path) -> Iterator[os.DirEntry[str]]:
    """Walk a folder from the top down, past hidden files and Python's caches."""
    folders = deque([os.fspath(top)])
    while folders:
        with suppress(OSError), os.scandir(folders.popleft()) as entries:
            for entry in entries:
                if not entry.name.startswith((".", "__pycache__")):
                    if entry.is_dir(follow_symlinks=False):
                        folders.append(entry.path)
                    yield entry


def describe_shared(names: list[str]) -> CodedWarning:
    """Warn of files that parallel evaluations have shared."""
    return CodedWarning(
        f"Evaluations ran at once in one folder, and {listed(names, 3)} kept changing there. If "
        "they read such a file back, they may have taken each other's results: start a new study, "
        "and run it with --template FOLDER, which gives each its own copy, or with --workers 1.",
        "shared_files",
        files=names,
    )
