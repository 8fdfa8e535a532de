"""A lesson: an experiment, a question, something to try, and the explanation."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from spam_explorer.arrays import Term
from spam_explorer.experiments.experiment import Experiment

RUN_PICTURES = (
    *("grid", "magnitudes", "summary", "terms", "queries", "stages", "stages-so-far", "phase"),
)
"""The pictures that show how a run went, so that its verdict belongs above them."""

PICTURES = (
    *RUN_PICTURES,
    *("function", "candidates", "matrix", "products", "signed-sum", "hashes", "growth"),
)
RANGED_CONTROLS = ("d", "singles", "pairs", "m", "n", "threshold", "noise", "repeats", "at_d")
CONTROLS = (*RANGED_CONTROLS, "order", "stage", "hash", "point", "row", "tuple", "answers")
ANSWERS = ("least-squares", "l1")
MAX_INPUTS = 12
COMPARISONS = {
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}

Range = tuple[float, float]


@dataclass(frozen=True)
class Options:
    """What a visitor chooses in the pictures. None of it changes the run.

    Attributes
    ----------
    answers : tuple of str
        Which of `ANSWERS` stand under the matrix.
    chosen : tuple of int
        The variables that the picture of the hash functions marks. Empty for a true term.
    at_d : int
        The d at which the costs are read. 0 for that of the experiment.
    readings : tuple of points
        The points at which the visitor has queried the function, after the first at 0.
    row : int
        The measurement whose queries the signed sum shows, counted from 1.
    """

    answers: tuple[str, ...] = ANSWERS
    chosen: Term = ()
    at_d: int = 0
    readings: tuple[tuple[float, ...], ...] = ()
    row: int = 1


class Setup(NamedTuple):
    """What is on the screen. `position` is an order and a step, or None for the usual opening."""

    experiment: Experiment
    options: Options
    position: tuple[int, int] | None


class Condition(NamedTuple):
    """A test of one of the numbers on the screen, such as missed > 0 or n < transition."""

    name: str
    comparison: str
    value: float | str


@dataclass(frozen=True, eq=False)
class Lesson:
    """One idea, taught as predict, try, explain. docs/teach.md describes each part.

    Attributes
    ----------
    text, question, invitation, explanation : str
        The sections Introduction, Predict, Try and Explain of the lesson's file.
    choices, answer : tuple of str, and int
        The possible predictions, and the place of the right one.
    opening, changed : Setup
        The screen before and after "Do it for me".
    controls : mapping
        The names of the controls, each with the range of its slider if the file gives one.
    until : tuple of Condition
        The explanation shows while all of these hold, and after the change.
    hidden : tuple of str
        The pictures, or "verdict", that must not show their conclusion before the prediction.
    """

    title: str
    chapter: str
    text: str
    question: str
    choices: tuple[str, ...]
    answer: int
    invitation: str
    explanation: str
    opening: Setup
    changed: Setup
    pictures: tuple[str, ...]
    controls: Mapping[str, Range | None]
    until: tuple[Condition, ...]
    hidden: tuple[str, ...] = ()

    @property
    def experiment(self) -> Experiment:
        """The experiment that the lesson opens on."""
        return self.opening.experiment

    @property
    def tried(self) -> Experiment:
        """The experiment after the change."""
        return self.changed.experiment

    @property
    def shows_run(self) -> bool:
        """Whether a picture shows how the run went."""
        return any(name in RUN_PICTURES for name in self.pictures)
