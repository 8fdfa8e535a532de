"""The Recover tab: step through a run, with linked views of where it stands."""

from functools import partial

from spam_explorer.app.panel import box, html, set_visible, styled
from spam_explorer.app.state import State
from spam_explorer.app.stepping import SteppingTab
from spam_explorer.app.tabs.recover import narration
from spam_explorer.app.tabs.recover.diagnosis_panel import DiagnosisPanel
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.plots.stage_view import StageView
from spam_explorer.plots.style import CLASSES
from spam_explorer.plots.views import VIEWS
from spam_explorer.recovery.position import Position, nearest
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.trace import Stage

# The sizes at 1366 x 768, so that the first pictures are ready before the browser reports.
_SIZES = {"grid": (418, 300), "magnitudes": (628, 300)}
_SMALL = 346, 210
_BESIDE_DIAGNOSIS = 0.8  # the pictures give up a fifth of their height, and so stay on the screen


class RecoverTab(SteppingTab):
    """The stepper, a sentence, the strip of variables, five pictures and the diagnosis."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "recover")
        self._diagnosis = DiagnosisPanel(state)
        self._sentence = html("", "spam-sentence")
        self._strip, self._legend = html(), html("", "spam-legend")
        self._slices = [
            self.menu(f"Slice at {name} =", [], partial(self._slice, axis))
            for axis, name in enumerate(CLASSES[:2])
        ]
        self._view: StageView | None = None
        self._strip_of: object = None
        self._pictures = {
            name: Picture(
                state,
                name,
                _SIZES.get(name, _SMALL)[1],
                width=_SIZES.get(name, _SMALL)[0],
                chart=True,
                click=partial(self._click, name) if view.pick else None,
                hover=partial(self._hover, name),
            )
            for name, view in VIEWS.items()
        }
        grid, magnitudes, *others = self._pictures.values()
        self.add(
            self._sentence,
            self._strip,
            box("spam-row", self._legend, *self._slices),
            box("spam-cards spam-two-columns", grid, magnitudes),
            styled(self._diagnosis.widget, "spam-diagnosis"),
            box("spam-cards", *others),
        )

    def show(self, result: Result, stage: Stage, step: int) -> None:
        """Draw a step."""
        if self._view is None or self._view.stage is not stage:
            self._view = StageView(result, stage)
        view, h = self._view, step // len(stage.grid)
        scale = 1 if result.exact and not result.warnings else _BESIDE_DIAGNOSIS
        # The pictures go first, so that the browser draws them while the rest is on its way.
        for name, picture in self._pictures.items():
            with picture.hold_sync():
                picture.height = round(scale * _SIZES.get(name, _SMALL)[1])
                picture.show(VIEWS[name].alt(view, step), *VIEWS[name].layers(view, step))
        self._sentence.value = narration.sentence(result, stage, step)
        self._legend.value = narration.legend(result, stage, step)
        classes = stage.free.tobytes(), stage.hashes[h].tobytes() if stage.steps else b""
        if self._strip_of != (shown := (result.model.d, result.model.terms, classes)):
            self._strip.value, self._strip_of = narration.strip(result, stage, h), shown
        ticks = sorted(set(stage.grid[:, 0].tolist())) if stage.order > 2 else []
        for axis, menu in enumerate(self._slices):
            set_visible(menu, axis < stage.order - 2)
            if axis < stage.order - 2:
                menu.options = tuple((f"{tick:.2f}", tick) for tick in ticks)
                menu.value = stage.grid[step % len(stage.grid), axis]
        self._diagnosis.refresh()

    def _slice(self, axis: int, value: float) -> None:
        stage = self.state.stage
        h, point = divmod(self.state.position.step, len(stage.grid))
        coordinates = stage.grid[point].copy()
        coordinates[axis] = value
        self.state.position = Position(stage.order, nearest(stage, h, coordinates))

    def _click(self, name: str, _: object, x: float, y: float) -> None:
        pick, (order, step) = VIEWS[name].pick, self.state.position
        if pick and self._view and self._view.stage.steps:
            self.state.position = Position(order, pick(self._view, step, x, y))

    def _hover(self, name: str, _: object, x: float, y: float) -> str:
        tip = VIEWS[name].tip
        if tip and self._view and self._view.stage.steps:
            return tip(self._view, self.state.position.step, x, y)
        return ""
