"""From runs to an `Analysis`. This asks f for nothing, so any set of runs will do."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis import warnings
from spam_explorer.analysis.candidates import MAX_ORDER
from spam_explorer.analysis.clusters import Clusters, find_clusters
from spam_explorer.analysis.curves import HeldOut
from spam_explorer.analysis.distribution_errors import unseen_levels
from spam_explorer.analysis.ensemble import Runs
from spam_explorer.analysis.failures import locate_failures
from spam_explorer.analysis.monte_carlo import Sampler
from spam_explorer.analysis.output_fit import OutputFit
from spam_explorer.analysis.result import Analyses, Analysis, RunRecord
from spam_explorer.analysis.sobol_indices import homes, spanning
from spam_explorer.arrays import Bools, Floats, Seed
from spam_explorer.evaluation import blas
from spam_explorer.evaluation.progress import Advance, Progress, part_of, percentage
from spam_explorer.models.copula import Copula, can_correlate
from spam_explorer.models.domain import Domain
from spam_explorer.models.outputs import succeeded
from spam_explorer.printing import CodedWarning
from spam_explorer.surrogate.basis import Basis, InputBasis
from spam_explorer.surrogate.chaos import ChaosSurrogate

MIN_RUNS = 10
"""With fewer runs nothing is fitted, and every interval runs from 0 to 1."""

MAX_RUNS, MAX_COORDINATES = 1_000_000, 100_000_000
"""The most runs, and the most runs times inputs, that are accepted."""

_MAX_FITTED, _MAX_FITTED_COORDINATES = 10_000, 4_000_000  # beyond these, a sample is fitted
_MAX_TESTING = 20_000
_ROUND_OFF = 1e-14


def check_size(what: str, runs: int, d: int) -> None:
    """Refuse more runs than an analysis can hold."""
    if runs > (most := max(min(MAX_RUNS, MAX_COORDINATES // d), MIN_RUNS)):
        raise ValueError(
            f"{what} is {runs:,}, and an analysis of {d:,} inputs takes at most {most:,} runs: "
            "give fewer. Ten runs for each input are a good start."
        )


def estimate(
    domain: Domain,
    points: Floats,
    outputs: Mapping[str, Floats],
    *,
    scattered: Bools | None = None,
    assumed: Collection[str] = (),
    fits_copula: bool = False,
    rng: Seed | None = 0,
    progress: Progress = False,
    design: str = "",
    seed: int | None = None,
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
    assumed : collection of str
        The inputs whose distributions were taken from these points.
    fits_copula : bool
        Whether inputs that are correlated in these runs are taken to be so in general.
    rng : optional
        Chooses the folds, and draws from the posterior.
    progress : bool or callable
        Show a bar if the fit lasts, or tell a function the percentage that is done.
    design, seed : optional
        Where the points came from, and the user's seed, for the report.
    """
    basis = Basis([InputBasis.of(kind) for kind in domain.inputs])
    scattered = np.ones(len(points), bool) if scattered is None else scattered
    fit_seed = int(checks.generator(rng).integers(2**63))
    fields = {"assumed": tuple(assumed), "design": design, "seed": seed}
    analyzer = _Analyzer(domain, basis, points, scattered, fit_seed, fits_copula, fields)
    with percentage(progress, "Fitting") as advance:
        analyses = {
            name: analyzer(name, values, part_of(advance, k, len(outputs)))
            for k, (name, values) in enumerate(outputs.items())
        }
    return Analyses(analyses) if len(analyses) > 1 else analyses.popitem()[1]


@dataclass(frozen=True, eq=False)
class _Analyzer:
    """Analyzes one output at some points. Its results keep it, to analyze other values there."""

    domain: Domain
    basis: Basis
    points: Floats
    scattered: Bools
    seed: int
    fits_copula: bool
    fields: Mapping[str, Any]  # those of `Analysis` that all outputs share

    def __call__(self, name: str, values: Floats, advance: Advance) -> Analysis:
        blank = _unknown(self.domain, self.basis, name, self.points, values)
        blank = replace(blank, runs=RunRecord(values, values[:0], self), **self.fields)
        rng = np.random.default_rng(self.seed)
        with blas.one_thread():  # threads make matrices of this size several times slower
            return _analysis(blank, self.points, self.scattered, self.fits_copula, rng, advance)


def _unknown(domain: Domain, basis: Basis, name: str, points: Floats, values: Floats) -> Analysis:
    """Return an analysis that knows only the mean, and where runs failed."""
    good = succeeded(values)
    offset = np.sort(values[good], axis=0).mean(0) if good.any() else np.zeros(values.shape[1:])
    constant = np.zeros((1, MAX_ORDER), int), np.zeros((1, 1)), None, np.zeros((1, *offset.shape))
    failures = locate_failures(domain, points, ~good)
    return Analysis(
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
        warnings=tuple(warnings.about_failures(failures)),
    )


def _analysis(
    blank: Analysis,
    points: Floats,
    scattered: Bools,
    fits_copula: bool,
    rng: np.random.Generator,
    advance: Advance,
) -> Analysis:
    """Check what the runs can show, and fit them if they can show anything."""
    assert blank.runs
    domain, values = blank.domain, blank.runs.values
    good = succeeded(values)
    if (scattered & good).sum() < MIN_RUNS:
        scattered = np.ones(len(points), bool)
    # Failed runs are a part of the design, and have a warning of their own.
    design = _find_clusters(domain, points[scattered])
    clusters = len(points) + np.arange(len(points))
    clusters[scattered] = design.numbers
    drawn = np.flatnonzero(scattered & good)
    drawn = drawn[np.unique(clusters[drawn], return_index=True)[1]]  # one run of each cluster
    independent = len(drawn)
    is_stepwise = design.design == "one_at_a_time"
    count = int(good.sum()) if design.design != "repeats" else independent
    doubts = [*blank.warnings, *warnings.about_count(domain, count)]
    if count >= MIN_RUNS or design.design == "repeats":
        doubts += warnings.about_design(domain, points[scattered], design)
    if count < MIN_RUNS:
        return replace(blank, warnings=tuple(doubts))
    blank = replace(blank, runs=replace(blank.runs, sample=values[drawn]))
    if fits_copula and (copula := _copula_of(domain, points[drawn], doubts)):
        blank = replace(blank, domain=replace(domain, copula=copula))
    if is_untestable := is_stepwise and independent < MIN_RUNS:
        clusters = np.arange(len(points))

    unseen = unseen_levels(domain, points[good])
    doubts += warnings.about_unseen_levels(domain, unseen)
    if (np.ptp(values[good], axis=0) <= _ROUND_OFF * abs(values[good]).max(0)).all():
        result = replace(
            blank,
            estimates=0 * blank.estimates,
            unexplained=0.0,
            surrogate=replace(blank.surrogate, unexplained=0.0),
            warnings=(*doubts, warnings.CONSTANT),
        )
    else:
        # The order of the runs must not matter.
        order = np.lexsort(np.column_stack([values, points]).T)
        order = order[good[order]]
        room = max(min(_MAX_FITTED, _MAX_FITTED_COORDINATES // len(domain.varied)), MIN_RUNS)
        if len(order) > room:
            order = rng.permutation(order)
            order = order[np.argsort(~scattered[order], kind="stable")]
        used, fresh = order[:room], order[room:][scattered[order[room:]]][:_MAX_TESTING]
        doubts += warnings.about_sample(len(used), len(order))
        runs = Runs.of(blank.surrogate.basis, points[used], clusters[used], scattered[used], rng)
        fit = OutputFit(blank, runs, values[used], rng, advance)
        fit.test(points[fresh], values[fresh])
        result = _fitted(replace(blank, warnings=tuple(doubts)), fit, int(rng.integers(2**63)))

    estimates = result.estimates.copy()
    if unseen or is_untestable:
        estimates[:, 1::3] = 0  # an effect that no run shows may dwarf all the others
        estimates[slice(None) if is_untestable else homes(domain)[list(unseen)], 2::3] = 1
    return replace(result, estimates=estimates)


def _find_clusters(domain: Domain, points: Floats) -> Clusters:
    """Recognize the design. Correlated inputs are left out, as their values recur together."""
    correlated = np.isin(range(domain.d), domain.dependent)
    return find_clusters(np.where(correlated, 0, points) if correlated.any() else points)


def _copula_of(domain: Domain, points: Floats, doubts: list[str]) -> Copula | None:
    """Fit a copula to the inputs that were found to be correlated, if there are any."""
    numbers = {warning.code: warning.numbers for warning in doubts if type(warning) is CodedWarning}
    names = numbers["correlated"]["inputs"] if "correlated" in numbers else []
    variables = [j for j in map(domain.number, names) if can_correlate(domain.inputs[j])]
    return Copula.fitted(points, tuple(variables)) if len(variables) > 1 else None


def _fitted(blank: Analysis, fit: OutputFit, seed: int) -> Analysis:
    """Fill in an analysis that so far knows nothing."""
    domain, tested = blank.domain, fit.centred[fit.runs.scattered]
    if not fit.predicts():
        doubts = [warnings.NO_SIGNAL, *warnings.about_tails(tested, 1, 0)]
        return replace(blank, held_out=fit.held_out, warnings=(*blank.warnings, *doubts))
    surrogate, series, aliases = fit.surrogate(), fit.series(), fit.aliases()
    parts = fit.decomposition()
    estimates = spanning(parts.indices(), domain, aliases)
    poor = warnings.about_fit(surrogate.unexplained)
    doubts = [
        *warnings.about_aliases(domain, aliases),
        *(warnings.about_steps(series.unexplained) if series and not poor else poor),
        *warnings.about_tails(tested, surrogate.unexplained, fit.beyond_runs),
        *warnings.about_extrapolation(domain, fit.extrapolated(estimates[:, 3])),
    ]
    draws = fit.posterior_draws(parts, seed)
    if domain.copula:
        doubts += warnings.about_dependence(domain)
    if domain.copula and domain.copula.runs and not series:
        predicted = Sampler(draws, domain).predictions()
        doubts += warnings.about_copula(predicted, draws.outputs(draws.left_out))
    return replace(
        blank,
        posterior=draws,
        estimates=estimates,
        named_shares={tuple(blank.names[k] for k in t): s for t, s in parts.terms().items()},
        unexplained=surrogate.unexplained,
        surrogate=surrogate,
        main_effects=fit.main_effects(),
        held_out=fit.held_out,
        series=series,
        warnings=(*blank.warnings, *doubts),
    )
