"""Estimate the components of a function whose terms are known, by interpolation or regression."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats, Seed, Term
from spam_explorer.evaluation.driver import Driver, generator_for
from spam_explorer.evaluation.errors import EvaluationError
from spam_explorer.evaluation.progress import Progress
from spam_explorer.evaluation.store import Evaluations, Method
from spam_explorer.models.box import BlackBox, check_box
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Noise
from spam_explorer.models.terms import as_terms, in_order, maximal, variables_of
from spam_explorer.sampling.batch import Batch
from spam_explorer.surrogate import sparse_grid
from spam_explorer.surrogate.forward_selection import Selection, select_products
from spam_explorer.surrogate.polynomial import MAX_NODES, Index, Neighbours, Polynomial, to_units
from spam_explorer.surrogate.result import Surrogate
from spam_explorer.surrogate.samples import Pilot, Samples, measure_noise, run_pilot
from spam_explorer.surrogate.sparse_grid import SparseGrid, axis_through
from spam_explorer.surrogate.validation import (
    LOCAL_POINTS,
    Validation,
    estimate_lack_of_fit,
    examine_outlier,
)
from spam_explorer.surrogate.warnings import fit_warnings

TOLERANCE = 1e-3
"""The error at which a fit stops by default. Shares of variance are then right to about 0.1%."""
MIN_BUDGET = 30
"""The smallest budget. It leaves three queries for each part of the pilot, and six to validate."""

_VALIDATION_POINTS = 80  # enough to estimate an evenly spread error to within 8%
_OVERHEAD = 200  # covers the pilot, the validation and the points near an outlier
_MAX_DEFAULT_GRID = 100_000  # a larger one is likely a mistake, and needs `max_queries`
_NOISE_MARGIN = 1.25  # an error counts as noise up to this ratio, which is three standard errors
_MAX_HIDDEN_NOISE = 0.1  # as a share of the spread of f; coarser steps count as part of f
_POINTS_PER_COEFFICIENT = 16  # least squares then leaves 1 / sqrt(16) of the noise
_FIRST_SCATTERED = 500  # points for a first regression under noise, which shows how many are needed
_ROUGH_SHARE, _SMOOTH_SHARE = 0.2, 0.7
"""How much of the budget the grids may take. On a rough f, scattered points do more."""


@checks.aliases(seed="rng")
def fit(
    box: BlackBox,
    terms: Iterable[Term],
    *,
    max_queries: int | None = None,
    tolerance: float = TOLERANCE,
    nodes: int | None = None,
    rng: Seed | None = None,
    executor: Executor | None = None,
    resume: Evaluations | None = None,
    progress: Progress = True,
) -> Surrogate:
    """Fit every component of a function whose terms are known, and return their sum.

    The components are those of the anchored ANOVA decomposition (cut-HDMR) [1]_. They are
    interpolated on a sparse grid of Leja nodes [2]_ that grows where it needs to [3]_. Under
    noise, or if that is not accurate enough, they are fitted together by least squares. Either
    way the result is a polynomial chaos expansion, whose coefficients give Sobol indices [4]_.

    Parameters
    ----------
    box : BlackBox
        The function f, with its bounds and any known noise.
    terms : iterable of tuples
        The sets of interacting variables, by name or number, such as `result.terms`. They may
        overlap. The components on their subsets are fitted too.
    max_queries : int, optional
        The most evaluations of f, validation included; at least 30. By default 200, plus 100,
        400, 1,600 or 6,400 for each term of order 1, 2, 3 or more.
    tolerance : float, default 0.001
        Stop at this error, as a share of the standard deviation of f.
    nodes : int, optional
        Use a fixed full grid on each term, with this many points per axis, from 2 to 129.
    rng : int or numpy.random.Generator, optional
        The seed of the random points, and of a synthetic model's noise.
    executor : concurrent.futures.Executor, optional
        Evaluates each batch in parallel.
    resume : Evaluations, optional
        The `answers` of an `EvaluationError` or `Interrupted`, which are not asked for again.
    progress : bool or callable, default True
        Whether a long run shows a bar, or a function that is told the number of queries so far.

    Returns
    -------
    Surrogate
        The fitted function, with its error, its shares of variance and any warnings.

    Raises
    ------
    ValueError
        If a term or a setting is not valid.
    EvaluationError
        If f fails anywhere but at the anchor, which is simply moved.
    Interrupted
        If the user stops the run.

    Notes
    -----
    1. Pilot queries at the anchor, at random points and near the corners measure the noise and any
       rounding. If f fails or spikes at the anchor, the anchor moves.
    2. The components are interpolated. Each round adds points next to those that changed the
       interpolant most.
    3. Under noise, or if that is not accurate enough, points from the whole box are added. Least
       squares keeps the products of Legendre polynomials that clearly lower the residual.
    4. Up to 80 fresh points give `error`. If it is above `tolerance`, a few queries test for hidden
       noise and missing terms, and step 3 goes on until the budget is spent.
    5. If the fit is far off at any point, more points are drawn around the worst, and `error` is
       estimated again by importance sampling.

    The fit warns if the terms do not explain f, if its error is above 1% without noise to account
    for it, if it is far off in a small region, if a component is 0, if there is undeclared noise,
    and if f failed or the anchor moved.

    `unexplained` is uncertain by about a sixth of itself. Under heavy noise the regression can
    follow the noise, most of all near the corners. It keeps at most 1,000 coefficients, and no
    degree exceeds 128. A pure product of r variables needs 2^r queries before it shows at all.

    References
    ----------
    .. [1] F. Y. Kuo, I. H. Sloan, G. W. Wasilkowski and H. Woźniakowski, "On decompositions of
       multivariate functions", Mathematics of Computation 79, 953-966, 2010.
    .. [2] A. Narayan and J. D. Jakeman, "Adaptive Leja sparse grid constructions for stochastic
       collocation and high-dimensional approximation", SIAM Journal on Scientific Computing
       36(6), A2952-A2983, 2014.
    .. [3] T. Gerstner and M. Griebel, "Dimension-adaptive tensor-product quadrature",
       Computing 71(1), 65-87, 2003.
    .. [4] B. Sudret, "Global sensitivity analysis using polynomial chaos expansions",
       Reliability Engineering & System Safety 93(7), 964-979, 2008.

    Examples
    --------
    >>> box = BlackBox(lambda x: np.sin(3 * x[:, 4]) + x[:, 1] * x[:, 7], d=10)
    >>> surrogate = fit(box, [(4,), (1, 7)], rng=0)
    >>> surrogate.error < 0.001, round(surrogate.sobol()[1, 7], 3)
    (True, 0.175)
    """
    box = check_box(box, "fit")
    for_points, for_noise = generator_for(rng, resume).spawn(2)
    driver = Driver(box, for_noise, executor=executor, resume=resume, limit=max_queries or np.inf)
    method = fitting(box.domain, terms, box.noise, for_points, max_queries, tolerance, nodes)
    try:
        with np.errstate(all="ignore"):
            at_anchor = driver.run(_answer(next(method)))
    except EvaluationError:
        at_anchor = np.array([np.nan])
    if resume and not np.array_equal(resume.runs()[0][0], box.anchor):
        at_anchor = np.array([np.nan])  # as in the stopped run, even if f was mended there since
    return driver.run(_continued(method, at_anchor), progress)


def _answer(batch: Batch) -> Method[Floats]:
    return (yield batch)


def _continued(method: Method[Surrogate], values: Floats) -> Method[Surrogate]:
    """Go on with a method that is waiting for `values`."""
    try:
        while True:
            values = yield method.send(values)
    except StopIteration as end:
        surrogate: Surrogate = end.value
        return surrogate


def default_budget(terms: Iterable[Term]) -> int:
    """Allow 200 queries, plus 100, 400, 1,600 or 6,400 for a term of order 1, 2, 3 or more."""
    return _OVERHEAD + sum(100 * 4 ** (min(len(term), 4) - 1) for term in terms)


def check_fittable(domain: Domain, terms: list[Term]) -> None:
    """Refuse terms with an input that is discrete or has no bounds."""
    domain.refuse("fit", lambda kind: kind.discrete or not kind.bounded, variables_of(terms))


def fitting(
    domain: Domain,
    terms: Iterable[Term],
    noise: Noise | None,
    rng: np.random.Generator,
    max_queries: int | None = None,
    tolerance: float = TOLERANCE,
    nodes: int | None = None,
    earlier: tuple[Floats, Floats] | None = None,
) -> Method[Surrogate]:
    """Check the settings of `fit`, and return it as a method.

    Its batches depend only on `rng` and the answers, and the first is the anchor alone. A point
    that failed is answered with NaN, and the fit does without it. `earlier` holds points (q, d)
    and finite values that were paid for already: they join the regression, outside the budget.
    """
    terms = in_order(maximal(as_terms(terms, domain)))
    check_fittable(domain, terms)
    tolerance = checks.positive("tolerance", tolerance)
    nodes = None if nodes is None else checks.whole("nodes", nodes, 2, MAX_NODES)
    samples = Samples(domain, variables_of(terms), _budget(terms, max_queries, nodes), rng)
    if earlier:
        samples.keep(*earlier)
        samples.scattered = int((earlier[0] != domain.anchor)[:, domain.varied].all(axis=1).sum())
    return _fitting(samples, terms, noise, tolerance, nodes)


def _budget(terms: list[Term], max_queries: int | None, nodes: int | None) -> int:
    if max_queries is not None:
        max_queries = checks.whole("max_queries", max_queries, MIN_BUDGET)
    if nodes is None:
        return max_queries or default_budget(terms)
    needed = _OVERHEAD + sum(int(nodes ** len(term)) for term in terms)
    if needed > (allowed := max_queries or _MAX_DEFAULT_GRID):
        raise ValueError(
            f"nodes is {nodes}, which needs up to {needed:,} queries, and {allowed:,} are "
            "allowed: lower nodes, or raise max_queries."
        )
    return max_queries or needed


def _fitting(
    samples: Samples, terms: list[Term], noise: Noise | None, tolerance: float, nodes: int | None
) -> Method[Surrogate]:
    pilot = yield from run_pilot(samples, terms, noise)
    fit = Fit(samples, pilot, terms, tolerance, nodes)
    grid = yield from fit.sample_grid()
    return (yield from fit.conclude((yield from fit.approximate(grid))))


@dataclass
class Fit:
    """The steps of a fit after its pilot evaluations."""

    samples: Samples
    pilot: Pilot
    terms: list[Term]
    tolerance: float = TOLERANCE
    nodes: int | None = None
    lack_of_fit: float | None = None
    """The size of what the terms cannot explain, once there was reason to measure it."""

    def empty_grid(self) -> SparseGrid:
        """Return the grid that holds the anchor alone."""
        variables = self.samples.variables
        first = to_units(self.samples.domain, variables, self.pilot.anchor[list(variables)])
        axes = dict(zip(variables, map(axis_through, first.tolist()), strict=True))
        return SparseGrid(axes, self.pilot.at_anchor)

    def sample_grid(self) -> Method[SparseGrid]:
        """Refine until nothing more matters, a point fails, or the grid's budget is spent."""
        grid, sizes, room, pilot = self.empty_grid(), [], self._room, self.pilot
        if self.nodes:
            new = grid.missing(sparse_grid.full_grid(self.terms, self.nodes), room)
        else:
            new = sparse_grid.first_points(grid, self.terms, int(_SMOOTH_SHARE * room))
        while new and not np.isnan(pilot.at_anchor):
            points = grid.points(new, self.samples.domain, pilot.anchor)
            grid.add(new, (yield from self.samples.ask(Batch.of(points))))
            sizes.append(len(grid.rows))
            if self.nodes or np.isnan(grid.values).any():
                break
            share = _SMOOTH_SHARE if sparse_grid.converges(grid, sizes) else _ROUGH_SHARE
            allowed = int(share * room) - sizes[-1]
            new = sparse_grid.next_points(grid, self.terms, pilot.noise, self.tolerance, allowed)
        return grid

    def approximate(self, grid: SparseGrid) -> Method[Validation]:
        """Interpolate if that is accurate enough; else regress on ever more scattered points."""
        # Interpolation amplifies noise a few times. A failed point makes this comparison false.
        if not 3 * self.pilot.noise <= self.tolerance * np.std(grid.values):
            return (yield from self._regress(grid, []))
        validation = yield from self._validate([grid.interpolant()])
        if (yield from self._is_finished(validation)):
            return validation
        return (yield from self._regress(grid, [validation.polynomial]))

    def conclude(self, validation: Validation) -> Method[Surrogate]:
        """Look for a local error that the validation points missed, and build the result."""
        samples, pilot = self.samples, self.pilot
        if not self.lack_of_fit:
            validation = yield from examine_outlier(samples, validation, pilot.noise)
        warnings = fit_warnings(
            samples, pilot, self.terms, validation, self.lack_of_fit, self.tolerance
        )
        return Surrogate(
            domain=replace(samples.domain, anchor=pilot.anchor),
            terms=frozenset(self.terms),
            polynomial=validation.polynomial,
            queries=samples.store.queries,
            budget=samples.budget,
            error=validation.relative,
            noise=pilot.noise,
            warnings=tuple(warnings),
        )

    @property
    def _validation_points(self) -> int:
        return min(_VALIDATION_POINTS, self.samples.budget // 5)

    @property
    def _room(self) -> int:
        """The queries that can be spent, leaving those for the last validation and an outlier."""
        samples = self.samples
        for_outlier = min(len(samples.variables) + LOCAL_POINTS, samples.budget // 10)
        return samples.left - self._validation_points - for_outlier

    def _regress(self, grid: SparseGrid, candidates: list[Polynomial]) -> Method[Validation]:
        samples, neighbours = self.samples, Neighbours(self.terms)
        kept: list[Index] = []
        first = len(grid.rows) if candidates else min(len(grid.rows), _FIRST_SCATTERED)
        wanted = samples.scattered + max(first, self._validation_points)
        while True:
            if not self.nodes and (count := min(wanted - samples.scattered, self._room)) > 0:
                yield from samples.ask(Batch.of(samples.draw(count, towards_bounds=True)))
            fit = select_products(*samples.for_regression(), neighbours, grid.rows, kept)
            kept, wanted = fit.indices, self._points_to_average(fit)
            if self.nodes or samples.scattered >= wanted or self._room <= 0:
                validation = yield from self._validate([*candidates, fit.polynomial])
                if (yield from self._is_finished(validation)):
                    return validation
                wanted = 2 * len(samples.values)
            wanted = max(wanted, samples.scattered * 3 // 2)  # geometric growth keeps rounds few

    def _points_to_average(self, fit: Selection) -> int:
        """Count the scattered points that bring the noise in a fit down far enough."""
        allowed = self.tolerance**2 * sum(fit.polynomial.variances.values())
        each = min(self.pilot.noise**2 / (allowed or math.ulp(0)), _POINTS_PER_COEFFICIENT)
        return int(each * (len(fit.indices) + 1))

    def _validate(self, candidates: list[Polynomial]) -> Method[Validation]:
        """Query fresh points, and return the fit that predicts them best."""
        points = self.samples.draw(self._validation_points)
        values = yield from self.samples.ask(Batch.of(points))
        scored = (Validation.of(self.samples, fit, points, values) for fit in candidates)
        return min(scored, key=lambda validation: validation.error)

    def _is_finished(self, validation: Validation) -> Method[bool]:
        """Say whether to stop: the fit is good enough, cannot improve, or has no budget left."""
        samples, target = self.samples, self.tolerance * validation.spread
        missed = validation.error > math.hypot(target, _NOISE_MARGIN * self.pilot.noise)
        # The first time, make sure that noise is not to blame, such as a solver's tolerance.
        if missed and self.lack_of_fit is None and validation.relative < _MAX_HIDDEN_NOISE:
            self.pilot = yield from measure_noise(samples, self.pilot, self._room // 2, again=True)
        pilot = self.pilot
        allowed = math.hypot(target, _NOISE_MARGIN * pilot.noise)
        if validation.error <= allowed:
            return True
        if self.lack_of_fit is None:
            room = samples.left if self.nodes else max(self._room, 0) // 4  # most is for the fit
            self.lack_of_fit = yield from estimate_lack_of_fit(samples, pilot, self.terms, room)
        spent = bool(self.nodes) or self._room < 0
        # The lack of fit comes from a few points, and is known only to a factor of 2.
        return spent or validation.error <= math.hypot(allowed, 2 * self.lack_of_fit)
