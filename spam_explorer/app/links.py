"""A view as the query string of a link, and back."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any
from urllib.parse import parse_qsl, urlencode

from spam_explorer import checks
from spam_explorer.app.course import navigation
from spam_explorer.app.course.state import VIEWS
from spam_explorer.app.fields import DEFAULTS, FIELDS, Upload
from spam_explorer.app.state import State
from spam_explorer.app.tabs import TABS
from spam_explorer.app.tabs.function.problem import Problem
from spam_explorer.app.view import EXPLORER, Screen, View
from spam_explorer.experiments.experiment import DRAWING, Experiment
from spam_explorer.experiments.file import functions_of
from spam_explorer.experiments.link import MAX_CHARACTERS, from_link, to_link
from spam_explorer.lessons.catalogue import FIRST, LESSONS, OPENING
from spam_explorer.recovery.stepping import Position

_WAITING = "e."  # the prefix of the explorer's settings, while a lesson or a trial is shown
_FORM = Problem().choices.keys()
_LINKED = {key: field for key, field in FIELDS.items() if not isinstance(field, Upload)}
_TAB_PREFIXES = tuple({key[:2] for key in FIELDS if "." in key})


def write(state: State) -> str:
    """Write the screen, and whatever else differs from a page that has just been opened."""
    view, screen = state.view, state.view.screen
    experiment: Experiment | None = screen.experiment
    if screen.course.is_open:
        experiment, entries = navigation.write_link(state)
    else:
        entries = {"lesson": screen.lesson} if screen.lesson else {}
        entries |= {"tab": screen.tab} | ({"trial": "true"} if screen.is_trial else {})
        if screen.position:
            entries |= {"stage": screen.position.order, "step": screen.position.step}
    if EXPLORER in view.left and (screen.is_trial or not view.explorer.is_example):
        entries |= _prefixed(_WAITING, view.explorer.experiment)
    if view.choices is not state.opening_choices:
        entries |= _write_choices(view.choices, state.opening_choices)
    return f"{_settings(experiment)}&{urlencode(entries, safe=':,')}"


def omissions(state: State, query: str) -> str:
    """Say what is on the screen, but not in its link."""
    if len(query) > MAX_CHARACTERS:
        return "This link is too long to be opened. Use Export to save your work."
    if state.course.is_open:
        several = len(state.course.options.readings) > 1
        return "The link holds your last query, but not the earlier ones." if several else ""
    if _has_code(state.experiment):
        return "A link holds no code: it names your functions, and whoever opens it needs them."
    if state["f.data"] is not None:
        return f"A link cannot hold the uploaded table: send {state['f.table']} along with it."
    if state.tab == "sensitivity":
        return "The link holds the sweep's settings, not its trials: a long one waits for Run."
    return ""


def read(state: State, query: str) -> View:
    """Return the view that a link describes.

    The page writes `v` into its links, and all settings that differ from the defaults. A link
    without `v` was typed by hand, and changes only what it names in the lesson that it opens.
    """
    experiment, _ = from_link(query)
    entries = dict(parse_qsl(query.removeprefix("?"), keep_blank_values=True))
    lesson = checks.choice("lesson", entries["lesson"], LESSONS) if "lesson" in entries else ""
    kind = _kind(entries, experiment)
    if kind != "explorer" or not (lesson or experiment):
        lesson = lesson or (OPENING if kind == "explorer" else FIRST)
    if lesson and (experiment is None or "v" not in entries):
        experiment = _changed(LESSONS[lesson].experiment, entries)
    assert experiment is not None

    waiting, position = _unprefixed(_WAITING, entries), _position(entries)
    if kind != "explorer":
        screen = navigation.read_link(lesson, kind, entries, experiment, position)
    else:
        tab = checks.choice("tab", entries.get("tab", "recover"), TABS)
        is_trial = waiting is not None and "trial" in entries and tab != "sensitivity"
        examples = (LESSONS[lesson].experiment, LESSONS[lesson].tried) if lesson else ()
        screen = Screen(experiment, lesson, is_trial=is_trial, tab=tab, position=position)
        screen = replace(screen, is_example=experiment in examples)
    left = {EXPLORER: Screen(waiting)} if waiting and screen.place != EXPLORER else {}
    return View(screen, _read_choices(entries, state.opening_choices), left)


def _kind(entries: Mapping[str, str], experiment: Experiment | None) -> str:
    """Choose between the explorer and the course. A link with nothing in it opens the course."""
    if "view" in entries:
        return checks.choice("view", entries["view"], VIEWS)
    names_a_tab = any(key == "tab" or key in FIELDS for key in entries)
    if "lesson" in entries and "v" not in entries and not names_a_tab:
        return navigation.usual_view(entries["lesson"])
    if experiment is not None or names_a_tab or entries.keys() & {"stage", "step"}:
        return "explorer"
    return navigation.usual_view(entries.get("lesson", FIRST))


def _changed(experiment: Experiment, entries: Mapping[str, str]) -> Experiment:
    """Change those settings of an experiment that `entries` names."""
    settings = dict(parse_qsl(_settings(experiment), keep_blank_values=True))
    if entries.keys() & set(DRAWING) and "components" in settings:
        del settings["components"]
        settings["sizes"] = ",".join(f"{order}:{k}" for order, k in experiment.sizes.items())
    changed, _ = from_link(urlencode({**settings, **entries}, safe=":,"))
    return experiment if changed is None or changed == experiment else changed


def _write_choices(choices: Mapping[str, Any], opening: Mapping[str, Any]) -> dict[str, object]:
    keys = {key for key in _LINKED if choices[key] != opening[key]}
    if keys & _FORM:  # see `_read_choices`
        keys = keys - _FORM | {"f.formula"} | {k for k in _FORM if choices[k] != DEFAULTS[k]}
    return {key: field.write(choices[key]) for key, field in _LINKED.items() if key in keys}


def _read_choices(entries: Mapping[str, str], opening: Mapping[str, Any]) -> dict[str, Any]:
    choices = dict(opening)
    if entries.keys() & _FORM:  # a link that fills in the form starts from an empty one
        choices |= Problem().choices
    for key, text in entries.items():
        if key in _LINKED or key.startswith(_TAB_PREFIXES):
            checks.choice("A key", key, [known for known in _LINKED if known[:2] == key[:2]])
            choices[key] = _LINKED[key].read(key, text)
    return choices


@lru_cache(maxsize=4)  # the link is written anew at every step
def _settings(experiment: Experiment | None) -> str:
    return to_link(experiment, {})


@lru_cache(maxsize=1)
def _has_code(experiment: Experiment) -> bool:
    return bool(functions_of(experiment))


def _prefixed(prefix: str, experiment: Experiment) -> dict[str, object]:
    settings = parse_qsl(_settings(experiment), keep_blank_values=True)
    return {prefix + name: text for name, text in settings}


def _unprefixed(prefix: str, entries: Mapping[str, str]) -> Experiment | None:
    settings = {k.removeprefix(prefix): text for k, text in entries.items() if k.startswith(prefix)}
    return from_link(urlencode(settings, safe=":,"))[0] if settings else None


def _position(entries: Mapping[str, str]) -> Position | None:
    if "stage" not in entries:
        return None
    texts = entries["stage"], entries.get("step", "0")
    if not all(text.isdecimal() and len(text) < 10 for text in texts):
        raise ValueError(f"stage and step are {checks.shown(texts)}: give whole numbers.")
    return Position(*map(int, texts))
