"""Find the faults of a lesson's file: those that stop it from opening, and those that mislead."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple
from xml.etree.ElementTree import fromstring

from spam_explorer import checks
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.files.text import FilePath, read_text
from spam_explorer.lessons import controls, file, phase
from spam_explorer.lessons.file import Fields, Line
from spam_explorer.lessons.lesson import Lesson
from spam_explorer.lessons.scene import NUMBERS, PHRASES, PLACEHOLDER, Scene, explanation, holds
from spam_explorer.lessons.settings import linked_lesson
from spam_explorer.typesetting import FORMULA, formula, typeset

_BRACED = re.compile(r"\{\{[^{}]*\}\}|\{\{? *\w+ *\}\}?")
# A dollar sign that is no price, or a LaTeX command, left over outside the formulas.
_LOOSE_LATEX = re.compile(r"(?<![\\\d])\$(?!\d)|\\[a-zA-Z]+|\\[(\[]")
_ARGUMENTS = {"mfrac": 2, "mroot": 2, "msub": 2, "msup": 2, "mover": 2, "munder": 2, "msubsup": 3}

Admit = Callable[[Experiment], str]
"""Says why the page would refuse an experiment, as a text or a ValueError, or returns ""."""


class Finding(NamedTuple):
    """A fault and its line. An "error" stops the file from opening, and a "warning" does not."""

    line: int
    text: str
    kind: str = "warning"


def check_lesson(path: FilePath, admit: Admit) -> list[Finding]:
    """Read a lesson, run it before and after its change, and return its faults by line."""
    text = read_text(path, file.MAX_BYTES)
    errors: file.Errors = []
    fields, sections = file.split(text, errors)
    lesson = file.read_lesson(fields, sections, errors)
    findings = [finding for _, *lines in sections.values() for finding in _text_faults(lines)]
    if lesson is None:
        # A formula that cannot be typeset is an error already, and needs no warning too.
        invalid = {error.number for error in errors if " formula " in error.reason}
        warnings = (f for f in findings if f.line not in invalid)
        return sorted([*warnings, *(Finding(e.number, e.reason, "error") for e in errors)])
    findings += _setting_faults(lesson, fields, admit)
    if too_costly := list(_cost_faults(lesson, fields, admit)):
        return sorted(findings + too_costly)
    return sorted([*findings, *_run_faults(lesson, fields, sections["Explain"][0].number)])


def _text_faults(lines: list[Line]) -> Iterator[Finding]:
    """Check the live numbers and the formulas of a section. A formula may span lines."""
    text = "\n".join(line.text for line in lines)

    def finding(match: re.Match[str], reason: str) -> Finding:
        return Finding(lines[text.count("\n", 0, match.start())].number, reason)

    prose = FORMULA.sub(lambda match: " " * len(match[0]), text)
    for match in _BRACED.finditer(text):
        name, in_prose = match[0].strip("{} ").lower(), prose[match.start()] == "{"
        is_number, doubled = name in NUMBERS or name in PHRASES, match[0].startswith("{{")
        # Braces are common in LaTeX, so in a formula only a known name is suspect.
        suspect = (is_number or doubled) if in_prose else (is_number and doubled)
        if suspect and not PLACEHOLDER.fullmatch(match[0]):
            advice = f"write {{{{{name}}}}}" if is_number else "it names no live number"
            yield finding(match, f"{match[0]} would be shown as it is typed: {advice}.")
    for match in FORMULA.finditer(text):
        if reason := _formula_fault(PLACEHOLDER.sub("0", match[1] or match[2])):
            yield finding(match, f"The formula {checks.shown(match[0])} {reason}.")
    loose = {
        finding(match, "LaTeX would be shown as it is typed: write $x$, with no space inside.")
        for match in _LOOSE_LATEX.finditer(prose)
    }
    yield from loose


def _formula_fault(latex: str) -> str:
    """Say what is wrong with LaTeX that the converter may accept without a word, or return ""."""
    depth = 0
    for brace in re.findall(r"\\.|([{}])", latex):
        if (depth := depth + {"{": 1, "}": -1, "": 0}[brace]) < 0:
            break
    if depth:
        return "has braces that do not match"
    for first, last in (("left", "right"), ("begin", "end")):
        if len(re.findall(rf"\\{first}\b", latex)) != len(re.findall(rf"\\{last}\b", latex)):
            return rf"needs one \{last} for each \{first}"
    try:
        elements = list(fromstring(formula(latex)).iter())
    except ValueError:
        return "is not valid LaTeX"
    tags = (element.tag.rpartition("}")[2] for element in elements)
    if any(_ARGUMENTS.get(tag, len(e)) != len(e) for tag, e in zip(tags, elements, strict=True)):
        return "lacks an argument"
    return ""


def _setting_faults(lesson: Lesson, fields: Fields, admit: Admit) -> Iterator[Finding]:
    number, settings = fields["settings"]
    name, is_whole = linked_lesson(settings)
    if name and not is_whole:
        try:
            followed = name in file.BUILT_IN_FILES and file.linked_setup(settings) == lesson.opening
        except ValueError:
            followed = False
        if not followed:
            yield Finding(
                number,
                f"The link does not hold the settings of the lesson {checks.shown(name)}, and the "
                "defaults stand in for them: write the settings out.",
            )
    if "phase" in lesson.pictures and lesson.experiment.d != phase.D:
        yield Finding(number, f"The picture phase shows the run only if d is {phase.D}.")
    if _refusal(admit, lesson.experiment):
        return
    for name, ends in lesson.controls.items():
        for end in ends if ends and name in controls.SETTINGS else ():
            value = round(end) if controls.SLIDERS[name].whole else end
            order = (lesson.opening.position or [lesson.experiment.plan.order])[0]
            changes = controls.setting(name, value, lesson.experiment, order)
            if reason := _refusal(admit, lesson.experiment, **changes):
                text = f"The page would refuse the slider {name} at {value:,}. {reason}"
                yield Finding(fields["controls"].number, text)


def _refusal(admit: Admit, experiment: Experiment, **changes: object) -> str:
    try:
        return admit(experiment.replace(**changes))
    except ValueError as error:
        return str(error)


def _cost_faults(lesson: Lesson, fields: Fields, admit: Admit) -> Iterator[Finding]:
    for name, experiment in (("settings", lesson.experiment), ("change", lesson.tried)):
        number, plan = fields[name].number, experiment.plan
        if name == "change" and experiment == lesson.experiment:
            return
        if reason := _refusal(admit, experiment):
            yield Finding(number, f"The page would refuse this run. {reason}")
        elif (seconds := controls.run_seconds(experiment)) > controls.MAX_SECONDS:
            yield Finding(
                number,
                f"This run makes {plan.queries:,} queries, in about {seconds:,.0f} s, and the "
                "server's start waits for it: lower d, m or n.",
            )


def _run_faults(lesson: Lesson, fields: Fields, explain_line: int) -> Iterator[Finding]:
    before = Scene.of(lesson.opening)
    after = Scene.of(lesson.changed, before.result if lesson.tried == lesson.experiment else None)

    def values(scene: Scene) -> str:
        names = dict.fromkeys(condition.name for condition in lesson.until)
        return " and ".join(f"{name} is {NUMBERS[name](scene):g}" for name in names)

    if lesson.until and all(holds(condition, before) for condition in lesson.until):
        yield Finding(
            fields["until"].number,
            f"until holds at the start, where {values(before)}, so the explanation shows before "
            "anything is tried: change the settings or the condition.",
        )
    if not all(holds(condition, after) for condition in lesson.until):
        yield Finding(
            fields["change"].number,
            f"The change does not make until (line {fields['until'].number}) true: after it, "
            f"{values(after)}. Make a larger change, or another condition.",
        )
    try:
        typeset(explanation(lesson, after))
    except ValueError as error:
        yield Finding(explain_line, f"The explanation cannot be written after the change. {error}")
