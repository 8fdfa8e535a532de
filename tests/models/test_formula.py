import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spam_explorer as se
from tests.cases import CASES, Scattered

POINTS = np.random.default_rng(0).uniform(0.1, 0.9, (5, 3))
X0, X1, X2 = POINTS.T


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("  SIN( X0 )\t+\u00a0Pi\n", np.sin(X0) + np.pi),
        ("-x0^2", -(X0**2)),
        ("2^-x0^2", 2 ** -(X0**2)),
        ("x0**x1^x2", X0 ** (X1**X2)),
        ("x0 - x1 - x2 / 2 / 4", X0 - X1 - X2 / 8),
        ("2x0 x1(1 + x2)", 2 * X0 * X1 * (1 + X2)),
        ("x0x1 + 2e + 2E-1", X0 * X1 + 2 * np.e + 0.2),
        ("f(x) = x_0 + x[1] + x[:, 2] + x_{0} + x₁ + x 2", 2 * (X0 + X1 + X2)),
        ("3×x0² − π·x1 ÷ .5", 3 * X0**2 - 2 * np.pi * X1),
        ("| |x0 - 1| - x1|", abs(abs(X0 - 1) - X1)),
        ("Max(x0, x1, x2) + ln(x0) + np.log10(x1)", POINTS.max(1) + np.log(X0) + np.log10(X1)),
        ("7", np.full(5, 7.0)),
        ("+".join(["x0"] * 600), 600 * X0),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_reads_what_people_type(text, expected):
    np.testing.assert_allclose(se.Formula(text)(POINTS), expected)


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_python_on_the_cases(name):
    case = Scattered(name, 20)
    points = np.random.default_rng(0).uniform(*case.case["bounds"], (9, 20))
    formula = se.Formula(case.case["formula"])
    np.testing.assert_allclose(formula(points[:, case.positions]), case(points))


@pytest.mark.parametrize(
    ("text", "position", "reason"),
    [
        ("", 0, "missing at the end"),
        ("x0 + * x1", 5, "missing before '*'"),
        ("2 * sin(x0", 7, "never closed"),
        ("x0)", 2, "closes nothing"),
        ("x0 + y", 5, "'y' is not known"),
        ("x0 2", 3, "sign such as"),
        ("0,5*x0", 1, "decimals with a point"),
        ("1/2x0", 3, "above or below"),
        ("sin x0", 4, "needs brackets"),
        ("max(x0)", 6, "two values"),
        ("x0 + 1/0", 6, "comes to inf"),
        ("1e999", 0, "comes to inf"),
        ("x0^101", 3, "exponent is 101"),
        ("9^9^9^9", 4, "exponent is 3.8"),
        ("x1000000", 0, "variables end at"),
        ("(" * 50 + "x0" + ")" * 50, 40, "nested"),
        ("-" * 1500 + "x0", 40, "nested"),
        ("x0+" * 700 + "1", 2000, "Shorten"),
        ("__import__('os')", 0, "not known"),
        ("x0.real", 2, "not allowed"),
        ("x0 < 1", 3, "not allowed"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_points_at_the_mistake(text, position, reason):
    with pytest.raises(se.FormulaError) as caught:
        se.Formula(text)
    assert caught.value.position == position
    assert reason in str(caught.value)
    shown, caret = caught.value.pointer.split("\n")
    assert shown[len(caret) - 1 : len(caret)] == text[position : position + 1]


PIECES = [*"+-*/^(),| .=_[]e²π√9", "x0", "X1", "**", "sin", "max", "1e308", "0", "np.", "x"]


@settings(max_examples=300)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_is_evaluated_or_refused_with_a_place(text):
    try:
        formula = se.Formula(text)
    except se.FormulaError as error:
        assert 0 <= error.position <= len(text)
        assert str(error).endswith("^")
    else:
        assert formula(np.full((2, formula.d), 0.5)).shape == (2,)


def _grow(parts):
    return (
        st.builds("{} {} {}".format, parts, st.sampled_from("+-*/"), parts)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "sin", "abs", "tanh"]), parts)
        | st.builds("({})**{}".format, parts, st.sampled_from(["2", "-1", "x1"]))
    )


@settings(max_examples=80)
@given(st.recursive(st.sampled_from(["x0", "x1", "x2", "(x0+1.5)"]), _grow, max_leaves=10))
def test_precedence_is_pythons(text):
    scope = {"x0": X0, "x1": X1, "x2": X2, "sin": np.sin, "abs": np.abs, "tanh": np.tanh}
    with np.errstate(all="ignore"):
        expected = eval(text, scope)
    typed = text.replace("**", " ^ ").upper()
    np.testing.assert_allclose(se.Formula(typed)(POINTS), expected, rtol=1e-6, atol=1e-9)


def test_a_box_needs_every_variable_of_the_formula():
    assert se.Formula("x7").box().d == 8
    with pytest.raises(ValueError, match="uses x7: raise d to 8"):
        se.Formula("x7").box(d=5)
    with pytest.raises(ValueError, match="d is 2, but the formula uses x7"):
        se.Formula("x7").box(bounds=[(0, 1), (0, 2)])
    with pytest.raises(ValueError, match="bounds is"):
        se.Formula("x1").box(bounds=[(0, 1), (0,)])
    with pytest.raises(ValueError, match="give text"):
        se.Formula(3)


def test_copies_of_a_noisy_box_draw_their_own_errors():
    box = se.Formula("x0").box(noise=se.Gaussian(0.5), rng=0)
    one, other = (pickle.loads(pickle.dumps(box))(np.zeros((2000, 1))) for _ in range(2))
    assert one.std() == pytest.approx(0.5, rel=0.1)
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.1
