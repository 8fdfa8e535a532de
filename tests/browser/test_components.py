from playwright.sync_api import expect

import spam_explorer as se


def test_a_visitor_picks_components_changes_the_budget_and_saves_the_fit(open_dashboard):
    page = open_dashboard()
    page.get_by_role("button", name="Components").click()
    picture, sentence = page.locator("[data-name=component] img"), page.locator(".spam-sentence")
    expect(page.get_by_text("6 terms fitted with")).to_be_visible()
    expect(sentence).to_contain_text("The interaction")
    expect(picture).to_be_visible()
    before = picture.get_attribute("src")

    bars = page.locator("[data-name=shares] img")
    bars.click(position={"x": bars.bounding_box()["width"] / 2, "y": 60})  # the longest
    expect(sentence).to_contain_text("alone carries")
    expect(picture).not_to_have_attribute("src", before)
    longest = sentence.inner_text()
    page.get_by_role("button", name="Next component").click()
    expect(sentence).not_to_have_text(longest)

    budget = page.get_by_role("textbox", name="Query budget")
    budget.fill("60")
    budget.press("Enter")
    expect(page.get_by_text("of 60 queries")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the fit").click()
    saved = se.load_surrogate(download.value.path())
    assert (len(saved.terms), saved.budget) == (6, 60)
