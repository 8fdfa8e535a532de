"""The Measurement tab: the arithmetic behind one number, and how the solver fits all n of them."""

from spam_explorer import checks
from spam_explorer.app.panel import box, html, set_visible
from spam_explorer.app.state import State
from spam_explorer.app.stepping import SteppingTab
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.app.widgets.slider import Slider
from spam_explorer.plots import arithmetic
from spam_explorer.plots.measurement import fit_layers, residual_layers
from spam_explorer.printing import template
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage


class MeasurementTab(SteppingTab):
    """A table of the 2^i queries for a chosen sign vector, y with its fit, and the residual."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "measurement")
        self._vector = Slider(state, "Sign vector", self._choose)
        self._text, self._table = html("", "spam-grow"), html("", "spam-table")
        self._fit = Picture(state, "fit", 260, chart=True, click=self._click, hover=self._hover)
        self._residual = Picture(state, "residual", 260, chart=True)
        self._details = box(
            "spam-column",
            box("spam-row", self._text, box("spam-column spam-narrow", self._vector)),
            self._table,
            box("spam-cards", self._fit, self._residual),
            html(template(__name__).note(), "spam-note"),
        )
        self._nothing = html("This stage has too few free variables to measure anything.")
        self.add(self._details, self._nothing)

    def show(self, result: Result, stage: Stage, step: int) -> None:
        """Take a step apart."""
        set_visible(self._details, stage.steps)
        set_visible(self._nothing, not stage.steps)
        if not stage.steps:
            return
        vector = min(self.state["vector"], stage.plan.n) - 1
        self._vector.show(vector + 1, 1, stage.plan.n)
        self._text.value = arithmetic.explanation(stage)
        self._table.value = arithmetic.table(result.model, stage, step, vector)
        self._fit.show(
            f"The {stage.plan.n} measurements of step {step + 1} and their fit, at {vector + 1}",
            *fit_layers(stage, step, vector),
        )
        self._residual.show(
            f"The residual of step {step + 1} against nu = {stage.plan.nu:.3g}",
            *residual_layers(stage, step),
        )

    def _choose(self, number: object) -> None:
        last = self.state.stage.plan.n
        self.state.choose({"vector": checks.whole("The sign vector", number, 1, last)})

    def _nearest(self, x: float) -> int:
        return min(max(round(x), 1), self.state.stage.plan.n)

    def _click(self, _: object, x: float, y: float) -> None:
        self._choose(self._nearest(x))

    def _hover(self, _: object, x: float, y: float) -> str:
        stage, step, number = self.state.stage, self.state.position.step, self._nearest(x)
        measured, fitted = stage.measurements[step, number - 1], stage.fit(step)[number - 1]
        return f"Sign vector {number}: y = {measured:.3g}, fit {fitted:.3g}"
