"""Forked kernels and their fallback, on a real server with light clients."""

import asyncio
import json
import sys
from pathlib import Path

import pytest

from tests.browser.light_client import Visitor
from tests.browser.probe import has_ended, probe_server
from tests.browser.servers import status, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks kernels.")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with probe_server(tmp_path_factory.mktemp("kernels"), "--preheat=0") as server:
        yield server


def facts(visitor):
    label = visitor.find(lambda state: "facts" in state.get("_dom_classes", ()))
    return json.loads(visitor.widgets[label]["value"])


async def click(visitor):
    button = visitor.find(lambda state: state.get("description") == "0 clicks")
    await visitor.message(button, {"event": "click"})
    assert visitor.widgets[button]["description"] == "1 click"


def is_forked(server, visitor):
    return "ipykernel_launcher" not in server.kernels()[visitor.kernel_id].cmdline()


def test_forked_kernels_share_nothing_and_leave_nothing(server):
    async def visit():
        visitors = await asyncio.gather(*(Visitor(server.url).open(f"d={d}") for d in range(4)))
        assert all(is_forked(server, visitor) for visitor in visitors)
        assert [facts(visitor)["files"] for visitor in visitors] == [[]] * 4
        for visitor in visitors:
            visitor.leave()
        await asyncio.to_thread(wait_until, lambda: not server.kernels())
        return [facts(visitor)["unique"] for visitor in visitors]

    asyncio.run(visit())  # the first visitors make the server open what all kernels share
    server.wait_until_idle()
    processes, open_files = server.processes(), server.process.num_fds()
    seen = asyncio.run(visit())
    for name in seen[0]:
        assert len({kernel[name] for kernel in seen}) == 4, name
    wait_until(lambda: server.processes() == processes and server.process.num_fds() <= open_files)
    wait_until(lambda: not any(Path(seen[0]["temporary_folder"]).parent.glob("kernel-*")))


def test_open_pages_outlive_the_fork_server_which_starts_again(server):
    async def visit():
        early = await Visitor(server.url).open()
        kernel, killed = server.kernels()[early.kernel_id], server.fork_server()
        killed.kill()
        wait_until(lambda: "It starts again" in server.log())
        late = await Visitor(server.url).open()
        assert is_forked(server, late) and server.fork_server() != killed
        for visitor in early, late:
            await click(visitor)
            visitor.leave()
        await asyncio.to_thread(wait_until, lambda: has_ended(kernel))

    asyncio.run(visit())


@pytest.mark.slow
@pytest.mark.parametrize(
    "setup",
    [
        "provisioner.CAN_FORK = False",
        "provisioner._START_SECONDS = 0",  # as if the fork server had hung or died while starting
    ],
)
def test_without_forking_a_kernel_is_a_new_process(setup, tmp_path):
    async def visit():
        visitor = await Visitor(server.url).open("d=7")
        assert not is_forked(server, visitor) and facts(visitor)["unique"]["query"] == "d=7"
        await click(visitor)
        visitor.leave()
        await asyncio.to_thread(wait_until, lambda: not server.kernels())

    setup += "; launcher.compiling_for_children = launcher.nullcontext"
    with probe_server(tmp_path, "--preheat=0", setup=setup) as server:
        asyncio.run(visit())
        assert "Traceback" not in server.log()


@pytest.mark.slow
def test_kernels_end_with_a_server_that_is_killed(tmp_path):
    with probe_server(tmp_path, "--preheat=1") as server:
        wait_until(server.kernels)
        server.wait_until_idle()
        others = server.processes()[1:]
        server.process.kill()
        wait_until(lambda: all(map(has_ended, others)))


@pytest.mark.slow
def test_a_page_over_its_memory_limit_fails_alone_and_frees_its_place(tmp_path):
    cell = "import os, numpy\nnumpy.empty(int(os.environ['QUERY_STRING']) * 10**6, 'u1')"
    cell += "\nimport ipywidgets\nipywidgets.Box()"
    flags = "--preheat=0", "--max-kernels=1", "--max-megabytes=100"
    with probe_server(tmp_path, *flags, cell=cell) as server:
        status(server.url + "?700")
        assert "MemoryError" in server.log()
        wait_until(lambda: not server.kernels())
        wait_until(lambda: status(server.url + "?300") == 200)  # 503 until the place is free
        assert len(server.kernels()) == 1 and server.log().count("could not be built") == 1
