"""The output's distribution: its quantiles, the probability of a tail, and what drives that tail.

A possible output is the fit at a random point plus a held-out residual. What drives a tail is
given by the Sobol indices of its indicator, which is known as target sensitivity analysis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spam_explorer import checks
from spam_explorer.analysis.findings import (
    COLUMNS,
    SHOWN_ROWS,
    Finding,
    checked_share,
    frame,
    interval,
    percent,
    records,
)
from spam_explorer.analysis.monte_carlo import Evidence, Sampler, ratios
from spam_explorer.analysis.sobol_indices import Z_90
from spam_explorer.arrays import Bools, Floats
from spam_explorer.models.distributions import Tabulated
from spam_explorer.printing import CodedWarning, Table, counted, listed

if TYPE_CHECKING:
    import pandas as pd

QUANTILE_COLUMNS = "value", "low", "high"
USUAL_LEVELS = 0.05, 0.5, 0.95

_BATCH, _BATCHES = 2048, 16
_MIN_SAMPLE, _ENOUGH_IN_TAIL = 10, 10  # runs
_MAX_BIAS = 2.5  # standard errors
_ATOM = 0.05  # a value that this share of the runs has is an atom, which a smooth fit would blur
_MIN_PAIRS, _MAX_PAIRS, _WORK = 512, 4096, 4e8  # for the indices of a tail
_PARTS = 16  # of those pairs, between which the sampling error is measured
_MIN_INSIDE = 20  # of the sampled points; with fewer, nothing is said of the tail's indices
_VISIBLE, _DRIVES = 0.005, 0.05
_DRAWN_LEVELS = 2001
_EVENT_INDICES = (
    "The indices are those of the event: the share of the uncertainty about whether it happens. "
    "In a tail they overlap, so the total ones add up to more than 1. In brackets are 90% "
    "intervals."
)
_UNDER_CORRELATION = (
    "With correlations, the first-order index is what knowing the input tells, also through its "
    "partners, and the total index is what is left open when all others are known."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _OfDistribution(Finding):
    """A finding with what its picture needs: even `percentiles` of the output, and the `sample`."""

    percentiles: Floats
    sample: Floats
    counted_because: str  # empty if the fit was used

    def _method(self) -> list[str]:
        return [f"This comes from counting the runs, as {self.counted_because}."] * bool(
            self.counted_because
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tail(_OfDistribution):
    """How likely an extreme output is and what drives it, as `Analysis.tail` returns it.

    Attributes
    ----------
    side : {"above", "below"}
    threshold : float
    probability, low, high : float
        That the output lies strictly on that side of the threshold, and a 90% interval.
    runs : int
        How many of the independent runs lie there.
    indices : DataFrame
        The Sobol indices of the event, in the columns of `Analysis.indices`.
    drivers : tuple of str
        The rows of which an index is above 0.05 throughout its interval, the largest first.
    warnings : tuple of str
        Those of the analysis, and one if few runs have reached the tail.
    """

    key, heading = "tails", "The tail"

    side: str
    threshold: float
    probability: float
    low: float
    high: float
    runs: int
    names: tuple[str, ...]
    estimates: Floats  # `indices` as an array
    is_correlated: bool

    @property
    def indices(self) -> "pd.DataFrame":
        """The first-order and total Sobol indices of the event, with their 90% intervals."""
        return frame(self.estimates, self.names, COLUMNS)

    @property
    def ranking(self) -> list[int]:
        """The rows with a visible index, the largest first."""
        sizes = self.estimates[:, ::3].max(1)
        return [k for k in np.argsort(-sizes, kind="stable").tolist() if sizes[k] >= _VISIBLE]

    @property
    def drivers(self) -> tuple[str, ...]:
        """The rows of which an index is above 0.05 throughout its interval, the largest first."""
        return tuple(self.names[k] for k in self.ranking if self.estimates[k, 1::3].max() > _DRIVES)

    @property
    def event(self) -> str:
        """Such as "cost is above 120"."""
        return f"{self.output} is {self.side} {self.threshold:.6g}"

    @property
    def chance(self) -> str:
        """Such as "5.0% (4.7% to 5.3%)"."""
        numbers = self.probability, self.low, self.high
        return "{} ({} to {})".format(*(percent(p, self.high - self.low) for p in numbers))

    def to_dict(self) -> dict[str, Any]:
        """Return the answer with JSON's types."""
        keys = "side", "threshold", "probability", "low", "high", "runs"
        indices = records(self.estimates, self.names, COLUMNS)
        return {key: getattr(self, key) for key in keys} | {"indices": indices}

    def _table(self) -> Table:
        title = f"The probability that {self.event} is {self.chance}."
        if self.drivers:
            title += f" It is driven most by {listed(self.drivers[:3])}."
        shown = self.ranking[:SHOWN_ROWS]
        first, total = np.hsplit(self.estimates, 2)
        rows = [(self.names[k], interval(total[k]), interval(first[k])) for k in shown]
        notes = [f"It happened in {self.runs:,} of {counted(len(self.sample), 'run')}."]
        notes += self._method()
        if rows:
            notes += [_EVENT_INDICES, *[_UNDER_CORRELATION] * self.is_correlated]
        header = "input", "total index", "first-order index"
        return Table(title, header, rows, notes, self.warnings)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Quantiles(_OfDistribution):
    """The `estimates` (levels, 3) at some `levels`: each quantile with its two limits."""

    key, heading = "quantiles", "The range of the output"

    levels: tuple[float, ...]
    estimates: Floats

    def to_dict(self) -> dict[str, Any]:
        """Return each level's three numbers."""
        return records(self.estimates, self.levels, QUANTILE_COLUMNS)

    def _table(self) -> Table:
        # Enough digits to tell apart the quantiles of an output that varies little.
        sizes = abs(self.percentiles).max(), np.ptp(self.percentiles) or np.inf
        digits = int(np.clip(np.log10(max(sizes[0] / sizes[1], 1)) + 4, 4, 15))
        rows = [
            (f"{100 * level:g}%", f"{value:.{digits}g}", f"{low:.{digits}g} to {high:.{digits}g}")
            for level, (value, low, high) in zip(self.levels, self.estimates, strict=True)
        ]
        cases = listed([f"{value} ({level})" for level, value, _ in rows], 5)
        header = "quantile", "value", "90% interval"
        title = f"In these shares of all cases, {self.output} is at most: {cases}."
        return Table(title, header, rows, self._method(), self.warnings)


def find_tail(
    evidence: Evidence, above: float | None, below: float | None, quantile: float | None
) -> Tail:
    """Estimate the tail that one of the three settings names."""
    if [above, below, quantile].count(None) != 2:
        raise ValueError("A tail needs exactly one of above, below and quantile: tail(above=120).")
    distribution = _Distribution(evidence)
    if quantile is not None:
        is_upper = checked_share("quantile", quantile) >= 0.5
        threshold = float(distribution.quantiles([quantile])[0, 0])
    else:
        is_upper = above is not None
        threshold = checks.number(*(("above", above) if is_upper else ("below", below)))
        distribution.check_at(threshold)
    sign = 1 if is_upper else -1
    runs = int(np.sum(sign * evidence.sample > sign * threshold))
    probability, low, high = distribution.probability(threshold, sign)
    return Tail(
        **distribution.fields([runs, len(evidence.sample) - runs]),
        side="above" if is_upper else "below",
        threshold=threshold,
        probability=probability,
        low=low,
        high=high,
        runs=runs,
        names=evidence.names,
        estimates=distribution.event_indices(probability if is_upper else 1 - probability),
        is_correlated=evidence.domain.copula is not None,
    )


def find_quantiles(evidence: Evidence, levels: float | Sequence[float]) -> Quantiles:
    """Estimate some quantiles of the output."""
    checked = tuple(checked_share("A level", level) for level in np.ravel(np.array(levels, object)))
    if not checked:
        raise ValueError("There are no levels: give some between 0 and 1, such as [0.05, 0.95].")
    distribution = _Distribution(evidence)
    estimates = distribution.quantiles(checked)
    counts = [int(np.sum(evidence.sample >= value)) for value in estimates[:, 0]]
    counts += [int(np.sum(evidence.sample <= value)) for value in estimates[:, 0]]
    return Quantiles(**distribution.fields(counts), levels=checked, estimates=estimates)


def why_no_distribution(evidence: Evidence) -> str:
    """Say why an output has no tails and quantiles, if it has none."""
    if evidence.sample.ndim > 1:
        return (
            f"{evidence.output} is a series, and tails and quantiles need one number for each run. "
            "In Python, take one with result.transformed(lambda y: y.max(axis=1)), for example."
        )
    return (
        f"Tails and quantiles of {evidence.output} need {_MIN_SAMPLE} runs that were drawn "
        f"independently, and there are {len(evidence.sample)}: add runs at random points."
    ) * (len(evidence.sample) < _MIN_SAMPLE)


class _Distribution:
    """The distribution of an output, from its fit where that is better than counting the runs."""

    def __init__(self, evidence: Evidence) -> None:
        if reason := why_no_distribution(evidence):
            raise ValueError(reason)
        self._evidence, self._sample = evidence, np.sort(evidence.sample)
        self._counted_because = _reason_to_count(evidence)

    def fields(self, counts: list[int]) -> dict[str, Any]:
        """Return what all findings on it hold, for so many runs in each tail that they name."""
        runs = len(self._sample)
        doubts, reached = [], min(counts)
        if reached < _ENOUGH_IN_TAIL:
            source = "says little" if self._counted_because else "extrapolates the fit"
            text = (
                f"The tail was reached by {reached:,} of the {runs:,} runs, so the answer "
                f"{source}, and the truth may lie outside the interval. Add runs, or ask about a "
                "less extreme value."
            )
            doubts.append(CodedWarning(text, "few_tail_runs", reached=reached, runs=runs))
        if failed := self._evidence.failed:
            text = (
                f"The output is unknown in the {percent(failed)} of the runs that failed, and "
                "failures are often the extreme cases. The estimate leaves that open: its interval "
                "allows for none or all of them to lie in the tail."
            )
            doubts.append(CodedWarning(text, "failures_in_tail", share=failed))
        values = self._sample if self._counted_because else self._outputs
        return self._evidence.common(*doubts) | {
            "percentiles": np.quantile(values, np.linspace(0, 1, _DRAWN_LEVELS), method="nearest"),
            "sample": self._sample,
            "counted_because": self._counted_because,
        }

    def check_at(self, threshold: float) -> None:
        """Go over to counting, if the fit does not say how often its own runs pass a value.

        That happens where many outputs lie closer together than the fit can tell apart.
        """
        if not self._counted_because:
            bias, error = self._bias(threshold)
            if abs(bias) > _MAX_BIAS * error:
                self._counted_because = f"the fit is too coarse for values near {threshold:.4g}"

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """Return a row for each level: the quantile, and its two limits."""
        for level in () if self._counted_because else levels:
            self.check_at(float(np.quantile(self._outputs, level)))
        return np.array([self._quantile(level) for level in levels])

    def probability(self, threshold: float, sign: int) -> tuple[float, float, float]:
        """Estimate the probability that `sign` times the output passes `sign` times a threshold."""
        share, low, high = self._probability_if_run(threshold, sign)
        failed = self._evidence.failed
        return share, low * (1 - failed), high * (1 - failed) + failed

    def _probability_if_run(self, threshold: float, sign: int) -> tuple[float, float, float]:
        """Estimate the `probability`, taking the runs that failed to be like the others."""
        runs, count = len(self._sample), int(np.sum(sign * self._sample > sign * threshold))
        if self._counted_because:
            from scipy.stats import binomtest

            low, high = binomtest(count, runs).proportion_ci(0.9, "wilson")
            return count / runs, float(low), float(high)
        inside = sign * self._latent > sign * self._sampler.fits.latent(threshold)
        shares = inside.reshape(len(inside), _BATCHES, 1, -1).mean(3).swapaxes(0, 1)
        (share,), (variance,) = ratios(shares, np.ones_like(shares))
        bias, error = self._bias(threshold)
        margin = Z_90 * np.sqrt(variance + max(bias**2 - error**2, 0))
        # A tail that few runs have reached may have a part that none has.
        low = share - margin - (runs - count < _ENOUGH_IN_TAIL) / runs
        high = share + margin + (count < _ENOUGH_IN_TAIL) / runs
        return float(share), max(float(low), 0.0), min(float(high), 1.0)

    def _quantile(self, level: float) -> Floats:
        """Return a quantile, and the limits at which its level is at the ends of its interval."""
        failed, runs = self._evidence.failed, len(self._sample)
        # Among the runs that did not fail, if all the others lie below the quantile, or above it.
        ends = np.array([level - failed, level]) / (1 - failed)
        if self._counted_because:
            from scipy.stats import binom

            low, high = np.ravel(binom.ppf([0.05, 0.95], runs, ends.clip(0, 1))).astype(int)
            padded = np.r_[-np.inf, self._sample, np.inf]
            return np.take(padded, [int(np.ceil(level * runs)), low, high + 1])
        value = float(np.quantile(self._outputs, level))
        share, low, high = self._probability_if_run(value, -1)
        limits = np.quantile(self._outputs, np.clip(ends + share - np.array([high, low]), 0, 1))
        return np.array([value, *np.where(abs(ends - 0.5) >= 0.5, [-np.inf, np.inf], limits)])

    def event_indices(self, upper_share: float) -> Floats:
        """Return the Sobol indices of the event that the output is among the highest."""
        evidence = self._evidence
        unknown = np.tile([0.0, 0.0, 1.0], (len(evidence.names), 2))
        rarer = min(upper_share, 1 - upper_share)
        if not evidence.posterior or rarer * _BATCHES * _BATCH < _MIN_INSIDE:
            return unknown
        # The complement has the same indices, and only points in the rarer event are needed.
        sign, cut = 1 if upper_share < 0.5 else -1, np.quantile(self._latent[0], 1 - upper_share)
        estimates = _EventIndices(evidence, self._sampler, sign, float(cut), rarer).of(*self._drawn)
        return (estimates + evidence.widening).clip(0, 1)

    def _bias(self, threshold: float) -> tuple[float, float]:
        """Return by how much the same method misses the runs' own share, with a standard error."""
        fits = self._sampler.fits
        cut, runs = fits.latent(threshold), len(fits.residuals)
        misses = np.mean(self._at_runs > cut, axis=0) - (fits.left_out + fits.residuals > cut)
        return float(misses.mean()), float(np.sqrt((misses.var() + 1 / runs) / runs))

    @cached_property
    def _at_runs(self) -> Floats:
        """Possible outputs at the runs, on the scale of the fit, as (repeats, runs)."""
        left_out = self._sampler.fits.left_out
        repeated = np.tile(left_out, 1 + _BATCH * _BATCHES // len(left_out))
        return np.asarray(
            (repeated + self._sampler.residuals(repeated)[0]).reshape(-1, len(left_out))
        )

    @cached_property
    def _sampler(self) -> Sampler:
        assert self._evidence.posterior
        return Sampler(self._evidence.posterior, self._evidence.domain)

    @cached_property
    def _drawn(self) -> tuple[Floats, Floats, Floats]:
        """Pairs of points, and at the first of each the fits and residuals, as (1 + draws, n)."""
        pairs = self._sampler.points(_BATCH, _BATCHES)
        fits = self._sampler.latent(pairs[0])[:, 0]
        return pairs, fits, self._sampler.residuals(fits[0])

    @cached_property
    def _latent(self) -> Floats:
        return self._drawn[1] + self._drawn[2]

    @cached_property
    def _outputs(self) -> Floats:
        return self._sampler.fits.outputs(self._latent[0])


def _reason_to_count(evidence: Evidence) -> str:
    """Say why the runs tell the output's distribution better than the fit does, if they do."""
    domain, sample = evidence.domain, evidence.sample
    kinds = [domain.inputs[domain.number(name)] for name in evidence.assumed]
    is_observed = any(isinstance(k, Tabulated) or getattr(k, "probabilities", None) for k in kinds)
    if not evidence.posterior:
        return "there is no fit that predicts the output"
    if np.unique(sample, return_counts=True)[1].max() >= max(_ATOM * len(sample), 3):
        return "many runs have the same value, which a smooth fit would blur"
    if is_observed or (domain.copula and domain.copula.runs):
        return "the inputs' distributions or correlations were not stated, but taken from them"
    return ""


@dataclass(frozen=True)
class _EventIndices:
    """For the event that `sign` times the output passes `sign` times a `cut`, on the fit's scale.

    A total index is the chance that a point leaves the event when one factor is drawn anew. A
    first-order index is by how much keeping that factor alone raises the chance of staying. Both
    are divided by the `probability`'s complement.
    """

    evidence: Evidence
    sampler: Sampler
    sign: int
    cut: float
    probability: float

    def of(self, pairs: Floats, fits: Floats, residuals: Floats) -> Floats:
        """Estimate them from those of some points that lie in the event for any draw."""
        sampler, factors = self.sampler, np.unique(self.sampler.factors).tolist()
        inside = self._inside(fits + residuals[0])
        count = int(np.clip(_WORK / (2 * len(factors) * sampler.work), _MIN_PAIRS, _MAX_PAIRS))
        candidates = np.flatnonzero(inside.any(0))
        # A rare event has few points, so each is used several times, with other partners.
        chosen = np.resize(candidates, count)
        points, others = pairs[0][:, chosen], pairs[1][:, : len(chosen)]
        inside, same = inside[:, chosen], residuals[0, chosen]
        places = np.arange(len(chosen)) % len(candidates)
        parts = places * _PARTS // (places.max() + 1) == np.arange(_PARTS)[:, None]

        def summed(happens: Bools) -> Floats:
            return np.asarray(parts.astype(np.float32) @ (inside & happens).T.astype(np.float32))

        def stays(kept: Bools, residual: Floats) -> Floats:
            moved = sampler.redrawn(points, others, kept[None])
            return summed(self._inside(sampler.latent(moved)[:, 0] + residual))

        whole, fresh = summed(inside), sampler.residuals(fits[0, chosen])[0]
        by_chance = stays(sampler.among([]), fresh)
        sums = np.zeros((*whole.shape, len(self.evidence.names), 2))
        for k in factors:
            sums[..., k, 0] = stays(sampler.among([k]), fresh) - by_chance
            sums[..., k, 1] = whole - stays(~sampler.among([k]), same)
        whole = whole[..., None] * (1 - self.probability)
        sums = sums.reshape(*whole.shape[:2], -1)
        index, variance = ratios(sums, whole)
        index = index.clip(0, 1)
        of_draws = sums[:, 1:].sum((0, 1)) / max(whole[:, 1:].sum(), 1e-30)
        # What the fit misses is held still above, but may be the work of any input. An event's
        # index grows with the size of such an effect, and not with its square.
        missed = 1 - summed(self._inside(fits[:, chosen] + fresh))[:, 0].sum() / inside[0].sum()
        assert self.evidence.posterior
        decomposition = self.evidence.posterior.parts
        hidden = missed * np.sqrt(decomposition.hidden_parts(decomposition.involved))
        margin = Z_90 * np.sqrt(variance) + 0.5 / decomposition.runs
        low = np.minimum(index, of_draws) - margin
        high = np.maximum(index, of_draws) + np.hypot(margin, np.repeat(hidden, 2))
        return np.column_stack([index, low, high]).reshape(-1, 6)

    def _inside(self, latent: Floats) -> Bools:
        return self.sign * latent > self.sign * self.cut
