"""Undo and Redo, links, and the places that keep their state."""

import re
from urllib.parse import quote

import pytest

import spam_explorer as se
from spam_explorer.app.course import navigation
from spam_explorer.app.fields import read_number
from spam_explorer.app.tabs.function.problem import Problem
from spam_explorer.lessons.catalogue import LESSONS
from tests.app.visitor import Visitor

BUILT = se.Experiment(d=12, components=[se.Component((3, 7), "cusp", 2.5)])


@pytest.fixture
def page():
    return Visitor("tab=model", BUILT)


def test_undo_brings_back_a_built_model_with_its_run_and_redo_the_drawn_one(page):
    state, position = page.state, page.state.position
    page.change(sparsity_2=3)
    drawn = state.experiment
    page.undo()
    assert (state.experiment, state.result.terms, state.position) == (BUILT, {(3, 7)}, position)
    page.undo()  # there is nothing before the first
    page.undo(back=False)
    assert state.experiment == drawn and len(state.result.terms) == 3
    page.undo()
    page.change(d=13)
    assert not state.history.future


def test_a_drag_is_one_step_and_none_if_it_ends_where_it_began(page):
    for gesture, values in enumerate([(13, 14, 15), (16, 17), (18, 17)]):
        for d in values:
            with page.state.history.gesture(gesture):
                page.change(d=d)
    assert [before.screen.experiment.d for before, _ in page.state.history.past] == [12, 15]


def test_looking_and_refused_changes_are_no_steps(page):
    page.go("recover")
    page.change(d=10**6)
    assert page.state.message and not page.state.history.past


def test_undo_goes_to_the_tab_that_shows_the_change(page):
    page.go("theory")
    page.choose({"t.sigma": "3"})
    page.go("model")
    page.undo()
    assert (page.state["t.sigma"], page.state.tab) == ("0.3", "theory")


@pytest.mark.parametrize(
    ("control", "value", "region"),
    [
        ("bump", True, lambda page: page.tab),
        ("overlapping terms", True, lambda page: page.tab),
        ("Pairs", 2, lambda page: page.page.workspace._sidebar),
        ("Lesson", "bump", lambda page: page.page.header),
    ],
)
def test_a_step_that_replaces_a_built_model_offers_undo_beside_it(page, control, value, region):
    assert "Undo that" not in page
    page.fill({control: value})
    assert page["Undo that"] in region(page)._replaced.widget.children
    page.press("Undo that")
    assert page.state.experiment == BUILT and "Undo that" not in page


def test_the_course_and_the_explorer_each_keep_their_state(page):
    state, run = page.state, page.state.result
    page.press("Course")
    page.fill({"Lesson": "few"})
    page.act(lambda: navigation.update(state, prediction=1))
    page.change(n=30)
    for by in (1, -1):
        page.act(
            lambda by=by: navigation.open_lesson(state, navigation.neighbour(state.lesson, by))
        )
    assert (state.course.prediction, state.experiment.n) == (1, 30)
    for visitor in (Visitor(page.link), page):
        visitor.press("Open the explorer")
        assert visitor.state.experiment == BUILT
    assert state.result is run and state.tab == "model"
    page.press("Course")
    assert (state.lesson, state.course.prediction, state.experiment.n) == ("few", 1, 30)


def test_a_lecturers_lesson_opens_its_experiment_in_the_explorer(monkeypatch):
    monkeypatch.setitem(LESSONS, "mine", LESSONS["start"])
    page = Visitor("lesson=mine")
    page.press("Open the explorer")
    assert page.state.experiment == LESSONS["start"].experiment


@pytest.mark.parametrize("key", ["hashing", "bump", "few"])
@pytest.mark.parametrize(
    ("typed", "changes"),
    [("seed=12", {"seed": 12}), ("d=45&n=9", {"d": 45, "n": 9}), ("sizes=2:1", {"sizes": {2: 1}})],
)
def test_a_typed_link_changes_only_what_it_names(key, typed, changes):
    state = Visitor(f"lesson={key}&view=lesson&{typed}").state
    assert (state.experiment, state.message) == (LESSONS[key].experiment.replace(**changes), "")


def test_links_of_version_1_keep_their_meaning():
    assert Visitor("v=1&lesson=hashing&view=lesson&seed=12").state.experiment == se.Experiment(
        seed=12
    )
    state = Visitor(
        "v=1&d=12&sizes=2:1&seed=0&tab=sensitivity&stage=2&step=7&s.view=phase&s.trials=3"
        "&s.replan=true&s.x=n_2&s.x_from=10&s.x_to=1000000&s.y=noise&s.y_from=1e-07"
    ).state
    keys = "view", "trials", "replan", "x", "x_from", "x_to", "y", "y_from", "y_to"
    expected = ["phase", 3, True, "n_2", 10, 1e6, "noise", 1e-7, None]
    assert ([state[f"s.{key}"] for key in keys], state.position) == (expected, (2, 7))
    page = Visitor("v=1&tab=function&f.formula=x1*exp(-x2)+%2B+x9&f.d=12&f.bounds=0,+2")
    problem = Problem(formula="x1*exp(-x2) + x9", d=12, bounds="0, 2")
    assert Problem.from_choices(page.state.view.choices) == problem
    assert page.tab.view.results.adaptive.terms == {(1, 2), (9,)}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("s.view=pie", "s.view is 'pie': choose one of curve, phase, ranges"),
        ("s.x=seed", "s.x is 'seed': choose one of n, "),
        ("s.trials=1e9", "give a whole number from 1 to 200"),
        ("s.x_values=2.5", "s.x_values is 2.5: give a whole number from 2 to 25"),
        ("s.x_to=nan", "s.x_to is nan: give a finite number"),
        ("s.y_from=low", "s.y_from is 'low': give a number"),
        ("s.trails=3", "A key is 's.trails': choose one of s.view, s.trials"),
        ("f.noise=pink", "f.noise is 'pink'"),
        ("f.data=abc", "A key is 'f.data'"),
        (f"f.seed={'9' * 400}", "f.seed is inf"),
        ("e.d=x", "d is 'x'"),
    ],
)
def test_a_bad_choice_in_a_link_is_named(entry, message):
    state = Visitor(f"d=9&tab=model&{entry}").state
    assert message in state.message and state.view.choices == state.opening_choices


@pytest.mark.parametrize(
    ("text", "as_whole", "as_decimal"),
    [
        ("1,000", 1000, None),
        ("1.000", None, 1),
        ("1 000", 1000, 1000),
        ("12,345,678", 12345678, 12345678),
        ("1,000.5", 1000.5, 1000.5),
        ("−2,5", -2.5, -2.5),
        ("0,005", 0.005, 0.005),
        ("1e3", 1000, 1000),
        ("1,2,3", None, None),
    ],
)
def test_a_number_is_read_as_it_is_meant_or_refused(text, as_whole, as_decimal):
    for whole, expected in ((True, as_whole), (False, as_decimal)):
        if expected is None:
            with pytest.raises(ValueError, match=r"^n is '"):
                read_number("n", text, whole=whole)
        else:
            assert read_number("n", text, whole=whole) == expected


def test_a_remedy_is_for_the_present_run_only():
    page = Visitor("d=20&sizes=1:3&threshold=50")
    remedy = page.tab._diagnosis._apply
    page.change(repeats=500_000)  # too large to run by itself
    assert page.outdated and remedy.disabled
    remedy.click()
    assert page.state.experiment.repeats == 500_000
    page.undo()
    remedy.click()
    assert page.state.result.exact and not page.outdated


def test_a_pinned_run_stays_beside_the_next_and_travels_in_the_link():
    page = Visitor("d=200&sizes=1:10&m=2&n=20&tab=recover")
    pinned = page.state.experiment
    page.press("Pin this run")
    assert "This run is pinned" in page.text() and "Pin this run" not in page
    page.change(n=100)
    rows = se.compare(pinned, page.state.experiment)._table().rows
    for visitor in (page, Visitor(page.link)):
        cells = re.findall(r"<td[^>]*>(.*?)</td>", visitor.text())
        assert cells == [cell for row in rows for cell in row] and cells[:3] == ["n", "20", "100"]
        pictures = visitor.pictures()
        assert pictures["pinned-summary"].src != pictures["present-summary"].src
    assert "d is 200" in Visitor(f"d=20&pin={quote('d=200')}&tab=recover", d=100).state.message
    page.press("Unpin")
    assert "pin=" not in page.link and "Pinned" not in page.text()
