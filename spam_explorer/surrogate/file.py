"""Surrogates as versioned JSON, which holds numbers and text but no code."""

import math
import re
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Term
from spam_explorer.files.atomic import write_whole
from spam_explorer.files.json_file import JsonFormat
from spam_explorer.files.text import FilePath
from spam_explorer.models.domain import Domain
from spam_explorer.models.terms import as_term, in_order
from spam_explorer.surrogate import chaos_file
from spam_explorer.surrogate.axis import MAX_NODES
from spam_explorer.surrogate.chaos import ChaosSurrogate
from spam_explorer.surrogate.polynomial import Part, Polynomial
from spam_explorer.surrogate.result import Surrogate

T = TypeVar("T")

FORMAT = JsonFormat("surrogate", version=2, most_bytes=200_000_000)


def save_surrogate(surrogate: Surrogate | ChaosSurrogate, path: FilePath) -> None:
    """Write a surrogate to a JSON file. A crash leaves the old file or the new one.

    Parameters
    ----------
    surrogate : Surrogate or ChaosSurrogate
        What `fit` returned, or the `surrogate` of what `analyze` returned.
    path : str or path-like
        The file, which is replaced if it exists.

    Raises
    ------
    ValueError
        If `surrogate` is something else.
    OSError
        If the file cannot be written.

    See Also
    --------
    load_surrogate : Read the file.

    Examples
    --------
    >>> import tempfile
    >>> import spam_explorer as se
    >>> surrogate = se.fit(se.BlackBox(lambda x: x[:, 1] ** 2, d=2), [(1,)], rng=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_surrogate(surrogate, f"{folder}/square.json")
    ...     load_surrogate(f"{folder}/square.json")([0.0, 0.5]).round(6)
    array([0.25])
    """
    if not isinstance(surrogate, Surrogate | ChaosSurrogate):
        raise ValueError(
            f"surrogate is {checks.shown(surrogate)}: give the result of fit(), or the "
            "`surrogate` of an analysis."
        )
    write_whole(path, to_json(surrogate).encode())


def load_surrogate(path: FilePath) -> Surrogate | ChaosSurrogate:
    """Read a surrogate that `save_surrogate` wrote. The file holds no code, and none is run.

    Parameters
    ----------
    path : str or path-like
        The JSON file.

    Returns
    -------
    Surrogate or ChaosSurrogate
        It predicts and prints exactly as the one that was saved.

    Raises
    ------
    ValueError
        If the file is damaged, is no surrogate, or comes from a newer release.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> import tempfile
    >>> import spam_explorer as se
    >>> box = se.BlackBox(lambda x: x[:, 0] * x[:, 1], names=["a", "b"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_surrogate(se.fit(box, [("a", "b")], rng=0), f"{folder}/product.json")
    ...     load_surrogate(f"{folder}/product.json").terms
    frozenset({(0, 1)})
    """
    return FORMAT.load(path, _either_from_json)


def to_json(surrogate: Surrogate | ChaosSurrogate) -> str:
    """Write everything that a surrogate needs to predict and to print."""
    if isinstance(surrogate, ChaosSurrogate):
        return chaos_file.to_json(surrogate)
    domain = surrogate.domain
    uniform = {
        "names": domain.given_names,
        "bounds": domain.bounds.tolist(),
        "anchor": domain.anchor.tolist(),
    }
    entries = {
        **(domain.to_entry() if domain.given_inputs else uniform),
        "terms": in_order(surrogate.terms),
        "queries": surrogate.queries,
        "budget": surrogate.budget,
        "error": surrogate.error if math.isfinite(surrogate.error) else None,
        "noise": surrogate.noise,
        "warnings": surrogate.warnings,
        "mean": surrogate.mean,
        "parts": [
            {
                "variables": term,
                "degrees": part.degrees.tolist(),
                "coefficients": part.coefficients.tolist(),
            }
            for term, part in surrogate.polynomial.parts.items()
        ],
        "checksum": _checksum(surrogate),
    }
    # Version 2 added the inputs that are not uniform. Without any, earlier releases can read it.
    return replace(FORMAT, version=2 if domain.given_inputs else 1).write(entries)


def from_json(text: str) -> Surrogate:
    """Read what `to_json` wrote, trusting none of it."""
    return _checked(FORMAT.parse(text), _build, _checksum)


def _either_from_json(text: str) -> Surrogate | ChaosSurrogate:
    if not re.search(rf'"format"\s*:\s*"{chaos_file.FORMAT.name}"', text):
        return from_json(text)
    return _checked(chaos_file.FORMAT.parse(text), chaos_file.build, chaos_file.checksum)


def _checked(
    entries: dict[str, Any], build: Callable[[dict[str, Any]], T], checksum: Callable[[T], int]
) -> T:
    try:
        surrogate = build(entries)
        intact = entries["checksum"] == checksum(surrogate)
    except KeyError as error:
        raise _damaged(f"it has no {error}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise _damaged(f"an entry is not valid ({str(error).rstrip('.')})") from None
    if not intact:
        raise _damaged("its numbers do not match their checksum")
    return surrogate


def _damaged(reason: str) -> ValueError:
    return ValueError(f"This surrogate is damaged: {reason}. Restore a copy, or fit it again.")


def _build(entries: dict[str, Any]) -> Surrogate:
    if "inputs" in entries:
        domain = Domain.from_entry(entries)
    else:
        domain = Domain.create(None, entries["bounds"], entries["names"], entries["anchor"])
    parts = dict(_part(entry, domain.d) for entry in entries["parts"])
    error, warnings = entries["error"], entries["warnings"]
    if not isinstance(warnings, list) or not all(isinstance(text, str) for text in warnings):
        raise ValueError("its warnings are not a list of sentences")
    return Surrogate(
        domain=domain,
        terms=frozenset(as_term(term, domain.d) for term in entries["terms"]),
        polynomial=Polynomial(checks.number("mean", entries["mean"]), parts),
        queries=checks.whole("queries", entries["queries"], 0),
        budget=checks.whole("budget", entries["budget"], 0),
        error=math.nan if error is None else checks.number("error", error, 0),
        noise=checks.number("noise", entries["noise"], 0),
        warnings=tuple(warnings),
    )


def _part(entry: dict[str, Any], d: int) -> tuple[Term, Part]:
    term = as_term(entry["variables"], d)
    degrees = np.array(entry["degrees"], dtype=int)
    coefficients = np.array(entry["coefficients"], dtype=float)
    if coefficients.ndim != 1 or degrees.shape != (len(coefficients), len(term)):
        raise ValueError(f"the degrees and coefficients of {term} do not match")
    if not (np.isfinite(coefficients).all() and np.isin(degrees, range(1, MAX_NODES)).all()):
        raise ValueError(f"the degrees or coefficients of {term} are out of range")
    return term, Part(degrees, coefficients)


def _checksum(surrogate: Surrogate) -> int:
    """Sum up the numbers behind predictions, so that names and layout may be edited freely."""
    domain = surrogate.domain
    numbers: list[Any] = [domain.low, domain.high, domain.anchor, surrogate.mean]
    numbers += [chaos_file.numbers_in(kind.to_entry()) for kind in domain.given_inputs or ()]
    for term, part in surrogate.polynomial.parts.items():
        numbers += [term, part.degrees.ravel(), part.coefficients]
    return zlib.crc32((np.hstack(numbers) + 0.0).astype("<f8").tobytes())  # + 0.0 turns -0 into 0
