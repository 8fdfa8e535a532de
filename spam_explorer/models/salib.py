"""Problems in SALib's form, with the meanings that SALib gives their distributions."""

import math
from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from spam_explorer import checks
from spam_explorer.models.distributions import Distribution, as_input
from spam_explorer.models.domain import Domain, finite_numbers
from spam_explorer.models.inputs import Input

_NUMBERS = {
    "unif": ((2,), "the lower and upper bound"),
    "logunif": ((2,), "the lower and upper bound, both above 0"),
    "triang": ((2, 3), "the start (if not 0), the end, and the peak as a fraction from 0 to 1"),
    "norm": ((2,), "the mean and a standard deviation above 0"),
    "truncnorm": ((4,), "the lower and upper bound, the mean and a standard deviation above 0"),
    "lognorm": ((2,), "the mean and the standard deviation of the natural logarithm"),
    "weibull": ((2, 3), "a shape and a scale above 0, and the location (if not 0)"),
}


def read_problem(problem: Mapping[str, Any]) -> Domain:
    """Read `bounds`, and optionally `names`, `num_vars`, `dists` and `groups`."""
    if "bounds" not in problem:
        raise ValueError("The problem has no 'bounds': give a [low, high] per parameter.")
    d, bounds, names = problem.get("num_vars"), problem["bounds"], problem.get("names")
    if problem.get("dists") is None and not _has_fixed(bounds):
        domain = Domain.create(d, bounds, names)
    else:
        names = Domain.create(len(bounds) if d is None else d, None, names).names
        kinds = [kind or "unif" for kind in _each("dists", problem.get("dists"), names)]
        inputs = map(salib_input, names, kinds, _each("bounds", bounds, names))
        domain = Domain.from_inputs(dict(zip(names, inputs, strict=True)))
    groups: dict[str, list[str]] = {}
    given = _each("groups", problem.get("groups"), domain.names)
    for name, group in zip(domain.names, given, strict=True):
        if group is not None:
            groups.setdefault(str(group), []).append(name)
    return domain.grouped(
        {group: members for group, members in groups.items() if members != [group]}
    )


def salib_input(name: str, distribution: object, numbers: Any) -> Input:
    """Return the input that SALib samples for an entry of `dists` and its row of `bounds`."""
    kind = str(distribution).lower().replace("uniform", "unif")
    checks.choice(f"The distribution of {name!r}", kind, _NUMBERS)
    counts, meaning = _NUMBERS[kind]
    try:
        if len(numbers) in counts:
            return _input(kind, *(checks.number(name, number) for number in numbers))
    except (TypeError, ValueError, ArithmeticError):
        pass
    raise ValueError(f"The bounds of {name!r} are {checks.shown(numbers)}: {kind} needs {meaning}.")


def _input(kind: str, *numbers: float) -> Input:
    match kind, numbers:
        case "logunif", (low, high):
            return Distribution("loguniform", a=low, b=high)
        case "triang", (*start, end, peak):
            return Distribution("triang", c=peak, loc=sum(start), scale=end - sum(start))
        case "norm", (mean, deviation):
            return Distribution("norm", loc=mean, scale=deviation)
        case "truncnorm", (low, high, mean, deviation):
            a, b = (low - mean) / deviation, (high - mean) / deviation
            return Distribution("truncnorm", a=a, b=b, loc=mean, scale=deviation)
        case "lognorm", (mean, deviation):
            return Distribution("lognorm", s=deviation, scale=math.exp(mean))
        case "weibull", (shape, scale, *location):
            return Distribution("weibull_min", c=shape, scale=scale, loc=sum(location))
    return as_input("", numbers)


def _has_fixed(bounds: Any) -> bool:
    limits = finite_numbers("bounds", bounds)
    return limits.shape[1:] == (2,) and bool(np.equal(*limits.T).any())


def _each(key: str, entries: Any, names: Sequence[str]) -> list[Any]:
    """Return a problem's entry for each parameter, or None for each if it has no such key."""
    if entries is None:
        return [None] * len(names)
    if isinstance(entries, str) or not isinstance(entries, Sized) or len(entries) != len(names):
        raise ValueError(f"{key} is {checks.shown(entries)}: give a list of {len(names)}.")
    return list(entries)  # type: ignore[call-overload, no-any-return]
