"""The fitted model: predictions, components and shares of variance."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer.arrays import Floats, Term
from spam_explorer.models.domain import Domain
from spam_explorer.models.terms import as_terms, in_order, subsets, variables_of
from spam_explorer.printing import Printable, Table, counted
from spam_explorer.surrogate.polynomial import Polynomial, to_units
from spam_explorer.surrogate.warnings import percent

if TYPE_CHECKING:
    import pandas as pd

VISIBLE_SHARE = 5e-4
"""A smaller share of the variance prints as 0.0%."""

_SHARES = "Each share comes from just those variables together; a term's subsets have their own."
_LISTED_ORDER = 10  # a larger term has over a thousand subsets
_SHOWN_SHARES = 12  # with the title and notes, half a terminal


@dataclass(frozen=True, eq=False, repr=False)
class Surrogate(Printable):
    """A cheap stand-in for f, made by `fit`. Call it on points (q, d) in the box's own units.

    Means, variances and their shares refer to the inputs' distributions, taken as independent.

    Attributes
    ----------
    terms : frozenset of tuples
        The terms that were fitted, without those that lie inside another.
    error : float
        The root mean square error on fresh points from the whole box, as a share of the standard
        deviation of f. The noise in those fresh values is part of it. NaN if it is not known.
    noise : float
        The size of the noise or rounding that was allowed for, in the units of f.
    queries, budget : int
        The evaluations of f that were made, and that were allowed.
    warnings : tuple of str
        What to know before trusting the fit. Empty if there is nothing.

    See Also
    --------
    fit : Make a surrogate. It describes the method and gives references.
    save_surrogate : Write one to a file.

    Examples
    --------
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: x[:, 0] * (1 + x[:, 2]), d=3)
    >>> surrogate = se.fit(box, [(0, 2)], rng=0)
    >>> surrogate([[0.5, 0.0, 1.0]]).round(6)
    array([1.])
    >>> {term: round(share, 3) for term, share in surrogate.sobol().items()}
    {(0,): 0.75, (2,): 0.0, (0, 2): 0.25}
    """

    domain: Domain
    terms: frozenset[Term]
    polynomial: Polynomial
    queries: int
    budget: int
    error: float
    noise: float
    warnings: tuple[str, ...]

    def __call__(self, points: ArrayLike) -> Floats:
        """Predict f. Outside the bounds this extrapolates polynomials, which is not reliable.

        Parameters
        ----------
        points : array_like, shape (q, d) or (d,)
            In the box's own units.

        Returns
        -------
        ndarray, shape (q,)
            The predictions.

        Raises
        ------
        ValueError
            If `points` has another shape, or is not finite.
        """
        return self.polynomial.predict(self.domain, self.domain.check_points(points))

    @property
    def anchor(self) -> Floats:
        """Where the components vanish: the box's anchor, unless f is singular there."""
        return self.domain.anchor

    @property
    def mean(self) -> float:
        """The mean, under the inputs' distributions."""
        return float(self.polynomial.coefficients[0])

    @property
    def variance(self) -> float:
        """The variance, under the inputs' distributions."""
        return float(sum(self.polynomial.variances.values()))

    @property
    def unexplained(self) -> float:
        """The share of the variance of f that the fit misses: `error` squared, and at most 1."""
        return float(np.minimum(self.error, 1.0) ** 2)

    @property
    def shares(self) -> dict[Term, float]:
        """The shares of the variance of f: `sobol`, scaled to add up to 1 with `unexplained`."""
        explained = 1.0 if np.isnan(self.error) else 1 - self.unexplained
        return {term: share * explained for term, share in self.sobol().items()}

    def component(self, term: Iterable[int | str], points: ArrayLike) -> Floats:
        """Evaluate one component of the anchored ANOVA decomposition.

        It is 0 wherever one of its variables is at the anchor. The value at the anchor and the
        components on all subsets of the terms add up to the prediction.

        Parameters
        ----------
        term : tuple of int or str
            The component's variables, by number or name. One name may stand alone.
        points : array_like, shape (q, len(term))
            In the box's own units. If `term` has names, the columns follow its order. If it has
            only numbers, they go from the lowest number up.

        Returns
        -------
        ndarray, shape (q,)
            The component's values, which are 0 if it lies in none of the terms.

        Raises
        ------
        ValueError
            If a variable is unknown, or `points` has another shape.

        Examples
        --------
        >>> import spam_explorer as se
        >>> box = se.BlackBox(lambda x: x[:, 0] * x[:, 1] ** 2, names=["load", "span"])
        >>> surrogate = se.fit(box, [("load", "span")], rng=0)
        >>> surrogate.component(("span", "load"), [[0.5, 1.0]]).round(6)
        array([0.25])
        """
        given = [term] if isinstance(term, str) else list(term) if np.iterable(term) else term
        (variables,) = as_terms([given], self.domain)
        order, matrix = len(variables), np.asarray(points, dtype=float)
        matrix = matrix.reshape(-1, 1) if order == 1 and matrix.ndim < 2 else np.atleast_2d(matrix)
        if matrix.shape[1:] != (order,):
            raise ValueError(f"points has shape {matrix.shape}: give (q, {order}) for {term}.")
        if any(isinstance(name, str) for name in given) and not isinstance(term, Set):
            numbers = [as_terms([[name]], self.domain)[0][0] for name in given]
            matrix = matrix[:, np.argsort(numbers)]
        anchor = to_units(self.domain, range(self.domain.d), self.anchor)
        return self.polynomial.anchored(variables, to_units(self.domain, variables, matrix), anchor)

    def sobol(self) -> dict[Term, float]:
        """Return the Sobol index of every subset of a term: its share of the fit's variance.

        These describe the surrogate. They describe f only as far as `unexplained` is small;
        `shares` takes that into account.

        Returns
        -------
        dict
            Shares by tuple of variables. They add up to 1, unless the surrogate is constant. For
            a term of more than 10 variables, subsets without a share are left out.

        Examples
        --------
        >>> import spam_explorer as se
        >>> box = se.BlackBox(lambda x: x[:, 0] + 2 * x[:, 1], d=2)
        >>> round(se.fit(box, [(0,), (1,)], rng=0).sobol()[(1,)], 3)
        0.8
        """
        variances, total = self.polynomial.variances, self.variance or 1.0
        small = (term for term in self.terms if len(term) <= _LISTED_ORDER)
        listed = {part for term in small for part in subsets(term) if part} | set(variances)
        return {term: variances.get(term, 0.0) / total for term in in_order(listed)}

    def total_sobol(self) -> dict[int, float]:
        """Return the total Sobol indices: for each variable, the sum of the indices that hold it.

        Returns
        -------
        dict
            Shares of the fit's variance, by the number of each variable in the terms.

        Examples
        --------
        >>> import spam_explorer as se
        >>> box = se.BlackBox(lambda x: x[:, 0] * (1 + x[:, 1]), d=2)
        >>> {j: round(s, 3) for j, s in se.fit(box, [(0, 1)], rng=0).total_sobol().items()}
        {0: 1.0, 1: 0.25}
        """
        totals = dict.fromkeys(variables_of(self.terms), 0.0)
        for term, share in self.sobol().items():
            for variable in term:
                totals[variable] += share
        return totals

    def to_pandas(self) -> "pd.DataFrame":
        """Tabulate the shares of variance.

        Returns
        -------
        pandas.DataFrame
            A row per entry of `sobol`, with the columns term, name, order, variance, share (as in
            `sobol`), share_of_f (as in `shares`) and unexplained (the same in every row).

        Examples
        --------
        >>> import spam_explorer as se
        >>> box = se.BlackBox(lambda x: x[:, 0] * x[:, 1], names=["a", "b"])
        >>> se.fit(box, [(0, 1)], rng=0).to_pandas()["name"].tolist()
        ['a', 'b', '(a, b)']
        """
        import pandas as pd

        total, of_f = self.variance, self.shares
        rows = [
            (term, self.domain.label(term), len(term), share * total, share, of_f[term])
            for term, share in self.sobol().items()
        ]
        columns = ["term", "name", "order", "variance", "share", "share_of_f"]
        return pd.DataFrame(rows, columns=columns).assign(unexplained=self.unexplained)

    def summary(self) -> str:
        """Say what the fit cost and how good it is.

        Returns
        -------
        str
            One sentence, without its full stop.

        Examples
        --------
        >>> import spam_explorer as se
        >>> surrogate = se.fit(se.BlackBox(lambda x: x[:, 0] ** 2, d=1), [(0,)], rng=0)
        >>> surrogate.summary().split("; ")[1]
        'error on fresh points under 0.001%'
        """
        count = counted(len(self.terms), "term")
        noise = ", noise included" if self.noise else ""
        return (
            f"{count} fitted with {self.queries:,} of {self.budget:,} queries; "
            f"error on fresh points {percent(self.error)}{noise}"
        )

    def _table(self) -> Table:
        rows = [
            (self.domain.label(term) if term else "all others", f"{share:.1%}")
            for term, share in largest_shares(self.shares, _SHOWN_SHARES).items()
        ]
        rest = share_text(self.unexplained)
        rows += [] if self.unexplained < VISIBLE_SHARE else [("unexplained", rest)]
        note = f"The share that the fit leaves unexplained, any noise included, is {rest}."
        header = "variables", "share of variance"
        return Table(self.summary(), header, rows, [_SHARES, note], self.warnings)


def share_text(share: float) -> str:
    """Write a share of variance as a percentage."""
    return "unknown" if np.isnan(share) else f"{share:.1%}"


def largest_shares(shares: dict[Term, float], count: int) -> dict[Term, float]:
    """Rank up to `count` shares that are visible; the key () holds the rest."""
    visible = (term for term in shares if shares[term] >= VISIBLE_SHARE)
    ranked = sorted(visible, key=lambda term: -shares[term])
    shown = {
        term: shares[term] for term in (ranked if len(ranked) < count else ranked[: count - 1])
    }
    rest = sum(shares.values()) - sum(shown.values())
    return shown | {(): rest} if rest >= VISIBLE_SHARE else shown
