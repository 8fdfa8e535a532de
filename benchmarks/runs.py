"""Whole runs: where the time goes, and how time and memory grow with the job.

Run with `python -m benchmarks.runs`.
"""

import time
import tracemalloc
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import spam_explorer as se
from benchmarks._common import WORKLOADS, in_new_process, peak_megabytes, table
from spam_explorer.evaluation.driver import Driver
from spam_explorer.lessons.catalogue import LESSONS, OPENING
from spam_explorer.recovery import measurement
from spam_explorer.recovery.measurement import Recorder
from spam_explorer.solvers.compiled import warm_up

SEEDS = range(5)
LARGE = {"singles": 100_000, "pairs": 1_000, "triples": 200}
PARTS = {
    "solving": [(measurement, "solve_rows")],
    "model and noise": [(Driver, "_simulate")],
    "trace": [(Recorder, name) for name in ("__init__", "keep_answers", "keep_solution", "stage")],
}


def split(experiment: se.Experiment) -> list[float]:
    """Return the seconds of a whole run, and of each of `PARTS` within it."""
    spent = dict.fromkeys(PARTS, 0.0)

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments)
            spent[part] += time.perf_counter() - start
            return result

        return call

    with ExitStack() as stack:
        for part, places in PARTS.items():
            for owner, name in places:
                stack.enter_context(patch.object(owner, name, timed(part, getattr(owner, name))))
        start = time.perf_counter()
        _ = experiment.run(progress=False).warnings
    return [time.perf_counter() - start, *spent.values()]


def split_row(experiment: se.Experiment) -> list[str]:
    """Average over seeds the quickest of five runs."""
    runs = [min(split(experiment.replace(seed=seed)) for _ in range(5)) for seed in SEEDS]
    _, solving, model, trace = times = np.mean(runs, axis=0)
    return [*(f"{1e3 * part:.1f}" for part in times), f"{(model + trace) / solving:.2f}"]


def _measure(experiment: se.Experiment) -> tuple[float, float, float, bool]:
    threadpool_limits(1)
    warm_up()
    times: list[float] = []
    while len(times) < 4 or (sum(times) < 1 and len(times) < 20):  # the first runs are cold
        start = time.perf_counter()
        exact = experiment.run(progress=False).exact
        times.append(time.perf_counter() - start)
    peak = peak_megabytes()
    tracemalloc.start()
    experiment.run(progress=False)
    return min(times), peak, tracemalloc.get_traced_memory()[1] / 1e6, exact


def alone(experiment: se.Experiment) -> tuple[float, float, float, bool]:
    """Return seconds, peak MB, the run's own peak MB, and exactness, in a new process."""
    return in_new_process(_measure, experiment)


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
            longer, _, added, exact = alone(large)
            ratios = job(large) / job(base), longer / seconds
            sizes = f"{added:,.0f}", f"{large.plan.megabytes:,.0f}"
            rows.append([name, setting, *(f"{r:,.1f}×" for r in ratios), *sizes, exact])
    return rows


if __name__ == "__main__":
    threadpool_limits(1)
    warm_up()
    cases = WORKLOADS | {"opening example": LESSONS[OPENING].experiment}
    table(
        ["run", *(f"{part}, ms" for part in ("whole", *PARTS)), "model and trace / solving"],
        [[name, *split_row(experiment)] for name, experiment in cases.items()],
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
