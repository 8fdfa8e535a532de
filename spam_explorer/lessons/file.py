"""A lesson as a small text file. docs/teach.md describes the format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from spam_explorer import checks
from spam_explorer.files.text import FilePath, read_text
from spam_explorer.files.versions import check_version
from spam_explorer.lessons.lesson import (
    CONTROLS,
    MAX_INPUTS,
    PICTURES,
    RANGED_CONTROLS,
    Condition,
    Lesson,
    Range,
    Setup,
)
from spam_explorer.lessons.scene import NUMBERS, PHRASES, PLACEHOLDER
from spam_explorer.lessons.settings import linked_lesson, read_setup
from spam_explorer.typesetting import typeset

FORMAT, VERSION = "spam-explorer lesson", 2
"""Version 2 adds hide, the control row, the picture products, and conditions joined by "and"."""

BUILT_IN_FILES = {
    path.stem.partition("-")[2]: path
    for path in sorted(Path(__file__).with_name("texts").glob("*.txt"))
}
MAX_BYTES = 50_000
_MAX_PICTURES, _MAX_CHOICES = 2, 6
_NEEDED = ("format", "title", "settings", "pictures", "change")
_FIELDS = (*_NEEDED, "chapter", "controls", "until", "hide")
_SECTIONS = ("Introduction", "Predict", "Try", "Explain")
_CHOICE = re.compile(r"[-*–•]\s*\[\s*([xX]?)\s*\]\s*(.+)")
_NUMBER = r"\d+(?:\.\d+)?(?:e-?\d{1,2})?"


class Line(NamedTuple):
    """A line of the file without its padding, or the value of a field."""

    number: int
    text: str


Fields = dict[str, Line]
Sections = dict[str, list[Line]]


class LineError(ValueError):
    """A fault in a lesson's file, with the number of its line."""

    def __init__(self, number: int, reason: str) -> None:
        super().__init__(f"line {number}: {reason}")
        self.number, self.reason = number, reason


def load_lesson(path: FilePath) -> Lesson:
    """Read a lesson, in any encoding that editors save. An error names the file and the line."""
    text = read_text(path, MAX_BYTES)
    try:
        return parse_lesson(text)
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None


def parse_lesson(text: str) -> Lesson:
    """Read the text of a lesson's file."""
    fields, sections = split(text)
    try:
        return _lesson(fields, sections, follow_link=True)
    except ValueError:
        if not fields["format"].text.endswith(" 1"):
            raise
        # Files of version 1 may rely on a lesson's link being read as the default settings.
        return _lesson(fields, sections, follow_link=False)


def linked_setup(text: str) -> Setup:
    """Read settings. A link to a built-in lesson gives what it would show on the page."""
    name, is_whole = linked_lesson(text)
    if name not in BUILT_IN_FILES:
        return read_setup(text)
    base = load_lesson(BUILT_IN_FILES[name]).opening
    return read_setup(text, options=base.options) if is_whole else read_setup(text, base)


def _lesson(fields: Fields, sections: Sections, follow_link: bool) -> Lesson:
    with _at(fields["settings"]) as value:
        opening = linked_setup(value) if follow_link else read_setup(value)
    with _at(fields["change"]) as value:
        changed = read_setup(value, opening)
        if changed == opening:
            raise ValueError("The change leaves everything as it is: give a new value.")
    with _at(fields["pictures"]) as value:
        pictures = tuple(checks.choice("A picture", name, PICTURES) for name in _words(value))
        checks.whole("The number of pictures", len(pictures), 1, _MAX_PICTURES)
        if "function" in pictures and opening.experiment.d > MAX_INPUTS:
            raise ValueError(f"The picture function has room for {MAX_INPUTS} variables: lower d.")
    with _at(fields.get("controls", Line(0, ""))) as value:
        controls = dict(map(_control, _words(re.sub(r"\s*(=|\.\.)\s*", r"\1", value))))
    with _at(fields.get("until", Line(0, ""))) as value:
        until = tuple(_condition(part) for part in value.lower().split(" and ") if value)
    with _at(fields.get("hide", Line(0, ""))) as value:
        hidden = tuple(
            checks.choice("hide", name, [*pictures, "verdict"]) for name in _words(value)
        )
    question, choices, answer = _prediction(sections["Predict"])
    return Lesson(
        title=fields["title"].text,
        chapter=fields.get("chapter", Line(0, "More lessons")).text,
        text=_prose(sections["Introduction"]),
        question=question,
        choices=choices,
        answer=answer,
        invitation=_prose(sections["Try"]),
        explanation=_prose(sections["Explain"], live=True),
        opening=opening,
        changed=changed,
        pictures=pictures,
        controls=controls,
        until=until,
        hidden=hidden,
    )


@contextmanager
def _at(line: Line) -> Iterator[str]:
    """Give a line's text, and put its number before any error."""
    try:
        yield line.text
    except ValueError as error:
        raise LineError(line.number, str(error)) from None


def split(text: str) -> tuple[Fields, Sections]:
    """Return the fields, and the lines of each section, of which the first is its heading."""
    fields: Fields = {}
    sections: Sections = {}
    lines = [Line(k, " ".join(raw.split())) for k, raw in enumerate(re.split("\r\n?|\n", text), 1)]
    for line in lines:
        with _at(line) as content:
            if content.startswith("##") and fields:
                name = checks.choice("A section", content.strip("#: ").capitalize(), _SECTIONS)
                if sections.setdefault(name, [line]) != [line]:
                    raise ValueError(f"The section {name} is there twice: keep one.")
            elif sections:
                [*sections.values()][-1].append(line)
            elif content and not content.startswith("#"):
                _add_field(fields, line)
    end_of_fields = next((section[0] for section in sections.values()), lines[-1])
    for name in (name for name in _NEEDED if name not in fields):
        with _at(end_of_fields):
            raise ValueError(f'The line "{name}: ..." is missing: add it above the sections.')
    for name in (name for name in _SECTIONS if name not in sections):
        with _at(lines[-1]):
            raise ValueError(f'The section "## {name}" is missing: add it.')
    return fields, sections


def _add_field(fields: Fields, line: Line) -> None:
    if not fields:
        if not (match := re.fullmatch(rf"format ?: ?{FORMAT} (\d{{1,9}})", line.text.lower())):
            raise ValueError(f'This is no lesson: one begins with "format: {FORMAT} {VERSION}".')
        check_version("The lesson", int(match[1]), VERSION)
    written, colon, value = (part.strip() for part in line.text.partition(":"))
    if not colon:
        raise ValueError('Write "name: value", or begin the text with "## Introduction".')
    name = checks.choice("The name of a field", written.lower(), _FIELDS)
    if name in fields:
        raise ValueError(f"{name} was given on line {fields[name].number} already: keep one.")
    if value:
        fields[name] = Line(line.number, value)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text.lower())


def _control(word: str) -> tuple[str, Range | None]:
    name, equals, ends = word.partition("=")
    checks.choice("A control", name, CONTROLS)
    if not equals:
        return name, None
    if name not in RANGED_CONTROLS:
        raise ValueError(f"The control {name} takes no range: write its name alone.")
    match = re.fullmatch(rf"({_NUMBER})\.\.({_NUMBER})", ends)
    counts_terms = name in {"singles", "pairs"}
    if not match or float(match[1]) >= float(match[2]) or not (float(match[1]) or counts_terms):
        raise ValueError(f"The range of {name} is {checks.shown(ends)}: write it like 2..40.")
    return name, (float(match[1]), float(match[2]))


def _condition(text: str) -> Condition:
    if not (match := re.fullmatch(rf"(\w+) ?([<>]=?|=) ?(?:({_NUMBER})|([a-z_]+))", text)):
        raise ValueError(f"until is {checks.shown(text)}: write it like missed > 0.")
    value = float(match[3]) if match[3] else checks.choice("The number", match[4], NUMBERS)
    return Condition(checks.choice("The number", match[1], NUMBERS), match[2], value)


def _prediction(section: list[Line]) -> tuple[str, tuple[str, ...], int]:
    """Read a question, and the choices below it, of which one is ticked."""
    first = next((k for k, line in enumerate(section) if _CHOICE.match(line.text)), len(section))
    choices: list[str] = []
    ticked = []
    for line in (line for line in section[first:] if line.text):
        with _at(line) as text:
            if not (match := _CHOICE.match(text)):
                raise ValueError('Write each choice on one line, after "- [ ]" or "- [x]".')
        ticked += [len(choices)] if match[1] else []
        choices.append(_prose([line, Line(line.number, match[2])]))
    with _at(section[0]):
        if not 2 <= len(choices) <= _MAX_CHOICES or len(ticked) != 1:
            raise ValueError(
                f'Give 2 to {_MAX_CHOICES} choices: the right one after "- [x]", and each '
                'other after "- [ ]".'
            )
    return _prose(section[:first]), tuple(choices), ticked[0]


def _prose(section: list[Line], live: bool = False) -> str:
    """Join the lines below a heading, once their formulas and numbers have been checked."""
    heading, *lines = section
    for line in lines:
        with _at(line) as text:
            for name in PLACEHOLDER.findall(text):
                if not live:
                    raise ValueError(f"{{{{{name}}}}} is a live number: move it to Explain.")
                checks.choice("The number", name, [*NUMBERS, *PHRASES])
            typeset(PLACEHOLDER.sub("0", text))
    with _at(heading):
        if not (whole := "\n".join(line.text for line in lines).strip()):
            raise ValueError("This section has no text: write some.")
        typeset(PLACEHOLDER.sub("0", whole))  # a formula may span lines
    return whole
