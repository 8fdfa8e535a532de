"""What a visitor types, and the box that it stands for."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from spam_explorer import checks
from spam_explorer.app.limits import Limits
from spam_explorer.arrays import Term
from spam_explorer.models.box import BlackBox
from spam_explorer.models.formula import Formula
from spam_explorer.models.formula_parser import MAX_LENGTH
from spam_explorer.models.noise import make_noise
from spam_explorer.models.published import PUBLISHED
from spam_explorer.tables.cells import parse_table
from spam_explorer.tables.correlations import correlations_in

OPENING = "Tyagi f1 overlap"
FUNCTION = "formula", "bounds", "d", "noise", "level", "seed", "correlation"
"""The fields on which the results of all methods depend."""

_MAX_PLANNED_ORDER = 3


@dataclass(frozen=True)
class Problem:
    """The fields of the form.

    `budget` and `ignore_below` are for the adaptive search, and `runs` for the ranking. The rest,
    from `order` on, are for the paper's method; there 0 leaves a setting to the plan.
    """

    formula: str = ""
    bounds: str = "-1, 1"
    d: int = 50
    noise: str = "none"
    level: float = 0.05
    seed: int = 0
    correlation: str = ""
    budget: int = 10_000
    ignore_below: float = 0.0
    runs: int = 500
    order: int = 2
    sparsity: int = 5
    n: int = 0
    m: int = 0
    repeats: int = 0
    D: float = 0.0

    @classmethod
    def from_choices(cls, choices: Mapping[str, Any]) -> "Problem":
        """Read the form from the choices of a view."""
        return cls(**{field.name: choices[f"f.{field.name}"] for field in fields(cls)})

    @property
    def choices(self) -> dict[str, Any]:
        """The form, as choices of a view."""
        return {f"f.{name}": value for name, value in vars(self).items()}

    def only(self, *names: str) -> "Problem":
        """Keep the function and the named settings, and put all others back to their defaults."""
        return Problem(**{name: getattr(self, name) for name in (*FUNCTION, *names)})

    def with_example(self, name: str, limits: Limits) -> "Problem":
        """Fill in a published function."""
        example = PUBLISHED[name]
        sizes = Counter(map(len, example.terms))
        return replace(
            self,
            formula=example.formula,
            bounds="; ".join(f"{_written(low)}, {_written(high)}" for low, high in example.bounds),
            d=min(max(self.d, Formula(example.formula).d), limits.d),
            order=min(max(sizes), _MAX_PLANNED_ORDER),
            sparsity=max(sizes.values()),
        )

    @property
    def stage_settings(self) -> dict[str, Any]:
        """The settings of the paper's method, without those that are left to the plan."""
        optional = {"n": self.n, "m": self.m, "repeats": self.repeats, "D": self.D}
        given = {name: value for name, value in optional.items() if value}
        return {"order": self.order, "sparsity": self.sparsity, **given}

    @property
    def example(self) -> str:
        """The name of the published function with this formula, or ""."""
        return next((name for name in PUBLISHED if PUBLISHED[name].formula == self.formula), "")

    @property
    def truth(self) -> frozenset[Term] | None:
        """The terms of a published function. On other bounds they could be different."""
        example = PUBLISHED.get(self.example)
        return example.terms if example and read_bounds(self.bounds) == [*example.bounds] else None

    def box(self, limits: Limits) -> BlackBox:
        """Make the box afresh, so that the seed fixes its noise."""
        formula, d = Formula(self.formula), checks.whole("d", self.d, 1, limits.d)
        pairs = read_bounds(self.bounds)
        if len(pairs) > d:
            raise ValueError(f"Bounds has {len(pairs)} pairs, but d is {d}: raise d.")
        pairs += pairs[-1:] * (d - len(pairs))
        noise, seed = make_noise(self.noise, self.level), checks.whole("seed", self.seed, 0)
        box = formula.box(d, pairs, noise=noise, rng=[seed, 1])
        if text := self.correlation.strip("; "):
            rows = "\n".join(" ".join(row.replace(",", " ").split()) for row in text.split(";"))
            cells = parse_table(rows, "Correlations", delimiter=" ")
            box.domain = box.domain.correlated(correlations_in(cells, box.names))
        return box


def read_bounds(text: str) -> list[tuple[float, float]]:
    """Read pairs such as "-pi, pi; 0, 1". Square brackets, "to" or a space will do as well."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"Bounds has {len(text):,} characters: shorten it to {MAX_LENGTH:,}.")
    return [_pair(part.strip()) for part in text.strip("; ").split(";")]


def _pair(text: str) -> tuple[float, float]:
    inner = text[1:-1] if text[:1] + text[-1:] in {"()", "[]"} else text
    ends = re.split(r",|\bto\b|\.\.+", inner)
    try:
        low, high = map(Formula, ends if len(ends) > 1 else inner.split())
        if not low.variables + high.variables:
            return float(low([[0]])[0]), float(high([[0]])[0])
    except ValueError:
        pass
    raise ValueError(
        f"Bounds holds {checks.shown(text)}: write two numbers, as in -1, 1. "
        "Put a semicolon between the pairs of different variables."
    )


def _written(bound: float) -> str:
    return {math.pi: "pi", -math.pi: "-pi"}.get(bound, f"{bound:g}")
