"""The Sensitivity and Theory tabs without a browser, where a job runs at once."""

import io

import ipywidgets
import pandas as pd
import pytest

import spam_explorer as se
from spam_explorer.app import stream
from spam_explorer.app.limits import Limits
from spam_explorer.app.state import State
from spam_explorer.app.tabs.sensitivity.tab import SensitivityTab
from spam_explorer.app.tabs.theory.tab import TheoryTab
from spam_explorer.lessons.catalogue import LESSONS

SINGLES = se.Experiment(d=30, sizes={1: 3}, m=2)


class Page:
    def __init__(self, tab, experiment=SINGLES, run=False, **limits):
        self.state, self.files = State(experiment, Limits(**limits)), {}
        self.state.download = self.files.__setitem__
        if run:
            self.state.run()
        self.tab = tab(self.state)
        self.state.refresh = self.tab.refresh
        self.state.guarded(lambda: None)

    def widgets(self, widget=None):
        yield (widget := widget or self.tab.widget)
        for child in getattr(widget, "children", ()):
            yield from self.widgets(child)

    def __getitem__(self, label):
        return next(w for w in self.widgets() if getattr(w, "description", None) == label)

    def fill(self, values):
        for label, value in values.items():
            self[label].value = value

    def change(self, **changes):
        self.state.guarded(lambda: self.state.change(**changes))

    def text(self):
        return " ".join(w.value for w in self.widgets() if isinstance(w, ipywidgets.HTML))

    def pictures(self):
        """Let every picture draw itself, as it does once the browser has told its width."""
        pictures = [w for w in self.widgets() if hasattr(w, "src")]
        for picture in pictures:
            picture.size = [700, 1.0]
        assert not self.state.message
        assert all(picture.src.startswith("data:image/png") for picture in pictures)
        return pictures

    def table(self):
        self["Download CSV"].click()
        return pd.read_csv(io.BytesIO(self.files["sweep.csv"]))


def test_the_table_of_a_curve_is_that_of_the_library():
    page = Page(SensitivityTab)
    page.fill({"from": 5, "to": 45, "values": 3, "Trials each": 2})
    empty = page.pictures()[0]._canvas.save("svg")
    assert b"Press Run sweep. It repeats your experiment 2 times" in empty
    page["Run sweep"].click()
    assert b"Press Run sweep" not in page.pictures()[0]._canvas.save("svg")
    expected, columns = se.sweep(SINGLES, {"n": [5, 25, 45]}, 2), ["n", "seed", "exact", "recall"]
    pd.testing.assert_frame_equal(page.table()[columns], expected[columns])
    assert "6 trials" in page.pictures()[0].alt
    page.change(d=40)
    assert "with earlier settings" in page.text()


def test_what_matters_moves_every_setting_and_a_click_opens_that_cell():
    page = Page(SensitivityTab)
    page.fill({"Show": "ranges", "Trials each": 1})
    page["Run sweep"].click()
    assert set(page.table().setting) == {"noise", "sparsity", "d", "n", "m", "threshold"}
    ax = page.pictures()[0]._canvas.figure.axes[0]
    page.state.guarded(lambda: page.tab._open(ax, -3, 3))  # the row of n, at a quarter of it
    assert page.state.experiment.n == round(SINGLES.plan.stages[1].n / 4)
    assert "Finished" in page.text()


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
    page = Page(SensitivityTab, **limits)
    page.fill(values)
    page["Run sweep"].click()
    assert message in page.state.message
    assert page["Download CSV"].disabled


@pytest.mark.parametrize(
    ("label", "message"), [("Trials each", "number of trials"), ("values", "number of values")]
)
def test_a_count_beyond_the_limits_is_refused_as_it_is_typed(label, message):
    page = Page(SensitivityTab)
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
    page = Page(SensitivityTab, experiment, run=True)
    rates = page.table().groupby(setting).exact.mean()
    assert "Finished" in page.text() and rates.min() <= 0.4 and rates.max() == 1


def test_the_opening_curve_follows_the_experiment_but_one_that_was_asked_for_stays():
    page = Page(SensitivityTab)

    def change_elsewhere(**changes):
        page.tab.enter()
        page.change(**changes)

    change_elsewhere(d=31)
    assert "Finished" in page.text() and "Around d = 31" in page.text()
    page["Run sweep"].click()
    change_elsewhere(d=32)
    assert "with earlier settings" in page.text() and "Around d = 31" in page.text()


@pytest.mark.parametrize(
    ("experiment", "limits"),
    [(se.Experiment(d=200, sizes={3: 3}), {}), (SINGLES, {"queries": 5000})],
)
def test_a_costly_sweep_waits_to_be_asked(experiment, limits):
    page = Page(SensitivityTab, experiment, **limits)
    assert "Ready to run" in page.text() and page["Download CSV"].disabled


def test_cells_that_cannot_run_are_marked_and_explained():
    page = Page(SensitivityTab)
    page.fill({"Vary": "d", "from": 2, "to": 30, "values": 2, "Trials each": 1})
    page["Run sweep"].click()
    assert "1 trial could not run: The terms need 3 variables" in page.text()
    assert page.pictures()


def test_a_measurement_ends_when_its_time_is_up(monkeypatch):
    monkeypatch.setattr(stream, "MAX_MINUTES", -1)
    page = Page(SensitivityTab, SINGLES.replace(seed=1))
    page["Run sweep"].click()
    assert "This page stops a measurement" in page.state.message


def test_the_theorem_follows_the_settings():
    page = Page(TheoryTab)
    assert page.text().count("not met") == 1
    assert "empirical constant" in page.text()
    page.change(m=40)
    assert "Every condition is met" in page.text()


@pytest.mark.parametrize("view", ["Queries", "Isometry", "(P1), (P2), IHT"])
def test_each_measurement_draws_and_says_when_it_is_out_of_date(view):
    page = Page(TheoryTab, d=60)
    page.tab._view.value = view
    assert len(page.pictures()) == 2
    assert "Finished" in page.text()
    page.change(d=31)
    assert "earlier settings" in page.text()


@pytest.mark.parametrize("view", ["Success rate", "Query bound"])
def test_a_claim_of_the_paper_is_typeset_and_its_open_constants_are_named(view):
    page = Page(TheoryTab, d=60)
    page.tab._view.value = view
    assert len(page.pictures()) == 1
    assert "The paper gives no value" in page.text() and "<math" in page.text()
    assert "$" not in page.text()


@pytest.mark.parametrize("noise", [None, se.Bounded(0.1), se.Gaussian(0.1)])
def test_every_condition_of_every_order_is_typeset(noise):
    experiment = se.Experiment(d=20, sizes={1: 1, 2: 1, 3: 1}, noise=noise)
    page = Page(TheoryTab, experiment)
    rows = page.text().split("<tr>")[2:]
    assert sum("<math" in row.split("</tr>")[0] for row in rows) == len(
        se.theorem(experiment.plan).conditions
    )
    assert "$" not in page.text() and "<mi>ε</mi><mn>3</mn>" in page.text()
