from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import spam_explorer as se
from spam_explorer.plots import style
from spam_explorer.plots.graph import plot_graph
from tests.cases import CASES

GRAPHS = {name: [tuple(term) for term in CASES[name]["terms"]] for name in ("reference", "NID F7")}
GRAPHS["forty"] = se.SPAM.random(200, {1: 15, 2: 15, 3: 10}, rng=0).terms
GRAPHS["chain"] = [(j, j + 1) for j in range(25)]
GRAPHS["twelve together"] = [tuple(range(12))]


def drawn(terms, size=(5, 3), **options):
    canvas = FigureCanvasAgg(Figure(figsize=size))
    ax = plot_graph(terms, ax=canvas.figure.add_axes((0, 0, 1, 1)), **options)
    canvas.draw()
    return ax


@pytest.mark.parametrize("size", [(3, 2.5), (10, 2.5)])
@pytest.mark.parametrize("graph", GRAPHS)
def test_each_variable_has_one_label_that_is_whole_and_apart(graph, size):
    ax = drawn(GRAPHS[graph], size)
    variables = {f"x{j}" for term in GRAPHS[graph] for j in term}
    assert sorted(text.get_text() for text in ax.texts) == sorted(variables)
    boxes = [text.get_window_extent() for text in ax.texts]
    assert all(ax.figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_pair_joins_its_own_variables_in_the_colour_of_its_outcome():
    ax = drawn([(0, 1)], outcomes={(0, 1): "found", (1, 2): "missed"})
    names = {tuple(text.get_position()): text.get_text() for text in ax.texts}
    edges = {
        line.get_color(): [names[tuple(end)] for end in line.get_xydata()]
        for line in ax.lines
        if len(line.get_xydata()) == 2
    }
    assert edges == {style.FOUND: ["x0", "x1"], style.MISSED: ["x1", "x2"]}
    assert [text.get_text() for text in ax.get_legend().texts] == ["found", "missed"]


def test_names_stay_text():
    assert drawn([(0,)], name=lambda j: r"$\oops{$").texts[0].get_text() == r"$\oops{$"


def test_no_terms_says_so():
    assert drawn([]).texts[0].get_text() == "No terms"
