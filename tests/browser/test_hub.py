"""deploy/jupyterhub_config.py, on a real hub. Only its logins and accounts are simulated."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from spam_explorer.server.static_files import JUPYTER_DATA
from tests.browser import chromium, recipes, servers
from tests.browser.actions import enter, step_and_change
from tests.browser.servers import ROOT, free_port

pytestmark = pytest.mark.slow

FOR_TESTS = """
c.JupyterHub.authenticator_class = "dummy"
c.JupyterHub.spawner_class = "simple"
c.SimpleLocalProcessSpawner.home_dir_template = {homes!r}
c.JupyterHub.bind_url = {url!r}
c.JupyterHub.hub_bind_url = "http://127.0.0.1:{hub_port}"
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:{proxy_port}"
c.Spawner.args += ["--allow-root"]
c.Spawner.env_keep = ["PATH", "PYTHONPATH", "JUPYTER_PATH"]
"""


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    if not shutil.which("npm"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("JupyterHub's proxy needs npm.")
    folder, url = tmp_path_factory.mktemp("hub"), f"http://127.0.0.1:{free_port()}/"
    _, install_proxy, (program, flag, config) = recipes.commands("serve.md", "npm install")
    subprocess.run([*install_proxy, "--prefix", folder], check=True, capture_output=True)
    local = FOR_TESTS.format(
        homes=f"{folder}/{{username}}", url=url, hub_port=free_port(), proxy_port=free_port()
    )
    (folder / "config.py").write_text((ROOT / config).read_text() + local)
    path = [str(Path(sys.executable).parent), str(folder / "bin"), os.environ["PATH"]]
    variables = {"PATH": os.pathsep.join(path), "JUPYTER_PATH": str(JUPYTER_DATA)}
    with servers.running([program, flag, "config.py"], folder, url=url, **variables) as server:
        servers.wait_until(lambda: "JupyterHub is now running" in server.log())
        yield server


def log_in(open_page, hub, name):
    page = open_page(hub.url)
    page.get_by_label("Username").fill(name)
    page.get_by_label("Password").fill("any")
    page.keyboard.press("Enter")
    page.locator(chromium.PICTURE).first.wait_for()
    assert f"/user/{name}/voila/render/spam/dashboard.ipynb" in page.url
    page.goto(page.url.split("?")[0] + "?lesson=pairs")
    page.locator(chromium.PICTURE).first.wait_for()
    return page


def test_two_students_each_get_their_own_dashboard_within_the_limits(hub, open_page):
    first, second = (log_in(open_page, hub, name) for name in ("first", "second"))
    step_and_change(first)
    enter(second, "Variables d", 501)
    expect(second.get_by_role("alert").first).to_contain_text("from 1 to 500")
    with first.expect_response("**/api/kernels/*") as watched:  # the page's check of its kernel
        pass
    assert watched.value.ok
    expect(first.locator(".server-notice:visible")).to_have_count(0)

    for page, student, other in (first, "first", "second"), (second, "second", "first"):
        notebook = f"{hub.url}user/{{}}/files/spam/dashboard.ipynb"
        headers = {"Sec-Fetch-Mode": "navigate", "Referer": notebook.format(other)}
        assert page.request.get(notebook.format(other), headers=headers).status in (403, 404)
        assert page.request.get(notebook.format(student), headers=headers).status == 200

    kernel = chromium.kernel_id(first)
    assert kernel in hub.kernels()
    chromium.close_tab(first)
    servers.wait_until(lambda: kernel not in hub.kernels())
    chromium.close_tab(second)
