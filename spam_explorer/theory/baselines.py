"""The paper's method and its rivals, in a form in which they can be compared.

Each is a method for the driver that returns a strength for every candidate term. `strongest` turns
the strengths into a structure, so that no threshold has to be chosen.

The rivals are l1 minimisation in a tensor basis, a search for the k active variables of any
function, and the recovery of sparse gradients and Hessians from finite differences.

References
----------
R. DeVore, G. Petrova and P. Wojtaszczyk, "Approximation of functions of few variables in high
dimensions", Constructive Approximation 33 (2011).

H. Tyagi, A. Krause and B. Gärtner, "Efficient sampling for learning sparse additive models in high
dimensions", NeurIPS 2014.

H. Tyagi, A. Kyrillidis, B. Gärtner and A. Krause, "Learning sparse additive models with
interactions in high dimensions", AISTATS 2016.
"""

import math
from collections.abc import Mapping
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats, Ints, Term
from spam_explorer.evaluation.store import Method
from spam_explorer.models.noise import Noise
from spam_explorer.models.terms import variables_of
from spam_explorer.recovery.measurement import mean_of_repeats, measure
from spam_explorer.recovery.plan import Plan
from spam_explorer.sampling.batch import Batch
from spam_explorer.sampling.design import draw_signs
from spam_explorer.sampling.hashing import hash_family
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solve import solve_rows

# The part of the values' standard deviation that a fit in the basis may leave: from 60% to 1%.
_RESIDUAL_SHARES = 0.6 ** np.arange(1, 10)
_RISK = 0.001  # that no partition of a full family separates the active variables


def staged_recovery(plan: Plan, rng: np.random.Generator) -> Method[dict[Term, float]]:
    """Run the paper's stages, and freeze the variables of the strongest terms after each.

    The strength of a term is its largest estimate at any grid point.
    """
    is_free = np.ones(plan.domain.d, dtype=bool)
    strengths: dict[Term, float] = {}
    for order, stage in plan.stages.items():
        seed = np.random.SeedSequence(int(rng.integers(2**63)))
        estimates = (yield from measure(plan, order, is_free, seed)).estimates
        strengths |= {estimates.term(i): float(peak) for i, peak in enumerate(estimates.peaks)}
        is_free[list(variables_of(strongest(strengths, {order: stage.sparsity})))] = False
    return strengths


def basis_recovery(
    d: int,
    sizes: Mapping[int, int],
    frequencies: int,
    queries: int,
    noise: Noise | None,
    rng: np.random.Generator,
) -> Method[dict[Term, float]]:
    """Fit values at uniform random points by l1 minimisation in a tensor basis of cosines.

    This is compressed sensing in a bounded orthonormal system, as in the paper's discussion. The
    error of truncating the basis is unknown, so nu is lowered until the fit has as many
    coefficients as terms of these `sizes` can have, or half as many as there are queries. The
    strength of a term is the root mean square of its part of the fit.
    """
    order = max(sizes, default=1)
    points = rng.uniform(-1, 1, (checks.whole("queries", queries), d))
    values = yield Batch.of(points)
    matrix, terms, owners = tensor_basis(points, order, frequencies)
    # Centring both sides fits the constant without a penalty.
    matrix -= matrix.mean(axis=0)
    values = values - values.mean()
    operator = Operator([matrix])
    coefficients = sum(count * ((frequencies + 1) ** i - 1) for i, count in sizes.items())
    for share in _RESIDUAL_SHARES:
        nu = math.sqrt(queries) * math.hypot(standard_deviation(noise), share * values.std())
        fit = solve_rows(operator, values[None], nu, 2, "exact", 1)
        if len(fit.columns) >= min(coefficients, queries / 2):
            break
    energy = np.bincount(owners[fit.columns], fit.values**2, len(terms))
    return {terms[place]: math.sqrt(energy[place]) for place in np.flatnonzero(energy)}


def basis_size(d: int, order: int, frequencies: int) -> int:
    """Count the functions of `tensor_basis`."""
    return sum(math.comb(d, i) * int(frequencies**i) for i in range(1, order + 1))


def tensor_basis(points: Floats, order: int, frequencies: int) -> tuple[Floats, list[Term], Ints]:
    """Evaluate products of up to `order` of the functions sqrt(2) cos(k pi (x_j + 1) / 2).

    Here k runs from 1 to `frequencies`. The products are bounded, and orthonormal for uniform
    points of [-1, 1]^d. Returns the matrix, the candidate terms and the term of each column.
    """
    count, d = points.shape
    angles = np.pi / 2 * (points[:, :, None] + 1) * np.arange(1, frequencies + 1)
    waves = math.sqrt(2) * np.cos(angles)
    terms: list[Term] = []
    blocks = []
    for i in range(1, order + 1):
        terms += (of_order := list(combinations(range(d), i)))
        block = np.ones((count, len(of_order), 1))
        for variables in np.array(of_order).T:
            block = (block[..., None] * waves[:, variables, None]).reshape(count, len(of_order), -1)
        blocks.append(block)
    owners = np.repeat(np.arange(len(terms)), [frequencies ** len(term) for term in terms])
    return np.hstack([block.reshape(count, -1) for block in blocks]), terms, owners


def strongest(strengths: Mapping[Term, float], sizes: Mapping[int, int]) -> frozenset[Term]:
    """Keep `sizes[i]` terms of each order i, passing over the variables of higher terms.

    Examples
    --------
    >>> sorted(strongest({(0, 1): 2.0, (1,): 3.0, (2,): 1.0, (3,): 0.1}, {1: 1, 2: 1}))
    [(0, 1), (2,)]
    """
    ranked = sorted(strengths, key=lambda term: -strengths[term])
    kept: list[Term] = []
    for order in sorted(sizes, reverse=True):
        taken = {variable for term in kept for variable in term}
        kept += [t for t in ranked if len(t) == order and taken.isdisjoint(t)][: sizes[order]]
    return frozenset(kept)


def standard_deviation(noise: Noise | None) -> float:
    """Return the standard deviation of the noise that a synthetic model adds."""
    if noise is None:
        return 0.0
    return noise.level / math.sqrt(3) if noise.kind == "bounded" else noise.level


def variable_search(
    d: int, k: int, m: int, partitions: int, repeats: int, rng: np.random.Generator
) -> Method[dict[Term, float]]:
    """Query a grid of (m + 1)^k points for random partitions of the variables into k classes.

    Where f changes along every class, each holds one active variable. So the partition whose
    weakest class changes f most is kept. The binary digits of that variable's number then follow
    from one query each, which moves only the members of the class with a 1 in that place. The
    strength of a variable is the change along its class.
    """
    shape = (m + 1,) * k
    grid = np.linspace(-1, 1, m + 1)[np.indices(shape).reshape(k, -1).T]
    tried = []
    for classes in rng.integers(k, size=(partitions, d)):
        values = yield from mean_of_repeats(Batch.of(grid.take(classes, axis=1)), repeats)
        weakest = min(np.ptp(values.reshape(shape), axis=axis).max() for axis in range(k))
        tried.append((weakest, classes, values))
    _, classes, values = max(tried, key=lambda attempt: attempt[0])

    places = np.arange((d - 1).bit_length())
    digits = (np.arange(d) >> places[:, None]) & 1
    strengths: dict[Term, float] = {}
    for axis in range(k):
        low, high = _widest_change(values.reshape(shape), axis)
        moved = (classes == axis) & (digits == 1)
        points = np.where(moved, grid[high, classes], grid[low, classes])
        answers = yield from mean_of_repeats(Batch.of(points), repeats)
        ones = np.abs(answers - values[high]) < np.abs(answers - values[low])
        strengths[(int(ones @ 2**places),)] = float(values[high] - values[low])
    return strengths


def enough_partitions(k: int) -> int:
    """Count the random partitions of which one nearly always separates k given variables."""
    return math.ceil(-math.log(_RISK) * math.pow(k, k) / math.factorial(k))


def _widest_change(values: Floats, axis: int) -> tuple[int, int]:
    """Return the flat places of the least and greatest value on the line where they differ most."""
    places = np.arange(values.size).reshape(values.shape)
    lines = np.moveaxis(places, axis, -1).reshape(-1, values.shape[axis])
    line = lines[np.argmax(np.ptp(values.ravel()[lines], axis=1))]
    return int(line[np.argmin(values.ravel()[line])]), int(line[np.argmax(values.ravel()[line])])


class Differences(NamedTuple):
    """A gradient comes from n central differences, at a cost of 2 n repeats queries.

    Each moves every variable by `step`, with a random sign. `nu` bounds the error in the n
    difference quotients.
    """

    n: int
    step: float
    repeats: int
    nu: float


def gradient_recovery(
    d: int, points: int, n: int, step: float, repeats: int, nu: float, rng: np.random.Generator
) -> Method[dict[Term, float]]:
    """Recover the sparse gradient at some points of the diagonal, as `Differences` describes.

    The strength of a variable is its largest partial derivative.
    """
    if checks.positive("step", step) >= 1:
        raise ValueError(f"step is {step}: give a number below 1, half the width of the box.")
    how = Differences(checks.whole("n", n), step, checks.whole("repeats", repeats), nu)
    return (yield from _single_terms(draw_signs(n, d, rng), checks.whole("points", points), how))


def hessian_recovery(
    d: int, pairs: int, ticks: int, directions: int, how: Differences, rng: np.random.Generator
) -> Method[dict[Term, float]]:
    """Recover the sparse Hessian H on a grid for each hash function, then the single terms.

    A step along random signs v changes the gradient by about step H v. So some `directions` v
    measure every row of H, and (P1) recovers each. The strength of a pair is its largest mixed
    derivative. The strongest `pairs` are frozen, and gradients on the diagonal give the rest.
    It takes (ticks^2 hashes (directions + 1) + ticks) gradients.
    """
    if checks.positive("step", how.step) >= 0.5:
        raise ValueError(f"step is {how.step}: give a number below 0.5, so that two fit the box.")
    signs, moves = draw_signs(how.n, d, rng), draw_signs(directions, d, rng)
    grid = np.array(list(product(np.linspace(2 * how.step - 1, 1 - 2 * how.step, ticks), repeat=2)))
    offsets = how.step * np.vstack([np.zeros(d), moves])
    # One entry of a gradient errs by about nu / n, and a row's measurements are quotients of two.
    row_noise = math.sqrt(2 * directions) * how.nu / how.n / how.step
    peaks = np.zeros((d, d))
    for classes in hash_family(d, 2):
        centres = (grid[:, None, classes] + offsets).reshape(-1, d)
        gradients = (yield from _gradients(centres, signs, how)).reshape(len(grid), -1, d)
        rows = (gradients[:, 1:] - gradients[:, :1]).mT.reshape(-1, directions) / how.step
        # Each row has a nu of its own, as Taylor's remainder is about `step` times its size.
        nus = np.hypot(row_noise, how.step * np.linalg.norm(rows, axis=1, keepdims=True))
        scaled = np.divide(rows, nus, out=np.zeros_like(rows), where=nus > 0)
        hessians = (nus * _sparse(moves, scaled, 1.0)).reshape(-1, d, d)
        peaks = np.maximum(peaks, np.abs(hessians + hessians.mT).max(axis=0) / 2)
    strengths: dict[Term, float] = {
        (a, b): float(peaks[a, b]) for a, b in np.argwhere(np.triu(peaks, 1)).tolist()
    }
    signs[:, list(variables_of(strongest(strengths, {2: pairs})))] = 0
    return strengths | (yield from _single_terms(signs, ticks, how))


def _single_terms(signs: Ints, points: int, how: Differences) -> Method[dict[Term, float]]:
    """Find each variable's steepest slope on the diagonal. One with signs of 0 rests at 0."""
    centres = np.outer(np.linspace(how.step - 1, 1 - how.step, points), signs.any(axis=0))
    peaks = np.abs((yield from _gradients(centres, signs, how))).max(axis=0)
    return {(int(variable),): float(peaks[variable]) for variable in np.flatnonzero(peaks)}


def _gradients(centres: Floats, signs: Ints, how: Differences) -> Method[Floats]:
    ends = centres[:, None, None] + how.step * np.stack([signs, -signs], axis=1)
    batch, total = Batch.of(ends.reshape(-1, ends.shape[-1])), np.zeros(ends.shape[:-1])
    for _ in range(how.repeats):
        total += (yield batch).reshape(total.shape)
    return _sparse(signs, (total[..., 0] - total[..., 1]) / (2 * how.step * how.repeats), how.nu)


def _sparse(signs: Ints, measurements: Floats, nu: float) -> Floats:
    """Solve (P1) for each row of measurements."""
    moved = np.flatnonzero(signs.any(axis=0))
    estimates = np.zeros((len(measurements), signs.shape[1]))
    fit = solve_rows(Operator([signs[:, moved].astype(float)]), measurements, nu, 2, "exact", 1)
    estimates[:, moved] = fit.dense(len(moved))
    return estimates
