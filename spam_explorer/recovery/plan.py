"""A plan: every setting of every stage, and the cost, before anything runs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import Noise
from spam_explorer.models.spam import SPAM
from spam_explorer.printing import Advice, CodedWarning, Printable, Table
from spam_explorer.recovery.constants import ERROR
from spam_explorer.recovery.theorem_assumptions import (
    about_hashing,
    about_noise,
    about_shapes,
    about_solver,
)
from spam_explorer.sampling.hashing import Hashing, family_size
from spam_explorer.solvers.operator import BLOCK_ENTRIES
from spam_explorer.solvers.solve import Solver

MIN_M = 2
"""The coarsest grid that the planner chooses."""

_NEGLIGIBLE = 0.95  # a setting is not named if this share of the cost remains without it
_MAX_COMPACT_ORDER = 3  # up to here a compact hash family is known for any d
# Each of these is about a second of work on one core.
_QUERIES, _PRODUCTS, _CVXPY_SOLVES = 15e6, 2e10, 12
_HEADER = "order", "program", "terms", "m", "n", "repeats", "nu", "threshold", "hashes", "queries"


@dataclass(frozen=True)
class StagePlan:
    """The settings of the stage that looks for terms of one order.

    Attributes
    ----------
    order, sparsity : int
        The size of a term, and the number of terms that the plan allows for.
    L, alpha, D : float or None
        The Hölder constant and exponent, and a size that every term reaches, where known.
    m, n, repeats : int
        The grid has 2m + 1 ticks an axis; each point gets n sign vectors, asked `repeats` times.
    nu, threshold : float
        The residual that the solver may leave, and the magnitude that counts as found. A
        threshold of 0 stands for the round-off in the values, which only the run can tell.
    hashes : int
        The number of hash functions if no variable is frozen, and so the most there can be. For
        a user's hash family it is the number in one draw.
    planned : mapping
        The planner's own m, n, repeats, nu and threshold, also where they were overridden.
    """

    order: int
    sparsity: int
    L: float | None
    alpha: float
    D: float | None
    m: int
    n: int
    repeats: int
    nu: float
    threshold: float
    hashes: int
    skip_zeros: bool
    planned: Mapping[str, float]

    @property
    def norm(self) -> int:
        """The norm of the residual: 1 for (P2), which serves order 2, and 2 for (P1)."""
        return 1 if self.order == 2 else 2

    @property
    def program(self) -> str:
        """The paper's name for the convex program."""
        return "(P2)" if self.norm == 1 else "(P1)"

    @property
    def unit(self) -> float:
        """The share of nu that falls on one measurement: the scale of the estimates' errors."""
        return self.nu / (self.n if self.norm == 1 else math.sqrt(self.n))

    @property
    def detection_limit(self) -> float:
        """The size that a term must reach on the grid to be found despite the noise."""
        return self.threshold + ERROR * self.unit

    @property
    def ticks(self) -> int:
        """The number of grid points along one axis."""
        return 2 * self.m + (not self.skip_zeros)

    @property
    def points(self) -> int:
        """The number of grid points."""
        return int(self.ticks**self.order)

    @property
    def queries_per_point(self) -> int:
        """The queries at one grid point for one hash function, 2^order n repeats."""
        return int(2**self.order * self.n * self.repeats)

    @property
    def queries(self) -> int:
        """The cost if no variable is frozen."""
        return self.queries_per_point * self.points * self.hashes


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Printable):
    """The settings of a whole run, as `plan` returns them.

    Attributes
    ----------
    domain : Domain
        The number of variables, with their bounds, names and anchor.
    noise : Bounded, Gaussian, the like for a SciPy distribution, or None
        The noise that the box declares.
    model : SPAM or None
        The true model, if the box is a synthetic one.
    stages : mapping from order to StagePlan
        The settings of each stage, highest order first, as they run.
    solver, hashing : str or callable
        As given to `plan`.
    check_queries : int
        The most queries that the check of the result may make; 0 if there is no check. What it
        does make depends on the terms that were found, and is usually a fraction of this.
    check_repeats : int
        How often the check asks each query, to average Gaussian noise.

    Examples
    --------
    >>> import spam_explorer as se
    >>> plan = se.plan(se.BlackBox(lambda x: x[:, 0], d=100), order=1, m=2, n=50)
    >>> plan.stage_queries, plan.check_queries, plan.queries
    (500, 750, 1250)
    """

    domain: Domain
    noise: Noise | None
    model: SPAM | None
    stages: Mapping[int, StagePlan]
    solver: Solver
    hashing: Hashing
    check_queries: int = 0
    check_repeats: int = 1

    @property
    def order(self) -> int:
        """The highest order that is looked for."""
        return max(self.stages)

    @property
    def stage_queries(self) -> int:
        """The most that the stages can cost. Frozen variables may save some hash functions."""
        return sum(stage.queries for stage in self.stages.values())

    @property
    def queries(self) -> int:
        """The most that a run can cost, with its check."""
        return self.stage_queries + self.check_queries

    @cached_property
    def warnings(self) -> tuple[CodedWarning, ...]:
        """Why the planned settings may not be enough, such as a solver or noise of your own."""
        return (
            *about_shapes(self.model),
            *about_noise(self.noise),
            *about_solver(self.solver),
            *about_hashing(self.hashing, self.domain, self.order),
        )

    @property
    def megabytes(self) -> float:
        """An estimate of a run's memory: the trace, and the largest stage's working arrays."""
        d, trace, working = self.domain.d, 0, 0
        for stage in self.stages.values():
            order, n, width = stage.order, stage.n, d // stage.order + 1
            trace += stage.queries // stage.repeats * (4 + 16 // 2**order)
            masks, factor = n * d * (6 + 2 ** (order + 1)), 8 * n * width ** -(-order // 2)
            correlations = max(width**order, min(stage.points * width**order, BLOCK_ENTRIES))
            dense = 24 * n * width**order * callable(self.solver)  # a user's solver gets all of B
            working = max(working, masks + factor + dense + 24 * correlations)
        return float(min(trace + working, 10**300) / 1e6)

    def check_cost(self, queries: float, megabytes: float, remedy: str) -> None:
        """Refuse a plan whose stages cost too much.

        Parameters
        ----------
        queries, megabytes : float
            The limits. The check of the result is not counted, as it can be cut short.
        remedy : str
            What else the user can do, which ends the message.

        Raises
        ------
        ValueError
            If the plan passes either limit. The message gives the cost, and names the settings
            that caused it.

        Examples
        --------
        >>> import spam_explorer as se
        >>> se.Experiment(d=20).plan.check_cost(10**6, 100, "ask for more")
        """
        for unit, limit in (("stage_queries", queries), ("megabytes", megabytes)):
            if getattr(self, unit) > limit:
                raise ValueError(_refusal(self, unit, limit, remedy))

    def _table(self) -> Table:
        rows: list[tuple[object, ...]] = [
            (
                s.order,
                s.program,
                s.sparsity,
                s.m,
                s.n,
                s.repeats,
                f"{s.nu:.3g}",
                f"{s.threshold:.3g}" if s.threshold else "round-off",
                s.hashes,
                s.queries,
            )
            for s in self.stages.values()
        ]
        if self.check_queries:
            rows.append(("check", *[""] * 4, self.check_repeats, *[""] * 3, self.check_queries))
        return Table(
            f"Plan for d = {self.domain.d:,} with {self.noise or 'no noise'}: "
            f"at most {self.queries:,} queries",
            _HEADER,
            rows,
            warnings=self.warnings,
        )


def estimated_seconds(plan: Plan, order: int) -> float:
    """Estimate the time of one stage on a synthetic model, from its settings alone."""
    stage = plan.stages[order]
    solves, columns = stage.points * stage.hashes, (plan.domain.d / order) ** order
    products = solves * stage.n * (columns + stage.n * stage.sparsity**2)
    seconds = stage.queries / _QUERIES
    seconds += products * (1 if plan.solver == "exact" else 50) / _PRODUCTS
    return float(seconds + solves / _CVXPY_SOLVES * (plan.solver == "cvxpy"))


class _Reason(NamedTuple):
    """A setting that adds to a stage's cost, and the stage's values without that addition."""

    setting: str
    text: str
    advice: tuple[Advice, ...]
    without: dict[str, Any]


def _refusal(plan: Plan, unit: str, limit: float, remedy: str) -> CodedWarning:
    """Explain why a plan's "stage_queries" or "megabytes" are above a limit.

    The setting that adds most is named first. Others follow until the rest would be within the
    limit. If it never is, the size of the problem is named too.
    """
    needed = getattr(plan, unit)
    text = f"The plan needs {needed:,} queries, and the limit is {limit:,}."
    if unit == "megabytes":
        text = f"The plan needs about {needed:,.0f} MB, and the limit is {limit:,} MB."
    named: dict[str, _Reason] = {}
    while (cost := getattr(plan, unit)) > limit:
        options = [
            (reason, replace(plan, stages={**plan.stages, i: replace(stage, **reason.without)}))
            for i, stage in plan.stages.items()
            for reason in _reasons(plan, stage)
        ]
        best = min(options, key=lambda option: getattr(option[1], unit), default=None)
        if best is None or getattr(best[1], unit) > _NEGLIGIBLE * cost:
            named["size"] = _size_of_problem(plan)
            break
        reason, plan = best
        named.setdefault(reason.setting, reason)
    advice = dict.fromkeys(advice for reason in named.values() for advice in reason.advice)
    specific = {option.setting for option in advice if option.detail}
    return CodedWarning(
        " ".join([text, *(reason.text for reason in named.values())]),
        "too_much_memory" if unit == "megabytes" else "too_many_queries",
        *(option for option in advice if option.detail or option.setting not in specific),
        *[Advice(remedy)] * bool(remedy),
        needed=needed,
        limit=limit,
        settings=[*named],
    )


def _reasons(plan: Plan, stage: StagePlan) -> Iterator[_Reason]:
    """Yield the settings of a stage that cost more than they do in an easy problem."""
    planned, where = stage.planned, f"at order {stage.order}"
    for name in ("m", "n", "repeats"):
        if (value := getattr(stage, name)) > planned[name]:
            text = f"The setting {name} = {value:,} {where} is above the planned {planned[name]:,}."
            yield _Reason(name, text, (Advice("lower", name, where),), {name: planned[name]})
    if 1 < stage.repeats <= planned["repeats"]:
        text = (
            f"To find terms of size {stage.D:.3g} under {plan.noise}, each query {where} is "
            f"repeated {stage.repeats:,} times."
        )
        advice = Advice("lower", "noise"), Advice("lower", "repeats", where)
        yield _Reason("noise", text, advice, {"repeats": 1})
    if MIN_M < stage.m <= planned["m"]:
        source = "The shapes" if plan.model is not None else "L and D"
        text = f"{source} call for m = {planned['m']:,} {where}; a coarser grid can miss a term."
        if stage.L and stage.D:
            yield _Reason("steepness", text, (Advice("lower", "m", where),), {"m": MIN_M})
    if plan.hashing == "random" and 1 < stage.order <= _MAX_COMPACT_ORDER:
        compact = family_size(len(plan.domain.varied), stage.order)
        text = f"The random hash family has {stage.hashes:,} functions {where}."
        if compact < stage.hashes:
            yield _Reason("hashing", text, (Advice("use the compact family"),), {"hashes": compact})


def _size_of_problem(plan: Plan) -> _Reason:
    stage = max(plan.stages.values(), key=lambda stage: stage.queries)
    text = (
        f"The search among {plan.domain.d:,} variables at order {stage.order} is large in itself."
    )
    advice = [Advice("lower", name) for name in ("d", "order", "m", "n")]
    return _Reason(
        "size", text, tuple(a for a in advice if a.setting != "order" or plan.order > 1), {}
    )
