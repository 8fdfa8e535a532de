"""How often the remedy that `diagnose` offers makes a failed run exact.

Each failure is a random model with one to three settings spoilt. The remedy is checked by a whole
new run. Run with `python -m benchmarks.diagnosis [FAILURES [FIRST_SEED]]`.
"""

import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count, islice
from statistics import median
from typing import Any, NamedTuple

import numpy as np

import spam_explorer as se
from benchmarks._common import table

FAULTS = (
    "n too small",
    "m too small",
    "too few repeats",
    "order too low",
    "threshold too low",
    "threshold too high",
    "nu too low",
    "nu too high",
    "bounded noise",
)
FIRST_SEED = 70_000  # lower seeds served to develop the search


class Case(NamedTuple):
    """An experiment, with the nu of some stages, which only `recover` takes."""

    experiment: se.Experiment
    nu: Mapping[int, float | None]

    def run(self) -> se.Result:
        """Run it."""
        experiment = self.experiment
        if not self.nu:
            return experiment.run(progress=False)
        stages = experiment.plan.stages
        settings: dict[str, Any] = {
            name: {order: experiment.setting(name, order) for order in stages}
            for name in ("m", "n", "repeats", "threshold")
        }
        settings["nu"] = self.nu
        return se.recover(
            experiment.model,
            order=experiment.order,
            **settings,
            rng=experiment.seed,
            progress=False,
        )

    def changed(self, change: Mapping[str, Any]) -> "Case":
        """Apply a remedy."""
        rest = {name: value for name, value in change.items() if not name.startswith("nu_")}
        nu = {order: change.get(f"nu_{order}", value) for order, value in self.nu.items()}
        return Case(self.experiment.replace(**rest), nu)


def draw(seed: int) -> tuple[list[str], Case]:
    """Draw some faults, and a model whose settings have them."""
    rng = np.random.default_rng(seed)
    faults = rng.choice(FAULTS, rng.choice([1, 1, 2, 3]), replace=False).tolist()
    top = int(rng.choice([2, 2, 3] if "order too low" in faults else [1, 1, 2, 2, 2, 3]))
    noise: se.Gaussian | se.Bounded = se.Gaussian(round(rng.uniform(0.02, 0.15), 2))
    if "too few repeats" in faults:
        noise = se.Gaussian(round(rng.uniform(1, 3) / top, 2))
    elif "bounded noise" in faults:
        noise = se.Bounded(round(rng.uniform(1, 4) / 2**top, 2))
    narrow = ["bump"] * ("m too small" in faults and top < 3)
    experiment = se.Experiment(
        d=int(rng.integers(20, {1: 300, 2: 80, 3: 26}[top])),
        sizes={i: int(rng.integers(1, {1: 9, 2: 4, 3: 3}[top])) for i in range(1, top + 1)},
        shapes=["multilinear", "polynomial", "oscillating", "cusp", *narrow],
        noise=noise,
        seed=seed,
    )
    change: dict[str, Any] = {}
    nu: dict[int, float | None] = {}
    for fault in faults:
        stage = experiment.plan.stages[i := int(rng.integers(1, top + 1))]
        change |= {
            "n too small": {f"n_{i}": max(2, round(stage.n * rng.uniform(0.05, 0.5)))},
            "m too small": {f"m_{i}": int(rng.integers(1, 3))},
            "too few repeats": {"repeats": 1},
            "order too low": {"order": max(top - 1, 1)},
            "threshold too low": {f"threshold_{i}": stage.threshold * rng.uniform(0.001, 0.1)},
            "threshold too high": {f"threshold_{i}": rng.uniform(1.5, 4)},
        }.get(fault, {})
        if fault.startswith("nu"):
            nu[i] = stage.nu * (rng.uniform(0, 0.3) if "low" in fault else rng.uniform(5, 40))
    experiment = experiment.replace(**change)
    return faults, Case(
        experiment, {i: value for i, value in nu.items() if i in experiment.plan.stages}
    )


def failures(first_seed: int) -> Iterator[tuple[list[str], Case, se.Result]]:
    """Yield the drawn cases that do fail."""
    for faults, case in map(draw, count(first_seed)):
        if not (result := case.run()).exact:
            yield faults, case, result


def main(total: int = 150, first_seed: int = FIRST_SEED) -> None:
    """Print the failures that were mended, and their cost beside that of the planner's settings."""
    rows = defaultdict(list)
    for faults, case, result in islice(failures(first_seed), total):
        start = time.process_time()
        first = se.diagnose(result, 1)[0]
        seconds = time.process_time() - start
        mended = case.changed(first.change).run()
        row = mended.exact, first.tested, mended.queries / se.plan(mended.model).queries, seconds
        rows[faults[0] if len(faults) == 1 else "several at once"].append(row)
        rows["all"].append(row)
    table(
        ("Fault", "Mended", "Tested", "Queries / planned", "CPU seconds, median", "most"),
        [
            (
                name,
                f"{sum(exact)} of {len(exact)}",
                sum(tested),
                f"{median(cost):.2f}",
                f"{median(times):.2f}",
                f"{max(times):.1f}",
            )
            for name in (*FAULTS, "several at once", "all")
            if rows[name]
            for exact, tested, cost, times in [zip(*rows[name], strict=True)]
        ],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
