import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spam_explorer.tables import cells
from spam_explorer.tables.cells import parse_table, read_table, table_from_bytes
from spam_explorer.tables.runs import read_runs
from spam_explorer.tables.table import find_table
from spam_explorer.tables.values import parse_values
from tests.files.forms import FORMS, text, with_commas, workbook

RUNS = [
    ["%eval_id", "interface", "heat", "fuel_use"],
    ["1", "NO_ID", "2.875", "27.25"],
    ["2", "NO_ID", "2.25", "21.0625"],
]


@pytest.mark.parametrize("form", FORMS)
def test_the_header_of_a_dakota_table_is_no_comment(tmp_path, form):
    (tmp_path / "runs.dat").write_bytes(FORMS[form](RUNS))
    table = find_table(read_table(tmp_path / "runs.dat", 10**6))
    header, *rows = [[c.lower() for c in row.cells if c] for row in [table.header, *table.rows]]
    assert header == ["eval_id", "interface", "heat", "fuel_use"]
    assert [row[:2] for row in rows] == [["1", "no_id"], ["2", "no_id"]]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("%eval_id heat y\n1 2.5 3.5", ["eval_id", "heat", "y"]),
        ("%interface heat y\n0 2.5 3.5", ["interface", "heat", "y"]),
        ("%heat y\n2.5 3.5", ["heat", "y"]),
        ("interface y\n2.5 3.5", ["interface", "y"]),
        ("% runs\n1 2.5 3.5", []),
        ("%clay 5.5 40\n7 0 1", []),
    ],
)
def test_dakota_may_leave_out_its_own_columns(text, first):
    assert find_table(parse_table(text, "runs.dat")).header.cells == first


TITLES = [
    "Kiln trials",
    "Runs of the kiln",
    "Kiln, run 3 of 5",
    "Spring, north, south, east",
    "2024",
]
UNITS = [["-", "kW", "m/s", "%"], ["[-]", "[kW]", "[1]", "[°C]"], ["-", "1", "kg/m3", "mm"]]
COMMENTS = ["# checked", '# 5" pipe, 2, 3', "#1,2,3,4", "# one; two; three; four"]


@st.composite
def dialects(draw):
    """Draw a table of an id, two inputs and a result, and a file that holds it."""
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    style = draw(st.sampled_from(["{:.2f}", "{:.3f}", "{!r}", "{:.4e}"]))
    scale, count = draw(st.sampled_from([1, 900])), draw(st.integers(2, 14))
    numbers = [[style.format(x) for x in row] for row in (scale * rng.random((count, 3))).tolist()]
    values = np.array(numbers, dtype=float)
    rows = [[str(k), *row] for k, row in enumerate(numbers, 1)]
    for label in draw(st.lists(st.sampled_from(["Total", "Mean"]), unique=True)):
        summary = values.sum(axis=0) if label == "Total" else values.mean(axis=0)
        rows.append([label, *map(style.format, summary.tolist())])
    header = [draw(st.sampled_from(["id", "run"])), "heat", "draft", "fuel"]
    rows = [header, *draw(st.lists(st.sampled_from(UNITS), max_size=1)), *rows]
    for comment in draw(st.lists(st.sampled_from(COMMENTS), max_size=2)):
        rows.insert(draw(st.integers(0, len(rows))), [comment])
    if title := draw(st.none() | st.sampled_from(TITLES)):
        rows = [[title], *[[]] * draw(st.integers(0, 1)), *rows]
    delimiter = draw(st.sampled_from([",", ";", "\t", "|", " ", "xlsx"]))
    if delimiter == "xlsx":
        return values, workbook(rows), False
    if has_commas := draw(st.booleans()):
        quote = '"{}"' if delimiter == "," else "{}"
        rows = [[quote.format(c) for c in row] if row[1:] else row for row in with_commas(rows)]
    data = text(rows, delimiter, draw(st.sampled_from(["\n", "\r\n"])))
    return values, data.encode(draw(st.sampled_from(["utf-8", "utf-16"]))), has_commas


@settings(max_examples=150)
@given(dialects())
def test_any_dialect_gives_the_same_values_or_names_its_ambiguity(dialect):
    values, data, has_commas = dialect
    table = table_from_bytes(data, "runs", 10**6)
    try:
        runs = read_runs(table)
        told = parse_values(table, ["heat", "draft"], range(1, 99), len(values)).results("fuel")
    except ValueError as error:
        assert has_commas and re.search(r"line \d+: .*'\d+,\d{3}'.* is ambiguous", str(error))
        return
    assert ([*runs.x], [*runs.y]) == (["heat", "draft"], ["fuel"])
    # A workbook holds 16 digits.
    np.testing.assert_allclose(np.column_stack([*runs.x.values(), runs.y["fuel"]]), values, 1e-15)
    np.testing.assert_allclose([result.value for result in told], values[:, 2], 1e-15)


@pytest.mark.parametrize("delimiter", [",", " "])
def test_too_many_lines_or_cells_are_refused(monkeypatch, delimiter):
    monkeypatch.setattr(cells, "MAX_LINES", 5)
    monkeypatch.setattr(cells, "MAX_CELLS", 14)
    for count, message in (6, "limit of 5 lines"), (5, "has 15 cells, and the limit is 14"):
        with pytest.raises(ValueError, match=f"runs.*{message}"):
            table_from_bytes(text([["1", "2", "3"]] * count, delimiter).encode(), "runs", 10**6)
