"""Parameter files: SALib's text or JSON, or a table with a header, such as PEST's or PEtab's.

A column or word that could change what is sampled is understood, or named in an error or warning.
"""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from spam_explorer import checks
from spam_explorer.files import json_file, numerals
from spam_explorer.files.text import FilePath, decode, detect_encoding, read_bytes
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Input
from spam_explorer.models.salib import read_problem
from spam_explorer.printing import CodedWarning, Table, listed
from spam_explorer.tables.cells import (
    CellRow,
    CellTable,
    is_workbook,
    parse_table,
    table_from_bytes,
)
from spam_explorer.tables.parameter_entry import ParameterEntry
from spam_explorer.tables.table import DataTable, find_table
from spam_explorer.tables.tools import petab, salib, tools
from spam_explorer.tables.vocabulary import (
    FLAG_MEANINGS,
    HARMLESS,
    MAX_BYTES,
    NUMBER_ROLES,
    WORD_ROLES,
    WORDS,
    comment_mark,
    flag,
    has_two_numbers,
    is_blank,
    key_of,
    meaning_of,
    role_of,
    tidy_name,
    with_whole_name,
    without_comment,
)

MAX_PARAMETERS = 16_000  # so that a point fits a row of a spreadsheet
_MAX_NAME_LENGTH = 200
_SALIB_KEYS = ("names", "bounds", "dists", "groups", "num_vars", "outputs", "sample_scaled")
_ENOUGH = ({"low", "high"}, {"name", "choices"}, {"name", "distribution"})  # to make a header
_JSON_START = re.compile(r"^\s*\{\s*[\"'}]", re.MULTILINE)


class ParameterFile(NamedTuple):
    """The parameters of a file, and sentences on what was applied or ignored."""

    domain: Domain
    notes: list[str]

    def table(self, title: str) -> Table:
        """Show how each parameter was understood."""
        domain = self.domain
        groups = {j: group for group, members in domain.groups.items() for j in members}
        rows = [
            (domain.name(j), kind.describe(), groups.get(j, ""))
            for j, kind in enumerate(domain.inputs)
        ]
        return Table(title, ("parameter", "read as", "group" if groups else ""), rows, self.notes)


def read_parameters(
    path: FilePath, *, encoding: str | None = None, sheet: str | None = None
) -> Domain:
    """Read the parameters in a file."""
    return read_parameter_file(path, encoding=encoding, sheet=sheet).domain


def read_parameter_file(
    path: FilePath, *, encoding: str | None = None, sheet: str | None = None
) -> ParameterFile:
    """Read a parameter file, and warn of anything in it that may have been meant otherwise."""
    data = read_bytes(path, MAX_BYTES)
    try:
        if not is_workbook(data) and _JSON_START.search(text := decode(data, encoding)):
            domain = _from_json(text)
            _warn_of_encoding(str(path), None if encoding else detect_encoding(data), domain.names)
            return ParameterFile(domain, [])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return _from_cells(table_from_bytes(data, str(path), MAX_BYTES, encoding, sheet))


def domain_of(problem: Mapping[str, Any] | Domain) -> Domain:
    """Check a SALib problem as a parameter file is checked."""
    domain = problem if isinstance(problem, Domain) else read_problem(problem)
    checks.whole("The number of parameters", domain.d, 1, MAX_PARAMETERS)
    for name in domain.names:
        check_name(name)
    if isinstance(problem, Mapping) and (keys := [k for k in problem if k not in _SALIB_KEYS]):
        known = ", ".join(_SALIB_KEYS[:4])
        text = f"A SALib problem has {known}: {listed(list(map(repr, keys)))} was ignored."
        warnings.warn(CodedWarning(text, "ignored_keys", keys=list(map(str, keys))), stacklevel=2)
    return domain


def check_name(name: str) -> None:
    """Refuse a name that cannot head a column of a points file."""
    if name == "id":
        raise ValueError("The name 'id' is taken by the first column of a points file: rename it.")
    control = any(unicodedata.category(char) in {"Cc", "Cs"} for char in name)
    if not name.strip() or len(name) > _MAX_NAME_LENGTH or control:
        raise ValueError(
            f"A name is {checks.shown(name)}: give 1 to {_MAX_NAME_LENGTH} printable characters."
        )


def _from_json(text: str) -> Domain:
    entries = json_file.parse_object(text, "SALib problem")
    problem = {key.strip().lower(): entry for key, entry in entries.items()}
    if isinstance(names := problem.get("names"), list):
        problem["names"] = [tidy_name(name) if isinstance(name, str) else name for name in names]
    return domain_of(problem)


class _Header(NamedTuple):
    """The headings of a table, the column of each role, and those that a tool says to pass over."""

    headings: list[str]
    columns: dict[str, int]
    harmless: set[int]

    @classmethod
    def read(cls, row: CellRow, delimiter: str) -> "_Header | None":
        """Find which column holds what, if the row is a header."""
        if any(map(numerals.is_number, row.cells)):
            return None
        headings = _whole_headings(row, delimiter)
        keys = list(map(key_of, headings))
        special = next(filter(None, (tool.parameter_roles({*keys}) for tool in tools())), {})
        columns: dict[str, int] = {}
        for column, key in enumerate(keys):
            role = special.get(key, role_of(key))
            if role and (role not in columns or key == role):
                columns[role] = column
        harmless = {j for j, key in enumerate(keys) if key in special or HARMLESS.fullmatch(key)}
        is_header = any(roles <= columns.keys() for roles in _ENOUGH)
        return cls(headings, columns, harmless) if is_header else None

    def checked_against(self, rows: list[CellRow]) -> "_Header":
        """Settle what the headings alone leave open."""

        def numbers(column: int) -> list[str]:
            return [row.cell(column) for row in rows if numerals.is_number(row.cell(column))]

        # A column "estimate" may hold estimates, and not whether to make one.
        columns = {
            role: column
            for role, column in self.columns.items()
            if role not in FLAG_MEANINGS or None not in map(flag, numbers(column))
        }
        headings = [
            heading or (f"column {j + 1}" if j and any(row.cell(j) for row in rows) else "")
            for j, heading in enumerate(self.headings)
        ]
        harmless = {j for j in self.harmless if headings[j] == self.headings[j]}
        free = [j for j in range(len(self.headings)) if j not in columns.values()]
        # pandas and R write row numbers, and also names, under an empty heading.
        named = [j for j in free if self.headings[j] or (rows[0].cell(j) and not numbers(j))]
        # With no other column, a first one that is headed "type" or "value" holds the names.
        first = [0] if 0 not in (columns.get("low"), columns.get("high")) else []
        for column in [] if "name" in columns else [*named, *free, *first][:1]:
            columns = {"name": column} | {role: j for role, j in columns.items() if j != column}
        return _Header(headings, columns, harmless)


class _Section(NamedTuple):
    """One table's parameters by their place, such as "line 3". Without a header, it is SALib's."""

    cells: CellTable
    header: _Header | None
    entries: dict[str, ParameterEntry]
    warnings: list[CodedWarning]


def _from_cells(cells: CellTable) -> ParameterFile:
    tables = next(filter(None, (tool.parameter_tables(cells) for tool in tools())), [cells])
    sections = list(map(_section, tables))
    entries = [entry for section in sections for entry in section.entries.values()]
    if not entries:
        raise cells.error(None, f"There are no parameters outside comments: {salib.LAYOUT}")
    if len(entries) > MAX_PARAMETERS:
        raise cells.error(None, f"There are more than the limit of {MAX_PARAMETERS:,} parameters")
    inputs = _inputs(sections, len(entries))
    groups, notes = _groups(entries)
    try:
        domain = Domain.from_inputs(inputs).grouped(groups)
    except ValueError as error:
        raise cells.error(None, str(error)) from None
    notes += [note for entry in entries for note in entry.notes]
    if ignored := dict.fromkeys(h for section in sections for h in _ignored(section) if h):
        notes.append(f"Ignored columns: {', '.join(ignored)}")
    for section in sections:
        source = section.cells.source
        for doubt in (*_doubts(section.header, [*section.entries.values()]), *section.warnings):
            warnings.warn(doubt.prefixed(f"{source}: "), stacklevel=2)
        _warn_of_encoding(source, section.cells.guessed_encoding, inputs)
        _warn_of_comments(section.cells)
    return ParameterFile(domain, notes)


def _section(cells: CellTable) -> _Section:
    """Read a table that has a header, or its headings in the first column, or neither."""
    table, unit = _find_table(cells), "line"
    doubts: list[CodedWarning] = []
    body = sorted([*table.titles, *table.rows])
    if not table.header.cells and (turned := _transposed(cells, body)):
        table, unit = turned, "column"
    if header := _Header.read(table.header, table.cells.delimiter):
        header, rows = _under_header(table, header)
        doubts = list(_unknown_columns(header, [r for r in table.rows if r.line in rows]))
    else:
        rows, doubts = salib.read_rows(cells, body)
    numbers = (row.get(role, "") for row in rows.values() for role in NUMBER_ROLES)
    mark = (table.cells if unit == "line" else cells).decimal_mark(numbers)
    is_salib = not header or [*header.columns] == [*salib.COLUMNS]
    entries = {f"{unit} {k}": ParameterEntry(row, mark, is_salib) for k, row in rows.items()}
    return _Section(cells, header, entries, doubts)


def _find_table(cells: CellTable, delimiters: str = "\t;,") -> DataTable:
    """Find the header. If lists such as 2|4|8 were taken for columns, it shows the delimiter."""
    rows = [row for row in cells.rows if any(row.cells) and not comment_mark(row)]
    first = next(filter(has_two_numbers, rows), None)
    below = (row for row in rows if first and row.line >= first.line)
    widths = [len(without_comment(row.cells, salib.COLUMNS)) for row in below]

    top = next((row for row in rows if _Header.read(row, cells.delimiter)), None)

    def is_header(row: CellRow, mark: str) -> bool:
        if not mark or not (header := _Header.read(row, cells.delimiter)):
            return row == top
        if not first or len(row.cells) != widths[0]:
            return False
        # SALib's files are read without their # comments, so such a header must fit well.
        bounds = (first.cell(header.columns.get(role, 0)) for role in ("low", "high"))
        return mark != "#" or (len(set(widths)) == 1 and all(map(numerals.is_number, bounds)))

    table = find_table(cells, is_header, mark_of=comment_mark)
    for delimiter in delimiters if rows and not table.header.cells else "":
        if delimiter != cells.delimiter and delimiter in rows[-1].text:
            text = "\n".join(row.text for row in cells.rows)
            other = _find_table(parse_table(text, cells.source, None, delimiter), "")
            if other.header.cells and not other.mark:
                return other
    return table


def _transposed(cells: CellTable, rows: list[CellRow]) -> DataTable | None:
    """Turn a table that has a column for each parameter."""
    rows = [row._replace(cells=_whole_headings(row, cells.delimiter)) for row in rows]
    numeric = (k for k, row in enumerate(rows) if any(map(numerals.is_number, row.cells[1:])))
    start, of_words = next(numeric, 0), {*WORD_ROLES, *FLAG_MEANINGS, "group", "choices"}
    while start > 1 and role_of(rows[start - 1].cell(0)) in of_words:
        start -= 1
    if not start or not (names := rows[start - 1].cells):
        return None
    width = max(len(row.cells) for row in rows[start:])
    has_corner = len(names) >= width or role_of(names[0]) == "name"  # R writes none
    lines = [CellRow(0, ["name", *names[has_corner:]]), *rows[start:]]
    header = CellRow(1, [line.cell(0) for line in lines])
    if len(names) < width - 1 or not _Header.read(header, ""):  # the names may be a title
        return None
    turned = (CellRow(j + 1, [r.cell(j) for r in lines]) for j in range(1, max(width, len(names))))
    filled = [row for row in turned if any(row.cells)]
    return DataTable(cells=replace(cells, delimiter=""), header=header, rows=filled)


def _under_header(table: DataTable, header: _Header) -> tuple[_Header, dict[int, dict[str, str]]]:
    """Return the cells of each parameter by line and by role."""
    for stray in filter(salib.is_parameter, table.titles):
        raise table.error(stray, "This parameter is above the header: move it below")
    name = header.columns.get("name", 0)
    rows = [
        r for r in table.rows if not (re.search(r"\w", r.cell(name)) and _repeats(table, header, r))
    ]
    if rows and not any(map(numerals.is_number, rows[0].cells)):  # a row of units has no name
        cell = rows[0].cell(name)
        rows = rows[not re.search(r"\w", cell) or cell == table.header.cell(name) :]
    if not rows:
        return header, {}
    header = header.checked_against(rows)
    if "name" not in header.columns:
        raise table.error(None, "There is no column of names: add one that is headed name")
    name, width, spaced = header.columns["name"], len(header.headings), table.cells.delimiter == " "
    bounds_follow = 1 in (header.columns.get("low"), header.columns.get("high"))
    found = {}
    for row in (row for row in rows if not comment_mark(row, name)):
        cells = without_comment(row.cells, header.columns, width, spaced)
        may_be_split = len(cells) > width or (bounds_follow and not is_blank(row.cell(1)))
        cells = with_whole_name(cells) if spaced and name == 0 and may_be_split else cells
        if any(cells[width:]):
            advice = "put a name or a list that holds the delimiter in double quotes"
            raise table.cells.unheaded(row._replace(cells=cells), width, advice)
        found[row.line] = {role: CellRow(0, cells).cell(j) for role, j in header.columns.items()}
    return header, found


def _repeats(table: DataTable, header: _Header, row: CellRow) -> bool:
    """Say whether a row is the header in other words. Refuse one that orders its columns anew."""
    other = _Header.read(row, table.cells.delimiter)
    if not other or len({*other.columns.values(), *other.harmless}) < len(other.headings):
        return False
    if not other.columns.items() <= header.columns.items():
        raise table.error(
            row, f"This header differs from that on line {table.header.line}: keep one"
        )
    return True


def _whole_headings(row: CellRow, delimiter: str) -> list[str]:
    """Between spaces, read "lower bound" as one heading."""
    return [c for c in row.cells if delimiter != " " or key_of(c) not in {"bound", "limit"}]


def _inputs(sections: list[_Section], count: int) -> dict[str, Input]:
    inputs: dict[str, Input] = {}
    places: dict[str, str] = {}
    for section in sections:
        for place, entry in section.entries.items():
            try:
                check_name(entry.name)
                if entry.name in places:
                    raise ValueError(f"{entry.name!r} is also on {places[entry.name]}: rename one")
                places[entry.name] = f"{place} of {section.cells.source}" if sections[1:] else place
                if len(places) == count and _is_total([*section.entries.values()]):
                    raise ValueError("This is the sum of the rows above: remove it")
                inputs[entry.name] = entry.input()
            except ValueError as error:
                problem = str(error).removesuffix(".")
                raise ValueError(f"{section.cells.source}, {place}: {problem}.") from None
    return inputs


def _is_total(entries: list[ParameterEntry]) -> bool:
    """Say whether the last row is labelled as a total, and its bounds add up the others."""
    *others, last = entries
    if last.name.casefold().rstrip(":") not in {"total", "sum"} or not (total := last.bounds()):
        return False
    sums = map(sum, zip((0, 0), *filter(None, (e.bounds() for e in others)), strict=True))
    return all(math.isclose(a, b, rel_tol=1e-4) for a, b in zip(sums, total, strict=True))


def _groups(entries: list[ParameterEntry]) -> tuple[dict[str, list[str]], list[str]]:
    """Collect the groups. If none joins two parameters, they may be units, and give only a note."""
    members: dict[str, list[str]] = {}
    for entry in entries:
        members.setdefault(entry.cells.get("group", entry.name), []).append(entry.name)
    groups = {group: names for group, names in members.items() if names != [group]}
    if not groups or len(members) < len(entries):
        return groups, []
    return {}, [f"Ignored groups, which have one member each: {listed(list(groups))}"]


def _ignored(section: _Section) -> list[str]:
    """List the headings of the columns that were read for no parameter."""
    if not (header := section.header):
        return []
    read = {header.columns.get(r) for entry in section.entries.values() for r in entry.read_roles}
    return [heading for column, heading in enumerate(header.headings) if column not in read]


def _doubts(header: _Header | None, entries: list[ParameterEntry]) -> Iterator[CodedWarning]:
    """Name what was not applied, and might have changed the sampling."""
    headings = {role: header.headings[j] for role, j in header.columns.items()} if header else {}
    unread: dict[str, list[ParameterEntry]] = {}
    for entry in entries:
        for role in sorted(entry.cells.keys() - entry.read_roles - {"value"}):
            unread.setdefault(role, []).append(entry)
    for role, skipped in unread.items():
        heading, names = headings.get(role, role), [entry.name for entry in skipped]
        cells = [f"{entry.name} ({entry.cells[role]!r})" for entry in skipped]
        text = f"The column {heading!r} was not applied to {listed(cells)}."
        yield CodedWarning(text, "cells_not_applied", column=heading, names=names)
    for group in dict.fromkeys(entry.cells.get("group", "") for entry in entries):
        if not header and key_of(group) in WORDS:
            text = f"{group!r} is in the fourth of five columns, and was taken as a group's name."
            yield CodedWarning(text, "doubtful_group", group=group)
    for heading in (headings.get("low", ""), headings.get("high", "")):
        if re.search(r"[(\[].*(log|ln\b|%)", heading, re.IGNORECASE):
            text = f"The numbers under {heading!r} go to the simulator as they stand."
            yield CodedWarning(text, "scaled_bounds", column=heading)


def _unknown_columns(header: _Header, rows: list[CellRow]) -> Iterator[CodedWarning]:
    """Name the columns whose headings mean nothing here, and say which hold known words."""
    used, others = {*header.columns.values(), *header.harmless}, []
    free = [role for role in ("type", "distribution", "scale") if role not in header.columns]
    for j, heading in ((j, h) for j, h in enumerate(header.headings) if j not in used):
        cells = [row.cell(j) for row in rows if not is_blank(row.cell(j))]
        words = [cell for cell in cells if meaning_of(cell)]
        is_petab = key_of(heading).startswith(petab.INITIAL_PRIOR)
        if words and free and 2 * len(words) >= len(cells) and not is_petab:
            text = (
                f"The column {heading!r} looks like types or distributions "
                f"({listed([*dict.fromkeys(words)], 4)}), but was not applied: "
                f"head it {free[0]!r} to apply it."
            )
            yield CodedWarning(text, "possible_types", column=heading, heading=free[0])
        else:
            others.append(heading)
    if others:
        text = (
            f"Nothing under {listed(list(map(repr, others)), 20)} was applied. If that should "
            "change the sampling, see the headings in docs/formats.md."
        )
        yield CodedWarning(text, "unknown_columns", columns=others)


def _warn_of_encoding(source: str, guess: str | None, names: Iterable[str]) -> None:
    accented = [name for name in names if not name.isascii()]
    if accented and guess and not guess.startswith("utf"):
        text = (
            f"{source} was read as {guess}, which gives names such as {accented[0]!r}. "
            "If that is wrong, start again with --encoding."
        )
        warning = CodedWarning(text, "guessed_encoding", encoding=guess, names=accented)
        warnings.warn(warning, UnicodeWarning, stacklevel=2)


def _warn_of_comments(cells: CellTable) -> None:
    """Name a skipped line such as "%clay 5 40", unless its mark is # or also starts prose."""
    comments = [(row, mark) for row in cells.rows if (mark := comment_mark(row))]
    certain = {"#"} | {mark for row, mark in comments if not has_two_numbers(row)}
    for row in [row for row, mark in comments if mark not in certain][:1]:
        text = (
            f"{cells.source}, line {row.line}: {row.cell(0)!r} starts with a comment mark, so the "
            "line was skipped. If it is a parameter, put the name in double quotes."
        )
        warnings.warn(CodedWarning(text, "commented_parameter", line=row.line), stacklevel=2)
