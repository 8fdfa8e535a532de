import errno

import pytest

from spam_explorer.server.hosting import Hosting


@pytest.mark.parametrize(
    "origin",
    ["*", "example.edu", "https://example.edu/course", "https://a.edu; script-src *", "http://a\n"],
)
def test_only_an_origin_may_embed_the_page(origin):
    Hosting(embed_in=("https://example.edu/", "http://localhost:8000", "https://*.example.edu"))
    with pytest.raises(ValueError, match=r"--embed-in is .*without a path"):
        Hosting(embed_in=("https://example.edu", origin))


def test_a_base_url_may_have_dots_but_no_relative_parts():
    assert Hosting(base_url="user/a.b@c.edu").path == "/user/a.b@c.edu/"
    for path in "/a/../b/", "./a", "/a/.", "/a b/", "/a?b", "https://example.edu/":
        with pytest.raises(ValueError, match="--base-url is"):
            Hosting(base_url=path)


def test_a_reserved_port_is_skipped_unless_it_was_asked_for(monkeypatch):
    def bind_sockets(port, *_, **__):
        if port < 9002:
            raise PermissionError(errno.EACCES, "Access is forbidden")
        return [port]

    monkeypatch.setattr("tornado.netutil.bind_sockets", bind_sockets)
    assert Hosting().bind(9000) == [9002]
    with pytest.raises(OSError, match=r"port 9000 \(Access is forbidden\): give another"):
        Hosting(port=9000).bind(8866)
