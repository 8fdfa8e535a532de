"""The moves through the course, and its part of a link."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from spam_explorer import checks
from spam_explorer.app.course.state import NO_PREDICTION, CourseState
from spam_explorer.app.limits import Limits
from spam_explorer.app.state import State
from spam_explorer.app.view import EXPLORER, Screen
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.experiments.link import read_setting
from spam_explorer.lessons.catalogue import BUILT_IN, FIRST, LESSONS, OPEN_IN_EXPLORER, OPENING
from spam_explorer.lessons.scene import Scene, is_explained
from spam_explorer.lessons.settings import read_options, write_options
from spam_explorer.recovery.stepping import Position


def usual_view(key: str) -> str:
    """Return the view in which a lesson opens if none is named."""
    return "explorer" if key in OPEN_IN_EXPLORER else "lesson"


def neighbour(key: str, by: int) -> str:
    """Return the lesson after (by = 1) or before (-1) another, or "" past the end."""
    keys = list(LESSONS)
    place = keys.index(key) + by
    return keys[place] if 0 <= place < len(keys) else ""


def scene_of(state: State) -> Scene | None:
    """Return what is on the screen, or None while the run is not that of the settings."""
    if state.result is None or state.stale:
        return None
    return Scene(state.experiment, state.result, *state.position, state.course.options)


def update(state: State, **changes: Any) -> None:
    """Change fields of the course's state."""
    state.course = replace(state.course, **changes)


def choose(state: State, **options: Any) -> None:
    """Change what the pictures show."""
    update(state, options=replace(state.course.options, **options))


def open_lesson(state: State, key: str, view: str | None = None, *, afresh: bool = False) -> None:
    """Go to a lesson: in the given view, or else in the course as it was shown.

    Its page is as the visitor left it, unless it is to start `afresh` from the question.
    """
    view = view or ("presenter" if state.course.view == "presenter" else "lesson")
    opening, left = LESSONS[key].opening, state.view.left.get(key)
    if left and view != "explorer" and not afresh:
        state.visit(replace(left, course=replace(left.course, view=view)))
        return
    position = Position(*opening.position) if opening.position and view != "explorer" else None
    course = CourseState(view, options=opening.options) if view != "explorer" else CourseState()
    state.visit(Screen(opening.experiment, key, course, is_example=True, position=position))


def try_change(state: State) -> None:
    """Make the change that the lesson invites. The visitor's own queries are kept."""
    changed = LESSONS[state.lesson].changed
    readings = state.course.options.readings + changed.options.readings
    position = Position(*changed.position) if changed.position else None
    state.open(changed.experiment, lesson=state.lesson, position=position)
    update(state, options=replace(changed.options, readings=readings))


def open_explorer(state: State) -> None:
    """Leave the course for the visitor's experiment, or else for the one of this lesson.

    The built-in lessons that show no run lead to the usual example instead.
    """
    key, left = state.lesson, state.view.left.get(EXPLORER)
    screen = replace(state.view.screen, is_example=True)
    if key in BUILT_IN and not LESSONS[key].shows_run:
        screen = usual_example(state.limits)
    if left and (not left.is_example or left.experiment == screen.experiment):
        screen = left
    state.visit(replace(screen, course=CourseState(last_lesson=key)))


def usual_example(limits: Limits) -> Screen:
    """Return the explorer's opening lesson, or a smaller model if the host does not allow that."""
    experiment = LESSONS[OPENING].experiment
    if experiment.d <= limits.d:
        return Screen(experiment, OPENING, is_example=True)
    needed = sum(order * count for order, count in experiment.sizes.items())
    sizes = experiment.sizes if needed <= limits.d else {1: 1}
    return Screen(experiment.replace(d=limits.d, sizes=sizes), is_example=True)


def open_course(state: State) -> None:
    """Go back to the lesson that was left, or to that of the explorer, or else to the first."""
    open_lesson(state, state.course.last_lesson or state.lesson or FIRST)


def advance(state: State, by: int) -> None:
    """Follow a clicker: from the question to the invitation, the explanation and onwards."""
    key, scene = state.lesson, scene_of(state)
    asking = state.course.prediction is None
    explained = not asking and scene is not None and is_explained(LESSONS[key], scene)
    if by < 0 and not asking:
        prediction = state.course.prediction if explained else None
        open_lesson(state, key, afresh=True)
        update(state, prediction=prediction)
    elif by < 0 or explained:
        if other := neighbour(key, by):
            open_lesson(state, other)
    elif asking:
        update(state, prediction=NO_PREDICTION)
    else:
        try_change(state)


def write_link(state: State) -> tuple[Experiment | None, dict[str, object]]:
    """Return what a link must hold of a lesson's page: whatever differs from its opening."""
    course, opening = state.course, LESSONS[state.lesson].opening
    view: dict[str, object] = {"lesson": state.lesson, "view": course.view}
    if course.prediction is not None:
        view |= {"prediction": course.prediction + 1}
        view |= {"stage": state.position.order, "step": state.position.step}
    view |= write_options(course.options, opening.options)
    return None if state.experiment == opening.experiment else state.experiment, view


def read_link(
    key: str,
    view: str,
    entries: Mapping[str, str],
    experiment: Experiment,
    position: Position | None,
) -> Screen:
    """Return the page of the lesson that a link names."""
    lesson, prediction = LESSONS[key], None
    if "prediction" in entries:
        number = read_setting("prediction", entries["prediction"])
        prediction = checks.whole("prediction", number, 0, len(lesson.choices)) - 1
    course = CourseState(view, prediction, read_options(entries, lesson.opening.options))
    if position is None and lesson.opening.position:
        position = Position(*lesson.opening.position)
    return Screen(experiment, key, course, position=position)
