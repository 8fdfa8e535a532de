"""What the benchmarks share: the reference workloads, the release, a new process, tables."""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import chain
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import spam_explorer as se

T = TypeVar("T")

ROOT = Path(__file__).parents[1]
RELEASE = "6e9fdb1"
"""The commit of the first release, beside which speeds are measured."""

WORKLOADS = {
    "singles": se.Experiment(d=1000, sizes={1: 5}, m=5, n=80, noise=se.Gaussian(0.05)),
    "pairs": se.Experiment(d=100, sizes={1: 3, 2: 3}, m=4, n=100, noise=se.Gaussian(0.05)),
    "triples": se.Experiment(d=50, sizes={1: 2, 2: 2, 3: 2}, m=3, n=120, noise=se.Bounded(0.05)),
}


@contextmanager
def released(commit: str = RELEASE) -> Iterator[Path]:
    """Export a released commit to a temporary folder, from which a process can import it."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise OSError(f"Commit {commit} is missing: run this in a clone with the full history.")
    with tempfile.TemporaryDirectory(prefix="spam-explorer-released-") as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def evaluate_in(folder: Path, setup: str, expression: str) -> Any:
    """Evaluate an expression in a new process that imports the package from `folder`."""
    code = f"import json\n{setup}\nprint(json.dumps({expression}))"
    environment = os.environ | {"PYTHONPATH": str(folder)}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=environment)
    return json.loads(printed)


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
