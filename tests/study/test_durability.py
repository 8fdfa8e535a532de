"""Real processes are killed, run out of room and collide; no evaluation may be lost."""

import errno
import signal
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from spam_explorer.files.lock import sole_runner
from spam_explorer.study.storage import transaction
from tests.study.studies import TERMS, answer, simulate, start, stored
from tests.study.study_processes import (
    CONTEXT,
    FCNTL,
    command,
    command_without_locks,
    ended,
    launch,
    logged_run,
)


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def write_values(path, ids, values):
    path.write_text("id,y\n" + "".join(f"{n},{y}\n" for n, y in zip(ids, values, strict=True)))
    return path


@pytest.fixture
def large(tmp_path):
    """A study with a batch of a few thousand points open, and a file that answers it."""
    study = start(tmp_path, method="paper", noise="gaussian:0.1", m=2, n=30)
    ids, points = study.ask()
    return study, ids, write_values(tmp_path / "values.csv", ids, simulate(points))


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_run_that_is_killed_again_and_again_repeats_no_stored_query(tmp_path, jobs):
    study, rng, kept, kills = start(tmp_path), np.random.default_rng(jobs), {}, 0
    while not study.done:
        log = tmp_path / f"log{kills}"
        process = launch(logged_run, study.path, log, jobs)
        calls = rng.integers(2, 14)
        while process.is_alive() and len(lines(log)) < calls:
            time.sleep(0.001)
        time.sleep(rng.uniform(0, 0.003))
        process.kill()
        assert ended(process) in {0, -signal.SIGKILL}
        kills += 1
        with transaction(study.path) as file:
            assert not {file.point(query).tobytes().hex() for query in kept} & set(lines(log))
        before, kept = kept, stored(study)
        assert before.items() <= kept.items()
        assert len(lines(log)) - jobs <= len(kept) - len(before)
    twin = start(tmp_path, "twin.study")
    answer(twin)
    assert kills > 1 and study.report().terms == TERMS
    assert kept == pytest.approx(stored(twin), rel=1e-14)


def test_a_tell_that_is_killed_while_it_writes_stores_all_or_nothing(large, tmp_path):
    study, ids, values = large
    words = ["tell", study.path, values]
    process = launch(command, words, tmp_path / "errors")
    while process.is_alive() and not Path(f"{study.path}-journal").exists():
        time.sleep(0.0002)
    process.kill()
    ended(process)
    assert len(stored(study)) in {0, len(ids)}
    assert ended(launch(command, words, tmp_path / "errors")) == 0
    assert len(stored(study)) == len(ids)


@pytest.mark.parametrize("room", ["none for the journal", "none for the study"])
def test_a_full_disk_leaves_the_study_whole(large, tmp_path, room):
    study, ids, values = large
    study.tell({1: float(lines(values)[1].split(",")[1])})
    before, errors = stored(study), tmp_path / "errors"
    most = 2000 if "journal" in room else study.path.stat().st_size
    assert ended(launch(command, ["tell", study.path, values], errors, None, most)) == 1
    assert "check free space" in errors.read_text() and "Traceback" not in errors.read_text()
    assert stored(study) == before
    assert study.tell_file(values).stored == len(ids) - 1


def test_a_full_disk_leaves_no_half_study_or_half_points_file(large, tmp_path):
    study, errors = large[0], tmp_path / "errors"
    (tmp_path / "parameters.txt").write_text("a 0 1")
    errors.touch()
    before = set(tmp_path.iterdir())
    for words, most in [
        (["start", tmp_path / "new", "--parameters", tmp_path / "parameters.txt"], 9000),
        (["export", study.path, "--out", tmp_path / "all.csv"], 9000),
    ]:
        assert ended(launch(command, words, errors, None, most)) == 1
        assert errors.read_text().startswith("Error: ") and set(tmp_path.iterdir()) == before


def at_once(tmp_path, *commands):
    barrier = CONTEXT.Barrier(len(commands))
    started = [launch(command, c, tmp_path / f"out{j}", barrier) for j, c in enumerate(commands)]
    return [ended(process) for process in started]


def test_tells_at_once_are_all_stored(large, tmp_path):
    study, ids, _ = large
    parts = [write_values(tmp_path / f"{j}.csv", ids[j::3], ids[j::3] / 7) for j in range(3)]
    assert at_once(tmp_path, *(["tell", study.path, part] for part in parts)) == [0, 0, 0]
    assert stored(study) == {n: n / 7 for n in ids.tolist()}


def test_of_two_conflicting_tells_at_once_one_is_stored_whole(large, tmp_path):
    study, ids, _ = large
    parts = [write_values(tmp_path / f"{y}.csv", ids, [y] * len(ids)) for y in (1.5, 2.5)]
    codes = at_once(tmp_path, *(["tell", study.path, part] for part in parts))
    assert sorted(codes) == [0, 1]
    assert stored(study) == dict.fromkeys(ids.tolist(), 1.5 + codes.index(0))


def test_two_starts_make_one_study_and_two_asks_one_round(tmp_path):
    (tmp_path / "parameters.txt").write_text("a 0 1\nb 0 1")
    words = ["start", tmp_path / "new", "--parameters", tmp_path / "parameters.txt"]
    assert sorted(at_once(tmp_path, words, words)) == [0, 1]
    assert at_once(tmp_path, *[["ask", tmp_path / "new"]] * 2) == [0, 0]
    assert lines(tmp_path / "out0") == lines(tmp_path / "out1") != []


def test_a_second_run_is_refused(tmp_path):
    study, errors = start(tmp_path), tmp_path / "errors"
    with sole_runner(study.path):
        assert ended(launch(command, ["run", study.path, "--command", "true"], errors)) == 1
    assert "is being run already" in errors.read_text()


def test_another_file_in_the_place_of_the_lock_is_named_and_kept(tmp_path):
    study, other = start(tmp_path), tmp_path / "pump.study.lock"
    other.write_text("held by the job scheduler")
    with pytest.raises(OSError, match=r"pump\.study\.lock cannot be taken"):
        study.run(simulate, progress=False)
    assert other.read_text() == "held by the job scheduler"


@pytest.mark.skipif(FCNTL is None, reason="locks are taken away with Linux's seccomp")
@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS], ids=["NFS", "Lustre"])
def test_without_locks_every_command_says_why_it_cannot_and_changes_nothing(tmp_path, number):
    study, errors = start(tmp_path), tmp_path / "errors"
    (tmp_path / "parameters.txt").write_text("a 0 1")
    errors.touch()
    files, content = set(tmp_path.iterdir()), study.path.read_bytes()
    for words in [
        ["start", tmp_path / "new", "--parameters", tmp_path / "parameters.txt"],
        ["ask", study.path],
        ["run", study.path, "--command", "echo 1"],
    ]:
        assert ended(launch(command_without_locks, words, errors, number)) == 1
        assert "its file system has no locks" in errors.read_text()
    assert (set(tmp_path.iterdir()), study.path.read_bytes()) == (files, content)


def test_a_share_whose_locks_stay_on_one_machine_draws_a_warning(tmp_path, monkeypatch):
    mounts = {"/": "rw", tmp_path: "rw,vers=3,nolock", tmp_path / "local": "rw"}
    listed = [SimpleNamespace(mountpoint=str(place), opts=opts) for place, opts in mounts.items()]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: listed)
    (tmp_path / "local").mkdir()
    with pytest.warns(UserWarning, match="mounted with nolock.*one machine at a time") as caught:
        start(tmp_path)
        start(tmp_path / "local")
    assert len(caught) == 1
