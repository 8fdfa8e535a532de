"""From runs to an `Analysis`. This asks f for nothing, so any set of runs will do."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis import warnings
from spam_explorer.analysis.candidates import MOST_ORDER
from spam_explorer.analysis.curves import HeldOut, main_effects, series_indices
from spam_explorer.analysis.expansion import Expansion, expand, membership
from spam_explorer.analysis.failures import locate_failures
from spam_explorer.analysis.result import Analyses, Analysis
from spam_explorer.analysis.sobol_indices import Decomposition
from spam_explorer.arrays import Bools, Floats, Ints, Seed
from spam_explorer.evaluation import blas
from spam_explorer.evaluation.progress import Progress, reporting
from spam_explorer.models.domain import Domain
from spam_explorer.models.outputs import succeeded
from spam_explorer.surrogate.basis import Basis, InputBasis
from spam_explorer.surrogate.chaos import ChaosSurrogate

LEAST_RUNS = 10
"""With fewer runs nothing is fitted, and every interval runs from 0 to 1."""

_FOLDS, _HELD_OUT = 5, 200  # of five folds, only as many are held out as make up 200 runs
_ROUND_OFF = 1e-14
_MOST_COMPONENTS, _LEFT_OUT = 12, 0.002  # of a series, and the share that they may leave
_SIGNAL = 3.5  # deviations by which held-out predictions must beat chance: 1 in 4,000


def estimate(
    domain: Domain,
    points: Floats,
    outputs: Mapping[str, Floats],
    *,
    scattered: Bools | None = None,
    rng: Seed | None = 0,
    progress: Progress = False,
) -> Analysis | Analyses:
    """Analyze each output of some runs, in any order and of any number, even none.

    Parameters
    ----------
    domain : Domain
    points : (q, d) floats
        With categories as their positions.
    outputs : dict
        For each name, values (q,) or a series (q, t). A run has failed where one is not finite.
    scattered : (q,) booleans, optional
        The runs that were drawn from the inputs' distributions. The others inform the fit, but
        are not used to test it. By default all are taken to be so drawn.
    rng : optional
        Chooses the folds, and draws from the posterior.
    progress : bool or callable
        Show a bar if the fit lasts, or tell a function the percentage that is done.
    """
    basis = Basis([InputBasis.of(kind) for kind in domain.inputs])
    scattered = np.ones(len(points), bool) if scattered is None else scattered
    seed = checks.generator(rng).integers(2**63)
    analyses = {}
    # Threads make matrices of this size several times slower.
    with reporting(progress, 100, "%") as report, blas.one_thread():
        for name, values in outputs.items():
            order = np.lexsort(np.column_stack([values, points]).T)
            runs = points[order], values[order], scattered[order]
            analyses[name] = _analysis(domain, basis, name, *runs, np.random.default_rng(seed))
            report(100 * len(analyses) // len(outputs))
    return Analyses(analyses) if len(analyses) > 1 else analyses.popitem()[1]


def _analysis(
    domain: Domain,
    basis: Basis,
    name: str,
    points: Floats,
    values: Floats,
    scattered: Bools,
    rng: np.random.Generator,
) -> Analysis:
    good = succeeded(values)
    failures = locate_failures(domain, points, ~good)
    if (scattered & good).sum() < LEAST_RUNS:
        scattered = np.ones(len(points), bool)
    tested = points[scattered]  # failed runs too, as they have a warning of their own
    points, values, scattered = points[good], values[good], scattered[good]
    doubts = warnings.about_failures(failures) + warnings.about_count(domain, len(values))
    offset = values.mean(0) if len(values) else np.zeros(values.shape[1:])
    constant = np.zeros((1, MOST_ORDER), int), np.zeros((1, 1)), None, np.zeros((1, *offset.shape))
    unknown = Analysis(
        domain=domain,
        output=name,
        estimates=np.tile([0.0, 0.0, 1.0], (len(domain.factors), 2)),
        named_shares={},
        unexplained=1.0,
        surrogate=ChaosSurrogate(domain, basis, *constant, offset, name, 1.0),
        main_effects={},
        held_out=HeldOut(values[:0], values[:0]),
        series=None,
        failures=failures,
        queries=len(good),
        warnings=tuple(doubts),
    )
    if len(np.unique(points[scattered], axis=0)) < LEAST_RUNS:
        return unknown
    doubts += warnings.about_points(domain, tested)
    if (np.ptp(values, axis=0) <= _ROUND_OFF * abs(values).max(0)).all():
        return replace(
            unknown,
            estimates=0 * unknown.estimates,
            unexplained=0.0,
            surrogate=replace(unknown.surrogate, unexplained=0.0),
            warnings=(*doubts, warnings.CONSTANT),
        )
    return _fitted(replace(unknown, warnings=tuple(doubts)), points, values, scattered, rng)


def _fitted(
    blank: Analysis, points: Floats, values: Floats, scattered: Bools, rng: np.random.Generator
) -> Analysis:
    """Fit the runs, and fill in an analysis that so far knows nothing."""
    domain, basis, offset = blank.domain, blank.surrogate.basis, blank.surrogate.offset
    unit = abs(values - offset).max()  # in which squares can neither overflow nor vanish
    centred = (values - offset).reshape(len(values), -1) / unit
    scores, loadings = _components(centred)
    table, folds = basis.table(points), _folds(points, scattered, rng)
    zero = float(-offset / unit / loadings[0, 0]) if values.ndim == 1 else None
    fits = [expand(domain, basis, table, own, folds, rng, zero=zero) for own in scores.T]
    held = np.concatenate(folds)
    predicted = np.column_stack([fit.held_out for fit in fits]) @ loadings
    misses = (predicted - centred[held]) ** 2
    held_out = HeldOut(values[held], offset + unit * predicted.reshape(values[held].shape))
    unexplained = min(
        1.0, float(misses.mean(0).sum() / max(centred[scattered].var(0).sum(), 1e-300))
    )
    tails = warnings.about_fit(unexplained, centred[scattered])
    if not any(_predicts(fit.held_out, own[held]) for fit, own in zip(fits, scores.T, strict=True)):
        tails = [warnings.NO_SIGNAL, *warnings.about_fit(0, centred[scattered])]
        return replace(blank, held_out=held_out, warnings=(*blank.warnings, *tails))

    products, coefficients, errors = _merge(fits)
    root = np.linalg.qr(loadings.T).R.T  # it gives the same variance as `loadings`
    fitted = np.column_stack([fit.regression.predict(table) for fit in fits]) @ loadings
    parts = Decomposition(
        involved=membership(domain, basis, products[1:]),
        coefficients=coefficients[1:] @ root,
        errors=errors[:, 1:] @ root,
        remainder=fits[0].remainder * root[0, 0] ** 2,
        misses=misses.sum(1),
        residual=float(np.mean(((fitted - centred)[scattered] ** 2).sum(1))),
        runs=len(values),
    )
    average = loadings.mean(1)
    error = float(np.mean((predicted - centred[held]).mean(1) ** 2))
    effects = main_effects(domain, basis, products, coefficients @ average, errors @ average, error)
    series = None
    if values.ndim > 1:
        unmixed = replace(parts, coefficients=coefficients[1:])
        series = series_indices(unmixed, loadings, misses.mean(0))
        series = replace(series, variance=series.variance * unit**2)
    fit = fits[0].regression
    by_rows = np.ascontiguousarray(coefficients.T)  # as read from a file, so that both round alike
    return replace(
        blank,
        estimates=parts.indices(),
        named_shares={tuple(blank.names[k] for k in t): s for t, s in parts.terms().items()},
        unexplained=unexplained,
        surrogate=replace(
            blank.surrogate,
            products=fit.products if fit.transform else products,
            coefficients=fit.coefficients[None] if fit.transform else by_rows,
            transform=fit.transform,
            loadings=unit * loadings.reshape(len(fits), *offset.shape),
            unexplained=unexplained,
        ),
        main_effects={name: own.rescaled(offset.mean(), unit) for name, own in effects.items()},
        held_out=held_out,
        series=series,
        warnings=(*blank.warnings, *tails),
    )


def _components(centred: Floats) -> tuple[Floats, Floats]:
    """Return the scores (q, k), with variance 1, and the loadings (k, t) of principal components.

    Steps with little variance are magnified first, so that their indices are right as well.
    """
    scales = centred.std(0) + 0.1 * centred.std(0).max()
    left, sizes, right = np.linalg.svd(centred / scales, full_matrices=False)
    explained = np.cumsum(sizes**2) / (sizes @ sizes)
    count = min(1 + int((explained < 1 - _LEFT_OUT).sum()), _MOST_COMPONENTS)
    signs = np.where(right[:count].sum(1) < 0, -1, 1) * np.sqrt(len(centred))
    loadings = (sizes[:count] / signs)[:, None] * right[:count] * scales
    return left[:, :count] * signs, loadings * centred.any(0)


def _folds(points: Floats, scattered: Bools, rng: np.random.Generator) -> list[Ints]:
    """Choose the runs that each fold holds out. Repeats of a point stay together."""
    distinct = np.unique(points, axis=0, return_inverse=True)[1]
    parts = np.array_split(rng.permutation(np.unique(distinct[scattered])), _FOLDS)
    used = parts[: round(np.clip(_HELD_OUT / len(parts[0]), 1, _FOLDS))]
    return [np.flatnonzero(np.isin(distinct, part)) for part in used]


def _predicts(predicted: Floats, observed: Floats) -> bool:
    """Say whether held-out predictions are better than chance could make them."""
    from scipy.stats import rankdata

    if not (np.ptp(predicted) and np.ptp(observed)):
        return False
    correlation = np.corrcoef(rankdata(predicted), rankdata(observed))[0, 1]
    close = np.mean((predicted - observed) ** 2) < observed.var() / 4
    return bool(close or correlation > np.tanh(_SIGNAL / np.sqrt(len(observed) - 3)))


def _merge(fits: list[Expansion]) -> tuple[Ints, Floats, Floats]:
    """Return all products, with their coefficients (p, k) and errors (draws, p, k)."""
    products, rows = np.unique(np.vstack([f.products for f in fits]), axis=0, return_inverse=True)
    owners = np.repeat(range(len(fits)), [len(fit.products) for fit in fits])
    coefficients = np.zeros((len(products), len(fits)))
    errors = np.zeros((len(fits[0].errors), *coefficients.shape))
    coefficients[rows, owners] = np.concatenate([fit.coefficients for fit in fits])
    errors[:, rows, owners] = np.hstack([fit.errors for fit in fits])
    return products, coefficients, errors
