"""Answer a request for the page: wait for a place, start a kernel, and send the HTML.

Voila compiles its templates and sets up a notebook client for every request, which costs more than
a forked kernel does. But the pages of two visitors differ only in the ids of the kernel and of the
widget. So Voila renders one sample as the server starts, and each visitor gets a copy with their
own ids. If the sample does not show those ids, Voila renders every page.
"""

import ast
import asyncio
import itertools
import logging
import os
import secrets
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from jinja2 import Template
from nbformat.sign import NotebookNotary
from tornado.httpclient import AsyncHTTPClient, HTTPResponse
from tornado.web import RequestHandler

from spam_explorer.printing import template
from spam_explorer.server.kernels import KernelError, VisitorKernels
from spam_explorer.server.static_files import JUPYTER_DATA, TEMPLATE

PREVIEW_TYPE = "text/vnd.spam-explorer.preview"  # importing app.preview would load the whole app

_WIDGET_TYPE = "application/vnd.jupyter.widget-view+json"
_SAMPLE_WIDGET = "sample-widget-id"
_SAMPLE_CELL = f"""
view = dict(model_id="{_SAMPLE_WIDGET}", version_major=2, version_minor=0)
display({{"{_WIDGET_TYPE}": view}}, raw=True)
"""
_END_OF_HEAD = "<!-- What follows needs a kernel. -->"  # our template has this line
_PREVIEW_TEMPLATE = JUPYTER_DATA / "voila" / "templates" / TEMPLATE / "preview.html.j2"

_MAX_PREVIEWS = 100
_RENDER_SECONDS = 120
_POLL_SECONDS = 0.5
_REPEAT_POLLS = 20  # a waiting page hears from us every 10 s, or a proxy would give up on it

_log = logging.getLogger(__name__)


class Sample(NamedTuple):
    """A page as Voila rendered it: the part that needs no kernel, and the rest."""

    head: str
    tail: str
    kernel_id: str

    def tail_for(self, kernel_id: str, widget_id: str) -> str:
        """Return the rest of the page for another kernel and its widget."""
        return self.tail.replace(self.kernel_id, kernel_id).replace(_SAMPLE_WIDGET, widget_id)


class Pages:
    """What the requests for the page share.

    Parameters
    ----------
    notebook : Path
        It has one cell, which ends in a widget.
    folder : Path
        The Jupyter server's root, which gets signed copies of the notebook.
    url : str
        The address of this server, with its base URL.
    """

    def __init__(self, notebook: Path, folder: Path, url: str) -> None:
        content = nbformat.read(notebook, 4)
        *statements, self.expression = map(ast.unparse, ast.parse(content.cells[0].source).body)
        self.code, self._url = "\n".join(statements), url
        self._page_path = _add_notebook(content, folder)
        content.cells[0].source = _SAMPLE_CELL
        self._sample_path = _add_notebook(content, folder)
        self.voila_paths = self._page_path, self._sample_path
        self.sample: Sample | None = None
        self.prepared = asyncio.Event()
        # When many arrive at once, the first are served first, and open pages still get a core.
        self.building = asyncio.Semaphore(os.cpu_count() or 1)
        self.previews: dict[str, str] = {}  # by query string, the latest last
        self._preview_template = Template(_PREVIEW_TEMPLATE.read_text(encoding="utf-8"))

    async def render_sample(self, kernels: VisitorKernels) -> None:
        """Have Voila render the sample, and keep it if it shows its kernel and its widget."""
        try:
            html = (await self._fetch(self._sample_path)).body.decode()
            head, _, tail = html.partition(_END_OF_HEAD)
            (kernel_id,) = kernels.list_kernel_ids()
            if any(name in head or name not in tail for name in (kernel_id, _SAMPLE_WIDGET)):
                raise ValueError("The page does not name its kernel and its widget.")
            self.sample = Sample(head, tail, kernel_id)
        except Exception as error:
            _log.warning(
                "Voila's page cannot be reused, so pages open more slowly and visitors cannot wait "
                "in line (%r). The file constraints.txt lists versions that were tested.",
                error,
            )
        await asyncio.gather(*map(kernels.shutdown_kernel, kernels.list_kernel_ids()))
        self.prepared.set()

    async def render(self, query: str) -> HTTPResponse:
        """Have Voila start a kernel and render a whole page."""
        return await self._fetch(f"{self._page_path}?{query}")

    async def _fetch(self, path: str) -> HTTPResponse:
        return await AsyncHTTPClient().fetch(
            self._url + path,
            connect_timeout=_RENDER_SECONDS,  # this includes the wait behind other requests
            request_timeout=_RENDER_SECONDS,
            raise_error=False,
        )

    def keep_preview(self, query: str, preview: str) -> None:
        """Remember what a link shows, for later visitors who have to wait for their kernel."""
        self.previews.pop(query, None)
        self.previews[query] = self._preview_template.render(preview=preview)
        if len(self.previews) > _MAX_PREVIEWS:
            del self.previews[next(iter(self.previews))]


def _add_notebook(content: Any, folder: Path) -> str:
    """Write a signed notebook under a name that no visitor knows. Return Voila's path for it."""
    name = f"{secrets.token_hex(16)}.ipynb"
    nbformat.write(content, folder / name)
    notary = NotebookNotary(data_dir=str(folder))
    notary.sign(nbformat.read(folder / name, 4))
    notary.store.close()
    return f"voila/render/{name}"


class _VisitorLeftError(Exception):
    """The connection closed before the page was complete."""


class PageHandler(RequestHandler):
    """Sends the page in parts, each as soon as it is known."""

    def initialize(self, pages: Pages, kernels: VisitorKernels, headers: dict[str, str]) -> None:
        """Take what all requests share."""
        self._pages, self._kernels = pages, kernels
        self._kernel_id: str | None = None
        self._left = self._building = False
        for name, value in headers.items():
            self.set_header(name, value)
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Accel-Buffering", "no")  # asks nginx to pass each part on at once

    def head(self) -> None:
        """Answer a health check without starting a kernel."""

    async def get(self) -> None:
        """Send the page. If the server is full, the response stays open until there is a place."""
        await self._pages.prepared.wait()
        if self._pages.sample:
            await self._send_copy(self._pages.sample)
        else:
            rendered = await self._pages.render(self.request.query)
            self.set_status(rendered.code)
            self.write(rendered.body)

    def on_connection_close(self) -> None:
        """Note that the visitor has gone, and free a place that has no kernel yet."""
        self._left = True
        if not self._building:
            self._kernels.waiting_line.leave(self)

    async def _send_copy(self, sample: Sample) -> None:
        line, previews, query = self._kernels.waiting_line, self._pages.previews, self.request.query
        line.join(self)
        if line.position(self):
            self.set_status(503)  # for crawlers and monitors; a browser shows the page all the same
            self.set_header("Retry-After", 15)
        complete, had_preview = False, query in previews
        try:
            self.write(sample.head + previews.get(query, ""))
            await self._wait_in_line()
            tail = sample.tail_for(*await self._build())
            self.write(tail if had_preview else previews.get(query, "") + tail)
            complete = not self._left
        except _VisitorLeftError:
            pass
        except (KernelError, OSError) as error:
            _log.error("A page could not be built: %s", error)
            self.write(template(__name__).failure())
        finally:
            line.leave(self)
            if self._building:
                self._pages.building.release()
            if self._kernel_id and not complete:
                self._kernels.end_soon(self._kernel_id)

    def _send(self) -> None:
        if self._left:
            raise _VisitorLeftError
        self.flush()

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

    async def _build(self) -> tuple[str, str]:
        """Run the notebook's cell in a new kernel. Return the ids of that and of its widget."""
        pages, query = self._pages, self.request.query
        self._building = await pages.building.acquire()
        self._send()
        self._kernel_id = await self._kernels.kernel_for(self, query)
        self._send()
        data = await self._kernels.execute(self._kernel_id, pages.code, pages.expression)
        if _WIDGET_TYPE not in data:
            raise KernelError("The notebook's cell does not end in a widget.")
        if PREVIEW_TYPE in data:
            pages.keep_preview(query, data[PREVIEW_TYPE])
        return self._kernel_id, data[_WIDGET_TYPE]["model_id"]
