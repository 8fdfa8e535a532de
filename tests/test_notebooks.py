"""The notebooks as they are stored, and their exercises. A browser test also serves them."""

import re
from pathlib import Path

import nbformat
import pytest

import spam_explorer as se
from spam_explorer.lessons.catalogue import BUILT_IN

FOLDER = Path(__file__).parents[1] / "notebooks"
COURSE = sorted(FOLDER.glob("[0-9]*.ipynb"))
BLANK = re.compile(r"^(\w+) = .*  # your answer.*$", re.MULTILINE)


def cells_of(path):
    return nbformat.read(path, 4).cells


@pytest.mark.parametrize("path", COURSE, ids=lambda path: path.stem)
def test_a_notebook_has_its_parts_and_only_public_names(path):
    cells = cells_of(path)
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    source = "\n".join(cell.source for cell in code)
    assert set(re.findall(r"\bse\.(\w+)", source)) <= set(se.__all__)
    assert "spam_explorer." not in source and "se.explore(" in source
    assert "?**" in cells[0].source and "<details>" in cells[-2].source
    assert BLANK.search(cells[-3].source)
    following = [*COURSE, FOLDER / "dashboard.ipynb"][COURSE.index(path) + 1]
    assert f"({following.name})" in cells[-1].source


def test_the_notebooks_follow_the_lessons():
    text = "\n".join(cell.source for path in COURSE for cell in cells_of(path))
    headings = re.findall(r"^## (?!Exercise|Try it)(.*)", text, re.MULTILINE)
    assert headings == [lesson.title for lesson in BUILT_IN.values()]


@pytest.mark.parametrize(
    "path",
    [*COURSE[:6], *(pytest.param(path, marks=pytest.mark.slow) for path in COURSE[6:])],
    ids=lambda path: path.stem,
)
def test_an_exercise_refuses_its_blank_and_accepts_its_answer(path, capsys):
    cells, names = cells_of(path), {}
    answers = {line.split()[0]: line for line in re.findall(r"`(\w+ = [^`]+)`", cells[-2].source)}
    for source in (cell.source for cell in cells if cell.cell_type == "code"):
        capsys.readouterr()
        exec(re.sub(r"se\.explore\(.*", "", source), names)
        if blank := BLANK.search(source):
            assert capsys.readouterr().out.startswith("Not yet")
            exec(source.replace(blank[0], answers.pop(blank[1])), names)
            assert capsys.readouterr().out.startswith("Right")
    assert not answers


def test_the_answers_to_the_exercises_hold():
    plans = [se.Experiment(d=d, sizes={1: 5}).plan for d in (1000, 10_000)]
    assert [plan.stages[1].n for plan in plans] == [126, 173]
    assert se.Experiment(d=10_000, sizes={1: 5}, m=3, n=60).plan.queries == 840
    family = se.hash_family(10**6, 2)
    assert len(family) == 20 and (family[:, 4] != family[:, 6]).nonzero()[0].tolist() == [1]
