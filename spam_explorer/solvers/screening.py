"""Rule out nearly all columns of a matrix of signs as the next to enter the lasso path.

With support S, the vectors r = y - B_S fitted and v = B_S slope of `homotopy` have the correlations
B'r = B'y - G fitted and B'v = G slope, where G = B'B_S is part of the Gram matrix. That takes |S|
float32 operations for a column in place of n. G is cheap too: two columns of signs have the product
n minus twice their Hamming distance. The homotopy then looks in float64 at the few columns that
rounding leaves in doubt, and so chooses as if it had looked at all.

These are plain loops over arrays, which `compiled` hands to Numba. The casts keep their arithmetic
in 32 bits, of which a vector instruction takes twice as many.
"""

import math

import numpy as np

from spam_explorer.arrays import Floats, Ints

BITS = 31  # in a word, so that words are never negative


def pack(signs: Floats, bits: Ints) -> None:
    """Set a bit for each -1 in `signs` (n, N). `bits` (words, N) starts at 0."""
    for i in range(len(signs)):
        row, word, bit = signs[i], bits[i // BITS], np.int32(1 << i % BITS)
        for j in range(len(row)):
            word[j] |= bit if row[j] < 0 else np.int32(0)


def correlate(signs: Floats, y: Floats, total: Floats) -> None:
    """Write B'y into `total`. Four rows at a time saves stores."""
    for j in range(len(total)):
        total[j] = 0.0
    last = len(y) - 1
    for i in range(0, len(y), 4):
        a, b, c, d = i, min(i + 1, last), min(i + 2, last), min(i + 3, last)
        p, q = np.float32(y[a]), np.float32(y[b] * (b - a))
        r, s = np.float32(y[c] * (c - b)), np.float32(y[d] * (d - c))
        for j in range(len(total)):
            total[j] += p * signs[a, j] + q * signs[b, j] + r * signs[c, j] + s * signs[d, j]


def gram_column(bits: Ints, n: int, column: int, total: Floats) -> None:
    """Write B'b into `total`, for one of B's columns b."""
    for j in range(len(total)):
        total[j] = n
    for w in range(len(bits)):
        word = bits[w, column]
        for j in range(len(total)):
            x = np.int32(bits[w, j] ^ word)  # count its ones in groups of 2, 4, 8, 16 and 32 bits
            x = np.int32(x - (x >> 1 & 0x55555555))
            x = np.int32((x & 0x33333333) + (x >> 2 & 0x33333333))
            x = np.int32(x + (x >> 4) & 0x0F0F0F0F)
            x = np.int32(x + (x >> 8))
            total[j] -= np.float32(np.int32(2 * (x + (x >> 16) & 63)))


def knot_bounds(
    gram: Floats, slots: Ints, n: int, support: Ints, fitted: Floats, slope: Floats, work: Floats
) -> float:
    """Bound each column's knot from above in `work[1]`, and return a lower bound on the largest.

    `work[0]` holds B'y, and row `slots[a]` of `gram` is the column of G for `support[a]`.
    """
    upper, of_r, of_v, k = work[1], work[2], work[3], len(support)
    for j in range(len(upper)):
        of_r[j], of_v[j] = work[0, j], 0.0
    for a in range(0, k, 2):
        b = min(a + 1, k - 1)
        first, second = gram[slots[a]], gram[slots[b]]
        f, g = np.float32(fitted[a]), np.float32(fitted[b] * (b - a))
        s, t = np.float32(slope[a]), np.float32(slope[b] * (b - a))
        for j in range(len(upper)):
            x, y = first[j], second[j]
            of_r[j] -= f * x + g * y
            of_v[j] += s * x + t * y
    fitted_size, slope_size, length = 0.0, 0.0, math.sqrt(n)
    for a in range(k):
        fitted_size, slope_size = fitted_size + abs(fitted[a]), slope_size + abs(slope[a])
        of_r[support[a]] = of_v[support[a]] = 0.0

    # Rounding errors add up like a random walk. Should one exceed this, the column enters a step
    # late, and the answer is still checked by `optimality`.
    rounding = 2.0**-23 * (4 + length) * length
    r_error = np.float32(rounding * (1 + length * fitted_size))
    v_error = np.float32(rounding * length * slope_size + 2.0**-20)
    zero, one, tiny = np.float32(0), np.float32(1), np.float32(1e-20)
    for j in range(len(upper)):
        size = abs(of_r[j])
        room = one - (of_v[j] if of_r[j] > zero else -of_v[j])
        least_room = room if size > r_error else one - abs(of_v[j])
        upper[j] = (size + r_error) / max(least_room - v_error, tiny)
        of_r[j] = max(size - r_error, zero) / max(room + v_error, tiny)
    # Floats that are not negative sort as their bits do, and only a maximum of integers vectorises.
    bits, best = of_r.view(np.int32), np.int32(0)
    for j in range(len(bits)):
        best = max(best, bits[j])
    bits[0] = best
    return float(of_r[0])
