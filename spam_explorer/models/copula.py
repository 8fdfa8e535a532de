"""Correlated inputs, as a Gaussian copula.

Each input is the quantile of a standard normal score, and the scores are jointly normal. An input
thus keeps its distribution. For normal inputs, the scores' correlations are the usual ones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats, Term
from spam_explorer.models.inputs import Input
from spam_explorer.printing import listed

Pairs: TypeAlias = Mapping[tuple[str, str], float]

_SINGULAR = 1e-6  # an eigenvalue up to this counts as 0
_MIN_FITTED_EIGENVALUE = 1e-3
_ROUND_OFF = 1e-9


@dataclass(frozen=True, eq=False)
class Copula:
    """The correlation `matrix` of the normal scores of some `variables`.

    All other inputs are independent. `runs` is 0, unless the matrix was fitted to so many runs.
    """

    variables: Term
    matrix: Floats
    runs: int = 0

    @classmethod
    def stated(cls, given: Any, names: Sequence[str], inputs: Sequence[Input]) -> "Copula | None":
        """Check a user's correlations: a dict of pairs, a DataFrame, or a matrix of all inputs."""
        numbers, known = {name: j for j, name in enumerate(names)}, dict[tuple[int, int], float]()
        for pair, value in _pairs(given, names):
            i, j = (numbers[checks.choice("A correlated input", name, numbers)] for name in pair)
            term = min(i, j), max(i, j)
            what = f"The correlation of {names[i]} with {names[j]}"
            _check_value(what, value, is_diagonal=i == j)
            if abs(known.setdefault(term, float(value)) - value) > _ROUND_OFF:
                raise ValueError(f"{what} is given as {known[term]:g} and as {value:g}: keep one.")
        known = {(i, j): value for (i, j), value in known.items() if value and i != j}
        variables = tuple(sorted({j for term in known for j in term}))
        for j in (j for j in variables if not can_correlate(inputs[j])):
            raise ValueError(
                f"{names[j]} cannot be correlated, as it is {inputs[j].describe()}. An input needs "
                "values with an order: numbers, or two categories."
            )
        matrix = np.eye(len(variables))
        for term, value in known.items():
            i, j = map(variables.index, term)
            matrix[i, j] = matrix[j, i] = value
        if not variables:
            return None
        copula = cls(variables, matrix)
        if conflict := copula._conflict():
            raise ValueError(
                f"The correlations of {listed([names[j] for j in conflict.variables], 12)} "
                f"conflict: {conflict.describe(names, zeros=True)}. No inputs can have them all, "
                "unless one follows exactly from the others (the matrix is not positive definite). "
                "Weaken one, or state a pair that was left at 0."
            )
        return copula

    @classmethod
    def fitted(cls, points: Floats, variables: Term) -> "Copula":
        """Estimate the correlations of some columns of independent runs from their ranks."""
        from scipy.special import ndtri

        runs = len(points)
        ranked = ndtri(np.arange(1, runs + 1) / (runs + 1))
        ranked /= ranked.std()
        scores = []
        for column in points[:, variables].T:  # equal values share the mean of their scores
            _, levels, counts = np.unique(column, return_inverse=True, return_counts=True)
            scores.append((np.add.reduceat(ranked, np.cumsum(counts) - counts) / counts)[levels])
        covariances = np.cov(scores, bias=True)
        # To first order, ties weaken a covariance by the variance that they leave to each score.
        matrix = covariances / np.outer(covariances.diagonal(), covariances.diagonal())
        np.fill_diagonal(matrix, 1)
        sizes, axes = np.linalg.eigh(matrix.clip(-1, 1))
        return cls(variables, _scaled(axes * sizes.clip(_MIN_FITTED_EIGENVALUE) @ axes.T), runs)

    @property
    def variance_inflation(self) -> Floats:
        """For each variable, 1 over the share of its score's variance that the others leave."""
        return np.linalg.inv(self.matrix).diagonal()

    def resampled(self, rng: np.random.Generator) -> "Copula":
        """Draw the copula that as many other runs might have given."""
        count = max(self.runs, 2 * len(self.variables))
        scores = np.linalg.cholesky(self.matrix) @ rng.standard_normal((len(self.variables), count))
        return Copula(self.variables, _scaled(scores @ scores.T), self.runs)

    def correlate(self, fractions: Floats) -> Floats:
        """Give independent uniform numbers (q, d) this dependence."""
        from scipy.special import ndtr, ndtri

        correlated = fractions.copy()
        scores = ndtri(fractions[:, self.variables]) @ np.linalg.cholesky(self.matrix).T
        correlated[:, self.variables] = ndtr(scores)
        return correlated

    def pairs(self, names: Sequence[str]) -> dict[tuple[str, str], float]:
        """Return the correlation of each pair of the variables, the strongest first."""
        rows, columns = np.triu_indices(len(self.variables), 1)
        values = self.matrix[rows, columns]
        return {
            (names[self.variables[rows[k]]], names[self.variables[columns[k]]]): float(values[k])
            for k in np.argsort(-abs(values), kind="stable")
        }

    def describe(self, names: Sequence[str], *, zeros: bool = False) -> str:
        """List the strongest correlations."""
        pairs = self.pairs(names).items()
        return listed([f"{a} with {b} {r:+.2f}" for (a, b), r in pairs if r or zeros], 6)

    def _conflict(self) -> "Copula | None":
        """Find variables whose matrix is not positive definite, and none of which can be spared."""

        def is_singular(kept: list[int]) -> bool:
            return bool(np.linalg.eigvalsh(self.matrix[np.ix_(kept, kept)])[0] <= _SINGULAR)

        kept = list(range(len(self.variables)))
        if not is_singular(kept):
            return None
        for k in np.argsort(abs(np.linalg.eigh(self.matrix).eigenvectors[:, 0])).tolist():
            if is_singular(fewer := [other for other in kept if other != k]):
                kept = fewer
        return Copula(tuple(self.variables[k] for k in kept), self.matrix[np.ix_(kept, kept)])


def can_correlate(kind: Input) -> bool:
    """Say whether an input varies, and its values have an order."""
    return not kind.fixed and len(kind.labels) <= 2


def _pairs(given: Any, names: Sequence[str]) -> list[tuple[tuple[str, str], Any]]:
    if isinstance(given, Mapping):
        if all(isinstance(pair, tuple) and len(pair) == 2 for pair in given):
            return list(given.items())
    elif hasattr(given, "columns"):
        return [((a, b), value) for b, column in given.items() for a, value in column.items()]
    elif (matrix := np.asarray(given, dtype=object)).shape == (len(names),) * 2:
        return [((names[i], names[j]), value) for (i, j), value in np.ndenumerate(matrix)]
    raise ValueError(
        f'correlation is {checks.shown(given)}: give a dict, {{("load", "speed"): 0.7}}, or a '
        f"matrix with a row and a column for each of the {len(names):,} inputs."
    )


def _check_value(what: str, value: object, *, is_diagonal: bool) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    number = float(value) if is_number else np.nan  # type: ignore[arg-type]
    if is_diagonal and not abs(number - 1) <= _ROUND_OFF:
        raise ValueError(f"{what} is {checks.shown(value)}: give 1, and no covariances.")
    if not is_diagonal and not abs(number) < 1:
        raise ValueError(
            f"{what} is {checks.shown(value)}: give a number above -1 and below 1. If one input "
            "follows from the other, compute it inside the model."
        )


def _scaled(covariances: Floats) -> Floats:
    deviations = np.sqrt(covariances.diagonal())
    return np.asarray(covariances / np.outer(deviations, deviations))
