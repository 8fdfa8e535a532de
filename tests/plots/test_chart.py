import io
import xml.etree.ElementTree as ET
from urllib.request import urlopen

import numpy as np
import pytest
from PIL import Image

import spam_explorer as se
from spam_explorer.plots.canvas import layer
from spam_explorer.plots.chart import Chart, Pen, round_ticks
from spam_explorer.plots.chart_svg import SvgCanvas, svg_url
from spam_explorer.plots.stage_pictures import STAGE_PICTURES
from spam_explorer.plots.stage_view import StageView


def frame(title, chart):
    chart.frame(title, margins=(20, 20, 0, 30), x=(0, 10), y=(0, 1))


def bar(end, chart):
    chart.rectangles(chart.x(0), chart.y(0), chart.x(end), chart.y(1), Pen(fill="#ff0000"))


def test_the_url_holds_both_images_and_text_stays_text():
    text = "<b>$x^$ & 100% #1 温度"
    images = SvgCanvas(120, 100).render([layer(frame, text), layer(bar, 5)])
    svg = ET.parse(urlopen(svg_url(*images)))
    assert [label.text for label in svg.iterfind(".//{*}text")] == [text]
    assert svg.find(".//{*}path").get("d").split()[:4] == ["M20.0", "80.0", "70.0", "80.0"]


def test_a_saved_chart_has_its_marks_at_the_same_places():
    canvas = SvgCanvas(120, 100)
    canvas.render([layer(frame, r"$\oops{$"), layer(bar, 5)])
    pixels = np.asarray(Image.open(io.BytesIO(canvas.save("png"))).convert("RGB"))
    rows, columns = np.nonzero((pixels == (255, 0, 0)).all(axis=2))
    edges = np.array([columns.min(), columns.max(), rows.min(), rows.max()]) * 120 / len(pixels[0])
    assert edges == pytest.approx([20, 70, 30, 80], abs=1)


def test_values_beyond_the_range_stop_at_the_frame_and_the_margins_hold_no_data():
    frame("", chart := Chart(120, 100))
    assert chart.x([-5, 20]).tolist() == [20, 120]
    assert chart.locate(10, 50) is None


@pytest.mark.parametrize(
    ("limits", "texts"),
    [
        ((-0.33, 0.33, 5), ["−0.2", "0", "0.2"]),
        ((0, 3, 7), ["0", "0.5", "1", "1.5", "2", "2.5", "3"]),
        ((0, 3e-9, 3), ["0", "1e−09", "2e−09", "3e−09"]),
    ],
)
def test_ticks_are_round_and_inside(limits, texts):
    assert list(round_ticks(*limits).values()) == texts


def test_a_click_on_the_framed_cell_picks_the_current_step():
    result = se.Experiment(d=8, sizes={2: 1}, m=2).run()
    view, canvas = StageView(result, result.stages[2]), SvgCanvas(400, 300)
    for step in (0, 7, 24, 33):
        _, moving = canvas.render(STAGE_PICTURES["grid"].layers(view, step))
        outline = ET.fromstring(moving).find("{*}path[@stroke-width='4']").get("d").strip("Mz")
        centre = np.array(outline.split(), dtype=float).reshape(4, 2).mean(axis=0)
        _, x, y = canvas.locate(*centre / (400, 300))
        assert STAGE_PICTURES["grid"].pick(view, step, x, y) == step
