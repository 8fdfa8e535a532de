"""How large the error of a value of f may be, and of a signed sum of such values."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spam_explorer.arrays import Floats
from spam_explorer.files.numerals import last_place, needed_digits
from spam_explorer.models.noise import Bounded, Noise, is_stochastic

SIGMAS = 5.0
"""A Gaussian sum passes this many standard deviations once in two million tests."""

ROUND_OFF = 8 * float(np.finfo(float).eps)
"""The relative error that is put down to double precision: some dozens of operations' worth."""

DOUBLE_DIGITS, _SINGLE_DIGITS = 15, 6  # the decimal digits that each precision is sure to hold


@dataclass
class NoiseLevel:
    """The errors that a value may have.

    Attributes
    ----------
    bound : float
        A hard limit on the error, from declared bounded noise.
    sigma : float
        The standard deviation of an error that is the same at every size of f.
    relative : float
        The standard deviation of an error that grows with f, as a share of its size.
    typical : float
        The usual size of f. A smaller value may come from cancellation, so it counts as this.
    random : bool
        Whether repeats average the errors down.
    rounded : bool
        Whether the relative error is rounding of the result. That cannot make f depend on a
        variable, though it can make two variables seem to interact.
    negligible : float
        The size of a sum over four values that the user wants ignored, as if it were noise.
    """

    bound: float = 0.0
    sigma: float = 0.0
    relative: float = 0.0
    typical: float = 0.0
    random: bool = False
    rounded: bool = False
    negligible: float = 0.0

    @classmethod
    def declared(cls, noise: Noise | None, typical: float = 0.0) -> "NoiseLevel":
        """Start from what the user says of the noise."""
        if is_stochastic(noise):
            return cls(sigma=noise.sigma, typical=typical, random=noise.sigma > 0)
        return cls(bound=noise.level if noise else 0.0, typical=typical)

    @property
    def is_noise(self) -> bool:
        """Whether there is any error beyond round-off."""
        return self.bound + self.sigma + self.relative + self.negligible > 0

    @property
    def typical_deviation(self) -> float:
        """The standard deviation of the error of a typical value, the hard bound aside."""
        return float(self.deviation(np.zeros(1))[0])

    def deviation(self, values: Floats, repeats: Floats | int = 1) -> Floats:
        """Return the standard deviation of each value's error, the hard bound aside."""
        sizes = np.maximum(np.abs(values), self.typical)
        noise = np.maximum(self.sigma, self.relative * sizes)
        return np.asarray(noise / np.sqrt(repeats if self.random else 1) + ROUND_OFF * sizes)

    def scatter(self, values: Floats, slack: float) -> float:
        """Return the scatter among values that errors explain, with `slack` for random ones."""
        deviation = float(np.nanmax(self.deviation(values)))
        # Eight errors of full size, about a parabola, scatter by up to sqrt(8 / 5) of the bound.
        return max(1.3 * self.bound + deviation * (slack if self.random else 1), math.ulp(0))

    def detection_limit(self, values: Floats, repeats: Floats | int = 1) -> float:
        """Return the largest signed sum of these values that errors alone would explain."""
        if self.rounded and len(values) == 2:
            return replace(self, relative=0.0, rounded=False).detection_limit(values)
        limit = len(values) * self.bound + SIGMAS * math.hypot(*self.deviation(values, repeats))
        return max(limit, self.negligible * math.sqrt(len(values) / 4))


class Rounding(NamedTuple):
    """Values have `digits` significant digits, so each is off by at most `bound`."""

    bound: float
    digits: int

    @classmethod
    def of(cls, values: Floats, printed: int = DOUBLE_DIGITS + 2) -> "Rounding":
        """Read the rounding from the values' digits, of which at most `printed` were written.

        The bound is half a unit in the last place of the largest value. That holds for a fixed
        number of decimals as well as of digits, since the longest value shows how many there are.
        """
        values = np.unique(values)
        digits, needed = printed, max(map(needed_digits, values))
        # Rounded values may have been padded with zeros since; but 1.000000 is an exact 1.
        if needed >= 3:
            digits = min(digits, needed)
        with np.errstate(over="ignore"):
            if needed > _SINGLE_DIGITS + 1 and np.array_equal(values.astype(np.float32), values):
                digits = min(digits, _SINGLE_DIGITS)
        return cls(last_place(np.abs(values).max(), digits) / 2, digits)

    @property
    def noise(self) -> Bounded:
        """The rounding as a noise model."""
        return Bounded(self.bound)
