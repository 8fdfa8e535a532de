"""The table is the same however a sweep is run, and whatever happens to its workers."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest
from click.testing import CliRunner
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_info, threadpool_limits

import spam_explorer as se
from spam_explorer.cli.main import main
from spam_explorer.sweeps import dispatch

EXPERIMENT = se.Experiment(d=60, sizes={1: 4}, m=2, noise=se.Gaussian(0.05), seed=5)
SETTINGS, TRIALS = {"n": [12, 24, 48], "threshold": [0.05, 0.5]}, 25

SCRIPT = f"""
import os, psutil
import spam_explorer as se
from spam_explorer.sweeps import dispatch

dispatch._LONG_TRIAL = 0  # so that all trials go to other processes
print("started", flush=True)

def crash(done):
    if done >= 40:
        print(done, flush=True)
        for child in psutil.Process().children():
            child.kill()
        os._exit(1)

experiment = se.load_experiment("experiment.json")
se.sweep(experiment, {SETTINGS}, {TRIALS}, workers=2, output="trials.csv", progress=crash)
"""


@pytest.fixture(scope="module")
def expected():
    return se.sweep(EXPERIMENT, SETTINGS, TRIALS, workers=1)


def assert_same(table, expected):
    pd.testing.assert_frame_equal(
        table.drop(columns="seconds"), expected.drop(columns="seconds"), check_exact=True
    )


def with_shape(function):
    return [se.Component((0,), se.Shape("own", function, L=1, anchored=True))]


def test_threads_give_the_same_table(expected):
    with ThreadPoolExecutor(3) as executor:
        assert_same(se.sweep(EXPERIMENT, SETTINGS, TRIALS, executor=executor), expected)


def test_this_process_works_beside_the_others(monkeypatch, expected):
    sizes = []

    class Pool(ThreadPoolExecutor):
        close = ThreadPoolExecutor.shutdown

    monkeypatch.setattr(dispatch, "_Pool", lambda size: sizes.append(size) or Pool(size))
    monkeypatch.setattr(dispatch, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(dispatch, "_PILOT_SECONDS", 1e-9)
    assert_same(se.sweep(EXPERIMENT, SETTINGS, TRIALS, workers=3), expected)
    assert sizes == [2]


def test_a_small_sweep_starts_no_process(monkeypatch):
    monkeypatch.delattr(dispatch, "_Pool")
    assert len(se.sweep(EXPERIMENT, {"n": [12, 24]}, 3, workers=8)) == 6


def test_blas_has_one_thread_during_trials_and_its_own_number_after():
    def threads():
        return {i["num_threads"] for i in threadpool_info() if "numpy" in i["filepath"]}

    seen = set()
    spy = with_shape(lambda x: seen.update(threads()) or x[:, 0])
    with threadpool_limits(2), ThreadPoolExecutor(2) as executor:
        se.sweep(se.Experiment(d=5, components=spy), {}, 4, executor=executor)
        assert (seen, threads()) == ({1}, {2})


def test_a_script_without_a_guard_uses_processes_and_resumes_after_a_crash(tmp_path, expected):
    se.save_experiment(EXPERIMENT, tmp_path / "experiment.json")
    (tmp_path / "script.py").write_text(SCRIPT)
    run = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    started, reported = run.stdout.split()  # workers that ran the script would print more
    kept = pd.read_csv(tmp_path / "trials.csv")
    assert (started, len(kept)) == (b"started", int(reported))

    counts, output = [], tmp_path / "trials.csv"
    table = se.sweep(EXPERIMENT, SETTINGS, TRIALS, output=output, progress=counts.append)
    assert_same(table, expected)
    assert counts == list(range(len(kept), len(expected) + 1))
    assert len(pd.read_csv(output)) == len(expected)


def test_a_trial_that_kills_its_process_fails_alone(monkeypatch):
    monkeypatch.setattr(dispatch, "_LONG_TRIAL", 0)
    models = [[se.Component((1,))], with_shape(lambda x: os._exit(1)), [se.Component((2,))]]
    table = se.sweep(se.Experiment(d=5), {"components": models}, 1, workers=2)
    assert table.exact.tolist() == [True, False, True]
    assert "TerminatedWorkerError" in table.error[1]


@pytest.mark.filterwarnings("error")  # which an exception in a thread of the pool would cause
def test_an_interrupt_ends_the_processes_quietly(monkeypatch):
    monkeypatch.setattr(dispatch, "_PILOT_SECONDS", 0)
    monkeypatch.setattr(dispatch, "_WORTH_PROCESSES", 0)
    before = set(multiprocessing.active_children())

    def interrupt(done):
        if done:
            assert set(multiprocessing.active_children()) > before
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        se.sweep(EXPERIMENT, SETTINGS, TRIALS, workers=2, progress=interrupt)
    assert set(multiprocessing.active_children()) <= before


def test_workers_that_can_run_nothing_end_the_sweep():
    class Unequipped(ThreadPoolExecutor):
        def submit(self, *task):
            return super().submit(__import__, "spam_explorer.absent")

    with Unequipped(1) as executor, pytest.raises(OSError, match="No worker can run a trial"):
        se.sweep(EXPERIMENT, SETTINGS, TRIALS, executor=executor)


def test_a_dask_cluster_gives_the_same_table_though_a_worker_is_killed(tmp_path, expected):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        victims = [psutil.Process(min(client.run(os.getpid).values()))]

        def kill_midway(done):
            if victims and done >= 10:
                assert done < len(expected) / 2
                victims.pop().kill()

        executor = client.get_executor()
        table = se.sweep(EXPERIMENT, SETTINGS, TRIALS, executor=executor, progress=kill_midway)
        assert not victims
        assert_same(table, expected)
        pd.testing.assert_frame_equal(
            se.transition(EXPERIMENT, "n", 0.5, trials=32, executor=executor),
            se.transition(EXPERIMENT, "n", 0.5, trials=32, workers=1),
        )

        se.save_experiment(EXPERIMENT, file := tmp_path / "experiment.json")
        words = ["n=12,24,48", "threshold=0.05,0.5", f"--trials={TRIALS}", "-o", tmp_path / "t.csv"]
        words += ["--scheduler", cluster.scheduler_address]
        before = cluster.scheduler.n_tasks
        assert CliRunner().invoke(main, ["sweep", str(file), *map(str, words)]).exit_code == 0
        assert cluster.scheduler.n_tasks > before
    written = pd.read_csv(tmp_path / "t.csv")
    assert np.allclose(written.coefficient_error, expected.coefficient_error, rtol=1e-12)
