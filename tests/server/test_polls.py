"""The rules of polls, and their pages on a real server with light clients."""

import asyncio
import json
import re
import socket
from types import SimpleNamespace

import pytest

from spam_explorer.printing import template
from spam_explorer.server import polls
from spam_explorer.server.polls import Polls, Question, Refusal
from tests.browser import servers
from tests.browser.light_client import Presenter, Voter

QUESTION = Question("hashing", "Which?", ["a", "b", "c"])
LESSON = """format: spam-explorer lesson 2
title: Marked up
settings: d=10 sizes=1:1
pictures: summary
change: d=11

## Introduction
Text.

## Predict
Is <script>alert(1)</script> **text**?
- [ ] <img src=x> "Nein", it's grün
- [x] $x_1 < 2$

## Try
Try.

## Explain
The secret explanation.
"""


def refusal(action, *arguments):
    with pytest.raises(Refusal) as caught:
        action(*arguments)
    return caught.value.status


def test_a_full_round_refuses_new_voters_but_lets_the_others_change():
    poll = Polls().open("kernel", QUESTION)
    name = poll.rounds[-1].name
    for voter in range(polls.MAX_VOTERS):
        poll.vote(str(voter), name, "0")
    assert refusal(poll.vote, "late", name, "0") == 429
    poll.vote("7", name, "2")
    assert poll.split() == []
    poll.reveal()
    assert poll.split() == [[polls.MAX_VOTERS - 1, 0, 1]]


def test_a_server_has_few_polls_one_for_each_page_and_none_for_ever():
    server = Polls()
    opened = [server.open(f"kernel {k}", QUESTION) for k in range(polls.MAX_POLLS)]
    assert refusal(server.open, "another", QUESTION) == 429
    server.open("kernel 0", QUESTION)
    assert refusal(server.find, opened[0].code) == 404
    for poll in opened[1:4]:
        poll.last_used -= 3600 * polls.MAX_IDLE_HOURS - 60
    server.of_presenter(opened[3].code, opened[3].key)
    for poll in opened[1:4]:
        poll.last_used -= 120
    assert refusal(server.find, opened[1].code) == 404
    server.open("another", QUESTION), server.open("a third", QUESTION)
    assert server.find(opened[3].code.upper()) is opened[3]


@pytest.mark.parametrize(
    ("listening", "origins"),
    [
        (["127.0.0.1", "::1"], []),
        (["0.0.0.0"], ["http://192.0.2.7:80"]),
        (["::"], ["http://[2001:db8::7]:80"]),
        (["192.0.2.9"], ["http://192.0.2.9:80"]),
    ],
)
def test_the_addresses_that_a_presenter_is_offered(listening, origins, monkeypatch):
    addresses = "127.0.0.1", "169.254.0.3", "192.0.2.7", "::1", "fe80::1%eth0", "2001:db8::7"
    families = [socket.AF_INET6 if ":" in address else socket.AF_INET for address in addresses]
    entries = [
        SimpleNamespace(address=address, family=family)
        for address, family in zip(addresses, families, strict=True)
    ]
    monkeypatch.setattr("psutil.net_if_addrs", lambda: {"eth0": entries})
    assert polls.network_origins([(host, 80) for host in listening]) == origins
    advice = template(polls.__name__).unreachable("http://127.0.0.1/vote/bcdfg", origins)
    assert re.findall('data-origin="(.*?)"', advice) == origins
    assert ("--host 0.0.0.0" in advice) == (not origins)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("polls")
    (folder / "marked.txt").write_text(LESSON, encoding="utf-8")
    flags = "--preheat=0", "--base-url=/user/a.b/", "--lesson=marked.txt"
    with servers.dashboard(folder, *flags) as server:
        yield server
        assert "Traceback" not in server.log()


def counts(answer):
    return [int(count) for count in re.findall(r"\((\d+)\)</td>", answer["html"])]


def test_two_lectures_do_not_mix_and_only_a_presenter_controls_a_poll(server):
    async def lectures():
        first, second = [await Presenter(server.url).open_poll("hashing") for _ in range(2)]
        student, other = Voter(first.link), Voter(second.link)
        page = await student.open()
        assert first.poll["key"] not in page
        await other.open()
        assert (await student.vote(1), await other.vote(2)) == (200, 200)

        for action in "count", "close", "reveal", "again", "ask", "end":
            for key in "", "ü", second.poll["key"]:
                assert (await first.request(action, key=key)).code == 403
        assert "%" not in (await first.act("count"))["html"]
        assert "%" not in (await first.act("close"))["html"]
        assert await student.vote(0) == 409 and await other.vote(0) == 200
        assert counts(await first.act("reveal")) == [0, 1, 0]
        assert counts(await second.act("reveal")) == [1, 0, 0]

        await first.act("again")
        assert await student.vote(2) == 409  # from the page of the first round
        assert await student.vote(2) == 200
        assert counts(await first.act("reveal")) == [0, 0, 1, 0, 0, 1]
        assert (await first.request("again")).code == 409
        await first.act("end")
        assert await student.vote(2) == 404

    asyncio.run(lectures())


def test_a_lessons_text_stays_text_and_bad_requests_are_refused(server):
    async def lecture():
        presenter = await Presenter(server.url).open_poll("marked")
        student = Voter(presenter.link.replace(code := presenter.poll["code"], code.upper()) + "/")
        page = await student.open()
        assert "&lt;script&gt;" in page and "<b>text</b>" in page and "grün" in page
        assert "<math" in page and "<img" not in page and "secret" not in page
        for choice in -1, 2, "", "1.0", "١":  # noqa: RUF001
            assert await student.vote(choice) == 400
        student.cookie = ""
        assert await student.vote(0) == 400 and "Allow cookies" in student.page
        assert await student.vote(0) == 200

        for fields in {"lesson": "');#"}, {"kernel": "gone"}, {"origin": "javascript:x"}:
            answer = await presenter.request("ask", **fields)
            assert answer.code == 400 and json.loads(answer.body)["error"]
        assert (await presenter.request("dance")).code == 400

        for origin in "http://127.0.0.1:80", "http://localhost", "http://[::1]:80":
            html = (await presenter.act("count", origin=origin))["html"]
            assert "Phones cannot reach" in html and "--host 0.0.0.0" in html and "<svg" not in html
        html = (await presenter.act("count", origin="https://spam.example.edu"))["html"]
        assert f'"https://spam.example.edu/user/a.b/vote/{code}"' in html and "<svg" in html
        revealed = await presenter.act("reveal")
        assert counts(revealed) == [1, 0] and "<img" not in revealed["html"]

    asyncio.run(lecture())
    assert servers.status(f"{server.url}vote/math.woff2") == 200
