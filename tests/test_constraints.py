"""The tested versions in constraints.txt agree with the ranges in pyproject.toml."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
@pytest.mark.parametrize("platform", ["linux", "win32", "darwin"])
def test_each_dependency_has_one_version_within_its_range(python, platform):
    system = {"python_version": python, "python_full_version": f"{python}.9"}
    system |= {"sys_platform": platform, "os_name": "nt" if platform == "win32" else "posix"}

    def applying(lines):
        requirements = [Requirement(line) for line in lines if not line.startswith("#")]
        return [r for r in requirements if not r.marker or r.marker.evaluate(system)]

    text = (ROOT / "constraints.txt").read_text()
    assert "://" not in text
    pins = applying(text.splitlines())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for wanted in applying(project["dependencies"]):
        matching = [pin for pin in pins if pin.name == canonicalize_name(wanted.name)]
        assert len(matching) == 1, f"Run `make constraints` for {wanted.name}."
        (exact,) = matching[0].specifier
        assert exact.operator == "==" and exact.version in wanted.specifier
