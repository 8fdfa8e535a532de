"""Where a site may be written, and which lessons it can hold. tests/browser/ opens it."""

from pathlib import Path

import pytest

from spam_explorer.lessons.catalogue import BUILT_IN
from spam_explorer.lessons.file import parse_lesson
from spam_explorer.lessons.lesson import CONTROLS, PICTURES
from spam_explorer.static_site.screens import Screens
from spam_explorer.static_site.site import MANIFEST, write_site

EXAMPLE = (Path(__file__).parents[2] / "docs/example/two-pairs.txt").read_text(encoding="utf-8")
TWO = {name: BUILT_IN[name] for name in ("signed-sum", "pair-signs")}
ONE = {"signed-sum": BUILT_IN["signed-sum"]}


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")}


def test_a_site_replaces_its_own_files_and_keeps_all_others(tmp_path):
    write_site(fresh := tmp_path / "fresh", ONE)
    size = write_site(again := tmp_path / "again", TWO)
    assert size == sum(len(data) for name, data in contents(again).items() if name != MANIFEST)
    (again / "notes.txt").write_text("mine")
    write_site(again, ONE)
    assert contents(again) == contents(fresh) | {"notes.txt": b"mine"}
    (again / "lessons/1.js").write_text("mine")
    with pytest.raises(ValueError, match=r"1\.js is no part of the site"):
        write_site(again, TWO)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("index.html", "mine", "holds index.html, and is no site"),
        (MANIFEST, '{"format": "other"}', "site"),
        (MANIFEST, '{"format": "spam-explorer site", "version": 2}', "version 2"),
    ],
)
def test_another_folder_is_refused_and_left_alone(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=message):
        write_site(tmp_path, ONE)
    assert contents(tmp_path) == {name: text.encode()}


def test_a_folder_of_version_1_is_written_again_and_its_list_deletes_nothing_else(tmp_path):
    (folder := tmp_path / "site").mkdir()
    (tmp_path / "thesis.txt").write_text("mine")
    manifest = '{"format": "spam-explorer site", "version": 1, "files": ["../thesis.txt"]}'
    (folder / MANIFEST).write_text(manifest)
    write_site(folder, ONE)
    assert (tmp_path / "thesis.txt").exists() and (folder / "index.html").exists()


@pytest.mark.parametrize("url", ["spam.example.edu", "javascript:void(0)", "http://", "http://a:b"])
def test_the_explorer_needs_a_whole_address(tmp_path, url):
    with pytest.raises(ValueError, match="give a whole one"):
        write_site(tmp_path / "site", ONE, url)
    assert not (tmp_path / "site").exists()


@pytest.mark.parametrize(("control", "picture"), [*zip(CONTROLS, PICTURES * 2, strict=False)])
def test_any_control_and_picture_can_be_on_a_site(control, picture):
    ranges = {"d": "=1..6", "n": "=2..6", "repeats": "=1..3", "m": "=1..2"}
    ranges |= {"at_d": "=4..10", "noise": "=1..2", "threshold": "=1..2"}
    text = EXAMPLE.replace("d=30 sizes=2:2 m=2 n=40", "d=5 sizes=1:1,2:1 m=1 n=4")
    text = text.replace("n=4..60", control + ranges.get(control, "")).replace("summary", picture)
    data = Screens([parse_lesson(text)], 0, lambda fraction: None).data
    assert len(data["screens"]) > 2 and "answers" in data["screens"][data["changed"]]


def test_a_lesson_with_too_many_screens_is_named(tmp_path):
    text = EXAMPLE.replace("n=4..60", "point, row").replace("m=2", "m=3")
    with pytest.raises(ValueError, match=r"The lesson mine cannot .* more than 3,000 screens"):
        write_site(tmp_path / "site", {"mine": parse_lesson(text)})
    assert not (tmp_path / "site").exists()
