"""The served explorer beside plain Voila: how soon it answers, and what a visitor costs.

Server, kernels and browser share this machine's cores. Run with `python -m benchmarks.dashboard`,
and add `arrival`, `latency` or `cost` for one part.
"""

import asyncio
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks._common import table
from benchmarks._serving import (
    SETTING,
    act,
    leave,
    plain_voila,
    predict,
    serving,
    settle,
    static_files,
    visit,
)
from spam_explorer.lessons.catalogue import LESSONS, OPEN_IN_EXPLORER
from tests.browser import chromium, servers
from tests.browser.light_client import Visitor

TIMED = 50
ACTIONS = {
    "a step": ("Next point", [None] * TIMED),
    "a changed setting (n)": (SETTING, range(110, 110 + TIMED)),
    "a new model (d)": ("Variables d", [60, 110] * (TIMED // 2)),
}
VISITORS = 20

Figures = dict[str, float]


def arrivals(
    browser: Browser, server: servers.Server, links: dict[str, Callable[[Page], float]]
) -> tuple[list[float], list[float]]:
    """Open each link, and return the seconds to its first picture and to its answer to a click."""
    pictures, answers = [], []
    for query, click in links.items():
        page = visit(browser, f"{server.url}?{query}")
        answers.append(click(page))
        first = "Math.min(window.previewed ?? Infinity, painted[0]?.time ?? Infinity)"
        pictures.append(page.evaluate(first) / 1000)
        leave(page)
        settle(server)
    return pictures, answers


def step(page: Page, name: str = "Next point") -> float:
    """Take a step, and return the seconds from the page's request to the new pictures."""
    return act(page, name)[1]


def in_browser(browser: Browser, server: servers.Server) -> Figures:
    """Time one visitor at a time."""
    links = {f"lesson={lesson}": step for lesson in sorted(OPEN_IN_EXPLORER)}
    links["lesson=bump"] = partial(step, name="Previous point")  # it opens at a late point
    pictures, answers = arrivals(browser, server, links)
    _, (opening,) = arrivals(browser, server, {"": predict})
    lessons = {f"lesson={lesson}&view=lesson": predict for lesson in LESSONS}
    in_course = arrivals(browser, server, lessons)[1]
    return {
        "first picture, median of the explorer's lessons (s)": median(pictures),
        "answers a click, median of the explorer's lessons (s)": median(answers),
        "answers a click, slowest of the explorer's lessons (s)": max(answers),
        "answers a click, opening page (s)": opening,
        "answers a click, median of the course's pages (s)": median(in_course),
        "answers a click, slowest of the course's pages (s)": max(in_course),
    }


def latencies(browser: Browser, running: list[servers.Server], count: int = TIMED) -> list[Figures]:
    """Time actions on an open page of each server. They take turns, as the speed drifts."""
    figures: list[Figures] = [{} for _ in running]
    pages = []
    for server in running:
        pages.append(visit(browser, f"{server.url}?lesson=pairs"))
        settle(server, pages=1)
    for what, (control, values) in ACTIONS.items():
        times = [[act(page, control, v, calm=150) for page in pages] for v in values[:count]]
        for of_server, spans in zip(figures, zip(*times, strict=True), strict=True):
            of_server[f"{what}, to the screen (ms)"] = 1000 * median(b - a for a, b in spans)
    for page in pages:
        leave(page)
    return figures


def cost(browser: Browser, server: servers.Server) -> Figures:
    """Let light clients open a lesson at the same moment and take a step."""
    page = visit(browser, f"{server.url}?lesson=pairs")
    files = static_files(page)
    leave(page)
    settle(server)

    async def arrive() -> Visitor:
        visitor = await Visitor(server.url).open("lesson=pairs", files)
        await visitor.step()
        return visitor

    async def crowd() -> Figures:
        loop = asyncio.get_running_loop()
        cpu, memory, start = server.cpu_seconds(), server.megabytes(), loop.time()
        visitors = await asyncio.gather(*(arrive() for _ in range(VISITORS)))
        seconds = loop.time() - start
        await asyncio.to_thread(settle, server, VISITORS)
        figures = {
            "server CPU per visitor (s)": (server.cpu_seconds() - cpu) / VISITORS,
            "memory that a visitor adds (MB)": (server.megabytes() - memory) / VISITORS,
            f"all memory, with {VISITORS} visitors (MB)": server.megabytes(),
            f"until the last of {VISITORS} has stepped (s)": seconds,
        }
        for visitor in visitors:
            visitor.leave()
        return figures

    with ThreadPoolExecutor(1) as thread:  # Playwright holds this thread's event loop
        return thread.submit(asyncio.run, crowd()).result()


def measure(browser: Browser, part: str) -> list[Figures]:
    """Return the figures of one part of the benchmark, for our server and for plain Voila."""
    with serving(f"--max-kernels={2 * VISITORS}") as ours, plain_voila() as peer:
        if part == "latency":
            return latencies(browser, [ours, peer])
        of_server = {"arrival": in_browser, "cost": cost}[part]
        return [of_server(browser, ours), of_server(browser, peer)]


def _short(value: float) -> str:
    return f"{value:,.0f}" if value >= 20 else f"{value:.2f}"


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chrome = chromium.launch(playwright)
        for wanted in sys.argv[1:] or ["arrival", "latency", "cost"]:
            ours, peer = measure(chrome, wanted)
            rows = ([k, _short(ours[k]), _short(peer[k]), f"{ours[k] / peer[k]:.2f}"] for k in ours)
            table(["what", "spam-explorer", "plain Voila", "ratio"], rows)
