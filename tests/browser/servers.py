"""Real servers on loopback, as child processes."""

import os
import re
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-c", "from spam_explorer.cli.main import main; main()"]
TOKEN = "for-tests"


@dataclass
class Server:
    url: str
    process: psutil.Popen
    folder: Path
    spares: int = 0  # how many kernels it keeps ready, for those who wait for them

    def log(self):
        return (self.folder / "server.log").read_text()

    def kernels(self):
        """The kernel processes that are alive, by kernel id."""
        found = {}
        for child in self.process.children(recursive=True):
            with suppress(psutil.Error):  # a forked kernel is known by its folder alone
                words = " ".join([*child.cmdline(), child.cwd()])
                if match := re.search(r"kernel-([\da-f-]{36})", words):
                    found.setdefault(match[1], child)
        return found

    def processes(self):
        return [self.process, *self.process.children(recursive=True)]

    def cpu_seconds(self):
        """The CPU time of all its living processes."""
        return self._total(lambda process: sum(process.cpu_times()[:2]))

    def megabytes(self):
        """The memory of all its processes, where each shared page counts once (PSS)."""
        return self._total(lambda process: process.memory_full_info().pss / 1e6)

    def wait_until_idle(self):
        def idle():
            before = self.cpu_seconds()
            time.sleep(0.5)
            sleeping = not self._total(lambda process: process.status() == psutil.STATUS_RUNNING)
            return sleeping and abs(self.cpu_seconds() - before) < 0.03

        wait_until(idle, seconds=180)

    def _total(self, measure):
        total = 0
        for process in self.processes():
            with suppress(psutil.Error):
                total += measure(process)
        return total

    def fork_server(self):
        """The process that kernels are forked from, or None."""
        for child in self.process.children():
            with suppress(psutil.Error):
                if "spam_explorer.server.forkserver" in child.cmdline():
                    return child
        return None


def wait_until(condition, seconds=60):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"The condition did not hold within {seconds} s."
        time.sleep(0.05)
    return value


@contextmanager
def running(command, folder, url=None, **variables):
    """Run a server in `folder`, apart from the user's Jupyter settings, and wait for it.

    Give the `url` of a server that does not print it.
    """
    environment = {
        **os.environ,
        "PYTHONPATH": str(ROOT),
        "JUPYTER_CONFIG_DIR": str(folder / "jupyter-config"),
        "JUPYTER_DATA_DIR": str(folder / "jupyter-data"),
        "IPYTHONDIR": str(folder / "ipython"),
        **variables,
    }
    with (folder / "server.log").open("w") as log:
        process = psutil.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
    server = Server("", process, folder)

    def address():
        assert process.poll() is None, f"The server ended:\n{server.log()}"
        return re.search(r"http://127\.0\.0\.1:[1-9]\d*/([\w.@-]+/)*", server.log())

    try:
        server.url = url or wait_until(address, seconds=240)[0]  # it may compile first
        wait_until(lambda: _listens(server.url))  # Jupyter prints its address before that
        yield server
    finally:
        _stop(process)


def run(command):
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _listens(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urllib.parse.urlsplit(url).port)) == 0


def _stop(process):
    with suppress(psutil.NoSuchProcess):
        family = [process, *process.children(recursive=True)]
        process.terminate()
        for survivor in psutil.wait_procs(family, timeout=15)[1]:
            survivor.kill()


def dashboard(folder, *flags, **variables):
    return running([*COMMAND, "--port=0", "--no-browser", *flags], folder, **variables)


def status(url, method="GET"):
    try:
        with urllib.request.urlopen(urllib.request.Request(url, method=method)) as answer:
            answer.read()
            return answer.status
    except urllib.error.HTTPError as error:
        return error.code


@contextmanager
def static_host(folder):
    """Serve a folder as another site would, and give its address."""
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.2", 0), handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        yield f"http://127.0.0.2:{site.server_port}"
        site.shutdown()
