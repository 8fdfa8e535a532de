"""A batch of query points, held as base points and masks."""

from dataclasses import dataclass

import numpy as np

from spam_explorer.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Batch:
    """Every base point under every mask, with masked coordinates resting at the anchor.

    Query `g * len(masks) + k` is base point g under mask k.

    Attributes
    ----------
    base : (g, d) floats, in the box's own units
    masks : (k, d) booleans, True where the base point's coordinate is kept
    anchor : (d,) floats
    noise_rng : Generator or None
        Where a synthetic model should draw its noise, if not from the run's common stream.
    """

    base: Floats
    masks: Bools
    anchor: Floats
    noise_rng: np.random.Generator | None = None

    @classmethod
    def of(cls, points: Floats) -> "Batch":
        """Wrap plain points (q, d)."""
        d = points.shape[1]
        return cls(points, np.ones((1, d), dtype=bool), np.zeros(d))

    def __len__(self) -> int:
        return len(self.base) * len(self.masks)

    def points(self, queries: Ints | None = None) -> Floats:
        """Make the given queries dense, or all of them."""
        numbers = np.arange(len(self)) if queries is None else queries
        rows, masks = np.divmod(numbers, len(self.masks))
        return np.where(self.masks[masks], self.base[rows], self.anchor)

    def same_points(self, other: "Batch") -> bool:
        """Say whether both batches ask the same queries in the same order."""
        pairs = (self.base, other.base), (self.masks, other.masks), (self.anchor, other.anchor)
        return all(np.array_equal(mine, theirs) for mine, theirs in pairs)
