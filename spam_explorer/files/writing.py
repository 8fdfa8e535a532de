"""Write files and tables so that a crash leaves the old content or the new, never a part."""

import csv
import io
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from spam_explorer.files.text import FilePath, as_cell, first_bytes


def write_whole(path: FilePath, data: bytes) -> None:
    """Put `data` in the place of a file."""
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(data)
        file.flush()
        if draft.is_file():
            os.fsync(file.fileno())


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a draft that takes the place of `path` once it is whole."""
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device
        yield Path(path)
        return
    check_not_database(path)
    target = Path(path).resolve()
    with draft_beside(target) as draft:
        yield draft
        try:
            draft.replace(target)
        except PermissionError as error:  # Windows cannot replace a file that is open
            advice = "if another program, such as Excel, has it open, close it there"
            raise PermissionError(error.errno, f"{error.strerror}: {advice}") from None


def check_not_database(path: FilePath) -> None:
    """Refuse to write over an SQLite file, which is what a study of any version is."""
    if first_bytes(path, 16) == b"SQLite format 3\0":
        raise ValueError(
            f"{path} is a study or another database, which is never overwritten: name another file."
        )


@contextmanager
def draft_beside(path: Path) -> Iterator[Path]:
    """Yield a free name in the folder of `path`, and remove whatever is left under it."""
    if not path.parent.is_dir():
        raise ValueError(f"The folder of {path} does not exist: create it first.")
    draft = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.draft")
    try:
        yield draft
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Yield a table as CSV. Floats keep every digit, and no text is a formula."""
    for row in chain([header], rows):
        line = io.StringIO()
        cells = (as_cell(item) if isinstance(item, str) else item for item in row)
        csv.writer(line, lineterminator="\n").writerow(cells)
        yield line.getvalue()


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV, or a workbook if `path` ends in .xlsx."""
    with replacing(path) as draft, draft.open("wb") as file:
        if Path(path).suffix.lower() == ".xlsx":
            from spam_explorer.files.workbooks import write_sheet

            write_sheet(file, chain([header], rows))
        else:
            file.writelines(line.encode() for line in csv_lines(header, rows))
