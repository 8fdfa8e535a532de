"""What `analyze` and `analyze_table` return."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast
from warnings import warn

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.curves import HeldOut, MainEffect, SeriesIndices
from spam_explorer.analysis.factor_fixing import USUAL_TOLERANCE, Fixable, find_fixable
from spam_explorer.analysis.failures import Failures
from spam_explorer.analysis.findings import COLUMNS, SHOWN_ROWS, frame, interval, percent, records
from spam_explorer.analysis.monte_carlo import Evidence, PosteriorDraws
from spam_explorer.analysis.shapley import EFFECT_COLUMNS, ShapleyEffects, shapley_effects
from spam_explorer.analysis.tails import (
    QUANTILE_COLUMNS,
    USUAL_LEVELS,
    Quantiles,
    Tail,
    find_quantiles,
    find_tail,
)
from spam_explorer.arrays import Floats, Term
from spam_explorer.evaluation import blas
from spam_explorer.evaluation.progress import Advance, Progress, percentage
from spam_explorer.evaluation.store import Evaluations
from spam_explorer.models.domain import Domain
from spam_explorer.models.outputs import succeeded
from spam_explorer.printing import CodedWarning, Printable, Table, counted, listed
from spam_explorer.surrogate.chaos import ChaosSurrogate

if TYPE_CHECKING:
    import pandas as pd

INFLUENTIAL = 0.01
"""A factor is called influential if the whole interval of its total index lies above this."""

_VISIBLE = 0.0005
_MEANING = (
    "The first-order index is the share of the output's variance that an input causes alone. The "
    "total index adds its interactions. In brackets are 90% intervals."
)
_UNDER_CORRELATION = (
    "These two indices, the interactions and the curves describe the model as if the inputs varied "
    "independently, and so show what it does with each. The Shapley effects share out the variance "
    "that the output has with the correlations."
)
# The warnings that describe a fit, and so do not carry over to that of a transformed output.
_ABOUT_FIT = {
    *("constant", "no_signal", "aliased", "poor_fit", "poor_steps", "poor_copula"),
    *("heavy_tails", "extrapolated", "tolerance"),
}


@dataclass(frozen=True, eq=False)
class RunRecord:
    """An output's `values` in all runs, and the `sample` of those that were drawn independently.

    `analyze` takes a name and other values at the same points.
    """

    values: Floats
    sample: Floats
    analyze: Callable[[str, Floats, Advance], "Analysis"]


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Printable):
    """Which inputs and interactions matter for one output, by how much, and how sure that is.

    Attributes
    ----------
    output : str
        The output's name: "y", unless f or the table gave one.
    indices : DataFrame
        A row for each input or group, in the box's order, without the fixed inputs. The columns
        are first, first_low, first_high, total, total_low and total_high (90% intervals).
        If inputs are correlated, these describe the model as if they varied independently.
    shapley : DataFrame
        The same rows, with the columns effect, low and high. Shapley effects share out the whole
        explained variance, also that of correlated inputs. They are computed on first use.
    correlation : dict
        The correlation of each pair of inputs that has one: as stated, or as fitted to a table.
    influential : tuple of str
        The rows whose total index is above 0.01 throughout its interval, the largest first.
    shares : dict
        The share of the variance of each term that matters, the largest first. A term is a sorted
        tuple of variables, counted from 0, in which a group stands as all its members.
    named_shares : dict
        The same shares, with each term as a tuple of the rows' names.
    unexplained : float
        The share of the variance that the surrogate misses, as measured on held-out runs.
    surrogate : ChaosSurrogate
        Predicts the output, in the box's own units. `save_surrogate` stores it.
    main_effects : dict of MainEffect
        For each input's name, the `mean` of the output at each of its `values`.
    held_out : HeldOut
        The `observed` values of the held-out runs, and those `predicted` for them.
    series : SeriesIndices or None
        For a series, the `first` and `total` indices at each step. All other attributes then
        describe the whole series, with each step weighted by its variance.
    failures : Failures
        How many runs `failed`, and the `regions` in which they lie.
    queries : int
        The evaluations of f, or the rows of the table.
    warnings : tuple of str
        Empty when nothing is in doubt. Each has a `code`, and a dict of its `numbers`.
    answers : Evaluations or None
        The `points` and `values` that `analyze` paid for. Pass them as `resume=` to go on.
    assumed : tuple of str
        The inputs whose distribution was not stated, but taken from a table's column.
    design, seed : str, int or None
        Where the points came from, and the seed with which the analysis can be repeated.

    Examples
    --------
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: x[:, 0] * (1 + x[:, 2]), names=["a", "b", "c"])
    >>> result = se.analyze(box, max_queries=100, rng=0)
    >>> result.indices[["first", "total"]].round(2)
       first  total
    a   0.75   1.00
    b   0.00   0.00
    c   0.00   0.25
    >>> {term: round(share, 2) for term, share in result.shares.items()}
    {(0,): 0.75, (0, 2): 0.25}
    """

    domain: Domain
    output: str
    estimates: Floats  # `indices` as an array
    named_shares: dict[tuple[str, ...], float]
    unexplained: float
    surrogate: ChaosSurrogate
    main_effects: dict[str, MainEffect]
    held_out: HeldOut
    series: SeriesIndices | None
    failures: Failures
    queries: int
    warnings: tuple[str, ...]
    answers: Evaluations | None = None
    assumed: tuple[str, ...] = ()
    design: str = ""
    seed: int | None = None
    runs: RunRecord | None = None
    posterior: PosteriorDraws | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the rows of `indices`."""
        return tuple(self.domain.factors)

    @property
    def outputs(self) -> dict[str, "Analysis"]:
        """The analysis under its output's name, as for a function with several outputs."""
        return {self.output: self}

    @property
    def indices(self) -> "pd.DataFrame":
        """The first-order and total Sobol indices, with their 90% intervals."""
        return frame(self.estimates, self.names, COLUMNS)

    @property
    def shapley(self) -> "pd.DataFrame":
        """The Shapley effects, with their 90% intervals."""
        return frame(self._shapley.estimates, self.names, EFFECT_COLUMNS)

    @property
    def correlation(self) -> dict[tuple[str, str], float]:
        """The correlation of each pair of inputs that has one, the strongest first."""
        return self.domain.correlation

    @property
    def ranking(self) -> list[int]:
        """The positions of the rows, in descending order of their total index."""
        return [int(k) for k in np.argsort(-self.estimates[:, 3], kind="stable")]

    @property
    def influential(self) -> tuple[str, ...]:
        """The rows whose total index is above 0.01 throughout its interval, the largest first."""
        names = self.names
        return tuple(names[k] for k in self.ranking if self.estimates[k, 4] > INFLUENTIAL)

    @property
    def shares(self) -> dict[Term, float]:
        """The share of the variance of each term that matters, the largest first."""
        factors = self.domain.factors
        return {
            tuple(sorted(j for name in term for j in factors[name])): share
            for term, share in self.named_shares.items()
        }

    @property
    def width(self) -> float:
        """The width of the widest interval, which `tolerance` bounds."""
        return float((self.estimates[:, 2::3] - self.estimates[:, 1::3]).max())

    def to_dict(self) -> dict[str, dict[str, float]]:
        """Return `indices` with JSON's types.

        Returns
        -------
        dict
            For the name of each row, its six numbers by the names of their columns.

        Examples
        --------
        >>> import spam_explorer as se
        >>> result = se.analyze(se.BlackBox(lambda x: x[:, 1], d=2), max_queries=50, rng=0)
        >>> round(result.to_dict()["x1"]["total"], 2)
        1.0
        """
        return records(self.estimates, self.names, COLUMNS)

    def tail(
        self,
        *,
        above: float | None = None,
        below: float | None = None,
        quantile: float | None = None,
    ) -> Tail:
        """Find how likely an extreme output is, and which inputs drive that. No new run is made.

        Parameters
        ----------
        above, below : float, optional
            The event is that the output lies strictly above, or below, this value.
        quantile : float, optional
            Or that it lies beyond this quantile: above it from 0.5 on, and else below it.

        Returns
        -------
        Tail
            Its `probability` with the limits `low` and `high`, the `threshold`, the `indices` of
            the event, its `drivers`, the `runs` that reached it, and `warnings`.

        Raises
        ------
        ValueError
            Unless exactly one setting is given, or if the output is a series.

        Examples
        --------
        >>> import spam_explorer as se
        >>> box = se.BlackBox(lambda x: x[:, 0] + x[:, 1], d=3, bounds=(0, 1))
        >>> tail = se.analyze(box, max_queries=300, rng=0).tail(above=1.6)
        >>> round(tail.probability, 2), sorted(tail.drivers)
        (0.08, ['x0', 'x1'])
        """
        with blas.one_thread():
            return find_tail(self._evidence, above, below, quantile)

    def fixable(self, tolerance: float = USUAL_TOLERANCE) -> Fixable:
        """Find as many inputs as possible that can be fixed together. No new run is made.

        Parameters
        ----------
        tolerance : float, default 0.01
            The share of the variance that they may hold, at the upper end of its interval.

        Returns
        -------
        Fixable
            Their `names`, their joint total index as `share` with the limits `low` and `high`,
            the inputs that must be `kept`, and `warnings`.

        Raises
        ------
        ValueError
            If the tolerance is not between 0 and 1.

        Examples
        --------
        >>> import spam_explorer as se
        >>> box = se.BlackBox(lambda x: x[:, 0] + x[:, 1] / 20, d=3)
        >>> se.analyze(box, max_queries=200, rng=0).fixable(tolerance=0.01).names
        ('x1', 'x2')
        """
        with blas.one_thread():
            return find_fixable(self._evidence, tolerance)

    def quantiles(self, levels: float | Sequence[float] = USUAL_LEVELS) -> "pd.DataFrame":
        """Estimate quantiles of the output. No new run is made.

        Parameters
        ----------
        levels : float or sequence of float, default (0.05, 0.5, 0.95)
            Each between 0 and 1.

        Returns
        -------
        DataFrame
            A row for each level, with the columns value, low and high (a 90% interval).

        Raises
        ------
        ValueError
            If a level is out of range, or the output is a series.

        Warns
        -----
        UserWarning
            If fewer than 10 runs lie beyond a quantile.

        Examples
        --------
        >>> import spam_explorer as se
        >>> box = se.BlackBox(lambda x: 10 * x[:, 0], d=2, bounds=(0, 1))
        >>> se.analyze(box, max_queries=200, rng=0).quantiles([0.1, 0.9])["value"].round(1).tolist()
        [1.0, 9.0]
        """
        found = self._quantiles(levels)
        for doubt in found.warnings[len(self.warnings) :]:
            warn(doubt, stacklevel=2)
        return frame(found.estimates, found.levels, QUANTILE_COLUMNS)

    def transformed(
        self,
        function: Callable[[Floats], Any],
        name: str | None = None,
        *,
        progress: Progress = True,
    ) -> "Analysis":
        """Analyze a function of the output, such as its logarithm, from the same runs.

        Parameters
        ----------
        function : callable
            Maps the runs' values (q,), or their series (q, t), to a value or a series for each.
        name : str, optional
            The new output's name. By default such as "log(y)".
        progress : bool or callable
            Show a bar if the fit lasts, or tell a function the percentage that is done.

        Returns
        -------
        Analysis
            A new fit, in which the same runs have failed.

        Raises
        ------
        ValueError
            If the function gives no finite number for some run, as a logarithm does for 0.

        Examples
        --------
        >>> import spam_explorer as se
        >>> box = se.BlackBox(lambda x: np.exp(x[:, 0] + x[:, 1]), d=2)
        >>> logarithm = se.analyze(box, max_queries=100, rng=0).transformed(np.log)
        >>> logarithm.output, logarithm.indices["total"].round(2).tolist()
        ('log(y)', [0.5, 0.5])
        """
        assert self.runs
        label = getattr(function, "__name__", "")
        name = name or f"{label if label.isidentifier() else 'transformed'}({self.output})"
        values = _applied(function, self.runs.values, name)
        with percentage(progress, "Fitting") as advance:
            result = self.runs.analyze(name, values, advance)
        kept = [w for w in self.warnings if getattr(w, "code", None) not in _ABOUT_FIT]
        doubts = tuple(dict.fromkeys([*result.warnings, *kept]))
        return replace(result, warnings=doubts, answers=self.answers, queries=self.queries)

    @property
    def _evidence(self) -> Evidence:
        assert self.runs
        known = self.estimates, self.runs.sample, self.posterior, self.assumed, self.warnings
        failed = self.failures.failed / (self.failures.runs or 1)
        return Evidence(self.domain, self.output, *known, failed)

    @cached_property
    def _shapley(self) -> ShapleyEffects:
        with blas.one_thread():
            return shapley_effects(self._evidence)

    def _quantiles(self, levels: float | Sequence[float]) -> Quantiles:
        with blas.one_thread():
            return find_quantiles(self._evidence, levels)

    def _sentence(self) -> str:
        """Say in plain words which inputs matter most."""
        largest = [
            f"{self.names[k]} ({percent(total)}{', uncertain' * (low <= INFLUENTIAL)})"
            for k in self.ranking
            for total, low, _ in [self.estimates[k, 3:].tolist()]
            if total > INFLUENTIAL
        ]
        if not largest:
            return f"No input could be shown to cause over 1% of the variance of {self.output}."
        condition = ", if they were independent" if self.domain.copula else ""
        return (
            f"These inputs matter for {self.output}, with their shares of its variance, "
            f"interactions included{condition}: {listed(largest, 5)}."
        )

    def _table(self) -> Table:
        names, count = self.names, len(self.influential)
        steps = f", a series of {len(self.series.variance):,} steps" if self.series else ""
        title = (
            f"Sensitivity of {self.output}{steps}: {count:,} of {counted(len(names), 'input')} "
            f"{'is' if count == 1 else 'are'} influential, by {counted(self.queries, 'run')}"
        )
        header = ["input", "total index", "first-order index"]
        columns = [self.estimates[:, 3:], self.estimates[:, :3]]
        if self.domain.copula:
            header.insert(1, "Shapley effect")
            columns.insert(0, self._shapley.estimates)
        sizes = np.max(columns, axis=0)[:, 0] if self.domain.copula else self.estimates[:, 3]
        visible = np.argsort(-sizes, kind="stable")[: min(SHOWN_ROWS, (sizes >= _VISIBLE).sum())]
        shown = sorted(visible.tolist(), key=lambda k: -columns[0][k, 0])
        rows = [(names[k], *(interval(column[k]) for column in columns)) for k in shown]
        notes = []
        if shown and len(rest := [k for k in self.ranking if k not in shown]):
            others = f"Each of the other {len(rest):,} inputs" if rest[1:] else names[rest[0]]
            notes.append(
                f"{others} has a total index of at most {self.estimates[rest, 5].max():.3f}."
            )
        if joint := [f"{' × '.join(t)} {s:.1%}" for t, s in self.named_shares.items() if t[1:]]:
            notes.append(f"Interactions, by share of the variance: {listed(joint, 6)}.")
        notes.append(f"On held-out runs the fit misses {self.unexplained:.1%} of the variance.")
        notes += self._assumptions()
        meaning = f"{_MEANING} {_UNDER_CORRELATION}" if self.domain.copula else _MEANING
        return Table(title, header, rows, notes + [meaning] * bool(rows), self.warnings)

    def _assumptions(self) -> list[str]:
        """Say what was assumed for each column of a table, with the same description once."""
        columns: dict[str, list[str]] = {}
        kinds = dict(zip(self.domain.names, self.domain.inputs, strict=True))
        for name in self.assumed:
            columns.setdefault(kinds[name].describe(), []).append(name)
        parts = [f"{', '.join(names)}: {kind}" for kind, names in columns.items()]
        notes = [f"Distributions assumed from the table. {'; '.join(parts)}."] if parts else []
        if copula := self.domain.copula:
            source = "fitted to the table's ranks" if copula.runs else "as stated"
            notes.append(f"Correlations, {source}: {copula.describe(self.domain.names)}.")
        return notes


@dataclass(frozen=True, eq=False, repr=False)
class Analyses(Printable, Mapping[str, Analysis]):
    """An `Analysis` of each of several outputs, by name, all from one set of evaluations.

    Attributes
    ----------
    outputs : dict of Analysis
        `result["cost"]` is short for `result.outputs["cost"]`.
    indices : DataFrame
        The indices of all outputs, with the output's name as the first level of the index.
    shapley : DataFrame
        Their Shapley effects, likewise.
    queries : int
        The evaluations of f, or the rows of the table.
    warnings : tuple of str
        Those of all outputs.
    answers : Evaluations or None
        The `points` and `values` that `analyze` paid for. Pass them as `resume=` to go on.

    Examples
    --------
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: {"cost": x[:, 0], "mass": x[:, 1] * x[:, 2]}, d=3)
    >>> result = se.analyze(box, max_queries=100, rng=0)
    >>> result["cost"].influential, sorted(result["mass"].influential)
    (('x0',), ['x1', 'x2'])
    """

    outputs: dict[str, Analysis]

    def __getitem__(self, output: str) -> Analysis:
        if output not in self.outputs:
            raise KeyError(f"There is no output {checks.shown(output)}, but {listed(list(self))}.")
        return self.outputs[output]

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    def __len__(self) -> int:
        return len(self.outputs)

    @property
    def indices(self) -> "pd.DataFrame":
        """The indices of all outputs, with the output's name as the first level of the index."""
        import pandas as pd

        return pd.concat({name: result.indices for name, result in self.items()})

    @property
    def shapley(self) -> "pd.DataFrame":
        """The Shapley effects of all outputs, with the output's name as the first level."""
        import pandas as pd

        return pd.concat({name: result.shapley for name, result in self.items()})

    @property
    def queries(self) -> int:
        """The evaluations of f, or the rows of the table."""
        return self._first.queries

    @property
    def answers(self) -> Evaluations | None:
        """The evaluations that `analyze` paid for."""
        return self._first.answers

    @property
    def width(self) -> float:
        """The width of the widest interval of any output."""
        return max(result.width for result in self.values())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each warning once, led by its output's name unless it holds for all."""
        common = [w for w in self._first.warnings if all(w in a.warnings for a in self.values())]
        particular = (
            _of_output(name, w) for name, a in self.items() for w in a.warnings if w not in common
        )
        return (*common, *particular)

    @property
    def _first(self) -> Analysis:
        return next(iter(self.values()))

    def _table(self) -> Table:
        names, totals = self._first.names, np.array([a.estimates[:, 3] for a in self.values()]).T
        ranked = np.argsort(-totals.max(1), kind="stable")
        shown = min(SHOWN_ROWS, int((totals.max(1) >= _VISIBLE).sum()))
        rows = [[names[k], *(f"{total:.3f}" for total in totals[k])] for k in ranked[:shown]]
        rows.append(["(unexplained)", *(f"{a.unexplained:.3f}" for a in self.values())])
        notes = [
            f"For intervals and interactions, pick one output: result[{self._first.output!r}]."
        ]
        if len(rest := ranked[shown:]):
            notes.insert(0, f"No other input has a total index above {totals[rest].max():.3f}.")
        notes += self._first._assumptions()
        if self._first.domain.copula:
            notes.append("These indices describe the model as if the inputs varied independently.")
        title = f"Total indices of {len(self)} outputs, by {counted(self.queries, 'run')}"
        return Table(title, ("input", *self), rows, notes, self.warnings)


def amended(
    result: Analysis | Analyses,
    warnings: Sequence[str] | Mapping[str, Sequence[str]] = (),
    **fields: Any,
) -> Analysis | Analyses:
    """Return a result with more warnings and other fields. Warnings may be given by output."""
    if isinstance(result, Analysis):
        added = warnings[result.output] if isinstance(warnings, Mapping) else warnings
        return replace(result, warnings=(*result.warnings, *added), **fields)
    return Analyses({n: cast(Analysis, amended(a, warnings, **fields)) for n, a in result.items()})


def _of_output(name: str, warning: str) -> str:
    if not isinstance(warning, CodedWarning):
        return f"{name}: {warning}"
    return warning.prefixed(f"{name}: ", output=name)


def _applied(function: Callable[[Floats], Any], values: Floats, name: str) -> Floats:
    """Apply a user's function to the values of the runs that have not failed."""
    if not callable(function):
        raise ValueError(f"function is {checks.shown(function)}: give one, such as np.log.")
    good = succeeded(values)
    with np.errstate(all="ignore"):
        results = np.asarray(function(values[good]), dtype=float)
    if results.ndim not in (1, 2) or len(results) != good.sum() or 0 in results.shape[1:]:
        raise ValueError(
            f"The function returned shape {results.shape} for the values {values[good].shape}: "
            "it must give a number or a series for each run."
        )
    if len(lost := np.flatnonzero(~succeeded(results))):
        example = f", such as one with {values[good][lost[0]]:g}" if values.ndim == 1 else ""
        raise ValueError(
            f"{name} is no finite number in {counted(len(lost), 'run')}{example}: use a function "
            "that is defined for all values. If that value marks a failed run, declare it as a "
            "failure value."
        )
    applied = np.full((len(values), *results.shape[1:]), np.nan)
    applied[good] = results
    return applied
