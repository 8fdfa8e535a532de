"""Files that commit 23f583e wrote, in the versions that it added, open whole."""

import shutil
from pathlib import Path

import pytest

import spam_explorer as se
from spam_explorer.lessons.file import load_lesson

FIXTURES = Path(__file__).with_name("fixtures")


def test_a_surrogate_of_analyze_predicts_as_it_did():
    surrogate = se.load_surrogate(FIXTURES / "chaos-surrogate-1.json")
    predicted = surrogate([[1, "q", 0.5, 0], [2, "p", 1.5, -0.5]])
    assert predicted == pytest.approx([4.481759775830992, 5.436393229582013], rel=1e-12)


def test_a_surrogate_of_fit_with_a_category():
    assert se.load_surrogate(FIXTURES / "surrogate-2.json")([[1.5, "q"]]) == pytest.approx(2.25)


def test_a_sweep_keeps_its_trials(tmp_path):
    path, counts = shutil.copy(FIXTURES / "sweep-2.csv", tmp_path), []
    experiment = se.Experiment(d=30, sizes={1: 3}, m=2, seed=1)
    table = se.sweep(experiment, {"n": [6, 30]}, 2, output=path, progress=counts.append)
    assert counts[0] == 4 and table.exact.tolist() == [False, False, True, True]


def test_a_lesson():
    assert load_lesson(FIXTURES / "lesson-1.txt").title == "A term can hide at one point"
    second = load_lesson(FIXTURES / "lesson-2.txt")
    assert second.until == (("errors", ">", 0), ("n", "<", "transition"))
    assert second.hidden == ("phase",)
