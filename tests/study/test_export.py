import numpy as np
import openpyxl
import pytest
from openpyxl.comments import Comment

import spam_explorer as se
from tests.files.forms import text, workbook
from tests.study.studies import answer, read_csv, start

VALUES = ["1.5", "2.5", "NaN", "4.5", "5.5"]


def added(rows, heading="result", cells=VALUES):
    return [[*row, cell] for row, cell in zip(rows, [heading, *cells], strict=True)]


TELLABLE = {
    "a column of run times": lambda rows: added(added(rows), "seconds"),
    "a result column": added,
    "no ids": lambda rows: [row[1:] for row in added(rows)],
    "no header": lambda rows: added(rows)[1:],
    "ids and values": lambda rows: added([row[:1] for row in rows]),
    "a bare column": lambda rows: [[cell] for cell in VALUES],
    "only failures": lambda rows: added(rows, cells=["failed"] * 5),
}
EDITS = TELLABLE | {
    "pending": lambda rows: added(rows, cells=["1.5", *["pending"] * 4]),
    "no heading": lambda rows: [rows[0], *added(rows)[1:]],
    "a typed-over coordinate": lambda rows: [*rows[:-1], [*rows[-1][:-1], "77.5"]],
    "a comment": lambda rows: [*rows, ["# 1 gave 1.5"]],
    "a line under the header": lambda rows: [rows[0], ["first: 1.5 kW"], *rows[1:]],
    "a row of one's own": lambda rows: [*rows, ["99", *rows[1][1:]]],
    "another file": lambda rows: [["Lab notes"]],
}


@pytest.fixture
def asked(tmp_path):
    study, path = start(tmp_path), tmp_path / "points.csv"
    study.ask_file(path)
    return study, path


def assert_kept(study, path):
    before = path.read_bytes()
    for write in (
        study.ask_file,
        lambda path: study.ask_file(path, retry=True),
        study.export,
        lambda path: se.write_report(study.report(), path),
    ):
        with pytest.raises(ValueError, match="is not overwritten"):
            write(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("form", [lambda rows: text(rows).encode(), workbook], ids=["csv", "xlsx"])
def test_no_command_writes_over_what_was_typed_in(asked, edit, form):
    study, path = asked
    path.write_bytes(form(EDITS[edit](read_csv(path))))
    assert_kept(study, path)


@pytest.mark.parametrize("edit", TELLABLE)
def test_a_file_that_was_told_in_full_is_replaced(asked, edit):
    study, path = asked
    path.write_text(text(TELLABLE[edit](read_csv(path))), "utf-8")
    study.tell_file(path, column="result" if "run times" in edit else None)
    assert study.ask_file(path) == len(read_csv(path)) - 1 > 0


def test_notes_and_corrected_values_are_kept_after_a_tell(asked):
    study, path = asked
    rows = read_csv(path)
    path.write_text(text(added(added(rows), "note", ["slow"] * 5)), "utf-8")
    study.tell_file(path)
    assert_kept(study, path)
    path.write_text(text(EDITS["a column of run times"](rows)), "utf-8")
    assert_kept(study, path)
    study.tell_file(path)
    path.write_text(text(added(added(rows), "seconds", ["1.6", *VALUES[1:]])), "utf-8")
    assert_kept(study, path)
    path.write_text(text(added(rows, cells=["1.6", *VALUES[1:]])), "utf-8")
    assert_kept(study, path)


@pytest.mark.parametrize("extra", ["visible", "hidden", "note"])
def test_the_rest_of_a_workbook_is_kept(asked, extra):
    study, path = asked[0], asked[1].with_suffix(".xlsx")
    study.ask_file(path)
    book = openpyxl.load_workbook(path)
    if extra == "note":
        book.active["A2"].comment = Comment("gave 1.5", "")
    else:
        book.create_sheet("results").append(["first: 1.5 kW"])
        book["results"].sheet_state = extra
    book.save(path)
    assert_kept(study, path)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    "names", [["y"], ["#DRAG", "!a", "%b"], ["=1", "a; b", " c ", "7", "round"]]
)
def test_a_study_replaces_its_own_files_whatever_its_names(tmp_path, names, suffix):
    study = se.Study.start(tmp_path / "s", {"names": names, "bounds": [0, 2000]}, seed=0)
    points, export = tmp_path / f"points{suffix}", tmp_path / f"all{suffix}"
    points.touch()
    study.export(export)
    while study.ask_file(points):
        study.export(export)
        answer(study, lambda x: np.where(x[:, 0] > 1900, np.nan, x[:, 0] / 7), rounds=1)
    assert study.report().named_terms == [names[:1]]


def test_names_with_comment_marks_come_back_in_a_points_file(tmp_path):
    problem = {"names": ["#DRAG", "!albedo"], "bounds": [0, 1]}
    study, path = se.Study.start(tmp_path / "s", problem, seed=0), tmp_path / "points.csv"
    count = study.ask_file(path)
    path.write_text(text(added(read_csv(path), cells=["1.5"] * count)))
    assert study.tell_file(path).stored == count


def test_an_export_of_another_study_is_kept(asked, tmp_path):
    other = start(tmp_path, "other.study", seed=1)
    answer(other, rounds=1)
    other.export(tmp_path / "all.csv")
    assert_kept(asked[0], tmp_path / "all.csv")


def test_a_report_replaces_an_earlier_one(asked, tmp_path):
    study, page = asked[0], tmp_path / "report.html"
    se.write_report(study.report(), page)
    before = page.read_bytes()
    answer(study, rounds=1)
    se.write_report(study.report(), page)
    assert page.read_bytes() != before
