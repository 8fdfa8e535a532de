"""What only the browser can do: the address bar, the clipboard, downloads and uploads."""

from collections.abc import Callable
from typing import Any

import traitlets

from spam_explorer.app.state import Exports, State
from spam_explorer.app.widgets import STYLE_SHEET, source
from spam_explorer.app.widgets.base import Scripted


class ShareButtons(Scripted):
    """The buttons Copy link, Load and Export. It also brings the explorer's style sheet.

    Parameters
    ----------
    state : State
    arrive : callable or None
        Gets the query string that the page was opened with; None leaves the address bar alone.
    revisit : callable
        Gets the query string and the `place` to which Back or Forward has led.
    upload : callable
        Gets the size of a chosen file, and its bytes unless it is over the limit.
    """

    _esm = source("browser.js")
    _css = STYLE_SHEET
    query = traitlets.Unicode().tag(sync=True)
    place: Any = traitlets.Dict().tag(sync=True)  # a new one gets an entry in the browser's history
    # A move in that history, as its query string, its place and its number; and the last followed.
    move: Any = traitlets.List().tag(sync=True, echo_update=False)
    followed = traitlets.Int().tag(sync=True)
    opened = traitlets.Unicode(None, allow_none=True).tag(sync=True)  # the link that has been read
    omissions = traitlets.Unicode().tag(sync=True)  # what the link cannot hold, as a sentence
    owns_address = traitlets.Bool().tag(sync=True)
    shows_model = traitlets.Bool(True).tag(sync=True)
    max_bytes = traitlets.Int().tag(sync=True)
    exports: Any = traitlets.List().tag(sync=True)

    def __init__(
        self,
        state: State,
        arrive: Callable[[str], object] | None,
        revisit: Callable[[str, dict[str, str]], object],
        upload: Callable[[int, bytes], object],
    ) -> None:
        super().__init__(
            owns_address=arrive is not None,
            max_bytes=int(state.limits.upload * 1e6),
        )
        self._exports: Exports = {}

        def receive(message: dict[str, Any], buffers: list[memoryview]) -> None:
            if "export" in message:
                self._exports[message["export"]]()
            elif "size" in message:
                upload(int(message["size"]), bytes(buffers[0]) if buffers else b"")

        def dispatch(_: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
            if "arrived" not in message:
                state.action(receive)(message, buffers)
            elif arrive is not None:
                state.guarded(lambda: arrive(str(message["arrived"])))  # no change to undo

        def follow(_: object) -> None:
            query, place, number = self.move
            with self.hold_sync():
                state.action(revisit)(query, place)
                self.followed = number

        self.on_msg(dispatch)
        self.observe(follow, "move")

    def offer(self, exports: Exports) -> None:
        """Fill the Export menu."""
        self._exports, self.exports = exports, list(exports)

    def download(self, name: str, data: bytes) -> None:
        """Hand a file to the visitor."""
        self.send({"name": name}, [data])
