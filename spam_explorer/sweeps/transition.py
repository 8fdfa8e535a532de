"""The value of a setting at which recovery reaches a given rate."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.evaluation.progress import Progress, Report, reporting
from spam_explorer.experiments.experiment import (
    STAGE_SETTINGS,
    Experiment,
    split,
    varied,
    with_seed,
)
from spam_explorer.recovery.planner import MAX_ORDER
from spam_explorer.recovery.recover import MAX_MEGABYTES, MAX_QUERIES
from spam_explorer.sweeps.grid import Sweep
from spam_explorer.sweeps.guides import theorem_applies, theorem_value
from spam_explorer.sweeps.ranges import current_value
from spam_explorer.sweeps.trials import Job, TrialLimits, TrialResult

if TYPE_CHECKING:
    import pandas as pd

    from spam_explorer.sweeps.dispatch import Workers

_HELPING = ("n", "m", "repeats", "order", "D", "alpha")
_HINDERING = ("sparsity", "d", "noise", "threshold", "nu", "L", "constant")
_WHOLE = ("n", "m", "repeats", "order", "sparsity", "d")
_REACH = 1024  # how many times smaller or larger than its first value a search may go
_COSTLY_REACH = 16  # the same for a larger n or m, which soon takes minutes for each trial
_MODELS = 5  # trials, whose median gives the queries


@checks.aliases(jobs="workers")
def transition(
    experiment: Experiment,
    setting: str,
    rate: float = 0.9,
    *,
    over: Mapping[str, Iterable[Any]] | None = None,
    find: Literal["least", "largest"] | None = None,
    between: tuple[float, float] | None = None,
    trials: int = 200,
    tolerance: float = 0.05,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress = True,
    max_queries: int = MAX_QUERIES,
    max_megabytes: int = MAX_MEGABYTES,
) -> "pd.DataFrame":
    """Find the value of a setting at which recovery is exact in a given share of trials.

    Each trial draws a fresh model, as in `sweep`. The trials are placed where the earlier ones
    suggest that the answer lies, on the assumption that success only rises, or only falls, with
    the setting. What the experiment leaves to the planner is planned again for every value, so to
    find the most noise or terms that a design can bear, give its `n` and `repeats`.

    Parameters
    ----------
    experiment : Experiment
        The model, the other settings, and the seed from which all trials' seeds derive.
    setting : str
        "n", "m", "repeats", "order", "D" or "alpha", whose least value is sought, or "sparsity",
        "d", "noise", "threshold", "nu", "L" or "constant", whose largest is. A name such as "n_2"
        changes only the stage of that order.
    rate : float, default 0.9
        The share of exact trials to reach, from 0.05 to 0.99.
    over : mapping from str to iterable, optional
        Values of other settings, as for `sweep`. Each combination is a case with its own search.
    find : {"least", "largest"}, optional
        Reverses the direction. The threshold, for one, has a least value too.
    between : (float, float), optional
        The range to search. By default it reaches 1,024 times below and above the planned or
        present value, but only 16 times above for n and m.
    trials : int, default 200
        The most trials for each case. A rate of 0.5 needs at least 24, and one of 0.9 needs 60.
    tolerance : float, default 0.05
        A search ends early when its interval lies within this share of its value.
    executor, workers, max_queries, max_megabytes : optional
        As for `sweep`. The table does not depend on where the trials run.
    progress : bool or callable, default True
        Whether to show a bar on long searches, or a function to call with the trials so far. That
        function may raise an exception to cancel the search.

    Returns
    -------
    pandas.DataFrame
        A row per case, with the settings of `over` and these columns. `value` is NaN if the range
        holds no answer. `low` and `high` are its 95% Bayesian interval, and are 0 or infinite where
        that leaves the range. `queries` is the cost of one run at the value, and `theorem` the
        bound that `theorem` gives for the experiment's own model, if there is one.
        `theorem_applies` is False if it excludes the model, noise, solver or hash family. `trials`
        counts those that were made. `warning` is missing, unless the answer is open or in
        doubt.

    Raises
    ------
    ValueError
        If an argument is invalid.
    OSError
        If no worker can run a trial.

    Warns
    -----
    UserWarning
        If a row has a `warning`.

    References
    ----------
    .. [1] A. Watson and D. Pelli, "QUEST: a Bayesian adaptive psychometric method", 1983.

    Examples
    --------
    >>> import spam_explorer as se
    >>> experiment = se.Experiment(d=200, sizes={1: 10}, m=2, seed=0)
    >>> (row,) = se.transition(experiment, "n", rate=0.5).itertuples()
    >>> 38 < row.low <= row.value <= row.high < 48, row.theorem
    (True, 120.0)
    """
    import pandas as pd

    from spam_explorer.sweeps.dispatch import Workers

    cases = Sweep(experiment, {} if over is None else over, 1)
    question = _question(cases, setting, rate, find, between, trials, tolerance)
    limits = TrialLimits.checked(max_queries, max_megabytes)
    searches = [_Search(cases, case, question) for case in range(cases.cells)]
    with (
        closing(Workers(limits, executor, workers)) as pool,
        reporting(progress, cases.cells * question.trials, "trials") as report,
    ):
        _run_rounds(searches, pool, report)
    table = pd.DataFrame([search.row() for search in searches])
    types = dict.fromkeys(("value", "low", "high", "theorem"), "float")
    table = table.astype(types | {"queries": "Int64", "warning": "string"})
    if doubts := [search.warning() for search in searches if search.warning()]:
        where = f"In {len(doubts)} of {len(searches)} cases, see `warning`. " * (len(searches) > 1)
        warnings.warn(where + doubts[0], stacklevel=3)
    extreme = "Least" if question.least else "Largest"
    table.attrs["label"] = f"{extreme} {setting} for a rate of {question.rate:g}"  # for plot_sweep
    return table


class _Question(NamedTuple):
    """The checked arguments of `transition` that every case shares."""

    setting: str
    rate: float
    least: bool
    between: tuple[float, float] | None
    trials: int
    tolerance: float


class _Search:
    """The search of one case."""

    def __init__(self, cases: Sweep, case: int, question: _Question) -> None:
        from spam_explorer.sweeps.staircase import Staircase

        self.cases, self.case, self.question = cases, case, question
        self.started, self.error, self.stuck = 0, "", False
        name, start = split(question.setting)[0], 1.0
        with suppress(ValueError):  # the first trial will report it
            start = _first_value(cases.trial(case, 0), question.setting)
        ends = question.between or _default_ends(name, start)
        self.staircase = Staircase(
            question.rate, start, ends, least=question.least, whole=name in _WHOLE
        )

    def next_values(self) -> list[float]:
        """Return the values for the next round's trials: none, once the search has ended."""
        value, low, high = self.staircase.estimate()
        reach = max(value - low, high - value)
        is_narrow = low == high or reach <= self.question.tolerance * value < math.inf
        if self.stuck or (is_narrow and self.staircase.trials >= self.staircase.min_trials):
            return []
        return self.staircase.next_values()[: self.question.trials - self.started]

    def record(self, values: Sequence[float], rows: Sequence[TrialResult]) -> None:
        """Take the results of a round. A value that cannot run limits the range."""
        self.started += len(rows)
        pairs = list(zip(values, rows, strict=True))
        self.staircase.record([(value, row.exact) for value, row in pairs if not row.error])
        for value, row in pairs:
            if row.error and not self.stuck:
                self.error = f"{self.question.setting} = {value:g} could not run: {row.error}"
                self.stuck = not self.staircase.exclude(value)

    def row(self) -> dict[str, Any]:
        """Return the case's row of the table."""
        name, least = self.question.setting, self.question.least
        value, low, high = self.staircase.estimate()
        found, bound, applies, queries = 0 < value < math.inf, math.nan, False, []
        near = value if found else self.staircase.next_values()[0]
        with suppress(ValueError):
            base = varied(self.cases.trial(self.case, 0), {name: near})
            given = with_seed(base, self.cases.experiment.seed)
            bound, applies = theorem_value(given, name, near, least), theorem_applies(given)
            queries = [with_seed(base, self.cases.seed(k)).plan.queries for k in range(_MODELS)]
        places = self.cases.places(self.case).items()
        return {key: self.cases.labels[key][place] for key, place in places} | {
            "value": value if found else math.nan,
            "low": low,
            "high": high,
            "queries": sorted(queries)[len(queries) // 2] if found and queries else None,
            "theorem": bound,
            "theorem_applies": applies,
            "trials": self.started,
            "warning": self.warning() or None,
        }

    def warning(self) -> str:
        """Say why the answer is open or in doubt, if it is."""
        name, rate, least = self.question[:3]
        (value, low, high), (first, last) = self.staircase.estimate(), self.staircase.ends
        searched, share = f"{name} from {first:g} to {last:g}", f"{100 * rate:g}%"
        if self.stuck:
            return self.error
        if (odd := self.staircase.misfit()) is not None:
            return (
                f"Success does not {'rise' if least else 'fall'} steadily near {name} = {odd:g}, "
                "so the interval cannot be trusted: look at a sweep."
            )
        if self.staircase.trials < (needed := self.staircase.min_trials):
            return f"An interval for a rate of {share} needs {needed} trials: raise trials."
        if low > 0 and high < math.inf:
            return ""
        if low < high:
            text = (
                f"After {self.started} trials the interval is still open, so the answer may not "
                f"lie at {searched}: raise trials, or look at a sweep."
            )
        elif (value == 0) == least:
            text = f"Recovery reaches {share} at every {searched}."
        else:
            text = f"Recovery stays below {share} at every {searched}: change another setting."
        return f"{text} {self.error}".strip()


class _Round(NamedTuple):
    """The trials of one round, as workers take them. Each has a cell of its own."""

    cases: Sweep
    setting: str
    cells: list[tuple[int, float]]  # a case, and a value of the setting

    def trial(self, cell: int, trial: int) -> Experiment:
        """Return the experiment behind one trial."""
        case, value = self.cells[cell]
        return varied(self.cases.trial(case, trial), {self.setting: value})


def _run_rounds(searches: list[_Search], workers: "Workers", report: Report) -> None:
    """Run a round of every search side by side, until all have ended."""
    cases, question = searches[0].cases, searches[0].question
    results: dict[int, TrialResult] = {}  # of the present round, by cell

    def report_trials(queries: int = 0) -> None:
        report(sum(search.started for search in searches) + len(results))

    report_trials()
    while asked := {search: values for search in searches if (values := search.next_values())}:
        cells = [(search.case, value) for search, values in asked.items() for value in values]
        numbers = [s.started + k for s, values in asked.items() for k in range(len(values))]
        jobs = [Job(number, [cell]) for cell, number in enumerate(numbers)]
        later = sum(question.trials - search.started for search in asked) - len(jobs)
        trials = _Round(cases, question.setting, cells)
        with closing(workers.run(trials, jobs, len(jobs), later, report_trials)) as finished:
            for rows in finished:
                results.update({row.cell: row for row in rows})
                report_trials()
        in_order = iter([results.pop(cell) for cell in range(len(jobs))])
        for search, values in asked.items():
            search.record(values, list(islice(in_order, len(values))))


def _question(
    cases: Sweep,
    setting: str,
    rate: float,
    find: object,
    between: Any,
    trials: int,
    tolerance: float,
) -> _Question:
    """Check the arguments of `transition`."""
    name, order = split(setting) if isinstance(setting, str) else (setting, None)
    if not order or name not in (*STAGE_SETTINGS, "sparsity"):
        checks.choice("setting", setting, (*_HELPING, *_HINDERING))
    if setting in cases.values:
        raise ValueError(f"{setting} is the setting that is sought: leave it out of over.")
    if order and name != "sparsity":
        Sweep(
            cases.experiment, {**cases.values, setting: [1]}, 1
        )  # refuses a stage that never runs
    if not 0.05 <= checks.number("rate", rate) <= 0.99:
        raise ValueError(f"rate is {checks.shown(rate)}: give a share from 0.05 to 0.99.")
    direction = ("least" if name in _HELPING else "largest") if find is None else find
    least = checks.choice("find", direction, ("least", "largest")) == "least"
    if between is not None:
        check = checks.whole if name in _WHOLE else checks.positive
        ends = [check("An end of between", end) for end in between] if np.iterable(between) else []
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise ValueError(f"between is {checks.shown(between)}: give a low and a high value.")
        between = tuple(ends)
    trials, tolerance = checks.whole("trials", trials), checks.number("tolerance", tolerance, 0)
    return _Question(setting, float(rate), least, between, trials, tolerance)


def _first_value(experiment: Experiment, setting: str) -> float:
    """Start at the planned or present value. If that is 0, the size of the terms gives a scale."""
    (name, order), plan = split(setting), experiment.plan
    if name in STAGE_SETTINGS:
        value = max(stage.planned[name] for i, stage in plan.stages.items() if order in {i, None})
    elif name == "sparsity":
        value = max([1, *(count for i, count in experiment.sizes.items() if order in {i, None})])
    elif name in {"order", "constant"}:
        value = plan.order if name == "order" else abs(experiment.constant)
    else:
        value = current_value(experiment, name)
    return float(value or (experiment.model.D or 1) / 10)


def _default_ends(name: str, start: float) -> tuple[float, float]:
    highest = {"n": _COSTLY_REACH * start, "m": _COSTLY_REACH * start, "order": MAX_ORDER}
    high = (highest | {"alpha": 1}).get(name, _REACH * start)
    if name in _WHOLE:
        return 1, round(high)
    return float(f"{start / _REACH:.3g}"), float(f"{high:.3g}")
