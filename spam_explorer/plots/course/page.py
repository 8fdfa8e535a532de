"""The parts of a lesson's page as HTML, for the served page and the site of plain files alike.

A prediction is the place of the visitor's choice, None while the question is open, and negative
if the visitor has gone on without one.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import groupby, product

import numpy as np
from markupsafe import Markup, escape

from spam_explorer.experiments.experiment import Experiment
from spam_explorer.lessons.controls import Buttons, Slider, foreign_settings
from spam_explorer.lessons.lesson import MAX_INPUTS, Lesson
from spam_explorer.lessons.scene import Scene
from spam_explorer.models.terms import variables_of
from spam_explorer.plots import arithmetic, style
from spam_explorer.plots.canvas import Layer
from spam_explorer.plots.course.lesson_pictures import CHARTS, SPOILER_FREE
from spam_explorer.plots.stage_view import epsilon
from spam_explorer.printing import template
from spam_explorer.typesetting import FORMULA, typeset

WIDTH = 710
"""The usual width of a chart in its own pixels, which the page enlarges to fit 1366 x 768."""

_PHONE_WIDTH, _MIN_HEIGHT, _HEIGHT_BELOW_TABLE = 400, 250, 190
_HEIGHTS = {"lesson": 470, "presenter": 420, "phone": 390}
_MAX_LISTED = 16  # variables above the table of a signed sum
_BOLD = re.compile(rf"{FORMULA.pattern}|\*\*(?P<bold>\S.*?)\*\*", re.DOTALL)


@lru_cache(maxsize=256)
def inline(text: str) -> str:
    """Write a lesson's text within a line. It has **bold** words and $formulas$, and no HTML."""

    def embolden(match: re.Match[str]) -> str:
        return f"<b>{match['bold']}</b>" if match["bold"] else match[0]

    return typeset(Markup(_BOLD.sub(embolden, str(escape(text)))))


def paragraphs(text: str) -> str:
    """Write a text whose paragraphs are set apart by empty lines."""
    return template(__name__).paragraphs([inline(part) for part in re.split(r"\n{2,}", text)])


def introduction(
    lessons: Sequence[Lesson], place: int, prediction: int | None, experiment: Experiment
) -> str:
    """Write a lesson's heading and introduction, and say if the experiment is not the lesson's."""
    lesson, folded = lessons[place], prediction is not None
    text, foreign = paragraphs(lesson.text), foreign_settings(lesson, experiment)
    return template(__name__).introduction(place, len(lessons) - 1, lesson, text, folded, foreign)


def contents(lessons: Sequence[Lesson], place: int) -> str:
    """Write the buttons that lead to the other lessons."""
    runs = groupby(enumerate(lessons), lambda entry: entry[1].chapter)
    chapters = [(chapter, list(entries)) for chapter, entries in runs]
    return template(__name__).contents(chapters, place, len(lessons) - 1)


def task(lesson: Lesson, prediction: int | None) -> str:
    """Write the question: with its choices, or with the prediction and the invitation to try."""
    macros, question = template(__name__), paragraphs(lesson.question)
    if prediction is None:
        return macros.question(question, [inline(choice) for choice in lesson.choices])
    choice = inline(lesson.choices[prediction]) if prediction >= 0 else ""
    return macros.invitation(question, choice, paragraphs(lesson.invitation))


def change_button(lesson: Lesson) -> str:
    """Write the button that makes the lesson's change."""
    return template(__name__).button(_has_controls(lesson))


def answer(lesson: Lesson, explanation: str, is_right: bool) -> str:
    """Write the right choice, and below it the explanation, whose numbers have been filled in."""
    choice = inline(lesson.choices[lesson.answer])
    return template(__name__).explanation(
        is_right, choice, paragraphs(explanation), _has_controls(lesson)
    )


def _has_controls(lesson: Lesson) -> bool:
    return bool(lesson.controls) or "function" in lesson.pictures


def buttons(control: Buttons) -> str:
    """Write a row of buttons."""
    return getattr(template(__name__), control.kind)(control)  # type: ignore[no-any-return]


def slider_symbol(slider: Slider, scene: Scene) -> str:
    """Return the symbol that follows a slider's label, or ""."""
    return epsilon(scene.order) if slider.name == "threshold" else ""


def picture_names(lesson: Lesson, asking: bool) -> list[str]:
    """List what stands beside the text: any "verdict", and then the pictures.

    While the question is open, a hidden picture stays only if it has a form without its conclusion.
    """
    names = [*["verdict"] * lesson.shows_run, *lesson.pictures]
    left_out = set(lesson.hidden) - {*SPOILER_FREE, "signed-sum"} if asking else set()
    return [name for name in names if name not in left_out]


def chart(name: str, lesson: Lesson, scene: Scene, asking: bool) -> tuple[str, list[Layer]]:
    """Return the description and the layers of one of a lesson's charts."""
    draw = SPOILER_FREE[name] if asking and name in lesson.hidden else CHARTS[name].layers
    return CHARTS[name].alt(scene), draw(scene)


def chart_height(names: Sequence[str], view: str, width: float) -> int:
    """Share the height of the page among the pictures of `picture_names`."""
    parts = len(names) - ("verdict" in names) + ("function" in names)
    if "signed-sum" in names:  # the table takes more than its share
        return _HEIGHT_BELOW_TABLE
    if width < _PHONE_WIDTH:
        return max(_HEIGHTS["phone"] // parts, _MIN_HEIGHT)
    return _HEIGHTS[view] // min(parts, 2)


def verdict(scene: Scene) -> str:
    """Say what the whole run found and missed."""
    return template(__name__).verdict(scene.result)


def inputs(scene: Scene) -> str:
    """Write a slider for each variable of the function, at the point that was queried last."""
    return template(__name__).inputs(scene.readings[-1, :MAX_INPUTS].tolist())


def reading(value: float) -> str:
    """Write the function's value beside its sliders."""
    return template(__name__).reading(round(value, 2) + 0)


def signed_sum(lesson: Lesson, scene: Scene, asking: bool) -> str:
    """Write each class with its variables' signs, and the table of one measurement's queries."""
    stage, model, vector = scene.stage, scene.result.model, scene.row - 1
    if not stage.steps:
        return ""
    signs, classes = stage.signs[vector], stage.hashes[scene.step // len(stage.grid)]
    all_plus = bool((signs > 0).all())  # then each class is simply on or off
    listed = np.isin(stage.free, variables_of(model.terms)) | (len(stage.free) <= _MAX_LISTED)
    marks: Mapping[int, str] = {1: "" if all_plus else "(+)", -1: "(−)"}
    colours = style.CLASSES[: stage.order] if stage.order > 1 else ()
    members = [
        (
            colour,
            [(stage.free[k], marks[signs[k]]) for k in np.flatnonzero(listed & (classes == c))],
        )
        for c, colour in enumerate(colours)
    ]
    states = ("on", "off") if all_plus else ("(+)", "(−)")
    captions = [
        ", ".join(f"{colour} {state}" for colour, state in zip(colours, corner[::-1], strict=False))
        for corner in product(states, repeat=stage.order)
    ]
    sums = not (asking and "signed-sum" in lesson.hidden)
    table = arithmetic.table(model, stage, scene.step, vector, captions=captions, sums=sums)
    return template(__name__).signed_sum(members, table)
