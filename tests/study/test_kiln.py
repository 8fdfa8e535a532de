"""One simulator in many moods. Its fuel is heat * draft + load ** 2."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import spam_explorer as se
from spam_explorer.cli.main import main
from tests.study.studies import stored

RANGES = "heat 1 3\ndraft 0 2\nload 2 5\ndamp 0 1\nspare 0 1\n"
FUEL, SECOND = [["load"], ["heat", "draft"]], [["load"], ["damp"]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(__file__).with_name("kiln.awk"), ".")
    Path("kiln.txt").write_text(RANGES)
    call("start s --parameters kiln.txt --seed 0")


def call(line, code=0):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def run(mode, options="", code=0, study="s"):
    command = f"awk -v mode={mode} -f kiln.awk"
    return call(f"run {study} --command '{command}' --jobs 2 --quiet {options}", code)


def report(study="s"):
    return json.loads(call(f"report {study} --json").stdout)


def test_plain():
    assert not run("plain").stderr
    assert (report()["terms"], report()["warnings"]) == (FUEL, [])


@pytest.mark.slow
def test_a_sentinel_is_named_and_the_flag_mends_the_stored_values():
    (flag,) = re.findall(
        r"Warning: The value -9999 .* give (--failure-value \S+)", run("sentinel").stdout
    )
    assert "--failure-value" not in run("sentinel", f"{flag} --retries 0").output
    assert report()["terms"] == FUEL and min(stored(se.Study("s")).values()) > 0


def test_a_sentinel_draws_the_warning_in_a_short_search_too():
    call("set s --max-queries 40")
    assert "give --failure-value -9999" in run("sentinel").stdout


def test_round_off_gives_no_terms():
    assert "round-off" in run("round-off").stdout and report()["terms"] == []


def test_of_two_lines_the_last_is_taken_aloud_and_both_can_be_studied():
    assert (
        "2 results (1, 2). All are stored, and the study takes number 2" in run("two-lines").stderr
    )
    assert report()["terms"] == SECOND
    assert not run("two-lines", "--outputs 1").stderr and report()["terms"] == FUEL
    assert "no output 'ash'" in run("two-lines", "--outputs 1,ash,2", 1).stderr


def test_earlier_values_without_a_name_stay_with_the_last_line():
    ids, x = se.Study("s").ask()
    se.Study("s").tell(x[:, 3] + x[:, 2], ids)
    run("two-lines", "--outputs 1")
    assert report()["terms"] == FUEL


def test_a_log_of_numbers_whose_length_varies_is_no_result():
    run("residuals")
    assert report()["terms"] == FUEL


def test_a_failing_half_is_named_and_the_narrower_range_gives_the_answer():
    message = run("half-fails", code=1).stderr
    assert "Where damp > 0.5," in message and "Elsewhere none did" in message
    low, high = re.search(r"start one with damp from (\S+) to (\S+)\.$", message).groups()
    Path("narrow.txt").write_text(RANGES.replace("damp 0 1", f"damp {low} {high}"))
    call("start narrow --parameters narrow.txt --seed 0")
    run("half-fails", study="narrow")
    assert (report("narrow")["terms"], report("narrow")["failed"]) == (FUEL, 0)


@pytest.mark.slow
def test_a_search_that_is_blocked_by_a_failing_half_gives_an_analysis_of_the_rest():
    assert "`set --method analyze`" in run("half-fails", code=1).stderr
    call("set s --method analyze --max-queries 60")
    assert "damp > 0.5" in run("half-fails", "--retries 0").stdout
    assert report()["indices"]["y"]["load"]["total"] == pytest.approx(0.956, abs=0.03)


def test_a_label_names_the_output():
    assert "fuel_use" in run("labelled").stdout and report()["terms"] == FUEL


@pytest.mark.parametrize(
    ("option", "names"),
    [("", "123"), pytest.param("--outputs a,b,c", "abc", marks=pytest.mark.slow)],
)
def test_columns_are_three_outputs(option, names):
    call("set s --method analyze --max-queries 40")
    run("columns", option)
    totals = {
        output: {name: row["total"] for name, row in rows.items()}
        for output, rows in report()["indices"].items()
    }
    assert list(totals) == list(names)
    assert totals[names[1]]["damp"] == pytest.approx(0.1, abs=0.01)  # variances 1 and 9
    assert totals[names[2]]["heat"] == pytest.approx(1, abs=0.01)


def test_a_scratch_file_in_a_shared_folder_draws_a_warning_that_stays():
    call("set s --max-queries 30")
    assert re.search("kiln.out kept changing.*--template", run("scratch-file").stderr)
    assert any("kiln.out" in warning for warning in report()["warnings"])


def test_a_scratch_file_in_folders_of_their_own():
    Path("template").mkdir()
    assert not run("scratch-file", "--template template").stderr
    assert (report()["terms"], report()["warnings"]) == (FUEL, [])
    assert not Path("kiln.out").exists() and not Path("s.runs").exists()


def test_unreadable_output_stops_at_once_and_can_be_declared_a_failure():
    message = run("chatty", code=1).stderr
    assert "'the fire went out'" in message and "--failure-value" in message
    assert not stored(se.Study("s"), "failure")
    run("chatty", "--failure-value 'went out'")
    assert report()["terms"] == FUEL
    assert set(stored(se.Study("s"), "failure").values()) == {"went out"}


def test_start_prints_each_parameter_and_the_ignored_columns():
    Path("p.csv").write_text("name,low,high,log,units,step\nleak,1,100,yes,m,\nfill,0,1,no,s,2")
    started = call("start t --parameters p.csv")
    assert started.stdout.splitlines()[2:] == [
        "leak       log-uniform from 1 to 100",
        "fill       uniform from 0 to 1",
        "Ignored columns: units, step",
    ]
    assert "'step'" in started.stderr
