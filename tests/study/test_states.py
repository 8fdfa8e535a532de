import pytest

from spam_explorer.study.states import Event, Query, State, transition
from spam_explorer.tables.values import PointResult

DONE = Query(7, 2, "search", b"", 0, 1.5, 2, None, False, State.DONE)


@pytest.mark.parametrize("event", [Event.ASK, Event.TELL, Event.CANCEL])
def test_a_value_cannot_be_replaced_or_dropped_by_accident(event):
    with pytest.raises(ValueError, match=f"id 7 cannot be {event.value}, as it is done"):
        transition(DONE, event, PointResult(2.5))


def test_the_way_of_a_corrected_value():
    query, seen = DONE, []
    for event, result in [
        (Event.WITHDRAW, None),
        (Event.ASK, None),
        (Event.TELL, PointResult.failed("crash")),
        (Event.TELL, PointResult(2.5)),
    ]:
        query = transition(query, event, result)
        seen.append((query.state, query.value, query.failure))
    assert seen == [
        ("withdrawn", None, None),
        ("waiting", None, None),
        ("failed", None, "crash"),
        ("done", 2.5, None),
    ]
