"""Where a user's shapes, noise, solver or hash family take a plan outside the paper's theorems."""

from collections.abc import Iterator

import numpy as np

from spam_explorer.arrays import Ints
from spam_explorer.models.domain import Domain
from spam_explorer.models.noise import DistributionNoise, Noise, is_from_paper
from spam_explorer.models.shapes import false_constants
from spam_explorer.models.spam import SPAM
from spam_explorer.printing import Advice, CodedWarning, name_of
from spam_explorer.sampling.hashing import Hashing, draw_family, unseparated
from spam_explorer.solvers.solve import Solver

SAMPLE_SEED = 0
"""Seeds the draw of a user's hash family from which a plan takes its size."""

_NO_GUARANTEE = "so the theorems and the planned values are no guarantee."


def about_noise(noise: Noise | None) -> Iterator[CodedWarning]:
    """Say how noise that is not the paper's is planned for."""
    if noise is None or is_from_paper(noise):
        return
    if not isinstance(noise, DistributionNoise):
        planned_as = "is planned for as its parent class, but may draw other errors"
    elif noise.has_variance:
        planned_as = "is planned for as Gaussian noise with that standard deviation"
    else:
        planned_as = (
            "is planned for as Gaussian noise whose central 99.8% are as wide. It has no finite "
            "variance, and repeats need not reduce it"
        )
    text = f"The {noise} {planned_as}, {_NO_GUARANTEE}"
    yield CodedWarning(text, "other_noise", level=noise.level)


def about_solver(solver: Solver) -> Iterator[CodedWarning]:
    """Warn of a solver that is not known to solve the paper's programs."""
    if solver not in ("exact", "cvxpy"):
        text = f"The solver {name_of(solver)} need not solve (P1) and (P2), {_NO_GUARANTEE}"
        yield CodedWarning(text, "other_solver", solver=name_of(solver))


def about_hashing(hashing: Hashing, domain: Domain, top: int) -> Iterator[CodedWarning]:
    """Test one draw of a user's hash family at each order up to `top`."""
    free = np.array(domain.varied)
    for order in range(top, 1, -1) if callable(hashing) else ():
        family = draw_family(hashing, len(free), order, SAMPLE_SEED)
        for warning in about_family(hashing, domain, family, free, order):
            yield warning.prefixed(f"Order {order}, in one draw: ", order=order)


def about_shapes(model: SPAM | None) -> Iterator[CodedWarning]:
    """Name each shape of a synthetic model whose stated constants are false."""
    for group in model.groups if model else ():
        shape, order = group.shape, group.variables.shape[1]
        if faults := false_constants(shape, order):
            yield CodedWarning(
                f"What is stated of the shape {shape.name!r} is false at order {order}, as "
                f"{' and '.join(faults)}.",
                "false_constants",
                Advice("correct it"),
                Advice("use", "Shape.from_formula()"),
                shape=shape.name,
                order=order,
            )


def about_family(
    hashing: Hashing, domain: Domain, family: Ints, free: Ints, order: int
) -> Iterator[CodedWarning]:
    """Warn if a user's hash family on the `free` variables is not shown to be perfect."""
    places, is_certain = unseparated(family, order)
    name = f"the hash family {name_of(hashing)}"
    if places is not None:
        term = tuple(free[list(places)].tolist())
        text = f"{name} does not separate {domain.label(term)}, and would miss such a term."
        yield CodedWarning(text, "not_separated", variables=[*term])
    elif not is_certain:
        text = f"{name} separates a random sample of sets, but they are too many to test all."
        yield CodedWarning(text, "separation_unproved")
