"""How the number of queries grows with d and the sparsity, and the paper's bound on it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from spam_explorer.evaluation.progress import Report
from spam_explorer.experiments.experiment import Experiment, run_cached
from spam_explorer.models.shapes import SHAPES, Component, steepness
from spam_explorer.recovery.theorems import sparsity_scale, theorem
from spam_explorer.sweeps.trials import TrialLimits

_SHRINK = 0.7


class QueryCost(NamedTuple):
    """The queries at one value of a setting. They are NaN where there is no such run.

    Attributes
    ----------
    planned : float
        Counted in a run with the planned settings; `exact` says whether it found the terms.
    least : float
        Counted in the last exact run, as n is lowered by 30% at a time.
    bound : float
        At the m, n and repeats that the theorem asks for.
    tuple_grids : float
        The run's grid on every tuple of variables, one tuple at a time.
    full_grid_digits : float
        log10 of the (2m + 1)^d points of the run's grid on the whole cube.
    """

    setting: str
    value: int
    planned: float
    exact: bool
    least: float
    bound: float
    tuple_grids: float
    full_grid_digits: float


def query_costs(
    experiment: Experiment,
    setting: str,
    values: Sequence[int],
    limits: TrialLimits,
    report: Report = lambda _: None,
) -> Iterator[QueryCost]:
    """Plan and run an experiment afresh at each value of "d" or "sparsity".

    Every term gets the steepest shape and the least size in the present model, so that the luck of
    the draw does not bend the curves.
    Runs beyond the limits are only worked out, not made.

    Examples
    --------
    >>> small, large = query_costs(Experiment(sizes={1: 3}), "d", [10, 1000], TrialLimits())
    >>> small.exact, large.exact, large.planned < 4 * small.planned
    (True, True, True)
    """
    model = experiment.model
    shapes = [component.shape for component in model.components] or [SHAPES["multilinear"]]
    shape = max(shapes, key=lambda shape: steepness(shape.L, shape.alpha, shape.D))
    base = experiment.replace(sizes=experiment.sizes, n=None, threshold=None, repeats=None)
    for value in values:
        varied = base.replace(**{setting: value})
        parts = [Component(part.variables, shape, model.D or 1) for part in varied.model.components]
        varied = varied.replace(components=parts)
        plan, counts = varied.plan, []
        if plan.queries <= limits.queries and plan.megabytes <= limits.megabytes:
            counts = list(_shrinking_runs(varied, report))
        exact_counts = [queries for queries, exact in counts if exact]
        yield QueryCost(
            setting,
            value,
            planned=counts[0][0] if counts else math.nan,
            exact=bool(exact_counts),
            least=min(exact_counts, default=math.nan),
            bound=float(min(theorem(plan).queries or math.nan, 1e300)),
            tuple_grids=float(
                sum(
                    math.comb(varied.d, i) * (2 * s.m) ** i * s.repeats
                    for i, s in plan.stages.items()
                )
            ),
            full_grid_digits=varied.d * math.log10(2 * max(s.m for s in plan.stages.values()) + 1),
        )


def scaling_values(experiment: Experiment, max_d: int) -> dict[str, list[int]]:
    """Choose values of d and of the sparsity around an experiment's own, at which it can run."""
    sizes = experiment.sizes or {1: 1}
    fewest = max(sum(order * count for order, count in sizes.items()), experiment.plan.order, 2)
    # The solver's work grows as d^order, so high orders stay near the present d.
    most = max(min(max_d, experiment.d * (10 if experiment.plan.order < 3 else 2)), fewest)
    return {
        "d": sorted({round(fewest * (most / fewest) ** (step / 5)) for step in range(6)}),
        "sparsity": [k for k in (1, 2, 3, 4, 6, 8) if k * sum(sizes) <= experiment.d],
    }


def _shrinking_runs(experiment: Experiment, report: Report) -> Iterator[tuple[int, bool]]:
    """Yield the queries and the outcome of runs with ever smaller n, until one is not exact."""
    n = {order: stage.n for order, stage in experiment.plan.stages.items()}
    while min(n.values()) >= 1:
        result = run_cached(experiment.replace(n=n), None, report)
        yield result.queries, result.exact
        if not result.exact:
            return
        n = {order: math.floor(_SHRINK * count) for order, count in n.items()}


class StageCost(NamedTuple):
    """One stage of a run. Its `queries` are 2^order times the product of the next four fields."""

    d: int
    order: int
    sparsity: int
    term: float
    queries: int
    points: int
    n: int
    hashes: int
    repeats: int

    @property
    def constant(self) -> float:
        """The constant that would make this term of the bound equal to the count."""
        return self.queries / self.term


def bound_term(sparsity: int, d: int, order: int) -> float:
    """Return the bound's term for one order, without its constant. No terms count as one.

    Examples
    --------
    >>> round(bound_term(5, 100, 1), 2)  # 5 ln(100 / 5)
    14.98
    """
    if order > 2:
        return (order * max(sparsity, 1) * math.log(d)) ** 2
    return sparsity_scale(sparsity, d, order) * (math.log(d) if order == 2 else 1)


def stage_costs(
    experiment: Experiment, ds: Iterable[int], limits: TrialLimits, report: Report = lambda _: None
) -> Iterator[StageCost]:
    """Run an experiment at each d, on its own grids and with the planned n, within the limits."""
    stages = experiment.plan.stages
    kept = {name: {i: getattr(stages[i], name) for i in stages} for name in ("m", "repeats")}
    base = experiment.replace(n=None, threshold=None, **kept)
    for d in ds:
        varied = base if d == base.d else base.replace(d=d, sizes=base.sizes)
        if varied.plan.queries > limits.queries or varied.plan.megabytes > limits.megabytes:
            continue
        for order, stage in run_cached(varied, None, report).stages.items():
            plan = stage.plan
            factors = len(stage.grid), plan.n, len(stage.hashes), plan.repeats
            term = bound_term(plan.sparsity, d, order)
            yield StageCost(d, order, plan.sparsity, term, stage.queries, *factors)
