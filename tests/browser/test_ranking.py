"""Ranking the inputs of a formula and of an uploaded table, as a visitor does."""

import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser.actions import button, export, picture


def test_rank_a_formula_then_a_table_of_runs(open_dashboard, tmp_path):
    page = open_dashboard("tab=function&f.formula=x0*(1%2Bx2)&f.d=4&f.runs=80")
    button(page, "Rank the inputs").click()
    expect(picture(page, "indices")).to_have_attribute("alt", "Total indices of y: x0 100%, x2 25%")
    indices = pd.read_csv(export(page, "Indices (CSV)"), index_col="input")
    np.testing.assert_allclose(indices["first"], [0.75, 0, 0, 0], atol=0.01)
    button(page, "What can be fixed").click()
    expect(picture(page, "fixable")).to_have_attribute("alt", re.compile("2 of 4 inputs can be"))
    button(page, "Ranking").click()

    runs = pd.DataFrame(np.random.default_rng(0).random((60, 3)), columns=["<i>heat", "fan", "lid"])
    runs["fuel"], runs["noise"] = 3 * runs["<i>heat"], runs["fan"]
    runs.to_csv(table := tmp_path / "runs.csv", sep=";", decimal=",", index=False)
    button(page, "A table of runs").click()
    upload = page.locator(".spam-upload input")
    upload.set_input_files(table)
    expect(page.get_by_text("Outputs: noise")).to_be_visible()
    page.get_by_label("Outputs").fill("fuel, noise")
    page.keyboard.press("Enter")
    expect(picture(page, "outputs")).to_be_visible()
    expect(picture(page, "indices")).to_have_attribute("alt", "Total indices of fuel: <i>heat 100%")

    table.write_bytes(b"0" * 1_000_001)
    upload.set_input_files(table)
    expect(page.get_by_text("this page allows 1,000,000")).to_be_visible()
    expect(picture(page, "outputs")).to_be_visible()
