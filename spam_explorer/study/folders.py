"""The folders in which evaluations run.

`Folders` gives each a copy of a template, with its input files filled in. Without a template,
`SharedFolder` notices if evaluations that run at once write to the same file.
"""

import itertools
import os
import re
import shutil
import stat
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from spam_explorer import checks
from spam_explorer.files.text import FilePath, detect_encoding, read_bytes
from spam_explorer.printing import CodedWarning, listed
from spam_explorer.study import placeholders

_MAX_BYTES = 200_000_000
_SCRIPTS = {".py", ".sh", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".jar", ".awk"}
_SCRIPTS |= {".bat", ".cmd", ".ps1"}
_LOOKS, _MAX_FILES = 40, 2000  # so that watching costs a run a second at most
_VERSIONS = 3  # one evaluation may be seen to write its file twice


class InputFile(NamedTuple):
    """A file of the template, whose bytes stay as they are outside its placeholders."""

    name: Path
    text: str
    encoding: str
    used: frozenset[str]


@dataclass(frozen=True)
class Folders:
    """Makes folders under `root`, each a copy of the `template` if there is one.

    The `study` and its lock and journal are never copied. With `keep`, no folder is removed.
    """

    study: Path
    root: Path
    template: Path | None
    inputs: tuple[InputFile, ...]
    keep: bool

    @classmethod
    def create(
        cls,
        study: Path,
        names: Collection[str],
        root: FilePath | None,
        template: FilePath | None,
        fill: FilePath | Sequence[FilePath],
        keep: bool,
    ) -> "Folders":
        """Check the arguments of `Study.run`, and read the files to fill in."""
        patterns = [fill] if isinstance(fill, str | os.PathLike) else list(fill)
        source = None if template is None else Path(template).resolve()
        if source is None and patterns:
            raise ValueError("fill names files in a template: give that folder with --template.")
        if source is not None and not source.is_dir():
            raise ValueError(f"template is {checks.shown(str(template))}: give an existing folder.")
        home = Path(f"{study}.runs" if root is None else root).resolve()
        if home == source:
            raise ValueError("folders and template are the same: choose another for the runs.")
        paths = (path for pattern in patterns if source for path in _matches(source, pattern))
        inputs = (_input_file(source, p, [*names, "id"]) for p in dict.fromkeys(paths) if source)
        return cls(study.resolve(), home, source, tuple(inputs), checks.flag("keep_folders", keep))

    def check_scripts(self, categories: Mapping[str, Iterable[object]]) -> None:
        """Refuse to fill a category into a script that would run it as code."""
        for name, text, *_ in self.inputs:
            if name.suffix.lower() in _SCRIPTS or text.startswith("#!"):
                placeholders.check_code(str(name), text, categories)

    def located(self, words: tuple[str, ...]) -> tuple[str, ...]:
        """Give its full path to a program or script that is here, and not in the template."""
        located = list(words)
        for place, word in enumerate(words):
            is_code = Path(word).suffix.lower() in _SCRIPTS or (
                not place and Path(word).name != word
            )
            with suppress(OSError):  # a word may be too long for a path
                in_template = self.template and (self.template / word).exists()
                if is_code and Path(word).is_file() and not in_template:
                    located[place] = str(Path(word).absolute())
        return tuple(located)

    def make(self, query: int, fields: Mapping[str, str]) -> Path:
        """Make the folder of one evaluation. An earlier one of that name stays as it is."""
        self.root.mkdir(parents=True, exist_ok=True)
        for attempt in itertools.count(1):
            folder = self.root / (f"{query}-{attempt}" if attempt > 1 else str(query))
            try:
                folder.mkdir()
                break
            except FileExistsError:
                continue
        try:
            if self.template:
                self._copy(self.template, folder)
            for name, text, encoding, _ in self.inputs:
                mode = (folder / name).stat().st_mode
                remove_file(folder / name)  # it may be a link, or read-only
                filled = placeholders.fill(text, fields)
                (folder / name).write_bytes(filled.encode(encoding, "surrogateescape"))
                (folder / name).chmod(mode)
        except BaseException:
            remove_folder(folder)
            raise
        return folder

    def _copy(self, source: Path, target: Path) -> None:
        """Copy a folder's content. Links stay links, so that large data need not be copied."""
        assert self.template
        for path in source.iterdir():
            if path == self.root or str(path).startswith(str(self.study)):
                continue
            copy = target / path.name
            if path.is_symlink():
                real = path.resolve()
                is_inside = real.is_relative_to(self.template)
                _link(copy, Path(os.path.relpath(real, source)) if is_inside else real, real)
            elif path.is_dir():
                copy.mkdir()
                self._copy(path, copy)
            else:
                shutil.copy2(path, copy)


def remove_file(path: Path) -> None:
    """Remove a file if it exists. Windows refuses that while it is read-only."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        if path.is_symlink() or not path.is_file():
            raise
        path.chmod(stat.S_IWRITE)
        path.unlink()


def remove_folder(folder: Path) -> None:
    """Remove as much of a folder as possible, with its read-only files."""
    shutil.rmtree(folder, ignore_errors=True)
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                remove_file(Path(parent, name))
    shutil.rmtree(folder, ignore_errors=True)


def _link(link: Path, target: Path, real: Path) -> None:
    """Make a link, or a copy of the `real` file where links need a privilege, as on Windows."""
    try:
        link.symlink_to(target, real.is_dir())
    except OSError:
        if real.is_dir():
            shutil.copytree(real, link)
        else:
            shutil.copy2(real, link)


def _matches(template: Path, pattern: FilePath) -> list[Path]:
    """Find files by their name in the template, a pattern there, or their path from here."""
    exact = [template / pattern, Path(pattern).parent.resolve() / Path(pattern).name]
    paths = [path for path in exact if path.is_file()][:1]
    if not paths and not Path(pattern).is_absolute():
        paths = sorted(filter(Path.is_file, template.glob(os.fspath(pattern))))
    paths = [path.parent.resolve() / path.name for path in paths]
    if not paths or not all(path.is_relative_to(template) for path in paths):
        raise ValueError(f"fill is {os.fspath(pattern)!r}: name a file inside {template}.")
    return paths


def _input_file(template: Path, path: Path, known: Collection[str]) -> InputFile:
    data = read_bytes(path, _MAX_BYTES)
    encoding = detect_encoding(data)
    encoding = "utf-8" if " " in encoding else encoding  # of a mix, the stray bytes are kept
    text = data.decode(encoding, "surrogateescape")
    if not (used := placeholders.used(text, known, str(path))):
        raise ValueError(f"{path} has nothing to fill in: write {{NAME}} where a value belongs.")
    return InputFile(path.relative_to(template), text, encoding, frozenset(used))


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
        for entry in itertools.islice(_files(Path.cwd()), _MAX_FILES):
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
