"""A rising transform of the output, under which a saturating or skewed model is easier to fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spam_explorer.arrays import Floats

_RISE = 1e-3  # a curve that has levelled off still rises a little, so that it can be inverted


@dataclass(frozen=True, eq=False)
class OutputTransform:
    """The curve through the points (`outputs`, `latent`), continued straight beyond its ends."""

    outputs: Floats
    latent: Floats

    def __call__(self, outputs: Floats) -> Floats:
        """Map outputs to the scale of the fit."""
        return np.asarray(np.interp(outputs, self._extended[0], self._extended[1]))

    def inverse(self, latent: Floats) -> Floats:
        """Map values of the fit back to outputs."""
        return np.asarray(np.interp(latent, self._extended[1], self._extended[0]))

    def levelled(self, low: float, high: float) -> "OutputTransform":
        """Return this curve with an inverse that levels off below `low` and above `high`."""
        inside = (low < self.outputs) & (self.outputs < high)
        outputs = np.r_[low, self.outputs[inside], high]
        latent = self(outputs)
        rise, run = _RISE * (high - low), np.ptp(latent)
        return OutputTransform(
            np.r_[low - rise, outputs, high + rise],
            np.r_[latent[0] - run, latent, latent[-1] + run],
        )

    @cached_property
    def _extended(self) -> list[Floats]:
        far = 100 * np.ptp(self.latent) / np.diff(self.latent)[[0, -1]]
        return [
            np.r_[x[0] - far[0] * (x[1] - x[0]), x, x[-1] + far[1] * (x[-1] - x[-2])]
            for x in (self.outputs, self.latent)
        ]
