"""Where `analyze` evaluates f. The points depend on the seed alone, never on f's values."""

import numpy as np

from spam_explorer import checks, draws
from spam_explorer.arrays import Floats, Seed
from spam_explorer.models.distributions import Distribution
from spam_explorer.models.domain import Domain

DESIGN_VERSION = 2
DESIGNS = {1: "version 1 (a Sobol sequence)", 2: "version 2 (a nested Latin hypercube)"}
"""Studies may hold points of version 1, in which a product of inputs can mimic another input."""

MAX_ROUNDS = 5

_MIN_ROUND = 50  # with fewer runs, narrow intervals would be luck
_DIGITS = 11
_BITS = 40
_CELLS = 2**28


def design_points(domain: Domain, count: int, rng: Seed | None) -> Floats:
    """Return the first points of a nested Latin hypercube, with the inputs' joint distribution.

    With the same seed, a larger count gives the same points and then more.
    """
    fractions = np.full((count, domain.d), 0.5)
    fractions[:, domain.varied] = _nested_latin_hypercube(len(domain.varied), count, rng)
    if domain.copula:  # the last bits differ between processors, so they are rounded away
        fractions = (np.floor(domain.copula.correlate(fractions) * _CELLS) + 0.5) / _CELLS
    points = domain.from_fractions(fractions)
    for j, kind in enumerate(domain.given_inputs or ()):
        if isinstance(kind, Distribution) and not kind.discrete and _can_be_rounded(kind):
            # The last bits of a quantile differ between processors, so they are rounded away.
            points[:, j] = [float(f"{value:.{_DIGITS}g}") for value in points[:, j].tolist()]
    return np.clip(points, domain.low, domain.high)


def round_ends(max_queries: int, tolerance: float | None) -> list[int]:
    """Return the number of points after each round: one round, or up to five that double it."""
    halved = (max_queries >> k for k in range(MAX_ROUNDS - 1, 0, -1))
    early = [] if tolerance is None else [end for end in halved if end >= _MIN_ROUND]
    return [*early, max_queries]


def _nested_latin_hypercube(d: int, count: int, rng: Seed | None) -> Floats:
    """Return points (count, d) in the unit cube, of which the first 2^k are a Latin hypercube.

    Each doubling halves the strata of every column, and fills the empty halves in an order of that
    column's own, so the columns are independent. All arithmetic is on whole numbers, and so gives
    the same points on every processor.
    """
    generator = checks.generator(rng)
    width = 2**_BITS
    cells = draws.bits(generator, _BITS, (1, d))
    while len(cells) < count:
        width //= 2
        empty = (cells // width) ^ 1  # the other half of each point's stratum
        for column in empty.T:
            column[:] = column[draws.permutation(generator, len(column))]
        offsets = draws.bits(generator, width.bit_length() - 1, cells.shape)
        cells = np.vstack([cells, empty * width + offsets])
    return np.asarray((cells[:count] + 0.5) / 2**_BITS)


def _can_be_rounded(kind: Distribution) -> bool:
    """Say whether the values differ early enough in their digits, unlike a date in seconds."""
    low, high = kind.quantile(np.array([0.25, 0.75]))
    return bool(high - low > 10.0 ** (4 - _DIGITS) * abs(high))
