"""The lessons in their order: those in texts/, and then any that the page's host has added."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from spam_explorer.lessons.file import BUILT_IN_FILES, load_lesson
from spam_explorer.lessons.lesson import Lesson

OWN_LESSONS = "SPAM_EXPLORER_LESSONS"
"""The variable that lists the files of a host's own lessons, joined as in PATH."""

FIRST, OPENING = "start", "pairs"
"""The lesson that the course begins with, and the one that the explorer opens on."""

OPEN_IN_EXPLORER = frozenset(
    {"singles", "pairs", "triples", "bounded", "gaussian"}
    | {"few", "bump", "threshold", "cusp", "overlap"}
)
"""A link to one of these that names no view opens the whole explorer: such links are in use."""

BUILT_IN = {name: load_lesson(path) for name, path in BUILT_IN_FILES.items()}


def own_lessons(paths: Iterable[Path]) -> dict[str, Lesson]:
    """Read a host's own lessons. Each is named after its file, less the extension."""
    lessons: dict[str, Lesson] = {}
    for path in paths:
        name = re.sub(r"\s+", "-", path.stem.lower())
        if name in BUILT_IN or name in lessons:
            raise ValueError(f"{path}: there is a lesson named {name} already: rename the file.")
        lessons[name] = load_lesson(path)
    return lessons


LESSONS = BUILT_IN | own_lessons(
    Path(path) for path in os.environ.get(OWN_LESSONS, "").split(os.pathsep) if path
)
