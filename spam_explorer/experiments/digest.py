"""Short digests that tell a user's functions apart, and are the same in every process."""

import dis
import hashlib
import inspect
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from spam_explorer.models.shapes import Shape


def digest(plain: object) -> str:
    """Return ten hexadecimal digits that stand for a value that JSON can hold."""
    return hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:10]


def function_digest(function: object) -> str:
    """Return a digest of a function, shape or noise: its code, and the simple values that it reads.

    Those are the numbers, texts and tuples in its globals, closure and defaults. Functions of the
    same module that it uses count in the same way. Lists, arrays and other objects do not, nor do
    variables that the functions assign to, such as a counter of calls.

    Examples
    --------
    >>> function_digest(lambda x, k=(1, 2): x) == function_digest(lambda x, k=(1, 3): x)
    False
    """
    return digest(_described(function, _simple))


def array_digest(function: object) -> str:
    """Return a digest of the NumPy arrays that a function reads, or "" if it reads none.

    They are sought where `function_digest` seeks simple values.

    Examples
    --------
    >>> array_digest(lambda x, w=np.ones(2): x) == array_digest(lambda x, w=np.zeros(2): x)
    False
    """
    found: list[object] = []

    def collect(values: tuple[object, ...]) -> list[object]:
        for value in values:
            if isinstance(value, tuple):
                collect(value)
            elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
                found.append(
                    [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
                )
        return []

    _described(function, collect)
    return digest(found) if found else ""


def _described(function: Any, keep: Callable[[tuple[object, ...]], list[object]]) -> list[object]:
    """List the code of a function and its helpers, and what `keep` makes of their values."""
    if isinstance(function, Shape):
        return [_described(function.function, keep), function.L, function.alpha, function.D]
    if isinstance(function, partial):
        arguments = *function.args, *function.keywords.values()
        return [*_described(function.func, keep), *keep(arguments)]
    if inspect.ismethod(function):
        return _described(function.__func__, keep)
    if not inspect.isfunction(function):
        method = getattr(function, "sample" if hasattr(function, "sample") else "__call__", None)
        is_ours = type(function).__module__.startswith("spam_explorer")
        return _described(method, keep) if inspect.ismethod(method) and not is_ours else []
    functions = _with_helpers(function)
    assigned = {name for f in functions for name in _names(f, "STORE_GLOBAL")}
    assigned |= {name for f in functions for name in _names(f, "STORE_DEREF")}
    described: list[object] = []
    for f in functions:
        read = [value for name, value in _variables(f).items() if name not in assigned]
        described += [_source(f.__code__), *keep((*read, *_defaults(f)))]
    return described


def _with_helpers(function: FunctionType) -> list[FunctionType]:
    """List a function, and those of its module that it uses, directly or not."""
    found = [function]
    for user in found:
        for value in (*_variables(user).values(), *_defaults(user)):
            if not isinstance(value, FunctionType) or value in found:
                continue
            if value.__globals__ is function.__globals__:
                found.append(value)
    return found


def _variables(function: FunctionType) -> dict[str, object]:
    """Return the variables of a function's closure, and the globals that it reads."""
    variables, scope = {}, function.__globals__
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            variables[name] = cell.cell_contents
    read = sorted(_names(function, "LOAD_GLOBAL") & scope.keys())
    return variables | {name: scope[name] for name in read}


def _defaults(function: FunctionType) -> list[object]:
    return [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]


def _names(function: FunctionType, operation: str) -> set[str]:
    """Return the names to which a function applies an operation of Python's bytecode."""
    steps = (step for code in _nested(function.__code__) for step in dis.get_instructions(code))
    return {step.argval for step in steps if step.opname == operation}


def _nested(code: CodeType) -> Iterator[CodeType]:
    """Yield code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _source(code: CodeType) -> str:
    """Return the source, or else the bytecode, which differs between Python's versions."""
    if code.co_name != "<lambda>":  # the source of a lambda is the whole statement around it
        with suppress(OSError):
            return " ".join(inspect.getsource(code).split())
    return repr([(part.co_code, part.co_names, _simple(part.co_consts)) for part in _nested(code)])


def _simple(values: tuple[object, ...]) -> list[object]:
    """Keep the numbers, texts, tuples and None, as values that JSON can hold."""
    kept: list[object] = []
    for given in values:
        value = given.item() if isinstance(given, np.number | np.bool_) else given
        if isinstance(value, int | float | str | None):
            kept.append(value)
        elif isinstance(value, tuple):
            kept.append(_simple(value))
        elif isinstance(value, frozenset):  # its order differs between processes
            kept.append(sorted(_simple(tuple(value)), key=repr))
        elif isinstance(value, complex | bytes | range):
            kept.append(repr(value))
    return kept
