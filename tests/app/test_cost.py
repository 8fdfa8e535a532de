"""What a page asks of its kernel and its connection: counts and sizes, never times."""

import asyncio
import gc
import json
import os
import sys
import threading
import time
import weakref

import comm
import pytest

import spam_explorer as se
from spam_explorer.app import run_cache, warmup
from spam_explorer.app.jobs import Job
from spam_explorer.app.limits import Limits
from spam_explorer.app.state import State
from spam_explorer.lessons.catalogue import LESSONS
from spam_explorer.recovery.stepping import Position

SMALL = se.Experiment(d=12, sizes={1: 2, 2: 2}, m=2)


@pytest.fixture
def sent(monkeypatch):
    """The messages to the browser, as (kind, content)."""
    messages = []

    class Recorded(comm.DummyComm):
        def publish_msg(self, kind, data=None, **_):
            if kind != "comm_close":  # the garbage of other tests
                messages.append((kind, data))

    monkeypatch.setattr("ipywidgets.comm.create_comm", Recorded)
    return messages


def test_widgets_are_sent_once_and_a_step_sends_only_what_it_changes(sent):
    state = se.explore().state
    assert {kind for kind, _ in sent} == {"comm_open"} and len(sent) < 100
    sent.clear()
    state.guarded(lambda: setattr(state, "position", Position(2, state.position.step + 1)))
    changed = [name for _, data in sent for name in data["state"]]
    assert changed.count("moving") == 3 and "still" not in changed
    assert len(json.dumps(sent)) < 8000


def test_the_layout_of_an_explorer_is_its_own():
    explorer = se.explore(SMALL)
    explorer.layout.width = "50%"
    assert explorer.children[0].layout.width is se.explore(SMALL).layout.width is None


def test_after_the_warm_up_a_lesson_asks_no_query(sent, monkeypatch):
    monkeypatch.setattr(run_cache, "RUNS", [])
    monkeypatch.setattr(warmup, "LESSONS", {key: LESSONS[key] for key in ("pairs", "bump")})
    threads = set(threading.enumerate())
    warmup.warm_up()
    assert not sent and set(threading.enumerate()) <= threads
    expected = LESSONS["pairs"].experiment.run().stages[2].estimates.values

    monkeypatch.setattr("spam_explorer.recovery.stages.measure", None)
    assert (se.explore().result.stages[2].estimates.values == expected).all()
    explorer = se.explore(lesson="bump")
    explorer.experiment = explorer.experiment.replace(threshold=50)
    assert explorer.result.terms == set()
    explorer.experiment = LESSONS["bump"].tried
    assert explorer.result.exact


def test_a_page_frees_its_earlier_runs(monkeypatch):
    monkeypatch.setattr(run_cache, "RUNS", [])
    run_cache.prepare_run(SMALL)
    state, queried = se.explore(SMALL).state, []
    for n in range(40, 45):
        state.action(lambda n: state.change(n=n))(n)
        queried.append(weakref.ref(state.result.stages[2].values))
    gc.collect()
    assert [values() is None for values in queried] == [True] * 4 + [False]
    state.guarded(lambda: state.change(seed=5))
    gc.collect()
    assert queried[-1]() is None


def test_the_warm_up_runs_nothing_that_the_limits_forbid(monkeypatch):
    monkeypatch.setattr(run_cache, "RUNS", [])
    monkeypatch.setenv(*Limits(d=50, queries=600).environment().popitem())
    warmup.warm_up()
    assert LESSONS["bump"].experiment in [run.experiment for run in run_cache.RUNS]
    assert all(run.experiment.d <= 50 and run.result.queries <= 600 for run in run_cache.RUNS)


@pytest.mark.parametrize(
    ("link", "lesson", "message"), [("lesson=bump", "bump", ""), ("d=x", "pairs", "d is 'x'")]
)
def test_a_served_page_opens_on_its_link(monkeypatch, link, lesson, message):
    monkeypatch.setenv("VOILA_KERNEL_ID", "a")
    monkeypatch.setenv("QUERY_STRING", link)
    monkeypatch.setattr("gc.freeze", lambda: None)
    state = se.explore().state
    assert state.experiment == LESSONS[lesson].experiment and not state.stale
    assert message in state.message and bool(message) == bool(state.message)


def test_a_job_that_is_waited_for_is_delivered_at_once_and_only_once():
    async def main():
        delivered = []
        job = Job(lambda action: action(), lambda: "quick", lambda key, _: key, 1, delivered.append)
        job.start(wait=60)
        assert delivered == ["quick"] and not job.busy
        await asyncio.sleep(0)
        assert delivered == ["quick"]

    asyncio.run(main())


@pytest.mark.skipif(sys.platform != "linux", reason="threads have their own priority on Linux")
@pytest.mark.parametrize(
    ("wait", "work", "lowered"), [(0, 0, True), (0.01, 0.6, True), (0.01, 0, False)]
)
def test_a_long_job_has_a_lower_priority_than_the_page(monkeypatch, wait, work, lowered):
    def run(key, task):
        release.wait()  # as if a busy machine had held it up
        while time.thread_time() < work:
            pass
        task.report("progress")
        return os.nice(0)

    async def main():
        delivered = asyncio.Queue()
        job = Job(lambda action: action(), lambda: 1, run, done=delivered.put_nowait)
        job.start(wait=wait)
        release.set()
        return await delivered.get(), job.progress

    monkeypatch.setattr("spam_explorer.app.jobs._REPORT_SECONDS", 0)
    release = threading.Event()
    before = os.nice(0)
    assert asyncio.run(main()) == ((max(before, 10), "progress") if lowered else (before, None))
    assert os.nice(0) == before


def test_a_run_that_exhausts_the_memory_says_so_and_keeps_the_settings(monkeypatch):
    state = State(SMALL, Limits())
    state.run()
    with monkeypatch.context() as patch:
        patch.setattr("spam_explorer.app.state.run_cached", lambda *_: bytearray(2**62))
        state.action(lambda: state.change(n=50))()
    assert "ran out of memory" in state.message and state.experiment.n == 50
    state.action(lambda: state.change(n=40))()
    assert not state.stale and not state.message
