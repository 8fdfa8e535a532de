from functools import partial

import pytest

import spam_explorer as se
from spam_explorer.app.course import navigation
from spam_explorer.app.limits import Limits


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("", Limits()),
        ('{"d": 500, "memory": 500}', Limits(d=500, megabytes=500)),
        ('{"megabytes": 5, "queries": 1e6, "upload": 0.5}', Limits(2000, 1_000_000, 5, 0.5)),
    ],
)
def test_limits_come_from_the_environment(monkeypatch, text, limits):
    monkeypatch.setenv("SPAM_EXPLORER_LIMITS", text)
    assert repr(Limits.from_environment()) == repr(limits)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("d=500", "It is 'd=500': give JSON such as"),
        ("[500]", "give JSON such as"),
        ('{"ram": 1}', "'ram': choose one of d, queries, megabytes, upload"),
        ('{"d": "500"}', "d is '500': give a whole number"),
        ('{"memory": 0}', "megabytes is 0: give a whole number of at least 1"),
        ('{"upload": NaN}', "upload is nan"),
        ('{"memory": 1, "megabytes": 2}', "give one of them"),
    ],
)
def test_a_bad_limit_is_named(monkeypatch, text, message):
    monkeypatch.setenv("SPAM_EXPLORER_LIMITS", text)
    with pytest.raises(ValueError, match=f"SPAM_EXPLORER_LIMITS is not valid.*{message}"):
        Limits.from_environment()


@pytest.mark.parametrize("d", [8, 9, 50, 100, 2000])
@pytest.mark.parametrize("query", ["", "lesson=start&view=lesson", "lesson=signed-sum&view=lesson"])
def test_a_first_visit_reaches_the_explorer_under_any_limit_on_d(d, query, monkeypatch):
    monkeypatch.setenv(*Limits(d=d).environment().popitem())
    monkeypatch.setenv("VOILA_KERNEL_ID", "a kernel")
    monkeypatch.setenv("QUERY_STRING", query)
    state = se.explore().state
    state.action(partial(navigation.open_explorer, state))()
    assert not state.course.is_open and state.experiment.d <= d
    assert (state.message, state.refusal, state.replaced) == ("", "", None)
