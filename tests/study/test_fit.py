import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import spam_explorer as se
from benchmarks.components import true_error
from spam_explorer.study.methods import fit
from spam_explorer.surrogate.file import to_json
from tests.study.studies import TERMS, answer, kinked, simulate, start, stored

FIXTURES = Path(__file__).parents[1] / "fixtures"


def released(name, folder):
    """Open a copy of a study that commit 6e9fdb1 wrote."""
    return se.Study(shutil.copy(FIXTURES / f"study-1-{name}.sqlite", folder))


def test_a_finished_fit_is_stored_and_outlives_the_algorithm(tmp_path, monkeypatch):
    study = start(tmp_path, fit=True)
    answer(study)
    before = to_json(study.report().surrogate)
    monkeypatch.setattr(fit, "_FIT_STREAM", 7)
    for change in [{}, {"max_queries": 10_000}, {"fit": False}, {"fit": True}]:
        study.change(**change)
        assert study.done
    assert to_json(study.report().surrogate) == before


def test_the_search_and_the_fit_share_the_budget_which_can_be_raised(tmp_path):
    study = start(tmp_path, fit=True, max_queries=150)
    answer(study, kinked)
    first = study.report()
    assert first.done and 120 < first.queries <= 150
    study.change(max_queries=400)
    answer(study, kinked)
    second = study.report()
    assert second.done and 150 < second.queries <= 400
    assert true_error(second.surrogate, kinked) < true_error(first.surrogate, kinked) / 2


def test_a_budget_that_leaves_no_room_for_a_fit_says_so(tmp_path):
    searched = len(answer(start(tmp_path, "search.study")))
    study = start(tmp_path, fit=True, max_queries=searched + 29)
    assert len(answer(study)) == searched
    assert (study.done, study.report().surrogate) == (True, None)
    assert "leaves 29 evaluations" in study.report().warnings[0]
    study.change(max_queries=None)
    answer(study)
    assert study.report().surrogate.error < 1e-3


def test_every_form_of_the_report_shows_what_is_unexplained(tmp_path):
    study, rng = start(tmp_path, fit=True, noise="gaussian:1"), np.random.default_rng(0)
    answer(study, lambda x: simulate(x) + rng.normal(0, 1, len(x)))
    report = study.report()
    shown = json.loads(json.dumps(report.to_dict()))["fit"]
    assert shown["unexplained"] == pytest.approx(1 / (1 + 25 / 3 * 7 / 3 + 0.242), rel=0.4)
    assert sum(row["share_of_f"] for row in shown["sobol"]) + shown["unexplained"] == pytest.approx(
        1
    )
    share = f"{shown['unexplained']:.1%}"
    assert [share, "unexplained"] in [line.split() for line in repr(report).splitlines()]
    se.write_report(report, tmp_path / "report.html")
    assert f"<td>{share}</td><td>unexplained</td>" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "f", "queries", "error"),
    [
        ("fitted", simulate, 213, 2e-8),
        ("paper", simulate, 279, 2e-8),
        ("smoothed", kinked, 635, 2e-3),
    ],
)
def test_a_released_study_that_was_done_stays_done(name, f, queries, error, tmp_path):
    study = released(name, tmp_path)
    for report in (study.report(), study.report()):  # rebuilt, then as stored
        assert (report.state, report.terms, report.queries) == ("done", TERMS, queries)
        assert max(report.surrogate.error, true_error(report.surrogate, f)) < error
        assert report.warnings == ()
    assert not len(study.ask().ids)


@pytest.mark.parametrize(("name", "f"), [("searching", simulate), ("fitting", kinked)])
def test_a_released_study_goes_on_and_pays_for_no_point_again(name, f, tmp_path):
    study = released(name, tmp_path)
    before = stored(study)
    assert study.report().state == name
    study.export(tmp_path / "old.csv")
    old = np.loadtxt(tmp_path / "old.csv", delimiter=",", skiprows=1, usecols=range(1, 6))
    new = answer(study, f)
    report = study.report()
    assert (report.state, report.terms, report.warnings) == ("done", TERMS, ())
    assert true_error(report.surrogate, f) < 2e-3
    assert before.items() <= stored(study).items()
    assert not np.isclose(old[:, None], new, rtol=1e-9, atol=0).all(axis=2).any()
