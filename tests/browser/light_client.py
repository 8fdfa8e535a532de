"""A visitor without a browser, who speaks Voila's HTTP and WebSocket protocol on loopback."""

import asyncio
import json
import re
import uuid
from urllib.parse import urlencode, urlsplit

from jupyter_client.session import Session
from jupyter_server.services.kernels.connection.base import (
    deserialize_msg_from_ws_v1,
    serialize_msg_to_ws_v1,
)
from tornado.simple_httpclient import SimpleAsyncHTTPClient
from tornado.websocket import websocket_connect

PATIENCE = 150  # seconds for any one answer


class Visitor:
    """Holds the state of the page's widgets, by their id, as a browser does."""

    def __init__(self, url):
        assert urlsplit(url).hostname == "127.0.0.1"
        self.url, self.widgets, self.session = url, {}, Session()

    async def open(self, query="", files=()):
        """Load the page and the paths `files`, connect to its kernel, and fetch its widgets."""
        http = SimpleAsyncHTTPClient(force_instance=True, max_clients=6)  # as many as a browser
        options = {"request_timeout": PATIENCE, "connect_timeout": PATIENCE, "raise_error": False}
        origin = "http://" + urlsplit(self.url).netloc
        self.html = (await http.fetch(f"{self.url}?{query}", **options)).body.decode()
        options |= {"decompress_response": False, "headers": {"Accept-Encoding": "gzip"}}
        await asyncio.gather(*(http.fetch(origin + path, **options) for path in files))
        http.close()
        kernel = re.search(r'"kernelId": "([\w-]+)"', self.html)
        assert kernel, f"The page names no kernel: {self.html[-1500:]}"
        self.kernel_id = kernel[1]
        address = f"ws{self.url[4:]}api/kernels/{self.kernel_id}/channels"
        self.socket = await websocket_connect(
            f"{address}?session_id={self.session.session}",
            subprotocols=["v1.kernel.websocket.jupyter.org"],
        )
        control = {"comm_id": uuid.uuid4().hex, "target_name": "jupyter.widget.control", "data": {}}
        self.send("comm_open", control, metadata={"version": "1.0.0"})
        await self.tell(control["comm_id"], {"method": "request_states"})
        for name, state in list(self.widgets.items()):
            if "owns_address" in state and state.get("opened") != query:
                await self.message(name, {"arrived": query})
        return self

    def find(self, condition):
        """Return the id of the first widget whose state meets a condition."""
        return next(name for name, state in self.widgets.items() if condition(state))

    def slider(self, label):
        return self.find(lambda state: state.get("view", {}).get("name") == label)

    async def message(self, widget, content):
        await self.tell(widget, {"method": "custom", "content": content})

    async def step(self):
        """Click "Next point", and wait for the pictures."""
        stepper = self.find(lambda state: state.get("_anywidget_id", "").endswith(".Stepper"))
        await self._redraw(self.message(stepper, ["point", 1]))

    async def set(self, label, value):
        """Move a slider that changes the count of queries, and wait for the pictures."""
        slider = self.slider(label)
        number = self.widgets[slider]["answered"] + 1
        update = {"method": "update", "state": {"request": [value, number, number]}}
        await self._redraw(self.tell(slider, update))

    async def _redraw(self, action):
        picture = self.widgets[self.find(lambda state: state.get("name") == "queries")]
        before = picture["alt"]  # this picture is drawn last
        await action
        while picture["alt"] == before:
            await self._receive()

    async def tell(self, comm_id, data):
        """Send a message, and read the answers until the kernel has dealt with it."""
        sent = self.send("comm_msg", {"comm_id": comm_id, "data": data})
        while await self._receive() != (sent, "idle"):
            pass

    def send(self, kind, content, **parts):
        message = self.session.msg(kind, content, **parts)
        packed = serialize_msg_to_ws_v1(message, "shell", self.session.pack)
        self.socket.write_message(packed, binary=True)
        return message["msg_id"]

    async def _receive(self):
        """Apply one message, and return the id of its request and the state of the kernel."""
        packed = await asyncio.wait_for(self.socket.read_message(), PATIENCE)
        if packed is None:
            raise ConnectionError("The server closed the connection.")
        _, (header, parent, _, content, *_) = deserialize_msg_from_ws_v1(packed)
        content = json.loads(content)
        data = content.get("data", {}) if json.loads(header)["msg_type"].startswith("comm") else {}
        for name, widget in data.get("states", {}).items():
            self.widgets[name] = widget["state"]
        self.widgets.setdefault(content.get("comm_id"), {}).update(data.get("state", {}))
        return json.loads(parent).get("msg_id"), content.get("execution_state")

    def leave(self):
        """Close the connection as a browser does when its tab is closed."""
        self.socket.close(1001)


async def _fetch(url, fields=None, **options):
    """Get a page on loopback, or post a form to it."""
    assert urlsplit(url).hostname == "127.0.0.1"
    if fields is not None:
        options |= {"method": "POST", "body": urlencode(fields)}
    http = SimpleAsyncHTTPClient(force_instance=True)
    try:
        return await http.fetch(url, raise_error=False, request_timeout=PATIENCE, **options)
    finally:
        http.close()


class Presenter(Visitor):
    """Opens a lesson in presenter mode, and controls its poll as poll.js does."""

    async def open_poll(self, lesson):
        self.lesson, self.poll = lesson, {}
        await self.open(f"lesson={lesson}&view=presenter")
        await self.act("ask")
        self.link = f"{self.url}vote/{self.poll['code']}"
        return self

    async def request(self, action, **changes):
        fields = {"action": action, "kernel": self.kernel_id, "lesson": self.lesson}
        fields |= {name: self.poll.get(name, "") for name in ("code", "key")}
        fields |= {"origin": "http://" + urlsplit(self.url).netloc}
        return await _fetch(f"{self.url}vote/presenter", fields | changes)

    async def act(self, action, **changes):
        answer = await self.request(action, **changes)
        assert answer.code == 200, answer.body
        self.poll = json.loads(answer.body)
        return self.poll


class Voter:
    """A student's browser: it keeps the cookie and the last page."""

    def __init__(self, link):
        self.link, self.cookie, self.page = link, "", ""

    async def _load(self, fields=None):
        headers = {"Cookie": self.cookie}
        answer = await _fetch(self.link, fields, headers=headers, follow_redirects=False)
        self.cookie = answer.headers.get("Set-Cookie", self.cookie).split(";")[0]
        self.page = answer.body.decode()
        return await self._load() if answer.code == 303 else answer.code

    async def open(self):
        assert await self._load() == 200
        return self.page

    async def vote(self, choice):
        """Send the last page's form, and return the status of the answer."""
        (name,) = re.findall(r'name="round" value="(\w+)"', self.page)
        return await self._load({"round": name, "choice": choice})

    async def check(self):
        """Ask whether the round has changed, as the page's script does."""
        assert (await _fetch(f"{self.link}?round")).code == 200
