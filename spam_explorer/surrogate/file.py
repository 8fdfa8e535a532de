"""The surrogates of `fit` and `analyze` as versioned JSON, which holds no code."""

import math
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Term
from spam_explorer.files.json_file import JsonFormat
from spam_explorer.files.text import FilePath
from spam_explorer.files.writing import write_whole
from spam_explorer.models.domain import Domain
from spam_explorer.models.labelled_points import decode
from spam_explorer.models.terms import as_term, in_order
from spam_explorer.printing import CodedWarning
from spam_explorer.surrogate.basis import SCALES, Basis, InputBasis
from spam_explorer.surrogate.chaos import ChaosSurrogate
from spam_explorer.surrogate.polynomial import MAX_NODES, Index, Polynomial, support
from spam_explorer.surrogate.result import Surrogate
from spam_explorer.surrogate.transform import OutputTransform

T = TypeVar("T")

FORMAT = JsonFormat("surrogate", version=2, max_bytes=200_000_000)
CHAOS_FORMAT = JsonFormat("chaos surrogate", version=2, max_bytes=200_000_000)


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
        return _chaos_to_json(surrogate)
    domain = surrogate.domain
    uniform = {
        "names": domain.given_names,
        "bounds": domain.bounds.tolist(),
        "anchor": domain.anchor.tolist(),
    }
    details = [
        {"code": text.code, "numbers": text.numbers} if isinstance(text, CodedWarning) else None
        for text in surrogate.warnings
    ]
    entries = {
        **(domain.to_entry() if domain.given_inputs else uniform),
        "terms": in_order(surrogate.terms),
        "queries": surrogate.queries,
        "budget": surrogate.budget,
        "error": surrogate.error if math.isfinite(surrogate.error) else None,
        "noise": surrogate.noise,
        "warnings": surrogate.warnings,
        **({"warning_details": details} if any(details) else {}),
        "mean": surrogate.mean,
        "parts": _parts(surrogate.polynomial),
        "checksum": _checksum(surrogate),
    }
    # Version 2 added the inputs that are not uniform. Without any, earlier releases can read it.
    return replace(FORMAT, version=2 if domain.given_inputs else 1).write(entries)


def from_json(text: str) -> Surrogate:
    """Read a surrogate of `fit`, and check every entry."""
    return _checked(FORMAT.parse(text), _build, _checksum)


def _either_from_json(text: str) -> Surrogate | ChaosSurrogate:
    if not re.search(rf'"format"\s*:\s*"{CHAOS_FORMAT.name}"', text):
        return from_json(text)
    return _checked(CHAOS_FORMAT.parse(text), _build_chaos, _chaos_checksum)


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
    given = dict(pair for entry in entries["parts"] for pair in _read_part(entry, domain.d))
    mean = checks.number("mean", entries["mean"])
    error, warnings = entries["error"], entries["warnings"]
    if not isinstance(warnings, list) or not all(isinstance(text, str) for text in warnings):
        raise ValueError("its warnings are not a list of sentences")
    details = entries.get("warning_details") or []  # optional, in both versions
    for k, detail in enumerate(details if len(details) == len(warnings) else []):
        if detail:
            warnings[k] = CodedWarning(warnings[k], str(detail["code"]), **detail["numbers"])
    return Surrogate(
        domain=domain,
        terms=frozenset(as_term(term, domain.d) for term in entries["terms"]),
        polynomial=Polynomial.of(given, np.array(list(given.values())), mean),
        queries=checks.whole("queries", entries["queries"], 0),
        budget=checks.whole("budget", entries["budget"], 0),
        error=math.nan if error is None else checks.number("error", error, 0),
        noise=checks.number("noise", entries["noise"], 0),
        warnings=tuple(warnings),
    )


def _parts(polynomial: Polynomial) -> list[dict[str, Any]]:
    """Group the products, other than the constant, by their variables."""
    parts: dict[Term, dict[str, Any]] = {
        term: {"variables": term, "degrees": [], "coefficients": []}
        for term in polynomial.variances
    }
    for index, coefficient in zip(
        polynomial.indices, polynomial.coefficients.tolist(), strict=True
    ):
        if index:
            parts[support(index)]["degrees"].append([degree for _, degree in index])
            parts[support(index)]["coefficients"].append(coefficient)
    return list(parts.values())


def _read_part(entry: dict[str, Any], d: int) -> Iterator[tuple[Index, float]]:
    term = as_term(entry["variables"], d)
    degrees = np.array(entry["degrees"], dtype=int)
    coefficients = np.array(entry["coefficients"], dtype=float)
    if coefficients.ndim != 1 or degrees.shape != (len(coefficients), len(term)):
        raise ValueError(f"the degrees and coefficients of {term} do not match")
    if not (np.isfinite(coefficients).all() and np.isin(degrees, range(1, MAX_NODES)).all()):
        raise ValueError(f"the degrees or coefficients of {term} are out of range")
    for row, coefficient in zip(degrees.tolist(), coefficients.tolist(), strict=True):
        yield tuple(zip(term, row, strict=True)), coefficient


def _checksum(surrogate: Surrogate) -> int:
    """Hash the numbers behind predictions, so that names and layout may still be edited."""
    domain = surrogate.domain
    numbers: list[Any] = [domain.low, domain.high, domain.anchor, surrogate.mean]
    numbers += [_numbers_in(kind.to_entry()) for kind in domain.given_inputs or ()]
    return _crc(
        [*numbers, *(row for part in _parts(surrogate.polynomial) for row in part.values())]
    )


def _chaos_to_json(surrogate: ChaosSurrogate) -> str:
    """Write everything that a surrogate needs to predict and to print."""
    transform = surrogate.transform
    entries = {
        "output": surrogate.output,
        "unexplained": surrogate.unexplained,
        **surrogate.domain.to_entry(),
        "scales": [part.scale for part in surrogate.basis.parts],
        "mixing": [part.mixing.tolist() for part in surrogate.basis.parts],
        "jumps": [list(part.jumps) for part in surrogate.basis.parts],
        "products": surrogate.products.tolist(),
        "coefficients": surrogate.coefficients.tolist(),
        "transform": transform and [transform.outputs.tolist(), transform.latent.tolist()],
        "loadings": surrogate.loadings.tolist(),
        "offset": surrogate.offset.tolist(),
        "checksum": _chaos_checksum(surrogate),
    }
    return CHAOS_FORMAT.write(entries)


def _build_chaos(entries: dict[str, Any]) -> ChaosSurrogate:
    """Make the surrogate from a file's entries. Its checksum is yet to be compared."""
    domain = Domain.from_entry(entries)
    all_jumps = entries.get("jumps", [[]] * domain.d)  # version 1 has none
    parts = [
        InputBasis(
            kind,
            checks.choice("scale", scale, SCALES),
            np.array(mixing, dtype=float),
            tuple(checks.number("A jump", value) for value in jumps),
        )
        for kind, scale, mixing, jumps in zip(
            domain.inputs, entries["scales"], entries["mixing"], all_jumps, strict=True
        )
    ]
    curve = entries["transform"]
    surrogate = ChaosSurrogate(
        domain=domain,
        basis=Basis(parts),
        products=np.array(entries["products"], dtype=int),
        coefficients=np.array(entries["coefficients"], dtype=float),
        transform=None if curve is None else OutputTransform(*np.array(curve, dtype=float)),
        loadings=np.array(entries["loadings"], dtype=float),
        offset=np.array(entries["offset"], dtype=float),
        output=str(entries["output"]),
        unexplained=checks.number("unexplained", entries["unexplained"], 0),
    )
    try:
        surrogate(decode(domain.anchor[None], domain.labels))
    except IndexError:
        raise ValueError("its products do not match its inputs") from None
    return surrogate


def _chaos_checksum(surrogate: ChaosSurrogate) -> int:
    """Hash the numbers behind predictions, as `_checksum` does."""
    parts, transform = surrogate.basis.parts, surrogate.transform
    numbers: list[Any] = [surrogate.products, surrogate.coefficients, surrogate.loadings]
    numbers += [surrogate.offset, *([transform.outputs, transform.latent] if transform else [])]
    for part in parts:
        numbers += [SCALES.index(part.scale), part.mixing, *_numbers_in(part.input.to_entry())]
        numbers += part.jumps
    return _crc(numbers)


def _crc(numbers: list[Any]) -> int:
    flat = np.hstack([np.ravel(array) for array in numbers]) + 0.0  # + 0.0 turns -0 into 0
    return zlib.crc32(flat.astype("<f8").tobytes())


def _numbers_in(entry: Any) -> list[float]:
    """List the numbers in an input's description."""
    if isinstance(entry, dict | list | tuple):
        inner = entry.values() if isinstance(entry, dict) else entry
        return [number for part in inner for number in _numbers_in(part)]
    return [] if isinstance(entry, str) else [float(entry)]
