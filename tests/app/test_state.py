import asyncio
import threading

import pytest

import spam_explorer as se
from spam_explorer.app.jobs import Job
from spam_explorer.app.limits import Limits
from spam_explorer.app.state import State
from spam_explorer.recovery import stepping
from spam_explorer.recovery.stepping import Position

SMALL = se.Experiment(d=12, sizes={1: 2, 2: 2}, m=2)


def opened(experiment=SMALL, **limits):
    state = State(experiment, Limits(**limits))
    state.open(experiment)
    return state


def test_it_opens_where_something_is_found():
    state = opened()
    assert state.position.order == 2 and not state.stale
    assert state.stage.largest[state.position.step] > state.stage.threshold


def test_small_runs_follow_and_large_ones_wait_for_run():
    state = opened()
    state.change(n_2=50)
    assert not state.stale and state.stage.plan.n == 50
    state.change(repeats=2000)
    assert state.stale and state.stage.plan.repeats == 1
    state.run()
    assert not state.stale and state.stage.plan.repeats == 2000
    estimates = state.stage.estimates
    state.change(threshold_2=0.5)  # as large, but it only re-reads
    assert not state.stale and state.stage.estimates is estimates


def test_a_new_run_keeps_the_place_on_the_grid():
    state = opened()
    place = state.stage.grid[state.position.step % 25].tolist()
    h = state.position.step // 25
    state.change(m_2=4)
    assert state.position.step // 81 == h
    assert state.stage.grid[state.position.step % 81].tolist() == place


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"d": 5000}, "d is 5000"),
        ({"d": 3}, "raise d"),
        ({"sparsity_5": 1}, "The order is 5"),
        ({"d": 500, "sparsity_1": 200}, "The number of terms is 202"),
    ],
)
def test_a_refused_change_becomes_a_message_and_changes_nothing(changes, message):
    state = opened()
    state.action(lambda: state.change(**changes))()
    assert message in state.message and state.experiment == SMALL and not state.stale


@pytest.mark.parametrize(
    ("limits", "word"), [({"queries": 10**6}, "queries"), ({"megabytes": 5}, "MB")]
)
def test_a_run_past_a_limit_is_held_until_it_is_made_smaller(limits, word):
    state = opened(**limits)
    state.change(m_2=40)
    assert word in state.refusal and state.stale
    state.action(state.run)()
    assert state.stale
    state.change(m_2=3)
    assert not state.refusal and not state.stale


def test_any_error_becomes_a_sentence():
    state = opened()
    state.action(lambda: 1 / 0)()
    assert state.message == "That did not work: ZeroDivisionError: division by zero."


def test_points_visit_every_step_once_in_both_directions():
    result = SMALL.run()
    every = [Position(s.order, step) for s in result.stages.values() for step in range(s.steps)]
    assert [stepping.moved(result, p, "point", 1) for p in every] == [*every[1:], every[-1]]
    assert [stepping.moved(result, p, "point", -1) for p in every] == [every[0], *every[:-1]]
    assert stepping.moved(result, Position(2, 3), "hash", 1) == (2, 28)
    assert stepping.moved(result, Position(2, 3), "stage", 1) == (1, 0)


def test_next_discovery_goes_round_all_of_them():
    result = SMALL.run()
    stops = {(s.order, step) for s in result.stages.values() for step in s.discoveries.values()}
    here, seen = Position(1, 4), set()
    for _ in stops:
        seen.add(here := stepping.next_discovery(result, here))
    assert seen == stops


def test_a_job_drops_what_is_no_longer_wanted_and_delivers_on_the_loop():
    async def main():
        started, release, delivered = threading.Event(), threading.Event(), asyncio.Queue()

        def work(key, task):
            if key == "old":
                started.set()
                release.wait()
            return key

        def deliver(value):
            delivered.put_nowait((value, threading.current_thread()))

        settings = ["old"]
        job = Job(lambda action: action(), lambda: settings[-1], work, done=deliver)
        job.follow()
        started.wait()
        settings.append("new")
        job.follow()
        assert job.busy
        release.set()
        assert await delivered.get() == ("new", threading.current_thread())
        assert delivered.empty() and job.finished and not job.busy
        settings.append("newer")
        assert job.outdated and (job.value, job.value_key) == ("new", "new")

    asyncio.run(main())
