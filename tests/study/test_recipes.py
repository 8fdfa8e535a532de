"""The manual's recipes for simulators and batch clusters, run as they are printed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import spam_explorer as se
from tests.browser import recipes

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DOCS / "example", tmp_path / "house"))
    stand_in = Path(__file__).with_name("slurm_stand_in.py")
    for name in "sbatch", "scancel":
        (tmp_path / name).write_text(f'#!/bin/sh\nexec python "{stand_in}" {name} "$@"')
        (tmp_path / name).chmod(0o755)
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(*words, **variables):
        environment = os.environ | {"PATH": path, **variables}
        ran = subprocess.run(words, env=environment, capture_output=True, text=True, timeout=170)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout

    return run


@pytest.mark.slow
def test_a_template_with_an_input_file(run):
    run("sh", "-ec", recipes.block("simulator.md", "mkdir oven"))
    trays = se.Study("oven.study").report().to_dict()["indices"]["fuel"]["trays"]
    # For a product, from the squared coefficients of variation of its factors.
    a, b = 100**2 / 12 / 200**2, 35 / 12 / 3.5**2
    assert trays["first"] == pytest.approx(b / (a + b + a * b), abs=0.01)


@pytest.mark.slow
def test_a_job_array_in_which_a_task_dies(run):
    run("sh", "-ec", recipes.block("simulator.md", "sbatch --wait"), DYING_TASK="2")
    report = se.Study("array.study").report()
    assert (report.done, report.queries, report.failed) == (True, 100, 0)
    counts = [len(path.read_text().splitlines()) - 1 for path in Path().glob("round.*/points.csv")]
    assert sorted(counts) == [0, 25, 100]


@pytest.mark.slow
def test_dask_through_jobqueue(run):
    pytest.importorskip("dask_jobqueue")
    addresses = psutil.net_if_addrs().items()
    loopback = next(
        name for name, found in addresses if any(a.address == "127.0.0.1" for a in found)
    )
    run("python", "-c", recipes.block("simulator.md", "SLURMCluster").replace("ib0", loopback))
    report = se.Study("dask.study").report()
    assert report.done and len(report.terms) == 5 and not report.failed
    assert "Registered to:" in Path("slurm-0.out").read_text()
