"""The simulations of the Theory tab: what each runs, draws and says."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from spam_explorer.app.admission import trial_limits
from spam_explorer.app.limits import Limits
from spam_explorer.evaluation.progress import Report
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.models.noise import Gaussian
from spam_explorer.plots import theory as plots
from spam_explorer.printing import template
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.theorems import theorem
from spam_explorer.theory import comparison
from spam_explorer.theory.comparison import DRAWS, MODELS, compare_methods
from spam_explorer.theory.convex_programs import compare_programs, systems_of
from spam_explorer.theory.isometry import NS, SAMPLES, isometry_ratios, system_of
from spam_explorer.theory.scaling import QueryCost, query_costs, scaling_values, stage_costs
from spam_explorer.theory.success import RATES, TRIALS, success_trials


@dataclass(eq=False)
class Simulation:
    """`produce` yields `rows`, which each of `pictures` draws on `ax`, and `table` lists."""

    text: str
    produce: Callable[[Report], Iterable[Any]]
    pictures: dict[str, Callable[..., object]]
    table: Callable[[list[Any]], str] = lambda rows: ""
    rows: list[Any] = field(default_factory=list)


def queries(experiment: Experiment, limits: Limits) -> Simulation:
    """Count queries against d and against the sparsity."""

    def produce(report: Report) -> Iterator[QueryCost]:
        for setting, values in scaling_values(experiment, limits.d).items():
            yield from query_costs(experiment, setting, values, trial_limits(limits), report)

    return Simulation(
        template(__name__).queries(),
        produce,
        {
            f"Queries against {setting}": partial(plots.plot_costs, setting=setting)
            for setting in ("d", "sparsity")
        },
    )


def success(experiment: Experiment, limits: Limits) -> Simulation:
    """Measure the share of exact runs against n."""
    plan = experiment.plan
    return Simulation(
        template(__name__).success(theorem(plan), probability(plan), TRIALS, RATES),
        lambda report: success_trials(experiment, TRIALS, trial_limits(limits), report),
        {"The chance of an exact run": plots.plot_success},
    )


def bound(experiment: Experiment, limits: Limits) -> Simulation:
    """Count each stage's queries against d, beside its term of the overall bound."""
    d = experiment.d
    ds = dict.fromkeys([d, *scaling_values(experiment, limits.d)["d"]])
    return Simulation(
        template(__name__).bound(),
        lambda report: stage_costs(experiment, ds, trial_limits(limits), report),
        {"The queries of each stage": partial(plots.plot_bound, d=d)},
        lambda rows: template(__name__).bound_table([row for row in rows if row.d == d], d),
    )


def isometry(experiment: Experiment, limits: Limits) -> Simulation:
    """Sample the isometry ratios of the highest stage's matrix."""
    d, order, sparsity = system_of(experiment, experiment.d)
    return Simulation(
        template(__name__).isometry(d, order, sparsity, SAMPLES),
        lambda _: isometry_ratios(d, order, sparsity, NS, rng=experiment.seed),
        {f"l2-l{norm} isometry ratios": partial(plots.plot_isometry, norm=norm) for norm in (2, 1)},
    )


def programs(experiment: Experiment, limits: Limits) -> Simulation:
    """Solve one system with (P1), (P2) and IHT."""
    (d, order, k, ns), noise = systems_of(experiment), experiment.noise
    return Simulation(
        template(__name__).programs(d, order, k, noise),
        lambda _: compare_programs(d, order, k, ns, noise=noise, rng=experiment.seed),
        {
            f"The {measure} of each program": partial(plots.plot_programs, measure=measure)
            for measure in ("error", "seconds")
        },
    )


def methods(order: int, sigma: float, limits: Limits) -> Simulation:
    """Compare the paper's method with those of its discussion."""
    model = MODELS[order].replace(d=min(MODELS[order].d, limits.d))
    trials = comparison.TRIALS[order]
    return Simulation(
        template(__name__).methods(model, trials, DRAWS),
        lambda report: compare_methods(model, sigma, trials, report, limits.megabytes),
        {"The queries that each method needs": plots.plot_needs},
    )


def probability(plan: Plan) -> str:
    """Typeset the theorem's bound on the chance of an exact run."""
    return template(__name__).probability(plan.stages, isinstance(plan.noise, Gaussian))
