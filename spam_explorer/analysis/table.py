"""The analysis of runs that exist already."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spam_explorer import checks
from spam_explorer.analysis.estimate import LEAST_RUNS, estimate
from spam_explorer.analysis.failure_values import FailureValues, Given
from spam_explorer.analysis.result import Analyses, Analysis, amended
from spam_explorer.arrays import Floats, Seed
from spam_explorer.evaluation.progress import Progress
from spam_explorer.models.distributions import Tabulated, as_input
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Choice, Input, Uniform, is_number
from spam_explorer.models.outputs import succeeded
from spam_explorer.printing import counted, listed

_MOST_LEVELS = 12
_UNIFORM_GAP = 1.95  # over the root of the runs: Kolmogorov's statistic passes it once in 1,000
_QUANTILES = 20


@checks.aliases(seed="rng")
def analyze_table(
    x: Any,
    y: Any,
    *,
    inputs: Mapping[str, Any] | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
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
        DataFrame or a dict holds several outputs by name.
    inputs : dict, optional
        The distributions of some or all inputs, as for `BlackBox`. The others are taken from
        their columns: uniform if that fits, and otherwise as observed.
    groups : dict, optional
        Inputs that get one index together, as for `BlackBox`.
    failure_values : float, str or a list of them, optional
        Results that mark a failed run, such as -9999 or "diverged".
    rng : optional
        A seed or a NumPy generator.
    progress : bool or callable
        Show a bar if the fit lasts, or tell a function the percentage that is done.

    Returns
    -------
    Analysis or Analyses
        The second for several outputs. It warns if the inputs are correlated, or the runs few.

    Raises
    ------
    ValueError
        If a cell of `x` is empty or out of range, a cell of `y` is text, or fewer than 10 runs
        have a result. The message names the column, and the row as counted from 0.

    See Also
    --------
    analyze : Choose the runs as well.

    Examples
    --------
    >>> x = np.random.default_rng(0).random((100, 4))
    >>> analyze_table(x, 2 * x[:, 3] + x[:, 1] ** 2, rng=0).influential
    ('x3', 'x1')
    """
    columns, outputs = _columns(x), _outputs(y, FailureValues.of(failure_values))
    stated = {} if inputs is None else inputs
    if not isinstance(stated, Mapping):
        raise ValueError(f'inputs is {checks.shown(inputs)}: give a dict, {{"x0": (0, 1)}}.')
    for name in stated:
        checks.choice("A name in inputs", name, columns)
    _check_rows(columns, outputs)
    kinds = {
        name: as_input(name, stated[name]) if name in stated else _observed(name, column)
        for name, column in columns.items()
    }
    points = np.column_stack([_coded(name, columns[name], kind) for name, kind in kinds.items()])
    domain = Domain.from_inputs(kinds).grouped(groups)
    result = estimate(domain, points, outputs, rng=rng, progress=progress)
    uneven = [n for n, kind in kinds.items() if isinstance(kind, Tabulated) and n not in stated]
    warning = (
        f"The runs are not spread evenly over {listed(uneven, 5)}. The indices hold for the "
        "spread that they have, which says little about a wider range if they gather near an "
        "optimum. To use another distribution, state it."
    )
    assumed = tuple(name for name in kinds if name not in stated)
    return amended(result, [warning] if uneven else [], assumed=assumed)


def _columns(x: Any) -> dict[str, NDArray[np.object_]]:
    if hasattr(x, "columns") or isinstance(x, Mapping):
        pairs = [(str(name), np.asarray(column, dtype=object)) for name, column in x.items()]
    else:
        table = np.asarray(x, dtype=object)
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
        cells = np.asarray(column, dtype=object)
        if cells.ndim not in (1, 2) or cells.shape[1:] == (0,):
            raise ValueError(f"{name} has shape {cells.shape}: give a value or a series per run.")
        if failure_values.texts:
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
    for name, column in [*columns.items(), *outputs.items()]:
        if len(column) != rows:
            raise ValueError(
                f"The column {name!r} has {counted(len(column), 'row')}, and {first!r} has "
                f"{rows:,}: give each run one row in both."
            )
    for name, values in outputs.items():
        if (good := int(succeeded(values).sum())) < LEAST_RUNS:
            raise ValueError(
                f"Too few runs: the column {name!r} has a result in {counted(good, 'row')}. Give "
                f"at least {LEAST_RUNS}, and better several for each input."
            )
        for same in (key for key, column in columns.items() if key == name != "y"):
            raise ValueError(f"The column {same!r} is both an input and an output: drop it from x.")


def _observed(name: str, column: NDArray[np.object_]) -> Input:
    """Take an input's distribution from its values."""
    for row in np.flatnonzero(list(map(_is_empty, column)))[:1]:
        raise ValueError(f"The column {name!r} is empty in row {row}: fill it, or drop the row.")
    # Mostly numbers means numbers, among which any text is a slip.
    numeric = np.mean([_number(cell) is not None for cell in column]) > 0.5
    if numeric and not all(isinstance(cell, bool | np.bool_) for cell in column):
        values = _numbers(name, column)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            raise ValueError(f"The column {name!r} is {values[row]} in row {row}: give a number.")
        return _observed_numbers(values)
    labels = [c if isinstance(c, str | bool | np.bool_) or is_number(c) else str(c) for c in column]
    counts = Counter(labels)
    if len(counts) > max(len(column) / 3, 2):
        raise ValueError(
            f"The column {name!r} holds {len(counts):,} different texts, such as "
            f"{checks.shown(labels[0])}, which are too many for categories: drop it."
        )
    return Choice(list(counts), _frequencies(np.array(list(counts.values()))))


def _observed_numbers(values: Floats) -> Input:
    levels, counts = np.unique(values, return_counts=True)
    runs = len(values)
    if len(levels) <= max(min(_MOST_LEVELS, runs / 3), 2):
        return Choice(levels, _frequencies(counts))
    # The extremes of a uniform sample lie about one gap inside its range.
    gap = np.ptp(levels) / (runs - 1)
    uniform = Uniform(levels[0] - gap, levels[-1] + gap)
    middles = (np.cumsum(counts) - counts / 2) / runs
    if abs(uniform.cdf(levels) - middles).max() < _UNIFORM_GAP / np.sqrt(runs):
        return uniform
    tails = np.geomspace(1 / runs, 1 / _QUANTILES, 5)[:-1]
    fractions = np.unique(np.r_[np.linspace(0, 1, _QUANTILES + 1), tails, 1 - tails].round(9))
    return Tabulated(fractions, np.quantile(values, fractions))


def _frequencies(counts: NDArray[Any]) -> list[float] | None:
    """Return None, for equal probabilities, unless the counts differ by more than chance."""
    from scipy.stats import chisquare

    return counts.tolist() if len(counts) > 1 and chisquare(counts).pvalue < 1e-3 else None


def _coded(name: str, column: NDArray[np.object_], kind: Input) -> Floats:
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


def _numbers(name: str, cells: NDArray[np.object_]) -> Floats:
    """Read cells as floats, and empty ones as NaN."""
    if set(map(type, cells.flat)) <= {float, int}:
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
