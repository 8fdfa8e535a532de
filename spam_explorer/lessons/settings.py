"""The `name=value` settings of a lesson's file. They are spelled as in the page's links."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qsl, unquote

from spam_explorer import checks
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.experiments.file import from_plain, to_plain
from spam_explorer.experiments.link import read_setting
from spam_explorer.lessons.lesson import ANSWERS, MAX_INPUTS, Options, Setup
from spam_explorer.theory.growth import MAX_D

OPTIONS = ("answers", "tuple", "at_d", "inputs", "row")
_POSITION = ("stage", "step")
_ONLY_IN_LINKS = {"v", "lesson", "tab", "view", "prediction", "trial", "vector"}


def linked_lesson(text: str) -> tuple[str, bool]:
    """Return the lesson that a link names, or "", and whether the link holds a whole experiment.

    The page leaves the experiment out of a lesson's link for as long as it is the lesson's own.
    """
    link = _split_link(text)[0]
    return _entries(text).get("lesson", ""), bool(link.keys() & to_plain(Experiment()).keys())


def read_setup(text: str, base: Setup | None = None, options: Options | None = None) -> Setup:
    """Read settings, or a link. They change `base` if it is given, and else the defaults."""
    entries = _entries(text)
    given = {k: v for k, v in entries.items() if k not in {*OPTIONS, *_POSITION, *_ONLY_IN_LINKS}}
    values = {k: None if v == "planned" else read_setting(k, v) for k, v in given.items()}
    if base is None:  # first the arguments of an Experiment, then short forms such as n_2
        known = to_plain(Experiment())
        whole = {name: values.pop(name) for name in list(values) if name in known}
        base = Setup(from_plain(whole), options or Options(), None)
    d = values.get("d") or base.experiment.d
    experiment = base.experiment.replace(**{k: _typed(k, v, d) for k, v in values.items()})
    stages = experiment.plan.stages
    position = base.position
    if entries.keys() & set(_POSITION):
        order = _whole("stage", entries.get("stage", str(max(stages))), 1, max(stages))
        last = max(stages[order].points * stages[order].hashes - 1, 0)
        position = order, _whole("step", entries.get("step", "0"), 0, last)
    options = read_options(entries, base.options)
    checks.whole("A variable of the tuple", max(options.chosen, default=0), 0, experiment.d - 1)
    return Setup(experiment, options, position)


def read_options(entries: Mapping[str, str], options: Options) -> Options:
    """Apply those of `entries` that are among `OPTIONS`."""
    items = {name: entries[name].split(",") for name in OPTIONS if name in entries}
    if "answers" in items:
        answers = {checks.choice("An answer", item, ANSWERS) for item in items["answers"]}
        options = replace(options, answers=tuple(name for name in ANSWERS if name in answers))
    if "tuple" in items:
        chosen = (_whole("A variable of the tuple", item, 0, MAX_D) for item in items["tuple"])
        options = replace(options, chosen=tuple(chosen))
    if "at_d" in items:
        options = replace(options, at_d=_whole("at_d", entries["at_d"], 1, MAX_D))
    if "inputs" in items:
        options = replace(options, readings=(read_inputs(items["inputs"]),))
    if "row" in items:
        options = replace(options, row=checks.whole("row", read_setting("row", entries["row"])))
    return options


def write_options(options: Options, usual: Options) -> dict[str, str]:
    """Write what `read_options` reads, where it differs from `usual`."""

    def entries(given: Options) -> dict[str, str]:
        last_point = given.readings[-1] if given.readings else ()
        lists = given.answers, given.chosen, [given.at_d], last_point, [given.row]
        return {k: ",".join(map(str, items)) for k, items in zip(OPTIONS, lists, strict=True)}

    return {k: text for k, text in entries(options).items() if text != entries(usual)[k]}


def read_inputs(texts: list[str]) -> tuple[float, ...]:
    """Read a point at which to query the function."""
    point = tuple(checks.number("An input", read_setting("inputs", text)) for text in texts)
    if len(point) > MAX_INPUTS or max(map(abs, point), default=0) > 1:
        raise ValueError(f"The inputs must be at most {MAX_INPUTS} numbers from -1 to 1.")
    return point


def _split_link(text: str) -> tuple[dict[str, str], str]:
    """Return the entries of a link that the page has made, and what was typed after it."""
    query = text.rpartition("?")[2]
    if not (match := re.match(r"v=\d+&\S*[^\s,;=:](?=[,;]?(?:\s+\w+\s*=|\s*$))", query)):
        return {}, query
    # Keys with a dot belong to the explorer's other tabs.
    entries = {key: value for key, value in parse_qsl(match[0], True) if "." not in key}
    return entries, query[match.end() :].lstrip(",;")


def _entries(text: str) -> dict[str, str]:
    entries, typed = _split_link(text)
    # Word processors write a minus as a dash, and people put spaces around signs.
    query = unquote(typed).lower().replace("−", "-").replace("–", "-")
    query = re.sub(r"\s*([=:])\s*", r"\1", query)
    query = re.sub(r"[,;]?\s+(?=\w+=)|[,;]\s*$", "&", query)
    for entry in filter(None, re.split(r"[&\s]+", re.sub(r",\s+", ",", query))):
        name, equals, value = entry.partition("=")
        if not equals or not value:
            raise ValueError(f"{checks.shown(entry)} is not a setting: write it like n=40.")
        if name in entries:
            raise ValueError(f"{name} is given twice: keep one.")
        entries[name] = value
    return entries


def _typed(name: str, value: Any, d: int) -> Any:
    """Turn the lists and mappings of a link into what an Experiment takes."""
    if name in to_plain(Experiment()) and isinstance(value, dict | list):
        return getattr(from_plain({"d": d, name: value}), name)
    return value


def _whole(name: str, text: str, low: int, high: int) -> int:
    return checks.whole(name, read_setting(name, text), low, high)
