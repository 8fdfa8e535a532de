"""A generated family of functions whose Sobol indices are known in closed form.

Each is a sum of products of functions of single inputs. The covariance of two such products is a
product of one-dimensional means, which the midpoint rule gives to about five digits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import spam_explorer as se
from benchmarks.real_models import Floats

Factor = Callable[[Floats], Floats]

SIZES = 5, 10, 20, 30, 50, 100
_NODES = (np.arange(2**16) + 0.5) / 2**15 - 1  # midpoints in (-1, 1)
_SWITCH = np.sign(_NODES)


@dataclass(frozen=True)
class ProductModel:
    """A sum of `terms`, each a weight and a factor for some inputs.

    The inputs are uniform on (-1, 1), but for the `switches`, which are -1 or 1.
    """

    d: int
    terms: list[tuple[float, dict[int, Factor]]]
    switches: frozenset[int] = frozenset()

    def __call__(self, x: Floats) -> Floats:
        """Evaluate at points (q, d)."""
        return sum(
            weight * np.prod([factor(x[:, j]) for j, factor in factors.items()], axis=0)
            for weight, factors in self.terms
        )

    @property
    def inputs(self) -> dict[str, Any]:
        """The inputs, for a `BlackBox`."""
        kinds = (se.Choice([-1, 1]) if j in self.switches else (-1, 1) for j in range(self.d))
        return {f"x{j}": kind for j, kind in enumerate(kinds)}

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw independent points."""
        x = rng.uniform(-1, 1, (count, self.d))
        return np.where([j in self.switches for j in range(self.d)], np.sign(x), x)

    def indices(self) -> tuple[Floats, Floats]:
        """Return the first-order and the total index of every input."""
        weights = np.array([weight for weight, _ in self.terms])
        active = sorted({j for _, factors in self.terms for j in factors})
        together, apart = [], []  # E[g h] and E[g] E[h], for the factors of two terms
        for j in active:
            nodes = _SWITCH if j in self.switches else _NODES
            values = np.array([factors.get(j, np.ones_like)(nodes) for _, factors in self.terms])
            together.append(values @ values.T / len(nodes))
            apart.append(np.outer(values.mean(1), values.mean(1)))

        def square(given: Floats) -> float:
            """Return the mean square of the expectation of f, given some of the active inputs."""
            return weights @ np.where(given[:, None, None], together, apart).prod(0) @ weights

        none, each = np.zeros(len(active), bool), np.eye(len(active), dtype=bool)
        first, total = np.zeros((2, self.d))
        first[active] = [square(one) - square(none) for one in each]
        total[active] = [square(~none) - square(~one) for one in each]
        variance = square(~none) - square(none)
        return first / variance, total / variance


def random_model(seed: int) -> ProductModel:
    """Draw a model: four in five are sums of short products, and the rest one long product."""
    rng = np.random.default_rng([19, seed])
    d = int(rng.choice(SIZES))
    is_long = rng.random() < 0.2
    most = min(d, 12) if is_long else min(max(d // 2, 3), 8)
    active = rng.choice(d, rng.integers(4 if is_long else 2, most + 1), replace=False).tolist()
    switches = frozenset(j for j in active if rng.random() < 0.1)
    if is_long:
        factors = {j: _positive(_shape(rng, j in switches), rng.uniform(0.2, 0.95)) for j in active}
        return ProductModel(d, [(1.0, factors)], switches)
    terms = []
    for _ in range(rng.integers(2, 6)):
        members = rng.choice(active, min(rng.integers(1, 4), len(active)), replace=False).tolist()
        # Half of the factors have the mean 0, so that their partners may have no main effect.
        means = rng.uniform(0.3, 1.5, len(members)) * (rng.random(len(members)) < 0.5)
        factors = {
            j: _standardized(_shape(rng, j in switches), mean)
            for j, mean in zip(members, means, strict=True)
        }
        terms.append((rng.choice([-1, 1]) * rng.uniform(0.4, 1.5), factors))
    return ProductModel(d, terms, switches)


def _shape(rng: np.random.Generator, is_switch: bool) -> Factor:
    place, rate, phase = rng.uniform(-0.5, 0.5), rng.uniform(1, 3), rng.uniform(0, 2 * np.pi)
    shapes = [
        lambda x: x,
        lambda x: (x - place) ** 2,
        lambda x: np.exp(rate * x / 2),
        lambda x: np.tanh(rate * (x - place)),
        lambda x: abs(x - place),
        lambda x: np.maximum(x - place, 0),
        lambda x: np.sin(np.pi * x + phase),
        lambda x: np.sin(rate * np.pi * x + phase),
        lambda x: np.sign(x - place),
    ]
    return np.sign if is_switch else shapes[rng.integers(len(shapes))]


def _standardized(shape: Factor, mean: float) -> Factor:
    """Give a shape the variance 1 and this mean, and then the mean square 1."""
    centre, deviation = shape(_NODES).mean(), shape(_NODES).std()
    return lambda x: ((shape(x) - centre) / deviation + mean) / np.hypot(1, mean)


def _positive(shape: Factor, depth: float) -> Factor:
    """Make a shape run from 1 - depth to 1 + depth."""
    low, span = shape(_NODES).min(), np.ptp(shape(_NODES))
    return lambda x: 1 + depth * (2 * (shape(x) - low) / span - 1)
