"""Parameter files: SALib's text or JSON, or a table with a header, such as PEST's or PEtab's.

A column or word that could change what is sampled is understood, or named in an error or warning.
"""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from spam_explorer import checks
from spam_explorer.files import json_file
from spam_explorer.files.text import FilePath, decode, detect_encoding, read_bytes
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Input
from spam_explorer.models.salib import read_problem
from spam_explorer.printing import Table, listed
from spam_explorer.tables.cells import CellTable, is_workbook, table_from_bytes
from spam_explorer.tables.parameters.comments import doubtful_comments
from spam_explorer.tables.parameters.entry import NUMBER_ROLES, ParameterEntry
from spam_explorer.tables.parameters.header import Header
from spam_explorer.tables.parameters.rows import LAYOUT, SALIB_ROLES, find_rows
from spam_explorer.tables.parameters.words import HARMLESS, WORDS, folded, tidy_name

MAX_BYTES = 4_000_000
MOST_PARAMETERS = 16_000  # so that a point fits a row of a spreadsheet
_LONGEST_NAME = 200
_SALIB_KEYS = ("names", "bounds", "dists", "groups", "num_vars", "outputs", "sample_scaled")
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
    return _from_table(table_from_bytes(data, str(path), MAX_BYTES, encoding, sheet))


def domain_of(problem: Mapping[str, Any] | Domain) -> Domain:
    """Check a SALib problem as a parameter file is checked."""
    domain = problem if isinstance(problem, Domain) else read_problem(problem)
    checks.whole("The number of parameters", domain.d, 1, MOST_PARAMETERS)
    for name in domain.names:
        check_name(name)
    if isinstance(problem, Mapping) and (
        keys := [repr(k) for k in problem if k not in _SALIB_KEYS]
    ):
        known = ", ".join(_SALIB_KEYS[:4])
        warnings.warn(f"A SALib problem has {known}: {listed(keys)} was ignored.", stacklevel=2)
    return domain


def check_name(name: str) -> None:
    """Refuse a name that cannot head a column of a points file."""
    if name == "id":
        raise ValueError("The name 'id' is taken by the first column of a points file: rename it.")
    control = any(unicodedata.category(char) in {"Cc", "Cs"} for char in name)
    if not name.strip() or len(name) > _LONGEST_NAME or control:
        raise ValueError(
            f"A name is {checks.shown(name)}: give 1 to {_LONGEST_NAME} printable characters."
        )


def _from_json(text: str) -> Domain:
    entries = json_file.parse_object(text, "SALib problem")
    problem = {key.strip().lower(): entry for key, entry in entries.items()}
    if isinstance(names := problem.get("names"), list):
        problem["names"] = [tidy_name(name) if isinstance(name, str) else name for name in names]
    return domain_of(problem)


def _from_table(table: CellTable) -> ParameterFile:
    rows = find_rows(table)
    if not rows.cells:
        raise table.error(None, f"There are no parameters outside comments: {LAYOUT}")
    if len(rows.cells) > MOST_PARAMETERS:
        raise table.error(None, f"There are more than the limit of {MOST_PARAMETERS:,} parameters")
    mark = table.decimal_mark(c.get(r, "") for c in rows.cells.values() for r in NUMBER_ROLES)
    salib_layout = not rows.header or tuple(rows.header.columns) == SALIB_ROLES
    by_place = {place: ParameterEntry(c, mark, salib_layout) for place, c in rows.cells.items()}
    inputs, entries = _inputs(table.source, by_place), list(by_place.values())
    groups, notes = _groups(entries)
    try:
        domain = Domain.from_inputs(inputs).grouped(groups)
    except ValueError as error:
        raise table.error(None, str(error)) from None
    notes += [note for entry in entries for note in entry.notes]
    if rows.header and (ignored := [h for h in _ignored(rows.header, entries) if h]):
        notes.append(f"Ignored columns: {', '.join(ignored)}")
    for doubt in (*rows.warnings, *_doubts(rows.header, entries)):
        warnings.warn(f"{table.source}: {doubt}", stacklevel=2)
    _warn_of_encoding(table.source, table.guessed_encoding, inputs)
    for row in doubtful_comments(table)[:1]:
        warnings.warn(
            f"{table.source}, line {row.line}: {row.cell(0)!r} starts with a comment mark, so the "
            "line was skipped. If it is a parameter, put the name in double quotes.",
            stacklevel=2,
        )
    return ParameterFile(domain, notes)


def _inputs(source: str, entries: dict[str, ParameterEntry]) -> dict[str, Input]:
    inputs: dict[str, Input] = {}
    places: dict[str, str] = {}
    for place, entry in entries.items():
        try:
            check_name(entry.name)
            if (first := places.setdefault(entry.name, place)) != place:
                raise ValueError(f"{entry.name!r} is also on {first}: rename one of them")
            inputs[entry.name] = entry.input()
            if len(inputs) == len(entries) and _is_total(entry.name, list(inputs.values())):
                raise ValueError("This is the sum of the rows above: remove it")
        except ValueError as error:
            raise ValueError(f"{source}, {place}: {str(error).removesuffix('.')}.") from None
    return inputs


def _is_total(name: str, inputs: list[Input]) -> bool:
    inputs = [kind for kind in inputs[:-1] if not kind.labels] + inputs[-1:]
    sides = [kind.low for kind in inputs], [kind.high for kind in inputs]
    sums = (math.isclose(sum(side[:-1]), side[-1], rel_tol=1e-4) for side in sides)
    return name.casefold().rstrip(":") in {"total", "sum"} and all(sums)


def _groups(entries: list[ParameterEntry]) -> tuple[dict[str, list[str]], list[str]]:
    """Collect the groups. If none joins two parameters, they may be units, and give only a note."""
    members: dict[str, list[str]] = {}
    for entry in entries:
        members.setdefault(entry.cells.get("group", entry.name), []).append(entry.name)
    groups = {group: names for group, names in members.items() if names != [group]}
    if not groups or len(members) < len(entries):
        return groups, []
    return {}, [f"Ignored groups, which have one member each: {listed(list(groups))}"]


def _ignored(header: Header, entries: list[ParameterEntry]) -> list[str]:
    """List the headings of the columns that were read for no parameter."""
    read = {header.columns.get(role) for entry in entries for role in entry.read_roles}
    return [heading for column, heading in enumerate(header.headings) if column not in read]


def _doubts(header: Header | None, entries: list[ParameterEntry]) -> Iterator[str]:
    """Name what was not applied, and might have changed the sampling."""
    headings = {role: header.headings[j] for role, j in header.columns.items()} if header else {}
    unread: dict[str, list[str]] = {}
    for entry in entries:
        for role in sorted(entry.cells.keys() - entry.read_roles - {"value"}):
            unread.setdefault(role, []).append(f"{entry.name} ({entry.cells[role]!r})")
    for role, cells in unread.items():
        yield f"The column {headings.get(role, role)!r} was not applied to {listed(cells)}."
    for group in dict.fromkeys(entry.cells.get("group", "") for entry in entries):
        if not header and folded(group) in WORDS:
            yield f"{group!r} is in the fourth of five columns, and was taken as a group's name."
    for heading in (headings.get("low", ""), headings.get("high", "")):
        if re.search(r"[(\[].*(log|ln\b|%)", heading, re.IGNORECASE):
            yield f"The numbers under {heading!r} go to the simulator as they stand."
    others = header.without_role() if header else []
    if unknown := [repr(heading) for heading in others if not HARMLESS.fullmatch(folded(heading))]:
        yield (
            f"Nothing under {listed(unknown, 20)} was applied. If that should change the "
            "sampling, see the headings in docs/parameters.md."
        )


def _warn_of_encoding(source: str, guess: str | None, names: Iterable[str]) -> None:
    accented = [name for name in names if not name.isascii()]
    if accented and guess and not guess.startswith("utf"):
        warnings.warn(
            f"{source} was read as {guess}, which gives names such as {accented[0]!r}. "
            "If that is wrong, start again with --encoding.",
            UnicodeWarning,
            stacklevel=2,
        )
