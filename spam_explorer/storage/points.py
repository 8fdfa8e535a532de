"""Points files and exports: an id, then a column per parameter."""

import csv
import io
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from spam_explorer.storage.text import FilePath, as_cell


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
            from spam_explorer.storage.workbooks import write_sheet

            write_sheet(file, chain([header], rows))
        else:
            file.writelines(line.encode() for line in csv_lines(header, rows))


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a draft that takes the place of `path` once it is whole."""
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device
        yield Path(path)
        return
    target = Path(path).resolve()
    with draft_beside(target) as draft:
        yield draft
        draft.replace(target)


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
