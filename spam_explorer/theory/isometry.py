"""The restricted isometry property of the measurement matrix (section 6 of the paper), sampled.

For each sampled set of terms the extremes of the l2 ratio are eigenvalues, and so exact. The l1
ratio is tried on the eigenvectors and a few other vectors.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats, Ints, Seed, Term
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.sampling.design import draw_signs

SUPPORTS = ("scattered", "clustered")
NS = tuple(round(2 ** (step / 2)) for step in range(6, 21))
SAMPLES = 200
_RANDOM_VECTORS, _MAX_SPARSITY = 8, 20


class Isometry(NamedTuple):
    """The extremes of |Ba|_2^2 / n and of |Ba|_1 / n over the sampled sparse unit vectors a.

    Other vectors may go further, so the true isometry constants are at least this bad.
    """

    n: int
    supports: str
    l2_low: float
    l2_high: float
    l1_low: float
    l1_high: float


def system_of(experiment: Experiment, d: int) -> tuple[int, int, int]:
    """Return d, and the order and the sparsity of the highest stage, cut to what is quick."""
    stage = experiment.plan.stages[experiment.plan.order]
    return d, stage.order, max(1, min(stage.sparsity, _MAX_SPARSITY, math.comb(d, stage.order)))


def isometry_ratios(
    d: int,
    order: int,
    sparsity: int,
    ns: Sequence[int],
    *,
    samples: int = SAMPLES,
    rng: Seed | None = None,
) -> Iterator[Isometry]:
    """Sample the ratios of the first n rows of one matrix, for each n.

    Scattered supports draw their tuples from all d variables. Clustered ones draw them from as
    few as can hold them, where columns are products of one another and the ratios spread most.

    Examples
    --------
    >>> first = next(isometry_ratios(d=30, order=2, sparsity=1, ns=[10], rng=0))
    >>> first.l2_low, first.l1_high
    (1.0, 1.0)
    """
    check_system(d, order, sparsity)
    ns = [checks.whole("n", n) for n in ns]
    samples, rng = checks.whole("samples", samples), checks.generator(rng)
    fewest = next(p for p in count(order) if math.comb(p, order) >= sparsity)
    supports = {
        name: np.array([draw_support(d, pool, order, sparsity, rng) for _ in range(samples)])
        for name, pool in zip(SUPPORTS, (d, fewest), strict=True)
    }
    vectors = rng.standard_normal((samples, sparsity, _RANDOM_VECTORS))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    signs = draw_signs(max(ns, default=0), d, rng)
    for n in ns:
        for name, tuples in supports.items():
            yield Isometry(n, name, *extremes(multilinear(signs[:n], tuples), vectors))


def extremes(columns: Floats, vectors: Floats) -> tuple[float, float, float, float]:
    """Return the least and greatest l2 ratio, then l1 ratio, of columns (n, supports, k).

    On one support the l2 extremes are eigenvalues, and so exact. The l1 ratio is tried on the
    eigenvectors, on the flat vector and on the unit `vectors` (supports, k, any).
    """
    blocks = columns.transpose(1, 0, 2)
    _, n, k = blocks.shape
    values, eigenvectors = np.linalg.eigh(blocks.mT @ blocks / n)
    flat = np.full((len(blocks), k, 1), k**-0.5)
    l1 = np.abs(blocks @ np.concatenate([eigenvectors, flat, vectors], axis=2)).mean(axis=1)
    return max(float(values.min()), 0.0), float(values.max()), float(l1.min()), float(l1.max())


def multilinear(signs: Ints, tuples: Ints) -> Floats:
    """Return the columns for `tuples` (..., order) of the matrix of signs (n, d), as (n, ...)."""
    return np.asarray(signs[:, tuples].prod(axis=-1, dtype=np.int8), dtype=float)


def draw_support(
    d: int, pool: int, order: int, sparsity: int, rng: np.random.Generator
) -> list[Term]:
    """Draw distinct tuples from `pool` random variables among d."""
    variables = rng.choice(d, pool, replace=False)
    tuples: set[Term] = set()
    while len(tuples) < sparsity:
        tuples.add(tuple(sorted(variables[rng.choice(pool, order, replace=False)].tolist())))
    return sorted(tuples)


def check_system(d: int, order: int, sparsity: int) -> int:
    """Return the number of columns, if there are enough for `sparsity` terms."""
    columns = math.comb(checks.whole("d", d), checks.whole("order", order, 1, d))
    checks.whole("sparsity", sparsity, 1, columns)
    return columns
