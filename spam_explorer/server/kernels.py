"""How the kernels behind the pages start and end."""

import asyncio
import os
import shutil
import time
import uuid
from collections.abc import Coroutine
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import zmq
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from traitlets import Integer, Unicode

from spam_explorer.server.provisioner import ForkingProvisioner, ForkServer
from spam_explorer.server.waiting import WaitingLine, machine_megabytes, pages_that_fit

# A page may take this long to load, or to reconnect, before its kernel counts as abandoned.
ABANDONED_SECONDS = 120
_LEAVING_SECONDS = 3  # a proxy that restarts also says "going away", but the page then reconnects
_REFILL_SECONDS = 3  # the next spare kernel leaves the cores to the page that is loading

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
    warm_up = Unicode(config=True, help="Code that does the work that all pages have in common.")

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)  # type: ignore[no-untyped-call]
        # A page takes about six sockets, and the default is 1,023. Windows allows 16,383.
        self.context.set(zmq.MAX_SOCKETS, min(2**15, self.context.get(zmq.SOCKET_LIMIT)))
        self.context.setsockopt(zmq.RECONNECT_IVL, 10)  # milliseconds until a new kernel is noticed
        self.fork_server = ForkServer(self.warm_up)
        self.waiting_line = WaitingLine(self._capacity)
        self._ready_spares: list[str] = []
        self._starting_spares = 0
        self._last_connected: dict[str, float] = {}  # of the kernels that visitors have been given
        self._tasks: set[asyncio.Task[None]] = set()

    def _capacity(self) -> int:
        forked = not self.fork_server.failed
        return self.max_pages or pages_that_fit(machine_megabytes(), forked=forked)

    def pre_start_kernel(self, kernel_name: str | None, kwargs: Any) -> Any:
        """Have the kernel forked, if that is possible."""
        kernel, name, kernel_id = super().pre_start_kernel(kernel_name, kwargs)
        provisioner = ForkingProvisioner(
            kernel_id=kernel_id, kernel_spec=kernel.kernel_spec, parent=kernel
        )
        provisioner.fork_server, kernel.provisioner = self.fork_server, provisioner
        return kernel, name, kernel_id

    async def kernel_in_form(self) -> str:
        """Return the id of a spare kernel that is alive, or else of a new one."""
        kernel_id = await self._take_spare() or await self._start()
        self._last_connected[kernel_id] = time.monotonic()
        self._kernels[kernel_id].last_activity = datetime.now(UTC)  # a spare was not being idle
        self.refill_spares(_REFILL_SECONDS)
        return kernel_id

    async def _start(self) -> str:
        kernel_id = str(uuid.uuid4())
        self._folder(kernel_id).mkdir()
        await self.start_kernel(
            kernel_id=kernel_id,
            cwd=str(self._folder(kernel_id)),
            env=dict(os.environ),
            extra_arguments=_KERNEL_ARGUMENTS,
        )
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
            self._in_background(self._add_spare(delay))

    async def _add_spare(self, delay: float) -> None:
        try:
            await asyncio.sleep(delay)
            kernel_id = await self._start()
            try:
                forked = self._kernels[kernel_id].provisioner.forked
                await self.execute(kernel_id, "" if forked else self.warm_up)
                self._ready_spares.append(kernel_id)
            except KernelError as error:
                self.log.warning("A spare kernel did not start: %s", error)
                self.end_soon(kernel_id)
        finally:
            self._starting_spares -= 1

    async def execute(self, kernel_id: str, code: str, expression: str = "None") -> Any:
        """Run code in a kernel, and return what a notebook would display for an expression."""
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
            raise KernelError("\n".join(reply.get("traceback", [])))
        return reply["data"]

    async def _is_alive(self, kernel_id: str) -> bool:
        return kernel_id in self and await self._kernels[kernel_id].is_alive()

    def page_left(self, kernel_id: str) -> None:
        """End the kernel of a page that said that it was going away, unless it comes back."""

        async def end_unless_connected() -> None:
            await asyncio.sleep(_LEAVING_SECONDS)
            if not self._kernel_connections.get(kernel_id):
                self.end_soon(kernel_id)

        self._in_background(end_unless_connected())

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        """End a visitor's kernel that is idle, or abandoned as after a crawler's visit."""
        if kernel_id not in self._last_connected:
            return
        if self._kernel_connections.get(kernel_id):
            self._last_connected[kernel_id] = time.monotonic()
            await super().cull_kernel_if_idle(kernel_id)  # type: ignore[no-untyped-call]
        elif time.monotonic() - self._last_connected[kernel_id] > ABANDONED_SECONDS:
            await self.shutdown_kernel(kernel_id)

    def end_soon(self, kernel_id: str) -> None:
        """End a kernel without waiting for it."""
        self._in_background(self.shutdown_kernel(kernel_id))

    _handle_kernel_died = end_soon  # Jupyter would forget it, and leave its sockets open

    async def shutdown_kernel(self, kernel_id: str, *_: Any, **__: Any) -> None:  # type: ignore[override]
        """Kill a kernel, which has nothing to save, and free its place and its folder."""
        if kernel_id not in self or self._kernels[kernel_id].shutting_down:
            return
        self._kernels[kernel_id].shutting_down = True
        try:
            await super().shutdown_kernel(kernel_id, now=True)  # type: ignore[no-untyped-call]
        finally:
            self._last_connected.pop(kernel_id, None)
            self._kernel_connections.pop(kernel_id, None)
            self.waiting_line.leave(kernel_id)
            shutil.rmtree(self._folder(kernel_id), ignore_errors=True)
            with suppress(ValueError):
                self._ready_spares.remove(kernel_id)
                self.refill_spares(_REFILL_SECONDS)

    async def close(self) -> None:
        """End all kernels, those that are starting too."""
        self.spares = 0
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._pending_kernels.values(), return_exceptions=True)
        await asyncio.gather(*map(self.shutdown_kernel, self._kernels), return_exceptions=True)

    def _in_background(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)
