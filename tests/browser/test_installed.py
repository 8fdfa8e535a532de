"""The recipes of docs/reference.md and Binder's steps, run outside the checkout.

Most share one new virtual environment, which holds the runtime dependencies and nothing else.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser import chromium, recipes, servers
from tests.browser.servers import ROOT

pytestmark = pytest.mark.slow

PAIRS = "?lesson=pairs"

RECOVERY = """
import spam_explorer as se
model = se.SPAM.random(d=50, sizes={1: 2, 2: 2, 3: 2}, noise=se.Gaussian(0.05), rng=0)
assert se.recover(model, rng=0).terms == model.terms
print(se.__file__)
"""


class Environment:
    def __init__(self, folder):
        self.folder, self.bin = folder, folder / ("Scripts" if os.name == "nt" else "bin")
        self.variables = {
            "PATH": f"{self.bin}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": "",
            "PYTHONDONTWRITEBYTECODE": "",
            "JUPYTER_TOKEN": servers.TOKEN,
            "NUMBA_CACHE_DIR": "",
        }

    def run(self, *command, cwd=None):
        environment = os.environ | self.variables
        done = subprocess.run(
            command, cwd=cwd or self.folder, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def install(self, *arguments):
        """Put this source of the project in place of the one before."""
        pip = sys.executable, "-m", "pip", "--python", self.folder
        self.run(*pip, "uninstall", "--yes", "spam-explorer")
        self.run(*pip, "install", "--no-compile", *arguments, cwd=ROOT)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A copy of the project, in which the manual's first two commands have installed it."""
    folder = tmp_path_factory.mktemp("installed") / "clone"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    create, install, _ = recipes.commands("reference.md", "python3 -m venv")
    environment = Environment(folder / ".venv")
    environment.run(sys.executable, *create[1:], cwd=folder)
    environment.run(*install, "--no-compile", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def environment(clone):
    return Environment(clone / ".venv")


def uv(*arguments):
    subprocess.run([sys.executable, "-m", "uv", "--quiet", *arguments], cwd=ROOT, check=True)


def installed_by_uv(folder, *arguments):
    uv("venv", "--python", sys.executable, folder)
    uv("pip", "install", "--python", folder, *arguments)
    return Environment(folder)


def take_a_step(page):
    picture = page.locator(chromium.PICTURE).first
    before = picture.screenshot()
    page.get_by_role("button", name="Next point").click()
    servers.wait_until(lambda: picture.screenshot() != before)
    expect(page).to_have_title("SPAM Explorer")


def test_pip_installs_a_clone(clone, environment, tmp_path, open_page):
    *_, (program,) = recipes.commands("reference.md", "python3 -m venv")
    command = [clone / program, "--port=0", "--no-browser"]
    with servers.running(command, tmp_path, **environment.variables) as server:
        take_a_step(page := open_page(server.url + PAIRS, wait_for=chromium.PICTURE))
        chromium.close_tab(page)


def test_the_wheel_recovers_and_serves_from_another_folder(environment, tmp_path, open_page):
    environment.run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        notebooks = {f"spam_explorer/notebooks/{p.name}" for p in ROOT.glob("notebooks/*.ipynb")}
        assert notebooks | {"spam_explorer/py.typed"} <= set(archive.namelist())
    environment.install(wheel)
    source = environment.run(environment.bin / "python", "-c", RECOVERY)
    assert Path(source).is_relative_to(environment.folder)

    command = [environment.bin / "spam-explorer", "--port=0", "--no-browser", "--preheat=0"]
    with servers.running(command, tmp_path, **environment.variables) as server:
        take_a_step(page := open_page(server.url + PAIRS, wait_for=chromium.PICTURE))
        chromium.close_tab(page)


def test_binder_serves_the_dashboard_through_jupyter(environment, tmp_path, open_page):
    environment.install("--requirement", "binder/requirements.txt")
    environment.run(ROOT / "binder/postBuild", cwd=ROOT)
    command = [environment.bin / "jupyter-server", f"--ServerApp.root_dir={ROOT}", "--allow-root"]
    with servers.running([*command, "--ip=127.0.0.1"], tmp_path, **environment.variables) as server:
        url = f"{server.url}voila/render/notebooks/dashboard.ipynb{PAIRS}&token={servers.TOKEN}"
        take_a_step(page := open_page(url, wait_for=chromium.PICTURE))
        chromium.close_tab(page)
        servers.wait_until(lambda: not server.kernels())


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="This is not a git checkout.")
def test_a_git_url_installs(environment, tmp_path):
    environment.install(f"git+{ROOT.as_uri()}")
    environment.run(environment.bin / "spam-explorer", "lab", tmp_path, "--copy-only")
    assert (tmp_path / "dashboard.ipynb").exists()


def test_the_steps_of_the_dockerfile_serve_the_page(environment, tmp_path, open_page):
    """No Docker is needed: the image's files go below `tmp_path`, and no account is created."""
    lines = (ROOT / "deploy/Dockerfile").read_text().splitlines()
    for instruction, _, rest in (line.partition(" ") for line in lines):
        if instruction == "WORKDIR":
            (folder := tmp_path / rest.lstrip("/")).mkdir(parents=True)
        elif instruction == "COPY":
            *sources, target = rest.split()
            if target.endswith("/"):
                (folder / target).mkdir(exist_ok=True)
            environment.run("cp", "-R", *sources, folder / target, cwd=ROOT)
        elif instruction == "RUN" and not rest.startswith("useradd"):
            environment.run("sh", "-ec", rest, cwd=folder)
        elif instruction == "ENTRYPOINT":
            program, *flags = json.loads(rest.replace("0.0.0.0", "127.0.0.1"))
    assert (tmp_path / "src").as_uri() in environment.run("pip", "freeze")
    command = [environment.bin / program, *flags, "--port=0"]
    with servers.running(command, folder, **environment.variables) as server:
        take_a_step(page := open_page(server.url + PAIRS, wait_for=chromium.PICTURE))
        chromium.close_tab(page)


def test_the_dask_extra_installs(environment):
    environment.install(".[dask]")
    environment.run(environment.bin / "python", "-c", "from distributed import Client")


def test_make_installs_and_runs_and_has_the_manuals_targets(clone, environment):
    assert "spam-explorer, version" in environment.run("make", "run", "ARGS=--version", cwd=clone)
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    environment.run("make", "--dry-run", *re.findall(r"`make ([\w-]+)`", manual), cwd=clone)


def test_the_tests_run_without_make(clone, environment):
    """The manual gives these commands for Windows."""
    recipe = recipes.block("architecture.md", "--group test").replace("\\Scripts\\", "/bin/")
    environment.run("sh", "-ec", f"{recipe.strip()} tests/models/test_noise.py", cwd=clone)


def test_an_installation_of_symbolic_links_serves(tmp_path, open_page):
    environment = installed_by_uv(tmp_path / "linked", "--link-mode=symlink", ".")
    assert any(script.is_symlink() for script in environment.folder.glob("share/**/*.js"))
    command = [environment.bin / "spam-explorer", "--port=0", "--no-browser"]
    with servers.running(command, tmp_path, **environment.variables) as server:
        take_a_step(page := open_page(server.url + PAIRS, wait_for=chromium.PICTURE))
        chromium.close_tab(page)
    lab = [command[0], "lab", *command[1:]]
    refusal = subprocess.run(lab, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert refusal.returncode == 1 and "--link-mode copy" in refusal.stderr


# From googlecolab/backend-info, pip-freeze.txt.
COLAB = """
ipykernel==6.17.1 ipython==7.34.0 ipywidgets==7.7.1 jupyter-client==7.4.9 jupyter-server==2.20.0
notebook==6.5.7 traitlets==5.7.1 tornado==6.6 pyzmq==27.0.2 psutil==5.9.5 nbclient==0.10.4
numpy==2.1.3 scipy==1.16.3 pandas==2.2.3 matplotlib==3.10.0 numba==0.61.2 cvxpy==1.6.7
scikit-learn==1.6.1 anywidget==0.9.21
"""


def test_beside_colabs_versions_only_ipywidgets_is_upgraded(tmp_path):
    pins = [pin for pin in COLAB.split() if not pin.startswith("ipywidgets")]
    environment = installed_by_uv(tmp_path / "colab", *pins, ".")
    environment.run(environment.bin / "python", "-c", RECOVERY + "assert se.explore().result.exact")
