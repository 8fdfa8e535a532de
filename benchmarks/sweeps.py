"""A phase diagram against cvxpy, on one and two workers, and with ten times the trials.

Run with `python -m benchmarks.sweeps`.
"""

import time
from statistics import median

import psutil

import spam_explorer as se
from benchmarks._common import in_new_process, table

EXPERIMENT = se.Experiment(d=200, sizes={1: 10}, m=2)
DIAGRAM = {"n": range(10, 130, 10), "sparsity": range(2, 26, 2)}
SAMPLE = {name: values[1::3] for name, values in DIAGRAM.items()}  # the middle of each 3 x 3 block
TRIALS, ROUNDS = 20, 5


def seconds(experiment: se.Experiment, settings: dict, trials: int, workers: int = 1) -> float:
    """Time a whole sweep, with the start of its processes."""
    start = time.perf_counter()
    rows = se.sweep(experiment, settings, trials, workers=workers, progress=False)
    assert rows.error.isna().all()
    return time.perf_counter() - start


def one_round() -> tuple[float, float, float]:
    """Time the diagram with cvxpy, from a trial in a ninth of its cells, and on 1 and 2 workers."""
    cvxpy = seconds(EXPERIMENT.replace(solver="cvxpy"), SAMPLE, 1) * 9 * TRIALS
    return cvxpy, seconds(EXPERIMENT, DIAGRAM, TRIALS), seconds(EXPERIMENT, DIAGRAM, TRIALS, 2)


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
    for solver in ("exact", "cvxpy"):
        seconds(EXPERIMENT.replace(solver=solver), {}, 1)  # loads the libraries
    cvxpy, one, two = map(median, zip(*(one_round() for _ in range(ROUNDS)), strict=True))
    few, many = (in_new_process(footprint, trials) for trials in (TRIALS, 10 * TRIALS))
    memory, rows_size = many[1] - few[1], many[2] - few[2]
    rows = [
        ("cvxpy, sampled / one worker", cvxpy, one, "s"),
        ("one worker / two", one, two, "s"),
        ("ten times the trials: time / time before", many[0], few[0], "s"),
        ("ten times the trials: growth of memory / of the table", memory, rows_size, "MB"),
    ]
    table(
        (f"12 × 12 diagram of {TRIALS} trials", "measured", "ratio"),
        [(name, f"{a:,.1f} {u} / {b:,.1f} {u}", f"{a / b:,.2f}") for name, a, b, u in rows],
    )


if __name__ == "__main__":
    main()
