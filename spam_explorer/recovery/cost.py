"""What a plan costs in time, and which of its settings make it too costly to run."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from spam_explorer.printing import Advice, CodedWarning
from spam_explorer.sampling.hashing import family_size

if TYPE_CHECKING:
    from spam_explorer.recovery.plan import Plan, StagePlan

MIN_M = 2
"""The coarsest grid that the planner chooses."""

# Each of these is about a second of work on one core.
_QUERIES, _PRODUCTS, _CVXPY_SOLVES = 15e6, 2e10, 12
_NEGLIGIBLE = 0.95  # a setting is not named if this share of the cost remains without it
_MAX_COMPACT_ORDER = 3  # up to here a compact hash family is known for any d


def estimated_seconds(plan: "Plan", order: int) -> float:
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


def refusal(plan: "Plan", unit: str, limit: float, remedy: str) -> CodedWarning:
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
    return CodedWarning(
        " ".join([text, *(reason.text for reason in named.values())]),
        "too_much_memory" if unit == "megabytes" else "too_many_queries",
        *advice,
        *[Advice(remedy)] * bool(remedy),
        needed=needed,
        limit=limit,
        settings=[*named],
    )


def _reasons(plan: "Plan", stage: "StagePlan") -> Iterator[_Reason]:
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


def _size_of_problem(plan: "Plan") -> _Reason:
    stage = max(plan.stages.values(), key=lambda stage: stage.queries)
    text = (
        f"The search among {plan.domain.d:,} variables at order {stage.order} is large in itself."
    )
    advice = [Advice("lower", name) for name in ("d", "order", "m", "n")]
    return _Reason(
        "size", text, tuple(a for a in advice if a.setting != "order" or plan.order > 1), {}
    )
