import numpy as np
import pytest

import spam_explorer as se

every_component = pytest.mark.parametrize(
    "component",
    [
        se.Component(range(order), shape, -2.5)
        for shape in [*se.SHAPES, "2 * x0^3", "cone(3,0.5,2,1)"]
        for order in (1, 2, 3, 4)
    ],
    ids=repr,
)
LINE = np.linspace(-1, 1, 2001)


def peak(component):
    """Find where a product of profiles is largest, along the diagonal."""
    return LINE[np.argmax(np.abs(component(np.tile(LINE[:, None], component.order))))]


@every_component
def test_a_component_vanishes_when_any_argument_is_0(component):
    points = np.full((component.order, component.order), peak(component))
    np.fill_diagonal(points, 0)
    assert not component(points).any()


@every_component
def test_a_component_reaches_D(component):
    top = component(np.full((1, component.order), peak(component)))
    assert abs(top[0]) == pytest.approx(component.D, rel=1e-4)


@every_component
def test_L_and_alpha_bound_every_step(component):
    rng = np.random.default_rng(0)
    shape = (5000, component.order)
    # Slopes are steepest where the other variables are near the peak.
    x = np.where(rng.random(shape) < 0.5, peak(component), rng.uniform(-1, 1, shape))
    y = np.clip(x + rng.normal(size=shape) * 10 ** rng.uniform(-4, 0.3, (5000, 1)), -1, 1)
    bound = component.L * np.linalg.norm(x - y, axis=1) ** component.alpha
    assert np.all(np.abs(component(x) - component(y)) <= bound + 1e-12)


@pytest.mark.parametrize("shape", se.SHAPES.values(), ids=se.SHAPES)
def test_L_and_alpha_are_sharp(shape):
    steepest = np.abs(np.diff(shape(LINE[:, None]))).max() / 0.001**shape.alpha
    assert steepest == pytest.approx(shape.L, rel=0.01)


def test_a_shape_of_ones_own_is_anchored():
    shape = se.Shape("mine", lambda x: (1 + x[:, 0]) * (2 + x[:, 1]), L=1)
    assert shape(np.array([[0.5, 0.5], [0, 1]])).tolist() == [0.25, 0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: se.Component((0,), "wiggly"), "shape is 'wiggly'"),
        (lambda: se.Component((0,), amplitude=0), "amplitude is 0"),
        (lambda: se.Component((0, 1, 2), "x0 * x1"), "has 2 variables"),
        (lambda: se.SPAM.random(9, {1: 1}, shapes=["x0 * x1"]), "order 1"),
        (lambda: se.Experiment(shapes=["cone"], L=1, D=2).model, "raise L"),
        (lambda: se.Shape.from_formula("x0 + 0.01 * sign(x0 - 0.3)"), "jump"),
        (lambda: se.Shape.from_formula("1 / (x0 - 0.3)"), "pole"),
        (lambda: se.Shape.from_formula("log(x0)"), "not finite"),
        (lambda: se.Shape.from_formula("x0 + x1"), "is 0 once"),
        (lambda: se.Shape.from_formula("x0 * x4"), "x0 to x3"),
        (lambda: se.Shape.from_formula("open(x0)"), "not known"),
        (lambda: se.Shape("s", np.sum, L=0), "L is 0"),
        (lambda: se.Shape("s", np.sum, L=1, alpha=2), "alpha is 2"),
    ],
)
def test_bad_settings_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize(
    ("text", "L", "alpha", "D"),
    [
        ("tanh(2 * x0)", 2, 1, np.tanh(2)),
        ("1e6 + sin(30 * x0)", 30, 1, 1),
        ("exp(-10000 * (x0 - 0.371)^2)", 100 * np.sqrt(2 / np.e), 1, 1),
        ("sqrt(abs(x0 - 0.3137))", 1, 0.5, np.sqrt(1.3137) - np.sqrt(0.3137)),
        ("abs(x0 + 0.41)^0.73", 1, 0.73, 1.41**0.73 - 0.41**0.73),
        ("sign(x0 - 0.2) * abs(x0 - 0.2)^(1/3)", 2 ** (2 / 3), 1 / 3, np.cbrt([0.8, 0.2]).sum()),
        ("sqrt(1 - x0^2)", np.sqrt(2), 0.5, 1),
        ("exp(x0 + x1)", np.e * (np.e - 1), 1, (np.e - 1) ** 2),
    ],
)
def test_the_constants_of_a_formula_are_its_closed_forms(text, L, alpha, D):
    shape = se.Shape.from_formula(text)
    assert (shape.L, shape.alpha, shape.D) == pytest.approx((L, alpha, D), rel=0.01)


@pytest.mark.parametrize(
    ("stated", "fault"),
    [
        ({"L": 3}, ""),
        ({"L": 30, "alpha": 0.5, "D": 0.5}, ""),
        ({"L": 2.9}, "needs L ≥ 3,"),
        ({"L": 3, "D": 1.1}, "reach 1,"),
        ({"L": 3, "anchored": True, "offset": 0.5}, "not 0"),
        ({"L": 30, "cusp": 0.1}, "needs L"),
    ],
)
@pytest.mark.parametrize("order", [1, 2])
def test_no_theorem_holds_on_false_constants(stated, fault, order):
    stated = dict(stated)
    offset, cusp = stated.pop("offset", 0), stated.pop("cusp", 0)

    def function(x):
        return (np.sin(3 * x) + cusp * np.sqrt(np.abs(x - 0.4))).prod(axis=1) + offset

    model = se.SPAM(9, [se.Component(range(order), se.Shape("wave", function, **stated))])
    plan = se.plan(model, m=10**6, n=100)
    assert se.theorem(plan).holds == (not fault) == (not plan.warnings)
    assert fault in repr(plan)


@pytest.mark.parametrize(("L", "alpha", "D"), [(2, 1, 1), (12, 1, 2), (1.2, 0.5, 0.5)])
def test_cones_have_the_experiments_constants_and_the_planned_grid_finds_them(L, alpha, D):
    experiment = se.Experiment(d=12, sizes={1: 2, 2: 1}, shapes=["cone"], L=L, alpha=alpha, D=D)
    for seed in range(5):
        model = experiment.replace(seed=seed).model
        assert (model.L, model.alpha, model.D) == (L, alpha, D)
        assert experiment.replace(seed=seed).run().exact


@pytest.mark.parametrize(("L", "alpha"), [(10, 1), (20, 1), (4, 0.5)])
def test_a_cone_needs_a_grid_as_fine_as_the_theorems_rate(L, alpha):
    """A cone has the width 2 (D / L)^(1 / alpha), and a grid has the spacing 1 / m."""
    m = round(L ** (1 / alpha) / 2)
    experiment = se.Experiment(d=20, sizes={1: 1}, shapes=["cone"], L=L, alpha=alpha)
    table = se.sweep(experiment, {"m": [m // 2, m + 1]}, trials=60, workers=1)
    coarse, fine = table.groupby("m").exact.mean()
    assert coarse == pytest.approx(m // 2 / m, abs=0.2) and fine == 1
