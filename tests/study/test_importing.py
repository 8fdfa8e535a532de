from pathlib import Path

import numpy as np
import pytest

import spam_explorer as se
from tests.study.studies import TERMS, answer, start, stored
from tests.study.test_analysis import totals

EARLIER = Path(__file__).parents[1] / "fixtures" / "earlier-runs.dat"
KILN = {"heat": (1, 3), "draft": (0, 2), "load": (2, 5), "damp": (0, 1), "spare": (0, 1)}
# The runs are of heat * draft + load ** 2, whose parts have the variances 16/9 and 37.2.
LOAD = 37.2 / (37.2 + 16 / 9)


def kiln(folder, **changes):
    domain = se.BlackBox(sum, inputs=KILN | changes).domain
    return se.Study.start(folder / "kiln.study", domain, method="analyze", max_queries=20, seed=0)


def test_earlier_runs_count_toward_the_answer_and_not_the_budget(tmp_path):
    study = kiln(tmp_path)
    assert study.import_file(EARLIER, at={"spare": 0.5}) == (60, 0, 0, ())
    assert study.import_file(EARLIER, at={"spare": "0.5"}) == (0, 0, 60, ())
    found = totals(study.report(), "fuel_use")
    assert (found["load"], found["damp"]) == pytest.approx((LOAD, 0), abs=0.002)
    assert len(answer(study, lambda x: x[:, 0] * x[:, 1] + x[:, 2] ** 2)) == 20
    report = study.report()
    assert (report.done, report.imported, report.analysis.queries) == (True, 60, 80)


def test_a_fixed_parameter_needs_no_column_and_runs_outside_are_named(tmp_path):
    damp = np.loadtxt(EARLIER, skiprows=1, usecols=5)
    summary = kiln(tmp_path, spare=3, damp=(0, 0.4)).import_file(EARLIER)
    assert summary.stored == (damp <= 0.4).sum()
    assert f"{(damp > 0.4).sum()} runs. On line 4, damp is '0.47715'" in summary.warnings[0]


def test_failures_repeats_and_categories_are_imported_once(tmp_path):
    study = kiln(tmp_path, spare=se.Choice(["on", "off"]))
    rows = ["on,2,1,3,0.5,7", "on,2,1,3,0.5,7.5", "on,2,1,3,0.5,7", "OFF,2,1,3,0.5,NaN"]
    (path := tmp_path / "runs.csv").write_text("\n".join(["Spare,heat,draft,load,damp,y", *rows]))
    assert [study.import_file(path)[:3] for _ in range(2)] == [(3, 1, 0), (0, 0, 4)]
    assert (list(stored(study).values()), study.report().failed) == ([7, 7.5, 7], 1)
    assert study.ask(retry=True).points.tolist() == [[2, 1, 3, 0.5, "off"]]


def test_the_export_of_a_twin_answers_a_search(tmp_path):
    twin, study = start(tmp_path, "twin.study"), start(tmp_path)
    answer(twin)
    twin.export(tmp_path / "all.csv")
    assert "--method analyze" in study.import_file(tmp_path / "all.csv").warnings[0]
    assert (study.done, study.report().terms) == (True, TERMS)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {}, "no column for the parameter 'spare'.*--at 'spare=VALUE'"),
        ({}, {"at": {"spare": 7}}, "spare is 7, but must be uniform from 0 to 1"),
        ({}, {"at": {"spar": 0}}, "'spar'"),
        ({"spare": 1}, {"at": {"heat": 2}}, "'heat' has a column"),
        ({"spare": 1}, {"outputs": "soot"}, "no column 'soot': choose among 'fuel_use'"),
        ({"spare": 1, "load": (6, 7)}, {}, "No run lies within.*line 2, load is '4.92873'"),
    ],
)
def test_a_refused_import_changes_nothing(tmp_path, changes, options, message):
    study = kiln(tmp_path, **changes)
    before = study.path.read_bytes()
    with pytest.raises(ValueError, match=message):
        study.import_file(EARLIER, **options)
    assert study.path.read_bytes() == before
