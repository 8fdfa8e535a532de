"""The catalogue of shapes, and the components that are built from them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, SupportsIndex

import numpy as np

from spam_explorer import checks
from spam_explorer.arrays import Floats, Ints, Term
from spam_explorer.models.terms import anchored_part, as_term


@dataclass(frozen=True)
class Shape:
    """A function on [-1, 1]^i that vanishes whenever one of its arguments is 0.

    Parameters
    ----------
    name : str
    function : callable
        Maps points (q, i) to values (q,). Unless `anchored` says that it already vanishes on the
        axes, its lower-order parts are removed by inclusion and exclusion.
    L, alpha : float
        Moving one argument by t changes the anchored shape by at most L t^alpha.
    D : float
        A size that the anchored shape reaches somewhere.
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

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        # A shape of the catalogue stays that very shape in another process.
        if SHAPES.get(self.name) is self:
            return _from_catalogue, (self.name,)
        return super().__reduce_ex__(protocol)

    def __call__(self, points: Floats) -> Floats:
        """Evaluate at points (q, i)."""
        return self.function(points) if self.anchored else anchored_part(self.function, points)


def check_alpha(alpha: float) -> float:
    """Return a Hölder exponent, if it lies in (0, 1]."""
    if checks.positive("alpha", alpha) > 1:
        raise ValueError(f"alpha is {alpha}: give a Hölder exponent above 0 and at most 1.")
    return alpha


def steepness(L: float, alpha: float, D: float) -> float:
    """Return (L / D)^(1 / alpha): a component needs 1 over this distance to rise to D."""
    return math.exp(min((math.log(L) - math.log(D)) / alpha, 40))


_BUMP_CENTRE, _BUMP_RADIUS = 0.75, 0.2


def _wave(x: Floats) -> Floats:
    return np.sin(3 * x)


def _bump(x: Floats) -> Floats:
    distance = np.abs(x - _BUMP_CENTRE) / _BUMP_RADIUS
    return np.where(distance < 1, np.cos(np.pi / 2 * distance) ** 2, 0.0)


def _cusp(x: Floats) -> Floats:
    return np.sqrt(np.abs(x))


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
DEFAULT_SHAPES = ("multilinear", "polynomial", "oscillating")


def _from_catalogue(name: str) -> Shape:
    return SHAPES[name]


@dataclass(frozen=True, init=False)
class Component:
    """One part of a synthetic model: `amplitude` times a shape of some variables.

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
        if not isinstance(shape, Shape):
            shape = SHAPES[checks.choice("shape", shape, SHAPES)]
        if checks.number("amplitude", amplitude) == 0:
            raise ValueError("amplitude is 0: give another value, or leave the term out.")
        object.__setattr__(self, "variables", as_term(variables))
        object.__setattr__(self, "shape", shape)
        object.__setattr__(self, "amplitude", float(amplitude))

    def __repr__(self) -> str:
        return f"Component({self.variables}, {self.shape.name!r}, {self.amplitude!r})"

    def __call__(self, points: Floats) -> Floats:
        """Evaluate at points (q, order) that hold this component's own variables."""
        return self.amplitude * self.shape(points)

    @property
    def order(self) -> int:
        """The number of variables."""
        return len(self.variables)

    @cached_property
    def L(self) -> float:
        """The Hölder constant in the Euclidean norm, with exponent `alpha`."""
        return abs(self.amplitude) * self.shape.L * float(self.order ** (1 - self.alpha / 2))

    @property
    def alpha(self) -> float:
        """The Hölder exponent."""
        return self.shape.alpha

    @cached_property
    def D(self) -> float:
        """A size that the component reaches."""
        return abs(self.amplitude) * self.shape.D

    @cached_property
    def steepness(self) -> float:
        """The `steepness` of this component's own constants."""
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
