"""`analyze` beside OpenTURNS' sparse polynomial chaos and SALib's Sobol method.

    python -m benchmarks.analysis accuracy [MODEL ...]   errors and coverage at 500 evaluations
    python -m benchmarks.analysis time                   own time, with both peers run beside it
    python -m benchmarks.analysis scaling                ten times the evaluations, or variables
    python -m benchmarks.analysis store MODEL ...        compute a model's entry in more_models.json

The peers take minutes on each model, so `accuracy` reads their errors from the stored entries.
grid_losses needs pandapower, which is in no dependency group because it holds pandas back.
"""

import json
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import gmean, qmc

import spam_explorer as se
from benchmarks._common import table
from benchmarks.more_models import HELD_OUT, TUNING
from benchmarks.real_models import MODELS, Floats, Model

BUDGET, SEEDS, PEER_SEEDS = 500, 5, 3
SETS = {"real": MODELS, "added": TUNING, "held out": HELD_OUT}
STORED, MORE = (Path(__file__).with_name(f"{kind}_models.json") for kind in ("real", "more"))
BASES = (2, 1.0), (3, 1.0), (5, 0.5)  # degree and hyperbolic norm
MAX_TERMS = 2600  # of a basis; LARS takes minutes on a larger one


def build(name: str) -> Model | None:
    """Build a model, or say which library it lacks."""
    try:
        return (MODELS | TUNING | HELD_OUT)[name]()
    except ImportError as error:
        print(f"Skipped {name}: pip install {error.name}")
        return None


def on_cube(model: Model) -> Callable[[Floats], Floats]:
    """Return the model as a function on the unit cube."""
    return lambda u: model.f(model.bounds[:, 0] + u * np.ptp(model.bounds, axis=1))


def reference(model: Model) -> dict[str, Any]:
    """Estimate the total indices by Jansen's formula, on eight scrambles of Sobol's sequence."""
    f, d, totals = on_cube(model), len(model.names), []
    for seed in range(8):
        first, second = np.hsplit(qmc.Sobol(2 * d, rng=seed).random(2**13), 2)
        values = f(first)
        moved = np.array([f(np.where(np.arange(d) == j, second, first)) for j in range(d)])
        totals.append(((moved - values) ** 2).mean(1) / 2 / values.var())
    error = np.std(totals, axis=0, ddof=1) / np.sqrt(8)
    return {"total": np.mean(totals, 0).round(5).tolist(), "total_se": error.round(5).tolist()}


def openturns(u: Floats, y: Floats, bases: tuple[tuple[int, float], ...] = BASES) -> Floats:
    """Return the total indices of the LARS fit with the least corrected leave-one-out error."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    d, fits = u.shape[1], []
    for degree, norm in bases:
        order = ot.HyperbolicAnisotropicEnumerateFunction(d, norm)
        if (size := order.getBasisSizeFromTotalDegree(degree)) > MAX_TERMS:
            continue
        basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * d, order)
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        inputs = ot.JointDistribution([ot.Uniform(0, 1)] * d)
        strategies = ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(selection)
        chaos = ot.FunctionalChaosAlgorithm(u, y[:, None], inputs, *strategies)
        chaos.run()
        fits.append(chaos.getResult())
    indices = ot.FunctionalChaosSobolIndices(min(fits, key=lambda fit: min(fit.getErrorHistory())))
    return np.array([indices.getSobolTotalIndex(j) for j in range(d)])


def salib(model: Model, seed: int) -> Floats:
    """Return the total indices by Sobol's method, with as many base points as the budget allows."""
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    d = len(model.names)
    problem = {"num_vars": d, "names": model.names, "bounds": model.bounds.tolist()}
    base = 2 ** max(int(np.log2(BUDGET / (d + 2))), 1)
    y = model.f(sample(problem, base, calc_second_order=False, seed=seed))
    return analyze(problem, y, calc_second_order=False, seed=seed + 1)["ST"]


def sobol_runs(model: Model, seed: int) -> tuple[Floats, Floats]:
    """Evaluate the model on a Sobol design of the budget's size."""
    u = qmc.Sobol(len(model.names), rng=seed).random(512)[:BUDGET]
    return u, on_cube(model)(u)


def store(*names: str) -> None:
    """Compute the true indices of some added models, and the peers' errors on them."""
    for name in names:
        model = (TUNING | HELD_OUT)[name]()
        entry = reference(model)
        estimates = {
            "openturns": [openturns(*sobol_runs(model, seed)) for seed in range(PEER_SEEDS)],
            "salib": [salib(model, seed) for seed in range(PEER_SEEDS)],
        }
        errors = {p: abs(np.array(e) - entry["total"]).max(1) for p, e in estimates.items()}
        peers = {p: {BUDGET: {"score": np.median(e).round(5)}} for p, e in errors.items()}
        stored = json.loads(MORE.read_text())["models"] if MORE.exists() else {}
        stored[name] = {"peers": peers, **entry}
        lines = ",\n".join(f"  {json.dumps(n)}: {json.dumps(e)}" for n, e in stored.items())
        MORE.write_text(f'{{"models": {{\n{lines}\n}}}}\n')


def accuracy(*names: str) -> None:
    """Print the largest error of a total index, as a median over seeds, and the coverage."""
    stored = json.loads(STORED.read_text())["models"] | json.loads(MORE.read_text())["models"]
    rows, summary = [], []
    for label, builders in SETS.items():
        ratios, covered, widths = [], [], []
        for name in (name for name in builders if name in (names or builders)):
            if (model := build(name)) is None:
                continue
            truth = np.array(stored[name]["total"])
            box = se.BlackBox(model.f, bounds=model.bounds)
            results = [se.analyze(box, BUDGET, rng=seed, progress=False) for seed in range(SEEDS)]
            total, low, high = np.array([result.estimates[:, 3:].T for result in results]).swapaxes(
                0, 1
            )
            error, large = np.median(abs(total - truth).max(1)), truth > 0.02
            peers = [stored[name]["peers"][p][str(BUDGET)]["score"] for p in ("openturns", "salib")]
            ratios.append(error / peers[0])
            covered.append(((low <= truth) & (truth <= high))[:, large].ravel())
            widths.append((high - low)[:, large].ravel())
            errors = [f"{e:.4f}" for e in (error, *peers)]
            rows.append([name, box.d, *errors, *_scores(ratios[-1:], covered[-1:], widths[-1:])])
        if ratios:
            summary.append([label, len(ratios), *_scores(ratios, covered, widths)])
    scores = "ratio to OpenTURNS", "covered", "median width"
    table(["model", "d", "analyze", "OpenTURNS", "SALib", *scores], rows)
    table(["set", "models", *scores], summary)


def _scores(ratios: list[float], covered: list[Floats], widths: list[Floats]) -> list[str]:
    share, width = np.concatenate(covered).mean(), np.median(np.concatenate(widths))
    return [f"{gmean(ratios):.2f}", f"{share:.0%}", f"{width:.3f}"]


def cost(work: Callable[[], object]) -> float:
    """Return the processor time of some work, over all its threads."""
    start = time.process_time()
    work()
    return time.process_time() - start


def own_time() -> None:
    """Time each method without the evaluations of the model."""
    se.analyze(se.BlackBox(lambda x: x[:, 0], d=2), 20)  # its imports
    salib(MODELS["morris"](), 0)
    rows = []
    for name in "pv_plant", "hymod", "grid_losses":
        if (model := build(name)) is None:
            continue
        u, y = sobol_runs(model, 0)
        ours = cost(partial(se.analyze_table, u, y, rng=0))
        row = [name, len(model.names), f"{ours:.1f} s", "", ""]
        if len(model.names) < 50:
            theirs = cost(partial(openturns, u, y, ((5, 0.5),)))
            row[3:] = f"{theirs:.1f} s", f"{ours / theirs:.2f}"
        free = model._replace(f=lambda x: x.sum(1))
        rows.append([*row, f"{cost(partial(salib, free, 0)):.2f} s"])
    table(["model", "d", "analyze", "OpenTURNS", "ratio", "SALib"], rows)


def scaling() -> None:
    """Measure time and memory on a nearly sparse function that costs next to nothing."""

    def f(x: Floats) -> Floats:
        weights = 1 / np.arange(1, x.shape[1] + 1)
        return np.tanh(x @ weights) + abs(x[:, 1]) * x[:, 2]

    se.analyze(se.BlackBox(f, d=3), 20)  # its imports
    rows, first = [], None
    for d, queries in (30, 500), (30, 5000), (300, 500), (100, 500), (1000, 500):
        work = partial(se.analyze, se.BlackBox(f, d=d), queries, rng=0, progress=False)
        seconds = cost(work)
        tracemalloc.start()  # in a second run, as it slows the work down
        work()
        used = np.array([seconds, tracemalloc.get_traced_memory()[1] / 1e6])
        tracemalloc.stop()
        first = used if queries == 500 and d <= 100 else first
        rows.append([d, queries, *(f"{number:.1f}" for number in (*used, *(used / first)))])
    table(["d", "evaluations", "seconds", "megabytes", "times the time", "times the memory"], rows)


if __name__ == "__main__":
    parts = {"accuracy": accuracy, "time": own_time, "scaling": scaling, "store": store}
    part, *models = sys.argv[1:] or ["accuracy"]
    parts[part](*models)
