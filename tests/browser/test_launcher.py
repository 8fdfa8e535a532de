"""The launcher, serving a notebook that is quick to start and reports on its kernel."""

import asyncio
import json
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

import psutil
import pytest
from jupyter_server.base.websocket import WebSocketMixin
from playwright.sync_api import expect
from websockets.sync.client import connect

from spam_explorer.app.limits import Limits
from spam_explorer.server import launcher
from spam_explorer.server.hosting import Hosting
from tests.browser import chromium
from tests.browser.light_client import Visitor
from tests.browser.probe import has_ended, probe_server
from tests.browser.servers import status, wait_until


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A server started in a folder, and on an account, full of things that it must ignore."""
    folder = tmp_path_factory.mktemp("launcher")
    stale = folder / "jupyter-data/kernels/python3"
    stale.mkdir(parents=True)
    spec = {"argv": [str(folder / "gone")], "display_name": "Stale", "language": "python"}
    (stale / "kernel.json").write_text(json.dumps(spec))
    (folder / "voila.json").write_text('{"VoilaConfiguration": {"template": "missing"}}')
    (folder / "jupyter-config").mkdir()
    for config in "voila.py", "jupyter_server_config.py", "jupyter-config/jupyter_config.py":
        (folder / config).write_text("import os; os._exit(1)")
    (folder / "private.png").write_bytes(b"not for visitors")
    flags = "--preheat=1 --max-kernels=2 --base-url=user/a.b --max-d=77 --max-upload=0.5"
    with probe_server(folder, *flags.split()) as server:
        yield server


def test_a_visit_from_the_spare_kernel_to_the_closed_tab(server, open_page):
    (spare,) = wait_until(server.kernels)
    server.wait_until_idle()
    page = open_page(server.url + "?d=30", wait_for=".probe")
    assert chromium.kernel_id(page) == spare
    assert page.title() == "SPAM Explorer"
    box = page.locator(".probe").bounding_box()
    assert (box["x"], box["y"], box["width"]) == (0, 0, 1366)
    wait_until(lambda: page.evaluate(ICONS_LOADED))

    facts = json.loads(page.locator(".facts").text_content())
    assert facts["python"] == sys.executable
    assert facts["files"] == []
    assert json.loads(facts["limits"]).items() >= {"d": 77, "upload": 0.5}.items()

    assert status(f"{server.url}voila/api/shutdown/{spare}", "POST") == 403  # no XSRF token
    chromium.close_tab(page)
    wait_until(lambda: spare not in server.kernels(), seconds=30)


ICONS_LOADED = "[...document.fonts].some(f => /Awesome/.test(f.family) && f.status == 'loaded')"


def test_visitors_share_nothing_and_wait_when_the_server_is_full(server, open_page):
    first = open_page(server.url, wait_for=".probe")
    second = open_page(server.url + "?template=reveal&theme=dark", wait_for=".probe")
    first.get_by_role("button", name="0 clicks").click()
    expect(first.get_by_role("button", name="1 click")).to_be_visible()
    expect(second.get_by_role("button", name="0 clicks")).to_be_visible()

    third, gone, fourth = (open_page(server.url, wait_until="commit") for _ in range(3))
    expect(third.get_by_text("as many visitors as it can take")).to_be_visible()
    expect(fourth.get_by_role("status")).to_contain_text("number 3 in line")
    assert "503" in third.problems.pop() and "503" in gone.problems.pop()
    gone.close()
    expect(fourth.get_by_role("status")).to_contain_text("number 2 in line")

    # A kernel that dies frees its place, and its page says so.
    server.kernels()[chromium.kernel_id(first)].kill()
    expect(first.get_by_role("alert")).to_contain_text("lost its Python process")
    expect(first.get_by_role("alert")).to_be_visible()
    first.problems.clear()
    expect(second.locator("#session-ended")).to_be_hidden()
    expect(third.locator(".probe")).to_be_visible()
    expect(third.locator("#waiting")).to_be_hidden()
    expect(fourth.get_by_role("status")).to_contain_text("number 1 in line")
    assert "503" in fourth.problems.pop()
    fourth.close()


def test_a_spare_kernel_that_has_died_is_replaced(tmp_path, open_page):
    with probe_server(tmp_path, "--preheat=1") as server:
        ((name, spare),) = wait_until(server.kernels).items()
        server.wait_until_idle()
        spare.kill()
        wait_until(lambda: has_ended(spare))
        page = open_page(server.url, wait_for=".probe")
        assert chromium.kernel_id(page) != name
        page.get_by_role("button", name="0 clicks").click()
        expect(page.get_by_role("button", name="1 click")).to_be_visible()
        wait_until(lambda: len(server.kernels()) == 2)
        chromium.close_tab(page)


def test_only_the_page_is_served(server):
    assert status(server.url + "voila/static/..%2Fconf.json") in (403, 404)
    assert status(server.url + "voila/static/" + quote(str(server.folder / "private.png"), "")) in (
        403,
        404,
    )
    for path in ["private.png", "voila/files/private.png", "voila/files/dashboard.ipynb"]:
        assert status(server.url + path) == 404
    kernel = f"api/kernels/{next(iter(wait_until(server.kernels)))}"
    others = "api api/kernels api/contents api/sessions api/shutdown api/config/x files/x voila"
    others += " login voila/tree voila/api/contents voila/render/a.ipynb voila/static/../../api"
    for path in [*others.split(), f"{kernel}/restart", f"{kernel}/interrupt"]:
        assert {status(server.url + path, method) for method in ("GET", "POST")} <= {403, 404}, path
    assert status(server.url + kernel) == 200
    assert status(server.url, "HEAD") == 200
    assert status(server.url.replace("a.b", "a-b")) == 404
    listening = [c for c in server.process.net_connections() if c.status == psutil.CONN_LISTEN]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}


def test_a_visitor_cannot_run_code(server, tmp_path):
    async def visit():
        visitor = await Visitor(server.url).open()
        code = f"open({str(tmp_path / 'written')!r}, 'w')"
        visitor.send("execute_request", {"code": code, "silent": False})
        button = visitor.find(lambda state: state.get("description") == "0 clicks")
        await visitor.message(button, {"event": "click"})  # the kernel answers in order
        assert visitor.widgets[button]["description"] == "1 click"
        visitor.leave()
        # The next test needs its place on the server.
        await asyncio.to_thread(wait_until, lambda: visitor.kernel_id not in server.kernels())

    with ThreadPoolExecutor() as thread:  # Playwright may hold this thread's event loop
        thread.submit(asyncio.run, visit()).result()
    assert not any(tmp_path.iterdir())


def test_scripts_are_compressed_and_cached(server, open_page):
    page = open_page(server.url, wait_for=".probe")
    loaded = "performance.getEntriesByType('resource').filter((e) => e.name.includes('/voila/'))"
    first = page.evaluate(f"{loaded}.map((entry) => entry.toJSON())")
    html = page.evaluate("performance.getEntriesByType('navigation')[0].toJSON()")
    assert html["encodedBodySize"] < html["decodedBodySize"] / 2
    sizes = [sum(e[size] for e in first) for size in ("encodedBodySize", "decodedBodySize")]
    assert sizes[0] < sizes[1] / 3
    page.reload()
    page.locator(".probe").wait_for()
    assert max(page.evaluate(f"{loaded}.map((entry) => entry.transferSize)")) < 1000  # headers


@pytest.mark.parametrize(
    "change",
    [
        "page._END_OF_HEAD = 'a line that the template lacks'",
        pytest.param("page._SAMPLE_CELL = 'raise RuntimeError'", marks=pytest.mark.slow),
    ],
)
def test_without_a_sample_voila_renders_every_page(change, tmp_path, open_page):
    flags = "--preheat=0", "--max-kernels=1"
    setup = f"from spam_explorer.server import page; {change}"
    with probe_server(tmp_path, *flags, setup=setup) as server:
        assert "pages open more slowly" in server.log()
        page = open_page(server.url + "?d=7", wait_for=".probe")
        assert json.loads(page.locator(".facts").text_content())["unique"]["query"] == "d=7"
        page.get_by_role("button", name="0 clicks").click()
        expect(page.get_by_role("button", name="1 click")).to_be_visible()
        assert status(server.url) == 503
        chromium.close_tab(page)
        wait_until(lambda: not server.kernels() and status(server.url) == 200)


def test_idle_and_abandoned_kernels_end(tmp_path):
    setup = "kernels.ABANDONED_SECONDS = 20"
    with probe_server(tmp_path, "--preheat=0", "--idle-minutes=0.1", setup=setup) as server:
        assert status(server.url) == 200
        (idle,) = server.kernels()
        with connect(f"{server.url.replace('http', 'ws')}api/kernels/{idle}/channels", proxy=None):
            assert status(server.url) == 200  # as a crawler does: nothing ever connects
            assert server.kernels().keys() - {idle}
            wait_until(lambda: not server.kernels())
        assert f"({idle}) with 1 connections" in server.log()
        server.process.terminate()
        assert server.process.wait(30) == 0


def test_a_page_that_answers_every_ping_stays_connected():
    connection = WebSocketMixin()
    connection.settings = launcher._config(Hosting(), Limits(), "").ServerApp.tornado_settings
    assert connection.ping_timeout > 2 * connection.ping_interval


def test_ctrl_c_leaves_nothing_behind(tmp_path):
    with probe_server(tmp_path, "--preheat=1") as server:
        (kernel,) = wait_until(server.kernels).values()
        folder, others = Path(kernel.cwd()), server.processes()[1:]
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(30) == 0
        wait_until(lambda: all(map(has_ended, others)), seconds=30)
        assert not folder.parent.exists()
        assert len(server.log().splitlines()) == 1
