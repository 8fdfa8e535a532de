"""Queries against d for brute force, the paper's method and the adaptive search, without noise.

The first two are closed forms. The third is read off a few real runs, which are kept, so all
three are quick enough to follow a slider.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from spam_explorer import checks
from spam_explorer.discovery.discover import discover
from spam_explorer.models.spam import SPAM, check_sizes
from spam_explorer.recovery.planner import MAX_ORDER, by_order, enough_n
from spam_explorer.sampling.hashing import family_size

MAX_D = 100_000
_GRID_M = 2  # the least that the planner chooses


class MethodCosts(NamedTuple):
    """The queries that each method needs to find the terms among d variables.

    Attributes
    ----------
    brute_force : int
        A grid on every set of variables, up to the highest order: 1 + sum of C(d, i) (2m)^i.
    paper : int
        The paper's method on the same grids, with the planned n. It loses to brute force at small
        d, and to the adaptive search everywhere. In return its queries are all known in advance,
        and it has a guarantee for the worst function.
    adaptive : int
        The adaptive search, which uses random points and no grid. It is interpolated in ln d
        between real runs at powers of 10, and lies within about 30% of a run at this d.
    """

    d: int
    brute_force: int
    paper: int
    adaptive: int


def method_costs(
    d: int, sizes: Mapping[int, int], m: int | Mapping[int, int] = _GRID_M
) -> MethodCosts:
    """Count the queries for `sizes[i]` terms of each order i, on grids of 2m + 1 ticks an axis.

    Examples
    --------
    >>> small, large = (method_costs(d, {1: 3, 2: 3}) for d in (20, 1000))
    >>> small.brute_force < small.paper, large.brute_force > 40 * large.paper
    (True, True)
    """
    d = checks.whole("d", d, fewest_variables(sizes), MAX_D)
    grids = _grids(sizes, m)
    return MethodCosts(d, _brute_force(d, grids), _paper(d, sizes, grids), _adaptive(d, sizes))


def break_even(sizes: Mapping[int, int], m: int | Mapping[int, int] = _GRID_M) -> int:
    """Return the d from which the paper's method is always cheaper than brute force.

    Examples
    --------
    >>> break_even({1: 3})
    173
    """
    grids, fewest = _grids(sizes, m), fewest_variables(sizes)
    high = fewest
    # The paper's cost rises in steps, and can overtake again until it is well behind.
    while 3 * _paper(high, sizes, grids) > _brute_force(high, grids):
        high = math.ceil(1.25 * high)
    losses = (
        d for d in range(high, fewest - 1, -1) if _paper(d, sizes, grids) >= _brute_force(d, grids)
    )
    return next(losses, fewest - 1) + 1


def fewest_variables(sizes: Mapping[int, int]) -> int:
    """Return the least d that holds the terms, each on variables of its own."""
    return max(sum(order * count for order, count in check_sizes(sizes).items()), 1)


def _grids(sizes: Mapping[int, int], m: int | Mapping[int, int]) -> dict[int, int]:
    """Return m for each order up to the highest that has a term."""
    top = max((order for order, count in check_sizes(sizes).items() if count), default=1)
    given = by_order("m", m, MAX_ORDER)
    return {order: given.get(order, _GRID_M) for order in range(1, top + 1)}


def _brute_force(d: int, grids: Mapping[int, int]) -> int:
    # A grid point on an axis belongs to a smaller set, and is not asked again.
    return 1 + sum(math.comb(d, i) * int((2 * m) ** i) for i, m in grids.items())


def _paper(d: int, sizes: Mapping[int, int], grids: Mapping[int, int]) -> int:
    return sum(
        int((4 * m + 2) ** i) * enough_n(sizes.get(i, 0), d, i) * family_size(d, i)
        for i, m in grids.items()
    )


def _adaptive(d: int, sizes: Mapping[int, int]) -> int:
    terms = tuple(sorted(sizes.items()))
    low = max(10 ** (len(str(d)) - 1), fewest_variables(sizes))
    if d == low:
        return _searched(d, terms)
    high = 10 ** len(str(d))
    weight = math.log(d / low) / math.log(high / low)
    return round((1 - weight) * _searched(low, terms) + weight * _searched(high, terms))


@lru_cache(maxsize=256)
def _searched(d: int, terms: tuple[tuple[int, int], ...]) -> int:
    """Count the queries of one search, which vary little between models of these sizes."""
    return discover(SPAM.random(d, dict(terms), rng=0), rng=0, progress=False).queries
