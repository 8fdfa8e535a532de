"""The analysis of runs that exist already."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spam_explorer import checks
from spam_explorer.analysis.assumed_distributions import observed_input
from spam_explorer.analysis.clusters import find_clusters
from spam_explorer.analysis.estimate import MIN_RUNS, check_size, estimate
from spam_explorer.analysis.failure_values import FailureValues, Given
from spam_explorer.analysis.result import Analyses, Analysis, amended
from spam_explorer.analysis.warnings import about_failure_values
from spam_explorer.arrays import Floats, Seed
from spam_explorer.evaluation.progress import Progress
from spam_explorer.models.distributions import Tabulated, as_input
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Input, is_number
from spam_explorer.models.outputs import succeeded
from spam_explorer.printing import Advice, CodedWarning, counted, listed


@checks.aliases(seed="rng")
def analyze_table(
    x: Any,
    y: Any,
    *,
    inputs: Mapping[str, Any] | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    correlation: Any = None,
    failure_values: Given = None,
    rng: Seed | None = None,
    progress: Progress = True,
) -> Analysis | Analyses:
    """Rank the inputs and interactions of a model by runs that exist already.

    Parameters
    ----------
    x : DataFrame, dict of columns, or array_like of shape (q, d)
        The inputs, a run in each row. A column of text holds categories. The columns of an array
        are named x0, x1, ...
    y : array_like of shape (q,) or (q, t), Series, DataFrame or dict
        The output of each run, with NaN where it failed. An array (q, t) is one series. A
        DataFrame or a dict holds several outputs by name. pandas objects are matched to the rows
        of `x` by their index.
    inputs : dict, optional
        The distributions of some or all inputs, as for `BlackBox`. The others are taken from
        their columns: uniform if that fits, and otherwise as observed. The result prints them.
    groups : dict, optional
        Inputs that get one index together, as for `BlackBox`.
    correlation : dict, DataFrame or array_like, optional
        As for `BlackBox`. By default, columns that are clearly correlated get a Gaussian copula
        that is fitted to their ranks.
    failure_values : float, str or a list of them, optional
        Results that mark a failed run, such as -9999 or "diverged".
    rng : optional
        A seed or a NumPy generator.
    progress : bool or callable
        Show a bar if the fit lasts, or tell a function the percentage that is done.

    Returns
    -------
    Analysis or Analyses
        The second for several outputs. It warns if the runs are few, or not a random sample.

    Raises
    ------
    ValueError
        If a cell of `x` is empty or out of range, a cell of `y` is text, or fewer than 10 runs
        have a result, or more than a million. The message names the column, and the row as
        counted from 0.

    See Also
    --------
    analyze : Choose the runs as well.

    Examples
    --------
    >>> x = np.random.default_rng(0).random((100, 4))
    >>> analyze_table(x, 2 * x[:, 3] + x[:, 1] ** 2, rng=0).influential
    ('x3', 'x1')
    """
    if isinstance(x, Mapping):  # of whose Series the first gives the order
        indexed = next((column for column in x.values() if hasattr(column, "iloc")), None)
        x, y = _aligned(indexed, x), _aligned(indexed, y)
    columns, outputs = _columns(x), _outputs(_aligned(x, y), FailureValues.of(failure_values))
    stated = {} if inputs is None else inputs
    if not isinstance(stated, Mapping):
        raise ValueError(f'inputs is {checks.shown(inputs)}: give a dict, {{"x0": (0, 1)}}.')
    for name in stated:
        checks.choice("A name in inputs", name, columns)
    _check_rows(columns, outputs)
    assumed = [name for name in columns if name not in stated]
    cells = {name: _read(name, columns[name]) for name in assumed}
    kinds = {name: as_input(name, given) for name, given in stated.items()}
    codes = {name: _coded(name, columns[name], kind) for name, kind in kinds.items()}
    codes |= {name: _ranks(column) for name, column in cells.items()}
    clusters = find_clusters(np.column_stack([codes[name] for name in columns])).numbers
    for name, column in cells.items():
        # A value that the runs of a cluster share was drawn only once.
        drawn = np.unique(clusters * len(column) + codes[name].astype(int), return_index=True)[1]
        kinds[name] = observed_input(column[np.sort(drawn)], len(assumed))
        codes[name] = _coded(name, column, kinds[name])
    domain = Domain.from_inputs({name: kinds[name] for name in columns}).grouped(groups)
    domain = domain.correlated(correlation)
    points = np.column_stack([codes.pop(name) for name in columns])
    result = estimate(
        domain,
        points,
        outputs,
        assumed=assumed,
        fits_copula=correlation is None,
        rng=rng,
        progress=progress,
        design="the runs of a table",
        seed=rng if isinstance(rng, int) else None,
    )
    remedy = Advice("enter {} in", "failure_values (--failure-value)")
    result = amended(result, {name: about_failure_values(y, remedy) for name, y in outputs.items()})
    uneven = [name for name in assumed if isinstance(kinds[name], Tabulated)]
    text = (
        f"The runs are not spread evenly over {listed(uneven, 5)}. The indices hold for the "
        "spread that they have, which says little about a wider range if they gather near an "
        "optimum. To use another distribution, state it."
    )
    return amended(result, [CodedWarning(text, "uneven", inputs=uneven)] if uneven else [])


def _aligned(x: Any, y: Any) -> Any:
    """Put the rows of a pandas `y`, or of those in a dict, in the order of the index of `x`."""
    if isinstance(y, Mapping):
        return {name: _aligned(x, column) for name, column in y.items()}
    if not (hasattr(x, "iloc") and hasattr(y, "iloc")) or x.index.equals(y.index):
        return y
    if len(x) != len(y):
        return y  # the lengths are refused later
    if not (x.index.is_unique and y.index.is_unique and x.index.isin(y.index).all()):
        raise ValueError(
            "The rows of the table have different index labels, or repeated ones, so they cannot "
            "be matched safely: give the inputs and the outputs one index. If their rows are in "
            "the same order, pass y.to_numpy()."
        )
    return y.loc[x.index]


def _cells(column: Any) -> NDArray[Any]:
    """Return plain numbers as they are, which is quick, and anything else as objects."""
    is_plain = isinstance(dtype := getattr(column, "dtype", None), np.dtype) and dtype.kind in "fiu"
    return np.asarray(column, dtype=None if is_plain else object)


def _columns(x: Any) -> dict[str, NDArray[Any]]:
    if hasattr(x, "columns") or isinstance(x, Mapping):
        pairs = [(str(name), _cells(column)) for name, column in x.items()]
    else:
        table = _cells(x)
        if table.ndim != 2:
            raise ValueError(
                f"x has shape {table.shape}: give a table with a row per run, and the same number "
                "of inputs in each."
            )
        pairs = [(f"x{j}", column) for j, column in enumerate(table.T)]
    if not pairs or any(column.ndim != 1 for _, column in pairs):
        raise ValueError(f"x is {checks.shown(x)}: give a column of values for each input.")
    return _by_name("x", pairs)


def _outputs(y: Any, failure_values: FailureValues) -> dict[str, Floats]:
    if hasattr(y, "columns") or isinstance(y, Mapping):
        pairs = [(str(name), column) for name, column in y.items()]
    else:
        pairs = [(y.name if isinstance(getattr(y, "name", None), str) else "y", y)]
    if not pairs:
        raise ValueError("y has no columns: give the output of each run.")
    outputs = {}
    for name, column in _by_name("y", pairs).items():
        cells = _cells(column)
        if cells.ndim not in (1, 2) or cells.shape[1:] == (0,):
            raise ValueError(f"{name} has shape {cells.shape}: give a value or a series per run.")
        if failure_values.texts and cells.dtype == object:
            is_failure = np.vectorize(lambda cell: failure_values.found_in(str(cell)), [bool])
            cells = np.where(is_failure(cells), np.nan, cells)
        values = _numbers(name, cells[:, 0] if cells.shape[1:] == (1,) else cells)
        outputs[name] = np.where(failure_values.matches(values), np.nan, values)
    return outputs


def _by_name(table: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if len(set(names)) < len(names):
        raise ValueError(
            f"{table} has the column {max(names, key=names.count)!r} twice: rename one."
        )
    return dict(pairs)


def _check_rows(columns: Mapping[str, NDArray[Any]], outputs: Mapping[str, Floats]) -> None:
    first, rows = next((name, len(column)) for name, column in columns.items())
    check_size("The number of rows", rows, len(columns))
    for name, column in [*columns.items(), *outputs.items()]:
        if len(column) != rows:
            raise ValueError(
                f"The column {name!r} has {counted(len(column), 'row')}, and {first!r} has "
                f"{rows:,}: give each run one row in both."
            )
    for name, values in outputs.items():
        if (good := int(succeeded(values).sum())) < MIN_RUNS:
            raise ValueError(
                f"Too few runs: the column {name!r} has a result in {counted(good, 'row')}. Give "
                f"at least {MIN_RUNS}, and better several for each input."
            )
        for same in (key for key, column in columns.items() if key == name != "y"):
            raise ValueError(f"The column {same!r} is both an input and an output: drop it from x.")


def _read(name: str, column: NDArray[Any]) -> NDArray[Any]:
    """Read a column whose kind is not stated, as floats or as the labels of categories."""
    is_plain = column.dtype != object
    for row in np.flatnonzero(np.isnan(column) if is_plain else list(map(_is_empty, column)))[:1]:
        raise ValueError(f"The column {name!r} is empty in row {row}: fill it, or drop the row.")
    # Mostly numbers means numbers, among which any text is a slip.
    numeric = is_plain or np.mean([_number(cell) is not None for cell in column]) > 0.5
    if numeric and not all(isinstance(cell, bool | np.bool_) for cell in column):
        values = _numbers(name, column)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            raise ValueError(f"The column {name!r} is {values[row]} in row {row}: give a number.")
        return values
    labels = [c if isinstance(c, str | bool | np.bool_) or is_number(c) else str(c) for c in column]
    if len(set(labels)) > max(len(column) / 3, 2):
        raise ValueError(
            f"The column {name!r} holds {len(set(labels)):,} different texts, such as "
            f"{checks.shown(labels[0])}, which are too many for categories: drop it."
        )
    return np.array(labels, dtype=object)


def _ranks(column: NDArray[Any]) -> Floats:
    """Give equal cells the same number, and keep the order of numbers."""
    return (
        1.0
        * np.unique(column.astype(str) if column.dtype == object else column, return_inverse=True)[
            1
        ]
    )


def _coded(name: str, column: NDArray[Any], kind: Input) -> Floats:
    if kind.labels:
        positions = {str(label): k for k, label in enumerate(kind.labels)}
        values = np.array([positions.get(str(cell), np.nan) for cell in column])
    else:
        values = _numbers(name, column)
    for row in np.flatnonzero(~(np.isfinite(values) & kind.takes(values)))[:1]:
        raise ValueError(
            f"The column {name!r} is {checks.shown(column[row])} in row {row}, but that input is "
            f"{kind.describe()}: mend the one or the other."
        )
    return values


def _numbers(name: str, cells: NDArray[Any]) -> Floats:
    """Read cells as floats, and empty ones as NaN."""
    if cells.dtype != object or set(map(type, cells.flat)) <= {float, int}:
        return cells.astype(float)
    numbers = np.full(cells.shape, np.nan)
    for place, cell in np.ndenumerate(cells):
        if (number := np.nan if _is_empty(cell) else _number(cell)) is None:
            raise ValueError(
                f"The column {name!r} is {checks.shown(cell)} in row {place[0]}: give a number."
            )
        numbers[place] = number
    return numbers


def _number(cell: Any) -> float | None:
    try:
        return None if isinstance(cell, complex) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def _is_empty(cell: Any) -> bool:
    if isinstance(cell, float):
        return cell != cell
    return cell is None or str(cell).strip() in {"", "<NA>", "NaT"}
