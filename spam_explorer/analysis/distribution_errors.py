"""How far an input's effect rests on its distribution where the runs cannot vouch for that.

There are three cases: the distribution was assumed from a table's column, it has a tail that no run
has reached, or it has a level that no run has.
"""

from collections.abc import Collection

import numpy as np

from spam_explorer.analysis.rotation import Unfolding
from spam_explorer.arrays import Floats, Ints
from spam_explorer.models.domain import Domain
from spam_explorer.models.inputs import Choice, Input, Uniform
from spam_explorer.surrogate.basis import Basis, quadrature

MAX_LEVELS = 12
"""An input of numbers with more values than this is taken to act smoothly between them."""

_UNEVEN = 0.3  # the relative change in an effect that a distribution other than uniform would make
_UNSEEN_VARIANCE = 0.5


def effect_doubts(
    domain: Domain,
    basis: Basis,
    products: Ints,
    coefficients: Floats,
    points: Floats,
    assumed: Collection[str],
) -> tuple[Floats, Floats]:
    """Return two relative figures for each input's total effect in an expansion.

    The first is its standard error for an `assumed` distribution, and the second is the part that
    lies beyond the range of the independent `points`.
    """
    errors, beyond = np.zeros((2, domain.d))
    for j in domain.varied:
        kind, values = domain.inputs[j], points[:, j]
        is_assumed = domain.name(j) in assumed
        if not is_assumed and isinstance(kind, Uniform):
            continue
        tensor = Unfolding.of(basis.functions(j), products, coefficients).tensor
        moments = np.tensordot(tensor, tensor, ([0, 2], [0, 2]))
        if not moments.trace():
            continue
        nodes, weights = quadrature(kind, basis.parts[j].jumps)
        functions = basis.parts[j](np.r_[values, nodes])
        # The size of the effect along the input, which has the mean 1 under its distribution.
        sizes = np.einsum("aq,aq->q", moments @ functions, functions) / moments.trace()
        at_runs, at_nodes = np.split(sizes, [len(values)])
        if is_assumed:
            errors[j] = _assumption_error(kind, at_runs)
        elif not kind.labels:
            outside = (nodes < values.min()) | (nodes > values.max())
            beyond[j] = weights[outside] @ at_nodes[outside]
    return errors, beyond


def unseen_levels(domain: Domain, points: Floats) -> dict[int, list[str]]:
    """Return the values of discrete inputs that no run has, and that could hide an effect."""
    unseen = {}
    for j in domain.varied:
        kind, values = domain.inputs[j], points[:, j]
        if not kind.discrete or not len(values):
            continue
        levels, weights = quadrature(kind)
        missing = ~np.isin(levels, values)
        squares = weights * (levels - weights @ levels) ** 2
        outside = (levels < values.min()) | (levels > values.max())
        is_listed = kind.labels or (isinstance(kind, Choice) and len(levels) <= MAX_LEVELS)
        if missing.any() and (
            is_listed or squares[outside].sum() > _UNSEEN_VARIANCE * squares.sum()
        ):
            ranked = np.argsort(-weights[missing], kind="stable")[:MAX_LEVELS]
            unseen[j] = [kind.show(level) for level in levels[missing][ranked]]
    return unseen


def _assumption_error(kind: Input, sizes: Floats) -> float:
    """Compare an effect under the assumed distribution with that under the runs' own."""
    shift, variance = sizes.mean() - 1, sizes.var() / len(sizes) + 1e-300
    odds = np.inf
    if isinstance(kind, Uniform) or (isinstance(kind, Choice) and not kind.probabilities):
        # Many runs can confirm an even spread. These are the posterior odds against it.
        wider = variance + _UNEVEN**2
        odds = np.sqrt(variance / wider) * np.exp(
            min(shift**2 * (1 / variance - 1 / wider) / 2, 50)
        )
    return float(np.sqrt((shift**2 + variance) / (1 + 1 / odds)))
