"""A Voila server with a single page."""

import asyncio
import logging
import re
import signal
import socket
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from jupyter_server.services.kernels.handlers import KernelHandler
from tornado.httpserver import HTTPServer
from tornado.web import GZipContentEncoding, RedirectHandler
from voila.app import Voila
from voila.notebook_renderer import NotebookRenderer
from voila.shutdown_kernel_handler import VoilaShutdownKernelHandler
from voila.tornado.kernel_websocket_handler import VoilaKernelWebsocketHandler
from voila.utils import get_page_config

from spam_explorer.server.bundle import bundle
from spam_explorer.server.page import PageHandler, Pages
from spam_explorer.server.static import Asset, StaticHandler, installed_files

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
        self.app.add_handlers(".*$", await self._routes())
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

    async def _routes(self) -> list[Any]:
        base, kernel = self.base_url, r"(?P<kernel_id>[\w-]+)"
        config = get_page_config(base, self.app.settings, self.log, self.voila_configuration)
        files = self._static_files(config)
        renderer = NotebookRenderer(
            voila_configuration=self.voila_configuration,
            traitlet_config=self.config,
            notebook_path=Path(self.notebook_path).name,
            template_paths=self.template_paths,
            contents_manager=self.contents_manager,
            kernel_spec_manager=self.kernel_spec_manager,
            base_url=base,
            page_config=config,
        )
        await renderer.initialize()
        root = re.escape(base.rstrip("/"))
        return [
            (f"{root}/", PageHandler, {"pages": Pages(renderer)}),
            (f"{root}/api/kernels/{kernel}", KernelHandler),
            (f"{root}/api/kernels/{kernel}/channels", _Channels),
            (f"{root}/voila/api/shutdown/{kernel}", VoilaShutdownKernelHandler),
            (f"{root}/voila/(.*)", StaticHandler, {"files": files}),
            (root or "/", RedirectHandler, {"url": base}),
        ]

    def _static_files(self, page_config: dict[str, Any]) -> Mapping[str, Path | Asset]:
        """List the files by their URL below voila/, and tell the page which to ask for first."""
        voila = installed_files(self.static_paths)
        extensions = installed_files(self.labextensions_path)
        folders = {
            "static": voila,
            f"templates/{self.voila_configuration.template}/static": voila,
            "labextensions": extensions,
            "api/themes": installed_files([self.themes_dir]),
        }
        files = {f"{url}/{name}": path for url in folders for name, path in folders[url].items()}
        entry_points = [
            extensions[PurePosixPath(extension["name"], extension["load"]).as_posix()]
            for extension in page_config["federated_extensions"]
        ]
        if (script := bundle(voila, [path.parent for path in entry_points])) is None:
            return files
        bundled = f"bundle/{script.version}/voila.js"
        page_config["bundleUrl"] = f"{self.base_url}voila/{bundled}"
        return {**files, bundled: script}


class _Channels(VoilaKernelWebsocketHandler):  # type: ignore[misc]
    """Also ends the kernel of a page that cannot ask for that, such as one in a frame."""

    async def open(self, kernel_id: str) -> None:
        self.set_nodelay(True)  # a step is several small messages, which TCP would hold back
        await super().open(kernel_id)

    def on_close(self) -> None:
        super().on_close()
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
