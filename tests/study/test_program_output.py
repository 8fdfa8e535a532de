import math

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.study.program_output import OutputReader
from tests.study.studies import start, stored


def read(text, **options):
    result = OutputReader(7, ("heat", "y"), **options).read(text)
    return [(each.heading, each.value if not each.failure else None) for each in result.results]


@pytest.mark.parametrize(
    ("text", "results"),
    [
        ("step 1\nresidual: 0.1\n2.5", [(None, 2.5)]),
        ("-----\n2.5", [(None, 2.5)]),
        ("1.5\nNaN\n\n2.5", [("3", 2.5), ("1", 1.5), ("2", None)]),
        ("working\n 1.5D+01 fuel\n NaN ash", [("ash", None), ("fuel", 15)]),
        ("1.5 fuel\n[ 0.5 0.25 ]", [("fuel", 1.5)]),
        ("fuel 1.5", [("fuel", 1.5)]),
        ("Total cost: 1.5 EUR", [("Total cost", 1.5)]),
        ("error = 0.25", [("error", 0.25)]),
        ("fuel=9\nfuel=1.5, ash=2", [("ash", 2), ("fuel", 1.5)]),
        ("a=1 b=2", [("b", 2), ("a", 1)]),
        ("2.5\nelapsed: 3", [("elapsed", 3), ("1", 2.5)]),
        ("the log\n1.5 2.5 3", [("1", 1.5), ("2", 2.5), ("3", 3)]),
        ("12 345", [("1", 12), ("2", 345)]),
        ("1,5;2,5", [("1", 1.5), ("2", 2.5)]),
        ("[1.5, nan]", [("1", 1.5), ("2", None)]),
        ("total cost,heat,mass\n1.5,2,2.5", [("total cost", 1.5), ("mass", 2.5)]),
        ("id,a,b\n7,2.5,3.5", [("a", 2.5), ("b", 3.5)]),
        ("id y\n7 failed", [("y", None)]),
        ("7,2.5", [(None, 2.5)]),
        ('{"a": 1.5, "note": "ok", "b": [2, null]}', [("a", 1.5), ("b[0]", 2), ("b[1]", None)]),
        ("FAIL", [(None, None)]),
        ("Error 42", [(None, None)]),
        ("FAIL\n0.0 f", [(None, None)]),
        ("fail\n0.0", [(None, None)]),
        ("Failed to converge\nwriting the output\n0.0 0.0", [(None, None)]),
        ("step 1 of 2\nFAILURE: no mesh\n0.0 f\n0.0 g\n[ 0 0 ]", [(None, None)]),
        ("FAIL\nid,y\n7,0.0", [(None, None)]),
        ("1.5\nfail\n2.5", [("3", 2.5), ("1", 1.5), ("2", None)]),
        ("start\nfailed to load a font\nsolving\n2.5", [(None, 2.5)]),
        ("failed steps: 0 of 120\n2.5", [(None, 2.5)]),
        ("Failures: 0 in 12 steps\nsolving\n2.5 f", [("f", 2.5)]),
        ("solving\nfailed steps 0\n2.5", [(None, 2.5)]),
        ("Failed: 0 of 12 checks\n2.5", [(None, 2.5)]),
        ("Failed.\n0.0", [(None, None)]),
        ("Failed at step 0\n0.0", [(None, None)]),
        ("Failed with status 0\n0.0", [(None, None)]),
        ("FAILURE: 0 steps converged\n0.0", [(None, None)]),
        ("failed steps: 3 of 120\n0.0", [(None, None)]),
        ("failure_load 2.5", [("failure_load", 2.5)]),
        ("failures: 0\ncost: 2.5", [("cost", 2.5), ("failures", 0)]),
        ("failure rate,cost\n0.5,2.5", [("failure rate", 0.5), ("cost", 2.5)]),
    ],
)
def test_the_forms_of_a_result(text, results):
    assert read(text) == results


@pytest.mark.parametrize(
    "text", ["1.5\nFinished at 12:30", "Done in 3.2", "0 1.5\n1 2.5", '{"a": "b"}', '{"a": 1', "[]"]
)
def test_what_is_no_result(text):
    with pytest.raises(ValueError):
        read(text)


def test_a_column_goes_in_front_and_a_count_is_no_id():
    assert read("a=1 b=2", column="A")[0] == read("a=1 b=2", column="1")[0] == ("a", 1)
    assert read("7 2.5", width=2) == [("1", 7), ("2", 2.5)]
    with pytest.raises(ValueError, match="no result 'c'"):
        read("a=1 b=2", column="c")


def test_a_program_that_is_never_understood_is_started_once(tmp_path):
    words = ["sh", "-c", 'echo >> "$0"; printf "usage: pump FILE\\033[2J"', str(tmp_path / "calls")]
    with pytest.raises(ValueError, match=r"id 1 cannot be read.*usage: pump FILE\\x1b"):
        start(tmp_path).run(command=words, progress=False)
    assert (tmp_path / "calls").read_text() == "\n"


def test_silence_stops_a_run_only_until_it_is_known_to_be_a_failure(tmp_path):
    study = start(tmp_path, method="analyze", max_queries=10)
    command = "awk -F, 'NR == 2 && $1 % 2 == 0 {print $2}'"
    with pytest.raises(ValueError, match=r"no result for id 1\. It printed nothing"):
        study.run(command=command, progress=False)
    assert study.run(command=command, progress=False).failed == 5


def test_a_stray_labelled_line_is_not_taken_for_a_result(tmp_path):
    study = start(tmp_path)
    with pytest.raises(ValueError, match="id 3 has the label 'iterations'"):
        study.run(command="""awk -F, 'NR == 2 {print $1 < 3 ? $2 : "iterations 500"}'""")
    assert len(stored(study)) == 2


def test_many_lines_are_a_log_unless_they_are_named(tmp_path):
    plain, named = (start(tmp_path, name, method="analyze", max_queries=10) for name in "ab")
    with pytest.warns(UserWarning, match="20 lines of numbers.*--outputs NAME"):
        assert plain.run(command="seq 20", progress=False).stored_outputs == ("y",)
    assert set(stored(plain).values()) == {20}
    assert named.run(command="seq 20", outputs="flow", progress=False).stored_outputs == ("flow",)


MODEL = """
def model(x):
    return {"cost": x[0] * (2 if x[1] == "zinc" else 1), "wear": [x[0], 3.0]}
"""


@pytest.mark.parametrize("by_name", [False, True])
def test_a_function_gets_categories_and_gives_named_outputs(tmp_path, by_name):
    (tmp_path / "p.csv").write_text("name,low,high,choices\ngap,1,2,\ncoating,,,bare|zinc")
    (tmp_path / "model.py").write_text(MODEL)
    exec(MODEL, names := {})
    study = se.Study.start(tmp_path / "s", tmp_path / "p.csv", method="analyze", max_queries=10)
    ids, points = study.ask()
    function = f"{tmp_path}/model.py:model" if by_name else names["model"]
    assert study.run(function, progress=False).stored_outputs == ("cost", "wear")
    costs = points[:, 0] * np.where(points[:, 1] == "zinc", 2, 1)
    assert stored(study) == dict(zip(ids.tolist(), costs, strict=True))


def test_a_function_that_returns_text_stops_the_run(tmp_path):
    with pytest.raises(ValueError, match=r"id 1 cannot be read.*'done'"):
        start(tmp_path).run(lambda x: "done", progress=False)
    report = start(tmp_path, "t").run(
        lambda x: (math.exp(x[0]), x[1]), outputs="a,b", progress=False
    )
    assert (report.terms, report.stored_outputs) == ({(0,)}, ("a", "b"))
