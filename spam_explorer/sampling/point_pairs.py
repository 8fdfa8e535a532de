"""Random pairs of points that differ widely in every variable."""

import math

import numpy as np

from spam_explorer import draws
from spam_explorer.arrays import Floats
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Choice

_MARGIN = 0.002  # of each range, since many functions are singular on their bounds
_MAX_TESTS = 200  # enough for two choices of 12 values each


def draw_pair(
    domain: Domain, rng: np.random.Generator, generic: bool = False
) -> tuple[Floats, Floats]:
    """Draw two points that lie far apart in every variable.

    One value is in the quarter next to a bound, and mostly very near it, where kinks and steps
    hide. The other is anywhere from before the middle to the far bound. A `generic` pair keeps
    clear of the middle, where products vanish, and of the far bound, where an even function takes
    the same value again.
    """
    near, far, side, order = draws.fractions(rng, (4, domain.d))
    if generic:
        pair = np.array([0.08 * near, 0.66 + 0.16 * far])
    else:  # no powers: their last bit depends on the processor
        pair = np.array([0.25 * near * near * near, 1 - 0.62 * far * np.sqrt(far)])
    pair = np.where(side < 0.5, pair, 1 - pair)
    pair = np.where(order < 0.5, pair, pair[::-1])
    start, end = domain.from_fractions(_MARGIN + (1 - 2 * _MARGIN) * pair)
    for j, kind in enumerate(domain.given_inputs or ()):
        if isinstance(kind, Choice) and not kind.fixed:  # any two of its values are far apart
            start[j], end[j] = np.take(kind.levels, draws.sample(rng, len(kind.levels), 2))
        elif kind.discrete and not kind.fixed and start[j] == end[j]:
            end[j] += 1 if end[j] < kind.high else -1
    return start, end


def min_tests(domain: Domain) -> int:
    """Count the pairs of points after which an effect is missed once in 300, if it is rare.

    That is an effect of one value of a choice, or of one combination of values of two choices.
    """
    sizes = sorted(len(k.levels) for k in domain.given_inputs or () if isinstance(k, Choice))
    chance = math.prod(min(2 / size, 1) for size in sizes[-2:])
    return 0 if chance == 1 else min(math.ceil(-math.log(300) / math.log1p(-chance)), _MAX_TESTS)
