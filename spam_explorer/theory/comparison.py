"""The queries that the paper's method and its rivals need, each at its best settings.

One search serves all methods. A budget of queries grows step by step, and every setting of a method
is tried at the largest size that the budget pays for, until one finds the terms reliably.

The budget grows from 16 to 2^20 queries by factors of the root of 2, so a ratio of 1.4 is one step.
The settings are the resolution of the grid or the basis, the step of a difference, and nu or half
of it. Under noise, what a method cannot use otherwise is spent on repeats. Each method is told the
number of terms, and keeps its strongest candidates. The search knows the true terms, so its figures
are best cases.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Term
from spam_explorer.evaluation.driver import Driver
from spam_explorer.evaluation.progress import Report
from spam_explorer.evaluation.store import Method
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.models.noise import Gaussian
from spam_explorer.models.shapes import Component
from spam_explorer.models.spam import SPAM
from spam_explorer.models.terms import variables_of
from spam_explorer.recovery.constants import SLACK
from spam_explorer.recovery.planner import plan
from spam_explorer.recovery.recover import MAX_MEGABYTES
from spam_explorer.sampling.hashing import family_size
from spam_explorer.theory import baselines

PAPER, BASIS, ACTIVE = "The paper's method", "Tensor basis", "Active variables only"
DIFFERENCES, SMALL_STEP, HESSIAN = "Differences", "Differences, step 0.01", "Hessian"
METHODS = (PAPER, BASIS, DIFFERENCES, SMALL_STEP, HESSIAN, ACTIVE)
_ONLY_ORDER = {DIFFERENCES: 1, SMALL_STEP: 1, HESSIAN: 2}
MODELS = {
    1: Experiment(d=100, sizes={1: 5}),
    2: Experiment(d=20, sizes={1: 2, 2: 2}),
    3: Experiment(d=8, sizes={1: 1, 2: 1, 3: 1}),
}
"""For each order, a model of a size that all methods can take."""

TRIALS = {1: 5, 2: 3, 3: 3}
"""By order. A search at a higher order takes several times as long."""

BUDGETS = [round(2 ** (step / 2)) for step in range(8, 41)]
"""From 16 queries to a million, by factors of the square root of 2."""

RESOLUTIONS = (1, 2, 3, 4, 6, 8)
"""The values of m for a grid, and of the highest frequency for the basis."""

DRAWS = 3
"""A setting must be exact this many times, so that trying many settings is no way to be lucky."""

_STEPS = {DIFFERENCES: (0.01, 0.1, 0.25, 0.5), SMALL_STEP: (0.01,), HESSIAN: (0.01, 0.1, 0.25, 0.4)}
_DIRECTION_SHARES = (0.25, 0.5)  # of n: a row of the Hessian is sparser than the gradient
_NU_FACTORS = (1, 0.5)  # under noise: the paper's nu, which is cautious, and half of it
_ROUGH = {"one cusp": "cusp", "one narrow bump": "bump"}
_MAX_N = 128  # more rows than these systems have columns; a larger budget then buys repeats

_Run: TypeAlias = Callable[[np.random.Generator], Method[dict[Term, float]]]


class QueriesNeeded(NamedTuple):
    """The queries of the cheapest setting with which a method was exact, and its resolution.

    If no budget sufficed, `exact` is False and `queries` is the most that was tried.
    """

    case: str
    method: str
    trial: int
    queries: int
    exact: bool
    resolution: int


def compare_methods(
    experiment: Experiment,
    sigma: float = 0.3,
    trials: int = 5,
    report: Report = lambda _: None,
    megabytes: float = MAX_MEGABYTES,
    methods: Sequence[str] = METHODS,
) -> Iterator[QueriesNeeded]:
    """Search for the cheapest settings of each method, on the same models.

    Every method is told how many terms there are, and keeps its strongest candidates. A basis
    whose matrix would take more than `megabytes` is not tried, nor is the basis on a rough triple,
    where its search is very slow. The search for active variables need not say which interact.

    Examples
    --------
    >>> needed = next(compare_methods(MODELS[1], trials=1))
    >>> needed.case, needed.method, needed.exact
    ('smooth', "The paper's method", True)
    """
    order = checks.whole("The order of the model", experiment.model.order, 1, 3)
    methods = [method for method in methods if _ONLY_ORDER.get(method, order) == order]
    for trial in range(checks.whole("trials", trials)):
        for case, variant in cases(experiment.replace(seed=experiment.seed + trial), sigma).items():
            for method in methods:
                if order == 3 and method == BASIS and case in _ROUGH:
                    continue
                yield QueriesNeeded(
                    case, method, trial, *_search(variant, method, report, megabytes)
                )


def cases(experiment: Experiment, sigma: float) -> dict[str, Experiment]:
    """Return a model as it is, with noise, and with one term of its top order made rough."""
    smooth = experiment.replace(noise=None)
    *rest, top = sorted(smooth.model.components, key=lambda component: component.order)

    def with_shape(shape: str) -> Experiment:
        return smooth.replace(components=[*rest, Component(top.variables, shape, top.amplitude)])

    return {
        "smooth": smooth,
        f"noise {sigma:g}": smooth.replace(noise=Gaussian(sigma)),
        **{case: with_shape(shape) for case, shape in _ROUGH.items()},
    }


def _search(
    experiment: Experiment, method: str, report: Report, megabytes: float
) -> tuple[int, bool, int]:
    """Return the queries, the success and the resolution of the first run that is always exact."""
    model, queries = experiment.model, 0
    truth, sizes = model.terms, model.sizes
    if method == ACTIVE:
        truth = frozenset((variable,) for variable in variables_of(truth))
        sizes = {1: len(truth)}
    for budget, resolution in product(BUDGETS, RESOLUTIONS):
        for run in _runs(model, method, budget, resolution, megabytes):
            for draw in range(DRAWS):
                rng = np.random.default_rng([experiment.seed, budget, resolution, draw])
                driver = Driver(model, rng)
                found = baselines.strongest(driver.run(run(rng), report), sizes)
                queries = driver.queries
                if found != truth:
                    break
            else:
                return queries, True, resolution
    return queries, False, 0


def _runs(
    model: SPAM, method: str, budget: int, resolution: int, megabytes: float
) -> Iterator[_Run]:
    """Yield a method at each of its other settings, as large as the budget allows."""
    if method == BASIS:
        # The matrix is held twice while it is built.
        if 16 * budget * baselines.basis_size(model.d, model.order, resolution) <= 1e6 * megabytes:
            sizes, noise = model.sizes, model.noise
            yield partial(baselines.basis_recovery, model.d, sizes, resolution, budget, noise)
    elif method == ACTIVE:
        yield from _active_runs(model, budget, resolution)
    elif method == HESSIAN:
        yield from _hessian_runs(model, budget, resolution)
    else:
        yield from _grid_runs(model, method, budget, resolution)


def _grid_runs(model: SPAM, method: str, budget: int, m: int) -> Iterator[_Run]:
    # Both methods ask 2^i corners at (2m)^i points for each sign vector and hash function.
    orders = range(1, model.order + 1)
    rows = budget // sum((4 * m) ** i * family_size(model.d, i) for i in orders)
    repeats = math.ceil(rows / _MAX_N) if model.noise else 1
    if rows < 2:
        return
    n = rows // repeats
    if method != PAPER:
        for how in _differences(model, method, n, repeats):
            yield partial(baselines.gradient_recovery, model.d, 2 * m, *how)
        return
    planned = partial(plan, model, m=m, n=n, repeats=repeats, skip_zeros=True)
    for factor in _NU_FACTORS if model.noise else (1,):
        nu = {order: factor * stage.nu for order, stage in planned().stages.items()}
        yield partial(baselines.staged_recovery, planned(nu=nu))


def _hessian_runs(model: SPAM, budget: int, m: int) -> Iterator[_Run]:
    d, points = model.d, (2 * m) ** 2 * family_size(model.d, 2)
    for share in _DIRECTION_SHARES:
        directions = min(round(math.sqrt(share * budget / (2 * points))), _MAX_N)
        rows = budget // (2 * (points * (directions + 1) + 2 * m))
        repeats = math.ceil(rows / _MAX_N) if model.noise else 1
        # Fewer measurements than non-zeros, or than tell d columns apart, cannot be solved.
        if rows >= len(variables_of(model.terms)) and 2**directions >= d:
            for how in _differences(model, HESSIAN, rows // repeats, repeats):
                pairs = model.sizes[2]
                yield partial(baselines.hessian_recovery, d, pairs, 2 * m, directions, how)


def _differences(model: SPAM, method: str, n: int, repeats: int) -> Iterator[baselines.Differences]:
    error = (1 + SLACK) * baselines.standard_deviation(model.noise) * (n / repeats) ** 0.5
    for factor, step in product(_NU_FACTORS if model.noise else (1,), _STEPS[method]):
        yield baselines.Differences(n, step, repeats, factor * error / (math.sqrt(2) * step))


def _active_runs(model: SPAM, budget: int, m: int) -> Iterator[_Run]:
    k = len(variables_of(model.terms))
    points, digits = (m + 1) ** k, k * (model.d - 1).bit_length()
    # A budget beyond enough partitions buys repeats, which are of no use without noise.
    repeats = math.ceil(budget / (points * baselines.enough_partitions(k) + digits))
    partitions = (budget // repeats - digits) // points
    if partitions > 0 and (model.noise or repeats == 1):
        yield partial(baselines.variable_search, model.d, k, m, partitions, repeats)
