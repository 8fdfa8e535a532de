"""Where the dashboard listens, and how many visitors it takes."""

import errno
import re
import socket
from dataclasses import dataclass

from spam_explorer import checks

DASHBOARD_PORT, LAB_PORT = 8866, 8888
_PORTS_TRIED = 50
_ORIGIN = r"https?://(\*\.)?[a-z\d-]+(\.[a-z\d-]+)*(:\d{1,5})?/?"


@dataclass(frozen=True)
class Hosting:
    """The settings of the server. Each open page has a kernel; `preheat` more wait for visitors."""

    host: str = "127.0.0.1"
    port: int | None = None
    base_url: str = "/"
    kernels: int | None = None  # by default, as many as fit in memory
    preheat: int = 1
    idle_minutes: float = 60
    embed_in: tuple[str, ...] = ()  # the origins whose pages may show ours in a frame

    def __post_init__(self) -> None:
        """Refuse what would fail later, or listen more widely than was meant."""
        checks.positive("--idle-minutes", self.idle_minutes)
        if not self.host.strip():
            raise ValueError("--host is empty: give an address, such as 127.0.0.1.")
        if not re.fullmatch(r"[\w/~.@-]*", self.base_url, re.ASCII) or any(
            part in (".", "..") for part in self.base_url.split("/")
        ):
            raise ValueError(
                f"--base-url is {checks.shown(self.base_url)}: give a path such as /explorer/."
            )
        for origin in self.embed_in:
            if not re.fullmatch(_ORIGIN, origin, re.ASCII | re.IGNORECASE):
                raise ValueError(
                    f"--embed-in is {checks.shown(origin)}: give the start of the course page's "
                    "address, without a path, such as https://courses.example.edu."
                )

    @property
    def path(self) -> str:
        """The base URL, with one slash at each end."""
        return re.sub("/+", "/", f"/{self.base_url}/")

    def url(self, port: int) -> str:
        """Return the address at which a browser on this machine finds the page."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{port}{self.path}"

    def bind(self, first_port: int) -> list[socket.socket]:
        """Listen on the given port, or else on the first free one."""
        from tornado.netutil import bind_sockets

        usual = range(first_port, first_port + _PORTS_TRIED)
        for port in usual if self.port is None else [self.port]:
            try:
                return bind_sockets(port, self.host, backlog=socket.SOMAXCONN)
            except OSError as error:
                # Windows reserves ranges of ports, and denies access to them.
                reserved = self.port is None and isinstance(error, PermissionError)
                if error.errno != errno.EADDRINUSE and not reserved:
                    raise OSError(
                        f"Cannot listen on {self.host}, port {port} ({error.strerror}): "
                        "give another --host or --port."
                    ) from error
        raise OSError(f"Port {port} is in use: give another with --port, or 0 for any.")
