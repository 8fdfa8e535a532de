"""The default solver against its peers, on the systems of real runs.

Every peer gets the same columns, skips the same trivial points, and runs on one thread. Its
objectives must equal ours. Run with `python -m benchmarks.solvers`.

SPAMS gets ten points a call. Given more, it forms all of B'B, which is over ten times slower.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import cvxpy as cp
import numpy as np
import spams
from scipy import sparse
from scipy.optimize import linprog
from threadpoolctl import threadpool_limits

import spam_explorer as se
from benchmarks._common import WORKLOADS, table
from spam_explorer.arrays import Floats
from spam_explorer.recovery.measurement import factors_of
from spam_explorer.solvers import compiled
from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.solve import solve_rows

SEEDS = range(3)
ROUNDS, REPEATS = 3, 10
HIGHS_SAMPLE, CVXPY_SAMPLE = 24, 5  # live points that stand for all


@dataclass
class System:
    """The measurements of one hash function; `live` holds the rows that are not within nu of 0."""

    factors: list[Floats]
    B: Floats
    Y: Floats
    live: Floats
    nu: float
    norm: int


def systems_of(experiment: se.Experiment) -> list[System]:
    """Run an experiment for each seed, and return the systems of its highest stage."""
    systems = []
    for seed in SEEDS:
        result = experiment.replace(seed=seed).run(progress=False)
        stage = result.stages[max(result.stages)]
        nu, norm = stage.plan.nu, stage.plan.norm
        by_hash = np.split(stage.measurements, len(stage.hashes))
        for classes, Y in zip(stage.hashes, by_hash, strict=True):
            members = [np.flatnonzero(classes == value) for value in range(stage.order)]
            factors = factors_of(stage.signs, members)
            operator = Operator(factors)
            B = operator.columns(np.arange(operator.size)).T
            systems.append(System(factors, B, Y, Y[np.linalg.norm(Y, norm, axis=1) > nu], nu, norm))
    return systems


def seconds(jobs: list[Callable[[], object]], repeats: int = REPEATS) -> float:
    """Add up the least CPU time of each job."""
    times = np.empty((repeats, len(jobs)))
    for place in np.ndindex(times.shape):
        start = time.process_time()
        jobs[place[1]]()
        times[place] = time.process_time() - start
    return float(times.min(axis=0).sum())


def in_a_run(system: System) -> object:
    """Solve as a run does, from the factors."""
    return solve_rows(
        Operator(system.factors, signs_only=True), system.Y, system.nu, system.norm, "exact", 1
    )


def by_spams(system: System, at_once: int) -> Floats:
    """Return the objectives of all live rows. SPAMS wants unit columns, so z is rescaled."""
    root = np.sqrt(len(system.B))
    columns = np.asfortranarray(system.B / root)
    lasso = partial(spams.lasso, D=columns, lambda1=system.nu**2, mode=1, numThreads=1)
    groups = np.split(system.live, range(at_once, len(system.live), at_once))
    Z = sparse.hstack([lasso(np.asfortranarray(Y.T)) for Y in groups])
    return np.asarray(abs(Z).sum(axis=0)).ravel() / root


def by_highs(system: System, y: Floats) -> float:
    """Return the objective of (P2), from a new linear program in z+, z-, r+ and r-."""
    n, size = system.B.shape
    fit = sparse.hstack([system.B, -system.B, sparse.eye_array(n), -sparse.eye_array(n)])
    is_z = np.repeat([1.0, 0.0], [2 * size, 2 * n])
    return linprog(is_z, A_ub=[1 - is_z], b_ub=[system.nu], A_eq=fit, b_eq=y, method="highs").fun


def by_cvxpy(system: System, y: Floats) -> float:
    """Return the objective, from cvxpy's default solver."""
    z = cp.Variable(system.B.shape[1])
    fits = cp.norm(y - system.B @ z, system.norm) <= system.nu
    return cp.Problem(cp.Minimize(cp.norm1(z)), [fits]).solve()


def objectives(system: System, Y: Floats) -> Floats:
    """Return our own objectives."""
    return np.abs(se.solve(system.B, Y, system.nu, system.norm)).sum(axis=-1)


def time_spams(systems: list[System], at_once: int) -> float:
    """Time SPAMS on all live points, so many in each call."""
    systems = [system for system in systems if len(system.live)]
    for system in systems:
        ours = objectives(system, system.live)
        np.testing.assert_allclose(by_spams(system, at_once), ours, rtol=1e-5)
    jobs = [partial(by_spams, system, at_once) for system in systems]
    return once if (once := seconds(jobs, 1)) > 0.2 else seconds(jobs)


def time_sample(peer: Callable[[System, Floats], float], systems: list[System], size: int) -> float:
    """Time a peer on a random sample of the live points, scaled to all of them."""
    points = [(system, y) for system in systems for y in system.live]
    sample = [points[i] for i in np.random.default_rng(0).choice(len(points), size, False)]
    start = time.process_time()
    theirs = [peer(*point) for point in sample]
    spent = time.process_time() - start
    np.testing.assert_allclose(theirs, [objectives(*point) for point in sample], 1e-5, 1e-7)
    return spent * len(points) / size


def time_floor(systems: list[System]) -> float:
    """Time one float32 product of the live measurements with the columns."""
    single = [(s.live.astype(np.float32), s.B.astype(np.float32)) for s in systems]
    return seconds([partial(np.matmul, *pair) for pair in single])


def one_round(systems: list[System]) -> dict[str, float]:
    """Time the quick solvers once each."""
    times = {
        "ours, in a run": seconds([partial(in_a_run, system) for system in systems]),
        "ours, `se.solve`": seconds([partial(se.solve, s.B, s.Y, s.nu, s.norm) for s in systems]),
    }
    if systems[0].norm == 2:
        times["SPAMS, ten points a call"] = time_spams(systems, 10)
    return times | {"one float32 product": time_floor(systems)}


def main() -> None:
    """Print the table."""
    compiled.warm_up()
    rows = []
    for name, experiment in WORKLOADS.items():
        systems = systems_of(experiment)
        # The machine's speed drifts over seconds, so the solvers take turns.
        rounds = [one_round(systems) for _ in range(ROUNDS)]
        times = {solver: min(timed[solver] for timed in rounds) for solver in rounds[0]}
        ours, public = times["ours, in a run"], times["ours, `se.solve`"]
        if systems[0].norm == 2:
            times["SPAMS `lasso(mode=1)`, a call a batch"] = time_spams(systems, 10**6)
        else:
            spent = time_sample(by_highs, systems, HIGHS_SAMPLE)
            times[f"HiGHS `linprog`, from {HIGHS_SAMPLE} points"] = spent
        times[f"cvxpy, from {CVXPY_SAMPLE} points"] = time_sample(by_cvxpy, systems, CVXPY_SAMPLE)
        label = f"{name}, {'(P1)' if systems[0].norm == 2 else '(P2)'}"
        live = sum(len(system.live) for system in systems) / len(SEEDS)
        for solver, spent in times.items():
            figures = [1e3 * spent / len(SEEDS), spent / ours, spent / public]
            shown = [f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in figures]
            rows.append([label, f"{live:,.0f}", solver, *shown])
    table(["workload", "live points", "solver", "ms", "× ours in a run", "× `se.solve`"], rows)
    print(f"CPU time of the highest stage's solves, as the mean of {len(SEEDS)} seeds.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
