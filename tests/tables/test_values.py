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
