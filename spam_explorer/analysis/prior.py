"""The prior variances of a polynomial chaos, learned from the data (empirical Bayes).

A coefficient is expected to be small if its order or degree is high, or if its inputs show little
effect elsewhere: the logarithm of its scale is a sum of such effects, each with a normal prior.
An interaction that is established gets effects of its own, which let in its smaller products.
Around that scale a coefficient has heavy tails, so that it can be large if the data insist.
"""

from typing import TYPE_CHECKING

import numpy as np

from spam_explorer.analysis.candidates import MAX_ORDER
from spam_explorer.arrays import Floats, Ints
from spam_explorer.surrogate.basis import MAX_DEGREE, Basis, distinct

if TYPE_CHECKING:
    from scipy import sparse

# The prior deviations of the effects on the log variance. They are wide, so that the data decide:
# at 2.5, one input's coefficients may well have a hundredth of the usual variance.
_LEVEL, _PER_ORDER, _EACH_ORDER, _PER_LOG_DEGREE, _PER_DEGREE = 10.0, 3.0, 1.5, 3.0, 0.5
_EACH_INPUT, _EACH_DETAIL, _EACH_INTERACTION = 2.5, 1.0, 2.0
_INTERACTION_EFFECTS = 1 + MAX_ORDER * MAX_DEGREE

# The heavy tails: a log-normal mixture of scales, and a small chance of a coefficient that is large
# whatever its scale, which lets in interactions that have no main effects.
_STEPS = np.arange(-2.0, 4.0)[:, None]
_MULTIPLES = np.exp(_STEPS)
_OUTLIER_VARIANCE, _OUTLIER_CHANCE = 0.05, 1e-5
_CHANCES = np.vstack([np.exp(-(_STEPS**2) / 2) / np.sqrt(2 * np.pi) + 1e-3, [_OUTLIER_CHANCE]])

_ITERATIONS = 12


class Prior:
    """The scales of some products of a basis, for an output with variance 1.

    The methods take, for each product, an `estimate` of its coefficient that uses no prior of its
    own, and that estimate's `variance`.
    """

    def __init__(
        self, basis: Basis, products: Ints, interactions: Ints, effects: Floats | None = None
    ) -> None:
        """`interactions` holds the inputs of each established one, with new ones at its end."""
        self._design, self._offset = _design(basis, products, interactions)
        known = np.zeros(0) if effects is None else effects
        self.effects = np.pad(known, (0, self._design.shape[1] - len(known)))

    @property
    def scales(self) -> Floats:
        """The typical variance of each coefficient."""
        return self._scales(self.effects)

    def learn(self, estimate: Floats, variance: Floats) -> None:
        """Move the effects toward their most probable values."""
        from scipy.optimize import minimize

        transposed = self._design.T.tocsr()
        _, weights, shrinkage = _mixture(self.scales, estimate, variance)
        information = 0.4 * (weights * shrinkage)[:-1].sum(0) ** 2
        units = np.sqrt(1 + transposed.power(2) @ information)  # these even out the curvature

        def objective(scaled: Floats) -> tuple[float, Floats]:
            effects = scaled / units
            likelihood, weights, shrinkage = _mixture(self._scales(effects), estimate, variance)
            surprise = estimate**2 * (1 - shrinkage) / variance - 1
            slope = transposed @ (weights * shrinkage * surprise)[:-1].sum(0) / 2
            return float(effects @ effects / 2 - likelihood.sum()), (effects - slope) / units

        start, options = self.effects * units, {"maxiter": _ITERATIONS}
        found = minimize(objective, start, jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
        self.effects = found.x / units

    def variances(self, estimate: Floats, variance: Floats) -> Floats:
        """Return the variances of normal priors that shrink the estimates as the mixture does."""
        _, weights, shrinkage = _mixture(self.scales, estimate, variance)
        kept = (weights * shrinkage).sum(0)
        return np.asarray(variance * kept / np.maximum(1 - kept, 1e-14))

    def _scales(self, effects: Floats) -> Floats:
        return np.asarray(np.exp(np.clip(self._design @ effects + self._offset, -40, 3)))


def _mixture(scales: Floats, estimate: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log likelihoods, and each component's posterior weight and shrinkage factor."""
    priors = np.vstack([_MULTIPLES * scales, np.full(len(scales), _OUTLIER_VARIANCE)])
    totals = priors + variance
    exponents = -(estimate**2) / totals / 2
    largest = exponents.max(0)
    weights = _CHANCES * np.exp(np.maximum(exponents - largest, -100)) / np.sqrt(totals)
    sums = weights.sum(0)
    return np.log(sums) + largest, weights / sums, priors / totals


def _design(basis: Basis, products: Ints, interactions: Ints) -> tuple["sparse.csr_array", Floats]:
    """Return the matrix that maps effects to log scales, and the log scales without effects."""
    from scipy import sparse

    d, degrees = len(basis.parts), basis.degree[products]
    order, logs = (products > 0).sum(1), np.log(np.maximum(degrees, 1))
    log_degree = logs.sum(1)
    common = np.column_stack(
        [
            np.full(len(products), _LEVEL),
            _PER_ORDER * (order - 1),
            _EACH_ORDER * (order[:, None] == np.arange(1, products.shape[1] + 1)),
            _PER_LOG_DEGREE * log_degree,
            _EACH_DETAIL * log_degree * (order > 1),
            _PER_DEGREE * (degrees.sum(1) - order),
        ]
    )
    rows, places = np.nonzero(products)
    functions = products[rows, places]
    inputs, ones = basis.variable[functions], np.ones(len(rows))
    firsts, sets = distinct(1 + np.vstack([interactions, basis.variable[products]]))
    numbers = firsts[sets[len(interactions) :]][rows]
    established = numbers < len(interactions)
    starts = 3 * d + len(basis.degree) + _INTERACTION_EFFECTS * numbers * established
    blocks = [  # an input's size, that of its main effect, its smoothness, and each function's size
        (inputs, _EACH_INPUT * ones),
        (d + inputs, _EACH_DETAIL * (order[rows] == 1)),
        (2 * d + inputs, _EACH_DETAIL * logs[rows, places]),
        (3 * d + functions, _EACH_DETAIL * ones),
        # an established interaction's size, and that of each degree of each of its inputs
        (starts, _EACH_INTERACTION * established / order[rows]),
        (starts + MAX_DEGREE * places + degrees[rows, places], _EACH_DETAIL * established),
    ]
    columns, entries = map(np.concatenate, zip(*blocks, strict=True))
    shape = (
        len(products),
        3 * d + len(basis.degree) + _INTERACTION_EFFECTS * max(len(interactions), 1),
    )
    each = sparse.csr_array((entries, (np.tile(rows, len(blocks)), columns)), shape)
    each.eliminate_zeros()
    design = sparse.hstack([sparse.csr_array(common), each], format="csr")
    return design, -np.log(d) - 2 - 3 * (order - 1) - 3 * log_degree
