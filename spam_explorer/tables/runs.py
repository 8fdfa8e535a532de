"""Tables of runs that exist already: a row for each, with its inputs and its results."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.files import numerals
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Input
from spam_explorer.models.outputs import DEFAULT_NAME
from spam_explorer.printing import Advice, CodedWarning, counted, listed
from spam_explorer.tables.cells import CellRow, CellTable, Progress, no_progress
from spam_explorer.tables.headings import columns_of, coordinate_columns, output_names
from spam_explorer.tables.points import label_position
from spam_explorer.tables.result_columns import is_predicted, likeliest_results
from spam_explorer.tables.table import DataTable, find_table
from spam_explorer.tables.tools import RunRoles, tools
from spam_explorer.tables.values import ValueTable, export_columns

_ID = re.compile(
    r"(.*[ _.-])?id|index|unnamed: 0|#|n[or]\.?|"
    r"(run|sample|case|trial|job|row|eval|evaluation|iter|iteration|sim|simulation|experiment)"
    r"[ _.]?(id|no\.?|nr\.?|num|number|#)?|"
)
_FRACTION = re.compile(r"[.,]\d*[1-9]")
_ON_BOUND = 1e-5  # the relative error of a bound that was printed with six digits
_ROLE_OPTIONS = "--outputs or --ignore"
_RUNS_PER_CATEGORY = 3  # with fewer, the texts of a column are names or notes
_SAMPLE_ROWS = 2000


@dataclass(frozen=True, kw_only=True)
class RunTable(ValueTable):
    """A table of runs, with what the tool that wrote it says of its columns."""

    roles: RunRoles


@dataclass(frozen=True)
class Runs:
    """The inputs `x` and the outputs `y` of a table by name. It keeps none of the file's cells.

    `stated` has the inputs and groups of a parameter file, as keywords for `analyze_table`.
    `is_guessed` says that every column was taken as an input unless it showed itself to be none.
    """

    source: str
    x: dict[str, Any]
    y: dict[str, Floats]
    ignored: list[str]
    is_guessed: bool
    warnings: list[CodedWarning]
    stated: dict[str, Any] = field(default_factory=dict)


def parse_runs(cells: CellTable, names: Sequence[str], expected: Collection[str]) -> RunTable:
    """Find the columns of the parameters `names`, and the others that hold data.

    Ids, row numbers and what a tool adds are no data. `expected` are headings that the user has
    named. Without a header, the parameters come first, and headings are places.
    """
    cells = next(filter(None, (tool.run_cells(cells) for tool in tools())), cells)
    found = find_table(cells, names=[*names, *expected, DEFAULT_NAME])
    found = found.without_side_notes().trimmed(names)
    known = (tool.run_roles(found) for tool in tools())
    roles = next(filter(None, known), None) or _export(found, names)
    table = roles.table
    header, width = table.header, table.width
    if not any(any(map(numerals.is_amount, row.cells)) for row in table.rows):
        raise cells.error(None, "There are no runs: give a header, and a row of values for each")
    if not header.cells:
        header = CellRow(0, [*names, *map(str, range(len(names) + 1, width + 1))])
        if names and width <= len(names):
            problem = f"There is no header, and no cell after {len(names)} inputs"
            raise cells.error(table.rows[0], problem)
        reason = "a title, since it does not have one heading for each column"
        table = table.without(table.titles[-1:], reason, "no_header")
    elif len(header.cells) == width - 1 and table.counts_rows(0):  # as R writes a table
        header = header._replace(cells=["", *header.cells])
    table = _with_commented_runs(replace(table, header=header))
    coordinates = coordinate_columns(header.cells, names)
    if roles.inputs is not None:  # a tool's other columns may bear a parameter's name
        shown = [h if j in roles.inputs else "" for j, h in enumerate(header.cells)]
        plain = [heading.removeprefix(roles.prefix) for heading in shown]
        coordinates = coordinate_columns(plain, names) | coordinate_columns(shown, names)
    named, taken = {heading.casefold() for heading in expected}, set(coordinates.values())

    def is_data(j: int) -> bool:
        if header.cell(j).casefold() in named or j in roles.results:
            return True
        if roles.inputs is not None:
            return j in roles.inputs and not names
        return j not in roles.bookkeeping and _holds_data(table, j)

    columns = [j for j in range(max(width, len(header.cells))) if j not in taken and is_data(j)]
    _check_headings(table, columns, {header.cell(j) for j in taken})
    return RunTable(**vars(table), columns=columns, coordinates=coordinates, roles=roles)


def read_runs(
    cells: CellTable,
    outputs: Sequence[str] = (),
    *,
    ignore: Sequence[str] = (),
    domain: Domain | None = None,
    failure_texts: Sequence[str] = (),
    progress: Progress = no_progress,
) -> Runs:
    """Read the inputs and outputs of a table. An error names the line or the column.

    The inputs are the parameters of `domain`, or else all columns of data but the `outputs` and
    those to `ignore`. A result that holds one of the `failure_texts` is NaN. `progress` is told
    the number of inputs read.
    """
    runs = parse_runs(cells, domain.names if domain else (), [*outputs, *ignore])
    unwanted = {j for name in ignore for j in _columns(runs, name)}
    runs = replace(runs, columns=[j for j in runs.columns if j not in unwanted])
    names = outputs or _default_outputs(runs, bool(domain), failure_texts)
    chosen = {name: _columns(runs, name) for name in names}
    results, roles = {j for columns in chosen.values() for j in columns}, runs.roles
    is_guessed = not domain and not roles.results
    stated: dict[str, Any] = {}
    if domain:
        runs, x, stated, warnings = _stated_inputs(runs, domain, progress)
    y = {}
    for name, columns in chosen.items():
        steps = [_results(runs, j, failure_texts) for j in columns]
        y[_output_name(runs, name, columns)] = np.column_stack(steps)
    if not domain:
        inputs = [j for j in runs.columns if j not in {*results, *roles.results}]
        x, warnings = _observed_inputs(runs, inputs, progress)
        first = min([*results, *roles.results])
        if roles.results_last and (later := [runs.label(j) for j in inputs if j > first]):
            x, doubts = _without_later_results(x, later)
            warnings += doubts
    used = {*results, *runs.coordinates.values()}
    ignored = [h for j, h in enumerate(runs.header.cells) if h and j not in used and h not in x]
    for name, predictors in likeliest_results(x).items() if is_guessed else ():
        text = (
            f"{name!r} is probably a result, as it follows almost exactly from "
            f"{listed(list(map(repr, predictors)))}. As an input, it takes their share of the "
            "variance."
        )
        advice = Advice("if it is a result, name it in", _ROLE_OPTIONS)
        warnings.append(
            CodedWarning(text, "probable_result", advice, name=name, predictors=predictors)
        )
    return Runs(cells.source, x, y, output_names(ignored), is_guessed, warnings, stated)


def points_in(
    runs: RunTable, domain: Domain, at: Mapping[int, float], progress: Progress = no_progress
) -> tuple[RunTable, Floats, list[CodedWarning]]:
    """Return the runs that lie in the domain, their points (q, d), and what was left out.

    `at` gives the value of each parameter that has no column.
    """
    points = np.empty((len(runs.rows), domain.d))
    first_outside: dict[int, int] = {}  # by row, the first parameter that is out of its range
    for j, kind in enumerate(domain.inputs):
        points[:, j] = at[j] if j in at else _coordinates(runs, runs.coordinates[j], kind)
        is_taken = np.isfinite(points[:, j]) & kind.takes(points[:, j])
        first_outside = dict.fromkeys(np.flatnonzero(~is_taken).tolist(), j) | first_outside
        progress(j + 1)
    if not first_outside:
        return runs, points, [*runs.warnings]
    k, j = min(first_outside.items())
    row, inside = runs.rows[k], [k for k in range(len(points)) if k not in first_outside]
    example = (
        f"On line {row.line}, {domain.name(j)} is {row.shown(runs.coordinates[j])}, "
        f"but that parameter is {domain.inputs[j].describe()}."
    )
    if not inside:
        raise runs.error(None, f"No run lies within the parameters' ranges. {example}")
    count = len(first_outside)
    text = f"Left out, as outside the parameters' ranges: {counted(count, 'run')}. {example}"
    warnings = [*runs.warnings, CodedWarning(text, "outside_ranges", runs=count)]
    return replace(runs, rows=[runs.rows[k] for k in inside]), points[inside], warnings


def _export(table: DataTable, names: Sequence[str]) -> RunRoles:
    """Read the export of a study without its unanswered points. Other tables get no roles."""
    added = export_columns(table.header, table.rows)
    if all(table.header.cell(j) in names for j in added):
        return RunRoles(table)
    after = (j for j in range(max(added) + 1, len(table.header.cells)) if table.header.cell(j))
    results = [j for j in after if not _is_notes(table.texts(j))] or [min(added) - 1]
    rows = [row for row in table.rows if any(map(row.cell, [max(added), *results]))]
    return RunRoles(replace(table, rows=rows), results, bookkeeping=added, has_series=True)


def _is_notes(cells: list[str]) -> bool:
    return any(cells) and not any(map(numerals.is_result, cells))


def _with_commented_runs(table: DataTable) -> DataTable:
    """Warn of comments that may be runs, such as those that are labelled #1 and #2."""
    first = table.rows[0]
    comments = [
        row
        for row in table.cells.rows
        if row.is_comment and row.line > table.header.line and len(row.cells) == len(first.cells)
        if row.cells[1:] and numerals.is_amount(row.cells[-1])
    ]
    return table.without(comments, "a comment, since it starts with #", "commented_runs")


def _holds_data(table: DataTable, column: int) -> bool:
    heading = table.header.cell(column).casefold()
    if heading == "id" or not any(row.cell(column) for row in table.rows):
        return False
    if _ID.fullmatch(heading):
        cells = table.texts(column)
        if len(set(cells)) == len(cells) and not any(map(_FRACTION.search, cells)):
            return False
    return not (len(table.rows) > 9 and table.counts_rows(column))


def _check_headings(table: DataTable, columns: list[int], taken: set[str]) -> None:
    for j in (j for j in columns if not table.header.cell(j)):
        raise table.cells.unheaded(next(row for row in table.rows if row.cell(j)), j)
    for heading, count in Counter([*taken, *map(table.header.cell, columns)]).items():
        if count > 1:
            raise table.error(
                table.header, f"The heading {heading!r} occurs twice: rename one column"
            )


def _columns(runs: RunTable, name: str) -> list[int]:
    """Return the columns that a heading, the name of a series or a place from 1 stands for."""
    headings = list(map(runs.label, runs.columns))
    if places := columns_of(name, headings) or columns_of(runs.roles.prefix + name, headings):
        return [runs.columns[k] for k in places]
    if name.isdecimal() and int(name[:9]) - 1 in runs.columns:
        return [int(name[:9]) - 1]
    if name == DEFAULT_NAME and runs.columns and not runs.header.line:
        return runs.columns[-1:]
    if columns_of(name, [runs.label(j) for j in runs.coordinates.values()]):
        raise runs.error(None, f"The column {name!r} is a parameter: name a result")
    options = listed([checks.shown(heading) for heading in output_names(headings)], 20)
    raise runs.error(None, f"There is no column {name!r}: choose among {options}")


def _default_outputs(runs: RunTable, has_domain: bool, failure_texts: Sequence[str]) -> list[str]:
    """Take the results that a tool or the parameters show, or else y, or else the last column."""
    roles = runs.roles
    columns = [j for j in runs.columns if j in (roles.results or runs.columns)]
    headings = [runs.label(j) for j in columns if _is_numeric(runs, j, failure_texts)]
    names = headings if roles.results and not roles.has_series else output_names(headings)
    if not names:
        raise runs.error(None, "There is no column of results: add one, headed y")
    if has_domain or roles.results:
        return names
    named = [name for name in names if name.casefold() == DEFAULT_NAME]
    if roles.results_last and named and named != names[-1:]:  # y may be a variable, beside x and z
        sample = replace(runs, rows=runs.rows[:: len(runs.rows) // _SAMPLE_ROWS + 1])
        numeric = {runs.label(j): sample.numbers(j) for j in columns if runs.label(j) in headings}
        complete = np.isfinite([*numeric.values()]).all(axis=0)
        found = likeliest_results({name: values[complete] for name, values in numeric.items()})
        named = [name for name in named if name in found]
    return named or names[-1:]


def _output_name(runs: RunTable, name: str, columns: list[int]) -> str:
    """Spell an output as its heading does."""
    if not runs.header.line:
        return DEFAULT_NAME if columns == runs.columns[-1:] else f"column {name}"
    return runs.label(columns[0]) if len(columns) == 1 else name


def _is_numeric(runs: RunTable, column: int, failure_texts: Sequence[str] = ()) -> bool:
    """Say whether most of a column is numbers, among which any text is then a slip."""
    cells = [cell for cell in runs.texts(column) if cell]
    if not all(map(numerals.is_amount, cells[:: len(cells) // _SAMPLE_ROWS + 1])):
        cells = [c for c in cells if not (numerals.is_failure(c) or _holds(c, failure_texts))]
    sample = cells[:: len(cells) // _SAMPLE_ROWS + 1]
    return 2 * sum(map(numerals.is_amount, sample)) > len(sample)


def _holds(cell: str, texts: Sequence[str]) -> bool:
    return any(text in cell for text in texts)


def _results(runs: RunTable, column: int, failure_texts: Sequence[str]) -> Floats:
    """Read a column of results, with NaN for a failure. Other text is refused."""
    runs.check_signs(column)
    values = runs.numbers(column)
    failed = (runs.rows[k] for k in np.flatnonzero(np.isnan(values)))
    unexplained = [row for row in failed if not _holds(row.cell(column), failure_texts)]
    replace(runs, rows=unexplained).column(column, strict=True, alone=False)
    return np.where(np.isfinite(values), values, np.nan)


def _input_numbers(runs: RunTable, column: int, *advice: Advice) -> Floats:
    """Read the column of an input, in which every cell must be a number."""
    runs.check_signs(column)
    values = runs.numbers(column)
    for k in np.flatnonzero(~np.isfinite(values))[:1]:
        (cell,) = _filled_cells(replace(runs, rows=[runs.rows[k]]), column, *advice)
        try:
            numerals.parse_amount(cell, runs.cells.decimal_mark(runs.texts(column)))
            problem = f"{cell!r} is too large"
        except ValueError as error:
            problem = str(error)
        raise runs.error(runs.rows[k], f"In the column {runs.label(column)!r}, {problem}", *advice)
    return values


def _filled_cells(runs: RunTable, column: int, *advice: Advice) -> list[str]:
    """Return the cells of an input, none of which may be empty."""
    if "" in (cells := runs.texts(column)):
        problem = f"The cell under {runs.label(column)!r} is empty: fill it, or remove the row"
        raise runs.error(runs.rows[cells.index("")], problem, *advice)
    return cells


def _coordinates(runs: RunTable, column: int, kind: Input) -> Floats:
    if kind.labels:
        cells = _filled_cells(runs, column)
        positions = {cell: label_position(kind.labels, cell) for cell in set(cells)}
        return np.array([positions[cell] for cell in cells], dtype=float)
    values = _input_numbers(runs, column)
    nearest = np.clip(values, kind.low, kind.high)
    return np.where(np.isclose(values, nearest, _ON_BOUND, 0), nearest, values)


def _stated_inputs(
    runs: RunTable, domain: Domain, progress: Progress
) -> tuple[RunTable, dict[str, Any], dict[str, Any], list[CodedWarning]]:
    """Return the runs in the domain, their inputs, keywords for `analyze_table`, and warnings."""
    present = sorted(runs.coordinates)
    if not set(present) & set(domain.varied):
        wanted = listed([repr(domain.name(j)) for j in domain.varied], 4)
        raise runs.error(None, f"No column has the name of a parameter, such as {wanted}")
    absent = {j: float(domain.anchor[j]) for j in range(domain.d) if j not in runs.coordinates}
    runs, points, warnings = points_in(runs, domain, absent, progress)
    if missing := [domain.name(j) for j in domain.varied if j in absent]:
        text = f"Left out, as the table has no column for them: {listed(missing)}."
        warnings.append(CodedWarning(text, "missing_columns", names=missing))
    x: dict[str, Any] = {domain.name(j): points[:, j] for j in present}
    for j in domain.labels.keys() & present:
        x[domain.name(j)] = [domain.labels[j][int(position)] for position in points[:, j]]
    groups = {
        group: [domain.name(j) for j in members if j not in absent]
        for group, members in domain.groups.items()
    }
    stated = {
        "inputs": {domain.name(j): domain.inputs[j] for j in present},
        "groups": {group: members for group, members in groups.items() if members},
    }
    return runs, x, stated, warnings


def _observed_inputs(
    runs: RunTable, columns: list[int], progress: Progress
) -> tuple[dict[str, Any], list[CodedWarning]]:
    """Read columns as numbers or categories, and warn of those that are neither."""
    x: dict[str, Any] = {}
    skipped, warnings = {}, [*runs.warnings]
    advice = Advice("if that column is no input, name it in", _ROLE_OPTIONS)
    for j in columns:
        name = runs.label(j) if runs.header.line else f"column {j + 1}"
        if _is_numeric(runs, j):
            x[name] = _input_numbers(runs, j, advice)
        elif len(counts := Counter(runs.texts(j))) * _RUNS_PER_CATEGORY > len(
            runs.rows
        ) or 2 * counts[""] > len(runs.rows):
            skipped[name] = f"{name} (such as {checks.shown(next(filter(None, counts), ''))})"
        elif len(counts) > 1:
            labels = {cell: cell.removeprefix("'") for cell in counts}  # one string for each
            x[name] = [labels[cell] for cell in _filled_cells(runs, j)]
            warnings += _misspelt(runs, name, x[name])
        progress(len(x))
    if not x:
        raise runs.error(None, "There is no column of inputs beside the outputs: add them")
    if skipped:
        text = f"Left out, as they hold no numbers or categories: {listed([*skipped.values()], 4)}."
        warnings.append(CodedWarning(text, "text_columns", names=[*skipped]))
    return x, warnings


def _misspelt(runs: RunTable, name: str, labels: list[str]) -> list[CodedWarning]:
    """Warn of a category that occurs once, or that another differs from only in letter case."""
    counts = Counter(labels)
    spellings = Counter(label.casefold() for label in counts)
    doubtful = [label for label in counts if counts[label] == 1 or spellings[label.casefold()] > 1]
    if not doubtful:
        return []
    label = min(doubtful, key=counts.__getitem__)
    line = runs.rows[labels.index(label)].line
    text = (
        f"{checks.shown(label)} on line {line} counts as a category of its own in the column "
        f"{name!r}: check its spelling."
    )
    return [CodedWarning(text, "rare_category", name=name, category=label, line=line)]


def _without_later_results(
    x: dict[str, Any], later: list[str]
) -> tuple[dict[str, Any], list[CodedWarning]]:
    """Sort the columns after a result, where the tool writes only results and users add inputs."""
    variables = {name: column for name, column in x.items() if name not in later}
    results = [name for name in later if name in x and is_predicted(x[name], variables)]
    warnings: list[CodedWarning] = []
    if results:
        text = f"Left out, as further results, which the inputs predict: {listed(results)}."
        warnings.append(CodedWarning(text, "later_results", names=results))
    if inputs := [name for name in later if name in x and name not in results]:
        text = f"Taken as inputs, although they follow a result: {listed(inputs)}."
        advice = Advice("if they are results, name them in", _ROLE_OPTIONS)
        warnings.append(CodedWarning(text, "later_inputs", advice, names=inputs))
    return {name: column for name, column in x.items() if name not in results}, warnings
