"""The course as students and a lecturer use it."""

import re

from playwright.sync_api import expect

from spam_explorer.lessons import glossary
from tests.browser import servers
from tests.browser.accessibility import serious_findings
from tests.browser.actions import button, picture, verdict
from tests.browser.course_walk import EXPLANATION, walk_by_keyboard


def test_the_whole_course_by_keyboard(dashboard, open_dashboard):
    walk_by_keyboard(page := open_dashboard())
    expect(verdict(page)).to_contain_text("Exact: ")
    assert "Traceback" not in dashboard.log()


def test_the_contents_and_the_sidebar_stay_on_a_low_screen(open_dashboard):
    page = open_dashboard(viewport=(1366, 450))
    expect(button(page, "Next lesson")).to_be_in_viewport(ratio=1)
    button(page, "Open the explorer").click()
    picture(page, "queries").scroll_into_view_if_needed()
    expect(button(page, "Copy link")).not_to_be_in_viewport()
    expect(page.get_by_role("textbox", name="Variables d", exact=True)).to_be_in_viewport()


def wait_for_presenter_mode(page):
    """The address and the first picture may come before the script takes keys, a frame later."""
    page.locator(".spam-page .spam-presenting .spam-events").wait_for(state="attached")
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def test_presenter_mode_follows_a_clicker_and_stays_in_the_link(open_dashboard):
    page = open_dashboard("lesson=measurements", viewport=(1024, 768))
    button(page, "Present").click()
    expect(page).to_have_url(re.compile("view=presenter"))
    wait_for_presenter_mode(page)
    page.keyboard.press("Space")  # must go on, and not press the button again
    page.get_by_label("Measurements n: slider").focus()
    page.keyboard.press("PageDown")  # the slider must not take it
    expect(page.locator(EXPLANATION)).to_contain_text("12 equations")
    expect(picture(page, "matrix")).to_be_in_viewport(ratio=1)
    assert serious_findings(page) == []
    expect(page).to_have_url(re.compile("n=12"))
    page.reload()
    expect(page.locator(f".spam-presenting {EXPLANATION}")).to_contain_text("12 equations")
    expect(page.locator("#preview")).to_have_count(0)
    wait_for_presenter_mode(page)
    page.keyboard.press(".")
    expect(page.locator(".spam-blank")).to_have_count(1)
    for key in ("ArrowRight", "ArrowRight"):  # the first only brings the screen back
        page.keyboard.press(key)
    expect(page.locator("h2")).to_have_text("One solution among many")
    page.keyboard.press("Escape")
    expect(page).to_have_url(re.compile("lesson=sparsity&view=lesson"))


def test_a_term_is_explained_on_hover_focus_and_tap_and_formulas_have_their_font(open_dashboard):
    page = open_dashboard("lesson=threshold&view=lesson", viewport=(390, 844), has_touch=True)
    expect(page.locator("#preview")).to_have_count(0)
    tip, term = page.get_by_role("tooltip"), page.locator("[data-term='false term']").first
    for reach in (term.hover, term.focus, term.tap):
        reach()
        expect(tip).to_contain_text(glossary.meanings()["false term"])
        expect(tip).to_be_in_viewport(ratio=1)
        page.keyboard.press("Escape")
        expect(tip).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    fonts = "[...document.fonts].filter(f => f.status == 'loaded').map(f => f.family)"
    assert "SPAM Math" in " ".join(page.evaluate(fonts))
    base, index = (part.bounding_box() for part in page.locator(".spam-story msub > *").all())
    assert index["x"] > base["x"] and index["y"] + index["height"] > base["y"] + base["height"]


def test_a_phone_follows_the_lesson(open_dashboard):
    page = open_dashboard("lesson=singles&view=lesson", viewport=(390, 664), has_touch=True)
    expect(page.locator("#preview")).to_have_count(0)
    for title in ("Four queries", "Can a pair hide"):
        page.locator("[data-action=predict]").last.tap()
        expect(page.locator(".spam-try")).to_be_in_viewport()
        page.locator("[data-action=try]").tap()
        expect(page.locator(f"{EXPLANATION} h3")).to_be_in_viewport()
        button(page, "Next lesson").tap()
        heading = page.get_by_role("heading", name=title)
        expect(heading).to_be_focused()
        expect(heading).to_be_in_viewport(ratio=1)


def test_a_lecturers_own_lesson_is_served_with_a_flag(open_page, tmp_path):
    path = servers.ROOT / "docs" / "example" / "two-pairs.txt"
    with servers.dashboard(tmp_path, f"--lesson={path}") as server:
        page = open_page(f"{server.url}?lesson=two-pairs")
        button(page, "False terms appear suddenly").click()
        button(page, "Do it for me").click()
        expect(page.locator(EXPLANATION)).to_contain_text(re.compile(r"reports \d+ false terms"))
        expect(page.get_by_role("navigation")).to_contain_text("Week 3")
        page.goto("about:blank")
