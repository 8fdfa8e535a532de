"""Points with categories: labels for the user, and their positions inside the package."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spam_explorer import checks
from spam_explorer.arrays import Floats
from spam_explorer.models.inputs import Label
from spam_explorer.printing import listed

Labels: TypeAlias = Mapping[int, tuple[Label, ...]]
"""The categories of each variable that has them."""


class LabelledPoints(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of objects whose parts without labels come out as floats.

    So both `np.sin(x[:, 0])` and `x[:, 1] == "zinc"` work, which no plain array allows.
    """

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        if not isinstance(part, np.ndarray) or part.dtype != object:
            return part
        kinds = set(map(type, part.flat))
        for kind in float, bool:
            if kinds == {kind}:
                return np.asarray(part, dtype=kind)
        return part

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)


def decode(points: Floats, labels: Labels) -> NDArray[Any]:
    """Return one point or many as f and the user see them."""
    if not labels:
        return points
    shown = points.astype(object)
    for j, categories in labels.items():
        shown[..., j] = np.array(categories, dtype=object)[points[..., j].astype(int)]
    return shown.view(LabelledPoints)


def call_with_labels(f: Callable[[Any], Any], labels: Labels, points: Floats) -> Any:
    """Call f on points as the user sees them."""
    return f(decode(points, labels))


def encode(points: ArrayLike, labels: Labels, names: Sequence[str]) -> NDArray[Any]:
    """Replace the labels in a user's points by their positions. Other faults are left to find."""
    coded = np.array(points, dtype=object, ndmin=2)
    if coded.shape[1:] != (len(names),):
        raise ValueError(f"points has shape {coded.shape}: give (q, {len(names)}).")
    for j, categories in labels.items():
        positions = {label: k for k, label in enumerate(categories)}
        for row, label in enumerate(coded[:, j]):
            with suppress(KeyError, TypeError):
                coded[row, j] = positions[label]
                continue
            raise ValueError(
                f"{names[j]} is {checks.shown(label)} in row {row}: "
                f"choose one of {listed(list(map(str, categories)))}."
            )
    return coded
