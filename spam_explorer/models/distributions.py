"""Inputs with SciPy's distributions, and the forms in which users and files describe inputs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.models.inputs import Choice, Input, Uniform, is_number

_TAIL = 1e-9  # the probability beyond the outermost quantile that is ever asked for
_NEEDED_TAIL = 1e-5  # a table must reach at least this far into each tail
_TABULATED_QUANTILES = 1025
_MIN_GAP = 1e-3  # of the distance between the quartiles
_NEAR_BOUND = 0.05  # of the range of a table
_MAX_LEVELS = 10_000


@dataclass(frozen=True, init=False)
class Distribution(Input):
    """A distribution of `scipy.stats`, by name: `Distribution("norm", loc=50, scale=4)`."""

    name: str
    parameters: tuple[tuple[str, Any], ...]

    def __init__(self, name: str, /, **parameters: Any) -> None:
        family = scipy_family(name)
        if family is None:
            raise ValueError(f"scipy.stats has no distribution {checks.shown(name)}: name one.")
        plain = {key: _plain(key, value) for key, value in sorted(parameters.items())}
        try:
            frozen = family(**plain)
            low, high = map(float, frozen.support())
        except (TypeError, ValueError):
            low = high = np.nan
        if not low <= high:
            raise ValueError(f"{_call(name, plain)} is no distribution: check its parameters.")
        # A frozen dataclass allows no plain assignment.
        vars(self).update(name=name, parameters=tuple(plain.items()), low=low, high=high)

    @cached_property
    def _frozen(self) -> Any:
        return scipy_family(self.name)(**dict(self.parameters))

    @property
    def discrete(self) -> bool:
        """Whether the values are whole numbers, apart from a shift."""
        return hasattr(self._frozen.dist, "pmf")

    def quantile(self, fractions: Floats) -> Floats:
        """Invert the distribution function. The result is finite even at 0 and 1."""
        least = _TAIL if self.discrete or np.isinf(self.low) else 0
        most = 1 - _TAIL if np.isinf(self.high) else 1
        values: Floats = self._frozen.ppf(np.clip(fractions, least, most))
        return np.clip(values, self.low, self.high)

    def cdf(self, values: Floats) -> Floats:
        """Evaluate the distribution function."""
        return np.asarray(self._frozen.cdf(values))

    def describe(self) -> str:
        """Use plain words for the common distributions, and SciPy's call for the others."""
        given = {"loc": 0, "scale": 1} | dict(self.parameters)
        span = f"from {self.low:g} to {self.high:g}"
        match self.name:
            case "norm":
                return f"normal with mean {given['loc']:g} and deviation {given['scale']:g}"
            case "loguniform" if not given["loc"]:
                return f"log-uniform {span}"
            case "randint":
                return f"whole numbers {span}"
            case "triang":
                peak = given["loc"] + given["c"] * given["scale"]
                return f"triangular {span} with its peak at {peak:g}"
            case "truncnorm":
                mean, deviation = given["loc"], given["scale"]
                return f"normal with mean {mean:g} and deviation {deviation:g}, cut to run {span}"
            case "lognorm" if not given["loc"]:
                mean, deviation = np.log(given["scale"]), given["s"]
                return f"log-normal whose logarithm has mean {mean:g} and deviation {deviation:g}"
        return _call(self.name, dict(self.parameters))

    def to_entry(self) -> dict[str, Any]:
        """Store the name and the parameters."""
        return {"kind": "scipy", "name": self.name, "parameters": dict(self.parameters)}


@dataclass(frozen=True, init=False)
class Tabulated(Input):
    """A continuous distribution whose quantiles at `fractions` are `values`, and linear between."""

    fractions: tuple[float, ...]
    values: tuple[float, ...]

    def __init__(self, fractions: Sequence[float] | Floats, values: Sequence[float] | Floats):
        u, x = (np.array([checks.number("A quantile", v) for v in s]) for s in (fractions, values))
        rising = len(u) == len(x) > 1 and (np.diff(u) > 0).all() and (np.diff(x) >= 0).all()
        if not rising or (u[0], u[-1]) != (0, 1):
            raise ValueError("The quantiles do not rise from the fraction 0 to the fraction 1.")
        ends = {"low": float(x[0]), "high": float(x[-1])}
        vars(self).update(fractions=tuple(u.tolist()), values=tuple(x.tolist()), **ends)

    def quantile(self, fractions: Floats) -> Floats:
        """Interpolate the table."""
        return np.asarray(np.interp(fractions, self.fractions, self.values))

    def cdf(self, values: Floats) -> Floats:
        """Interpolate the table backwards."""
        return np.asarray(np.interp(values, self.values, self.fractions))

    def describe(self) -> str:
        """Give the median and the central 90%."""
        low, median, high = self.quantile(np.array([0.05, 0.5, 0.95]))
        return f"tabulated, with median {median:.4g} and 90% from {low:.4g} to {high:.4g}"

    def to_entry(self) -> dict[str, Any]:
        """Store the table."""
        return {"kind": "tabulated", "fractions": list(self.fractions), "values": list(self.values)}


def as_input(name: str, given: object) -> Input:
    """Understand one value of `BlackBox(inputs=...)`. An error names the input."""
    try:
        return _understand(given)
    except ValueError as error:
        raise ValueError(f"The input {name!r} is not valid. {error}") from None


def input_from_entry(entry: Any) -> Input:
    """Read what `Input.to_entry` wrote. Damage raises a ValueError."""
    try:
        match entry["kind"]:
            case "uniform":
                return Uniform(entry["low"], entry["high"])
            case "choice":
                return Choice(entry["values"], entry.get("probabilities"))
            case "scipy":
                return Distribution(entry["name"], **entry["parameters"])
            case "tabulated":
                return Tabulated(entry["fractions"], entry["values"])
    except (KeyError, TypeError):
        pass
    raise ValueError(f"{checks.shown(entry)} describes no input")


def _understand(given: Any) -> Input:
    if isinstance(given, Input):
        return given
    if is_number(given) or isinstance(given, str | bool):
        return Choice([given])
    if isinstance(given, range):
        whole = given.step == 1 and len(given) > 1
        return Distribution("randint", low=given.start, high=given.stop) if whole else Choice(given)
    if isinstance(given, tuple | list | np.ndarray) and np.shape(np.array(given, object)) == (2,):
        low, high = given
        if is_number(low) and is_number(high):
            return Choice([low]) if low == high else Uniform(float(low), float(high))
    if hasattr(given, "ppf") or hasattr(given, "icdf"):
        return _from_scipy(given)
    raise ValueError(
        f"It is {checks.shown(given)}: give a pair (low, high), a distribution of scipy.stats, "
        "a Choice of values, or one fixed value."
    )


def _from_scipy(given: Any) -> Input:
    if isinstance(given, type):
        raise ValueError("It lacks its parameters: call it, as in scipy.stats.Normal(mu=0).")
    family = getattr(given, "dist", given)
    name = getattr(family, "name", "")
    if type(scipy_family(name)) is not type(family):
        with np.errstate(all="ignore"):
            return _from_quantiles(given)
    if family is given:
        raise ValueError(f"scipy.stats.{name} lacks its parameters: call it, as in {name}(...).")
    named = Distribution(name, **scipy_parameters(given))
    return Uniform(named.low, named.high) if name == "uniform" else named


def _from_quantiles(given: Any) -> Input:
    """Tabulate a distribution that cannot be stored by name, such as a mixture or a histogram.

    All of SciPy's newer distribution objects come here, as they do not show how they were built.
    """
    from scipy.special import ndtr, ndtri

    quantile = given.ppf if hasattr(given, "ppf") else given.icdf
    if np.size(quantile(0.5)) != 1:
        raise ValueError("Its parameters are arrays: give one distribution for each input.")
    fractions: Floats = ndtr(np.linspace(ndtri(_TAIL), -ndtri(_TAIL), _TABULATED_QUANTILES))
    values: Floats = np.asarray(quantile(fractions), dtype=float)
    is_finite = np.isfinite(values)  # round-off can spoil the far tails of a truncated one
    if not is_finite[abs(fractions - 0.5) < 0.5 - _NEEDED_TAIL].all():
        raise ValueError("SciPy gives no finite quantiles for it: check its parameters.")
    fractions, values = fractions[is_finite], np.maximum.accumulate(values[is_finite])
    if _is_discrete(given, values):
        levels = np.unique(values)
        if (levels == levels.round()).all() and np.ptp(levels) < _MAX_LEVELS:
            levels = np.arange(levels[0], levels[-1] + 1)
        weights = np.diff(given.cdf(levels), prepend=0)
        return Choice(levels[weights > 0], weights[weights > 0])
    fractions, values = _with_gaps(quantile, fractions, values)
    low, high = np.ravel(given.support()) if hasattr(given, "support") else (-np.inf, np.inf)
    if np.isfinite(high - low):
        round_off = 1e-12 * max(abs(low), abs(high))
        if np.allclose(values, low + fractions * (high - low), rtol=0, atol=round_off):
            return Uniform(float(low), float(high))
        # A bound far beyond the last quantile would stretch the table's tail.
        near = _NEAR_BOUND * np.ptp(values)
        values[0] = low if values[0] - low < near else values[0]
        values[-1] = high if high - values[-1] < near else values[-1]
        values = values.clip(low, high)
    return Tabulated([0, *fractions[1:-1], 1], values)


def _is_discrete(given: Any, values: Floats) -> bool:
    """Say whether a distribution gives each of its quantiles a probability above 0."""
    if hasattr(given, "icdf") and hasattr(given, "pdf"):
        # All of the newer objects have a `pmf`, but that of a transformed one calls itself.
        return bool(np.isinf(given.pdf(values)).all())
    return hasattr(given, "pmf") and bool(np.all(given.pmf(values) > 0))


def _with_gaps(
    quantile: Callable[[Floats], Floats], fractions: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """Add quantiles on both sides of each gap, such as a mixture has between its components.

    Interpolation across a gap would give values that the input never takes.
    """
    min_gap = _MIN_GAP * np.ptp(np.interp([0.25, 0.75], fractions, values))
    steps = np.arange(len(fractions) - 1)
    while len(steps):
        steps = steps[(np.diff(values)[steps] > min_gap) & (np.diff(fractions)[steps] > _TAIL)]
        middles = (fractions[steps] + fractions[steps + 1]) / 2
        low, high = values[steps], values[steps + 1]
        found = np.clip(quantile(middles), low, high) if len(steps) else low
        is_bent = abs(found - (low + high) / 2) > (high - low) / 4
        fractions = np.insert(fractions, steps[is_bent] + 1, middles[is_bent])
        values = np.insert(values, steps[is_bent] + 1, found[is_bent])
        halves = steps[is_bent] + np.arange(is_bent.sum())
        steps = np.sort(np.r_[halves, halves + 1])
    # The median is the default anchor. If it lies in a gap, it moves to the gap's lower end.
    median = np.searchsorted(fractions, 0.5 - _TAIL / 100)
    if fractions[median] - fractions[median - 1] <= _TAIL:
        values[median] = values[median - 1]
    return fractions, values


def scipy_parameters(frozen: Any) -> dict[str, Any]:
    """Return the parameters that a frozen distribution was given, by name and in SciPy's order."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    return {name: given[name] for name in names if name in given}


def scipy_family(name: object) -> Any:
    """Return the distribution of `scipy.stats` that has this name, or None."""
    import scipy.stats

    family = getattr(scipy.stats, str(name), None)
    return (
        family if isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete) else None
    )


def _plain(key: str, value: Any) -> Any:
    """Turn a parameter into a float, or into a tuple of them for the few that are vectors."""
    if isinstance(value, list | tuple) or np.ndim(value):
        return tuple(checks.number(key, number) for number in value)
    # JSON has no infinity, and no distribution can tell this bound from it.
    return checks.number(key, np.clip(value, -1e300, 1e300) if is_number(value) else value)


def _call(name: str, parameters: Mapping[str, Any]) -> str:
    texts = (f"{k}={v:g}" if is_number(v) else f"{k}={v}" for k, v in parameters.items())
    return f"{name}({', '.join(texts)})"
