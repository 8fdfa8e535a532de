"""Whatever the page shows as current, its link shows too, and Undo gives the earlier screen."""

import random
import re
from dataclasses import replace
from itertools import islice

import ipywidgets
import pytest

from spam_explorer.app import jobs
from spam_explorer.app.tabs import TABS
from spam_explorer.app.tabs.function import table_panel
from spam_explorer.app.tabs.function.analysis_panel import AnalysisPanel
from spam_explorer.app.tabs.function.methods import MethodRunner
from spam_explorer.app.tabs.sensitivity.sweeps import results_for
from spam_explorer.app.tabs.theory import tab as theory
from spam_explorer.app.widgets.browser import ShareButtons
from spam_explorer.app.widgets.glossary import Glossary
from spam_explorer.app.widgets.picture import Picture
from spam_explorer.app.widgets.slider import Slider
from spam_explorer.app.widgets.stepper import Stepper
from spam_explorer.app.widgets.tab_bar import TabBar
from spam_explorer.app.widgets.undo import UndoButtons
from spam_explorer.app.widgets.upload import UploadButton
from spam_explorer.plots.chart_svg import SvgCanvas
from spam_explorer.solvers import compiled
from tests.app.visitor import Visitor, label, visible

START = (
    "v=1&d=10&components=0:cusp:2.0,1.2:multilinear:2.0&noise=gaussian:0.01&m=1&n=24"
    "&c.budget=60&s.trials=1&s.x_values=2&s.y_values=2"
    "&f.formula=x0*x1%2Bx2&f.d=4&f.sparsity=1&f.m=1&f.runs=30&f.noise=bounded&f.level=0.001"
)
VALUES = Slider, ipywidgets.Text, ipywidgets.Checkbox, ipywidgets.Dropdown, ipywidgets.ToggleButtons
CONTROLS = *VALUES, ipywidgets.Button, Stepper, TabBar, Picture, UploadButton
# A widget of any other kind fails the tests, until they know how to use it.
OTHERS = ipywidgets.Box, ipywidgets.HTML, ipywidgets.FloatProgress, Glossary
OTHERS += ShareButtons, UndoButtons
TEXTS = {"Formula": "x0*x3", "Bounds": "0, 1", "Outputs": "y, b", "Columns to ignore": "c"}
TEXTS |= {"Failure values": "-9", "Correlations": "x0 x1 0.5", "Title": "A", "Notes": "B"}
TEXTS |= {"Tolerance": "0.2", "Shape formula": "tanh(2*x0)"}
TABLE = "\n".join(["a,b,c,y", *(f"{k % 7},{k % 5},{k % 3},{k % 7 + k % 5}" for k in range(30))])


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Cut each measurement short, and draw no Matplotlib figure."""

    def first_row(simulate):
        def shortened(*arguments):
            whole = simulate(*arguments)
            return replace(whole, produce=lambda report: islice(whole.produce(report), 1))

        return shortened

    compiled.warm_up()  # the solver that stands in meanwhile gives slightly different estimates
    monkeypatch.setattr(
        theory, "_SIMULATIONS", {k: first_row(v) for k, v in theory._SIMULATIONS.items()}
    )
    monkeypatch.setattr("spam_explorer.app.tabs.theory.simulations.compare_methods", lambda *_: [])
    monkeypatch.setattr("spam_explorer.app.tabs.sensitivity.tab._WIDTH", None)
    for panel in ("sensitivity.least_n_panel", "theory.theorem_panel"):
        monkeypatch.setattr(f"spam_explorer.app.tabs.{panel}._TRIALS", 8)


@pytest.fixture
def remembered(monkeypatch):
    """Do the work of the Your function tab once for equal settings, on whichever page."""

    def remember(owner, name, key):
        work, results = getattr(owner, name), {}

        def once(*arguments, **keywords):
            if (settings := key(*arguments)) not in results:
                results[settings] = work(*arguments, **keywords)
            return results[settings]

        monkeypatch.setattr(owner, name, once)

    for method in ("adaptive", "paper", "ranking"):
        remember(MethodRunner, method, lambda runner, _: runner.problem)
    remember(table_panel, "_analyze", lambda upload, _: upload)
    remember(AnalysisPanel, "_answer", lambda _, asked, task: (asked[0], repr(asked.questions)))


def is_chart(picture):
    return isinstance(picture._canvas, SvgCanvas)


def describe(widget):
    names = "value", "view", "alt", "src", "disabled"
    return type(widget).__name__, label(widget), *(getattr(widget, name, None) for name in names)


def screen(visitor):
    """Return the settings in the controls, and all that is shown if the page calls it current."""
    widgets = visitor.widgets()
    assert not [widget for widget in widgets if not isinstance(widget, CONTROLS + OTHERS)]
    for picture in visitor.widgets(Picture):
        picture.size = picture.size or ([700, 1.0] if is_chart(picture) else [])

    def inside(*classes):
        return {part for w in widgets if set(classes) & set(w._dom_classes) for part in visible(w)}

    passing = inside("spam-replaced", "spam-error", "spam-way-back")
    shown = [w for w in widgets if w not in passing and not isinstance(w, ipywidgets.Box)]
    results = inside("spam-frame", "spam-note")
    settings = [describe(w) for w in shown if isinstance(w, VALUES) and w not in results]
    state = visitor.state
    waiting = visitor.outdated or state.stale or any(job.busy for job in state.jobs)
    return settings, None if waiting or state.message else [describe(w) for w in shown]


def assert_same(first, second, context):
    assert first[0] == second[0], context
    if first[1] and second[1]:
        assert first[1] == second[1], context


def afresh(visitor):
    """Open a visitor's link on a new page, and give it what a link says that it cannot hold."""
    results_for.cache_clear()
    fresh = Visitor(visitor.link)
    if (data := visitor.state["f.data"]) is not None and fresh.widgets(UploadButton):
        assert "runs.csv" in visitor.page.header.sharing.widget.omissions
        fresh.upload("runs.csv", data)
    if "Finished" in visitor.text() and "Run sweep" in fresh:
        fresh.press("Run sweep")
    return fresh


def uses(visitor, control):
    """Yield ways to use a control. Rows of buttons and short menus are tried at every value."""
    if isinstance(control, ipywidgets.Button):
        yield control.click
    elif isinstance(control, ipywidgets.Dropdown | ipywidgets.ToggleButtons):
        others = [i for i in range(len(control.options)) if i != control.index]
        is_long = len(others) > 3 and isinstance(control, ipywidgets.Dropdown)
        for index in others[1:2] if is_long else others:
            yield lambda index=index: setattr(control, "index", index)
    elif isinstance(control, ipywidgets.Checkbox):
        yield lambda: visitor.enter(control, not control.value)
    elif isinstance(control, Slider):
        value, high = control.view["value"], control.view["high"]
        yield lambda: visitor.enter(control, value + 1 if value + 1 <= high else value - 1)
    elif isinstance(control, ipywidgets.Text):
        used = {j for term in visitor.state.experiment.model.terms for j in term}
        unused = re.fullmatch(r"Variables \d+", label(control)) and f"x{min({*range(99)} - used)}"
        text = TEXTS.get(label(control)) or unused or float(control.value) + 1
        yield lambda: visitor.enter(control, text)
    elif isinstance(control, Stepper):
        for move in (["point", 1], ["stage", 1], ["discovery", 0]):
            yield lambda move=move: control._handle_custom_msg(move, [])
    elif isinstance(control, UploadButton):
        yield lambda: visitor.upload("runs.csv", TABLE.encode())
    elif isinstance(control, Picture) and control.clickable:

        def click():
            control.size = control.size or [700, 1.0]
            control._handle_custom_msg({"click": [0.4, 0.4]}, [])
            control.size, control.png = control.size if is_chart(control) else [], ""

        yield click


def controls(panel):
    widgets = (widget for widget in visible(panel.widget) if isinstance(widget, CONTROLS))
    return [widget for widget in widgets if not getattr(widget, "disabled", False)]


@pytest.mark.parametrize(
    "tab",
    [
        pytest.param(tab, marks=[pytest.mark.slow] * (tab == "function"))
        for tab in ["sidebar", *TABS]
    ],
)
def test_each_control_is_in_the_link_and_is_undone(tab, remembered):
    def walk():
        new = [control for control in controls(panel) if control not in walked]
        walked.update(new)
        for control in new:
            if control not in visitor.widgets():  # such as Run, once it has been pressed
                continue
            for use in uses(visitor, control):
                before, view, steps = screen(visitor), state.view, len(state.history.past)
                use()
                context = label(control) or control, state.message, visitor.link
                assert_same(screen(visitor), screen(afresh(visitor)), context)
                if isinstance(control, VALUES):
                    assert screen(visitor) != before and not state.message, context
                if len(state.history.past) == steps:  # a move or a job, which changes nothing
                    assert state.view == view, context
                    continue
                if state.tab == opened:
                    walk()  # the controls that this one has brought onto the screen
                visitor.undo()
                assert_same(screen(visitor), before, context)

    opened = "recover" if tab == "sidebar" else tab
    visitor, walked = Visitor(f"{START}&tab={opened}"), set()
    state, panel = (
        visitor.state,
        visitor.page.workspace._sidebar if tab == "sidebar" else visitor.tab,
    )
    assert screen(visitor)[1]
    walk()
    assert len(walked) >= 4


class Delays:
    """Holds back what jobs post, so that they finish late and in any order."""

    def __init__(self, monkeypatch):
        self.waiting, self.holding, post = {}, True, jobs.Task.post

        def hold(task, action):
            if self.holding:
                self.waiting.setdefault(task, []).append(lambda: post(task, action))
            else:
                post(task, action)

        monkeypatch.setattr(jobs.Task, "post", hold)

    def deliver(self, rng):
        if self.waiting:
            posts = self.waiting[task := rng.choice(list(self.waiting))]
            posts.pop(0)()
            if not posts:
                del self.waiting[task]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))]
)
def test_after_any_sequence_what_is_shown_as_current_is_what_the_link_gives(monkeypatch, seed):
    def use_a_control():
        found = [c for c in controls(visitor.tab) if not label(c).startswith("Cancel")]
        if ways := [use for control in found for use in uses(visitor, control)]:
            rng.choice(ways)()

    def change_a_setting():
        name, values = rng.choice([("d", (10, 11)), ("n", (3, 24)), ("seed", (0, 1))])
        visitor.change(**{name: rng.choice(values)})

    def cancel():
        stopped.update(job for job in state.jobs if job.busy)
        for button in visitor.widgets(ipywidgets.Button):
            if button.description.startswith("Cancel"):
                button.click()

    def finish_all():
        while delays.waiting:
            delays.deliver(rng)

    def visit_the_course():
        visitor.press("Course")
        delays.deliver(rng)
        visitor.press("Open the explorer")

    rng, visitor, stopped = random.Random(seed), Visitor(f"{START}&tab=recover"), set()
    state, delays, compared = visitor.state, Delays(monkeypatch), 0
    moves = {
        use_a_control: 4,
        change_a_setting: 3,
        lambda: visitor.go(rng.choice(list(TABS))): 3,
        lambda: visitor.undo(back=rng.random() < 0.7): 2,
        lambda: "Run" in visitor and visitor.press("Run"): 1,
        lambda: delays.deliver(rng): 3,
        finish_all: 5,
        cancel: 1,
        visit_the_course: 1,
    }
    for step in range(40):
        rng.choices(list(moves), list(moves.values()))[0]()
        if state.course.is_open:  # Undo has led there
            visitor.press("Open the explorer")
        assert "did not work" not in state.message
        delays.holding = False
        fresh, (_, shown) = afresh(visitor), screen(visitor)
        screen(fresh)
        delays.holding = True
        # Each result that is called current, also while other jobs are still at work.
        for name, value in current_results(visitor).items():
            assert value == current_results(fresh).get(name, value), (step, name, visitor.link)
        if shown and not any(not job.finished for job in stopped):
            assert_same(screen(visitor), screen(fresh), (step, visitor.link))
            compared += 1
    assert compared >= 5


def current_results(visitor):
    """Describe the pictures of the frames that are not marked as outdated."""
    state = visitor.state
    if visitor.outdated or any(job.current and not job.finished for job in state.jobs):
        return {}
    stays = {"costs", "sweep"} if any(not job.finished for job in state.jobs) else set()
    return {p.name: (p.alt, p.src) for p in visitor.widgets(Picture) if p.name not in stays}
