"""PEtab's parameter table, versions 1 and 2: https://github.com/PEtab-dev/PEtab."""

import math
from collections.abc import Callable

from spam_explorer.models.distributions import Distribution
from spam_explorer.models.inputs import Input, Uniform
from spam_explorer.tables.tools import Tool
from spam_explorer.tables.vocabulary import key_of

INITIAL_PRIOR = "initializationprior"
"""The start of the headings that say where an optimizer starts, which is not what to sample."""

_PRIORS: dict[str, Callable[..., Input]] = {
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


def parameter_roles(keys: set[str]) -> dict[str, str | None] | None:
    """Name a parameter by its id. Its parameterName is a label for plots."""
    is_petab = {"parameterid", "estimate"} <= keys
    return {"parameterid": "name", "parametername": None} if is_petab else None


def prior(word: str, numbers: list[float], base: float | None, bounds: list[float]) -> Input:
    """Return a prior of PEtab's version 1 or 2. `base` is that of a logarithmic parameterScale."""
    kind = key_of(word).removeprefix("parameterscale")
    if kind not in _PRIORS:
        raise ValueError(f"{word!r} is no prior of PEtab: choose one of {', '.join(_PRIORS)}")
    try:
        if base and kind != key_of(word):  # its numbers are logarithms to that base
            kind = f"log{kind}"
            numbers = [base**x if kind == "loguniform" else x * math.log(base) for x in numbers]
        return _PRIORS[kind](*(numbers or (bounds if kind.endswith("uniform") else [])))
    except (TypeError, KeyError, ArithmeticError):
        raise ValueError(f"the prior {word} needs other numbers: see PEtab's format") from None


TOOL = Tool(parameter_roles=parameter_roles)
