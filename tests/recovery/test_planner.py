"""What the planned threshold and grid promise."""

from itertools import combinations

import numpy as np
import pytest

import spam_explorer as se

GRAPHS = {
    "chain of pairs": [(j, j + 1) for j in range(3)],
    "star of pairs": [(0, j) for j in range(1, 5)],
    "clique of pairs": list(combinations(range(4), 2)),
    "chain of triples": [(j, j + 1, j + 2) for j in range(3)],
    "star of triples": [(0, 1, j) for j in range(2, 5)],
    "clique of triples": list(combinations(range(4), 3)),
}


@pytest.mark.parametrize("noise", [se.Bounded(0.05), se.Gaussian(0.05)], ids=str)
@pytest.mark.parametrize("graph", GRAPHS)
def test_the_planned_threshold_holds_where_terms_share_variables(graph, noise):
    components = [se.Component(term, "multilinear", 2.0) for term in GRAPHS[graph]]
    d, seeds = (20, 100) if graph == "chain of pairs" else (10, 10)
    base = se.Experiment(d=d, components=components, noise=noise, m=2)
    wrong = [r for seed in range(seeds) if not (r := base.replace(seed=seed).run()).exact]
    assert len(wrong) <= seeds / 100
    assert all(result.warnings for result in wrong)


def cone(centre):
    return lambda x: np.maximum(0, 1 - 5 * np.linalg.norm(x[:, : len(centre)] - centre, axis=1))


def test_a_narrow_cone_is_found_when_L_and_D_are_stated():
    box = se.BlackBox(cone([0.5, -0.5, 0.8]), 6)
    assert se.recover(box, order=3, sparsity=1, L=5, D=0.99, rng=0).terms == {(0, 1, 2)}


@pytest.mark.parametrize("noise", [None, se.Bounded(0.02), se.Gaussian(0.3)], ids=str)
@pytest.mark.parametrize("alpha", [1, 0.5])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_steepest_term_passes_the_noise_from_the_centre_of_a_cell(order, alpha, noise):
    box = se.BlackBox(np.sum, 6, noise=noise)
    stage = se.plan(box, order=order, L=5, alpha=alpha, D=1).stages[order]
    distance = np.linalg.norm(np.full(order, 0.5 / stage.m))
    assert 1 - 5 * distance**alpha >= stage.threshold + 1.3 * stage.unit + 1e-6
    assert stage.m <= np.sqrt(order) * 15 ** (1 / alpha)  # the theorems' bound


def test_a_grid_that_is_too_dear_is_refused_with_its_cost():
    box = se.BlackBox(lambda x: pytest.fail("f was called"), 6)
    cost = se.plan(box, order=3, L=100, D=1, check=False).queries
    with pytest.raises(ValueError, match=f"needs {cost:,} queries.*L and D call for m = 97"):
        se.recover(box, order=3, L=100, D=1)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        *(({"noise": se.Gaussian(sigma)}, "noise") for sigma in (2, 5, 100)),
        ({"noise": se.Gaussian(0.05), "shapes": ["0.01 * x0"]}, "noise"),
        ({"noise": se.Gaussian(0.05), "repeats": 1000}, "repeats"),
        ({"noise": se.Gaussian(0.05), "m": 50}, "m"),
        ({"n": 10**5}, "n"),
        ({"shapes": ["cone"], "L": 50}, "steepness"),
        ({"hashing": "random"}, "hashing"),
        ({"d": 10**4, "sizes": {3: 100}, "m": 2}, "size"),
    ],
)
def test_a_refusal_names_the_setting_that_caused_the_cost(settings, named):
    experiment = se.Experiment(**{"d": 30, "sizes": {1: 1, 3: 1}} | settings)
    with pytest.raises(ValueError, match="the limit is 10,000,000") as refusal:
        experiment.run(max_queries=10**7)
    [message] = refusal.value.args
    assert message.numbers["settings"] == [named]
    assert ("noise" in message) == (named == "noise")
