"""The recipes of docs/serve.md, as they are printed there, but on loopback and a free port."""

import os
import shutil
import sys
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

from spam_explorer.server.static_files import JUPYTER_DATA
from tests.browser import chromium, recipes, servers
from tests.browser.actions import button, enter, step_and_change
from tests.browser.servers import ROOT, TOKEN, free_port, status, wait_until

pytestmark = pytest.mark.slow

PAIRS = "?lesson=pairs"

RELEASED_LIMITS = '{"d": 500, "memory": 500}'  # as the manual of version 0.1.0 gave them


def locally(command):
    assert command[0] == "spam-explorer"
    flags = ["127.0.0.1" if word == "0.0.0.0" else word for word in command[1:]]
    return [*servers.COMMAND, *flags, "--port=0", "--no-browser"]


@pytest.mark.parametrize("command", recipes.commands("serve.md", "# for a room"), ids=" ".join)
def test_the_first_commands(command, tmp_path):
    with servers.running(locally(command), tmp_path, JUPYTER_TOKEN=TOKEN) as server:
        with urllib.request.urlopen(f"{server.url}?token={TOKEN}") as answer:
            page = answer.read().decode()
        assert ("JupyterLab" if "lab" in command else "jupyter.widget-view") in page


@contextmanager
def nginx(folder, upstream):
    """Run the manual's configuration in front of a server, and yield the address of the proxy."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("This test needs nginx.")
    address = f"127.0.0.1:{free_port()}"
    recipe = recipes.block("serve.md", "proxy_pass").replace("listen 80", f"listen {address}")
    recipe = recipe.replace("127.0.0.1:8866", upstream.split("/")[2])
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    folder.mkdir()
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {}\n"
        f"http {{ access_log off; {folders}\n{recipe}}}"
    )
    command = [program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    with servers.running(command, folder, url=f"http://{address}/explorer/") as proxy:
        yield proxy.url


def poll_through(url, open_page):
    public = url.replace("127.0.0.1", chromium.PUBLIC_NAME)
    presenter = open_page(public + "?lesson=hashing&view=presenter", wait_for=chromium.PICTURE)
    button(presenter, "Poll the room").click()
    link = presenter.locator(".spam-poll-link").get_attribute("href")
    assert link.startswith(f"{public}vote/")
    open_page(link).get_by_role("button", name="C No").click()
    expect(presenter.locator(".spam-poll output")).to_have_text("1 vote")
    chromium.close_tab(presenter)


def test_behind_nginx(tmp_path, open_page):
    (command,) = recipes.commands("serve.md", "--base-url /explorer/")
    with (
        servers.running(locally(command), tmp_path) as server,
        nginx(tmp_path / "nginx", server.url) as url,
    ):
        step_and_change(page := open_page(url + PAIRS, wait_for=chromium.PICTURE))
        kernel = chromium.kernel_id(page)
        chromium.close_tab(page)
        wait_until(lambda: kernel not in server.kernels())
        poll_through(url, open_page)
        assert 503 in (status(url, "HEAD") for _ in range(1000))  # the limit on requests
        assert status(f"{url}voila/static/voila.js") == 200


def test_the_command_for_a_course_page(tmp_path):
    (command,) = recipes.commands("serve.md", "--embed-in")
    with servers.running(locally(command), tmp_path) as server:
        with urllib.request.urlopen(urllib.request.Request(server.url, method="HEAD")) as answer:
            policy = answer.headers["Content-Security-Policy"]
        assert policy == f"frame-ancestors 'self' {command[-1]}"


def test_plain_voila(tmp_path, open_page):
    ((program, notebook),) = recipes.commands("serve.md", "voila notebooks/")
    command = [sys.executable, "-m", program, ROOT / notebook, "--no-browser"]
    command += ["--Voila.ip=127.0.0.1", f"--port={free_port()}"]
    with servers.running(command, tmp_path, JUPYTER_PATH=str(JUPYTER_DATA)) as server:
        step_and_change(page := open_page(server.url + PAIRS, wait_for=chromium.PICTURE))
        chromium.close_tab(page)


@contextmanager
def students_server(home, limits):
    """Start a Jupyter server as a hub would, and yield the link of its dashboard."""
    servers.run([*servers.COMMAND, "lab", home / "spam", "--copy-only"])
    command = [Path(sys.executable).with_name("jupyter-server"), "--allow-root", "--ip=127.0.0.1"]
    command += [f"--port={free_port()}"]
    variables = {"JUPYTER_TOKEN": TOKEN, "JUPYTER_PATH": str(JUPYTER_DATA)}
    variables["SPAM_EXPLORER_LIMITS"] = limits
    with servers.running(command, home, **variables) as server:
        yield f"{server.url}voila/render/spam/dashboard.ipynb{PAIRS}&token={TOKEN}"


def test_the_limits_of_a_hub_from_the_first_manual_apply(tmp_path, open_page):
    with students_server(tmp_path, RELEASED_LIMITS) as url:
        page = open_page(f"{url}&d=501", wait_for=chromium.PICTURE)
        expect(page.get_by_role("alert").first).to_contain_text("from 1 to 500")
        enter(page, "Variables d", 30)
        page.wait_for_url("**d=30*")
        chromium.close_tab(page)


def test_a_bad_limit_shows_on_the_page(tmp_path, open_page):
    with students_server(tmp_path, '{"ram": 500}') as url:
        page = open_page(url)
        expect(page.get_by_text("'ram': choose one of d, queries, megabytes")).to_be_visible()
        chromium.close_tab(page)
