"""Studies of each format version open whole.

Those of version 1 are from commit 6e9fdb1, and study-2-*.sqlite from 23f583e.
"""

import itertools
import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.study import storage
from tests.study.studies import TERMS, answer, read_csv, start, stored
from tests.study.study_processes import command, ended, killed_write, launch
from tests.study.test_analysis import MIXED, mixed, totals

FIXTURES = Path(__file__).parents[1] / "fixtures"


def copy(name, folder):
    return Path(shutil.copy(FIXTURES / name, folder))


def content(path):
    """Read the version and all rows, with SQLite alone."""
    with closing(sqlite3.connect(path)) as sql:
        assert sql.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        tables = sql.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        rows = {name: sql.execute(f"SELECT * FROM {name}").fetchall() for (name,) in tables}
        return sql.execute("PRAGMA user_version").fetchone()[0], rows


@pytest.mark.parametrize("name", sorted(path.name for path in FIXTURES.glob("study-*")))
def test_the_first_change_migrates_a_study_and_keeps_every_row(name, tmp_path):
    study = se.Study(copy(name, tmp_path))
    study.export(tmp_path / "before.csv")
    assert study.path.read_bytes() == (FIXTURES / name).read_bytes()
    version, before = content(study.path)
    study.change()
    migrated, after = content(study.path)
    assert (version, migrated, after.pop("history")) == (int(name[6]), 3, [])
    if version == 1:
        assert {number: value for number, _, value, *_ in after.pop("results")} == stored(study)
    after["queries"] = [row[:-1] for row in after["queries"]]  # without the new column state
    assert after == before
    study.export(tmp_path / "after.csv")
    assert read_csv(tmp_path / "after.csv") == read_csv(tmp_path / "before.csv")


def test_a_migration_that_is_killed_at_any_statement_leaves_version_1(tmp_path):
    path, was_half_written = copy("study-1-smoothed.sqlite", tmp_path), False
    before, original = content(path), path.read_bytes()
    for statements in itertools.count():
        if (code := ended(launch(killed_write, path, statements))) == 0:
            break
        was_half_written |= path.read_bytes() != original
        assert (code, len(se.Study(path).names), content(path)) == (-signal.SIGKILL, 5, before)
    assert was_half_written and content(path)[0] == 3


@pytest.mark.parametrize("room", ["none for the journal", "none for the study"])
def test_a_migration_on_a_full_disk_leaves_version_1(tmp_path, room):
    path, errors = copy("study-1-searching.sqlite", tmp_path), tmp_path / "errors"
    before, most = content(path), 2000 if "journal" in room else path.stat().st_size
    assert ended(launch(command, ["set", path, "--no-fit"], errors, None, most)) == 1
    assert "check free space" in errors.read_text() and content(path) == before
    answer(study := se.Study(path))
    assert (study.report().terms, content(path)[0]) == (TERMS, 3)


def test_a_read_only_study_of_version_1_is_reported_as_done(tmp_path, monkeypatch):
    path, uri = copy("study-1-fitted.sqlite", tmp_path), storage.sqlite_uri
    # This is how SQLite opens a write-protected file. Permissions alone would not stop root.
    monkeypatch.setattr(storage, "sqlite_uri", lambda path: uri(path).replace("=rw", "=ro"))
    report = se.Study(path).report()
    assert (report.done, report.terms, report.surrogate.error < 1e-6) == (True, TERMS, True)
    assert se.Study(path).export(tmp_path / "all.csv") == report.queries
    with pytest.raises(OSError, match="permissions"):
        se.Study(path).change(fit=False)
    assert path.read_bytes() == (FIXTURES / path.name).read_bytes()


@pytest.mark.slow
def test_a_study_of_version_1_can_switch_to_an_analysis(tmp_path):
    study = se.Study(copy("study-1-fitted.sqlite", tmp_path))
    study.change(method="analyze", max_queries=20)
    assert len(answer(study)) == 20 and study.report().analysis.queries == 213 + 20
    assert totals(study.report())["Température"] == pytest.approx(0.988, abs=0.01)


def test_a_study_of_version_2_opens_whole_and_goes_on(tmp_path):
    study = se.Study(copy("study-2.sqlite", tmp_path))
    report = study.report()
    assert (report.queries, report.failed, report.imported, report.unanswered) == (42, 1, 2, 10)
    assert (report.outputs, report.stored_outputs) == (("cost",), ("cost", "flow"))
    study.change(max_queries=100)
    assert len(answer(study, mixed)) == 60
    shares = {name: variance / sum(MIXED.values()) for name, variance in MIXED.items()}
    assert totals(study.report(), "cost") == pytest.approx(shares, abs=0.02)


@pytest.mark.parametrize(
    ("name", "state", "counts"),
    [
        ("searching", "searching", (9, 0, 0)),  # and 70 failures whose rounds were cancelled
        ("fitted", "done", (197, 0, 0)),
        ("budget", "done", (150, 0, 0)),
        ("paper-unfinished", "searching", (40, 0, 57)),
        ("paper-done", "done", (236, 0, 0)),
        ("sampling", "sampling", (26, 1, 14)),
        ("analyzed", "done", (40, 0, 0)),
    ],
)
def test_each_method_of_version_2_goes_on_where_it_was(tmp_path, name, state, counts):
    study = se.Study(copy(f"study-2-{name}.sqlite", tmp_path))
    before, report = stored(study), study.report()
    assert (report.state, (report.queries, report.failed, report.unanswered)) == (state, counts)
    assert bool(len(answer(study))) == (state != "done")
    report = study.report()
    assert report.complete and before.items() <= stored(study).items()
    if report.analysis is None:
        assert report.terms == TERMS
    else:
        assert totals(report)["Température"] == pytest.approx(0.988, abs=0.05)


def test_an_earlier_design_keeps_its_points_and_grows_by_the_present_one(tmp_path):
    study = se.Study(copy("study-2-sampling.sqlite", tmp_path))
    drawn = [np.frombuffer(point) for _, point in content(study.path)[1]["points"]]
    study.change(max_queries=48)  # 14 points wait, and 8 were drawn but not asked for
    assert np.array_equal(answer(study), drawn[26:])
    assert study.report().to_dict()["design_versions"] == [1]
    fresh = start(tmp_path, method="analyze", max_queries=16)
    for budget, rows in [(54, slice(6)), (64, slice(6, 16))]:
        study.change(max_queries=budget)
        assert np.array_equal(answer(study), fresh.ask().points[rows])
    report = study.report()
    assert (report.design_versions, fresh.report().design_versions) == ((1, 2), (2,))
    assert "version 1 (a Sobol sequence) and version 2" in repr(report)
    assert "checked for aliases, and none affects" in report.to_dict()["design"]
    assert "alias" not in repr(fresh.report())


def test_the_aliases_of_an_earlier_design_are_named(tmp_path):
    # Its output is x1 * x7 > 0, which the release that wrote it put down to x8 alone.
    report = se.Study(copy("study-2-aliased.sqlite", tmp_path)).report()
    assert "some were found" in report.to_dict()["design"]
    assert [["x8"], ["x1", "x7"]] in report.warnings[0].numbers["aliases"]
    indices = report.analysis.indices
    assert indices.total_high[["x1", "x7"]].min() > 0.95 and indices.total_low["x8"] < 0.05
