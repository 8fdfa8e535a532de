import io

import numpy as np
import pytest
from PIL import Image

from spam_explorer.plots.canvas import Canvas, layer
from spam_explorer.plots.style import framed


def test_only_the_layers_from_the_lowest_changed_one_are_drawn():
    calls = []

    def frame(top, figure):
        calls.append("frame")
        framed(figure, 30, 20, 0, 0).set(xlim=(0, 1), ylim=(0, top))

    def line(y, ax):
        calls.append(y)
        ax.axhline(1 / y)

    def render(canvas, top, *heights):
        calls.clear()
        return np.asarray(canvas.render([layer(frame, top), *(layer(line, y) for y in heights)]))

    canvas = Canvas(200, 100)
    for picture, drawn in [
        ((1, 2, 3), ["frame", 2, 3]),
        ((1, 2, 4), [4]),
        ((1, 5, 4), [5, 4]),
        ((1, 5), []),
        ((2, 5), ["frame", 5]),
    ]:
        pixels = render(canvas, *picture)
        assert calls == drawn
        assert np.array_equal(pixels, render(Canvas(200, 100), *picture))

    with pytest.raises(ZeroDivisionError):
        render(canvas, 2, 7, 0)
    assert Image.open(io.BytesIO(canvas.save("png"))).width > 400
    assert np.array_equal(render(canvas, 2, 5), pixels)
