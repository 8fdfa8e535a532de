"""(P1) on a few columns: min |z|_1 such that |y - Bz|_2 <= nu, by the lasso homotopy.

On a support S with signs s and B_S = QR, let r be the part of y outside the span of B_S, and let
R't = s and v = Qt. The lasso solution at penalty lam is then R^-1 (Q'y - lam t), with residual
r + lam v. The path lowers lam, changing S at each kink, until that residual has norm nu.

These are plain loops over arrays, which `compiled` hands to Numba.
"""

import math

import numpy as np

from spam_explorer.arrays import Floats, Ints

SOLVED, INFEASIBLE, UNFINISHED = 0, 1, 2
NEGLIGIBLE = 1e-10


def solve_all(
    pool: Floats, members: Ints, Y: Floats, nu: Floats, Z: Floats, duals: Floats, status: Ints
) -> None:
    """Solve for each unit-length row of Y on its own columns, the rows `members[g]` of `pool`."""
    width, n = members.shape[1], Y.shape[1]
    most = min(width, n)
    Q, R, work = np.empty((most, n)), np.empty((most, most)), np.empty((5, most))
    support, outside = np.empty(most, np.int64), np.empty((2, n))
    for g in range(len(Y)):
        status[g] = _follow(
            pool, members[g], Y[g], nu[g], Z[g], duals[g], Q, R, support, work, outside
        )


def _follow(
    pool: Floats,
    members: Ints,
    y: Floats,
    nu: float,
    z: Floats,
    dual: Floats,
    Q: Floats,
    R: Floats,
    support: Ints,
    work: Floats,
    outside: Floats,
) -> int:
    signs, t, inside, fitted, slope = work[0], work[1], work[2], work[3], work[4]
    r, v = outside[0], outside[1]
    k, lam = 0, math.inf
    for _ in range(50 * len(y) + 50):
        for i in range(len(y)):
            r[i], v[i] = y[i], 0.0
        gap = _project(Q, k, r, inside)
        for a in range(k):
            t[a] = signs[a]
            for b in range(a):
                t[a] -= R[a, b] * t[b]
            t[a] /= R[a, a]
            _add(v, t[a], Q[a])
        _back_substitute(R, k, inside, fitted)
        _back_substitute(R, k, t, slope)

        kink, entering, sign = 0.0, -1, 0.0
        if gap > NEGLIGIBLE:
            kink, entering, sign = _next_entry(pool, members, r, v, gap)
        leaving = -1
        for a in range(k):
            crosses = signs[a] * slope[a] < 0 and signs[a] * fitted[a] < -1e-13 / abs(R[a, a])
            if crosses and fitted[a] / slope[a] > kink:
                kink, leaving = fitted[a] / slope[a], a
        lam = min(lam, kink)

        reachable = k > 0 and gap <= max(nu, NEGLIGIBLE)
        goal = math.sqrt(max(nu * nu - gap * gap, 0.0) / _dot(v, v)) if reachable else 0.0
        if goal >= lam:
            for a in range(k):
                value = fitted[a] - goal * slope[a]
                z[support[a]] = value if abs(value * R[a, a]) > 1e-13 else 0.0
            for i in range(len(y)):
                if not reachable:
                    dual[i] = r[i]
                else:
                    dual[i] = v[i] + r[i] / goal if gap > NEGLIGIBLE and goal > 0 else v[i]
            return SOLVED if reachable else INFEASIBLE
        if leaving >= 0:
            _remove(Q, R, k, leaving, support, signs)
            k -= 1
        elif k < len(Q) and _append(Q, R, k, pool[members[entering]]):
            support[k], signs[k] = entering, sign
            k += 1
        else:
            break
    return UNFINISHED


def _next_entry(
    pool: Floats, members: Ints, r: Floats, v: Floats, gap: float
) -> tuple[float, int, float]:
    """Find the largest lam at which a column's correlation with r + lam v reaches +-lam."""
    kink, entering, sign = 0.0, -1, 0.0
    for j in range(len(members)):
        column = pool[members[j]]
        pull, drift = 0.0, 0.0
        for i in range(len(r)):
            pull += column[i] * r[i]
            drift += column[i] * v[i]
        room = 1 - drift if pull > 0 else 1 + drift
        # A column in the span of the support, such as a duplicate, has no pull and never enters.
        if abs(pull) > kink * room > -1e-300 and pull**2 > 1e-22 * gap**2 * _dot(column, column):
            kink, entering, sign = abs(pull) / max(room, 1e-300), j, 1.0 if pull > 0 else -1.0
    return kink, entering, sign


def _project(Q: Floats, k: int, vector: Floats, weights: Floats) -> float:
    """Move the part of `vector` along the first k rows of Q into `weights`; return what is left."""
    for a in range(k):
        weights[a] = 0.0
    before = _dot(vector, vector)
    for _ in range(2):
        for a in range(k):
            along = _dot(Q[a], vector)
            weights[a] += along
            _add(vector, -along, Q[a])
        if _dot(vector, vector) > 1e-4 * before:  # little cancelled, so one pass is accurate
            break
    return math.sqrt(_dot(vector, vector))


def _append(Q: Floats, R: Floats, k: int, column: Floats) -> bool:
    """Extend the factorisation by a column. Row a of R holds column a of the triangle."""
    for i in range(len(column)):
        Q[k, i] = column[i]
    R[k, k] = _project(Q, k, Q[k], R[k])
    if R[k, k] ** 2 <= 1e-26 * _dot(column, column):
        return False
    for i in range(len(column)):
        Q[k, i] /= R[k, k]
    return True


def _remove(Q: Floats, R: Floats, k: int, place: int, support: Ints, signs: Floats) -> None:
    """Drop a column, and restore the triangle by Givens rotations."""
    for a in range(place, k - 1):
        support[a], signs[a] = support[a + 1], signs[a + 1]
        for b in range(a + 2):
            R[a, b] = R[a + 1, b]
    for a in range(place, k - 1):
        length = math.hypot(R[a, a], R[a, a + 1])
        c, s = R[a, a] / length, R[a, a + 1] / length
        for b in range(a, k - 1):
            R[b, a], R[b, a + 1] = c * R[b, a] + s * R[b, a + 1], c * R[b, a + 1] - s * R[b, a]
        upper, lower = Q[a], Q[a + 1]
        for i in range(len(upper)):
            upper[i], lower[i] = c * upper[i] + s * lower[i], c * lower[i] - s * upper[i]


def _back_substitute(R: Floats, k: int, right: Floats, result: Floats) -> None:
    for a in range(k):
        result[a] = right[a]
    for a in range(k - 1, -1, -1):
        value = result[a] = result[a] / R[a, a]
        for b in range(a):
            result[b] -= value * R[a, b]


def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


def _add(target: Floats, weight: float, vector: Floats) -> None:
    for i in range(len(target)):
        target[i] += weight * vector[i]
