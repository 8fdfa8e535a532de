"""Results from Python go to the right point, or nowhere."""

import shutil

import numpy as np
import pandas as pd
import pytest

import spam_explorer as se
from tests.study.studies import stored

PROBLEM = {"names": ["a", "b"], "bounds": [[0, 1]] * 2}


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("asked")
    study = se.Study.start(folder / "s", PROBLEM, method="analyze", max_queries=30, seed=0)
    study.ask_file(folder / "points.csv")
    return folder


@pytest.fixture
def study(asked, tmp_path):
    return se.Study(shutil.copy(asked / "s", tmp_path))


@pytest.fixture
def table(asked):
    return pd.read_csv(asked / "points.csv").eval("y = 3 * a + b")


def by_y(table):
    return table.sort_values("y", ignore_index=True)


MATCHED = {
    "a column of ids": lambda t: (by_y(t)[["id", "y"]],),
    "ID, as floats": lambda t: (by_y(t)[["y", "id"]].astype(float).rename(columns={"id": "ID"}),),
    "the whole table": lambda t: (by_y(t),),
    "with its old index": lambda t: (t.sample(9, random_state=0).reset_index(),),
    "coordinates": lambda t: (by_y(t)[["a", "b", "y"]][5:],),
    "one coordinate": lambda t: (by_y(t)[["a", "y"]],),
    "an index of ids": lambda t: (t.set_index("id").y[10:20],),
    "a level of ids": lambda t: (by_y(t).set_index(["a", "id"]),),
    "a nameless index of all ids": lambda t: (pd.Series(t.y.to_numpy(), t.id.to_numpy())[::-1],),
    "the order asked": lambda t: (t.y,),
    "a slice with its ids": lambda t: (t.y[10:20], t.id.to_numpy()[10:20]),
    "run_id": lambda t: (by_y(t)[["y", "id"]].rename(columns={"id": "run_id"}),),
    "some under Run": lambda t: (by_y(t)[["id", "y"]][:7].rename(columns={"id": "Run"}),),
    "run_id, and ids": lambda t: ({"run_id": by_y(t).id, "y": by_y(t).y}, t.id.to_numpy()),
    "a first column of ids": lambda t: (by_y(t)[["id", "y"]].rename(columns={"id": "k"}),),
    "an index run_id": lambda t: (t.set_index("id").y[3:9].rename_axis("run_id"),),
    "a dict with the last id": lambda t: (pd.Series({29: t.y[28], 30: t.y[29]}),),
    "aligned as advised": lambda t: ((y := t.y.sort_values()), t.id.loc[y.index]),
    "sorted together": lambda t: ((s := t.sort_values("y")).y, s.id.to_numpy()),
    "ids twice, in two orders": lambda t: (by_y(t).set_index("id").y, t.id.to_numpy()),
    "a dict by id, and ids": lambda t: (by_y(t).set_index("id").y.to_dict(), t.id.to_numpy()),
    "a dict of columns": lambda t: ({"id": t.id, "y": t.y},),
    "a dict of lists": lambda t: (by_y(t).to_dict("list"),),
}


@pytest.mark.parametrize("form", MATCHED)
def test_each_value_goes_to_its_point(study, table, form):
    summary, right = study.tell(*MATCHED[form](table)), table.set_index("id").y.to_dict()
    assert summary.stored == len(stored(study)) > 0 and stored(study).items() <= right.items()
    assert study.export(path := study.path.with_name("all.csv")) == 30
    assert list(pd.read_csv(path)) == ["id", "a", "b", "y", "round", "failure"]


REFUSED = {
    "a slice": (lambda t: (t.y[10:20],), "may hold row numbers"),
    "a filter": (lambda t: (t[["y"]][1:][t.a[1:] > 0.5],), "may hold row numbers"),
    "sorted": (lambda t: (t.y.sort_values(),), "may hold row numbers"),
    "one of two sorted": (lambda t: (t.y.sort_values(), t.id.to_numpy()), "another order"),
    "a nameless slice": (lambda t: ((t.y + 0 * t.a)[10:20],), "may hold row numbers"),
    "values renumbered": (lambda t: (by_y(t).y, t.sort_values("y").id), "position and by index"),
    "ids renumbered": (lambda t: (t.y.sort_values(), by_y(t).id), "position and by index"),
    "ids as a later column": (
        lambda t: (by_y(t)[["y", "id"]].rename(columns={"id": "k"}),),
        "'k' holds the ids in another order",
    ),
    "old row numbers": (lambda t: (t.y.sort_values().reset_index(),), "holds the row numbers"),
    "a note": (lambda t: (t.assign(note="ok"),), "'note' holds the text 'ok'.*leave that column"),
    "other ids": (lambda t: (t[["id", "y"]][:5], [6, 7, 8, 9, 10]), "both given"),
    "other rows": (lambda t: (t.y[:5], t.id[5:10]), "cannot be aligned"),
    "sorted apart": (lambda t: (t.assign(id=by_y(t).id),), "Row 0 .* was asked at"),
    "other points": (lambda t: (t[["a", "b", "y"]] + 2,), "fits none"),
    "no results": (lambda t: (t[["id", "a", "b"]],), "no column of results"),
    "a name twice": (lambda t: (t[["id", "y", "y"]],), "occurs twice"),
    "outputs of other ids": (
        lambda t: ({"p": t.set_index("id").y[:5], "q": t.set_index("id").y[5:10]},),
        "the same ones for every output",
    ),
    "an array beside a sorted Series": (
        lambda t: ({"p": by_y(t).set_index("id").y, "q": t.a.to_numpy()},),
        "order is in doubt",
    ),
    "text": (lambda t: (["a"], [1]), "real numbers"),
    "complex": (lambda t: ([1j], [1]), "real numbers"),
    "a matrix": (lambda t: (np.ones((5, 2)),), "shape"),
    "too few ids": (lambda t: ([1, 2], [1]), "1 ids for 2 values"),
    "half an id": (lambda t: ([1], [1.5]), "An id is 1.5"),
    "id 0": (lambda t: ({0: 1.0},), "id 0 is unknown"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_what_is_in_doubt_is_refused(study, table, form):
    arguments, message = REFUSED[form]
    with pytest.raises(ValueError, match=message):
        study.tell(*arguments(table))
    assert stored(study) == {}


def test_outputs_in_different_orders_are_aligned(study, table):
    y = table.set_index("id").y
    study.tell({"p": y, "q": -y.sort_values()}, outputs="q")
    assert stored(study) == (-y).to_dict()


def test_none_in_a_series_is_a_failure(study):
    study.tell(pd.Series({30: 1.5, 2: None}))
    assert (stored(study), list(stored(study, "failure"))) == ({30: 1.5}, [2])


@pytest.mark.parametrize("ids", [[3], [9, 2, 5], [4, 5, 6]])
def test_a_series_that_was_built_on_some_ids_is_keyed_by_them(study, ids):
    with pytest.warns(UserWarning, match="was taken for ids"):
        study.tell(pd.Series(np.divide(ids, 2), index=ids))
    assert stored(study) == {number: number / 2 for number in ids}


@pytest.mark.parametrize("start", [1, 9, 17])
def test_consecutive_labels_are_ids_only_if_they_cannot_be_the_waiting_rows(study, table, start):
    rows = slice(start, start + 2)
    study.tell(table[start + 2 :])
    with pytest.raises(ValueError, match="may hold row numbers"):
        study.tell(3 * table.a[rows] + table.b[rows])
    with pytest.warns(UserWarning, match="was taken for ids") as caught:
        study.tell(pd.Series([1.5, 2.5], pd.RangeIndex(start + 1, start + 3)))
    assert (stored(study)[start + 1], stored(study)[start + 2]) == (1.5, 2.5)
    assert caught[0].message.args[0].numbers == {"ids": [start + 1, start + 2]}


def test_row_numbers_are_not_taken_for_the_ids_that_were_withdrawn(study, table):
    study.tell(table)
    study.withdraw([4, 3])
    ids, _ = study.ask()
    with pytest.raises(ValueError, match="may hold row numbers"):
        study.tell(table.y[3:5])
    study.tell(pd.Series([1.5, 2.5], index=ids))
    assert (stored(study)[3], stored(study)[4]) == (1.5, 2.5)


def test_a_result_of_whole_numbers_stays_a_result(study, table):
    study.tell({"count": table.id % 7 + 1, "y": table.y})
    assert stored(study) == {number: number % 7 + 1 for number in table.id}


@pytest.mark.parametrize("columns", [["a", "y"], ["a", "b", "y"], ["id", "a", "b", "y"]])
@pytest.mark.parametrize("form", ["{:.0%}", "{:.2f}%"])
def test_a_percentage_is_never_matched_with_another_point(study, table, tmp_path, columns, form):
    by_y(table).assign(a=by_y(table).a.map(form.format))[columns].to_csv(
        path := tmp_path / "values.csv", index=False
    )
    with pytest.raises(ValueError, match=r"line 2: 'a' is '[\d.]+%'.*plain numbers"):
        study.tell_file(path)
    assert stored(study) == {}


@pytest.mark.parametrize("names", [["y"], ["drag", "lift"]])
@pytest.mark.parametrize("by_file", [True, False])
def test_the_open_rows_of_an_export_stay_open(study, tmp_path, names, by_file):
    twin, path = se.Study(shutil.copy(study.path, tmp_path / "twin")), tmp_path / "all.csv"
    twin.tell(dict.fromkeys(names, (1.5, np.inf, 3.5)), [1, 2, 3])
    twin.withdraw(3)
    twin.export(path)
    assert (study.tell_file(path) if by_file else study.tell(pd.read_csv(path))) == (1, 1, 0, 28)


def test_in_a_later_round_a_slice_of_the_export_is_not_taken_for_ids(study, table, tmp_path):
    study.tell(table)
    study.change(max_queries=40)
    study.ask()
    study.export(tmp_path / "all.csv")
    with pytest.raises(ValueError, match="may hold row numbers"):
        study.tell(pd.read_csv(tmp_path / "all.csv").eval("y = a + b").y[32:35])
    assert study.tell(pd.Series({32: 1.5, 33: 2.5})).stored == 2
