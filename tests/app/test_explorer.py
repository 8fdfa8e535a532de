import io
import xml.etree.ElementTree as ET

import pytest
from PIL import Image

import spam_explorer as se
from spam_explorer.app.tabs.function.problem import Problem
from spam_explorer.app.tabs.model.editor import parse_variables
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.plots import export
from spam_explorer.recovery.position import Position
from spam_explorer.solvers import compiled


def pictures(widget):
    if isinstance(widget, Picture):
        return {widget.name: widget}
    return {k: v for child in getattr(widget, "children", ()) for k, v in pictures(child).items()}


def show(explorer, **attributes):
    explorer.state.guarded(lambda: vars(explorer.state).update(attributes))
    for picture in pictures(explorer).values():
        picture.size = picture.size or [500, 1]
    assert explorer.state.message == ""
    return {name: picture.src for name, picture in pictures(explorer).items()}


@pytest.mark.parametrize("tab", ["recover", "measurement"])
def test_after_each_change_the_pictures_equal_those_drawn_afresh(tab):
    compiled.warm_up()  # the solver that stands in meanwhile gives slightly different estimates
    experiment = se.Experiment(d=20, sizes={1: 1, 2: 2}, noise=se.Gaussian(0.05), m=2)
    moved, before = se.explore(experiment, tab=tab), None
    changes = [{}, {"threshold_2": 0.001}, {"seed": 5}, {"m_2": 3, "noise": None}, {"n_1": 9}]
    for change, place in zip(changes, [(2, 8), (2, 31), (2, 31), (1, 3), (1, 3)], strict=True):
        show(moved)
        moved.state.change(**change)
        fresh = se.explore(moved.experiment, tab="theory")
        now = show(moved, position=Position(*place))
        assert now == show(fresh, tab=tab, position=Position(*place)) != before
        before = now


@pytest.mark.parametrize(
    "settings",
    [
        {"d": 1, "sizes": {}},
        {"d": 4, "sizes": {4: 1}, "m": 1, "skip_zeros": True},
        {"d": 2000, "sizes": {1: 40}, "n": 1, "threshold": 0},
        {
            "d": 12,
            "sizes": {3: 2},
            "lower_order": True,
            "constant": 3,
            "order": 2,
            "threshold": 1e9,
        },
    ],
)
def test_odd_experiments_draw_in_every_stage(settings):
    explorer = se.explore(se.Experiment(**settings))
    for tab in ("recover", "measurement"):
        for order in {explorer.result.plan.order, 1}:
            drawn = show(explorer, tab=tab, position=Position(order, 0))
            assert all(drawn.values()) or not explorer.state.stage.steps
    assert all(show(explorer, tab="model").values())


def test_a_model_of_ones_own_opens_and_its_names_stay_text():
    shape = se.Shape("<b>$x^$", lambda x: x[:, 0] ** 3, L=3)
    explorer = se.explore(se.SPAM(9, [se.Component((4,), shape, 2)]))
    assert explorer.result.terms == {(4,)}
    assert all(show(explorer, tab="model").values())


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="subject is 3"):
        se.explore(3)
    with pytest.raises(ValueError, match="lesson is 'x'"):
        se.explore(lesson="x")


@pytest.mark.parametrize("text", ["3 17", "x3, x17", "(X3;x17)", " 3,17, ", "x_3 x_17"])
def test_variables_as_people_type_them(text):
    assert parse_variables(text) == (3, 17)


def test_exports_are_real_files():
    result = se.Experiment(d=9, sizes={1: 2}, m=2).run()
    assert Image.open(io.BytesIO(export.overview(result, 1, 2, "png"))).width > 2000
    assert ET.fromstring(export.overview(result, 1, 2, "svg")).tag.endswith("svg")
    assert Image.open(io.BytesIO(export.animation(result, 1))).n_frames == 5


@pytest.mark.parametrize("first_tab", ["recover", "function"])
def test_a_link_carries_a_typed_function(first_tab):
    def arrive(query):
        explorer = se.explore(tab=first_tab)
        sharing = explorer._page.header.sharing
        explorer.state.action(sharing.open_link)(query)
        return explorer.state, sharing.widget.query

    state, link = arrive("?v=1&tab=function&f.formula=x1*exp(-x2)+%2B+x9&f.d=12&f.bounds=0,+2")
    assert (state.message, state.found.terms) == ("", {(1, 2), (9,)})
    assert state.found.box.bounds.tolist() == [[0, 2]] * 12
    assert arrive(link)[0].problem == state.problem


@pytest.mark.parametrize("entry", ["d=many", "level=nan", "noise=pink", f"seed={'9' * 400}"])
def test_a_bad_form_in_a_link_is_named(entry):
    name, text = entry.split("=")
    with pytest.raises(ValueError, match=f"^{name} is '"):
        Problem.from_texts({name: text})
