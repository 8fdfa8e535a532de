"""Polynomials of one variable on [-1, 1]: the Legendre basis, and Leja nodes to interpolate at.

Leja nodes are nested, so a grid can grow by one point at a time. See Narayan and Jakeman (2014),
cited in `fit`.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from spam_explorer.arrays import Floats

MAX_NODES = 129
"""Degree 128 resolves about 1% of a range. The surrogate's file allows no higher one."""

# Leja nodes are chosen among Chebyshev nodes, of which there are about 15 for each. They are
# rounded because the last bit of a cosine depends on the processor.
_CANDIDATES = np.cos(np.pi * (np.arange(2000) + 0.5) / 2000).round(12)


def legendre(units: Floats, degree: int) -> Floats:
    """Tabulate the Legendre polynomials up to `degree`, scaled to mean square 1, by column."""
    return np.asarray(legvander(units, degree) * np.sqrt(2 * np.arange(degree + 1) + 1))


@dataclass(frozen=True, eq=False)
class Axis:
    """Nodes that start at the anchor, and their Newton polynomials, scaled to mean square 1.

    Newton polynomial k vanishes at the nodes before node k, so a new node changes no old weight.

    Attributes
    ----------
    nodes : (n,)
    to_newton : (n, n), lower triangular
        Maps values at the nodes to weights. Entry 0, the anchor, is passed through: the other
        values are those of a component, which is 0 there.
    to_legendre : (n, n), upper triangular
        Maps weights to Legendre coefficients.
    gain : (n,)
        The standard deviation of each weight, if f has noise of size 1.
    """

    nodes: Floats
    to_newton: Floats
    to_legendre: Floats
    gain: Floats


@lru_cache(maxsize=64)
def axis_through(anchor: float) -> Axis:
    """Build the axis whose first node is `anchor`."""
    nodes = _leja(anchor)
    places, weights = leggauss(MAX_NODES)
    newton = _newton(nodes, places)
    norms = np.sqrt(weights / 2 @ newton**2)
    to_legendre = np.triu(legendre(places, MAX_NODES - 1).T * weights / 2 @ newton / norms)
    to_newton = np.tril(np.linalg.inv(_newton(nodes, nodes) / norms))
    gain = np.linalg.norm(to_newton, axis=1)
    to_newton[1:, 0] = 0
    return Axis(nodes, to_newton, to_legendre, gain)


def _leja(anchor: float) -> Floats:
    """Put each node where the product of its distances to the earlier ones is largest."""
    # The weight flattens the Legendre polynomials, and keeps nodes off the bounds, where
    # functions are often singular.
    product = (1 - _CANDIDATES**2) ** 0.25
    nodes = [anchor]
    while len(nodes) < MAX_NODES:
        product = product * np.abs(_CANDIDATES - nodes[-1])
        # Mirror images tie, and round-off must not decide between them.
        nodes.append(_CANDIDATES[np.argmax(product >= product.max() * (1 - 1e-9))])
    return np.array(nodes)


def _newton(nodes: Floats, places: Floats) -> Floats:
    factors = np.column_stack([np.ones(len(places)), places[:, None] - nodes[:-1]])
    return np.cumprod(factors, axis=1)
