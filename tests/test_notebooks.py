"""The course as it is stored. tests/browser/test_course.py runs it."""

import re
from pathlib import Path

import nbformat
import pytest

import spam_explorer as se

FOLDER = Path(__file__).parents[1] / "notebooks"
COURSE = sorted(FOLDER.glob("[0-9]*.ipynb"))


@pytest.mark.parametrize("path", COURSE, ids=lambda path: path.stem)
def test_a_notebook_has_its_parts_and_only_public_names(path):
    cells = nbformat.read(path, 4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    source = "\n".join(cell.source for cell in code)
    assert set(re.findall(r"\bse\.(\w+)", source)) <= set(se.__all__)
    assert "spam_explorer." not in source and "se.explore(" in source
    assert "?**" in cells[0].source and "<details>" in cells[-2].source
    following = [*COURSE, FOLDER / "dashboard.ipynb"][COURSE.index(path) + 1]
    assert f"({following.name})" in cells[-1].source


def test_the_answers_to_the_exercises_hold():
    plans = [se.Experiment(d=d, sizes={1: 5}).plan for d in (1000, 10_000)]
    assert [plan.stages[1].n for plan in plans] == [126, 173]
    assert se.Experiment(d=10_000, sizes={1: 5}, m=3, n=60).plan.queries == 840
    family = se.hash_family(10**6, 2)
    assert len(family) == 20 and (family[:, 4] != family[:, 6]).nonzero()[0].tolist() == [1]
