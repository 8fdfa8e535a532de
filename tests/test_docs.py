"""The manual's examples run, and what it points to exists."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import spam_explorer as se
from spam_explorer.cli.main import main
from spam_explorer.experiments.file import from_json
from spam_explorer.experiments.link import from_link

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path):
    script = "\n".join(blocks(page, "python"))
    ran = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", text(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_code_names_only_pages_that_exist():
    sources = [
        path for name in ("spam_explorer", "benchmarks") for path in ROOT.glob(f"{name}/**/*.py")
    ]
    named = {name for path in sources for name in re.findall(r"docs/[\w-]+\.md", text(path))}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_lists_every_page():
    readme = text(ROOT / "README.md")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_reference_has_every_public_name_and_command():
    reference = text(DOCS / "reference.md")
    assert [name for name in se.__all__ if not re.search(rf"`{name}\b", reference)] == []
    commands = main.list_commands(None)
    assert [name for name in commands if f"`spam-explorer {name}" not in reference] == []


def test_the_papers_results_point_to_real_code_and_tests():
    rows = re.findall(r"`([\w/]+\.py)(?:::(\w+))?`", text(DOCS / "method.md"))
    assert len(rows) > 20
    for path, test in rows:
        source = text(ROOT / ("tests" if test else "spam_explorer") / path)
        assert not test or f"def {test}(" in source


def test_the_architecture_names_every_folder_and_only_real_files():
    page, package = text(DOCS / "architecture.md"), ROOT / "spam_explorer"
    folders = [path.parent.name for path in package.glob("*/__init__.py")]
    assert [name for name in folders if f" {name}/" not in page] == []
    assert [p for p in re.findall(r"`(\w+/[\w/]+\.py)`", page) if not (package / p).exists()] == []


def test_the_example_file_and_link_hold_the_same_experiment():
    file, link = (blocks(DOCS / "formats.md", language)[-1] for language in ("json", "text"))
    assert from_link(link.strip())[0] == from_json(file)
