"""A sweep on disk: plain CSV that grows by a line per trial. docs/formats.md describes it.

The last column stamps each row with the format's version and with the sweep that it belongs to.
Versions 1 and 2 have the same columns. Version 1 marks a row of release 0.1.0, which planned a
lower threshold for pairs under noise. Version 3 has them too. It is written only for a sweep that
resizes listed components, where earlier versions drew random ones, or that uses a user's functions,
whose names and digests end the stamp. A stamp without the digest of their arrays is accepted too.
"""

import csv
import math
import os
import re
import time
import warnings
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from spam_explorer.experiments.digest import array_digest, digest, function_digest
from spam_explorer.experiments.file import functions_of, to_plain
from spam_explorer.files.lock import sole_runner
from spam_explorer.files.text import decode
from spam_explorer.files.versions import check_version
from spam_explorer.files.writing import csv_lines, replacing
from spam_explorer.printing import counted, name_of
from spam_explorer.sweeps.grid import Sweep
from spam_explorer.sweeps.table import MEASURES, TrialTable
from spam_explorer.sweeps.trials import TrialResult

VERSION = 3
_RESULT_COLUMNS = ("trial", "seed", *MEASURES, "error", "cell", "sweep")
_REDRAWN = (
    "{} is from a release that replaced the listed components by random ones in such a sweep, and "
    "so do its remaining trials. To keep the components, choose another output file."
)
_ARRAYS = re.compile(r"(?<=@[0-9a-f]{10})\+[0-9a-f]{10}")
_SYNC_SECONDS = 1.0
_REMEDY = "choose another output file, or move this one away."


def to_csv(table: TrialTable) -> str:
    """Write the finished trials of a sweep."""
    return "".join(_lines(table.sweep, stamp(table.sweep), table.rows()))


def joined_csv(tables: Iterable[TrialTable]) -> str:
    """Write sweeps of one setting each as one table, with the columns `setting` and `value`."""
    lines = [",".join(("setting", "value", *_RESULT_COLUMNS)) + "\n"]
    for table in tables:
        (name,) = table.sweep.labels
        lines += [f"{name},{line}" for line in to_csv(table).splitlines(keepends=True)[1:]]
    return "".join(lines)


def stamp(sweep: Sweep) -> str:
    """Write the version, digests of the experiment and of the swept values, and the trials."""
    plain = to_plain(sweep.experiment)
    # Defaults are left out, so that a setting which a later release adds changes no digest.
    parts = {name: plain[name] for name in sweep.experiment.changed()}, sweep.labels
    functions = _functions(sweep)
    version = 3 if functions or sweep.resizes else 2
    return "/".join([f"v{version}", *map(digest, parts), str(sweep.trials), *functions])


def _functions(sweep: Sweep) -> list[str]:
    """Write each of the user's functions as SETTING=NAME@DIGEST, with +DIGEST for its arrays."""
    experiments = [sweep.experiment]
    for name in sweep.values.keys() & {"solver", "hashing", "noise", "shapes", "components"}:
        experiments += [sweep.experiment.replace(**{name: value}) for value in sweep.values[name]]
    entries = set()
    for experiment in experiments:
        for setting, value in functions_of(experiment).items():
            for part in value if setting == "shapes" else [value]:
                name = part.name if setting == "shapes" else getattr(part, "kind", part)
                digests = filter(None, (function_digest(part), array_digest(part)))
                entries.add(f"{setting}={name_of(name)}@{'+'.join(digests)}")
    return sorted(entries)


@contextmanager
def resumed(path: Path, table: TrialTable) -> Iterator[Callable[[list[TrialResult]], None]]:
    """Add a file's trials to `table`, and yield the function that appends more to the file.

    Trials that ended in an error are left out, and so are tried again.
    """
    sweep, current_stamp = table.sweep, stamp(table.sweep)
    if not path.parent.is_dir() or (path.exists() and not path.is_file()):
        raise ValueError(f"output is {path}: give a file in a folder that exists.")
    version_1: set[tuple[int, int]] = set()  # the cell and trial of each such row
    synced = time.monotonic()

    def rewrite() -> None:
        with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as whole:
            whole.writelines(_lines(sweep, current_stamp, table.rows(), version_1))
            whole.flush()
            os.fsync(whole.fileno())

    def append(rows: list[TrialResult]) -> None:
        nonlocal synced
        file.writelines(islice(_lines(sweep, current_stamp, rows), 1, None))
        file.flush()
        if time.monotonic() > synced + _SYNC_SECONDS:
            os.fsync(file.fileno())
            synced = time.monotonic()

    with sole_runner(path):
        if path.exists():
            for row, version in _read(path, sweep, current_stamp):
                if not row.error:
                    table.add([row])
                    if version == 1:
                        version_1.add((row.cell, row.trial))
                    if version < 3 and sweep.resizes:
                        sweep.resizes = False
                        current_stamp = stamp(sweep)
                        warnings.warn(_REDRAWN.format(path), stacklevel=6)
            _warn_if_mixed(path, sweep, version_1)
        rewrite()
        with path.open("a", encoding="utf-8", newline="") as file:
            yield append
        rewrite()  # in the table's order, whatever order the trials finished in


def _warn_if_mixed(path: Path, sweep: Sweep, version_1: set[tuple[int, int]]) -> None:
    """Warn if the table will hold thresholds as planned by release 0.1.0 and by this one."""
    if not 0 < len(version_1) < len(sweep):
        return
    cells = {cell for cell in range(sweep.cells) if _planned_differently(sweep, cell)}
    old = sum(cell in cells for cell, _ in version_1)
    if 0 < old < len(cells) * sweep.trials:
        warnings.warn(
            f"{path} mixes the planned settings of two releases. The earlier one ran "
            f"{counted(old, 'trial')} with a lower planned threshold for pairs than this one "
            "uses for the rest. They are kept, with v1 in the column sweep: to run them again, "
            "delete their lines or choose another output file.",
            stacklevel=7,  # the caller of `sweep`, past `checks.aliases`
        )


def _planned_differently(sweep: Sweep, cell: int) -> bool:
    """Say whether a cell has noise and leaves the threshold for pairs to the planner."""
    try:
        experiment = sweep.trial(cell, 0)
        has_pairs = experiment.plan.order >= 2
    except ValueError:  # no trial of this cell can run
        return False
    noisy = experiment.noise is not None and experiment.noise.level > 0
    return noisy and has_pairs and experiment.setting("threshold", 2) is None


def _lines(
    sweep: Sweep,
    current_stamp: str,
    rows: Iterable[TrialResult],
    version_1: Container[tuple[int, int]] = (),
) -> Iterator[str]:
    old_stamp = "v1/" + current_stamp.partition("/")[2]

    def cells(row: TrialResult) -> list[object]:
        labels = [sweep.labels[name][place] for name, place in sweep.places(row.cell).items()]
        queries = row.queries if row.error else int(row.queries)
        measures = [row.precision, row.recall, row.coefficient_error, queries, row.seconds]
        printed = ["" if math.isnan(measure) else measure for measure in measures]
        seed = sweep.seed(row.trial)
        row_stamp = old_stamp if (row.cell, row.trial) in version_1 else current_stamp
        return [*labels, row.trial, seed, row.exact, *printed, row.error, row.cell, row_stamp]

    return csv_lines([*sweep.labels, *_RESULT_COLUMNS], map(cells, rows))


def _read(path: Path, sweep: Sweep, current_stamp: str) -> Iterator[tuple[TrialResult, int]]:
    """Yield each row of a file, with the version in its stamp."""
    data = path.read_bytes()
    try:
        # A power cut may leave zeros at the end.
        text = decode(data.rstrip(b"\0") if data.endswith(bytes(4)) else data)
    except ValueError:
        raise ValueError(f"{path} is not a sweep's file, nor any text: {_REMEDY}") from None
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip(", \t")]
    if not lines:
        return
    header = _split(lines[0][1])
    if header[-len(_RESULT_COLUMNS) :] != list(_RESULT_COLUMNS):
        raise ValueError(
            f"{path} is not a sweep's file, as its first line does not end in "
            f"{','.join(_RESULT_COLUMNS)}: restore those columns and commas, or {_REMEDY}"
        )
    if (names := header[: -len(_RESULT_COLUMNS)]) != list(sweep.labels):
        raise ValueError(f"{path} holds a different sweep, over {', '.join(names)}: {_REMEDY}")
    whole = current_stamp.partition("/")[2]
    parts = _ARRAYS.sub("", whole).split("/")
    without_arrays = "/".join([*parts[:3], *dict.fromkeys(parts[3:])])
    for number, line in lines[1:]:
        parts = _split(line)
        if any(parts[len(header) :]):
            raise ValueError(
                f"Line {number} of {path} has more cells than the header, and resuming would "
                "lose them: move them to another file."
            )
        cells = dict(zip(header, parts, strict=False))
        version, _, found = cells.get("sweep", "").partition("/")
        identity = whole if _ARRAYS.search(found) else without_arrays
        unfinished = number == lines[-1][0] and text[-1] not in "\r\n"
        is_cut = whole[:-1].startswith(found) or without_arrays[:-1].startswith(found)
        if unfinished and is_cut and _begins_a_row(line, sweep):
            return  # a crash cut the last line short
        if readable := re.fullmatch(r"v([1-9][0-9]{0,8})", version):
            check_version(str(path), int(readable[1]), VERSION)
        _check_identity(path, found, identity)
        try:
            if not readable or found != identity:
                raise ValueError
            yield _parse(cells, sweep), int(readable[1])
        except (KeyError, ValueError):
            raise ValueError(
                f"Line {number} of {path} is damaged: delete it, and its trial will run again."
            ) from None


def _begins_a_row(line: str, sweep: Sweep) -> bool:
    """Tell the beginning of a row from other text, such as a note, by its first cell."""
    firsts: Iterable[object] = next(iter(sweep.labels.values()), range(sweep.trials))
    starts = (text.rstrip() + "," for text in csv_lines(["first"], ([first] for first in firsts)))
    return any(start.startswith(line) or line.startswith(start) for start in starts)


def _split(line: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line]))]
    except csv.Error:
        return []


def _check_identity(path: Path, found: str, expected: str) -> None:
    """Name what differs, if the stamp after its version is that of another sweep."""
    theirs, ours = (", ".join(text.split("/")[3:]) for text in (found, expected))
    if found.count("/") >= 2 and theirs != ours:
        raise ValueError(
            f"{path} holds a sweep with other functions. It has {theirs or 'only built-in ones'}, "
            f"and this one has {ours or 'only built-in ones'}, where the digits after @ stand for "
            f"the code and the values that it reads: {_REMEDY}"
        )
    differences = "experiment", "list of values", "number of trials"
    if found.count("/") == expected.count("/"):
        for what, theirs, ours in zip(
            differences, found.split("/"), expected.split("/"), strict=False
        ):
            if theirs != ours:
                raise ValueError(f"{path} holds a different sweep, with another {what}: {_REMEDY}")


def _parse(cells: dict[str, str], sweep: Sweep) -> TrialResult:
    cell, trial = int(cells["cell"]), int(cells["trial"])
    if not (0 <= cell < sweep.cells and 0 <= trial < sweep.trials):
        raise ValueError
    if cells["error"]:
        return TrialResult(cell, trial, error=cells["error"])
    exact = {"true": True, "false": False}[cells["exact"].lower()]
    measures = [float(cells[name]) for name in MEASURES[1:]]
    if int(cells["seed"]) != sweep.seed(trial) or not math.isfinite(float(cells["queries"])):
        raise ValueError
    return TrialResult._make((cell, trial, exact, *measures, ""))
