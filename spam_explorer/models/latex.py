"""The formula of a synthetic model, in LaTeX."""

from spam_explorer.models.shapes import SHAPES, Component, Cone
from spam_explorer.models.spam import SPAM

_PROFILES = {
    "multilinear": "{}",
    "polynomial": "{}^2",
    "oscillating": r"\sin(3{})",
    "bump": r"\text{{bump}}({})",
    "cusp": r"\sqrt{{|{}|}}",
}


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
        digits, _, power = f"{abs(size):.3g}".partition("e")
        number = rf"{digits}\cdot 10^{{{int(power)}}}" if power else digits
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
    if SHAPES.get(part.shape.name) is not part.shape:  # a user's shape
        return [rf"\phi({', '.join(variables)})"]
    return [_PROFILES[part.shape.name].format(variable) for variable in variables]
