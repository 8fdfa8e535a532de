"""The cells of an xlsx workbook."""

import fnmatch
import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import IO, Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter, range_boundaries

from spam_explorer.files import numerals
from spam_explorer.files.text import FilePath

_UNPACKED_FACTOR = 4  # XML takes several times the room of the same table as text
_MAX_ROWS, _MAX_CELLS = 2**20, 20_000_000
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})")


class Workbook:
    """The visible sheets of a workbook, as rows of text. `progress` is told the rows read."""

    def __init__(self, data: bytes, max_bytes: int, progress: Callable[[int], object]) -> None:
        self._data, self._progress, limit = data, progress, _UNPACKED_FACTOR * max_bytes
        with _readable():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in self._archive.infolist()) > limit:
                raise ValueError(f"it unpacks to more than the limit of {limit:,} bytes")

    def sheets(self) -> dict[str, bool]:
        """Say for each sheet whether it holds a number."""
        with self._opened() as sheets:
            return {
                name: any(numerals.is_amount(cell) for row in self._rows(sheet) for cell in row)
                for name, sheet in sheets.items()
            }

    def read(self, name: str) -> list[list[str]]:
        """Return one sheet, in which a merged cell holds for all its rows."""
        with self._opened() as sheets:
            rows = list(self._rows(sheets[name]))
            # openpyxl's streaming reader shows neither merges nor whether formulas are stale.
            book, xml = self._xml(name)
            _fill_merged(rows, [ref.decode() for ref in _MERGE.findall(xml)])
        if _FORMULA.search(xml):
            flags = {element.get("fullCalcOnLoad") for element in book.iterfind("{*}calcPr")}
            self._check_formulas(name, rows, bool(flags & {"1", "true"}))
        return rows

    @contextmanager
    def _opened(self, values: bool = True) -> Iterator[dict[str, Any]]:
        with _readable(), warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=values)
            with closing(book):
                yield {s.title: s for s in book.worksheets if s.sheet_state == "visible"}

    def _cells(self, sheet: Any) -> Iterator[Any]:
        sheet.reset_dimensions()  # some programs state them wrongly
        count = 0
        for line, row in enumerate(islice(sheet.iter_rows(), _MAX_ROWS), 1):
            if (count := count + len(row)) > _MAX_CELLS:
                raise ValueError(f"it has more than the limit of {_MAX_CELLS:,} cells")
            self._progress(line)
            yield row

    def _rows(self, sheet: Any) -> Iterator[list[str]]:
        return ([_text(cell) for cell in row] for row in self._cells(sheet))

    def _xml(self, name: str) -> tuple[ElementTree.Element, bytes]:
        """Follow the package's relationships (ECMA-376, part 2) to the workbook and a sheet."""

        def target(source: str, key: str, value: str) -> str:
            folder, file = posixpath.split(source)
            links = self._archive.read(posixpath.join(folder, "_rels", f"{file}.rels"))
            by_key = {e.attrib[key].split("/")[-1]: e for e in ElementTree.fromstring(links)}
            link = by_key[value]
            return posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")

        path = target("", "Type", "officeDocument")
        book = ElementTree.fromstring(self._archive.read(path))
        sheet = next(s for s in book.iterfind("{*}sheets/{*}sheet") if s.get("name") == name)
        key = next(value for key, value in sheet.items() if key.endswith("}id"))
        return book, self._archive.read(target(path, "Id", key))

    def _check_formulas(self, name: str, rows: list[list[str]], is_flagged: bool) -> None:
        """Refuse formulas that a script wrote: with no result, or with 0 and a flag to compute."""
        with self._opened(values=False) as sheets:
            results = {
                (line, j): rows[line - 1][j - 1]
                for line, row in enumerate(self._cells(sheets[name]), 1)
                for j, cell in enumerate(row, 1)
                if cell.data_type == "f"
            }
        are_zeros = is_flagged and {*results.values()} <= {"", "0", "0.0e0"}
        for line, j in (place for place, result in results.items() if are_zeros or not result):
            raise ValueError(
                f"The formula in row {line} (cell {get_column_letter(j)}{line}) has never been "
                "calculated: open the workbook in a spreadsheet program, recalculate and save it."
            )


def has_only_one_sheet(path: FilePath) -> bool:
    """Say whether a workbook has no second sheet, hidden or not, and no notes or drawings."""
    with zipfile.ZipFile(path) as book:
        parts = book.namelist()
    sheets = fnmatch.filter(parts, "xl/worksheets/*.xml")
    return len(sheets) == 1 and not any(p.startswith(("xl/comments", "xl/drawings")) for p in parts)


def write_sheet(file: IO[bytes], rows: Iterable[Sequence[object]]) -> None:
    """Write one sheet, in which no text is a formula."""
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def as_text(text: str) -> object:
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        return cell

    for row in rows:
        sheet.append([as_text(item) if isinstance(item, str) else item for item in row])
    book.save(file)


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # damaged XML surfaces as errors of many kinds
        raise ValueError(f"This is no readable xlsx workbook ({error}): save it as CSV.") from None


def _text(cell: Any) -> str:
    if cell.value is None:
        return "#N/A" if cell.data_type == "str" else ""  # a formula that gave empty text
    text = str(cell.value).strip()
    # An exponent keeps a true number such as 1.234 from looking like thousands.
    return text + "e0" if isinstance(cell.value, float) and "e" not in text else text


def _fill_merged(rows: list[list[str]], ranges: list[str]) -> None:
    """Repeat a merged cell down its rows, and a number also across its columns.

    A row that holds nothing else stays as it is: it belongs to a tall record or a wide title.
    """
    counts, area = [sum(map(bool, row)) for row in rows], 0
    for left, top, right, bottom in map(range_boundaries, ranges):
        assert left and top and right and bottom
        if (area := area + (right - left + 1) * (bottom - top + 1)) > _MAX_CELLS:
            raise ValueError(f"it merges more than the limit of {_MAX_CELLS:,} cells")
        text = "".join(rows[top - 1][left - 1 : left]) if top <= len(rows) else ""
        right = right if numerals.is_amount(text) else left
        for k in range(top - 1, min(bottom, len(rows))):
            if text and counts[k] > (k == top - 1):
                rows[k] += [""] * (right - len(rows[k]))
                rows[k][left - 1 : right] = [text] * (right - left + 1)
