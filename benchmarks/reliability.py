"""How often `analyze` and `analyze_table` are wrong without saying so.

    python -m benchmarks.reliability [RUNS]           the seeds that are reported: the odd ones
    python -m benchmarks.reliability tuning [RUNS]    the even ones, on which constants are chosen

The functions are those of product_models.py. Each gets ten runs for each input, and 300 at least.
"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import spam_explorer as se
from benchmarks._common import table
from benchmarks.product_models import random_model

RUNS, FRESH_POINTS = 500, 4000
MARGIN = 0.03  # a total index further than this outside its interval is wrong


def trial(seed: int) -> dict[str, Any]:
    """Analyze one function, as a box or as a table of independent runs, and score the result."""
    model, rng = random_model(seed), np.random.default_rng(seed)
    runs, start = max(300, 10 * model.d), time.process_time()
    if is_table := seed // 2 % 2 == 1:
        x = model.sample(runs, rng)
        result = se.analyze_table(x, model(x), rng=seed, progress=False)
    else:
        result = se.analyze(se.BlackBox(model, inputs=model.inputs), runs, rng=seed, progress=False)
    seconds = time.process_time() - start
    truth, (total, low, high) = model.indices()[1], result.estimates[:, 3:].T
    fresh = model.sample(FRESH_POINTS, rng)
    values, large = model(fresh), truth > 0.02
    return {
        "is_table": is_table,
        "seconds": seconds,
        "error": abs(total - truth).max(),
        "outside": np.maximum(low - truth, truth - high).max(),
        "covered": ((low <= truth) & (truth <= high))[large],
        "widths": (high - low)[large],
        "unexplained": result.unexplained,
        "missed": np.mean((result.surrogate(fresh) - values) ** 2) / values.var(),
        "codes": [warning.code for warning in result.warnings],
    }


def scores(trials: list[dict[str, Any]]) -> dict[str, str]:
    """Sum up some trials."""

    def rate(happened: list[bool]) -> str:
        return f"{sum(happened)} ({np.mean(happened):.1%})"

    errors = [t["error"] for t in trials]
    return {
        "runs": str(len(trials)),
        "wrong, and no warning": rate([t["outside"] > MARGIN and not t["codes"] for t in trials]),
        "wrong, with a warning": rate([t["outside"] > MARGIN and t["codes"] != [] for t in trials]),
        "misses more than 0.05 + 3 unexplained": rate(
            [t["missed"] > 0.05 + 3 * t["unexplained"] for t in trials]
        ),
        "any warning": rate([bool(t["codes"]) for t in trials]),
        "largest error, median": f"{np.median(errors):.4f}",
        "largest error, 90th percentile": f"{np.quantile(errors, 0.9):.4f}",
        "covered": f"{np.concatenate([t['covered'] for t in trials]).mean():.1%}",
        "median width": f"{np.median(np.concatenate([t['widths'] for t in trials])):.4f}",
        "mean processor time": f"{np.mean([t['seconds'] for t in trials]):.2f} s",
    }


def main(*arguments: str) -> None:
    """Print the scores for boxes, for tables and for both, and the count of each warning."""
    first = 0 if "tuning" in arguments else 1
    runs = next((int(word) for word in arguments if word.isdecimal()), RUNS)
    with ProcessPoolExecutor(2) as pool:
        trials = list(pool.map(trial, range(first, 2 * runs, 2)))
    boxes, tables = ([t for t in trials if t["is_table"] == kind] for kind in (False, True))
    columns = [scores(part) for part in (boxes, tables, trials)]
    rows = [[measure, *(column[measure] for column in columns)] for measure in columns[0]]
    table(["measure", "analyze", "analyze_table", "both"], rows)
    table(["warning", "runs"], Counter(code for t in trials for code in t["codes"]).most_common())


if __name__ == "__main__":
    main(*sys.argv[1:])
