"""Why a run on a synthetic model missed a term or found a false one, and where that shows."""

from typing import Any, NamedTuple

import numpy as np

from spam_explorer.arrays import Floats, Term
from spam_explorer.models.noise import is_from_paper
from spam_explorer.models.shapes import Component, false_constants
from spam_explorer.models.terms import in_order
from spam_explorer.printing import CodedWarning, name_of
from spam_explorer.recovery import constants
from spam_explorer.recovery.measurement import exact_estimate
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage
from spam_explorer.recovery.truth import true_values
from spam_explorer.sampling import design

_FINE_POINTS = 5000  # of the grid on which a component's peak is looked for


class Cause(NamedTuple):
    """One missed or false term. `Diagnosis` describes the fields."""

    term: Term
    kind: str
    cause: str
    explanation: CodedWarning
    order: int
    step: int


def _cause(
    term: Term, kind: str, cause: str, text: str, order: int, step: int, /, **numbers: Any
) -> Cause:
    explanation = CodedWarning(text, cause.replace(" ", "_").replace("-", "_"), **numbers)
    return Cause(term, kind, cause, explanation, order, step)


def causes(result: Result, most: int | None = None) -> list[Cause]:
    """Explain the first `most` missed terms, then as many false ones, higher orders first."""

    def top_down(terms: frozenset[Term]) -> list[Term]:
        return sorted(terms, key=lambda term: (-len(term), term))[:most]

    missed = [_missed(result, term) for term in top_down(result.missed)]
    return missed + [_false(result, term) for term in top_down(result.false)]


def _missed(result: Result, term: Term) -> Cause:
    name, order = result.plan.domain.label(term), len(term)
    if order > result.plan.order:
        top = result.stages[result.plan.order]
        subsets = [step for found, step in top.discoveries.items() if set(found) < set(term)]
        text = f"{name} has {order} variables, but the search starts at order {top.order}."
        return _cause(
            term, "missed", "order too low", text, top.order, min(subsets, default=0), needed=order
        )
    stage = result.stages[order]
    if stage.places(term) is None:
        return _frozen(result, term)
    truth = np.abs(true_values(result.model, stage)[term])
    if np.isnan(truth).all():
        text = f"No function of this hash family separates the variables of {name}."
        return _cause(term, "missed", "not separated", text, order, 0)
    component = next(c for c in result.model.components if c.variables == term)
    step = int(np.nanargmax(truth))
    cause, text = _solver_fault(result, term, step) or _under_threshold(
        name, stage, component, truth[step]
    )
    if cause == "grid too coarse":
        step = _nearest_to_peak(stage, component, truth)
    numbers = {"size": component.D, "peak": float(np.nanmax(truth))}
    numbers |= {"estimate": _largest_estimate(stage, term), "threshold": float(stage.threshold)}
    return _cause(term, "missed", cause, text, order, step, **numbers)


def _largest_estimate(stage: Stage, term: Term) -> float:
    return float(np.abs(stage.estimates.of(term)[1]).max(initial=0))


def _solver_fault(result: Result, term: Term, step: int) -> tuple[str, str] | None:
    """Blame a user's solver, if the exact one judges a term rightly from the same measurements."""
    stage = result.stages[len(term)]
    if not callable(result.plan.solver):
        return None
    exact = abs(exact_estimate(stage, step, term))
    if (exact > stage.threshold) != (term in result.model.terms):
        return None
    return "solver at fault", (
        f"The solver {name_of(result.plan.solver)} estimates {result.plan.domain.label(term)} as "
        f"{abs(stage.at(step).get(term, 0)):.3g}, and the exact solver as {exact:.3g} from the "
        f"same measurements. The threshold is {stage.threshold:.3g}."
    )


def _under_threshold(name: str, stage: Stage, component: Component, peak: float) -> tuple[str, str]:
    """Explain why a term that the stage could see stayed under the threshold."""
    plan, threshold, size = stage.plan, stage.threshold, component.D
    if false_constants(component.shape, component.order):
        size = float(np.abs(component(_fine_grid(stage.order))).max())
    seen = _largest_estimate(stage, component.variables)
    error = constants.ERROR * plan.unit
    # Under a threshold that the user has lowered, round-off can still swallow the estimate.
    swamped = max(peak, 2 * size / 3) <= stage.round_off + error
    if stage.is_limited_by_round_off and swamped and threshold <= stage.noise_floor:
        return "round-off", (
            f"{name} reaches {peak:.3g} on the grid, but f reaches "
            f"{np.abs(stage.values).max():.3g}. Beside such values, an estimate under "
            f"{stage.round_off:.3g} cannot be told from round-off."
        )
    if peak - error > threshold:
        return "too few measurements", (
            f"{name} reaches {peak:.3g} on the grid, but its estimate only {seen:.3g}: from "
            f"n = {plan.n} measurements the solver picks the wrong tuples."
        )
    coarse, raised = peak < 2 * size / 3, threshold > stage.noise_floor
    if coarse and 2 * size / 3 - error > threshold:
        return "grid too coarse", (
            f"{name} rises to {size:.3g} between the grid points, but on them only to {peak:.3g}."
        )
    if raised and (seen > stage.noise_floor or error < size / 3):
        text = f"The estimate of {name} peaks at {seen:.3g}, under {threshold:.3g}."
        return "threshold too high", text
    cause, source = "too much noise", "the noise"
    if plan.nu > plan.planned["nu"]:
        cause, source = "nu too high", f"nu = {plan.nu:.3g}"
    return cause, (
        f"{name} reaches {peak:.3g} on the grid, and {source} allows errors of {error:.3g}, so "
        f"its estimate shrinks to {seen:.3g}."
    )


def _fine_grid(order: int) -> Floats:
    return design.grid(order, round(_FINE_POINTS ** (1 / order) / 2))


def _nearest_to_peak(stage: Stage, component: Component, truth: Floats) -> int:
    """Return the step that comes closest to where a component is largest."""
    fine = _fine_grid(stage.order)
    peak = fine[np.argmax(np.abs(component(fine)))]
    first = int(np.argmin(np.isnan(truth)))  # of the first hash function that separates it
    classes = stage.hashes[first // len(stage.grid), stage.places(component.variables)]
    return first + int(np.argmin(np.linalg.norm(stage.grid[:, classes] - peak, axis=1)))


def _frozen(result: Result, term: Term) -> Cause:
    domain = result.plan.domain
    earlier = (s for s in result.stages.values() if s.order > len(term))
    holders = [(found, s) for s in earlier for found in s.discoveries if set(found) & set(term)]
    holder, stage = min(holders, key=lambda held: held[0] in result.false)
    variable = domain.name(min(set(holder) & set(term)))
    text = f"{variable} was frozen at order {stage.order}, as part of {domain.label(holder)}"
    order, step = stage.order, stage.discoveries[holder]
    if holder in result.false:
        root = _false(result, holder)
        text += f", which is a false term ({root.cause})."
        order, step = root.order, root.step
    else:
        text += ". The method assumes that terms of different orders share no variable."
    return _cause(term, "missed", "variable frozen", text, order, step, frozen_by=[*holder])


def _false(result: Result, term: Term) -> Cause:
    name, stage = result.plan.domain.label(term), result.stages[len(term)]
    steps, values = stage.estimates.of(term)
    step, peak = int(steps[np.argmax(np.abs(values))]), float(np.abs(values).max())
    if peak <= stage.noise_floor:
        cause = "threshold under the noise"
        lifter = "Round-off" if stage.is_limited_by_round_off else "Noise"
        text = f"{lifter} alone lifts {name} to {peak:.3g}, above {stage.threshold:.3g}."
    elif source := _leaking_term(result, stage, term):
        cause = _missed(result, source).cause
        text = (
            f"{name} stems from the missed term {result.plan.domain.label(source)}, whose "
            "variables were left free."
        )
    elif fault := _solver_fault(result, term, step):
        cause, text = fault
    elif not is_from_paper(result.plan.noise) and _noise_exceeds_nu(result, stage, step):
        cause = "heavy-tailed noise"
        text = (
            f"At one grid point the {result.plan.noise} exceeds what the plan allows for, and the "
            f"solver fits it with {name}, which reaches {peak:.3g}."
        )
    elif stage.plan.nu < stage.plan.planned["nu"]:
        cause = "nu too low"
        text = (
            f"With nu = {stage.plan.nu:.3g} the solver fits noise, and {name} reaches {peak:.3g}."
        )
    else:
        cause = "too few measurements"
        text = (
            f"{name} is not in the model, yet its estimate reaches {peak:.3g}: n = {stage.plan.n} "
            "measurements cannot tell it from the true terms."
        )
    numbers = {"estimate": peak, "threshold": float(stage.threshold)}
    return _cause(term, "false", cause, text, stage.order, step, **numbers)


def _noise_exceeds_nu(result: Result, stage: Stage, step: int) -> bool:
    """Say whether the true terms leave more than the planned residual at a step."""
    noise = stage.measurements[step].copy()
    for term, values in true_values(result.model, stage).items():
        noise -= np.nan_to_num(values[step]) * stage.signs[:, stage.places(term)].prod(axis=1)
    return bool(np.linalg.norm(noise, stage.plan.norm) > stage.plan.planned["nu"])


def _leaking_term(result: Result, stage: Stage, term: Term) -> Term | None:
    """Find a missed term of higher order that accounts for a false one."""
    higher = [missed for missed in in_order(result.missed) if len(missed) > stage.order]
    around = [missed for missed in higher if set(term) < set(missed)]
    # From two orders above, a term makes the measurements dense, and anything may be found.
    dense = [t for t in higher if len(t) > stage.order + 1 and stage.places(t) is not None]
    return next(iter(around + dense), None)
