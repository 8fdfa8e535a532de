"""The formula of a synthetic model, in LaTeX."""

import re
from typing import NamedTuple

from spam_explorer.models.formula_parser import parse
from spam_explorer.models.shapes import (
    SHAPES,
    Component,
    Cone,
    formula_factors,
    is_interaction_only,
)
from spam_explorer.models.spam import SPAM

_PROFILES = {
    "multilinear": "{}",
    "polynomial": "{}^2",
    "oscillating": r"\sin(3{})",
    "bump": r"\text{{bump}}({})",
    "cusp": r"\sqrt{{|{}|}}",
}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_STARTS_WITH_NUMBER = re.compile(r"\{*\d|\\frac")


class _Expression(NamedTuple):
    latex: str
    precedence: int = _ATOM

    def operand(self, precedence: int) -> str:
        """Add brackets, if the expression binds less tightly than its place needs."""
        return self.latex if self.precedence >= precedence else f"({self.latex})"


def model_summands(model: SPAM) -> list[str]:
    r"""Write the constant and each component with its sign, so that lines can break between them.

    Examples
    --------
    >>> parts = Component((1,), "polynomial", 2), Component((3, 6), "multilinear", -1)
    >>> print(*model_summands(SPAM(9, parts)))
    2\,x_{1}^2 {}-x_{3}\,x_{6}
    """
    parts = [(part.amplitude, _factors(part)) for part in model.components]
    if model.constant or not parts:
        parts.insert(0, (model.constant, []))
    summands: list[str] = []
    for size, factors in parts:
        number = _number(abs(size), 3)
        sign = ("{}-" if size < 0 else "{}+") if summands else "-" * (size < 0)
        summands.append(
            sign + r"\,".join(factors if number == "1" and factors else [number, *factors])
        )
    return summands


def model_latex(model: SPAM) -> str:
    """Write f(x) as the sum of its components."""
    return f"f(x) = {''.join(model_summands(model))}"


def _factors(part: Component) -> list[str]:
    variables = [f"x_{{{j}}}" for j in part.variables]
    if isinstance(part.shape.function, Cone):
        return [rf"\text{{cone}}({', '.join(variables)})"]
    if formulas := [_expression(text) for text in formula_factors(part)]:
        if is_interaction_only(part.shape):
            return [rf"\text{{interaction of}}\,({formulas[0].latex})"]
        return [
            f"({f.latex})" if _STARTS_WITH_NUMBER.match(f.latex) else f.operand(_PRODUCT)
            for f in formulas
        ]
    if SHAPES.get(part.shape.name) is not part.shape:  # a user's Python function
        name = " ".join(re.findall(r"[^\W_]+", part.shape.name)) or "shape"
        return [rf"\text{{{name}}}({', '.join(variables)})"]
    return [_PROFILES[part.shape.name].format(variable) for variable in variables]


def _number(size: float, digits: int) -> str:
    mantissa, _, power = f"{size:.{digits}g}".partition("e")
    return rf"{mantissa}\cdot 10^{{{int(power)}}}" if power else mantissa


def _expression(text: str) -> _Expression:
    stack: list[_Expression] = []
    for step in parse(text):
        if isinstance(step, tuple):
            function, count = step
            stack[-count:] = [_applied(function.__name__, stack[-count], stack[-1])]
        elif isinstance(step, int):
            stack.append(_Expression(f"x_{{{step}}}"))
        else:
            latex = _number(step, 4)
            precedence = _SUM if step < 0 else _PRODUCT if "^" in latex else _ATOM
            stack.append(_Expression(latex, precedence))
    return stack.pop()


def _applied(name: str, first: _Expression, last: _Expression) -> _Expression:
    """Write the NumPy function `name` of its operands. A single one is both first and last."""
    left, right = first.operand(_PRODUCT), last.operand(_PRODUCT)
    times = r"\cdot " if _STARTS_WITH_NUMBER.match(right) else r"\,"
    forms = {
        "add": _Expression(f"{first.latex}+{right}", _SUM),
        "subtract": _Expression(f"{first.latex}-{right}", _SUM),
        "negative": _Expression(f"-{right}", _SUM),
        "positive": first,
        "multiply": _Expression(left + times + right, _PRODUCT),
        "divide": _Expression(rf"\frac{{{first.latex}}}{{{last.latex}}}", _POWER),
        "power": _Expression(f"{{{first.operand(_ATOM)}}}^{{{last.latex}}}", _POWER),
        "sqrt": _Expression(rf"\sqrt{{{first.latex}}}", _POWER),
        "absolute": _Expression(f"{{|{first.latex}|}}"),
        "maximum": _Expression(rf"\text{{max}}({first.latex}, {last.latex})"),
        "minimum": _Expression(rf"\text{{min}}({first.latex}, {last.latex})"),
    }
    return forms.get(name, _Expression(rf"\text{{{name}}}({first.latex})"))
