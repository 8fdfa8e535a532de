"""Choose the settings that the user left open."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, TypeVar
from weakref import WeakKeyDictionary

from spam_explorer import checks
from spam_explorer.models.box import BlackBox, check_box
from spam_explorer.models.inputs import Input
from spam_explorer.models.noise import Noise, averages_out, is_stochastic
from spam_explorer.models.shapes import Cone, check_alpha, steepness
from spam_explorer.models.spam import SPAM
from spam_explorer.recovery import constants
from spam_explorer.recovery.plan import MIN_M, Plan, StagePlan
from spam_explorer.recovery.theorem_assumptions import SAMPLE_SEED
from spam_explorer.sampling.hashing import (
    Hashing,
    check_hashing,
    draw_family,
    family_size,
)
from spam_explorer.solvers.solve import Solver, check_solver

T = TypeVar("T")
ByOrder: TypeAlias = T | Mapping[int, T] | None
"""One value for all stages, a value for some orders, or None to leave it to the planner."""

MAX_ORDER = 6
_UNKNOWN_SPARSITY, _UNKNOWN_M = 5, 3
# A check that passes takes about 100 points, and a few for each corner of each term. The rest
# leaves room to trace a failure to its variables, and under Gaussian noise to ask again.
_CHECK_POINTS, _NOISY_CHECK_POINTS, _CHECK_POINTS_PER_CORNER = 500, 2500, 25
# Under Gaussian noise it averages 4 to 64 times the repeats of the stages: as many as keep its
# usual cost near a twentieth of theirs.
_CHECK_REPEATS, _STAGE_QUERIES_PER_CHECK_REPEAT = (4, 64), 5000
# A sweep plans many times for one model.
_FACTS: WeakKeyDictionary[SPAM, dict[int, dict[str, Any]]] = WeakKeyDictionary()
_count = partial(checks.whole, most=10**9)
_size = partial(checks.number, least=0)
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "sparsity": partial(_count, least=0),
    "m": _count,
    "n": _count,
    "repeats": _count,
    "nu": _size,
    "threshold": _size,
    "L": checks.positive,
    "alpha": lambda _, alpha: check_alpha(alpha),
    "D": checks.positive,
}


@checks.aliases(sizes="sparsity")
def plan(
    box: BlackBox,
    *,
    order: int | None = None,
    sparsity: ByOrder[int] = None,
    m: ByOrder[int] = None,
    n: ByOrder[int] = None,
    threshold: ByOrder[float] = None,
    repeats: ByOrder[int] = None,
    nu: ByOrder[float] = None,
    L: ByOrder[float] = None,
    alpha: ByOrder[float] = None,
    D: ByOrder[float] = None,
    solver: Solver = "exact",
    hashing: Hashing = "compact",
    skip_zeros: bool = False,
    check: bool = True,
) -> Plan:
    """Work out the settings and the cost of `recover`, without a query.

    Every setting from `sparsity` to `D` takes one value for all stages, or a dict such as
    ``{2: 80}`` for the stages of some orders. What is left out is chosen by the planner, which
    reads `order`, `sparsity`, `L`, `alpha` and `D` from a SPAM.

    Parameters
    ----------
    box : BlackBox or SPAM
        The function.
    order : int
        The most variables in one term. Only a SPAM may leave it out.
    sparsity : int or dict, optional
        The most terms of one order. Default 5.
    m : int or dict, optional
        The grid has 2m + 1 ticks on each axis. If both `L` and `D` are given, the default is the
        least m at which no term can hide between the grid points. Otherwise it is 3, or what
        usually suffices for the shapes of a SPAM.
    n : int or dict, optional
        The number of measurements at each grid point, each with its own random signs.
    threshold : float or dict, optional
        A set of variables is a term when its estimate exceeds this at some grid point.
    repeats : int or dict, optional
        How often each query is asked, to average Gaussian noise.
    nu : float or dict, optional
        The residual that the solver may leave: in the l1 norm at order 2, else the Euclidean one.
    L, alpha : float or dict, optional
        With the box scaled to [-1, 1]^d, a component changes by at most ``L * t**alpha`` over a
        distance t (Hölder continuity). `alpha` is 1 by default.
    D : float or dict, optional
        A size that every term reaches somewhere.
    solver : {"exact", "cvxpy", "iht"} or callable
        The built-in solver of the paper's convex programs, cvxpy on the same programs, iterative
        hard thresholding, or your own ``solver(B, Y, nu, sparsity)``. That gets a matrix B (n, p)
        and a row of Y (points, n) for each grid point, and returns sparse estimates Z (points, p)
        with ``Y = Z @ B.T`` but for noise. Its `nu` bounds the Euclidean norm of a row's noise at
        every order, so at order 2 it is the plan's l1 bound divided by sqrt(n). Rows within `nu`
        of 0 are not passed, as their estimate is 0.
    hashing : {"compact", "random"} or callable
        Small perfect hash families, the paper's random ones, or your own ``hashing(p, t, rng)``.
        That returns integers (functions, p) from 0 to t - 1, as `hash_family` does. It is called
        for orders above 1, once to plan and once to run. A family that is not perfect draws a
        warning.
    skip_zeros : bool
        Leave out grid points with a coordinate at the anchor, which measure only noise.
    check : bool
        Allow for the check of the result on fresh points. A SPAM gets none, since its result can
        be compared with its true terms.

    Returns
    -------
    Plan
        The settings of each stage, the most queries and memory that the run needs, and `warnings`
        where the theorems do not cover your shapes, noise, solver or hash family.

    Raises
    ------
    ValueError
        If a setting is impossible, or `order` is missing.

    See Also
    --------
    recover : Carries the plan out.
    theorem : Says whether the paper's guarantee covers it.

    Examples
    --------
    >>> from spam_explorer import Gaussian
    >>> model = SPAM.random(d=100, sizes={1: 3, 2: 3}, noise=Gaussian(0.05), rng=0)
    >>> plan(model, m=4, n=100).queries
    228600
    """
    box = check_box(box, "recover")
    box.domain.refuse("recover", _has_no_grid, box.domain.varied)
    model = box if isinstance(box, SPAM) else None
    if order is None and model is None:
        raise ValueError(
            "order is not given: say how many variables a term may hold, such as order=2, "
            "or use discover(), which finds that out."
        )
    top = model.order if order is None and model else order
    top = checks.whole("order", top, 1, min(len(box.domain.varied), MAX_ORDER))
    check_solver(solver)
    check_hashing(hashing)
    checks.flag("skip_zeros", skip_zeros)
    settings = {"sparsity": sparsity, "m": m, "n": n, "threshold": threshold, "repeats": repeats}
    settings |= {"nu": nu, "L": L, "alpha": alpha, "D": D}
    values_of = {name: by_order(name, value, top) for name, value in settings.items()}
    stages = {}
    for i in range(top, 0, -1):
        given = {name: values[i] for name, values in values_of.items() if i in values}
        stages[i] = _plan_stage(box, i, _facts(model, i, given) | given, hashing, skip_zeros)
        if m_sure := _sure_m(model, stages[i], given):
            planned = {**stages[i].planned, "m": m_sure}
            stages[i] = replace(stages[i], m=given.get("m", m_sure), planned=planned)
    chosen = Plan(box.domain, box.noise, model, stages, solver, hashing)
    return _with_check(chosen) if checks.flag("check", check) and model is None else chosen


def _has_no_grid(kind: Input) -> bool:
    return bool(kind.labels) or not kind.bounded


def limit_check(chosen: Plan, max_queries: int | None) -> Plan:
    """Cut the check's queries down to what the stages leave of `max_queries`."""
    if max_queries is None or max_queries >= chosen.queries or not chosen.check_queries:
        return chosen
    # A check of one query asks nothing, and reports that the result was not checked.
    return replace(chosen, check_queries=max(max_queries - chosen.stage_queries, 1))


def by_order(name: str, value: object, top: int) -> dict[int, Any]:
    """Check a setting of the stages 1 to `top`, and return it by order."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        return dict.fromkeys(range(1, top + 1), _CHECKS[name](name, value))
    return {
        checks.whole(f"An order in {name}", order, 1, top): _CHECKS[name](f"{name}[{order}]", given)
        for order, given in value.items()
        if given is not None
    }


def noise_unit(noise: Noise | None, order: int, repeats: int) -> float:
    """Bound the noise in one signed sum, as the theorems do when they choose nu."""
    if is_stochastic(noise):
        repeats = repeats if averages_out(noise) else 1
        return float((1 + constants.SLACK) * noise.sigma * math.sqrt(2**order / repeats))
    return float(2**order * noise.level) if noise else 0.0


def enough_n(sparsity: int, d: int, order: int) -> int:
    """Count the sign vectors with which all solves of a run succeed."""
    k = max(sparsity, 1)
    log_tuples = max(math.log(math.comb(d, order) / k), 1)
    return math.ceil(constants.OVERSAMPLING * k * log_tuples) + constants.MARGIN


def enough_repeats(noise: Noise | None, order: int, D: float | None) -> int:
    """Count the repeats that bring the estimates' error under D / 3."""
    if D is None or not averages_out(noise):
        return 1
    return math.floor(min(3 * constants.ERROR * noise_unit(noise, order, 1) / D, 1e15) ** 2) + 1


def _sure_m(model: SPAM | None, stage: StagePlan, given: dict[str, Any]) -> int | None:
    """Plan the grid for the worst case, if the user states L and D or the model has cones."""
    if {"L", "D"} <= given.keys():
        return _sufficient_m(stage, given["L"], stage.alpha, given["D"])
    needed = [
        _sufficient_m(stage, part.L, part.alpha, part.D)
        for part in (model.components if model else ())
        if isinstance(part.shape.function, Cone) and part.order == stage.order
    ]
    if model is None or not needed:
        return None
    if len(needed) < model.sizes.get(stage.order, 0):  # some terms have other shapes
        needed.append(int(stage.planned["m"]))
    return max(needed)


def _sufficient_m(stage: StagePlan, L: float, alpha: float, D: float) -> int:
    """Return the least m at which every term passes the detection limit at some grid point.

    The grid comes within t = sqrt(order) / (2m) of a term's peak, where the term is still at least
    D - L t^alpha. A tenth of D is kept for round-off. Noise that needs more than the theorems'
    2D/3 is no matter for the grid, and the run warns of it.
    """
    may_fall = D - min(max(stage.detection_limit, D / 10), 2 * D / 3)
    ticks = math.sqrt(stage.order) / 2 * steepness(L, alpha, may_fall)
    return max(MIN_M, math.ceil(ticks))


def _with_check(chosen: Plan) -> Plan:
    """Add the budget of the check, which must be fixed before the terms are known."""
    stages, points, repeats = chosen.stages.values(), _CHECK_POINTS, 1
    if chosen.noise and averages_out(chosen.noise) and chosen.noise.level:
        points = _NOISY_CHECK_POINTS
        least, most = (factor * max(s.repeats for s in stages) for factor in _CHECK_REPEATS)
        repeats = min(max(chosen.stage_queries // _STAGE_QUERIES_PER_CHECK_REPEAT, least), most)
    corners = sum(max(s.sparsity, _UNKNOWN_SPARSITY) * 2**s.order for s in stages)
    points += _CHECK_POINTS_PER_CORNER * corners
    return replace(chosen, check_queries=points * repeats, check_repeats=repeats)


def _facts(model: SPAM | None, order: int, given: dict[str, Any]) -> dict[str, Any]:
    """Collect what a synthetic model knows about its terms of one order."""
    if model is None:
        return {}
    known = _FACTS.setdefault(model, {})
    if order not in known:
        components = [
            c for c in model.components if c.order == order and c.variables in model.terms
        ]
        # One component's L over another's D would overstate how steep any of them is.
        facts = {
            "sparsity": len(components),
            "steepness": max((c.steepness for c in components), default=0.0),
        }
        if model.components:
            facts |= {"L": model.L, "alpha": model.alpha}
            facts["D"] = min((component.D for component in components), default=model.D)
        known[order] = facts
    if given.keys() & {"L", "alpha", "D"}:
        return {name: value for name, value in known[order].items() if name != "steepness"}
    return known[order]


def _plan_stage(
    box: BlackBox, order: int, known: dict[str, Any], hashing: Hashing, skip_zeros: bool
) -> StagePlan:
    L, alpha, D = known.get("L"), known.get("alpha", 1.0), known.get("D")
    sparsity = known.get("sparsity", _UNKNOWN_SPARSITY)
    steep = known.get("steepness", steepness(L, alpha, D) if L and D else None)
    planned: dict[str, Any] = {
        "m": _UNKNOWN_M if steep is None else max(MIN_M, math.ceil(steep / order**0.5 - 1e-9)),
        "n": enough_n(sparsity, len(box.domain.varied), order),
        "repeats": enough_repeats(box.noise, order, D),
    }
    m, n, repeats = (known.get(name, planned[name]) for name in ("m", "n", "repeats"))
    units = n if order == 2 else math.sqrt(n)
    planned["nu"] = noise_unit(box.noise, order, repeats) * units
    nu = known.get("nu", planned["nu"])
    share = constants.THRESHOLD["(P2)" if order == 2 else "(P1)"]
    planned["threshold"] = share * max(nu, planned["nu"]) / units
    threshold = known.get("threshold", planned["threshold"])
    p = len(box.domain.varied)
    if isinstance(hashing, str):
        hashes = family_size(p, order, hashing)
    else:
        hashes = len(draw_family(hashing, p, order, SAMPLE_SEED))
    return StagePlan(
        order, sparsity, L, alpha, D, m, n, repeats, nu, threshold, hashes, skip_zeros, planned
    )
