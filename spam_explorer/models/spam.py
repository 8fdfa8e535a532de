"""Synthetic sparse additive models, whose structure is known."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from spam_explorer import checks, draws
from spam_explorer.arrays import Bools, Floats, Ints, Seed, Term
from spam_explorer.models.box import BlackBox
from spam_explorer.models.noise import Noise
from spam_explorer.models.shapes import (
    DEFAULT_SHAPES,
    Component,
    ComponentGroup,
    Shape,
    as_shape,
    group_components,
    shapes_of_order,
)
from spam_explorer.models.terms import in_order, maximal, subsets

AMPLITUDES = (1.5, 3.0)  # of random components: alike in size, so that none hides another


@checks.aliases(seed="rng")
class SPAM(BlackBox):
    """A synthetic sparse additive model: a constant plus a few components on [-1, 1]^d.

    It is a `BlackBox` whose true terms are known, so results on it can be marked right or wrong.
    The model is that of [1]_.

    Parameters
    ----------
    d : int
        The number of variables.
    components : iterable of Component
        A component whose variables all belong to a larger one is part of that term.
    constant : float, default 0
        The value at the origin.
    noise : Bounded, Gaussian or a SciPy distribution, optional
        Noise that the model adds to every value.
    rng : int or numpy.random.Generator, optional
        Seeds the noise of direct calls. `recover` and the other methods seed it themselves.

    Raises
    ------
    ValueError
        If a component uses a variable beyond d - 1, or two have the same variables.

    References
    ----------
    .. [1] H. Tyagi and J. Vybiral, "Learning general sparse additive models from point queries
       in high dimensions", arXiv:1801.08499.

    Examples
    --------
    >>> model = SPAM(5, [Component((0, 3), "multilinear", 2.0), Component((3,), "cusp")])
    >>> set(model.terms)
    {(0, 3)}
    """

    def __init__(
        self,
        d: int,
        components: Iterable[Component],
        *,
        constant: float = 0.0,
        noise: Noise | None = None,
        rng: Seed | None = None,
    ) -> None:
        super().__init__(self.f, d, noise=noise)
        del self.f  # the method remains; stored on the model, it would make a reference cycle
        self.components = tuple(components)
        self.constant = checks.number("constant", constant)
        self._rng = checks.generator(rng)
        # The components' values in the last call of `at_masked`: a sweep asks one grid many times.
        self._latest: tuple[object, Floats] = None, np.empty(0)
        seen: set[Term] = set()
        for component in self.components:
            if not isinstance(component, Component):
                raise ValueError(f"A component is {checks.shown(component)}: give a Component.")
            if (last := component.variables[-1]) >= d:
                raise ValueError(
                    f"d is {d}, but a term uses x{last}: make d at least {last + 1}, or remove "
                    "that term."
                )
            if component.variables in seen:
                label = self.domain.label(component.variables)
                raise ValueError(f"The term {label} is given twice: keep one of them.")
            seen.add(component.variables)

    @classmethod
    @checks.aliases(seed="rng", sparsity="sizes")
    def random(
        cls,
        d: int,
        sizes: Mapping[int, int],
        *,
        shapes: Sequence[str | Shape] = DEFAULT_SHAPES,
        overlap: bool = False,
        lower_order: bool = False,
        constant: float = 0.0,
        noise: Noise | None = None,
        rng: Seed | None = None,
    ) -> "SPAM":
        """Draw a model in which terms of different orders use different variables.

        Parameters
        ----------
        d : int
            The number of variables.
        sizes : mapping
            The number of terms of each order: {1: 3, 2: 2} is three single terms and two pairs.
        shapes : sequence of str or Shape, optional
            Each component draws one of these, and an amplitude of size 1.5 to 3.
        overlap : bool, default False
            Let each term share a variable with an earlier one of its order.
        lower_order : bool, default False
            Add a component on every subset of every term.
        constant : float, default 0
            The value at the origin.
        noise : Bounded, Gaussian or a SciPy distribution, optional
            Noise that the model adds to every value.
        rng : int or numpy.random.Generator, optional
            Seeds the model and its noise.

        Returns
        -------
        SPAM
            The model.

        Raises
        ------
        ValueError
            If the terms need more than `d` variables.

        Examples
        --------
        >>> SPAM.random(d=30, sizes={1: 2, 3: 1}, rng=0).sizes
        {1: 2, 3: 1}
        """
        rng = checks.generator(rng)
        shapes = [shapes] if isinstance(shapes, str | Shape) else shapes
        if not (known := [as_shape(shape) for shape in shapes]):
            raise ValueError("shapes is empty: give at least one shape.")
        overlap = checks.flag("overlap", overlap)
        terms = _draw_terms(checks.whole("d", d), check_sizes(sizes), overlap, rng)
        if checks.flag("lower_order", lower_order):
            terms += in_order({part for term in terms for part in subsets(term)} - {(), *terms})
        fractions = draws.fractions(rng, (len(terms), 3))
        low, high = AMPLITUDES
        fitting = {order: shapes_of_order(known, order) for order in set(map(len, terms))}
        components = [
            Component(
                term,
                fitting[len(term)][int(pick * len(fitting[len(term)]))],
                round(low + size * (high - low), 2) * (1 if sign < 0.5 else -1),
            )
            for term, (pick, size, sign) in zip(terms, fractions.tolist(), strict=True)
        ]
        seed = draws.bits(rng, 63, 2).tolist()
        return cls(d, components, constant=constant, noise=noise, rng=seed)

    def __repr__(self) -> str:
        return f"SPAM(d={self.d}, sizes={self.sizes}, noise={self.noise!r})"

    @cached_property
    def terms(self) -> frozenset[Term]:
        """The true terms: the variables of each component that lies inside no other."""
        return maximal(component.variables for component in self.components)

    @property
    def sizes(self) -> dict[int, int]:
        """The number of terms of each order."""
        return dict(sorted(Counter(map(len, self.terms)).items()))

    @cached_property
    def order(self) -> int:
        """The highest order of a term, and 1 for a constant."""
        return max(self.sizes, default=1)

    @cached_property
    def alpha(self) -> float:
        """A Hölder exponent that holds for every component."""
        return min((part.alpha for part in self.components), default=1.0)

    @cached_property
    def L(self) -> float:
        """A Hölder constant that holds for every component, with exponent `alpha`."""
        return holder_constant(self.components, self.alpha)

    @cached_property
    def D(self) -> float:
        """A size that every term's component reaches somewhere."""
        return min((part.D for part in self.components if part.variables in self.terms), default=0)

    @property
    def shared_variables(self) -> Term:
        """Variables in terms of different orders, which break the paper's disjointness."""
        uses = {(variable, len(term)) for term in self.terms for variable in term}
        counts = Counter(variable for variable, _ in uses)
        return tuple(sorted(variable for variable, count in counts.items() if count > 1))

    @cached_property
    def groups(self) -> list[ComponentGroup]:
        """The components, gathered so that those of one shape and order evaluate in one call."""
        return group_components(self.components)

    @cached_property
    def _padded_variables(self) -> Ints:
        """A row of variables for each component, filled up with repeats to a common length."""
        rows = [(part.variables * self.order)[: self.order] for part in self.components]
        return np.array(rows, dtype=int).reshape(-1, self.order)

    def noise_free(self, points: Floats) -> Floats:
        """Evaluate the model without its noise.

        Parameters
        ----------
        points : ndarray, shape (q, d)
            One point in each row.

        Returns
        -------
        ndarray, shape (q,)
            The value at each point.

        Examples
        --------
        >>> SPAM(2, [Component((0, 1))], constant=1).noise_free(np.array([[0.5, 0.5]]))
        array([1.25])
        """
        values = np.full(len(points), self.constant)
        for component in self.components:
            values += component(points[:, component.variables])
        return values

    def at_masked(self, base: Floats, masks: Bools) -> Floats:
        """Evaluate without noise at points of which some coordinates are set to 0.

        A component keeps its value where a mask keeps all its variables, and vanishes elsewhere.
        So each is computed once for each base point, however many masks there are.

        Parameters
        ----------
        base : ndarray, shape (g, d)
            The points before masking.
        masks : ndarray of bool, shape (k, d)
            True for the coordinates to keep.

        Returns
        -------
        ndarray, shape (g, k)
            The value at every base point under every mask.

        Examples
        --------
        >>> model = SPAM(2, [Component((0, 1))])
        >>> model.at_masked(np.array([[0.5, 0.5]]), np.array([[True, True], [True, False]]))
        array([[0.25, 0.  ]])
        """
        key = self.constant, len(base), base[:, self._padded_variables].tobytes()
        latest, heights = self._latest
        if key != latest:
            heights = np.full((len(self.components) + 1, len(base)), self.constant)
            for group in self.groups:
                heights[group.rows] = group(base[:, group.variables]).T
            self._latest = key, heights
        kept = np.ones((len(self.components) + 1, len(masks)))
        kept[:-1] = masks.T[self._padded_variables].all(axis=1)
        return np.asarray(heights.T @ kept)

    def add_noise(self, values: Floats, rng: np.random.Generator) -> Floats:
        """Add the model's noise to values, in place.

        Parameters
        ----------
        values : ndarray
            Values without noise.
        rng : numpy.random.Generator
            The source of the noise.

        Returns
        -------
        ndarray
            The same array.

        Examples
        --------
        >>> from spam_explorer import Bounded
        >>> model = SPAM(2, [], noise=Bounded(0.1, worst_case=True))
        >>> abs(model.add_noise(np.zeros(2), np.random.default_rng(0)))
        array([0.1, 0.1])
        """
        if self.noise is not None:
            values += self.noise.sample(rng, values.shape)
        return values

    def f(self, points: Floats) -> Floats:
        """Evaluate the model with its noise. Unlike a call, this does not check the points.

        Parameters
        ----------
        points : ndarray, shape (q, d)
            One point in each row.

        Returns
        -------
        ndarray, shape (q,)
            The value at each point.

        Examples
        --------
        >>> SPAM(2, [Component((0, 1))]).f(np.array([[0.5, 0.5]]))
        array([0.25])
        """
        return self.add_noise(self.noise_free(points), self._rng)


def holder_constant(components: Iterable[Component], alpha: float) -> float:
    """Return one constant for all components, at an exponent no larger than any of theirs."""
    # A distance t in the cube is at most its diameter, 2 sqrt(order).
    constants = (c.L * (2 * c.order**0.5) ** (c.alpha - alpha) for c in components)
    return float(max(constants, default=0.0))


def check_sizes(sizes: object) -> dict[int, int]:
    """Return the number of terms by order as a sorted dict of ints."""
    if not isinstance(sizes, Mapping):
        raise ValueError(f"sizes is {checks.shown(sizes)}: give a dict such as {{1: 3, 2: 2}}.")
    counts = {
        checks.whole("An order in sizes", order): checks.whole(f"sizes[{order}]", count, 0)
        for order, count in sizes.items()
    }
    return dict(sorted(counts.items()))


def _draw_terms(
    d: int, sizes: dict[int, int], overlap: bool, rng: np.random.Generator
) -> list[Term]:
    needed = sum(
        order * count - (max(count - 1, 0) if overlap and order > 1 else 0)
        for order, count in sizes.items()
    )
    if needed > d:
        raise ValueError(
            f"The terms need {needed} variables, but d is {d}: raise d, or ask for fewer terms."
        )
    unused = draws.sample(rng, d, needed)
    terms: list[Term] = []
    for order, count in sizes.items():
        used: list[int] = []
        for _ in range(count):
            shares = overlap and used and order > 1
            shared = [used[draws.integers(rng, len(used))]] if shares else []
            fresh = [unused.pop() for _ in range(order - len(shared))]
            used += fresh
            terms.append(tuple(sorted(shared + fresh)))
    return terms
