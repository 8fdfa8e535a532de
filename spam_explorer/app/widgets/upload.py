"""A button that uploads a file. Unlike `FileUpload`, it says when the file is too large."""

from collections.abc import Callable
from typing import Any

import traitlets

from spam_explorer.app.state import State
from spam_explorer.app.widgets import source
from spam_explorer.app.widgets.base import Scripted


class UploadButton(Scripted):
    """Calls `receive` with the name and the bytes of the file that the visitor chooses."""

    _esm = source("upload.js")
    label = traitlets.Unicode().tag(sync=True)
    accept = traitlets.Unicode().tag(sync=True)
    max_bytes = traitlets.Int().tag(sync=True)

    def __init__(
        self, state: State, label: str, accept: str, receive: Callable[[str, bytes], object]
    ) -> None:
        most = int(state.limits.upload * 1e6)
        super().__init__(label=label, accept=accept, max_bytes=most)

        def handle(_: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
            data = bytes(buffers[0]) if buffers else b""
            if (size := max(int(message["size"]), len(data))) > most:
                raise ValueError(
                    f"That file has {size:,} bytes, and this page allows {most:,}: choose a "
                    "smaller one, or use the command spam-explorer analyze."
                )
            receive(str(message["name"]), data)

        self.on_msg(state.action(handle))
