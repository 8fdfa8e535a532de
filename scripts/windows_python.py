"""Install Windows' own Python, and the project in a virtual environment of it, to run under Wine.

`make test-windows` calls it with a folder, and with WINEPREFIX set. The environment is FOLDER/venv.
"""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).parents[1]
PYTHON = "3.11"  # later ones make calls that Wine 8 lacks
# Under Wine 8, a later NumPy's matrix product can crash, and a later rpds-py does not load.
# SciPy and jsonschema have to match them.
WINE_PINS = {"numpy": "2.2.6", "scipy": "1.15.3", "rpds-py": "0.18.0", "jsonschema": "4.25.1"}
PROGRAMS = {
    "wine": "Wine (on Debian: sudo apt install wine wine64)",
    "micromamba": "micromamba, which fetches conda-forge's Python for Windows",
}


def lacking() -> list[str]:
    """List what this machine would need."""
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return ["Linux on an x86-64 processor"]
    return [what for program, what in PROGRAMS.items() if not shutil.which(program)]


def run(*command: str | Path) -> None:
    """Run a step, and show its output only if it fails. Python under Wine needs pipes."""
    done = subprocess.run(command, input=b"", capture_output=True, timeout=900)
    if done.returncode:
        sys.exit(f"{command} failed:\n{(done.stdout + done.stderr).decode(errors='replace')}")


def start_wine() -> None:
    """Set up Wine in WINEPREFIX, and leave it running until `wineserver -k`.

    Its services keep the output of the program that starts them. If that were a pipe, its reader
    would wait until every other program under Wine had ended.
    """
    Path(os.environ["WINEPREFIX"]).mkdir()
    environment = os.environ | {"WINEDLLOVERRIDES": "mscoree=;mshtml=;winemenubuilder.exe="}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    for command in ["wineserver", "--persistent"], ["wine", "winecfg", "-v", "win10"]:
        subprocess.run(command, env=environment, check=True, timeout=900, **streams)


def install(folder: Path) -> None:
    """Fetch Python and the wheels with Linux's tools, and let Windows' pip install the project."""
    base, venv, uv = folder / "python", folder / "venv", find_uv_bin()
    packages = venv / "Lib" / "site-packages"
    start_wine()
    conda = ["micromamba", "create", "--yes", "--channel=conda-forge", "--platform=win-64"]
    run(*conda, "--prefix", base, f"python={PYTHON}")
    run("wine", base / "python.exe", "-m", "venv", "--without-pip", venv)

    tested = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pins = [line for line in tested if line.partition("==")[0] not in WINE_PINS]
    pins += [f"{name}=={version}" for name, version in WINE_PINS.items()]
    (constraints := folder / "constraints.txt").write_text("\n".join(pins), "utf-8")
    target = ["--python-platform=x86_64-pc-windows-msvc", f"--python-version={PYTHON}"]
    wanted = ["--requirements", ROOT / "pyproject.toml", "--constraints", constraints, "pytest"]
    run(uv, "pip", "install", "--python", sys.executable, "--target", packages, *target, *wanted)
    for data in "share", "etc":  # Jupyter looks for these beside Lib
        (packages / data).rename(venv / data)

    run(uv, "build", "--python", sys.executable, "--wheel", "--out-dir", folder, ROOT)
    [wheel], [pip] = folder.glob("*.whl"), base.glob("Lib/ensurepip/_bundled/pip-*.whl")
    offline = ["--no-index", "--no-deps", "--no-compile", "--disable-pip-version-check"]
    run("wine", venv / "Scripts" / "python.exe", pip / "pip", "install", *offline, wheel)


if __name__ == "__main__":
    if needs := lacking():
        sys.exit(f"The Windows tests need {' and '.join(needs)}.")
    install(Path(sys.argv[1]))
