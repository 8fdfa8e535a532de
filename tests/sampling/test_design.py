from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spam_explorer as se
from spam_explorer.sampling.design import corner_masks, draw_signs, grid, signed_sums

P = 7


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@given(data=st.data())
def test_the_sampling_lemma(order, data):
    """Signed sums keep just the terms of full order on which the hash function is injective."""
    rng = np.random.default_rng(data.draw(st.integers(0, 999)))
    classes = rng.permutation(np.append(np.arange(order), rng.integers(order, size=P - order)))
    separated = frozenset(int(rng.choice(np.flatnonzero(classes == c))) for c in range(order))
    terms = data.draw(st.sets(st.frozensets(st.integers(0, P - 1), min_size=1, max_size=order)))
    shapes = ["multilinear", "polynomial", "oscillating", "cusp"]
    parts = [
        se.Component(term, str(rng.choice(shapes)), rng.uniform(1, 3))
        for term in sorted(terms | {separated}, key=sorted)
    ]
    point, signs = rng.uniform(-1, 1, order)[classes], draw_signs(6, P, rng)

    queries = corner_masks(signs, classes, order) * point
    values = se.SPAM(P, parts, constant=3.0)(queries.reshape(-1, P))

    expected = sum(
        signs[:, part.variables].prod(axis=1) * part(point[None, part.variables])
        for part in parts
        if len(set(classes[list(part.variables)])) == order
    )
    assert signed_sums(values.reshape(6, -1), order) == pytest.approx(expected, abs=1e-10)


def test_the_grid_is_the_papers():
    assert grid(2, 2).tolist() == list(map(list, product([-1, -0.5, 0, 0.5, 1], repeat=2)))
    assert grid(3, 1, skip_zeros=True).tolist() == list(map(list, product([-1, 1], repeat=3)))


@pytest.mark.parametrize("p", [1, 64, 130])
def test_signs_are_fair_and_independent_and_a_larger_n_extends_them(p):
    signs = draw_signs(4000, p, np.random.default_rng(0)).astype(float)
    assert set(signs.ravel()) == {-1, 1}
    assert np.abs(signs.mean(axis=0)).max() < 0.08
    assert np.abs(signs.T @ signs / 4000 - np.eye(p)).max() < 0.08
    assert np.array_equal(draw_signs(10, p, np.random.default_rng(0)), signs[:10])
