"""What is on a lesson's screen, and the numbers that its explanation can quote from it."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spam_explorer.arrays import Floats, Term
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.lessons.lesson import COMPARISONS, Condition, Lesson, Options, Setup
from spam_explorer.models.latex import model_latex
from spam_explorer.recovery.constants import transition
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.stepping import clamped, opening
from spam_explorer.recovery.trace import Stage
from spam_explorer.recovery.truth import component_role
from spam_explorer.theory.growth import (
    MAX_D,
    MethodCosts,
    break_even,
    fewest_variables,
    method_costs,
)
from spam_explorer.typesetting import FORMULA

PLACEHOLDER = re.compile(r"\{\{ *([a-z_]\w+|[dmnk]) *\}\}")


@dataclass(frozen=True, eq=False)
class Scene:
    """A finished run, a step in it, and the visitor's choices in the pictures."""

    experiment: Experiment
    result: Result
    order: int
    step: int
    options: Options

    @classmethod
    def of(cls, setup: Setup, result: Result | None = None) -> "Scene":
        """Return the scene that a setup opens on. Without a `result`, run its experiment."""
        result = result or setup.experiment.run(progress=False)
        order, step = clamped(result, *setup.position) if setup.position else opening(result)
        return cls(setup.experiment, result, order, step, setup.options)

    @property
    def stage(self) -> Stage:
        """The stage that is shown."""
        return self.result.stages[self.order]

    @property
    def top(self) -> Stage:
        """The first stage, in which every variable is free."""
        return self.result.stages[self.result.plan.order]

    @property
    def chosen(self) -> Term:
        """The visitor's tuple if it suits the first stage, or else a true term of that order."""
        order, chosen = self.top.order, self.options.chosen
        if len(chosen) == order and max(chosen) < self.experiment.d:
            return chosen
        true = (term for term in self.result.model.terms if len(term) == order)
        return min(true, default=tuple(range(order)))

    @property
    def separating(self) -> list[bool]:
        """Whether each hash function of the first stage separates the chosen tuple."""
        return [len(set(row)) == len(row) for row in self.top.hashes[:, self.chosen].tolist()]

    @property
    def row(self) -> int:
        """The measurement that is taken apart, counted from 1."""
        return min(self.options.row, self.stage.plan.n)

    @property
    def at_d(self) -> int:
        """The d at which the costs are read."""
        wanted = self.options.at_d or self.experiment.d
        return min(max(wanted, fewest_variables(self.experiment.sizes)), MAX_D)

    @property
    def grids(self) -> dict[int, int]:
        """The grid size m of each stage."""
        return {order: stage.m for order, stage in self.result.plan.stages.items()}

    @cached_property
    def costs(self) -> MethodCosts:
        """The queries of each method at `at_d`."""
        return method_costs(self.at_d, self.experiment.sizes, self.grids)

    @cached_property
    def readings(self) -> Floats:
        """The points that the visitor has queried, one a row. The first is 0."""
        points = np.zeros((len(self.options.readings) + 1, self.experiment.d))
        for point, given in zip(points[1:], self.options.readings, strict=True):
            point[: len(given)] = given[: len(point)]
        return points

    def answer(self, name: str, step: int) -> Floats:
        """Return z at a step of order 1, by "l1" or "least-squares", for the free variables."""
        stage = self.result.stages[1]
        if name == "l1":
            estimates = stage.at(step)
            return np.array([estimates.get((j,), 0.0) for j in stage.free.tolist()])
        z: Floats = np.linalg.lstsq(stage.signs.astype(float), stage.measurements[step])[0]
        return z

    def peaks(self, true: bool) -> list[float]:
        """Return the largest estimate in this stage of each true term, or of each other tuple."""
        estimates, terms = self.stage.estimates, self.result.model.terms
        peaks = {term: 0.0 for term in terms if len(term) == self.order}
        peaks |= {estimates.term(u): float(peak) for u, peak in enumerate(estimates.peaks)}
        return [peak for term, peak in peaks.items() if (term in terms) == true]


def _entries(scene: Scene) -> int:
    if scene.order != 1 or not scene.stage.steps:
        return len(scene.stage.at(scene.step))
    answer = scene.answer(scene.options.answers[-1], scene.step)
    return int((np.abs(answer) > scene.stage.threshold).sum())


def _separated(scene: Scene) -> int:
    terms = scene.result.model.terms if scene.stage.steps else ()
    return sum(component_role(scene.stage, scene.step, term) == "stays" for term in terms)


def _interactions(scene: Scene) -> int:
    parts = (part for part in scene.result.model.components if part.order > 1)
    return sum(bool(part(scene.readings[:, part.variables]).any()) for part in parts)


NUMBERS: dict[str, Callable[[Scene], float]] = {
    "d": lambda s: s.experiment.d,
    "noise": lambda s: s.experiment.noise.level if s.experiment.noise else 0,
    "order": lambda s: s.result.plan.order,
    "terms": lambda s: len(s.result.model.terms),
    "found": lambda s: len(s.result.model.terms & s.result.terms),
    "missed": lambda s: len(s.result.missed),
    "false": lambda s: len(s.result.false),
    "errors": lambda s: len(s.result.missed) + len(s.result.false),
    "queries": lambda s: s.result.queries,
    "first_stage_percent": lambda s: math.floor(100 * s.top.queries / s.result.queries),
    "transition": lambda s: round(transition(s.experiment.sizes.get(1, 0), s.experiment.d)),
    # Of the stage that is shown:
    "stage": lambda s: s.order,
    "m": lambda s: s.stage.plan.m,
    "n": lambda s: s.stage.plan.n,
    "repeats": lambda s: s.stage.plan.repeats,
    "threshold": lambda s: s.stage.threshold,
    "nu": lambda s: s.stage.plan.nu,
    "points": lambda s: len(s.stage.grid),
    "hashes": lambda s: len(s.stage.hashes),
    "stage_queries": lambda s: s.stage.queries,
    "free": lambda s: len(s.stage.free),
    "frozen": lambda s: s.experiment.d - len(s.stage.free),
    "largest_false": lambda s: max(s.peaks(true=False), default=0),
    "smallest_true": lambda s: min(s.peaks(true=True), default=0),
    # Of the step:
    "hash": lambda s: s.step // len(s.stage.grid) + 1,
    "point": lambda s: s.step % len(s.stage.grid) + 1,
    "entries": _entries,
    "separated": _separated,
    # Of the visitor's choices in the pictures:
    "row": lambda s: s.row,
    "measurement": lambda s: s.stage.measurements[s.step, s.row - 1] if s.stage.steps else 0,
    "separating": lambda s: sum(s.separating),
    "readings": lambda s: len(s.readings),
    "interactions": _interactions,
    "at_d": lambda s: s.at_d,
    "all_pairs": lambda s: math.comb(s.at_d, 2),
    "all_triples": lambda s: math.comb(s.at_d, 3),
    "brute_force": lambda s: s.costs.brute_force,
    "paper": lambda s: s.costs.paper,
    "adaptive": lambda s: s.costs.adaptive,
    "break_even": lambda s: break_even(s.experiment.sizes, s.grids),
}
PHRASES: dict[str, Callable[[Scene], str]] = {
    "formula": lambda s: f"$${model_latex(s.result.model)}$$",
    "tuple": lambda s: s.result.plan.domain.label(tuple(sorted(s.chosen))),
}


def explanation(lesson: Lesson, scene: Scene, texts: Mapping[str, str] | None = None) -> str:
    """Return a lesson's explanation, with the numbers on the screen in place of each {{name}}.

    `texts` gives what to write for some of the names instead.
    """

    def write(match: re.Match[str]) -> str:
        if texts and match[1] in texts:
            return texts[match[1]]
        if match[1] in PHRASES:
            return PHRASES[match[1]](scene)
        value = NUMBERS[match[1]](scene)
        text = f"{round(value):,}" if value == round(value) or abs(value) >= 100 else f"{value:.2g}"
        return re.sub("^-", "−", text)

    def in_formula(match: re.Match[str]) -> str:
        return PLACEHOLDER.sub(lambda name: write(name).strip("$").replace(",", "{,}"), match[0])

    return PLACEHOLDER.sub(write, FORMULA.sub(in_formula, lesson.explanation))


def holds(condition: Condition, scene: Scene) -> bool:
    """Test a condition on the numbers of a scene."""
    name, comparison, value = condition
    limit = NUMBERS[value](scene) if isinstance(value, str) else value
    return bool(COMPARISONS[comparison](NUMBERS[name](scene), limit))


def shows_change(lesson: Lesson, scene: Scene) -> bool:
    """Say whether a scene is that after the lesson's change. Earlier queries of f do not count."""
    experiment, options, position = lesson.changed
    readings = scene.options.readings[-1:] if options.readings else ()
    in_place = position in (lesson.opening.position, (scene.order, scene.step))
    same_options = replace(scene.options, readings=readings) == options
    return in_place and same_options and scene.experiment == experiment


def is_explained(lesson: Lesson, scene: Scene) -> bool:
    """Say whether the screen shows what the lesson's explanation describes."""
    reached = bool(lesson.until) and all(holds(condition, scene) for condition in lesson.until)
    return reached or shows_change(lesson, scene)
