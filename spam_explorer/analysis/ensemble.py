"""The fit of one output: the mean of a few regressions, each tested on runs it did not choose by.

Each member chooses its products and its prior without the runs of one fold, and then gets its
coefficients from all runs. Its leave-one-out errors on that fold thus test the member as it is
used. The members' mean is the surrogate, and their differences are a part of its uncertainty.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from spam_explorer.analysis.adaptive_basis import AdaptiveFit
from spam_explorer.analysis.jumps import with_jumps
from spam_explorer.arrays import Bools, Floats, Ints
from spam_explorer.evaluation.progress import Advance, part_of
from spam_explorer.surrogate.basis import Basis, distinct
from spam_explorer.surrogate.transform import OutputTransform

DRAWS = 60

_FOLDS, _HELD_OUT, _MAX_FOLD = 5, 240, 200  # there are as many members as hold out 240 runs
_MIN_MEMBERS = 2
_GAIN = 0.8  # a transform, or jumps, must cut the error to this share
_JUMP_PASSES = 2
_EXACT = 1e-4  # a smaller unexplained share leaves them nothing to gain
_NEARLY_EXACT = 0.005
_INFERIOR = 2.0  # a member with this many times the best one's error is left out
_EQUAL = 1.2  # but not if one of its two errors is about equal to the best one's
_GOOD = 0.25  # and only if the best one misses less than this, which luck cannot do
_MAX_AVERAGING_GAIN = 0.4
_MISPLACED = 4  # the squared height of a step of variance 1 at the median
_ADDITIVE, _PRECISE = (
    0.05,
    1e-3,
)  # the most interaction, or error, of a fit that extrapolates freely
_REACH = 0.5  # how far the others go beyond the values, in units of their range
_MAX_PRODUCTS = 4000


@dataclass(frozen=True, eq=False)
class Runs:
    """Where f was evaluated, and how those runs may test a fit.

    Attributes
    ----------
    points : (q, d) floats
    table : (functions, q) floats
        The basis at the runs.
    clusters : (q,) ints
        Runs with the same number repeat each other, and are held out together.
    scattered : (q,) booleans
        The runs that may test a fit, as they were drawn from the inputs' distributions.
    folds : list of ints
        The runs that each member holds out.
    """

    basis: Basis
    points: Floats
    table: Floats
    clusters: Ints
    scattered: Bools
    folds: Sequence[Ints]

    @classmethod
    def of(
        cls,
        basis: Basis,
        points: Floats,
        clusters: Ints,
        scattered: Bools,
        rng: np.random.Generator,
    ) -> "Runs":
        """Split runs into folds at random."""
        firsts = np.sort(np.unique(clusters[scattered], return_index=True)[1])
        numbers = rng.permutation(clusters[scattered][firsts])
        parts = np.array_split(numbers, max(_FOLDS, min(len(numbers) // _MAX_FOLD, 20)))
        members = np.clip(np.ceil(_HELD_OUT / len(parts[0])), _MIN_MEMBERS, _FOLDS)
        folds = [np.flatnonzero(np.isin(clusters, part)) for part in parts[: int(members)]]
        return cls(basis, points, basis.table(points), clusters, scattered, folds)

    @property
    def independent(self) -> Ints:
        """One scattered run of each cluster."""
        scattered = np.flatnonzero(self.scattered)
        return scattered[np.unique(self.clusters[scattered], return_index=True)[1]]

    @property
    def held(self) -> Ints:
        """The runs of all folds."""
        return np.concatenate(self.folds)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A fit of values with variance 1, or of their `transform`.

    Attributes
    ----------
    runs : Runs
        With the basis that the products refer to.
    products : (p, order) ints
    coefficients : (p,) floats
    errors : (DRAWS, p) floats
        Draws of the coefficients' errors: those of a member, and its difference from the mean.
    unsure_products, posterior_variances : (r, order) ints, (r,) floats
        Where the members are unsure, also in products that they found too small to keep. The
        variances are on the scale of the values.
    fitted : (q,) floats
        The predictions at all runs.
    held_out : floats
        The predictions for `Runs.held`, each made without that run.
    error : float
        The mean square error that is to be expected at fresh points.
    left_out, residuals : (q,) floats
        On the scale of the fit, each run's prediction without that run, and what it misses.
    latent_error : float
        `error` on the scale of the fit.
    """

    runs: Runs
    products: Ints
    coefficients: Floats
    errors: Floats
    transform: OutputTransform | None
    unsure_products: Ints
    posterior_variances: Floats
    fitted: Floats
    held_out: Floats
    error: float
    left_out: Floats
    residuals: Floats
    latent_error: float


class _Member:
    """A regression that was `chosen` without the runs of one fold, and then solved with them.

    Attributes
    ----------
    errors, latent_errors : (2,) floats
        The mean square leave-one-out error, on the output's scale and on the fit's. The first is
        on the fold, and free of the bias of choice. The second is on the same runs for all members.
    """

    def __init__(self, chosen: AdaptiveFit, runs: Runs, values: Floats, fold: Ints) -> None:
        self.chosen, self.runs, self.fold = chosen, runs, fold
        self.fit = chosen.refitted(runs.table, values)
        self.residuals = self.fit.left_out_residuals(runs.clusters)
        self.left_out = self.fit.untransformed(self.fit.targets - self.residuals)
        self.errors, self.latent_errors = (
            np.array([np.mean(misses[part] ** 2) for part in (fold, runs.scattered)])
            for misses in (self.left_out - values, self.residuals)
        )


def fit_ensemble(
    runs: Runs, values: Floats, zero: float | None, rng: np.random.Generator, advance: Advance
) -> Ensemble:
    """Fit values of variance 1.

    `zero` is the value that stands for an output of 0. With None, as for a part of a series, the
    fit keeps the basis of the runs and tries no transform.
    """
    searches = count()

    def member(runs: Runs, fold: Ints, like: _Member | None, zero: float | None = None) -> _Member:
        """Search on the scale of another member, or with `zero` learn a scale from there."""
        part = part_of(advance, done := next(searches), max(len(runs.folds) + 2, done + 1))
        if like and zero is not None:
            return _Member(like.chosen.search(part, zero), runs, values, fold)
        table, transform = np.delete(runs.table, fold, axis=1), like.fit.transform if like else None
        start = AdaptiveFit(runs.basis, table, np.delete(values, fold), rng, transform)
        return _Member(start.search(part), runs, values, fold)

    # The first member also chooses the transform and the jumps, for all.
    fold, *others = runs.folds
    first = member(runs, fold, None)
    is_tied = len(np.unique(values)) < 0.9 * len(values)  # a transform's likelihood forbids that
    if (
        zero is not None
        and not is_tied
        and first.errors.max() > _EXACT
        and first.chosen.is_warped(zero)
    ):
        rival = member(runs, fold, first, zero)
        gain, latent_gain = (
            _ratio(rival.errors, first.errors),
            _ratio(rival.latent_errors, first.errors),
        )
        # With heavy tails, the errors on the output's scale come from a run or two, and are luck.
        first = rival if gain < _GAIN or (gain < 2 and latent_gain < _GAIN / 4) else first
    for _ in range(0 if zero is None else _JUMP_PASSES):
        if first.errors.max() < _EXACT or not (stepped := _with_jumps(first)):
            break
        rival = member(stepped, fold, first)
        if _ratio(rival.latent_errors, first.latent_errors) > _GAIN:
            break
        first = rival
    if first.fit.transform and first.runs is not runs:  # without the jumps' errors it is sharper
        first = member(first.runs, fold, first, zero)
    members = [first]
    for fold in others:
        members.append(member(first.runs, fold, first))
        # If two members are nearly exact, more of them have nothing to add or to test.
        if zero is not None and max(each.errors[0] for each in members) < _NEARLY_EXACT:
            break
    used = replace(first.runs, folds=runs.folds[: len(members)])
    return _averaged(members, used, values, rng)


def _ratio(errors: Floats, others: Floats) -> float:
    return float(np.sqrt(np.prod((errors + _EXACT / 100) / (others + _EXACT / 100))))


def _with_jumps(member: _Member) -> Runs | None:
    """Return the runs in a basis with steps, if the member's residuals show any."""
    runs = member.runs
    products, numbers = member.fit.expanded(np.empty((0, len(member.fit.products))))
    basis = with_jumps(runs.basis, runs.points, products, numbers[:, 0], member.residuals)
    return replace(runs, basis=basis, table=basis.table(runs.points)) if basis else None


def _sound(members: list[_Member]) -> list[_Member]:
    """Leave out the members whose search has clearly gone wrong."""
    errors = np.array([member.latent_errors for member in members]) + _EXACT / 100
    best = errors[errors.prod(1).argmin()]
    ratios = errors / best
    is_kept = (ratios.prod(1) < _INFERIOR**2) | (ratios.min(1) < _EQUAL) | (best[0] > _GOOD)
    return [member for member, keep in zip(members, is_kept, strict=True) if keep]


def _averaged(
    members: list[_Member], runs: Runs, values: Floats, rng: np.random.Generator
) -> Ensemble:
    """Average the sound members, and find the error of their mean."""
    kept = _sound(members)
    fit = kept[0].fit
    products, numbers = aligned(
        [m.fit.expanded(m.fit.posterior.errors(DRAWS // len(kept), rng)) for m in kept]
    )
    mean = numbers[:, 0].mean(-1)
    differences = numbers[:, :1] - mean[:, None, None]
    draws = (numbers[:, 1:] + differences).reshape(len(products), -1).T
    disagreement = (differences**2).mean((1, 2))
    largest = np.sort(np.argsort(-np.where(products[:, 1], mean**2, np.inf))[:_MAX_PRODUCTS])
    latent = np.mean([m.fit.coefficients @ m.fit.posterior.features for m in kept], axis=0)

    residuals = np.mean([member.residuals for member in kept], axis=0)
    left_out = fit.untransformed(fit.targets - residuals)
    held_out = np.concatenate([(m.left_out if m in kept else left_out)[m.fold] for m in members])
    latent_error = max(float(np.mean([member.latent_errors[0] for member in kept])), 1e-300)
    # The folds may lack the few runs at which a transform magnifies the errors most.
    upper, lower = (fit.untransformed(latent + s * np.sqrt(latent_error)) for s in (1, -1))
    tested = max(
        np.mean([member.errors[0] for member in kept]),
        np.mean((held_out - values[runs.held]) ** 2),
        np.mean((upper - lower)[runs.scattered] ** 2) / 4,
    )
    # The mean's error is the members' less their disagreement (Krogh and Vedelsby, 1995).
    gain = min(disagreement.sum() / latent_error, _MAX_AVERAGING_GAIN)
    error = max(tested * (1 - gain), np.mean((left_out - values)[runs.scattered] ** 2))
    # All runs have placed the jumps, so no test shows that each may lie anywhere between two runs.
    misplaced = _MISPLACED * runs.basis.is_step[products].sum(1) * mean**2 / len(values)
    variances = [disagreement + misplaced, *(m.fit.posterior.variances / len(kept) for m in kept)]

    # Beyond the runs, an exponential would blow up the errors of uncertain interactions.
    joint = np.sum(mean[products[:, 1] > 0] ** 2)
    if (transform := fit.transform) and joint > _ADDITIVE and latent_error > _PRECISE:
        reach = _REACH * np.ptp(values)
        transform = transform.levelled(values.min() - reach, values.max() + reach)
    return Ensemble(
        runs=runs,
        products=products[largest],
        coefficients=mean[largest],
        errors=draws[:, largest],
        transform=transform,
        unsure_products=np.vstack([products, *(member.fit.products for member in kept)]),
        posterior_variances=np.concatenate(variances) * (tested / latent_error if transform else 1),
        fitted=fit.untransformed(latent),
        held_out=held_out,
        error=float(error + np.sum(np.delete(mean, largest) ** 2) + misplaced.sum()),
        left_out=fit.targets - residuals,
        residuals=residuals,
        latent_error=float(latent_error * (1 - gain) + misplaced.sum()),
    )


def aligned(expansions: list[tuple[Ints, Floats]]) -> tuple[Ints, Floats]:
    """Put k expansions, each products (p, order) and numbers (p, m), on common products.

    Returns these, with the constant first, and the numbers as (products, m, k).
    """
    stacked = np.vstack([products for products, _ in expansions])
    firsts, rows = distinct(stacked)
    owners = np.repeat(range(len(expansions)), [len(products) for products, _ in expansions])
    numbers = np.zeros((len(firsts), expansions[0][1].shape[1], len(expansions)))
    numbers[rows, :, owners] = np.vstack([part for _, part in expansions])
    return stacked[firsts], numbers
