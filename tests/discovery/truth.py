"""Ground truth by brute force, and functions placed among idle variables."""

import zlib
from itertools import product

import numpy as np

import spam_explorer as se
from spam_explorer.models.terms import maximal


def brute_force(box, variables, pairs=40, floor=1e-13):
    """Take the mixed difference over every subset of `variables`, at many pairs of points."""
    rng, k = np.random.default_rng(0), len(variables)
    corners = np.zeros((2**k, box.d), dtype=bool)
    corners[:, variables] = list(product([False, True], repeat=k))
    shown = np.zeros((2,) * k, dtype=bool)
    for _ in range(pairs):
        start, end = box.domain.from_fractions(rng.beta(0.3, 0.3, (2, box.d)) * 0.998 + 0.001)
        cube = box(np.where(corners, end, start)).reshape((2,) * k)
        size = np.abs(cube).max()
        for axis in range(k):
            cube = np.diff(cube, axis=axis, prepend=0)
        shown |= abs(cube) > floor * size
    found = (tuple(np.compress(at, variables)) for at in np.argwhere(shown))
    return maximal(tuple(map(int, term)) for term in found if term)


class Counted:
    """Wraps a function, and keeps the points of each call."""

    def __init__(self, f):
        self.f, self.calls = f, []

    def __call__(self, points):
        self.calls.append(points.copy())
        return self.f(points)

    @property
    def points(self):
        return np.vstack(self.calls)


def box_of(text, d=40, **options):
    return se.Formula(text).box(d, **options)


GLITCHES = {
    "7 too high": lambda y, rng: y + 7,
    "1 too low": lambda y, rng: y - 1,
    "off at random": lambda y, rng: y + rng.normal(0, 5, len(y)),
    "doubled": lambda y, rng: 2 * y,
    "0": lambda y, rng: np.zeros(len(y)),
    "-9999": lambda y, rng: np.full(len(y), -9999.0),
}


def with_glitches(f, rate, kind, *, hashed, seed):
    """Spoil a share of the values of f: at random, or at the same points every time."""
    rng = np.random.default_rng([seed, 1])

    def spoiled(x):
        chances = rng.random(len(x))
        if hashed:
            chances = np.array([zlib.crc32(point.tobytes(), seed) for point in x]) / 2**32
        y = f(x)
        return np.where(chances < rate, GLITCHES[kind](y, rng), y)

    return spoiled


def random_structure(seed, k=8, d=30):
    """Return a box with overlapping terms of mixed shapes and sizes, and its terms."""
    rng = np.random.default_rng(seed)
    places = rng.choice(d, k, replace=False)
    sets = [
        rng.choice(places, rng.integers(1, 5), replace=False) for _ in range(rng.integers(1, 8))
    ]
    shapes = [
        lambda x: x.prod(1),
        lambda x: np.cos(x.sum(1) + 1),
        lambda x: 1 / (1 + (x**2).sum(1)),
        lambda x: np.abs(x).prod(1),
        lambda x: np.maximum(x.sum(1), 0),
    ]
    parts = [(s, shapes[rng.integers(5)], 10 ** rng.uniform(-3, 2)) for s in sets]
    box = se.BlackBox(lambda x: sum(size * shape(x[:, s]) for s, shape, size in parts), d)
    return box, maximal(tuple(sorted(s.tolist())) for s in sets)
