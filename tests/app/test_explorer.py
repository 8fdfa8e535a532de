import io
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import scipy.stats
from PIL import Image

import spam_explorer as se
from spam_explorer.app.tabs.model.editor import parse_variables
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.plots import export
from spam_explorer.recovery.stepping import Position
from spam_explorer.solvers import compiled
from tests.app.visitor import Visitor, label, visible


def pictures(widget):
    if isinstance(widget, Picture):
        return {widget.name: widget}
    return {k: v for child in getattr(widget, "children", ()) for k, v in pictures(child).items()}


def show(explorer, **attributes):
    explorer.state.guarded(lambda: [setattr(explorer.state, *item) for item in attributes.items()])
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
        moved.experiment = moved.experiment.replace(**change)
        fresh = se.explore(moved.experiment, tab="model")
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


def test_the_result_of_a_users_box_is_none_until_it_has_been_run():
    explorer = se.explore(se.BlackBox(lambda x: x[:, 0] * x[:, 2], 5))
    assert explorer.result is None
    next(w for w in visible(explorer) if label(w) == "Search adaptively").click()
    assert explorer.result.terms == {(0, 2)}


@pytest.mark.parametrize(
    ("model", "text", "shapes"),
    [
        ("sizes=1:2,2:1", "tanh(2*x0)", {"tanh(2*x0)"}),
        ("sizes=2:2", "x0*sin(x1)", {"x0*sin(x1)"}),
        ("sizes=1:1,2:1&shapes=cusp", "x0*sin(x1)", {"cusp"}),
        ("components=3:cusp:2", "max(x0, 0)*x1", {"cusp", "max(x0, 0)*x1"}),
    ],
)
def test_a_typed_shape_enters_the_model_and_its_link(model, text, shapes):
    page = Visitor(f"d=12&{model}&tab=model")
    page.fill({"Shape formula": text})
    state = page.state
    assert shapes <= {part.shape.name for part in state.experiment.model.components}
    assert state.result.exact and page["Shape formula"].value == text and "Undo that" not in page
    assert text in page["Shape 1"].options and page.pictures()
    assert Visitor(page.link).state.experiment == state.experiment
    before = state.experiment
    page.fill({"Shape formula": "__import__('os')"})
    assert state.message and state.experiment == before


def test_a_users_solver_and_noise_stay_while_the_controls_and_tabs_are_used():
    def least_squares(B, Y, nu, sparsity):
        return np.linalg.lstsq(B, Y.T)[0].T

    experiment = se.Experiment(d=8, sizes={1: 2}, n=40, solver=least_squares)
    explorer = se.explore(experiment.replace(noise=scipy.stats.laplace(scale=0.01)))
    controls = {label(widget): widget for widget in visible(explorer)}
    assert (
        controls["Solver"].label == "Yours: least_squares" and "laplace" in controls["Noise"].label
    )
    controls["Noise level"].request = [0.02, 1, 1]
    noise = explorer.experiment.noise
    assert explorer.result.exact and (noise.kind[:7], noise.level) == ("laplace", 0.02)
    for tab in ("measurement", "model", "components", "sensitivity", "theory"):
        show(explorer, tab=tab)
    assert explorer.experiment.solver is least_squares
