import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spam_explorer.models.terms import anchored_part, as_term, maximal, subsets


def test_a_term_is_sorted_plain_ints():
    assert repr(as_term(np.array([4, 0]), 5)) == "(0, 4)"


@pytest.mark.parametrize("term", [3, "01", (), (1, 1), (-1,), (5,), (0.5,), (True,)])
def test_a_bad_term_is_refused(term):
    with pytest.raises(ValueError, match="term"):
        as_term(term, 5)


@given(st.lists(st.sets(st.integers(0, 5), min_size=1).map(sorted).map(tuple)))
def test_maximal_terms_cover_the_rest_and_not_each_other(terms):
    kept = maximal(terms)
    assert kept <= set(terms)
    assert all(any(term in subsets(other) for other in kept) for term in terms)
    assert all(sum(term in subsets(other) for other in kept) == 1 for term in kept)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_anchored_part_of_an_exponential_has_a_closed_form(order):
    points = np.random.default_rng(0).uniform(-1, 1, (20, order))
    part = anchored_part(lambda x: np.exp(x.sum(axis=1)), points)
    assert part == pytest.approx(np.expm1(points).prod(axis=1))
