"""Values of an input at which the output jumps, found in the residuals of a fit.

Polynomials overshoot on both sides of a jump (Gibbs's phenomenon), and miss some 4% of its
variance. With a step function in the basis, they miss only what lies between two runs.
"""

import numpy as np

from spam_explorer.analysis.rotation import Unfolding
from spam_explorer.arrays import Floats, Ints
from spam_explorer.surrogate.basis import Basis, multiply

_MAX_INPUTS, _MAX_JUMPS, _PARTNERS = 12, 8, 3
_MIN_SCORE = 17  # a squared z-score, which chance passes in a few percent of all fits
_MIN_GAIN = 0.04  # of the residuals' variance
_EDGE, _MIN_SIDE = 0.03, 10  # the share and the number of runs that either side must have


def with_jumps(
    basis: Basis, points: Floats, products: Ints, coefficients: Floats, residuals: Floats
) -> Basis | None:
    """Return the basis with the steps that match the `residuals`, or None if none does."""
    sizes = basis.by_input(products, coefficients**2)
    largest = np.argsort(-sizes, kind="stable")[: min(_MAX_INPUTS, np.count_nonzero(sizes))]
    table, scans = basis.table(points), []
    for j in largest.tolist():
        if basis.parts[j].input.discrete:
            continue
        # A jump may be in the main effect, or be multiplied by what the input interacts with.
        unfolding = Unfolding.of(basis.functions(j), products, coefficients[:, None])
        leading = np.linalg.svd(unfolding.tensor[..., 0], full_matrices=False).U[:, :_PARTNERS]
        partners = np.vstack([table[0], leading.T @ multiply(table, unfolding.stems)])
        functions = table[np.r_[0, basis.functions(j)]]
        scans += [_Scan(j, points[:, j], functions, partner) for partner in partners]
    parts, found = list(basis.parts), set[int]()
    while len(found) < _MAX_JUMPS and (scans := [s for s in scans if s.input not in found]):
        gains = [scan.gains(residuals) for scan in scans]
        best = int(np.argmax([gain.max() for gain in gains]))
        scan, place = scans[best], int(gains[best].argmax())
        if gains[best][place] <= max(_MIN_SCORE / len(points), _MIN_GAIN) * (residuals @ residuals):
            break
        residuals = scan.without(residuals, place)
        parts[scan.input] = parts[scan.input].with_jump(scan.places[place])
        found.add(scan.input)
    return Basis(parts) if found else None


class _Scan:
    """A step in one input times a partner, at each place between two runs, by cumulative sums."""

    def __init__(self, number: int, values: Floats, functions: Floats, partner: Floats) -> None:
        self.input, self._order = number, np.argsort(values, kind="stable")
        ordered, self._partner = values[self._order], partner[self._order]
        self.places = ordered[:-1] / 2 + ordered[1:] / 2
        # Only the part of a step that the input's present functions cannot fit is new.
        self._known = np.linalg.qr((functions * partner).T[self._order]).Q
        overlaps = np.cumsum(self._known * self._partner[:, None], axis=0)
        norms = (np.cumsum(self._partner**2) - (overlaps**2).sum(1))[:-1]
        below = np.arange(1, len(values))
        is_inside = np.minimum(below, below[::-1]) >= max(_EDGE * len(values), _MIN_SIDE)
        is_new = (ordered[:-1] < ordered[1:]) & (norms > 1e-6 * (partner @ partner))
        self._norms = np.where(is_inside & is_new, norms, np.inf)

    def gains(self, residuals: Floats) -> Floats:
        """Return how much of the residuals' sum of squares a step at each place removes."""
        sums = np.cumsum(self._new(residuals[self._order]) * self._partner)[:-1]
        return np.asarray(sums**2 / self._norms)

    def without(self, residuals: Floats, place: int) -> Floats:
        """Return the residuals that the step at one place leaves."""
        step = np.empty(len(residuals))
        step[self._order] = self._new(self._partner * (np.arange(len(step)) <= place))
        return np.asarray(residuals - step * (step @ residuals) / (step @ step))

    def _new(self, vector: Floats) -> Floats:
        return np.asarray(vector - self._known @ (vector @ self._known))
