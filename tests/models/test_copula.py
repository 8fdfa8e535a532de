import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spam_explorer as se
from spam_explorer.analysis.design import design_points
from spam_explorer.models.copula import Copula

INPUTS = {
    "a": stats.norm(3, 2),
    "b": (0, 1),
    "c": stats.lognorm(1),
    "d": range(4),
    "kind": se.Choice(["p", "q", "r"]),
    "g": 9.81,
}


def box(correlation):
    return se.BlackBox(lambda x: x[:, 0], inputs=INPUTS, correlation=correlation)


def test_a_dict_a_matrix_and_a_frame_mean_the_same():
    matrix = np.eye(6)
    matrix[[0, 2], [2, 0]] = -0.4
    frame = pd.DataFrame([[1, -0.4], [-0.4, 1]], ["c", "a"], ["c", "a"])
    for given in {("c", "a"): -0.4, ("a", "c"): -0.4, ("a", "b"): 0}, matrix, frame:
        assert box(given).domain.correlation == {("a", "c"): -0.4}
    assert box({}).domain.copula is box(np.eye(6)).domain.copula is None


@pytest.mark.parametrize("rho", [-0.9, 0.3, 0.7])
def test_the_design_keeps_each_distribution_and_has_the_copulas_rank_correlation(rho):
    domain = box({("b", "c"): rho}).domain
    points = design_points(domain, 4000, 1)
    expected = 6 / np.pi * np.arcsin(rho / 2)
    assert stats.spearmanr(points[:, 1], points[:, 2])[0] == pytest.approx(expected, abs=0.04)
    assert stats.kstest(points[:, 2], INPUTS["c"].cdf).statistic < 0.025
    assert np.array_equal(points[:100], design_points(domain, 100, 1))


@pytest.mark.parametrize("rho", [-0.6, 0.3, 0.8])
def test_the_ranks_give_the_correlation_back_also_with_ties(rho):
    for pair, term in (("a", "c"), (0, 2)), (("a", "d"), (0, 3)):
        points = design_points(box({pair: rho}).domain, 4000, 2)
        assert Copula.fitted(points, term).matrix[0, 1] == pytest.approx(rho, abs=0.04)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({("a", "e"): 0.5}, "A correlated input is 'e'"),
        ({("a", "b"): 1}, "of a with b is 1: give a number above -1"),
        ({("a", "b"): "high"}, "is 'high'"),
        ({("a", "b"): np.nan}, "is nan"),
        ({("a", "a"): 4}, "no covariances"),
        ({("a", "b"): 0.5, ("b", "a"): 0.6}, "as 0.5 and as 0.6"),
        ({("a", "kind"): 0.5}, "kind cannot be correlated"),
        ({("a", "g"): 0.5}, "g cannot be correlated, as it is fixed"),
        ({"a": 0.5}, "give a dict"),
        (np.eye(3), "each of the 6 inputs"),
        ({("a", "b"): 0.8, ("b", "c"): 0.8, ("d", "a"): 0.1}, r"of a, b, c conflict.*a with c \+0"),
    ],
)
def test_bad_correlations_are_refused_by_name(given, cause):
    with pytest.raises(ValueError, match=cause):
        box(given)


@pytest.mark.parametrize("method", ["discover", "recover", "verify", "fit"])
def test_a_method_that_needs_independence_refuses_by_name(method):
    correlated = se.BlackBox(lambda x: x[:, 0], d=3, correlation={("x0", "x2"): 0.5})
    with pytest.raises(ValueError, match=f"{method} needs independent inputs.*x0 with x2"):
        getattr(se, method)(correlated, *[[(0,)]] * (method in {"verify", "fit"}))
