"""The variance of a surrogate with a transform, on the output's own scale, by Monte Carlo.

The surrogate is projected onto orthonormal products. That projection gives the main effects and
the terms, and is the control variate for Jansen's estimator of the total effects. These are thus
the surrogate's own, however much the projection leaves out.
"""

from dataclasses import dataclass

import numpy as np

from spam_explorer.analysis.candidates import extensions
from spam_explorer.analysis.ensemble import Ensemble
from spam_explorer.analysis.rotation import Unfolding
from spam_explorer.analysis.sobol_indices import membership
from spam_explorer.arrays import Floats, Ints
from spam_explorer.evaluation.progress import Advance, part_of
from spam_explorer.models.domain import Domain
from spam_explorer.surrogate.basis import Basis, multiply, quadrature

_BATCH, _MIN_BATCHES, _MAX_BATCHES = 512, 8, 128
_STANDARD_ERROR = 0.0015  # of an index, at which the sampling stops
_WORK = 2**15  # or it stops when the batches times the products reach this
_CELLS, _MAX_TILT = 64, 30.0
_EVEN = 0.1  # the share of each input's draws that is spread evenly, which bounds its weights
_TRACED_INPUTS, _TRACED_VALUES = 12, 90
_NEGLIGIBLE = 1e-4  # the share of the latent variance in the products that are not sampled


@dataclass(frozen=True, eq=False)
class Projection:
    """An expansion on the output's own scale.

    Attributes
    ----------
    products : (p, order) ints
    numbers : (p, 1 + draws) floats
        Each coefficient, and draws of its error.
    remainder : (batches, 1 + factors) floats
        What the surrogate has beyond the expansion: of the variance, and of each total effect.
        Each row is a Monte Carlo estimate.
    beyond : float
        With a transform, the share of the variance that comes from outputs beyond all the runs'.
    """

    products: Ints
    numbers: Floats
    remainder: Floats
    beyond: float = 0.0


def project(
    domain: Domain, basis: Basis, fit: Ensemble, rng: np.random.Generator, advance: Advance
) -> Projection:
    """Expand a fit on the output's own scale. Without a transform, it is so already."""
    numbers = np.vstack([fit.coefficients, fit.errors]).T
    if not fit.transform:
        return Projection(fit.products, numbers, np.zeros((1, 1 + len(domain.factors))))
    sampler = _Sampler(domain, basis, fit, rng)
    products = extensions(basis, sampler.products, sampler.numbers[:, 0] ** 2)
    batches = [batch for _ in range(_MIN_BATCHES // 4) for batch in sampler.batches()]
    table, weights = map(np.hstack, zip(*batches, strict=True))
    sampler.centre(table, weights.prod(0))
    coefficients, errors = _first_projection(sampler, products, table, weights.prod(0))
    coefficients = _refined(sampler, products, coefficients, part_of(advance, 0, 2))
    for j in sampler.inputs[:_TRACED_INPUTS]:
        is_main = (basis.variable[products[:, 0]] == j) & (products[:, 1] == 0)
        coefficients[is_main] = _main_effect(sampler, j, table, weights.prod(0) / weights[j])
    used = coefficients != 0
    remainder = _remainder(sampler, products[used], coefficients[used], part_of(advance, 1, 2))
    coefficients[0] += sampler.level
    outputs = sampler.outputs(table)[0] + sampler.level
    squares = weights.prod(0) * (outputs - coefficients[0]) ** 2
    is_beyond = (outputs < fit.fitted.min()) | (outputs > fit.fitted.max())
    beyond = float(squares @ is_beyond / (squares.sum() or 1))
    kept = used | (products[:, 1] == 0)
    return Projection(
        products[kept], np.column_stack([coefficients, errors])[kept], remainder, beyond
    )


class _Sampler:
    """Draws batches of a Sobol sequence, whose aliases fade as the points grow many.

    Where the transform stretches a tail, as a logarithm does, most of the variance comes from rare
    points. So each input is drawn more often where its main effect leads there, and the points
    have weights (importance sampling).

    Attributes
    ----------
    inputs : list of int
        Those that the fit uses, the largest first.
    products : (p, order) ints
    numbers : (p, 1 + draws) floats
        The coefficients of the fit, and of its draws from the posterior.
    """

    def __init__(
        self, domain: Domain, basis: Basis, fit: Ensemble, rng: np.random.Generator
    ) -> None:
        from scipy.stats import qmc

        assert fit.transform
        self.domain, self.basis, self._transform = domain, basis, fit.transform
        self.level = 0.0
        squares = np.r_[np.inf, fit.coefficients[1:] ** 2]
        ranked = np.argsort(squares)
        kept = np.sort(ranked[np.cumsum(squares[ranked]) > _NEGLIGIBLE * squares[1:].sum()])
        self.products = fit.products[kept]
        self.numbers = np.vstack([fit.coefficients, fit.coefficients + fit.errors]).T[kept]
        sizes = basis.by_input(self.products, self.numbers[:, 0] ** 2)
        # The first dimensions of the sequence are the most even, and go to the largest inputs.
        self.inputs = inputs = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist()
        self._sequence = qmc.Sobol(2 * max(len(inputs), 1), bits=30, rng=rng)
        slopes = np.diff(self.inverse(np.array([-2.5, -1.5, -0.5, 0.5, 1.5, 2.5])))[::2]
        tilt = np.log(slopes.max() / slopes[1]) / 2 * np.sign(slopes[2] - slopes[0])
        self._densities = {j: self._density(j, tilt) for j in inputs}

    def inverse(self, latent: Floats) -> Floats:
        """Map numbers from the scale of the fit to outputs, less the `level`."""
        return self._transform.inverse(latent) - self.level

    def centre(self, table: Floats, weights: Floats) -> None:
        """Set the level to the outputs that have large weights, so that those do no harm."""
        self.level += float(np.average(self.outputs(table)[0], weights=weights**2))

    def _density(self, j: int, tilt: float) -> Floats:
        """Return how often to draw from each of some equally likely cells of an input."""
        values = self.domain.inputs[j].quantile((np.arange(_CELLS) + 0.5) / _CELLS)
        functions = self.basis.functions(j)
        main = np.isin(self.products[:, 0], functions) & (self.products[:, 1] == 0)
        table = self.basis.parts[j](values)[self.products[main, 0] - functions[0]]
        density = np.exp(np.clip(tilt * self.numbers[main, 0] @ table, -_MAX_TILT, _MAX_TILT))
        return np.asarray(_EVEN + (1 - _EVEN) * density / density.mean())

    def batches(self) -> list[tuple[Floats, Floats]]:
        """Return two independent batches: the basis at their points, and each input's weights."""
        evens = np.hstack(tuple(self._sequence.random(_BATCH).reshape(_BATCH, -1, 2).T))
        table = np.zeros((len(self.basis.degree), 2 * _BATCH))  # unused inputs stay at 0
        table[0], weights = 1, np.ones((self.domain.d, 2 * _BATCH))
        for (j, density), even in zip(self._densities.items(), evens + 2.0**-31, strict=False):
            cells = np.interp(even, np.r_[0, np.cumsum(density)] / _CELLS, np.arange(_CELLS + 1))
            values = self.domain.inputs[j].quantile(cells / _CELLS)
            table[self.basis.functions(j)] = self.basis.parts[j](values)
            weights[j] = 1 / density[np.minimum(cells.astype(int), _CELLS - 1)]
        halves = zip(np.hsplit(table, 2), np.hsplit(weights, 2), strict=True)
        return [(np.ascontiguousarray(half), its_weights) for half, its_weights in halves]

    def outputs(self, table: Floats, columns: int = 1) -> Floats:
        """Return the fit's outputs in the first row, and those of its draws in any others."""
        return self.inverse(self.numbers[:, :columns].T @ multiply(table, self.products))


def _first_projection(
    sampler: _Sampler, products: Ints, table: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Return rough coefficients (p,), and the draws of their errors (p, draws)."""
    weights, features = weights / table.shape[1], multiply(table, products)
    outputs = sampler.outputs(table, sampler.numbers.shape[1])
    gaps = outputs[0] * weights
    coefficients = _significant(features @ gaps, features**2 @ gaps**2)
    return coefficients, features @ ((outputs[1:] - outputs[0]) * weights).T


def _refined(sampler: _Sampler, products: Ints, coefficients: Floats, advance: Advance) -> Floats:
    """Project again on more points, with the rough expansion as a control variate if that helps."""
    count = int(np.clip(_WORK // 2 // len(products), _MIN_BATCHES // 2, _MAX_BATCHES // 8))
    controls = np.array([coefficients, 0 * coefficients])
    refined, variances = controls.copy(), np.zeros_like(controls)
    for done in range(count):
        for table, weights in sampler.batches():
            features = multiply(table, products)
            gaps = sampler.outputs(table) - controls @ features
            gaps *= weights.prod(0) / (2 * count * _BATCH)
            refined += gaps @ features.T
            variances += gaps**2 @ (features**2).T
        advance((done + 1) / count)
    best = variances.sum(1).argmin()
    variances[:, 0] = 0  # the mean is kept
    return _significant(refined[best], variances[best])


def _main_effect(sampler: _Sampler, j: int, table: Floats, weights: Floats) -> Floats:
    """Return the coefficients of an input's functions, free of the noise of a projection.

    The output is averaged over the same points with the input held at each of some values.
    """
    part, coefficients = sampler.basis.parts[j], sampler.numbers[:, :1]
    unfolding = Unfolding.of(sampler.basis.functions(j), sampler.products, coefficients)
    others = ~unfolding.involved
    rest = coefficients[others, 0] @ multiply(table, sampler.products[others])
    slopes = unfolding.tensor[..., 0].T @ multiply(table, unfolding.stems)
    nodes, masses = quadrature(part.input, part.jumps)
    kept = np.flatnonzero(masses > 1e-6 * masses.max())
    kept = kept if part.input.labels else kept[:: max(len(kept) // _TRACED_VALUES, 1)]
    functions, roots = part(nodes[kept]).T, np.sqrt(masses[kept])
    means = sampler.inverse(rest + functions @ slopes) @ weights / len(weights)
    design = np.column_stack([np.ones(len(kept)), functions]) * roots[:, None]
    return np.asarray(np.linalg.lstsq(design, means * roots, rcond=1e-3)[0][1:])


def _significant(coefficients: Floats, variances: Floats) -> Floats:
    """Drop coefficients within three standard errors of 0, which are mostly sampling noise."""
    return np.where(coefficients**2 < 9 * variances, 0, coefficients)


def _remainder(sampler: _Sampler, products: Ints, coefficients: Floats, advance: Advance) -> Floats:
    """Estimate by how much the fit's variance and total effects pass those of an expansion."""
    domain, basis, split = sampler.domain, sampler.basis, len(sampler.products)
    both = np.vstack([sampler.products, products])
    numbers = np.zeros((2, len(both)))
    numbers[0, :split], numbers[1, split:] = sampler.numbers[:, 0], coefficients
    involved = membership(domain, basis, both).T
    is_constant = products[:, 0] == 0
    mean, variance = coefficients[is_constant].sum(), np.sum(coefficients[~is_constant] ** 2)
    exact = np.r_[variance, involved[:, split:] @ coefficients**2]

    def outputs(sums: Floats) -> Floats:
        return np.array([sampler.inverse(sums[0]), sums[1]])

    # For each batch, and for the fit and the expansion: the variance and the total effects.
    count = int(np.clip(_WORK // len(both), _MIN_BATCHES, _MAX_BATCHES))
    sampled = np.zeros((count, 2, len(exact)))
    for done, row in enumerate(sampled, 1):
        (table, by_input), (other, other_by_input) = sampler.batches()
        features, weights = multiply(table, both), by_input.prod(0) / _BATCH
        sums = numbers @ features
        before = outputs(sums)
        row[:, 0] = before**2 @ weights - mean**2
        for k, members in enumerate(domain.factors.values()):
            if len(changed := np.flatnonzero(involved[k])):
                functions = np.concatenate([basis.functions(j) for j in members])
                saved, table[functions] = table[functions], other[functions]
                moves = numbers[:, changed] @ (multiply(table, both[changed]) - features[changed])
                table[functions] = saved
                pair_weights = weights * other_by_input[list(members)].prod(0)
                row[:, 1 + k] = (outputs(sums + moves) - before) ** 2 @ pair_weights / 2
        advance(done / count)
        # The expansion is the control variate, unless it is too poor to help.
        options = np.array([sampled[:done, 0] - sampled[:done, 1], sampled[:done, 0] - exact])
        totals = sampled[:done, 0].mean(0)
        spreads = (options - options[..., :1] * totals / max(totals[0], 1e-300)).std(1).max(1)
        if done >= _MIN_BATCHES and spreads.min() < _STANDARD_ERROR * totals[0] * np.sqrt(done):
            break
    return np.asarray(options[spreads.argmin()])
