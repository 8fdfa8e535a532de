"""A lecture's poll, with a presenter's page and phones in a real browser."""

import io
import re

import zxingcpp
from PIL import Image
from playwright.sync_api import expect

from spam_explorer.lessons.catalogue import LESSONS
from tests.browser import chromium
from tests.browser.accessibility import serious_findings
from tests.browser.actions import button

PRESENTER, PHONE = "?lesson=hashing&view=presenter", (360, 700)


def vote(phone, letter):
    phone.get_by_role("button", name=re.compile(f"^{letter} ")).click()
    expect(phone.get_by_role("status")).to_contain_text(f"You voted {letter}.")


def test_the_room_votes_sees_the_split_and_votes_again(dashboard, open_page):
    url = dashboard.url.replace("127.0.0.1", chromium.PUBLIC_NAME)
    page = open_page(url + PRESENTER, wait_for=chromium.PICTURE)
    panel = page.get_by_role("region", name="Poll")
    button(page, "Poll the room").click()
    expect(panel).to_contain_text("First vote is open: 0 votes")
    for part in panel.locator("svg"), panel.get_by_role("link"), button(page, "End the poll"):
        expect(part).to_be_in_viewport(ratio=1)
    (scanned,) = zxingcpp.read_barcodes(Image.open(io.BytesIO(page.screenshot())))
    assert scanned.text == "http://" + panel.get_by_role("link").inner_text().strip()

    kernels = set(dashboard.kernels())
    phone = open_page(scanned.text, PHONE)
    without_scripts = open_page(scanned.text, PHONE, java_script_enabled=False)
    vote(phone, "B")
    vote(phone, "A")
    vote(without_scripts, "C")
    expect(panel).to_contain_text("2 votes")
    expect(panel).not_to_contain_text("%")
    assert len(set(dashboard.kernels()) - kernels) <= 1  # the spare kernel may have come back
    assert phone.locator("math").count() == 2 and serious_findings(phone) == []
    assert phone.evaluate("document.documentElement.scrollWidth") <= PHONE[0]

    button(page, "Show the split").click()
    expect(panel.locator("td")).to_have_text(["50% (1)", "0% (0)", "50% (1)"])
    expect(phone.get_by_role("status")).to_contain_text("Voting is closed")
    page.reload()  # the page has a new kernel, and the same poll
    button(page, "Vote again").click()
    expect(phone.get_by_role("heading")).to_have_text("Vote again")
    vote(phone, "C")
    expect(panel).to_contain_text("Second vote is open: 1 vote")
    button(page, "Show the split").click()
    first_and_second = ["50% (1)", "0% (0)", "0% (0)", "0% (0)", "50% (1)", "100% (1)"]
    expect(panel.locator("td")).to_have_text(first_and_second)
    assert serious_findings(page) == []

    page.keyboard.press("Space")  # goes on with the lesson, and uncovers its picture
    expect(page.locator(chromium.PICTURE)).to_be_visible()
    expect(button(page, "Show the poll (1 vote)")).to_be_visible()
    button(page, "Next lesson").click()
    button(page, "Poll the room").click()  # the phones keep their link
    following = LESSONS[[*LESSONS][[*LESSONS].index("hashing") + 1]]
    expect(phone.get_by_role("heading")).to_have_text("Predict")
    expect(phone.get_by_role("button")).to_have_count(len(following.choices))

    page.once("dialog", lambda dialog: dialog.accept())
    button(page, "End the poll").click()
    expect(phone.get_by_role("status")).to_contain_text("No poll has this link")
    assert all("404" in problem for problem in phone.problems)
    phone.problems.clear()
