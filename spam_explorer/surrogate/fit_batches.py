"""The fit as a method that asks for batches: interpolation first, then regression if need be."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats, Term
from spam_explorer.evaluation.store import Method
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Noise
from spam_explorer.models.terms import as_terms, in_order, maximal, variables_of
from spam_explorer.sampling.batch import Batch
from spam_explorer.surrogate import refinement
from spam_explorer.surrogate.axis import MAX_NODES, axis_through
from spam_explorer.surrogate.grid import SparseGrid
from spam_explorer.surrogate.lack_of_fit import estimate_lack_of_fit
from spam_explorer.surrogate.neighbours import Neighbours
from spam_explorer.surrogate.pilot import Pilot, measure_noise, run_pilot
from spam_explorer.surrogate.polynomial import Index, Polynomial
from spam_explorer.surrogate.regression import Regression, regress
from spam_explorer.surrogate.result import Surrogate
from spam_explorer.surrogate.samples import Samples, to_units
from spam_explorer.surrogate.validation import LOCAL_POINTS, Validation, examine_outlier
from spam_explorer.surrogate.warnings import fit_warnings

TOLERANCE = 1e-3
"""The error at which a fit stops by default. Shares of variance are then right to about 0.1%."""
MIN_BUDGET = 30
"""Leaves three points for each part of the pilot, and six to validate."""

_VALIDATION_POINTS = 80  # estimate an evenly spread error to within 8%
_OVERHEAD = 200  # covers the pilot, the validation and the points near an outlier
_MAX_UNASKED_GRID = 100_000  # beyond this, `nodes` is more likely a slip than a wish
_NOISE_MARGIN = 1.25  # an error that is all noise is measured within three times those 8%
_MAX_HIDDEN_NOISE = 0.1  # of the spread of f; rounding as coarse as that is a staircase
_POINTS_PER_COEFFICIENT = 16  # least squares then leaves 1 / sqrt(16) of the noise
_FIRST_SCATTERED = 500  # under noise, enough for a first regression to tell how many it needs
_ROUGH_SHARE, _SMOOTH_SHARE = 0.2, 0.7
"""How much of the budget the grids may take. On a rough f, scattered points do more."""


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
    if needed > (allowed := max_queries or _MAX_UNASKED_GRID):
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
        """Refine until nothing more matters, a point fails, or the grid has had its share."""
        grid, sizes, room, pilot = self.empty_grid(), [], self._room, self.pilot
        if self.nodes:
            new = grid.missing(refinement.full_grid(self.terms, self.nodes), room)
        else:
            new = refinement.first_points(grid, self.terms, int(_SMOOTH_SHARE * room))
        while new and not np.isnan(pilot.at_anchor):
            grid.add(new, (yield from self.samples.on_grid(new, grid.axes, pilot.anchor)))
            sizes.append(len(grid.rows))
            if self.nodes or np.isnan(grid.values).any():
                break
            share = _SMOOTH_SHARE if refinement.converges(grid, sizes) else _ROUGH_SHARE
            allowed = int(share * room) - sizes[-1]
            new = refinement.next_points(grid, self.terms, pilot.noise, self.tolerance, allowed)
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
        """Look for an error that the validation points passed by, and build the result."""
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

    def _regress(self, grid: SparseGrid, rivals: list[Polynomial]) -> Method[Validation]:
        samples, neighbours = self.samples, Neighbours(self.terms)
        kept: list[Index] = []
        first = len(grid.rows) if rivals else min(len(grid.rows), _FIRST_SCATTERED)
        wanted = samples.scattered + max(first, self._validation_points)
        while True:
            if not self.nodes and (count := min(wanted - samples.scattered, self._room)) > 0:
                yield from samples.ask(Batch.of(samples.draw(count, outwards=True)))
            fit = regress(*samples.for_regression(), neighbours, grid.rows, kept)
            kept, wanted = fit.indices, self._points_to_average(fit)
            if self.nodes or samples.scattered >= wanted or self._room <= 0:
                validation = yield from self._validate([*rivals, fit.polynomial])
                if (yield from self._is_finished(validation)):
                    return validation
                wanted = 2 * len(samples.values)
            wanted = max(wanted, samples.scattered * 3 // 2)  # geometric growth keeps rounds few

    def _points_to_average(self, fit: Regression) -> int:
        """Count the scattered points that bring the noise in a fit down far enough."""
        allowed = self.tolerance**2 * sum(fit.polynomial.variances.values())
        each = min(self.pilot.noise**2 / (allowed or math.ulp(0)), _POINTS_PER_COEFFICIENT)
        return int(each * (len(fit.indices) + 1))

    def _validate(self, rivals: list[Polynomial]) -> Method[Validation]:
        """Query fresh points, and return the fit that predicts them best."""
        points = self.samples.draw(self._validation_points)
        values = yield from self.samples.ask(Batch.of(points))
        scored = (Validation.of(self.samples, fit, points, values) for fit in rivals)
        return min(scored, key=lambda validation: validation.error)

    def _is_finished(self, validation: Validation) -> Method[bool]:
        """Say whether more queries are needless, useless or not allowed."""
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
