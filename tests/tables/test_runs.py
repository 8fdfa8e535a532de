import numpy as np
import pandas as pd
import pytest

import spam_explorer as se
from spam_explorer.table_report import TableAnalysis
from spam_explorer.tables.cells import parse_table, read_table
from spam_explorer.tables.runs import read_runs
from spam_explorer.tables.table import find_table
from tests.files.forms import FORMS, text, workbook
from tests.study.test_analysis import analysis
from tests.study.test_importing import EARLIER, KILN, LOAD
from tests.study.test_outputs import columns

RNG = np.random.default_rng(0)
RUNS = pd.DataFrame(
    {
        "coat": RNG.choice(["bare", "zinc"], 20),
        "heat": RNG.uniform(1, 3, 20).round(4),
        "y": [np.nan, *RNG.normal(size=19).round(5)],
        "wear": RNG.uniform(0, 1, 20).round(4),
    }
)
ROWS = [list(RUNS), *([str(cell) for cell in row] for row in RUNS.to_numpy())]


@pytest.fixture
def runs(tmp_path):
    def runs(data, *outputs, **options):
        path = tmp_path / "runs.csv"
        if callable(data):
            data(path)
        else:
            path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_runs(read_table(path, 10**6), outputs, **options)

    return runs


@pytest.fixture
def analyze(runs):
    return lambda *arguments, **options: TableAnalysis.of(runs(*arguments, **options))


@pytest.fixture
def read(runs):
    return lambda *arguments, **options: frame(runs(*arguments, **options))


def frame(runs):
    columns = runs.x | {name: values[:, 0] for name, values in runs.y.items()}
    return pd.DataFrame(columns).rename(columns=str.lower)


def with_column(heading, cells):
    return text([[cell, *row] for cell, row in zip([heading, *cells], ROWS, strict=True)])


def test_dakotas_runs_show_that_load_matters_most_and_damp_not_at_all(analyze):
    found = analyze(EARLIER.read_bytes()).report.to_dict()
    (indices,) = found["indices"].values()
    assert (list(found["indices"]), list(indices)) == (["fuel_use"], list(KILN)[:4])
    assert (found["ignored"], found["queries"]) == (["eval_id", "interface"], 60)
    assert indices["load"]["total_low"] < LOAD < indices["load"]["total_high"]
    assert indices["damp"]["total"] < 1e-4


def test_a_parameter_file_gives_the_distributions_and_groups(analyze):
    domain = se.BlackBox(sum, inputs=KILN, groups={"fire": ["heat", "draft", "spare"]}).domain
    found = analyze(EARLIER.read_bytes(), domain=domain).result
    totals = found.indices["total"].to_dict()
    assert totals == pytest.approx({"fire": 1 - LOAD, "load": LOAD, "damp": 0}, abs=1e-3)
    assert found.warnings == ("Left out, as the table has no column for them: spare.",)


def test_an_export_keeps_outputs_apart_and_unanswered_points_out(analyze, tmp_path):
    study = analysis(tmp_path, max_queries=40)
    ids, points = study.ask()
    study.tell(columns(points[:30]), ids[:30])
    study.tell({31: np.nan})
    found = analyze(study.export, "lift").report.to_dict()
    assert (found["inputs"], found["queries"], found["failed"]) == (list(study.names), 31, 1)
    assert found["indices"]["lift"]["t"]["total"] == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize(("heading", "cell"), [("", ""), ("remarks", "checked")])
def test_a_column_that_was_added_to_an_export_is_no_result(read, heading, cell):
    table = read(f"id,a,y,round,failure,{heading}\n1,0.5,2.5,1,,{cell}\n2,0.7,3.5,1,,{cell}")
    assert table.to_dict("list") == {"a": [0.5, 0.7], "y": [2.5, 3.5]}


def test_a_header_that_does_not_fit_is_named(runs):
    (warning,) = runs("heat fuel use\n1.5 2.5\n3.5 4.5").warnings
    assert (warning.code, warning.numbers) == ("no_header", {"lines": [1]})


WRITERS = {
    "pandas": RUNS.to_csv,
    "pandas, shuffled index": RUNS.set_axis(RNG.permutation(90)[:20]).to_csv,
    "R": text([ROWS[0], *([f'"{k}"', *row] for k, row in enumerate(ROWS[1:], 1))], " "),
    "NumPy's header": "# " + text(ROWS, " "),
    "a title as wide as the table": "Runs of the kiln\n" + text(ROWS, " "),
    "units": text([ROWS[0], ["-", "kW", "kg", "mm"], *ROWS[1:]]),
    "units between spaces": text([ROWS[0], ["-", "kW", "kg/s", "[mm]"], *ROWS[1:]], " "),
    "a title with commas": "Kiln, spring, north, final\n" + text(ROWS),
    "a comment with commas": "# made,by,hand,last,week\n" + text(ROWS),
    "settings above": "seed,42\ngrid,10,20\n" + text(ROWS),
    "a footnote": text(ROWS) + "\nSource: the kiln's log\n",
    "percentages": text([ROWS[0], *([*r[:3], f"{float(r[3]):.2%}"] for r in ROWS[1:])]),
    "empty columns between": text([*row[:2], "", "", *row[2:]] for row in ROWS),
    "joined files": text([*ROWS[:9], ROWS[0], *ROWS[9:]]),
    "ids with gaps": with_column("Run ID", map(str, range(99, 39, -3))),
    "a counter": with_column("n", map(str, range(20))),
    "ids as floats": with_column("run", [f"{7 * k}.0" for k in range(20)]),
    "a constant remark": with_column("status", ["checked"] * 20),
    "names": with_column("folder", [f"case-{k}" for k in range(20)]),
    "notes": with_column("note", ["slow", *[""] * 19]),
} | {name: write(ROWS) for name, write in FORMS.items()}


@pytest.mark.parametrize("form", WRITERS)
def test_every_form_gives_the_same_runs(read, form):
    pd.testing.assert_frame_equal(read(WRITERS[form]), RUNS, check_like=True)


SUMS = [f"{RUNS[name].sum():.3f}" for name in ("heat", "y", "wear")]
MEANS = [f"{RUNS[name].mean():.3f}" for name in ("heat", "y", "wear")]
SUBTOTAL = ["North total", *(str(RUNS[name][:8].sum()) for name in ("heat", "y", "wear"))]


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        ([*ROWS, ["Total", *SUMS]], [22]),
        (
            [*ROWS, [], ["SUM:", *SUMS], ["Average", *MEANS], ["Std. dev.", "1", "1", "1"]],
            [23, 24, 25],
        ),
        ([*ROWS, ["", "Mittelwert", MEANS[1], ""]], [22]),
        ([ROWS[0], ["Mean", *MEANS], *ROWS[1:]], [2]),
        ([*ROWS[:9], SUBTOTAL, *ROWS[9:]], [10]),
        ([*ROWS, ["", *SUMS]], [22]),
        ([*ROWS, ["all", *MEANS]], [22]),
        ([*ROWS, ["#21", *MEANS]], [22]),
        ([*ROWS, ["", "", SUMS[1]]], [22]),  # AutoSum
        ([*ROWS, ["", "", "", SUMS[2]], ["", "", "", MEANS[2]]], [22, 23]),
        ([*ROWS, *([label, *MEANS] for label in ["Q1", "Mean", "n", "97.5%"])], [22, 23, 24, 25]),
    ],
)
def test_summaries_are_left_out_and_named(runs, rows, lines):
    found = runs(text(rows))
    pd.testing.assert_frame_equal(frame(found), RUNS, check_like=True)
    assert [warning.numbers for warning in found.warnings] == [{"lines": lines}]


NUMBERS = RUNS.drop(columns="coat")
DESCRIBED = NUMBERS.describe()
R_LABELS = ["Min.", "1st Qu.", "Median", "Mean", "3rd Qu.", "Max.", "NA's"]
STATISTICS = {
    "describe": pd.concat([NUMBERS, DESCRIBED]).to_csv(),
    "above": pd.concat([DESCRIBED, NUMBERS]).to_csv(),
    "any order": pd.concat([NUMBERS, DESCRIBED.iloc[[5, 1, 7, 0, 3, 2, 6, 4]]]).to_csv(),
    "no labels": pd.concat([NUMBERS, DESCRIBED]).to_csv(index=False),
    "categories": pd.concat([RUNS.assign(coat="top"), RUNS.describe(include="all")]).to_csv(),
    "an unknown one": pd.concat([NUMBERS, DESCRIBED.rename({"std": "spread"})]).to_csv(),
    "R's rows": pd.concat([NUMBERS, DESCRIBED[1:].set_axis(R_LABELS)]).to_csv(),
    "R's cells": NUMBERS.to_csv() + text([f"2{k}", *[f"{R_LABELS[k]} :0.5"] * 3] for k in range(6)),
}


@pytest.mark.parametrize("form", STATISTICS)
def test_a_block_of_statistics_is_left_out_whole(runs, form):
    found = runs(STATISTICS[form])
    pd.testing.assert_frame_equal(frame(found), NUMBERS, check_like=True)
    (warning,) = found.warnings
    assert len(warning.numbers["lines"]) == STATISTICS[form].count("\n") - len(ROWS)


@pytest.mark.parametrize("label", ["{}%", "P{}"])
def test_runs_with_the_labels_of_percentiles_are_kept_beside_a_mean(read, label):
    data = with_column("dose", [label.format(k) for k in range(5, 25)])
    assert len(read(data + text([["Mean", "", *MEANS]]))) == 20


def test_a_last_row_with_gaps_is_a_run_unless_it_adds_up(read):
    assert len(read(text([*ROWS, ["zinc", MEANS[0], "", MEANS[2]]]))) == 21  # the centre, failed
    with pytest.raises(ValueError, match="line 22: The cell under 'coat' is empty"):
        read(text([*ROWS, ["", "", "77.5"]]))


def test_a_note_beside_the_table_is_left_out_and_named(runs):
    rows = [["", *row] for row in ROWS]
    rows[3] += ["", "Mean wear", "0.5"]
    for data, place in (workbook(rows), "cell G4"), (text(rows), "line 4, column 7"):
        found = runs(data)
        pd.testing.assert_frame_equal(frame(found), RUNS, check_like=True)
        (warning,) = found.warnings
        assert f"beside the table: {place} ('Mean wear')" in warning and "('0.5')" in warning


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([*ROWS[:3], [*ROWS[3], "0.5"], *ROWS[4:]], "E4"),
        ([*ROWS[:3], [*ROWS[3], "0.5", "", "checked"], *ROWS[4:]], "E4"),
    ],
)
def test_a_cell_that_may_be_data_needs_a_heading(runs, rows, cell):
    with pytest.raises(ValueError, match=f"cell {cell} has '0.5' but no heading: head its column"):
        runs(workbook(rows))


def test_a_whole_column_beside_the_table_is_no_note():
    rows = [[*ROWS[0], "", "z"], *([*row, "", "1.5", "", "0.5"] for row in ROWS[1:])]
    table = find_table(parse_table(text(rows), "runs.csv"), lambda row, _: "heat" in row.cells)
    assert table.without_side_notes() == table


def test_runs_that_look_like_summaries_are_kept(read):
    pooling = ["sum"] * 7 + ["mean"] * 7 + ["max"] * 6
    assert list(read(with_column("pooling", pooling))["pooling"]) == pooling
    corners = [[a, b, c, a + b + c] for a in (-1, 1) for b in (-1, 1) for c in (-1, 1)]
    design = [["a", "b", "c", "y"], *corners, *corners, [0, 0, 0, 0]]  # with its centre point
    assert len(read(text([map(str, row) for row in design]))) == 17


@pytest.mark.parametrize("place", [0, 3])
@pytest.mark.parametrize(
    ("formula", "predictors"),
    [
        ("6 * a + 2 * b", "ab"),
        ("3 * a - 2 * c", "ac"),
        ("a * b + c**2", "abc"),
        ("exp(3 * b)", "b"),
    ],
)
def test_a_second_result_among_the_inputs_is_named(runs, formula, predictors, place):
    table = pd.DataFrame(np.random.default_rng(1).random((100, 4)), columns=[*"abcy"])
    assert runs(table.to_csv).warnings == []
    table.insert(place, "runoff", table.eval(formula))
    (warning,) = runs(table.round(3).to_csv).warnings
    assert warning.startswith("'runoff' is probably") and "--outputs or --ignore" in warning
    assert sorted(warning.numbers["predictors"]) == [*predictors]
    assert runs(table.to_csv, "y", "runoff").warnings == []


def test_of_two_columns_that_predict_each_other_equally_the_right_one_is_the_result(runs):
    (warning,) = runs(NUMBERS.assign(loss=lambda table: 5 - 2 * table.heat).to_csv).warnings
    assert warning.numbers == {"name": "loss", "predictors": ["heat"]}


def test_a_text_can_mark_a_failure(read):
    table = read(changed(3, 2, "solver diverged"), failure_texts=["diverged"])
    assert list(table["y"].isna()) == [True, True, *[False] * 18]


def test_a_table_without_a_header_ends_with_its_output(read):
    table = read(lambda path: np.savetxt(path, RUNS[["heat", "wear", "y"]]), "y")
    assert table.equals(RUNS[["heat", "wear", "y"]].set_axis(["column 1", "column 2", "y"], axis=1))


def changed(line, column, cell):
    rows = [list(row) for row in ROWS]
    rows[line - 1][column] = cell
    return text(rows)


@pytest.mark.parametrize("label", ["zinc.", "Zinc"])
def test_a_misspelt_category_is_named(analyze, label):
    warnings = analyze(changed(7, 0, label)).result.warnings
    assert f"{label!r} on line 7 counts as a category of its own" in warnings[-1]


@pytest.mark.parametrize(
    ("data", "outputs", "message"),
    [
        (changed(2, 1, "1.2x"), "y", "line 2: In the column 'heat', '1.2x' is not a number"),
        (changed(3, 1, "1.2x"), "y", "line 3: In the column 'heat', '1.2x' is not a number"),
        (changed(7, 1, "NaN"), "y", "line 7: In the column 'heat', 'NaN' is not a number"),
        (changed(7, 1, "1e999"), "y", "line 7: In the column 'heat', '1e999' is too large"),
        (changed(7, 3, ""), "y", "line 7: The cell under 'wear' is empty"),
        (changed(7, 0, ""), "y", "line 7: The cell under 'coat' is empty"),
        (changed(7, 2, "12 kW"), "y", r"line 7: The result '12 kW' .*column 'y'"),
        (changed(7, 3, "0,5"), "y", "line 7: The column 5 has '5' but no heading"),
        (changed(7, 3, "5%").replace(ROWS[2][3], "30"), "y", "line 3: .* both '5%' and '30'"),
        (changed(7, 2, "$5").replace(ROWS[8][2], "€4"), "y", "line 9: .* in one unit"),
        (changed(1, 3, "heat"), "y", "line 1: The heading 'heat' occurs twice"),
        (text(ROWS), "soot", "no column 'soot': choose among 'coat', 'heat', 'y', 'wear'"),
        (text(ROWS), "coat", "line 2: The result '(bare|zinc)'"),
        (text(ROWS[:10]), "y", "Too few runs: the column 'y' has a result in 8 rows"),
        (text(row[2:3] for row in ROWS), "y", "no column of inputs"),
        (text(ROWS[:1]), "y", "There are no runs"),
        ("", "y", "There are no runs"),
    ],
    ids=lambda item: item if "\n" not in item else "",
)
def test_bad_input_is_named_by_line_or_column(analyze, data, outputs, message):
    with pytest.raises(ValueError, match=rf"runs\.csv.*{message}"):
        analyze(data, outputs)
