"""A Voila server with a single page."""

import asyncio
import logging
import os
import re
import signal
import socket
from collections.abc import Callable
from typing import Any

from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from tornado.httpserver import HTTPServer
from tornado.web import ErrorHandler, GZipContentEncoding, RedirectHandler
from voila.app import Voila

from spam_explorer.app.limits import POLLS_VARIABLE
from spam_explorer.server.kernels import VisitorKernels
from spam_explorer.server.page import page_routes
from spam_explorer.server.polls import poll_routes

_GOING_AWAY = 1001  # the code with which a browser closes the WebSockets of a page that it leaves


class Dashboard(Voila):  # type: ignore[misc]
    """Serves one notebook, and no files but those that its page needs."""

    def init_handlers(self) -> list[Any]:
        """Return no routes: `run` adds them, inside its own event loop."""
        return []

    def listen(self) -> None:
        """Do nothing: `run` listens."""

    async def run(self, sockets: list[socket.socket], ready: Callable[[], None]) -> None:
        """Serve on bound sockets until interrupted or terminated. Then end all kernels."""
        self.initialize([])
        # Tornado takes Jupyter's milliseconds for seconds, and warns of a ping that it never sends.
        logging.getLogger("tornado.general").addFilter(
            lambda record: "websocket_ping_timeout" not in record.getMessage()
        )
        stopping = _event_for_signals()
        self.start()
        self.app.add_handlers(".*$", await self._routes(sockets))
        self.app.add_transform(GZipContentEncoding)
        http = HTTPServer(self.app, xheaders=True, max_body_size=2**16)
        http.add_sockets(sockets)
        kernels = self.kernel_manager

        async def open_when_ready() -> None:
            await kernels.fork_server.wait_until_started()
            kernels.refill_spares(0)
            ready()

        forking = asyncio.create_task(kernels.fork_server.run())
        opening = asyncio.create_task(open_when_ready())
        await stopping.wait()
        http.stop()
        logging.disable()  # pages that were still loading would each log their lost kernel
        opening.cancel()
        forking.cancel()
        await asyncio.gather(forking, return_exceptions=True)
        await kernels.close()

    async def _routes(self, sockets: list[socket.socket]) -> list[Any]:
        """Return our routes, followed by Voila's. The first that matches a request answers it."""
        try:
            page = await page_routes(self)
        except Exception as error:
            self.log.warning(
                "With this version of Voila, pages open more slowly and visitors cannot wait in "
                "line (%r). The file constraints.txt lists versions that were tested.",
                error,
            )
            page = []
        root = re.escape(self.base_url.rstrip("/"))
        return [
            *page,
            *poll_routes(os.environ[POLLS_VARIABLE], self.kernel_manager, sockets),
            (rf"{root}/api/kernels/(?P<kernel_id>[\w-]+)/channels", _Channels),
            (f"{root}/voila/files/.*", ErrorHandler, {"status_code": 404}),
            *([(root, RedirectHandler, {"url": self.base_url})] if root else []),
            (f"(?!{root}/(?:$|api/|voila/)).*", ErrorHandler, {"status_code": 404}),
            *super().init_handlers(),
        ]


class _Channels(KernelWebsocketHandler):
    """A page's WebSocket. It ends the kernel of a page in a frame, which cannot ask for that."""

    kernel_manager: VisitorKernels

    async def open(self, kernel_id: str) -> None:
        self.set_nodelay(True)  # a step is several small messages, which TCP would hold back
        await super().open(kernel_id)  # type: ignore[no-untyped-call]

    def on_close(self) -> None:
        super().on_close()  # type: ignore[no-untyped-call]
        if self.close_code == _GOING_AWAY:
            self.kernel_manager.page_left(self.kernel_id)


def _event_for_signals() -> asyncio.Event:
    """Return an event that Ctrl+C, a request to terminate, or a closed terminal sets."""
    loop, event = asyncio.get_running_loop(), asyncio.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and (name, signal.getsignal(number)) != ("SIGHUP", signal.SIG_IGN):  # nohup
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(event.set))
    return event
