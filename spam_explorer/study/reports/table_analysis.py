"""The analysis of a file of runs, without a study."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.estimate import LEAST_RUNS
from spam_explorer.analysis.result import Analyses, Analysis, amended
from spam_explorer.analysis.table import analyze_table
from spam_explorer.arrays import Floats
from spam_explorer.files import numerals
from spam_explorer.models.domain import Domain
from spam_explorer.models.labelled_points import decode
from spam_explorer.models.outputs import DEFAULT_NAME
from spam_explorer.printing import counted, listed
from spam_explorer.reports import Report
from spam_explorer.tables.cells import CellTable
from spam_explorer.tables.headings import columns_of, output_names
from spam_explorer.tables.runs import (
    exported_results,
    filled_cell,
    numbers_in,
    parse_runs,
    points_in,
)
from spam_explorer.tables.values import ValueTable

_RUNS_PER_CATEGORY = 3  # with fewer, the texts of a column are names or notes


@dataclass(frozen=True)
class TableAnalysis:
    """The `result` for a table, and the headings of the columns that were `ignored`.

    `is_guessed` says that every column was taken as an input unless it showed itself to be none.
    """

    result: Analysis | Analyses
    ignored: list[str]
    is_guessed: bool

    @property
    def inputs(self) -> list[str]:
        """The headings of the columns that were taken as inputs."""
        return list(next(iter(self.result.outputs.values())).domain.names)

    @property
    def notes(self) -> list[str]:
        """Say how the columns were understood."""
        columns = {
            "Inputs": self.inputs,
            "Outputs": [*self.result.outputs],
            "Ignored": self.ignored,
        }
        return [f"{role}: {listed(names, 30)}" for role, names in columns.items() if names]

    def __str__(self) -> str:
        advice = ["If one of these inputs is a result, name it in --outputs or --ignore."]
        notes = "\n".join(self.notes + advice * self.is_guessed)
        return f"{notes}\n\n{Report.of(self.result)}"

    def to_dict(self) -> dict[str, Any]:
        """Return what `spam-explorer analyze --json` prints."""
        return Report.of(self.result).to_dict() | {"inputs": self.inputs, "ignored": self.ignored}


def analyze_cells(
    table: CellTable,
    outputs: Sequence[str] = (),
    *,
    ignore: Sequence[str] = (),
    domain: Domain | None = None,
    seed: int = 0,
) -> TableAnalysis:
    """Analyze a table of runs. An error names the line or the column.

    The inputs are the parameters of `domain`, or else all columns of data but the `outputs` and
    those to `ignore`. The default outputs are the columns that are no parameters, if the domain
    or an export shows which; or else the column y, or else the last one of numbers.
    """
    runs = parse_runs(table, domain.names if domain else (), [*outputs, *ignore])
    unwanted = {j for name in ignore for j in _columns(runs, name)}
    runs = replace(runs, columns=[j for j in runs.columns if j not in unwanted])
    chosen = {name: _columns(runs, name) for name in outputs or _default_outputs(runs, domain)}
    results = {j for own in chosen.values() for j in own}
    stated: dict[str, Any] = {}
    if domain:
        runs, x, stated, warnings = _stated_inputs(runs, domain)
    y = {_name(runs, name, own): _values(runs, name, own) for name, own in chosen.items()}
    if not domain:
        outside = {*results, *exported_results(runs.header, runs.rows)}
        x, warnings = _observed_inputs(runs, [j for j in runs.columns if j not in outside])
    used = {*results, *runs.coordinates.values()}
    ignored = [h for j, h in enumerate(runs.header.cells) if h and j not in used and h not in x]
    try:
        result = analyze_table(x, y, rng=checks.whole("seed", seed, 0), **stated)
    except ValueError as error:
        raise table.error(None, str(error)) from None
    is_guessed = not domain and not exported_results(runs.header, runs.rows)
    return TableAnalysis(amended(result, warnings), output_names(ignored), is_guessed)


def _columns(runs: ValueTable, name: str) -> list[int]:
    """Return the columns that a heading, the name of a series or a place from 1 stands for."""
    headings = list(map(runs.label, runs.columns))
    if own := columns_of(name, headings):
        return [runs.columns[k] for k in own]
    if name.isdecimal() and int(name[:9]) - 1 in runs.columns:
        return [int(name[:9]) - 1]
    if name == DEFAULT_NAME and runs.columns and not runs.header.line:
        return runs.columns[-1:]
    if columns_of(name, [runs.label(j) for j in runs.coordinates.values()]):
        raise runs.table.error(None, f"The column {name!r} is a parameter: name a result")
    options = listed([checks.shown(heading) for heading in output_names(headings)], 20)
    raise runs.table.error(None, f"There is no column {name!r}: choose among {options}")


def _default_outputs(runs: ValueTable, domain: Domain | None) -> list[str]:
    exported = exported_results(runs.header, runs.rows)
    columns = [j for j in runs.columns if j in (exported or runs.columns) and _is_numeric(runs, j)]
    names = output_names(list(map(runs.label, columns)))
    if not names:
        raise runs.table.error(None, "There is no column of results: add one, headed y")
    if domain or exported:
        return names
    return [name for name in names if name.casefold() == DEFAULT_NAME] or names[-1:]


def _name(runs: ValueTable, name: str, columns: list[int]) -> str:
    """Spell an output as its heading does."""
    if not runs.header.line:
        return DEFAULT_NAME if columns == runs.columns[-1:] else f"column {name}"
    return runs.label(columns[0]) if len(columns) == 1 else name


def _values(runs: ValueTable, name: str, columns: list[int]) -> Floats:
    read = (runs.column(j, strict=True, alone=False) for j in columns)
    values = np.array([[result.value for result in own] for own in read]).T
    if (good := int(np.isfinite(values).all(axis=1).sum())) < LEAST_RUNS:
        raise runs.table.error(
            None,
            f"Too few runs: the column {name!r} has a result in {counted(good, 'row')}. Give at "
            f"least {LEAST_RUNS}, and better ten for each input",
        )
    return values


def _is_numeric(runs: ValueTable, column: int) -> bool:
    """Say whether most of a column is numbers, among which any text is then a slip."""
    cells = [row.cell(column) for row in runs.rows]
    numbers = [cell for cell in cells if numerals.is_number(cell)]
    texts = [c for c in cells if c and not numerals.is_number(c) and not numerals.is_failure(c)]
    return len(numbers) > len(texts)


def _observed_inputs(runs: ValueTable, columns: list[int]) -> tuple[dict[str, Any], list[str]]:
    """Read columns as numbers or categories, and warn of those that are neither."""
    x: dict[str, Any] = {}
    skipped, warnings = [], []
    for j in columns:
        name = runs.label(j) if runs.header.line else f"column {j + 1}"
        cells = [row.cell(j) for row in runs.rows]
        if _is_numeric(runs, j):
            x[name] = _input_numbers(runs, j)
        elif len({*cells}) * _RUNS_PER_CATEGORY > len(cells) or 2 * cells.count("") > len(cells):
            skipped.append(f"{name} (such as {checks.shown(next(filter(None, cells)))})")
        elif len({*cells}) > 1:
            x[name] = [filled_cell(runs, row, j).removeprefix("'") for row in runs.rows]
            warnings += _misspelt(runs, name, x[name])
    if not x:
        raise runs.table.error(None, "There is no column of inputs beside the outputs: add them")
    if skipped:
        warnings.append(f"Left out, as they hold no numbers or categories: {listed(skipped, 4)}.")
    return x, warnings


def _misspelt(runs: ValueTable, name: str, labels: list[str]) -> list[str]:
    """Warn of a category that occurs once, or that another differs from only in letter case."""
    counts = Counter(labels)
    spellings = Counter(label.casefold() for label in counts)
    doubtful = [own for own in counts if counts[own] == 1 or spellings[own.casefold()] > 1]
    return [
        f"{checks.shown(label)} on line {runs.rows[labels.index(label)].line} counts as a category "
        f"of its own in the column {name!r}: check its spelling."
        for label in sorted(doubtful, key=counts.__getitem__)[:1]
    ]


def _input_numbers(runs: ValueTable, column: int) -> Floats:
    try:
        return numbers_in(runs, column)
    except ValueError as error:
        advice = "If that column is no input, name it in --outputs or --ignore."
        raise ValueError(f"{error} {advice}") from None


def _stated_inputs(
    runs: ValueTable, domain: Domain
) -> tuple[ValueTable, dict[str, Any], dict[str, Any], list[str]]:
    """Return the runs in the domain, their inputs, keywords for `analyze_table`, and warnings."""
    present = sorted(runs.coordinates)
    if not set(present) & set(domain.varied):
        wanted = listed([repr(domain.name(j)) for j in domain.varied], 4)
        raise runs.table.error(None, f"No column has the name of a parameter, such as {wanted}")
    absent = {j: float(domain.anchor[j]) for j in range(domain.d) if j not in present}
    runs, points, warnings = points_in(runs, domain, absent)
    if missing := [domain.name(j) for j in domain.varied if j in absent]:
        warnings.append(f"Left out, as the table has no column for them: {listed(missing)}.")
    shown = decode(points, domain.labels)
    groups = {g: [domain.name(j) for j in own if j in present] for g, own in domain.groups.items()}
    stated = {
        "inputs": {domain.name(j): domain.inputs[j] for j in present},
        "groups": {group: members for group, members in groups.items() if members},
    }
    return runs, {domain.name(j): shown[:, j] for j in present}, stated, warnings
