"""Take every lesson by keyboard, on the served page or on the site of plain files."""

import pytest
from playwright.sync_api import expect

from spam_explorer.lessons.catalogue import LESSONS

EXPLANATION = ".spam-explanation"
# The control that does what each lesson invites, and the keys to press on it.
BY_HAND = {
    "start": [("[aria-label=x3]", "End"), ("[aria-label=x6]", "ArrowDown")],
    "sparsity": [("[data-action=answers][data-value='1']", "Enter")],
    "grid": [("[aria-label='Next point']", "Enter")] * 6,
    "pair-signs": [("[aria-label='Next measurement']", "Enter")] * 2,
    "triple-hashing": [("[aria-label^=Third][type=range]", "ArrowRight")],
    "hashing": [("[aria-label^=Second][type=range]", "ArrowLeft")],
    "stages": [("[data-action=stage][data-value='1']", "Space")],
}


def tab_to(page, selector):
    for _ in range(40):
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"40 presses of Tab do not reach {selector}")


def walk_by_keyboard(page, check=lambda: None):
    for number, (key, lesson) in enumerate(LESSONS.items()):
        expect(page.get_by_role("heading", name=lesson.title)).to_be_visible()
        expect(page.locator("[aria-current=step]")).to_have_text(str(number))
        if number:
            expect(page.locator("h2")).to_be_focused()
        check()
        tab_to(page, f"[data-action=predict][data-value='{lesson.answer}']")
        page.keyboard.press("Enter")
        expect(page.locator(".spam-try")).to_be_focused()
        expect(page.locator(EXPLANATION)).to_have_count(0)
        usual = (
            (".spam-controls [type=range]", "End")
            if lesson.controls
            else ("[data-action=try]", "Enter")
        )
        for selector, press in BY_HAND.get(key, [usual]):
            page.locator(selector).first.wait_for()
            tab_to(page, selector)
            page.keyboard.press(press)
        expect(page.locator(EXPLANATION)).to_contain_text("Right")
        expect(page.locator(".spam-asked")).to_be_in_viewport(ratio=1)
        expect(page.locator(EXPLANATION)).to_be_in_viewport(ratio=1)
        check()
        tab_to(page, ".spam-next")
        page.keyboard.press("Enter")
