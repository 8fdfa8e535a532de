"""Several outputs, and series."""

import numpy as np
import pandas as pd
import pytest

from spam_explorer.tables.headings import columns_of, output_names, split
from tests.files.forms import text
from tests.study.studies import TERMS, answer, read_csv, simulate, start, stored
from tests.study.test_analysis import analysis, totals


def columns(points):
    return {"drag": simulate(points), "lift": points[:, 3] + 2 * points[:, 4], "time": points[:, 2]}


def tell(study, ids, told, header=True, **options):
    rows = zip(ids.tolist(), *(column.tolist() for column in told.values()), strict=True)
    path = study.path.with_name("values.csv")
    path.write_text(text([["id", *told]] * header + [list(map(repr, row)) for row in rows]))
    return study.tell_file(path, **options)


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        pytest.param({}, ["drag", "lift", "time"], marks=pytest.mark.slow),
        ({"outputs": "LIFT, drag"}, ["lift", "drag"]),
        pytest.param({"column": "lift"}, ["lift"], marks=pytest.mark.slow),
        pytest.param({"column": "3"}, ["lift"], marks=pytest.mark.slow),
    ],
)
def test_the_choice_is_remembered_and_every_column_is_stored(tmp_path, options, shown):
    study = analysis(tmp_path, max_queries=30)
    ids, points = study.ask()
    tell(study, ids[:9], columns(points[:9]), **options)
    tell(study, ids[9:], dict(reversed(columns(points[9:]).items())))
    report = study.report()
    assert list(report.to_dict()["indices"]) == shown
    assert all(f"Sensitivity of {name}" in repr(report) for name in shown)
    assert totals(report, "lift")["t"] == pytest.approx(0.8, abs=0.01)
    study.change(outputs="time")
    assert study.done and study.report().analysis.influential == ("y",)
    assert list(stored(study).values()) == points[:, 2].tolist()


def test_a_search_turns_to_another_output_and_back_without_a_rerun(tmp_path):
    def search(**options):
        asked = 0
        while len((batch := study.ask()).ids):
            asked += tell(study, batch.ids, columns(batch.points), **options).stored
        return asked

    study = start(tmp_path)
    search(outputs="drag,lift")
    report = study.report()
    assert (report.terms, report.facts()["Output"]) == (TERMS, "drag")
    assert "lift" in report.warnings[0] and "lift, time" in report.facts()["Also stored"]
    study.change(outputs="lift")
    alone = answer(start(tmp_path, "lift.study"), lambda x: columns(x)["lift"])
    assert search() < len(alone) and study.report().terms == {(3,), (4,)}
    study.change(outputs="drag")
    assert (study.done, study.report().terms) == (True, TERMS)


@pytest.mark.slow
def test_an_output_can_be_added_to_runs_that_were_told(tmp_path):
    study = analysis(tmp_path, max_queries=30)
    ids, points = study.ask()
    drag, lift, _ = columns(points).values()
    tell(study, ids[:5], {"drag": drag[:5]})
    with pytest.raises(ValueError, match=r"'lift', but .* 'drag'"):
        tell(study, ids, {"lift": lift}, outputs="lift")
    tell(study, ids, {"drag": drag})
    assert tell(study, ids[5:], {"lift": lift[5:]}, outputs="lift").stored == 25
    assert "not told for 5 runs" in study.report().warnings[-1]
    assert study.ask(retry=True).ids.tolist() == ids[:5].tolist()
    with pytest.raises(ValueError, match=r"line 2: .* conflicts .* 'lift'"):
        tell(study, ids[5:], {"drag": drag[5:], "lift": lift[5:] + 1})
    study.change(outputs="drag")
    assert list(stored(study).values()) == drag.tolist() and study.report().failed == 0


@pytest.mark.slow
def test_each_output_fails_on_its_own(tmp_path):
    study = analysis(tmp_path)
    ids, points = study.ask()
    told = columns(points)
    told["drag"][:3], told["lift"][2:7], told["time"][:] = np.nan, np.inf, np.nan
    study.tell(told, ids)
    result = study.report().analysis
    assert {name: each.failures.failed for name, each in result.items()} == {"drag": 3, "lift": 5}


@pytest.mark.parametrize(
    ("heading", "options"),
    [("flow[{}]", {}), ("flow_{}", {"outputs": "flow"}), ("", {"outputs": "flow"}), (None, {})],
    ids=["brackets", "numbered", "no header", "from Python"],
)
def test_a_series_is_one_output(tmp_path, heading, options):
    study = analysis(tmp_path, max_queries=30)
    ids, points = study.ask()
    weights = np.linspace(0, 1, 11)
    series = np.outer(points[:, 3], 1 - weights) + np.outer(points[:, 4], 2 * weights)
    if heading is None:
        study.tell({"flow": series})
    else:  # sorted as text, so that step 10 stands before step 2
        told = {(heading or "{:02}").format(k): step for k, step in enumerate(series.T)}
        tell(study, ids, dict(sorted(told.items())), header=bool(heading), **options)
    report = study.report()
    assert totals(report, "flow")["t"] == pytest.approx(0.8, abs=0.01)
    over_time = 4 * weights**2 / (4 * weights**2 + (1 - weights) ** 2)
    assert report.to_dict()["series"]["flow"]["t"]["total"] == pytest.approx(over_time, abs=0.02)
    with pytest.raises(ValueError, match="'flow' is a series of 11 values"):
        study.change(method="adaptive")


def test_columns_without_headings_can_be_named(tmp_path):
    study = analysis(tmp_path, max_queries=30)
    ids, points = study.ask()
    tell(study, ids[:9], columns(points[:9]), header=False)
    tell(study, ids[9:20], columns(points[9:20]), header=False, outputs="drag,lift,time")
    tell(study, ids[20:], columns(points[20:]), header=False)
    study.export(tmp_path / "all.csv")
    exported = pd.read_csv(tmp_path / "all.csv")
    pd.testing.assert_frame_equal(exported.iloc[:, -3:], pd.DataFrame(columns(points)), rtol=1e-12)


def test_headings_that_differ_only_in_case_stay_two_outputs(tmp_path):
    study = analysis(tmp_path, max_queries=10)
    ids, points = study.ask()
    tell(study, ids[:5], {"P": points[:5, 0], "p": points[:5, 1]})
    tell(study, ids[5:], {"p": points[5:, 1], "P": points[5:, 0]})
    for column, name in enumerate("Pp"):
        study.change(outputs=name)
        assert list(stored(study).values()) == points[:, column].tolist()


def test_a_data_frame_is_told_by_its_index_and_its_export_comes_back(tmp_path):
    study = analysis(tmp_path, max_queries=10)
    ids, points = study.ask()
    study.tell(pd.DataFrame(columns(points), ids)[::-1], outputs=["lift"])
    assert stored(study) == dict(zip(ids, columns(points)["lift"], strict=True))
    for _ in range(2):
        study.export(tmp_path / "all.csv")
    assert read_csv(tmp_path / "all.csv")[0][-5:] == ["round", "failure", "lift", "drag", "time"]
    assert study.tell_file(tmp_path / "all.csv").known == 10
    assert study.report().stored_outputs == ("lift", "drag", "time")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("id,a,b\n1,2,3", {"outputs": "a,c"}, "no column 'c': choose among 'a', 'b'"),
        ("id,a,b\n1,2,3\n2,4,5 kW", {"outputs": "a,b"}, r"line 3: .*'5 kW'.*column 'b'"),
        ("id,a,b\n1,2,3", {"outputs": "a", "column": "b"}, "give one of them"),
        ("id,a,b\n1,2,3", {"outputs": "a,,b"}, "outputs is 'a,,b'"),
        ("id,a,a\n1,2,3", {"column": "a"}, "The heading 'a' occurs twice"),
        ("1,2.5,3,4", {"outputs": "a,b"}, "no output 'a'"),
    ],
)
def test_a_bad_choice_is_named_and_stores_nothing(tmp_path, data, options, message):
    study = analysis(tmp_path, max_queries=10)
    study.ask()
    (tmp_path / "values.csv").write_text(data)
    with pytest.raises(ValueError, match=message):
        study.tell_file(tmp_path / "values.csv", **options)
    assert stored(study) == {}
    with pytest.raises(ValueError, match="no output 'a' in the study"):
        study.change(outputs="a")


def test_headings_form_a_series_by_brackets_or_by_their_number():
    days = [f"day {k}" for k in range(13)]
    assert output_names(["y1", "y2", "T(1)", "T(2)", "p[1]", *days]) == [
        *("y1", "y2", "T", "p[1]", "day")
    ]
    assert columns_of("y", ["y10", "yy1", "Y2", "y(0.5)"]) == [3, 2, 0]
    assert split('"heat, kW", b') == ("heat, kW", "b")
