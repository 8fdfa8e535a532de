"""A phase diagram against cvxpy, on one and two workers, and with ten times the trials.

Run with `python -m benchmarks.sweeps`; a number after it replaces the 20 trials.
"""

import sys
import time
import tracemalloc

import spam_explorer as se
from benchmarks._common import table as print_table

EXPERIMENT = se.Experiment(d=200, sizes={1: 10}, m=2)
DIAGRAM = {"n": range(10, 130, 10), "sparsity": range(2, 26, 2)}
SAMPLE = {name: values[1::3] for name, values in DIAGRAM.items()}  # the middle of each 3 x 3 block


def seconds(experiment: se.Experiment, settings: dict, trials: int, workers: int) -> float:
    """Time a whole sweep, with the start of its processes."""
    start = time.perf_counter()
    table = se.sweep(experiment, settings, trials, workers=workers, progress=False)
    assert table.error.isna().all()
    return time.perf_counter() - start


def memory(trials: int) -> tuple[int, int]:
    """Return the peak bytes of a sweep, and the bytes of its table."""
    tracemalloc.start()
    table = se.sweep(EXPERIMENT, SAMPLE, trials, workers=1, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, int(table.memory_usage(deep=True).sum())


def main(trials: int = 20) -> None:
    """Print the table."""
    reference = EXPERIMENT.replace(solver="cvxpy")
    for experiment in (EXPERIMENT, reference):
        seconds(experiment, {}, 1, workers=1)  # loads the libraries
    cvxpy = seconds(reference, SAMPLE, 3, workers=1) * 9 * trials / 3
    one, two = (seconds(EXPERIMENT, DIAGRAM, trials, workers) for workers in (1, 2))
    few, many = (seconds(EXPERIMENT, SAMPLE, count, workers=1) for count in (trials, 10 * trials))
    long_one, long_two = (seconds(EXPERIMENT, DIAGRAM, 3 * trials, workers) for workers in (1, 2))
    (small_peak, small_table), (peak, table) = memory(trials // 2), memory(5 * trials)
    diagram = f"12 x 12 diagram of {trials} trials"
    rows = [
        (f"{diagram}: cvxpy (sampled) / one worker", cvxpy, one, "s"),
        (f"{diagram}: cvxpy (sampled, one core) / two workers", cvxpy, two, "s"),
        (f"{diagram}: one worker / two", one, two, "s"),
        (f"The same with {3 * trials} trials: one worker / two", long_one, long_two, "s"),
        ("Ten times the trials: time / time before", many, few, "s"),
        (
            "Ten times the trials: growth of peak memory / growth of the table",
            *((peak - small_peak) / 1e3, (table - small_table) / 1e3, "kB"),
        ),
    ]
    print_table(
        ("comparison", "measured", "ratio"),
        [
            (name, f"{a:,.1f} {unit} / {b:,.1f} {unit}", f"{a / b:,.2f}")
            for name, a, b, unit in rows
        ],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
