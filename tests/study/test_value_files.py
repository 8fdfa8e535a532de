import os
import shutil

import numpy as np
import pandas as pd
import pytest

import spam_explorer as se
from spam_explorer.study import value_files
from tests.files.forms import FORMS, text, workbook
from tests.study.studies import NAMES, read_csv, start, stored

# Many of these files are typed without a last line end, whose warning has tests of its own.
pytestmark = pytest.mark.filterwarnings("ignore:.*has no line end")

CELLS = ["1234.5678", "-0.25", "3.125", "17", "0.000123"]
VALUES = dict(enumerate(map(float, CELLS), 1))


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("asked")
    assert start(folder).ask_file(folder / "points.csv") == len(CELLS)
    return folder


@pytest.fixture
def study(asked, tmp_path):
    return se.Study(shutil.copy(asked / "pump.study", tmp_path))


@pytest.fixture
def points(asked):
    return read_csv(asked / "points.csv")


@pytest.fixture
def tell(study, tmp_path):
    def tell(data, **options):
        path = tmp_path / "values.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return study.tell_file(path, **options)

    return tell


def added(points, heading="result", cells=CELLS):
    return [[*row, cell] for row, cell in zip(points, [heading, *cells], strict=True)]


def rounded(points, style):
    return [points[0], *([row[0], *(style % float(x) for x in row[1:])] for row in points[1:])]


LAYOUTS = {
    "id,y": lambda points: [["id", "y"], *([str(j), CELLS[j - 1]] for j in (3, 1, 5, 2, 4))],
    "no header": lambda points: [[str(j), CELLS[j - 1]] for j in (3, 1, 5, 2, 4)],
    "bare": lambda points: [[cell] for cell in CELLS],
    "bare with a heading": lambda points: [[cell] for cell in ["y", *CELLS]],
    "points": added,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_form_gives_the_same_values(study, tell, points, layout, form):
    tell(FORMS[form](LAYOUTS[layout](points)))
    assert stored(study) == VALUES


@pytest.mark.parametrize("style", ["%.15g", "%.6g", "%.2f", "%.2E", "%.0f"])
def test_a_spreadsheet_may_round_the_points(study, tell, points, style):
    tell(text(added(rounded(points, style), "y")))
    assert stored(study) == VALUES


def test_points_without_ids_or_header_and_with_mangled_names(study, tell, points):
    rows = added(points)
    mangled = [cell.encode().decode("cp1252") for cell in rows[0]]
    assert tell(text([row[1:] for row in [rows[0], *rows[:3:-1]]])).stored == 2
    assert tell(text(rows[1:3])).stored == 2
    assert tell(text([mangled, *rows[1:]])).stored == 1
    assert stored(study) == VALUES


@pytest.mark.parametrize(
    "write",
    [
        lambda path: pd.DataFrame({"id": list(VALUES), "y": list(VALUES.values())}).to_csv(path),
        lambda path: pd.Series(list(VALUES.values()), name="y").to_csv(path),
        lambda path: pd.Series(list(VALUES.values())).to_csv(path),
        lambda path: pd.Series(VALUES, name="y")[::-1].to_csv(path),
        lambda path: np.savetxt(path, list(VALUES.values()), header="y"),
        lambda path: np.savetxt(path, list(VALUES.items()), delimiter=",", header="id,y"),
        lambda path: np.savetxt(path, list(VALUES.items()), header="id y"),
    ],
)
def test_files_from_pandas_and_numpy(study, tmp_path, write):
    write(tmp_path / "values.csv")
    study.tell_file(tmp_path / "values.csv")
    assert stored(study) == VALUES


def test_units_notes_and_joined_files(study, tell):
    tell("id,y,note\n-,kW,\n1,2.5,fine\nid,y,note\n2,3.5,slow\n")
    assert stored(study) == {1: 2.5, 2: 3.5}


@pytest.mark.parametrize(
    "mark", ["NaN", "", "#N/A", "#DIV/0!", "#NV", "-inf", "1e999", "*******", "-nan(ind)", "error"]
)
@pytest.mark.parametrize("layout", ["id,y\n1,1.5\n2,{}\n3,0\n4,0\n5,0", "1.5\n{}\n0\n0\n0\n"])
def test_a_failure_is_never_a_number_and_can_be_told_later(study, tell, layout, mark):
    assert tell(layout.format(mark))[:2] == (4, 1)
    assert stored(study) == {1: 1.5, 3: 0, 4: 0, 5: 0}
    assert list(stored(study, "failure")) == list(study.ask(retry=True).ids) == [2]
    tell("7.5")
    assert (stored(study)[2], stored(study, "failure")) == (7.5, {})


def test_several_result_columns_need_a_choice(study, tell, points):
    data = text(added(added(points, "seconds", "12345"), "Head"))
    with pytest.raises(ValueError, match=r"several result columns.*'seconds', 'Head'.*--column"):
        tell(data)
    with pytest.raises(ValueError, match="no column 'power'"):
        tell(data, column="power")
    tell(data, column="head")
    assert stored(study) == VALUES


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("id,y\n2,1.5\n99,1.5", "line 3: The id 99 is unknown"),
        ("id,y\n2,1.5\nseven,1.5", "line 3: The id 'seven' is unknown"),
        ("id,y\nseven,1.5\n2,1.5", "line 2: The id 'seven' is unknown"),
        ("id,y\n2,1.5\n1,4.5", r"line 3: The value 4.5 for id 1 conflicts with the 1234.5678"),
        ("id,y\n2,1.5\n2,1.6", "line 3: The value 1.6 for id 2 conflicts"),
        ("id,y\n2,1.5\n2,1.500001", "for id 2 conflicts"),
        ("id,y\n2,1.5\n3,12 kW", "line 3: The result '12 kW' is not a number"),
        ("id,y\n2,1,5", "line 2: There are more cells than headings"),
        ("id\ty\n2\t1,234", "line 2: The result '1,234' is ambiguous"),
        ("1,5\n2,5\n3,5\n4,5\n5,5", "'1,5' is ambiguous.*header id,y"),
        ("1.5\n2.5\n3.5", "bare column is 3, but 5 points were asked"),
        ("1.5\n2.5\n3.5\n4.5\n\n", "bare column is 4, but 5"),
        ("oops\n1\n2\n3\n4", "Line 1, 'oops', counts as a heading"),
        ("id,y,seconds\n2,NaN,12", "several result columns"),
        ("id,y\n", "no results"),
        (workbook([["id", "y"], ["2", "=1+1"]]), "formula in row 2"),
    ],
    ids=lambda item: "bytes" if isinstance(item, bytes) else None,
)
def test_a_refused_file_changes_nothing(study, tell, data, message):
    study.tell({1: VALUES[1]})
    before = study.path.read_bytes()
    with pytest.raises(ValueError, match=message):
        tell(data, noise="gaussian:1")
    assert study.path.read_bytes() == before


def test_the_points_of_another_study_are_refused(study, tell, points, tmp_path):
    start(tmp_path, "other.study", seed=1).ask_file(tmp_path / "other.csv")
    with pytest.raises(ValueError, match=f"line 2: '{NAMES[0]}' is .* but id 1 was asked at"):
        tell(text(added(read_csv(tmp_path / "other.csv"))))
    with pytest.raises(ValueError, match="no column of results"):
        tell(text(points))
    assert stored(study) == {}


@pytest.mark.parametrize(
    ("first", "second", "columns", "names"),
    [
        ("id,drag\n1,1.5", "id,lift\n2,2.5", (None, None), ("lift", "drag")),
        ("id,drag\n1,1.5", "id,lift\n1,2.5", (None, None), ("lift", "drag")),
        ("id,drag,lift\n1,1.5,7", "id,drag,lift\n2,2.5,8", ("drag", "lift"), ("lift", "drag")),
        ("id,drag,lift\n1,1.5,7", "id,lift,drag\n2,8,2.5", ("2", "2"), ("lift", "drag")),
        ("1,1.5,7", "2,2.5,8", ("2", "3"), ("3", "2")),
        ("id,drag\n1,1.5", "lift\n1.5\n2\n3\n4\n5", (None, None), ("lift", "drag")),
    ],
)
def test_another_result_column_is_refused_by_both_names(study, tell, first, second, columns, names):
    tell(first, column=columns[0])
    remedy = "outputs" if columns[0] else "heading"  # by whether the other column is stored
    with pytest.raises(ValueError, match="'{1}', but .* '{2}'.*--{0} {1}".format(remedy, *names)):
        tell(second, column=columns[1])
    assert stored(study) == {1: 1.5}


def test_the_same_result_may_move_lose_its_heading_or_be_given_another(study, tell):
    tell("id,error\n1,NaN")
    tell("id,drag,lift\n1,1.5,7", column="2")
    tell("id,lift,DRAG\n2,8,2.5", column="3")
    tell("3,3.5")
    study.change(heading="Widerstand")
    tell("id,Widerstand\n4,4.5")
    tell("id,drag\n5,5.5")
    assert tell("Round 1\n1.5\n2.5\n3.5\n4.5\n5.5").known == 5


def test_a_large_file_is_refused(study, tell, monkeypatch):
    monkeypatch.setattr(value_files, "MAX_BYTES", 10)
    with pytest.raises(ValueError, match="limit of 10 bytes"):
        tell("\n".join(CELLS))


def test_telling_twice_is_harmless_also_through_a_spreadsheet(study, tell):
    tell("id,y\n1,0.123456789012\n2,5")
    assert tell("id,y\n1,0.123457\n2,5.0\n2,#N/A") == (0, 0, 3, 3)
    assert stored(study) == {1: 0.123456789012, 2: 5}


def test_an_old_bare_column_is_not_attached_to_new_points(study, tell, tmp_path):
    study.tell({2: 0.0, 3: 0.0, 4: 0.0})
    assert list(study.ask().ids) == [1, 5]
    tell("1.5\nNaN")
    study.tell({5: np.nan})
    study.ask()
    study.tell(dict.fromkeys(study.ask().ids[2:].tolist(), 0.5))
    first, second = study.ask().ids
    assert study.tell_file(tmp_path / "values.csv").stored == 0
    assert first not in stored(study)
    os.utime(tmp_path / "values.csv", ns=(1, 1))  # written anew: equal results do occur
    study.tell_file(tmp_path / "values.csv")
    assert stored(study)[first] == 1.5 and second in stored(study, "failure")


def test_ask_does_not_write_over_results_or_a_study(study, points, tmp_path):
    path = tmp_path / "points.csv"
    path.write_text(text(added(points)), encoding="utf-8")
    with pytest.raises(ValueError, match="results that have not been told"):
        study.ask_file(path)
    study.tell_file(path)
    assert study.ask_file(path) == len(read_csv(path)) - 1 > 0
    for write in (study.ask_file, study.export):
        with pytest.raises(ValueError, match="is a study"):
            write(study.path)


@pytest.mark.parametrize("cut", ["4,11", "4,", "4"])
def test_a_last_line_that_looks_cut_short_waits_for_the_whole_file(study, tell, cut):
    start = "id,y\n1,1204.55\n2,987.123\n3,1001.5\n"
    with pytest.warns(UserWarning, match="line 5: .* looks cut short, so id 4 was not stored"):
        assert tell(start + cut) == (3, 0, 0, 2)
    tell(start + "4,1147.39\n")
    assert stored(study)[4] == 1147.39
