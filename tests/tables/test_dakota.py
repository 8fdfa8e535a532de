"""The forms are those of "Responses" and "Batched Evaluations" in Dakota's manual."""

import numpy as np
import pandas as pd
import pytest

import spam_explorer as se
from spam_explorer.tables.cells import parse_table
from spam_explorer.tables.runs import read_runs
from tests.study.studies import read_csv, start, stored


@pytest.fixture
def study(tmp_path):
    study = start(tmp_path)
    assert len(study.ask().ids) == 5
    return study


def tell(study, name, data, **options):
    (path := study.path.with_name(name)).write_text(data)
    return study.tell_file(path, **options)


def test_a_tagged_file_goes_to_its_id_with_or_without_labels(study):
    derivatives = "[ 1.0 2.0 ]\n[[1.0 0.0\n  0.0 1.0]]\n"
    tell(study, "results.out.4", f"  2.5e+01 drag\n -3 lift\n{derivatives}", outputs="drag")
    tell(study, "results.out.2", "7 lift 1.5 drag\n")
    tell(study, "results.out.1", "12\n")
    tell(study, "results.out.3", "FAIL: the mesh is tangled\n")
    assert (stored(study), list(stored(study, "failure"))) == ({1: 12, 2: 1.5, 4: 25}, [3])
    study.change(outputs="lift")
    assert stored(study) == {2: 7, 4: -3}


def test_a_batch_file_is_in_the_order_asked(study):
    tell(study, "batch.out", "#\n 1.5 f\n#\n 2.5 f\n# third\nfail\n#\n NaN f\n#\n 5 f\n#\n")
    assert (stored(study), study.report().outputs) == ({1: 1.5, 2: 2.5, 5: 5}, ("f",))


@pytest.mark.parametrize("data", ["1 pending\n2 pending\n", "1.5 kW\n" * 5, "2.5 f\n"])
def test_nothing_else_is_taken_for_labelled_results(study, data):
    with pytest.raises(ValueError, match=r"values\.txt"):
        tell(study, "values.txt", data)
    assert stored(study) == {}


def test_a_tabular_file_is_matched_by_its_points_and_not_by_dakotas_ids(tmp_path):
    problem = {"names": ["a", "b"], "bounds": [0, 1]}
    study = se.Study.start(tmp_path / "s", problem, method="analyze", max_queries=10, seed=0)
    study.ask_file(tmp_path / "points.csv")
    rows = read_csv(tmp_path / "points.csv")[1:]
    lines = (
        f"{k}   NO_ID   {float(a):.10g}   {float(b):.10g}   {number}.5\n"
        for k, (number, a, b) in enumerate(reversed(rows), 1)
    )
    tell(study, "tabular.dat", "%eval_id interface a b fuel_use\n" + "".join(lines))
    assert stored(study) == {int(row[0]): int(row[0]) + 0.5 for row in rows}
    assert study.report().stored_outputs == ("fuel_use",)


MANY = [f"response_fn_{k}" for k in range(1, 15)]


@pytest.mark.parametrize(
    ("header", "named", "inputs", "outputs"),
    [
        ("%eval_id interface x y z drag", [], ["x", "y", "z"], ["drag"]),
        ("%x y drag", [], ["x", "y"], ["drag"]),
        ("%eval_id x y obj_fn nln_ineq_con_1", [], ["x", "y"], ["obj_fn", "nln_ineq_con_1"]),
        ("%eval_id x response_fn_1 response_fn_2", ["response_fn_2"], ["x"], ["response_fn_2"]),
        (f"%eval_id x {' '.join(MANY)}", [], ["x"], MANY),
        ("% x y z", [], ["x", "z"], ["y"]),  # not Dakota's
    ],
)
def test_a_tabular_file_has_its_variables_first(header, named, inputs, outputs):
    width = len(header.lstrip("%").split())
    rows = [" ".join(f"{k}.{j}5" for j in range(width)) for k in range(3)]
    runs = read_runs(parse_table("\n".join([header, *rows]), "runs.dat"), named)
    assert ([*runs.x], [*runs.y]) == (inputs, outputs)


@pytest.mark.parametrize(("result", "named"), [("lift", ["lift"]), ("obj_fn", [])])
def test_after_a_result_come_further_results_and_inputs_that_the_user_added(result, named):
    x, y, added = np.random.default_rng(0).random((3, 30))
    table = pd.DataFrame({"x": x, "y": y, result: x + added, "drag": x * y, "added": added})
    cells = parse_table(table.to_csv(sep=" ", index_label="%eval_id"), "runs.dat")
    runs = read_runs(cells, named)
    assert ([*runs.x], [*runs.y]) == (["x", "y", "added"], [result])
    assert {warning.code: warning.numbers["names"] for warning in runs.warnings} == {
        "later_results": ["drag"],
        "later_inputs": ["added"],
    }
    domain = se.BlackBox(sum, names=["x", "y", "added"], bounds=[(0, 1)] * 3).domain
    assert [*read_runs(cells, named, domain=domain).x] == ["x", "y", "added"]


@pytest.mark.parametrize(("formula", "result"), [("y = 3 * x + z", "y"), ("z = 3 * x + y", "z")])
def test_y_is_the_result_only_if_the_other_columns_predict_it(formula, result):
    table = pd.DataFrame(np.random.default_rng(0).random((100, 3)), columns=[*"xyz"]).eval(formula)
    table.loc[4, result] = np.nan
    text = table.to_csv(sep=" ", index_label="%eval_id", na_rep="nan")
    runs = read_runs(parse_table(text, "runs.dat"))
    assert ([*runs.x], [*runs.y]) == ([name for name in "xyz" if name != result], [result])
