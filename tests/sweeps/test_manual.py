"""The commands and the table of sweeps in docs/method.md. `tests/test_docs.py` runs its Python."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import spam_explorer as se
from spam_explorer.cli.main import main

PAGE = (Path(__file__).parents[2] / "docs" / "method.md").read_text(encoding="utf-8")
LOCAL, DASK = re.findall(r"^```sh\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def experiment_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    se.save_experiment(se.Experiment(d=20, sizes={1: 1}, m=2), "experiment.json")


def run(command):
    result = CliRunner().invoke(main, shlex.split(command)[1:])
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_example_gives_the_table_below_it():
    names = {"se": se}
    exec(re.search(r"## Sweeps.*?```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    counts = names["table"].groupby("n").exact.sum()
    assert f"| Exact trials of 40 | {' | '.join(map(str, counts))} |" in PAGE


def test_the_command():
    run(LOCAL)
    assert len(pd.read_csv("trials.csv")) == 7 * 3 * 40


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the recipe is for a POSIX shell")
def test_the_dask_recipe():
    script = DASK
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        for port, free in {"8786": one, "8787": two}.items():
            script = re.sub(rf"\b{port}\b", str(free.getsockname()[1]), script)
    *servers, command = script.splitlines()
    with ExitStack() as stack:
        for line in servers:
            program, *words = shlex.split(line.removesuffix("&"))
            words = [Path(sys.executable).with_name(program), *words]
            process = stack.enter_context(subprocess.Popen(words, start_new_session=True))
            stack.callback(os.killpg, process.pid, signal.SIGKILL)
        assert "2,600 trials" in run(command)
