"""One frozen object with every setting of a synthetic run."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from spam_explorer import checks, draws
from spam_explorer.evaluation.driver import Driver
from spam_explorer.evaluation.progress import Progress
from spam_explorer.models.noise import (
    Gaussian,
    Noise,
    as_noise,
    parse_noise,
    read_noise,
    with_level,
)
from spam_explorer.models.shapes import (
    DEFAULT_SHAPES,
    SHAPES,
    Component,
    Cone,
    Shape,
    as_shape,
    check_alpha,
    fixed_order,
    shapes_of_order,
    with_cone,
)
from spam_explorer.models.spam import SPAM, check_sizes
from spam_explorer.recovery.plan import Plan
from spam_explorer.recovery.planner import MAX_ORDER, ByOrder, by_order, plan
from spam_explorer.recovery.recover import MAX_MEGABYTES, MAX_QUERIES
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.stages import StageCache, seeded_stages, stage_seeds
from spam_explorer.sampling.hashing import Hashing, check_hashing
from spam_explorer.solvers.solve import Solver, check_solver

STAGE_SETTINGS = ("m", "n", "threshold", "repeats", "nu")
CONSTANTS = ("L", "alpha", "D")
DRAWING = ("sizes", "shapes", "overlap", "lower_order")
_MODEL = ("d", *DRAWING, "components", "constant", "noise", "seed", *CONSTANTS)


@checks.aliases(rng="seed", sparsity="sizes")
@dataclass(frozen=True, kw_only=True, repr=False)
class Experiment:
    """A synthetic model and the settings for recovering it. The seed fixes both.

    Parameters
    ----------
    d : int
        The number of variables.
    sizes : mapping
        The number of terms of each order, such as ``{1: 3, 2: 2}``.
    shapes : sequence of str or Shape
        Each component draws one of these: names from `SHAPES`, formulas, or shapes of your own.
    overlap : bool
        Let each term share a variable with an earlier one of its order.
    lower_order : bool
        Add a component on every subset of every term.
    components : sequence of Component, optional
        The model's own components, in place of random ones. `sizes` then counts them.
    constant : float
        The model's value at the centre.
    noise : Bounded, Gaussian or a SciPy distribution, optional
        What the model adds to every answer. A distribution is planned for by its standard
        deviation, which is then its `level`.
    L, alpha, D : float, optional
        The Hölder constant and exponent, and the height, of every component with the shape
        "cone": ``max(0, D - L |x - c|^alpha)`` around a random point c. By default they are 4 D, 1
        and 1. For a model without cones they are passed to `plan`, and `theorem` tests them.
    order, m, n, threshold, repeats, nu, solver, hashing, skip_zeros : optional
        The settings of the method. `plan` describes them, and chooses those that are left out.
        `solver` and `hashing` may be functions.
    seed : int
        Fixes the model, the queries and the noise.

    Raises
    ------
    ValueError
        If a setting is impossible.

    Examples
    --------
    >>> experiment = Experiment(d=200, sizes={1: 10}, m=2, n=100, seed=0)
    >>> experiment.run().exact
    True
    >>> experiment.replace(n=20).run().exact
    False
    """

    d: int = 100
    sizes: Mapping[int, int] = dataclasses.field(default_factory=lambda: {1: 3, 2: 3})
    shapes: Sequence[str | Shape] = DEFAULT_SHAPES
    overlap: bool = False
    lower_order: bool = False
    components: Sequence[Component] | None = None
    constant: float = 0.0
    noise: Noise | None = None
    L: float | None = None
    alpha: float | None = None
    D: float | None = None
    order: int | None = None
    m: ByOrder[int] = None
    n: ByOrder[int] = None
    threshold: ByOrder[float] = None
    repeats: ByOrder[int] = None
    nu: ByOrder[float] = None
    solver: Solver = "exact"
    hashing: Hashing = "compact"
    skip_zeros: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        def keep(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        keep("d", checks.whole("d", self.d))
        keep("seed", checks.whole("seed", self.seed, 0))
        keep("constant", checks.number("constant", self.constant))
        keep("sizes", {order: k for order, k in check_sizes(self.sizes).items() if k})
        shapes = self.shapes if isinstance(self.shapes, list | tuple) else [self.shapes]
        keep("shapes", tuple(_named(as_shape(shape, "A shape")) for shape in shapes))
        for name in CONSTANTS:
            if (value := getattr(self, name)) is not None:
                keep(name, checks.positive(name, value))
        check_alpha(self.alpha or 1)
        for name in ("overlap", "lower_order", "skip_zeros"):
            keep(name, checks.flag(name, getattr(self, name)))
        if self.order is not None:
            keep("order", checks.whole("order", self.order, 1, MAX_ORDER))
        for name in STAGE_SETTINGS:
            values = by_order(name, value := getattr(self, name), MAX_ORDER)
            keep(name, values or None if isinstance(value, Mapping) else values.get(1))
        keep("noise", as_noise(self.noise))
        check_solver(self.solver)
        check_hashing(self.hashing)
        if self.components is not None:
            keep("components", tuple(self.components))
            keep("sizes", self.model.sizes)

    def __repr__(self) -> str:
        return f"Experiment({', '.join(f'{k}={v!r}' for k, v in self.changed().items())})"

    def __hash__(self) -> int:
        return hash((self.d, self.seed, self.noise and self.noise.level))

    def changed(self) -> dict[str, Any]:
        """Return d, the model's terms, the seed, and whatever else differs from the defaults.

        Returns
        -------
        dict
            The arguments that build an equal experiment.

        Examples
        --------
        >>> Experiment(n=60).changed()
        {'d': 100, 'sizes': {1: 3, 2: 3}, 'n': 60, 'seed': 0}
        """
        default, drawn = Experiment(), self.components is None
        return {
            name: getattr(self, name)
            for name in (field.name for field in dataclasses.fields(self))
            if (drawn or name != "sizes")
            and (name in {"d", "sizes", "seed"} or getattr(self, name) != getattr(default, name))
        }

    @cached_property
    def model(self) -> SPAM:
        """The function to recover."""
        common: dict[str, Any] = {"constant": self.constant, "noise": self.noise}
        constants = _constants(self)
        if "D" in constants:
            constants.setdefault("L", Cone.L * constants["D"])
        if self.components is not None:
            model = SPAM(self.d, self.components, **common, rng=[self.seed, 0])
            if not constants:
                return model
            parts = [with_cone(part, **constants) for part in model.components]
            return SPAM(self.d, parts, **common, rng=[self.seed, 0])
        drawing = {name: getattr(self, name) for name in DRAWING}
        model = SPAM.random(self.d, **drawing, **common, rng=[self.seed, 0])
        if not has_cones(self):
            return model
        # A cone has exactly the height D, and a place of its own between the grid points.
        positions = draws.fractions(checks.generator([self.seed, 2]), len(model.components))
        parts = [
            with_cone(_of_unit_size(part), **constants, position=round(position, 4))
            for part, position in zip(model.components, positions.tolist(), strict=True)
        ]
        return SPAM(self.d, parts, **common, rng=[self.seed, 3])

    @cached_property
    def plan(self) -> Plan:
        """The settings of every stage, and the cost. Settings for higher orders lie unused."""
        return _plan_for(self, self.model)

    def setting(self, name: str, order: int) -> Any:
        """Return a setting of one stage, as it was given.

        Parameters
        ----------
        name : {"m", "n", "threshold", "repeats", "nu"}
            The setting.
        order : int
            The order of the stage.

        Returns
        -------
        int, float or None
            None if the setting is left to the plan.

        Examples
        --------
        >>> experiment = Experiment(n={2: 80})
        >>> experiment.setting("n", 2), experiment.setting("n", 1)
        (80, None)
        """
        return by_order(name, getattr(self, name), MAX_ORDER).get(order)

    @checks.aliases(rng="seed")
    def replace(self, **changes: Any) -> "Experiment":
        """Return a copy with some settings changed.

        Parameters
        ----------
        **changes
            Any argument of `Experiment`, and these short forms. `m_2`, `n_1` and the like set one
            stage, with None for the planned value. `sparsity` sets the number of terms of every
            order, and `sparsity_2` that of one. `noise` may be a level, which keeps the kind of
            noise, or text such as "bounded:0.1" or "laplace(scale=0.1)".

        Returns
        -------
        Experiment
            The copy. If a change bears on how terms are drawn, listed `components` are dropped.
            A `sweep` of the number of terms keeps them.

        Raises
        ------
        ValueError
            If a name is unknown or a value impossible.

        Examples
        --------
        >>> Experiment().replace(n_2=80, sparsity_1=5)
        Experiment(d=100, sizes={1: 5, 2: 3}, n={2: 80}, seed=0)
        """
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        if isinstance(changes.get("sparsity"), Mapping):
            changes["sizes"] = changes.pop("sparsity")
        for key, value in sorted(changes.items()):  # "n" comes before "n_2"
            name, order = split(key)
            if key == "noise":
                fields[key] = self._as_noise(value)
            elif key == "sparsity" or (name == "sparsity" and order):
                orders = [order] if order else fields["sizes"]
                count = checks.whole(key, value, 0)
                fields |= {"sizes": fields["sizes"] | dict.fromkeys(orders, count)}
                fields["components"] = None
            elif name in STAGE_SETTINGS and order:
                top = max(order, fields["order"] or max(fields["sizes"], default=1))
                known = by_order(name, fields[name], MAX_ORDER)
                fields[name] = {i: v for i, v in known.items() if i <= top} | {order: value}
            elif key in fields:
                fields[key] = value
                if key in DRAWING and "components" not in changes:
                    fields["components"] = None
            else:
                raise ValueError(
                    f"{checks.shown(key)} is not a setting: choose from {', '.join(fields)}, "
                    "sparsity, or a setting of one stage such as n_2."
                )
        return Experiment(**fields)

    def run(
        self,
        *,
        progress: Progress = True,
        max_queries: int = MAX_QUERIES,
        max_megabytes: int = MAX_MEGABYTES,
    ) -> Result:
        """Recover the model by the paper's method.

        Parameters
        ----------
        progress : bool or callable
            Show a bar on long runs, or call a function with the number of queries so far.
        max_queries, max_megabytes : int
            A plan that needs more is refused before the first query.

        Returns
        -------
        Result
            The terms that were found, and whether they are `exact`.

        Raises
        ------
        ValueError
            If the plan costs more than the limits, or the terms need more than d variables.

        Examples
        --------
        >>> Experiment(d=30, sizes={2: 2}).run().exact
        True
        """
        self.plan.check_cost(max_queries, max_megabytes, "raise max_queries or max_megabytes")
        return run_cached(self, None, progress)

    def _as_noise(self, value: Any) -> Any:
        if isinstance(value, str):
            return read_noise(value) if "(" in value else parse_noise(value)
        if isinstance(value, Real):
            return with_level(self.noise or Gaussian(0), checks.number("noise", value, 0))
        return value


def _constants(experiment: Experiment) -> dict[str, float]:
    return {name: value for name in CONSTANTS if (value := getattr(experiment, name)) is not None}


def _named(shape: Shape) -> str | Shape:
    return shape.name if SHAPES.get(shape.name) is shape else shape


def _of_unit_size(part: Component) -> Component:
    """Give a cone the amplitude 1 or -1. Any other component is returned as it is."""
    if not isinstance(part.shape.function, Cone):
        return part
    return Component(part.variables, part.shape, math.copysign(1, part.amplitude))


def shapes_of(experiment: Experiment) -> list[Shape]:
    """Return the shapes of the listed components, or else those from which components are drawn."""
    if experiment.components is not None:
        return [part.shape for part in experiment.components]
    return [as_shape(shape) for shape in experiment.shapes]


def has_cones(experiment: Experiment) -> bool:
    """Say whether L, alpha and D describe cones of the model, and are not told to the planner."""
    return any(isinstance(shape.function, Cone) for shape in shapes_of(experiment))


def varied(experiment: Experiment, changes: Mapping[str, Any]) -> Experiment:
    """Return `experiment.replace(**changes)`, but keep listed components in a resized model."""
    counts = {key: value for key, value in changes.items() if sets_sizes(key)}
    others = {key: value for key, value in changes.items() if key not in counts}
    if not counts or (base := experiment.replace(**others)).components is None:
        return experiment.replace(**changes)
    sizes = base.replace(**counts).sizes
    return experiment.replace(**others | {"components": _resized(base, sizes)})


def sets_sizes(name: str) -> bool:
    """Say whether a setting is a number of terms."""
    return name == "sizes" or split(name)[0] == "sparsity"


def _resized(experiment: Experiment, sizes: Mapping[int, int]) -> list[Component]:
    """Keep the first terms of each order, and add copies of them on unused variables."""
    listed, terms = experiment.components or (), experiment.model.terms
    unused = iter(sorted(set(range(experiment.d)).difference(*terms)))
    tops = [part for part in listed if part.variables in terms]
    kept, added = [], []
    for order, count in sizes.items():
        existing = [part for part in tops if part.order == order]
        kept += existing[:count]
        patterns = existing or tops or [Component((0,))]
        for number in range(len(existing), count):
            variables = tuple(islice(unused, order))
            if len(variables) < order:
                raise ValueError(
                    f"The terms need more than d = {experiment.d} variables: raise d, or ask for "
                    "fewer terms."
                )
            like = patterns[number % len(patterns)]
            fits = fixed_order(like.shape) in (None, order)
            shape = like.shape if fits else shapes_of_order(shapes_of(experiment), order)[0]
            added.append(Component(variables, shape, like.amplitude))
    # Components inside a term stay with it.
    inside = [p for p in listed if any(set(p.variables) <= set(top.variables) for top in kept)]
    return inside + added


def split(name: str) -> tuple[str, int | None]:
    """Split a name such as "n_2" into the setting and the order of its stage, if it has one."""
    setting, _, order = name.rpartition("_")
    return (setting, int(order)) if order.isdecimal() else (name, None)


def with_seed(experiment: Experiment, seed: int) -> Experiment:
    """Return `experiment.replace(seed=seed)` for a valid seed, without checking the rest again."""
    copy = object.__new__(Experiment)
    vars(copy).update(vars(experiment), seed=seed)
    for derived in ("model", "plan"):
        vars(copy).pop(derived, None)
    return copy


def run_cached(
    experiment: Experiment, cache: StageCache | None, progress: Progress, chosen: Plan | None = None
) -> Result:
    """Run an experiment whose cost has been checked, reusing the stages that `cache` holds.

    `chosen` stands in for the experiment's own plan, if `shared_plan` has made one.
    """
    chosen = chosen or experiment.plan
    if cache is not None:
        cache = cache.for_owner([getattr(experiment, name) for name in _MODEL])
    rng, seeds = _seeds(experiment.seed, chosen.order)
    driver = Driver(chosen.model or experiment.model, rng)
    return driver.run(seeded_stages(chosen, seeds, cache), progress, chosen.queries)


@lru_cache(maxsize=8)  # all cells of a sweep share a seed
def _seeds(seed: int, top: int) -> tuple[np.random.Generator, dict[int, np.random.SeedSequence]]:
    """Return the stages' seeds, and their generator, from which a run draws nothing more."""
    rng = checks.generator([seed, 1])
    return rng, stage_seeds(rng, top)


def shared_plan(experiment: Experiment, drawn: dict[str, SPAM]) -> Plan:
    """Plan on an equal model from `drawn`, if there is one: drawing costs as much as solving."""
    if experiment.components is not None:
        return experiment.plan
    key = repr([getattr(experiment, name) for name in _MODEL])
    drawn[key] = drawn.get(key) or experiment.model
    return _plan_for(experiment, drawn[key])


def _plan_for(experiment: Experiment, model: SPAM) -> Plan:
    top = experiment.order or model.order
    settings: dict[str, Any] = {}
    for name in (*STAGE_SETTINGS, "solver", "hashing", "skip_zeros"):
        given = settings[name] = getattr(experiment, name)
        if isinstance(given, dict):
            settings[name] = {order: value for order, value in given.items() if order <= top}
    if (stated := _constants(experiment)) and not has_cones(experiment):
        settings |= stated
    return plan(model, order=top, **settings)
