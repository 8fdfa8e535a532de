"""What the benchmarks share: the reference workloads, a new process, tables."""

import resource
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from multiprocessing import get_context
from typing import Any, TypeVar

import spam_explorer as se

T = TypeVar("T")

WORKLOADS = {
    "singles": se.Experiment(d=1000, sizes={1: 5}, m=5, n=80, noise=se.Gaussian(0.05)),
    "pairs": se.Experiment(d=100, sizes={1: 3, 2: 3}, m=4, n=100, noise=se.Gaussian(0.05)),
    "triples": se.Experiment(d=50, sizes={1: 2, 2: 2, 3: 2}, m=3, n=120, noise=se.Bounded(0.05)),
}


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    """Call a function in a process with no history, so that its peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print()
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print(flush=True)
