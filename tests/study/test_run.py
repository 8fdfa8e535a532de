import itertools
import json
import re
import signal
import sys
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest

import spam_explorer as se
from spam_explorer.study.function import ImportedFunction, LocalFunction
from spam_explorer.study.placeholders import split_command
from spam_explorer.study.program import Program
from spam_explorer.study.simulator import SetupError, UnreadableOutput
from spam_explorer.tables.points import PointLayout
from tests.study.studies import NAMES, TERMS, answer, simulate, start, stored
from tests.study.study_processes import command, ended, launch

LAYOUT = PointLayout(tuple(NAMES), {}, [])
POINT = np.array([1.5, -1 / 3, 2000.0, 0.25, 1e-7])
MODEL = """
import os, time
import numpy as np

def head(x):
    print("working")
    return x[0] * x[1] + np.exp(x[3])

def moody(x):
    return [lambda: os._exit(3), lambda: time.sleep(600), lambda: 1 / 0, os.getpid][int(x[0])]()
"""


def program(script, *words, **options):
    column = options.pop("column", None)
    return Program(("sh", "-c", script, "sh", *words), LAYOUT, column, **options)


def is_gone(pid):
    for _ in range(500):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.01)
    return False


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path / "model.py"


@pytest.mark.parametrize(
    ("script", "words", "value"),
    [
        ("tail -n 1 | cut -d, -f3", [], -1 / 3),
        ('echo "step 1 of 2"; echo 99; echo " $1 "', ["{Température}"], -1 / 3),
        ("echo 1.5D+03", [], 1500),
        ("echo 0,25", [], 0.25),
        ('printf "id,y\\n$1,2.5\\n"', ["{id}"], 2.5),
        ('sed "1s/$/,out/; 2s/$/,2.5/" "$1" > "$2"', ["{points}", "{values}"], 2.5),
    ],
)
def test_the_ways_in_and_out_of_a_program(script, words, value):
    assert program(script, *words)(7, POINT).value == value


@pytest.mark.parametrize(
    ("script", "words", "reason"),
    [
        ("echo 1.5; echo diverged >&2; exit 3", [], "exit code 3: diverged"),
        ("kill -KILL $$", [], "signal 9"),
        ("echo NaN", [], "NaN"),
        ("echo 'Error: the mesh is tangled'", [], "the mesh is tangled"),
    ],
)
def test_a_program_that_fails_gives_a_reason_and_no_number(script, words, reason):
    result = program(script, *words)(7, POINT)
    assert np.isnan(result.value) and reason in result.failure


@pytest.mark.parametrize(
    ("script", "words", "reason"),
    [
        ("true", [], "printed nothing"),
        ("echo done", [], "'done'"),
        ("echo 1.5; echo done", [], r"'1.5\\ndone'"),
        ("echo 1.5", ["{values}"], "wrote no file"),
        ('printf "id,y\\n8,2.5\\n"', [], "one row for id 7"),
    ],
)
def test_output_that_cannot_be_read_is_shown(script, words, reason):
    with pytest.raises(UnreadableOutput, match=reason):
        program(script, *words)(7, POINT)


def test_a_time_out_ends_the_children_of_a_program_too(tmp_path):
    slow = program('sleep 600 & echo $! > "$1"; wait', str(tmp_path / "pid"), timeout=0.5)
    assert slow(1, POINT).failure == "timed out after 0.5 s"
    assert is_gone(int((tmp_path / "pid").read_text()))


@pytest.mark.parametrize("child", ["sleep 600", "timeout 600 sleep 600"])
@pytest.mark.parametrize("end", ["echo 1.5", "exit 3"])
def test_a_child_that_is_left_running_ends_with_its_evaluation(tmp_path, child, end):
    program(f'{child} & echo $! > "$1"; sleep 0.05; {end}', str(tmp_path / "pid"))(1, POINT)
    assert is_gone(int((tmp_path / "pid").read_text()))


def checked(command, label):
    Program(split_command(command), PointLayout(("kind",), {0: ("plain", label)}, [0])).check()


@pytest.mark.parametrize(
    "command",
    [
        "env X=1 sh -c 'run {kind}'",
        "nice -n 5 timeout 60 /bin/bash -o pipefail -ec 'run {kind}'",
        "srun -c 4 bash -c -- 'run {kind}'",
        "env -S 'sh -c {kind}'",
        "flock lock -c 'run {kind}'",
        "sbatch --wait '--wrap=run {kind}'",
        "ssh node run {kind}",
        "cmd.exe /C run {kind}",
        "run.BAT {kind}",
        "srun python3.12 -u -c 'run({kind})'",
    ],
)
def test_a_category_never_runs_as_code(command):
    checked(command, "zinc")
    with pytest.raises(ValueError, match="would read the category 'a;b' as code"):
        checked(command, "a;b")


@pytest.mark.parametrize(
    "command",
    [
        """env sh -c 'printf "%s\\n" "$1" > "$0"; echo 1' SEEN {kind}""",
        "nice sh SCRIPT SEEN {kind}",
    ],
)
def test_a_category_arrives_whole_as_an_argument(tmp_path, command):
    (script := tmp_path / "script").write_text('printf "%s\\n" "$2" > "$1"; echo 1')
    command = command.replace("SEEN", str(tmp_path / "seen")).replace("SCRIPT", str(script))
    checked(command, "a;b")
    Program(split_command(command), PointLayout(("kind",), {0: ("a;b",)}, [0]))(1, np.zeros(1))
    assert (tmp_path / "seen").read_text() == "a;b\n"


def test_a_category_is_not_filled_into_a_script_as_code(tmp_path):
    domain = se.BlackBox(sum, inputs={"kind": se.Choice(["zinc", "a;b"])}).domain
    study = se.Study.start(tmp_path / "s", domain)
    (tmp_path / "job").mkdir()
    (tmp_path / "job" / "run.sh").write_text("echo {kind}")
    with pytest.raises(ValueError, match=r"run\.sh would read the category 'a;b' as code"):
        study.run(command="sh run.sh", template=tmp_path / "job", fill="run.sh")


def test_no_shell_reads_the_command_or_the_names(tmp_path):
    script = "import json, sys; json.dump(sys.argv[2:], open(sys.argv[1], 'w')); print(1)"
    words = f'"{sys.executable}" -S -c "{script}" {tmp_path}/seen $HOME "a;b" {{$(x)}} {{z}} *'
    Program(split_command(words), PointLayout(("$(x)",), {}, []))(1, POINT[:1])
    assert json.loads((tmp_path / "seen").read_text()) == ["$HOME", "a;b", "1.5", "{z}", "*"]
    with pytest.raises(ValueError, match="holds '>', but no shell"):
        split_command("prog > out.txt")


def test_an_imported_function_survives_crashes_and_hangs_and_keeps_its_process(model):
    moody = ImportedFunction(f"{model}:moody", False, LAYOUT, timeout=2)
    crash, hang, error, first, second = (moody(1, np.array([x])) for x in (0.0, 1, 2, 3, 3))
    moody.stop()
    assert (crash.failure, hang.failure) == ("exit code 3", "timed out after 2 s")
    assert "ZeroDivisionError" in error.failure
    assert first == second and is_gone(int(first.value))


def test_a_function_by_name_on_two_jobs(tmp_path, model, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study = start(tmp_path)
    with pytest.raises(ValueError, match=r"'model:tail' cannot be loaded.*no attribute"):
        study.run("model:tail", progress=False)
    report = study.run("model:head", jobs=2)
    assert (report.terms, report.failed) == (TERMS, 0)
    assert f"{report.queries}/{report.queries}" in capsys.readouterr().err


def test_a_function_of_many_points_is_told_to_set_vectorized():
    rows = LocalFunction(lambda x: x[:, 0], vectorized=False, layout=LAYOUT)
    assert "set vectorized" in rows(1, POINT).failure
    assert "vectorized" not in LocalFunction(lambda x: x[:, 9], True, LAYOUT)(1, POINT).failure


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "f",
    [
        lambda a, b: a + b,
        lambda *, a, b, scale=1: a + b,
        lambda a, b=0: a + b,
        lambda first, second: first + second,
        lambda table: table["a"] + table["b"],
        lambda table: table.a + table.b,
        lambda x: (x[..., 0] + x[..., 1])[..., None, None] * np.ones((2, 3)),
        lambda x: {"heat": (x[..., 0] + x[..., 1])[..., None, None] * np.ones((2, 3))},
    ],
    ids=[
        "names",
        "keywords",
        "default",
        "in order",
        "columns",
        "attributes",
        "field",
        "named field",
    ],
)
def test_the_wrapper_that_a_message_shows_works(f, vectorized):
    def evaluate(function):
        layout = PointLayout(("a", "b"), {}, [])
        return LocalFunction(function, vectorized, layout)(1, np.array([1.5, 2.0]))

    try:
        message = evaluate(f).failure
    except SetupError as error:
        message = str(error)
    (wrapper,) = re.findall("`(lambda .*)`", message)
    results = evaluate(eval(wrapper, {"f": f, "np": np, "pd": pd})).results
    assert {result.value for result in results} == {3.5}


def test_retries_and_a_repaired_simulator(tmp_path):
    study, seen = start(tmp_path), []

    def second_time_lucky(point):
        seen.append(point.tobytes())
        if seen.count(seen[-1]) == 1:
            raise OSError("no licence")
        return simulate(point)

    with pytest.raises(ValueError, match="no licence"):
        study.run(lambda point: seen.clear() or second_time_lucky(point), progress=False)
    assert not stored(study)
    seen.clear()
    report = study.run(second_time_lucky, progress=False)
    assert (report.terms, report.warnings) == (TERMS, ())
    assert len(seen) == 2 * len(stored(study)) == 2 * len(answer(start(tmp_path, "twin.study")))


@pytest.mark.parametrize(
    ("settings", "good_rounds", "patience"),
    [
        ({}, 0, None),
        ({}, 1, 8),
        ({}, 5, 8),
        ({"max_queries": 24}, 1, None),
        ({"max_queries": 24}, 5, None),
        ({"fit": True}, 10, 20),
        pytest.param({}, 3, None, marks=pytest.mark.slow),
        pytest.param({"fit": True}, 10, None, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_repaired_simulator_leaves_no_failure_behind(tmp_path, settings, good_rounds, patience):
    study, twin = (start(tmp_path, name, **settings) for name in ("a.study", "twin.study"))
    answer(twin)
    answer(study, rounds=good_rounds)
    calls = itertools.count()

    def mistyped(point):
        raise KeyboardInterrupt if next(calls) == patience else FileNotFoundError

    with suppress(ValueError, KeyboardInterrupt):
        study.run(mistyped, retries=0, progress=False)
    assert study.report().failed
    assert study.run(simulate, progress=False).to_dict() == twin.report().to_dict()


def test_a_mistyped_command_leaves_the_counts_and_its_points_can_still_be_told(tmp_path):
    study = start(tmp_path)
    with pytest.raises(ValueError, match="exit code"):
        study.run(command=["sh", str(tmp_path / "hous.sh")], retries=0, progress=False)
    failed = study.ask(retry=True)
    report = study.run(command="awk -F, 'NR == 2 {print $2}'", progress=False)
    assert (report.failed, report.queries) == (0, len(stored(study)))
    assert study.export(tmp_path / "all.csv") == report.queries
    assert not len(study.ask(retry=True).ids)
    last = max(set(failed.ids.tolist()) - stored(study).keys())
    assert study.tell({last: 1.5}).stored == 1 and study.done


def test_a_run_does_not_mix_two_columns(tmp_path):
    study = start(tmp_path, max_queries=5)
    words = ["sh", "-c", 'printf "id,drag,lift\\n$0,1.5,2.5\\n"', "{id}"]
    study.run(command=words, column="drag", progress=False)
    study.change(max_queries=None, noise="gaussian:1")
    with pytest.raises(ValueError, match=r"'lift', but .* 'drag'"):
        study.run(command=words, column="lift", progress=False)
    assert set(stored(study).values()) == {1.5}


def test_a_blocked_study_is_freed_by_running_it_again(tmp_path):
    study = start(tmp_path, method="paper", order=1, m=1, n=6, sparsity=1)
    with pytest.raises(se.StudyBlocked, match="failed with: nan"):
        study.run(lambda x: np.nan if x[3] == 1 else np.exp(x[3]), progress=False)
    report = study.run(lambda x: np.exp(x[:, 3]), vectorized=True, progress=False)
    assert (report.terms, report.failed) == ({(3,)}, 0)


def test_an_interrupt_keeps_every_value(tmp_path):
    study, calls = start(tmp_path), []

    def impatient(point):
        if len(calls) == 9:
            raise KeyboardInterrupt
        calls.append(point)
        return simulate(point)

    with pytest.raises(KeyboardInterrupt):
        study.run(impatient, progress=False)
    assert len(stored(study)) == 9


def test_a_terminated_run_ends_its_programs_and_blames_no_point(tmp_path):
    study, pids, errors = start(tmp_path), tmp_path / "pids", tmp_path / "errors"
    script = f"sh -c 'echo $$ >> {pids}; exec sleep 600'"
    process = launch(command, ["run", study.path, "--command", script, "--jobs", 2], errors)
    while process.is_alive() and not (pids.exists() and len(pids.read_text().split()) == 2):
        time.sleep(0.01)
    psutil.Process(process.pid).send_signal(signal.SIGTERM)
    assert ended(process) == 130 and "Every result is kept" in errors.read_text()
    assert all(is_gone(int(pid)) for pid in pids.read_text().split())
    assert not stored(study, "failure")


def test_a_dask_cluster(tmp_path, model):
    from distributed import Client, LocalCluster

    study = start(tmp_path)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    with LocalCluster(n_workers=1, **options) as cluster:
        report = study.run(f"{model}:head", executor=cluster.scheduler_address, progress=False)
        assert cluster.scheduler.n_tasks >= report.queries
        assert not psutil.Process(cluster.workers[0].pid).children()
        # A user's executor takes every task for a pure function, and would cache the failure.
        flaky = start(tmp_path, "flaky.study", method="analyze", max_queries=10)
        script = 'mkdir "$0/tried-$1" 2> /dev/null && exit 3; echo $1'
        with Client(cluster, set_as_default=False) as client:
            words = ["sh", "-c", script, str(tmp_path), "{id}"]
            retried = flaky.run(command=words, executor=client.get_executor(), progress=False)
    assert (report.terms, retried.failed) == (TERMS, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either a command or a function"),
        ({"command": "./no-such-program"}, "cannot be run"),
        ({"command": "prog 'open"}, "No closing quotation"),
        ({"command": " "}, "give a program"),
        ({"function": "model"}, "module:name"),
        ({"function": simulate, "timeout": 1}, "timeout needs a process"),
        ({"function": simulate, "jobs": 0}, "jobs is 0"),
        ({"function": simulate, "executor": 4}, "executor is 4"),
    ],
)
def test_bad_arguments_blame_no_point(tmp_path, arguments, message):
    study = start(tmp_path)
    with pytest.raises(ValueError, match=message):
        study.run(**arguments, progress=False)
    assert not stored(study, "failure")


def test_a_mistyped_placeholder_is_refused_before_any_point(tmp_path):
    study = start(tmp_path)
    with pytest.raises(ValueError, match=r"holds \{point\}, .* write \{points\}"):
        study.run(command="prog {point} {values} '{print $1}' '${value}'", progress=False)
    assert not stored(study, "failure")
