"""A lecturer's own lesson file."""

import re
from dataclasses import astuple
from pathlib import Path

import pytest

import spam_explorer as se
from spam_explorer.lessons import glossary
from spam_explorer.lessons.catalogue import BUILT_IN, own_lessons
from spam_explorer.lessons.file import load_lesson, parse_lesson
from spam_explorer.lessons.lesson import CONTROLS, PICTURES
from spam_explorer.lessons.scene import NUMBERS, PHRASES

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLE = DOCS / "example" / "two-pairs.txt"
TEXT = EXAMPLE.read_text(encoding="utf-8")


def test_the_example():
    lesson = load_lesson(EXAMPLE)
    assert lesson.experiment == se.Experiment(d=30, sizes={2: 2}, m=2, n=40)
    assert lesson.experiment.run().exact and lesson.tried.run().false
    assert (lesson.choices[lesson.answer], lesson.controls) == (
        "False terms appear suddenly",
        {"n": (4, 60)},
    )


def test_the_manual_has_the_example_and_every_name():
    page = (DOCS / "teach.md").read_text(encoding="utf-8")
    assert TEXT in page
    names = *BUILT_IN, *PICTURES, *CONTROLS, *NUMBERS, *PHRASES
    assert [name for name in names if f"`{name}`" not in page] == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(tmp_path, encoding):
    text = TEXT.replace("Week", "Größe").replace("\n", "  \r\n").replace("title:", "Title :")
    (path := tmp_path / "a.txt").write_bytes(text.encode(encoding))
    assert astuple(load_lesson(path)) == astuple(parse_lesson(TEXT.replace("Week", "Größe")))


@pytest.mark.parametrize(
    "settings",
    [
        "D = 30, sizes = 2:2, m=2; n=40",
        "http://localhost:8866/?v=1&d=30&sizes=2%3A2&m=2&n=40&seed=0&lesson=pairs&tab=recover",
    ],
)
def test_settings_as_people_type_or_paste_them(settings):
    lesson = parse_lesson(TEXT.replace("d=30 sizes=2:2 m=2 n=40", settings))
    assert lesson.experiment == parse_lesson(TEXT).experiment


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: spam-explorer lesson 2\n", "", "line 1: This is no lesson"),
        ("lesson 2", "lesson 3", "line 1: The lesson has format version 3"),
        ("chapter:", "chaptre:", "line 3: The name of a field is 'chaptre'"),
        ("chapter:", "title:", "line 3: title was given on line 2"),
        ("d=30", "d=thirty", "line 4: d is 'thirty'"),
        ("d=30", "d=3", "line 4: "),
        ("d=30", "e=30", "line 4: 'e' is not a setting"),
        ("m=2", "m=2 stage=3", "line 4: stage is 3"),
        ("summary", "summery", "line 5: A picture is 'summery'"),
        ("summary", "grid, summary, terms", "line 5: The number of pictures is 3"),
        ("summary", "function", "line 5: The picture function has room"),
        ("4..60", "60..4", "line 6: The range of n"),
        ("change: n=6", "change: n=40", "line 7: The change leaves everything"),
        ("change: n=6\n", "", 'line 9: The line "change: ..." is missing'),
        ("errors >", "mistakes >", "line 8: The number is 'mistakes'"),
        ("errors > 0", "errors > 0 and n < few", "line 8: The number is 'few'"),
        ("until: errors > 0", "hide: grid", "line 8: hide is 'grid'"),
        ("## Introduction\n", "", 'line 10: Write "name: value"'),
        ("$n = 40$", "$n^$", "line 11: The formula 'n^'"),
        ("$n = 40$", "{{n}}", "line 11: {{n}} is a live number"),
        ("[x]", "[ ]", "line 13: Give 2 to 6 choices"),
        ("- [x]", "and then\n- [x]", "line 16: Write each choice on one line"),
        ("## Try", "## Do", "line 18: A section is 'Do'"),
        ("Lower $n$ until the run fails.", "", "line 18: This section has no text"),
        ("{{missed}}", "{{mised}}", "line 22: The number is 'mised'"),
    ],
)
def test_a_bad_file_is_refused_by_line(tmp_path, old, new, message):
    (path := tmp_path / "a.txt").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=re.escape(f"a.txt, {message}")):
        load_lesson(path)


def test_a_lesson_is_named_after_its_file_and_replaces_no_other(tmp_path):
    for name in ("Week 3.txt", "bump.txt"):
        (tmp_path / name).write_text(TEXT, encoding="utf-8")
    assert list(own_lessons([tmp_path / "Week 3.txt"])) == ["week-3"]
    with pytest.raises(ValueError, match="a lesson named bump already"):
        own_lessons([tmp_path / "bump.txt"])


def test_every_row_of_the_glossary_is_explained_in_a_line():
    rows = re.findall(r"^\| (?!Word|---)", (DOCS / "glossary.md").read_text("utf-8"), re.MULTILINE)
    meanings = glossary.meanings()
    assert len(meanings) == len(rows) and max(map(len, meanings.values())) < 150
    assert set(glossary._OTHER_FORMS) | glossary._NOT_MARKED <= set(meanings)
