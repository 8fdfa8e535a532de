"""Rotations of an input's functions, after which its interactions need few products.

A product such as sin(x) |y| takes dozens of products of polynomials, but only one if sin(x) and
|y| are among the functions. The rotations are those of a higher-order singular value decomposition
(De Lathauwer, De Moor and Vandewalle, 2000), and keep the functions orthonormal.

Here `coefficients` is a matrix with a row for each product. Its first column is the estimate, and
the others are draws of its error.
"""

from dataclasses import dataclass

import numpy as np

from spam_explorer.arrays import Bools, Floats, Ints
from spam_explorer.surrogate.basis import distinct

_MAIN_EFFECT_WEIGHT = 0.1  # a main effect often has the shape of the input's interactions


@dataclass(frozen=True, eq=False)
class Unfolding:
    """The coefficients of the products that involve one input, by stem and by function.

    A stem is a product without that input's function.
    """

    functions: Ints
    involved: Bools
    stems: Ints
    tensor: Floats  # (stems, functions, columns of the coefficients)

    @classmethod
    def of(cls, functions: Ints, products: Ints, coefficients: Floats) -> "Unfolding":
        """Unfold along the consecutive `functions` of an input."""
        places = (functions[0] <= products) & (products <= functions[-1])
        involved = places.any(1)
        stems = -np.sort(-(products * ~places)[involved], axis=1)
        firsts, rows = distinct(stems)
        tensor = np.zeros((len(firsts), len(functions), coefficients.shape[1]))
        tensor[rows, products[places] - functions[0]] = coefficients[involved]
        return cls(functions, involved, stems[firsts], tensor)

    def principal_functions(self) -> tuple[Floats, float]:
        """Return the rotation that puts the most important function first.

        The second result is the share of its variance that the best unrotated function lacks.
        """
        weights = np.where(self.stems[:, 0] > 0, 1, _MAIN_EFFECT_WEIGHT)
        moments = np.tensordot(weights[:, None, None] * self.tensor, self.tensor, ([0, 2], [0, 2]))
        # Functions that are not in use keep their order.
        ties = 1e-9 * moments.trace() / np.arange(1, len(moments) + 1)
        sizes, vectors = np.linalg.eigh(moments + np.diag(ties))
        return vectors[:, ::-1].T, float(1 - moments.diagonal().max() / sizes[-1])

    def rotated(
        self, rotation: Floats, products: Ints, coefficients: Floats
    ) -> tuple[Ints, Floats]:
        """Write the same expansion in the functions `rotation @ functions`."""
        changed = np.repeat(self.stems, len(self.functions), axis=0)
        changed[:, -1] = np.tile(self.functions, len(self.stems))
        values = (rotation @ self.tensor).reshape(len(changed), coefficients.shape[1])
        return (
            np.vstack([products[~self.involved], -np.sort(-changed, axis=1)]),
            np.vstack([coefficients[~self.involved], values]),
        )
