"""A sketch finds the shared support, and its bound holds on every other column."""

import numpy as np
import pytest

from spam_explorer.solvers.operator import Operator
from spam_explorer.solvers.working_set import Sketch
from tests.solvers.systems import planted, radius


@pytest.mark.parametrize("k", [1, 3, 8])
def test_the_candidates_hold_the_support_and_little_else(k, norm):
    B, Y, Z = planted(100, 2000, k, rows=40, noise=0.1)
    core = Sketch(Operator([B]), Y, radius(100, 0.1, norm), norm).candidates
    assert set(np.flatnonzero(Z[0])) <= set(core)
    assert len(core) == 2 * k + 2


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("k", [1, 3, 200])
def test_the_bound_is_never_below_a_true_correlation(k, precision):
    B, Y, _ = planted(60, 500, k, rows=30, noise=0.01)
    sketch = Sketch(Operator([B.astype(precision)]), Y, radius(60, 0.01, 2), 2)
    duals = np.vstack([Y, B.T, np.random.default_rng(1).normal(size=(20, 60))])
    largest = np.abs(np.delete(duals @ B, sketch.candidates, axis=1)).max(axis=1)
    assert (sketch.bound(duals) >= largest * (1 - 1e-12)).all()
    if k == 1:  # the rows lie along one direction, on which the bound is tight
        np.testing.assert_allclose(sketch.bound(Y), largest[:30], rtol=0.03)
