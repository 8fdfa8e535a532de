"""The controls that a lesson can ask for. Each is built when a lesson first shows it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from spam_explorer import checks
from spam_explorer.app.admission import MAX_ORDER
from spam_explorer.app.course import navigation
from spam_explorer.app.panel import Panel, Widget, box, html
from spam_explorer.app.state import State
from spam_explorer.app.widgets.slider import Slider
from spam_explorer.lessons.lesson import ANSWERS, Lesson, Range
from spam_explorer.lessons.scene import NUMBERS, Scene
from spam_explorer.plots.stage_view import epsilon
from spam_explorer.printing import template
from spam_explorer.recovery.position import clamped, opening
from spam_explorer.theory.growth import MAX_D


class SliderKind(NamedTuple):
    """A slider's label, the range that it has unless the lesson gives one, and its scale."""

    label: str
    range: Range
    log: bool = False
    whole: bool = True


_SLIDERS = {
    "d": SliderKind("Variables d", (10, 1000), log=True),
    "at_d": SliderKind("Variables d", (10, MAX_D), log=True),
    "singles": SliderKind("Singles", (0, 14)),
    "pairs": SliderKind("Pairs", (0, 8)),
    "m": SliderKind("Grid size m", (1, 8)),
    "n": SliderKind("Measurements n", (2, 150)),
    "threshold": SliderKind("Threshold", (0.001, 5), log=True, whole=False),
    "noise": SliderKind("Noise level", (0.001, 5), log=True, whole=False),
    "repeats": SliderKind("Repeats N", (1, 1000), log=True),
    "order": SliderKind("Highest order", (1, MAX_ORDER)),
}
_TERM_ORDERS = {"singles": 1, "pairs": 2}
_PLACES = ("First", "Second", "Third", "Fourth")
_ANSWERS = {"Least squares": ANSWERS[:1], "Least l1 norm": ANSWERS[1:], "Both": ANSWERS}


class Controls(Panel):
    """Sliders, and rows of buttons whose clicks reach `actions`."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._built: dict[object, Widget] = {}
        self.widget = box("spam-column spam-controls")
        self.actions: dict[str, Callable[[int], object]] = {
            "answers": lambda k: navigation.choose(state, answers=[*_ANSWERS.values()][k]),
            "stage": self._go_to_stage,
            "hash": lambda by: self._move(by * len(state.stage.grid)),
            "point": self._move,
        }

    def show(self, lesson: Lesson, scene: Scene) -> None:
        """Show the lesson's controls, with the values of the scene."""
        widgets = []
        for name, own_range in lesson.controls.items():
            if name in _SLIDERS:
                widgets.append(self._slider(name, own_range, scene))
            elif name == "tuple":
                widgets += [self._variable(place, scene) for place in range(len(scene.chosen))]
            else:
                widgets.append(row := self._once(name, html))
                row.value = _buttons(name, scene)
        self.widget.children = tuple(widgets)

    def _once(self, key: object, build: Callable[[], Widget]) -> Widget:
        if key not in self._built:
            self._built[key] = build()
        return self._built[key]

    def _slider(self, name: str, own_range: Range | None, scene: Scene) -> Widget:
        label, usual_range, log, whole = _SLIDERS[name]
        symbol = epsilon(scene.order) if name == "threshold" else ""
        change = partial(self._set, name)
        build = partial(Slider, self.state, label, change, log=log, whole=whole, symbol=symbol)
        slider = self._once((name, symbol), build)
        order = _TERM_ORDERS.get(name)
        value = scene.experiment.sizes.get(order, 0) if order else NUMBERS[name](scene)
        low, high = own_range or usual_range
        slider.show(value, low, min(high, self.state.limits.d) if name == "d" else high)
        return slider

    def _variable(self, place: int, scene: Scene) -> Widget:
        label, change = f"{_PLACES[place]} variable", partial(self._set_variable, place)
        slider = self._once(place, partial(Slider, self.state, label, change))
        slider.show(scene.chosen[place], 0, scene.experiment.d - 1)
        return slider

    def _set(self, name: str, value: object) -> None:
        state = self.state
        if name == "at_d":
            navigation.choose(state, at_d=checks.whole("d", value, 1, MAX_D))
            return
        if name in _TERM_ORDERS:
            name = f"sparsity_{_TERM_ORDERS[name]}"
        elif name in {"m", "n", "threshold"} and state.experiment.plan.order > 1:
            name = f"{name}_{state.position.order}"
        state.change(**{name: checks.number("The level", value, 0) if name == "noise" else value})

    def _set_variable(self, place: int, value: object) -> None:
        if scene := navigation.scene_of(self.state):
            chosen, new = list(scene.chosen), checks.whole("It", value, 0, scene.experiment.d - 1)
            if new in chosen:  # a tuple holds no variable twice, so the two change places
                chosen[chosen.index(new)] = chosen[place]
            chosen[place] = new
            navigation.choose(self.state, chosen=tuple(chosen))

    def _go_to_stage(self, order: int) -> None:
        if (result := self.state.result) is not None:
            self.state.position = opening(result, clamped(result, order, 0).order)

    def _move(self, steps: int) -> None:
        state = self.state
        step = (state.position.step + steps) % max(state.stage.steps, 1)
        state.position = state.position._replace(step=step)


def _buttons(name: str, scene: Scene) -> str:
    macros = template(__name__)
    if name == "answers":
        shown = [own == scene.options.answers for own in _ANSWERS.values()]
        return macros.switch(name, zip(range(3), _ANSWERS, shown, strict=True))
    if name == "stage":
        stages = scene.result.stages
        return macros.switch(name, [(i, f"Order {i}", i == scene.order) for i in stages])
    noun, count = ("point", "points") if name == "point" else ("hash function", "hashes")
    return macros.stepper(name, noun, NUMBERS[name](scene), NUMBERS[count](scene))
