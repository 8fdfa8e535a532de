"""The command itself: help, errors, a quick start, and the copy of the notebooks."""

import socket
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import click
import pytest
from click.testing import CliRunner

import spam_explorer as se
from spam_explorer.app.limits import Limits
from spam_explorer.cli.main import main
from spam_explorer.server import launcher, notebooks
from spam_explorer.server.hosting import Hosting

HEAVY = (
    "cvxpy dask highspy ipywidgets IPython matplotlib numba pandas scipy.linalg scipy.stats voila"
)


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("module", ["spam_explorer", "spam_explorer.cli.main"])
def test_importing_loads_nothing_heavy(module):
    code = f"import sys, {module}; print(*sys.modules)"
    root = Path(se.__file__).parents[1]
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).split()
    assert module in loaded
    assert not set(loaded) & set(HEAVY.split())


@pytest.mark.parametrize("path", [(), *zip(main.list_commands(None))], ids=" ".join)
def test_every_help_has_an_example(path):
    _, _, description = run(*path, "--help").output.partition("\n\n")
    assert " ".join(["spam-explorer", *path]) in description


def test_the_analysis_of_a_table_loads_nothing_of_a_study(tmp_path):
    rows = [f"{k % 7},{k % 5},{3 * (k % 7) + k % 5}\n" for k in range(30)]
    (path := tmp_path / "runs.csv").write_text("".join(["a,b,y\n", *rows]))
    code = """if True:
        import sys, spam_explorer as se
        from spam_explorer.cli.main import main
        main(["analyze", sys.argv[1]], standalone_mode=False)
        assert [name for name in sys.modules if name.startswith("spam_explorer.study")] == []
        assert {*se.__all__} <= {*dir(se)} and not hasattr(se, "Studies")
        from spam_explorer import Study, StudyBlocked
        main(["--help"])
    """
    root = Path(se.__file__).parents[1]
    printed = subprocess.check_output([sys.executable, "-c", code, path], cwd=root, text=True)
    assert "total index" in printed and "Take wrong results back" in printed


def test_version():
    assert run("--version").output == f"spam-explorer, version {se.__version__}\n"


def test_flags_reach_the_launcher(monkeypatch):
    monkeypatch.setattr(launcher, "serve", serve := Mock())
    run()
    serve.assert_called_with(Hosting(host="127.0.0.1"), Limits(), lessons=(), open_browser=True)
    flags = "--port 1 --max-kernels 2 --preheat 3 --idle-minutes 4 --no-browser --base-url a "
    flags += "--max-d 5 --max-queries 6 --max-megabytes 7 --max-upload 8"
    run(*flags.split())
    hosting = Hosting(port=1, base_url="a", kernels=2, preheat=3, idle_minutes=4)
    serve.assert_called_with(hosting, Limits(5, 6, 7, 8), lessons=(), open_browser=False)


@pytest.mark.parametrize(
    ("error", "line"),
    [
        (ValueError("n is 0:\nraise it."), "Error: n is 0: raise it.\n"),
        (FileNotFoundError(2, "No such file", "a.csv"), "Error: a.csv: No such file.\n"),
    ],
)
def test_errors_of_any_command_take_one_line(monkeypatch, error, line):
    monkeypatch.setitem(
        main.commands, "fail", click.Command("fail", callback=Mock(side_effect=error))
    )
    result = run("fail")
    assert (result.exit_code, result.stderr) == (1, line)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--host", ""], "--host is empty"),
        (["--base-url", "/a b"], "--base-url is '/a b'"),
        (["--idle-minutes", "nan"], "--idle-minutes is nan"),
        (["--max-upload", "nan"], "--max-upload is nan"),
        (["--max-kernels", "0"], "--max-kernels"),
        (["--port", "70000"], "--port"),
        (["--port", "9000", "lab"], "put the options of lab after its name"),
    ],
)
def test_bad_flags_are_named(arguments, message):
    result = run(*arguments)
    assert result.exit_code
    assert message in result.stderr


def test_a_bad_lesson_stops_the_server_with_its_line(tmp_path):
    path = tmp_path / "mine.txt"
    path.write_text("format: spam-explorer lesson 1\ncolour: red\n")
    result = run("--lesson", path)
    assert result.exit_code == 1
    assert "mine.txt, line 2" in result.stderr and "colour" in result.stderr


def test_a_busy_port_is_an_error_only_if_it_was_asked_for():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in run("--port", port).stderr
        (other,) = Hosting().bind(first_port=port)
        with other:
            assert other.getsockname()[1] > port


def test_the_printed_address_is_one_a_browser_can_open():
    assert Hosting(host="0.0.0.0", base_url="a/b").url(80) == "http://127.0.0.1:80/a/b/"
    assert Hosting(host="::1").url(80) == "http://[::1]:80/"


def test_lab_keeps_edits_and_restores_what_was_deleted(tmp_path):
    folder = tmp_path / "my course"
    run("lab", folder, "--copy-only")
    dashboard = folder / "dashboard.ipynb"
    original = dashboard.read_bytes()
    assert len(list(folder.iterdir())) == len(list(notebooks.shipped().glob("*.ipynb")))
    dashboard.write_text("mine")
    run("lab", folder, "--copy-only")
    assert dashboard.read_text() == "mine"
    dashboard.unlink()
    run("lab", folder, "--copy-only")
    assert dashboard.read_bytes() == original
