"""(P1), (P2) and iterative hard thresholding on the same multilinear system."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Seed
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.models.noise import Bounded, Noise, as_noise
from spam_explorer.models.spam import AMPLITUDES
from spam_explorer.recovery.constants import SLACK
from spam_explorer.recovery.planner import enough_n
from spam_explorer.sampling.design import draw_signs
from spam_explorer.solvers import compiled
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solve import solve_rows
from spam_explorer.theory.isometry import check_system, multilinear, system_of

PROGRAMS = {"(P1)": ("exact", 2), "(P2)": ("exact", 1), "IHT": ("iht", 2)}
"""The solver and the norm of the residual."""

MAX_ENTRIES = 10_000_000
_MAX_COLUMNS = 5_000


class ProgramResult(NamedTuple):
    """One program on one system. `error` is |estimate - a|_2 / |a|_2."""

    n: int
    trial: int
    program: str
    error: float
    seconds: float


def systems_of(experiment: Experiment) -> tuple[int, int, int, list[int]]:
    """Choose the first four arguments of `compare_programs`, near an experiment's highest stage."""
    order = experiment.plan.order
    quick = (p for p in range(order, experiment.d + 1) if math.comb(p, order) <= _MAX_COLUMNS)
    d, order, k = system_of(experiment, max(quick))
    return d, order, k, [round(enough_n(k, d, order) * 2 ** (step / 2)) for step in range(-6, 3)]


def compare_programs(
    d: int,
    order: int,
    sparsity: int,
    ns: Sequence[int],
    *,
    noise: Noise | None = None,
    trials: int = 5,
    rng: Seed | None = None,
) -> Iterator[ProgramResult]:
    """Solve y = Ba + noise with each program, on the first n rows of a fresh system per trial.

    B has a column for every tuple of `order` variables. IHT is told the sparsity, and the two
    convex programs the size of the noise.

    Examples
    --------
    >>> solves = compare_programs(d=12, order=2, sparsity=2, ns=[40], trials=1, rng=0)
    >>> [(solve.program, solve.error < 1e-6) for solve in solves]
    [('(P1)', True), ('(P2)', True), ('IHT', True)]
    """
    columns, noise = check_system(d, order, sparsity), as_noise(noise)
    most = max((checks.whole("n", n) for n in ns), default=0)
    if most * columns > MAX_ENTRIES:
        raise ValueError(f"The matrix would have {most} by {columns:,} entries: lower d or n.")
    tuples = np.array(list(combinations(range(d), order)))
    for norm in (1, 2):
        compiled.kernel(norm)  # so that the first solve is not charged for loading it
    for trial, stream in enumerate(checks.generator(rng).spawn(checks.whole("trials", trials))):
        truth = np.zeros(columns)
        support = stream.choice(columns, sparsity, replace=False)
        truth[support] = stream.uniform(*AMPLITUDES, sparsity) * stream.choice([-1, 1], sparsity)
        matrix = multilinear(draw_signs(most, d, stream), tuples)
        y = matrix @ truth + (noise.sample(stream, (most,)) if noise else 0)
        for n in ns:
            for program, (solver, norm) in PROGRAMS.items():
                start = time.perf_counter()
                nu = _radius(noise, n, norm)
                fit = solve_rows(Operator([matrix[:n]]), y[None, :n], nu, norm, solver, sparsity)
                seconds = time.perf_counter() - start
                error = np.linalg.norm(fit.dense(columns)[0] - truth) / np.linalg.norm(truth)
                yield ProgramResult(n, trial, program, float(error), seconds)


def _radius(noise: Noise | None, n: int, norm: int) -> float:
    """Return what section 6 takes as a bound on the norm of n errors."""
    if noise is None:
        return 0.0
    size = noise.level * (1 if isinstance(noise, Bounded) else 1 + SLACK)
    return size * (math.sqrt(n) if norm == 2 else n)
