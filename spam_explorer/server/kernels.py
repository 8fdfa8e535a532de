"""Start a kernel for each visitor, and end it when the visitor's page has closed."""

import asyncio
import os
import shutil
import sys
import time
import uuid
from collections.abc import Coroutine, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click
import psutil
import zmq
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from tornado.web import HTTPError
from traitlets import Integer

from spam_explorer.app.limits import Limits
from spam_explorer.server.capacity import WaitingLine, machine_megabytes, pages_that_fit
from spam_explorer.server.provisioner import ForkServer

# A page may take this long to load, or to reconnect, before its kernel counts as abandoned.
ABANDONED_SECONDS = 120
_LEAVING_SECONDS = 3  # a proxy that restarts also says "going away", but the page then reconnects
_REFILL_SECONDS = 3  # the next spare kernel waits, to leave the cores to the page that is loading
# Beside a run, a kernel needs memory for its threads' stacks and for libraries that load later.
_OVERHEAD_MEGABYTES = 500

_KERNEL_ARGUMENTS = [
    "--HistoryManager.enabled=False",
    "--IPKernelApp.capture_fd_output=False",  # errors go to the server's log, without two threads
]


class KernelError(RuntimeError):
    """A kernel ended, or raised an error, before its page was built."""


class VisitorKernels(AsyncMappingKernelManager):
    """Gives each visitor a kernel in an empty folder, and ends it when the page has gone."""

    max_pages = Integer(None, allow_none=True, config=True, help="By default, as many as fit.")
    spares = Integer(config=True, help="How many kernels to start before visitors come.")

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)  # type: ignore[no-untyped-call]
        # A page takes about six sockets, and the default is 1,023. Windows allows 16,383.
        self.context.set(zmq.MAX_SOCKETS, min(2**15, self.context.get(zmq.SOCKET_LIMIT)))
        self.context.setsockopt(zmq.RECONNECT_IVL, 10)  # milliseconds until a new kernel is noticed
        self.fork_server = ForkServer.instance(parent=self)
        self.waiting_line = WaitingLine(self._capacity)
        self._ready_spares: list[str] = []
        self._starting_spares = 0
        self._last_connected: dict[str, float] = {}  # of the kernels that visitors have been given
        self._ending: set[str] = set()
        self._delayed_tasks: set[asyncio.Task[Any]] = set()  # `close` cancels these
        self._starts_and_ends: set[asyncio.Task[Any]] = set()  # and waits for these

    def _capacity(self) -> int:
        forked = not self.fork_server.failed
        return self.max_pages or pages_that_fit(machine_megabytes(), forked=forked)

    async def start_kernel(self, *, env: Mapping[str, str], **_: Any) -> str:  # type: ignore[override]
        """Give a kernel to Voila's page handler, which cannot make a visitor wait in line."""
        self.waiting_line.join(visitor := object())
        try:
            if self.waiting_line.position(visitor):
                raise HTTPError(503, "The explorer is full. Try again in a minute.")
            return await self.kernel_for(visitor, env.get("QUERY_STRING", ""))
        finally:
            self.waiting_line.leave(visitor)

    async def kernel_for(self, visitor: object, query: str) -> str:
        """Set up a spare or new kernel for a visitor who has a place, and return its id."""
        kernel_id = await self._take_spare() or await self._start()
        self.waiting_line.hand_over(visitor, kernel_id)
        self._last_connected[kernel_id] = time.monotonic()
        self.refill_spares(_REFILL_SECONDS)
        kernel: Any = self.get_kernel(kernel_id)
        kernel.last_activity = datetime.now(UTC)  # the time as a spare does not count as idle
        variables = {"VOILA_KERNEL_ID": kernel_id, "QUERY_STRING": query}
        try:
            code = f"import os; os.environ.update({variables!r})"
            process_id = await self.execute(kernel_id, code, "os.getpid()")
        except KernelError:
            self.end_soon(kernel_id)
            raise
        _limit_memory(int(process_id["text/plain"]))
        return kernel_id

    async def _start(self) -> str:
        kernel_id = str(uuid.uuid4())
        (folder := self._folder(kernel_id)).mkdir()
        start = super().start_kernel(
            kernel_id=kernel_id,
            cwd=str(folder),
            env=os.environ | {"TMPDIR": str(folder)},
            extra_arguments=_KERNEL_ARGUMENTS,
        )
        await asyncio.shield(_run_in(self._starts_and_ends, start))
        return kernel_id

    def _folder(self, kernel_id: str) -> Path:
        return Path(self.connection_dir, f"kernel-{kernel_id}")

    async def _take_spare(self) -> str | None:
        while self._ready_spares:
            if await self._is_alive(kernel_id := self._ready_spares.pop(0)):
                return kernel_id
            self.end_soon(kernel_id)
        return None

    def refill_spares(self, delay: float) -> None:
        """Start the spare kernels that are missing, after `delay` seconds."""
        for _ in range(self.spares - len(self._ready_spares) - self._starting_spares):
            self._starting_spares += 1
            _run_in(self._delayed_tasks, self._add_spare(delay))

    async def _add_spare(self, delay: float) -> None:
        try:
            await asyncio.sleep(delay)
            kernel_id = await self._start()
            try:
                forks = self.fork_server
                await self.execute(kernel_id, forks.warm_up if forks.failed else "")
                self._ready_spares.append(kernel_id)
            except KernelError as error:
                self.log.warning("A spare kernel did not start: %s", error)
                self.end_soon(kernel_id)
        finally:
            self._starting_spares -= 1

    async def execute(self, kernel_id: str, code: str, expression: str = "None") -> Any:
        """Run code in a kernel, and return what a notebook would display for an expression."""
        if not await self._is_alive(kernel_id):
            raise KernelError("The kernel ended.")
        kernel: Any = self.get_kernel(kernel_id)
        session, shell = kernel.session.clone(), kernel.connect_shell()
        answer: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        try:
            shell.on_recv(answer.set_result)
            request = {"code": code, "silent": True, "user_expressions": {"value": expression}}
            session.send(shell, "execute_request", request)
            while not (await asyncio.wait([answer], timeout=0.5))[0]:
                if not await self._is_alive(kernel_id):
                    raise KernelError("The kernel ended.")
        finally:
            shell.close()
        reply = session.deserialize(session.feed_identities(answer.result())[1])["content"]
        if reply["status"] == "ok":
            reply = reply["user_expressions"]["value"]
        if reply["status"] != "ok":
            raise KernelError(click.unstyle("\n".join(reply.get("traceback", []))))
        return reply["data"]

    async def _is_alive(self, kernel_id: str) -> bool:
        if kernel_id not in self:
            return False
        kernel: Any = self.get_kernel(kernel_id)
        return bool(await kernel.is_alive())

    def _is_connected(self, kernel_id: str) -> bool:
        model: Any = self.kernel_model
        return kernel_id in self and model(kernel_id)["connections"] > 0

    def page_left(self, kernel_id: str) -> None:
        """End the kernel of a page that said that it was going away, unless it reconnects."""

        async def end_unless_connected() -> None:
            await asyncio.sleep(_LEAVING_SECONDS)
            if not self._is_connected(kernel_id):
                self.end_soon(kernel_id)

        _run_in(self._delayed_tasks, end_unless_connected())

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        """End a kernel that has died, is idle, or has no page, as after a crawler's visit."""
        if not await self._is_alive(kernel_id):
            await self.shutdown_kernel(kernel_id)
        elif kernel_id not in self._last_connected:  # a spare
            return
        elif self._is_connected(kernel_id):
            self._last_connected[kernel_id] = time.monotonic()
            await super().cull_kernel_if_idle(kernel_id)  # type: ignore[no-untyped-call]
        elif time.monotonic() - self._last_connected[kernel_id] > ABANDONED_SECONDS:
            await self.shutdown_kernel(kernel_id)

    def end_soon(self, kernel_id: str) -> None:
        """End a kernel without waiting for it."""
        _run_in(self._starts_and_ends, self._end(kernel_id))

    async def shutdown_kernel(self, kernel_id: str, *_: Any, **__: Any) -> None:  # type: ignore[override]
        """End a kernel, and finish that even if the caller is cancelled."""
        await asyncio.shield(_run_in(self._starts_and_ends, self._end(kernel_id)))

    async def _end(self, kernel_id: str) -> None:
        """Kill a kernel, which has nothing to save, and free its place and its folder."""
        if kernel_id not in self or kernel_id in self._ending:
            return
        self._ending.add(kernel_id)
        try:
            await super().shutdown_kernel(kernel_id, now=True)  # type: ignore[no-untyped-call]
        finally:
            self._ending.remove(kernel_id)
            self._last_connected.pop(kernel_id, None)
            self.waiting_line.leave(kernel_id)
            shutil.rmtree(self._folder(kernel_id), ignore_errors=True)
            with suppress(ValueError):
                self._ready_spares.remove(kernel_id)
                self.refill_spares(_REFILL_SECONDS)

    async def close(self) -> None:
        """End all kernels, including those that are starting."""
        self.spares = 0
        for task in self._delayed_tasks:
            task.cancel()
        await asyncio.gather(*self._starts_and_ends, return_exceptions=True)
        endings = map(self.shutdown_kernel, self.list_kernel_ids())
        await asyncio.gather(*endings, return_exceptions=True)


def _run_in(tasks: set[asyncio.Task[Any]], work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
    """Start a task, and keep it in `tasks` until it is done."""
    tasks.add(task := asyncio.create_task(work))
    task.add_done_callback(tasks.discard)
    return task


def _limit_memory(process_id: int) -> None:
    """Make a kernel raise `MemoryError` when it grows by more than a run is allowed."""
    if sys.platform == "linux":  # elsewhere, this limit is missing or not enforced
        megabytes = Limits.from_environment().megabytes + _OVERHEAD_MEGABYTES
        with suppress(psutil.NoSuchProcess):
            kernel = psutil.Process(process_id)
            limit = kernel.memory_info().data + megabytes * 10**6
            _, hard_limit = kernel.rlimit(psutil.RLIMIT_DATA)
            if hard_limit == psutil.RLIM_INFINITY or limit < hard_limit:
                kernel.rlimit(psutil.RLIMIT_DATA, (limit, limit))
