"""A study with the paper's method ends with the check on fresh points."""

import shutil
from pathlib import Path

import numpy as np

import spam_explorer as se
from tests.study.studies import TERMS, answer, simulate, start, stored

FIXTURES = Path(__file__).parents[1] / "fixtures"
SMALL = {"method": "paper", "sparsity": 1, "m": 1, "n": 16}


def test_a_wrong_answer_is_incomplete_and_says_why(tmp_path):
    study = start(tmp_path, **SMALL, order=1)
    answer(study)
    report = study.report()
    assert report.done and not report.complete
    assert "raise order to 2" in " ".join(report.warnings)


def test_a_failure_in_the_check_does_not_block_the_study(tmp_path):
    study, failed = start(tmp_path, **SMALL), []

    def f(points):
        values = simulate(points)
        if not failed and not np.isin(points[0, 3], [0, 0.5, 1]):  # the first point off the grid
            failed.append(points[0])
            values[0] = np.nan
        return values

    answer(study, f)
    assert failed and study.report().complete and study.report().terms == TERMS


def test_the_check_keeps_to_the_budget(tmp_path):
    study = start(tmp_path, **SMALL, order=1, max_queries=100)
    assert len(answer(study)) <= 100
    assert study.report().done and "not checked" in " ".join(study.report().warnings)


def test_a_study_that_the_first_release_finished_stays_done(tmp_path):
    study = se.Study(shutil.copy(FIXTURES / "study-1-paper-done.sqlite", tmp_path))
    assert not len(study.ask().ids)
    assert study.report().complete and study.report().terms == TERMS


def test_one_that_it_left_unfinished_uses_every_value_and_gets_the_check(tmp_path):
    study = se.Study(shutil.copy(FIXTURES / "study-1-paper-unfinished.sqlite", tmp_path))
    before, fresh = stored(study), start(tmp_path, **SMALL)
    assert len(before) + len(answer(study)) == len(answer(fresh))
    assert before.items() <= stored(study).items()
    report = study.report()
    assert report.complete and report.terms == TERMS and not report.warnings
    assert report.smallest_effect < 1e-9
