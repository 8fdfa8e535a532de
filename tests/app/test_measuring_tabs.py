"""The Sensitivity and Theory tabs without a browser, where a job runs at once."""

import re

import pandas as pd
import pytest

import spam_explorer as se
from spam_explorer.app import jobs
from spam_explorer.lessons.catalogue import LESSONS
from spam_explorer.recovery import constants
from tests.app.visitor import Visitor

SINGLES = se.Experiment(d=30, sizes={1: 3}, m=2)


@pytest.fixture(autouse=True)
def transitions_wait_to_be_asked(monkeypatch):
    monkeypatch.setattr("spam_explorer.app.tabs.theory.theorem_panel._UNASKED_SECONDS", 0)


def sensitivity(experiment=SINGLES, link="", **limits):
    return Visitor(f"tab=sensitivity&{link}", experiment, **limits)


def theory(view="theorem", experiment=SINGLES, **limits):
    return Visitor(f"tab=theory&t.view={view}", experiment, **limits)


def test_the_table_of_a_curve_is_that_of_the_library(tmp_path):
    page = sensitivity(link="s.x_from=5&s.x_to=45&s.x_values=3&s.trials=2")
    expected, columns = se.sweep(SINGLES, {"n": [5, 25, 45]}, 2), ["n", "seed", "exact", "recall"]
    pd.testing.assert_frame_equal(page.sweep()[columns], expected[columns])
    assert "6 trials" in page.pictures()["sweep"].alt
    assert page.files["sweep.csv"].startswith("\ufeff".encode())


def test_a_sweep_of_earlier_settings_is_marked_and_undo_makes_it_current_again():
    page = sensitivity(link="s.view=phase&s.x_values=2&s.y_values=2&s.trials=2")
    assert b"It repeats your experiment 2 times" in page.pictures()["sweep"]._canvas.save("svg")
    page.press("Run sweep")
    assert b"Press Run sweep" not in page.pictures()["sweep"]._canvas.save("svg")
    page.change(d=40)
    assert page.outdated and page["Download CSV"].disabled and "Ready to run 8" in page.text()
    page.undo()
    assert not page.outdated and len(page.sweep()) == 8


def test_a_click_opens_a_trial_and_the_sweep_and_the_trial_both_stay():
    page = sensitivity(link="s.view=ranges&s.trials=1")
    page.press("Run sweep")
    link, tab = page.link, page.tab
    assert set(page.sweep().setting) == {"noise", "sparsity", "d", "n", "m", "threshold"}
    ax = page.pictures()["sweep"]._canvas.figure.axes[0]
    page.act(lambda: tab._open_trial(ax, -3, 3))  # the row of n, at a quarter of it
    assert page.state.experiment.n == round(SINGLES.plan.stages[1].n / 4)
    page.change(d=33)
    for visitor in (Visitor(page.link), page):
        visitor.press("Back to the sweep")
        assert visitor.state.experiment == SINGLES
    assert "Finished" in page.text() and page.link == link
    page.press("Back to the trial")
    page.press("Make this my experiment")
    page.go("sensitivity")
    assert page.state.experiment.d == 33


@pytest.mark.parametrize("view", ["s.view=curve", "s.view=phase", "s.view=ranges", "t.view=bound"])
def test_a_model_without_terms_gets_a_sentence(view):
    tab = "sensitivity" if view.startswith("s") else "theory"
    page = Visitor(f"tab={tab}&{view}", SINGLES.replace(sparsity=0))
    assert "The model has no terms" in page.text() and not page.state.message


@pytest.mark.parametrize(
    ("values", "limits", "message"),
    [
        ({"Vary": "d", "to": 500}, {"d": 100}, "this page allows 100"),
        ({"Vary": "sparsity", "to": 500}, {}, "this page allows 100"),
        ({"from": 0}, {}, "n is 0"),
        ({"Show": "phase", "and": "n"}, {}, "two different"),
        ({}, {"queries": 5000}, "this page allows 5,000"),
    ],
)
def test_a_sweep_beyond_the_limits_is_refused_before_its_first_trial(values, limits, message):
    page = sensitivity(**limits)
    page.fill(values)
    page.press("Run sweep")
    assert message in page.text()
    assert page["Download CSV"].disabled


@pytest.mark.parametrize(
    ("label", "message"), [("Trials each", "from 1 to 200"), ("values", "from 2 to 25")]
)
def test_a_count_beyond_the_limits_is_refused_as_it_is_typed(label, message):
    page = sensitivity()
    before = page[label].value
    page.fill({label: 1000})
    assert message in page.state.message and page[label].value == before


@pytest.mark.parametrize(
    ("experiment", "setting"),
    [
        (SINGLES, "n"),
        (LESSONS["few"].experiment, "n"),
        (LESSONS["bump"].experiment, "m"),
        (LESSONS["threshold"].experiment, "threshold"),
    ],
)
def test_the_tab_opens_on_a_curve_that_leads_from_failure_to_success(experiment, setting):
    page = sensitivity(experiment)
    rates = page.sweep().groupby(setting).exact.mean()
    assert "Finished" in page.text() and rates.min() <= 0.4 and rates.max() == 1


def test_a_small_curve_follows_the_experiment():
    page = sensitivity()
    page.change(d=31)
    assert "Finished" in page.text() and "Around d = 31" in page.text()


@pytest.mark.parametrize(
    ("experiment", "limits"),
    [(se.Experiment(d=200, sizes={3: 3}), {}), (SINGLES, {"queries": 5000})],
)
def test_a_costly_sweep_waits_to_be_asked(experiment, limits):
    page = sensitivity(experiment, **limits)
    assert "Ready to run" in page.text() and page["Download CSV"].disabled


def test_cells_that_cannot_run_are_marked_and_explained():
    page = sensitivity()
    page.fill({"Vary": "d", "from": 2, "to": 30, "values": 2, "Trials each": 1})
    page.press("Run sweep")
    assert "1 trial could not run: The terms need 3 variables" in page.text()
    assert page.pictures()


def test_a_measurement_ends_when_its_time_is_up(monkeypatch):
    monkeypatch.setattr(jobs, "MAX_MINUTES", -1)
    page = sensitivity(SINGLES.replace(seed=1))
    page.press("Run sweep")
    assert "This page stops a measurement" in page.state.message


def test_the_theorem_follows_the_settings():
    page = theory()
    assert page.text().count("not met") == 1
    assert "empirical constant" in page.text()
    page.change(m=40)
    assert "Every condition is met" in page.text()


@pytest.mark.parametrize("view", ["queries", "isometry", "programs"])
def test_each_measurement_draws_and_says_when_it_is_out_of_date(view):
    page = theory(view, d=60)
    assert len(page.pictures()) == 2
    assert "Finished" in page.text()
    page.change(d=31)
    assert "earlier settings" in page.text()


@pytest.mark.parametrize("view", ["success", "bound"])
def test_a_claim_of_the_paper_is_typeset_and_its_open_constants_are_named(view):
    page = theory(view, d=60)
    assert len(page.pictures()) == 1
    assert "The paper gives no value" in page.text() and "<math" in page.text()
    assert "$" not in page.text()


@pytest.mark.parametrize("noise", [None, se.Bounded(0.1), se.Gaussian(0.1)])
def test_every_condition_of_every_order_is_typeset(noise):
    experiment = se.Experiment(d=20, sizes={1: 1, 2: 1, 3: 1}, noise=noise)
    page = theory(experiment=experiment)
    rows = page.text().split("<tr>")[2:]
    assert sum("<math" in row.split("</tr>")[0] for row in rows) == len(
        se.theorem(experiment.plan).conditions
    )
    assert "$" not in page.text() and "<mi>ε</mi><mn>3</mn>" in page.text()


@pytest.mark.parametrize("setting", ["L", "alpha", "D", "nu"])
def test_the_theorems_constants_can_be_swept(setting):
    cones = SINGLES.replace(shapes=["cone"], noise=se.Gaussian(0.01), m=4)
    page = sensitivity(cones, "s.x_values=4&s.trials=3")
    page.fill({"Vary": setting})
    page.press("Run sweep")
    rates = page.sweep().groupby(setting).exact.mean()
    hardest = 0 if setting in ("alpha", "D") else -1
    assert rates.max() == 1 and rates.iloc[hardest] < 1 and page.pictures()


def test_a_constant_is_offered_only_for_a_model_with_cones():
    page = sensitivity(link="s.x=L")
    assert page["Vary"].value == "n" and "“cone”" in page.text()


def test_theory_tells_a_good_run_from_a_hopeless_one():
    experiment = se.Experiment(d=200, sizes={1: 10}, m=2, n=100)
    page = theory(experiment=experiment)
    assert "is 0.83 times the theorem" in page.text() and "not measured yet" in page.text()
    page.press("Measure the transition")
    found = int(re.search(r"measured transition at\s+(\d+)", page.text())[1])
    assert found == pytest.approx(constants.transition(10, 200), rel=0.2)
    assert ">enough." in page.text()
    page.change(n=12)
    assert "is 0.1 times the theorem" in page.text() and "too few." in page.text()
    page.change(n=100, threshold=50)
    page.press("Measure the transition")
    assert "another setting is at fault" in page.text()


def test_the_least_n_is_that_of_the_library_and_can_be_used():
    page = sensitivity()
    page.press("Find the least n")
    largest = 2 * SINGLES.plan.stages[1].n
    (row,) = se.transition(SINGLES, "n", between=(1, largest), trials=120, workers=1).itertuples()
    assert f"exact is {row.value:.0f}." in page.text()
    page.press("Use this n")
    assert page.state.experiment.n == row.value and not page.outdated
    page.change(d=60)
    assert page.outdated and page["Use this n"].disabled
