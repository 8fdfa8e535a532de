"""Every chart that a lesson can show, in one table for the screen and for notebooks."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from spam_explorer.lessons.scene import Scene
from spam_explorer.plots import summary
from spam_explorer.plots.canvas import Layer
from spam_explorer.plots.course import (
    costs,
    function_values,
    hashes,
    matrix,
    phase,
    products,
    stages,
)
from spam_explorer.plots.stage_pictures import STAGE_PICTURES, StagePicture
from spam_explorer.plots.stage_view import StageView
from spam_explorer.recovery.result import Result


class ScenePicture(NamedTuple):
    """Gives the layers of a picture, and its description."""

    layers: Callable[[Scene], list[Layer]]
    alt: Callable[[Scene], str]


@lru_cache(maxsize=1)
def stage_view(result: Result, order: int) -> StageView:
    """Return the same view while a stage is on the screen, so that its still layers are kept."""
    return StageView(result, result.stages[order])


def _of_stage(picture: StagePicture) -> ScenePicture:
    return ScenePicture(
        lambda scene: picture.layers(stage_view(scene.result, scene.order), scene.step),
        lambda scene: picture.alt(stage_view(scene.result, scene.order), scene.step),
    )


CHARTS = {
    **{name: _of_stage(picture) for name, picture in STAGE_PICTURES.items()},
    "function": ScenePicture(function_values.layers, function_values.alt),
    "candidates": ScenePicture(costs.candidate_layers, costs.candidate_alt),
    "matrix": ScenePicture(matrix.layers, matrix.alt),
    "products": ScenePicture(products.layers, products.alt),
    "hashes": ScenePicture(hashes.layers, hashes.alt),
    "stages": ScenePicture(partial(stages.layers, last=1), partial(stages.alt, last=1)),
    "stages-so-far": ScenePicture(
        lambda scene: stages.layers(scene, scene.order),
        lambda scene: stages.alt(scene, scene.order),
    ),
    "phase": ScenePicture(phase.layers, phase.alt),
    "growth": ScenePicture(costs.growth_layers, costs.growth_alt),
}

SPOILER_FREE: dict[str, Callable[[Scene], list[Layer]]] = {
    "candidates": partial(costs.candidate_layers, curves=(1, 2)),
    "growth": partial(costs.growth_layers, curves=(0,)),
    "phase": partial(phase.layers, trials=False),
    "stages": partial(stages.layers, last=1, frozen=False),
    "stages-so-far": lambda scene: stages.layers(scene, scene.order, frozen=False),
    "summary": lambda scene: summary.layers(stage_view(scene.result, scene.order), 0, truth=False),
}
"""The layers of charts that can be drawn without their conclusion, before a prediction."""
