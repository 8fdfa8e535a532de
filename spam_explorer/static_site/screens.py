"""Every screen of a lesson, computed and drawn beforehand, as data for the site's script."""

import json
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from spam_explorer.evaluation.progress import Advance
from spam_explorer.experiments.link import to_link
from spam_explorer.lessons.controls import SceneGraph, Slider, controls_of
from spam_explorer.lessons.lesson import Lesson, Options
from spam_explorer.lessons.scene import NUMBERS, Scene, explanation, holds, shows_change
from spam_explorer.lessons.settings import write_options
from spam_explorer.plots.canvas import Layer, layer
from spam_explorer.plots.chart import Chart
from spam_explorer.plots.chart_svg import SvgCanvas, joined
from spam_explorer.plots.course import function_values, page

WIDTHS = {"lesson": page.WIDTH, "presenter": 555, "phone": 370}
"""Each chart is drawn at the widths that it has on a laptop, when presenting, and on a phone."""

COUNTS = {"readings": "\ue000", "interactions": "\ue001"}
"""The numbers that follow from a visitor's own queries, and what stands for each in a text."""

_INPUT_STOPS = (-1, -0.5, 0, 0.5, 1)
_MAX_VALUES = 3000  # of a function with a slider for each variable


class Screens:
    """The screens of one lesson, in `data`.

    Screens have most of their HTML and SVG in common, so each line of it is stored once, in
    ``data["lines"]``. A text is a list of line numbers. Texts, and other values that screens share,
    are in ``data["shared"]``, and everywhere else they are given by their place there.

    Attributes
    ----------
    opening, changed : Scene
        The scenes before and after the lesson's change.
    data : dict
        What site.js reads.
    """

    def __init__(self, lessons: list[Lesson], place: int, advance: Advance) -> None:
        lesson = self._lesson = lessons[place]
        self._lines: dict[str, int] = {}
        self._shared: dict[str, int] = {}
        self._canvases: dict[tuple[str, float, float], SvgCanvas] = {}
        self._functions: dict[int, int] = {}
        graph = SceneGraph(lesson, report=lambda: advance(0))
        self.opening, self.changed = graph.scenes[0], graph.scenes[graph.changed]
        screens = []
        for scene, moves in zip(graph.scenes, graph.moves, strict=True):
            screens.append(self._screen(scene, moves))
            advance(len(screens) / len(graph.scenes))
        predictions = None, -1, *range(len(lesson.choices))
        self.data: dict[str, Any] = {
            "screens": screens,
            "changed": graph.changed,
            "answer": lesson.answer,
            "asking": self._pictures(self.opening, asking=True) if lesson.hidden else None,
            "introductions": [
                self._text(page.introduction(lessons, place, prediction, lesson.experiment))
                for prediction in (None, 0)
            ],
            "tasks": [self._text(page.task(lesson, prediction)) for prediction in predictions],
            "button": self._text(page.change_button(lesson)),
            "contents": self._text(page.contents(lessons, place)),
            "readings": [scene.readings[1:].tolist() for scene in (self.opening, self.changed)],
        }
        self.data |= {"lines": [*self._lines], "shared": [*map(json.loads, self._shared)]}

    def _share(self, value: object) -> int:
        return self._shared.setdefault(json.dumps(value), len(self._shared))

    def _text(self, text: str) -> int:
        lines = str(text).strip().split("\n")
        return self._share([self._lines.setdefault(line, len(self._lines)) for line in lines])

    def _screen(self, scene: Scene, moves: dict[str, dict[float, int]]) -> dict[str, object]:
        lesson, controls = self._lesson, []
        for control in controls_of(lesson, scene):
            shown = {"name": control.name, "value": control.value}
            if isinstance(control, Slider):
                shown["label"] = f"{control.label} {page.slider_symbol(control, scene)}".strip()
            else:
                shown["html"] = self._text(page.buttons(control))
            controls.append([self._share(shown), self._share([*moves[control.name].items()])])
        options = replace(scene.options, readings=())
        view: dict[str, object] = {"stage": scene.order, "step": scene.step}
        for usual in (Options(), replace(lesson.opening.options, readings=())):
            view |= write_options(options, usual)
        return {
            "link": to_link(scene.experiment, view),
            "pictures": self._pictures(scene, asking=False),
            "controls": controls,
            **self._explanation(scene),
        }

    def _explanation(self, scene: Scene) -> dict[str, object]:
        """Say when the explanation shows, and write it for a wrong and for a right prediction.

        Only conditions on the visitor's own queries are left for the script to test.
        """
        lesson = self._lesson
        counts = COUNTS if "function" in lesson.pictures else {}
        shown: dict[str, object] = {}
        if lesson.until and all(holds(c, scene) for c in lesson.until if c.name not in counts):
            shown["until"] = [
                (name, comparison, NUMBERS[value](scene) if isinstance(value, str) else value)
                for name, comparison, value in lesson.until
                if name in counts
            ]
        options = replace(scene.options, readings=lesson.changed.options.readings)
        if shows_change(lesson, replace(scene, options=options)):
            shown["isChange"] = True
        if shown:
            text = explanation(lesson, scene, counts)
            shown["answers"] = [self._text(page.answer(lesson, text, ok)) for ok in (False, True)]
        return shown

    def _pictures(self, scene: Scene, asking: bool) -> int:
        lesson, pictures = self._lesson, []
        names = page.picture_names(lesson, asking)
        sizes = [(width, page.chart_height(names, view, width)) for view, width in WIDTHS.items()]
        for name in names:
            picture: dict[str, object] = {"name": name}
            if name == "verdict":
                picture["html"] = self._text(page.verdict(scene))
            elif name == "signed-sum":
                picture["html"] = self._text(page.signed_sum(lesson, scene, asking))
            elif name == "function":
                if id(scene.result) not in self._functions:
                    self._functions[id(scene.result)] = self._share(self._function(scene, sizes))
                picture["function"] = self._functions[id(scene.result)]
            else:
                picture["alt"], layers = page.chart(name, lesson, scene, asking)
                picture["svg"] = [self._text(joined(*self._draw(name, layers, *s))) for s in sizes]
            pictures.append(picture)
        return self._share(pictures)

    def _draw(self, name: str, layers: list[Layer], width: int, height: int) -> tuple[str, str]:
        canvas = self._canvases.setdefault((name, width, height), SvgCanvas(width, height))
        return canvas.render(layers)

    def _function(self, scene: Scene, sizes: list[tuple[int, int]]) -> dict[str, object]:
        """Tabulate each part of a function, and draw each bar and label that a query can get."""
        model, setups = scene.result.model, (self._lesson.opening, self._lesson.changed)
        given = (x for setup in setups for point in setup.options.readings for x in point)
        stops = sorted({*_INPUT_STOPS, *given})
        parts, sums = [], np.array([model.constant])
        for part in model.components:
            table = part(np.array([*product(stops, repeat=part.order)], dtype=float))
            parts.append({"variables": part.variables, "table": table.tolist()})
            sums = np.unique(np.add.outer(sums, np.unique(table)).round(5))
            if len(np.unique(sums.round(2))) > _MAX_VALUES:
                raise ValueError(
                    f"The function takes more than {_MAX_VALUES:,} values at its sliders' stops: "
                    "give it fewer or smaller components."
                )
        values = sorted({round(value, 2) + 0 for value in sums.tolist()})
        frame = function_values.frame_layer(model)

        def drawn(mark: Layer) -> list[int]:
            return [self._text(self._draw("function", [frame, mark], *size)[1]) for size in sizes]

        def room(width: int, height: int) -> int:
            frame.draw(chart := Chart(width, height))
            return function_values.slots(chart)

        return {
            "constant": model.constant,
            "parts": parts,
            "stops": stops,
            "d": model.d,
            "inputs": self._text(page.inputs(scene)),
            "count": drawn(layer(function_values.count, COUNTS["readings"])),
            "axes": [self._text(self._draw("function", [frame], *size)[1]) for size in sizes],
            "slot": function_values.SLOT,
            "room": [room(*size) for size in sizes],
            "values": [
                {
                    "f": value,
                    "html": self._text(page.reading(value)),
                    "bars": [
                        drawn(layer(function_values.bar, 0, value, last)) for last in (False, True)
                    ],
                }
                for value in values
            ],
            "first": drawn(layer(function_values.caption, 0, None)),
            "moved": [
                drawn(layer(function_values.caption, 0, dict.fromkeys(range(count), 0.0)))
                for count in range(model.d + 1)
            ],
            "one": [
                [drawn(layer(function_values.caption, 0, {j: x})) for x in stops]
                for j in range(model.d)
            ],
        }
