"""What `analyze` and `analyze_table` return."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.curves import HeldOut, MainEffect, SeriesIndices
from spam_explorer.analysis.failures import Failures
from spam_explorer.arrays import Floats, Term
from spam_explorer.evaluation.store import Evaluations
from spam_explorer.models.domain import Domain
from spam_explorer.printing import CodedWarning, Printable, Table, counted, listed
from spam_explorer.surrogate.chaos import ChaosSurrogate

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = "first", "first_low", "first_high", "total", "total_low", "total_high"
INFLUENTIAL = 0.01
"""A factor is called influential if the whole interval of its total index lies above this."""

_SHOWN_ROWS, _VISIBLE = 12, 0.0005
_MEANING = (
    "The first-order index is the share of the output's variance that an input causes alone. The "
    "total index adds its interactions. In brackets are 90% intervals."
)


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
        import pandas as pd

        return pd.DataFrame(self.estimates, list(self.names), list(COLUMNS), copy=True)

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
        rows = (dict(zip(COLUMNS, row, strict=True)) for row in self.estimates.tolist())
        return dict(zip(self.names, rows, strict=True))

    def _table(self) -> Table:
        names, count = self.names, len(self.influential)
        steps = f", a series of {len(self.series.variance):,} steps" if self.series else ""
        title = (
            f"Sensitivity of {self.output}{steps}: {count:,} of {counted(len(names), 'input')} "
            f"{'is' if count == 1 else 'are'} influential, by {counted(self.queries, 'run')}"
        )
        shown = [k for k in self.ranking[:_SHOWN_ROWS] if self.estimates[k, 3] >= _VISIBLE]
        rows = [(names[k], *map(_interval, self.estimates[k].reshape(2, 3)[::-1])) for k in shown]
        notes = []
        if shown and len(rest := self.ranking[len(shown) :]):
            others = f"Each of the other {len(rest):,} inputs" if rest[1:] else names[rest[0]]
            notes.append(
                f"{others} has a total index of at most {self.estimates[rest, 5].max():.3f}."
            )
        if joint := [f"{' × '.join(t)} {s:.1%}" for t, s in self.named_shares.items() if t[1:]]:
            notes.append(f"Interactions, by share of the variance: {listed(joint, 6)}.")
        notes.append(f"On held-out runs the fit misses {self.unexplained:.1%} of the variance.")
        notes += self._assumptions()
        header = "input", "total index", "first-order index"
        return Table(title, header, rows, notes + [_MEANING] * bool(rows), self.warnings)

    def _assumptions(self) -> list[str]:
        """Say what was assumed for each column of a table, with the same description once."""
        columns: dict[str, list[str]] = {}
        kinds = dict(zip(self.domain.names, self.domain.inputs, strict=True))
        for name in self.assumed:
            columns.setdefault(kinds[name].describe(), []).append(name)
        parts = [f"{', '.join(names)}: {kind}" for kind, names in columns.items()]
        return [f"Distributions assumed from the table. {'; '.join(parts)}."] if parts else []


@dataclass(frozen=True, eq=False, repr=False)
class Analyses(Printable, Mapping[str, Analysis]):
    """An `Analysis` of each of several outputs, by name, all from one set of evaluations.

    Attributes
    ----------
    outputs : dict of Analysis
        `result["cost"]` is short for `result.outputs["cost"]`.
    indices : DataFrame
        The indices of all outputs, with the output's name as the first level of the index.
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

        return pd.concat({name: own.indices for name, own in self.items()})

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
        return max(own.width for own in self.values())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each warning once, led by its output's name unless it holds for all."""
        common = [w for w in self._first.warnings if all(w in a.warnings for a in self.values())]
        own = (
            _of_output(name, w) for name, a in self.items() for w in a.warnings if w not in common
        )
        return (*common, *own)

    @property
    def _first(self) -> Analysis:
        return next(iter(self.values()))

    def _table(self) -> Table:
        names, totals = self._first.names, np.array([a.estimates[:, 3] for a in self.values()]).T
        ranked = np.argsort(-totals.max(1), kind="stable")
        shown = min(_SHOWN_ROWS, int((totals.max(1) >= _VISIBLE).sum()))
        rows = [[names[k], *(f"{total:.3f}" for total in totals[k])] for k in ranked[:shown]]
        rows.append(["(unexplained)", *(f"{own.unexplained:.3f}" for own in self.values())])
        notes = [
            f"For intervals and interactions, pick one output: result[{self._first.output!r}]."
        ]
        if len(rest := ranked[shown:]):
            notes.insert(0, f"No other input has a total index above {totals[rest].max():.3f}.")
        notes += self._first._assumptions()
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


def _interval(numbers: Floats) -> str:
    return "{:.3f} ({:.3f} to {:.3f})".format(*numbers)
