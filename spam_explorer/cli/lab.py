"""Open JupyterLab on a copy of the notebooks."""

from pathlib import Path

from jupyterlab.labapp import LabApp

from spam_explorer.cli import notebooks
from spam_explorer.cli.hosting import Hosting
from spam_explorer.cli.launcher import compiling_solvers


def open_lab(folder: Path, host: str, port: int | None, *, open_browser: bool) -> None:
    """Run JupyterLab in `folder` until the process is interrupted. Its token guards it."""
    hosting = Hosting(host=host, port=port)
    for listener in hosting.bind():  # fails in one line, where Jupyter would log a page
        address = [] if port is None else [f"--port={listener.getsockname()[1]}"]
        listener.close()
    notebooks.copy_missing(folder)
    arguments = [
        *address,
        f"--ip={host}",
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--ServerApp.open_browser={open_browser}",
        f"--LabApp.open_browser={open_browser}",
        "--ServerApp.allow_root=True",
        "--ServerApp.kernel_spec_manager_class=spam_explorer.cli.kernels.ThisPython",
        # These three would each ask another host.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with compiling_solvers():
        LabApp.launch_instance(arguments)
