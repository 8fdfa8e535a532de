"""Functions whose Sobol indices are known exactly."""

import numpy as np


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def ishigami_parts(normal=False):
    """The variances of the terms (0,), (1,) and (0, 2), on (-pi, pi) or for standard normals."""
    if normal:  # E cos(kx) = exp(-k^2 / 2), E x^4 = 3 and E x^8 = 105
        sine, square, fourth, eighth = (1 - np.exp(-2)) / 2, (1 - np.exp(-4)) ** 2 / 8, 3, 105
    else:
        sine, square, fourth, eighth = 1 / 2, 1 / 8, np.pi**4 / 5, np.pi**8 / 9
    return np.array(
        [sine * (1 + 0.1 * fourth) ** 2, 49 * square, sine * (eighth - fourth**2) / 100]
    )


def ishigami_indices():
    first, second, joint = ishigami_parts() / ishigami_parts().sum()
    return np.array([first, second, 0]), np.array([first + joint, second, joint])


def product_indices(variances):
    """The indices of a product of independent factors with mean 1 and these variances."""
    whole = np.prod(1 + variances)
    return variances / (whole - 1), variances / (1 + variances) * whole / (whole - 1)


def assert_indices(result, first, total, within):
    """Check the estimates, and that nearly all intervals hold the truth."""
    truth = np.column_stack([first, total])
    estimate, low, high = (result.estimates[: len(truth), k::3] for k in range(3))
    assert abs(estimate - truth).max() < within, (estimate, truth)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.8, (low, truth, high)
    assert result.estimates[len(truth) :, 3].max(initial=0) < within


def codes(result):
    return [warning.code for warning in result.warnings]


def covers(result, totals):
    """Say whether the first total indices lie in their intervals."""
    low, high = result.estimates[: len(totals), 4:].T
    return bool(((low <= totals) & (totals <= high)).all())
