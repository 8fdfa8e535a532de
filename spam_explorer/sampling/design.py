"""The paper's design for one stage: the grid, the masks and their signed sum.

With signs b and hash function h, corner z of a stage of order i keeps variable j when
b_j = (-1)^(bit h(j) of z). The sum over the 2^i corners of (-1)^popcount(z) f equals the sum of
b_j1 ... b_ji phi_j(x_j) over the terms of order i on which h is injective (Lemma 4).
"""

from functools import cache

import numpy as np

from spam_explorer import draws
from spam_explorer.arrays import Bools, Floats, Ints


def grid(order: int, m: int, skip_zeros: bool = False) -> Floats:
    """Return the (2m + 1)^order grid points of [-1, 1]^order, the last coordinate fastest."""
    ticks = np.arange(-m, m + 1) / m
    if skip_zeros:
        ticks = ticks[ticks != 0]
    if order == 1:
        return ticks[:, None]
    return ticks[np.indices((len(ticks),) * order).reshape(order, -1).T]


def draw_signs(n: int, p: int, rng: np.random.Generator) -> Ints:
    """Draw n vectors of p signs. A larger n extends the same vectors."""
    words = draws.words(rng, (n, -(-p // 64)))
    bits = np.unpackbits(words.astype("<u8").view(np.uint8), axis=1, count=p).view(np.int8)
    return 1 - 2 * bits


def corner_masks(signs: Ints, classes: Ints, order: int) -> Bools:
    """Return which of p variables each corner keeps, as (n, 2^order, p), for signs (n, p)."""
    bits = (np.arange(2**order)[:, None] >> classes) & 1
    return np.asarray((signs < 0)[:, None, :] == bits.astype(bool))


@cache
def corner_signs(order: int) -> Floats:
    """Return (-1)^popcount(z) for every corner z."""
    signs = np.array([(-1.0) ** corner.bit_count() for corner in range(2**order)])
    signs.flags.writeable = False
    return signs


def signed_sums(values: Floats, order: int) -> Floats:
    """Collapse values (..., 2^order) at the corners into measurements (...)."""
    return (values.reshape(-1, 2**order) @ corner_signs(order)).reshape(values.shape[:-1])
