"""Answer a request for the page: wait for a place, start a kernel, and send the HTML.

Voila's own handler compiles the templates and sets up a notebook client for every request, which
costs more than a forked kernel does. This one fills in the same templates, compiled once.
"""

import asyncio
import itertools
import os
from collections.abc import AsyncIterator
from typing import Any

import nbformat
from jupyter_server.base.handlers import JupyterHandler
from voila.notebook_renderer import NotebookRenderer

from spam_explorer.printing import template
from spam_explorer.server.kernels import KernelError, VisitorKernels

PREVIEW_TYPE = "text/vnd.spam-explorer.preview"  # importing app.preview would load the whole app

_IMPORT_BUILD_PAGE = "from spam_explorer.server.visit import build_page"
_KEPT_PREVIEWS = 100
_POLL_SECONDS = 0.5
_REPEAT_POLLS = 20  # a waiting page hears from us every 10 s, or a proxy would give up on it


class Pages:
    """What the requests for the page share. The notebook has one cell, which ends in a widget."""

    def __init__(self, renderer: NotebookRenderer) -> None:
        self.renderer = renderer
        # When many arrive at once, the first are served first, and open pages still get a core.
        self.building = asyncio.Semaphore(os.cpu_count() or 1)
        self.previews: dict[str, str] = {}  # by query string, the latest last

    def keep_preview(self, query: str, preview: str) -> None:
        """Remember what a link shows, for later visitors who have to wait for their kernel."""
        self.previews.pop(query, None)
        self.previews[query] = preview
        if len(self.previews) > _KEPT_PREVIEWS:
            del self.previews[next(iter(self.previews))]


class _VisitorLeftError(Exception):
    """The connection closed before the page was complete."""


class PageHandler(JupyterHandler):
    """Sends the page in parts, each as soon as it is known."""

    kernel_manager: VisitorKernels

    def initialize(self, pages: Pages) -> None:
        """Take what all requests share."""
        self._pages, self._kernels = pages, self.kernel_manager
        self._kernel_id: str | None = None
        self._left = self._building = False

    def head(self) -> None:
        """Answer a health check without starting a kernel."""

    async def get(self) -> None:
        """Send the page. If the server is full, the response stays open until there is a place."""
        line, renderer = self._kernels.waiting_line, self._pages.renderer
        line.join(self)
        if line.position(self):
            self.set_status(503)  # for crawlers and monitors; a browser shows the page all the same
            self.set_header("Retry-After", 15)
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Accel-Buffering", "no")  # asks nginx to pass each part on at once
        context = {
            "frontend": "voila",
            "main_js": "voila.js",
            "kernel_start": self._start_kernel,
            "cell_generator": self._run_cell,
            "known_preview": self._pages.previews.get(self.request.query),
        }
        complete = False
        try:
            async for html, _ in renderer.exporter.generate_from_notebook_node(
                renderer.notebook, renderer.resources, context, renderer.page_config
            ):
                self.write(html)
            complete = not self._left
        except _VisitorLeftError:
            pass
        except (KernelError, OSError) as error:
            self.log.error("A page could not be built: %s", error)
            self.write(template(__name__).failure())
        finally:
            line.leave(self)
            if self._building:
                self._pages.building.release()
            if self._kernel_id and not complete:
                self._kernels.end_soon(self._kernel_id)

    def on_connection_close(self) -> None:
        """Note that the visitor has gone, and free a place that has no kernel yet."""
        self._left = True
        if not self._building:
            self._kernels.waiting_line.leave(self)

    def _send(self) -> None:
        if self._left:
            raise _VisitorLeftError
        self.flush()

    async def _start_kernel(self, notebook: object) -> str:
        await self._wait_in_line()
        self._building = await self._pages.building.acquire()
        self._send()
        self._kernel_id = await self._kernels.kernel_in_form()
        self._kernels.waiting_line.hand_over(self, self._kernel_id)
        return self._kernel_id

    async def _wait_in_line(self) -> None:
        shown = 0
        for polls in itertools.count():
            self._send()
            position = self._kernels.waiting_line.position(self)
            if position != shown or (position and polls % _REPEAT_POLLS == 0):
                self.write(template(__name__).position(shown := position))
                self._send()
            if not position:
                return
            await asyncio.sleep(_POLL_SECONDS)

    async def _run_cell(self, notebook: object, kernel_id: str) -> AsyncIterator[Any]:
        self._send()
        variables = {"VOILA_KERNEL_ID": kernel_id, "QUERY_STRING": self.request.query}
        cell = self._pages.renderer.notebook.cells[0]
        page = f"build_page({cell.source!r}, {variables!r})"
        data = await self._kernels.execute(kernel_id, _IMPORT_BUILD_PAGE, page)
        if PREVIEW_TYPE in data:
            self._pages.keep_preview(self.request.query, data[PREVIEW_TYPE])
        output = {"output_type": "display_data", "data": data, "metadata": {}}
        yield nbformat.from_dict({**cell, "outputs": [output]})
