"""The explorer in a frame of another site's page."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser import browsers, chromium, recipes, servers
from tests.browser.actions import button, picture

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    """The server, a site that it names, and one that it does not name."""
    folder = tmp_path_factory.mktemp("course")
    with servers.static_host(folder) as named, servers.static_host(folder) as other:
        flags = "--preheat=0", "--embed-in=https://example.edu", f"--embed-in={named}"
        with servers.dashboard(folder, *flags) as server:
            frame = recipes.block("serve.md", "<iframe")
            frame = frame.replace("https://spam.example.edu/", server.url)
            (folder / "index.html").write_text(f'<link rel="icon" href="data:,">{frame}')
            yield server, named, other


@pytest.fixture(params=["chromium", "firefox"])
def page(request):
    with sync_playwright() as playwright:
        browser = browsers.launch(playwright, request.param)
        yield chromium.watched_page(browser)
        browser.close()


def test_a_lesson_steps_in_a_named_sites_frame_and_ends_with_it(sites, page):
    server, named, other = sites
    page.goto(named)
    frame = page.frame_locator("iframe")
    grid = picture(frame, "grid")
    expect(grid).to_have_attribute("alt", re.compile(r"point \d+$"), timeout=120_000)
    point = int(grid.get_attribute("alt").split()[-1])
    button(frame, "Next point").click()
    expect(grid).to_have_attribute("alt", re.compile(f"point {point + 1}$"))
    assert len(server.kernels()) == 1 and not page.problems
    page.evaluate("document.querySelector('iframe').remove()")
    servers.wait_until(lambda: not server.kernels(), seconds=30)

    page.goto(other, wait_until="commit")
    page.wait_for_function("document.readyState === 'complete' && document.querySelector('iframe')")
    assert not any(frame.locator("#rendered_cells").count() for frame in page.frames[1:])
    assert "403" not in server.log()
