import numpy as np
import pytest

import spam_explorer as se

POINTS = np.array([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])


@pytest.mark.parametrize(
    ("f", "vectorized"),
    [
        (lambda x: x[:, 1], True),
        (lambda x: x[:, [1]], True),
        (lambda x: list(x[:, 1]), True),
        (lambda x: x[1], False),
        (lambda x: x[[1]], False),
    ],
)
def test_any_shape_of_one_value_per_point_is_taken(f, vectorized):
    assert se.BlackBox(f, 3, vectorized=vectorized)(POINTS).tolist() == [0.2, 0.5]


@pytest.mark.parametrize(
    ("f", "vectorized", "remedy"),
    [
        (lambda x: x[:, :2], True, "several columns"),
        (lambda x: x[:2], False, "several columns"),
        (lambda x: x.sum(), True, "vectorized=False"),
        (lambda x: x[0] * x[1], True, "vectorized=False"),
        (lambda x: None, True, "real numbers"),
        (lambda x: x[:, 0] * 1j, True, "real numbers"),
        (lambda x: "high", False, "real numbers"),
    ],
)
def test_other_output_gets_its_remedy(f, vectorized, remedy):
    with pytest.raises(ValueError, match=remedy):
        se.BlackBox(f, 3, vectorized=vectorized)(POINTS)


def test_a_function_of_one_row_does_not_pass_on_a_square_batch():
    with pytest.raises(ValueError, match="vectorized=False"):
        se.BlackBox(lambda x: x[0] + x[1], 3)(np.eye(3))


def test_declared_noise_is_not_added():
    box = se.BlackBox(lambda x: x[:, 0], 3, noise=se.Gaussian(1.0))
    assert box(POINTS).tolist() == [0.1, 0.4]


def test_a_salib_problem_gives_names_and_bounds():
    problem = {"num_vars": 2, "names": ["a", "b c"], "bounds": [[0, 1], [2, 6]]}
    box = se.BlackBox.from_problem(np.sum, problem)
    assert box.names == ("a", "b c")
    assert box.bounds.tolist() == problem["bounds"]
    assert box.anchor.tolist() == [0.5, 4]


@pytest.mark.parametrize("setting", [{"f": 3}, {"noise": 0.1}, {"vectorized": "no"}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=f"^{next(iter(setting))} is "):
        se.BlackBox(**{"f": np.sum, "d": 2} | setting)
