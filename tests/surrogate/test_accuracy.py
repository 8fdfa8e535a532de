import math
from itertools import combinations

import numpy as np
import pytest

import spam_explorer as se
from benchmarks import components as figures
from benchmarks.components import true_error
from spam_explorer.models.published import PUBLISHED
from spam_explorer.surrogate.truth import true_shares
from tests.cases import Scattered

SMOOTH = ["reference", "Tyagi f1 overlap", "Tyagi f2 disjoint", "Friedman 1", "Loeppky 2013"]


@pytest.mark.parametrize("name", SMOOTH)
def test_smooth_cases_are_fitted_to_a_thousandth(name):
    case = Scattered(name, 30)
    surrogate = se.fit(case.box(), case.terms, rng=0)
    assert surrogate.queries == case.calls < 400
    assert true_error(surrogate, case) < 1e-3
    assert surrogate.warnings == ()


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.sin(3 * x).prod(axis=1),
        lambda x: np.exp(-3 * (x**2).sum(axis=1)),
        lambda x: np.cos(3 * x.sum(axis=1)),
        lambda x: 1 / (1 + 5 * (x**2).sum(axis=1)),
    ],
    ids=["waves", "peak", "ridge", "poles nearby"],
)
def test_smooth_triples_are_fitted_to_under_one_percent(f):
    assert true_error(se.fit(se.BlackBox(f, 3), [(0, 1, 2)], rng=0), f) < 0.01


@pytest.mark.parametrize("change", [{"scale": 1e-9}, {"offset": 1e7}])
def test_units_of_f_do_not_matter(change):
    case = Scattered("reference", 20, **change)
    surrogate = se.fit(case.box(), case.terms, rng=0)
    assert true_error(surrogate, case) < 1e-3
    assert surrogate.warnings == ()


@pytest.mark.parametrize("noise", [None, se.Gaussian(0.05)])
def test_ishigamis_indices_match_their_closed_form(noise):
    case = Scattered("Ishigami", 3, noise=noise)
    shares = se.fit(case.box(), case.terms, rng=0).sobol()
    assert shares == pytest.approx(
        {
            tuple(sorted(case.positions[list(term)].tolist())): share
            for term, share in figures.ishigami_shares().items()
        },
        abs=0.002,
    )


def test_the_error_falls_geometrically_for_an_analytic_function():
    rate = figures.decay(figures.NODES, figures.grid_errors(figures.runge))
    assert rate == pytest.approx(math.log(figures.RUNGE_RATIO), rel=0.05)


def test_the_error_falls_as_a_power_for_a_kink():
    rate = figures.decay(np.log(figures.NODES), figures.grid_errors(figures.kink))
    assert rate == pytest.approx(1.5, rel=0.2)


def test_components_are_those_of_inclusion_and_exclusion():
    """For exp(a + b + c), the component on a set is exp(anchor sum) times a product of expm1."""
    anchor = np.array([0.0, 1.5, -3.0])  # the first lies on its bound
    bounds = [(0, 1), (1, 3), (-4, -2.5)]
    box = se.BlackBox(lambda x: np.exp(x.sum(axis=1)), bounds=bounds, anchor=anchor)
    surrogate = se.fit(box, [(0, 1, 2)], tolerance=1e-8, rng=0)
    points = box.domain.from_fractions(np.random.default_rng(0).random((50, 3)))
    for term in (list(t) for order in (1, 2, 3) for t in combinations(range(3), order)):
        truth = np.exp(anchor.sum()) * np.expm1(points - anchor)[:, term].prod(axis=1)
        assert surrogate.component(term, points[:, term]) == pytest.approx(truth, abs=1e-6)


def test_overlapping_terms_and_their_lower_order_parts_match_the_model():
    model = se.SPAM.random(12, {2: 2, 3: 2}, overlap=True, lower_order=True, constant=4, rng=0)
    surrogate = se.fit(model, model.terms, rng=0)
    points = np.random.default_rng(0).uniform(-1, 1, (50, 3))
    for part in model.components:
        columns = points[:, : part.order]
        assert surrogate.component(part.variables, columns) == pytest.approx(
            part(columns), abs=0.01
        )
    assert surrogate.sobol() == pytest.approx(true_shares(model), abs=1e-4)


def test_terms_of_order_seven_fit_in_a_small_budget():
    borehole = PUBLISHED["Borehole"]
    surrogate = se.fit(borehole.box(), borehole.terms, max_queries=1000, rng=0)
    assert true_error(surrogate, borehole.box()) < 0.01
    assert surrogate.warnings == ()


@pytest.mark.parametrize("noise", [se.Gaussian(0.05), se.Bounded(0.05, worst_case=True)])
def test_smoothing_leaves_less_than_half_of_the_noise(noise):
    noisy, clean = Scattered("reference", 20, noise=noise), Scattered("reference", 20)
    surrogate = se.fit(noisy.box(), noisy.terms, rng=0)
    spread = math.sqrt(surrogate.variance)
    assert true_error(surrogate, clean) * spread < 0.025
    assert surrogate.error * spread == pytest.approx(0.05, rel=0.35)
    assert surrogate.warnings == ()


def test_the_reported_error_is_that_of_other_points():
    box = se.BlackBox(lambda x: np.abs(x[:, 0] + x[:, 1]), 2)
    surrogate = se.fit(box, [(0, 1)], rng=0)
    assert surrogate.error == pytest.approx(true_error(surrogate, box), rel=0.5)
    assert surrogate.error < 0.03
