"""A study may move between machines, whose arithmetic differs in the last bit."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import spam_explorer as se
from spam_explorer.study.storage import digest
from tests.study.studies import answer, kinked, start

PROCESSORS = {
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
    "NPY_DISABLE_CPU_FEATURES": " ".join(
        np.show_config("dicts")["SIMD Extensions"].get("found", [])
    ),
}
CUBE = {"num_vars": 6, "bounds": [-1, 1]}


def symmetric(x):
    """Its grid is full of ties, and its kinks make the fit long. Its own arithmetic is exact."""
    return np.abs(x[:, 0] * x[:, 1]) + np.abs(x[:, 2] * x[:, 3]) + 1 / (1.001 + x[:, 4])


def points(study):
    with closing(sqlite3.connect(study.path)) as sql:
        rows = sql.execute("SELECT coordinates FROM points ORDER BY id").fetchall()
    return np.array([np.frombuffer(row[0]) for row in rows])


def finish_elsewhere(paths, changes):
    script = (
        "import sys, spam_explorer as se\n"
        "from tests.study.test_processors import answer, symmetric\n"
        "for path in sys.argv[1:]: answer(se.Study(path), symmetric)"
    )
    subprocess.run(
        [sys.executable, "-c", script, *map(str, paths)],
        env=os.environ | changes,
        cwd=Path(__file__).parents[2],
        check=True,
    )


@pytest.mark.parametrize(
    ("names", "seed"),
    [
        (list(PROCESSORS), 0),
        *(pytest.param([name], k, marks=pytest.mark.slow) for k, name in enumerate(PROCESSORS, 1)),
    ],
    ids=["all", *PROCESSORS],
)
def test_a_study_goes_on_with_the_same_points_on_another_processor(names, seed, tmp_path):
    study = se.Study.start(tmp_path / "here", CUBE, seed=seed, fit=True, max_queries=700)
    answer(study, symmetric, 4)
    shutil.copy(study.path, tmp_path / "searching")
    answer(study, symmetric)
    shutil.copy(study.path, tmp_path / "done")
    twin = se.Study.start(tmp_path / "fitting", CUBE, seed=seed, fit=True, max_queries=700)
    answer(twin, symmetric, study.report().rounds - 3)
    assert twin.report().state == "fitting"
    moved = [tmp_path / name for name in ("searching", "fitting", "done")]
    finish_elsewhere(moved, {name: PROCESSORS[name] for name in names})
    for path in moved:
        assert se.Study(path).done
        assert np.array_equal(points(se.Study(path)), points(study))


def test_a_stored_point_is_recognised_in_spite_of_its_last_bit(tmp_path):
    study, twin = start(tmp_path, fit=True), start(tmp_path, "twin.study", fit=True)
    whole = answer(twin, kinked)
    early = answer(study, kinked, twin.report().rounds - 3)
    with closing(sqlite3.connect(study.path)) as sql, sql:
        for number, point in enumerate(np.nextafter(early, np.inf), 1):
            sql.execute("UPDATE points SET coordinates = ? WHERE id = ?", [point.tobytes(), number])
            sql.execute("UPDATE queries SET digest = ? WHERE id = ?", [digest(point), number])
    assert np.array_equal(np.vstack([early, answer(study, kinked)]), whole)
