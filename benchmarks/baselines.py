"""The queries that the paper's method and those of its discussion need.

These are counts, so they do not depend on the machine. Run with `python -m benchmarks.baselines`.
To run a part, give an order and then any methods by name.
"""

import math
import sys
from statistics import median_low

from benchmarks._common import table as print_table
from spam_explorer.plots.theory import median_need
from spam_explorer.theory.comparison import (
    ACTIVE,
    HESSIAN,
    METHODS,
    MODELS,
    QueriesNeeded,
    compare_methods,
)

TRIALS, SLOW_TRIALS = 15, 5
SLOW = (HESSIAN, ACTIVE)  # and every method at order 3


def summary(needs: list[QueriesNeeded]) -> str:
    """Give the median queries and resolution, and the models solved if that is not all of them."""
    median, solved = median_need(needs), [need.resolution for need in needs if need.exact]
    text = f"{median:,.0f} ({median_low(solved)})" if math.isfinite(median) else "not found"
    return text if len(solved) == len(needs) else f"{text}, {len(solved)} of {len(needs)} solved"


def main(only: str = "", *methods: str) -> None:
    """Print a table for each order."""
    for order in [int(only)] if only else MODELS:
        model = MODELS[order]
        table: dict[str, dict[str, list[QueriesNeeded]]] = {}
        for method in methods or METHODS:
            trials = SLOW_TRIALS if method in SLOW or order == 3 else TRIALS
            for need in compare_methods(model, trials=trials, methods=[method]):
                table.setdefault(method, {}).setdefault(need.case, []).append(need)
        cases = max(table.values(), key=len)
        print_table(
            (f"d = {model.d}, terms {model.sizes}", *cases),
            [
                (method, *(summary(needs[case]) if case in needs else "not run" for case in cases))
                for method, needs in table.items()
            ],
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
