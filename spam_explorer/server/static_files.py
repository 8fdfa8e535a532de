"""The page's scripts, style sheets and fonts: compressed once, and cached by browsers."""

import gzip
import hashlib
import mimetypes
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from jupyter_core.paths import jupyter_path
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import RequestHandler

JUPYTER_DATA = Path(__file__).with_name("jupyter")
TEMPLATE = "spam-explorer"
"""The name of our Voila template in that folder."""


class _Asset(NamedTuple):
    """A file as it is sent."""

    media_type: str
    content: bytes
    compressed: bytes
    version: str


def voila_files(base_url: str) -> dict[str, Path]:
    """List the files that the page may load, by the path of their URL.

    Voila serves any that this list lacks. Symbolic links are followed, since uv and Nix install
    files that way.
    """
    static = [
        folder
        for template in (TEMPLATE, "lab", "base")
        for program in ("voila", "nbconvert")
        for folder in jupyter_path(program, "templates", template, "static")
    ]
    folders = {
        "static": static,
        f"templates/{TEMPLATE}/static": static,
        "labextensions": jupyter_path("labextensions") + jupyter_path("voila", "labextensions"),
        "api/themes": jupyter_path("voila", "themes"),
    }
    files: dict[str, Path] = {}
    for url in folders:
        for folder in folders[url]:
            for parent, _, names in os.walk(folder, followlinks=True):
                for path in (Path(parent, name) for name in names):
                    below = path.relative_to(folder).as_posix()
                    files.setdefault(f"{base_url}voila/{url}/{below}", path)
    return files


@cache
def _read(path: Path) -> _Asset:
    """Read, compress and fingerprint a file."""
    content = path.read_bytes()
    # The registry of Windows may give scripts a type that browsers refuse.
    media_type = "text/javascript" if path.suffix == ".js" else mimetypes.guess_type(path)[0]
    return _Asset(
        media_type or "application/octet-stream",
        content,
        gzip.compress(content, compresslevel=6),
        hashlib.sha256(content).hexdigest()[:16],
    )


def static_route(files: Mapping[str, Path]) -> Rule:
    """Return a route for these files, which are given by the path of their URL."""
    return Rule(_KnownFile(files), _StaticHandler, {"files": files})


class _KnownFile(Matcher):
    """Matches the URLs of a list of files, and leaves all others to later routes."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        self._files = files

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        return {} if unquote(request.path) in self._files else None


class _StaticHandler(RequestHandler):
    def initialize(self, files: Mapping[str, Path]) -> None:
        self._files = files

    def get(self) -> None:
        """Send the file. A URL with a version is cached for good, and others until they change."""
        asset = _read(self._files[unquote(self.request.path)])
        versioned = "v" in self.request.arguments
        self.set_header("Cache-Control", "max-age=31536000, immutable" if versioned else "no-cache")
        self.set_header("Content-Type", asset.media_type)
        self.set_header("Etag", f'W/"{asset.version}"')
        if self.check_etag_header():
            self.set_status(304)
        elif "gzip" in self.request.headers.get("Accept-Encoding", ""):
            self.set_header("Content-Encoding", "gzip")
            self.write(asset.compressed)
        else:
            self.write(asset.content)

    head = get
