"""Check the terms that the stages found, on fresh queries.

Missing terms are looked for by `verification`. That test passes a structure with needless terms,
so each term is also measured on its own, as its component in the anchored ANOVA decomposition.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from spam_explorer.arrays import Floats, Term
from spam_explorer.evaluation.store import Method
from spam_explorer.models.noise import Noise, averages_out, is_stochastic, with_level
from spam_explorer.models.terms import in_order, maximal, variables_of
from spam_explorer.printing import Advice, CodedWarning, counted, listed
from spam_explorer.recovery.measurement import mean_of_repeats
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.trace import Stage
from spam_explorer.recovery.warnings import DECLARE_NOISE, less_noise
from spam_explorer.sampling import design
from spam_explorer.sampling.batch import Batch
from spam_explorer.verification.verify import Verification, verification

T = TypeVar("T")

_SIGMAS = 5  # Gaussian noise passes this many standard deviations once in two million times
_SENSITIVITY = 4  # a check is weak unless it would see a term this much smaller than those found


@dataclass(frozen=True)
class ResultCheck:
    """What fresh queries showed about the terms of a result.

    Attributes
    ----------
    ok : bool
        Whether the check was completed, no term is missing, and every term was confirmed.
    queries : int
        The number of evaluations of f that the check made.
    missing : frozenset of tuples
        Sets of variables that act together but lie in no term. There may be others.
    unconfirmed : frozenset of tuples
        Terms of the result that, measured on their own, were no larger than noise.
    smallest_effect : float
        The size, in the units of f, below which a missing term would have passed.
    warnings : tuple of str
        What failed, its likely cause and what to try next.
    """

    ok: bool
    queries: int
    missing: frozenset[Term] = frozenset()
    unconfirmed: frozenset[Term] = frozenset()
    smallest_effect: float = math.inf
    warnings: tuple[CodedWarning, ...] = ()


def check_terms(
    plan: Plan, stages: Mapping[int, Stage], rng: np.random.Generator
) -> Method[ResultCheck]:
    """Look for missing and false terms, in at most `plan.check_queries` queries."""
    terms = in_order(term for stage in stages.values() for term in stage.terms)
    repeats, noise = plan.check_repeats, plan.noise
    if is_stochastic(noise):
        noise = with_level(noise, noise.sigma / math.sqrt(repeats))
    points, budget = sum(2 ** len(term) for term in terms), plan.check_queries // repeats
    if 4 * points >= budget:
        warning = CodedWarning(
            f"The result was not checked: {counted(plan.check_queries, 'query')} are too few for "
            f"{counted(len(terms), 'term')}.",
            "not_checked",
            Advice("raise", "max_queries"),
            Advice("raise", "sparsity", "if f has more terms than that"),
            Advice("call", "verify()"),
            queries=plan.check_queries,
            count=len(terms),
        )
        return ResultCheck(ok=False, queries=0, warnings=(warning,))

    sizes = yield from _averaged(_measure_terms(plan, stages, terms), repeats)
    # A failed test may name only part of a missing term. Testing again with that part added
    # finds the rest, which tells the cause.
    tests: list[Verification] = []
    missing: frozenset[Term] = frozenset()
    while not tests or (tests[-1].missing and len(tests) <= plan.order and points < budget):
        test = verification(plan.domain, noise, rng, [*terms, *in_order(missing)], budget - points)
        tests.append((yield from _averaged(test, repeats)))
        points += tests[-1].queries
        missing = maximal(missing | tests[-1].missing)

    effect = tests[0].smallest_effect
    unconfirmed = frozenset(
        term for term in terms if not sizes[term] > _noise_limit(stages[len(term)], noise, effect)
    )
    found = ResultCheck(tests[0].ok and not unconfirmed, points * repeats, missing, unconfirmed)
    warnings = [
        *_explain_missing(plan, stages, found, tests[0]),
        *_explain_unconfirmed(plan, found),
        *_explain_weakness(plan, [sizes[term] for term in sizes.keys() - unconfirmed], tests[0]),
    ]
    if warnings:  # otherwise the test has allowed for whatever it noticed, such as rounding
        averaged = f"With the mean of {repeats:,} queries counted as one: " * (repeats > 1)
        warnings += [warning.prefixed(averaged, repeats=repeats) for warning in tests[0].warnings]
    return replace(found, smallest_effect=effect, warnings=tuple(warnings))


def _averaged(method: Method[T], repeats: int) -> Method[T]:
    """Run a method, and send it the mean of `repeats` answers to each of its queries."""
    try:
        batch = next(method)
        while True:
            batch = method.send((yield from mean_of_repeats(batch, repeats)))
    except StopIteration as end:
        result: T = end.value
        return result


def _measure_terms(
    plan: Plan, stages: Mapping[int, Stage], terms: list[Term]
) -> Method[dict[Term, float]]:
    """Return the size of each term's component, at the point where its estimate peaked."""
    if not terms:
        return {}
    corners = [_corners(plan, stages[len(term)], term) for term in terms]
    values = yield Batch.of(np.vstack(corners))
    by_term = np.split(values, np.cumsum([len(points) for points in corners]))
    return {
        term: abs(float(design.signed_sums(answers, len(term))))
        for term, answers in zip(terms, by_term, strict=False)
    }


def _corners(plan: Plan, stage: Stage, term: Term) -> Floats:
    """Return the points that move each subset of a term's variables from the anchor to its peak."""
    steps, values = stage.estimates.of(term)
    # In single precision equal peaks are equal, so every processor picks the same one.
    h, point = divmod(int(steps[np.abs(values).astype(np.float32).argmax()]), len(stage.grid))
    moved = (np.arange(2**stage.order)[:, None] >> np.arange(stage.order)) & 1
    units = np.zeros((len(moved), plan.domain.d))
    units[:, term] = moved * stage.grid[point, stage.hashes[h, stage.places(term)]]
    return plan.domain.around_anchor(units + 0.0)  # adding 0 turns -0.0 into 0.0


def _noise_limit(stage: Stage, noise: Noise | None, smallest_effect: float) -> float:
    """Scale the limit of noise in a signed sum of 4 values to one of 2^order values."""
    scale = float(2**stage.order) / 4
    if is_stochastic(noise):
        smallest_effect, scale = max(smallest_effect, 2 * _SIGMAS * noise.sigma), math.sqrt(scale)
    return max(scale * smallest_effect, stage.round_off / 2)


def _explain_missing(
    plan: Plan, stages: Mapping[int, Stage], found: ResultCheck, test: Verification
) -> Iterator[CodedWarning]:
    causes: dict[tuple[str, tuple[Advice, ...]], list[Term]] = {}
    for term in in_order(found.missing):
        cause, *advice = _cause(plan, stages, found, term)
        causes.setdefault((cause, tuple(advice)), []).append(term)
    for (cause, remedies), terms in causes.items():
        labels = listed([plan.domain.label(term) for term in terms])
        text = f"The check on fresh points finds that the result lacks {labels}. {cause}"
        yield CodedWarning(text, "missing_terms", *remedies, terms=[*map(list, terms)])
    if not test.ok and not causes:
        text = "The check on fresh points does not confirm that these terms explain f."
        advice = [Advice("use", "discover()", "to search until they do")]
        yield CodedWarning(text, "not_confirmed", *advice)


def _cause(
    plan: Plan, stages: Mapping[int, Stage], found: ResultCheck, term: Term
) -> tuple[str, *tuple[Advice, ...]]:
    """Say why the stages probably missed a set of variables, and what to try."""
    discover = Advice("use", "discover()")
    if len(term) > plan.order:
        most = max(map(len, found.missing))
        return "The order is too low", Advice("raise", "order", f"to {most} or more"), discover
    stage = stages[len(term)]
    higher = {t for earlier in stages.values() if earlier.order > len(term) for t in earlier.terms}
    if shared := sorted(set(term) & set(variables_of(higher - found.unconfirmed))):
        return (
            f"Terms of different orders share {listed([plan.domain.name(j) for j in shared])}, "
            "and the paper's method assumes that they do not"
        ), discover
    if stage.places(term) is None:
        return "A term that seems false froze one of its variables", Advice("mend that one first")
    if stage.estimates.of(term)[1].size and stage.threshold > stage.noise_floor:
        text = f"The threshold at order {stage.order} is too high"
        return text, Advice("leave", "threshold", "to the plan")
    if stage.is_limited_by_round_off and stage.estimates.of(term)[1].size:
        text = (
            f"The values of f are so large that an effect under {stage.round_off:.2g} is taken for "
            "round-off."
        )
        return text, Advice("lower", "threshold", f"at order {stage.order}"), discover
    finer = Advice("raise", "m", f"above {stage.plan.m}"), Advice("state", "L and D")
    if not stage.plan.nu:
        text = "It may lie between the grid points, or be one of too many terms."
        return text, *finer, Advice("raise", "sparsity"), discover
    text = (
        f"It may be smaller than the {stage.plan.detection_limit:.2g} that order {stage.order} "
        "can see under this noise, or lie between the grid points."
    )
    if averages_out(plan.noise):
        return text, Advice("state", "D"), Advice("raise", "repeats"), *finer
    return text, discover, *finer


def _explain_unconfirmed(plan: Plan, found: ResultCheck) -> Iterator[CodedWarning]:
    if not (terms := in_order(found.unconfirmed)):
        return
    text = (
        f"The result may be wrong to hold {listed([plan.domain.label(term) for term in terms])}: "
        "measured directly, each is no larger than noise or round-off."
    )
    advice = [Advice("raise", "sparsity"), Advice("raise", "n"), DECLARE_NOISE]
    if any(set(term) < set(other) for term in terms for other in found.missing):
        text, advice = f"{text} A missing term of higher order can show up in this way.", []
    yield CodedWarning(text, "unconfirmed_terms", *advice, terms=[*map(list, terms)])


def _explain_weakness(plan: Plan, sizes: list[float], test: Verification) -> Iterator[CodedWarning]:
    """Warn if the noise could hide a term of size D, or one not far below those found."""
    stated = [stage.D for stage in plan.stages.values() if stage.D is not None]
    needed = min(stated, default=min(sizes, default=0) / _SENSITIVITY)
    noisy = test.warnings or (plan.noise and plan.noise.level)
    if noisy and test.smallest_effect > needed:
        yield CodedWarning(
            f"The noise leaves the check weak: a term of size {test.smallest_effect:.2g} or less "
            "could have been missed.",
            "weak_check",
            less_noise(plan),
            Advice("state", "D", "(the size of the smallest term that matters)"),
            smallest_effect=float(test.smallest_effect),
        )
