"""Find the results among a table's inputs: columns that a polynomial in the others predicts."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from spam_explorer.arrays import Floats

_MAX_ROWS, _MAX_SUSPECTS, _MAX_PREDICTORS, _MAX_TERMS = 2000, 8, 8, 400  # they keep it quick
_PREDICTED = 0.99  # the share of a column's variance that makes it "almost exactly" predicted
_EVIDENCE = 3.0  # a log-likelihood ratio: odds of 20 to 1 outweigh the order of the columns
_STEP = 1e-4  # of a difference quotient, as a share of the column's range


def is_predicted(column: Any, x: Mapping[str, Any]) -> bool:
    """Say whether the columns of numbers in `x` predict another almost exactly."""
    target = _scaled({"": column})
    return bool(target) and _fits(target[""], [*_scaled(x).values()])


def likeliest_results(x: Mapping[str, Any]) -> dict[str, list[str]]:
    """Map the columns that others predict to those. Of a set that predict each other, take one."""
    left = _scaled(x)
    if not 2 <= len(left) <= _MAX_TERMS:
        return {}
    names, found = [*left], {}
    correlated = np.argsort(-abs(np.corrcoef([*left.values()])).sum(axis=1))[:_MAX_SUSPECTS]
    for suspect in (names[j] for j in sorted({*correlated, len(names) - 2, len(names) - 1})[::-1]):
        while suspect in left and _fits(left[suspect], _others(left, suspect)):
            name = _likeliest(left, suspect)
            found[name] = _predictors(left, name)
            del left[name]
    return found


def _scaled(x: Mapping[str, Any]) -> dict[str, Floats]:
    """Take a sample of each column of numbers that varies, centred and with a range of 1."""
    numeric = {name: column for name, column in x.items() if isinstance(column, np.ndarray)}
    sample = {name: column[:: len(column) // _MAX_ROWS + 1] for name, column in numeric.items()}
    bounded = {name: c / abs(c).max() for name, c in sample.items() if len(c) and np.ptp(c / 2)}
    return {name: (c - c.mean()) / np.ptp(c) for name, c in bounded.items()}


def _others(columns: dict[str, Floats], name: str) -> list[Floats]:
    return [column for other, column in columns.items() if other != name]


def _likeliest(columns: dict[str, Floats], suspect: str) -> str:
    """Keep the suspect, unless another result leaves the rest clearly more evenly spread.

    By a change of variables, the log-likelihood ratio of x against y is the sum of log |dy/dx|.
    """
    slopes = _slopes(columns, suspect)
    evidence = {name: np.log(slope + 1e-300).sum() for name, slope in slopes.items()}
    rival = max(evidence, key=evidence.__getitem__)
    is_likelier = evidence[rival] > _EVIDENCE and _fits(columns[rival], _others(columns, rival))
    return rival if is_likelier else suspect


def _predictors(columns: dict[str, Floats], name: str) -> list[str]:
    """Return the fewest of the steepest columns that predict one, or else all other columns."""
    slopes = _slopes(columns, name)
    ranked = sorted(slopes, key=lambda other: -slopes[other].mean())
    for count in range(1, min(len(ranked), _MAX_PREDICTORS + 1)):
        if _fits(columns[name], [columns[other] for other in ranked[:count]]):
            return ranked[:count]
    return ranked


def _slopes(columns: dict[str, Floats], name: str) -> dict[str, Floats]:
    """Return the size of the polynomial's slope along each other column, at each run."""
    others = {other: column for other, column in columns.items() if other != name}
    terms = _terms([*others.values()])
    weights = np.linalg.lstsq(terms, columns[name])[0]
    moved = (_terms([*(others | {key: c + _STEP}).values()]) for key, c in others.items())
    return {key: abs((m - terms) @ weights) / _STEP for key, m in zip(others, moved, strict=True)}


def _fits(target: Floats, others: list[Floats]) -> bool:
    """Judge by the adjusted R². A column with few levels is an input in any case."""
    if not others or len(set(target)) <= 3:
        return False
    terms = _terms(others)
    residuals = target - terms @ np.linalg.lstsq(terms, target)[0]
    freedom = max(len(target) - terms.shape[1], 1)
    return bool(residuals @ residuals / freedom < (1 - _PREDICTED) * target.var())


def _terms(columns: list[Floats]) -> Floats:
    """Return the terms (runs, terms) of the richest polynomial that has two runs for each."""
    terms, d = [np.ones_like(columns[0])], len(columns)
    limit = min(len(columns[0]) // 2, _MAX_TERMS)
    for count, more in (
        (d, columns),
        (d, (column**2 for column in columns)),
        (d * (d - 1) // 2, (a * b for a, b in combinations(columns, 2))),
        (d, (column**3 for column in columns)),
    ):
        terms += more if len(terms) + count <= limit else []
    return np.array(terms).T
