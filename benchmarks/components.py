"""The accuracy and cost of `se.fit`. Run with `python -m benchmarks.components`.

Errors are root mean squares over 20,000 other points, against f without noise, as a share of the
standard deviation of f. Nothing here is timed.
"""

import math
from collections.abc import Callable

import numpy as np

import spam_explorer as se
from spam_explorer.arrays import Floats, Term
from spam_explorer.models.published import PUBLISHED
from spam_explorer.surrogate.warnings import percent

SEEDS = range(3)
NOISE = se.Gaussian(0.05)
NAMES = "Ishigami", "Friedman", "Tyagi f2 disjoint", "Borehole", "Piston", "NID F3", "NID F5"
NODES = np.array([9, 13, 17, 25, 33, 49, 65])
RUNGE_RATIO = 0.5 + math.sqrt(1.25)
"""1 / (1 + 4 x^2) has poles at i/2, so each further node divides the error by 1/2 + sqrt(5/4)."""


def runge(x: Floats) -> Floats:
    """Evaluate an analytic pair."""
    return 1 / (1 + 4 * x[:, :2] ** 2).prod(axis=1)


def kink(x: Floats) -> Floats:
    """Evaluate a pair with a kink, whose best error falls as nodes^-1.5."""
    return np.abs(x[:, 0]) * x[:, 1]


def true_error(surrogate: se.Surrogate, f: Callable[[Floats], Floats]) -> float:
    """Measure the relative error on points that the fit has not seen."""
    domain = surrogate.domain
    points = domain.from_fractions(np.random.default_rng(99).random((20_000, domain.d)))
    values = f(points)
    return float(np.sqrt(np.mean((surrogate(points) - values) ** 2)) / values.std())


def grid_errors(f: Callable[[Floats], Floats]) -> Floats:
    """Fit a pair on fixed grids with `NODES` points per axis, and measure the errors."""
    fits = (se.fit(se.BlackBox(f, 2), [(0, 1)], nodes=nodes, rng=0) for nodes in NODES)
    return np.array([true_error(fit, f) for fit in fits])


def decay(steps: Floats, errors: Floats) -> float:
    """Return the r for which the errors are closest to a multiple of exp(-r steps)."""
    return float(-np.polyfit(steps, np.log(errors), 1)[0])


def ishigami_shares(a: float = 7, b: float = 0.1) -> dict[Term, float]:
    """Return the Sobol indices of sin x0 + a sin^2 x1 + b x2^4 sin x0, in closed form."""
    variances: dict[Term, float] = {
        (0,): (1 + b * math.pi**4 / 5) ** 2 / 2,
        (1,): a**2 / 8,
        (2,): 0.0,
        (0, 2): b**2 * math.pi**8 * (1 / 18 - 1 / 50),
    }
    return {term: variance / sum(variances.values()) for term, variance in variances.items()}


def _fits(name: str, noise: se.Gaussian | None) -> list[se.Surrogate]:
    case = PUBLISHED[name]
    boxes = [case.box(20, noise=noise, rng=seed) for seed in SEEDS]
    return [se.fit(box, case.terms, rng=seed, progress=False) for seed, box in enumerate(boxes)]


def _row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def _header(*names: str) -> None:
    print()
    _row(*names)
    _row(*["---"] * len(names))


def _cost_and_error(name: str, noise: se.Gaussian | None) -> tuple[str, str]:
    fits = _fits(name, noise)
    errors = [true_error(fit, PUBLISHED[name].box(20)) for fit in fits]
    queries = f"{max(fit.queries for fit in fits):,}"
    if noise is None:
        return queries, percent(max(errors))
    return queries, f"{max(errors) * math.sqrt(fits[0].variance) / noise.sigma:.2f} σ"


def main() -> None:
    """Print the tables."""
    _header("function", "order", "queries", "error", "queries, σ = 0.05", "error, σ = 0.05")
    for name in NAMES:
        order = max(map(len, PUBLISHED[name].terms))
        _row(name, order, *_cost_and_error(name, None), *_cost_and_error(name, NOISE))

    _header("Ishigami", "closed form", "largest deviation", "largest deviation, σ = 0.05")
    runs = [[fit.sobol() for fit in _fits("Ishigami", noise)] for noise in (None, NOISE)]
    for term, share in ishigami_shares().items():
        gaps = (max(abs(shares[term] - share) for shares in fits) for fits in runs)
        _row(term, f"{share:.4f}", *(f"{gap:.0e}" for gap in gaps))

    _header("nodes", *map(str, NODES), "measured rate", "best possible")
    smooth, rough = grid_errors(runge), grid_errors(kink)
    rates = f"{math.exp(decay(NODES, smooth)):.2f}^-n", f"{RUNGE_RATIO:.2f}^-n"
    _row("analytic", *(f"{error:.0e}" for error in smooth), *rates)
    rates = f"n^-{decay(np.log(NODES), rough):.2f}", "n^-1.5"
    _row("kink", *(f"{error:.0e}" for error in rough), *rates)


if __name__ == "__main__":
    main()
