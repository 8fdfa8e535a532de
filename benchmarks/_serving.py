"""What the benchmarks of the served page share: servers, and real pages that time themselves."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import Browser, Page

from spam_explorer.server.static_files import JUPYTER_DATA
from tests.browser import chromium, servers

SETTING = "Measurements n, order 2"

# Notes when each picture is on the screen, on the page's own clock. A chart says when it has been
# drawn; any other picture is an image that loads.
WATCH_PICTURES = """
window.painted = [];
const note = (action) => requestAnimationFrame(() => setTimeout(() => action(performance.now())));
const drawn = (plot) => {
  const image = plot.querySelector("img"); // its text may be set just after the drawing
  note((time) => painted.push({ time, alt: image.alt, name: plot.dataset.name }));
};
document.addEventListener("spam-drawn", ({ target }) => drawn(target), true);
document.addEventListener("load", ({ target }) => {
  if (target.matches?.(".spam-plot:not(.spam-chart) img")) drawn(target.parentNode);
  if (target.id === "preview") note((time) => (window.previewed = time));
}, true);
"""
# Clicks a button or types a value, and returns when that was done and when the last picture showed.
# Every action measured here changes the count of queries, whose picture is drawn last.
_ACT = """async ([name, value, calm]) => {
  const last = () => painted.findLast((picture) => picture.name === "queries");
  const pause = () => new Promise((resume) => setTimeout(resume, 10));
  while (!window.painted || !last()) await pause();
  const control = document.querySelector(`[aria-label="${name}"]`);
  const [before, start] = [last().alt, performance.now()];
  if (value === null) control.click();
  else (control.value = value), control.dispatchEvent(new Event("change"));
  while (last().alt === before || performance.now() - painted.at(-1).time < calm) {
    if (performance.now() - start > 20000) throw Error(`${name} got no answer.`);
    await pause();
  }
  return [start, painted.at(-1).time];
}"""
# Makes a prediction in a lesson's own page, and returns when the invitation to try it shows.
_PREDICT = """async () => {
  const pause = () => new Promise((resume) => setTimeout(resume, 10));
  const start = performance.now();
  while (!document.querySelector(".spam-try")) {
    if (performance.now() - start > 20000) throw Error("The prediction got no answer.");
    document.querySelector("[data-action=predict]")?.click();
    await pause();
  }
  return new Promise((done) => requestAnimationFrame(() => done(performance.now())));
}"""


@contextmanager
def serving(*flags: str, source: Path = servers.ROOT) -> Iterator[servers.Server]:
    """Run `spam-explorer` in an empty folder, and wait until it is idle."""
    with (
        tempfile.TemporaryDirectory() as folder,
        servers.dashboard(Path(folder), *flags, PYTHONPATH=str(source)) as server,
    ):
        server.spares = 1
        settle(server)
        yield server


@contextmanager
def plain_voila() -> Iterator[servers.Server]:
    """Serve the same notebook and template with the command `voila`."""
    notebook = servers.ROOT / "notebooks" / "dashboard.ipynb"
    command = [sys.executable, "-m", "voila", notebook, "--no-browser", "--Voila.ip=127.0.0.1"]
    command += [f"--port={servers.free_port()}"]
    variables = {"JUPYTER_PATH": str(JUPYTER_DATA), "OPENBLAS_NUM_THREADS": "1"}
    with (
        tempfile.TemporaryDirectory() as folder,
        servers.running(command, Path(folder), **variables) as server,
    ):
        yield server


def settle(server: servers.Server, pages: int = 0) -> None:
    """Wait until the server has its spare kernels and those of `pages` pages, and is idle."""
    servers.wait_until(lambda: len(server.kernels()) == server.spares + pages, seconds=180)
    server.wait_until_idle()


def visit(browser: Browser, url: str) -> Page:
    """Open a page with an empty cache, and wait for its first live picture or question."""
    page = chromium.watched_page(browser)
    page.add_init_script(WATCH_PICTURES)
    page.goto(url, wait_until="commit")
    shown = "window.painted?.length || document.querySelector('[data-action=predict]')"
    page.wait_for_function(shown, polling=10)
    return page


def act(page: Page, name: str, value: int | None = None, calm: int = 0) -> tuple[float, float]:
    """Use a control. Return the seconds from the page's request to that, and to the last picture.

    A picture counts as the last if no other follows within `calm` milliseconds.
    """
    start, end = page.evaluate(_ACT, [name, value, calm])
    return start / 1000, end / 1000


def predict(page: Page) -> float:
    """Answer a lesson's question. Return the seconds from the page's request to the response."""
    return page.evaluate(_PREDICT) / 1000


def leave(page: Page) -> None:
    """Close a page, which must have logged no error."""
    if page.problems:
        raise RuntimeError(page.problems)
    chromium.close_tab(page)
    page.context.close()


def static_files(page: Page) -> list[str]:
    """Return the paths of the scripts, style sheets and fonts that a page has asked for."""
    urls = page.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)")
    return [urlsplit(url).path for url in urls if "/voila/" in url]
