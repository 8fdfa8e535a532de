"""Tails, fixable inputs and Shapley effects, against closed forms and brute force.

    python -m benchmarks.decisions real [MODEL ...]   on the real models, against brute force
    python -m benchmarks.decisions linear             on linear models with correlated normal inputs
    python -m benchmarks.decisions direct             beside the permutation estimator on f itself
    python -m benchmarks.decisions time               each answer's time, beside that of the fit

Every analysis has 500 evaluations.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import gmean, norm, qmc

import spam_explorer as se
from benchmarks._common import table
from benchmarks.analysis import BUDGET, SETS, build, cost, on_cube
from benchmarks.linear_models import LinearModel
from benchmarks.real_models import Floats

SEEDS, LINEAR_MODELS = 5, 60
TAIL, TOLERANCES, LARGE = 0.05, (0.01, 0.05), 0.02
TAIL_POINTS, PAIRS = 2**16, 2**13
Function = Callable[[Floats], Floats]


def permutation_estimate(f: Function, first: Floats, second: Floats, seed: int) -> Floats:
    """Estimate Shapley effects by Goda's formula, with d + 1 evaluations for each pair."""
    count, d = first.shape
    places = np.random.default_rng(seed).random((count, d)).argsort(1).argsort(1)
    start = f(first)
    moved = [start, *(f(np.where(places <= k, second, first)) for k in range(d))]
    added = np.diff((np.array(moved) - start) ** 2, axis=0).T
    effects = np.take_along_axis(added, places, axis=1).mean(0)
    return effects / effects.sum()


class BruteForce:
    """The truth about a function on the unit cube."""

    def __init__(self, f: Function, d: int) -> None:
        self.first, self.second = np.hsplit(qmc.Sobol(2 * d, rng=0).random(PAIRS), 2)
        self.values = f(qmc.Sobol(d, rng=1).random(TAIL_POINTS))
        self.shapley = permutation_estimate(f, self.first, self.second, 0)
        self.at_first = f(self.first)

    def share(self, f: Function, fixed: Floats) -> float:
        """Return the total index of the inputs that are marked as `fixed`."""
        moved = f(np.where(fixed, self.second, self.first))
        return float(np.mean((moved - self.at_first) ** 2) / 2 / self.values.var())


def scored(
    result: se.Analysis,
    thresholds: Floats,
    probabilities: Floats,
    shapley: Floats,
    share: Callable[[Floats], float],
) -> dict[str, Any]:
    """Score one analysis on its lower and upper tail, its Shapley effects and its fixable sets."""
    tails = result.tail(below=thresholds[0]), result.tail(above=thresholds[1])
    effect, low, high = result.shapley.to_numpy().T
    sets = [result.fixable(tolerance) for tolerance in TOLERANCES]
    limits = result.quantiles([TAIL, 1 - TAIL])
    return {
        "error": [t.probability - p for t, p in zip(tails, probabilities, strict=True)],
        "counting": [t.runs / BUDGET - p for t, p in zip(tails, probabilities, strict=True)],
        "tail": [t.low <= p <= t.high for t, p in zip(tails, probabilities, strict=True)],
        "quantile": ((limits["low"] <= thresholds) & (thresholds <= limits["high"])).tolist(),
        "shapley": ((low <= shapley) & (shapley <= high))[shapley > LARGE],
        "largest": [abs(effect - shapley).max()],
        "over": [share(np.isin(result.names, s.names)) > s.tolerance for s in sets],
        "fixed": [len(s.names) / len(result.names) for s in sets],
    }


def summary(trials: list[dict[str, Any]]) -> dict[str, Any]:
    """Sum up some trials. The errors of a probability are root mean squares."""
    pooled = {key: np.concatenate([trial[key] for trial in trials]) for key in trials[0]}
    error, counting = (np.sqrt(np.mean(pooled[key] ** 2)) for key in ("error", "counting"))
    return {
        "tail's error": f"{error:.4f}",
        "against counting": round(error / counting, 2),
        **{
            f"{key} covered": f"{pooled[key].mean():.0%}" for key in ("tail", "quantile", "shapley")
        },
        "largest Shapley error": f"{np.median(pooled['largest']):.4f}",
        "at worst": f"{pooled['largest'].max():.4f}",
        "sets over the tolerance": f"{pooled['over'].sum()} of {len(pooled['over'])}",
        "inputs fixed": f"{pooled['fixed'].mean():.0%}",
    }


def score_real(f: Function, truth: BruteForce, result: se.Analysis) -> dict[str, Any]:
    """Score an analysis of a function on the unit cube."""
    low, high = thresholds = np.quantile(truth.values, [TAIL, 1 - TAIL])
    probabilities = np.mean([truth.values < low, truth.values > high], axis=1)
    return scored(result, thresholds, probabilities, truth.shapley, partial(truth.share, f))


def real(*names: str) -> None:
    """Print the scores of each real model, and of each set of them."""
    rows, totals = {}, {}
    for label, builders in SETS.items():
        trials = {}
        for name in (name for name in builders if name in (names or builders)):
            if (model := build(name)) is None:
                continue
            f, d = on_cube(model), len(model.names)
            box, truth = se.BlackBox(f, d=d, bounds=(0, 1)), BruteForce(f, d)
            results = (se.analyze(box, BUDGET, rng=seed, progress=False) for seed in range(SEEDS))
            trials[name] = [score_real(f, truth, result) for result in results]
            rows[name] = summary(trials[name])
        if trials:
            median = np.median([rows[name]["against counting"] for name in trials])
            pooled = summary([trial for each in trials.values() for trial in each])
            totals[f"{label}, with the median ratio"] = pooled | {"against counting": median}
    show("model", rows | totals)


def linear() -> None:
    """Print the scores on linear models, with the correlations stated and as a table has them."""
    trials: dict[str, list[dict[str, Any]]] = {"stated": [], "fitted to a table": []}
    for seed in range(LINEAR_MODELS):
        model = LinearModel.random(seed)
        x = model.sample(BUDGET, np.random.default_rng(seed))
        results = (
            se.analyze(model.box, BUDGET, rng=seed, progress=False),
            se.analyze_table(x, model(x), inputs=model.inputs, rng=seed, progress=False),
        )
        thresholds = norm.ppf([TAIL, 1 - TAIL]) * np.sqrt(model.variance)
        for scores, result in zip(trials.values(), results, strict=True):
            scores.append(scored(result, thresholds, [TAIL] * 2, model.shapley(), model.share))
    show("correlations", {label: summary(scores) for label, scores in trials.items()})


def direct() -> None:
    """Find how many evaluations of f the permutation estimator needs for the same error."""
    rows = []
    for name in "hymod", "digits_mlp", "diabetes_trees", "morris":
        if (model := build(name)) is None:
            continue
        f, d = on_cube(model), len(model.names)
        pairs = np.hsplit(qmc.Sobol(2 * d, rng=0).random(4 * PAIRS), 2)
        truth, box = permutation_estimate(f, *pairs, 0), se.BlackBox(f, d=d, bounds=(0, 1))
        results = (se.analyze(box, BUDGET, rng=seed, progress=False) for seed in range(SEEDS))
        ours = np.median([abs(r.shapley["effect"] - truth).max() for r in results])
        # Its error falls as the root of the evaluations, so one size gives all others.
        draws = np.random.default_rng(SEEDS).random((SEEDS, 2, 1024, d))  # apart from the orders
        found = [permutation_estimate(f, *points, seed) for seed, points in enumerate(draws)]
        theirs = np.median(abs(found - truth).max(1))
        needed = 1024 * (d + 1) * (theirs / ours) ** 2
        rows.append([name, d, f"{ours:.4f}", f"{theirs:.4f}", f"{needed:,.0f}", needed / BUDGET])
    errors = "error of 500 evaluations", "direct, 1,024 pairs"
    header = ["model", "d", *errors, "evaluations for the same error", "ratio"]
    table(header, [[*row[:-1], f"{row[-1]:.0f}"] for row in rows])
    print(f"Geometric mean of the ratios: {gmean([row[-1] for row in rows]):.0f}")


def times() -> None:
    """Time each answer, on a function in which every input matters a little."""

    def f(x: Floats) -> Floats:
        return np.tanh(x @ (1 / np.arange(1, x.shape[1] + 1))) + abs(x[:, 1]) * x[:, 2]

    se.analyze(se.BlackBox(f, d=3), 50).tail(quantile=0.5)  # its imports
    rows = []
    for d, rho in (30, 0), (30, 0.5), (100, 0), (100, 0.5):
        box = se.BlackBox(f, d=d, correlation=rho ** abs(np.arange(d) - np.arange(d)[:, None]))
        results = []
        fit = cost(
            lambda box=box, into=results: into.append(
                se.analyze(box, BUDGET, rng=0, progress=False)
            )
        )
        (r,) = results
        answers = (
            partial(getattr, r, "shapley"),
            partial(r.tail, quantile=0.95),
            r.fixable,
            r.quantiles,
        )
        rows.append([d, rho, f"{fit:.1f} s", *(f"{cost(answer) / fit:.2f}" for answer in answers)])
    table(["d", "neighbours' correlation", "fit", "shapley", "tail", "fixable", "quantiles"], rows)


def show(kind: str, rows: dict[str, dict[str, Any]]) -> None:
    """Print a row of scores for each label."""
    table([kind, *next(iter(rows.values()))], [[key, *row.values()] for key, row in rows.items()])


if __name__ == "__main__":
    parts = {"real": real, "linear": linear, "direct": direct, "time": times}
    part, *models = sys.argv[1:] or ["real"]
    parts[part](*models)
