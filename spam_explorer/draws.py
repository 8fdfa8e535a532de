"""Random draws that a seed repeats under every version of NumPy.

NumPy keeps the streams of its bit generators, of `SeedSequence` and of `RandomState`. It may change
any method of `Generator`, and the bit generator that `default_rng` picks (NEP 19). Files, links and
studies store seeds, so what those stand for is drawn here, from the frozen parts alone. Each
function gives what the `Generator` method in its docstring gave in NumPy 2.0 to 2.4, and leaves the
same state.
"""

import math
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spam_explorer.arrays import Floats, Ints

Size: TypeAlias = int | tuple[int, ...]

# A sample of more than 1/50 of over 10,000 numbers is the end of a shuffle, and others are Floyd's.
_LARGE_POPULATION, _LARGE_SAMPLE = 10_000, 50

_LAYERS, _TAIL_START = 256, 3.654152885361009  # with this start, the top layer ends at the peak
_CHUNK = 2**15  # the arrays of so many normal numbers stay in the processor's cache


def words(rng: np.random.Generator, shape: Size) -> NDArray[np.uint64]:
    """Draw words of 64 bits, as `rng.integers(2**64, dtype=np.uint64)`."""
    return _frozen(rng).randint(2**64, size=shape, dtype=np.uint64)


def bits(rng: np.random.Generator, count: int, shape: Size) -> Ints:
    """Draw whole numbers of 1 to 63 bits, as `rng.integers(2**count)`."""
    if count > 32:
        return (words(rng, shape) >> (64 - count)).astype(np.int64)
    return (_half_words(rng, shape) >> (32 - count)).astype(np.int64)


def fractions(rng: np.random.Generator, shape: Size) -> Floats:
    """Draw uniform numbers from 0 to 1, as `rng.random`."""
    return _frozen(rng).random_sample(shape)


def uniform(rng: np.random.Generator, low: float, high: float, shape: Size) -> Floats:
    """Draw uniform numbers from `low` to `high`, as `rng.uniform`."""
    return _frozen(rng).uniform(low, high, shape)


def choice(rng: np.random.Generator, numbers: Ints) -> int:
    """Draw one of some numbers, as `rng.choice`."""
    return int(numbers[integers(rng, len(numbers))])


def permutation(rng: np.random.Generator, count: int) -> Ints:
    """Put the numbers below `count` in a random order, as `rng.permutation`."""
    return _frozen(rng).permutation(count)


def integers(rng: np.random.Generator, bounds: ArrayLike) -> Ints:
    """Draw a whole number below each bound, of at most 2^32, as `rng.integers`.

    This is the method of Lemire, "Fast random integer generation in an interval" (2019): the upper
    half of a word times the bound, unless the lower half is one of the few that would bias it.
    """
    limits = np.asarray(bounds, dtype=np.uint64).ravel()
    numbers = np.zeros(len(limits), dtype=np.int64)
    places = np.flatnonzero(limits > 1)
    unused = _half_words(rng, len(places))
    while True:
        products = unused * limits[places]
        numbers[places] = products >> 32
        rejected = np.flatnonzero(products & 0xFFFFFFFF < 2**32 % limits[places])
        if not len(rejected):
            return numbers.reshape(np.shape(bounds))
        places = places[rejected[0] :]
        unused = np.append(unused[rejected[0] + 1 :], _half_words(rng, 1))


def sample(rng: np.random.Generator, population: int, count: int) -> list[int]:
    """Draw different numbers below `population`, as `rng.choice(..., replace=False)`.

    Floyd's method is in Bentley and Floyd, "A sample of brilliance" (1987).
    """
    first = population - count
    if population > _LARGE_POPULATION and count > population // _LARGE_SAMPLE:
        return _shuffled(rng, list(range(population)), first)[first:]
    chosen: dict[int, None] = {}
    for top, pick in enumerate(integers(rng, np.arange(first, population) + 1).tolist(), first):
        chosen[top if pick in chosen else pick] = None
    return _shuffled(rng, list(chosen), 0)


def normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw standard normal numbers, as `rng.standard_normal`.

    That method takes half the time of `ziggurat`, and so is used for as long as the two agree.
    """
    if _numpy_draws_by_ziggurat():
        return rng.standard_normal(shape)
    return ziggurat(rng, math.prod(shape)).reshape(shape)


def beta(rng: np.random.Generator, a: float, count: int) -> Floats:
    """Draw from the beta distribution with both parameters `a` > 1, as `rng.beta`.

    That method is far quicker than `beta_by_gammas`, and so is used for as long as the two agree.
    """
    return rng.beta(a, a, count) if _numpy_draws_by_gammas() else beta_by_gammas(rng, a, count)


def beta_by_gammas(rng: np.random.Generator, a: float, count: int) -> Floats:
    """Draw each number as the share of the first of two gamma numbers in their sum."""
    first, second = np.reshape([_gamma(rng, a) for _ in range(2 * count)], (count, 2)).T
    return np.asarray(first / (first + second))


def _gamma(rng: np.random.Generator, a: float) -> float:
    """Follow Marsaglia and Tsang, "A simple method for generating gamma variables" (2000)."""
    d = a - 1 / 3
    while True:
        x = float(normal(rng, ())[()])
        if (v := (1 + x / math.sqrt(9 * d)) ** 3) > 0:
            (u,) = fractions(rng, 1)
            if u < math.exp(x * x / 2 + d * (1 - v + math.log(v))):
                return d * v


def ziggurat(rng: np.random.Generator, count: int) -> Floats:
    """Draw standard normal numbers, as `rng.standard_normal` to within round-off.

    This is the method of Marsaglia and Tsang, "The ziggurat method for generating random variables"
    (2000). It covers the density with layers of equal area, and draws a point in one of them.
    """
    numbers, filled = np.empty(count), 0
    while filled < count:
        accepted = _ziggurat_round(rng, min(count - filled, _CHUNK))
        numbers[filled : filled + len(accepted)] = accepted
        filled += len(accepted)
    return numbers


def _ziggurat_round(rng: np.random.Generator, count: int) -> Floats:
    """Return the normal numbers that start in the next `count` words."""
    widths, inner_widths, heights = _layers()
    drawn = words(rng, count).view(np.int64)  # 8 bits of layer, a sign, and 52 bits of position
    layers, positions = drawn & 255, (drawn >> 9) & (2**52 - 1)
    sizes = positions * 2.0**-52 * widths[layers]
    signs, kept, last_used = 1 - 2 * (drawn >> 8 & 1), np.ones(count, dtype=bool), -1

    def next_fraction() -> float:
        nonlocal last_used
        last_used += 1
        if last_used >= count:
            return float(fractions(rng, 1)[0])
        kept[last_used] = False
        return (int(drawn[last_used]) % 2**64 >> 11) / 2**53

    # A point beyond the layer above may lie outside the density. The next words decide that.
    for k in np.flatnonzero(sizes >= inner_widths[layers]).tolist():
        if k <= last_used:
            continue
        last_used, layer = k, layers[k]
        if layer:
            height = heights[layer] + (heights[layer - 1] - heights[layer]) * next_fraction()
            kept[k] = height < _density(sizes[k])
            continue
        while True:  # the base layer includes the tail
            excess = -math.log1p(-next_fraction()) / _TAIL_START
            if -2 * math.log1p(-next_fraction()) > excess**2:
                break
        sizes[k], signs[k] = _TAIL_START + excess, 1 - 2 * (positions[k] >> 8 & 1)
    return np.asarray((signs * sizes)[kept])


@cache
def _layers() -> tuple[Floats, Floats, list[float]]:
    """Return each layer's width, that of the layer above, and the height of its lower edge.

    Layer 0 is the base, and the others go from the top down.
    """
    tail = math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    area, edges = _TAIL_START * _density(_TAIL_START) + tail, [_TAIL_START]
    while len(edges) < _LAYERS - 1:
        edges.insert(0, math.sqrt(-2 * math.log(area / edges[0] + _density(edges[0]))))
    widths = np.array([area / _density(_TAIL_START), *edges])
    return widths, np.array([_TAIL_START, 0, *edges[:-1]]), [1.0, *map(_density, edges)]


def _density(x: float) -> float:
    return math.exp(-x * x / 2)


@cache
def _numpy_draws_by_ziggurat() -> bool:
    """Compare enough numbers to meet every layer, and the tail several times."""
    ours, theirs = (np.random.Generator(np.random.PCG64(0)) for _ in range(2))
    return np.allclose(ziggurat(ours, _CHUNK), theirs.standard_normal(_CHUNK), rtol=1e-12, atol=0)


@cache
def _numpy_draws_by_gammas() -> bool:
    """Compare enough numbers to meet several rejections."""
    ours, theirs = (np.random.Generator(np.random.PCG64(0)) for _ in range(2))
    return np.allclose(beta_by_gammas(ours, 2, 100), theirs.beta(2, 2, 100), rtol=1e-12, atol=0)


def _shuffled(rng: np.random.Generator, numbers: list[int], first: int) -> list[int]:
    """Shuffle by Fisher and Yates's method, from the end of the list down to the place `first`."""
    places = range(len(numbers) - 1, first - 1, -1)
    for place, other in zip(places, integers(rng, np.add(places, 1)).tolist(), strict=True):
        numbers[place], numbers[other] = numbers[other], numbers[place]
    return numbers


def _half_words(rng: np.random.Generator, shape: Size) -> NDArray[np.uint64]:
    return _frozen(rng).randint(2**32, size=shape, dtype=np.uint32).astype(np.uint64)


def _frozen(rng: np.random.Generator) -> np.random.RandomState:
    """Return NumPy's frozen methods on the same stream of bits."""
    return np.random.RandomState(rng.bit_generator)
