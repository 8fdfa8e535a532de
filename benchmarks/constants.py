"""Measure the constants that the paper leaves open, on whole runs.

Run with `python -m benchmarks.constants`. It holds counts and errors only, so any machine gives
the same table.
"""

import math
from itertools import product

import numpy as np

import spam_explorer as se
from benchmarks._common import WORKLOADS, table
from spam_explorer.recovery import constants
from spam_explorer.recovery.truth import errors

D_BY_ORDER = {1: 300, 2: 60, 3: 24}
NOISES = se.Gaussian(0.05), se.Bounded(0.02), se.Bounded(0.02, worst_case=True)
SPARSITIES, SEEDS, WORKLOAD_SEEDS = (1, 3, 6), range(15), range(300)


def error_rows() -> list[list[object]]:
    """Find the largest errors in each run's top stage, in units of u, with planned settings."""
    rows = []
    for (order, d), noise in product(D_BY_ORDER.items(), NOISES):
        ratios = []
        for k, seed in product(SPARSITIES, SEEDS):
            result = se.Experiment(d=d, sizes={order: k}, noise=noise, seed=seed).run(
                progress=False
            )
            stage = result.stages[order]
            ratios.append(np.array(errors(result.model, stage)) / stage.plan.unit)
        figures = np.column_stack([np.median(ratios, axis=0), np.max(ratios, axis=0)]).ravel()
        rows.append([order, noise.kind, *(f"{figure:.2f}" for figure in figures)])
    return rows


def oversampling_rows(factors: tuple[float, ...]) -> list[list[object]]:
    """Count the exact runs at n = c k ln(tuples / k) + MARGIN."""
    rows = []
    for (order, d), k in product(D_BY_ORDER.items(), SPARSITIES[1:]):
        base = se.Experiment(d=d, sizes={order: k}, noise=NOISES[0], m=2)
        counts = []
        for c in factors:
            n = math.ceil(c * k * math.log(math.comb(d, order) / k)) + constants.MARGIN
            runs = (base.replace(n=n, seed=seed).run(progress=False) for seed in SEEDS)
            counts.append(sum(run.exact for run in runs))
        rows.append([order, d, k, *counts])
    return rows


def workload_rows() -> list[list[object]]:
    """Recover random models of each reference workload, with nothing but planned settings."""
    rows = []
    for name, workload in WORKLOADS.items():
        exact = doubted = 0
        for seed in WORKLOAD_SEEDS:
            model = se.SPAM.random(workload.d, workload.sizes, noise=workload.noise, rng=seed)
            result = se.recover(model, progress=False, rng=seed)
            exact, doubted = exact + result.exact, doubted + bool(result.warnings)
        rows.append([name, len(WORKLOAD_SEEDS), exact, doubted])
    return rows


if __name__ == "__main__":
    print(f"The largest errors of a run in units of u, over {len(SEEDS) * len(SPARSITIES)} runs:")
    kinds = [f"{kind}: {how}" for kind in ("true term", "spurious") for how in ("median", "most")]
    table(["order", "noise", *kinds], error_rows())
    print(f"Exact runs out of {len(SEEDS)}:")
    factors = (0.5, 1, 2, 3, constants.OVERSAMPLING)
    table(["order", "d", "k", *(f"c = {c:g}" for c in factors)], oversampling_rows(factors))
    table(["workload", "seeds", "exact", "with a warning"], workload_rows())
