"""Count how often `se.fit` misstates its error. Run with `python -m benchmarks.fit_errors`.

Each family draws its own constants from the seed. The true error is measured on 100,000 other
points, against f without noise, as a share of its standard deviation. Nothing here is timed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import spam_explorer as se
from spam_explorer.arrays import Floats

SEEDS = 20
TERMS = [(0, 1), (2,)]

Function = Callable[[Floats], Floats]


def smooth(x: Floats, u: Floats) -> Floats:
    """Evaluate the smooth function to which each family adds its difficulty."""
    return np.sin((1 + 2 * u[0]) * x[:, 0]) * np.exp(u[1] * x[:, 1]) + (0.5 + u[2]) * x[:, 2] ** 2


def _corner(x: Floats, u: Floats) -> Floats:
    return x[:, :2] @ np.sign(u[3:5] - 0.5)


def _digits(values: Floats, digits: int) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values])


# What is added to the smooth function, given the points and six numbers from [0, 1].
SHAPES: dict[str, Callable[[Floats, Floats], Floats | float]] = {
    "smooth": lambda x, u: 0.0,
    "cusp": lambda x, u: 3 * np.abs(x[:, 2] - 1.6 * u[3] + 0.8) ** (0.1 + 0.4 * u[4]),
    "corner": lambda x, u: 40 * np.maximum(_corner(x, u) - 1.7 - 0.2 * u[5], 0),
    "singular corner": lambda x, u: 0.3 * (2 - _corner(x, u)) ** -(0.3 + 0.4 * u[5]),
    "singular bound": lambda x, u: 0.5 * (1 - x[:, 2]) ** -(0.1 + 0.25 * u[3]),
}
ROUNDINGS: dict[str, Callable[[Floats, int], Floats]] = {
    "2 to 5 decimals": lambda values, seed: values.round(2 + seed % 4),
    "3 to 6 digits": lambda values, seed: _digits(values, 3 + seed % 4),
    "decimals, then scaled": lambda values, seed: (values * np.pi).round(2 + seed % 4) / np.pi,
}


class Trial(NamedTuple):
    """One fit beside the truth. `noise` and both errors are shares of the spread of f."""

    reported: float
    true: float
    noise: float
    warned: bool
    queries: int

    @property
    def silently_understated(self) -> bool:
        """Whether the true error is over 1% and twice the reported one, with no warning."""
        return self.true > max(0.01, 2 * self.reported) and not self.warned

    @property
    def falsely_warned(self) -> bool:
        """Whether a fit warns, though its true error is under 0.3% or within the noise."""
        return self.warned and self.true < max(0.003, self.noise)


def trial(
    shape: str,
    seed: int,
    sigma: float = 0.0,
    rounding: str | None = None,
    test_points: int = 100_000,
) -> Trial:
    """Fit one member of a family, with declared Gaussian noise or undeclared rounding."""
    rng = np.random.default_rng([seed, 1])
    u = rng.random(6)

    def f(x: Floats) -> Floats:
        return smooth(x, u) + SHAPES[shape](x, u)

    def observed(x: Floats) -> Floats:
        return ROUNDINGS[rounding](f(x), seed) if rounding else f(x) + rng.normal(0, sigma, len(x))

    box = se.BlackBox(observed, 4, noise=se.Gaussian(sigma) if sigma else None)
    fit = se.fit(box, TERMS, rng=seed, progress=False)
    points = rng.uniform(-1, 1, (test_points, 4))
    values = f(points)
    true = np.sqrt(np.mean((fit(points) - values) ** 2)) / values.std()
    noise = np.std(observed(points[:1000]) - values[:1000]) / values.std()
    return Trial(fit.error, float(true), float(noise), bool(fit.warnings), fit.queries)


def main() -> None:
    """Print a row for each family."""
    print("| family | true error | reported / true | warned | falsely | silently low | queries |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    rows = [(shape, shape, 0.0, None) for shape in SHAPES]
    rows += [(f"{shape}, σ = 0.005", shape, 0.005, None) for shape in SHAPES]
    rows += [(rounding, "smooth", 0.0, rounding) for rounding in ROUNDINGS]
    for name, shape, sigma, rounding in rows:
        trials = [trial(shape, seed, sigma, rounding) for seed in range(SEEDS)]
        reported, true, noise, warned, queries = np.array(trials).T
        print(
            f"| {name} | {np.median(true):.2%} | {np.median(reported / np.hypot(true, noise)):.2f} "
            f"| {warned.sum():g} | {sum(t.falsely_warned for t in trials)} "
            f"| {sum(t.silently_understated for t in trials)} | {queries.mean():.0f} |"
        )


if __name__ == "__main__":
    main()
