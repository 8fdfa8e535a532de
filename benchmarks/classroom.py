"""A class of 100 on one server: all arrive within 10 s, and work until a minute after the last.

Each steps every 2 s and changes a setting every 20 s. Two are real pages, and the others are light
clients. All share this machine's cores with the server. Run with `python -m benchmarks.classroom`,
and add `sweep` to let two of the class run large sweeps.
"""

import asyncio
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks._common import table
from benchmarks._serving import SETTING, act, leave, serving, settle, static_files, visit
from tests.browser import chromium, servers
from tests.browser.actions import button
from tests.browser.light_client import Visitor

VISITORS, REAL_PAGES = 100, 2
ARRIVAL_SECONDS, WORK_SECONDS, STEP_SECONDS, STEPS_PER_SETTING = 10, 60, 2, 10
MAX_SECONDS = 240  # the end, if some never get their page
LINK = "lesson=pairs"


class Room:
    """The times of the class's actions, apart for while it arrives and for when all are in."""

    def __init__(self) -> None:
        self.times: defaultdict[str, list[float]] = defaultdict(list)
        self.arriving, self._end = VISITORS - REAL_PAGES, time.monotonic() + MAX_SECONDS

    def arrived(self, seconds: float) -> None:
        """Note that a light client has its page."""
        self.times["opening the page"].append(seconds)
        self.arriving -= 1
        if not self.arriving:
            self._end = time.monotonic() + WORK_SECONDS

    def note(self, action: str, seconds: float) -> None:
        """Note how long an action took."""
        self.times[f"{action}, {'others arriving' if self.arriving else 'all in'}"].append(seconds)

    def turns(self) -> Iterator[tuple[int, float]]:
        """Yield the number of each turn from now to the end, and the seconds until it is due."""
        for turn, due in enumerate(np.arange(time.monotonic(), self._end, STEP_SECONDS)):
            if due < self._end:
                yield turn, max(0, due - time.monotonic())


async def student(url: str, files: list[str], number: int, room: Room) -> Visitor:
    """Arrive at one's time, and work to a fixed timetable."""
    await asyncio.sleep(ARRIVAL_SECONDS * number / VISITORS)
    began = time.monotonic()
    visitor = await Visitor(url).open(LINK, files)
    room.arrived(time.monotonic() - began)
    for turn, pause in room.turns():
        await asyncio.sleep(pause)
        began = time.monotonic()
        await visitor.step()
        room.note("a step", time.monotonic() - began)
        if (turn + number) % STEPS_PER_SETTING == 0:
            began = time.monotonic()
            await visitor.set(SETTING, 110 + turn)
            room.note("a changed setting", time.monotonic() - began)
    return visitor


async def light_class(server: servers.Server, files: list[str], room: Room) -> tuple[int, float]:
    """Return how many light clients were served to the end, and the server's memory by then."""
    students = (student(server.url, files, k, room) for k in range(VISITORS - REAL_PAGES))
    outcomes = await asyncio.gather(*students, return_exceptions=True)
    served = [outcome for outcome in outcomes if isinstance(outcome, Visitor)]
    for failure, count in Counter(repr(o) for o in outcomes if o not in served).items():
        print(f"{count} visitors were dropped: {failure}")
    megabytes = server.megabytes()
    for visitor in served:
        visitor.leave()
    await asyncio.sleep(1)
    return len(served), megabytes


def keep_sweeping(page: Page) -> None:
    """Start a phase diagram of 28,800 trials, unless one is running."""
    if not page.locator(".spam-sweep-status").count():
        button(page, "Sensitivity").click()
        page.get_by_label("Show", exact=True).select_option("Phase diagram")
        page.get_by_label("Trials each").fill("200")
        page.keyboard.press("Enter")
        page.get_by_text("Ready to run 28,800 trials.").wait_for()
    if button(page, "Run sweep").is_visible() and button(page, "Run sweep").is_enabled():
        button(page, "Run sweep").click()


def lesson(browser: Browser, server: servers.Server, sweeps: bool) -> None:
    """Run the class, and print its times and the server's state before and after."""
    page = visit(browser, f"{server.url}?{LINK}")
    files = static_files(page)
    leave(page)
    settle(server)
    before, room = (len(server.processes()), server.megabytes()), Room()
    with ThreadPoolExecutor(1) as thread:  # Playwright holds this thread's event loop
        light = thread.submit(asyncio.run, light_class(server, files, room))
        pages = [visit(browser, f"{server.url}?{LINK}") for _ in range(REAL_PAGES)]
        for turn, pause in room.turns():
            time.sleep(pause)
            for page in pages:
                if sweeps:
                    keep_sweeping(page)
                    continue
                start, end = act(page, "Next point")
                room.note("a step in a real page", end - start)
                if turn % STEPS_PER_SETTING == 0:
                    act(page, SETTING, 110 + turn)
        served, megabytes = light.result()
    times = sorted(room.times.items())
    rows = ([k, len(v), *np.percentile(v, [50, 95, 100]).round(2)] for k, v in times)
    table(["seconds for", "count", "median", "95%", "slowest"], rows)
    print(f"Served to the end: {served + REAL_PAGES} of {VISITORS}, in {megabytes:,.0f} MB.")
    for page in pages:
        leave(page)
    settle(server)
    print(f"Before: {before[0]} processes, {before[1]:,.0f} MB.", end=" ")
    print(f"After: {len(server.processes())} processes, {server.megabytes():,.0f} MB.")


if __name__ == "__main__":
    with sync_playwright() as playwright, serving() as running:
        lesson(chromium.launch(playwright), running, sweeps="sweep" in sys.argv)
