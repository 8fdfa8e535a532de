"""The explorer in a frame of another site's page."""

import os
import re
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser import chromium, recipes, servers
from tests.browser.actions import button, picture

pytestmark = pytest.mark.slow


@contextmanager
def course_site(folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.2", 0), handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        yield f"http://127.0.0.2:{site.server_port}"
        site.shutdown()


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    """The server, a site that it names, and one that it does not name."""
    folder = tmp_path_factory.mktemp("course")
    with course_site(folder) as named, course_site(folder) as other:
        flags = "--preheat=0", "--embed-in=https://example.edu", f"--embed-in={named}"
        with servers.dashboard(folder, *flags) as server:
            frame = recipes.block("serve.md", "<iframe")
            frame = frame.replace("https://spam.example.edu/", server.url)
            (folder / "index.html").write_text(f'<link rel="icon" href="data:,">{frame}')
            yield server, named, other


@pytest.fixture(params=["chromium", "firefox"])
def page(request):
    program = chromium.find() if request.param == "chromium" else shutil.which("firefox-esr")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"This needs {request.param}.")
    with sync_playwright() as playwright:
        if request.param == "chromium":
            browser = chromium.launch(playwright)
        else:
            preferences = {
                "network.dns.disabled": True,
                # Without these, a simulated click does not reach the frame of another site.
                "remote.events.async.enabled": True,
                "remote.events.async.mouse.enabled": True,
            }
            browser = playwright.firefox.launch(
                channel="moz-firefox", executable_path=program, firefox_user_prefs=preferences
            )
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
