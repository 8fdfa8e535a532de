"""What differs between systems. `make test-windows` runs this file with Windows' Python too."""

import _thread
import os
import socket
import stat
import subprocess
import sys
import sysconfig
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.study.function import ImportedFunction
from spam_explorer.study.program import Program
from spam_explorer.tables.points import PointLayout
from tests.study import process_tree
from tests.study.studies import read_csv, stored

SCRIPTS = Path(sysconfig.get_path("scripts"))
TREE = [sys.executable, "-S", process_tree.__file__]
LAYOUT = PointLayout(("a",), {}, [])
windows_only = pytest.mark.skipif(os.name != "nt", reason="This concerns Windows alone.")


@pytest.fixture
def study(tmp_path, monkeypatch):
    (folder := tmp_path / "Zoë's σ #1").mkdir()
    monkeypatch.chdir(folder)
    Path("job").mkdir()
    problem = {"names": ["a", "σ"], "bounds": [[1, 2], [3, 4]]}
    return se.Study.start("s", problem, method="analyze", max_queries=10, seed=0)


def run_one_point(study, **options):
    """Tell all points but the first, and run the simulator there."""
    ids, points = study.ask()
    study.tell(points[1:, 0], ids[1:])
    study.run(**options, retries=0, progress=False)
    assert not stored(study, "failure")
    return stored(study)[ids[0]], points[0]


class Connections(list):
    """One connection from each process of `process_tree`, which closes when that has ended."""

    def __init__(self, listener):
        self.listener = listener

    def accept(self, count, seconds=120):
        self.listener.settimeout(seconds)
        with suppress(TimeoutError):
            while len(self) < count:
                self.append(self.listener.accept()[0])
        return len(self) == count

    def survivors(self, seconds=20):
        alive = 0
        for connection in self:
            connection.settimeout(0.1 if alive else seconds)
            try:
                connection.recv(1)
            except TimeoutError:
                alive += 1
            except ConnectionError:
                pass
        return alive


@pytest.fixture
def tree(monkeypatch):
    with socket.create_server(("127.0.0.1", 0), backlog=32) as listener:
        monkeypatch.setenv("TREE_PORT", str(listener.getsockname()[1]))
        yield (connections := Connections(listener))
        for connection in connections:
            connection.close()


@pytest.mark.parametrize("kind", ["program", "function"])
def test_a_time_out_ends_the_whole_tree(tree, kind):
    for seconds in 1, 3, 10, 40:  # until one is long enough for all processes to start
        if kind == "program":
            simulator = Program(tuple(TREE), LAYOUT, timeout=seconds)
        else:
            simulator = ImportedFunction(f"{TREE[-1]}:hang", False, LAYOUT, timeout=seconds)
        assert simulator(1, np.zeros(1)).failure == f"timed out after {seconds} s"
        has_all = tree.accept(process_tree.PROCESSES, seconds=0.2)
        assert tree.survivors() == 0
        if has_all:
            return
        while tree:
            tree.pop().close()
    pytest.fail("The processes never started.")


def test_a_stop_by_force_ends_the_whole_tree_and_the_study_goes_on(study, tree):
    command = " ".join(f'"{word}"' for word in TREE)
    words = [SCRIPTS / "spam-explorer", "run", "s", "--command", command, "--workers=2", "--quiet"]
    with subprocess.Popen(words) as runner:
        try:
            assert tree.accept(2 * process_tree.PROCESSES)
            with pytest.raises(ValueError, match="being run already"):
                study.run(np.sum)
        finally:
            runner.kill()
    assert tree.survivors() == 0 and not stored(study, "failure")
    assert study.run(np.sum, progress=False).queries == 10
    assert sorted(path.name for path in Path().iterdir()) == ["job", "s"]


def test_ctrl_c_is_heard_during_an_evaluation_and_blames_no_point(study, tree):
    def press_ctrl_c():  # as on Windows, this wakes no thread that waits for a lock
        tree.accept(process_tree.PROCESSES)
        _thread.interrupt_main()

    threading.Thread(target=press_ctrl_c).start()
    with pytest.raises(KeyboardInterrupt):
        study.run(command=TREE, template="job", timeout=150, progress=False)
    assert (len(tree), tree.survivors()) == (process_tree.PROCESSES, 0)
    assert not stored(study, "failure") and not Path("s.runs").exists()


@pytest.mark.skipif(os.name == "nt", reason="On Windows, nothing outlives its evaluation.")
def test_a_daemon_outlives_an_evaluation_that_ends_well(tree):
    program = Program(("sh", "-c", '"$@" launcher; echo 1', "sh", *TREE), LAYOUT)
    assert program(1, np.zeros(1)).value == 1
    assert tree.accept(1) and tree.survivors(seconds=0.3) == 1


def test_python_is_that_of_the_active_environment(study, monkeypatch):
    monkeypatch.setenv("PATH", f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}")
    Path("model.py").write_text(
        "import sys; open('prefix', 'w').write(ascii(sys.prefix)); print(1)"
    )
    run_one_point(study, command="python model.py")
    assert Path("prefix").read_text() == ascii(sys.prefix)


@pytest.mark.parametrize(
    "command",
    ["./model", *(pytest.param(c, marks=windows_only) for c in ["model", r".\model.bat"])],
)
@pytest.mark.parametrize("folder", ["job", "."])
def test_a_program_is_found_in_the_template_or_beside_it(study, command, folder):
    program = Path(folder, "model.bat" if os.name == "nt" else "model")
    program.write_text("@echo %1\n" if os.name == "nt" else "#!/bin/sh\necho $1\n")
    program.chmod(0o755)
    value, point = run_one_point(study, command=f"{command} {{a}}", template="job")
    assert value == point[0]


def test_read_only_files_are_filled_replaced_and_removed(study):
    files = {
        "in.txt": "{a} {σ}",
        "out.txt": "from a trial run",
        "model.py": "print(*open('in.txt').read().split()[1:], file=open('out.txt', 'w'))",
    }
    for name, text in files.items():
        Path("job", name).write_text(text, "utf-8")
        Path("job", name).chmod(stat.S_IREAD)
    command = [sys.executable, "-S", "model.py"]
    options = {"template": "job", "fill": "in.txt", "result_file": "out.txt"}
    value, point = run_one_point(study, command=command, **options)
    assert value == point[1] and not Path("s.runs").exists()


@pytest.mark.parametrize("kind", ["program", "function"])
def test_a_python_simulator_may_read_and_print_any_letter(study, kind):
    Path("model.py").write_text(
        "import csv, sys\n"
        "def f(x): print('σ ≈', x[1]); return x[1]\n"
        "if __name__ == '__main__': print(f([0, next(csv.DictReader(sys.stdin))['σ']]))\n",
        "utf-8",
    )
    how = {
        "program": {"command": [sys.executable, "model.py"]},
        "function": {"function": "model:f"},
    }
    value, point = run_one_point(study, **how[kind])
    assert value == point[1]


@windows_only
@pytest.mark.parametrize("quote", ['"', "'"])
def test_backslashes_in_a_command_stay_as_typed(study, quote):
    Path("model.py").write_text("import sys; print(len(sys.argv[1]), len(sys.argv[2]))")
    command = rf'"{sys.executable}" model.py {quote}\\a b\c\{quote} C:\d'
    assert run_one_point(study, command=command)[0] == len("\\\\a b\\c\\")


@windows_only
def test_a_crash_is_named_by_its_status_code():
    program = Program((sys.executable, "-c", "import os; os._exit(-0x3FFFFFFB)"), LAYOUT)
    assert program(1, np.zeros(1)).failure == "exit code 0xC0000005"


@windows_only
def test_a_file_that_another_program_holds_open_is_left_whole(study):
    study.ask_file("points.csv")
    with Path("points.csv").open(), pytest.raises(OSError, match="close it"):
        study.ask_file("points.csv")
    assert len(read_csv(Path("points.csv"))) == 11
    assert sorted(path.name for path in Path().iterdir()) == ["job", "points.csv", "s"]
