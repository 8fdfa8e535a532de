"""The warnings of a fit: what a user should know before trusting it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from spam_explorer.arrays import Term
from spam_explorer.printing import Advice, CodedWarning, listed
from spam_explorer.surrogate.polynomial import Polynomial
from spam_explorer.surrogate.samples import Pilot, Samples
from spam_explorer.surrogate.validation import Validation

LARGE_ERROR = 0.01
"""An error above this share of the standard deviation of f can move a Sobol index by 0.01."""

_ROUND_OFF_VARIANCE = 1e-20  # a share of variance that round-off alone can give a part


def percent(share: float) -> str:
    """Write a relative error to two digits, without false precision near 0."""
    if np.isnan(share):
        return "unknown"
    return "under 0.001%" if share < 1e-5 else f"{float(f'{100 * share:.2g}'):,g}%"


def fit_warnings(
    samples: Samples,
    pilot: Pilot,
    terms: Sequence[Term],
    validation: Validation,
    lack_of_fit: float | None,
    tolerance: float,
) -> Iterator[CodedWarning]:
    """Yield a warning for each thing that a user should know before trusting the fit."""
    yield from _about_error(samples.store.queries, validation, pilot.noise, lack_of_fit, tolerance)
    if flat := [term for term in terms if not _shows(validation.polynomial, term)]:
        labels = listed([samples.domain.label(term) for term in flat])
        text = (
            f"The fitted component is 0 on {labels}: either f has no such term, or it is "
            "too narrow or too weak for these queries."
        )
        yield CodedWarning(text, "zero_components", terms=[*map(list, flat)])
    if pilot.measured and pilot.random:
        text = (
            f"f gave different values at one point, so noise of about {pilot.noise:.2g} was "
            "allowed for, which is more than was declared."
        )
        yield CodedWarning(text, "undeclared_noise", deviation=float(pilot.noise))
    if not np.array_equal(pilot.anchor, samples.domain.anchor):
        text = (
            "f is singular or fails at the anchor, so the components are anchored at "
            f"{samples.domain.describe(pilot.anchor)}. The fit may be poor near the singularity."
        )
        yield CodedWarning(text, "anchor_moved", anchor=pilot.anchor.tolist())
    if failed := int(samples.failed):
        text = (
            f"f failed at {failed:,} of {samples.store.queries:,} points. The fit "
            "does without them, and is a guess wherever f fails."
        )
        yield CodedWarning(text, "failed_runs", failed=failed, runs=samples.store.queries)


def large_error(validation: Validation, noise: float, tolerance: float) -> float:
    """Return the error above which a fit draws a warning, in the units of f."""
    # Noise alone, estimated to 15% and measured again to 8%, stays below 1.5 times its estimate.
    return math.hypot(max(LARGE_ERROR, tolerance) * validation.spread, 1.5 * noise)


def _shows(polynomial: Polynomial, term: Term) -> bool:
    """Say whether a term is in the fit. Three of its variables suffice, as high orders are tiny."""
    least = _ROUND_OFF_VARIANCE * sum(polynomial.variances.values())
    return any(
        variance > least and len(part) >= min(len(term), 3) and set(part) <= set(term)
        for part, variance in polynomial.variances.items()
    )


def _about_error(
    queries: int, validation: Validation, noise: float, lack_of_fit: float | None, tolerance: float
) -> Iterator[CodedWarning]:
    if np.isnan(validation.error):
        text = "f failed on the fresh points, so the error of the fit is not known."
        yield CodedWarning(text, "unknown_error")
        return
    size = f"The error on fresh points is {percent(validation.relative)} of the spread of f"
    error, outlier = validation.error, validation.outlier
    large = large_error(validation, noise, tolerance)
    relative = float(validation.relative)
    if lack_of_fit and lack_of_fit > tolerance * validation.spread:
        yield CodedWarning(
            f"{size}, and the terms do not explain f: a variable or an interaction is missing.",
            "missing_terms",
            Advice("call", "verify()", "to name the variables involved"),
            Advice("use", "discover()", "to find the terms"),
            relative_error=relative,
        )
    # With an outlier, the error beyond the noise may be twice its estimate. A residual as large
    # as the spread of f matters however small its region.
    elif outlier and (
        outlier.unmeasured > large
        or noise**2 + 4 * (error**2 - noise**2) > large**2
        or outlier.residual > validation.spread
    ):
        yield CodedWarning(
            f"{size}, and in places it may be much larger: the fit is off by "
            f"{outlier.residual:.2g} at {outlier.place}. f may be too rough there, with a jump, a "
            "cusp or a singularity.",
            "local_error",
            Advice("raise", "max_queries"),
            Advice("lower", "tolerance"),
            Advice("narrow the", "bounds"),
            relative_error=relative,
            residual=float(outlier.residual),
        )
    elif error > large:
        yield CodedWarning(
            f"{size} after {queries:,} queries. f may be too rough for so few",
            "large_error",
            Advice("raise", "max_queries"),
            Advice("check the terms with", "verify()"),
            relative_error=relative,
            queries=queries,
        )
