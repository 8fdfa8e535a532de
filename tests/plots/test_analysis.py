"""The pictures of an analysis, against indices that are known in closed form."""

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.plots.indices import plot_indices, plot_outputs, plot_series

NAMES = ["$a$", "<b>", "_c"]
TIMES = np.linspace(0, 1, 11)


@pytest.fixture(scope="module")
def result():
    def f(x):
        series = x[:, :1] * (1 - TIMES) + x[:, 2:] * TIMES
        return {"y": x[:, 0] * (1 + x[:, 2]), "flow": series}

    return se.analyze(se.BlackBox(f, names=NAMES), max_queries=100, rng=0)


def test_the_bars_are_the_indices_in_their_order(result):
    ax = plot_indices(result["y"])
    assert [label.get_text() for label in ax.get_yticklabels()] == [r"\$a\$", "_c"]
    widths = [bar.get_width() for bar in ax.patches]
    np.testing.assert_allclose(widths, [1, 0.25, 0.75, 0], atol=0.01)


def test_the_indices_of_a_series_follow_each_step(result):
    ax = plot_series(result["flow"])
    names = [label.get_text() for label in ax.get_yticklabels()]
    row = ax.images[0].get_array()[names.index("_c") - 1]
    np.testing.assert_allclose(row, TIMES**2 / (TIMES**2 + (1 - TIMES) ** 2), atol=0.02)


def test_the_heat_map_has_a_column_for_each_output(result):
    cells = [text.get_text() for text in plot_outputs(result).texts]
    assert cells == ["100%", "50%", "25%", "50%", "0%", "0%"]


def test_the_figure_shows_the_shares_and_the_main_effects(result):
    figure = se.plot_analysis(result["y"])
    _, graph, first_effect, _, held_out, _ = figure.axes
    assert {text.get_text() for text in graph.texts} == {"$a$\n75%", "_c", "25%"}
    np.testing.assert_allclose(*first_effect.lines[0].get_data(), atol=0.02)
    np.testing.assert_allclose(*held_out.lines[-1].get_data(), atol=0.02)
    assert figure._repr_png_()[0].startswith(b"\x89PNG")


def test_a_constant_says_that_there_is_nothing_to_draw():
    figure = se.plot_analysis(se.analyze(se.BlackBox(lambda x: 0 * x[:, 0], 3), 30, rng=0))
    assert "No input has an effect" in [t.get_text() for ax in figure.axes for t in ax.texts]
    with pytest.raises(ValueError, match="result is 3"):
        se.plot_analysis(3)


def test_the_page_has_every_picture_and_keeps_names_text(result, tmp_path):
    se.write_report(result, path := tmp_path / "analysis.html")
    page = path.read_text("utf-8")
    assert page.count("<svg") == 1 + (4 + 2) + (5 + 1)  # a series has no distribution
    assert "<b>" not in page and "&lt;b&gt;" in page
