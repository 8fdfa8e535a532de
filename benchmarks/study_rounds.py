"""Count the rounds of `ask` and `tell` on the reference case, by the digits of the results.

Run as `python -m benchmarks.study_rounds`.
"""

import tempfile
from pathlib import Path

import numpy as np

import spam_explorer as se
from tests.cases import Scattered

SEEDS = 20
SETTINGS = [(100, 17), (100, 6), (100, 4), (1000, 6)]


def by_files(d: int, digits: int, seed: int) -> tuple[bool, int, int]:
    """Return whether the terms were exact, and the rounds and evaluations that they took."""
    f = Scattered("reference", d, seed)
    with tempfile.TemporaryDirectory() as folder:
        path, points, values = (Path(folder, name) for name in ("study", "points", "values"))
        study = se.Study.start(path, {"num_vars": d, "bounds": f.case["bounds"]}, seed=seed)
        while study.ask_file(points):
            table = np.loadtxt(points, delimiter=",", skiprows=1, ndmin=2)
            np.savetxt(values, f(table[:, 1:]), f"%.{digits}g")
            study.tell_file(values)
        report = study.report()
    return report.terms == f.terms, report.rounds, report.queries


def main() -> None:
    """Print a Markdown table."""
    print("| parameters | digits | exact | rounds, median | rounds, most | evaluations, median |")
    print("|---|---|---|---|---|---|")
    for d, digits in SETTINGS:
        exact, rounds, queries = np.array([by_files(d, digits, seed) for seed in range(SEEDS)]).T
        print(
            f"| {d:,} | {digits} | {exact.sum()} of {SEEDS} | {np.median(rounds):g} | "
            f"{rounds.max()} | {np.median(queries):g} |"
        )


if __name__ == "__main__":
    main()
