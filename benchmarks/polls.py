"""A poll of 300 voters who arrive within 10 s: the server's memory, and the presenter's steps.

Each voter loads the ballot, votes, and then asks for the round every 4 s, as a phone does. The
presenter is a real page, which steps without a poll and during one, in turns. The voters share this
machine's cores with the server. Run with `python -m benchmarks.polls`.
"""

import asyncio
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from playwright.sync_api import Page, expect, sync_playwright

from benchmarks._common import table
from benchmarks._serving import leave, serving, settle, visit
from tests.browser import chromium, servers
from tests.browser.actions import button
from tests.browser.light_client import Voter

VOTERS, ARRIVAL_SECONDS, CHECK_SECONDS, TURNS = 300, 10, 4, 4

# Presses a clicker's key, and returns the milliseconds until the lesson's next part is on screen.
_STEP = """async () => {
  const isAsking = () => Boolean(document.querySelector(".spam-question"));
  const [before, start] = [isAsking(), performance.now()];
  const key = before ? "PageDown" : "PageUp";
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  while (isAsking() === before) {
    if (performance.now() - start > 20000) throw Error("The step got no answer.");
    await new Promise((resume) => setTimeout(resume, 2));
  }
  await new Promise(requestAnimationFrame);
  return performance.now() - start;
}"""


def room(link: str) -> list[float]:
    """Let all voters vote, and return the milliseconds from each one's arrival to its receipt."""

    async def student(number: int) -> float:
        await asyncio.sleep(arrival := ARRIVAL_SECONDS * number / VOTERS)
        voter, start = Voter(link), time.monotonic()
        await voter.open()
        if await voter.vote(number % 3) != 200:
            raise RuntimeError("A vote was refused.")
        milliseconds = 1000 * (time.monotonic() - start)
        for _ in range(int((ARRIVAL_SECONDS - arrival) // CHECK_SECONDS)):
            await asyncio.sleep(CHECK_SECONDS)
            await voter.check()
        return milliseconds

    async def everyone() -> list[float]:
        return await asyncio.gather(*map(student, range(VOTERS)))

    return asyncio.run(everyone())


def step(page: Page) -> float:
    """Take one step after a pause, and return its milliseconds."""
    time.sleep(0.2)
    return page.evaluate(_STEP)


def lecture(page: Page, server: servers.Server) -> None:
    """Print the times of steps and votes, and what a poll costs the server."""
    without, during, votes, cpu_seconds = [], [], [], []
    page.on("dialog", lambda dialog: dialog.accept())
    for _ in range(6):  # the first steps build the controls
        step(page)
    before = peak = server.megabytes()
    with ProcessPoolExecutor(1, get_context("spawn")) as phones:
        phones.submit(time.sleep, 0).result()
        for _ in range(TURNS):
            without += [step(page) for _ in range(20)]
            button(page, "Poll the room").click()
            link = page.locator(".spam-poll-link").get_attribute("href")
            voting, cpu = phones.submit(room, link), sum(server.process.cpu_times()[:2])
            while not voting.done():
                during.append(step(page))
            cpu_seconds.append(sum(server.process.cpu_times()[:2]) - cpu)
            votes += voting.result()
            peak = max(peak, server.megabytes())
            button(page, f"Show the poll ({VOTERS} votes)").click()
            button(page, "End the poll").click()
            expect(button(page, "Poll the room")).to_be_visible()
    times = {"a step without a poll": without, "a step during the vote": during, "voting": votes}
    rows = ([k, len(v), *np.percentile(v, [50, 95]).round()] for k, v in times.items())
    table(["milliseconds for", "count", "median", "95%"], rows)
    print(f"A step takes {np.median(during) / np.median(without):.2f} times as long in a vote.")
    print(f"The server grew by {peak - before:.1f} MB, the presenter's kernel included.")
    print(f"The web server used {np.median(cpu_seconds):.1f} s of processor time for each poll.")


if __name__ == "__main__":
    with sync_playwright() as playwright, serving() as running:
        address = f"{running.url}?lesson=hashing&view=presenter"
        presenter = visit(chromium.launch(playwright), address)
        settle(running, pages=1)
        lecture(presenter, running)
        leave(presenter)
