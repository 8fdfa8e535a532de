import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spam_explorer as se
from spam_explorer.models.terms import subsets, variables_of

SIZES = st.dictionaries(st.integers(1, 4), st.integers(1, 3))
MODELS = st.builds(
    se.SPAM.random,
    st.just(30),
    SIZES,
    shapes=st.just(tuple(se.SHAPES)),
    overlap=st.booleans(),
    lower_order=st.booleans(),
    constant=st.floats(-5, 5),
    rng=st.integers(0, 999),
)


def test_a_model_is_its_constant_plus_its_components():
    parts = [se.Component((2, 0), "multilinear", 2.0), se.Component((1,), "polynomial", -1.0)]
    assert se.SPAM(4, parts, constant=7)([0.5, 0.5, -1, 0.9]).tolist() == [7 - 1 - 0.25]


@given(MODELS)
def test_masked_evaluation_equals_dense_evaluation(model):
    rng = np.random.default_rng(0)
    base, masks = rng.uniform(-1, 1, (4, 30)), rng.random((9, 30)) < 0.8
    base[0] = 0.7  # inside the bump
    dense = [model(point * masks) for point in base]
    assert model.at_masked(base, masks) == pytest.approx(np.array(dense), abs=1e-12)


@given(SIZES, st.booleans(), st.booleans(), st.integers(0, 999))
def test_a_random_model_has_the_structure_asked_for(sizes, overlap, lower_order, seed):
    model = se.SPAM.random(30, sizes, overlap=overlap, lower_order=lower_order, rng=seed)
    assert model.sizes == sizes
    assert model.shared_variables == ()
    for order, count in sizes.items():
        used = variables_of(term for term in model.terms if len(term) == order)
        assert len(used) == order * count - (count - 1) * (overlap and order > 1)
    parts = {part for term in model.terms for part in subsets(term) if part}
    assert {c.variables for c in model.components} == (parts if lower_order else model.terms)


@given(MODELS)
def test_the_models_constants_hold_for_each_component(model):
    rng = np.random.default_rng(0)
    for component in model.components:
        x, y = rng.uniform(-1, 1, (2, 50, component.order))
        bound = model.L * np.linalg.norm(x - y, axis=1) ** model.alpha
        assert np.all(np.abs(component(x) - component(y)) <= bound)
        assert component.D >= model.D or component.variables not in model.terms


def test_a_seed_fixes_the_model_and_its_noise():
    def answers(seed):
        model = se.SPAM.random(9, {2: 2}, noise=se.Gaussian(0.1), rng=seed)
        return model(np.full((500, 9), 0.5))

    assert np.array_equal(answers(0), answers(0))
    assert not np.array_equal(answers(0), answers(1))
    assert answers(0).std() == pytest.approx(0.1, rel=0.15)


def test_variables_shared_between_orders_are_named():
    assert se.SPAM(5, [se.Component((0, 1)), se.Component((1, 2, 3))]).shared_variables == (1,)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: se.SPAM(2, [se.Component((2,))]), "d is 2, .* x2: make d at least 3, or remove"),
        (lambda: se.SPAM(2, [se.Component((0, 1)), se.Component((1, 0))]), "given twice"),
        (lambda: se.SPAM(2, [(0, 1)]), "give a Component"),
        (lambda: se.SPAM.random(5, {3: 2}), "need 6 variables"),
        (lambda: se.SPAM.random(5, [1, 2]), "sizes is"),
        (lambda: se.SPAM.random(5, {0: 1}), "order in sizes is 0"),
        (lambda: se.SPAM.random(5, {1: 1}, shapes=[]), "shapes is empty"),
        (lambda: se.SPAM.random(5, {1: 1}, rng=-1), "rng is -1"),
        (lambda: se.SPAM.random(5, {1: 1}, overlap="no"), "overlap is 'no'"),
    ],
)
def test_bad_settings_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_model_is_freed_without_the_cycle_collector():
    model = se.SPAM.random(d=10, sizes={1: 2, 2: 1}, noise=se.Bounded(0.1), rng=0)
    model(np.zeros((3, 10)))
    alive = weakref.ref(model)
    del model
    assert alive() is None
