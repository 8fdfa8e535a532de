"""The system's Chromium, and pages that note what goes wrong in them."""

import json
import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

PICTURE = ".spam-plot img"
PUBLIC_NAME = "lecture.test"  # Chromium takes it for 127.0.0.1, and a server for a public address
LOOPBACK = "127.0.0.1", "127.0.0.2", PUBLIC_NAME  # the second stands for another site
HOW_TO_GET_IT = (
    "The browser tests need Chromium or Chrome. Install it (Debian: sudo apt install chromium; "
    "macOS: brew install --cask google-chrome), or set CHROMIUM to its path."
)
_NAMES = [
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    Path(os.environ.get("PROGRAMFILES", ""), "Google/Chrome/Application/chrome.exe"),
]


def find():
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else _NAMES
    return next(filter(None, map(shutil.which, names)), None)


def launch(playwright):
    return playwright.chromium.launch(
        executable_path=find(),
        args=[
            "--disable-gpu",
            # No other name resolves, so a request to another host is noted but never sent.
            f"--host-resolver-rules=MAP {PUBLIC_NAME} 127.0.0.1, MAP * ~NOTFOUND, "
            "EXCLUDE 127.0.0.1, EXCLUDE 127.0.0.2",
            # Each new window would spend over a second on the menus of an address bar it lacks.
            "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup",
        ],
    )


def watched_page(browser, viewport=(1366, 768), **options):
    """A page of a new visitor. `page.problems` lists its console errors and outside requests."""
    size = dict(zip(("width", "height"), viewport, strict=True))
    page = browser.new_context(viewport=size, **options).new_page()
    page.set_default_timeout(120_000)
    page.problems = []

    def note_request(request):
        url = urlsplit(request.url)
        if url.scheme in ("http", "https", "ws", "wss") and url.hostname not in LOOPBACK:
            page.problems.append(f"outside request: {request.url}")

    def note_message(message):
        # On a busy machine ipywidgets may miss the page's widget, which is then drawn again.
        if message.type == "error" and "widget model not found" not in message.text:
            page.problems.append(f"console error: {message.text} ({message.location['url']})")

    page.on("request", note_request)
    page.on("websocket", note_request)
    page.on("console", note_message)
    page.on("pageerror", lambda error: page.problems.append(f"uncaught error: {error}"))
    return page


def kernel_id(page):
    return json.loads(page.locator("#jupyter-config-data").text_content())["kernelId"]


def close_tab(page):
    """Close a page as a user does, which lets it end its kernel."""
    if not page.is_closed():
        with page.expect_event("close"):
            page.close(run_before_unload=True)


if __name__ == "__main__":
    raise SystemExit(0 if find() else HOW_TO_GET_IT)
