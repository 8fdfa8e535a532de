"""The page's advice names controls that the page has."""

import re

import pytest

import spam_explorer as se
from spam_explorer.app.advice import in_controls
from spam_explorer.app.widgets.slider import Slider
from spam_explorer.models.noise import Gaussian
from spam_explorer.recovery.warnings import stage_warnings

SMALL = se.Experiment(d=20, sizes={1: 2, 2: 2}, noise=Gaussian(0.05))
IN_PYTHON = r"\w\(\)|max_|\bnu\b|tolerance|\b([Rr]aise|lower) (n|m|d|order|repeats)\b"


def labels(widget):
    yield widget.view.get("label", "") if isinstance(widget, Slider) else ""
    yield getattr(widget, "description", "")
    for child in getattr(widget, "children", ()):
        yield from labels(child)


def check(messages, explorer):
    text = " ".join(messages)
    named = set(re.findall("“(.*?)”", text))
    assert not re.search(IN_PYTHON, text), text
    assert named and named <= set(labels(explorer))


def test_the_warnings_of_runs():
    changes = {"n": 4}, {"order": 1}, {"m": 1, "threshold": 9}, {"overlap": True}, {"noise": 9}
    runs = [SMALL.replace(repeats=1, **change).run(progress=False) for change in changes]
    warnings = [text for run in runs for text in stage_warnings(run.plan, run.stages, False)]
    check(map(in_controls, warnings), se.explore(SMALL))


def test_the_warnings_of_fits():
    box = se.BlackBox(lambda x: abs(x[:, 0] - 0.3) ** 0.5 + x[:, 1] * (x[:, 1] > 0.4), d=2)
    fits = [se.fit(box, terms, max_queries=60, rng=0) for terms in ([(0,)], [(0,), (1,)])]
    messages = [in_controls(text) for fit in fits for text in fit.warnings]
    check(messages, se.explore(SMALL, tab="components"))


@pytest.mark.parametrize("limits", ['{"queries": 200000}', '{"megabytes": 30}'])
def test_refusals(monkeypatch, limits):
    monkeypatch.setenv("SPAM_EXPLORER_LIMITS", limits)
    explorer = se.explore(SMALL)
    explorer.state.guarded(lambda: explorer.state.change(d=2000, n=2000, m=8))
    check([explorer.state.refusal], explorer)
