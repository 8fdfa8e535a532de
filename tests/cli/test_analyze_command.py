"""The commands for analyses: of a table, and in a study."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import spam_explorer as se
from tests.cli.test_study_commands import Page, call
from tests.study.test_importing import EARLIER

KILN = "heat 1 3\ndraft 0 2\nload 2 5\ndamp 0 1\nspare 0 1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("runs.dat").write_bytes(EARLIER.read_bytes())
    Path("kiln.txt").write_text(KILN)


@pytest.mark.slow
def test_a_table_gives_json_and_a_page_in_which_names_stay_text():
    Path("odd.dat").write_text(EARLIER.read_text().replace("load", "<b>$load"))
    found = json.loads(call("analyze odd.dat --ignore damp --json --html page.html").stdout)
    assert list(found["indices"]["fuel_use"]) == found["inputs"] == ["heat", "draft", "<b>$load"]
    page = Page("page.html")
    assert "svg" in page.tags and "b" not in page.tags and "<b>$load" in page.texts
    facts = ["Inputs", "heat, draft, <b>$load", "Outputs", "fuel_use", "Ignored"]
    assert {"odd.dat", *facts, "eval_id, interface, damp"} <= set(page.texts)


def test_a_table_may_mark_failures_with_numbers_and_texts():
    lines = EARLIER.read_text().splitlines()
    for k, mark in (5, "-9999"), (6, "DIVERGED"):
        lines[k] = f"{lines[k].rsplit(None, 1)[0]} {mark}"
    Path("runs.dat").write_text("\n".join(lines))
    line = "analyze runs.dat --json --failure-value -9999 --failure-value DIVERGED"
    found = json.loads(call(line).stdout)
    assert (found["queries"], found["failed"]) == (60, 2)


def test_runs_are_imported_and_files_are_told_up_to_one_that_is_refused():
    call("start s --parameters kiln.txt --method analyze --max-queries 10")
    assert call("import s runs.dat --at spare=0.5").stdout == "60 runs imported.\n"
    call("ask s")
    for number, text in {1: "2.5 fuel_use", 2: "fail", 3: "2.5 soot", 4: "3 fuel_use"}.items():
        Path(f"results.out.{number}").write_text(text)
    refused = call("tell s results.out.1 results.out.2 results.out.3 results.out.4", 1)
    assert refused.stdout == "1 stored, 1 failed; 8 still unanswered.\n"
    assert "results.out.3: These results are in the column 'soot'" in refused.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze missing.csv", "missing.csv: No such file"),
        ("analyze s", "If it is a study, use report"),
        ("analyze kiln.txt", "Too few runs"),
        ("analyze runs.dat --outputs soot", "no column 'soot'"),
        ("analyze runs.dat --outputs load --parameters kiln.txt", "'load' is a parameter"),
        ("analyze runs.dat --html runs.dat", "runs.dat is not overwritten"),
        ("analyze runs.dat --seed -1", "seed is -1"),
        ("import s runs.dat", "no column for the parameter 'spare'"),
        ("set s --outputs soot", "no output 'soot'"),
        ("set s --method analyze --fit", "fit follows a search"),
    ],
)
def test_bad_input_gives_one_line_and_exit_code_1(line, message):
    call("start s --parameters kiln.txt")
    (error,) = call(line, 1).stderr.splitlines()
    assert message in error


def test_ask_and_tell_of_an_analysis_load_nothing_heavy_whatever_the_inputs():
    parameters = Path(__file__).parents[2] / "docs" / "example" / "tank.csv"
    Path("tank.csv").write_bytes(parameters.read_bytes())
    Path("v.csv").write_text("id,a,b\n1,2.5,3")
    call("start s --parameters tank.csv --method analyze --max-queries 20")
    script = (
        "import sys; from spam_explorer.cli.main import main\n"
        "for line in sys.argv[1:]: main(line.split(), standalone_mode=False)\n"
        "heavy = {'pandas', 'scipy', 'sklearn', 'matplotlib', 'numba'} & set(sys.modules)\n"
        "assert not heavy, heavy"
    )
    lines = ["ask s --out o.csv", "tell s v.csv --outputs b", "ask s --out o.csv", "ask s"]
    ran = subprocess.run([sys.executable, "-c", script, *lines], check=True, capture_output=True)
    assert ran.stdout.endswith(Path("o.csv").read_bytes())


def test_a_study_with_correlations_ends_in_decisions():
    Path("p.txt").write_text("a 0 1 NA norm\nb 0 1 NA norm\nc 0 1 NA norm\n")
    Path("c.csv").write_text("a,b,0.5\n")
    refused = call("start s --parameters p.txt --correlation c.csv", 1)
    assert "'adaptive' needs independent inputs" in refused.stderr and not Path("s").exists()
    started = call("start s --parameters p.txt --correlation c.csv --method analyze --seed 3")
    assert "a with b +0.50" in started.stdout
    se.Study("s").run(lambda x: x[0] + x[1], progress=False)
    questions = "--above 2 --below 0 --fixable 0.01 --quantiles 0.1,0.5 --title Pump"
    found = json.loads(call(f"report s {questions} --json").stdout)
    assert [t["probability"] for t in found["tails"]["y"]] == pytest.approx([0.124, 0.5], abs=0.004)
    assert found["quantiles"]["y"]["0.1"]["value"] == pytest.approx(-2.22, abs=0.04)
    assert found["shapley"]["y"]["a"]["effect"] == pytest.approx(0.5, abs=0.01)
    assert (found["fixable"]["y"]["names"], found["title"]) == (["c"], "Pump")
    assert found["correlations"] == [{"inputs": ["a", "b"], "correlation": 0.5, "source": "stated"}]
    assert "log(y) is no finite number" in call("report s --log", 1).stderr
    assert "needs independent inputs" in call("set s --method paper", 1).stderr


def test_a_table_takes_the_same_questions_and_a_slip_is_refused_before_the_fit():
    printed = call(
        "analyze runs.dat --log --tail-quantile 0.99 --below 1 --shapley --notes Draft"
    ).stdout
    expected = (
        "Draft",
        "that log(fuel_use) is above",
        "was reached by",
        "is below 0 is",
        "Shapley effect",
    )
    assert [text for text in expected if text not in printed] == []
    assert "has no logarithm" in call("analyze missing.csv --log --below 0", 1).stderr
    assert "The tolerance is 5" in call("analyze runs.dat --fixable 5", 1).stderr
    call("start s --parameters kiln.txt")
    assert "need the method 'analyze'" in call("report s --shapley", 1).stderr
