"""A lesson's controls: what they show, what moving one does, and every scene that they reach."""

import math
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any, Literal, NamedTuple

from spam_explorer import checks
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.lessons.lesson import ANSWERS, Lesson
from spam_explorer.lessons.scene import NUMBERS, Scene
from spam_explorer.recovery.plan import estimated_seconds
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.stepping import Position, carried_over, clamped, opening
from spam_explorer.theory.growth import MAX_D


class Slider(NamedTuple):
    """A slider as it is on the screen. Those of a tuple are named tuple0, tuple1 and so on."""

    name: str
    label: str
    low: float
    high: float
    log: bool = False
    whole: bool = True
    value: float = 0


class Buttons(NamedTuple):
    """A row of buttons. `labels` maps what each sends to its text.

    A "switch" has one button pressed, that of `value`. A "stepper" sends -1 or 1, and stands at
    `value` of `total`.
    """

    name: str
    kind: Literal["switch", "stepper"]
    labels: dict[int, str]
    value: int
    total: int = 0


SLIDERS = {
    slider.name: slider
    for slider in (
        Slider("d", "Variables d", 10, 1000, log=True),
        Slider("at_d", "Variables d", 10, MAX_D, log=True),
        Slider("singles", "Singles", 0, 14),
        Slider("pairs", "Pairs", 0, 8),
        Slider("m", "Grid size m", 1, 8),
        Slider("n", "Measurements n", 2, 150),
        Slider("threshold", "Threshold", 0.001, 5, log=True, whole=False),
        Slider("noise", "Noise level", 0.001, 5, log=True, whole=False),
        Slider("repeats", "Repeats N", 1, 1000, log=True),
        Slider("order", "Highest order", 1, 4),
    )
}
SETTINGS = SLIDERS.keys() - {"at_d"}
"""The controls that change the experiment. The others change what is shown of its run."""

MAX_SECONDS = 10
"""A run that takes longer is too slow for a lesson."""

_TERM_ORDERS = {"singles": 1, "pairs": 2}
_PLACES = ("First", "Second", "Third", "Fourth")
_ANSWERS = {"Least squares": ANSWERS[:1], "Least l1 norm": ANSWERS[1:], "Both": ANSWERS}
_STEPPERS = {  # what each goes through, and the number that counts those
    "point": ("point", "points"),
    "hash": ("hash function", "hashes"),
    "row": ("measurement", "n"),
}
# The leading digits at which a logarithmic slider stops, from fine to coarse.
_ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5), (1, 3), (1,)


def controls_of(lesson: Lesson, scene: Scene) -> list[Slider | Buttons]:
    """Return the lesson's controls, with the values of the scene."""
    shown: list[Slider | Buttons] = []
    for name, ends in lesson.controls.items():
        if name in SLIDERS:
            order, slider = _TERM_ORDERS.get(name), SLIDERS[name]
            value = scene.experiment.sizes.get(order, 0) if order else NUMBERS[name](scene)
            low, high = ends or (slider.low, slider.high)
            shown.append(slider._replace(low=low, high=high, value=value))
        elif name == "tuple":
            last = scene.experiment.d - 1
            for place, (ordinal, j) in enumerate(zip(_PLACES, scene.chosen, strict=False)):
                shown.append(Slider(f"tuple{place}", f"{ordinal} variable", 0, last, value=j))
        elif name == "answers":
            pressed = [*_ANSWERS.values()].index(scene.options.answers)
            shown.append(Buttons(name, "switch", dict(enumerate(_ANSWERS)), pressed))
        elif name == "stage":
            labels = {order: f"Order {order}" for order in scene.result.stages}
            shown.append(Buttons(name, "switch", labels, scene.order))
        else:
            noun, counter = _STEPPERS[name]
            place, count = int(NUMBERS[name](scene)), int(NUMBERS[counter](scene))
            labels = {-1: f"Previous {noun}", 1: f"Next {noun}"}
            shown.append(Buttons(name, "stepper", labels, place, count))
    return shown


def setting(name: str, value: Any, experiment: Experiment, order: int) -> dict[str, Any]:
    """Say what one of `SETTINGS` changes while a stage is shown, for `Experiment.replace`."""
    if name in _TERM_ORDERS:
        return {f"sparsity_{_TERM_ORDERS[name]}": value}
    if name in {"m", "n", "threshold"} and experiment.plan.order > 1:
        return {f"{name}_{order}": value}
    return {name: checks.number("The level", value, 0) if name == "noise" else value}


def moved(scene: Scene, name: str, value: Any) -> Scene:
    """Return the scene after a control that is not among `SETTINGS` has sent a value."""
    if name == "stage":
        order, step = opening(scene.result, clamped(scene.result, value, 0).order)
        return replace(scene, order=order, step=step)
    if name in {"point", "hash"}:
        steps = value * (len(scene.stage.grid) if name == "hash" else 1)
        return replace(scene, step=(scene.step + steps) % max(scene.stage.steps, 1))
    if name == "row":
        options = replace(scene.options, row=(scene.row - 1 + value) % scene.stage.plan.n + 1)
    elif name == "answers":
        options = replace(scene.options, answers=[*_ANSWERS.values()][value])
    elif name == "at_d":
        options = replace(scene.options, at_d=checks.whole("d", value, 1, MAX_D))
    else:
        chosen, place = list(scene.chosen), int(name.removeprefix("tuple"))
        variable = checks.whole("The variable", value, 0, scene.experiment.d - 1)
        if variable in chosen:  # a tuple holds no variable twice, so the two change places
            chosen[chosen.index(variable)] = chosen[place]
        chosen[place] = variable
        options = replace(scene.options, chosen=tuple(chosen))
    return replace(scene, options=options)


def foreign_settings(lesson: Lesson, experiment: Experiment) -> list[str]:
    """Name the settings that differ from the lesson's and have no control, as after a link."""
    controlled = set(lesson.controls)
    if controlled & _TERM_ORDERS.keys():
        controlled |= {"sizes", "components"}
    return [
        name
        for name in (field.name for field in fields(experiment) if field.name not in controlled)
        if getattr(experiment, name)
        not in (getattr(lesson.experiment, name), getattr(lesson.tried, name))
    ]


def run_seconds(experiment: Experiment) -> float:
    """Estimate how long an experiment's run takes."""
    return sum(estimated_seconds(experiment.plan, order) for order in experiment.plan.stages)


def round_stops(slider: Slider, max_stops: int) -> set[float]:
    """Return a slider's ends, and round values between them, as many as `max_stops` allows."""
    low, high = slider.low, slider.high
    if slider.whole:
        low, high = math.ceil(low), max(math.floor(high), math.ceil(low))
    for values in _round_values(low, high, slider.log):
        stops = {round(value) if slider.whole else value for value in values} | {low, high}
        if len(stops := {stop for stop in stops if low <= stop <= high}) <= max_stops:
            return stops
    return {low, high}


def _round_values(low: float, high: float, log: bool) -> Iterator[list[float]]:
    """Yield ever coarser lists of values that cover a range."""
    if log:
        powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
        for digits in _ROUND_NUMBERS:
            yield [float(f"{digit}e{power}") for power in powers for digit in digits]
    else:
        for stride in (digit * 10**power for power in range(9) for digit in (1, 2, 5)):
            if (high - low) / stride < 10_000:
                yield list(range(int(low) // stride * stride, int(high) + 1, stride))


class SceneGraph:
    """Every scene that a lesson's controls and its change lead to, and the moves between them.

    Parameters
    ----------
    lesson : Lesson
    max_stops : int, optional
        The most positions that a slider has. By default, as many as keep the scenes under 800.
    report : callable, optional
        Is called after each run.

    Attributes
    ----------
    scenes : list of Scene
        The first is the opening.
    changed : int
        The place in `scenes` of the scene after the lesson's change.
    moves : list of dict
        For each scene, and for each control by its name, where each value that it can send leads.
        A value that gives an impossible or too slow experiment is left out.
    """

    _USUAL_SCENES, _MAX_SCENES = 800, 3000

    def __init__(
        self, lesson: Lesson, max_stops: int | None = None, report: Callable[[], object] = bool
    ) -> None:
        self._lesson, self._report = lesson, report
        self._results: dict[str, Result] = {}
        self._runs: dict[tuple[object, ...], dict[float, tuple[Experiment, Result]]] = {}
        self._places: dict[tuple[object, ...], int] = {}
        self.scenes: list[Scene] = []
        setups = lesson.opening, lesson.changed
        ends = [Scene.of(setup, self._run(setup.experiment)) for setup in setups]
        self.changed = [self._place(scene) for scene in ends][1]
        self._at_ends = [control for scene in ends for control in controls_of(lesson, scene)]
        self._max_stops = max_stops or self._affordable_stops()
        self.moves: list[dict[str, dict[float, int]]] = []
        for scene in self.scenes:  # which grows meanwhile: a breadth-first search
            controls = controls_of(lesson, scene)
            self.moves.append({control.name: self._moves(scene, control) for control in controls})

    def _affordable_stops(self) -> int:
        controls = controls_of(self._lesson, self.scenes[0])

        def scene_count(max_stops: int) -> int:
            return math.prod(
                len(round_stops(control, max_stops))
                if isinstance(control, Slider)
                else control.total or len(control.labels)
                for control in controls
            )

        return next((k for k in (120, 30, 16, 8) if scene_count(k) <= self._USUAL_SCENES), 4)

    def _moves(self, scene: Scene, control: Slider | Buttons) -> dict[float, int]:
        name = control.name
        if isinstance(control, Buttons):
            return {value: self._place(moved(scene, name, value)) for value in control.labels}
        named = {end.value for end in self._at_ends if end.name == name}
        stops = sorted(round_stops(control, self._max_stops) | named | {control.value})
        if name not in SETTINGS:
            inside = (stop for stop in stops if stop <= control.high or name == "at_d")
            return {stop: self._place(moved(scene, name, stop)) for stop in inside}
        targets = {control.value: self._place(scene)}
        for stop, (experiment, result) in self._slide(scene, name, stops).items():
            if stop != control.value:
                position = carried_over(Position(scene.order, scene.step), scene.result, result)
                targets[stop] = self._place(Scene(experiment, result, *position, scene.options))
        return dict(sorted(targets.items()))

    def _slide(
        self, scene: Scene, name: str, stops: list[float]
    ) -> dict[float, tuple[Experiment, Result]]:
        """Run the experiment at each stop. Scenes that differ only in this slider share them."""
        runs: dict[float, tuple[Experiment, Result]] = {}
        for stop in stops:
            try:
                changes = setting(name, stop, scene.experiment, scene.order)
                experiment = scene.experiment.replace(**changes)
                if not runs and (key := (*changes, repr(experiment), *stops)) in self._runs:
                    return self._runs[key]
                if run_seconds(experiment) > MAX_SECONDS:
                    continue
                result = self._run(experiment)
            except ValueError:
                continue
            if not runs:
                self._runs[key] = runs
            runs[stop] = experiment, result
        return runs

    def _run(self, experiment: Experiment) -> Result:
        if (key := repr(experiment)) not in self._results:
            self._results[key] = experiment.run(progress=False)
            self._report()
        return self._results[key]

    def _place(self, scene: Scene) -> int:
        key = id(scene.result), scene.order, scene.step, scene.options
        if key not in self._places:
            if len(self.scenes) == self._MAX_SCENES:
                raise ValueError(
                    f"The controls lead to more than {self._MAX_SCENES:,} screens: give the "
                    "lesson fewer controls, or a smaller grid."
                )
            self._places[key] = len(self.scenes)
            self.scenes.append(scene)
        return self._places[key]
