"""Experiments as versioned JSON.

Version 2 adds L, alpha, D, nu, cones, formulas, SciPy's noise and the names of functions. An
experiment with none of these is written as version 1, so that earlier releases open it too.
"""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from spam_explorer import checks
from spam_explorer.experiments.digest import function_digest
from spam_explorer.experiments.experiment import CONSTANTS, Experiment
from spam_explorer.files.json_file import JsonFormat, number
from spam_explorer.files.text import FilePath
from spam_explorer.files.writing import write_whole
from spam_explorer.models.noise import (
    as_noise,
    format_noise,
    is_from_paper,
    is_storable,
    read_noise,
    with_level,
)
from spam_explorer.models.shapes import SHAPES, Component, Shape, as_shape, shape_text
from spam_explorer.printing import Advice, CodedWarning, listed, name_of

FORMAT = JsonFormat("experiment", version=2, max_bytes=1_000_000)
_MAX_COMPONENTS = 2_000
_FIELDS = [field.name for field in dataclasses.fields(Experiment)]
_COMPONENT_KEYS = {"variables", "shape", "amplitude"}
_SINCE_VERSION_2 = (*CONSTANTS, "nu")
_FUNCTION = re.compile(r"function\(([\w .=+-]*)\)", re.IGNORECASE)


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
    OSError
        If the file cannot be written.

    Notes
    -----
    A file never holds code. Of a solver, hash family, shape or noise that is Python of your own it
    holds the name, and `load_experiment` asks for the object. A lambda has no name, so it is known
    by a digest of its code.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_experiment(Experiment(d=40, n={2: 60}), f"{folder}/run.json")
    ...     load_experiment(f"{folder}/run.json")
    Experiment(d=40, sizes={1: 3, 2: 3}, n={2: 60}, seed=0)
    """
    write_whole(path, to_json(experiment).encode())


def load_experiment(
    path: FilePath,
    *,
    solver: Any = None,
    hashing: Any = None,
    noise: Any = None,
    shapes: Sequence[Shape] = (),
) -> Experiment:
    """Read an experiment from a JSON file, in any encoding that editors save.

    Parameters
    ----------
    path : str or path
        A file from `save_experiment` or the explorer, or one written by hand.
    solver, hashing, noise : optional
        The function or object that the file only names. A built-in one may take its place.
    shapes : sequence of Shape, optional
        The shapes that the file only names.

    Returns
    -------
    Experiment
        Settings that the file leaves out take their defaults.

    Raises
    ------
    ValueError
        If the file holds no experiment, one of a later version, or an impossible setting, or
        if it names a function that is not given.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.json")
    ...     _ = path.write_text('{"format": "spam-explorer experiment", "version": 1, "d": 30}')
    ...     load_experiment(path)
    Experiment(d=30, sizes={1: 3, 2: 3}, seed=0)
    """
    given = {"solver": solver, "hashing": hashing, "noise": noise, "shapes": shapes}
    return FORMAT.load(path, partial(from_json, functions=given))


def to_json(experiment: Experiment) -> str:
    """Write every setting, so that the file does not depend on defaults."""
    plain = to_plain(experiment)
    if (version := version_for(experiment)) == 1:
        return FORMAT.write({k: v for k, v in plain.items() if k not in _SINCE_VERSION_2}, version)
    # Letter case does not count, so D must stand apart from d.
    constants = {name: plain.pop(name) for name in CONSTANTS}
    return FORMAT.write(plain | {"constants": constants})


def from_json(text: str, functions: Mapping[str, Any] | None = None) -> Experiment:
    """Read what `to_json` wrote, or what a person made of it, in any letter case."""
    pieces = _FUNCTION.split(text.replace("\xa0", " "))
    # 1.0D+03 is Fortran's way to write 1.0E+03.
    pieces[::2] = [re.sub(r"(?<=\d)d(?=[-+]?\d)", "e", piece.lower()) for piece in pieces[::2]]
    pieces[1::2] = [f"function({name})" for name in pieces[1::2]]
    plain = FORMAT.parse("".join(pieces), _tidy)
    constants, names = plain.pop("constants", {}), {name.lower(): name for name in CONSTANTS}
    if not isinstance(constants, dict) or not constants.keys() <= names.keys():
        raise ValueError(f"constants is {checks.shown(constants)}: give L, alpha and D in braces.")
    if "l" in plain:
        raise ValueError('L and D belong in an entry such as "constants": {"L": 2, "D": 1}.')
    return from_plain(plain | {names[key]: value for key, value in constants.items()}, functions)


def version_for(experiment: Experiment) -> int:
    """Return the earliest version of the format that can hold an experiment."""
    is_old = (
        all(getattr(experiment, name) is None for name in _SINCE_VERSION_2)
        and all(SHAPES.get(s.name) is s and s.name != "cone" for s in _all_shapes(experiment))
        and is_from_paper(experiment.noise)
        and not functions_of(experiment)
    )
    return 1 if is_old else 2


def functions_of(experiment: Experiment) -> dict[str, Any]:
    """Return what a file or a link can only name, as arguments of `load_experiment`."""
    shapes = {id(shape): shape for shape in _all_shapes(experiment) if shape_text(shape) is None}
    found = {
        "solver": callable(experiment.solver) and experiment.solver,
        "hashing": callable(experiment.hashing) and experiment.hashing,
        "noise": not is_storable(experiment.noise) and experiment.noise,
        "shapes": bool(shapes) and list(shapes.values()),
    }
    return {name: value for name, value in found.items() if value is not False}


def _all_shapes(experiment: Experiment) -> list[Shape]:
    parts = experiment.components or ()
    return [*map(as_shape, experiment.shapes), *(part.shape for part in parts)]


def to_plain(experiment: Experiment) -> dict[str, Any]:
    """Return the settings as values that JSON can hold, with function(NAME) in place of code."""
    plain = {name: getattr(experiment, name) for name in _FIELDS}
    plain["shapes"] = tuple(_shape_to_plain(as_shape(shape)) for shape in experiment.shapes)
    plain["noise"] = format_noise(experiment.noise)
    for name, value in functions_of(experiment).items():
        if name != "shapes":
            plain[name] = f"function({_name(name, value)})"
    if experiment.components is not None:
        plain["components"] = [
            {"variables": p.variables, "shape": _shape_to_plain(p.shape), "amplitude": p.amplitude}
            for p in experiment.components
        ]
    return plain


def from_plain(plain: dict[str, Any], functions: Mapping[str, Any] | None = None) -> Experiment:
    """Build an experiment from plain values, trusting none of them.

    `functions` holds what the values only name, in the form of `functions_of`.
    """
    supplied = partial(_supplied, functions or {})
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
        settings[name] = supplied(name, value)
    if isinstance(settings.get("noise"), str | int | float):
        settings["noise"] = read_noise(str(settings["noise"]))
    if isinstance(settings.get("shapes"), list | tuple):
        settings["shapes"] = [supplied("shapes", shape) for shape in settings["shapes"]]
    # A model holds arrays of length d, so check d before the components build one.
    checks.whole("d", settings.get("d", 1), 1, 10**7)
    if (parts := settings.get("components")) is not None:
        if not isinstance(parts, list) or len(parts) > _MAX_COMPONENTS:
            raise ValueError(f"components must be a list of at most {_MAX_COMPONENTS:,} entries.")
        settings["components"] = [_component_from_plain(part, functions or {}) for part in parts]
    return Experiment(**settings)


def _shape_to_plain(shape: Shape) -> str:
    return shape_text(shape) or f"function({name_of(shape.name)})"


def _name(setting: str, value: Any) -> str:
    """Return the name under which a file refers to a function, a shape or noise."""
    if setting == "noise":
        return name_of(f"{value.kind} {value.level!r}")
    name = name_of(value.name if isinstance(value, Shape) else value)
    is_lambda = setting != "shapes" and name.partition(" ")[0] == "lambda"
    return f"{name} {function_digest(value)}" if is_lambda else name


def _supplied(functions: Mapping[str, Any], setting: str, value: object) -> Any:
    """Replace function(NAME) by the given function of that name. Leave any other value."""
    if not isinstance(value, str) or not (named := _FUNCTION.fullmatch(value)):
        return value
    name, given = named[1], functions.get(setting)
    if setting == "noise" and (given := as_noise(given)) is not None:
        if is_storable(given):
            return given
        # The level may have been changed since the noise was made.
        kind, _, level = name.rpartition(" ")
        if kind.lower() == name_of(given.kind).lower():
            return with_level(given, float(level))
    if isinstance(given, str):
        return given
    offered = [] if given is None else given if isinstance(given, list | tuple) else [given]
    matches = [option for option in offered if _name(setting, option).lower() == name.lower()]
    if len(matches) == 1:
        return matches[0]
    if callable(given) and name_of(given) == name:
        return given  # a lambda, whose digest was deleted from the file
    what = {"hashing": "hash family", "shapes": "shape"}.get(setting, setting)
    text = f"The experiment uses the {what} {name!r}, which is Python code and so is not stored."
    if offered:
        names = listed([_name(setting, option) for option in offered])
        text += f" Exactly one of those given must have that name, and they are: {names}."
        if name.startswith("lambda "):
            text += (
                " The last word stands for a lambda's code, the values that it reads and Python's "
                "version. If the lambda is the right one, delete that word from the file."
            )
    argument = "[...]" if setting == "shapes" else "..."
    advice = Advice(f"open its file in Python, with load_experiment(path, {setting}={argument})")
    raise ValueError(CodedWarning(text, "function_needed", advice, setting=setting, name=name))


def _component_from_plain(part: object, functions: Mapping[str, Any]) -> Component:
    if not isinstance(part, dict) or not {"variables"} <= set(part) <= _COMPONENT_KEYS:
        raise ValueError(
            f"A component is {checks.shown(part)}: give its variables, shape and amplitude."
        )
    shape = _supplied(functions, "shapes", part.get("shape", "multilinear"))
    return Component(**part | {"shape": shape})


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
