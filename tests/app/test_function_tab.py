"""The tab without a browser: with no event loop, every job runs at once."""

import re

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.app.limits import Limits
from spam_explorer.app.tabs.function.methods import MethodRunner
from spam_explorer.app.tabs.function.narration import narrate
from spam_explorer.app.tabs.function.problem import Problem, read_bounds
from spam_explorer.plots.rounds import plot_rounds
from tests.app.visitor import Visitor
from tests.discovery.truth import Counted
from tests.files.forms import workbook


def opened(subject=None, **limits):
    page = Visitor("d=10&sizes=1:1&tab=function", subject=subject, **limits)
    panel = page.tab.view
    panel.page = page
    return panel


def type_in(panel, **fields):
    for name, value in fields.items():
        panel.page.enter(panel.form.controls[f"f.{name}"], value)


def uploaded(name, data, link=""):
    page = Visitor(f"d=10&sizes=1:1&tab=function&f.source=table&{link}")
    page.upload(name, data)
    return page, page.tab.view.analysis


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("-1, 1", [(-1, 1)]),
        (" [−Pi, pi] ;(0,2*5); ", [(-np.pi, np.pi), (0, 10)]),
        ("0 to 1; -2 -1; 1..3", [(0, 1), (-2, -1), (1, 3)]),
    ],
)
def test_bounds_as_people_type_them(text, pairs):
    assert read_bounds(text) == pairs


@pytest.mark.parametrize("text", ["", "1", "0,5, 1,5", "0, x0", "a, b", "0, 1;; 2, 3"])
def test_unclear_bounds_are_refused(text):
    with pytest.raises(ValueError, match="write two numbers"):
        read_bounds(text)


@pytest.mark.parametrize("name", se.PUBLISHED)
def test_an_example_fills_the_form_with_its_own_box(name):
    problem = Problem().with_example(name, Limits())
    np.testing.assert_array_equal(problem.box(Limits()).bounds, se.PUBLISHED[name].box(50).bounds)
    assert problem.truth == se.PUBLISHED[name].terms


def test_typing_searches_and_a_mistake_loses_nothing():
    panel = opened()
    assert panel.results.adaptive.terms == panel.results.paper.terms == panel.results.truth
    type_in(panel, formula="X7^2 * x3")
    found = panel.results.adaptive
    assert found.terms == {(3, 7)}
    assert panel.results.truth is None and panel.results.paper is None
    assert found.rounds == se.discover(se.Formula("x7^2*x3").box(50), rng=0).rounds
    type_in(panel, formula="x3 <b>")
    assert "character 4" in panel._alert.value and "<b>" not in panel._alert.value
    assert panel.results.adaptive is found and panel.state["f.formula"] == "x3 <b>"
    assert panel.page.outdated and panel.page["Previous round"].disabled and not panel.exports
    type_in(panel, formula="log(x3)")
    assert "no finite value at x3 = -" in panel.state.message


def test_the_hosts_limits_hold():
    panel = opened(d=20, queries=40)
    assert panel.results.adaptive.queries == 40 and not panel.results.adaptive.complete
    assert "this page allows" in panel._alert.value and panel._buttons[1].disabled
    with pytest.raises(ValueError, match="this page allows"):
        panel.methods.runner.paper(print)
    type_in(panel, d=21)
    assert "d is 21" in panel._alert.value


def test_the_papers_result_is_checked_when_the_order_is_too_low():
    problem = Problem(formula="x0 + x1*x2", d=8, order=1, sparsity=1)
    assert MethodRunner(problem, Limits()).paper(lambda _: None).check.missing == {(1, 2)}


def test_a_users_box_is_queried_only_when_asked_and_never_twice():
    f = Counted(se.Formula("x0*x4 + x2"))
    panel = opened(se.BlackBox(f, 8))
    type_in(panel, budget=20, sparsity=1)
    assert not f.calls
    panel.page.press("Search adaptively")
    type_in(panel, budget=500)
    assert len(f.points) == 20
    panel.page.press("Run both")
    panel.page.press("Run both")
    adaptive, paper = panel.results.adaptive, panel.results.paper
    assert adaptive.terms == paper.terms == {(0, 4), (2,)}
    assert len(f.points) == adaptive.queries + paper.queries


def test_a_failure_of_a_users_box_keeps_the_answers():
    f = Counted(lambda x: x[:, 0] * (np.nan if len(f.calls) == 3 else 1))
    panel = opened(se.BlackBox(f, 8))
    panel.page.press("Search adaptively")
    assert "returned nan" in panel.state.message and panel.results.adaptive is None
    panel.page.press("Search adaptively")
    assert len(f.points) == panel.results.adaptive.queries + len(f.calls[2])


def test_a_study_shows_what_it_has_found(tmp_path):
    problem = {"names": ["<i>flow", "head", "colour"], "bounds": [[1, 2], [0, 9], [0, 1]]}
    study = se.Study.start(tmp_path / "pump.study", problem, seed=0)
    view = opened(study)
    assert view._graph.alt == "Terms so far: none"
    study.run(lambda x: x[0] * x[1], progress=False)
    view.page.press("Read it again")
    assert view._graph.alt == "Terms: (<i>flow, head)" and "<i>" not in view._report.value


def test_each_round_is_told_and_drawn():
    result = se.discover(se.Formula("x3*x700 + x1500").box(2000), rng=0)
    told = [narrate(result, number + 1) for number in range(len(result.rounds))]
    assert sum("Found (x3, x700)" in sentence for sentence in told) == 1
    assert told[-1].endswith("It holds.")
    last_row = plot_rounds(result).images[0].get_array()[-1]
    assert np.flatnonzero(last_row == last_row.max()).tolist() == [0, 70, 150]


def downloads(panel):
    panel.page.files.clear()
    return panel.page.export()


def test_a_ranking_follows_the_formula_and_is_exported():
    panel = opened()
    type_in(panel, formula="x0*(1 + x2)", d=4, runs=80)
    assert b'Adaptive search,2,"(x0, x2)"' in downloads(panel)["terms.csv"]
    panel.page.press("Rank the inputs")
    assert panel.analysis.result.influential == ("x0", "x2")
    type_in(panel, formula="x3")
    assert panel.analysis.result.influential == ("x3",) and panel.analysis.result.queries == 80
    files = downloads(panel)
    assert set(files) == {"indices.csv", "analysis.html", "surrogate.json"}
    assert float(files["indices.csv"].splitlines()[-1].split(b",")[5]) == pytest.approx(1, abs=0.01)


def test_a_larger_ranking_of_a_users_box_reuses_its_runs():
    f = Counted(se.Formula("x0*x4 + x2"))
    panel = opened(se.BlackBox(f, 6))
    for runs in 40, 70:
        type_in(panel, runs=runs)
        panel.page.press("Rank the inputs")
    assert len(f.points) == panel.analysis.result.queries == 70


def test_a_faint_background_can_be_ignored_from_the_form():
    panel = opened()
    background = "+".join(f"x{j}" for j in range(14))
    type_in(panel, formula=f"x0*x1 + 0.001*sin({background})")
    assert "“Ignore below”" in panel.results._notes.value and not panel.results.adaptive.terms
    type_in(panel, ignore_below=0.01)
    assert panel.results.adaptive.terms == {(0, 1)}


@pytest.mark.parametrize(
    "fields",
    [
        {"formula": "x0 + x1 + 0.01*x2*x3*x4"},
        {"formula": "x0*x1*x2 + x2*x3", "order": 3, "m": 1},
        {"formula": "x0 + x1 + x2 + x3 + x4*x5", "n": 4},
        {"formula": "x0 + 0.1*x1*x2", "noise": "gaussian", "level": 0.5},
        {"formula": "x0 + max(0.02 - (x1 - 0.83)^2, 0)", "order": 1},
    ],
    ids=str,
)
def test_every_remedy_is_a_control_on_the_page(fields):
    panel = opened()
    type_in(panel, d=8, sparsity=1, **fields)
    panel.page.press("Run the paper's method")
    notes = panel.results._notes.value
    controls = {control.description for control in [*panel.form.controls.values(), *panel._buttons]}
    named = set(re.findall("“(.*?)”", notes))
    assert named and named <= controls and panel.form.stages.layout.display is None
    assert not re.search(r"\w\(\)|\w_\w|\w=|[Rr]aise [a-z]|state [LD]", notes.replace("class=", ""))


def test_the_explorer_opens_on_an_analysis():
    result = se.analyze(se.BlackBox(lambda x: {"a": x[:, 0], "b": x[:, 1]}, 2), 30, rng=0)
    panel = opened(result)
    panel._menu.value = "b"
    assert panel._pictures["indices"][0].alt == "Total indices of b: x1 100%"
    assert se.explore(result).state.tab == "function"


def test_a_table_with_a_slip_names_its_line_and_the_field_that_helps():
    rows = [f"{np.sin(k)},{'oops' if k == 7 else k % 5},{2 * np.sin(k)}" for k in range(40)]
    page, analysis = uploaded("runs.csv", data := "\n".join(["a,b,y", *rows]).encode())
    assert "line 9" in page.text() and "“Columns to ignore”" in page.text()
    page.fill({"Columns to ignore": "b"})
    assert analysis.result.influential == ("a",) and "line 9" not in page.text()

    other = Visitor(page.link)
    assert "<b>runs.csv</b>, which a link cannot hold" in other.text()
    other.upload("runs.csv", data)
    assert other.text() == page.text()


def test_a_value_that_seems_to_mark_a_failure_can_be_entered_as_one():
    rows = [
        f"{a},{b},{-9999 if b > 0.8 else a}" for a, b in np.random.default_rng(0).random((40, 2))
    ]
    page, analysis = uploaded("runs.csv", "\n".join(["a,b,y", *rows]).encode())
    assert "-9999" in page.text() and "“Failure values”" in page.text()
    page.fill({"Failure values": "-9999"})
    assert analysis.result.influential == ("a",)


def test_a_workbook_offers_its_sheets_of_numbers():
    x = np.random.default_rng(0).random((20, 2)).astype(str).tolist()
    north, south = ([["a", "b", "y"], *([*row, row[j]] for row in x)] for j in (0, 1))
    page, analysis = uploaded("runs.xlsx", workbook([["Notes"]], north, south))
    assert page["Sheet"].options == ("Sheet1", "Sheet2")
    assert analysis.result.influential == ("a",)
    page.fill({"Sheet": "Sheet2"})
    assert analysis.result.influential == ("b",)
    page.upload("north.xlsx", workbook(north))
    assert "Sheet" not in page and analysis.result.influential == ("a",)


def test_a_study_that_analyzes_shows_its_indices(tmp_path):
    problem = {"names": ["a", "b"], "bounds": [0, 1]}
    study = se.Study.start(tmp_path / "s", problem, method="analyze", max_queries=30)
    study.tell(study.ask().points[:, 1])
    panel = opened(study)
    assert panel.analysis._pictures["indices"][0].alt == "Total indices of y: b 100%"
    assert b"Which inputs matter" in downloads(panel)["report.html"]


def test_a_ranking_of_correlated_inputs_answers_each_question_with_a_picture():
    visitor = Visitor("tab=function&f.formula=x0%2Bx1&f.d=3&f.runs=200&f.show=adaptive")
    visitor.fill({"Correlations": "x0, x2, 0.9", "Title": "Pump <b>"})
    assert "Shapley effect" in visitor.text() and "need independent inputs" in visitor.text()
    assert visitor["Search adaptively"].disabled and not visitor["Rank the inputs"].disabled
    answers = {
        "range": ("distribution", "is at most"),
        "fixable": ("fixable", "1 of 3 inputs can be fixed"),
        "shapley": ("shapley", "x1 50%"),
        "tail": ("drivers", "is 5.0%"),
    }
    for question, (picture, words) in answers.items():
        visitor.choose({"f.question": question})
        assert picture in visitor.pictures() and words in visitor.text()
    visitor.fill({"Output lies": "below", "the value": -1})  # a corner with 1/8 of the square
    assert re.search(r"below -1 is 12\.\d+%", visitor.text())
    report = visitor.export()["analysis.html"].decode()
    assert "Pump &lt;b&gt;" in report and "that y is below -1" in report
    visitor.fill({"Take the logarithm": True})
    assert "has no logarithm" in visitor.text() and not visitor.pictures()
    visitor.fill({"Correlations": "x0 x7 0.5"})
    assert "is none of the inputs" in visitor.text()
