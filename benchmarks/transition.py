"""The adaptive search against a grid sweep, and how often its interval covers the truth.

Run with `python -m benchmarks.transition`. Trials are counted, not timed.
"""

import math
from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

import spam_explorer as se
from benchmarks._common import table
from spam_explorer.sweeps import ranges
from spam_explorer.sweeps.staircase import Curves, Staircase

CASES = {
    "n, 10 single terms": (se.Experiment(d=200, sizes={1: 10}, m=1, shapes=["multilinear"]), "n"),
    "noise, 3 single terms": (se.Experiment(d=50, sizes={1: 3}, m=2, n=60, repeats=1), "noise"),
}
RATES, TRIALS, SEEDS, MAX_GRID_TRIALS = (0.5, 0.9), (100, 200), 12, 120
# None of these has a shape that the search assumes. The last is searched over whole numbers.
CURVES = {
    "normal": lambda x: norm.cdf((x - 43) / 4),
    "shallow": lambda x: x**2 / (x**2 + 30 * x + 300),
    "ramp": lambda x: min(x / 57, 1) ** 2,
    "levels off at 0.96": lambda x: 0.96 * norm.cdf((x - 43) / 4),
    "whole, near 4": lambda x: norm.cdf(math.log(x / 2.8) / 0.3),
}
SEARCHES = 50


def grid_widths(experiment: se.Experiment, setting: str, sign: int) -> dict[float, list[float]]:
    """Sweep the explorer's 12 suggested values, and fit the search's own curves after each trial.

    Returns ln(high / low) for each rate, by the number of trials at each value.
    """
    values = ranges.spaced(setting, *ranges.suggested_span(experiment, setting, 0), ranges.STEPS)
    rows = se.sweep(experiment, {setting: values}, MAX_GRID_TRIALS, progress=False)
    exact, places = rows.exact.to_numpy().reshape(len(values), -1), sign * np.log(values)
    widths: dict[float, list[float]] = {}
    for rate in RATES:
        curves, widths[rate] = Curves(rate, places[np.abs(exact.mean(1) - 0.5).argmin()]), []
        for block in np.split(exact, MAX_GRID_TRIALS // 5, axis=1):
            for place, successes in zip(places, block.sum(axis=1).tolist(), strict=True):
                curves.update(place, successes, 5 - successes)
            _, low, high = curves.crossing()
            if setting == "n":  # the search's ends are whole numbers too
                low, high = np.log(np.ceil(np.exp([low, high])))
            widths[rate] += [high - low] * 5
    return widths


def against_a_grid(name: str) -> list[tuple[object, ...]]:
    """Count the trials after which a grid's median interval is as narrow as the search's."""
    (base, setting), rows = CASES[name], []
    experiments = [base.replace(seed=seed) for seed in range(SEEDS)]
    grids = [grid_widths(e, setting, 1 if setting == "n" else -1) for e in experiments]
    for rate, trials in product(RATES, TRIALS):
        found = [
            se.transition(e, setting, rate, trials=trials, tolerance=0, progress=False).iloc[0]
            for e in experiments
        ]
        width = np.median([math.log(row.high / row.low) for row in found])
        narrow = np.median([grid[rate] for grid in grids], axis=0) <= width
        needed = ranges.STEPS * (narrow.argmax() + 5 if narrow.any() else MAX_GRID_TRIALS)
        more = "" if narrow.any() else "over "
        rows.append(
            (
                name,
                rate,
                trials,
                f"±{width / 2:.1%}",
                f"{more}{needed}",
                f"{more}{needed / trials:.1f}",
            )
        )
    return rows


def coverage(name: str, rate: float, rng: np.random.Generator) -> int:
    """Count the searches on a known curve whose interval holds the true value."""
    curve, whole, covered = CURVES[name], name.startswith("whole"), 0
    truth = brentq(lambda x: curve(x) - rate, 1, 10_000)
    for _ in range(SEARCHES):
        search = Staircase(rate, rng.integers(20, 200), (1, 10_000), least=True, whole=whole)
        while search.trials < TRIALS[0]:
            search.record([(x, rng.random() < curve(x)) for x in search.next_values()])
        _, low, high = search.estimate()
        covered += low <= (math.ceil(truth) if whole else truth) <= high
    return covered


def main() -> None:
    """Print the tables."""
    rng = np.random.default_rng(0)
    table(
        ("curve", *(f"covered of {SEARCHES}, rate {rate}" for rate in RATES)),
        [(name, *(coverage(name, rate, rng) for rate in RATES)) for name in CURVES],
    )
    header = "setting", "rate", "trials", "interval", "a grid's trials for it", "ratio"
    table(header, [row for name in CASES for row in against_a_grid(name)])


if __name__ == "__main__":
    main()
