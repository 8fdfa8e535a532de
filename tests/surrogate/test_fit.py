import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spam_explorer as se
from benchmarks.components import true_error
from spam_explorer.models.formula import Formula
from spam_explorer.surrogate.file import to_json
from spam_explorer.surrogate.fit import fitting

TERMS = [(0, 1), (1, 2)]


def chain(x):
    return np.sin(2 * x[:, 0]) * np.exp(x[:, 1]) + x[:, 1] * x[:, 2] ** 2


class Recorded:
    def __init__(self, f=chain):
        self.f, self.points = f, []

    def __call__(self, x):
        values = self.f(x)
        self.points += map(tuple, x)
        return values


def test_grid_queries_stay_on_their_subspaces_and_are_shared():
    f = Recorded()
    surrogate = se.fit(se.BlackBox(f, 5), TERMS, nodes=12, rng=0)
    on_grids = [point for point in f.points if point[4] == 0]
    assert all(point[0] == 0 or point[2] == 0 for point in on_grids)
    assert len(on_grids) == len(set(on_grids)) == 2 * 12**2 - 12
    assert len(set(f.points)) == surrogate.queries - 1  # one repeat looks for noise


@settings(max_examples=25)
@given(st.integers(30, 300), st.sampled_from([0, 0.1]), st.integers(1, 20), st.booleans())
def test_the_budget_is_never_exceeded(budget, sigma, order, complete):
    rng = np.random.default_rng(0)
    f = Recorded(lambda x: np.abs(x[:, :order].sum(axis=1)) + rng.normal(0, sigma, len(x)))
    terms = [range(0 if complete else 1, order + 1)]
    surrogate = se.fit(se.BlackBox(f, 21), terms, max_queries=budget, rng=0)
    assert surrogate.queries == len(f.points) <= budget == surrogate.budget
    assert np.abs(f.points).max() < 1


def test_no_terms_give_the_constant():
    surrogate = se.fit(se.BlackBox(lambda x: np.full(len(x), 0.1), 3), [], rng=0)
    assert surrogate(np.eye(3)).tolist() == [0.1] * 3
    assert (surrogate.sobol(), surrogate.error, surrogate.warnings) == ({}, 0, ())


@pytest.mark.parametrize("terms", [[], [(0, 1)], [(0,), (1, 2)]])
def test_terms_that_do_not_explain_f_are_reported_and_cost_little(terms):
    surrogate = se.fit(se.BlackBox(chain, 3), terms, max_queries=5000, rng=0)
    assert "the terms do not explain f" in surrogate.warnings[0]
    assert surrogate.queries < 400


def test_a_rough_function_is_not_blamed_on_the_terms():
    box = se.BlackBox(lambda x: np.sign(x[:, 0] + x[:, 1]) + x[:, 1] * x[:, 2], 3)
    (warning,) = se.fit(box, TERMS, max_queries=400, rng=0).warnings
    assert "too rough" in warning


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "text", ["(1 - x0)^-0.2", "log(x0 + 1) + x1", "x0 + x1 + exp(-200*((x0 - 0.3)^2 + x1^2))"]
)
def test_an_error_that_hides_in_a_small_region_is_never_passed_over(text, seed):
    box = Formula(text).box()
    surrogate = se.fit(box, [range(box.d)], rng=seed)
    assert true_error(surrogate, box) > 0.01
    assert re.search("too rough|may be much larger", surrogate.warnings[0])


def test_the_warning_names_the_singular_place_in_the_units_of_the_box():
    box = se.BlackBox(lambda x: np.log(x[:, 1] - 2), bounds=(2, 7), names=["idle", "gap"])
    (warning,) = se.fit(box, [(1,)], rng=0).warnings
    assert re.search(r"off by \S+ at gap=2\. ", warning)


@pytest.mark.parametrize("text", ["sin(60*x0)", "tanh(20*x0)", "abs(x0 - 0.3)", "sqrt(x0 + 1)"])
def test_a_hard_function_that_is_fitted_well_raises_no_doubt(text):
    box = Formula(text).box()
    surrogate = se.fit(box, [(0,)], rng=0)
    assert true_error(surrogate, box) < 0.005 and surrogate.warnings == ()


def test_a_term_that_f_lacks_is_named():
    (warning,) = se.fit(se.BlackBox(chain, 5), [*TERMS, (3, 4)], rng=0).warnings
    assert "0 on (x3, x4)" in warning


def test_a_term_that_is_flat_at_the_first_points_is_still_found():
    box = se.BlackBox(lambda x: np.maximum(-x, 0).prod(axis=1) ** 2, 2)
    assert true_error(se.fit(box, [(0, 1)], rng=0), box) < 0.01


def test_undeclared_noise_is_measured_and_smoothed():
    rng = np.random.default_rng(0)
    box = se.BlackBox(lambda x: chain(x) + rng.normal(0, 0.1, len(x)), 3)
    surrogate = se.fit(box, TERMS, rng=0)
    assert surrogate.noise == pytest.approx(0.1, rel=0.4)
    assert "more than was declared" in surrogate.warnings[-1]
    assert true_error(surrogate, chain) < 0.05


def sinc(x):
    radius = np.hypot(x[:, 0], x[:, 1])
    return np.sin(3 * radius) / radius


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "box",
    [
        se.BlackBox(sinc, 2),
        se.BlackBox(lambda x: sinc(x[None])[0] if x.any() else 1 / 0, 2, vectorized=False),
        se.BlackBox(lambda x: np.where(x.any(axis=1), sinc(x), 1e16), 2),
    ],
    ids=["NaN", "exception", "spike"],
)
def test_a_singular_centre_moves_the_anchor(box):
    surrogate = se.fit(box, [(0, 1)], rng=0)
    assert true_error(surrogate, sinc) < 1e-3
    assert surrogate.anchor.all()
    assert surrogate.component((0,), surrogate.anchor[0]) == pytest.approx(0)
    assert "singular" in surrogate.warnings[0]


@pytest.mark.parametrize(("f", "terms"), [(chain, TERMS), (sinc, [(0, 1)])])
@pytest.mark.parametrize(
    ("trouble", "error"), [(OSError, se.EvaluationError), (KeyboardInterrupt, se.Interrupted)]
)
def test_a_stopped_fit_resumes_without_repeating_a_query(f, terms, trouble, error):
    first, second = Recorded(f), Recorded(lambda x: np.nan_to_num(f(x)))

    def failing(x):
        if len(first.points) == 40:
            raise trouble
        return first(x[None])

    with pytest.raises(error) as stop:
        se.fit(se.BlackBox(failing, 3, vectorized=False), terms, rng=0)
    resumed = se.fit(se.BlackBox(second, 3), terms, rng=0, resume=stop.value.answers)
    assert set(first.points) & set(second.points) <= {(0, 0, 0)}
    assert to_json(resumed) == to_json(se.fit(se.BlackBox(f, 3), terms, rng=0))


def drive(answer):
    method = fitting(se.BlackBox(chain, 3).domain, TERMS, None, np.random.default_rng(0))
    with pytest.raises(StopIteration) as end:
        batch = next(method)
        while True:
            batch = method.send(answer(batch.points()))
    return end.value.value


def test_the_method_goes_round_points_that_failed():
    rng = np.random.default_rng(0)
    surrogate = drive(lambda x: np.where(rng.random(len(x)) < 0.1, np.nan, chain(x)))
    assert true_error(surrogate, chain) < 0.003
    assert "f failed at" in surrogate.warnings[-1]


def test_the_method_says_so_if_every_point_fails():
    with pytest.raises(ValueError, match="no finite value"):
        drive(lambda x: np.full(len(x), np.nan))


def test_an_executor_gives_the_same_fit(executor):
    box = Formula("x0 * x1 + x1").box(2, (-1, 1))
    alone, shared = (
        se.fit(box, [(0, 1)], max_queries=60, rng=0, executor=given) for given in (None, executor)
    )
    assert to_json(alone) == to_json(shared)


def test_a_seed_fixes_the_noise_too_and_progress_counts_up():
    model, counts = se.SPAM.random(9, {2: 1}, noise=se.Gaussian(0.1), rng=0), []
    first = se.fit(model, model.terms, rng=0, progress=counts.append)
    again, other = (to_json(se.fit(model, model.terms, rng=seed)) for seed in (0, 1))
    assert to_json(first) == again != other
    assert counts == sorted(counts) and counts[-1] == first.queries


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"box": chain}, "wrap a function"),
        ({"terms": 3}, "result.terms"),
        ({"terms": (0, 1)}, "give a tuple"),
        ({"terms": [(0, 3)]}, "from 0 to 2"),
        ({"max_queries": 0}, "at least 30"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"nodes": 1}, "nodes is 1"),
        ({"nodes": 20, "max_queries": 500}, "raise max_queries"),
        ({"box": se.BlackBox(np.sum, 9), "terms": [range(9)], "nodes": 9}, "lower nodes"),
        ({"box": se.BlackBox(lambda x: x[5] * x[6], 9)}, "vectorized=False"),
    ],
)
def test_bad_input_is_named(setting, message):
    with pytest.raises(ValueError, match=message):
        se.fit(**{"box": se.BlackBox(chain, 3), "terms": TERMS} | setting)
