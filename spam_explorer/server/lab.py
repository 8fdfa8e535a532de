"""JupyterLab, offline and on this interpreter."""

from pathlib import Path

from jupyterlab.commands import get_app_dir
from jupyterlab.labapp import LabApp
from tornado.web import StaticFileHandler

from spam_explorer.server.hosting import LAB_PORT, Hosting
from spam_explorer.solvers.compiled import compiling_for_children


def open_lab(folder: Path, hosting: Hosting, *, open_browser: bool) -> None:
    """Run JupyterLab in `folder` until the process is interrupted. Its token guards it."""
    _refuse_linked_files()
    listeners = hosting.bind(LAB_PORT)  # fails in one line, where Jupyter would log a page
    port = listeners[0].getsockname()[1]
    for listener in listeners:
        listener.close()
    arguments = [
        f"--port={port}",
        f"--ip={hosting.host}",
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--ServerApp.open_browser={open_browser}",
        f"--LabApp.open_browser={open_browser}",
        "--ServerApp.allow_root=True",
        "--ServerApp.kernel_spec_manager_class=spam_explorer.server.provisioner.CurrentInterpreter",
        # These three would each ask another host.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with compiling_for_children():
        LabApp.launch_instance(arguments)


def _refuse_linked_files() -> None:
    """Raise if JupyterLab's files are symbolic links, which recent Tornado refuses to serve."""
    linked = any(script.is_symlink() for script in Path(get_app_dir()).glob("static/main*.js"))
    if linked and hasattr(StaticFileHandler, "allowed_symlink_directory"):
        raise OSError(
            "JupyterLab cannot serve its files, because they are installed as symbolic links: "
            "install again with uv's --link-mode copy."
        )
