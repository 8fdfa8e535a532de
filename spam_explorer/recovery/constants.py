"""What the paper leaves as unnamed constants. All are empirical: see docs/benchmarks.md.

Errors are in the unit u = nu / sqrt(n) for (P1), and u = nu / n for (P2).
"""

import math
from functools import lru_cache

SLACK = 0.3
"""The theorems' epsilon: how far Gaussian noise may exceed its typical size."""

ERROR = 1.3
"""C_2 and C_4: how far the estimate of a true term can lie from its value, in units."""

THRESHOLD = {"(P1)": 0.5, "(P2)": ERROR}
"""The planned threshold in units, which lies above the spurious estimates of each program.

Those of (P1) are small. Those of (P2) can be as large as its error in a true term: the sign of the
residual that the pairs (a, b), (b, c), (c, d) leave correlates with (a, d) as much as with them.
"""

OVERSAMPLING, MARGIN = 4.0, 20
"""The planned n is OVERSAMPLING k ln(tuples / k) + MARGIN, for k terms."""

CONCENTRATION = 0.5
"""c_3: noise exceeds nu with probability about exp(-c_3 epsilon^2 n)."""


@lru_cache(maxsize=256)
def transition(sparsity: int, columns: int) -> float:
    """Return the n at which l1 recovery of one noise-free vector succeeds half the time.

    This phase transition lies at the statistical dimension of the descent cone of the l1 norm
    (Amelunxen, Lotz, McCoy and Tropp, 2014).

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
