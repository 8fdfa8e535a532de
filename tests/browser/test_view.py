"""What only a browser can get wrong of the view: double clicks, typed numbers, and Copy link."""

from playwright.sync_api import expect

from tests.browser.actions import button, enter, verdict

FITS = "(box) => box.scrollWidth <= box.clientWidth"


def test_a_hand_built_model_survives_a_double_click_a_tick_and_the_course(open_dashboard):
    page = open_dashboard(
        "d=20&components=1:cusp:2,2:cusp:2,3:cusp:2&tab=model", permissions=["clipboard-write"]
    )
    button(page, "Remove").first.dblclick()
    expect(verdict(page)).to_contain_text("2 of 2 terms")
    page.get_by_label("bump", exact=True).click()
    expect(page.get_by_text("That replaced your hand-built model")).to_be_in_viewport()
    button(page, "Undo that").click()
    button(page, "Course").click()
    button(page, "Open the explorer").click()
    expect(page.get_by_label("Variables 1", exact=True)).to_have_value("x2")
    expect(button(page, "Remove")).to_have_count(2)

    enter(page, "Amplitude 1", "1,000")
    expect(page.get_by_role("alert")).to_contain_text("write 1000 or 1")
    seed = enter(page, "Seed", "1,234,567,890")
    expect(seed).to_have_value("1234567890")
    assert seed.evaluate(FITS)

    button(page, "Your function").click()
    button(page, "A table of runs").click()
    table = {"name": "runs.csv", "mimeType": "text/csv", "buffer": b"a,y\n1,2\n"}
    page.locator(".spam-upload input").set_input_files(table)
    page.wait_for_url("**f.table=runs.csv**")
    button(page, "Copy link").click()
    expect(page.get_by_text("A link cannot hold the uploaded table")).to_be_in_viewport()
