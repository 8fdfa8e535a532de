"""The state of an evaluation, and the one function that changes it."""

from enum import Enum, StrEnum
from typing import Any, NamedTuple

from spam_explorer.tables.values import PointResult


class State(StrEnum):
    """Where an evaluation stands. The values are stored in the study's file.

    A withdrawn evaluation does not count: the study neither holds its result nor waits for one.
    Every point is stored in that state, and stays in it until it is asked for or told.
    """

    WAITING = "waiting"
    DONE = "done"
    FAILED = "failed"
    WITHDRAWN = "withdrawn"


class Purpose(StrEnum):
    """Why a point is in the study. The values are stored in the study's file."""

    SEARCH = "search"
    FIT = "fit"
    ANALYSIS = "analysis"
    IMPORT = "import"


class Event(Enum):
    """What can happen to an evaluation."""

    ASK = "asked for"
    TELL = "told"
    REREAD = "read again"  # as another output is studied, or a value now marks a failure
    CANCEL = "cancelled"  # the method no longer needs the point
    WITHDRAW = "withdrawn"  # the user takes its results back


# The states in which each event may happen. Neither TELL nor CANCEL can discard a value.
_ALLOWED = {
    Event.ASK: {State.WITHDRAWN},
    Event.TELL: {State.WAITING, State.FAILED, State.WITHDRAWN},
    Event.REREAD: {State.DONE, State.FAILED},
    Event.CANCEL: {State.WAITING, State.FAILED},
    Event.WITHDRAW: {State.DONE, State.FAILED},
}


class Query(NamedTuple):
    """One evaluation of a study.

    Attributes
    ----------
    round : int
        The batch in which it was asked for, from 1. It is 0 for a query that is in no batch.
    digest, repeat
        The hash of its point, and the number of earlier queries at that point.
    value, digits, failure
        Its result for the first studied output: a value and its printed digits, or a reason.
    late : bool
        Whether the value came after a search had asked for other points in its place.
    """

    id: int
    round: int
    purpose: str
    digest: bytes
    repeat: int
    value: float | None
    digits: int
    failure: str | None
    late: bool
    state: State

    @property
    def is_waiting(self) -> bool:
        """Whether the study waits for its result."""
        return self.state is State.WAITING

    @property
    def has_result(self) -> bool:
        """Whether it was told, as a value or as a failure."""
        return self.state is State.DONE or self.state is State.FAILED


def transition(
    query: Query, event: Event, result: PointResult | None = None, **fields: Any
) -> Query:
    """Return a query as it is after an event, or refuse an event that its state does not allow.

    TELL and REREAD come with a `result`, which decides between done and failed. Any `fields`,
    such as the round, change with the state.
    """
    if query.state not in _ALLOWED[event]:
        raise ValueError(f"The id {query.id} cannot be {event.value}, as it is {query.state}.")
    new: dict[str, Any] = {"value": None, "digits": 0, "failure": None, "late": False}
    if event is Event.ASK:
        new.update(state=State.WAITING)
    elif event is Event.CANCEL or event is Event.WITHDRAW:
        new.update(state=State.WITHDRAWN, round=0)
    else:
        assert result is not None
        if result.failure is None:
            new.update(state=State.DONE, value=result.value, digits=result.digits)
        else:
            new.update(state=State.FAILED, failure=result.failure, digits=result.digits)
    return query._replace(**new | fields)
