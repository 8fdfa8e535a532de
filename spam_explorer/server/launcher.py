"""Serve the dashboard from any folder, offline."""

import asyncio
import logging
import os
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

import click
import zmq
from jupyter_client.manager import KernelManager
from traitlets.config import Config

from spam_explorer.app.limits import POLLS_VARIABLE, Limits
from spam_explorer.server import notebooks, provisioner
from spam_explorer.server.hosting import DASHBOARD_PORT, Hosting
from spam_explorer.server.kernels import VisitorKernels
from spam_explorer.server.provisioner import ForkedInterpreter
from spam_explorer.server.static_files import JUPYTER_DATA, TEMPLATE
from spam_explorer.solvers.compiled import compiling_for_children

_MEGABYTE = 2**20
_WARM_UP = """
from spam_explorer import printing
from spam_explorer.app import explorer, preview, warmup
warmup.warm_up()
printing.template(preview.__name__)
"""
_MAX_SOCKET_FOLDER = 40  # a socket's path has at most 107 bytes, and Jupyter adds up to 65
# A page may send these to its kernel. None of them runs code that a visitor wrote.
_WIDGET_MESSAGES = [
    "comm_open",
    "comm_close",
    "comm_msg",
    "comm_info_request",
    "kernel_info_request",
    "shutdown_request",
]
_EXTENSIONS = [
    "anywidget",
    "@jupyter-widgets/jupyterlab-manager",
    "@voila-dashboards/widgets-manager8",
]


def serve(
    hosting: Hosting,
    limits: Limits,
    *,
    open_browser: bool,
    lessons: Sequence[Path] = (),
    notebook: Path | None = None,
) -> None:
    """Serve `notebook`, by default the dashboard, until the process is interrupted."""
    if lessons:
        _add_lessons(lessons)
    sockets = hosting.bind(DASHBOARD_PORT)
    if sys.stderr.isatty():
        click.echo("Starting. The first time, this also compiles the solvers.", err=True)
    port = sockets[0].getsockname()[1]

    def announce() -> None:
        click.echo(f"SPAM Explorer is at {hosting.url(port)} (Ctrl+C stops it)")
        if open_browser:  # a terminal's browser would block the server
            threading.Thread(target=webbrowser.open, args=[hosting.url(port)], daemon=True).start()

    with (
        tempfile.TemporaryDirectory(prefix="spam-explorer-", ignore_cleanup_errors=True) as scratch,
        nullcontext() if provisioner.CAN_FORK else compiling_for_children(),
    ):
        from spam_explorer.server import dashboard
        from spam_explorer.server.page import Pages

        _set_environment(hosting, limits, scratch)
        _allow_many_open_files()
        config = _config(hosting, limits, scratch)
        config.ForkServer.warm_up = "" if notebook else _WARM_UP
        page = notebook or notebooks.shipped() / "dashboard.ipynb"
        pages = Pages(page, Path(scratch), hosting.url(port))
        asyncio.run(dashboard.run(config, pages, sockets, announce))


def _add_lessons(paths: Sequence[Path]) -> None:
    """Check the host's own lessons, and name them to the kernels."""
    from spam_explorer.lessons.catalogue import OWN_LESSONS, own_lessons

    own_lessons(paths)
    os.environ[OWN_LESSONS] = os.pathsep.join(str(path.absolute()) for path in paths)


def _set_environment(hosting: Hosting, limits: Limits, scratch: str) -> None:
    """Set the variables that Jupyter reads and that kernels inherit."""
    data = [str(JUPYTER_DATA), os.environ.get("JUPYTER_PATH", "")]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, data))
    # Jupyter and IPython read none of the host's settings, and leave no file behind.
    os.environ["JUPYTER_NO_CONFIG"] = "1"
    os.environ["JUPYTER_RUNTIME_DIR"] = os.environ["IPYTHONDIR"] = scratch
    tempfile.tempdir = scratch  # not TMPDIR: a browser that we open outlives this folder
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # a warning of ipykernel's unused debugger
    os.environ.update(limits.environment())
    os.environ[POLLS_VARIABLE] = f"{hosting.path}vote/"
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):  # visitors share the cores
        os.environ.setdefault(variable, "1")


def _allow_many_open_files() -> None:
    """Raise the usual limit of 1,024 open files: the server holds about 15 for each page."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 10_240 if hard == resource.RLIM_INFINITY else hard  # macOS allows no more
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def _config(hosting: Hosting, limits: Limits, scratch: str) -> Config:
    idle_seconds = max(1, round(60 * hosting.idle_minutes))
    # Unix sockets in our private folder need no encryption, and no two kernels can race for a port.
    local = sys.platform == "linux" and len(os.fsencode(scratch)) <= _MAX_SOCKET_FOLDER
    encrypts = not local and zmq.has("curve") and hasattr(KernelManager, "transport_encryption")
    ancestors = " ".join(["'self'", *(origin.rstrip("/") for origin in hosting.embed_in)])
    tornado_settings = {
        # An upload travels as one message, and a longer message closes the socket without a word.
        "websocket_max_message_size": int(max(10, 2 * limits.upload) * _MEGABYTE),
        "headers": {
            "Content-Security-Policy": f"frame-ancestors {ancestors}",
            "X-Content-Type-Options": "nosniff",
        },
    }
    return Config(
        ServerApp={
            "jpserver_extensions": {"voila.server_extension": True},
            "reraise_server_extension_failures": True,
            "base_url": hosting.path,
            "root_dir": scratch,
            "allow_remote_access": True,
            "log_level": logging.WARNING,
            "tornado_settings": tornado_settings,
            "kernel_manager_class": VisitorKernels,
            "kernel_spec_manager_class": ForkedInterpreter,
        },
        VoilaConfiguration={
            "template": TEMPLATE,
            "allow_template_override": "NO",
            "allow_theme_override": "NO",
            "extension_allowlist": _EXTENSIONS,
        },
        # A restarted kernel would hold no explorer.
        KernelManager={"transport": "ipc" if local else "tcp", "autorestart": False},
        VisitorKernels={
            "max_pages": hosting.kernels,
            "spares": hosting.preheat,
            "allowed_message_types": _WIDGET_MESSAGES,
            "cull_idle_timeout": idle_seconds,
            "cull_interval": max(1, min(3, idle_seconds // 4)),  # it also finds kernels that died
            "cull_connected": True,
            "transport_encryption": "auto" if encrypts else "disabled",
        },
        # Playing a run sends pictures faster than Jupyter's limits on a notebook's output allow.
        ZMQChannelsWebsocketConnection={"limit_rate": False},
        NotebookNotary={"data_dir": scratch},
    )
