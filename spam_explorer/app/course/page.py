"""A lesson's page as widgets: a column of text with controls, beside the pictures."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import traitlets

from spam_explorer import checks
from spam_explorer.app.course import navigation
from spam_explorer.app.course.poll import PollButton
from spam_explorer.app.panel import Panel, Widget, box, html, set_class, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.widgets.base import Scripted
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.app.widgets.slider import Slider
from spam_explorer.lessons import controls
from spam_explorer.lessons.catalogue import LESSONS
from spam_explorer.lessons.lesson import CONTROLS, Lesson
from spam_explorer.lessons.scene import Scene, explanation, is_explained
from spam_explorer.lessons.settings import read_inputs
from spam_explorer.plots.course import page
from spam_explorer.plots.course.lesson_pictures import stage_view
from spam_explorer.plots.stage_pictures import STAGE_PICTURES
from spam_explorer.recovery.stepping import Position

_MAX_READINGS = 10_000


class LessonPage(Panel):
    """Shows the state's lesson. Nothing above the controls changes while they are in use."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._controls, self._pictures = Controls(state), Pictures(state)
        self._introduction, self._task = html("", "spam-introduction"), html()
        self._outcome, self._contents = html(), html("", "spam-contents")
        self._shown: tuple[object, ...] = ()
        self._drawn: tuple[object, ...] = ()
        self._events = Events(
            state,
            {
                **{name: partial(self._controls.move, name) for name in CONTROLS},
                "query": self._pictures.query,
                "predict": self._predict,
                "try": lambda _: navigation.try_change(state),
                "open": lambda place: navigation.open_lesson(state, [*LESSONS][place]),
                "explore": lambda _: navigation.open_explorer(state),
                "advance": lambda by: navigation.advance(state, by),
                "present": lambda _: navigation.update(state, view="lesson"),
            },
        )
        task = box("spam-column spam-task", self._task, self._controls.widget, self._outcome)
        parts = self._introduction, task, self._pictures.widget, self._contents, self._events
        self._parts, self._poll = parts, PollButton()
        self.widget = box("spam-course", *parts)

    def refresh(self) -> None:
        """Show the lesson. Until a new run has finished, this lesson's last one stays, faded."""
        state = self.state
        lesson, prediction = LESSONS[state.lesson], state.course.prediction
        asking = prediction is None
        if scene := navigation.scene_of(state):
            self._pictures.show(lesson, scene, asking)
            if not asking:
                self._controls.show(lesson, scene)
            self._drawn = state.lesson, asking
        drawn = self._drawn == (state.lesson, asking)
        set_visible(self._pictures.widget, drawn)
        set_visible(self._controls.widget, drawn and not asking and lesson.controls)
        for part in (self._pictures.widget, self._outcome):
            set_class(part, "spam-outdated", state.stale)
        self._events.presenting = state.course.view == "presenter"
        set_class(self.widget, "spam-presenting", self._events.presenting)
        poll = self._poll.show(state.lesson, asking) if self._events.presenting else ()
        self.widget.children = (*self._parts, *poll)
        if self._shown != (shown := (state.lesson, prediction, state.experiment)):
            self._shown, lessons, place = shown, [*LESSONS.values()], [*LESSONS].index(state.lesson)
            self._introduction.value = page.introduction(lessons, place, *shown[1:])
            self._contents.value = page.contents(lessons, place)
            self._task.value = page.task(lesson, prediction)
        if asking:
            self._outcome.value = ""
        elif scene and is_explained(lesson, scene):
            text = explanation(lesson, scene)
            self._outcome.value = page.answer(lesson, text, prediction == lesson.answer)
        elif scene or not drawn:
            self._outcome.value = page.change_button(lesson)

    def _predict(self, place: object) -> None:
        last = len(LESSONS[self.state.lesson].choices) - 1
        navigation.update(self.state, prediction=checks.whole("The choice", place, 0, last))


class Events(Scripted):
    """Brings the clicks on a lesson's page, and a clicker's keys, to the kernel.

    A lesson's buttons are plain HTML, since a widget for each would slow the page's start. A click
    on `<button data-action="NAME" data-value="JSON">` calls `actions[NAME]` with the value.
    """

    _esm = Path(__file__).with_name("events.js").read_text(encoding="utf-8")
    presenting = traitlets.Bool().tag(sync=True)

    def __init__(self, state: State, actions: Mapping[str, Callable[[Any], object]]) -> None:
        super().__init__()
        self.on_msg(state.action(lambda _, message, buffers: actions[message[0]](message[1])))


class Controls(Panel):
    """A lesson's sliders and rows of buttons. Each is built when a lesson first shows it."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._built: dict[object, Widget] = {}
        self.widget = box("spam-column spam-controls")

    def show(self, lesson: Lesson, scene: Scene) -> None:
        """Show the lesson's controls, with the values of the scene."""
        self.widget.children = tuple(
            self._slider(control, scene)
            if isinstance(control, controls.Slider)
            else self._buttons(control)
            for control in controls.controls_of(lesson, scene)
        )

    def move(self, name: str, value: object) -> None:
        """Do what a control asks for."""
        state = self.state
        if name in controls.SETTINGS:
            state.change(**controls.setting(name, value, state.experiment, state.position.order))
        elif scene := navigation.scene_of(state):
            scene = controls.moved(scene, name, value)
            state.position = Position(scene.order, scene.step)
            navigation.update(state, options=scene.options)

    def _slider(self, control: controls.Slider, scene: Scene) -> Widget:
        name, label, low, high, log, whole, value = control
        if (key := (name, symbol := page.slider_symbol(control, scene))) not in self._built:
            move = partial(self.move, name)
            self._built[key] = Slider(self.state, label, move, log=log, whole=whole, symbol=symbol)
        self._built[key].show(value, low, min(high, self.state.limits.d) if name == "d" else high)
        return self._built[key]

    def _buttons(self, control: controls.Buttons) -> Widget:
        if control.name not in self._built:
            self._built[control.name] = html()
        self._built[control.name].value = page.buttons(control)
        return self._built[control.name]


class Pictures(Panel):
    """A lesson's pictures and the verdict above them. A chart is built when it is first shown."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._charts: dict[str, Picture] = {}
        self._verdict, self._table = html("", "spam-score"), html("", "spam-table")
        self._inputs, self._value = html("", "spam-inputs"), html("", "spam-value")
        self._function = box("spam-function", self._inputs, self._value)
        self._sliders_at: list[float] | None = None
        self.widget = box("spam-column spam-pictures")

    def show(self, lesson: Lesson, scene: Scene, asking: bool) -> None:
        """Draw the scene."""
        names, widgets = page.picture_names(lesson, asking), []
        height = partial(page.chart_height, names, self.state.course.view)
        for name in names:
            if name == "function":
                widgets.append(self._show_function(scene))
            if name == "verdict":
                self._verdict.value = page.verdict(scene)
                widgets.append(self._verdict)
            elif name == "signed-sum":
                self._table.value = page.signed_sum(lesson, scene, asking)
                widgets.append(self._table)
            else:
                alt, layers = page.chart(name, lesson, scene, asking)
                widgets.append(chart := self._chart(name))
                chart.show(alt, *layers, height=height)
        self.widget.children = tuple(widgets)

    def query(self, texts: list[str]) -> None:
        """Take a reading at the point to which the visitor has moved the sliders."""
        point = read_inputs(texts)
        self._sliders_at = list(point)  # drawing them anew would end the drag
        readings = self.state.course.options.readings[-_MAX_READINGS:]
        navigation.choose(self.state, readings=(*readings, point))

    def _show_function(self, scene: Scene) -> Widget:
        point = scene.readings[-1]
        if self._sliders_at != point.tolist():
            self._inputs.value = ""  # the browser's sliders may have moved since this was last sent
            self._inputs.value, self._sliders_at = page.inputs(scene), point.tolist()
        self._value.value = page.reading(scene.result.model.noise_free(point[None])[0])
        return self._function

    def _chart(self, name: str) -> Picture:
        if name not in self._charts:
            tip = partial(self._tip, name) if name in STAGE_PICTURES else None
            self._charts[name] = Picture(
                self.state, name, 0, width=page.WIDTH, chart=True, hover=tip
            )
        return self._charts[name]

    def _tip(self, name: str, _: object, x: float, y: float) -> str:
        scene, tip = navigation.scene_of(self.state), STAGE_PICTURES[name].tip
        if scene and tip and scene.stage.steps:
            return tip(stage_view(scene.result, scene.order), scene.step, x, y)
        return ""
