"""A shape's formula, written in the variables of its term."""

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.models.latex import model_summands
from spam_explorer.models.shapes import shape_caption
from spam_explorer.typesetting import formula


@pytest.mark.parametrize(
    ("text", "variables", "latex"),
    [
        ("x0^3", (5,), r"{x_{5}}^{3}"),
        ("tanh(2x0)", (1, 4), r"\text{tanh}(2\,x_{1})\,\text{tanh}(2\,x_{4})"),
        ("y = cos(x0)", (5,), r"(\text{cos}(x_{5})-1)"),
        ("3 x0", (5,), r"(3\,x_{5})"),
        ("x0 - (x0 - 1)^2", (5,), r"(x_{5}-{(x_{5}-1)}^{2}+1)"),
        ("x1 * |x0| / 2", (1, 4), r"(\frac{x_{4}\,{|x_{1}|}}{2})"),
        ("max(-x0, 0)", (5,), r"\text{max}(-x_{5}, 0)"),
    ],
)
def test_a_formula_is_written_in_its_terms_variables(text, variables, latex):
    part = se.Component(variables, text, 2)
    model = se.SPAM(6, [part])
    assert model_summands(model) == [rf"2\,{latex}"] and formula(latex)
    points = np.random.default_rng(0).uniform(-1, 1, (20, 6))
    assert 2 * se.Formula(shape_caption(part))(points) == pytest.approx(model.f(points))


def test_subtracted_parts_and_python_functions_are_named():
    wave = se.Shape("my_wave $", lambda x: np.sin(x[:, 0]), L=1, D=0.8)
    parts = se.Component((1, 4), "exp(x0 + x1)"), se.Component((5,), wave)
    assert model_summands(se.SPAM(6, parts)) == [
        r"\text{interaction of}\,(\text{exp}(x_{1}+x_{4}))",
        r"{}+\text{my wave}(x_{5})",
    ]
    assert shape_caption(parts[0]) == "interaction of (exp(x1 + x4))"
