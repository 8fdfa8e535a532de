import math
import tracemalloc
from itertools import combinations

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.recovery.truth import coefficient_error
from tests.cases import CASES, Scattered

WORKLOADS = {
    "singles": {"d": 1000, "sizes": {1: 5}, "noise": se.Gaussian(0.05)},
    "pairs": {"d": 100, "sizes": {1: 3, 2: 3}, "noise": se.Gaussian(0.05)},
    "triples": {"d": 50, "sizes": {1: 2, 2: 2, 3: 2}, "noise": se.Bounded(0.05)},
}


@pytest.mark.parametrize("name", WORKLOADS)
def test_planned_settings_recover_the_workloads(name):
    for seed in range(4):
        model = se.SPAM.random(**WORKLOADS[name], rng=seed)
        assert se.recover(model, rng=seed).terms == model.terms


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_general_model_is_recovered_with_its_values(order):
    sizes = dict.fromkeys(range(1, order + 1), 1) | {min(order, 3): 2}
    model = se.SPAM.random(13, sizes, overlap=True, lower_order=True, constant=5, rng=order)
    result = se.recover(model, m={order: 2}, rng=0)
    assert result.terms == model.terms
    assert result.warnings == ()
    assert coefficient_error(result) < 1e-9


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("Tyagi")])
def test_tyagi_cases_through_a_black_box(name):
    case = Scattered(name, 100)
    result = se.recover(case.box(), order=2, sparsity=2, rng=0)
    assert result.terms == case.terms
    assert result.queries == case.calls
    assert result.warnings == ()


def test_queries_are_counted_and_equal_the_papers_formula():
    model = se.SPAM.random(18, {1: 1, 2: 1, 3: 1}, shapes=["multilinear"], rng=0)
    asked = []
    box = se.BlackBox(lambda x: asked.append(len(x)) or model(x), 18)
    settings = {"m": {3: 1, 2: 2, 1: 3}, "n": 40, "repeats": {1: 3}}
    result = se.recover(box, order=3, **settings, check=False, rng=0)
    triples = 8 * 3**3 * 40 * len(se.hash_family(18, 3))
    pairs = 4 * 5**2 * 40 * math.ceil(math.log2(15))  # three variables are frozen by then
    assert result.queries == sum(asked) == triples + pairs + 2 * 7 * 40 * 3
    assert result.queries < result.plan.queries


def test_a_model_and_its_dense_evaluation_give_the_same_trace():
    model = se.SPAM.random(12, {1: 1, 2: 2}, lower_order=True, rng=1)
    settings = {"order": 2, "sparsity": 2, "m": 2, "n": 40, "rng": 3}
    fast, dense = se.recover(model, **settings), se.recover(se.BlackBox(model, 12), **settings)
    for order in (1, 2):
        measured = fast.stages[order].measurements
        np.testing.assert_allclose(measured, dense.stages[order].measurements, atol=1e-12)


def test_bounds_anchor_and_names_are_honoured():
    def f(x):
        assert (x >= 1).all() and (x <= 5).all()
        return np.log(x[:, 0]) * x[:, 2] + x[:, 4] ** 2

    box = se.BlackBox(f, bounds=(1, 5), names=[*"abcd", "<e>", "f"], anchor=2)
    result = se.recover(box, order=2, rng=0)
    assert result.terms == {(0, 2), (4,)}
    assert "(a, c)" in repr(result)
    assert "&lt;e&gt;" in result._repr_html_() and "<e>" not in result._repr_html_()


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1, 1e7), (1e12, 0)])
def test_the_round_off_floor_follows_the_values(scale, offset):
    case = Scattered("Tyagi f1 disjoint", 20, scale=scale, offset=offset)
    assert se.recover(case.box(), order=2, sparsity=2, rng=0).terms == case.terms


@pytest.mark.parametrize("solver", ["exact", "cvxpy", "iht"])
def test_every_solver_finds_the_terms(solver):
    model = se.SPAM.random(8, {1: 1, 2: 1}, shapes=["multilinear"], noise=se.Bounded(0.02), rng=0)
    assert se.recover(model, m=1, solver=solver, rng=0).terms == model.terms


def test_the_random_family_and_skipped_zeros():
    model = se.SPAM.random(12, {2: 2}, rng=0)
    result = se.recover(model, m=2, n=50, hashing="random", skip_zeros=True, rng=0)
    assert result.terms == model.terms
    assert result.stages[2].queries == 4 * 4**2 * 50 * math.ceil(4 * math.e**2 * math.log(12))


def test_nu_is_that_of_the_theorems():
    stages = se.plan(se.SPAM.random(30, {3: 1}, noise=se.Bounded(0.1), rng=0), n=100).stages
    assert [stages[i].nu for i in (3, 2, 1)] == pytest.approx([8, 40, 2])
    assert [stages[i].program for i in (3, 2, 1)] == ["(P1)", "(P2)", "(P1)"]
    model = se.SPAM.random(30, {3: 1}, noise=se.Gaussian(0.1), rng=0)
    stages = se.plan(model, n=100, repeats=4).stages
    expected = [2**1.5 * 0.13 * 5, 2 * 0.13 * 50, 2**0.5 * 0.13 * 5]
    assert [stages[i].nu for i in (3, 2, 1)] == pytest.approx(expected)


def test_repeats_average_the_noise_down():
    model = se.SPAM(20, [], noise=se.Gaussian(1.0))
    spread = se.recover(model, n=200, repeats=25, rng=0).stages[1].measurements.std()
    assert spread == pytest.approx(math.sqrt(2 / 25), rel=0.1)


def test_a_seed_fixes_the_run_and_stages_have_streams_of_their_own():
    model = se.SPAM.random(20, {1: 2, 2: 1}, noise=se.Gaussian(0.05), rng=0)
    first, again, other = (se.recover(model, rng=seed) for seed in (0, 0, 1))
    changed = se.recover(model, n={1: 77}, rng=0)
    for result, same in ((again, True), (changed, True), (other, False)):
        assert np.array_equal(first.stages[2].measurements, result.stages[2].measurements) == same


def test_a_stage_with_no_free_variables_left_costs_nothing():
    result = se.recover(se.SPAM(3, [se.Component((0, 1, 2))]), rng=0)
    assert result.exact
    assert (result.stages[2].queries, result.stages[1].queries) == (0, 0)


def test_the_fit_in_the_trace_is_the_matrix_times_the_estimates():
    stage = se.Experiment(d=8, sizes={2: 2}, noise=se.Bounded(0.05)).run().stages[2]
    step = int(stage.largest.argmax())
    pairs = list(combinations(range(8), 2))
    matrix = np.column_stack([stage.signs[:, a] * stage.signs[:, b] for a, b in pairs])
    estimates = [stage.at(step).get(pair, 0) for pair in pairs]
    np.testing.assert_allclose(stage.fit(step), matrix @ estimates)
    assert np.abs(stage.measurements[step] - stage.fit(step)).sum() == pytest.approx(stage.plan.nu)


@pytest.mark.parametrize("n", [6, 60])
def test_the_coefficient_error_is_that_of_a_plain_loop(n):
    result = se.Experiment(d=10, sizes={1: 2, 2: 3}, noise=se.Gaussian(0.1), m=2, n=n).run()
    worst = 0
    for stage in result.stages.values():
        for step in range(stage.steps):
            h, point = divmod(step, len(stage.grid))
            classes, misses = dict(zip(stage.free, stage.hashes[h], strict=True)), stage.at(step)
            for part in result.model.components:
                places = [classes.get(j) for j in part.variables]
                if None not in places and sorted(places) == list(range(stage.order)):
                    truth = part(stage.grid[[point]][:, places])[0]
                    misses[part.variables] = misses.get(part.variables, 0) - truth
            worst = max([worst, *map(abs, misses.values())])
    assert coefficient_error(result) == pytest.approx(worst)


def test_an_interrupted_run_resumes_without_asking_twice():
    case, calls = Scattered("Tyagi f1 disjoint", 12), []

    def f(x):
        if len(calls) == 2:
            calls.append(0)
            raise KeyboardInterrupt
        calls.append(len(x))
        return case(x)

    with pytest.raises(se.Interrupted) as stop:
        se.recover(se.BlackBox(f, 12), order=2, rng=0)
    result = se.recover(se.BlackBox(f, 12), order=2, resume=stop.value.answers, rng=0)
    assert result.terms == case.terms
    assert result.queries == sum(calls)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "order is not given"),
        ({"order": 0}, "order is 0"),
        ({"order": 2, "m": 0}, "m is 0"),
        ({"order": 2, "n": 2.5}, "n is 2.5"),
        ({"order": 2, "n": {3: 10}}, "An order in n is 3"),
        ({"order": 2, "threshold": -1}, "threshold is -1"),
        ({"order": 2, "threshold": float("nan")}, "threshold is nan"),
        ({"order": 2, "alpha": 2}, "alpha is 2"),
        ({"order": 2, "solver": "magic"}, "solver is 'magic'"),
        ({"order": 3, "m": 500}, "queries, and the limit is 200,000,000"),
        ({"order": 2, "max_queries": 1000}, "the limit is 1,000"),
        ({"order": 1, "m": 1, "n": 10**7}, "MB, and the limit is 4,000 MB"),
    ],
)
def test_impossible_settings_are_refused_before_any_query(settings, message):
    box = se.BlackBox(lambda x: pytest.fail("f was called"), 50)
    with pytest.raises(ValueError, match=message):
        se.recover(box, **settings)


def test_bad_output_names_the_cause():
    with pytest.raises(ValueError, match="returned nan at x0="):
        se.recover(se.BlackBox(lambda x: np.where(x[:, 0] > 0, np.nan, 0), 5), order=1)
    with pytest.raises(ValueError, match="several columns"):
        se.recover(se.BlackBox(lambda x: x[:, :2], 5), order=1)


def test_only_a_synthetic_model_has_a_truth():
    result = se.recover(se.BlackBox(lambda x: x[:, 0], 5), order=1, rng=0)
    with pytest.raises(ValueError, match="verify"):
        _ = result.exact


def test_memory_does_not_grow_with_rows_times_columns():
    experiment = se.Experiment(d=240, sizes={3: 2}, noise=se.Bounded(0.05), m=3, n=120)
    se.Experiment(d=20).run()  # loads the solvers
    tracemalloc.start()
    try:
        assert experiment.run().exact
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak / 1e6 < experiment.plan.megabytes + 100  # the solver's blocks take up to that
