"""Every lesson's link shows its own text and pictures before Voila's script has loaded."""

import asyncio
import html
import re

import pytest
from playwright.sync_api import expect

from spam_explorer.lessons.catalogue import LESSONS
from tests.browser.chromium import PICTURE
from tests.browser.light_client import Visitor
from tests.browser.servers import wait_until


@pytest.mark.slow
def test_each_lesson_has_its_preview_for_the_first_visitor_and_for_later_ones(dashboard):
    async def preview(lesson):
        visitor = await Visitor(dashboard.url).open(f"lesson={lesson}")
        visitor.leave()
        (found,) = re.findall(r'srcdoc="([^"]*)"', visitor.html)
        shown = html.unescape(html.unescape(found))
        pictures = [state["alt"] for state in visitor.widgets.values() if state.get("alt")]
        assert LESSONS[lesson].title in shown and all(alt in shown for alt in pictures)
        return visitor.html.index("srcdoc=") < visitor.html.index('"kernelId"')

    for lesson in LESSONS:
        asyncio.run(preview(lesson))
    assert asyncio.run(preview(lesson))  # now it is sent before the kernel has started


@pytest.mark.slow
def test_a_preview_fits_a_phone(dashboard, open_page):
    page, held = open_page("about:blank", viewport=(390, 844)), []
    page.route("**/voila.js", lambda route: held.append(route))
    page.goto(dashboard.url + "?lesson=bump", wait_until="commit")
    preview = page.frame_locator("#preview")
    expect(preview.get_by_text("is a narrow bump").first).to_be_in_viewport()
    for box in (image.bounding_box() for image in preview.locator("img").all()):
        assert box["x"] >= 0 and box["x"] + box["width"] <= 390
    wait_until(lambda: page.title() and held)[0].continue_()
    expect(page.locator("#preview")).to_have_count(0, timeout=60_000)
    expect(page.locator(PICTURE).first).to_be_visible()
