import math

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.recovery.constants import transition
from spam_explorer.recovery.truth import component_role, decompose_measurement

BOX = se.BlackBox(np.sum, 100)


@pytest.mark.parametrize(("order", "number"), [(1, 4), (2, 6), (3, 8), (4, 8)])
def test_the_theorem_follows_the_order_and_the_noise(order, number):
    assert se.theorem(se.plan(BOX, order=order)).number == number
    noisy = se.BlackBox(np.sum, 100, noise=se.Gaussian(1))
    assert se.theorem(se.plan(noisy, order=order)).number == number + 1


def test_the_bounds_are_the_papers():
    box = se.BlackBox(np.sum, 100, noise=se.Gaussian(1))
    conditions = se.theorem(se.plan(box, order=3, sparsity=2, L=4, alpha=0.5, D=2)).conditions
    bounds = {(c.order, c.setting): c.needed for c in reversed(conditions)}
    assert [bounds[i, "m"] for i in (1, 2, 3)] == [36, 51, 63]  # 36 sqrt(i)
    assert bounds[3, "n"] == math.ceil(4 * 2**2 * math.log(161_700))
    scale = (1.3 * 1.3 / 2) ** 2
    expected = [math.floor(factor * scale) + 1 for factor in (18, 72 / math.pi, 72)]
    assert [bounds[i, "repeats"] for i in (1, 2, 3)] == expected


def test_a_plan_at_the_theorems_values_meets_them_at_the_stated_cost():
    model = se.SPAM.random(20, {1: 2}, noise=se.Gaussian(0.5), rng=0)
    first, needed = se.theorem(se.plan(model)), {"m": 1, "n": 1, "repeats": 1}
    for condition in first.conditions:
        if condition.setting in needed:
            needed[condition.setting] = max(needed[condition.setting], condition.needed)
    assert not first.holds
    plan = se.plan(model, **needed)
    assert se.theorem(plan).holds
    assert first.queries == plan.queries
    assert se.recover(model, **needed, rng=0).exact


def test_unknown_smoothness_is_reported_as_unknown():
    theorem = se.theorem(se.plan(BOX, order=1))
    assert not theorem.holds and theorem.queries is None and "unknown" in repr(theorem)


def test_half_of_all_solves_succeed_at_the_transition():
    rng, n = np.random.default_rng(0), round(transition(10, 200))
    successes = 0
    for _ in range(100):
        matrix, planted = rng.choice([-1.0, 1.0], (n, 200)), np.zeros(200)
        planted[:10] = rng.normal(size=10)
        successes += np.allclose(se.solve(matrix, matrix @ planted, 0), planted, atol=1e-6)
    assert 30 <= successes <= 70


@pytest.mark.parametrize("order", [3, 2, 1])
def test_the_parts_of_a_measurement_add_up_and_play_their_role(order):
    experiment = se.Experiment(
        d=14, sizes={1: 1, 2: 1, 3: 1}, lower_order=True, constant=2, noise=se.Bounded(0.05), m=2
    )
    stage, seen = experiment.run().stages[order], set()
    for step in range(0, stage.steps, len(stage.grid)):  # the corner (-1, ..., -1) of each grid
        detail = decompose_measurement(experiment.model, stage, step, 3)
        assert detail.signs @ detail.values == pytest.approx(stage.measurements[step, 3], abs=1e-5)
        assert np.abs(detail.noise).max() <= 0.05 + 1e-5
        for term, values in detail.parts.items():
            seen.add(role := component_role(stage, step, term))
            assert (abs(detail.signs @ values) > 1e-9) == (role == "stays")
    assert {"stays", "cancels"} <= seen


MODEL = se.SPAM.random(20, {1: 2, 2: 2}, shapes=["multilinear"], noise=se.Bounded(0.01), rng=0)


@pytest.mark.parametrize(
    "change",
    [
        {"order": 1},
        {"sparsity": 1},
        {"sparsity": {1: 0}},
        {"nu": 1e6, "threshold": 0.1},
        {"nu": 0},
        {"threshold": 1e-4},
        {"threshold": 0},
        {"threshold": 1},
        {"L": 0.1},
        {"D": 50},
        {"m": 2},
        {"n": 10},
        {"solver": "iht"},
    ],
    ids=str,
)
def test_each_hypothesis_is_tested(change):
    assert se.theorem(se.plan(MODEL, m=20)).holds
    found = se.theorem(se.plan(MODEL, **{"m": 20} | change))
    assert not found.holds and "not met" in repr(found)


def test_shared_variables_and_rougher_terms_break_the_theorem():
    model = se.SPAM(9, [se.Component((0, 1, 2)), se.Component((2, 3))])
    assert not se.theorem(se.plan(model, m=20, n=200)).holds
    model = se.SPAM(9, [se.Component((0,), "cusp")])
    assert se.theorem(se.plan(model, m=20)).holds
    assert not se.theorem(se.plan(model, m=20, alpha=1)).holds


def test_what_is_stated_of_a_black_box_is_marked_as_assumed():
    found = se.theorem(se.plan(BOX, order=3, sparsity=1, L=1, D=1, m=6))
    assert found.holds and repr(found).count("cannot be known") == 4
