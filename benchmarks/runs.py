"""Whole runs: where the time goes, and how time and memory grow with the job.

Run with `python -m benchmarks.runs`.
"""

import resource
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

from threadpoolctl import threadpool_limits

import spam_explorer as se
from benchmarks._common import WORKLOADS, table
from spam_explorer.recovery import measure
from spam_explorer.solvers.compiled import warm_up
from spam_explorer.solvers.solve import solve_rows
from spam_explorer.studies.lessons import LESSONS, OPENING

SEEDS = range(5)
LARGE = {"singles": 100_000, "pairs": 1_000, "triples": 200}


def split(experiment: se.Experiment) -> tuple[float, float]:
    """Return the seconds in the solver and in all else: f, its noise, signed sums and the trace."""
    solving = 0.0

    def timed(*arguments: Any) -> Any:
        nonlocal solving
        start = time.perf_counter()
        solution = solve_rows(*arguments)
        solving += time.perf_counter() - start
        return solution

    with patch.object(measure, "solve_rows", timed):
        start = time.perf_counter()
        _ = experiment.run(progress=False).warnings
    return solving, time.perf_counter() - start - solving


def mean_split(experiment: se.Experiment) -> tuple[float, float]:
    """Average over seeds the quickest of three runs."""
    runs = [min((split(experiment.replace(seed=s)) for _ in range(3)), key=sum) for s in SEEDS]
    solving, other = (sum(part) / len(runs) for part in zip(*runs, strict=True))
    return solving, other


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def _measure(experiment: se.Experiment) -> tuple[float, float, float, bool]:
    threadpool_limits(1)
    warm_up()
    times: list[float] = []
    while sum(times) < 1 and len(times) < 20:
        start = time.perf_counter()
        exact = experiment.run(progress=False).exact
        times.append(time.perf_counter() - start)
    peak = _peak_megabytes()
    tracemalloc.start()
    experiment.run(progress=False)
    return min(times), peak, tracemalloc.get_traced_memory()[1] / 1e6, exact


def alone(experiment: se.Experiment) -> tuple[float, float, float, bool]:
    """Return seconds, peak MB, the run's own peak MB, and exactness, in a new process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, experiment).result()


def job(experiment: se.Experiment) -> float:
    """Count the entries of B that checking every solve must touch: the size of the job."""
    stages = experiment.plan.stages.values()
    return sum(s.points * s.hashes * s.n * (experiment.d / s.order) ** s.order for s in stages)


def growth_rows() -> list[list[object]]:
    """Compare each workload with itself at ten times d, and at ten times n."""
    rows = []
    for name, base in WORKLOADS.items():
        seconds = alone(base)[0]
        for setting in ("d", "n"):
            large = base.replace(**{setting: 10 * getattr(base, setting)})
            own, _, added, exact = alone(large)
            ratios = job(large) / job(base), own / seconds
            sizes = f"{added:,.0f}", f"{large.plan.megabytes:,.0f}"
            rows.append([name, setting, *(f"{r:,.1f}×" for r in ratios), *sizes, exact])
    return rows


if __name__ == "__main__":
    threadpool_limits(1)
    warm_up()
    cases = WORKLOADS | {"opening example": LESSONS[OPENING].experiment}
    shares = {name: mean_split(experiment) for name, experiment in cases.items()}
    table(
        ["run", "whole, ms", "solving, ms", "all else, ms", "all else / solving"],
        [
            [
                name,
                *(f"{1e3 * t:.1f}" for t in (solving + other, solving, other)),
                f"{other / solving:.2f}",
            ]
            for name, (solving, other) in shares.items()
        ],
    )
    runs = {name: alone(WORKLOADS[name].replace(d=d, n=None)) for name, d in LARGE.items()}
    table(
        ["workload, with planned n", "d", "seconds", "peak of the process, MB", "exact"],
        [
            [name, f"{LARGE[name]:,}", f"{r[0]:.2f}", f"{r[1]:,.0f}", r[3]]
            for name, r in runs.items()
        ],
    )
    header = ["workload", "ten times", "job", "time", "MB of the run", "MB in the plan", "exact"]
    table(header, growth_rows())
