"""The web server: a Jupyter server with Voila as its extension, of which visitors reach a part."""

import asyncio
import logging
import os
import re
import signal
import socket
from collections.abc import Callable
from contextlib import chdir
from typing import Any

from jupyter_server.auth.identity import IdentityProvider, User
from jupyter_server.serverapp import ServerApp
from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from tornado.httpserver import HTTPServer
from tornado.web import Application, RedirectHandler, RequestHandler
from traitlets.config import Config

from spam_explorer.app.limits import POLLS_VARIABLE
from spam_explorer.server.kernels import VisitorKernels
from spam_explorer.server.page import PageHandler, Pages
from spam_explorer.server.polls import poll_routes
from spam_explorer.server.static_files import static_route, voila_files

_GOING_AWAY = 1001  # the code with which a browser closes the WebSockets of a page that it leaves
_KERNEL_ID = r"\w+-\w+-\w+-\w+-\w+"


async def run(
    config: Config, pages: Pages, sockets: list[socket.socket], ready: Callable[[], None]
) -> None:
    """Serve on bound sockets until interrupted or terminated. Then end all kernels."""
    jupyter: Any = ServerApp.instance(config=config, identity_provider_class=_Anonymous)
    with chdir(jupyter.root_dir):  # Voila runs any configuration file in the working folder
        jupyter.initialize([], find_extensions=False, new_httpserver=False)
    # Tornado takes Jupyter's milliseconds for seconds, and warns of a ping that it never sends.
    logging.getLogger("tornado.general").addFilter(
        lambda record: "websocket_ping_timeout" not in record.getMessage()
    )
    stopping, kernels = _event_for_signals(), jupyter.kernel_manager
    site = Application(_routes(jupyter, pages, sockets), compress_response=True)
    http = HTTPServer(site, xheaders=True, max_body_size=2**16)
    http.add_sockets(sockets)

    async def open_when_ready() -> None:
        await kernels.fork_server.wait_until_started()
        await pages.render_sample(kernels)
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


def _routes(jupyter: Any, pages: Pages, sockets: list[socket.socket]) -> list[Any]:
    """List all that can be requested. The rest of Jupyter's API would let a visitor run code."""
    root, kernels = re.escape(jupyter.base_url.rstrip("/")), jupyter.kernel_manager
    channels = f"{root}/api/kernels/(?P<kernel_id>{_KERNEL_ID})/channels"
    jupyter.web_app.add_handlers(".*$", [(channels, _Channels)])
    headers = jupyter.tornado_settings["headers"]
    passed_on = [
        f"api/kernels/{_KERNEL_ID}(?:/channels)?",
        f"voila/api/shutdown/{_KERNEL_ID}",
        "voila/(?:static|templates|labextensions|api/themes)/.*",
        *map(re.escape, pages.voila_paths),
    ]
    return [
        (f"{root}/", PageHandler, {"pages": pages, "kernels": kernels, "headers": headers}),
        *([(root, RedirectHandler, {"url": jupyter.base_url})] if root else []),
        static_route(voila_files(jupyter.base_url)),
        *poll_routes(os.environ[POLLS_VARIABLE], kernels, sockets),
        *((f"{root}/{path}", jupyter.web_app) for path in passed_on),
    ]


class _Anonymous(IdentityProvider):
    """Lets in everybody, without a login."""

    def get_user(self, handler: RequestHandler) -> User:
        return User("visitor")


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
