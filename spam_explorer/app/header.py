"""The top of the page: the lesson, the verdict, Run and Cancel, and any error."""

from dataclasses import replace
from functools import partial

import ipywidgets

from spam_explorer.app.course import navigation
from spam_explorer.app.panel import Panel, ReplacedNotice, box, html, set_class, set_visible, styled
from spam_explorer.app.sharing import Sharing
from spam_explorer.app.state import State
from spam_explorer.app.widgets.base import deferred
from spam_explorer.app.widgets.glossary import Glossary
from spam_explorer.app.widgets.undo import UndoButtons
from spam_explorer.lessons.catalogue import LESSONS
from spam_explorer.lessons.lesson import Lesson
from spam_explorer.lessons.scene import explanation
from spam_explorer.plots.course.page import inline
from spam_explorer.printing import template


class Header(Panel):
    """Says what is on the screen, and whether it is current."""

    def __init__(self, state: State, owns_address: bool) -> None:
        super().__init__(state)
        titles = [(lesson.title, key) for key, lesson in LESSONS.items()]
        self._lessons = self.menu("Lesson", [("None", ""), *titles], self._choose)
        self._verdict = html("", "spam-verdict")
        self._progress = styled(deferred(ipywidgets.FloatProgress)(max=1), "spam-delayed")
        self._run = self.button("Run", state.run, "spam-primary")
        self._cancel = self.button("Cancel", state.recovery.cancel, "spam-delayed")
        self.sharing = Sharing(state, owns_address)
        self._undo = UndoButtons(state)
        self._message = html("", "spam-grow")
        self.error = box("spam-row spam-error", self._message, self.button("Dismiss", lambda: None))
        self._text = html("", "spam-grow")
        self._try = self.button("Try it", self._try_or_undo, "spam-once")
        self._next = self.button("Next lesson", self._next_lesson)
        self._lesson = box("spam-row spam-lesson", self._text, self._try, self._next)
        self._present = self.button("Present", self._toggle_presenter, "spam-once")
        self._switch = self.button("Course", self._switch_view, "spam-once")
        title = html(template(__name__).title())
        self._run_status = box("spam-row", self._verdict, self._run, self._progress, self._cancel)
        status = box("spam-grow", self._run_status)
        buttons = box(
            "spam-row spam-header-buttons",
            self._switch,
            self._present,
            self._undo,
            self.sharing.widget,
        )
        bar = box("spam-row spam-header", title, self._lessons, status, buttons)
        self._replaced, self._trial = ReplacedNotice(state, "header"), box("spam-row spam-lesson")
        notices = self.error, self._replaced.widget, self._trial, self._lesson
        self.widget = box("spam-column", bar, *notices, Glossary())

    def refresh(self) -> None:
        """Show the message first, so that it gets through even if another panel fails."""
        state = self.state
        message = state.message or state.refusal
        self._message.value = template(__name__).alert(message) if message else ""
        set_visible(self.error, message)
        set_visible(self.error.children[1], state.message)
        self._verdict.value = template(__name__).status(*self._status())
        in_course = state.course.is_open
        set_visible(self._run_status, state.stale if in_course else state.shows_model)
        self._progress.value = state.recovery.progress or 0
        set_visible(self._run, state.stale and not state.recovery.busy and not state.refusal)
        set_visible(self._progress, state.recovery.busy)
        set_visible(self._cancel, state.recovery.busy)
        self._lessons.value = state.lesson
        self._switch.description = "Open the explorer" if in_course else "Course"
        self._present.description = "Stop presenting" if self._presenting else "Present"
        set_visible(self._present, in_course)
        lesson = None if in_course else LESSONS.get(state.lesson)
        set_visible(self._lesson, lesson and state.tab in {"recover", "measurement", "model"})
        if lesson:
            self._show_lesson(lesson)
        self._show_trial()
        self._replaced.refresh()
        self._undo.refresh()
        self.sharing.refresh()

    @property
    def _presenting(self) -> bool:
        return self.state.course.view == "presenter"

    def _show_lesson(self, lesson: Lesson) -> None:
        """Show a lesson above the explorer: its text and invitation, and then its explanation."""
        state, macros = self.state, template(__name__)
        untouched = state.experiment == lesson.experiment
        tried, can_try = state.experiment == lesson.tried, lesson.tried != lesson.experiment
        if tried and can_try and (scene := navigation.scene_of(state)):
            self._text.value = inline(explanation(lesson, scene).replace("$$", "$"))
        else:
            texts = lesson.text.replace("$$", "$"), lesson.invitation if can_try else ""
            self._text.value = macros.lesson(*map(inline, texts), untouched)
        self._try.description = "Try it" if untouched else "Start over"
        set_visible(self._try, can_try or not untouched)
        set_visible(self._next, navigation.neighbour(state.lesson, 1))
        set_class(self._try, "spam-primary", untouched)
        set_class(self._text, "spam-muted", not (untouched or tried))

    def _show_trial(self) -> None:
        is_trial = self.state.view.screen.is_trial
        if is_trial and not self._trial.children:
            self._trial.children = (
                html("This is one trial of a sweep. Your experiment is unchanged.", "spam-grow"),
                self.button(
                    "Back to the sweep", partial(setattr, self.state, "tab", "sensitivity")
                ),
                self.button("Make this my experiment", self._adopt_trial),
            )
        set_visible(self._trial, is_trial)

    def _adopt_trial(self) -> None:
        self.state.visit(replace(self.state.view.screen, is_trial=False))

    def _status(self) -> tuple[str, str]:
        state = self.state
        if self.sharing.export.busy:
            return "Preparing the file…", "waiting"
        if state.result is not None and not state.stale:
            return state.result.headline(), "found" if state.result.exact else "false"
        cost = f"up to {state.experiment.plan.queries:,} queries"
        return f"{'Running' if state.recovery.busy else 'Not run yet'}: {cost}", "waiting"

    def _choose(self, key: str) -> None:
        state, in_course = self.state, self.state.course.is_open
        if key:
            navigation.open_lesson(state, key, None if in_course else navigation.usual_view(key))
            return
        if in_course:
            navigation.open_explorer(state)
        state.lesson = ""

    def _next_lesson(self) -> None:
        navigation.open_lesson(self.state, navigation.neighbour(self.state.lesson, 1))

    def _switch_view(self) -> None:
        in_course = self.state.course.is_open
        (navigation.open_explorer if in_course else navigation.open_course)(self.state)

    def _toggle_presenter(self) -> None:
        navigation.update(self.state, view="lesson" if self._presenting else "presenter")

    def _try_or_undo(self) -> None:
        lesson = LESSONS[self.state.lesson]
        untouched = self.state.experiment == lesson.experiment
        experiment = lesson.tried if untouched else lesson.experiment
        self.state.open(experiment, lesson=self.state.lesson)
