"""The reference workloads, and the table that every benchmark prints."""

from collections.abc import Iterable, Sequence
from itertools import chain

import spam_explorer as se

WORKLOADS = {
    "singles": se.Experiment(d=1000, sizes={1: 5}, m=5, n=80, noise=se.Gaussian(0.05)),
    "pairs": se.Experiment(d=100, sizes={1: 3, 2: 3}, m=4, n=100, noise=se.Gaussian(0.05)),
    "triples": se.Experiment(d=50, sizes={1: 2, 2: 2, 3: 2}, m=3, n=120, noise=se.Bounded(0.05)),
}


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print()
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print(flush=True)
