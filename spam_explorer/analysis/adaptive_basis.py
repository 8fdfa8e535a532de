"""Choose the products of `analyze`'s expansion, and their prior, where the data lead.

Each step solves for the coefficients, and then updates the noise and the prior from the solution.
Each round of two steps also replaces the least promising products by new candidates, and rotates
the functions of the inputs that interact.
"""

from copy import copy

import numpy as np

from spam_explorer.analysis.candidates import MAX_ORDER, candidates, main_effects
from spam_explorer.analysis.prior import Prior
from spam_explorer.analysis.rotation import Unfolding
from spam_explorer.analysis.warping import likeliest_transform
from spam_explorer.arrays import Floats, Ints
from spam_explorer.evaluation.progress import Advance
from spam_explorer.surrogate.basis import Basis, distinct, multiply
from spam_explorer.surrogate.regression import Posterior
from spam_explorer.surrogate.transform import OutputTransform

# Rounds beyond the fewest are made while each cuts the noise to this share.
_MIN_ROUNDS, _MAX_ROUNDS, _PROGRESS = 3, 8, 0.7
_LARGE_NOISE, _PATIENCE = 0.08, 2  # above this noise, so many more rounds may pass without progress
_DAMPING = 0.3  # the part of a log prior variance that a step leaves as it was
_MIN_NOISE = 1e-9  # of the output's variance, which keeps the factorization accurate
_PRODUCTS_PER_ROOT, _MAX_PRODUCTS = 45, 2000
_CHUNK_ENTRIES = 2**20

# An interaction is established once it has this many times a coefficient's sampling variance.
_ESTABLISHED, _MAX_ESTABLISHED = 25, 40
_MAX_ROTATED, _MIN_ROTATION_GAIN, _ROTATION_DRAWS = 10, 0.05, 16
_NEGLIGIBLE = 1e-3  # of a coefficient's sampling variance; a smaller square is dropped at the end
_STRAIGHT = 0.9998  # the correlation of the values with a transform that is not worth trying
_MAX_EXPANDED = 4000


class AdaptiveFit:
    """A fit of `values`, which have a variance of about 1, at the points of a `Basis.table`.

    Attributes
    ----------
    products : (p, order) ints
        Of the rotated functions. The first is the constant.
    coefficients : (p,) floats
    transform : OutputTransform or None
        If there is one, the coefficients fit the transformed values.
    """

    def __init__(
        self,
        basis: Basis,
        table: Floats,
        values: Floats,
        rng: np.random.Generator,
        transform: OutputTransform | None = None,
    ) -> None:
        self.basis, self.table, self.values = basis, table, values
        self.transform, self._rng = transform, rng
        self._rotations: dict[int, Floats] = {}
        self._interactions = np.empty((0, MAX_ORDER), int)
        self.products = main_effects(basis, max_degree=3 if len(basis.parts) < 200 else 2)
        self._prior = Prior(basis, self.products, self._interactions)
        self._solve(7 * self._prior.scales, noise=0.1)

    def search(self, advance: Advance, zero: float | None = None) -> "AdaptiveFit":
        """Return a fit that has gone on from this one.

        With `zero`, the value that stands for an output of 0, it learns a transform as well.
        """
        fit = copy(self)
        fit._prior, fit._rotations = copy(self._prior), dict(self._rotations)
        fit._step(zero)
        fewest = _MIN_ROUNDS if zero is None else _MIN_ROUNDS - 1  # then it is a second search
        for done in range(1, _MAX_ROUNDS + 1):
            noise = fit.posterior.noise
            if noise <= _MIN_NOISE:
                break
            fit._step(zero, grow=True)
            patience = _PATIENCE * (zero is None and noise > _LARGE_NOISE)
            is_last = done >= fewest + patience and fit._noise() > _PROGRESS * noise
            fit._step(zero, rotate=done > 1 and not is_last)
            advance(1 - 0.6**done)  # the number of rounds is not known
            if is_last:
                break
        fit._step(zero)
        return fit

    def is_warped(self, zero: float) -> bool:
        """Say whether the likeliest transform for this fit differs from a straight line."""
        curve = likeliest_transform(self.posterior, self.values, self.values.min() - zero)
        return bool(np.corrcoef(curve(self.values), self.values)[0, 1] < _STRAIGHT)

    def refitted(self, table: Floats, values: Floats) -> "AdaptiveFit":
        """Solve for the coefficients on other runs, with the same products and prior."""
        fit = copy(self)
        fit.table, fit.values = self._rotated(table, self._rotations), values
        fit._solve(self.posterior.prior, self.posterior.noise)
        return fit

    def left_out_residuals(self, clusters: Ints) -> Floats:
        """Return each run's residual, on the fit's scale, if its cluster is left out."""
        return self.posterior.left_out_residuals(self.targets, clusters)

    def untransformed(self, latent: Floats) -> Floats:
        """Map numbers from the scale of the fit to that of the values."""
        return self.transform.inverse(latent) if self.transform else latent

    def expanded(self, errors: Floats) -> tuple[Ints, Floats]:
        """Undo the rotations, and return products and a row of numbers for each.

        A row holds the coefficient, and then its `errors`, which are given as (draws, p).
        """
        products, numbers = self.products, np.vstack([self.coefficients, errors]).T
        least = _NEGLIGIBLE * self.posterior.noise / len(self.values)
        for j, rotation in self._rotations.items():
            unfolding = Unfolding.of(self.basis.functions(j), products, numbers)
            products, numbers = unfolding.rotated(rotation.T, products, numbers)
            sizes = np.where(products[:, 1] == 0, np.inf, numbers[:, 0] ** 2)
            kept = np.argsort(-sizes, kind="stable")[:_MAX_EXPANDED]
            kept = kept[sizes[kept] > least]
            products, numbers = products[kept], numbers[kept]
        return products, numbers

    @property
    def targets(self) -> Floats:
        """The values on the scale of the fit."""
        return self.transform(self.values) if self.transform else self.values

    def _rotated(self, table: Floats, rotations: dict[int, Floats]) -> Floats:
        table = table.copy() if rotations else table
        for j, rotation in rotations.items():
            functions = self.basis.functions(j)
            table[functions] = rotation @ table[functions]
        return table

    def _noise(self) -> float:
        """Return MacKay's update of the noise."""
        return max(float(np.mean(self._residuals**2)) / self.posterior.freedom, _MIN_NOISE)

    def _solve(self, prior: Floats, noise: float, features: Floats | None = None) -> None:
        prior = np.clip(prior, 1e-6 * noise / len(self.values), 10)
        prior[0] = 1  # the mean is not shrunk
        features = multiply(self.table, self.products) if features is None else features
        self.posterior = Posterior(features, prior, noise)
        self.coefficients, self._residuals = self.posterior.solve(self.targets)

    def _step(self, zero: float | None, grow: bool = False, rotate: bool = False) -> None:
        posterior = self.posterior
        if zero is not None:
            self.transform = likeliest_transform(posterior, self.values, self.values.min() - zero)
            self.coefficients, self._residuals = posterior.solve(self.targets)
        # What the data say of each coefficient without its own prior (the cavity distribution).
        determined = posterior.determined
        estimate = self.coefficients / determined
        variance = posterior.variances / determined
        estimate[0], variance[0] = 0, 1e6  # the mean says nothing about the other scales
        self._prior.learn(estimate, variance)
        learned = self._prior.variances(estimate, variance)
        prior = posterior.prior**_DAMPING * learned ** (1 - _DAMPING)
        if grow:
            self._keep_best(*self._grown(prior))
        else:
            self._solve(prior, self._noise(), posterior.features)
        if rotate:
            self._rotate()

    def _keep_best(self, products: Ints, prior: Floats) -> None:
        """Go on with the products that have the largest prior variances."""
        kept = self._best(prior)
        self.products = products[kept]
        self._prior = Prior(self.basis, self.products, self._interactions, self._prior.effects)
        self._solve(prior[kept], self._noise())

    def _best(self, prior: Floats) -> Ints:
        room = min(int(_PRODUCTS_PER_ROOT * np.sqrt(len(self.values))), _MAX_PRODUCTS)
        ranked = np.argsort(-np.r_[np.inf, prior[1:]], kind="stable")
        return ranked[: room + len(self.basis.parts) // 2]

    def _grown(self, prior: Floats) -> tuple[Ints, Floats]:
        """Return the old and new products, and their prior variances."""
        count, residuals = len(self.values), self._residuals
        self._interactions = self._established()
        shares = np.r_[0, self.coefficients[1:] ** 2]
        new = candidates(self.basis, self.table, self.products, shares, residuals)
        chunks = np.array_split(new, 1 + len(new) * count // _CHUNK_ENTRIES)
        features = (multiply(self.table, chunk) for chunk in chunks)
        sums = np.hstack([[f @ residuals, np.einsum("ij,ij->i", f, f)] for f in features])
        norms = self.posterior.freedom * np.maximum(sums[1], 1e-12)
        scales = Prior(self.basis, new, self._interactions, self._prior.effects)
        added = scales.variances(sums[0] / norms, self.posterior.noise / norms)
        return np.vstack([self.products, new]), np.r_[prior, added]

    def _strengths(self) -> Floats:
        """Return each interaction's squared coefficient, in units of its sampling variance."""
        unit = self.posterior.noise / len(self.values) / self.posterior.freedom
        return np.asarray((self.products[:, 1] > 0) * self.coefficients**2 / unit)

    def _established(self) -> Ints:
        """Return the inputs of each established interaction, the earlier ones first."""
        inputs = self.basis.variable[self.products]
        firsts, sets = distinct(1 + inputs)
        strengths = np.bincount(sets, self._strengths())
        ranked = np.argsort(-strengths, kind="stable")[: (strengths > _ESTABLISHED).sum()]
        both = np.vstack([self._interactions, inputs[firsts[ranked]]])
        return both[np.sort(distinct(1 + both)[0])[:_MAX_ESTABLISHED]]

    def _rotate(self) -> None:
        """Rotate the functions of the inputs with the strongest interactions."""
        strengths = self.basis.by_input(self.products, self._strengths())
        # The errors make a function that the data do not determine count by its prior.
        errors = self.posterior.errors(_ROTATION_DRAWS, self._rng) / np.sqrt(_ROTATION_DRAWS)
        products, numbers = self.products, np.vstack([self.coefficients, errors]).T
        rotations = {}
        for j in np.argsort(-strengths, kind="stable")[:_MAX_ROTATED].tolist():
            if strengths[j] < 2 * _ESTABLISHED:
                break
            unfolding = Unfolding.of(self.basis.functions(j), products, numbers)
            if not len(unfolding.stems):
                continue
            rotation, gain = unfolding.principal_functions()
            if gain > _MIN_ROTATION_GAIN:
                products, numbers = unfolding.rotated(rotation, products, numbers)
                kept = self._best((numbers**2).sum(1))
                products, numbers, rotations[j] = products[kept], numbers[kept], rotation
        if rotations:
            self.table = self._rotated(self.table, rotations)
            for j, rotation in rotations.items():
                self._rotations[j] = rotation @ self._rotations.get(j, np.eye(len(rotation)))
            self._keep_best(products, (numbers**2).sum(1))
