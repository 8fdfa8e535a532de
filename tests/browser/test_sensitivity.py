import pandas as pd
from playwright.sync_api import expect


def test_run_a_sweep_cancel_one_open_a_cell_and_measure_the_theory(open_dashboard):
    page = open_dashboard("lesson=few")
    status, picture = page.locator(".spam-sweep-status"), page.locator("[data-name=sweep] img")

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def set_trials(count, total):
        page.get_by_label("Trials each").fill(str(count))
        page.keyboard.press("Enter")
        expect(status).to_have_text(f"Ready to run {total:,} trials.")

    press("Sensitivity")
    set_trials(2, 24)
    press("Run sweep")
    expect(status).to_have_text("Finished: 24 of 24 trials.")
    with page.expect_download() as download:
        press("Download CSV")
    rates = pd.read_csv(download.value.path()).groupby("n").exact.mean()
    assert (len(rates), rates.iloc[0], rates.iloc[-1]) == (12, 0, 1)

    page.get_by_label("Show", exact=True).select_option("Phase diagram")
    set_trials(100, 14_400)
    press("Run sweep")
    expect(picture).not_to_have_attribute("alt", "Phase diagram, from 0 trials.")
    press("Cancel sweep")
    expect(status).to_contain_text("Stopped at")

    page.get_by_label("Show", exact=True).select_option("Success curve")
    expect(picture).to_have_attribute("alt", "Success curve, from 24 trials.")
    frame = picture.bounding_box()
    place = {"x": 0.11 * frame["width"], "y": 0.5 * frame["height"]}
    picture.hover(position=place)
    expect(page.locator(".spam-tip").locator("visible=true")).to_contain_text("0 of 2 exact")
    picture.click(position=place)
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
