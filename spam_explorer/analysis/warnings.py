"""What makes an analysis doubtful, in sentences that say what to do about it.

docs/analysis.md lists the codes and the numbers of each.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from spam_explorer.analysis.aliases import Alias
from spam_explorer.analysis.clusters import Clusters, factorial_corners
from spam_explorer.analysis.failure_values import far_out
from spam_explorer.analysis.failures import Failures
from spam_explorer.arrays import Floats
from spam_explorer.models.domain import Domain
from spam_explorer.printing import Advice, CodedWarning, counted, listed

_CHANCE = 1e-3  # that independent runs with the stated distributions draw a warning about them
_MIN_CORRELATION, _MIN_GAP = 0.2, 0.15
_POOR_FIT = 0.2
_MIN_FREE = 0.1  # the share of an input's normal score that the other inputs leave open
_MAX_COPULA_ERROR = 0.15
_ENOUGH_RUNS, _RUNS_PER_INPUT = 30, 2
_ENOUGH_BASE_POINTS = 200  # as in Saltelli's design, whose one-at-a-time steps then do no harm
_EXTREME_RUNS, _EXTREME_SHARE = 5, 0.5
_FITTED_TAILS = 0.02  # with a smaller unexplained share, the fit has mastered the extreme runs
_BEYOND_RUNS = 0.85  # of the output's variance; a fit on a logarithmic scale is sound up to here
_EXTRAPOLATED = 0.15  # of the output's variance; a line in a normal input has 0.1 at 100 runs

CONSTANT = CodedWarning(
    "The output is the same in every run, apart from round-off, so no input has an effect.",
    "constant",
)
NO_SIGNAL = CodedWarning(
    "No effect of any input could be told from noise: the fit does not predict held-out runs. "
    "The output may be random, too rough, or ruled by more inputs than these runs can sort out.",
    "no_signal",
)


def about_failures(failures: Failures) -> list[CodedWarning]:
    """Say where runs failed, and what the indices then describe."""
    if not failures.failed:
        return []
    meaning = (
        "The indices describe the fit over the inputs' whole ranges, and where runs fail it "
        "is an extrapolation. To describe only the rest, narrow the ranges."
        if failures.regions
        else "The indices come from the other runs."
    )
    text = f"{failures} {meaning}" if failures.failed < failures.runs else str(failures)
    return [CodedWarning(text, "failed_runs", failed=failures.failed, runs=failures.runs)]


def about_failure_values(values: Floats, remedy: Advice) -> list[CodedWarning]:
    """Name results that seem to stand for a failure. The remedy's action gets the value."""
    by_run = values.reshape(len(values), -1)
    numbers, counts = np.unique(by_run[np.isfinite(by_run)], return_counts=True)
    suspects = far_out(Counter(dict(zip(numbers.tolist(), counts.tolist(), strict=True))))
    runs = {value: int((by_run == value).any(1).sum()) for value in suspects}
    return [
        CodedWarning(
            f"The value {value:.10g} is the result of {counted(count, 'run')}, and lies far from "
            "all other results. If it marks a failed run, these indices are wrong",
            "failure_value",
            remedy._replace(action=remedy.action.format(f"{value:.10g}")),
            value=value,
            runs=count,
        )
        for value, count in runs.items()
    ]


def about_sample(used: int, runs: int) -> list[CodedWarning]:
    """Say that only a sample of the runs was fitted."""
    text = (
        f"The fit uses a random sample of {used:,} of the {runs:,} runs. Other runs test it, but "
        "an effect that shows in only a handful of runs can be missed."
    )
    return [CodedWarning(text, "sampled", used=used, runs=runs)] if used < runs else []


def about_count(domain: Domain, runs: int) -> list[CodedWarning]:
    """Warn of too few runs for the number of inputs."""
    inputs = len(domain.varied)
    if runs >= (enough := max(_ENOUGH_RUNS, _RUNS_PER_INPUT * inputs)):
        return []
    text = (
        f"Too few runs: {runs:,} for {counted(inputs, 'input')}. Only large effects can show, "
        f"and chance can give an idle input a share. Use at least {enough:,}."
    )
    return [CodedWarning(text, "few_runs", runs=runs, inputs=inputs, enough=enough)]


def about_design(domain: Domain, points: Floats, clusters: Clusters) -> list[CodedWarning]:
    """Warn if the points are not independent draws from the inputs' distributions."""
    runs, count = len(points), len(clusters.firsts)
    warnings = _fractional(points)
    if clusters.design == "one_at_a_time" and count < _ENOUGH_BASE_POINTS:
        return [_one_at_a_time(count)]
    if clusters.design == "repeats" and count < 0.8 * runs:
        names = [domain.name(j) for j in clusters.counters]
        apart = f", apart from {listed(names, 4)}" if names else ""
        advice = " Drop a column that only counts the repeats, or holds a seed." if names else ""
        text = (
            f"The {runs:,} runs hold only {counted(count, 'different point')}{apart}. Repeats show "
            f"the noise, but not what happens between the points, so they count as one.{advice}"
        )
        warnings.append(CodedWarning(text, "repeats", runs=runs, points=count, columns=names))
    if count < _ENOUGH_RUNS / 3:
        return warnings
    # One run of each cluster, drawn at random so that a count of the repeats still varies.
    shuffled = np.random.default_rng(0).permutation(runs)
    independent = points[shuffled[np.unique(clusters.numbers[shuffled], return_index=True)[1]]]
    return warnings + _correlated(domain, independent) + _gathered(domain, independent)


def about_unseen_levels(domain: Domain, unseen: Mapping[int, list[str]]) -> list[CodedWarning]:
    """Name the values of discrete inputs that no run has."""
    if not unseen:
        return []
    levels = {domain.name(j): values for j, values in unseen.items()}
    cases = listed([f"{name} = {listed(values, 3)}" for name, values in levels.items()], 4)
    text = (
        f"No run has {cases}. The output could do anything there, so the intervals allow for any "
        "effect of such an input. Add runs with those values, or leave the values out."
    )
    return [CodedWarning(text, "unseen_levels", levels=levels)]


def about_extrapolation(domain: Domain, shares: Floats) -> list[CodedWarning]:
    """Warn of inputs whose tails, beyond all runs, cause these `shares` of the variance."""
    found = {
        domain.name(j): float(shares[j]) for j in np.flatnonzero(shares > _EXTRAPOLATED).tolist()
    }
    if not found:
        return []
    text = (
        f"In the fit, {min(sum(found.values()), 1):.0%} of the variance comes from values of "
        f"{listed(list(found), 4)} beyond those of any run. That part is an extrapolation, which "
        "widens the intervals. If such values cannot occur, bound the distribution."
    )
    return [CodedWarning(text, "extrapolated", shares=found)]


def about_aliases(domain: Domain, aliases: Sequence[Alias]) -> list[CodedWarning]:
    """Name the terms that the runs cannot tell apart."""
    if not aliases:
        return []
    pairs = {frozenset((alias.term, alias.rival)): alias for alias in aliases[::-1]}
    names = [[list(map(domain.name, t)) for t in (a.term, a.rival)] for a in pairs.values()][::-1]
    cases = listed([" from ".join(map(" × ".join, pair)) for pair in names], 4)
    text = (
        f"These runs cannot tell {cases}: the effects are aliased, and either explains them. The "
        "intervals span both explanations. To separate them, add runs at random points."
    )
    return [CodedWarning(text, "aliased", aliases=names)]


def about_fit(unexplained: float) -> list[CodedWarning]:
    """Warn of a poor fit."""
    text = (
        f"The fit explains only {1 - unexplained:.0%} of the variance. The other "
        f"{unexplained:.0%} is noise or belongs to any of the inputs, which widens the "
        "intervals. More runs will help, unless it is noise."
    )
    return [CodedWarning(text, "poor_fit", unexplained=unexplained)] * (unexplained > _POOR_FIT)


def about_steps(unexplained: Floats) -> list[CodedWarning]:
    """Warn of the steps of a series that are fitted poorly, although the whole is not."""
    steps = np.flatnonzero(unexplained > _POOR_FIT).tolist()
    text = (
        f"At {len(steps):,} of {counted(len(unexplained), 'step')} the fit misses more than "
        f"{_POOR_FIT:.0%} of the variance, so the indices of those steps say little: "
        f"{listed(list(map(str, steps)), 6)}, as counted from 0."
    )
    return [CodedWarning(text, "poor_steps", steps=steps)] if steps else []


def about_tails(values: Floats, unexplained: float, beyond: float) -> list[CodedWarning]:
    """Warn if a few runs hold most of the variance, or outputs `beyond` all runs do in the fit."""
    squares = np.sort(((values - values.mean(0)) ** 2).reshape(len(values), -1).sum(1))[::-1]
    runs = int(np.clip(len(values) // 50, 1, _EXTREME_RUNS))
    share = float(squares[:runs].sum() / max(squares.sum(), 1e-300))
    if len(values) >= _ENOUGH_RUNS and share > _EXTREME_SHARE and unexplained > _FITTED_TAILS:
        source = counted(runs, "run")
    elif beyond > _BEYOND_RUNS:
        share, runs, source = beyond, 0, "values that the fit expects beyond those of any run"
    else:
        return []
    text = (
        f"The output has heavy tails: {share:.0%} of its variance comes from {source}. The "
        "indices depend on such rare runs, and may lie outside their intervals. Check the most "
        "extreme runs, or analyze the output's logarithm."
    )
    return [CodedWarning(text, "heavy_tails", share=share, runs=runs)]


def about_dependence(domain: Domain) -> list[CodedWarning]:
    """Warn of stated correlations under which the runs say little of the inputs one by one."""
    assert domain.copula
    free = 1 / domain.copula.variance_inflation
    names = [domain.name(domain.copula.variables[k]) for k in np.flatnonzero(free < _MIN_FREE)]
    text = (
        f"Other inputs all but determine {listed(names, 5)}. The Sobol indices, which describe the "
        "inputs as if they varied independently, are thus an extrapolation and may lie outside "
        "their intervals. Shapley effects, tails and quantiles are not affected."
    )
    is_stated = not domain.copula.runs  # a table's correlations have a warning already
    return [CodedWarning(text, "strong_correlation", inputs=names)] * (is_stated and bool(names))


def about_copula(sampled: Floats, at_runs: Floats) -> list[CodedWarning]:
    """Warn if the fit's variance under a fitted copula is not the one that it has at the runs."""
    squares = (at_runs - at_runs.mean()) ** 2
    ratio = float(sampled.var() / squares.mean())
    chance = 3 * float(squares.std() / squares.mean()) / np.sqrt(len(squares))
    text = (
        "The columns depend on each other in a way that correlations do not capture: with the "
        f"fitted correlations, the output has {ratio:.2g} times the variance of the runs. Shapley "
        "effects may lie outside their intervals. Put the dependent inputs into one group."
    )
    is_off = bool(abs(np.log(ratio)) > max(chance, _MAX_COPULA_ERROR))
    return [CodedWarning(text, "poor_copula", ratio=ratio)] * is_off


def _one_at_a_time(count: int) -> CodedWarning:
    text = (
        "The runs change one input at a time from a single point. Such a design cannot show "
        "interactions, nor any effect that vanishes at that point. The indices assume that there "
        "are none, and their intervals run from 0 to 1."
        if count == 1
        else f"The runs change one input at a time from {count:,} starting points, as Morris's "
        "trajectories do. Such a design cannot show reliably which inputs interact, and tests the "
        f"fit only as well as {count:,} runs would."
    )
    advice = " Add runs in which all inputs change at once."
    return CodedWarning(text + advice, "one_at_a_time", starts=count)


def _fractional(points: Floats) -> list[CodedWarning]:
    if not (found := factorial_corners(points)):
        return []
    corners, inputs = found
    text = (
        f"The runs are a fractional factorial design: {corners:,} of the 2^{inputs} combinations "
        "of low and high values. It cannot show curvature, nor tell an effect from some "
        "interactions. The indices assume that no three inputs interact."
    )
    return [CodedWarning(text, "fractional_factorial", corners=corners, inputs=inputs)]


def _correlated(domain: Domain, points: Floats) -> list[CodedWarning]:
    """Compare rank correlations with what chance gives: each pair's, and each input's with all."""
    from scipy import stats

    fractions = domain.to_fractions(points)
    # Two rare levels that meet in one run are no correlation.
    usual = (fractions == np.median(fractions, axis=0)).sum(0)
    varied = np.flatnonzero(usual < len(points) - min(10, len(points) // 4))
    runs, count = len(fractions), len(varied)
    if count < 2:
        return []
    names = list(map(domain.name, varied.tolist()))
    matrix = np.asarray(np.corrcoef(fractions[:, varied].T))
    limit = float(np.tanh(stats.norm.isf(_CHANCE / count**2) / np.sqrt(runs - 3)))
    gaps = matrix - _expected_correlations(domain)[np.ix_(varied, varied)]
    first, second = np.nonzero(np.triu(abs(gaps) > max(limit, _MIN_CORRELATION), 1))
    order = np.argsort(-abs(matrix[first, second]))
    pairs = [[names[first[k]], names[second[k]], float(matrix[first[k], second[k]])] for k in order]
    found = ["{} with {} ({:+.2f})".format(*pair) for pair in pairs]
    inputs = [names[j] for j in np.union1d(first, second)]
    if not found and not domain.copula and runs > count + 2:  # such as many fractions that sum to 1
        matrix = np.asarray(np.corrcoef((points[:, varied] / np.ptp(points[:, varied], axis=0)).T))
        explained = 1 - 1 / np.diag(np.linalg.inv(matrix + 1e-9 * np.eye(count)))
        limit = float(stats.beta.isf(_CHANCE / count, (count - 1) / 2, (runs - count) / 2))
        inputs = [names[j] for j in np.flatnonzero(explained > max(limit, 0.8))]
        found = [f"{name} with the rest" for name in inputs]
    text = (
        f"In the runs, some inputs have other correlations than were stated: {listed(found, 3)}. "
        "The fit is thus extrapolated to the stated ones."
        if domain.copula
        else f"Some inputs are correlated: {listed(found, 3)}, by rank. The indices describe the "
        "fit as if they varied independently, so it is extrapolated, and their shares can be mixed "
        "up. Shapley effects allow for correlations."
    )
    return [CodedWarning(text, "correlated", inputs=inputs, pairs=pairs)] if found else []


def _expected_correlations(domain: Domain) -> Floats:
    """Return the rank correlations under the copula, with NaN where ties would weaken them."""
    expected = np.eye(domain.d)
    if copula := domain.copula:
        ranks = 6 / np.pi * np.arcsin(copula.matrix / 2)
        is_tied = np.array([domain.inputs[j].discrete for j in copula.variables])
        ranks[(is_tied | is_tied[:, None]) & (ranks != 0)] = np.nan
        expected[np.ix_(copula.variables, copula.variables)] = ranks
    return expected


def _gathered(domain: Domain, points: Floats) -> list[CodedWarning]:
    """Test each input's values against its distribution, by Kolmogorov's statistic."""
    runs = len(points)
    limit = max(np.sqrt(np.log(2 * domain.d / _CHANCE) / (2 * runs)), _MIN_GAP)
    uneven = []
    for j in domain.varied:
        values, counts = np.unique(points[:, j], return_counts=True)
        upto = domain.inputs[j].cdf(values)
        below = 2 * domain.inputs[j].fraction(values) - upto
        seen = np.cumsum(counts) / runs
        if max((seen - upto).max(), (below - seen + counts / runs).max()) > limit:
            uneven.append(domain.name(j))
    text = (
        f"The runs are gathered in a part of the range of {listed(uneven, 5)}. Elsewhere the fit "
        "is an extrapolation that no held-out run tests, so the intervals may be too narrow."
    )
    return [CodedWarning(text, "gathered", inputs=uneven)] if uneven else []
