import pytest

from spam_explorer.tables.cells import parse_table, read_table
from tests.files.forms import FORMS

RUNS = [
    ["%eval_id", "interface", "heat", "fuel_use"],
    ["1", "NO_ID", "2.875", "27.25"],
    ["2", "NO_ID", "2.25", "21.0625"],
]


@pytest.mark.parametrize("form", FORMS)
def test_the_header_of_a_dakota_table_is_no_comment(tmp_path, form):
    (tmp_path / "runs.dat").write_bytes(FORMS[form](RUNS))
    table = read_table(tmp_path / "runs.dat", 10**6)
    rows = [[cell.lower() for cell in row.cells if cell] for row in table.rows]
    assert ["eval_id", "interface", "heat", "fuel_use"] in rows
    assert [row[:2] for row in rows if len(row) == 4][1:] == [["1", "no_id"], ["2", "no_id"]]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("%eval_id heat y\n1 2.5 3.5", ["eval_id", "heat", "y"]),
        ("%interface heat y\n0 2.5 3.5", ["interface", "heat", "y"]),
        ("%heat y\n2.5 3.5", ["heat", "y"]),
        ("interface y\n2.5 3.5", ["interface", "y"]),
        ("% spring runs\n1 2.5 3.5", ["%", "spring", "runs"]),
        ("%clay 5 40\n7 0 1", ["%clay", "5", "40"]),
    ],
)
def test_dakota_may_leave_out_its_own_columns(text, first):
    table = parse_table(text, "runs.dat")
    assert table.rows[0].cells == first
