"""Answer a request for the page: wait for a place, start a kernel, and send the HTML.

Voila's stock handler compiles the templates and sets up a notebook client for every request, which
costs more than a forked kernel does. This one fills in the same templates, compiled once.

This is the only module that uses classes which Voila does not document. `page_routes` tries them
when the server starts, and if that fails, the server uses the stock handlers.
"""

import ast
import asyncio
import itertools
import os
import re
from collections.abc import AsyncIterator, Awaitable, Callable
from pathlib import Path
from typing import Any

import nbformat
from jupyter_server.base.handlers import JupyterHandler

from spam_explorer.printing import template
from spam_explorer.server.kernels import KernelError, VisitorKernels
from spam_explorer.server.static_files import files_by_url, static_route

PREVIEW_TYPE = "text/vnd.spam-explorer.preview"  # importing app.preview would load the whole app

_MAX_PREVIEWS = 100
_POLL_SECONDS = 0.5
_REPEAT_POLLS = 20  # a waiting page hears from us every 10 s, or a proxy would give up on it

_RunCell = Callable[[str], Awaitable[dict[str, Any]]]


async def page_routes(voila: Any) -> list[Any]:
    """Return the routes of a Voila application's page and static files, after a trial rendering."""
    from voila.notebook_renderer import NotebookRenderer
    from voila.utils import get_page_config

    base, configuration = voila.base_url, voila.voila_configuration
    renderer = NotebookRenderer(
        voila_configuration=configuration,
        traitlet_config=voila.config,
        notebook_path=Path(voila.notebook_path).name,
        template_paths=voila.template_paths,
        contents_manager=voila.contents_manager,
        kernel_spec_manager=voila.kernel_spec_manager,
        base_url=base,
        page_config=get_page_config(base, voila.app.settings, voila.log, configuration),
    )
    await renderer.initialize()
    pages = Pages(renderer)
    await pages.check()
    folders = {
        f"{base}voila/static": voila.static_paths,
        f"{base}voila/templates/{configuration.template}/static": voila.static_paths,
        f"{base}voila/labextensions": voila.labextensions_path,
        f"{base}voila/api/themes": [voila.themes_dir],
    }
    return [(re.escape(base), PageHandler, {"pages": pages}), static_route(files_by_url(folders))]


class Pages:
    """What the requests for the page share. The notebook has one cell, which ends in a widget."""

    def __init__(self, renderer: Any) -> None:
        self._renderer, self._cell = renderer, renderer.notebook.cells[0]
        *statements, self.expression = map(ast.unparse, ast.parse(self._cell.source).body)
        self.code = "\n".join(statements)
        # When many arrive at once, the first are served first, and open pages still get a core.
        self.building = asyncio.Semaphore(os.cpu_count() or 1)
        self.previews: dict[str, str] = {}  # by query string, the latest last

    async def render(
        self, start_kernel: Callable[[], Awaitable[str]], run_cell: _RunCell, query: str
    ) -> AsyncIterator[str]:
        """Yield the page's HTML in parts. The two functions are called when their turn comes."""

        async def cells(notebook: object, kernel_id: str) -> AsyncIterator[Any]:
            data = await run_cell(kernel_id)
            output = {"output_type": "display_data", "data": data, "metadata": {}}
            yield nbformat.from_dict({**self._cell, "outputs": [output]})

        context = {
            "frontend": "voila",
            "main_js": "voila.js",
            "kernel_start": lambda notebook: start_kernel(),
            "cell_generator": cells,
            "known_preview": self.previews.get(query),
        }
        renderer = self._renderer
        async for html, _ in renderer.exporter.generate_from_notebook_node(
            renderer.notebook, renderer.resources, context, renderer.page_config
        ):
            yield html

    async def check(self) -> None:
        """Render a page without a kernel, and raise if it lacks the kernel's id or the output."""
        parts = self.render(
            lambda: asyncio.sleep(0, "trial-kernel"),
            lambda kernel_id: asyncio.sleep(0, {"text/plain": "trial-output"}),
            query="",
        )
        html = "".join([part async for part in parts])
        if "trial-kernel" not in html or "trial-output" not in html:
            raise RuntimeError("Voila's templates left out the kernel or its output.")

    def keep_preview(self, query: str, preview: str) -> None:
        """Remember what a link shows, for later visitors who have to wait for their kernel."""
        self.previews.pop(query, None)
        self.previews[query] = preview
        if len(self.previews) > _MAX_PREVIEWS:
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
        line = self._kernels.waiting_line
        line.join(self)
        if line.position(self):
            self.set_status(503)  # for crawlers and monitors; a browser shows the page all the same
            self.set_header("Retry-After", 15)
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Accel-Buffering", "no")  # asks nginx to pass each part on at once
        complete = False
        try:
            async for html in self._pages.render(self._start, self._run_cell, self.request.query):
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

    async def _start(self) -> str:
        await self._wait_in_line()
        self._building = await self._pages.building.acquire()
        self._send()
        self._kernel_id = await self._kernels.kernel_for(self, self.request.query)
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

    async def _run_cell(self, kernel_id: str) -> dict[str, Any]:
        self._send()
        data = await self._kernels.execute(kernel_id, self._pages.code, self._pages.expression)
        if PREVIEW_TYPE in data:
            self._pages.keep_preview(self.request.query, data[PREVIEW_TYPE])
        return dict(data)
