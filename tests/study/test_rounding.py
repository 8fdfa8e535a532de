import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spam_explorer.study.methods.replay import find_rounding
from spam_explorer.study.states import Query, State
from spam_explorer.tables.values import parse_result

TRUE = np.random.default_rng(0).normal(0, 5, 40)


def rounding_of(*rounds):
    told = [(number, parse_result(cell)) for number, cells in enumerate(rounds) for cell in cells]
    return find_rounding(
        Query(j, number, "search", b"", 0, result.value, result.digits, None, False, State.DONE)
        for j, (number, result) in enumerate(told)
    )


@given(st.sampled_from("efg"), st.integers(2, 7), st.integers(0, 5))
def test_the_bound_holds_and_is_close(kind, places, power):
    true = TRUE * 10.0**power
    cells = [f"{value:.{places}{kind}}" for value in true]
    worst = np.abs(np.array(cells, dtype=float) - true).max()
    assert worst <= rounding_of(cells).bound * 1.001 <= 20 * worst


def test_full_precision_is_no_noise_even_with_some_short_values():
    assert rounding_of([*map(repr, TRUE.tolist()), "2.5"], ["1", "0"]) is None
    assert rounding_of(["0", "0.0"]) is None
    assert rounding_of(["1.0000000000000000", "2.0000000000000000"]) is None


@pytest.mark.parametrize(
    ("cells", "true"),
    [
        ([f"{value:.18e}" for value in TRUE.round(3)], TRUE),
        ([repr(float(value)) for value in TRUE.astype(np.float32)], TRUE),
    ],
    ids=["padded", "single precision"],
)
def test_rounding_behind_long_numbers(cells, true):
    worst = np.abs(np.array(cells, dtype=float) - true).max()
    assert worst <= rounding_of(cells).bound < 1e-3


def test_one_round_that_went_through_a_spreadsheet():
    short = [f"{value:.4f}" for value in TRUE[:20]]
    assert rounding_of(map(repr, TRUE.tolist()), short).bound == 5e-5
