"""The text, JSON and HTML of a report say the same, for a study and for a table."""

import json
from dataclasses import replace

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.analysis.result import amended
from spam_explorer.plots.report_page import page
from spam_explorer.printing import CodedWarning
from spam_explorer.reports import Report
from spam_explorer.study.methods import analysis as analysis_method

ALIASED = CodedWarning("b mimics a × c.", "aliased", inputs=["b"])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    problem = {"names": ["a", "<b>"], "bounds": [[0, 1], [2, 5]]}
    path = tmp_path_factory.mktemp("report") / "s"
    study = se.Study.start(path, problem, method="analyze", max_queries=40, seed=0)
    ids, x = study.ask()
    study.tell({"cost": x[:30, 0], "mass": x[:30, 1]}, ids[:30])
    return study


@pytest.fixture(scope="module")
def report(study):
    return study.report()


def test_a_coded_warning_is_listed_once_or_for_each_output_that_has_it(report):
    assert report.to_dict()["warning_details"][0] == {"code": "unfinished", "numbers": {}}
    cost, mass = (replace(result, warnings=()) for result in report.analysis.values())
    both = se.Analyses({"cost": cost, "mass": amended(mass, [ALIASED, "It has no code."])})
    shown = json.loads(json.dumps(Report.of(amended(both, [CodedWarning("All.", "x")])).to_dict()))
    assert shown["warnings"] == ["All.", "mass: b mimics a × c.", "mass: It has no code."]
    assert shown["warning_details"] == [
        {"code": "x", "numbers": {}},
        {"code": "aliased", "numbers": {"inputs": ["b"]}, "output": "mass"},
    ]


def test_distributions_are_shown_as_stated_or_assumed(report):
    table = Report.of(replace(report.analysis["cost"], assumed=("<b>",)))
    assert table.to_dict()["distributions"] == {
        "a": {"distribution": "uniform from 0 to 1", "source": "stated"},
        "<b>": {"distribution": "uniform from 2 to 5", "source": "assumed"},
    }
    assert "<td>&lt;b&gt;</td><td>uniform from 2 to 5</td><td>assumed</td>" in page(table)


def test_the_first_design_is_reported_with_what_the_check_for_aliases_found(report):
    old = replace(report, design_versions=(1,), analysis=amended(report.analysis, [ALIASED]))
    assert "checked for aliases, and some were found" in old.facts()["Design"]
    assert f"Design: {old.to_dict()['design']}" in repr(old)


def test_progress_covers_all_outputs_and_is_shown_only_if_asked(study, monkeypatch):
    asked, seen, reporting = [], [], analysis_method.reporting

    def watched(progress, *arguments):
        asked.append(progress)
        return reporting(seen.append, *arguments)

    monkeypatch.setattr(analysis_method, "reporting", watched)
    study.report(progress=True)
    assert np.all(np.diff(seen) >= 0) and 50 in seen and seen[-1] == 100
    study.report()
    assert asked == [True, False]
