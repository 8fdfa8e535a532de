"""A lesson's one or two pictures, and the verdict above them."""

from functools import partial

from spam_explorer.app.course import navigation
from spam_explorer.app.panel import Panel, Widget, box, html
from spam_explorer.app.state import State
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.lessons.lesson import MAX_INPUTS, Lesson
from spam_explorer.lessons.scene import Scene
from spam_explorer.lessons.settings import read_inputs
from spam_explorer.plots import arithmetic
from spam_explorer.plots.course.views import CHARTS, stage_view
from spam_explorer.plots.views import VIEWS
from spam_explorer.printing import template

# In the pixels of a chart, which the page enlarges. All fit a screen of 1366 x 768.
_WIDTH, _PHONE_WIDTH, _MIN_HEIGHT = 710, 400, 250
_HEIGHTS = {"lesson": 470, "presenter": 420, "phone": 390}
_MAX_READINGS = 10_000


class Pictures(Panel):
    """Builds each picture when a lesson first shows it."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._charts: dict[str, Picture] = {}
        self._verdict, self._table = html("", "spam-score"), html("", "spam-table")
        self._inputs, self._value = html("", "spam-inputs"), html("", "spam-value")
        self._function = box("spam-function", self._inputs, self._value)
        self._sliders_at: list[float] | None = None
        self.widget = box("spam-column spam-pictures")

    def show(self, lesson: Lesson, scene: Scene) -> None:
        """Draw the scene."""
        macros, widgets = template(__name__), []
        if lesson.shows_run:
            self._verdict.value = macros.verdict(scene.result)
            widgets.append(self._verdict)
        for name in lesson.pictures:
            if name == "function":
                widgets.append(self._show_function(scene))
            if name in CHARTS:
                widgets.append(self._show_chart(name, lesson, scene))
            elif scene.stage.steps:
                model = scene.result.model
                self._table.value = arithmetic.table(model, scene.stage, scene.step, 0)
                widgets.append(self._table)
        self.widget.children = tuple(widgets)

    def query(self, texts: list[str]) -> None:
        """Take a reading at the point to which the visitor has moved the sliders."""
        point = read_inputs(texts)
        self._sliders_at = list(point)  # drawing them anew would end the drag
        readings = self.state.course.options.readings[-_MAX_READINGS:]
        navigation.choose(self.state, readings=(*readings, point))

    def _show_function(self, scene: Scene) -> Widget:
        macros, point = template(__name__), scene.readings[-1]
        if self._sliders_at != (inputs := point[:MAX_INPUTS].tolist()):
            self._inputs.value = ""  # the browser's sliders may have moved since this was last sent
            self._inputs.value, self._sliders_at = macros.inputs(inputs), inputs
        value = scene.result.model.noise_free(point[None])[0]
        self._value.value = macros.value(round(value, 2) + 0)
        return self._function

    def _show_chart(self, name: str, lesson: Lesson, scene: Scene) -> Widget:
        if name not in self._charts:
            tip = partial(self._tip, name) if name in VIEWS else None
            self._charts[name] = Picture(self.state, name, 0, width=_WIDTH, chart=True, hover=tip)
        parts = len(lesson.pictures) + ("function" in lesson.pictures)
        height = partial(_height, self.state.course.view, parts)
        self._charts[name].show(CHARTS[name].alt(scene), *CHARTS[name].layers(scene), height=height)
        return self._charts[name]

    def _tip(self, name: str, _: object, x: float, y: float) -> str:
        scene, tip = navigation.scene_of(self.state), VIEWS[name].tip
        if scene and tip and scene.stage.steps:
            return tip(stage_view(scene.result, scene.order), scene.step, x, y)
        return ""


def _height(view: str, parts: int, width: float) -> int:
    if width < _PHONE_WIDTH:
        return max(_HEIGHTS["phone"] // parts, _MIN_HEIGHT)
    return _HEIGHTS[view] // min(parts, 2)
