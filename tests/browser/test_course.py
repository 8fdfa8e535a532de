"""Every notebook of the course runs under plain Voila, and leads to the next."""

import socket
import sys

import pytest
from playwright.sync_api import expect

from spam_explorer.server.static_files import JUPYTER_DATA
from tests.browser import servers
from tests.test_notebooks import COURSE, FOLDER


@pytest.mark.slow
def test_the_course_from_its_first_link_to_the_dashboard(open_page, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    flags = "--no-browser", f"--port={port}", "--Voila.ip=127.0.0.1", "--strip_sources=False"
    command = [sys.executable, "-m", "voila", FOLDER, *flags]
    # An editable install holds only a copy of the template, which may be old.
    with servers.running(command, tmp_path, JUPYTER_PATH=str(JUPYTER_DATA)) as server:
        page = open_page(f"{server.url}voila/render/{COURSE[0].name}")
        # The last notebook computes for a minute, so tests/test_notebooks.py alone runs it.
        for number in range(1, len(COURSE)):
            page.locator(".spam-tabs").wait_for()
            expect(page.locator("h1").first).to_contain_text(f"{number}. ")
            expect(page.locator(".spam-error")).to_be_hidden()
            expect(page.locator("body")).not_to_contain_text("error when executing")
            page.locator(".jp-RenderedMarkdown summary").click()
            expect(page.locator("details[open] :is(p, li)").last).to_be_visible()
            link = page.locator("p", has_text="Next: ").get_by_role("link")
            if number < len(COURSE) - 1:
                with page.expect_navigation():
                    link.click()
        assert COURSE[-1].name in link.get_attribute("href")
        page.goto(f"{server.url}voila/render/dashboard.ipynb")
        expect(page.locator("h2")).to_have_text("A hidden function")
        page.goto("about:blank")
