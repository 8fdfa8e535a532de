"""A lesson as a small text file. docs/teach.md describes the format."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar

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

T = TypeVar("T")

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


Errors = list[LineError]


def load_lesson(path: FilePath) -> Lesson:
    """Read a lesson, in any encoding that editors save. An error names the file and the line."""
    text = read_text(path, MAX_BYTES)
    try:
        return parse_lesson(text)
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None


def parse_lesson(text: str) -> Lesson:
    """Read the text of a lesson's file, or raise the first error that is found."""
    errors: Errors = []
    lesson = read_lesson(*split(text, errors), errors)
    if lesson is None:
        raise errors[0]
    return lesson


def read_lesson(fields: Fields, sections: Sections, errors: Errors) -> Lesson | None:
    """Read what `split` gives, and add each fault to `errors`. With any there, return None."""
    known = len(errors)
    lesson = _lesson(fields, sections, errors, follow_link=True)
    if len(errors) > known and fields["format"].text.endswith(" 1"):
        # Files of version 1 may rely on a lesson's link being read as the default settings.
        del errors[known:]
        return _lesson(fields, sections, errors, follow_link=False)
    return lesson


def linked_setup(text: str) -> Setup:
    """Read settings. A link to a built-in lesson gives what it would show on the page."""
    name, is_whole = linked_lesson(text)
    if name not in BUILT_IN_FILES:
        return read_setup(text)
    base = load_lesson(BUILT_IN_FILES[name]).opening
    return read_setup(text, options=base.options) if is_whole else read_setup(text, base)


def _lesson(fields: Fields, sections: Sections, errors: Errors, follow_link: bool) -> Lesson | None:
    def each(name: str, parts: Callable[[str], list[str]], read: Callable[[str], T]) -> list[T]:
        """Read the parts of a field, less those that are faulty."""
        items = []
        for part in parts(fields[name].text) if name in fields else ():
            with _at(fields[name], errors):
                items.append(read(part))
        return items

    opening = changed = None
    if "settings" in fields:
        with _at(fields["settings"], errors) as value:
            opening = linked_setup(value) if follow_link else read_setup(value)
    if opening and "change" in fields:
        with _at(fields["change"], errors) as value:
            changed = read_setup(value, opening)
            if changed == opening:
                raise ValueError("The change leaves everything as it is: give a new value.")
    pictures = each("pictures", _words, lambda name: checks.choice("A picture", name, PICTURES))
    if "pictures" in fields:
        with _at(fields["pictures"], errors) as value:
            checks.whole("The number of pictures", len(_words(value)), 1, _MAX_PICTURES)
            if "function" in pictures and opening and opening.experiment.d > MAX_INPUTS:
                raise ValueError(
                    f"The picture function has room for {MAX_INPUTS} variables: lower d."
                )
    controls = each(
        "controls", lambda text: _words(re.sub(r"\s*(=|\.\.)\s*", r"\1", text)), _control
    )
    until = each("until", lambda text: text.lower().split(" and "), _condition)
    can_hide = [*(pictures or PICTURES), "verdict"]
    hidden = each("hide", _words, lambda name: checks.choice("hide", name, can_hide))
    prediction = _prediction(sections["Predict"], errors) if "Predict" in sections else None
    texts = {
        name: _prose(section, errors, live=name == "Explain")
        for name, section in sections.items()
        if name != "Predict"
    }
    if errors or not (opening and changed and prediction):
        return None
    question, choices, answer = prediction
    return Lesson(
        title=fields["title"].text,
        chapter=fields.get("chapter", Line(0, "More lessons")).text,
        text=texts["Introduction"],
        question=question,
        choices=choices,
        answer=answer,
        invitation=texts["Try"],
        explanation=texts["Explain"],
        opening=opening,
        changed=changed,
        pictures=tuple(pictures),
        controls=dict(controls),
        until=tuple(until),
        hidden=tuple(hidden),
    )


@contextmanager
def _at(line: Line, errors: Errors) -> Iterator[str]:
    """Give a line's text. An error ends the block, and is added to `errors` with the line."""
    try:
        yield line.text
    except ValueError as error:
        errors.append(LineError(line.number, str(error)))


def split(text: str, errors: Errors) -> tuple[Fields, Sections]:
    """Return the fields, and the lines of each section, of which the first is its heading.

    Faults are added to `errors`. Nothing is read after a first line that is not the format's.
    """
    fields: Fields = {}
    sections: Sections = {}
    section: list[Line] = []
    lines = [Line(k, " ".join(raw.split())) for k, raw in enumerate(re.split("\r\n?|\n", text), 1)]
    for line in lines:
        with _at(line, errors) as content:
            if content.startswith("##") and fields:
                section = [line]
                name = checks.choice("A section", content.strip("#: ").capitalize(), _SECTIONS)
                if sections.setdefault(name, section) is not section:
                    raise ValueError(f"The section {name} is there twice: keep one.")
            elif section:
                section.append(line)
            elif content and not content.startswith("#"):
                _add_field(fields, line)
        if errors and not fields:
            return fields, sections
    end_of_fields = next((section[0] for section in sections.values()), lines[-1])
    for name in (name for name in _NEEDED if name not in fields):
        reason = f'The line "{name}: ..." is missing: add it above the sections.'
        errors.append(LineError(end_of_fields.number, reason))
    for name in (name for name in _SECTIONS if name not in sections):
        errors.append(LineError(lines[-1].number, f'The section "## {name}" is missing: add it.'))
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
    if "==" in text:
        raise ValueError(f"until is {checks.shown(text)}: write = in place of ==.")
    if not (match := re.fullmatch(rf"(\w+) ?([<>]=?|=) ?(?:({_NUMBER})|([a-z_]+))", text)):
        raise ValueError(f"until is {checks.shown(text)}: write it like missed > 0.")
    value = float(match[3]) if match[3] else checks.choice("The number", match[4], NUMBERS)
    return Condition(checks.choice("The number", match[1], NUMBERS), match[2], value)


def _prediction(section: list[Line], errors: Errors) -> tuple[str, tuple[str, ...], int]:
    """Read a question, and the choices below it, of which one is ticked."""
    first = next((k for k, line in enumerate(section) if _CHOICE.match(line.text)), len(section))
    choices: list[str] = []
    ticked = []
    for line in (line for line in section[first:] if line.text):
        with _at(line, errors) as text:
            if not (match := _CHOICE.match(text)):
                raise ValueError('Write each choice on one line, after "- [ ]" or "- [x]".')
            ticked += [len(choices)] if match[1] else []
            choices.append(_prose([line, Line(line.number, match[2])], errors))
    with _at(section[0], errors):
        if not 2 <= len(choices) <= _MAX_CHOICES or len(ticked) != 1:
            raise ValueError(
                f'Give 2 to {_MAX_CHOICES} choices: the right one after "- [x]", and each '
                'other after "- [ ]".'
            )
    return _prose(section[:first], errors), tuple(choices), min(ticked, default=0)


def _prose(section: list[Line], errors: Errors, live: bool = False) -> str:
    """Join the lines below a heading, and check their formulas and numbers."""
    (heading, *lines), known = section, len(errors)
    for line in lines:
        for name in dict.fromkeys(PLACEHOLDER.findall(line.text)):
            with _at(line, errors):
                if not live:
                    raise ValueError(f"{{{{{name}}}}} is a live number: move it to Explain.")
                checks.choice("The number", name, [*NUMBERS, *PHRASES])
        with _at(line, errors) as text:
            typeset(PLACEHOLDER.sub("0", text))
    whole = "\n".join(line.text for line in lines).strip()
    with _at(heading, errors):
        if not whole:
            raise ValueError("This section has no text: write some.")
        if len(errors) == known:
            typeset(PLACEHOLDER.sub("0", whole))  # a formula may span lines
    return whole
