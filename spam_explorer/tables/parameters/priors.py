"""Distributions that a parameter file gives apart from the bounds, and which the bounds cut."""

import math
import re
from collections.abc import Callable
from types import SimpleNamespace

import numpy as np

from spam_explorer.arrays import Floats
from spam_explorer.models.distributions import Distribution, as_input
from spam_explorer.models.inputs import Input, Uniform
from spam_explorer.tables.parameters.words import folded

_NEGLIGIBLE = 1e-12  # a probability

_PETAB_PRIORS: dict[str, Callable[..., Input]] = {
    "uniform": Uniform,
    "loguniform": lambda low, high: Distribution("loguniform", a=low, b=high),
    "normal": lambda mean, deviation: Distribution("norm", loc=mean, scale=deviation),
    "lognormal": lambda mean, deviation: Distribution("lognorm", s=deviation, scale=math.exp(mean)),
    "laplace": lambda centre, scale: Distribution("laplace", loc=centre, scale=scale),
    "loglaplace": lambda mu, scale: Distribution("loglaplace", c=1 / scale, scale=math.exp(mu)),
    "cauchy": lambda centre, scale: Distribution("cauchy", loc=centre, scale=scale),
    "chisquare": lambda freedom: Distribution("chi2", df=freedom),
    "exponential": lambda scale: Distribution("expon", scale=scale),
    "gamma": lambda shape, scale: Distribution("gamma", a=shape, scale=scale),
    "rayleigh": lambda scale: Distribution("rayleigh", scale=scale),
}


def petab_prior(word: str, numbers: list[float], base: float | None, bounds: list[float]) -> Input:
    """Return a prior of PEtab's version 1 or 2. `base` is that of a logarithmic parameterScale."""
    kind = folded(word).removeprefix("parameterscale")
    if kind not in _PETAB_PRIORS:
        raise ValueError(f"{word!r} is no prior of PEtab: choose one of {', '.join(_PETAB_PRIORS)}")
    try:
        if base and kind != folded(word):  # its numbers are logarithms to that base
            kind = f"log{kind}"
            numbers = [base**x if kind == "loguniform" else x * math.log(base) for x in numbers]
        return _PETAB_PRIORS[kind](*(numbers or (bounds if kind.endswith("uniform") else [])))
    except (TypeError, KeyError, ArithmeticError):
        raise ValueError(f"the prior {word} needs other numbers: see PEtab's format") from None


def scipy_call(text: str) -> Input:
    """Read "gamma(a=2, scale=3)". Keywords are required, as uniform(2, 6) would run up to 8."""
    name, _, arguments = text.removesuffix(")").partition("(")
    try:
        pairs = [argument.split("=") for argument in re.split("[,;]", arguments)]
        keywords = {key.strip().lower(): float(number) for key, number in pairs}
    except ValueError:
        raise ValueError(f"{text!r} needs SciPy's keywords, as in norm(loc=5, scale=2)") from None
    return Distribution(name.strip().lower(), **keywords)


def truncated(whole: Input, low: float, high: float) -> Input:
    """Restrict a distribution to the values from `low` to `high`."""
    if low <= whole.low and whole.high <= high:
        return whole
    below, upto = whole.cdf(np.array([low, high]))
    if upto - below < _NEGLIGIBLE or whole.discrete:
        raise ValueError(f"{whole.describe()} cannot be cut to run from {low:g} to {high:g}")
    low, high = max(low, whole.low), min(high, whole.high)
    if not isinstance(whole, Distribution):
        return Uniform(low, high)
    given = {"loc": 0, "scale": 1} | dict(whole.parameters)
    if whole.name in {"norm", "loguniform"}:
        a, b = ((bound - given["loc"]) / given["scale"] for bound in (low, high))
        name = "truncnorm" if whole.name == "norm" else whole.name
        return Distribution(name, a=a, b=b, loc=given["loc"], scale=given["scale"])
    return from_quantiles(lambda u: whole.quantile(below + u * (upto - below)).clip(low, high))


def from_quantiles(quantile: Callable[[Floats], Floats]) -> Input:
    """Tabulate a distribution that SciPy has no name for."""
    return as_input("", SimpleNamespace(ppf=quantile))
