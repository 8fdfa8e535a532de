"""Functions of single inputs that are orthonormal under the inputs' distributions.

For a uniform input they are Legendre's polynomials. Any other starts with a linear and a quadratic
function, and goes on with polynomials of a hyperbolic tangent, which stay bounded in the tails.
Where the tails are heavy, those are functions of the input's logarithm or rank, and the input
itself is added, as its tail can hold much of the variance of an output that is proportional to it.
Where the output jumps, a step function comes before all others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from spam_explorer.arrays import Bools, Floats, Ints
from spam_explorer.models.inputs import Choice, Input, Uniform

MAX_DEGREE = 16
SCALES = "legendre", "categories", "linear", "log", "rank", "linear_and_log", "linear_and_rank"

_MAX_KURTOSIS = 6.0  # a logistic distribution has 4.2, and an exponential one 9
_MIN_NEW_PART = 1e-2  # of a function's norm; a smaller part belongs to values that rarely occur
_MAX_LEVELS = 5000
_FAR_TAIL = 1e-6  # a variance that lies mostly beyond this probability counts as infinite


@dataclass(frozen=True, eq=False)
class InputBasis:
    """The functions of one input, without the constant.

    They are `mixing` times the constant, a step at each of the `jumps`, and the functions of the
    `scale`. Legendre's polynomials alone need no mixing, and go up to `max_degree`.
    """

    input: Input
    scale: str
    mixing: Floats
    jumps: tuple[float, ...] = ()
    max_degree: int = MAX_DEGREE

    @classmethod
    def of(cls, kind: Input, jumps: tuple[float, ...] = ()) -> "InputBasis":
        """Orthonormalize by Gram and Schmidt's method, on a quadrature rule."""
        if isinstance(kind, Uniform) and not jumps:
            return cls(kind, "legendre", np.empty((0, 0)))
        nodes, weights = quadrature(kind, jumps)
        scale = _best_scale(kind, nodes, weights)
        raw = (_raw(kind, scale, nodes, jumps) * np.sqrt(weights))[: len(nodes)]
        triangle = np.linalg.qr(raw.T).R
        new = abs(np.diag(triangle)) > _MIN_NEW_PART * np.linalg.norm(raw, axis=1)
        count = len(new) if kind.labels else int(np.argmin([*new, False]))
        kept = triangle[:count, :count]
        return cls(kind, scale, np.linalg.inv(kept * np.sign(np.diag(kept))[:, None]).T[1:], jumps)

    def with_jump(self, value: float) -> "InputBasis":
        """Return these functions with a step at one more value."""
        return self.of(self.input, (*self.jumps, float(value)))

    @property
    def degrees(self) -> Ints:
        """The degree of each function. Steps count as 1, as do categories, which have no order."""
        count = self.max_degree if self._is_legendre else len(self.mixing)
        ones = count if self.scale == "categories" else len(self.jumps)
        return np.maximum(np.arange(1, count + 1) - ones, 1)

    def __call__(self, values: Floats) -> Floats:
        """Evaluate every function, a row each."""
        if self._is_legendre:
            return legendre(_units(self.input, values), self.max_degree)[1:]
        raw = _raw(self.input, self.scale, values, self.jumps)
        return self.mixing @ raw[: self.mixing.shape[1]]

    @property
    def _is_legendre(self) -> bool:
        return self.scale == "legendre" and not self.jumps


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions of all inputs, numbered in one sequence in which 0 is the constant.

    A product of them is a row of such numbers, in descending order and filled up with zeros.
    """

    parts: Sequence[InputBasis]

    @cached_property
    def variable(self) -> Ints:
        """The input of each function, and -1 for the constant."""
        counts = [1, *(len(part.degrees) for part in self.parts)]
        return np.repeat(np.arange(-1, len(self.parts)), counts)

    @cached_property
    def degree(self) -> Ints:
        """The degree of each function."""
        return np.concatenate([[0], *(part.degrees for part in self.parts)])

    @cached_property
    def is_step(self) -> Bools:
        """Whether each function is a step."""
        steps = (np.arange(len(part.degrees)) < len(part.jumps) for part in self.parts)
        return np.concatenate([[False], *steps])

    def functions(self, variable: int) -> Ints:
        """Return the numbers of one input's functions."""
        return np.arange(*np.searchsorted(self.variable, [variable, variable + 1]))

    def by_input(self, products: Ints, numbers: Floats) -> Floats:
        """Add up the numbers of the products that involve each input."""
        inputs, repeated = 1 + self.variable[products], np.repeat(numbers, products.shape[1])
        return np.bincount(inputs.ravel(), repeated, 1 + len(self.parts))[1:].astype(float)

    def table(self, points: Floats) -> Floats:
        """Evaluate every function at points (q, d), a row each."""
        table = np.ones((len(self.variable), len(points)))
        starts = np.searchsorted(self.variable, range(len(self.parts) + 1))
        for j, part in enumerate(self.parts):
            if starts[j] < starts[j + 1]:  # a fixed input has no functions
                table[starts[j] : starts[j + 1]] = part(points[:, j])
        return table


def multiply(table: Floats, products: Ints) -> Floats:
    """Evaluate products of the rows of `Basis.table`, a row each."""
    values = table[products[:, 0]]
    for column in products.T[1:]:
        rows = np.flatnonzero(column)
        values[rows] *= table[column[rows]]
    return values


def distinct(products: Ints) -> tuple[Ints, Ints]:
    """Return the first row of each different product, and each row's place among these."""
    keys = np.ascontiguousarray(products, ">u4").view(f"S{4 * products.shape[1]}")[:, 0]
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, places


def quadrature(kind: Input, jumps: Sequence[float] = ()) -> tuple[Floats, Floats]:
    """Return values of an input, and weights with which their sum is an expectation."""
    from scipy.special import ndtr, ndtri

    if isinstance(kind, Choice):
        return kind.levels, np.diff(kind.cdf(kind.levels), prepend=0)
    # The trapezoidal rule in the normal score converges quickly, and reaches far into the tails.
    scores, widths = np.linspace(-6, 6, 481), np.ones(481)
    if jumps:  # Gauss's rule on each piece between them does so too
        edges = np.unique(np.r_[np.arange(-6, 7), ndtri(kind.cdf(np.array(jumps))).clip(-6, 6)])
        (roots, masses), halves = leggauss(32), np.diff(edges)[:, None] / 2
        scores, widths = (
            (edges[:-1, None] + halves * (1 + roots)).ravel(),
            (halves * masses).ravel(),
        )
    nodes, weights = kind.quantile(ndtr(scores)), widths * np.exp(-(scores**2) / 2)
    if kind.discrete and np.ptp(nodes) < _MAX_LEVELS:
        nodes = np.arange(nodes[0], nodes[-1] + 0.5)
        weights = np.diff(kind.cdf(nodes), prepend=0)
    return nodes, weights / weights.sum()


def _best_scale(kind: Input, nodes: Floats, weights: Floats) -> str:
    """Choose the scale with the lightest tails, and the rank if both are heavy."""
    if kind.labels or isinstance(kind, Uniform):
        return "categories" if kind.labels else "legendre"

    def kurtosis(values: Floats) -> float:
        squares = ((values - weights @ values) / (np.ptp(values) or 1)) ** 2
        return float(weights @ squares**2 / max(float(weights @ squares), 1e-100) ** 2)

    linear = kurtosis(nodes)
    log = kurtosis(np.log(nodes)) if kind.low >= 0 and nodes[0] > 0 else np.inf
    squares = weights * ((nodes - weights @ nodes) / (np.ptp(nodes) or 1)) ** 2
    is_far = np.minimum(np.cumsum(weights), np.cumsum(weights[::-1])[::-1]) < _FAR_TAIL
    has_variance = squares[is_far].sum() < squares.sum() / 2
    has_tail = has_variance and not kind.discrete and kind.high - kind.low > 2 * np.ptp(nodes)
    if min(linear, log) > _MAX_KURTOSIS:
        return "linear_and_rank" if has_tail else "rank"
    if log + 0.5 >= linear:
        return "linear"
    return "linear_and_log" if has_tail and linear > _MAX_KURTOSIS else "log"


def _raw(kind: Input, scale: str, values: Floats, jumps: Sequence[float] = ()) -> Floats:
    """Evaluate the functions that are yet to be orthonormalized. The first is the constant."""
    if jumps:
        return np.insert(_raw(kind, scale, values), 1, values > np.array(jumps)[:, None], axis=0)
    if scale == "legendre":
        return legendre(_units(kind, values))
    if scale == "categories":
        return np.vstack([np.ones(len(values)), values == np.arange(1, len(kind.labels))[:, None]])
    if scale.startswith("linear_and_"):
        low, middle, high = kind.quantile(np.array([0.25, 0.5, 0.75]))
        others = _raw(kind, scale.removeprefix("linear_and_"), values)
        return np.insert(others[:-1], 2, (values - middle) / (high - low or 1), axis=0)
    if scale == "rank":
        return legendre(2 * kind.fraction(values) - 1)
    both = np.concatenate([kind.quantile(np.array([0.001, 0.999])), values])
    both = np.log(np.maximum(both, np.finfo(float).tiny)) if scale == "log" else both
    units = 2 * (both[2:] - both[0]) / (both[1] - both[0] or 1) - 1
    raw = legendre(np.tanh(units) / np.tanh(1))
    raw[1], raw[2] = units, units**2
    return raw


def _units(kind: Input, values: Floats) -> Floats:
    return 2 * (values - kind.low) / (kind.high - kind.low) - 1


def legendre(units: Floats, degree: int = MAX_DEGREE) -> Floats:
    """Evaluate Legendre's polynomials up to `degree`, a row each, scaled to mean square 1."""
    return np.asarray(legvander(units, degree).T * np.sqrt(2 * np.arange(degree + 1) + 1)[:, None])
