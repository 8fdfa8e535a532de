"""The inputs of a function: their names, bounds, distributions and groups, and the anchor."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spam_explorer import checks
from spam_explorer.arrays import Floats, Term
from spam_explorer.models.copula import Copula
from spam_explorer.models.distributions import as_input, input_from_entry
from spam_explorer.models.inputs import Input, Uniform
from spam_explorer.models.labelled_points import Labels, encode


@dataclass(frozen=True, eq=False)
class Domain:
    """A box in d dimensions. Build one with `create` or `from_inputs`, which check their input.

    Fixed inputs count among the d, and a bound is infinite where a distribution has none.
    """

    low: Floats
    high: Floats
    anchor: Floats
    given_names: tuple[str, ...] | None = None
    given_inputs: tuple[Input, ...] | None = None  # None if all are uniform
    groups: Mapping[str, Term] = field(default_factory=dict)
    copula: Copula | None = None  # None if the inputs are independent

    @classmethod
    def create(
        cls,
        d: int | None = None,
        bounds: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        anchor: ArrayLike | None = None,
    ) -> "Domain":
        """Fill in the defaults: bounds (-1, 1), names x0, x1, ... and the centre as anchor."""
        limits = finite_numbers("bounds", (-1.0, 1.0) if bounds is None else bounds)
        if names is not None and not isinstance(names, Sized):
            raise ValueError(f"names is {checks.shown(names)}: give a list of strings.")
        if d is None and names is not None:
            d = len(names)
        elif d is None and limits.ndim == 2:
            d = len(limits)
        d = checks.whole("d", d)
        if limits.shape not in {(2,), (d, 2)}:
            raise ValueError(f"bounds has shape {limits.shape}: give one pair, or {d} pairs.")
        low, high = np.broadcast_to(limits, (d, 2)).T.copy()
        centre = low / 2 + high / 2 if anchor is None else finite_numbers("anchor", anchor)
        if centre.shape not in {(), (d,)}:
            raise ValueError(f"anchor has shape {centre.shape}: give one number, or {d}.")
        return cls(low, high, np.broadcast_to(centre, d).copy(), _names(names, d))

    @classmethod
    def from_inputs(cls, inputs: Mapping[str, Any], anchor: ArrayLike | None = None) -> "Domain":
        """Read `BlackBox(inputs=...)`. The default anchor is the median of each input."""
        if not isinstance(inputs, Mapping) or not inputs:
            raise ValueError(f'inputs is {checks.shown(inputs)}: give a dict, {{"x": (0, 1)}}.')
        names = _names(list(inputs), len(inputs))
        kinds = tuple(as_input(name, given) for name, given in inputs.items())
        low, high = np.array([(kind.low, kind.high) for kind in kinds]).T.copy()
        if all(isinstance(kind, Uniform) for kind in kinds):
            return cls.create(None, np.column_stack([low, high]), names, anchor)
        if all(kind.fixed for kind in kinds):
            raise ValueError("Every input is fixed: give at least one of them a range.")
        medians = np.concatenate([kind.quantile(np.array([0.5])) for kind in kinds])
        domain = cls(low, high, medians, names, kinds)
        if anchor is None:
            return domain
        point = domain.check_points(anchor, "anchor")[0]
        for name, kind, value in zip(inputs, kinds, point[:, None], strict=True):
            if not kind.takes(value).all():
                raise ValueError(
                    f"The anchor of {name} is {value[0]:g}, but {name} is {kind.describe()}."
                )
        return replace(domain, anchor=point)

    @classmethod
    def from_entry(cls, entry: Mapping[str, Any]) -> "Domain":
        """Read what `to_entry` wrote. Damage raises a ValueError, KeyError or TypeError."""
        inputs = zip(entry["names"], map(input_from_entry, entry["inputs"]), strict=True)
        domain = cls.from_inputs(dict(inputs))
        anchor = finite_numbers("anchor", entry["anchor"]).reshape(domain.d)
        pairs = {(first, second): value for first, second, value in entry.get("correlation", [])}
        return replace(domain, anchor=anchor).grouped(entry["groups"]).correlated(pairs)

    def to_entry(self) -> dict[str, Any]:
        """Describe the domain with JSON's types."""
        pairs = [[*pair, value] for pair, value in self.correlation.items()]
        return {
            "names": list(self.names),
            "inputs": [kind.to_entry() for kind in self.inputs],
            "anchor": self.anchor.tolist(),
            "groups": {name: list(map(self.name, term)) for name, term in self.groups.items()},
            **({"correlation": pairs} if pairs else {}),
        }

    def grouped(self, groups: Mapping[str, Sequence[str]] | None) -> "Domain":
        """Return this domain with groups, each a name with the names of its members."""
        if groups is None:
            return self
        if not isinstance(groups, Mapping):
            raise ValueError(f'groups is {checks.shown(groups)}: give a dict, {{"g": ["x", "y"]}}.')
        numbers = {name: j for j, name in enumerate(self.names)}
        group_of: dict[str, str] = {}
        for group, members in groups.items():
            if not isinstance(group, str) or isinstance(members, str) or not np.ndim(members):
                raise ValueError(f"The group {group!r} needs a text as name, and a list of inputs.")
            if not len(members):
                raise ValueError(f"The group {group!r} is empty: list its inputs, or remove it.")
            for name in members:
                checks.choice(f"A member of the group {group!r}", name, numbers)
                if group_of.setdefault(name, group) != group:
                    raise ValueError(f"{name!r} is in {group_of[name]!r} and {group!r}: keep one.")
        for group in groups.keys() & numbers.keys() - group_of.keys():
            raise ValueError(f"{group!r} names both a group and an input: rename one of them.")
        terms = {
            name: tuple(sorted({numbers[m] for m in members})) for name, members in groups.items()
        }
        return replace(self, groups=terms)

    def correlated(self, correlation: Any) -> "Domain":
        """Return this domain with the correlations of `BlackBox(correlation=...)`."""
        if correlation is None:
            return self
        return replace(self, copula=Copula.stated(correlation, self.names, self.inputs))

    @property
    def dependent(self) -> Term:
        """The variables that are correlated with others."""
        return self.copula.variables if self.copula else ()

    @property
    def correlation(self) -> dict[tuple[str, str], float]:
        """The correlation of each pair of inputs that has one, the strongest first."""
        pairs = self.copula.pairs(self.names) if self.copula else {}
        return {pair: value for pair, value in pairs.items() if value}

    def check_independent(self, method: str) -> None:
        """Refuse correlated inputs, for a method that moves each input on its own."""
        if self.copula:
            raise ValueError(
                f"{method} needs independent inputs, and these are correlated: "
                f"{self.copula.describe(self.names)}. Use analyze, or leave the correlation out."
            )

    def __post_init__(self) -> None:
        for j in np.flatnonzero(self.low >= self.high)[: 0 if self.given_inputs else 1]:
            raise ValueError(
                f"The bounds of {self.name(j)} are ({self.low[j]:g}, {self.high[j]:g}): "
                "give the lower one first, and make them differ."
            )
        for j in np.flatnonzero((self.anchor < self.low) | (self.anchor > self.high))[:1]:
            raise ValueError(
                f"The anchor of {self.name(j)} is {self.anchor[j]:g}: "
                f"give a value from {self.low[j]:g} to {self.high[j]:g}."
            )

    @property
    def d(self) -> int:
        """The number of variables."""
        return len(self.low)

    @property
    def bounds(self) -> Floats:
        """The (low, high) of every variable, as (d, 2)."""
        return np.column_stack([self.low, self.high])

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of every variable."""
        return self.given_names or tuple(map(self.name, range(self.d)))

    @cached_property
    def inputs(self) -> tuple[Input, ...]:
        """The distribution of every variable."""
        return self.given_inputs or tuple(map(Uniform, self.low.tolist(), self.high.tolist()))

    @cached_property
    def varied(self) -> Term:
        """The variables that are not fixed."""
        return tuple(np.flatnonzero(self.low < self.high).tolist())

    @cached_property
    def factors(self) -> dict[str, Term]:
        """What gets a sensitivity index: each group, and each other variable that is not fixed."""
        group_of = {j: group for group, members in self.groups.items() for j in members}
        factors: dict[str, Term] = {}
        for j in self.varied:
            name = group_of.get(j, self.name(j))
            factors[name] = (*factors.get(name, ()), j)
        return factors

    @cached_property
    def labels(self) -> Labels:
        """The categories of each variable that has them."""
        return {j: kind.labels for j, kind in enumerate(self.given_inputs or ()) if kind.labels}

    def name(self, variable: int) -> str:
        """Return the name of one variable."""
        return self.given_names[variable] if self.given_names else f"x{variable}"

    def number(self, name: str) -> int:
        """Return the variable that has a name."""
        return self.names.index(checks.choice("A variable", name, self.names))

    def label(self, term: Term) -> str:
        """Name a term: "x3", or "(x3, x8)"."""
        joined = ", ".join(map(self.name, term))
        return joined if len(term) == 1 else f"({joined})"

    def describe(self, point: Floats, most: int = 8) -> str:
        """Write a point as "x0=0.5, x1=-1", cut after `most` coordinates."""
        parts = [f"{self.name(j)}={self.inputs[j].show(x)}" for j, x in enumerate(point[:most])]
        return ", ".join(parts) + (", ..." if self.d > most else "")

    def from_fractions(self, fractions: Floats) -> Floats:
        """Map [0, 1]^d onto the box, so that uniform fractions give the inputs' distributions."""
        if self.given_inputs is None:
            return np.clip(self.low + fractions * (self.high - self.low), self.low, self.high)
        columns = np.moveaxis(fractions * np.ones(self.d), -1, 0)
        return np.stack([k.quantile(u) for k, u in zip(self.inputs, columns, strict=True)], -1)

    def to_fractions(self, points: Floats) -> Floats:
        """Invert `from_fractions` for points (q, d)."""
        return np.column_stack([k.fraction(x) for k, x in zip(self.inputs, points.T, strict=True)])

    def direction(self, start: Floats, end: Floats, span: float) -> Floats:
        """Return the direction of a short line that goes a share `span` of the way to `end`.

        The share is one of quantiles, so that a line is short on a log scale too. Discrete
        inputs do not move.
        """
        if self.given_inputs is None:
            return end - start
        here, there = self.to_fractions(np.array([start, end]))
        near, far = self.from_fractions(np.array([here, here + span * (there - here)]))
        return np.where([kind.discrete for kind in self.inputs], 0, (far - near) / span)

    def around_anchor(self, units: Floats) -> Floats:
        """Map the paper's cube [-1, 1]^d onto the box, with 0 going to the anchor."""
        if self._is_cube:
            return units
        if self.given_inputs:  # on the scale of each input's quantiles
            rest = self.to_fractions(self.anchor[None])[0]
            moved = self.from_fractions(rest + units * np.where(units > 0, 1 - rest, rest))
            return np.where(units == 0, self.anchor, moved)
        reach = np.where(units > 0, self.high - self.anchor, self.anchor - self.low)
        return np.clip(self.anchor + units * reach, self.low, self.high)

    @cached_property
    def _is_cube(self) -> bool:
        return bool(((self.low == -1) & (self.high == 1) & (self.anchor == 0)).all())

    def refuse(self, method: str, unsuitable: Callable[[Input], bool], among: Term) -> None:
        """Raise an error that names the first of some variables that a method cannot take."""
        for j in among if self.given_inputs else ():
            if unsuitable(self.inputs[j]):
                raise ValueError(
                    f"{method} cannot take the input {self.name(j)!r}, which is "
                    f"{self.inputs[j].describe()}. Give it a range, or use analyze, which takes "
                    "every kind of input."
                )

    def check_points(self, points: ArrayLike, what: str = "points") -> Floats:
        """Return one point or many as a matrix with d columns, and labels as their positions."""
        numbers = encode(points, self.labels, self.names) if self.labels else points
        matrix = np.atleast_2d(finite_numbers(what, numbers))
        if matrix.ndim != 2 or matrix.shape[1] != self.d:
            raise ValueError(f"{what} has shape {np.shape(points)}: give (q, {self.d}).")
        return matrix


def finite_numbers(name: str, values: ArrayLike) -> Floats:
    """Return the setting `name` as an array of finite floats."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is {checks.shown(values)}: give an array of numbers.") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity: give finite numbers.")
    return array


def _names(names: Sequence[str] | None, d: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or len(names) != d or not all(isinstance(n, str) for n in names):
        raise ValueError(f"names is {checks.shown(names)}: give a list of {d} strings.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"names holds {name!r} {count} times: give each variable its own name.")
    return tuple(map(str, names))
