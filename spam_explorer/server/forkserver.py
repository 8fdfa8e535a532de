"""A process that has loaded the explorer once, and forks a kernel for each visitor.

A forked kernel starts in a tenth of the time, and shares most of its memory with the others.
`provisioner.ForkServer` runs this module, and exchanges lines of JSON with it on standard input and
output. It must stay single-threaded: threads, event loops and ZeroMQ sockets do not survive a fork.
"""

import gc
import json
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

import numpy as np

# A kernel imports these as it starts. Importing them before the fork only saves time and memory.
_KERNEL_MODULES = (
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "IPython.core.completerlib",
    "IPython.core.debugger",
    "IPython.core.oinspect",
    "IPython.extensions.storemagic",
    "tornado.platform.asyncio",
)


def main(server_pipe: int, warm_up: str) -> None:
    """Run the code `warm_up`, print a line, and then answer each request with a process id."""
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # so that nothing that a library prints is taken for a reply
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # so that kernels start no debugger
    exec(warm_up, {})
    for module in _KERNEL_MODULES:
        with suppress(ImportError):
            import_module(module)
    if threading.active_count() > 1:
        sys.exit("A library has started a thread, so kernels cannot be forked.")
    gc.collect()
    gc.freeze()  # a garbage collection writes to every object, which would unshare its memory
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # kernels that end leave no zombie
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    print(os.getpid(), file=replies, flush=True)
    for line in requests:
        if process_id := os.fork():
            # A new process group lets Jupyter signal this kernel alone. A new session would make
            # Linux ignore priorities between kernels (see "autogroup" in sched(7)).
            os.setpgid(process_id, process_id)
            print(process_id, file=replies, flush=True)
        else:
            requests.close()
            replies.close()
            _become_kernel(server_pipe, **json.loads(line))


def _become_kernel(server_pipe: int, arguments: list[str], env: Any, cwd: str) -> NoReturn:
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.chdir(cwd)
        os.environ.update(env)
        tempfile.tempdir = None  # so that it follows the new TMPDIR
        np.random.seed()  # noqa: NPY002  (the module `random` reseeds itself)
        multiprocessing.current_process().authkey = os.urandom(32)
        threading.Thread(target=_end_with_server, args=[server_pipe], daemon=True).start()

        import ipywidgets
        from ipykernel.kernelapp import IPKernelApp

        # 1 means no parent to watch, so that the kernel outlives a fork server that is killed.
        app: Any = IPKernelApp.instance(parent_handle=1)
        app.initialize(arguments)
        ipywidgets.register_comm_target()  # its import did not, as there was no kernel then
        app.start()
    except Exception:
        traceback.print_exc(file=sys.__stderr__)
    finally:
        os._exit(0)


def _end_with_server(server_pipe: int) -> None:
    """End this kernel when the web server ends."""
    os.read(server_pipe, 1)  # nothing is ever written, so this returns when the pipe closes
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
