"""What a sweep consists of: cells, trials and their seeds, and the order in which they run."""

import dataclasses
import json
import math
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from spam_explorer import checks
from spam_explorer.experiments.experiment import (
    DRAWING,
    STAGE_SETTINGS,
    Experiment,
    sets_sizes,
    split,
    varied,
    with_seed,
)
from spam_explorer.models.noise import as_noise, format_noise
from spam_explorer.models.shapes import Shape
from spam_explorer.printing import name_of

Label: TypeAlias = int | float | str

PLANNED = "planned"
MAX_ROWS = 10_000_000
_SEEDS = 2**31
_MAX_KEPT = 1000
_WHOLE = ("d", "order", "sparsity", "m", "n", "repeats")
_FIELDS = [field.name for field in dataclasses.fields(Experiment) if field.name != "seed"]


class Sweep:
    """Every combination of some settings' values, each with the same seeded trials.

    A combination is a cell. Cells are numbered with the last setting fastest. If the experiment
    lists its components and the number of terms is swept, the sweep `resizes` that model.
    """

    def __init__(
        self, experiment: Experiment, settings: Mapping[str, Iterable[Any]], trials: int
    ) -> None:
        if not isinstance(experiment, Experiment):
            raise ValueError(f"experiment is {checks.shown(experiment)}: give an Experiment.")
        if not isinstance(settings, Mapping) or not all(isinstance(key, str) for key in settings):
            raise ValueError(
                f"settings is {checks.shown(settings)}: give a dict such as {{'n': [40, 80]}}."
            )
        self.experiment, self.trials = experiment, checks.whole("trials", trials)
        self.values = {name: _listed(name, values) for name, values in settings.items()}
        self.shape = tuple(map(len, self.values.values()))
        self.cells = math.prod(self.shape)
        if len(self) > MAX_ROWS:
            raise ValueError(
                f"The sweep has {len(self):,} trials, and the limit is {MAX_ROWS:,}: "
                "give fewer values or trials."
            )
        is_listed = experiment.components is not None and "components" not in settings
        self.resizes = is_listed and any(map(sets_sizes, settings))
        if is_listed and (name := next((k for k in settings if k in DRAWING and k != "sizes"), "")):
            text = f"{name} is about random models, so the trials leave out the listed components."
            warnings.warn(text, stacklevel=4)
        self.labels = {name: self._checked_labels(name) for name in self.values}
        self._checked: dict[int, Experiment] = {}  # by cell, as checking costs a tenth of a trial
        self._first_seed = int(np.random.SeedSequence(experiment.seed).generate_state(1)[0])

    def __len__(self) -> int:
        return self.cells * self.trials

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_checked": {}}  # every task of a worker carries the sweep

    def seed(self, trial: int) -> int:
        """Return the seed of a trial, which is the same in every cell."""
        return (self._first_seed + trial) % _SEEDS

    def places(self, cell: int) -> dict[str, int]:
        """Return which of each setting's values a cell has."""
        return dict(zip(self.values, map(int, np.unravel_index(cell, self.shape)), strict=True))

    def changed(self, changes: Mapping[str, Any]) -> Experiment:
        """Return the experiment with some of the swept settings changed."""
        if self.resizes:
            return varied(self.experiment, changes)
        return self.experiment.replace(**changes)

    def trial(self, cell: int, trial: int) -> Experiment:
        """Return the experiment behind one row."""
        if (checked := self._checked.get(cell)) is None:
            changes = {name: self.values[name][place] for name, place in self.places(cell).items()}
            checked = self.changed(changes)
            if len(self._checked) < _MAX_KEPT:
                self._checked[cell] = checked
        return with_seed(checked, self.seed(trial))

    @cached_property
    def groups(self) -> list[list[int]]:
        """The cells from a coarse grid to a fine one, grouped if they differ only in thresholds."""
        groups: dict[tuple[int, ...], list[int]] = {}
        rounds = {name: _halvings(len(values)) for name, values in self.values.items()}
        for cell in range(self.cells):
            places = self.places(cell).items()
            shared = {name: place for name, place in places if not name.startswith("threshold")}
            round_ = max((rounds[name][place] for name, place in shared.items()), default=0)
            groups.setdefault((round_, *shared.values()), []).append(cell)
        return [groups[key] for key in sorted(groups)]

    def _checked_labels(self, name: str) -> list[Label]:
        _check_name(name)
        for value in self.values[name]:
            self.experiment.replace(**{name: value})
        setting, order = split(name)
        top = self.experiment.order or max(self.experiment.sizes, default=1)
        fixed = not any(key.startswith(("order", "sizes", "sparsity_")) for key in self.values)
        if setting in STAGE_SETTINGS and fixed and order and order > top:
            raise ValueError(
                f"{name} would change nothing, as the experiment has no stage above order {top}: "
                f"sweep {setting} or {setting}_{top}."
            )
        labels = [_label(name, value) for value in self.values[name]]
        if len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            rename = ", or name them apart" * any(map(callable, self.values[name]))
            raise ValueError(f"{name} has the value {checks.shown(twice)} twice: keep one{rename}.")
        return labels


def _check_name(name: str) -> None:
    """Refuse a name that cannot be swept, and offer those that can."""
    if name in {"seed", "rng"}:
        raise ValueError(f"{name} cannot be swept, as every trial has its own seed: raise trials.")
    if name not in _FIELDS and split(name)[0] not in {*STAGE_SETTINGS, "sparsity"}:
        # The values of sizes and components are objects, which a command line cannot give.
        offered = [field for field in _FIELDS if field not in {"sizes", "components"}]
        raise ValueError(
            f"{checks.shown(name)} is not a setting that a sweep can vary: choose from "
            f"{', '.join(offered)}, sparsity, or a setting of one stage such as n_1."
        )


def _listed(name: str, values: object) -> list[Any]:
    listed = []
    if np.iterable(values) and not isinstance(values, str | Mapping):
        listed = [v.item() if isinstance(v, np.generic) else v for v in values]
    if not listed:
        raise ValueError(f"The values of {name} are {checks.shown(values)}: give a list of some.")
    if split(name)[0] in _WHOLE:  # np.linspace gives floats
        listed = [int(v) if isinstance(v, float) and v.is_integer() else v for v in listed]
    return [None if isinstance(value, str) and value == PLANNED else value for value in listed]


def _label(name: str, value: Any) -> Label:
    """Return a value as a table shows it: a number or text, which can be sorted and grouped."""
    if name == "noise" and not isinstance(value, int | float | str):
        return format_noise(as_noise(value))
    if isinstance(value, Shape):
        return value.name
    if callable(value):
        return name_of(value)
    if value is None:
        return PLANNED
    return value if isinstance(value, int | float | str) else json.dumps(value, default=_name)


def _name(value: object) -> str:
    return value.name if isinstance(value, Shape) else repr(value)


def _halvings(count: int) -> list[int]:
    """Say in which round of repeated halving each of `count` places is reached; the ends in 0."""
    rounds, spans = [0] * count, [(0, count - 1, 1)]
    while spans:
        low, high, depth = spans.pop()
        if high - low > 1:
            rounds[middle := (low + high) // 2] = depth
            spans += [(low, middle, depth + 1), (middle, high, depth + 1)]
    return rounds
