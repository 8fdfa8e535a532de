"""The Recover tab: step through a run, with linked views of where it stands."""

from collections.abc import Callable
from functools import lru_cache, partial

from spam_explorer.app.panel import Panel, box, html, set_visible, styled
from spam_explorer.app.state import State
from spam_explorer.app.stepping import SteppingTab
from spam_explorer.app.tabs.recover import narration
from spam_explorer.app.tabs.recover.diagnosis_panel import DiagnosisPanel
from spam_explorer.app.tabs.recover.pin_panel import PinPanel
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.plots.stage_pictures import STAGE_PICTURES
from spam_explorer.plots.stage_view import StageView
from spam_explorer.plots.style import CLASSES
from spam_explorer.recovery.result import Result
from spam_explorer.recovery.stepping import Position, nearest
from spam_explorer.recovery.trace import Stage

# The sizes at 1366 x 768, so that the first pictures are ready before the browser reports.
_SIZES = {"grid": (418, 300), "magnitudes": (628, 300)}
_SMALL = 346, 210
_BESIDE_DIAGNOSIS = 0.8  # the pictures give up a fifth of their height, and so stay on the screen


class RecoverTab(SteppingTab):
    """The stepper, a sentence, the strip of variables, five pictures and the diagnosis."""

    def __init__(self, state: State) -> None:
        super().__init__(state, "recover")
        self._diagnosis, self._pinned = DiagnosisPanel(state), PinPanel(state)
        self._sentence = html("", "spam-sentence")
        self._strip, self._legend = html(), html("", "spam-legend")
        self._slices = [
            self.menu(f"Slice at {name} =", [], partial(self._slice, axis))
            for axis, name in enumerate(CLASSES[:2])
        ]
        self._strip_of: object = None
        self._pictures = [StagePicture(state, name) for name in STAGE_PICTURES]
        grid, magnitudes, *others = (picture.widget for picture in self._pictures)
        self.add(
            self._sentence,
            self._strip,
            box("spam-row", self._legend, *self._slices),
            box("spam-cards spam-two-columns", grid, magnitudes),
            styled(self._diagnosis.widget, "spam-diagnosis"),
            box("spam-cards", *others),
        )
        self.top_row.children += (self._pinned.pin,)
        self.frame.body.children = self._pinned.widget, *self.frame.body.children

    def show(self, result: Result, stage: Stage, step: int) -> None:
        """Draw a step."""
        h = step // len(stage.grid)
        # The pictures go first, so that the browser draws them while the rest is on its way.
        for picture in self._pictures:
            picture.refresh(1 if result.exact and not result.warnings else _BESIDE_DIAGNOSIS)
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
        self._pinned.refresh()

    def _slice(self, axis: int, value: float) -> None:
        stage = self.state.stage
        h, point = divmod(self.state.position.step, len(stage.grid))
        coordinates = stage.grid[point].copy()
        coordinates[axis] = value
        self.state.position = Position(stage.order, nearest(stage, h, coordinates))


class StagePicture(Panel):
    """One of the pictures of `STAGE_PICTURES`, at the current step."""

    def __init__(self, state: State, name: str) -> None:
        super().__init__(state)
        self._picture, (width, self._height) = STAGE_PICTURES[name], _SIZES.get(name, _SMALL)
        self._views = state.shared(_stage_views)
        click = self._click if self._picture.pick else None
        self.widget = Picture(
            state, name, self._height, width=width, chart=True, click=click, hover=self._hover
        )

    def refresh(self, scale: float = 1) -> None:
        """Draw the step, at a share of the usual height."""
        if (result := self.state.result) is not None:
            order, step = self.state.position
            view = self._views(result, order)
            with self.widget.hold_sync():
                self.widget.height = round(scale * self._height)
                self.widget.show(self._picture.alt(view, step), *self._picture.layers(view, step))

    def _click(self, _: object, x: float, y: float) -> None:
        state, (order, step) = self.state, self.state.position
        if self._picture.pick and state.result is not None and state.stage.steps:
            view = self._views(state.result, order)
            state.position = Position(order, self._picture.pick(view, step, x, y))

    def _hover(self, _: object, x: float, y: float) -> str:
        state, (order, step) = self.state, self.state.position
        if self._picture.tip and state.result is not None and state.stage.steps:
            return self._picture.tip(self._views(state.result, order), step, x, y)
        return ""


def _stage_views(_: State) -> Callable[[Result, int], StageView]:
    """Give all pictures one view of a stage while it is on the screen, so that layers are kept."""
    return lru_cache(maxsize=1)(lambda result, order: StageView(result, result.stages[order]))
