"""Polls in a lecture: the room votes on a lesson's prediction, argues, and votes again.

This is peer instruction (E. Mazur, 1997). The web server keeps the polls in memory, and answers
both the students' ballot page and the presenter's `app/course/poll.js`. No vote reaches a kernel.
"""

import ast
import ipaddress
import re
import secrets
import socket
import time
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import psutil
import segno
from markupsafe import Markup
from tornado.web import RequestHandler

from spam_explorer.printing import template
from spam_explorer.server.kernels import KernelError, VisitorKernels
from spam_explorer.server.static_files import static_route

MAX_POLLS, MAX_VOTERS, MAX_ROUNDS = 100, 1000, 2
MAX_IDLE_HOURS = 3  # without a request from the presenter; longer than a lecture

_CODE_LETTERS = "bcdfghjkmnpqrstvwxz23456789"  # none look alike, and they spell no words
_CODE_LENGTH = 5
_COOKIE = "spam-explorer-voter"
_ORIGIN = r"https?://([\w.-]{1,253}|\[[\da-f:.]{2,45}\])(:\d{1,5})?"
_MATH_FONT = Path(__file__).parents[1] / "app" / "widgets" / "math.woff2"


class Refusal(Exception):
    """A request that is not carried out, with an HTTP status and a sentence for the page."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Question(NamedTuple):
    """A lesson's name, and its prediction as HTML. It does not hold the right answer."""

    lesson: str
    text: str
    choices: list[str]


@dataclass
class Round:
    """One vote of the room. `votes` maps a browser's random cookie to the place of its choice."""

    name: str = field(default_factory=lambda: secrets.token_hex(4))
    state: str = "open"  # then "closed", then "revealed"
    votes: dict[str, int] = field(default_factory=dict)


class Poll:
    """A lecture's link, and the rounds of its present question."""

    def __init__(self, code: str, kernel_id: str, question: Question) -> None:
        self.code, self.kernel_id = code, kernel_id
        self.key = secrets.token_hex(16)  # only the presenter's page is told this
        self.last_used = time.monotonic()
        self.ask(question)

    def ask(self, question: Question) -> None:
        """Open the first round of a question, and forget the votes on the one before."""
        self.question, self.rounds = question, [Round()]

    def vote(self, voter: str, round_name: str, choice: str) -> None:
        """Count a vote, in place of any earlier one of the same voter in this round."""
        current = self.rounds[-1]
        if round_name != current.name:
            raise Refusal(409, "That vote came too late: a new one has begun.")
        if current.state != "open":
            raise Refusal(409, "That vote came too late, and was not counted.")
        if choice not in map(str, range(len(self.question.choices))):
            raise Refusal(400, "That is not one of the choices.")
        if voter not in current.votes and len(current.votes) >= MAX_VOTERS:
            raise Refusal(429, f"This poll is full: it counts {MAX_VOTERS:,} voters.")
        current.votes[voter] = int(choice)

    def close(self) -> None:
        """Take no more votes in this round."""
        if self.rounds[-1].state == "open":
            self.rounds[-1].state = "closed"

    def reveal(self) -> None:
        """Take no more votes in this round, and let the presenter see the split."""
        self.rounds[-1].state = "revealed"

    def vote_again(self) -> None:
        """Open the next round of the same question."""
        if len(self.rounds) >= MAX_ROUNDS:
            raise Refusal(409, f"A question has at most {MAX_ROUNDS} rounds.")
        self.rounds.append(Round())

    def split(self) -> list[list[int]]:
        """Return each round's votes for each choice, or [] until the last round is revealed."""
        if self.rounds[-1].state != "revealed":
            return []
        counts = [Counter(past.votes.values()) for past in self.rounds]
        return [[count[place] for place in range(len(self.question.choices))] for count in counts]


class Polls:
    """All polls of a server, by the code in their link."""

    def __init__(self) -> None:
        self._polls: dict[str, Poll] = {}

    def open(self, kernel_id: str, question: Question) -> Poll:
        """Open a poll for a presenter's page. It replaces any other poll of that page."""
        for poll in list(self._polls.values()):
            if poll.kernel_id == kernel_id or _has_expired(poll):
                self.end(poll)
        if len(self._polls) >= MAX_POLLS:
            raise Refusal(429, f"This server has {MAX_POLLS} polls, which is its limit. Try later.")
        while (code := _random_code()) in self._polls:
            pass
        self._polls[code] = Poll(code, kernel_id, question)
        return self._polls[code]

    def find(self, code: str) -> Poll:
        """Return the poll of a link, which may have been typed in capitals."""
        poll = self._polls.get(code.lower())
        if poll and _has_expired(poll):
            self.end(poll)
        elif poll:
            return poll
        raise Refusal(404, "No poll has this link. It may have ended, or the link is mistyped.")

    def of_presenter(self, code: str, key: str) -> Poll:
        """Return a poll to the page that has its key."""
        poll = self.find(code)
        if not (key.isascii() and secrets.compare_digest(key, poll.key)):
            raise Refusal(403, "Only the page that opened this poll can control it.")
        poll.last_used = time.monotonic()
        return poll

    def end(self, poll: Poll) -> None:
        """Forget a poll and its votes."""
        del self._polls[poll.code]


def _random_code() -> str:
    return "".join(secrets.choice(_CODE_LETTERS) for _ in range(_CODE_LENGTH))


def _has_expired(poll: Poll) -> bool:
    return time.monotonic() - poll.last_used > 3600 * MAX_IDLE_HOURS


def poll_routes(path: str, kernels: VisitorKernels, sockets: list[socket.socket]) -> list[Any]:
    """Return the routes below `path`, such as /vote/, of a server that listens on `sockets`."""
    template(__name__)  # compiled now, so that the first poll does not hold up other pages
    polls, listening = Polls(), [listener.getsockname()[:2] for listener in sockets]
    presenter = {"polls": polls, "path": path, "kernels": kernels, "listening": listening}
    return [
        static_route({f"{path}math.woff2": _MATH_FONT}),
        (re.escape(f"{path}presenter"), _PresenterHandler, presenter),
        (f"{re.escape(path)}([^/]*)/?", _BallotHandler, {"polls": polls, "path": path}),
    ]


class _PollHandler(RequestHandler):
    def initialize(self, polls: Polls, path: str) -> None:
        self._polls, self._path = polls, path

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        # Idle connections of a large room would pass the 512 sockets that Windows can watch.
        self.set_header("Connection", "close")

    def check_xsrf_cookie(self) -> None:
        """Do nothing: another site has neither a voter's cookie nor a presenter's key."""


class _BallotHandler(_PollHandler):
    """The students' page: a plain form, which reloads when the round changes."""

    def get(self, code: str) -> None:
        try:
            poll = self._polls.find(code)
        except Refusal as refusal:
            self._refuse(refusal, None)
            return
        if "round" in self.request.arguments:
            self.write(_stamp(poll))
        else:
            self._show(poll)

    def post(self, code: str) -> None:
        poll = None
        try:
            poll = self._polls.find(code)
            if not (voter := self._voter()):
                raise Refusal(400, "Your vote was not counted. Allow cookies, and vote again.")
            round_name, choice = (self.get_body_argument(name, "") for name in ("round", "choice"))
            poll.vote(voter, round_name, choice)
        except Refusal as refusal:
            self._refuse(refusal, poll)
        else:
            self.redirect(self._path + poll.code, status=303)

    def _voter(self) -> str:
        voter = self.get_cookie(_COOKIE) or ""
        return voter if re.fullmatch("[0-9a-f]{32}", voter) else ""

    def _refuse(self, refusal: Refusal, poll: Poll | None) -> None:
        self.set_status(refusal.status)
        if poll:
            self._show(poll, str(refusal))
        else:
            self.write(template(__name__).no_poll(self._path, str(refusal)))

    def _show(self, poll: Poll, message: str = "") -> None:
        if not (voter := self._voter()):
            cookie = secrets.token_hex(16)
            self.set_cookie(
                _COOKIE, cookie, path=self._path, max_age=86_400, httponly=True, samesite="Lax"
            )
        chosen = poll.rounds[-1].votes.get(voter)
        self.write(template(__name__).ballot(self._path, poll, _stamp(poll), chosen, message))


def _stamp(poll: Poll) -> str:
    """Return a text that changes whenever a round opens or closes."""
    return f"{poll.rounds[-1].name} {poll.rounds[-1].state == 'open'}"


class _PresenterHandler(_PollHandler):
    """Carries out the presenter's action, and answers with the poll's panel."""

    def initialize(  # type: ignore[override]
        self, polls: Polls, path: str, kernels: VisitorKernels, listening: list[tuple[str, int]]
    ) -> None:
        super().initialize(polls, path)
        self._kernels, self._listening = kernels, listening

    async def post(self) -> None:
        origin = self.get_body_argument("origin", "")
        try:
            if not re.fullmatch(_ORIGIN, origin, re.ASCII):
                raise Refusal(400, "The request does not name the page's address.")
            poll = await self._act(self.get_body_argument("action", ""))
        except Refusal as refusal:
            self.set_status(refusal.status)
            self.write({"error": str(refusal)})
        else:
            self.write(self._describe(poll, origin) if poll else {})

    async def _act(self, action: str) -> Poll | None:
        """Return the poll after an action, or None if that has ended it."""
        code, key, kernel_id, lesson = (
            self.get_body_argument(name, "") for name in ("code", "key", "kernel", "lesson")
        )
        if action == "ask" and not code:
            return self._polls.open(kernel_id, await self._question(kernel_id, lesson))
        poll = self._polls.of_presenter(code, key)
        match action:
            case "ask":
                poll.ask(await self._question(kernel_id, lesson))
            case "close":
                poll.close()
            case "reveal":
                poll.reveal()
            case "again":
                poll.vote_again()
            case "end":
                self._polls.end(poll)
                return None
            case "count":
                pass
            case _:
                raise Refusal(400, "A poll has no such action.")
        return poll

    async def _question(self, kernel_id: str, lesson: str) -> Question:
        """Fetch a lesson's question from the presenter's kernel.

        The browser sends only the lesson's name, so nobody can publish other text on this server.
        """
        code = "from spam_explorer.app.course.poll import question_html"
        try:
            data = await self._kernels.execute(kernel_id, code, f"question_html({lesson!r})")
        except KernelError:
            raise Refusal(400, "The poll could not be opened. Reload this page.") from None
        text, *choices = map(Markup, ast.literal_eval(data["text/plain"]))
        return Question(lesson, text, [*choices])

    def _describe(self, poll: Poll, origin: str) -> dict[str, object]:
        macros, link = template(__name__), origin + self._path + poll.code
        if split := poll.split():
            body = macros.split(poll.question.choices, split)
        elif _is_loopback(urlsplit(origin).hostname or ""):
            body = macros.unreachable(link, network_origins(self._listening))
        else:
            body = macros.invitation(link, _qr_code(link))
        return {
            "code": poll.code,
            "key": poll.key,
            "lesson": poll.question.lesson,
            "votes": len(poll.rounds[-1].votes),
            "open": poll.rounds[-1].state == "open",
            "html": macros.panel(poll, body, len(poll.rounds) < MAX_ROUNDS),
        }


@lru_cache(maxsize=MAX_POLLS)
def _qr_code(link: str) -> Markup:
    """Draw a link as SVG, black on white in any theme."""
    return Markup(segno.make_qr(link).svg_inline(omitsize=True, light="white"))


def _is_loopback(host: str) -> bool:
    """Say whether a host name or address means "this machine" to whoever uses it."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")
    return address.is_loopback or address.is_unspecified


def network_origins(listening: list[tuple[str, int]]) -> list[str]:
    """List where other machines may find a server that listens on these addresses and ports."""
    origins = []
    for host, port in listening:
        if ipaddress.ip_address(host).is_unspecified:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            entries = chain.from_iterable(psutil.net_if_addrs().values())
            hosts = [entry.address for entry in entries if entry.family == family]
        else:
            hosts = [host]
        for address in map(ipaddress.ip_address, hosts):
            if not (address.is_loopback or address.is_link_local):
                name = f"[{address}]" if address.version == 6 else address
                origins.append(f"http://{name}:{port}")
    return origins
