"""Wrong values are taken back, and the study ends as if they had never been told."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import spam_explorer as se
from spam_explorer.cli.main import main
from tests.study.studies import TERMS, answer, kinked, simulate, start, stored

FIXTURES = Path(__file__).parents[1] / "fixtures"
METHODS = {
    "adaptive": {},
    "paper": {"method": "paper", "sparsity": 1, "m": 1, "n": 16},
    "analyze": {"method": "analyze", "max_queries": 30},
}
SAME_AGAIN = pytest.mark.filterwarnings("ignore:The very values that were withdrawn")


def findings(study):
    report = study.report().to_dict()
    return {key: report[key] for key in ("done", "complete", "terms", "indices", "fit")}


def spoil(study, wrong):
    """Finish a study in which one id gets a wrong value."""
    while len((batch := study.ask()).ids):
        study.tell(simulate(batch.points) + 50 * (batch.ids == wrong), batch.ids)


@pytest.mark.parametrize("method", METHODS)
@SAME_AGAIN
def test_a_corrected_study_finds_what_a_flawless_one_does(tmp_path, method):
    study, twin = (start(tmp_path, name, **METHODS[method]) for name in "ab")
    answer(twin)
    spoil(study, 3)
    before = stored(study)
    assert study.withdraw([3, 4]) == (2, 2)
    assert (study.done, study.report().unanswered, study.ask().ids.tolist()) == (False, 2, [3, 4])
    answer(study)
    assert findings(study) == findings(twin)
    assert stored(study).items() >= (before | {3: stored(twin)[3]}).items()


def test_the_same_value_again_costs_no_other_evaluation_even_after_a_failed_attempt(tmp_path):
    study, calls = start(tmp_path, fit=True), []
    answer(study)
    before, last = findings(study), max(stored(study))
    study.withdraw(f"7,{last}")
    assert [warning.code for warning in study.report().warnings if hasattr(warning, "code")] == [
        "unfinished"
    ]

    def second_time_lucky(point):
        calls.append(point)
        return np.nan if len(calls) % 2 else simulate(point)

    report = study.run(second_time_lucky, progress=False)
    assert (len(calls), report.failed, report.warnings, report.withdrawn) == (4, 0, (), 2)
    assert findings(study) == before


@SAME_AGAIN
def test_a_withdrawal_joins_the_round_that_is_open(tmp_path):
    study = start(tmp_path)
    answer(study, rounds=3)
    waiting = study.ask().ids.tolist()
    study.withdraw(np.array([2]))
    assert study.ask().ids.tolist() == [2, *waiting]
    answer(study)
    assert len(stored(study)) == len(answer(start(tmp_path, "twin.study")))


@SAME_AGAIN
def test_a_study_of_the_first_release_can_be_corrected(tmp_path):
    study = se.Study(shutil.copy(FIXTURES / "study-1-fitted.sqlite", tmp_path))
    study.withdraw("90,200")
    answer(study)
    assert (study.report().terms, study.report().surrogate.error < 1e-3) == (TERMS, True)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("names", [["y"], ["drag", "lift"]])
def test_the_export_shows_old_values_and_no_reader_takes_them(tmp_path, names, suffix):
    study, path = start(tmp_path, **METHODS["analyze"]), tmp_path / f"all{suffix}"
    ids, points = study.ask()
    study.tell(dict.fromkeys(names, np.r_[11, np.nan, 13, simulate(points[3:])]), ids)
    study.export(path)
    study.withdraw("1-3")
    study.tell(dict.fromkeys(names, (12.5,)), [1])
    study.withdraw(1)
    study.tell(dict.fromkeys(names, simulate(points[:2])), ids[:2])
    for _ in range(2):  # over the export with the wrong values, and then over its own
        assert study.export(path) == 30
    table = (pd.read_csv if suffix == ".csv" else pd.read_excel)(path, index_col="id")
    first, second, third = (", ".join(f"{n}={y}" for n in names) for y in (11.0, 12.5, 13.0))
    assert table.index.tolist() == ids.tolist()
    assert table.withdrawn.dropna().to_dict() == {
        1: f"{first}; {second}",
        2: f"{names[0]}=nan",
        3: third,
    }
    other = start(tmp_path, "other.study", **METHODS["analyze"])
    assert other.import_file(path)[:2] == (29, 0)
    assert sorted(stored(other).values()) == pytest.approx(sorted(stored(study).values()))
    assert len(other.report().stored_outputs) == len(names)


def test_an_imported_run_is_left_out_until_it_is_imported_again(tmp_path):
    study = se.Study.start(tmp_path / "s", {"names": ["a"], "bounds": [0, 1]}, **METHODS["analyze"])
    (path := tmp_path / "runs.csv").write_text("a,y\n0.5,99\n")
    study.import_file(path)
    assert study.withdraw(31) == (1, 0) and study.report().queries == 0
    assert study.export(tmp_path / "all.csv") == 1 and "y=99" in (tmp_path / "all.csv").read_text()
    path.write_text("a,y\n0.5,9.9\n")
    study.import_file(path)
    assert stored(study) == {31: 9.9}


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        ("1,4", r"id 4 \(not told yet\). Nothing was changed: .* the ids 1\."),
        ("1,99-999999999999", "id 99 is unknown"),
        ("2-1", "ascending ranges"),
        ("1;2", "ids is '1;2'"),
        ([], "ids is empty"),
        ([1.5], "An id is 1.5"),
        (None, "An id is None"),
    ],
)
def test_a_refused_withdrawal_changes_nothing(tmp_path, ids, message):
    study = start(tmp_path)
    study.tell([1.5, 2.5], study.ask().ids[:2])
    before = study.path.read_bytes()
    with pytest.raises(ValueError, match=message):
        study.withdraw(ids)
    assert study.path.read_bytes() == before


def test_a_value_from_a_file_that_was_still_being_written_is_corrected(tmp_path, monkeypatch):
    def call(line):
        return CliRunner().invoke(main, line.split(), catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    study = start(tmp_path, "s")
    study.ask()
    Path("v.csv").write_text("id,y\n1,1204.55\n2,11")
    assert "line 3: This last line has no line end" in call("tell s v.csv").stderr
    Path("v.csv").write_text("id,y\n1,1204.55\n2,1147.39\n")
    assert "`spam-explorer withdraw STUDY --ids 2`" in call("tell s v.csv").stderr
    assert call("withdraw s --ids 2").stdout == "1 withdrawn; 1 unanswered again.\n"
    assert call("tell s v.csv").output == "1 stored, 1 already known; 3 still unanswered.\n"
    assert stored(study) == {1: 1204.55, 2: 1147.39}
    assert json.loads(call("report s --json").stdout)["withdrawn"] == 1


def test_a_conflict_lists_every_id_and_round_off_is_none(tmp_path):
    study = start(tmp_path, **METHODS["analyze"])
    ids, _ = study.ask()
    study.tell(np.full(30, 3.491403623255247))
    assert study.tell(np.full(30, 3.4914036232552457)).known == 30
    with pytest.raises(ValueError, match=r"id 2 conflicts .* 4 more ids.* --ids 2,5-7,30`"):
        study.tell(3.491403623255247 + 1e-9 * np.isin(ids, [2, 5, 6, 7, 30]))


def test_ids_may_be_repeated_and_those_withdrawn_already_are_all_named(tmp_path):
    study = start(tmp_path, **METHODS["analyze"])
    answer(study)
    words = ["withdraw", str(study.path), "--ids"]
    assert "4 withdrawn" in CliRunner().invoke(main, [*words, "6", "--ids", "7-9"]).stdout
    assert CliRunner().invoke(main, [*words, "5-9"]).stderr == (
        "Error: There is no result to withdraw for ids 6-9 (withdrawn already). "
        "Nothing was changed: to withdraw the rest, give the ids 5.\n"
    )
    assert study.ask().ids.tolist() == [6, 7, 8, 9]


@pytest.mark.parametrize("way", ["tell", "tell_file", "import_file"])
def test_withdrawn_values_that_come_back_are_pointed_out(tmp_path, way):
    study, path = start(tmp_path), tmp_path / "all.csv"
    answer(study, rounds=1)
    study.export(path)
    old = stored(study)
    study.withdraw("2-4")
    study.tell({4: 9.5})
    path.write_text("".join(path.read_text("utf-8").splitlines(True)[:4]), "utf-8")
    if way == "import_file":
        assert "stored again for ids 2-3" in study.import_file(path).warnings[0]
    else:
        with pytest.warns(UserWarning, match="stored again for ids 2-3"):
            getattr(study, way)({2: old[2], 3: old[3]} if way == "tell" else path)
    assert study.report().warnings[0].numbers == {"ids": [2, 3]}
    study.withdraw("2-3")
    assert not any("stored again" in warning for warning in study.report().warnings)


def test_a_fit_that_spent_the_budget_outlives_a_longer_search(tmp_path):
    study = se.Study(shutil.copy(FIXTURES / "study-2-budget.sqlite", tmp_path))
    before = study.report()
    study.withdraw(7)
    after = study.run(kinked, progress=False)  # its replay adds the check for glitches
    assert (before.queries, after.queries) == (150, 152)
    assert after.surrogate.error == pytest.approx(before.surrogate.error)
