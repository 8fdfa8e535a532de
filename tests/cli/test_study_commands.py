import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

import spam_explorer as se
from spam_explorer.cli.command import WithExample
from spam_explorer.cli.main import main
from spam_explorer.cli.study import COMMANDS
from tests.cases import Scattered
from tests.study.studies import answer

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(line, code=0):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize("style", ["%.17g", "%.6g"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_reference_case_takes_at_most_30_rounds(style, seed):
    f = Scattered("reference", 100, seed)
    Path("parameters.txt").write_text("".join(f"x{j} -1 1\n" for j in range(100)))
    call(f"start s --parameters parameters.txt --seed {seed}")
    for _ in range(31):
        call("ask s --out points.csv")
        if len(rows := Path("points.csv").read_text().splitlines()) == 1:
            break
        np.savetxt("values.txt", f(np.loadtxt(rows[1:], delimiter=",", ndmin=2)[:, 1:]), style)
        call("tell s values.txt")
    report = json.loads(call("report s --json").stdout)
    assert report["done"] and report["rounds"] <= 30 and report["queries"] == f.calls
    assert {tuple(int(name[1:]) for name in term) for term in report["terms"]} == f.terms
    assert ("rounded to 6 significant digits" in call("report s").stdout) == (style == "%.6g")
    assert call("ask s").stdout == rows[0] + "\n"


def run_recipes(blocks):
    """Run some of the manual's shell blocks. Return what they print, and what it shows."""
    shutil.copytree(DOCS / "example", "docs/example")
    pages = (DOCS / "simulator.md").read_text("utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", pages, re.DOTALL)[blocks])
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    ran = subprocess.run(
        ["sh", "-ec", script], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert ran.returncode == 0 and "Error" not in ran.stderr, ran.stderr
    return ran.stdout, re.findall(r"```text\n(.*?)```", pages, re.DOTALL)


@pytest.mark.slow
def test_all_shell_recipes_of_the_docs_run_and_rank_the_tank_as_shown():
    printed, shown = run_recipes(slice(None))
    for name, total in re.findall(r"^(\w+) +(0\.\d+) \(", shown[1], re.MULTILINE):
        found = re.search(rf"^{name} +(0\.\d+) \(", printed, re.MULTILINE)[1]
        assert float(found) == pytest.approx(float(total), abs=0.01)
    assert shown[1].splitlines()[-1].removesuffix("...") in printed
    assert "degrees, a series of 24 steps" in printed and "108 runs imported, 12 failed" in printed
    for page, output in [("tank", "degrees"), ("runs", "lost")]:
        assert any(output in text for text in Page(f"house/{page}.html").texts)


def test_the_recipes_of_a_search_run_and_print_what_is_shown():
    printed, shown = run_recipes(slice(2))
    assert "\n".join(shown[0].splitlines()[1:10]) in printed
    report = json.loads(call("report house/house.study --json").stdout)
    assert {", ".join(term) for term in report["terms"]} == {
        "occupants",
        "outdoor temperature, insulation",
        "outdoor temperature, window area, glazing U",
        "wind speed, leak area",
        "sunshine, window area",
    }
    assert report["done"] and report["fit"]["error"] < 0.01
    assert len(Path("house/all.csv").read_text().splitlines()) == 1 + report["queries"]
    assert Page("house/house.html").tags.count("svg") > len(report["terms"])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_html_report_stands_alone_and_keeps_names_as_text():
    names = ["<b>$a$&", "温度", "<script>"]
    study = se.Study.start("<i>.study", {"names": names, "bounds": [-1, 1]}, seed=0, fit=True)
    call("report '<i>.study' --html empty.html")
    assert any("search goes on" in text for text in Page("empty.html").texts)
    answer(study, lambda x: x[:, 0] * x[:, 1])
    call("report '<i>.study' --html page.html")
    page = Page("page.html")
    assert page.tags.count("svg") == 2 and not {"b", "i", "script", "link"} & set(page.tags)
    assert page.links and all(link.startswith(("#", "data:")) for link in page.links)
    assert page.texts.count(names[0]) == 3 and {names[2], "<i>.study"} <= set(page.texts)
    assert "is a study" in call("report '<i>.study' --html '<i>.study'", 1).stderr


def test_settings_reach_the_study():
    Path("p.txt").write_bytes("débit 0 1\nb 0 1\nc 0 1".encode("cp1252"))
    started = call("start s --parameters p.txt --method paper --sparsity 1:2,2:1 --m 1 --seed 0")
    assert "up to order 2 take at most" in started.stdout and "cp1252" in started.stderr
    assert se.Study("s").settings.options == {"sparsity": {1: 2, 2: 1}, "m": 1}
    call("set s --noise bounded:0.5 --fit")
    call("ask s")
    Path("v.csv").write_text("id,y\n1,2.5")
    assert "1 stored" in call("tell s v.csv --noise none").stdout
    assert (se.Study("s").settings.noise, se.Study("s").settings.fit) == ("none", True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("start s --parameters p.txt", "already exists"),
        ("start new --parameters missing.txt", "missing.txt: No such file"),
        ("start no/folder --parameters p.txt", "does not exist"),
        ("start new --parameters p.txt --noise loud", "noise is 'loud'"),
        ("start new --parameters s", "s: This is"),
        ("ask missing", "There is no study missing"),
        ("ask p.txt", "p.txt is not a study"),
        ("ask s --out no/folder.csv", "does not exist"),
        ("tell s p.txt", "p.txt"),
        ("report p.txt", "not a study"),
        ("run s", "either a command or a function"),
        ("run s --command true --timeout -1", "timeout is -1"),
        ("run s --command true --scheduler nonsense://", "scheduler is 'nonsense://'"),
        ("set s --max-queries 0", "max_queries is 0"),
        ("export s --out s", "is a study"),
    ],
)
def test_bad_input_gives_one_line_and_exit_code_1(line, message):
    Path("p.txt").write_text("a 0 1\nb 0 1")
    call("start s --parameters p.txt")
    (error,) = call(line, 1).stderr.splitlines()
    assert message in error and {path.name for path in Path().iterdir()} == {"p.txt", "s"}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_every_help_has_an_example_that_parses(command):
    (example,) = re.findall(r"Example:\n +spam-explorer (.*)", call(f"{command.name} -h").stdout)
    name, *words = shlex.split(example)
    assert name == command.name and command.make_context(name, words).params["path"]


@pytest.mark.parametrize("indent", ["    ", ""], ids=["up to Python 3.12", "from 3.13"])
def test_the_help_is_the_same_however_docstrings_are_indented(indent):
    text = "Sum up.\n\n>More.\n\n>Example:\n>  spam-explorer go\n>".replace(">", indent)
    command = WithExample("go", help=text)
    shown = command.get_help(click.Context(command))
    assert "\n  Sum up.\n\n  More.\n\n  Example:\n    spam-explorer go\n" in shown


@pytest.mark.parametrize(
    ("line", "other", "documented"),
    [
        ("run s", "jobs", "workers"),
        ("sweep e.json", "jobs", "workers"),
        ("start s --parameters p", "rng", "seed"),
        ("start s --parameters p", "sizes", "sparsity"),
    ],
)
def test_both_spellings_of_a_flag_are_taken_and_one_is_shown(line, other, documented):
    name, *words = line.split()
    shown = call(f"{name} -h").stdout
    assert f"--{documented}" in shown and f"--{other}" not in shown
    for flags in ([f"--{other}", "3"], [f"--{other}=3"], [f"--{documented}", "3"]):
        assert (
            main.get_command(None, name).make_context(name, words + flags).params[documented] == 3
        )


def test_another_heading_is_refused_until_it_is_set():
    Path("p.txt").write_text("a 0 1\nb 0 1")
    Path("1.csv").write_text("id,drag\n1,2.5")
    Path("2.csv").write_text("id,drag (N)\n2,3.5")
    for line in ("start s --parameters p.txt", "ask s", "tell s 1.csv"):
        call(line)
    (remedy,) = re.findall("`spam-explorer (.*)`", call("tell s 2.csv", 1).stderr)
    call(remedy.replace("STUDY", "s"))
    assert "1 stored" in call("tell s 2.csv").stdout


def test_the_commands_of_a_loop_load_nothing_heavy():
    Path("p.txt").write_text("a 0 1\nb 0 1")
    Path("v.csv").write_text("id,y\n1,2.5")
    script = (
        "import sys; from spam_explorer.cli.main import main\n"
        "for line in sys.argv[1:]: main(line.split(), standalone_mode=False)\n"
        "heavy = {'pandas', 'scipy', 'matplotlib', 'openpyxl', 'numba'} & set(sys.modules)\n"
        "assert not heavy, heavy"
    )
    lines = ["start s --parameters p.txt", "ask s --out o.csv", "tell s v.csv", "report s --json"]
    subprocess.run([sys.executable, "-c", script, *lines], check=True)
