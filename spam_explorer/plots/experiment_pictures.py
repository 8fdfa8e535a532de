"""The pictures of `plot_experiment` by name: what each computes, and which function draws it."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from spam_explorer import checks
from spam_explorer.arrays import Floats, Term
from spam_explorer.discovery.discover import discover
from spam_explorer.discovery.result import Discovery
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.lessons.lesson import Options
from spam_explorer.lessons.scene import Scene
from spam_explorer.models.terms import in_order, variables_of
from spam_explorer.plots import (
    components,
    graph,
    measurement,
    rounds,
    shares,
    style,
    sweeps,
    theory,
)
from spam_explorer.plots.canvas import Layer
from spam_explorer.plots.course.lesson_pictures import CHARTS
from spam_explorer.plots.term_pictures import METHODS
from spam_explorer.plots.user_axes import draw_chart_in, draw_in
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.stepping import opening
from spam_explorer.surrogate.fit import fit
from spam_explorer.surrogate.result import Surrogate
from spam_explorer.surrogate.truth import true_component, true_shares
from spam_explorer.sweeps.dispatch import Workers
from spam_explorer.sweeps.ranges import neighbourhood
from spam_explorer.sweeps.table import TrialTable
from spam_explorer.sweeps.trials import TrialLimits
from spam_explorer.theory import comparison, convex_programs, isometry, scaling, success

_RANGE_TRIALS = 10
_MOVED = 5  # as many queries as fit a narrow column, after that at 0
_MAX_D = 100_000
_LIMITS = TrialLimits()


class Request(NamedTuple):
    """The arguments of `plot_experiment`."""

    experiment: Experiment
    picture: str
    order: int | None
    step: int | None
    variables: Sequence[int] | None
    points: ArrayLike | None

    def scene(self) -> Scene:
        """Run the experiment, and go to the step that was asked for."""
        order, top = self.order, self.experiment.plan.order
        to_the_end = self.step is None and self.picture in {"terms", "queries"}
        if order is not None:
            order = checks.whole("order", order, 1, top)
        if self.picture == "matrix" or (to_the_end and order is None):
            order = 1
        chosen = self.term(top) if self.picture == "hashes" else ()
        readings = self.readings() if self.picture == "function" else ()
        result = self.experiment.run()
        order, step = opening(result, order)
        stage = result.stages[order]
        last = max(stage.steps - 1, 0)
        if self.step is not None:
            step = checks.whole("step", self.step, 0, last)
        elif to_the_end:
            step = last
        elif self.picture == "grid":
            cells = stage.plan.ticks ** min(order, 2)
            step = min(step - step % cells + cells - 1, last)
        elif self.picture == "matrix" and stage.steps:
            step = int(stage.largest.argmax())
        return Scene(
            self.experiment, result, order, step, Options(chosen=chosen, readings=readings)
        )

    def readings(self) -> tuple[tuple[float, ...], ...]:
        """Return the points to query. By default, one variable after another moves."""
        d = self.experiment.d
        if self.points is None:
            moved = variables_of(self.experiment.model.terms)[:_MOVED]
            points: Floats = np.zeros((len(moved), d))
            points[:, moved] = 0.5 * np.tri(len(moved))
        else:
            points = self.experiment.plan.domain.check_points(self.points)
        return tuple(map(tuple, points.tolist()))

    def term(self, order: int | None = None) -> Term:
        """Return the variables that were chosen, if any."""
        if (given := self.variables) is None:
            return ()
        listed = given if hasattr(given, "__iter__") else ()
        chosen = tuple(checks.whole("A variable", j, 0, self.experiment.d - 1) for j in listed)
        if not chosen or len(set(chosen)) != len(chosen) or order not in {len(chosen), None}:
            raise ValueError(
                f"variables is {checks.shown(given)}: give {order or 'some'} different variables."
            )
        return chosen

    def with_terms(self) -> Experiment:
        """Return the experiment, for a picture that needs a model with terms."""
        if not self.experiment.sizes:
            raise ValueError(f"The model has no terms, and {self.picture!r} needs one: give sizes.")
        return self.experiment

    def surrogate(self) -> Surrogate:
        """Fit the terms that the run finds."""
        experiment = self.with_terms()
        return fit(experiment.model, experiment.run().terms, rng=experiment.seed)


def _chart(layers: Callable[[Scene], list[Layer]], request: Request, ax: Axes) -> None:
    draw_chart_in(ax, layers(request.scene()))


def _step(layers: Callable[..., list[Layer]], request: Request, ax: Axes) -> None:
    if not (scene := request.scene()).stage.steps:
        raise ValueError(f"Order {scene.order} has no free variables to measure: choose another.")
    draw_chart_in(ax, layers(scene.stage, scene.step))


def _graph(request: Request, ax: Axes) -> None:
    terms = request.experiment.model.terms
    draw_in(ax, lambda _: graph.plot_graph(terms, ax=style.prepare(ax, "Interaction graph")))


def _components(request: Request, ax: Axes) -> None:
    draw_in(ax, partial(components.plot_thumbnails, request.experiment.model))


def _component(request: Request, ax: Axes) -> None:
    model = request.with_terms().model
    term = tuple(sorted(request.term())) or max(in_order(model.terms), key=len)
    surrogate, true = request.surrogate(), true_component(model, term)
    draw_in(ax, lambda _: components.plot_component(surrogate, term, true=true, ax=ax))


def _shares(request: Request, ax: Axes) -> None:
    surrogate, true = request.surrogate(), true_shares(request.experiment.model)
    draw_in(ax, lambda _: shares.plot_shares(surrogate, true=true, ax=ax))


def _rounds(request: Request, ax: Axes) -> None:
    found = discover(request.experiment.model, rng=request.experiment.seed)
    draw_in(ax, partial(rounds.plot_rounds, found), cycle=False)


def _costs(request: Request, ax: Axes) -> None:
    experiment = request.experiment
    search = discover(experiment.model, rng=experiment.seed)
    spent = {METHODS[Discovery]: search.queries, METHODS[Result]: experiment.plan.queries}
    draw_in(ax, partial(rounds.plot_costs, spent, {}))


def _ranges(request: Request, ax: Axes) -> None:
    tables = [TrialTable(s) for s in neighbourhood(request.with_terms(), _RANGE_TRIALS, _MAX_D)]
    with closing(Workers(_LIMITS, None, None)) as workers:
        for table in tables:
            for rows in workers.run(table.sweep, table.jobs(), len(table.sweep)):
                table.add(rows)
    draw_in(ax, partial(sweeps.plot_range_bars, tables))


def _success(request: Request, ax: Axes) -> None:
    trials = list(success.success_trials(request.with_terms(), success.TRIALS, _LIMITS))
    draw_in(ax, partial(theory.plot_success, trials))


def _queries_by(setting: str, request: Request, ax: Axes) -> None:
    values = scaling.scaling_values(request.with_terms(), _MAX_D)[setting]
    costs = list(scaling.query_costs(request.experiment, setting, values, _LIMITS))
    draw_in(ax, partial(theory.plot_costs, costs, setting))


def _bound(request: Request, ax: Axes) -> None:
    experiment = request.with_terms()
    ds = dict.fromkeys([experiment.d, *scaling.scaling_values(experiment, _MAX_D)["d"]])
    costs = list(scaling.stage_costs(experiment, ds, _LIMITS))
    draw_in(ax, partial(theory.plot_bound, costs, experiment.d))


def _isometry(norm: int, request: Request, ax: Axes) -> None:
    experiment = request.with_terms()
    system = isometry.system_of(experiment, experiment.d)
    ratios = list(isometry.isometry_ratios(*system, isometry.NS, rng=experiment.seed))
    draw_in(ax, partial(theory.plot_isometry, ratios, norm))


def _programs(measure: str, request: Request, ax: Axes) -> None:
    experiment = request.with_terms()
    systems, noise = convex_programs.systems_of(experiment), experiment.noise
    solves = list(convex_programs.compare_programs(*systems, noise=noise, rng=experiment.seed))
    draw_in(ax, partial(theory.plot_programs, solves, measure))


def _methods(request: Request, ax: Axes) -> None:
    order, noise = min(request.experiment.plan.order, 3), request.experiment.noise
    model, trials = comparison.MODELS[order], comparison.TRIALS[order]
    needs = list(comparison.compare_methods(model, noise.level if noise else 0, trials))
    draw_in(ax, partial(theory.plot_needs, needs))


PICTURES: dict[str, Callable[[Request, Axes], None]] = {
    **{name: partial(_chart, chart.layers) for name, chart in CHARTS.items()},
    "measurements": partial(_step, partial(measurement.fit_layers, vector=None)),
    "residual": partial(_step, measurement.residual_layers),
    "graph": _graph,
    "components": _components,
    "component": _component,
    "shares": _shares,
    "rounds": _rounds,
    "costs": _costs,
    "ranges": _ranges,
    "success": _success,
    "queries-by-d": partial(_queries_by, "d"),
    "queries-by-sparsity": partial(_queries_by, "sparsity"),
    "bound": _bound,
    "isometry": partial(_isometry, 2),
    "isometry-l1": partial(_isometry, 1),
    "programs": partial(_programs, "error"),
    "program-seconds": partial(_programs, "seconds"),
    "methods": _methods,
}
