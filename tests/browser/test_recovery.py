"""What a visitor keeps when the kernel, the connection or the memory fails."""

import socket
import sys
import threading
from contextlib import suppress
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser import chromium, servers
from tests.browser.actions import button, enter, export, picture, verdict

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with servers.dashboard(tmp_path_factory.mktemp("recovery"), "--preheat=0") as server:
        yield server


class Relay:
    """Passes connections on to a server, and can drop them as a weak wireless network does."""

    def __init__(self, url):
        self.target, self.sockets, self.up = ("127.0.0.1", urlsplit(url).port), [], True
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}/"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self.listener.accept()
                if not self.up:
                    near.close()
                    continue
                ends = near, socket.create_connection(self.target)
                self.sockets += ends
                for pair in ends, ends[::-1]:
                    threading.Thread(target=self._copy, args=pair, daemon=True).start()

    def _copy(self, source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def drop(self):
        self.up = False
        for end in self.sockets:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


def with_37_variables(open_page, url):
    page = open_page(url + "?lesson=pairs", wait_for=chromium.PICTURE)
    enter(page, "Variables d", 37)
    page.wait_for_url("**d=37*")
    return page


def steps_with_37_variables(page):
    expect(page.get_by_role("textbox", name="Variables d", exact=True)).to_have_value("37")
    expect(verdict(page)).to_contain_text("terms")
    before = picture(page, "grid").get_attribute("alt")
    button(page, "Next point").click()
    expect(picture(page, "grid")).not_to_have_attribute("alt", before)


def test_after_a_killed_kernel_and_fork_server_a_reload_keeps_the_settings(server, open_page):
    page = with_37_variables(open_page, server.url)
    for process in server.kernels()[chromium.kernel_id(page)], server.fork_server():
        if process:
            process.kill()
    page.locator("#session-ended").get_by_role("button", name="Reload").click()
    expect(page.locator("#session-ended")).to_be_hidden()
    page.locator(chromium.PICTURE).first.wait_for()
    steps_with_37_variables(page)
    assert all("404" in problem for problem in page.problems)
    page.problems.clear()


def test_a_dropped_connection_comes_back_to_the_same_kernel(server, open_page):
    relay = Relay(server.url)
    page = with_37_variables(open_page, relay.url)
    kernel = chromium.kernel_id(page)
    relay.drop()
    expect(page.get_by_text("lost its connection")).to_be_visible()
    relay.up = True
    expect(page.get_by_text("lost its connection")).to_be_hidden(timeout=90_000)
    steps_with_37_variables(page)
    assert chromium.kernel_id(page) == kernel
    page.problems.clear()
    chromium.close_tab(page)
    relay.listener.close()


def test_an_upload_reaches_only_its_page(server, open_page):
    saved = export(with_37_variables(open_page, server.url), "Experiment (JSON)")
    first, second = (open_page(server.url + "?d=50", wait_for=chromium.PICTURE) for _ in range(2))
    first.locator(".spam-share input[type=file]").set_input_files(saved)
    steps_with_37_variables(first)
    later = open_page(server.url + "?d=50", wait_for=chromium.PICTURE)
    for page in second, later:
        assert '"d": 50' in export(page, "Experiment (JSON)").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the limit.")
def test_a_kernel_at_its_memory_limit_says_so_on_its_page_alone(server, open_page):
    import resource

    page, other = (with_37_variables(open_page, server.url) for _ in range(2))
    kernel = server.kernels()[chromium.kernel_id(page)]
    limit, _ = kernel.rlimit(resource.RLIMIT_DATA)
    assert 1400e6 < limit - kernel.memory_info().data <= 1500e6
    nearly_full = kernel.memory_info().data + 30 * 10**6  # as if earlier runs had taken the rest
    kernel.rlimit(resource.RLIMIT_DATA, (nearly_full, limit))
    enter(page, "Variables d", 1200)  # at 1,000 the lesson's run is prepared, and takes no memory
    failed = page.get_by_text("ran out of memory")
    button(page, "Run").or_(failed).first.wait_for()
    if not failed.count():  # a run of this size may wait to be asked for
        button(page, "Run").click()
    expect(page.get_by_role("alert").first).to_contain_text("ran out of memory")
    steps_with_37_variables(other)
    expect(other.get_by_role("alert")).to_have_count(0)
    enter(page, "Variables d", 37)
    steps_with_37_variables(page)


# ipywidgets looks for a widget every 100 ms, for 2 s. On a busy device one such pause can last
# beyond that, while the widgets arrive.
LONG_PAUSES = """
const later = setTimeout;
window.setTimeout = (action, ms, ...rest) => later(action, ms === 100 ? 10000 : ms, ...rest);
"""


# anywidget waits 2 s for a widget's script, which it imports from a blob.
SLOW_SCRIPTS = """
const urlOf = URL.createObjectURL;
const pause = "await new Promise((resume) => setTimeout(resume, 2500));";
URL.createObjectURL = (blob) => urlOf(new Blob([pause, blob], { type: blob.type }));
"""


@pytest.mark.parametrize(
    ("slowness", "error"),
    [(LONG_PAUSES, "widget model not found"), (SLOW_SCRIPTS, "Failed to initialize model")],
    ids=["late widgets", "late scripts"],
)
def test_a_page_reloads_if_its_device_was_too_busy_at_first(server, open_page, slowness, error):
    page, messages = open_page("about:blank"), []
    page.on("console", lambda message: messages.append(message.text))
    is_first_try = "location.host && !sessionStorage.tried && (sessionStorage.tried = 1)"
    page.add_init_script(f"if (self === top && {is_first_try}) {{ {slowness} }}")
    page.goto(f"{server.url}?lesson=pairs&d=37")
    page.wait_for_function("performance.getEntriesByType('navigation')[0].type == 'reload'")
    expect(picture(page, "grid")).to_be_visible(timeout=120_000)
    steps_with_37_variables(page)
    assert any(error in message for message in messages + page.problems)
    page.problems.clear()


NO_MATHJAX_URL = r"""
const parse = JSON.parse;
JSON.parse = (text) => parse(`${text}`.replace(/("fullMathjaxUrl": )"[^"]*"/, "$1null"));
"""


def test_a_page_works_without_the_stand_in_for_mathjax(server, open_page):
    downloads = []
    for script in "", NO_MATHJAX_URL:
        page = open_page("about:blank")
        page.add_init_script(script)
        page.goto(f"{server.url}?lesson=pairs&d=37")
        expect(picture(page, "grid")).to_be_visible(timeout=120_000)
        steps_with_37_variables(page)
        sizes = "performance.getEntriesByType('resource').map((entry) => entry.decodedBodySize)"
        downloads.append(sum(page.evaluate(sizes)))
        chromium.close_tab(page)
    assert downloads[1] > downloads[0] + 500_000  # Voila's own MathJax


def test_a_page_whose_scripts_do_not_all_arrive_says_so(server, open_page):
    page = open_page("about:blank")
    page.route("**/anywidget/static/remoteEntry*", lambda route: route.abort())
    page.goto(f"{server.url}?lesson=pairs")
    expect(page.get_by_role("alert")).to_contain_text("The controls did not load.")
    page.problems.clear()


WRONG_WIDGET = r"""
const parse = JSON.parse;
JSON.parse = (text) => parse(`${text}`.replace(/"model_id": "\w+"/, '"model_id": "lost"'));
"""


def test_a_page_whose_widget_cannot_be_found_says_so(server, open_page):
    page = open_page("about:blank")
    page.add_init_script(WRONG_WIDGET)
    page.goto(f"{server.url}?lesson=pairs")
    expect(page.get_by_role("alert")).to_contain_text("The controls did not load.")
