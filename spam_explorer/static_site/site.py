"""Write the course into a folder: its page, a script for each lesson, a handout and the answers."""

import gzip
import hashlib
import json
import re
from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import urlsplit

from markupsafe import Markup

from spam_explorer import checks
from spam_explorer.evaluation.progress import Progress, part_of, percentage
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.experiments.file import to_plain
from spam_explorer.files.json_file import JsonFormat
from spam_explorer.files.writing import write_whole
from spam_explorer.lessons import glossary
from spam_explorer.lessons.lesson import Lesson
from spam_explorer.lessons.scene import Scene, explanation
from spam_explorer.lessons.settings import OPTIONS
from spam_explorer.plots.chart_svg import SvgCanvas, joined
from spam_explorer.plots.course import page
from spam_explorer.printing import template
from spam_explorer.static_site.screens import COUNTS, WIDTHS, Screens
from spam_explorer.typesetting import typeset

MANIFEST = "spam-explorer-site.json"
"""Lists the files that were written, and so marks a folder as one that may be written again."""

_FORMAT = JsonFormat("site", 1, 1_000_000)
_HERE = Path(__file__).parent
# The served page's own style sheets and scripts, so that both look and behave alike.
_APP = _HERE.parent / "app"
_STYLES = (
    *(f"widgets/{name}.css" for name in ("colours", "style", "controls", "text")),
    "tabs/measurement/style.css",
    "course/style.css",
)
_VIEWS = {"events": "course/events.js", "glossary": "widgets/glossary.js"}


def write_site(
    folder: Path, lessons: Mapping[str, Lesson], explorer_url: str = "", progress: Progress = True
) -> int:
    """Write the site into an empty folder, or over an earlier site. Return its size in bytes."""
    if explorer_url and not _is_web_address(explorer_url):
        raise ValueError(
            f"The explorer's address is {checks.shown(explorer_url)}: give a whole one, such as "
            "https://spam.example.edu/."
        )
    earlier = _earlier_files(folder)
    files = _files(lessons, explorer_url, progress)
    for name in files.keys() - earlier:
        if (folder / name).exists():
            raise ValueError(f"{folder / name} is no part of the site: move it away.")
    (folder / "lessons").mkdir(parents=True, exist_ok=True)
    # The manifest comes first, so that an interrupted run can be repeated.
    write_whole(folder / MANIFEST, _FORMAT.write({"files": sorted({*files, *earlier})}).encode())
    for name, text in files.items():
        write_whole(folder / name, text.encode())
    for name in earlier - files.keys():
        if re.fullmatch(r"lessons/\d+\.js", name):
            (folder / name).unlink(missing_ok=True)
    write_whole(folder / MANIFEST, _FORMAT.write({"files": sorted(files)}).encode())
    return sum(len(text.encode()) for text in files.values())


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in {"http", "https"} and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _earlier_files(folder: Path) -> set[str]:
    """Return the files of the site in a folder. Raise if it holds other things and no site."""
    if (folder / MANIFEST).is_file():
        names = _FORMAT.load(folder / MANIFEST, _FORMAT.parse).get("files")
        return set(map(str, names)) if isinstance(names, list) else set()
    if folder.exists() and (other := next(folder.iterdir(), None)):
        raise ValueError(
            f"{folder} holds {other.name}, and is no site that this command wrote: name an empty "
            "or a new folder."
        )
    return set()


def _files(lessons: Mapping[str, Lesson], explorer_url: str, progress: Progress) -> dict[str, str]:
    macros, listed = template(__name__), [*lessons.values()]
    files, questions, answers = {}, [], []
    with percentage(progress, "Computing the lessons") as advance:
        for place, (name, lesson) in enumerate(lessons.items()):
            try:
                screens = Screens(listed, place, part_of(advance, place, len(listed)))
            except ValueError as error:
                raise ValueError(f"The lesson {name} cannot be on a site. {error}") from None
            files[f"lessons/{place}.js"] = f'receiveLesson({place}, "{_packed(screens.data)}");\n'
            questions.append(_question(place, lesson, screens.opening))
            answers.append(_answer(place, lesson, screens.changed))
    course = {
        # A digest in a script's address keeps a browser from using its copy of an earlier one.
        "lessons": [
            {"name": name, "title": lesson.title, "script": _address(path, text)}
            for (name, lesson), (path, text) in zip(lessons.items(), files.items(), strict=True)
        ],
        "explorer": explorer_url,
        "widths": [*WIDTHS.values()],
        "counts": COUNTS,
        "settings": [*to_plain(Experiment())],
        "views": ["stage", "step", *(name for name in OPTIONS if name != "inputs")],
        "glossary": {
            "meanings": {word: str(typeset(text)) for word, text in glossary.meanings().items()},
            "forms": glossary.forms(),
        },
    }
    files |= {"site.css": _style_sheet(), "site.js": _script(course)}
    style, script = (_address(name, files[name]) for name in ("site.css", "site.js"))
    return files | {
        "handout.html": macros.sheet("Handout", style, questions),
        "answers.html": macros.sheet("Answers", style, answers),
        "index.html": macros.index(style, script),
    }


def _address(path: str, text: str) -> str:
    return f"{path}?{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def _json(value: object) -> str:
    """Write ASCII only, since a host need not say how a script is encoded."""
    return json.dumps(value, separators=(",", ":"))


def _packed(value: object) -> str:
    """Compress a lesson's data to about a sixth, also for hosts that compress nothing."""
    return b64encode(gzip.compress(_json(value).encode(), 6, mtime=0)).decode()


def _style_sheet() -> str:
    font = b64encode((_APP / "widgets/math.woff2").read_bytes()).decode()
    licence = (_APP / "widgets/math-font-license.txt").read_text("utf-8")
    paths = [*(_APP / name for name in _STYLES), _HERE / "site.css"]
    sheet = "".join(path.read_text("utf-8") for path in paths)
    sheet = sheet.replace("math.woff2", f"data:font/woff2;base64,{font}")
    return f"{sheet}\n/* The licence of the font:\n{licence}*/\n"


def _script(course: Mapping[str, object]) -> str:
    """Join the scripts in one classic script: a page that is opened from disk cannot import."""
    views = (
        f"const {name} = (() => {{\n"
        f"{(_APP / path).read_text('utf-8').replace('export default', 'return')}}})();\n"
        for name, path in _VIEWS.items()
    )
    main = (_HERE / "site.js").read_text("utf-8")
    return f'"use strict";\n{{\nconst course = {_json(course)};\n{"".join(views)}{main}}}\n'


def _question(place: int, lesson: Lesson, scene: Scene) -> str:
    texts = page.paragraphs(lesson.text), page.paragraphs(lesson.question)
    choices = [page.inline(choice) for choice in lesson.choices]
    text = template(__name__).question(*texts, choices)
    return template(__name__).lesson(place, lesson, text, _pictures(lesson, scene, asking=True))


def _answer(place: int, lesson: Lesson, scene: Scene) -> str:
    texts = page.paragraphs(lesson.question), page.paragraphs(lesson.invitation)
    answer = page.answer(lesson, explanation(lesson, scene), is_right=False)
    text = template(__name__).answer(*texts, answer)
    return template(__name__).lesson(place, lesson, text, _pictures(lesson, scene, asking=False))


def _pictures(lesson: Lesson, scene: Scene, asking: bool) -> list[str]:
    """Draw a lesson's pictures as wide as half a sheet of paper."""
    macros, pictures = template(__name__), []
    names, width = page.picture_names(lesson, asking), WIDTHS["phone"]
    for name in names:
        if name == "verdict":
            pictures.append(macros.part("spam-score", page.verdict(scene)))
        elif name == "signed-sum":
            pictures.append(macros.part("spam-table", page.signed_sum(lesson, scene, asking)))
        else:
            alt, layers = page.chart(name, lesson, scene, asking)
            canvas = SvgCanvas(width, page.chart_height(names, "lesson", width))
            pictures.append(macros.chart(alt, Markup(joined(*canvas.render(layers)))))
    return pictures
