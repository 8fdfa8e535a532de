"""Notice when a group of variables has too many interactions to list."""

import math

import numpy as np

from spam_explorer.evaluation.store import Method
from spam_explorer.verification import bits
from spam_explorer.verification.bits import Bits
from spam_explorer.verification.contrast import Contrast, Cube
from spam_explorer.verification.interaction_test import MAX_ORDER
from spam_explorer.verification.sampler import ContrastSampler

_FIRST_SAMPLE, _SAMPLE = 3, 18  # a sparse function pays only for the first few sets
_RISK = 1e-3  # of giving up on a group that could have been listed


def is_dense(terms: list[Bits]) -> bool:
    """Say whether connected terms are too many or too large for the variables that they span.

    The limits admit two terms of up to four variables for each variable, and beyond those all
    pairs of 20 variables, as in Morris's test function. Up to `MAX_ORDER` variables are always
    resolved.
    """
    size = bits.union(terms).bit_count()
    subsets = sum(2 ** term.bit_count() for term in terms)
    return len(terms) > _most_terms(size) or (size > MAX_ORDER and subsets > 1200 + 32 * size)


def sample_density(
    sampler: ContrastSampler, cube: Cube, group: Bits, order: int
) -> Method[list[Contrast]]:
    """Test a few random sets of a group. Return those that interact, if that proves it dense.

    A binomial test on 18 sets tells what would take hundreds of queries to see by listing them.
    """
    variables = bits.members(group)
    allowed = _most_terms(len(variables)) / max(math.comb(len(variables), order), 1)
    if _chance_of_at_least(_SAMPLE, allowed) > _RISK:
        return []
    rng = np.random.default_rng(order)  # the search's own stream is left as it is
    sets = (rng.choice(variables, order, replace=False).tolist() for _ in range(_SAMPLE))
    sample = [Contrast(cube, 0, tuple(1 << variable for variable in own)) for own in sets]
    for count in _FIRST_SAMPLE, _SAMPLE:
        significances = yield from sampler.measure([own.corners for own in sample[:count]])
        proofs = [own for own, size in zip(sample, significances, strict=False) if size > 1]
        if not proofs:
            break
    return proofs if _chance_of_at_least(len(proofs), allowed) <= _RISK else []


def _most_terms(size: int) -> float:
    return 200 + 2 * size if size > MAX_ORDER else math.inf


def _chance_of_at_least(hits: int, share: float) -> float:
    p = min(share, 1)
    return sum(
        math.comb(_SAMPLE, k) * p**k * (1 - p) ** (_SAMPLE - k) for k in range(hits, _SAMPLE + 1)
    )
