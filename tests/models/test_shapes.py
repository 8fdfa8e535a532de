import numpy as np
import pytest

import spam_explorer as se

every_component = pytest.mark.parametrize(
    "component",
    [se.Component(range(order), shape, -2.5) for shape in se.SHAPES for order in (1, 2, 3, 4)],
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
        (lambda: se.Shape("s", np.sum, L=0), "L is 0"),
        (lambda: se.Shape("s", np.sum, L=1, alpha=2), "alpha is 2"),
    ],
)
def test_bad_settings_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
