"""A server of a notebook that is quick to start, and reports on its kernel."""

import sys

import nbformat
import psutil

from spam_explorer.server import notebooks
from tests.browser import servers

PROBE = """
import json, multiprocessing, os, random, sys, tempfile
import ipywidgets as widgets
import numpy as np
from ipykernel.kernelbase import Kernel

facts = dict(python=sys.executable, files=os.listdir(), limits=os.environ["SPAM_EXPLORER_LIMITS"])
facts["unique"] = dict(
    query=os.environ["QUERY_STRING"],
    python_random=random.random(),
    numpy_random=np.random.random(),
    temporary_folder=tempfile.gettempdir(),
    connection_key=Kernel.instance().session.key.hex(),
    process_key=multiprocessing.current_process().authkey.hex(),
)
tempfile.mkstemp()
button = widgets.Button(description="0 clicks", icon="play")
button.on_click(lambda _: setattr(button, "description", "1 click"))
label = widgets.Label(json.dumps(facts)).add_class("facts")
widgets.VBox([button, label]).add_class("probe")
"""
LAUNCH = """
from functools import partial
from spam_explorer.server import kernels, launcher, provisioner
from spam_explorer.cli import main

{setup}
launcher.serve = partial(launcher.serve, notebook="probe.ipynb")
main.main()
"""


def probe_server(folder, *flags, setup="", cell=PROBE):
    """`setup` is code to run in the server before it starts."""
    notebook = nbformat.read(notebooks.shipped() / "dashboard.ipynb", 4)
    notebook.cells[0].source = cell
    nbformat.write(notebook, folder / "probe.ipynb")
    command = [sys.executable, "-P", "-c", LAUNCH.format(setup=setup)]
    return servers.running([*command, "--port=0", "--no-browser", *flags], folder)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
