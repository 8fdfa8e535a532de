"""Studies whose method is analyze, and switches to and from it."""

import json

import numpy as np
import pytest
import scipy.stats

import spam_explorer as se
from spam_explorer.study.methods import replay
from spam_explorer.study.states import Event
from spam_explorer.study.storage import transaction
from tests.study.studies import PROBLEM, TERMS, answer, read_csv, simulate, start, stored

INPUTS = {
    "leak": scipy.stats.loguniform(1e-3, 1),
    "baffles": range(2, 10),
    "coating": se.Choice(["bare", "zinc", "=epoxy"]),
    "gravity": 9.81,
    "stages": 12,
    "load": scipy.stats.norm(50, 4),
    "depth": (2, 6),
}
GROUPS = {"site": ["load", "depth"]}


def mixed(x):
    """Four independent parts, whose variances are those of MIXED."""
    return np.log(x[:, 0]) + x[:, 1] + 3 * (x[:, 2] == "zinc") + x[:, 5] / 4 + x[:, 6]


MIXED = {"leak": np.log(1e3) ** 2 / 12, "baffles": 63 / 12, "coating": 2, "site": 1 + 16 / 12}


def analysis(folder, name="pump.study", max_queries=60):
    return start(folder, name, method="analyze", max_queries=max_queries)


def totals(report, output="y"):
    return {name: row["total"] for name, row in report.to_dict()["indices"][output].items()}


def test_a_study_asks_and_finds_what_analyze_does_in_one_round(tmp_path):
    result = se.analyze(se.BlackBox.from_problem(simulate, PROBLEM), max_queries=60, rng=0)
    study = analysis(tmp_path)
    assert np.array_equal(answer(study), result.answers.points)
    report = json.loads(json.dumps(study.report().to_dict()))
    assert report["indices"] == {"y": result.to_dict()}
    assert list(report["indices"]["y"]["T"]) == [
        *("first", "first_low", "first_high", "total", "total_low", "total_high")
    ]
    assert (report["done"], report["complete"], report["rounds"]) == (True, True, 1)
    assert ["flow rate", "Température"] in report["terms"]
    assert report.keys() == start(tmp_path, "search.study").report().to_dict().keys()


def test_there_is_a_report_at_any_time(tmp_path):
    study = analysis(tmp_path)
    ids, points = study.ask()
    widths = []
    for told in (0, 3, 40):
        if told:
            study.tell(simulate(points[:told]), ids[:told])
        report = study.report()
        assert (report.state, report.queries, report.unanswered) == ("sampling", told, 60 - told)
        assert "goes on" in report.warnings[0] and "goes on" in report._repr_html_()
        assert ("influential" in repr(report)) == (told == 40)
        widths.append(report.analysis.width)
    assert widths[:2] == [1, 1] and widths[2] < 0.3


def test_the_budget_can_be_lowered_and_raised_and_no_point_is_paid_twice(tmp_path):
    whole = answer(analysis(tmp_path, "whole.study"))
    study = analysis(tmp_path, max_queries=40)
    ids, points = study.ask()
    study.tell(simulate(points[:15]), ids[:15])
    study.change(max_queries=20)
    assert np.array_equal(answer(study), whole[15:20]) and study.done
    study.change(max_queries=10)
    assert study.done and study.report().queries == 20
    study.change(max_queries=60)
    assert np.array_equal(answer(study), whole[20:]) and len(stored(study)) == 60


@pytest.mark.slow
def test_no_budget_takes_more_than_five_rounds(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "MAX_POINTS", 12)
    study = analysis(tmp_path)
    assert (len(answer(study)), study.report().rounds) == (60, 5)
    with pytest.raises(ValueError, match="max_queries is 61"):
        study.change(max_queries=61)


def test_failures_are_counted_and_located_and_can_be_told_later(tmp_path):
    study = analysis(tmp_path, max_queries=100)
    points = answer(study, lambda x: np.where(x[:, 4] > 0.7, np.nan, simulate(x)))
    report = study.report()
    assert (report.done, len(points), report.failed) == (True, 100, (points[:, 4] > 0.7).sum())
    assert "Where t > 0.7" in report.warnings[0]
    assert totals(report)["Température"] == pytest.approx(0.988, abs=0.02)
    study.tell(simulate(study.ask(retry=True).points))
    assert (study.done, study.report().failed, study.report().warnings) == (True, 0, ())


def test_a_round_that_failed_throughout_stays_spent(tmp_path):
    study = analysis(tmp_path, max_queries=10)
    answer(study, lambda x: np.full(len(x), np.nan))
    study.change(max_queries=20)
    answer(study, lambda x: np.full(len(x), np.nan))
    study.tell({1: 2.5})
    assert (study.done, study.report().queries, study.report().failed) == (True, 20, 19)


@pytest.mark.slow
def test_a_search_switches_to_an_analysis_and_back_with_its_evaluations(tmp_path):
    study = start(tmp_path, fit=True)
    early = answer(study, rounds=3)
    late = study.ask()
    study.change(method="analyze", max_queries=30)
    assert len(answer(study)) == 30
    study.tell(simulate(late.points), late.ids)
    report = study.report()
    assert report.done and report.analysis.queries == len(early) + len(late.ids) + 30
    assert report.analysis.influential[0] == "Température"
    study.change(method="adaptive", max_queries=None)
    rest, whole = answer(study), answer(start(tmp_path, "whole.study"))
    assert np.array_equal(np.vstack([early, late.points, rest]), whole)
    assert (study.report().terms, study.report().warnings) == (TERMS, ())


def test_a_faint_background_can_be_ignored(tmp_path):
    def dense(x):
        return simulate(x) + 1e-3 * np.sin(x @ [1, 1, 1e-3, 2, 3])

    study = start(tmp_path, max_queries=400)
    answer(study, dense)
    assert study.report().terms != TERMS
    study.change(ignore_below=0.01)
    answer(study, dense)
    assert study.report().terms == TERMS


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "analyze", "max_queries": 9}, "max_queries is 9"),
        ({"method": "analyze", "fit": True}, "fit follows a search"),
        ({"method": "analyze", "ignore_below": 0.1}, "for the method 'adaptive'"),
        ({"method": "analyze", "order": 1}, "for the method 'paper'"),
        ({"ignore_below": 2}, "ignore_below is 2"),
        ({"method": "sobol"}, "method is 'sobol'"),
    ],
)
def test_a_refused_change_changes_nothing(tmp_path, settings, message):
    study = start(tmp_path)
    study.ask()
    before = study.path.read_bytes()
    with pytest.raises(ValueError, match=message):
        study.change(**settings)
    assert study.path.read_bytes() == before


def test_every_kind_of_input_goes_out_and_comes_back_in_the_users_words(tmp_path):
    domain = se.BlackBox(mixed, inputs=INPUTS, groups=GROUPS).domain
    study = se.Study.start(tmp_path / "s", domain, method="analyze", max_queries=128, seed=0)
    study.ask_file(path := tmp_path / "points.csv")
    header, *rows = read_csv(path)
    columns = dict(zip(header, map(set, zip(*rows, strict=True)), strict=True))
    assert (columns["gravity"], columns["stages"]) == ({"9.81"}, {"12"})
    assert (columns["baffles"], columns["coating"]) == ({*"23456789"}, {"bare", "zinc", "'=epoxy"})
    assert sum(float(cell) < 0.1 for cell in columns["leak"]) in {85, 86}  # two decades of three

    lines = [
        [*row, repr(y)] for row, y in zip(rows, mixed(study.ask().points).tolist(), strict=True)
    ]
    text = "\n".join(map(",".join, [[*header, "y"], *lines, []]))
    path.write_text(text.replace("zinc", "bare", 1))
    with pytest.raises(ValueError, match=r"'coating' is 'bare', but id \d+ was asked at 'zinc'"):
        study.tell_file(path)
    path.write_text(text.upper())
    assert study.tell_file(path).stored == 128
    shares = {name: variance / sum(MIXED.values()) for name, variance in MIXED.items()}
    assert totals(se.Study(study.path).report(), "Y") == pytest.approx(shares, abs=0.01)
    study.export(tmp_path / "all.csv")
    assert [row[:-3] for row in read_csv(tmp_path / "all.csv")[1:]] == rows


def test_points_at_the_low_end_of_a_log_scale_are_told_apart(tmp_path):
    inputs = {"rate": scipy.stats.loguniform(1e-20, 1), "depth": (2, 6), "spare": (0, 1)}
    study = se.Study.start(tmp_path / "s", se.BlackBox(sum, inputs=inputs).domain, seed=0)
    with transaction(study.path, write=True) as file:
        file.apply(file.add("search", np.array([1e-18, 3, 0.5])), Event.ASK, round=1)
        history = replay.History(file, file.queries())
        assert history.find(np.array([np.nextafter(1e-18, 1), 3, 0.5])).id == 1
        assert history.find(np.array([1e-15, 3, 0.5])) is None


def test_a_search_takes_log_scales_and_fixed_values_as_discover_does(tmp_path):
    def f(x):
        return np.log(x[:, 0]) * x[:, 2] + x[:, 1]

    inputs = {"leak": INPUTS["leak"], "gravity": 9.81, "depth": (2, 6), "spare": (0, 1)}
    box = se.BlackBox(f, inputs=inputs)
    study = se.Study.start(tmp_path / "s", box.domain, seed=0)
    points = answer(study, f)
    assert np.array_equal(points, se.discover(box, rng=0).answers.points)
    assert (points[:, 1] == 9.81).all()
    assert (study.report().named_terms, study.report().idle) == ([["leak", "depth"]], ["spare"])


def test_what_a_method_cannot_take_is_named(tmp_path):
    domain = se.BlackBox(mixed, inputs=INPUTS, groups=GROUPS).domain
    with pytest.raises(ValueError, match=r"'coating'.*analyze"):
        se.Study.start(tmp_path / "s", domain, method="paper")
    study = se.Study.start(tmp_path / "s", domain, seed=0, fit=True)
    answer(study, mixed)
    report = study.report()
    assert report.named_terms == [["leak"], ["baffles"], ["coating"], ["load"], ["depth"]]
    assert report.done and "not fitted: fit cannot take the input 'baffles'" in report.warnings[0]
    assert "site" in report.facts()["Groups"]
    with pytest.raises(ValueError, match=r"'coating'.*analyze"):
        study.change(method="paper")


@pytest.mark.slow
def test_the_papers_method_keeps_to_whole_numbers_and_fixed_values(tmp_path):
    inputs = {name: INPUTS[name] for name in ("baffles", "gravity", "depth", "leak")}
    domain = se.BlackBox(sum, inputs=inputs).domain
    study = se.Study.start(tmp_path / "s", domain, method="paper", order=1, sparsity=2, seed=0)
    points = answer(study, lambda x: x[:, 0] + x[:, 1] * x[:, 2])
    assert {*points[:, 0]} <= {*range(2, 10)} and {*points[:, 1]} == {9.81}
    assert study.report().named_terms == [["baffles"], ["depth"]]
