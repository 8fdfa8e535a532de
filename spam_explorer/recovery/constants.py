"""What the paper leaves as unnamed constants. All are empirical: see docs/constants.md.

Errors are in the unit u = nu / sqrt(n) for (P1), and u = nu / n for (P2).
"""

import math

SLACK = 0.3
"""The theorems' epsilon: how far Gaussian noise may exceed its typical size."""

ERROR = 1.3
"""C_2 and C_4: how far the estimate of a true term lies from its value, in units."""

THRESHOLD = 0.5
"""The planned threshold in units: above spurious estimates, which are far smaller than ERROR."""

OVERSAMPLING, MARGIN = 4.0, 20
"""The planned n is OVERSAMPLING k ln(tuples / k) + MARGIN, for k terms."""

CONCENTRATION = 0.5
"""c_3: noise exceeds nu with probability about exp(-c_3 epsilon^2 n)."""


def transition(sparsity: int, columns: int) -> float:
    """Return the n at which l1 recovery of one noise-free vector succeeds half the time.

    This is the statistical dimension of the descent cone (Amelunxen, Lotz, McCoy and Tropp, 2014).

    Examples
    --------
    >>> round(transition(10, 200))
    41
    """
    if sparsity >= columns:
        return float(columns)

    def dimension(t: float) -> float:
        tail = (1 + t * t) * math.erfc(t / math.sqrt(2))
        tail -= t * math.sqrt(2 / math.pi) * math.exp(-t * t / 2)
        return sparsity * (1 + t * t) + (columns - sparsity) * tail

    return min(dimension(step / 25) for step in range(200))
