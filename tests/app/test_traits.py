"""The explorer as a script uses it: traits in both directions, single panels, and a still."""

import asyncio
import io
from base64 import b64decode

import numpy as np
import pandas as pd
import pytest
import traitlets
from PIL import Image

import spam_explorer as se
from spam_explorer.app.widgets.picture import Picture
from tests.app.visitor import label, visible

SMALL = se.Experiment(d=30, sizes={1: 3}, m=2)


def find(widget, name):
    return next(part for part in visible(widget) if label(part) == name)


def test_a_script_and_the_controls_set_each_other_and_observers_see_matching_traits():
    explorer, seen = se.explore(SMALL), []
    explorer.observe(lambda change: seen.append((explorer.experiment.d, change.new)), "result")
    explorer.experiment = SMALL.replace(d=31)
    slider = find(explorer, "Variables d")
    assert slider.view["value"] == 31
    slider.request = [32, 1, 1]
    assert explorer.experiment == SMALL.replace(d=32)
    explorer.state.guarded(explorer.state.undo)
    runs = [(d, result.model.d) for d, result in seen if result is not None]
    assert runs == [(31, 31), (32, 32), (31, 31)]


def test_in_a_kernel_a_small_run_is_there_at_once_and_a_large_one_follows():
    async def main():
        explorer, arrived = se.explore(SMALL), asyncio.Queue()
        explorer.experiment = SMALL.replace(n=3)
        assert not explorer.result.exact
        explorer.observe(lambda change: change.new and arrived.put_nowait(change.new), "result")
        explorer.experiment = SMALL.replace(solver="cvxpy", m=200, n=3, skip_zeros=True, d=6)
        assert explorer.result is None and explorer.state.recovery.busy
        explorer.experiment = SMALL
        assert (await arrived.get()).exact

    asyncio.run(main())


def test_an_observer_may_change_the_experiment():
    def add_measurements(change):
        if change.new is not None and not change.new.exact:
            explorer.experiment = explorer.experiment.replace(n=2 * explorer.experiment.n)

    explorer = se.explore(SMALL)
    explorer.observe(add_measurements, "result")
    explorer.experiment = SMALL.replace(n=2)
    assert explorer.result.exact and explorer.experiment.n == explorer.result.stages[1].plan.n > 2


def test_a_script_sees_why_a_run_failed():
    explorer = se.explore(SMALL)
    assert explorer.error is None
    explorer.experiment = SMALL.replace(solver=lambda B, Y, nu, sparsity: 1 / 0)
    assert explorer.result is None and "ZeroDivisionError" in explorer.error
    explorer.experiment = SMALL
    assert explorer.result.exact and explorer.error is None


def test_bad_assignments_are_refused_and_change_nothing():
    explorer = se.explore(SMALL)
    for value, message in ((3, "experiment is 3"), (SMALL.replace(d=9999), "d is 9999")):
        with pytest.raises(ValueError, match=message):
            explorer.experiment = value
    with pytest.raises(traitlets.TraitError, match="read-only"):
        explorer.result = None
    with pytest.raises(ValueError, match="name is 'plot': choose one of grid"):
        explorer.panel("plot")
    with pytest.raises(ValueError, match="n_1"):
        explorer.panel("n1")
    assert explorer.experiment == SMALL and explorer.result.exact


def test_the_sweep_and_the_analysis_are_those_of_the_present_settings():
    explorer = se.explore(SMALL)
    assert explorer.sweep is explorer.analysis is None
    tab = explorer.panel("sensitivity")
    values = sorted(set(explorer.sweep.n))
    expected, columns = se.sweep(SMALL, {"n": values}, 5), ["n", "seed", "exact"]
    pd.testing.assert_frame_equal(explorer.sweep[columns], expected[columns])
    find(tab, "Trials each").value, find(tab, "Show").value = "1", "ranges"
    assert explorer.sweep is None
    find(tab, "Run sweep").click()
    assert explorer.sweep.query("setting == 'd' and value == 30").exact.tolist() == [True]

    explorer = se.explore(se.BlackBox(lambda x: x[:, 1], 3))
    find(explorer, "Runs").value = "30"
    find(explorer, "Rank the inputs").click()
    assert explorer.analysis is explorer.result and explorer.analysis.influential == ("x1",)
    assert se.explore(explorer.analysis).analysis is explorer.analysis
    find(explorer, "Runs").value = "40"
    assert explorer.analysis is explorer.result is None


def test_single_panels_move_together_while_the_explorer_shows_another_tab():
    explorer = se.explore(SMALL, tab="model")
    names = "queries", "n_1", "stepper", "diagnosis", "settings", "header"
    panels = {name: explorer.panel(name) for name in names}
    (picture,) = (part for part in visible(panels["queries"]) if isinstance(part, Picture))
    find(panels["n_1"], "Measurements n, order 1").request = [4, 1, 1]
    assert picture.alt.endswith("of 40") and find(panels["diagnosis"], "Show me")
    assert find(panels["settings"], "Measurements n, order 1").view["value"] == 4


def test_a_saved_notebook_gets_a_still_picture_of_what_is_shown():
    def still(widget):
        return np.asarray(
            Image.open(io.BytesIO(b64decode(widget._repr_mimebundle_()["image/png"])))
        )

    explorer = se.explore(SMALL)
    whole, single = still(explorer), still(explorer.panel("grid"))
    np.testing.assert_array_equal(whole[: len(single), : single.shape[1]], single)
    assert whole.shape[1] > 1000 and single.std() > 10
    assert "image/png" not in se.explore(SMALL, tab="theory")._repr_mimebundle_()
