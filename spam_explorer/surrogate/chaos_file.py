"""The entries of a file that holds a surrogate of `analyze`: numbers and text, but no code."""

import zlib
from typing import Any

import numpy as np

from spam_explorer import checks
from spam_explorer.files.json_file import JsonFormat
from spam_explorer.models.domain import Domain
from spam_explorer.models.labelled_points import decode
from spam_explorer.surrogate.basis import SCALES, Basis, InputBasis
from spam_explorer.surrogate.chaos import ChaosSurrogate
from spam_explorer.surrogate.transform import OutputTransform

FORMAT = JsonFormat("chaos surrogate", version=2, most_bytes=200_000_000)


def to_json(surrogate: ChaosSurrogate) -> str:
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
        "checksum": checksum(surrogate),
    }
    return FORMAT.write(entries)


def build(entries: dict[str, Any]) -> ChaosSurrogate:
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


def checksum(surrogate: ChaosSurrogate) -> int:
    """Sum up all that is behind predictions, so that only names and layout may be edited."""
    parts, transform = surrogate.basis.parts, surrogate.transform
    numbers: list[Any] = [surrogate.products, surrogate.coefficients, surrogate.loadings]
    numbers += [surrogate.offset, *([transform.outputs, transform.latent] if transform else [])]
    for part in parts:
        numbers += [SCALES.index(part.scale), part.mixing, *numbers_in(part.input.to_entry())]
        numbers += part.jumps
    flat = np.hstack([np.ravel(array) for array in numbers]) + 0.0  # + 0.0 turns -0 into 0
    return zlib.crc32(flat.astype("<f8").tobytes())


def numbers_in(entry: Any) -> list[float]:
    """List the numbers in an input's description."""
    if isinstance(entry, dict | list | tuple):
        inner = entry.values() if isinstance(entry, dict) else entry
        return [number for part in inner for number in numbers_in(part)]
    return [] if isinstance(entry, str) else [float(entry)]
