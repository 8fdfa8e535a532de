"""An experiment as the query string of a link. It has the fields and the version of the file."""

import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl, urlencode

from spam_explorer import checks
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.experiments.file import FORMAT, from_plain, to_plain, version_for
from spam_explorer.files.versions import check_version

MAX_CHARACTERS = 8_000
VIEW = (
    "lesson",
    "view",
    "tab",
    "stage",
    "step",
    "prediction",
    "answers",
    "tuple",
    "at_d",
    "inputs",
    "row",
)
"""The keys that say where the visitor is looking. The last six are for a lesson's page."""

FUNCTION = "f."
"""The prefix of the keys that hold the form of the Your function tab. They count as the view."""

SWEEP = "s."
"""The prefix of the keys that hold the choices of the Sensitivity tab. So do these."""


def to_link(experiment: Experiment | None, view: Mapping[str, object]) -> str:
    """Write the settings that differ from the defaults, and the view."""
    settings, version = {}, 1
    if experiment is not None:
        plain, version = to_plain(experiment), version_for(experiment)
        settings = {name: _write(plain[name]) for name in experiment.changed()}
    return urlencode({"v": version, **settings, **view}, safe=":,")


def from_link(
    query: str, functions: Mapping[str, Any] | None = None
) -> tuple[Experiment | None, dict[str, str]]:
    """Read an experiment, if the link holds one, and the view. Keys of other programs are left.

    `functions` holds what the link only names, in the form of `functions_of`.
    """
    if len(query) > MAX_CHARACTERS:
        raise ValueError(f"The link is longer than {MAX_CHARACTERS:,} characters.")
    entries = dict(parse_qsl(query.removeprefix("?"), keep_blank_values=True))
    check_version("The link", _scalar(entries.get("v", "1")), FORMAT.version)
    known = to_plain(Experiment())
    settings = {name: read_setting(name, text) for name, text in entries.items() if name in known}
    view = {k: text for k, text in entries.items() if k in VIEW or k.startswith((FUNCTION, SWEEP))}
    return from_plain(settings, functions) if settings else None, view


def _write(value: Any) -> str:
    if isinstance(value, dict) and "variables" in value:
        return f"{'.'.join(map(str, value['variables']))}:{value['shape']}:{value['amplitude']}"
    if isinstance(value, dict):
        return ",".join(f"{order}:{entry}" for order, entry in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_write, value))
    return value if isinstance(value, str) else json.dumps(value)


def read_setting(name: str, text: str) -> Any:
    """Read the value of one setting, as `from_plain` takes it."""
    items = split_items(text)
    if name == "shapes":
        return items
    if name == "components":
        return [_component(item) for item in items]
    if name == "sizes" or (":" in text and name != "noise"):
        return {
            order: _scalar(entry) for order, _, entry in (item.partition(":") for item in items)
        }
    return _scalar(text)


def split_items(text: str) -> list[str]:
    """Split at the commas that stand outside all brackets, as a formula may hold others."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += character
    return items if text else []


def _component(text: str) -> dict[str, Any]:
    if text.count(":") < 2:
        raise ValueError(f"A component is {checks.shown(text)}: write it like 3.7:cusp:2.5.")
    variables, _, rest = text.partition(":")
    shape, _, amplitude = rest.rpartition(":")
    numbers = [_scalar(variable) for variable in variables.split(".")]
    return {"variables": numbers, "shape": shape, "amplitude": _scalar(amplitude)}


def _scalar(text: str) -> Any:
    """Read a number, true or false; any other text is left for the experiment to judge."""
    try:
        return text if text.lstrip().startswith(("[", "{")) else json.loads(text)
    except ValueError:
        return text
