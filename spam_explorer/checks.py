"""Checks of user input. Every message names the setting, the value and the remedy."""

import inspect
import math
from collections.abc import Callable, Collection
from contextlib import suppress
from difflib import get_close_matches
from functools import wraps
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeVar, cast

import numpy as np

from spam_explorer.arrays import Seed

F = TypeVar("F", bound=Callable[..., Any])

_MAX_OFFERED = 20


def whole(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    """Return `value` as an int, if it is a whole number from `least` to `most`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, (int, Integral))  # int first, as the abstract class is slow to ask
        or not least <= int(value) <= most
    ):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        if isinstance(value, float) and value.is_integer() and least <= value <= most:
            span += ", without a decimal point"
        raise ValueError(f"{name} is {shown(value)}: give a whole number {span}.")
    return int(value)


def number(name: str, value: object, least: float = -math.inf) -> float:
    """Return `value` as a float, if it is finite and at least `least`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):  # an int beyond the range of floats
            if math.isfinite(size := float(value)) and size >= least:
                return size
    span = "" if least == -math.inf else f" of at least {least:g}"
    raise ValueError(f"{name} is {shown(value)}: give a finite number{span}.")


def positive(name: str, value: object) -> float:
    """Return `value` as a float, if it is finite and above 0."""
    if (size := number(name, value)) <= 0:
        raise ValueError(f"{name} is {shown(value)}: give a number above 0.")
    return size


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Return `value`, if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        offered = ", ".join(islice(options, _MAX_OFFERED))
        if rest := list(islice(options, _MAX_OFFERED, None)):
            similar = ", ".join(get_close_matches(str(value)[:60], rest, cutoff=0.4))
            offered += f" and {len(rest):,} more" + f", such as {similar}" * bool(similar)
        raise ValueError(f"{name} is {shown(value)}: choose one of {offered}.")
    return value


def choice_or_function(name: str, value: Any, options: Collection[str], arguments: str) -> Any:
    """Return `value`, if it is one of `options` or a function that takes these `arguments`."""
    if isinstance(value, str) and value in options:
        return value
    remedy = f"choose one of {', '.join(options)}, or give a function of ({arguments})"
    if not callable(value):
        itself = ", itself and not its name" * isinstance(value, str)
        raise ValueError(f"{name} is {shown(value)}: {remedy}{itself}.")
    try:
        with suppress(ValueError):  # a compiled function need not show its signature
            inspect.signature(value).bind(*arguments.split(","))
    except TypeError as error:
        raise ValueError(
            f"{name} is {shown(value)}: {remedy}. They are passed by position, and this one "
            f"cannot be called so ({error})."
        ) from None
    return value


def flag(name: str, value: object) -> bool:
    """Return `value`, if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} is {shown(value)}: give True or False.")
    return bool(value)


def generator(rng: Seed | None) -> np.random.Generator:
    """Turn whatever SciPy accepts as `rng` into a generator.

    A seed always goes to PCG64, since NumPy may change the default, and seeds are stored.
    """
    try:
        if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.RandomState):
            return np.random.default_rng(rng)
        return np.random.Generator(np.random.PCG64(rng))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng is {shown(rng)}: give None, a whole number of at least 0 or a NumPy Generator."
        ) from error


def aliases(**documented: str) -> Callable[[F], F]:
    """Let a function or class take other spellings of its keywords, given as `other="documented"`.

    Examples
    --------
    >>> aliases(seed="rng")(lambda rng: rng)(seed=3)
    3
    """

    def decorate(target: Any) -> Any:
        if isinstance(target, type):
            cast(Any, target).__init__ = decorate(vars(target)["__init__"])
            return target

        @wraps(target)
        def call(*arguments: Any, **keywords: Any) -> Any:
            for other, name in documented.items():
                if other in keywords:
                    if name in keywords:
                        raise ValueError(f"{other} is another name for {name}: give one of them.")
                    keywords[name] = keywords.pop(other)
            return target(*arguments, **keywords)

        return call

    return decorate


def shown(value: object) -> str:
    """Quote a value in a message, cut to a readable length."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    if "\n" in text and not isinstance(value, np.ndarray):  # such as a result, which is a table
        name = type(value).__name__
        return f"{'an' if name[0] in 'AEIOU' else 'a'} {name}"
    return text if len(text) <= 60 else text[:57] + "..."
