"""The installed project on Windows' own Python and wheels, under Wine: `make test-windows`."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser import chromium, servers
from tests.browser.actions import step_and_change
from tests.test_docs import ROOT, blocks

SCRIPTS = Path(os.environ.get("WINDOWS_VENV", ""), "Scripts")
pytestmark = pytest.mark.skipif("WINDOWS_VENV" not in os.environ, reason="Run make test-windows.")


def windows(program, *words, folder):
    """Run a program of the environment, and return what it printed."""
    process = subprocess.Popen(
        ["wine", SCRIPTS / f"{program}.exe", *words],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": ""},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    deadline, printed = time.monotonic() + 600, None
    while printed is None:
        has_ended = process.poll() is not None
        try:
            printed = process.communicate(timeout=2)
        except subprocess.TimeoutExpired as waiting:
            # Under Wine, a process whose parent is killed while starting it keeps the pipes open.
            printed = (waiting.stdout, waiting.stderr) if has_ended else None
            assert time.monotonic() < deadline, waiting.stdout
    output, errors = ((stream or b"").decode("cp1252", "replace") for stream in printed)
    assert process.returncode == 0, output + errors
    return output


def wait_until_idle(folder):
    """Wait for a server to compile and to warm a kernel. Wine hides who started a process."""

    def cpu_seconds():
        processes = (p.info for p in psutil.process_iter(["environ", "cpu_times", "name"]))
        return sum(
            sum(info["cpu_times"][:2])
            for info in processes
            if info["name"] == "python.exe" and info["cpu_times"]
            if (info["environ"] or {}).get("SERVED_FROM") == str(folder)
        )

    def is_idle():
        before = cpu_seconds()
        assert before > 0
        time.sleep(4)
        return 0 <= cpu_seconds() - before < 0.1

    servers.wait_until(is_idle, seconds=900)


def test_the_readmes_example(tmp_path):
    is_windows = "import sys; assert sys.platform == 'win32' and sys.prefix != sys.base_prefix"
    script = "\n".join([is_windows, *blocks(ROOT / "README.md", "python")])
    (tmp_path / "example.py").write_text(script, "utf-8")
    assert "x55, x81, x90" in windows("python", "example.py", folder=tmp_path)


def test_the_page_steps_and_reruns(tmp_path):
    expect.set_options(timeout=120_000)
    serve = ["wine", SCRIPTS / "python.exe", "-m", "spam_explorer", "--port=0", "--no-browser"]
    piped = ["sh", "-c", ': | "$@" 2>&1 | cat', "sh", *serve]  # Python under Wine needs pipes
    running = servers.running(piped, tmp_path, PYTHONPATH="", SERVED_FROM=str(tmp_path))
    with running as server, sync_playwright() as playwright:
        wait_until_idle(tmp_path)
        page = chromium.watched_page(chromium.launch(playwright))
        page.goto(f"{server.url}?lesson=pairs")
        page.locator(chromium.PICTURE).locator("visible=true").first.wait_for()
        step_and_change(page)
        assert page.problems == [] and "Traceback" not in server.log()


def test_a_study_by_commands(tmp_path):
    def command(line, *words):
        return windows("spam-explorer", *line.split(), *words, folder=tmp_path)

    (tmp_path / "job").mkdir()
    (tmp_path / "job" / "model.py").write_text("print(3 * {heat} + 0 * {σ})", "utf-8")
    (tmp_path / "p.txt").write_text("heat 150 250\nσ 0 1\n", "utf-16", newline="\r\n")
    command("start s --parameters p.txt --method analyze --max-queries 12 --seed 0")
    command("run s --template job --fill model.py --workers 2 --command", "python -S model.py")
    report = json.loads(command("report s --json --html s.html"))
    assert (report["queries"], report["failed"], report["terms"]) == (12, 0, [["heat"]])
    assert "σ" in (tmp_path / "s.html").read_text("utf-8")


def test_processes_and_files(tmp_path):
    shutil.copytree(ROOT / "tests" / "study", tmp_path / "tests" / "study")
    output = windows("python", "-m", "pytest", "tests/study/test_systems.py", folder=tmp_path)
    assert " passed, 1 skipped" in output
