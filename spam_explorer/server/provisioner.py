"""Start a kernel's process on this interpreter: by forking, or else as a new Python process."""

import asyncio
import json
import logging
import os
import signal
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from importlib.metadata import entry_points
from typing import Any

import psutil
from jupyter_client.connect import KernelConnectionInfo
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner
from traitlets import Unicode
from traitlets.config import SingletonConfigurable

_PROVISIONER = "spam-explorer-forking"  # installing the package registers this name with Jupyter
_IS_REGISTERED = bool(entry_points(group="jupyter_client.kernel_provisioners", name=_PROVISIONER))
# Windows has no fork, and the system libraries of macOS are not safe to use after one.
CAN_FORK = sys.platform == "linux" and _IS_REGISTERED

_START_SECONDS = 180  # the first start after installing compiles the solvers
_FORK_SECONDS = 30
_RETRY_SECONDS = 60

_log = logging.getLogger(__name__)


class CurrentInterpreter(KernelSpecManager):
    """Offers only the running interpreter, whatever kernelspecs are installed on the machine."""

    def find_kernel_specs(self) -> dict[str, str]:
        """Name the one kernel."""
        return {"python3": self.get_kernel_spec("python3").resource_dir}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        """Describe the one kernel, under any name."""
        from ipykernel.kernelspec import RESOURCES, get_kernel_dict

        # Only ipykernel knows what its version supports. A kernel never answers if it is offered
        # an encryption that it lacks.
        return KernelSpec(resource_dir=str(RESOURCES), **get_kernel_dict())


class ForkedInterpreter(CurrentInterpreter):
    """Has that kernel forked where that is possible. It needs a `ForkServer` that runs."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        """Name the provisioner in the kernel's description."""
        spec = super().get_kernel_spec(kernel_name)
        if CAN_FORK:
            spec.metadata["kernel_provisioner"] = {"provisioner_name": _PROVISIONER}
        return spec


class ForkServer(SingletonConfigurable):
    """Keeps the process of `forkserver.py` running, and asks it for kernels."""

    warm_up = Unicode(config=True, help="Code that does the work that all pages have in common.")

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._process: Process | None = None  # None unless it is ready
        self._started = asyncio.Event()  # set once a start has succeeded or failed
        self._one_request = asyncio.Lock()

    @property
    def failed(self) -> bool:
        """Whether the last start failed, so that kernels are new processes."""
        return self._started.is_set() and self._process is None

    async def wait_until_started(self) -> None:
        """Wait until kernels can be forked, or until that has turned out to be impossible."""
        await self._started.wait()

    async def run(self) -> None:
        """Start the process, and start it again whenever it ends, until cancelled."""
        if not CAN_FORK:
            if not _IS_REGISTERED and sys.platform == "linux":
                _log.warning("Kernels start slowly until spam-explorer is installed again by pip.")
            self._started.set()
            return
        server_pipe, _ = os.pipe()  # the other end closes only when this process ends
        while True:
            was_ready = await self._run_once(server_pipe)
            if was_ready:
                _log.warning("The process that kernels are forked from ended. It starts again.")
                self._started.clear()
            else:
                _log.warning("Kernels cannot be forked, so each starts as a new Python process.")
                self._started.set()
                await asyncio.sleep(_RETRY_SECONDS)

    async def _run_once(self, server_pipe: int) -> bool:
        """Run the process until it ends, and say whether it became ready."""
        command = sys.executable, "-P", "-m", f"{__package__}.forkserver"
        try:
            process = await asyncio.create_subprocess_exec(
                *(*command, str(server_pipe), self.warm_up),
                stdin=PIPE,
                stdout=PIPE,
                pass_fds=[server_pipe],
                start_new_session=True,  # Ctrl+C is for the web server, which then ends this
            )
        except OSError:
            return False
        try:
            if not await _read_process_id(process, _START_SECONDS):
                return False
            self._process = process
            self._started.set()
            await process.wait()
            return True
        finally:
            self._process = None
            await _end(process)

    async def fork(self, **request: object) -> int | None:
        """Return the process id of a new kernel, or None if forking is not possible.

        While the fork server starts, this waits: that is quicker than many new processes.
        """
        async with self._one_request:
            await self._started.wait()
            if not (process := self._process):
                return None
            assert process.stdin
            process.stdin.write(f"{json.dumps(request)}\n".encode())
            if not (process_id := await _read_process_id(process, _FORK_SECONDS)):
                await _end(process)
            return process_id


async def _read_process_id(process: Process, seconds: float) -> int | None:
    assert process.stdout
    try:
        return int(await asyncio.wait_for(process.stdout.readline(), seconds))
    except (TimeoutError, ValueError):  # it hangs, or it has ended
        return None


async def _end(process: Process) -> None:
    with suppress(ProcessLookupError):
        process.kill()
    await process.wait()


class ForkingProvisioner(LocalProvisioner):
    """Jupyter's hook for starting a kernel. It tries the fork server, and then its parent class.

    A forked kernel is no child of this process, and leads a process group of its own.
    """

    _forked: psutil.Process | None = None

    async def launch_kernel(self, cmd: list[str], **kwargs: Any) -> KernelConnectionInfo:
        """Fork a kernel, with the arguments that the command would have given it."""
        arguments = cmd[cmd.index("-f") :]
        request = {"arguments": arguments, "env": kwargs["env"], "cwd": kwargs["cwd"]}
        if process_id := await ForkServer.instance().fork(**request):
            with suppress(psutil.NoSuchProcess):
                self._forked = psutil.Process(process_id)
                return self.connection_info
        return await super().launch_kernel(cmd, **kwargs)

    @property
    def has_process(self) -> bool:
        """Whether there is a process that has not been waited for."""
        return self._forked is not None or super().has_process

    async def poll(self) -> int | None:
        """Return None while the kernel runs, and then a number."""
        if not self._forked:
            return await super().poll()
        with suppress(psutil.NoSuchProcess):
            if self._forked.is_running() and self._forked.status() != psutil.STATUS_ZOMBIE:
                return None
        return 0

    async def wait(self) -> int | None:
        """Wait until the kernel has ended."""
        while self._forked and await self.poll() is None:
            await asyncio.sleep(0.1)
        self._forked = None
        return await super().wait()

    async def send_signal(self, signum: int) -> None:
        """Signal the kernel and the processes that it started."""
        if not self._forked:
            return await super().send_signal(signum)
        with suppress(ProcessLookupError):
            return os.killpg(self._forked.pid, signum)

    async def kill(self, restart: bool = False) -> None:
        """End the kernel by force."""
        await (self.send_signal(signal.SIGKILL) if self._forked else super().kill(restart))

    async def terminate(self, restart: bool = False) -> None:
        """Ask the kernel to end."""
        await (self.send_signal(signal.SIGTERM) if self._forked else super().terminate(restart))
