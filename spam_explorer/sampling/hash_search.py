"""Greedy search for a small perfect hash family, for sizes whose tuples can be listed."""

from functools import cache
from itertools import combinations

import numpy as np

from spam_explorer import checks, draws
from spam_explorer.arrays import Bools, Ints

_FEW_TUPLES = 2000


@cache
def search_family(p: int, t: int) -> Ints:
    """Add functions until every t-tuple of p variables is separated. The result is repeatable."""
    rng = checks.generator([p, t])
    left = np.array(list(combinations(range(p), t)))
    family = []
    while len(left):
        # Restarts are cheap, and matter most, once few tuples are left.
        tries = [_local_search(left, p, rng) for _ in range(3 if len(left) < _FEW_TUPLES else 1)]
        best = max(tries, key=lambda classes: int(_separated(classes, left).sum()))
        family.append(best)
        left = left[~_separated(best, left)]
    return np.array(family)


def _separated(classes: Ints, tuples: Ints) -> Bools:
    order = tuples.shape[1]
    return np.asarray(np.bitwise_or.reduce(1 << classes[tuples.T]) == 2**order - 1)


def _local_search(tuples: Ints, p: int, rng: np.random.Generator) -> Ints:
    """Move one variable at a time to the class that separates most tuples."""
    order = tuples.shape[1]
    classes: Ints = draws.permutation(rng, p) % order
    separated = tuples[draws.integers(rng, len(tuples))]  # so that there is at least one
    classes[separated] = np.arange(order)
    partners = []
    for variable in range(p):
        own = tuples[(tuples == variable).any(axis=1)]
        partners.append(own[own != variable].reshape(len(own), order - 1).T)
    all_but = (2**order - 1) ^ (1 << np.arange(order))
    for _ in range(3):
        variables = draws.permutation(rng, p)
        for variable, ties in zip(variables, draws.fractions(rng, (p, order)) / 2, strict=True):
            taken = np.bitwise_or.reduce(1 << classes[partners[variable]])
            gains = np.bincount(taken, minlength=2**order)[all_but]
            classes[variable] = np.argmax(gains + ties)
    return classes
