import sqlite3
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath
from urllib.parse import unquote, urlsplit

import pytest

import spam_explorer as se
from spam_explorer.study.storage import sqlite_uri
from tests.study.studies import NAMES, simulate, start


@pytest.mark.parametrize(
    ("path", "opened"),
    [
        (PureWindowsPath(r"\\server\share\a b#1%.study"), "//server/share/a b#1%.study"),
        (PureWindowsPath(r"\\localhost\c$\é.study"), "//localhost/c$/é.study"),
        (PureWindowsPath(r"C:\runs\a.study"), "/C:/runs/a.study"),
        (PurePosixPath("/runs/why?.study"), "/runs/why?.study"),
    ],
)
def test_the_uri_follows_sqlites_rules(path, opened):
    # https://www.sqlite.org/uri.html: no host, ? and # escaped, and a slash before a drive.
    parts = urlsplit(sqlite_uri(path))
    assert (parts.scheme, parts.netloc, parts.query, parts.fragment) == ("file", "", "mode=rw", "")
    assert unquote(parts.path) == opened


def test_sqlite_opens_the_uri_of_a_network_path(tmp_path):
    # POSIX reads //tmp/folder/name as a local path, where Windows sees the server tmp.
    network = PureWindowsPath(f"/{start(tmp_path, 'a b#1?.study').path}")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(f"file:{network.as_posix()}", uri=True)
    with closing(sqlite3.connect(sqlite_uri(network), uri=True)) as sql:
        assert sql.execute("SELECT count(*) FROM parameters").fetchone() == (len(NAMES),)


def test_connections_take_their_options_by_keyword_as_python_3_15_requires(tmp_path, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda name, **options: connect(name, **options))
    assert start(tmp_path).run(simulate, progress=False).done


def test_nothing_is_saved_over_a_study(tmp_path):
    study = start(tmp_path)
    with pytest.raises(ValueError, match="is a study"):
        se.save_experiment(se.Experiment(), study.path)
    assert se.Study(study.path).names == tuple(NAMES)
