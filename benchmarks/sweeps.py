"""A phase diagram against cvxpy, on two workers, and with more trials.

Run with `python -m benchmarks.sweeps`.
"""

import time
import warnings
from itertools import product

import cvxpy as cp
import numpy as np
import psutil

import spam_explorer as se
from benchmarks._common import in_new_process, table

EXPERIMENT = se.Experiment(d=200, sizes={1: 10}, m=2)
DIAGRAM = {"n": range(10, 130, 10), "sparsity": range(2, 26, 2)}
SAMPLE = {name: values[1::3] for name, values in DIAGRAM.items()}  # the middle of each 3 x 3 block
TRIALS, ROUNDS = 20, 3


def seconds(experiment: se.Experiment, settings: dict, trials: int, workers: int = 1) -> float:
    """Time a whole sweep, with the start of its processes."""
    start = time.perf_counter()
    rows = se.sweep(experiment, settings, trials, workers=workers, progress=False)
    assert rows.error.isna().all()
    return time.perf_counter() - start


def plain_cvxpy(trial: int) -> float:
    """Time only the solves of one trial in the sampled cells, as a new cvxpy problem for each."""
    spent = 0.0
    for n, sparsity in product(*SAMPLE.values()):
        stage = EXPERIMENT.replace(n=n, sparsity=sparsity, seed=trial).run(progress=False).stages[1]
        start = time.perf_counter()
        for y in stage.measurements[stage.measurements.any(axis=1)]:
            z = cp.Variable(EXPERIMENT.d)
            cp.Problem(cp.Minimize(cp.norm1(z)), [stage.signs @ z == y]).solve()
        spent += time.perf_counter() - start
    return spent


def one_round(trial: int) -> list[float]:
    """Time the diagram with cvxpy, from a sample, and on one and two workers."""
    ours = [seconds(EXPERIMENT, DIAGRAM, TRIALS, workers) for workers in (1, 2)]
    return [9 * TRIALS * plain_cvxpy(trial), *ours]


def footprint(trials: int) -> tuple[float, float, float]:
    """Return the diagram's seconds, the most MB that it adds to the process, and its table's MB."""
    seconds(EXPERIMENT, DIAGRAM, 2)  # loads the libraries
    process = psutil.Process()
    before = peak = process.memory_info().rss

    def watch(_: object) -> None:
        nonlocal peak
        peak = max(peak, process.memory_info().rss)

    start = time.perf_counter()
    rows = se.sweep(EXPERIMENT, DIAGRAM, trials, workers=1, progress=watch)
    watch(rows)
    spent = time.perf_counter() - start
    return spent, (peak - before) / 1e6, rows.memory_usage().sum() / 1e6


def main() -> None:
    """Print the table."""
    warnings.filterwarnings("ignore", "Solution may be inaccurate")
    seconds(EXPERIMENT, {}, 1)  # loads the libraries
    plain, one, two = np.median([one_round(trial) for trial in range(ROUNDS)], axis=0)
    few, many = (in_new_process(footprint, trials) for trials in (TRIALS, 10 * TRIALS))
    memory, rows_size = many[1] - few[1], many[2] - few[2]
    rows = [
        ("cvxpy, sampled / one worker", plain, one, "s"),
        ("cvxpy, sampled, on one core / two workers", plain, two, "s"),
        ("one worker / two", one, two, "s"),
        ("ten times the trials: time / time before", many[0], few[0], "s"),
        ("ten times the trials: growth of memory / of the table", memory, rows_size, "MB"),
    ]
    table(
        (f"12 × 12 diagram of {TRIALS} trials", "measured", "ratio"),
        [(name, f"{a:,.2f} {u} / {b:,.2f} {u}", f"{a / b:,.2f}") for name, a, b, u in rows],
    )


if __name__ == "__main__":
    main()
