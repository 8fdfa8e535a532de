"""Polynomial chaos expansions: their values, their variance by term, and that of `analyze`.

An expansion is a sum of products of orthonormal functions of single inputs. `fit` and `analyze`
both make one. See Sudret (2008), cited in `fit`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer.arrays import Floats, Ints
from spam_explorer.models.domain import Domain
from spam_explorer.printing import counted
from spam_explorer.surrogate.basis import Basis, distinct, multiply
from spam_explorer.surrogate.transform import OutputTransform

# A chunk of points is small enough for its stems to stay in the cache, and its table in memory.
_MIN_CHUNK, _MAX_CHUNK, _STEM_ENTRIES, _TABLE_ENTRIES = 64, 4096, 2**19, 2**24


@dataclass(frozen=True, eq=False)
class Expansion:
    """Sums of the same `products` of a basis, one for each row of `coefficients`."""

    basis: Basis
    products: Ints
    coefficients: Floats

    def __call__(self, points: Floats) -> Floats:
        """Evaluate at points (q, inputs), and return a row for each sum."""
        return self.evaluate(points, self.basis.table)

    def evaluate(self, points: Floats, tabulate: Callable[[Floats], Floats]) -> Floats:
        """Evaluate with another function in the place of `Basis.table`."""
        stems, matrix = self._by_stem
        size = min(_STEM_ENTRIES // max(len(stems), 1), _TABLE_ENTRIES // matrix.shape[1])
        size = min(max(size, _MIN_CHUNK), _MAX_CHUNK)
        values = np.empty((len(self.coefficients), len(points)))
        for start in range(0, len(points), size):
            table = tabulate(points[start : start + size])
            factors = (matrix @ table).reshape(len(values), len(stems), table.shape[1])
            values[:, start : start + size] = np.einsum(
                "ksq,sq->kq", factors, multiply(table, stems)
            )
        return values

    @cached_property
    def _by_stem(self) -> tuple[Ints, Any]:
        """Gather the products that differ only in their first function. The rest is their stem.

        One sparse matrix then sums over that function, and each stem is multiplied out once.
        """
        from scipy.sparse import csr_array

        stems = np.pad(self.products[:, 1:], ((0, 0), (0, 1)))
        firsts, stem_of = distinct(stems)
        sums, products = np.nonzero(self.coefficients)
        places = sums * len(firsts) + stem_of[products], self.products[products, 0]
        shape = len(self.coefficients) * len(firsts), len(self.basis.variable)
        return stems[firsts], csr_array((self.coefficients[sums, products], places), shape)


def sum_by_term(factors: Ints, numbers: Floats) -> tuple[Ints, Floats]:
    """Add up the rows of `numbers` whose products involve the same factors.

    `factors` has a sorted row for each product. If the numbers are squared coefficients, the sums
    are the variances behind the Sobol indices. Returns each term's first product, and the sums.
    """
    firsts, terms = distinct(factors)
    sums = np.zeros((len(firsts), *numbers.shape[1:]))
    np.add.at(sums, terms, numbers)
    return firsts, sums


@dataclass(frozen=True, eq=False, repr=False)
class ChaosSurrogate:
    """A cheap stand-in for f, made by `analyze`. Call it on points in the box's own units.

    Attributes
    ----------
    output : str
        The name of the output that it predicts.
    unexplained : float
        The share of the output's variance that it missed on held-out runs.
    names : tuple of str
        The inputs, in the order of a point's coordinates.

    Examples
    --------
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: 10 + x[:, 0] * x[:, 1], d=2, bounds=(0, 4))
    >>> surrogate = se.analyze(box, max_queries=50, rng=0).surrogate
    >>> surrogate([[2, 3]]).round(3)
    array([16.])
    """

    domain: Domain
    basis: Basis
    products: Ints
    coefficients: Floats  # (components, products); one number has one component
    transform: OutputTransform | None
    loadings: Floats  # (components, *shape of the output)
    offset: Floats  # (*shape of the output)
    output: str
    unexplained: float

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs, in the order of a point's coordinates."""
        return self.domain.names

    def __call__(self, points: ArrayLike) -> Floats:
        """Predict the output. Outside the inputs' ranges the prediction is not reliable.

        Parameters
        ----------
        points : array_like, shape (q, d)
            One point in each row, as f takes it: with the fixed inputs, and with categories by
            their labels. Of a DataFrame, the columns with the inputs' names are taken.

        Returns
        -------
        ndarray, shape (q,) or (q, t)
            The prediction at each point, with t values for a series.

        Raises
        ------
        ValueError
            If the points have the wrong shape, or hold NaN or an unknown category.

        Examples
        --------
        >>> import spam_explorer as se
        >>> box = se.BlackBox(lambda x: 3 * x[:, 1], d=2)
        >>> se.analyze(box, max_queries=50, rng=0).surrogate([0, 0.5]).round(3)
        array([1.5])
        """
        if set(self.names) <= set(getattr(points, "columns", ())):
            points = points[list(self.names)]  # type: ignore[index, call-overload]
        scores = self._expansion(self.domain.check_points(points)).T
        scores = self.transform.inverse(scores) if self.transform else scores
        return np.asarray(self.offset + scores @ self.loadings)

    @cached_property
    def _expansion(self) -> Expansion:
        return Expansion(self.basis, self.products, self.coefficients)

    def __repr__(self) -> str:
        inputs = counted(self.domain.d, "input")
        return f"Surrogate of {self.output} in {inputs}; {self.unexplained:.1%} unexplained"
