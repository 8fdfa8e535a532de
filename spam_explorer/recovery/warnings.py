"""Reasons to doubt a result, read from its trace and its plan, never from the true terms."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from spam_explorer.arrays import Term
from spam_explorer.models.noise import averages_out, is_stochastic
from spam_explorer.models.terms import variables_of
from spam_explorer.printing import Advice, CodedWarning, counted, listed, name_of
from spam_explorer.recovery import constants
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.theorem_assumptions import about_family, about_shapes
from spam_explorer.recovery.trace import Stage
from spam_explorer.solvers.solution import Status

_SAFE_ABOVE_TRANSITION = 1.3  # at the phase transition itself, half of all solves fail
_CLOSE = 1.2  # a peak within this factor of the threshold could fall on either side of it
_CHANCE_MISFITS = 0.05  # Gaussian noise exceeds nu now and then
_MAX_COMPARED = 100  # terms, as the work grows with their square
_RAISE_N, _RAISE_ORDER = Advice("raise", "n"), Advice("raise", "order")
DECLARE_NOISE = Advice("declare", "all the noise", "that f has")


def stage_warnings(
    plan: Plan, stages: Mapping[int, Stage], confirmed: bool
) -> Iterator[CodedWarning]:
    """Yield each reason to doubt a run, which fresh points may have `confirmed`."""
    if plan.model is not None and (shared := plan.model.shared_variables):
        yield CodedWarning(
            f"Terms of different orders share {listed([plan.domain.name(j) for j in shared])}. "
            "The paper's method assumes that they do not",
            "shared_variables",
            Advice("give each order variables of its own"),
            Advice("use", "discover()"),
            variables=[*shared],
        )
    yield from about_shapes(plan.model)
    tests = [_not_separated, _too_few_measurements, _unsolved, _threshold, _hidden]
    if not confirmed:  # the check tests for terms of higher order directly
        tests.insert(0, _higher_order)
    found = [
        warning.prefixed(f"Order {stage.order}: ", order=stage.order)
        for stage in stages.values()
        if stage.steps
        for test in tests
        for warning in test(plan, stage)
    ]
    yield from found or _wrong_count(plan, stages)


def _wrong_count(plan: Plan, stages: Mapping[int, Stage]) -> Iterator[CodedWarning]:
    """Compare with the number of terms of each order, which the paper takes as an input."""
    if plan.model is None or plan.model.shared_variables:
        return
    if plan.model.order > plan.order:
        text = f"The model has terms of order {plan.model.order}"
        yield CodedWarning(text, "order_too_low", _RAISE_ORDER, order=plan.model.order)
        return
    for order, stage in stages.items():
        if (count := len(stage.terms)) != (expected := plan.model.sizes.get(order, 0)):
            text = (
                f"Order {order}: the stage found {counted(count, 'term')}, and the model has "
                f"{expected:,}."
            )
            yield CodedWarning(text, "wrong_count", order=order, found=count, expected=expected)


def _higher_order(plan: Plan, stage: Stage) -> Iterator[CodedWarning]:
    is_top = stage.order == plan.order
    source = "of higher order" if is_top else "that an earlier stage missed"
    advice = [_RAISE_ORDER] if is_top else []
    if stage.order == 1:
        # The standard deviation of n values is itself uncertain, by about 1 / sqrt(n).
        allowed = (1 + 3 / math.sqrt(stage.plan.n)) * stage.plan.unit + stage.round_off
        if stage.imbalance > allowed:
            noise = "it has more noise than was declared, or " * (plan.model is None)
            text = (
                "f is not a sum of single terms in the free variables: "
                f"{noise}a term {source} leaks in."
            )
            numbers = {"imbalance": stage.imbalance, "allowed": float(allowed)}
            yield CodedWarning(text, "not_additive", *advice, **numbers)
        return
    # Where nothing has looked one order higher, or ruled it out, any complete group is suspect.
    unexamined = is_top and (plan.model is None or plan.model.order > plan.order)
    for group in _complete_groups(stage):
        if unexamined or _have_equal_estimates(stage, group):
            text = (
                f"the terms within {plan.domain.label(group)} may all stem from one term {source}."
            )
            yield CodedWarning(text, "higher_order", *advice, variables=[*group])
            return


def _complete_groups(stage: Stage) -> Iterator[Term]:
    """Yield the sets of order + 1 variables whose subsets were all found."""
    terms = list(stage.discoveries)[:_MAX_COMPARED]
    unions = {variables_of(pair) for pair in combinations(terms, 2)}
    for group in sorted(union for union in unions if len(union) == stage.order + 1):
        if all(face in stage.discoveries for face in combinations(group, stage.order)):
            yield group


def _have_equal_estimates(stage: Stage, group: Term) -> bool:
    """Say whether the subsets of a group have equal estimates wherever two are separated.

    A hash function that puts a and b in one class sees the term (a, b, c) as half of (a, c) plus
    half of (b, c), and it separates no third subset.
    """
    estimates = np.zeros((len(group), stage.steps))
    for row, face in zip(estimates, combinations(group, stage.order), strict=True):
        steps, values = stage.estimates.of(face)
        row[steps] = values
    unlike = np.abs(estimates.sum(axis=0)) - 2 * np.abs(estimates).max(axis=0)
    return bool(np.abs(unlike).max() <= 3 * stage.noise_floor)


def _not_separated(plan: Plan, stage: Stage) -> Iterator[CodedWarning]:
    if callable(plan.hashing) and stage.order > 1:
        yield from about_family(plan.hashing, plan.domain, stage.hashes, stage.free, stage.order)


def _too_few_measurements(plan: Plan, stage: Stage) -> Iterator[CodedWarning]:
    n, estimates = stage.plan.n, stage.estimates
    if twins := _same_signs(stage):
        first, second = map(plan.domain.name, twins)
        text = (
            f"with n = {n}, {first} and {second} drew the same or opposite signs, so no solver "
            "can tell them apart"
        )
        yield CodedWarning(text, "same_signs", _RAISE_N, n=n, variables=[*twins])
        return
    clear = np.abs(estimates.values) > stage.noise_floor
    most = int(np.bincount(estimates.steps[clear]).max(initial=0))
    columns = max(math.prod(np.bincount(classes).tolist()) for classes in stage.hashes)
    if most and n < _SAFE_ABOVE_TRANSITION * constants.transition(most, columns):
        yield CodedWarning(
            f"n = {n} measurements are too few to pin down the {counted(most, 'non-zero')} of one "
            "estimate",
            "too_few_measurements",
            *(_RAISE_N, _RAISE_ORDER, DECLARE_NOISE),
            n=n,
            non_zeros=most,
        )


def _same_signs(stage: Stage) -> tuple[int, int] | None:
    """Find two variables whose signs agree up to a flip."""
    if stage.plan.n > 64:
        return None
    words = np.packbits(stage.signs != stage.signs[0], axis=0).T
    _, first, group = np.unique(words, axis=0, return_index=True, return_inverse=True)
    original = first[group.ravel()]
    # Twins matter once something is found: it could be either of them.
    involved = np.isin(stage.free, variables_of(stage.terms))
    for twin in np.flatnonzero(original != np.arange(len(words))):
        if involved[twin] or involved[original[twin]]:
            return int(stage.free[original[twin]]), int(stage.free[twin])
    return None


def _unsolved(plan: Plan, stage: Stage) -> Iterator[CodedWarning]:
    unfinished = int((stage.status == Status.UNFINISHED).sum())
    misfits = int((stage.status == Status.INFEASIBLE).sum())
    if plan.solver == "iht":  # it does not tell the two apart
        unfinished, misfits = 0, unfinished + misfits
    if unfinished:
        text = f"the solver gave up on {unfinished:,} of {stage.steps:,} solves"
        advice = _RAISE_N, Advice("raise", "nu")
        yield CodedWarning(text, "unfinished_solves", *advice, count=unfinished, solves=stage.steps)
    if misfits <= _CHANCE_MISFITS * stage.steps * is_stochastic(plan.noise):
        return
    if callable(plan.solver):
        text = (
            f"the estimate of {name_of(plan.solver)} leaves more than the allowed residual in "
            f"{misfits:,} of {stage.steps:,} solves."
        )
        yield CodedWarning(text, "infeasible_solves", count=misfits, solves=stage.steps)
    else:
        yield CodedWarning(
            "no estimate fits the measurements within the allowed residual in "
            f"{misfits:,} of {stage.steps:,} solves",
            "infeasible_solves",
            *(DECLARE_NOISE, _RAISE_ORDER, Advice("raise", "sparsity")),
            count=misfits,
            solves=stage.steps,
        )


def _threshold(plan: Plan, stage: Stage) -> Iterator[CodedWarning]:
    peaks, threshold, floor = stage.estimates.peaks, stage.threshold, stage.noise_floor

    def within(low: float, high: float) -> list[Term]:
        numbers = np.flatnonzero((low < peaks) & (peaks <= high))
        return [stage.estimates.term(int(number)) for number in numbers]

    if terms := within(threshold, floor):
        code, advice = "threshold_under_noise", [Advice("raise", "threshold", f"to {floor:.3g}")]
        source = "round-off" if stage.is_limited_by_round_off else "noise"
        text = f"lies under the {source}, which may be all there is to {{}}"
    elif terms := within(floor, threshold):
        code, advice = "threshold_too_high", [Advice("lower", "threshold", f"to {floor:.3g}")]
        text = "hides {}, which noise does not explain"
    elif terms := within(threshold / _CLOSE, threshold * _CLOSE):
        code, advice = "close_call", [_RAISE_N, Advice("raise", "repeats")]
        if stage.is_limited_by_round_off:
            advice = [Advice("lower", "threshold")]
        text = "is a close call for {}"
    else:
        return
    names = listed([plan.domain.label(term) for term in terms], 4)
    yield CodedWarning(
        f"the threshold {threshold:.3g} {text.format(names)}",
        code,
        *advice,
        threshold=float(threshold),
        noise_floor=float(floor),
        terms=[*map(list, terms)],
    )


def _hidden(plan: Plan, stage: Stage) -> Iterator[CodedWarning]:
    settings, count = stage.plan, len(stage.terms)
    if settings.D is None or count >= settings.sparsity:
        return
    found = f"{count} of {counted(settings.sparsity, 'expected term')} showed"
    numbers = {"found": count, "expected": settings.sparsity}
    if settings.m < settings.planned["m"]:
        text = f"{found}, and others may lie between grid points"
        advice = Advice("raise", "m", f"to {settings.planned['m']}")
        yield CodedWarning(text, "coarse_grid", advice, **numbers, m=settings.m)
    if stage.is_limited_by_round_off and 1.5 * stage.round_off > settings.D:
        text = (
            f"{found}, and the values of f are so large that one of size D = {settings.D:.3g} can "
            "be taken for round-off"
        )
        advice = Advice("lower", "threshold")
        yield CodedWarning(text, "hidden_by_round_off", advice, **numbers, D=settings.D)
    elif 3 * constants.ERROR * settings.unit > settings.D:
        source = "noise" if settings.nu <= settings.planned["nu"] else "allowed residual"
        text = f"{found}, and the {source} can hide one of size D = {settings.D:.3g}"
        advice = less_noise(plan) if source == "noise" else Advice("lower", "nu")
        yield CodedWarning(text, "hidden_by_noise", advice, **numbers, D=settings.D)


def less_noise(plan: Plan) -> Advice:
    """Advise how to bring the noise in the measurements down."""
    return Advice("raise", "repeats") if averages_out(plan.noise) else Advice("lower", "noise")
