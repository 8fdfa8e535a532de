"""The few widgets that ipywidgets lacks, each a Python class with its script beside it."""

from pathlib import Path


def source(name: str) -> str:
    """Read a script or a style sheet of this folder."""
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


STYLE_SHEET = "".join(map(source, ("style.css", "controls.css", "measuring.css", "function.css")))
