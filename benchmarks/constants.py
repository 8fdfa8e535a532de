"""Measure the constants that the paper leaves open, on whole runs.

Run with `python -m benchmarks.constants`. It holds counts and errors only, so any machine gives
the same table.

Pairs that share variables have larger errors. With the pairs (a, b), (b, c) and (c, d), shrinking
leaves a residual whose sign is the majority of their columns, and that correlates with the column
of (a, d). (P2) sees only this sign, and can give (a, d) an estimate as large as the shrinkage. (P1)
sees the residual itself.
"""

import math
from itertools import combinations, product

import numpy as np

import spam_explorer as se
from benchmarks._common import table
from spam_explorer.recovery import constants
from spam_explorer.recovery.truth import errors

D_BY_ORDER = {1: 300, 2: 60, 3: 24}
NOISES = se.Gaussian(0.05), se.Bounded(0.02), se.Bounded(0.02, worst_case=True)
SPARSITIES, SEEDS, GRAPH_SEEDS = (1, 3, 6), range(15), range(100)
GRAPHS = {
    "chain of 3 pairs": [(j, j + 1) for j in range(3)],
    "chain of 6 pairs": [(j, j + 1) for j in range(6)],
    "star of 4 pairs": [(0, j) for j in range(1, 5)],
    "clique of 6 pairs": list(combinations(range(4), 2)),
    "chain of 3 triples": [(j, j + 1, j + 2) for j in range(3)],
    "star of 4 triples": [(0, 1, j) for j in range(2, 6)],
    "clique of 4 triples": list(combinations(range(4), 3)),
    "chain of 3 quadruples": [tuple(range(j, j + 4)) for j in range(3)],
}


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


def graph_rows() -> list[list[object]]:
    """Find the largest errors, and count the wrong runs, where terms share variables."""
    rows = []
    for name, terms in GRAPHS.items():
        order, ratios, wrong, silent = len(terms[0]), [], 0, 0
        d, m = (20, 6) if order == 2 else (10, 1)
        components = [se.Component(term, "multilinear", 2.0) for term in terms]
        for noise, seed in product(NOISES, GRAPH_SEEDS):
            experiment = se.Experiment(d=d, components=components, noise=noise, m=m, seed=seed)
            result = experiment.run(progress=False)
            stage = result.stages[order]
            ratios.append(np.array(errors(result.model, stage)) / stage.plan.unit)
            wrong += not result.exact
            silent += not (result.exact or result.warnings)
        figures = np.quantile(ratios, [0.99, 1], axis=0).T.ravel()
        rows.append([name, *(f"{figure:.2f}" for figure in figures), wrong, silent])
    return rows


if __name__ == "__main__":
    print(f"The largest errors of a run in units of u, over {len(SEEDS) * len(SPARSITIES)} runs:")
    kinds = [f"{kind}: {how}" for kind in ("true term", "spurious") for how in ("median", "most")]
    table(["order", "noise", *kinds], error_rows())
    print(f"Exact runs out of {len(SEEDS)}:")
    factors = (0.5, 1, 2, 3, constants.OVERSAMPLING)
    table(["order", "d", "k", *(f"c = {c:g}" for c in factors)], oversampling_rows(factors))
    print(f"Terms that share variables, over {len(NOISES) * len(GRAPH_SEEDS)} runs each:")
    kinds = [f"{kind}: {how}" for kind in ("true term", "spurious") for how in ("99%", "most")]
    table(["terms", *kinds, "wrong runs", "of them silent"], graph_rows())
