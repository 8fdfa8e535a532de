"""Several light clients work at once on the real page, as in the benchmark of a class."""

import asyncio

from tests.browser import light_client, servers

SETTING = "Measurements n, order 2"


def test_visitors_step_and_change_settings_on_separate_pages(tmp_path):
    async def work(steps, n):
        visitor = await light_client.Visitor(server.url).open("lesson=pairs")
        for _ in range(steps):
            await visitor.step()
        await visitor.set(SETTING, n)
        return visitor

    async def lesson():
        visitors = await asyncio.gather(work(1, 111), work(2, 112), work(3, 113))
        for visitor in visitors:
            visitor.leave()
        await asyncio.to_thread(servers.wait_until, lambda: not server.kernels())
        return visitors

    with servers.dashboard(tmp_path, "--preheat=0") as server:
        visitors = asyncio.run(lesson())
    sliders = [visitor.widgets[visitor.slider(SETTING)] for visitor in visitors]
    assert [slider["view"]["value"] for slider in sliders] == [111, 112, 113]
    assert "Traceback" not in server.log()
