"""Shapes, from the catalogue, a formula or a function, and the components built from them."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import cached_property, lru_cache, partial
from typing import Any, SupportsIndex

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats, Ints, Term
from spam_explorer.models.formula import Formula
from spam_explorer.models.formula_parser import with_variables
from spam_explorer.models.smoothness import measure_smoothness
from spam_explorer.models.terms import anchored_part, as_term

# A formula may come in a stranger's link. These limits keep its measurement to a second or so.
MAX_FORMULA_LENGTH, MAX_FORMULA_ORDER = 200, 4
_CONE_TEXT = re.compile(r"cone\({0},{0},{0},{0}\)".format(r" *(\d+\.?\d*(?:e[-+]?\d+)?)"))
_MIN_ALPHA = 0.1  # a lower exponent cannot be told from a jump
_TOLERANCE = 0.01  # by which a stated L or D may be off, as it is usually rounded


@dataclass(frozen=True)
class Shape:
    """The form of a component: a function on [-1, 1]^i that is 0 whenever an argument is 0.

    `SHAPES` holds the built-in ones by name. `L`, `alpha` and `D` are the constants from which
    the method of [1]_ plans its grid and its threshold. `from_formula` estimates them. Those that
    you state are checked numerically: if they are false, `plan` warns, and `theorem` does not hold.

    Parameters
    ----------
    name : str
        The name that tables and plots show.
    function : callable
        Maps points (q, i) to values (q,).
    L : float
        The Hölder constant: moving one argument by t changes the shape by at most L t^alpha.
    alpha : float, default 1
        The Hölder exponent, above 0 and at most 1.
    D : float, default 1
        A size that the shape reaches somewhere.
    anchored : bool, default False
        Whether `function` is already 0 whenever an argument is 0. If not, its lower-order parts
        are subtracted, as in the anchored ANOVA decomposition (cut-HDMR). `L` and `D` describe
        what is left.

    Raises
    ------
    ValueError
        If `L` or `D` is not positive, or `alpha` lies outside (0, 1].

    References
    ----------
    .. [1] H. Tyagi and J. Vybiral, "Learning general sparse additive models from point queries
       in high dimensions", arXiv:1801.08499.

    Examples
    --------
    >>> square = Shape("square of the sum", lambda x: x.sum(axis=1) ** 2, L=2, D=2)
    >>> square(np.array([[0.5, 1.0], [0.5, 0.0]]))  # what is left is 2 x0 x1
    array([1., 0.])
    """

    name: str
    function: Callable[[Floats], Floats] = field(repr=False)
    L: float
    alpha: float = 1.0
    D: float = 1.0
    anchored: bool = False

    def __post_init__(self) -> None:
        checks.positive("L", self.L)
        checks.positive("D", self.D)
        check_alpha(self.alpha)

    @staticmethod
    def from_formula(text: str) -> "Shape":
        """Make a shape from a formula, and estimate its `L`, `alpha` and `D`.

        Unlike a Python function, such a shape can be stored in files and links. Its text can also
        stand wherever the name of a shape can.

        Parameters
        ----------
        text : str
            A `Formula` of at most 200 characters. One in x0 alone serves terms of any order, as a
            product with a factor for each variable. One in x0 and x1 serves only pairs, and so on
            up to x3. What does not vanish when an argument is 0 is subtracted.

        Returns
        -------
        Shape
            Its constants come from a numerical search, to three digits. The search can miss a
            feature that is narrower than about a thousandth of the range.

        Raises
        ------
        ValueError
            If the formula cannot be read, is not finite on [-1, 1], has a jump, or leaves nothing
            when its lower-order parts are subtracted.

        Examples
        --------
        >>> shape = Shape.from_formula("tanh(2*x0)")
        >>> shape.L, shape.alpha, shape.D
        (2.0, 1.0, 0.964)
        """
        Formula(text)  # a mistake is shown in the text as it was typed
        return _from_formula(" ".join(text.lower().split()))

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        # A shape of the catalogue stays that very shape in another process.
        if SHAPES.get(self.name) is self:
            return _from_catalogue, (self.name,)
        return super().__reduce_ex__(protocol)

    def __call__(self, points: Floats) -> Floats:
        """Evaluate the shape.

        Parameters
        ----------
        points : ndarray, shape (q, i)
            One point in each row.

        Returns
        -------
        ndarray, shape (q,)
            The value at each point.

        Examples
        --------
        >>> SHAPES["polynomial"](np.array([[0.5, -1.0]]))
        array([0.25])
        """
        return self.function(points) if self.anchored else anchored_part(self.function, points)


def check_alpha(alpha: float) -> float:
    """Return a Hölder exponent, if it lies in (0, 1]."""
    if checks.positive("alpha", alpha) > 1:
        raise ValueError(f"alpha is {alpha}: give a Hölder exponent above 0 and at most 1.")
    return alpha


def steepness(L: float, alpha: float, D: float) -> float:
    """Return (L / D)^(1 / alpha), the inverse of the shortest distance from height 0 to D."""
    # The cap keeps exp from overflowing. No grid could be as fine as e^-40.
    return math.exp(min((math.log(L) - math.log(D)) / alpha, 40))


_BUMP_CENTRE, _BUMP_RADIUS = 0.75, 0.2  # between the ticks 0.5 and 1, so a coarse grid misses it


def _wave(x: Floats) -> Floats:
    return np.sin(3 * x)


def _bump(x: Floats) -> Floats:
    distance = np.abs(x - _BUMP_CENTRE) / _BUMP_RADIUS
    return np.where(distance < 1, np.cos(np.pi / 2 * distance) ** 2, 0.0)


def _cusp(x: Floats) -> Floats:
    return np.sqrt(np.abs(x))


@dataclass(frozen=True)
class Cone:
    """The function max(0, D - L |x - c|^alpha), which falls from its peak as fast as L allows.

    No component with these constants can hide better between grid points. The peak c lies on the
    diagonal, at a `position` from 0, where the cone touches the axes, to 1, in the corner.
    """

    L: float = 4.0
    alpha: float = 1.0
    D: float = 1.0
    position: float = 0.6

    def __call__(self, points: Floats) -> Floats:
        """Evaluate at points (q, i)."""
        radius = (self.D / self.L) ** (1 / self.alpha)
        distance = np.linalg.norm(points - (radius + (1 - radius) * self.position), axis=1)
        return np.where(distance < radius, self.D - self.L * distance**self.alpha, 0.0)

    def shape(self) -> Shape:
        """Check the constants, and return the cone as a shape."""
        shape = Shape("cone", self, self.L, self.alpha, self.D, anchored=True)
        if self.L < self.D:
            raise ValueError(
                f"L is {self.L:g} and D is {self.D:g}, but a cone that is 0 at the centre of the "
                "box cannot rise above L: raise L, or lower D."
            )
        if not 0 <= self.position <= 1:
            raise ValueError(f"A cone's position is {self.position:g}: give one from 0 to 1.")
        return shape


@dataclass(frozen=True)
class _AnchoredFormula:
    """The part of a formula that vanishes when an argument is 0, or a product of such factors."""

    text: str

    @cached_property
    def formula(self) -> Formula:
        return Formula(self.text)

    def __call__(self, points: Floats) -> Floats:
        if self.formula.d > 1:
            return anchored_part(self.formula, points)
        factors = self.formula(points.reshape(-1, 1)) - self.formula([[0.0]])
        return np.asarray(factors.reshape(points.shape).prod(axis=1))


def _product(profile: Callable[[Floats], Floats], points: Floats) -> Floats:
    return np.asarray(profile(points).prod(axis=1))


# Each is a product of one profile per variable, which is 0 at 0 and peaks at size 1.
SHAPES = {
    name: Shape(name, partial(_product, profile), slope, alpha, anchored=True)
    for name, profile, slope, alpha in (
        ("multilinear", np.positive, 1.0, 1.0),
        ("polynomial", np.square, 2.0, 1.0),
        ("oscillating", _wave, 3.0, 1.0),
        ("bump", _bump, np.pi / (2 * _BUMP_RADIUS), 1.0),
        ("cusp", _cusp, 1.0, 0.5),
    )
}
SHAPES["cone"] = Cone().shape()
DEFAULT_SHAPES = ("multilinear", "polynomial", "oscillating")


def _from_catalogue(name: str) -> Shape:
    return SHAPES[name]


@lru_cache(maxsize=256)
def _from_formula(text: str) -> Shape:
    function, name = _AnchoredFormula(text), f"The shape {checks.shown(text)}"
    order = function.formula.d
    if len(text) > MAX_FORMULA_LENGTH or order > MAX_FORMULA_ORDER:
        raise ValueError(
            f"{name} is too large: keep to {MAX_FORMULA_LENGTH} characters, and to the variables "
            f"x0 to x{MAX_FORMULA_ORDER - 1}, which stand for those of a term."
        )
    magnitudes = np.abs(function.formula(_coarse_grid(order)))
    round_off = 2**order * 1e-15 * magnitudes[np.isfinite(magnitudes)].max(initial=0)
    try:
        found = measure_smoothness(function, order, round_off)
    except ValueError as error:
        raise ValueError(f"{name} must be defined on [-1, 1], but {error}.") from None
    if found.peak <= 100 * round_off:
        raise ValueError(
            f"{name} is 0 once its lower-order parts are subtracted: use x0, or make x0, x1, ... "
            "act together, as in sin(x0 * x1)."
        )
    if (alpha := found.exponent) < _MIN_ALPHA:
        raise ValueError(
            f"{name} has a jump or a pole, and so no Hölder exponent: smooth it, as "
            "tanh(20 * x0) does sign(x0)."
        )
    L = Context(3, ROUND_CEILING).create_decimal(found.constant(alpha) * (1 - 1e-4))
    D = Context(3, ROUND_FLOOR).create_decimal(found.peak * (1 + 1e-4))
    return Shape(text, function, float(L), alpha, float(D), anchored=True)


def as_shape(shape: object, name: str = "shape") -> Shape:
    """Return a `Shape`, or the one that a name in `SHAPES` or a text of `shape_text` stands for."""
    if isinstance(shape, Shape):
        return shape
    if isinstance(shape, str) and shape not in SHAPES:
        if cone := _CONE_TEXT.fullmatch(shape):
            return Cone(*map(float, cone.groups())).shape()
        if re.search(r"(?i)x\s*[_\[\d₀-₉]|\bx\b", shape):
            return Shape.from_formula(shape)
    if not isinstance(shape, str) or shape not in SHAPES:
        raise ValueError(
            f"{name} is {checks.shown(shape)}: choose one of {', '.join(SHAPES)}, or give a "
            "formula such as tanh(2*x0), whose variables are x0, x1, ..."
        )
    return SHAPES[shape]


def shape_text(shape: Shape) -> str | None:
    """Write a shape as `as_shape` reads it. One made from a Python function has no text."""
    if SHAPES.get(shape.name) is shape:
        return shape.name
    function = shape.function
    if isinstance(function, Cone) and shape == function.shape():
        return f"cone({function.L!r},{function.alpha!r},{function.D!r},{function.position!r})"
    if isinstance(function, _AnchoredFormula) and shape == _from_formula(function.text):
        return function.text
    return None


def fixed_order(shape: Shape) -> int | None:
    """Return the only order that a shape can have, if it is a formula in several variables."""
    if isinstance(shape.function, _AnchoredFormula) and shape.function.formula.d > 1:
        return shape.function.formula.d
    return None


def formula_factors(part: "Component") -> list[str]:
    """Write a formula's shape as factors in the component's variables. Other shapes have none."""
    function = part.shape.function
    if not isinstance(function, _AnchoredFormula):
        return []
    if fixed_order(part.shape):
        return [with_variables(function.text, part.variables)]
    at_zero = float(function.formula([[0.0]])[0])
    shift = f" {'-' if at_zero > 0 else '+'} {abs(at_zero):.4g}"
    shift *= abs(at_zero) > 1e-12 * part.shape.D
    return [with_variables(function.text, [j]) + shift for j in part.variables]


def is_interaction_only(shape: Shape) -> bool:
    """Say whether a shape is a formula in several variables that has lost lower-order parts."""
    function, order = shape.function, fixed_order(shape)
    if not (order and isinstance(function, _AnchoredFormula)):
        return False
    points = np.random.default_rng(0).uniform(-1, 1, (100, order))
    return not np.allclose(function(points), function.formula(points), 0, 1e-9 * shape.D)


def shape_caption(part: "Component") -> str:
    """Name a component's shape. A formula is written in the component's variables."""
    factors = formula_factors(part)
    text = " * ".join(f"({f})" if re.search("[-+−–]", f) else f for f in factors)
    return "interaction of " * is_interaction_only(part.shape) + (text or part.shape.name)


def shapes_of_order(shapes: Sequence[Shape], order: int) -> list[Shape]:
    """Keep the shapes that a component of this order can have. There must be one."""
    if not (fitting := [shape for shape in shapes if fixed_order(shape) in (None, order)]):
        raise ValueError(
            f"None of the shapes can have order {order}: add one, such as a formula in x0 alone."
        )
    return fitting


def with_cone(part: "Component", **changes: float) -> "Component":
    """Change the constants or the position of a cone. Any other component is returned as it is."""
    if not (changes and isinstance(cone := part.shape.function, Cone)):
        return part
    return Component(part.variables, replace(cone, **changes).shape(), part.amplitude)


def false_constants(shape: Shape, order: int) -> list[str]:
    """Say which of the things that a user has stated of a shape a numerical search contradicts."""
    known: dict[int, list[str]] = vars(shape).setdefault("_false_constants", {})
    if order not in known:
        known[order] = [] if shape_text(shape) else list(_contradictions(shape, order))
    return known[order]


def _contradictions(shape: Shape, order: int) -> Iterator[str]:
    try:
        # This allowance admits a function that computes in single precision.
        found = measure_smoothness(shape, order, 1e-6 * shape.D)
    except ValueError as error:
        yield str(error)
        return
    if (L := found.constant(shape.alpha)) > (1 + _TOLERANCE) * shape.L:
        yield f"with α = {shape.alpha:g} it needs L ≥ {L:.3g}, not {shape.L:g}"
    if found.peak < (1 - _TOLERANCE) * _size(shape, order):
        yield f"it was found to reach {found.peak:.3g}, not D = {shape.D:g}"
    ticks = _coarse_grid(order)
    if np.abs(shape(ticks[(ticks == 0).any(axis=1)])).max() > 1e-6 * shape.D:
        yield "it is not 0 where an argument is 0, as anchored=True says"


def _coarse_grid(order: int) -> Floats:
    return np.linspace(-1, 1, 5)[np.indices((5,) * order).reshape(order, -1).T]


def _size(shape: Shape, order: int) -> float:
    """Return a shape's D at an order. That of a product is the power of one factor's."""
    is_product = isinstance(shape.function, _AnchoredFormula) and fixed_order(shape) is None
    return shape.D**order if is_product else shape.D


@dataclass(frozen=True, init=False)
class Component:
    """One part of a synthetic model: `amplitude` times a shape of some variables.

    Parameters
    ----------
    variables : tuple of int
        Distinct variables, counted from 0. They are kept sorted.
    shape : str or Shape, default "multilinear"
        A `Shape`, the name of one in `SHAPES`, or the text for `Shape.from_formula`.
    amplitude : float, default 1
        The factor on the shape.

    Raises
    ------
    ValueError
        If a variable is repeated or negative, the shape is unknown, or the amplitude is 0.

    Examples
    --------
    >>> pair = Component((4, 1), "polynomial", -2.0)
    >>> pair.variables, pair.D
    ((1, 4), 2.0)
    """

    variables: Term
    shape: Shape
    amplitude: float

    def __init__(
        self, variables: Term, shape: str | Shape = "multilinear", amplitude: float = 1.0
    ) -> None:
        shape, variables = as_shape(shape), as_term(variables)
        if fixed_order(shape) not in (None, len(variables)):
            raise ValueError(
                f"The shape {checks.shown(shape.name)} has {fixed_order(shape)} variables, and the "
                f"term {variables} has {len(variables)}: give as many, or a formula in x0 alone."
            )
        if checks.number("amplitude", amplitude) == 0:
            raise ValueError("amplitude is 0: give another value, or leave the term out.")
        object.__setattr__(self, "variables", variables)
        object.__setattr__(self, "shape", shape)
        object.__setattr__(self, "amplitude", float(amplitude))

    def __repr__(self) -> str:
        shape = shape_text(self.shape) or self.shape.name
        return f"Component({self.variables}, {shape!r}, {self.amplitude!r})"

    def __call__(self, points: Floats) -> Floats:
        """Evaluate the component.

        Parameters
        ----------
        points : ndarray, shape (q, order)
            The values of this component's own variables.

        Returns
        -------
        ndarray, shape (q,)
            The value at each point.

        Examples
        --------
        >>> Component((4, 1), amplitude=3)(np.array([[0.5, 0.5]]))
        array([0.75])
        """
        return self.amplitude * self.shape(points)

    @property
    def order(self) -> int:
        """The number of variables."""
        return len(self.variables)

    @cached_property
    def L(self) -> float:
        """The Hölder constant in the Euclidean norm, with exponent `alpha`."""
        L = abs(self.amplitude) * self.shape.L
        if isinstance(self.shape.function, Cone):  # its L is in that norm already
            return L
        other_factors = _size(self.shape, self.order) / self.shape.D
        return L * other_factors * float(self.order ** (1 - self.alpha / 2))

    @property
    def alpha(self) -> float:
        """The Hölder exponent."""
        return self.shape.alpha

    @cached_property
    def D(self) -> float:
        """A size that the component reaches."""
        return abs(self.amplitude) * _size(self.shape, self.order)

    @cached_property
    def steepness(self) -> float:
        """The inverse of the shortest distance over which the component can rise from 0 to D."""
        return steepness(self.L, self.alpha, self.D)


@dataclass(frozen=True, eq=False)
class ComponentGroup:
    """c components of one shape and order: their places in a model, variables and amplitudes."""

    shape: Shape
    rows: Ints
    variables: Ints
    amplitudes: Floats

    def __call__(self, points: Floats) -> Floats:
        """Evaluate at points (..., c, order), each component at its own, and return (..., c)."""
        values = self.shape(points.reshape(-1, points.shape[-1]))
        return values.reshape(points.shape[:-1]) * self.amplitudes


def group_components(components: Sequence[Component]) -> list[ComponentGroup]:
    """Gather the components that share a shape and an order."""
    places: dict[tuple[int, int], list[int]] = {}
    for row, component in enumerate(components):
        places.setdefault((id(component.shape), component.order), []).append(row)
    return [
        ComponentGroup(
            components[rows[0]].shape,
            np.array(rows),
            np.array([components[row].variables for row in rows]),
            np.array([components[row].amplitude for row in rows]),
        )
        for rows in places.values()
    ]
