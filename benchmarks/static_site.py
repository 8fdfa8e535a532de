"""The site of plain files: its build, its size, and its sliders beside the served page's."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks._common import table
from benchmarks._serving import leave, serving
from tests.browser import chromium, servers

# In these, the two places give different pictures. The served page redraws no other.
LESSONS = ("measurements", "threshold", "hashing", "gaussian", "transition")
MOVES = 20

# Moves a slider between two stops. Returns the milliseconds until its picture is in the page, and
# until the next frame has been painted.
_MOVE = """async (share) => {
  const slider = document.querySelector(".spam-controls [type=range]");
  const served = document.querySelector(".spam-plot");
  const drawn = served && new Promise((done, fail) => {
    document.addEventListener("spam-drawn", done, { capture: true, once: true });
    setTimeout(fail, 20000, Error("The slider got no answer."));
  });
  await new Promise((resume) => requestAnimationFrame(() => setTimeout(resume, 0)));
  const start = performance.now();
  slider.value = Math.round(Number(slider.min) + share * (slider.max - slider.min));
  slider.dispatchEvent(new Event("input", { bubbles: true }));
  await drawn;
  document.body.offsetHeight; // lays the page out
  const ready = performance.now() - start;
  await new Promise((resume) => requestAnimationFrame(() => setTimeout(resume, 0)));
  return [ready, performance.now() - start];
}"""
_PLACE = """() => {
  const slider = document.querySelector(".spam-controls [type=range]");
  slider.value = slider.max;
  slider.dispatchEvent(new Event("input", { bubbles: true }));
}"""


def build(folder: Path) -> tuple[float, float]:
    """Run the command, and return its seconds on the clock and on the processor."""
    command = [sys.executable, "-c", "from spam_explorer.cli.main import main; main()"]
    start = time.perf_counter()
    subprocess.run([*command, "site", folder], check=True, capture_output=True)
    used = psutil.Process().cpu_times()
    return time.perf_counter() - start, used.children_user + used.children_system


def move(page: Page, number: int) -> list[float]:
    """Move the first slider to one of two places in turn."""
    times = page.evaluate(_MOVE, (0.4, 0.6)[number % 2])
    page.wait_for_timeout(100)
    return times


def main() -> None:
    """Print both tables."""
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder, browser = Path(scratch, "site"), chromium.launch(playwright)
        clock, processor = build(folder)
        with servers.static_host(folder) as host:
            page = chromium.watched_page(browser)
            page.goto(host)
            page.get_by_role("slider", name="x1").fill("1")
            sizes = page.evaluate("performance.getEntries().map((e) => e.decodedBodySize ?? 0)")
            leave(page)
        megabytes = sum(path.stat().st_size for path in folder.rglob("*.*")) / 1e6
        figures = f"{clock:.0f}", f"{processor:.0f}", f"{megabytes:.1f}", f"{sum(sizes) / 1e3:.0f}"
        table(["build, s", "processor, s", "site, MB", "first lesson, kB"], [figures])

        rows = []
        with serving() as server:
            for name in LESSONS:
                pages = [chromium.watched_page(browser) for _ in range(2)]
                for page, url in zip(
                    pages, [(folder / "index.html").as_uri(), server.url], strict=True
                ):
                    page.goto(f"{url}?lesson={name}&view=lesson&prediction=1")
                    page.locator(".spam-controls [type=range]").first.wait_for()
                    # The first timed move must not go to the place where the slider starts.
                    page.evaluate(_PLACE)
                    page.wait_for_timeout(1000)
                times = [[move(page, number) for page in pages] for number in range(MOVES)]
                ready, site, served = (
                    median(pair[side][kind] for pair in times)
                    for side, kind in ((0, 0), (0, 1), (1, 1))
                )
                rows.append([name, *(f"{ms:.0f}" for ms in (ready, site, served))])
                rows[-1].append(f"{site / served:.2f}")
                for page in pages:
                    leave(page)
        table(["lesson", "site: laid out, ms", "painted", "served: painted", "ratio"], rows)


if __name__ == "__main__":
    main()
