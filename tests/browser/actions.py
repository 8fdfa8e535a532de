"""What visitors do on the page, for several tests."""

import re
from pathlib import Path

from playwright.sync_api import expect


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def picture(page, name):
    return page.locator(f".spam-plot[data-name={name}] img")


def enter(page, name, value):
    field = page.get_by_role("textbox", name=name, exact=True)
    field.fill(str(value))
    field.press("Enter")
    return field


def verdict(page):
    return page.locator(".spam-verdict")


def export(page, name):
    with page.expect_download() as download:
        page.get_by_label("Export").select_option(name)
    return Path(download.value.path())


def open_explorer(page):
    """Leave the course for the explorer, if the page shows a lesson."""
    page.locator(".spam-course, .spam-tabs").wait_for()
    if page.locator(".spam-course").count():
        button(page, "Open the explorer").click()
    expect(page.locator(".spam-tabs")).to_be_visible()


def step_and_change(page):
    """Step, then break the run with a slider and mend it with the offered change."""
    open_explorer(page)
    expect(verdict(page)).to_contain_text("Exact: 6 of 6 terms")
    grid = picture(page, "grid")
    before, point = grid.screenshot(), int(grid.get_attribute("alt").split()[-1])
    button(page, "Next point").click()
    expect(grid).to_have_attribute("alt", re.compile(f"point {point + 1}$"))
    assert grid.screenshot() != before
    page.keyboard.press("ArrowLeft")
    expect(grid).to_have_attribute("alt", re.compile(f"point {point}$"))

    page.get_by_label("Threshold, order 2: slider").fill("1000")
    expect(verdict(page)).to_contain_text("Not exact")
    expect(page.locator(".spam-warning:visible").first).to_contain_text("Threshold too high")
    page.get_by_role("button", name="Set the threshold to").click()
    expect(verdict(page)).to_contain_text("Exact: 6 of 6 terms")
    expect(button(page, "Threshold, order 2: planned")).to_be_disabled()
