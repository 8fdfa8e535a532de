import pytest

from spam_explorer.tables.cells import parse_table
from spam_explorer.tables.values import parse_values


def values(text, source="values.csv"):
    return parse_values(parse_table(text, source), ["a", "b"], range(1, 20), 2)


@pytest.mark.parametrize("text", ["id,y\n11,2.5\n12,11", "2.5\n11", "31,5\n41,5", "2.5 f\n11 g"])
def test_a_last_row_without_its_line_end_is_doubtful(text):
    assert values(text).is_last_row_doubtful
    for end in "\n", "\r\n", "\n  ", "\n# done":
        assert not values(text + end).is_last_row_doubtful


@pytest.mark.parametrize(
    "text",
    ["sep=,\n,0\n0,1.5\n1,2.5", "Report,\n,0,\n0,1.5,\n1,2.5,", "Values\nRun 3 of 5\n1.5\n2.5"],
)
def test_titles_above_values_in_the_order_asked(text):
    told = values(text)
    assert (told.ids, [result[::3] for result in told.results()]) == (
        None,
        [(1.5, None), (2.5, None)],
    )


def test_amounts_are_results_and_a_total_is_none():
    told = values('id,cost\n1,"$1,699.25"\n2,$3\nTotal,"$1,702.25"\n')
    assert (told.ids, [result.value for result in told.results()]) == ([1, 2], [1699.25, 3])
    assert told.warnings == ("Left out, as a summary of other rows: line 4 ('Total').",)


@pytest.mark.parametrize(
    "text", ["1,NaN\n2,3.5", "1,\n2,3.5", "id,y\n1,\n2,3.5", "id,note,y\n1,sum,-\n2,max,3.5"]
)
def test_a_first_row_that_failed_is_no_header_and_no_units(text):
    told = values(text)
    assert (told.ids, [result.failure is None for result in told.results()]) == (
        [1, 2],
        [False, True],
    )


def test_a_name_with_a_space_heads_one_column_between_spaces():
    cells = parse_table("Effect of flow rate\nflow rate b drag\n0.5 1.5 2.5\n", "values.txt")
    told = parse_values(cells, ["flow rate", "b"], [1], 1)
    assert (told.coordinates, told.headings()) == ({0: 0, 1: 1}, ["drag"])
