"""The tabs that fit, sweep and search, as a visitor uses them."""

import pandas as pd
from playwright.sync_api import expect

import spam_explorer as se
from tests.browser.actions import button, enter, export, picture


def test_a_visitor_picks_components_changes_the_budget_and_saves_the_fit(open_dashboard):
    page = open_dashboard("lesson=pairs")
    page.get_by_role("button", name="Components").click()
    shown, sentence = picture(page, "component"), page.locator(".spam-sentence")
    expect(page.get_by_text("6 terms fitted with")).to_be_visible()
    expect(sentence).to_contain_text("The interaction")
    expect(shown).to_be_visible()
    before = shown.get_attribute("src")

    bars = picture(page, "shares")
    bars.click(position={"x": bars.bounding_box()["width"] / 2, "y": 60})  # the longest
    expect(sentence).to_contain_text("alone carries")
    expect(shown).not_to_have_attribute("src", before)
    longest = sentence.inner_text()
    page.get_by_role("button", name="Next component").click()
    expect(sentence).not_to_have_text(longest)

    enter(page, "Query budget", 60)
    expect(page.get_by_text("of 60 queries")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the fit").click()
    saved = se.load_surrogate(download.value.path())
    assert (len(saved.terms), saved.budget) == (6, 60)


def test_run_a_sweep_cancel_one_open_a_cell_and_measure_the_theory(open_dashboard):
    page = open_dashboard("lesson=few")
    status, sweep = page.locator(".spam-sweep-status"), picture(page, "sweep")

    def press(name):
        button(page, name).click()

    press("Sensitivity")
    expect(status).to_have_text("Finished: 60 of 60 trials.")
    enter(page, "Trials each", 2)
    expect(status).to_have_text("Finished: 24 of 24 trials.")
    with page.expect_download() as download:
        press("Download CSV")
    rates = pd.read_csv(download.value.path()).groupby("n").exact.mean()
    assert (len(rates), rates.iloc[0], rates.iloc[-1]) == (12, 0, 1)

    page.get_by_label("Show", exact=True).select_option("Phase diagram")
    enter(page, "Trials each", 100)
    expect(status).to_have_text("Ready to run 14,400 trials.")
    press("Run sweep")
    expect(sweep).not_to_have_attribute("alt", "Phase diagram, from 0 trials.")
    press("Cancel sweep")
    expect(status).to_contain_text("Stopped at")
    enter(page, "Variables d", 150)
    expect(page.locator(".spam-mark:visible").first).to_have_text("Shown for earlier settings")
    expect(button(page, "Download CSV")).to_be_disabled()
    press("Undo")
    expect(status).to_contain_text("Stopped at")

    page.get_by_label("Show", exact=True).select_option("Success curve")
    enter(page, "Trials each", 2)
    expect(sweep).to_have_attribute("alt", "Success curve, from 24 trials.")
    frame = sweep.bounding_box()
    place = {"x": 0.11 * frame["width"], "y": 0.5 * frame["height"]}
    sweep.hover(position=place)
    expect(page.locator(".spam-tip").locator("visible=true")).to_contain_text("0 of 2 exact")
    sweep.click(position=place)
    expect(page.get_by_role("button", name="Next point")).to_be_visible()
    queries = 2 * 5 * rates.index[0]
    expect(page.locator(".spam-verdict")).to_contain_text(f" {queries} queries")
    expect(page.locator(".spam-verdict")).to_contain_text("Not exact")

    press("Theory")
    expect(page.locator(".spam-conditions")).to_contain_text("not met")
    press("Isometry")
    expect(page.locator(".spam-theory-status")).to_have_text("Finished.")
    expect(page.get_by_text("Sampling only bounds the true constants")).to_be_visible()
    expect(page.get_by_alt_text("l2-l1 isometry ratios")).to_be_visible()


def test_a_visitor_compares_steps_and_types(open_dashboard):
    page = open_dashboard("tab=function", wait_for="[data-name=paper] img")
    verdicts, formula = page.locator(".spam-verdicts"), page.get_by_label("Formula")
    expect(verdicts).to_contain_text("Adaptive search: exact, 4 of 4 terms")
    expect(verdicts).to_contain_text("Paper's method: exact, 4 of 4 terms")

    page.get_by_role("button", name="First round").click()
    page.get_by_role("button", name="Next round").click()
    expect(picture(page, "adaptive")).to_have_attribute("alt", "Known after round 2: none")

    formula.fill("x0 + <img src=x>")
    formula.press("Enter")
    expect(page.locator(".spam-function [role=alert]")).to_contain_text("at character 6")
    expect(formula).to_have_value("x0 + <img src=x>")

    formula.fill("2 X1^2 * SIN(x9)")
    formula.press("Enter")
    alt = "Terms by the adaptive search: (x1, x9)"
    expect(picture(page, "adaptive")).to_have_attribute("alt", alt)
    expect(picture(page, "paper")).to_be_hidden()
    assert 'Adaptive search,2,"(x1, x9)"' in export(page, "Terms (CSV)").read_text()
    page.wait_for_url("**f.formula=2+X1%5E2**")

    page.set_viewport_size({"width": 800, "height": 900})
    page.get_by_label("Example").select_option("Borehole")
    expect(verdicts).to_contain_text("exact, 2 of 2 terms")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
