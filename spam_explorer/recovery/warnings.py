"""Reasons to doubt a result, read from its trace and its plan, never from the true terms."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from spam_explorer.arrays import Term
from spam_explorer.models.noise import Gaussian
from spam_explorer.models.terms import variables_of
from spam_explorer.printing import counted, listed
from spam_explorer.recovery import constants
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.trace import Stage
from spam_explorer.solvers.solution import Status

_SAFE_ABOVE_TRANSITION = 1.3  # at the phase transition itself, half of all solves fail
_CLOSE = 1.2  # a peak within this factor of the threshold could fall on either side of it
_CHANCE_MISFITS = 0.05  # Gaussian noise exceeds nu now and then
_MAX_COMPARED = 100  # terms, as the work grows with their square


def stage_warnings(plan: Plan, stages: Mapping[int, Stage], confirmed: bool) -> Iterator[str]:
    """Yield a sentence for each reason to doubt a run, which fresh points may have `confirmed`."""
    if plan.model is not None and (shared := plan.model.shared_variables):
        yield (
            f"Terms of different orders share {listed([plan.domain.name(j) for j in shared])}. "
            "The paper's method assumes that they do not: use discover()."
        )
    tests = [_too_few_measurements, _unsolved, _threshold, _hidden]
    if not confirmed:  # the check tests for terms of higher order directly
        tests.insert(0, _higher_order)
    found = [
        f"Order {stage.order}: {warning}"
        for stage in stages.values()
        if stage.steps
        for test in tests
        for warning in test(plan, stage)
    ]
    yield from found or _wrong_count(plan, stages)


def _wrong_count(plan: Plan, stages: Mapping[int, Stage]) -> Iterator[str]:
    """Compare with the number of terms of each order, which the paper takes as an input."""
    if plan.model is None or plan.model.shared_variables:
        return
    if plan.model.order > plan.order:
        yield f"The model has terms of order {plan.model.order}: raise order."
        return
    for order, stage in stages.items():
        if (count := len(stage.terms)) != (expected := plan.model.sizes.get(order, 0)):
            yield (
                f"Order {order}: the stage found {counted(count, 'term')}, and the model has "
                f"{expected:,}: diagnose() says why."
            )


def _higher_order(plan: Plan, stage: Stage) -> Iterator[str]:
    remedy = "raise order" if stage.order == plan.order else "an earlier stage missed it"
    if stage.order == 1:
        # The standard deviation of n values is itself uncertain, by about 1 / sqrt(n).
        allowed = (1 + 3 / math.sqrt(stage.plan.n)) * stage.plan.unit + stage.round_off
        if stage.imbalance > allowed:
            yield (
                "f is not a sum of single terms in the free variables. Either it has more noise "
                f"than was declared, or a term of higher order leaks in: {remedy}."
            )
        return
    # Where nothing has looked one order higher, or ruled it out, any complete group is suspect.
    unexamined = stage.order == plan.order and (plan.model is None or plan.model.order > plan.order)
    for group in _complete_groups(stage):
        if unexamined or _have_equal_estimates(stage, group):
            yield (
                f"the terms within {plan.domain.label(group)} may all stem from one term of "
                f"higher order: {remedy}."
            )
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


def _too_few_measurements(plan: Plan, stage: Stage) -> Iterator[str]:
    n, estimates = stage.plan.n, stage.estimates
    if twins := _same_signs(stage):
        first, second = map(plan.domain.name, twins)
        yield (
            f"with n = {n}, {first} and {second} drew the same or opposite signs, so no solver "
            "can tell them apart: raise n."
        )
        return
    clear = np.abs(estimates.values) > stage.noise_floor
    most = int(np.bincount(estimates.steps[clear]).max(initial=0))
    columns = max(math.prod(np.bincount(classes).tolist()) for classes in stage.hashes)
    if most and n < _SAFE_ABOVE_TRANSITION * constants.transition(most, columns):
        yield (
            f"n = {n} measurements are too few to pin down the {counted(most, 'non-zero')} of one "
            "estimate. Raise n; if that does not help, the order is too low or the noise larger "
            "than declared."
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


def _unsolved(plan: Plan, stage: Stage) -> Iterator[str]:
    unfinished = int((stage.status == Status.UNFINISHED).sum())
    misfits = int((stage.status == Status.INFEASIBLE).sum())
    if plan.solver == "iht":  # it does not tell the two apart
        unfinished, misfits = 0, unfinished + misfits
    if unfinished:
        yield f"the solver gave up on {unfinished:,} of {stage.steps:,} solves: raise n or nu."
    if misfits > _CHANCE_MISFITS * stage.steps * isinstance(plan.noise, Gaussian):
        yield (
            f"no estimate fits the measurements within nu in {misfits:,} of {stage.steps:,} "
            "solves. The noise may be larger than declared, or the order or sparsity too low."
        )


def _threshold(plan: Plan, stage: Stage) -> Iterator[str]:
    peaks, threshold, floor = stage.estimates.peaks, stage.threshold, stage.noise_floor

    def within(low: float, high: float) -> str:
        numbers = np.flatnonzero((low < peaks) & (peaks <= high))
        return listed([plan.domain.label(stage.estimates.term(int(u))) for u in numbers], 4)

    if names := within(threshold, floor):
        yield (
            f"the threshold {threshold:.3g} lies under the noise, which may be all there is to "
            f"{names}: raise it to {floor:.3g}."
        )
    elif names := within(floor, threshold):
        yield (
            f"the threshold {threshold:.3g} hides {names}, which noise does not explain: "
            f"lower it to {floor:.3g}."
        )
    elif names := within(threshold / _CLOSE, threshold * _CLOSE):
        yield f"the threshold {threshold:.3g} is a close call for {names}: raise n or repeats."


def _hidden(plan: Plan, stage: Stage) -> Iterator[str]:
    own = stage.plan
    if own.D is None or len(stage.terms) >= own.sparsity:
        return
    found = f"{len(stage.terms)} of {counted(own.sparsity, 'expected term')} showed"
    if own.m < own.planned["m"]:
        # For a synthetic model, diagnose() finds the least m that works.
        target = f" to {own.planned['m']}" if plan.model is None else ""
        yield f"{found}, and others may lie between grid points: raise m{target}."
    if 3 * constants.ERROR * own.unit > own.D:
        remedy = "raise repeats" if isinstance(plan.noise, Gaussian) else "reduce the noise"
        yield f"{found}, and the noise can hide one of size D = {own.D:.3g}: {remedy}."
