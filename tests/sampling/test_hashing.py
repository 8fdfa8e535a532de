import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spam_explorer as se
from spam_explorer.sampling.hashing import family_size, search_family


def unseparated(family, tuples):
    """Count the tuples in which every function repeats a value."""
    for classes in family:
        values = np.sort(classes[tuples], axis=1)
        tuples = tuples[(values[:, 1:] == values[:, :-1]).any(axis=1)]
    return len(tuples)


def all_tuples(p, t):
    return np.array(list(combinations(range(p), t)))


@given(st.integers(1, 4).flatmap(lambda t: st.tuples(st.integers(t, 18), st.just(t))))
def test_small_families_are_perfect(size):
    p, t = size
    family = se.hash_family(p, t)
    assert family.shape == (family_size(p, t), p)
    assert set(family.ravel()) == set(range(t))
    assert unseparated(family, all_tuples(p, t)) == 0


@pytest.mark.parametrize(("p", "t"), [(300, 2), (49, 3), (81, 3), (100, 3), (41, 4), (11, 5)])
def test_larger_families_are_perfect(p, t):
    assert unseparated(se.hash_family(p, t), all_tuples(p, t)) == 0


@pytest.mark.parametrize(("p", "t"), [(729, 3), (6561, 3), (200, 4)])
def test_families_too_large_to_list_separate_sampled_tuples(p, t):
    tuples = np.sort(np.random.default_rng(0).integers(p, size=(200_000, t)), axis=1)
    assert unseparated(se.hash_family(p, t), tuples[np.diff(tuples).all(axis=1)]) == 0


@pytest.mark.parametrize(("p", "t"), [(5, 2), (13, 3), (9, 4)])
def test_the_search_ends_with_a_perfect_family_and_no_sooner(p, t):
    family = search_family(p, t)
    assert unseparated(family, all_tuples(p, t)) == 0
    assert unseparated(family[:-1], all_tuples(p, t)) > 0


@given(st.integers(2, 5000))
def test_pairs_take_the_least_possible_number(p):
    assert len(se.hash_family(p, 2)) == math.ceil(math.log2(p))


@pytest.mark.parametrize(("largest", "t", "most"), [(81, 3, 16), (729, 3, 28), (18, 4, 40)])
def test_the_stated_sizes_hold_for_every_smaller_p(largest, t, most):
    assert max(family_size(p, t) for p in range(t, largest + 1)) <= most


def test_the_random_family_has_the_papers_size_and_follows_its_seed():
    first, again, other = (se.hash_family(30, 3, construction="random", rng=s) for s in (0, 0, 1))
    assert len(first) == math.ceil(6 * math.e**3 * math.log(30))
    assert unseparated(first, all_tuples(30, 3)) == 0
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_changing_a_family_does_not_spoil_the_next():
    se.hash_family(9, 3)[:] = 0
    assert se.hash_family(9, 3).any()


@pytest.mark.parametrize(
    ("p", "t", "message"), [(2, 3, "p is 2"), (5, 0, "t is 0"), (500, 12, "lower order")]
)
def test_impossible_sizes_are_refused(p, t, message):
    with pytest.raises(ValueError, match=message):
        se.hash_family(p, t)
