"""Queries, rounds and exactness of `discover`. Run with `python -m benchmarks.queries`."""

from collections.abc import Callable, Collection
from functools import partial

import numpy as np

import spam_explorer as se
from spam_explorer.arrays import Term
from spam_explorer.models.noise import Noise
from tests.cases import Scattered

Problem = tuple[se.BlackBox, Collection[Term]]

# Each has a term that shows only in a small part of the box.
ELUSIVE = {
    "x0 + x1 + max(x0 + x1 - 1, 0)": {(0, 1)},
    "x0 + x1 + max(x0 + x1 - 1.8, 0)": {(0, 1)},
    "max(x0, 0) * max(x1, 0) * max(x2, 0) * max(x3, 0)": {(0, 1, 2, 3)},
    "max(0.25 - x0^2 - x1^2, 0)": {(0, 1)},
    "max(0.01 - x0^2 - x1^2, 0)": {(0, 1)},
}


def faint_background(x: np.ndarray) -> np.ndarray:
    """Add to the README's example a faint part in which all variables interact."""
    terms = np.sin(3 * x[:, 7]) + 2 * x[:, 20] * x[:, 55] + x[:, 55] * x[:, 81] * x[:, 90]
    return terms + 0.001 * np.sin(x.sum(axis=1))


FAINT_BACKGROUND = se.BlackBox(faint_background, 100), {(7,), (20, 55), (55, 81, 90)}


def reference(d: int, noise: Noise | None, declared: bool, seed: int) -> Problem:
    """Scatter the case `reference` among d variables."""
    case = Scattered("reference", d, seed, noise=noise)
    return se.BlackBox(case, d, noise=noise if declared else None), case.terms


def row(label: str, problem: Callable[[int], Problem], seeds: int, **options: float) -> None:
    """Print the median queries, the most rounds and the exact runs."""
    queries, rounds, exact = [], [], 0
    for seed in range(seeds):
        box, terms = problem(seed)
        result = se.discover(box, rng=seed, progress=False, **options)
        queries.append(result.queries)
        rounds.append(len(result.rounds))
        exact += result.terms == terms
    print(f"| {label} | {np.median(queries):,.0f} | {max(rounds)} | {exact} of {seeds} |")


def main() -> None:
    """Print the table."""
    print("| function | median queries | most rounds | exact |\n|---|--:|--:|--:|")
    for d, seeds in ((100, 100), (10_000, 20)):
        row(f"`reference`, d = {d:,}", partial(reference, d, None, True), seeds)
    gaussian = se.Gaussian(0.05)
    for label, noise, declared, seeds in [
        ("Gaussian 0.05", gaussian, True, 100),
        ("Gaussian 0.05, not declared", gaussian, False, 20),
        ("bounded 0.05", se.Bounded(0.05), True, 20),
        ("Gaussian 0.5", se.Gaussian(0.5), True, 20),
    ]:
        row(f"`reference`, {label}", partial(reference, 100, noise, declared), seeds)
    row("three terms, a dense 0.1% background", lambda _: FAINT_BACKGROUND, 20)
    row("the same, `ignore_below=0.01`", lambda _: FAINT_BACKGROUND, 20, ignore_below=0.01)
    problems = {name: (case.box(100), case.terms) for name, case in se.PUBLISHED.items()}
    problems |= {f"`{text}`": (se.Formula(text).box(100), terms) for text, terms in ELUSIVE.items()}
    for label, problem in problems.items():
        row(label, lambda _, problem=problem: problem, 20)


if __name__ == "__main__":
    main()
