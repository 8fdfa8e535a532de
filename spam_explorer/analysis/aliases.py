"""Terms of a fit that the runs cannot tell from a term of other inputs.

Held-out runs do not reveal such an alias, since they have it too. It arises in fractional
factorial designs, in Sobol sequences, and where a column follows from others.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from spam_explorer.arrays import Floats, Ints, Term
from spam_explorer.surrogate.basis import Basis, distinct, multiply

_MIN_SHARE, _MAX_TERMS, _MAX_RIVALS, _MAX_MATCHES = 0.02, 12, 12, 500
_MIN_SCREENED, _MAX_SCREENED, _MAX_RUNS = 400, 1500, 1024
_CHANCE = 1e-3  # that a term of independent runs matches any rival
_MIN_CORRELATION, _EXACT_CORRELATION = 0.4, 0.98
_MIN_MIMICRY = 0.6  # the share of a term that a rival must reproduce
_WORSE = 10  # a rival that leaves this many times the fit's own error is ruled out
_WORSE_IF_CORRELATED = 1


@dataclass(frozen=True)
class Alias:
    """The inputs of a `term`, its `share` of the fit's variance, and a `rival` that mimics it."""

    term: Term
    rival: Term
    share: float


def find_aliases(
    basis: Basis,
    table: Floats,
    products: Ints,
    coefficients: Floats,
    unexplained: float,
    dependent: Term = (),
) -> list[Alias]:
    """Compare each large term of a fit with all single inputs and pairs, at the runs of `table`.

    A `dependent` input resembles its partners anyway, so there a rival must come closer.
    """
    table = table[:, :: 1 + (table.shape[1] - 1) // _MAX_RUNS]
    inputs = basis.variable[products[1:]]
    firsts, sets = distinct(1 + inputs)
    shares = np.bincount(sets, coefficients[1:] ** 2) / (float(np.sum(coefficients[1:] ** 2)) or 1)
    rivals, aliases = _Rivals(basis, table), []
    for k in np.argsort(-shares)[: min(_MAX_TERMS, (shares > _MIN_SHARE).sum())]:
        term = _term(inputs[firsts[k]])
        values = coefficients[1:][sets == k] @ multiply(table, products[1:][sets == k])
        values = (values - values.mean()) / (np.linalg.norm(values - values.mean()) or 1)
        worse = _WORSE if {*term}.isdisjoint(dependent) else _WORSE_IF_CORRELATED
        tolerance = min(1 - _MIN_MIMICRY, worse * unexplained / shares[k] + 0.01)
        others = (rival for rival in rivals.matching(values) if not {*term} <= {*rival})
        aliases += [
            Alias(term, rival, float(shares[k]))
            for rival in islice(others, _MAX_RIVALS)
            if rivals.missed(rival, values) < tolerance
        ]
    return aliases


class _Rivals:
    """The functions of single inputs, with a step at each median, and their products in pairs.

    The methods take values with the mean 0 and the norm 1.
    """

    def __init__(self, basis: Basis, table: Floats) -> None:
        linear = np.flatnonzero((basis.degree == 1) & ~basis.is_step)
        self._functions = np.vstack([table, np.sign(table[linear])])
        self._owners = np.r_[basis.variable, basis.variable[linear]]
        ranked = np.argsort(np.r_[basis.degree, np.full(len(linear), 1.5)], kind="stable")
        self._screened = ranked[: int(np.clip(1 + len(linear), _MIN_SCREENED, _MAX_SCREENED))]
        self._single = self._functions[self._screened].astype(np.float32)
        self._norms = np.sqrt(self._single**2 @ self._single.T**2) + 1e-9

    def matching(self, values: Floats) -> Iterator[Term]:
        """Yield the inputs of products that match the values beyond chance, the best first."""
        single, owners = self._single, self._owners[self._screened]
        sums = abs(single * values.astype(np.float32) @ single.T)
        correlations = np.triu(sums / self._norms) * (owners[:, None] != owners)
        limit = np.sqrt(2 * np.log(len(single) ** 2 / 2 / _CHANCE))
        rows, columns = np.nonzero(correlations > _MIN_CORRELATION)
        seen = set()
        for best in np.argsort(-correlations[rows, columns], kind="stable")[:_MAX_MATCHES]:
            a, b = rows[best], columns[best]
            # This z-score is small if the match rests on a few extreme runs.
            z = sums[a, b] / np.linalg.norm(single[a] * single[b] * values)
            is_clear = z > limit or (z > 3 and correlations[a, b] > _EXACT_CORRELATION)
            if is_clear and (rival := _term(owners[[a, b]])) not in seen:
                seen.add(rival)
                yield rival

    def missed(self, rival: Term, values: Floats) -> float:
        """Return the share of the values that a few of a rival's products leave unexplained."""
        features = np.ones((1, len(values)))
        for j in rival:
            functions = self._functions[self._owners == j]
            features = (features[:, None] * functions).reshape(-1, len(values))
        features -= features.mean(1, keepdims=True)
        matches = abs(features @ values) / (np.linalg.norm(features, axis=1) + 1e-9)
        best = features[np.argsort(-matches)[: max(len(values) // 8, 1)]].T
        return float(np.sum((values - best @ np.linalg.lstsq(best, values)[0]) ** 2))


def _term(inputs: Ints) -> Term:
    return tuple(sorted(j for j in inputs.tolist() if j >= 0))
