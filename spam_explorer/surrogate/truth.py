"""The true components and shares of variance of a synthetic model, to set beside a fit."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from spam_explorer.arrays import Floats, Term
from spam_explorer.models.spam import SPAM
from spam_explorer.models.terms import in_order, subsets

_QUADRATURE_POINTS, _MAX_PER_AXIS = 400_000, 200  # a kink to four digits, in a few milliseconds
_NOISE_DRAWS = 20_000  # give the variance of any kind of noise to 1%


def true_component(model: SPAM, term: Term) -> Callable[[Floats], Floats]:
    """Return the model's component on `term`, which is 0 if it has none."""
    matches = (part for part in model.components if part.variables == term)
    return next(matches, lambda points: np.zeros(len(points)))


def true_shares(model: SPAM) -> dict[Term, float]:
    """Compute the Sobol indices by Gauss quadrature over each component.

    Like `Surrogate.shares` they refer to f as it is observed, so the noise takes the rest.
    """
    count = min(round(_QUADRATURE_POINTS ** (1 / model.order)), _MAX_PER_AXIS)
    nodes, weights = leggauss(count)
    weights = weights / 2
    effects: dict[Term, Floats] = {}
    for part in model.components:
        shape = (count,) * part.order
        values = part(nodes[np.indices(shape).reshape(part.order, -1).T]).reshape(shape)
        for term in subsets(part.variables):
            # Centre along the term's own variables, and average over the others.
            effect = values
            for axis in reversed(range(part.order)):
                mean = np.tensordot(effect, weights, (axis, 0))
                is_kept = part.variables[axis] in term
                effect = effect - np.expand_dims(mean, axis) if is_kept else mean
            effects[term] = effects.get(term, 0) + effect
    variances = {term: _mean(effects[term] ** 2, weights) for term in in_order(effects) if term}
    noise = model.add_noise(np.zeros(_NOISE_DRAWS), np.random.default_rng(0))
    total = sum(variances.values()) + float(np.var(noise))
    return {term: variance / total for term, variance in variances.items()}


def _mean(values: Floats, weights: Floats) -> float:
    for _ in range(values.ndim):
        values = values @ weights
    return float(values)
