"""Perfect hash families: for any t of p variables, some function gives them t different values.

Pairs use the binary digits of the variable's number. Higher orders use code concatenation: a
Reed-Solomon code maps the variables to a small alphabet, which a small family then separates.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import combinations, islice, product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spam_explorer import checks, draws
from spam_explorer.arrays import Bools, Ints, Seed, Term
from spam_explorer.printing import Advice, CodedWarning, name_of

CONSTRUCTIONS = ("compact", "random")

Hashing: TypeAlias = str | Callable[[int, int, np.random.Generator], ArrayLike]
"""A name in `CONSTRUCTIONS`, or a function from (p, t, rng) to a family."""

# The test of a family's separation takes about a second at either limit.
_MAX_TEST_PRODUCTS, _MAX_TESTED_SUBSETS = 2 * 10**10, 10**6
# Searches run at these sizes only, so that a family never grows when p shrinks.
_SEARCH_SIZES = (4, 5, 6, 7, 9, 11, 13, 15, 18, 23, 30, 40)
_MAX_SEARCHED_TUPLES = 100_000
_ALPHABETS = (7, 9, 11, 13, 17, 23, 29, 37, 79)  # sizes of finite fields: primes, and 9
# The ternary code of length 4 with 9 words, any three of which differ in some position.
_TETRACODE = np.array([[a, b, a + b, a + 2 * b] for a, b in product(range(3), repeat=2)]).T % 3
_FEW_TUPLES = 2000


@checks.aliases(seed="rng")
def hash_family(p: int, t: int, *, construction: str = "compact", rng: Seed | None = None) -> Ints:
    """Build a perfect hash family, which splits p variables into t classes in several ways.

    For any t of the variables, at least one function of the family puts them all in different
    classes. The paper's method repeats its queries for each function, so a small family is cheap.

    Parameters
    ----------
    p : int
        The number of variables, at least `t`.
    t : int
        The number of classes, which is the order of the terms to be separated.
    construction : {"compact", "random"}, default "compact"
        The compact family is always perfect. For t = 2 it is the smallest possible, and for larger
        t it concatenates a Reed-Solomon code with a small family found by greedy search. The
        random family is that of [1]_. It has ``2 t exp(t) log(p)`` functions, and is perfect with
        high probability.
    rng : int or numpy.random.Generator, optional
        Seeds the random family. The compact one does not depend on it.

    Returns
    -------
    ndarray of int, of shape (functions, p)
        The class of each variable under each function, from 0 to t - 1.

    Raises
    ------
    ValueError
        If `p` is below `t`, or no compact family is known for so large a `t` and `p`.

    References
    ----------
    .. [1] H. Tyagi and J. Vybiral, "Learning general sparse additive models from point queries in
       high dimensions", arXiv:1801.08499, Definition 1.

    Examples
    --------
    Any two of four variables differ in the first row or in the second:

    >>> import spam_explorer as se
    >>> se.hash_family(4, 2)
    array([[0, 1, 0, 1],
           [0, 0, 1, 1]])
    """
    t = checks.whole("t", t)
    p = checks.whole("p", p, t)
    if checks.choice("construction", construction, CONSTRUCTIONS) == "random" and t > 1:
        bounds = np.full((family_size(p, t, "random"), p), t)
        return draws.integers(checks.generator(rng), bounds)
    return _compact(p, t).astype(int)


def check_hashing(hashing: object) -> Hashing:
    """Return `hashing`, if it is a built-in construction or a function of (p, t, rng)."""
    checked: Hashing = checks.choice_or_function("hashing", hashing, CONSTRUCTIONS, "p, t, rng")
    return checked


def draw_family(hashing: Hashing, p: int, t: int, rng: Seed) -> Ints:
    """Return a built-in family, or a user's after checking its form. There is none if p < t."""
    if p < t:
        return np.empty((0, p), dtype=int)
    if isinstance(hashing, str):
        return hash_family(p, t, construction=hashing, rng=rng)
    if t == 1:
        return hash_family(p, t)
    returned = hashing(p, t, checks.generator(rng))
    name = f"For p = {p} and t = {t}, the hash family {name_of(hashing)} returned"
    try:
        family = np.asarray(returned)
    except ValueError:  # rows of unequal length
        family = np.asarray(None)
    if family.ndim != 2 or family.shape[1] != p or not len(family):
        found = f"the shape {family.shape}" if family.ndim else checks.shown(returned)
        raise ValueError(f"{name} {found}: return integers of the shape (functions, {p}).")
    if not (valid := np.isin(family, range(t))).all():
        found = checks.shown(family[~valid][0])
        raise ValueError(f"{name} the class {found}: return whole numbers from 0 to {t - 1}.")
    return family.real.astype(int)


def unseparated(family: Ints, t: int) -> tuple[Term | None, bool]:
    """Look for t variables that no function separates, and say whether the answer is certain.

    If a function gives t - 1 variables different classes, it separates them from each variable of
    the remaining class. So one matrix product tests many sets with every last variable. Where
    there are too many sets, random ones are tested.
    """
    count, p = family.shape
    _, first, group = np.unique(family.T, axis=0, return_index=True, return_inverse=True)
    for twin in np.flatnonzero(first[group.ravel()] != np.arange(p))[:1]:
        pair = int(first[group.ravel()[twin]]), int(twin)
        return tuple(sorted([*pair, *islice((j for j in range(p) if j not in pair), t - 2)])), True
    if t == 2:
        return None, True
    limit = min(_MAX_TESTED_SUBSETS, _MAX_TEST_PRODUCTS // (count * t * p))
    subsets: NDArray[Any]
    if is_complete := math.comb(p, t - 1) <= limit:
        subsets = np.fromiter(combinations(range(p), t - 1), np.dtype((int, t - 1)))
    else:
        subsets = np.sort(checks.generator(0).integers(p, size=(limit, t - 1)), axis=1)
        subsets = subsets[np.diff(subsets, axis=1).all(axis=1)]
    members = (family[:, None, :] == np.arange(t)[:, None]).reshape(-1, p).astype(np.float32)
    all_but = (2**t - 1) ^ (1 << np.arange(t))
    for block in np.array_split(subsets, 1 + len(subsets) * max(p, count * t) // 2**21):
        taken = np.bitwise_or.reduce(1 << family.T[block], axis=1)
        remaining = (taken[:, :, None] == all_but).reshape(len(block), count * t)
        separated = remaining.astype(np.float32) @ members > 0
        np.put_along_axis(separated, block, True, axis=1)
        for row, last in np.argwhere(~separated)[:1]:
            return tuple(sorted([*block[row].tolist(), int(last)])), True
    return None, is_complete


def family_size(p: int, t: int, construction: str = "compact") -> int:
    """Count the functions of `hash_family`; there are none if p < t."""
    if p < t:
        return 0
    if construction == "random" and t > 1:
        return math.ceil(2 * t * math.exp(t) * math.log(p))
    if t <= 2:  # a curve of costs asks for many large p, whose families would fill the memory
        return 1 if t == 1 else (p - 1).bit_length()
    return len(_compact(p, t))


@lru_cache(maxsize=32)
def _compact(p: int, t: int) -> Ints:
    if t == 1 or p == t:
        return (np.arange(p)[None] % t).astype(np.int8)
    if t == 2:
        digits = np.arange((p - 1).bit_length())[:, None]
        return ((np.arange(p) >> digits) & 1).astype(np.int8)
    family = min(_candidates(p, t), key=len, default=None)
    if family is None:
        text = f"No compact hash family is known for order {t} among {p} variables"
        advice = Advice("lower", "order"), Advice("use", "discover()", "(it needs none)")
        raise ValueError(CodedWarning(text, "no_hash_family", *advice, order=t, variables=p))
    uses_every_class = np.all([(family == value).any(axis=1) for value in range(t)], axis=0)
    return np.asarray(family[uses_every_class], dtype=np.int8)


def _candidates(p: int, t: int) -> Iterator[Ints]:
    """Yield perfect families for t >= 3; the caller keeps the smallest."""
    if t == 3 and p <= 9:
        yield _TETRACODE[:, :p]
    size = next((size for size in _SEARCH_SIZES if size >= p), None)
    if size is not None and math.comb(size, t) <= _MAX_SEARCHED_TUPLES:
        yield search_family(size, t)[:, :p]
    tried = set()
    for q in _ALPHABETS:
        dimension = next(k for k in range(1, 64) if q**k >= p)
        # Two words agree in fewer than `dimension` places, so this length leaves one place where
        # all pairs among t words differ. An inner family on the q letters does the rest.
        length = math.comb(t, 2) * (dimension - 1) + 1
        if t <= q < p and length <= q + 1 and dimension not in tried:
            tried.add(dimension)
            yield _compact(q, t)[:, _reed_solomon(q, dimension, length, p)].reshape(-1, p)


def _reed_solomon(q: int, dimension: int, length: int, count: int) -> Ints:
    """Return the first `count` code words as columns; place q is the point at infinity."""
    add, multiply = _field(q)
    coefficients = [np.arange(count) // q**power % q for power in reversed(range(dimension))]
    places = np.arange(min(length, q))[:, None]
    words = np.zeros((len(places), count), dtype=int)
    for coefficient in coefficients:
        words = add[multiply[words, places], coefficient]
    return np.vstack([words, coefficients[0]])[:length]


def _field(q: int) -> tuple[Ints, Ints]:
    """Return the addition and multiplication tables of GF(q), for q prime or 9."""
    x, y = np.indices((q, q))
    if q != 9:
        return (x + y) % q, x * y % q
    (b, a), (d, c) = np.divmod(x, 3), np.divmod(y, 3)  # (a + bi) and (c + di), with i^2 = -1
    return (a + c) % 3 + 3 * ((b + d) % 3), (a * c - b * d) % 3 + 3 * ((a * d + b * c) % 3)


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
        with_variable = tuples[(tuples == variable).any(axis=1)]
        partners.append(
            with_variable[with_variable != variable].reshape(len(with_variable), order - 1).T
        )
    all_but = (2**order - 1) ^ (1 << np.arange(order))
    for _ in range(3):
        variables = draws.permutation(rng, p)
        for variable, ties in zip(variables, draws.fractions(rng, (p, order)) / 2, strict=True):
            taken = np.bitwise_or.reduce(1 << classes[partners[variable]])
            gains = np.bincount(taken, minlength=2**order)[all_but]
            classes[variable] = np.argmax(gains + ties)
    return classes
