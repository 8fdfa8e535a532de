"""Experiments as versioned JSON."""

import dataclasses
import re
from typing import Any

from spam_explorer import checks
from spam_explorer.experiments.experiment import Experiment
from spam_explorer.files.atomic import write_whole
from spam_explorer.files.json_file import JsonFormat, number
from spam_explorer.files.text import FilePath
from spam_explorer.models.noise import format_noise, parse_noise
from spam_explorer.models.shapes import SHAPES, Component

FORMAT = JsonFormat("experiment", version=1, max_bytes=1_000_000)
_MAX_COMPONENTS = 2_000
_FIELDS = [field.name for field in dataclasses.fields(Experiment)]
_COMPONENT_KEYS = {"variables", "shape", "amplitude"}


def save_experiment(experiment: Experiment, path: FilePath) -> None:
    """Write an experiment to a JSON file, which `load_experiment` and the explorer open.

    Parameters
    ----------
    experiment : Experiment
        What to store. Every setting is written, so the file does not depend on defaults.
    path : str or path
        The file. An existing one is replaced once the new one is complete.

    Raises
    ------
    ValueError
        If a component has a `Shape` of your own, which a file cannot hold.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_experiment(Experiment(d=40, n={2: 60}), f"{folder}/run.json")
    ...     load_experiment(f"{folder}/run.json")
    Experiment(d=40, sizes={1: 3, 2: 3}, n={2: 60}, seed=0)
    """
    write_whole(path, to_json(experiment).encode())


def load_experiment(path: FilePath) -> Experiment:
    """Read an experiment from a JSON file, in any encoding that editors save.

    Parameters
    ----------
    path : str or path
        A file from `save_experiment` or the explorer, or one written by hand.

    Returns
    -------
    Experiment
        Settings that the file leaves out take their defaults.

    Raises
    ------
    ValueError
        If the file holds no experiment, one of a later version, or an impossible setting.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.json")
    ...     _ = path.write_text('{"format": "spam-explorer experiment", "version": 1, "d": 30}')
    ...     load_experiment(path)
    Experiment(d=30, sizes={1: 3, 2: 3}, seed=0)
    """
    return FORMAT.load(path, from_json)


def to_json(experiment: Experiment) -> str:
    """Write every setting, so that the file does not depend on defaults."""
    return FORMAT.write(to_plain(experiment))


def from_json(text: str) -> Experiment:
    """Read what `to_json` wrote, or what a person made of it, in any letter case."""
    # 1.0D+03 is Fortran's way to write 1.0E+03.
    usual = re.sub(r"(?<=\d)d(?=[-+]?\d)", "e", text.lower()).replace("\xa0", " ")
    return from_plain(FORMAT.parse(usual, _tidy))


def to_plain(experiment: Experiment) -> dict[str, Any]:
    """Return the settings as values that JSON can hold."""
    plain = {name: getattr(experiment, name) for name in _FIELDS}
    plain["noise"] = format_noise(experiment.noise)
    if experiment.components is not None:
        plain["components"] = [_component_to_plain(part) for part in experiment.components]
    return plain


def from_plain(plain: dict[str, Any]) -> Experiment:
    """Build an experiment from plain values, trusting none of them."""
    settings = {}
    for name, value in plain.items():
        if name not in _FIELDS:
            raise ValueError(
                f"{checks.shown(name)} is not a setting: choose from {', '.join(_FIELDS)}."
            )
        if isinstance(value, dict):
            value = {
                int(key) if re.fullmatch(r"\d{1,3}", key) else key: v for key, v in value.items()
            }
        settings[name] = value
    if isinstance(settings.get("noise"), str):
        settings["noise"] = parse_noise(settings["noise"].replace(",", "."))
    # A model holds arrays of length d, so check d before the components build one.
    checks.whole("d", settings.get("d", 1), 1, 10**7)
    if (parts := settings.get("components")) is not None:
        if not isinstance(parts, list) or len(parts) > _MAX_COMPONENTS:
            raise ValueError(f"components must be a list of at most {_MAX_COMPONENTS:,} entries.")
        settings["components"] = [_component_from_plain(part) for part in parts]
    return Experiment(**settings)


def _component_to_plain(part: Component) -> dict[str, Any]:
    if SHAPES.get(part.shape.name) is not part.shape:
        raise ValueError(
            f"The shape {part.shape.name!r} is your own function, which a file cannot hold: "
            f"choose from {', '.join(SHAPES)}."
        )
    return {"variables": part.variables, "shape": part.shape.name, "amplitude": part.amplitude}


def _component_from_plain(part: object) -> Component:
    if not isinstance(part, dict) or not {"variables"} <= set(part) <= _COMPONENT_KEYS:
        raise ValueError(
            f"A component is {checks.shown(part)}: give its variables, shape and amplitude."
        )
    return Component(**part)


def _tidy(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Drop padding from names and values, and refuse a name given twice."""
    entries: dict[str, Any] = {}
    for written, value in pairs:
        if (name := written.strip()) in entries:
            raise ValueError(f"The experiment gives {checks.shown(name)} twice: keep one.")
        entries[name] = [_word(item) for item in value] if isinstance(value, list) else _word(value)
    return entries


def _word(value: object) -> object:
    """Strip text, and read a number in quotes, whose decimal mark may be a comma."""
    if not isinstance(value, str):
        return value
    word = value.strip()
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", word):
        raise ValueError(f"{word!r} could be thousands or decimals: write it without a comma.")
    is_number = re.fullmatch(r"-?\d+([.,]\d+)?(e[-+]?\d+)?", word)
    return number(word.replace(",", ".")) if is_number else word
