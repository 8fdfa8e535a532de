"""The explorer in JupyterLab, as `spam-explorer lab` starts it."""

import json
import re

import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser import servers
from tests.browser.actions import button, enter, export, picture, step_and_change

OWN_FUNCTION = """
import pathlib
def f(x):
    pathlib.Path('queried').touch()
    return x[:, 0] * x[:, 2]
se.explore(se.BlackBox(f, names=['$flow$', 'colour', 'head']))
"""
PANELS = """
import ipywidgets
explorer = se.explore(se.Experiment(d=30, sizes={1: 3}, m=2))
explorer.experiment = explorer.experiment.replace(n=30)
ipywidgets.VBox([explorer.panel(name) for name in ("n_1", "stepper", "queries")]).add_class("mine")
"""


@pytest.fixture
def lab(tmp_path):
    command = [*servers.COMMAND, "lab", "notebooks", "--port=0", "--no-browser"]
    with servers.running(command, tmp_path, JUPYTER_TOKEN=servers.TOKEN) as server:
        yield server


def run_cell(page, number):
    page.locator(".jp-Cell .cm-content").nth(number).click()
    page.keyboard.press("Control+Enter")


def test_the_example_and_then_a_box_that_is_queried_only_when_asked(lab, open_page):
    assert servers.status(lab.url + "api/kernels") == 403  # no token
    cells = "import spam_explorer as se\nse.explore()", OWN_FUNCTION, PANELS
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, lab.folder / "notebooks" / "mine.ipynb")
    url = f"{lab.url}lab/tree/mine.ipynb?token={servers.TOKEN}"
    page = open_page(url, (1920, 1080), "text=Python 3 (ipykernel) | Idle")
    expect(page.locator(".jp-DirListing")).to_contain_text("dashboard.ipynb")

    run_cell(page, 0)
    picture(page, "grid").wait_for()
    address = page.url
    step_and_change(page)
    assert json.loads(export(page, "Experiment (JSON)").read_text())["d"] == 100
    assert page.url.split("?")[0] == address.split("?")[0] and "sizes" not in page.url

    run_cell(page, 1)
    expect(picture(page, "costs")).to_have_attribute("alt", "Queries: none yet")
    assert not (lab.folder / "notebooks" / "queried").exists()
    button(page, "Search adaptively").click()
    alt = "Terms by the adaptive search: ($flow$, head)"
    expect(picture(page, "adaptive")).to_have_attribute("alt", alt)
    assert (lab.folder / "notebooks" / "queried").exists()

    run_cell(page, 2)
    mine = page.locator(".mine")
    expect(picture(mine, "queries")).to_have_attribute("alt", re.compile("of 300$"))
    enter(mine, "Measurements n, order 1", 40)
    expect(picture(mine, "queries")).to_have_attribute("alt", re.compile("of 400$"))
    expect(mine.locator(".spam-slider")).to_have_css("display", "grid")  # it has the style sheet
    page.close()  # JupyterLab would ask about unsaved changes
