"""The transform of the output under which a fit is most likely: a warped Gaussian process."""

import numpy as np

from spam_explorer.arrays import Bools, Floats
from spam_explorer.surrogate.regression import Posterior
from spam_explorer.surrogate.transform import OutputTransform

_LOGARITHMS, _KNOTS = 4, 200  # of a transform, at each end of the output's range
_PRICE, _PRICE_IN_ALL = 0.03, 10  # of a bend, in the log likelihood of one run and of all
_REACH = 1000  # the ranges beyond either end for which a transform keeps bending


def likeliest_transform(posterior: Posterior, values: Floats, origin: float) -> OutputTransform:
    """Maximize the likelihood of a warped Gaussian process, with the covariance held.

    The transform is a sum, with positive weights, of the output and of logarithms of its distance
    from either end of its range. It can thus resemble a logarithm, a root or a logit.
    """
    from scipy.optimize import minimize

    x = (values - values.min()) / np.ptp(values)
    # The smallest offset matches the gaps among the outermost values, however crowded they are.
    below, above = (
        np.geomspace(np.clip(np.quantile(y, 0.01), 1e-12, 0.002), 0.2, _LOGARITHMS)[:, None]
        for y in (x, 1 - x)
    )
    if has_log := 0 < (zero := origin / np.ptp(values)) < 1:  # this gives the output's logarithm
        below = np.vstack([[max(float(zero), 1e-12)], below])

    def curves(x: Floats) -> Floats:
        return np.vstack([x, _logarithms(x, below), -_logarithms(1 - x, above)])

    raw = curves(x)
    mean, spread = raw.mean(1, keepdims=True), raw.std(1, keepdims=True)
    shapes = (raw - mean) / spread
    slopes = np.vstack([np.ones(len(x)), 1 / (x + below), 1 / (1 - x + above)]) / spread
    misfit = posterior.solve(shapes)[1] @ shapes.T / posterior.noise

    def objective(weights: Floats) -> tuple[float, Floats]:
        size, slope = max(weights @ misfit @ weights, 1e-12), weights @ slopes
        gradient = misfit @ weights / size - (slopes / slope).mean(1)
        return float(np.log(size) / 2 - np.log(slope).mean()), gradient

    def best_within(allowed: Bools) -> Floats:
        bounds = [(1e-4, 1.0), *((0.0, float(is_allowed)) for is_allowed in allowed[1:])]
        return np.asarray(minimize(objective, np.eye(len(raw))[0], jac=True, bounds=bounds).x)

    # A needless bend at an end of the runs would cut off the tail beyond it, so each has a price.
    is_lower = np.arange(len(raw)) <= len(below)
    options = [(best_within(is_lower), 1), (best_within(~is_lower), 1)]
    options += [(best_within(is_lower | ~is_lower), 2), *[(np.eye(len(raw))[1], 0)] * int(has_log)]
    price = max(_PRICE, _PRICE_IN_ALL / len(x))
    weights = min(options, key=lambda option: objective(option[0])[0] + price * option[1])[0]
    ends = [np.geomspace(least, 0.5, _KNOTS) - least for least in (below.min(), above.min())]
    beyond = np.geomspace(1e-3, _REACH, _KNOTS // 2)
    knots = np.unique(np.r_[-beyond, ends[0], 1 - ends[1], 1 + beyond])
    latent = weights @ ((curves(knots) - mean) / spread) / (weights @ shapes).std()
    outputs, distinct = np.unique(values.min() + knots * np.ptp(values), return_index=True)
    return OutputTransform(outputs, latent[distinct])


def _logarithms(x: Floats, offsets: Floats) -> Floats:
    """Return log(x + offset) for each offset, continued straight below x = 0."""
    return np.asarray(np.log(np.maximum(x, 0) + offsets) + np.minimum(x, 0) / offsets)
