import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import spam_explorer as se
from spam_explorer.study.methods import replay, search
from tests.study.studies import NAMES, PROBLEM, TERMS, answer, read_csv, simulate, start, stored

FIXTURE = Path(__file__).parents[1] / "fixtures" / "study-1.sqlite"


def printed(style, f=simulate):
    return lambda points: [float(style % value) for value in f(points)]


def exported(study, folder):
    study.export(folder / "all.csv")
    rows = [row for row in read_csv(folder / "all.csv")[1:] if row[6]]
    numbers = np.array([row[:7] for row in rows], dtype=float)
    return numbers[:, 1:6], numbers[:, 6]


def test_a_study_asks_what_discover_asks(tmp_path):
    seen = []
    box = se.BlackBox.from_problem(lambda x: seen.append(x) or simulate(x), PROBLEM)
    result = se.discover(box, rng=0)
    study = start(tmp_path)
    assert np.array_equal(answer(study), np.vstack(seen))
    report = study.report()
    assert (report.done, report.terms, report.queries) == (True, TERMS, result.queries)
    assert report.named_terms == [["T"], ["flow rate", "Température"]]
    assert (report.rounding, report.warnings) == (None, ())


def test_the_warnings_of_a_finished_search_keep_their_codes(tmp_path):
    result = se.discover(se.BlackBox.from_problem(simulate, PROBLEM), max_queries=15, rng=0)
    answer(study := start(tmp_path, max_queries=15))
    details = se.Study(study.path).report().to_dict()["warning_details"]
    assert details and details == [{"code": w.code, "numbers": w.numbers} for w in result.warnings]


def test_ask_repeats_what_is_unanswered(tmp_path):
    study = start(tmp_path)
    ids, points = study.ask()
    study.tell(simulate(points[1::2]), ids[1::2])
    again = se.Study(study.path).ask()
    assert np.array_equal(again.ids, ids[::2]) and np.array_equal(again.points, points[::2])
    assert (study.report().state, study.report().unanswered) == ("searching", len(again.ids))


def test_the_fit_can_follow_later(tmp_path):
    study = start(tmp_path)
    answer(study, printed("%.6g"))
    study.change(fit=True)
    assert (study.report().state, study.report().terms) == ("fitting", TERMS)
    answer(study, printed("%.6g"))
    fresh = study.domain.from_fractions(np.random.default_rng(0).random((50, 5)))
    assert study.done
    assert np.allclose(study.report().surrogate(fresh), simulate(fresh), atol=0.02)


@pytest.mark.parametrize(("style", "bound"), [("%.6g", 5e-5), ("%.3f", 5e-4), ("%.4E", 5e-4)])
def test_rounding_counts_as_noise_and_strands_no_value(tmp_path, style, bound):
    study = start(tmp_path)
    answer(study, printed(style, lambda x: 3 * simulate(x)))
    report = study.report()
    assert (report.terms, report.rounding, report.warnings) == (TERMS, bound, ())
    assert "rounded" in report.noise


def test_rounding_that_grows_on_the_way_strands_no_value(tmp_path):
    study, bounds = start(tmp_path), set()
    while len(answer(study, printed("%.5g", lambda x: simulate(x) + 1e3 * x[:, 4] ** 60), 1)):
        bounds.add(study.report().rounding)
    assert len(bounds) > 1
    assert (study.report().terms, study.report().warnings) == (TERMS | {(4,)}, ())


def test_declared_noise_overrides_the_rounding_and_reuses_the_values(tmp_path):
    study = start(tmp_path)
    first = answer(study, printed("%.6g"))
    study.change(noise=se.Bounded(1e-3))
    assert len(answer(study, printed("%.6g"))) < len(first) / 4
    assert (study.report().rounding, study.report().smallest_effect) == (None, pytest.approx(4e-3))
    study.change(noise="bounded:1e-9")
    assert any("more than the declared" in warning for warning in study.report().warnings)


def test_coarse_results_are_called_doubtful(tmp_path):
    study = start(tmp_path)
    answer(study, printed("%.1f"))
    assert any("can hide terms" in warning for warning in study.report().warnings)


def test_gaussian_noise_gets_repeats_of_their_own(tmp_path):
    study, rng = start(tmp_path, noise="gaussian:0.2"), np.random.default_rng(0)
    points = answer(study, lambda x: simulate(x) + rng.normal(0, 0.2, len(x)))
    assert study.report().terms == TERMS
    assert len(np.unique(points, axis=0)) < len(points) == len(stored(study))


def test_a_budget_ends_the_search_and_can_be_raised(tmp_path):
    study = start(tmp_path, max_queries=12)
    first = answer(study)
    assert (len(first), study.done, study.report().complete) == (12, True, False)
    study.change(max_queries=None)
    assert len(first) + len(answer(study)) == len(answer(start(tmp_path, "whole.study")))
    assert study.report().terms == TERMS


def test_the_search_goes_round_failures_and_late_values_do_not_turn_it_back(tmp_path):
    def flaky(points):
        return np.where(points[:, 2] > 2700, np.nan, simulate(points))

    study, twin = start(tmp_path), start(tmp_path, "twin.study")
    path = answer(twin, flaky)
    early = answer(study, flaky, 5)
    ids, points = study.ask(retry=True)
    assert study.tell(simulate(points)).stored == len(ids) > 0
    assert np.array_equal(np.vstack([early, answer(study, flaky)]), path)
    assert study.report().terms == twin.report().terms == TERMS


def test_a_value_told_before_the_next_ask_is_used(tmp_path):
    study = start(tmp_path)
    first = answer(study, lambda x: np.full(len(x), np.nan), 1)
    study.tell(simulate(first))
    assert len(first) + len(answer(study)) == len(answer(start(tmp_path, "twin.study")))


def test_a_blocked_search_names_its_point_and_goes_on_with_late_values(tmp_path):
    study = start(tmp_path)
    answer(study, rounds=2)
    with pytest.raises(se.StudyBlocked, match=r"failed point with id \d+ .*flow rate=") as caught:
        answer(study, lambda x: np.where(np.arange(len(x)) == 3, simulate(x), np.nan))
    assert study.report().state == "blocked"
    ids, points = study.ask(retry=True)
    assert ids.tolist() == caught.value.ids
    study.tell(simulate(points), ids)
    answer(study)
    assert study.report().terms == TERMS


def test_the_papers_method_pays_once_for_each_point_and_needs_them_all(tmp_path):
    study = start(tmp_path, method="paper", sparsity={1: 1, 2: 1}, m=1, n=16)
    ids, points = study.ask()
    study.tell([np.nan, *printed("%.7g")(points[1:])])
    with pytest.raises(se.StudyBlocked, match=f"id {ids[0]}"):
        study.ask_file(tmp_path / "points.csv")
    assert [row[0] for row in read_csv(tmp_path / "points.csv")] == ["id", str(ids[0])]
    study.tell(printed("%.7g")(points[:1]))
    points = np.vstack([points, answer(study, printed("%.7g"))])
    assert study.report().terms == TERMS
    assert len(np.unique(points, axis=0)) == len(points) == study.report().queries


def test_a_batch_past_the_limit_comes_in_several_rounds(tmp_path, monkeypatch):
    whole = answer(start(tmp_path, "whole.study"))
    monkeypatch.setattr(replay, "MAX_POINTS", 4)
    study = start(tmp_path)
    assert len(study.ask().ids) == 4
    assert np.array_equal(answer(study), whole)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "paper", "m": 500}, "The plan needs .* queries.*adaptive"),
        ({"order": 2}, "order is for the method 'paper'"),
        ({"sede": 2}, "'sede'"),
        ({"noise": 0.1}, "noise is 0.1"),
        ({"seed": -1}, "seed is -1"),
        ({"max_queries": 0}, "max_queries is 0"),
    ],
)
def test_bad_settings_leave_no_file(tmp_path, settings, message):
    with pytest.raises(ValueError, match=message):
        start(tmp_path, **settings)
    assert not list(tmp_path.iterdir())


def test_start_never_overwrites_and_open_takes_only_studies(tmp_path):
    study = start(tmp_path)
    before = study.path.read_bytes()
    with pytest.raises(ValueError, match="already exists"):
        start(tmp_path, seed=1)
    assert study.path.read_bytes() == before
    with pytest.raises(ValueError, match="of 'T' is 'wild'"):
        se.Study.start(tmp_path / "new", PROBLEM | {"dists": ["unif"] * 3 + ["wild", "unif"]})
    for content, message in [
        (b"", "not a study"),
        (b"id,y\n" * 99, "not a"),
        (before[:9000], "dam"),
    ]:
        (tmp_path / "other").write_bytes(content)
        with pytest.raises(ValueError, match=message):
            se.Study(tmp_path / "other")
    with closing(sqlite3.connect(study.path)) as sql:
        sql.execute("PRAGMA user_version = 4")
    with pytest.raises(ValueError, match=r"version 4.*upgrade"):
        se.Study(study.path)


def test_a_changed_algorithm_gets_no_old_value_at_a_new_point(tmp_path, monkeypatch):
    study, finished = start(tmp_path), start(tmp_path, "finished.study")
    old = answer(study, rounds=4)
    answer(finished)
    monkeypatch.setattr(search, "_SEARCH_STREAM", 7)
    new = answer(study)
    assert np.array_equal(new, answer(start(tmp_path, "fresh.study")))
    assert f"no use of {len(old)} stored evaluations" in study.report().warnings[0]
    points, values = exported(study, tmp_path)
    assert np.array_equal(points, np.vstack([old, new]))
    assert np.allclose(values, simulate(points), rtol=1e-14)
    assert finished.done and finished.report().terms == TERMS


def test_a_study_of_format_1_can_be_read_exported_and_continued(tmp_path):
    study = se.Study(shutil.copy(FIXTURE, tmp_path))
    before = stored(study)
    points, values = exported(study, tmp_path)
    assert (study.names, len(values)) == (tuple(NAMES), len(before)) and len(before) > 10
    assert np.allclose(values, simulate(points), rtol=1e-14)
    assert (study.report().failed, study.report().unanswered) == (1, 2)
    answer(study)
    assert study.report().terms == TERMS and before.items() <= stored(study).items()


def test_names_stay_text_in_spreadsheets_and_come_back(tmp_path):
    names = ["=1+1", "@a, b", "-x", "y"]
    study = se.Study.start(tmp_path / "odd.study", {"names": names, "bounds": [0, 1]}, seed=0)
    study.ask_file(tmp_path / "points.csv")
    header, *rows = (tmp_path / "points.csv").read_text().splitlines()
    assert header == "id,'=1+1,\"'@a, b\",'-x,y"
    (tmp_path / "points.csv").write_text(
        "\n".join([f"{header},y", *(f"{r},2.5" for r in rows), ""])
    )
    assert study.tell_file(tmp_path / "points.csv").stored == len(rows)
    study.export(tmp_path / "all.xlsx")
    top, first = list(openpyxl.load_workbook(tmp_path / "all.xlsx").active.rows)[:2]
    assert [cell.value for cell in top] == ["id", *names, "y_", "round", "failure"]
    assert {cell.data_type for cell in top} == {"s"} and first[5].value == 2.5
    assert study.tell_file(tmp_path / "all.xlsx", column="y_").known == len(rows)
