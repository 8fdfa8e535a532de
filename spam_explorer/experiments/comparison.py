"""Two runs side by side."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from spam_explorer import checks
from spam_explorer.arrays import Term
from spam_explorer.evaluation.progress import Progress
from spam_explorer.experiments.experiment import STAGE_SETTINGS, Experiment
from spam_explorer.models.noise import format_noise
from spam_explorer.models.shapes import Component, Shape, formula_factors, shape_caption
from spam_explorer.models.terms import in_order
from spam_explorer.printing import Printable, Table, listed, name_of
from spam_explorer.recovery.recover import MAX_MEGABYTES, MAX_QUERIES
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.truth import coefficient_error

_MAX_LISTED = 4


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Printable):
    """The outcome of `compare`, which prints as a table.

    Attributes
    ----------
    experiments : pair of Experiment
        What was run.
    results : pair of Result
        What each run found.

    Examples
    --------
    >>> experiment = Experiment(d=200, sizes={1: 10}, m=2, n=100)
    >>> compare(experiment, experiment.replace(n=20)).differences
    {'n': (100, 20)}
    """

    experiments: tuple[Experiment, Experiment]
    results: tuple[Result, Result]

    @property
    def differences(self) -> dict[str, tuple[Any, Any]]:
        """The arguments of `Experiment` that differ, each with its two values."""
        names = (field.name for field in dataclasses.fields(Experiment))
        a, b = self.experiments
        pairs = {name: (getattr(a, name), getattr(b, name)) for name in names}
        return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}

    def _table(self) -> Table:
        given = self.differences
        rows: list[tuple[str, ...]] = [
            (name, _written(name, a, b), _written(name, b, a)) for name, (a, b) in given.items()
        ]
        # What the planner chose may differ as a consequence.
        a, b = (result.plan.stages for result in self.results)
        for order in sorted(a.keys() & b.keys(), reverse=True):
            for name in STAGE_SETTINGS:
                pair = [_written(name, getattr(stages[order], name)) for stages in (a, b)]
                if pair[0] != pair[1] and (name, *pair) not in rows:
                    rows.append((f"{name}, order {order}", *pair))
        outcomes = [_outcome(result) for result in self.results]
        rows += [(name, outcomes[0][name], outcomes[1][name]) for name in outcomes[0]]
        title = f"Two runs that differ in {listed(list(given))}" if given else "Two equal runs"
        first, second = (result.model.components for result in self.results)
        notes = ["The two models have different components."] * (first != second)
        notes += ["One run of each can differ by chance: a sweep compares their rates."] * bool(
            given
        )
        warnings = [
            f"In {side}: {warning}"
            for side, result in zip("ab", self.results, strict=True)
            for warning in (*result.plan.warnings, *result.warnings)
        ]
        return Table(title, ("", "a", "b"), rows, notes, list(dict.fromkeys(warnings)))


def compare(
    a: Experiment,
    b: Experiment,
    *,
    progress: Progress = True,
    max_queries: int = MAX_QUERIES,
    max_megabytes: int = MAX_MEGABYTES,
) -> Comparison:
    """Run two experiments, and set their outcomes side by side with the settings that differ.

    Parameters
    ----------
    a, b : Experiment
        With the same seed and the same settings of the model, they recover the same function.
    progress, max_queries, max_megabytes : optional
        As for `Experiment.run`.

    Returns
    -------
    Comparison
        It prints as a table, and holds the `differences` and both `results`.

    Raises
    ------
    ValueError
        If `a` or `b` is no Experiment, or costs more than the limits.

    Examples
    --------
    >>> import spam_explorer as se
    >>> experiment = se.Experiment(d=200, sizes={1: 10}, m=2, n=100)
    >>> [result.exact for result in se.compare(experiment, experiment.replace(n=20)).results]
    [True, False]
    """
    for name, experiment in {"a": a, "b": b}.items():
        if not isinstance(experiment, Experiment):
            raise ValueError(f"{name} is {checks.shown(experiment)}: give an Experiment.")
    first, second = (
        experiment.run(progress=progress, max_queries=max_queries, max_megabytes=max_megabytes)
        for experiment in (a, b)
    )
    return Comparison((a, b), (first, second))


def _outcome(result: Result) -> dict[str, str]:
    def names(terms: frozenset[Term]) -> str:
        return listed([result.plan.domain.label(t) for t in in_order(terms)], _MAX_LISTED) or "none"

    truth = result.model.terms
    return {
        "exact": "yes" if result.exact else "no",
        "true terms found": f"{len(result.terms & truth)} of {len(truth)}",
        "missed": names(result.missed),
        "false": names(result.false),
        "coefficient error": f"{coefficient_error(result, {}):.2g}",
        "queries": f"{result.queries:,}",
    }


def _component(part: Component) -> str:
    """Write a component as the Model tab does. A formula names the variables itself."""
    variables = " and ".join(f"x{j}" for j in part.variables)
    where = "" if formula_factors(part) else f" on {variables}"
    return f"{part.amplitude:g} × {shape_caption(part)}{where}"


def _written(name: str, value: Any, other: Any = None) -> str:
    """Write the value of a setting briefly. Components that `other` has too are only counted."""
    if name == "noise":
        return format_noise(value)
    if name == "components" and value is not None:
        parts = [_component(part) for part in value if part not in (other or ())]
        shared = [f"{len(value) - len(parts)} in both runs"] * (len(parts) < len(value))
        return ", and ".join([listed(parts, _MAX_LISTED)] * bool(parts) + shared) or "none"
    if isinstance(value, tuple):
        return listed([_written(name, part) for part in value], _MAX_LISTED)
    if isinstance(value, Shape):
        return value.name
    if value is None:
        return "drawn" if name == "components" else "planned"
    return (
        f"{value:.6g}"
        if isinstance(value, float)
        else name_of(value)
        if callable(value)
        else str(value)
    )
