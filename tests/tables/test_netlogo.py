"""The layouts are those of BehaviorSpace's exporters."""

import pytest

from spam_explorer.tables.cells import parse_table
from spam_explorer.tables.runs import read_runs

TITLE = """"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"
"slope.nlogo"
"trial"
"03/04/2025 10:00:00:000 +0000"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-16","16","-16","16"
"""


def read(*rows):
    lines = (",".join('"{}"'.format(c.replace('"', '""')) for c in row.split(",")) for row in rows)
    runs = read_runs(parse_table(TITLE + "\n".join(lines), "slope.csv"))
    x, y = ({name: [*values] for name, values in side.items()} for side in (runs.x, runs.y))
    return x, y, runs.warnings


def test_inputs_lie_before_the_step_and_results_after_it():
    rows = [f'{k},{k / 2},"{"ab"[k % 2]}",200,{k},7.5' for k in range(1, 7)]
    x, y, warnings = read("[run number],y,soil,[step],count turtles,erosion", *rows)
    assert x == {"y": [0.5, 1, 1.5, 2, 2.5, 3], "soil": [*"bababa"]}
    assert (y, warnings) == ({"count turtles": [1, 2, 3, 4, 5, 6], "erosion": [7.5] * 6}, [])


def test_the_last_step_of_each_run_is_taken():
    rows = "1,0.5,9,1", "2,0.7,0,2", "1,0.5,10,3", "2,0.7,1,4", "1,0.5,0,5"
    x, y, (warning,) = read("[run number],rain,[step],erosion", *rows)
    assert (x, y) == ({"rain": [0.5, 0.7]}, {"erosion": [3, 4]})
    assert warning.numbers == {"rows": 5, "runs": 2} and "last step" in warning


def test_without_reporters_the_result_is_the_length_of_the_run():
    assert read("[run number],rain,[step]", "1,0.5,31", "2,0.7,44")[1] == {"[step]": [31, 44]}


def test_the_spreadsheet_output_is_refused():
    with pytest.raises(ValueError, match="choose Table in BehaviorSpace"):
        read("[run number],1,2", "rain,0.5,0.7", "[steps],200,200")
