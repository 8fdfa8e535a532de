"""Undo, Back and the keyboard, and every tab on screens of several sizes and in the dark."""

import io
import re
from contextlib import suppress

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.accessibility import serious_findings
from tests.browser.actions import button, enter, export, picture, verdict
from tests.browser.servers import wait_until

TABS = {  # with something that shows once the tab is drawn
    "Recover": "[data-name=queries] img[src]",
    "Measurement": "[data-name=residual] img[src]",
    "Model": "[data-name=components] img[src]",
    "Components": "[data-name=component] img[src]",
    "Sensitivity": ".spam-sweep-status:has-text('Finished')",
    "Theory": ".spam-conditions",
    "Your function": "[data-name=paper] img[src]",
}
# What sticks out of the window, unless it lies in a region that the keyboard can scroll.
CUT_OFF = """() => [...document.querySelectorAll(".spam-explorer *")]
  .filter((e) => e.checkVisibility() && !e.parentElement.closest("[tabindex='0']"))
  .filter((e) => e.getBoundingClientRect().right > innerWidth + 1)
  .map((e) => e.outerHTML.slice(0, 120))"""


def current_tab(page):
    return page.locator(".spam-tabs [aria-current=true]")


def expect_to_fit(page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    with suppress(AssertionError):  # Voila lays the page out again a moment after the window
        wait_until(lambda: not page.evaluate(CUT_OFF), seconds=10)
    assert not page.evaluate(CUT_OFF), (page.url, width)


def open_tab(page, name):
    page.locator(".spam-tabs").get_by_role("button", name=name).click()
    page.locator(TABS[name]).wait_for()


def test_undo_and_redo_of_a_drag_a_file_a_formula_and_a_sweep(open_dashboard):
    page = open_dashboard("d=20&components=3.7:cusp:2.5&tab=model")
    first = page.get_by_label("Variables 1", exact=True)
    expect(button(page, "Undo")).to_be_disabled()
    saved = export(page, "Experiment (JSON)")
    place = page.get_by_label("Pairs: slider").bounding_box()
    page.mouse.move(place["x"] + 0.18 * place["width"], y := place["y"] + place["height"] / 2)
    page.mouse.down()
    for share, pairs in ((0.39, 3), (0.61, 5)):
        page.mouse.move(place["x"] + share * place["width"], y)
        expect(verdict(page)).to_contain_text(f"of {pairs} terms")
    page.mouse.up()
    button(page, "Undo").click()
    expect(first).to_have_value("x3, x7")
    expect(button(page, "Undo")).to_be_disabled()
    page.keyboard.press("Control+Shift+Z")
    expect(verdict(page)).to_contain_text("of 5 terms")
    page.locator(".spam-share input[type=file]").set_input_files(saved)
    expect(first).to_have_value("x3, x7")
    page.keyboard.press("Control+Z")
    expect(verdict(page)).to_contain_text("of 5 terms")

    open_tab(page, "Your function")
    before = page.get_by_label("Formula", exact=True).input_value()
    formula = enter(page, "Formula", "x0*x1")
    expect(picture(page, "adaptive")).to_have_attribute("alt", re.compile(r": \(x0, x1\)$"))
    formula.press_sequentially("+")
    formula.press("Control+Z")  # takes back the typing alone
    expect(formula).to_have_value("x0*x1")
    open_tab(page, "Sensitivity")
    page.get_by_label("Vary").select_option("Noise level")
    expect(page).to_have_url(re.compile(r"s\.x=noise"))
    page.keyboard.press("Control+Z")
    expect(page).not_to_have_url(re.compile(r"s\.x="))
    button(page, "Undo").click()
    expect(formula).to_have_value(before)


def test_the_keyboard_reaches_the_tabs_and_back_returns_without_a_reload(open_dashboard):
    page = open_dashboard("lesson=pairs")
    page.wait_for_url("**tab=recover**")
    page.evaluate("window.sameDocument = true")
    for _ in range(4):
        page.keyboard.press("Tab")
        expect(page.locator(":focus")).to_have_css("outline-style", "solid")
        if page.locator(":focus").inner_text() == "Skip to the tabs":
            page.keyboard.press("Enter")
            break
    expect(current_tab(page)).to_be_focused()
    for key, name in (("ArrowRight", "measurement"), ("ArrowRight", "model")):
        page.keyboard.press(key)
        page.wait_for_url(f"**tab={name}**")
    enter(page, "Variables d", 40)
    page.wait_for_url("**d=40**")
    page.get_by_label("Lesson", exact=True).select_option("False terms without noise")
    expect(verdict(page)).to_contain_text("Not exact")
    page.wait_for_url("**lesson=few**")

    d = page.get_by_role("textbox", name="Variables d", exact=True)
    for move, name in ((page.go_back, "Model"), (page.go_back, "Measurement")):
        move()
        expect(current_tab(page)).to_have_text(name)
        expect(d).to_have_value("40")
    page.go_forward()
    page.go_forward()
    expect(verdict(page)).to_contain_text("Not exact")
    button(page, "Course").click()
    expect(current_tab(page)).to_have_count(0)
    page.wait_for_url("**view=lesson**")
    page.go_back()
    expect(current_tab(page)).to_have_text("Recover")
    assert page.evaluate("window.sameDocument")


@pytest.mark.parametrize("dark", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_every_tab_is_accessible_and_fits_every_screen(open_dashboard, dark):
    page = open_dashboard("lesson=bump")
    page.evaluate("(light) => (document.body.dataset.jpThemeLight = light)", not dark)
    for name in TABS:
        open_tab(page, name)
        assert not serious_findings(page), name
        for width, height in ((1024, 768), (375, 700), (1366, 768)):
            expect_to_fit(page, width, height)


def test_a_long_diagnosis_is_shown_whole_and_order_4_fits(open_dashboard):
    page = open_dashboard("d=20&sizes=1:1,2:1,4:1&m=1&n=4")
    expect(page.locator(".spam-remedy")).to_contain_text("Remedy")
    diagnosis = page.locator(".spam-diagnosis")
    expect(diagnosis).to_be_in_viewport(ratio=1)
    assert diagnosis.evaluate("(box) => box.scrollHeight <= box.clientHeight")
    for name in ("grid", "magnitudes"):
        expect(picture(page, name)).to_be_in_viewport(ratio=1)
    page.set_viewport_size({"width": 1024, "height": 768})

    page.evaluate("document.body.dataset.jpThemeLight = false")
    pixels = np.asarray(
        Image.open(io.BytesIO(picture(page, "magnitudes").screenshot())).convert("L")
    )
    assert np.median(pixels) < 30 and pixels.max() > 200  # light marks on a dark ground

    open_tab(page, "Measurement")
    button(page, "Order 4").click()
    expect(page.locator(".spam-table tbody tr")).to_have_count(16)
    expect(page.locator(".spam-table tfoot")).to_be_in_viewport(ratio=1)
    expect_to_fit(page, 375, 700)
    open_tab(page, "Recover")
    cells = page.locator(".spam-strip i")
    assert cells.evaluate_all("(cells) => cells.every((cell) => cell.clientWidth >= 15)")
